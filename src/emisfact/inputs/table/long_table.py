"""A table of any length, in chunks of columns. The one table reader settles its headings."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints
from emisfact.common.files import checksum, read_bytes
from emisfact.common.messages import InputError, Problems, bad_input, counted, join_names
from emisfact.common.names import matches
from emisfact.inputs.cells.numbers import is_nothing
from emisfact.inputs.formats.archives import open_zip
from emisfact.inputs.formats.delimited import Chunk, head_grid, read_chunks
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import Grid, Unreadable, cell_text, tidy
from emisfact.inputs.table.column_choice import referred_to
from emisfact.inputs.table.headings import Heading, TableLayout
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.table import Table

# Text beyond this size is streamed. Less is read whole, with all that the reader then notices.
_LONG_BYTES = 1_000_000
_TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat")


@dataclass(frozen=True)
class LongTable:
    """`table` holds all the rows; or, if there is a `path` to stream, only the first of them."""

    table: Table
    entry: TableEntry
    path: Path | None

    def chunks(self, headings: Sequence[Heading]) -> Iterator[Chunk]:
        """The cells of these columns, in the rows that count."""
        table = self.table
        if self.path is None:
            cells = {h.column: _objects([row.raw(h) for row in table.rows]) for h in headings}
            yield Chunk(np.array([row.number_shown for row in table.rows], np.intp), cells)
            return
        filters = {self._filtered(name): wanted for name, wanted in self.entry.where.items()}
        columns = {h.column for h in (*headings, *filters) if not h.supplied}
        first_line = table.rows[0].number_shown
        count = 0
        for chunk in read_chunks(self.path, table.grid, first_line, sorted(columns)):
            chunk = chunk.only(np.any([cells != "" for cells in chunk.cells.values()], axis=0))
            for heading, patterns in filters.items():
                texts, which = distinct(chunk.cells[heading.column])
                fits = [any(matches(p, cell_text(text)) for p in patterns) for text in texts]
                chunk = chunk.only(np.array(fits, bool)[which])
            for heading, value in table.columns.supplied.items():
                chunk.cells[heading.column] = _objects([value] * len(chunk.numbers))
            count += len(chunk.numbers)
            yield chunk
        table.reading.summary = counted(count, "row")
        if not count:
            wanted = join_names(
                [f"{name} = {join_names(p)}" for name, p in self.entry.where.items()]
            )
            raise bad_input(f"No row has {wanted}.", "Correct 'where'.", self.path.name)

    def where(self, number: int, heading: Heading | None = None) -> str:
        place = f"{self.table.grid.name}, row {number}"
        return f"{place}, column '{heading.text}'" if heading else place

    def parsed(self, chunk: Chunk, heading: Heading, parse: Callable[[Any], float]) -> Floats:
        """NaN for a blank. Each distinct cell is parsed once, and the first bad one is refused."""
        cells, which = distinct(chunk.cells[heading.column])
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(map(tidy, cells)):
            try:
                if isinstance(cell, Unreadable):
                    raise bad_input(cell.cause, cell.remedy)
                if cell is not None and not is_nothing(cell):
                    values[index] = parse(cell)
            except InputError as error:
                where = self.where(chunk.numbers[(which == index).argmax()], heading)
                raise bad_input(error.problems[0].cause, error.problems[0].remedy, where) from error
        return values[which]

    def numbers(
        self, chunk: Chunk, heading: Heading, parse: Callable[[Any], float] | None = None
    ) -> Floats:
        """The same for numbers, of which nearly all are distinct, and nearly all plain."""
        if self.path and self._has_decimal_points():
            cells = chunk.cells[heading.column]
            is_blank = cells == ""
            with suppress(ValueError, TypeError):
                values = np.where(is_blank, "0", cells).astype(float)
                if np.isfinite(values).all():
                    return np.where(is_blank, np.nan, values)
        return self.parsed(chunk, heading, parse or self.table.number)

    def _has_decimal_points(self) -> bool:
        with suppress(InputError):
            return self.table.number("1.234") == 1.234
        return False

    def _filtered(self, name: str) -> Heading:
        found = referred_to(name, self.table.headings.all)
        heading = found[0] if found else self.table.fields.get(name)
        if heading is None:
            raise bad_input(f"There is no column '{name}'.", "Correct 'where'.", self.table.where())
        self.table.explain(heading, remark="selects rows")
        return heading


@contextmanager
def open_grid(
    folder: InputFolder, entry: TableEntry, layout: TableLayout
) -> Iterator[tuple[Grid, Path | None]]:
    """The whole grid; or the head of a long or zipped text file, with the path to stream."""
    path = None if entry.file in folder.given or entry.range else folder.find(entry.file)[0]
    suffix = path.suffix.lower() if path else ""
    if path and suffix == ".zip":
        folder.checksums[path] = checksum(path)
        with tempfile.TemporaryDirectory() as scratch:
            text = _unzipped(path, Path(scratch))
            yield head_grid(text, Problems(), layout.is_heading), text
    elif path and suffix in _TEXT_SUFFIXES and path.stat().st_size > _LONG_BYTES:
        folder.checksums[path] = checksum(path)
        yield head_grid(path, Problems(), layout.is_heading), path
    else:
        yield folder.grid(entry.file, layout.name, layout.is_heading), None


def _unzipped(path: Path, scratch: Path) -> Path:
    """The zip's one table, under the zip's own name, by which the user knows it."""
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
            )
        with archive.open(names[0]) as member, (scratch / path.name).open("wb") as copy:
            shutil.copyfileobj(member, copy)
    return scratch / path.name


def read_long_table(
    folder: InputFolder, entry: TableEntry, layout: TableLayout, grid: Grid, path: Path | None
) -> LongTable:
    # The rows that `where` asks for may all lie beyond the head.
    for_head = entry.model_copy(update={"where": {}}) if path else entry
    table = read_table(folder, for_head, layout, grid)
    if not table.rows:
        cause = f"The {layout.name} table has headings, but no rows."
        raise bad_input(cause, "Give it rows, or leave it out.", grid.name)
    return LongTable(table, entry, path)


def distinct(cells: Any) -> tuple[list[Any], Ints]:
    """The distinct cells, and which of them each one is."""
    positions: dict[Any, int] = {}
    which = [positions.setdefault(cell, len(positions)) for cell in cells.tolist()]
    return list(positions), np.array(which, np.intp)


def _objects(cells: Sequence[Any]) -> Any:
    return np.fromiter(cells, object, len(cells))
