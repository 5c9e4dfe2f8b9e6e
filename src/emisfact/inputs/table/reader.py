"""The one table reader: a file and its options to a `Table`.

Which rows of data count, and what their blanks and the project file add to them.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from emisfact.common.messages import bad_input, counted, join_names, suggest
from emisfact.common.names import heading_key, matches, name_key
from emisfact.inputs.cells.numbers import looks_numeric
from emisfact.inputs.formats import gis
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import CellRange, Grid, cell_text, column_letters
from emisfact.inputs.formats.readings import ColumnReading, Reading, Readings
from emisfact.inputs.table.column_choice import (
    REPEATABLE,
    ROW_NUMBER,
    ColumnChooser,
    is_letter,
    referred_to,
)
from emisfact.inputs.table.heading_rows import HeadingFinder
from emisfact.inputs.table.headings import Heading, TableLayout
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.table import Row, Table, sort_rows

if TYPE_CHECKING:
    from emisfact.inputs.table.table import Table


_DITTO_MARKS = frozenset(('"', "''", "”", "“", "〃", "″", "ditto", "Ditto", "do.", "-do-"))


def choose_rows(table: "Table") -> None:
    _fill_dittos(table)
    table.all_rows = table.rows
    for heading, patterns in table.columns.filters.items():
        _select(table, heading, patterns)
    if table.grid.hidden_rows:
        _settle(table, "hidden", "hidden", lambda row: row.index in table.grid.hidden_rows)
    if table.grid.struck_out:
        _settle(table, "struck_out", "struck out", _is_struck_out)
    for heading, value in table.columns.supplied.items():
        for row in table.rows:
            row.put(heading, str(row.number_shown) if value == ROW_NUMBER else value)
    if table.entry.repeats == "once" or (table.entry.repeats and not table.layout.open_ended):
        drop_repeats(table)


def _leave_out(table: "Table", reason: str, is_left_out: Callable[[Row], bool]) -> None:
    kept: list[Row] = []
    for row in table.rows:
        if is_left_out(row):
            table.leave_out(row, reason)
        else:
            kept.append(row)
    table.rows = kept


def _fill_dittos(table: "Table") -> None:
    texts = (cell for row in table.rows for cell in row.cells if isinstance(cell, str))
    headings = (*table.fields.values(), *table.others, *table.columns.filters)
    for heading in () if _DITTO_MARKS.isdisjoint(texts) else headings:
        for above, row in pairwise(table.rows):
            if isinstance(cell := row.raw(heading), str) and cell in _DITTO_MARKS:
                row.put(heading, above.raw(heading))
    for name in (name for name in table.layout.ditto if name in table.fields):
        if _leads(table, table.fields[name]):
            _fill_blanks(table, table.fields[name])


def _leads(table: "Table", heading: Heading) -> bool:
    """Whether a column names the rows or stands before their names, as in an outline."""
    label = next(table.fields[name] for name in table.layout.needs[0] if name in table.fields)
    return heading.column <= label.column and not heading.supplied


def _fill_blanks(table: "Table", heading: Heading) -> None:
    """A blank repeats the name above it, in a table that never writes a name twice running.

    Something else must tell the two rows apart, or the second may be a total with no name.
    """
    pairs = list(pairwise(table.rows))
    blanks = [(above, row) for above, row in pairs if row.raw(heading) is None]
    if not blanks or any(_repeats(above, row, heading) for above, row in pairs):
        return
    others = [h for name, h in table.fields.items() if name in table.layout.text and h != heading]
    for above, row in blanks:
        differs = any(row.raw(other) not in (None, above.raw(other)) for other in others)
        if differs and row.index == above.index + 1 and above.raw(heading) is not None:
            row.put(heading, above.raw(heading))
            table.explain(heading, remark="a blank repeats the cell above")


def _repeats(above: Row, row: Row, heading: Heading) -> bool:
    typed = row.table.grid.rows[row.index][heading.column : heading.column + 1]
    is_merged = (row.index, heading.column) in row.table.grid.merged
    return above.raw(heading) is not None and typed == [above.raw(heading)] and not is_merged


def _select(table: "Table", heading: Heading, patterns: Sequence[str]) -> None:
    def fits(pattern: str, text: str) -> bool:
        short = text.removesuffix(".0").removesuffix(" 00:00:00")
        return matches(pattern, text) or matches(pattern, short)

    present = dict.fromkeys(cell_text(row.raw(heading)) for row in table.all_rows)
    kept = {text for text in present if any(fits(pattern, text) for pattern in patterns)}
    for pattern in patterns:
        if not any(fits(pattern, text) for text in kept):
            cause = f"'where' asks for '{pattern}', which no row has in '{heading.text}'."
            remedy = suggest(pattern, list(filter(None, present))[:1000], "Or correct 'where'.")
            if not kept:
                raise bad_input(cause, remedy, table.where(heading))
            table.problems.warn(table.where(heading), cause, remedy)
    asked = set(map(heading_key, patterns))
    if alike := [
        text for text in present if text and text not in kept and heading_key(text) in asked
    ]:
        table.problems.warn(
            table.where(heading),
            f"Rows with '{alike[0]}' are left out, though that is nearly what 'where' asks for.",
            "If they are meant too, list that spelling as well.",
        )
    if "" in present and "" not in kept and not table.entry.range and _leads(table, heading):
        _doubt_blanks(table, heading, kept)
    reason = f"'{heading.text}' is not {join_names(patterns)}"
    _leave_out(table, reason, lambda row: cell_text(row.raw(heading)) not in kept)
    if not table.rows:
        raise bad_input("No row meets all that 'where' asks for.", "Ask for less.", table.where())


def _doubt_blanks(table: "Table", heading: Heading, kept: set[str]) -> None:
    """A facility's name may stand only in the first of its rows."""
    pairs = list(pairwise(table.all_rows))
    if any(_repeats(above, row, heading) for above, row in pairs):
        return
    for above, row in pairs:
        if row.raw(heading) is None and cell_text(above.raw(heading)) in kept:
            table.assume_once(
                row.where(heading),
                f"The row is left out, though its blank may repeat '{above.text(heading)}'.",
                "Give the rows that are meant with the table's option 'range'.",
                about=heading,
            )


