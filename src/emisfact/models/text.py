"""Model input as text in which each character is one byte, so that edits keep all the others.

Columns of numbers as text, for files of millions of lines.
"""

import codecs
import os
import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats
from emisfact.common.files import locate, read_bytes
from emisfact.common.messages import Problem
from emisfact.common.names import ascii_text
from emisfact.core.schemes import Fit
from emisfact.core.time.calendar import Calendar

BYTE_ORDER_MARK = codecs.BOM_UTF8.decode("latin-1")
Row = tuple[str, ...]


def read_text(path: Path) -> tuple[str, bool]:
    """The text, and whether it was UTF-16, which neither model can read."""
    data = read_bytes(path, limits.DECK_BYTES)
    if is_wide := data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    return data.decode("latin-1"), is_wide


def write_text(path: Path, text: str) -> None:
    path.write_bytes(text.encode("latin-1"))


def readable(text: str) -> str:
    """Bytes as the characters that their author most likely meant, without control codes."""
    if text.isascii() and text.isprintable():
        return text
    data = text.encode("latin-1", "replace")
    try:
        decoded = data.decode()
    except UnicodeDecodeError:
        decoded = data.decode("cp1252", "replace")
    return "".join(c if c.isprintable() else "?" for c in decoded)


def find_file(name: str, folders: Sequence[Path]) -> Path | None:
    """A file that a deck names. `folders` need not exist yet, if the name leads out of them."""
    relative = readable(name).replace("\\", "/")
    for folder in folders:
        if path := locate(os.path.normpath(folder.absolute() / relative), folder):
            return path
    return None


def path_from(folder: Path, target: Path, like: str) -> str:
    """The path to `target` for a deck in `folder`, with the same slashes as `like`."""
    try:
        path = os.path.relpath(target.resolve(), folder.resolve())
    except ValueError:  # on another Windows drive
        path = str(target.resolve())
    separator = "\\" if "\\" in like else "/"
    return os.fsencode(path.replace(os.sep, separator)).decode("latin-1")


def not_beside_run(where: str, name: str) -> Problem:
    return Problem(
        where,
        f"'{name}' is not beside the run, so its path is left as it is.",
        "Put the file there and build again.",
    )


def is_absolute(name: str) -> bool:
    return name.startswith(("/", "\\")) or name[1:2] == ":"


def comment(name: str, width: int = 60) -> str:
    """A user's name for a comment: upper case, so that its spelling cannot change a model file."""
    return ascii_text(name).upper()[:width]


def calendar_note(calendar: Calendar) -> str:
    offset = calendar.utc_offset
    clock = "local standard time" if offset is None else f"UTC{offset + 0:+g}"
    return f"Factors are for {calendar.describe()}, in {clock}."


def stated_calendar(text: str) -> str:
    stated = re.search(r"Factors are for (.+), in (?:local standard time\.|UTC)", text[:20_000])
    return readable(stated[1]) if stated else ""


def repeats(values: Sequence[str]) -> list[str]:
    """Equal neighbours as `24*0.5`, which both models read."""
    items, count = [], 1
    for value, following in zip(values, [*values[1:], None], strict=True):
        if value == following:
            count += 1
        else:
            items.append(value if count == 1 else f"{count}*{value}")
            count = 1
    return items


def wrap(items: Sequence[str], width: int, most: int = 100) -> list[list[str]]:
    lines: list[list[str]] = [[]]
    length = 0
    for item in items:
        if lines[-1] and (length + len(item) > width or len(lines[-1]) == most):
            lines.append([])
            length = 0
        lines[-1].append(item)
        length += len(item) + 1
    return lines


def labelled_rows(fit: Fit, number: Callable[[float], str]) -> list[tuple[str, Row, int]]:
    """The factors as (label, row, count): equal neighbouring rows share a label."""
    *outer, inner = fit.scheme.axes
    rows = np.ascontiguousarray(fit.values, float).reshape(-1, len(inner.labels))
    text = cache(number)
    if not outer:
        label = "hours from midnight" if inner.dimension == "hour" else _span(inner.labels)
        return [(label, tuple(map(text, rows[0].tolist())), 1)]
    middle = outer[-1].labels
    prefixes = [f"{label}, " for label in outer[0].labels] if outer[1:] else [""]
    keys = rows.view(f"V{rows[0].nbytes}").ravel().tolist()  # Each row's bytes.
    texts = {key: tuple(map(text, np.frombuffer(key).tolist())) for key in set(keys)}
    result = []
    for block, prefix in enumerate(prefixes):
        first = 0
        for key, run in groupby(keys[block * len(middle) : (block + 1) * len(middle)]):
            count = len(list(run))
            result.append((prefix + _span(middle[first : first + count]), texts[key], count))
            first += count
    return result


def _span(labels: Sequence[str]) -> str:
    return labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"


# The fields of a structured array that hold one number, such as 1.2345678E-03.
NUMBER_FIELDS = [("high", "S5"), ("low", "S4"), ("exponent", "S4")]
_LEAST_EXPONENT = -30  # AERMOD's (E208)


@cache
def _digit_tables() -> tuple[Any, Any, Any]:
    high = np.array([f"{n / 1000:.3f}" for n in range(10_000)], "S5")
    low = np.array([f"{n:04}" for n in range(10_000)], "S4")
    return high, low, np.array([f"E{n:+03}" for n in range(_LEAST_EXPONENT, 100)], "S4")


def set_numbers(fields: Any, values: Floats) -> None:
    """Eight digits, looked up four at a time, which is far quicker than formatting each number.

    `fields` has `NUMBER_FIELDS`, and the shape of `values`, of which none is negative.
    """
    high, low, exponents = _digit_tables()
    exponent = np.floor(np.log10(np.where(values > 0, values, 1.0)) + 3e-9).astype(np.intp)
    index = np.maximum(exponent - _LEAST_EXPONENT, 0)
    scales = 10.0 ** (7 - np.arange(_LEAST_EXPONENT, 100))
    upper, lower = np.divmod(
        np.minimum(np.rint(values * scales[index]), 99_999_999).astype(np.int32), 10_000
    )
    fields["high"], fields["low"], fields["exponent"] = high[upper], low[lower], exponents[index]
