"""Model input as text: reading and writing it, the paths in it, its comments and its numbers.

A file is held as Latin-1, in which each character is one byte, so that an edit leaves all other
bytes as they are. `readable` turns such text into what can be shown in a message.

A model hands the bytes of a path to the system unchanged. `decode_path` gives the path that it
then opens, and `encode_path` the text that makes it open a path.
"""

import codecs
import locale
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats
from emisfact.common.files import locate, open_input
from emisfact.common.messages import Problem, bad_input
from emisfact.common.names import ascii_text
from emisfact.core.time.calendar import Calendar

BYTE_ORDER_MARK = codecs.BOM_UTF8.decode("latin-1")
# Python's own paths are Unicode on Windows, but a Fortran program's are in the ANSI code page.
PATH_ENCODING = locale.getencoding() if os.name == "nt" else sys.getfilesystemencoding()

# The fields of a structured array that hold one number, such as 1.2345678E-03.
NUMBER_FIELDS = [("high", "S5"), ("low", "S4"), ("exponent", "S4")]
_BLOCK_BYTES = 2**23
_LEAST_EXPONENT = -30  # AERMOD refuses a smaller one (E208).


def read_text(path: Path) -> tuple[str, bool]:
    """Return a file's text, and whether it was UTF-16, which no model can read."""
    with open_input(path) as file:
        limits.enforce(path.stat().st_size, limits.DECK_BYTES, "bytes in the file", path.name)
        if file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return file.read().decode("utf-16", "replace").encode().decode("latin-1"), True
        text = ""
        # Python extends the text in place. Decoded all at once, the file would be held twice.
        for block in iter(partial(file.read, _BLOCK_BYTES), b""):
            text += block.decode("latin-1")
        return text, False


def write_text(path: Path, text: str) -> None:
    path.write_bytes(text.encode("latin-1"))


def readable(text: str) -> str:
    """Return the characters that the author of these bytes most likely meant.

    Control codes become question marks.
    """
    if text.isascii() and text.isprintable():
        return text
    data = text.encode("latin-1", "replace")
    try:
        decoded = data.decode()
    except UnicodeDecodeError:
        is_utf8 = codecs.lookup(PATH_ENCODING).name == "utf-8"
        decoded = data.decode("cp1252" if is_utf8 else PATH_ENCODING, "replace")
    return "".join(c if c.isprintable() else "?" for c in decoded)


def decode_path(name: str) -> str:
    """Return the path that a model on this computer opens, given this text in its input."""
    return name.encode("latin-1", "replace").decode(PATH_ENCODING, "surrogateescape")


def encode_path(path: str, where: str) -> str:
    """Return the text that makes a model on this computer open `path`, or raise if none does."""
    if not _can_spell(path):
        lacking = "".join(dict.fromkeys(c for c in path if not _can_spell(c)))
        raise bad_input(
            f"The model could not open '{path}': it takes paths in this computer's code page "
            f"({PATH_ENCODING}), which has no '{lacking}'.",
            "Rename that file or folder, or build into a folder beside the run.",
            where,
            code="path-not-in-code-page",
            about=path,
        )
    return path.encode(PATH_ENCODING, "surrogateescape").decode("latin-1")


def _can_spell(text: str) -> bool:
    """Return whether `PATH_ENCODING` has these very characters, and not just ones like them."""
    try:
        data = text.encode(PATH_ENCODING, "surrogateescape")
    except UnicodeEncodeError:
        return False
    return data.decode(PATH_ENCODING, "surrogateescape") == text


def opened_path(name: str, folder: Path) -> Path:
    """Return just what a model that runs in `folder` opens. `find_file` is more forgiving."""
    return folder / decode_path(name)


def can_open(name: str, folder: Path) -> bool:
    """Return whether a model that runs in `folder`, once that exists, finds a file by this name."""
    path = opened_path(name, folder)
    if not folder.exists():
        path = Path(os.path.normpath(opened_path(name, folder.resolve())))
    return os.path.isfile(path)  # noqa: PTH113 (it never raises)