def _is_struck_out(row: Row) -> bool:
    table = row.table
    headings = (*table.fields.values(), *table.others)
    return any(
        (row.index, heading.column) in table.grid.struck_out and not table.is_remark(heading)
        for heading in headings
    )


def _settle(table: "Table", option: str, state: str, applies: Callable[[Row], bool]) -> None:
    """Rows that a reader's eye would pass over count, unless the option says otherwise."""
    choice = getattr(table.entry, option)
    if choice == "skip":
        _leave_out(table, state, applies)
    elif choice is None and (rows := [row for row in table.rows if applies(row)]):
        names = join_names([_named(row) for row in rows], 8)
        cause = (
            f"Rows {names} are {state}, and count."
            if rows[1:]
            else f"Row {names} is {state}, and counts."
        )
        lines = table.paste(None, (), **{option: "skip"})
        table.problems.assume(rows[0].where(), cause, f'Choose "skip" or "read". {lines}')


def _named(row: Row) -> str:
    labels = (cell_text(row.raw(name)) for name in row.table.layout.needs[0])
    label = next(filter(None, labels), "")[:40]
    return f"{row.number_shown} ({label})" if label else str(row.number_shown)


def drop_repeats(table: "Table") -> None:
    headings = [*table.fields.values(), *(table.others if table.layout.open_ended else ())]
    headings = [heading for heading in headings if not table.is_remark(heading)]
    first: dict[tuple[str, ...], Row] = {}

    def is_repeat(row: Row) -> bool:
        cells = tuple(name_key(cell_text(row.raw(heading))) for heading in headings)
        return first.setdefault(cells, row) is not row

    _leave_out(table, "the same as an earlier row", is_repeat)


def read_table(
    folder: InputFolder, entry: TableEntry, layout: TableLayout, grid: Grid | None = None
) -> Table:
    """The entry's table. `grid` is its cells, if they come from a GIS layer or the like."""
    grid = grid or _grid(folder, entry, layout)
    decimal = "." if grid.origin == "features" else folder.decimal
    return table_of(grid, layout, entry, folder.readings, decimal)


