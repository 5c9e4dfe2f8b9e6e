"""The lines of a HOUREMIS file as arrays, a block at a time.

Files run to many millions of lines, so fields are cut out with numpy, and each distinct text
is parsed once.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask, Times
from emisfact.common.files import open_input
from emisfact.common.messages import InputError
from emisfact.common.progress import track
from emisfact.core.time.calendar import model_hours
from emisfact.models.aermod.syntax.cards import LINE_LENGTH
from emisfact.models.aermod.syntax.numbers import is_ordinary, parse_number
from emisfact.models.surface_file import USUAL_EARLIEST_YEAR, full_years
from emisfact.models.text import readable

MOST_VALUES = 12  # one more than any record has after its id

_BLOCK_BYTES = 2_000_000
_LONGEST_FIELD = 64
_DATE_FIELDS = 4
# Only blanks separate AERMOD's fields, so a tab or any other byte stays inside one.
_CLEAN = bytes.maketrans(b'"\r\x1a\0abcdefghijklmnopqrstuvwxyz', b"   ?ABCDEFGHIJKLMNOPQRSTUVWXYZ")
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")


class RecordBlock(NamedTuple):
    """Consecutive records of an hourly file, with an entry for each in every array.

    `source` is the index of the record's id, or -1 for an id that is not listed. `values` counts
    the fields after the id. `extras` has a column for each value after the rate, and 0 where a
    record has fewer. A time or number that AERMOD cannot read is NaT or NaN.
    """

    line: Ints
    time: Times
    source: Ints
    rate: Floats
    values: Ints
    extras: Floats


def column_shift(path: Path) -> int:
    """Return by how many columns the file is indented. As in a run, its first line decides."""
    with open_input(path) as file:
        start = file.read(4)
    return (len(start) - len(start.lstrip(b" "))) % 4


def read_records(
    path: Path, shift: int, ids: Sequence[str], earliest_year: int = USUAL_EARLIEST_YEAR
) -> Iterator[RecordBlock]:
    """Yield the file's records in blocks. `ids` are the sources that HOUREMIS lists.

    A year of two digits lies in the century from `earliest_year` on.
    """
    position = {name: index for index, name in enumerate(ids)}
    for first_line, fields in _blocks(path, shift):
        # Most records differ from an earlier one only in their date.
        rows, alike = fields.distinct_lines(_DATE_FIELDS)
        names, name_of = fields.ids(rows)
        values = np.clip(fields.counts[rows] - _DATE_FIELDS - 1, 0, MOST_VALUES)
        extras = np.zeros((len(rows), max(values.max() - 1, 0)))
        for column in range(extras.shape[1]):
            extras[:, column] = _column(fields, _DATE_FIELDS + 2 + column, rows)
        yield RecordBlock(
            line=fields.lines + first_line,
            time=_times(fields, earliest_year),
            source=np.array([position.get(name, -1) for name in names])[name_of[alike]],
            rate=_column(fields, _DATE_FIELDS + 1, rows)[alike],
            values=values[alike],
            extras=extras.take(alike, axis=0),
        )


def read_ids(path: Path, shift: int) -> list[str]:
    """Return the ids of the records that have a date, in the order in which they first come."""
    found: dict[str, None] = {}
    for _, fields in _blocks(path, shift):
        names, name_of = fields.ids()
        dated = name_of[~np.isnat(_times(fields, USUAL_EARLIEST_YEAR))]
        indices, first_rows = np.unique(dated, return_index=True)
        found |= dict.fromkeys(names[index] for index in indices[first_rows.argsort()])
        limits.enforce(len(found), limits.ROWS, "sources", path.name)
    return [name for name in found if name]


def _blocks(path: Path, shift: int) -> Iterator[tuple[int, "_BlockFields"]]:
    """Yield each block that has any field, after the number of its first line."""
    first_line, blocks = 1, path.stat().st_size // _BLOCK_BYTES + 1
    with open_input(path) as file:
        for _ in track(range(blocks), f"Reading {path.name}", blocks):
            data = file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES)
            fields = _BlockFields(data, shift + 12)
            if len(fields.lines):
                yield first_line, fields
            first_line += fields.line_count


class _BlockFields:
    """Where the blank-separated fields lie, in each line of a block that has any."""

    def __init__(self, data: bytes, skipped_columns: int) -> None:
        self.text = np.frombuffer(
            b"\n%b\n%b" % (data.translate(_CLEAN), b" " * _LONGEST_FIELD), np.uint8
        )
        is_break = self.text == ord("\n")
        breaks = np.flatnonzero(is_break)
        is_gap = is_break | (self.text == ord(" "))
        lengths = np.diff(breaks) - 1
        # AERMOD looks neither at the pathway and keyword, nor beyond its line length.
        for column in range(1, skipped_columns + 1):
            is_gap[np.minimum(breaks[:-1] + column, breaks[1:])] = True
        for line in np.flatnonzero(lengths > LINE_LENGTH):
            is_gap[breaks[line] + 1 + LINE_LENGTH : breaks[line + 1]] = True
        edges = np.flatnonzero(is_gap[1:] != is_gap[:-1]) + 1
        self.starts, self.ends = edges[::2], edges[1::2]
        first = np.searchsorted(self.starts, breaks)
        self.line_count, self.lines = len(breaks) - 2, np.flatnonzero(np.diff(first))
        self.first, self.counts = first[self.lines], np.diff(first)[self.lines]

    def words(self, first: int, last: int | Ints, rows: Any = slice(None)) -> Any:
        """Return each line's text from one field to another, zero-padded to whole 8-byte words.

        A text that is too long starts with a question mark.
        """
        line_start, counts = self.first[rows], self.counts[rows]
        start = self.starts[line_start + np.minimum(first, counts - 1)]
        length = (self.ends[line_start + np.minimum(last, counts - 1)] - start) * (counts > last)
        width = min(int(length.max()) // 8 * 8 + 8, _LONGEST_FIELD)
        masks = (np.arange(width) < np.arange(width + 1)[:, None]).astype(np.uint8) * np.uint8(255)
        text = sliding_window_view(self.text, width)[start]
        text[length > width, 0] = ord("?")
        return text.view(np.uint64) & masks.view(np.uint64).take(np.minimum(length, width), axis=0)

    def ids(self, rows: Any = slice(None)) -> tuple[list[str], Ints]:
        """Return the distinct ids, and the index among them of each line's."""
        names, name_of = self.distinct(_DATE_FIELDS, rows)
        return [readable(name.decode("latin-1")) for name in names.tolist()], name_of

    def distinct(self, field: int, rows: Any = slice(None)) -> tuple[Any, Ints]:
        """Return a field's distinct texts, and the index among them of each line's."""
        words = self.words(field, field, rows)
        examples, which = _distinct_rows(words)
        return words[examples].view(f"S{words.shape[1] * 8}")[:, 0], which

    def distinct_lines(self, field: int) -> tuple[Ints, Ints]:
        """Return a line for each distinct text from `field` on, and each line's index in them."""
        words = self.words(field, np.maximum(self.counts - 1, field))
        if _is_cut(words).any():
            return np.arange(len(words)), np.arange(len(words))
        return _distinct_rows(words)


