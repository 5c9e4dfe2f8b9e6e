"""A table of any length, given in chunks of columns.

A long or zipped text file is streamed. Its encoding, headings, filters and numbers follow the rules
of `read_table`, which reads its first rows. Those rows alone show the decimal mark, and below them
no totals, notes or ditto marks are looked for.
"""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask
from emisfact.common.files import checksum, read_bytes
from emisfact.common.messages import InputError, bad_input, counted
from emisfact.inputs.cells.numbers import is_no_value_mark
from emisfact.inputs.formats.archives import open_zip
from emisfact.inputs.formats.delimited import Chunk, LongText
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import Grid, Unreadable, tidy
from emisfact.inputs.table.headings import Heading, TableLayout
from emisfact.inputs.table.reader import (
    RowFilter,
    joined_name,
    no_row_kept,
    read_table,
    row_filters,
    supplied_cell,
    table_from_grid,
)
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.table import Table

# A text file beyond this size is streamed. A smaller one is read whole.
_LONG_BYTES = 1_000_000
_TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat")


@dataclass(frozen=True)
class LongTable:
    """`table` holds all the rows; or, if there is a `stream`, only the first of them."""

    table: Table
    stream: LongText | None

    def chunks(self, headings: Sequence[Heading]) -> Iterator[Chunk]:
        """Yield the cells of the fields and of these columns, in the rows that count."""
        table = self.table
        headings = [*table.fields.values(), *headings]
        if self.stream is None:
            cells = {h.column: _objects([row.raw(h) for row in table.rows]) for h in headings}
            yield Chunk(np.array([row.number_shown for row in table.rows], np.intp), cells)
            return
        filters = row_filters(table)
        columns = {part.column for h in (*headings, *table.columns.selecting) for part in h.in_file}
        count = 0
        for chunk in self.stream.chunks(table.rows[0].number_shown, sorted(columns)):
            chunk = chunk.only(np.any([cells != "" for cells in chunk.cells.values()], axis=0))
            for cells in chunk.cells.values() if table.entry.no_value else ():
                cells[np.isin(cells, table.entry.no_value)] = ""
            for heading in table.columns.joined:
                parts = zip(*(chunk.cells[part.column] for part in heading.parts), strict=True)
                chunk.cells[heading.column] = _objects([joined_name(row) or "" for row in parts])
            if filters:
                chunk = chunk.only(np.all([_kept_rows(chunk, each) for each in filters], axis=0))
            for heading, value in table.columns.supplied.items():
                supplied = [supplied_cell(value, number) for number in chunk.row_numbers.tolist()]
                chunk.cells[heading.column] = _objects(supplied)
            if len(chunk):
                count += len(chunk)
                yield chunk
        table.reading.summary = counted(count, "row")
        for row_filter in filters:
            row_filter.check()
        if not count:
            raise no_row_kept(table) if filters else _no_rows(table)

    def where(self, row_number: int, heading: Heading | None = None) -> str:
        """Return the place of a row, or of one of its cells, as a message names it."""
        place = f"{self.table.grid.name}, row {row_number}"
        return f"{place}, column '{heading.text}'" if heading else place

    def parsed(self, chunk: Chunk, heading: Heading, parse: Callable[[Any], float]) -> Floats:
        """Return what `parse` makes of each cell of a column, with NaN for a blank.

        Each distinct cell is parsed once, and the first faulty one raises `InputError`.
        """
        cells, which = distinct(chunk.cells[heading.column])
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(map(tidy, cells)):
            try:
                if isinstance(cell, Unreadable):
                    raise cell.error()
                if cell is not None and not is_no_value_mark(cell):
                    values[index] = parse(cell)
            except InputError as error:
                where = self.where(chunk.row_numbers[(which == index).argmax()], heading)
                raise InputError([replace(error.problems[0], where=where)]) from error
        return values[which]

    def numbers(
        self, chunk: Chunk, heading: Heading, parse: Callable[[Any], float] | None = None
    ) -> Floats:
        """Return the numbers of a column, with NaN for a blank.

        `parse` replaces `Table.number`, and must agree with it on plain numbers.
        """
        plain = self.table.plain_numbers(chunk.cells[heading.column]) if self.stream else None
        return self.parsed(chunk, heading, parse or self.table.number) if plain is None else plain


@contextmanager
def open_grid(
    folder: InputFolder, entry: TableEntry, layout: TableLayout
) -> Iterator[tuple[Grid, LongText | None]]:
    """Yield the whole grid and None; or the head of a long or zipped text file, and its stream."""
    path = None if entry.file in folder.given or entry.range else folder.find(entry.file)[0]
    suffix = path.suffix.lower() if path else ""
    if path and suffix == ".zip":
        folder.checksums[path] = checksum(path)
        with tempfile.TemporaryDirectory() as scratch:
            unzipped = _unzipped(path, Path(scratch))
            stream = LongText.open(unzipped, folder.problems, folder.encoding, layout.is_heading)
            yield stream.head, stream
    elif path and suffix in _TEXT_SUFFIXES and path.stat().st_size > _LONG_BYTES:
        folder.checksums[path] = checksum(path)
        stream = LongText.open(path, folder.problems, folder.encoding, layout.is_heading)
        yield stream.head, stream
    else:
        yield folder.grid(entry.file, layout.name, layout.is_heading), None


def read_long_table(
    folder: InputFolder, entry: TableEntry, layout: TableLayout, grid: Grid, stream: LongText | None
) -> LongTable:
    """Return the table in what `open_grid` has yielded."""
    if stream is None:
        table = read_table(folder, entry, layout, grid)
    else:  # The rows that `where` asks for may all lie beyond the head.
        table = table_from_grid(
            grid, layout, entry, folder.readings, folder.decimal, apply_where=False
        )
    if not table.rows:
        raise _no_rows(table)
    return LongTable(table, stream)


def distinct(cells: Any) -> tuple[list[Any], Ints]:
    """Return the distinct cells of an array, and for each of its cells the index among those."""
    positions: dict[Any, int] = {}
    which = [positions.setdefault(cell, len(positions)) for cell in cells.tolist()]
    return list(positions), np.array(which, np.intp)


def _unzipped(path: Path, scratch: Path) -> Path:
    """Unpack a zip file's one table and return its path. It has the zip's name, for messages."""
    with open_zip(read_bytes(path, limits.UNZIPPED_BYTES), path.name) as archive:
        names = [
            name
            for name in archive.namelist()
            if name.lower().endswith(_TEXT_SUFFIXES) and not name.startswith("__MACOSX")
        ]
        if len(names) != 1:
            raise bad_input(
                f"The zip file holds {counted(len(names), 'text file')}, where one is expected.",
                "Unzip it, and name the files that are meant.",
                path.name,
                code="zip-without-one-table",
            )
        with archive.open(names[0]) as member, (scratch / path.name).open("wb") as copy:
            shutil.copyfileobj(member, copy)
    return scratch / path.name


def _kept_rows(chunk: Chunk, row_filter: RowFilter) -> Mask:
    cells, which = distinct(chunk.cells[row_filter.heading.column])
    return np.array([row_filter.keeps(tidy(cell)) for cell in cells], bool)[which]


def _no_rows(table: Table) -> InputError:
    cause = f"The {table.layout.name} table has headings, but no rows."
    return bad_input(cause, "Give it rows, or leave it out.", table.grid.name, code="empty-table")


def _objects(cells: Sequence[Any]) -> Any:
    """Return the cells as an array, without converting any of them."""
    return np.fromiter(cells, object, len(cells))