def table_of(
    whole: Grid,
    layout: TableLayout,
    entry: TableEntry,
    readings: Readings,
    decimal: str | None = None,
) -> Table:
    """The steps of reading, in order: the range, the headings, the columns and the rows."""
    grid = CellRange.parse(entry.range).cut(whole) if entry.range else whole
    headings = HeadingFinder(grid, layout, entry).find()
    # The record starts before anything can fail, so that `check` shows the headings found.
    reading = readings.add(Reading(grid.name, layout.name, unused_matter=layout.unused_matter))
    for heading in (heading for heading in headings.all if heading.text):
        reading.columns[heading.column] = ColumnReading(
            column_letters(heading.column), heading.label
        )
    where = grid.where(headings.first_row)
    columns = ColumnChooser(headings.all, layout, entry, grid, where).choose()
    table = Table(grid, whole, layout, entry, headings, columns, reading, readings, decimal)
    reading.word_unused = table.word_unused
    _check_headings(table)
    sort_rows(table)
    _record_columns(table)
    choose_rows(table)
    _record_rows(table)
    if not layout.open_ended:
        table.ignore(table.others)
    return table


def _grid(folder: InputFolder, entry: TableEntry, layout: TableLayout) -> Grid:
    if entry.file not in folder.given:
        path, layer = folder.find(entry.file)
        if path.suffix.lower() in gis.SUFFIXES:
            layers = gis.read_layers(folder, path, layer)
            if len(layers) > 1:
                names = join_names([grid.layer for grid in layers])
                raise bad_input(
                    f"The file has the layers {names}.",
                    f"Name one, as {path.name}#Layer.",
                    path.name,
                )
            return layers[0]
    return folder.grid(entry.file, layout.name, lambda text: _is_heading(text, entry, layout))


def _is_heading(text: str, entry: TableEntry, layout: TableLayout) -> bool:
    return text.strip() in entry.columns.values() or layout.is_heading(text)


def _record_columns(table: Table) -> None:
    for heading, why in table.columns.ignored.items():
        table.set_aside(heading, why)
    for name, heading in table.fields.items():
        twins = [other for other, h in table.fields.items() if h.column == heading.column]
        table.explain(heading, " and ".join(twins))
        if name in table.layout.text:
            table.reading.columns[heading.column].unit = ""
    for heading in table.columns.filters:
        was_used = heading.column in {field.column for field in table.fields.values()}
        table.explain(heading, None if was_used else "selects rows", remark="selects rows")


def _record_rows(table: Table) -> None:
    for why, rows in (("a total", table.totals), ("a section's name or a note", table.lone)):
        for row in rows:
            table.leave_out(row, why)
    table.reading.summary = counted(
        len(table.rows), "feature" if table.grid.origin == "features" else "row"
    )
    first, last = table.headings.first_row, table.headings.last_row
    if table.grid.origin in ("text", "sheet") and last >= first:
        numbers = dict.fromkeys(str(table.grid.row_numbers[at]) for at in (first, last))
        table.reading.summary += (
            f" under the headings in {'rows' if last > first else 'row'} {'-'.join(numbers)}"
        )


def _check_headings(table: Table) -> None:
    may_repeat = REPEATABLE, *table.layout.lenient
    claimed = {heading.key: name for name, heading in table.fields.items()}
    for heading in table.others:
        if (name := claimed.get(heading.key)) and name not in may_repeat:
            table.problems.error(
                table.where(heading),
                f"There are two columns for '{heading.name}'.",
                f"Say which to read. {table.mapping(name, heading)}",
            )
    lettered = [text for text in table.entry.columns.values() if is_letter(text)]
    texts = [h.text for text in lettered for h in referred_to(text, table.headings.all)]
    if table.entry.heading_rows is None and any(map(looks_numeric, texts)):
        table.problems.assume(
            table.where(),
            "This row is read as the headings, though it holds numbers.",
            f"Say how many rows are headings. {table.paste(heading_rows=0)}",
        )