def _is_cut(words: Any) -> Mask:
    return np.asarray(words[:, 0].astype(np.uint8) == ord("?"))


def _distinct_rows(words: Any) -> tuple[Ints, Ints]:
    """Return a row for each distinct text, and the index among those of each row's text."""
    hashes = words[:, 0]
    for column in words.T[1:]:
        hashes = hashes * np.uint64(0x9E3779B97F4A7C15) + column
    distinct, which = np.unique(hashes, return_inverse=True)
    examples = np.empty(len(distinct), np.intp)
    examples[which] = np.arange(len(which))
    if (words[examples].take(which, axis=0) != words).any():  # Two texts share a hash.
        return np.unique(words, return_index=True, return_inverse=True, axis=0)[1:]
    return examples, which


def _column(fields: _BlockFields, field: int, rows: Any = slice(None)) -> Floats:
    """Return a field's value in each line: 0 where it is absent, and NaN where it is no number."""
    texts, which = fields.distinct(field, rows)
    return np.where(texts == b"", 0.0, _numbers(texts))[which]


def _number(text: bytes) -> float:
    try:
        return parse_number(text.decode("latin-1"))
    except InputError:
        return np.nan


def _numbers(texts: Any) -> Floats:
    """Return the value of each text as AERMOD reads it, or NaN.

    Texts that differ only in their digits are all legal or all not, unless the exponent is large.
    So each such shape is tested once, and only extreme or unusual values are parsed one by one.
    """
    shapes = np.frombuffer(texts.tobytes().translate(_DIGITS_TO_ZERO), texts.dtype)
    distinct_shapes = set(shapes.tolist())
    plain = [shape for shape in distinct_shapes if is_ordinary(shape.decode("latin-1"))]
    values = np.full(len(texts), np.nan)
    is_plain = np.isin(shapes, np.array(plain, texts.dtype))
    with np.errstate(over="ignore"):
        values[is_plain] = texts[is_plain].astype(float)
    doubtful = ~((abs(values) > 1e-20) & (abs(values) < 1e20))
    values[doubtful] = [_number(text) for text in texts[doubtful].tolist()]
    return values


def _times(fields: _BlockFields, earliest_year: int) -> Times:
    """Return each line's hour. Records come in runs of one hour, so each run is converted once."""
    stamps = fields.words(0, _DATE_FIELDS - 1)
    is_new = _is_cut(stamps) | (fields.counts < _DATE_FIELDS)
    is_new[0] = True
    for column in stamps.T:
        is_new[1:] |= column[1:] != column[:-1]
    rows = np.flatnonzero(is_new)
    parts = []
    for field in range(_DATE_FIELDS):
        texts, which = fields.distinct(field, rows)
        parts.append(
            (np.nan_to_num(_numbers(texts), nan=-2).clip(-2, 1e4) + 0.5).astype(np.intp)[which]
        )
    return model_hours(full_years(parts[0], earliest_year), *parts[1:])[np.cumsum(is_new) - 1]
