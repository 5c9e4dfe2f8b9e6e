"""The records of an external file as arrays, a batch at a time.

A record is a time line and then an entry for each source. A file can run to millions of lines, of
which few are distinct. So a batch in which every entry is one plain line is cut up by line, and
each distinct line is parsed once. Any other batch is read value by value, as the model reads it.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Ints
from emisfact.common.messages import InputError, Problem
from emisfact.models.calpuff.external.header import ExternalHeader
from emisfact.models.calpuff.source import NAME_WIDTH
from emisfact.models.calpuff.syntax.external_formats import parse_times
from emisfact.models.calpuff.syntax.list_input import ListInput, ListValues, unquoted
from emisfact.models.text import readable

_LINES_AT_ONCE = 50_000
_PLAIN_NAME = re.compile(rb"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/*'"]+))[\s,]""")
_NUMBERS = re.compile(r"(?:[\s,]*[-+]?\.?\d[\d.EeDd+-]*)+")
# The values that open a group of buoyant lines. The first is its number of lines.
_LINE_GROUP_VALUES = 7

# A record's line number, begin and end, and its table on (source, value).
_OneRecord = tuple[int, int, int, Floats]


class RecordBatch(NamedTuple):
    """Consecutive records, each with its `line`, and its `begin` and `end` in seconds.

    Each row of `table` is an entry: the values in the newest format's order, and then the rates.
    `rows` gives the row for each (record, source), so that equal entries can share one.
    """

    line: Ints
    begin: Ints
    end: Ints
    rows: Ints
    table: Floats