def find_file(name: str, folders: Sequence[Path]) -> Path | None:
    """Return the file that a deck names, from the first of `folders` that has it, or None.

    The deck may be from another computer, with other slashes, case or encoding. A folder need not
    exist yet, if the name leads out of it.
    """
    spellings = dict.fromkeys((decode_path(name), readable(name)))
    for folder in folders:
        for spelling in spellings:
            whole = os.path.normpath(folder.absolute() / spelling.replace("\\", "/"))
            if path := locate(whole, folder):
                return path
    return None


def path_from(folder: Path, target: Path, like: str, where: str) -> str:
    """Return the path to `target` for a deck in `folder`, in place of the path `like`.

    It has the same slashes. An absolute one stays as it is, if the model can open it from there.
    """
    path = str(target.resolve())
    if not is_absolute(like):
        with suppress(ValueError):  # No relative path leads to another Windows drive.
            path = os.path.relpath(path, folder.resolve())
    elif can_open(like, folder):
        return like
    separator = "\\" if "\\" in decode_path(like) else "/"
    return encode_path(path.replace(os.sep, separator), where)


def not_beside_run(where: str, name: str) -> Problem:
    """Return the note that a copy keeps the path of a file that cannot be found."""
    return Problem(
        where,
        f"'{name}' is not beside the run, so its path is left as it is.",
        "Put the file there and build again.",
        code="file-not-beside-run",
        about=name,
    )


def is_absolute(name: str) -> bool:
    """Return whether a path is absolute on any system, whichever this one is."""
    return name.startswith(("/", "\\")) or name[1:2] == ":"


def comment(name: str, width: int = 60) -> str:
    """Return a user's name for something, as a comment in a model file gives it.

    It is in upper case, so that respelling the name cannot change the file.
    """
    return ascii_text(name).upper()[:width]


def calendar_note(calendar: Calendar) -> str:
    """Return the sentence for a file's heading that says which calendar its factors are for."""
    offset = calendar.utc_offset
    clock = "local standard time" if offset is None else f"UTC{offset + 0:+g}"
    return f"Factors are for {calendar.describe()}, in {clock}."


def stated_calendar(text: str) -> str:
    """Return the calendar that a file's `calendar_note` names, or "" if it has none."""
    stated = re.search(r"Factors are for (.+), in (?:local standard time\.|UTC)", text[:20_000])
    return readable(stated[1]) if stated else ""


def with_repeat_counts(values: Sequence[str]) -> list[str]:
    """Return the values with equal neighbours joined as `24*0.5`, which AERMOD and CALPUFF read."""
    items, count = [], 1
    for value, following in zip(values, [*values[1:], None], strict=True):
        if value == following:
            count += 1
        else:
            items.append(value if count == 1 else f"{count}*{value}")
            count = 1
    return items


def wrap(items: Sequence[str], width: int, most: int = 100) -> list[list[str]]:
    """Return the items in lines of at most `most` items and, with blanks, `width` characters."""
    lines: list[list[str]] = [[]]
    length = 0
    for item in items:
        if lines[-1] and (length + len(item) > width or len(lines[-1]) == most):
            lines.append([])
            length = 0
        lines[-1].append(item)
        length += len(item) + 1
    return lines


@cache
def _digit_tables() -> tuple[Any, Any, Any]:
    """Return the texts of a number's first four digits, its last four, and its exponent."""
    high = np.array([f"{n / 1000:.3f}" for n in range(10_000)], "S5")
    low = np.array([f"{n:04}" for n in range(10_000)], "S4")
    return high, low, np.array([f"E{n:+03}" for n in range(_LEAST_EXPONENT, 100)], "S4")


def set_numbers(fields: Any, values: Floats) -> None:
    """Write `values`, of which none is negative, into `fields` with eight digits each.

    `fields` is a structured array with `NUMBER_FIELDS` and the shape of `values`. The digits are
    looked up four at a time, which is far quicker for millions of lines than formatting each
    number.
    """
    high, low, exponents = _digit_tables()
    exponent = np.floor(np.log10(np.where(values > 0, values, 1.0)) + 3e-9).astype(np.intp)
    index = np.maximum(exponent - _LEAST_EXPONENT, 0)
    scales = 10.0 ** (7 - np.arange(_LEAST_EXPONENT, 100))
    upper, lower = np.divmod(
        np.minimum(np.rint(values * scales[index]), 99_999_999).astype(np.int32), 10_000
    )
    fields["high"], fields["low"], fields["exponent"] = high[upper], low[lower], exponents[index]
