"""The steps of reading a table: from a file and its options to a `Table`.

`table_from_grid` lists the steps. Those for the rows are here: telling data from totals and notes,
filling in ditto marks, and leaving out the rows that the options do not want.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from emisfact.common.fixes import BLANK, Blank, Fix, Option
from emisfact.common.messages import InputError, bad_input, counted, join_names, suggest
from emisfact.common.names import heading_key, matches, name_key
from emisfact.inputs.cells.numbers import is_no_value_mark, looks_numeric
from emisfact.inputs.formats import gis
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import CellRange, Grid, cell_text, column_letters
from emisfact.inputs.formats.readings import ColumnReading, TableReading, TableReadings
from emisfact.inputs.table.column_choice import (
    REPEATABLE,
    ROW_NUMBER,
    ColumnChooser,
    headings_named,
    is_letter,
)
from emisfact.inputs.table.fixes import TableFixes
from emisfact.inputs.table.heading_rows import HeadingFinder
from emisfact.inputs.table.headings import Heading, TableLayout
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.stated_units import check_declared_units, check_unit_columns
from emisfact.inputs.table.table import Row, Table, is_footnote
from emisfact.inputs.table.totals import warn_if_totals_are_data
from emisfact.inputs.table.unread_columns import reading_option, unread_columns

_DITTO_MARKS = frozenset(('"', "''", "”", "“", "〃", "″", "ditto", "Ditto", "do.", "-do-"))
_NOTE_START = re.compile(r"(?P<word>(?:notes?|sources?) ?:)|[*#] |[†‡]", re.IGNORECASE)
_TOTAL = re.compile(
    r"(?:.*\s)?(?:sub-?)?totals?:?(?:\s*\(.*\))?|sum:?|all (?:sources|equipment)"
    r"|(?:grand |sub-?)?totals?[ ,:-]+"
    r"(?:of |all |annual |emissions|sources|equipment|tpy|year|\d|\().*"
)


def read_table(
    folder: InputFolder, entry: TableEntry, layout: TableLayout, grid: Grid | None = None
) -> Table:
    """Return the table that an entry of project.toml names. Pass `grid` if it is already read."""
    grid = grid or _read_grid(folder, entry, layout)
    decimal = "." if grid.origin == "features" else folder.decimal
    return table_from_grid(grid, layout, entry, folder.readings, decimal)


def table_from_grid(
    whole: Grid,
    layout: TableLayout,
    entry: TableEntry,
    readings: TableReadings,
    decimal: str | None = None,
    *,
    apply_where: bool = True,
) -> Table:
    """Return the table in a grid, by finding in turn its range, headings, columns and rows.

    Without `apply_where`, the caller filters the rows, as it must if the grid is only the head of a
    long file.
    """
    grid = CellRange.parse(entry.range).cut(whole) if entry.range else whole
    headings = HeadingFinder(grid, layout, entry).find()
    # The record starts before anything can fail, so that `check` shows the headings found.
    reading = readings.add(TableReading(grid.name, layout.name))
    for heading in headings.all:
        if heading.text:
            letter = column_letters(heading.column)
            reading.columns[heading.column] = ColumnReading(letter, heading.label)
    where = grid.where(headings.first_row)
    fixes = TableFixes(entry, layout, grid, headings)
    columns = ColumnChooser(headings.all, layout, entry, grid, where, fixes).choose()
    table = Table(grid, whole, layout, entry, headings, columns, reading, readings, decimal)
    reading.unread = unread_columns(table)
    check_declared_units(table)
    _check_headings(table)
    _find_data_rows(table)
    _record_columns(table)
    _choose_rows(table, apply_where)
    _record_rows(table)
    warn_if_totals_are_data(table)
    if not layout.open_ended:
        check_unit_columns(table, {h: (name, h.unit) for name, h in table.fields.items() if h.unit})
        table.ignore(table.others)
    return table


def _read_grid(folder: InputFolder, entry: TableEntry, layout: TableLayout) -> Grid:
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
                    code="several-layers",
                )
            return layers[0]
    return folder.grid(entry.file, layout.name, lambda text: _is_heading(text, entry, layout))


def _is_heading(text: str, entry: TableEntry, layout: TableLayout) -> bool:
    return text.strip() in entry.references or layout.is_heading(text)


def _check_headings(table: Table) -> None:
    """Report a field that has two columns, and a row of headings that may be data."""
    may_repeat = REPEATABLE, *table.layout.lenient
    claimed = {heading.key: name for name, heading in table.fields.items()}
    for heading in table.others:
        if (name := claimed.get(heading.key)) and name not in may_repeat:
            twins = table.fields[name], heading
            options = (table.option(table.fixes.shown(own), {name: own}) for own in twins)
            fix = table.ask(f"Which is the {name}?", *options)
            table.problems.error(
                table.where(heading),
                f"There are two columns for '{heading.name}'.",
                str(fix),
                code="duplicate-column",
                about=name,
                fix=fix,
            )
    lettered = [text for text in table.entry.references if is_letter(text)]
    texts = [h.text for text in lettered for h in headings_named(text, table.headings.all)]
    if table.entry.heading_rows is None and any(map(looks_numeric, texts)):
        fix = table.ask(
            "What is that row?",
            table.option("Data: the table has no headings", heading_rows=0),
            table.option("The headings", heading_rows=1, range=table.range_from_headings),
        )
        table.problems.assume(
            table.where(),
            "This row is read as the headings, though it holds numbers.",
            str(fix),
            code="numbers-in-headings",
            fix=fix,
        )


def _record_columns(table: Table) -> None:
    """Enter the role of each column in the table's reading."""
    for heading, why in table.columns.ignored.items():
        table.set_aside(heading, why)
    for name, heading in table.fields.items():
        twins = [other for other, h in table.fields.items() if h.column == heading.column]
        table.explain(heading, " and ".join(twins))
        for part in heading.parts:
            table.explain(part, f"a part of the {name}")
        if name in table.layout.text:
            table.reading.columns[heading.column].unit = ""
    for heading in table.columns.selecting:
        if heading in table.others and table.layout.open_ended and table.fixes.has_figures(heading):
            continue  # It may be a pollutant as well.
        was_used = heading.column in {h.column for h in table.fields.values()}
        table.explain(heading, None if was_used else "selects rows", remark="selects rows")


