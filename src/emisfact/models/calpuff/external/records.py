"""The records of an external file as arrays, a block at a time.

A file can run to millions of lines, of which few are distinct. So a block whose records have one
plain line for each source is cut up by line, and each distinct line is parsed once. Any other
block is read value by value, as the model reads it.

Values in an external file's records that stop CALPUFF, or that it silently takes amiss.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask
from emisfact.common.messages import InputError, Severity
from emisfact.models.calpuff.external.header import NAME_WIDTH, Head
from emisfact.models.calpuff.geometry.precision import Grid, model_areas
from emisfact.models.calpuff.syntax.external_formats import corners_of, parse_times
from emisfact.models.calpuff.syntax.list_input import Items, ListInput, unquoted
from emisfact.models.text import readable

_LINES_AT_ONCE = 50_000
_PLAIN_NAME = re.compile(rb"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/*'"]+))[\s,]""")
_NUMBERS = re.compile(r"(?:[\s,]*[-+]?\.?\d[\d.EeDd+-]*)+")
_LINE_GROUP_VALUES = 7

# Told of what the model reads without complaint, but not as it was meant: where, cause, remedy.
Oddity = Callable[[str, str, str], None]


class Records(NamedTuple):
    """`line`, `begin` and `end` are by record; the times are seconds on the file's clock.

    `table` has a source's values and then its rates, in the newest format's order. `rows` gives
    the row of that table for each record and source.
    """

    line: Ints
    begin: Ints
    end: Ints
    rows: Ints
    table: Floats