class RecordReader:
    """Reads the records after a header, and passes what the model would misread to `report`."""

    def __init__(
        self, text: ListInput, header: ExternalHeader, report: Callable[[Problem], None]
    ) -> None:
        self.text, self.header, self.report = text, header, report
        self._time_fields = 4 if header.by_hour_ends else 8
        self._first_rate = len(header.file_type.columns) - (2 if header.lacks_sigmas else 0)
        self._width = self._first_rate + len(header.species)
        self._index = {name: index for index, name in enumerate(header.names)}
        self._previous = np.full((len(header.names), self._width), np.nan)

    def batches(self) -> Iterator[RecordBatch]:
        """Yield all records. Where the model would stop, yield those before that and then raise."""
        count = max(_LINES_AT_ONCE // (len(self.header.names) + 1), 1)
        while self.text.peek():
            if plain := self._plain_batch(count):
                yield plain
                continue
            records: list[_OneRecord] = []
            try:
                while len(records) < count and self.text.peek():
                    records.append(self._read_record())
            except InputError:
                yield from self._as_batch(records)
                raise
            yield from self._as_batch(records)

    def _plain_batch(self, count: int) -> RecordBatch | None:
        """Return up to `count` records if all are plain. Otherwise take no line and return None."""
        if self.header.file_type.type == "LINE":
            return None
        stride, first_line = len(self.header.names) + 1, self.text.number + 1
        lines = self.text.take(count * stride)
        whole = len(lines) // stride * stride
        try:
            records = self._parse_plain(lines[:whole], stride, first_line) if whole else None
        except ValueError:
            records = None
        self.text.put_back(lines[whole:] if records else lines)
        return records

    def _parse_plain(self, lines: list[bytes], stride: int, first_line: int) -> RecordBatch | None:
        """Parse records of `stride` lines each. Return None, or raise, if one is not plain."""
        time_lines = lines[::stride]
        del lines[::stride]
        fields = _plain_numbers(time_lines, self._time_fields, np.intp)
        begin, end, is_valid = parse_times(fields, self.header.is_version_5)
        row_of = dict.fromkeys(lines, 0)
        owners, values = [], []
        for row, line in enumerate(row_of):
            if not (name := _PLAIN_NAME.match(line)):
                return None
            row_of[line] = row
            spelt = name[name.lastindex or 0][:NAME_WIDTH].decode("latin-1").rstrip()
            owners.append(self._index.get(spelt, -1))
            values.append(line[name.end() :])
        rows = np.fromiter(map(row_of.__getitem__, lines), np.intp).reshape(len(time_lines), -1)
        expected = [self._index[name] for name in self.header.names]
        if not is_valid.all() or (np.array(owners)[rows] != expected).any():
            return None
        table = _plain_numbers(values, self._width, np.float64)
        self._previous = table[rows[-1]]
        numbers = first_line + stride * np.arange(len(time_lines))
        return RecordBatch(numbers, begin, end, rows, self._with_sigmas(table))

    def _as_batch(self, records: list[_OneRecord]) -> Iterator[RecordBatch]:
        if records:
            line, begin, end, tables = map(np.array, zip(*records, strict=True))
            rows = np.arange(tables.size // self._width).reshape(len(records), -1)
            table = self._with_sigmas(tables.reshape(-1, self._width))
            yield RecordBatch(line, begin, end, rows, table)

    def _with_sigmas(self, table: Floats) -> Floats:
        """Return the table with sigmas of 0 after a point's velocity, if its format has none."""
        return np.insert(table, [2, 2], 0.0, axis=1) if self.header.lacks_sigmas else table

    def _read_record(self) -> _OneRecord:
        text = self.text
        fields = np.array([text.integers(self._time_fields)])
        begin, end, is_valid = parse_times(fields, self.header.is_version_5)
        if not is_valid[0]:
            remedy = "Give its begin and then its end, each as year, day, hour and second."
            if self.header.by_hour_ends:
                remedy = "Name its first and last hour by their ends, from 0 to 23."
            raise text.fault(
                "This is not the period of a record.", remedy, code="calpuff-bad-record-period"
            )
        line, table = text.number, self._previous.copy()
        if self.header.file_type.type == "LINE":
            self._read_buoyant_lines(table)
        else:
            for row, name in zip(table, self.header.names, strict=True):
                if (found := self._read_entry(row)) != name:
                    raise text.fault(
                        f"CALPUFF expects '{readable(name)}' here, and finds '{readable(found)}'.",
                        "List every source in every record, in the order of the header.",
                        code="calpuff-source-out-of-order",
                        about=name,
                    )
        self._previous = table
        return line, int(begin[0]), int(end[0]), table

    def _read_buoyant_lines(self, table: Floats) -> None:
        """Fill `table` from a record of LNEMARB, which lists only lines that emit, in groups."""
        table[:, self._first_rate :] = 0.0
        for _ in range(self.text.integers(1)[0]):
            count = self.text.reals(_LINE_GROUP_VALUES)[0]
            if not 0 <= count <= len(table):
                raise self.text.fault(
                    "The group has more lines than the file.",
                    "Correct it.",
                    code="calpuff-bad-line-group",
                )
            for _ in range(int(count)):
                row = np.full(self._width, np.nan)
                if (name := self._read_entry(row)) not in self._index:
                    raise self.text.fault(
                        f"The header has no '{readable(name)}'.",
                        "Correct it.",
                        code="calpuff-unknown-source",
                        about=name,
                    )
                table[self._index[name]] = row

    def _read_entry(self, row: Floats) -> str:
        """Fill `row` with the values that the next entry gives, and return the source's name."""
        items = self.text.items(1 + self._width)
        name, *values = items.values
        given = [column for column, value in enumerate(values) if value is not None]
        row[given] = [self.text.real(values[column]) for column in given]
        self._check_entry(items)
        return unquoted(name, NAME_WIDTH)

    def _check_entry(self, items: ListValues) -> None:
        """Report an entry that the model reads without complaint, but not as it was meant."""
        surplus = _NUMBERS.match(items.rest)
        count = len(surplus[0].replace(",", " ").split()) if surplus else 0
        if None in items.values:
            self._misread(
                "A '/' or an empty slot leaves values as they were in the record before.",
                "Give every value, and put names in quotes.",
                code="calpuff-values-left-out",
            )
        elif count and items.is_wrapped:
            self._misread(
                "The entry above lacks a value, so CALPUFF takes a rate from this line.",
                "Give one rate for every species.",
                code="calpuff-entry-lacks-value",
            )
        elif count == 2 and self.header.lacks_sigmas:
            self._misread(
                "The entry has two values too many, so its sigmas are read as rates.",
                "The data are in format 5.4: say so in the header.",
                code="calpuff-sigmas-read-as-rates",
            )
        elif count:
            self._misread(
                "The entry has more values than CALPUFF reads, and the last are ignored.",
                "Give one rate for every species. A decimal comma splits a number in two.",
                code="calpuff-surplus-values",
            )

    def _misread(self, cause: str, remedy: str, *, code: str) -> None:
        self.report(Problem(self.text.where, cause, remedy, "silent", code=code))


def _plain_numbers(lines: list[bytes], width: int, dtype: type[np.generic]) -> np.ndarray:
    """Return the lines as a table, or raise `ValueError` unless each is `width` plain numbers."""
    if not lines[0].strip(b" ,\t\r\n"):
        raise ValueError
    text = (line.replace(b",", b" ") for line in lines)
    table = np.loadtxt(text, dtype, comments=None, ndmin=2, encoding="latin-1")
    if table.shape != (len(lines), width):
        raise ValueError
    return table