def _record_rows(table: Table) -> None:
    """Enter the number of rows, and those that are not data, in the table's reading."""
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


def _find_data_rows(table: Table) -> None:
    """Sort the rows under the headings into the table's `rows`, `totals` and `lone`."""
    grid, layout, first = table.grid, table.layout, table.headings.last_row + 1
    if grid.origin in ("features", "frame") and not layout.open_ended:
        table.rows = [Row(table, at) for at in range(first, len(grid.rows)) if grid.rows[at]]
        return
    named = {heading.column for heading in table.headings.all if heading.text}
    named |= {part.column for h in (*table.fields.values(), *table.others) for part in h.in_file}
    if table.ignores_others or table.entry.heading_rows == 0:
        named |= {heading.column for heading in table.headings.all}
    named |= {heading.column for heading in (*table.columns.ignored, *table.columns.selecting)}
    naming = (table.fields[name] for name in layout.needs[0] if name in table.fields)
    labels = [part.column for heading in naming for part in heading.in_file]
    is_list = bool(table.columns.supplied) and sum(bool(h.text) for h in table.headings.all) == 1
    heading_rows = grid.rows[table.headings.first_row : first]
    for index, cells in enumerate(grid.rows[first:], first):
        filled = [column for column, cell in enumerate(cells) if cell is not None]
        if cells in heading_rows or all(is_no_value_mark(cells[column]) for column in filled):
            continue
        row, lead = Row(table, index), cells[filled[0]]
        is_text = isinstance(lead, str) and (
            filled[0] in (0, *labels) or not _is_value(table, lead, filled[0])
        )
        stands_alone = len(filled) == 1 and not is_list
        if is_text and (stands_alone or _is_split_note(lead, cells)):
            table.lone.append(row)
        elif any(_is_total(cells[c]) for c in {filled[0], *labels} if c < len(cells)):
            table.totals.append(row)
        else:
            if not named.issuperset(filled):
                _check_strays(row, [at for at in filled if at not in named], max(named))
            table.rows.append(row)


def _is_value(table: Table, text: str, column: int) -> bool:
    """Return whether a text that starts a row is a value of data, and not a caption or note."""
    is_known = any(heading.column == column for heading in table.fields.values())
    return looks_numeric(text) or (is_known and not is_footnote(text))