class RecordReader:
    def __init__(self, text: ListInput, head: Head, oddity: Oddity) -> None:
        self.text, self.head, self.oddity = text, head, oddity
        self._time_fields = 4 if head.by_hour_ends else 8
        self._width = head.kind.values - 2 * head.lacks_sigmas + len(head.species)
        self._index = {name: index for index, name in enumerate(head.names)}
        self._previous = np.full((len(head.names), self._width), np.nan)

    def blocks(self) -> Iterator[Records]:
        """Where the model would stop, the records before that come first, and then the error."""
        count = max(_LINES_AT_ONCE // (len(self.head.names) + 1), 1)
        while self.text.peek():
            if plain := self._plain_block(count):
                yield plain
                continue
            records: list[tuple[int, int, int, Floats]] = []
            try:
                while len(records) < count and self.text.peek():
                    records.append(self._record())
            except InputError:
                yield from self._joined(records)
                raise
            yield from self._joined(records)

    def _plain_block(self, count: int) -> Records | None:
        if self.head.kind.type == "LINE":
            return None
        stride, first_line = len(self.head.names) + 1, self.text.number + 1
        lines = self.text.take(count * stride)
        whole = len(lines) // stride * stride
        try:
            records = self._parse(lines[:whole], stride, first_line) if whole else None
        except ValueError:
            records = None
        self.text.put_back(lines[whole:] if records else lines)
        return records

    def _parse(self, lines: list[bytes], stride: int, first_line: int) -> Records | None:
        stamps = lines[::stride]
        del lines[::stride]
        fields = _table(stamps, self._time_fields, np.intp)
        begin, end, is_valid = parse_times(fields, self.head.is_version_5)
        row_of = dict.fromkeys(lines, 0)
        owners, values = [], []
        for row, line in enumerate(row_of):
            if not (name := _PLAIN_NAME.match(line)):
                return None
            row_of[line] = row
            spelt = name[name.lastindex or 0][:NAME_WIDTH].decode("latin-1").rstrip()
            owners.append(self._index.get(spelt, -1))
            values.append(line[name.end() :])
        rows = np.fromiter(map(row_of.__getitem__, lines), np.intp).reshape(len(stamps), -1)
        expected = [self._index[name] for name in self.head.names]
        if not is_valid.all() or (np.array(owners)[rows] != expected).any():
            return None
        table = _table(values, self._width, np.float64)
        self._previous = table[rows[-1]]
        numbers = first_line + stride * np.arange(len(stamps))
        return Records(numbers, begin, end, rows, self._with_sigmas(table))

    def _joined(self, records: list[tuple[int, int, int, Floats]]) -> Iterator[Records]:
        if records:
            line, begin, end, tables = map(np.array, zip(*records, strict=True))
            rows = np.arange(tables.size // self._width).reshape(len(records), -1)
            table = self._with_sigmas(tables.reshape(-1, self._width))
            yield Records(line, begin, end, rows, table)

    def _with_sigmas(self, table: Floats) -> Floats:
        return np.insert(table, [2, 2], 0.0, axis=1) if self.head.lacks_sigmas else table

    def _record(self) -> tuple[int, int, int, Floats]:
        text = self.text
        fields = np.array([text.integers(self._time_fields)])
        begin, end, is_valid = parse_times(fields, self.head.is_version_5)
        if not is_valid[0]:
            remedy = "Give its begin and then its end, each as year, day, hour and second."
            if self.head.by_hour_ends:
                remedy = "Name its first and last hour by their ends, from 0 to 23."
            raise text.fault("This is not the period of a record.", remedy)
        line, table = text.number, self._previous.copy()
        if self.head.kind.type == "LINE":
            self._read_lines(table)
        else:
            for row, name in zip(table, self.head.names, strict=True):
                if (found := self._entry(row)) != name:
                    raise text.fault(
                        f"CALPUFF expects '{readable(name)}' here, and finds '{readable(found)}'.",
                        "List every source in every record, in the order of the header.",
                    )
        self._previous = table
        return line, int(begin[0]), int(end[0]), table

    def _read_lines(self, table: Floats) -> None:
        """A record lists only the buoyant lines that emit, in groups."""
        table[:, self.head.kind.values :] = 0.0
        for _ in range(self.text.integers(1)[0]):
            count = self.text.reals(_LINE_GROUP_VALUES)[0]
            if not 0 <= count <= len(table):
                raise self.text.fault("The group has more lines than the file.", "Correct it.")
            for _ in range(int(count)):
                row = np.full(self._width, np.nan)
                if (name := self._entry(row)) not in self._index:
                    raise self.text.fault(f"The header has no '{readable(name)}'.", "Correct it.")
                table[self._index[name]] = row

    def _entry(self, row: Floats) -> str:
        """Fill `row`, and return the source's name."""
        items = self.text.items(1 + self._width)
        name, *values = items.values
        given = [column for column, value in enumerate(values) if value is not None]
        row[given] = [self.text.real(values[column]) for column in given]
        if problem := self._misreading(items):
            self.oddity(self.text.where, *problem)
        return unquoted(name, NAME_WIDTH)

    def _misreading(self, items: Items) -> tuple[str, str] | None:
        surplus = _NUMBERS.match(items.rest)
        count = len(surplus[0].replace(",", " ").split()) if surplus else 0
        if None in items.values:
            return (
                "A '/' or an empty slot leaves values as they were in the record before.",
                "Give every value, and put names in quotes.",
            )
        if count and items.is_wrapped:
            return (
                "The entry above lacks a value, so CALPUFF takes a rate from this line.",
                "Give one rate for every species.",
            )
        if count == 2 and self.head.lacks_sigmas:
            return (
                "The entry has two values too many, so its sigmas are read as rates.",
                "The data are in format 5.4: say so in the header.",
            )
        if count:
            return (
                "The entry has more values than CALPUFF reads, and the last are ignored.",
                "Give one rate for every species. A decimal comma splits a number in two.",
            )
        return None


def _table(lines: list[bytes], width: int, kind: type[np.generic]) -> np.ndarray:
    """A `ValueError` unless each line is exactly `width` plain numbers."""
    if not lines[0].strip(b" ,\t\r\n"):
        raise ValueError
    text = (line.replace(b",", b" ") for line in lines)
    table = np.loadtxt(text, kind, comments=None, ndmin=2, encoding="latin-1")
    if table.shape != (len(lines), width):
        raise ValueError
    return table


class Flaw(NamedTuple):
    """`rows` marks those of the table that have it. `cause` follows the source's name."""

    rows: Mask
    severity: Severity
    cause: str
    remedy: str


def any_in_row(table: Floats | Mask) -> Mask:
    return np.asarray(table.any(axis=1))


def off_grid(kind: str, positions: Floats, grid: Grid | None) -> Mask:
    """`positions` are the rows' values, or x and y for points."""
    if grid is None or grid.bounds is None or kind == "ROAD":
        return np.zeros(len(positions), bool)
    xy = corners_of(positions).mean(axis=1) if kind == "AREA" else positions[:, :2]
    return any_in_row((xy < grid.bounds[:2]) | (xy >= grid.bounds[2:]))


def flaws(kind: str, values: Floats, rates: Floats) -> Iterator[Flaw]:
    yield Flaw(
        any_in_row(rates < 0),
        "silent" if kind == "ROAD" else "stops",
        "has a negative rate.",
        "Correct it.",
    )
    yield Flaw(
        any_in_row(~np.isfinite(rates)),
        "silent",
        "has a rate that is no finite number, and CALPUFF emits it.",
        "Correct it.",
    )
    if kind == "FLARE":
        yield Flaw(any_in_row(values[:, 6:8]), "stops", "has a sideways speed.", "Write 0 twice.")
    if kind == "AREA":
        yield from _area_flaws(values, any_in_row(rates))


def _area_flaws(values: Floats, emits: Mask) -> Iterator[Flaw]:
    kelvin, speed, radius = values[:, 10:13].T
    no_rise = "For an area that does not rise, write 293 K, a speed of 0 and a radius of 0."
    yield Flaw(
        emits & ~(model_areas(corners_of(values)) > 0),
        "silent",
        "has no area, so with slugs its concentrations are NaN.",
        "Check its corners.",
    )
    yield Flaw(
        emits & ((kelvin <= 0) | ((speed > 0) & (radius <= 0))),
        "silent",
        "has a temperature of 0, or rises with a radius of 0, so its concentrations are NaN.",
        no_rise,
    )
    yield Flaw(
        emits & (speed == 0) & (radius > 0),
        "silent",
        "does not rise, but its radius widens its puffs, which lowers concentrations.",
        no_rise,
    )