def _check_strays(row: Row, strays: Sequence[int], last_named: int) -> None:
    """Report the cells of a row that are filled in `strays`, the columns with no heading."""
    table = row.table
    if table.grid.origin == "text" and strays[-1] > last_named:
        row.fail(
            None,
            "The row has more cells than there are headings.",
            f"Put double quotes round a value that contains '{table.grid.delimiter}', "
            "or give the extra column a heading.",
            code="more-cells-than-headings",
        )
    elif any(row.cells[column] in ("x", "X") for column in strays):
        row.fail(
            None,
            "An X stands in a column with no heading.",
            "Move it, or delete it.",
            code="mark-without-heading",
        )
    else:
        for column in strays:
            if column == 0 or not looks_numeric(row.cells[column]):  # Column A may number the rows.
                continue
            heading = table.headings.all[column]
            fix = table.ask(
                "What do they mean for the result?",
                table.leaving_out(heading, "Nothing"),
                reading_option(table, heading),
            )
            table.assume_once(
                table.where(),
                f"Column {column_letters(column)} has numbers but no heading, and is not used.",
                str(fix),
                code="numbers-without-heading",
                about=column,
                fix=fix,
            )


def _is_total(cell: Any) -> bool:
    if not isinstance(cell, str) or len(cell) > 100:
        return False
    lower = cell.lower()
    return ("total" in lower or lower.startswith(("sum", "all"))) and bool(
        _TOTAL.fullmatch(name_key(cell))
    )


def _is_split_note(lead: str, cells: Sequence[Any]) -> bool:
    """Return whether a row is a footnote that the separator has cut into several cells."""
    start = _NOTE_START.match(lead)
    return start is not None and bool(start["word"] or not any(map(looks_numeric, cells)))


def _choose_rows(table: Table, apply_where: bool) -> None:
    """Fill in the rows of data, and leave out those that the options do not want."""
    _clear_no_values(table)
    _fill_dittos(table)
    for heading in table.columns.joined:
        for row in table.rows:
            row.put(heading, joined_name(map(row.raw, heading.parts)))
    table.all_rows = table.rows
    if apply_where:
        for row_filter in row_filters(table):
            _filter_rows(table, row_filter)
    if table.grid.hidden_rows:
        _read_or_skip(table, "hidden", "hidden", lambda row: row.index in table.grid.hidden_rows)
    if table.grid.struck_out:
        _read_or_skip(table, "struck_out", "struck out", _is_struck_out)
    for heading, value in table.columns.supplied.items():
        for row in table.rows:
            row.put(heading, supplied_cell(value, row.number_shown))
    if table.entry.repeats == "once" or (table.entry.repeats and not table.layout.open_ended):
        drop_repeats(table)


def _leave_out(table: Table, reason: str, is_left_out: Callable[[Row], bool]) -> None:
    kept: list[Row] = []
    for row in table.rows:
        if is_left_out(row):
            table.leave_out(row, reason)
        else:
            kept.append(row)
    table.rows = kept


def _clear_no_values(table: Table) -> None:
    """Put a dash in place of each cell that the option `no_value` lists."""
    if marks := set(table.entry.no_value):
        for row in (*table.rows, *table.totals):
            row.cells = ["-" if cell_text(cell) in marks else cell for cell in row.cells]


def _fill_dittos(table: Table) -> None:
    """Replace ditto marks, and blanks that stand for them, with the cell above."""
    texts = (cell for row in table.rows for cell in row.cells if isinstance(cell, str))
    read = (*table.fields.values(), *table.others, *table.columns.selecting)
    headings = [part for heading in read for part in heading.in_file]
    if not _DITTO_MARKS.isdisjoint(texts):
        for heading in headings:
            for above, row in pairwise(table.rows):
                if isinstance(cell := row.raw(heading), str) and cell in _DITTO_MARKS:
                    row.put(heading, above.raw(heading))
    for name in table.layout.ditto:
        for heading in table.fields[name].in_file if name in table.fields else ():
            if _is_outline_column(table, heading):
                _fill_blanks(table, heading)


def _is_outline_column(table: Table, heading: Heading) -> bool:
    """Return whether a column names the rows or stands before their names, as in an outline."""
    return heading.column <= table.fields[table.name_field].column and not heading.supplied


def _fill_blanks(table: Table, heading: Heading) -> None:
    """Fill each blank with the name above it, if the table never writes a name twice running.

    Another column must tell the two rows apart, or the second could be a total with no name.
    """
    pairs = list(pairwise(table.rows))
    blanks = [(above, row) for above, row in pairs if row.raw(heading) is None]
    if not blanks or any(_is_typed_again(above, row, heading) for above, row in pairs):
        return
    names = (h for name, h in table.fields.items() if name in table.layout.text)
    others = [part for h in names for part in h.in_file if part != heading]
    for above, row in blanks:
        differs = any(row.raw(other) not in (None, above.raw(other)) for other in others)
        if differs and row.index == above.index + 1 and above.raw(heading) is not None:
            row.put(heading, above.raw(heading))
            table.explain(heading, remark="a blank repeats the cell above")


def _is_typed_again(above: Row, row: Row, heading: Heading) -> bool:
    """Return whether a row spells out the same cell as the row above."""
    typed = row.table.grid.rows[row.index][heading.column : heading.column + 1]
    is_merged = (row.index, heading.column) in row.table.grid.merged
    return above.raw(heading) is not None and typed == [above.raw(heading)] and not is_merged


@dataclass
class RowFilter:
    """One item of the option `where`, or of `where_not` if it `excludes`.

    It remembers the texts that it has seen, for `check`.
    """

    table: Table
    heading: Heading
    patterns: Sequence[str]
    excludes: bool = False
    _is_kept: dict[str, bool] = field(default_factory=dict)

    def keeps(self, cell: Any) -> bool:
        """Return whether a row with this cell in the filter's column counts."""
        text = cell_text(cell)
        if text not in self._is_kept:
            fits = any(_fits(pattern, text) for pattern in self.patterns)
            self._is_kept[text] = fits != self.excludes
        return self._is_kept[text]

    def check(self) -> None:
        """Once `keeps` has seen all rows, report patterns that fit none and texts that nearly fit.

        It is an error if no pattern fits any row.
        """
        problems, where = self.table.problems, self.table.where(self.heading)
        if self.excludes:
            in_totals = [cell_text(total.raw(self.heading)) for total in self.table.totals]
            for pattern in self.patterns:
                if not any(_fits(pattern, text) for text in (*self._is_kept, *in_totals)):
                    cause = f"'where_not' names '{pattern}', which no row has, so none is left out."
                    remedy = suggest(pattern, list(self._is_kept)[:1000], "Or remove it.")
                    problems.assume(where, cause, remedy, code="where-not-unused", about=pattern)
            return
        kept = [text for text, is_kept in self._is_kept.items() if is_kept]
        present = [text for text in self._is_kept if text]
        for pattern in self.patterns:
            if any(_fits(pattern, text) for text in kept):
                continue
            cause = f"'where' asks for '{pattern}', which no row has in '{self.heading.text}'."
            remedy = suggest(pattern, present[:1000], "Or correct 'where'.")
            if not kept:
                fix = self._ask_again(present)
                remedy = f"{remedy} {fix}"
                raise bad_input(
                    cause, remedy, where, code="where-value-not-found", about=pattern, fix=fix
                )
            problems.warn(where, cause, remedy, code="where-value-not-found", about=pattern)
        asked = set(map(heading_key, self.patterns))
        left_out = [text for text in present if not self._is_kept[text]]
        if alike := [text for text in left_out if heading_key(text) in asked]:
            problems.warn(
                where,
                f"Rows with '{alike[0]}' are left out, "
                "though that is nearly what 'where' asks for.",
                "If they are meant too, list that spelling as well.",
                code="where-near-miss",
                about=self.heading.text,
            )

    def _ask_again(self, present: Sequence[str]) -> Fix:
        where = self.table.entry.where
        key = next(key for key, patterns in where.items() if patterns is self.patterns)
        values = Blank(f"one or more of {join_names(present, 12)}, with ; between them", list)
        return self.table.ask(
            "Which rows count?",
            Option("Those with other values", {"where": {key: BLANK}}, values),
            Option("All of them", {"where": {key: None}}),
        )


def row_filters(table: Table) -> list[RowFilter]:
    """Return a new filter for each item of the options `where` and `where_not`."""
    keeping = [RowFilter(table, *item) for item in table.columns.filters.items()]
    return keeping + [RowFilter(table, *item, True) for item in table.columns.exclusions.items()]


def no_row_kept(table: Table) -> InputError:
    """Return the error for filters that each keep some rows, but together keep none."""
    cause = "No row meets all that 'where' asks for."
    return bad_input(cause, "Ask for less.", table.where(), code="where-keeps-no-row")


def _fits(pattern: str, text: str) -> bool:
    """Return whether a text fits, as it is or without the ".0" or midnight that an export adds."""
    short = text.removesuffix(".0").removesuffix(" 00:00:00")
    return matches(pattern, text) or matches(pattern, short)


def _filter_rows(table: Table, row_filter: RowFilter) -> None:
    heading = row_filter.heading
    kept = {row for row in table.all_rows if row_filter.keeps(row.raw(heading))}
    row_filter.check()
    table.unchosen_totals |= {row for row in table.totals if not row_filter.keeps(row.raw(heading))}
    has_blanks = any(not cell_text(row.raw(heading)) for row in table.all_rows if row not in kept)
    is_settled = row_filter.excludes or table.entry.range
    if has_blanks and not is_settled and _is_outline_column(table, heading):
        _warn_if_blanks_repeat(table, heading, kept)
    values = join_names([pattern or "blank" for pattern in row_filter.patterns])
    reason = (
        f"'{heading.text}' is {values}"
        if row_filter.excludes
        else f"'{heading.text}' is not {values}"
    )
    _leave_out(table, reason, lambda row: row not in kept)
    if not table.rows:
        raise no_row_kept(table)


def _warn_if_blanks_repeat(table: Table, heading: Heading, kept: set[Row]) -> None:
    """Make an assumption if `where` drops a blank under a kept name, such as a facility's."""
    pairs = list(pairwise(table.all_rows))
    if any(_is_typed_again(above, row, heading) for above, row in pairs):
        return
    for above, row in pairs:
        if row.raw(heading) is None and above in kept:
            table.assume_once(
                row.where(heading),
                f"The row is left out, though its blank may repeat '{above.text(heading)}'.",
                "Give the rows that are meant with the table's option 'range'.",
                code="where-leaves-out-blank",
                about=heading.column,
            )


def _read_or_skip(table: Table, option: str, state: str, applies: Callable[[Row], bool]) -> None:
    """Apply the option `hidden` or `struck_out`. Without it, such rows count, by assumption."""
    choice = getattr(table.entry, option)
    if choice == "skip":
        _leave_out(table, state, applies)
    elif choice is None and (rows := [row for row in table.rows if applies(row)]):
        names = join_names([_number_and_name(row) for row in rows], 8)
        cause = (
            f"Rows {names} are {state}, and count."
            if rows[1:]
            else f"Row {names} is {state}, and counts."
        )
        skip, read = Option("No", {option: "skip"}), Option("Yes", {option: "read"})
        fix = table.ask(f"Does what is {state} count?", skip, read)
        table.problems.assume(
            rows[0].where(),
            cause,
            str(fix),
            code="hidden-or-struck-out-rows",
            about=option,
            fix=fix,
        )


def _is_struck_out(row: Row) -> bool:
    table = row.table
    headings = (*table.fields.values(), *table.others)
    return any(
        (row.index, heading.column) in table.grid.struck_out and not table.is_remark(heading)
        for heading in headings
    )


def _number_and_name(row: Row) -> str:
    labels = (cell_text(row.raw(name)) for name in row.table.layout.needs[0])
    label = next(filter(None, labels), "")[:40]
    return f"{row.number_shown} ({label})" if label else str(row.number_shown)


def supplied_cell(value: Any, row_number: int) -> Any:
    """Return the cell that an item of the option `values` gives to a row."""
    return str(row_number) if value == ROW_NUMBER else value


def joined_name(cells: Iterable[Any]) -> str | None:
    """Return the name that several cells make, with _ between those that are filled."""
    return "_".join(filter(None, map(cell_text, cells))) or None


def drop_repeats(table: Table) -> None:
    """Leave out each row that is the same as an earlier one in all the columns that are read."""
    headings = [*table.fields.values(), *(table.others if table.layout.open_ended else ())]
    headings = [heading for heading in headings if not table.is_remark(heading)]
    first: dict[tuple[str, ...], Row] = {}

    def is_repeat(row: Row) -> bool:
        cells = tuple(name_key(cell_text(row.raw(heading))) for heading in headings)
        return first.setdefault(cells, row) is not row

    copies = set(filter(is_repeat, table.rows))
    table.copies += [row for row in table.rows if row in copies]
    _leave_out(table, "the same as an earlier row", copies.__contains__)
