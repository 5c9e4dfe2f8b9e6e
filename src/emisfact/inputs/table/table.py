"""A table as its readers see it: rows and columns, with a place for every message.

One row of a table: its cells as values, each fault with its place.

A fault that runs down a column is one error, not one for each row.

Telling a table's data from its totals, section names and footnotes.
"""

import re
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import takewhile
from typing import Any, TypeVar, Unpack

from emisfact.common.messages import (
    Assumption,
    Details,
    Fix,
    InputError,
    Problem,
    Problems,
    Repeats,
    closest,
    join_names,
)
from emisfact.common.names import name_key
from emisfact.common.units import convert
from emisfact.inputs.cells.numbers import (
    NOTHING,
    decimal_mark,
    is_nothing,
    looks_numeric,
    parse_number,
    split_amount,
    upper_bound,
)
from emisfact.inputs.formats.grid import (
    CellRange,
    Grid,
    Percent,
    Unreadable,
    cell_text,
    column_letters,
)
from emisfact.inputs.formats.readings import IGNORED, NOT_USED, ColumnReading, Reading, Readings
from emisfact.inputs.table.column_choice import (
    OTHERS,
    Columns,
    offer_for,
    reference_to,
    unknown_name,
)
from emisfact.inputs.table.fixes import lines_to_paste
from emisfact.inputs.table.heading_rows import Headings
from emisfact.inputs.table.headings import Heading, TableLayout
from emisfact.inputs.table.settings import TableEntry

_PARTICULARS = re.compile(r"'[^']*'|\"[^\"]*\"|[-+]?\d[\d.,e+-]*")
_MOST_APART = 3
_ROWS_NAMED = 8


@dataclass
class _Run:
    first: Problem
    rows: dict[int, None] = field(default_factory=dict)
    named: list[str] = field(default_factory=list)
    reported: list[Problem] = field(default_factory=list)
    is_uniform: bool = True


@dataclass
class ColumnFaults:
    """Like faults become one if they are the same, are many, or fill the column."""

    problems: Problems
    _runs: dict[Hashable, _Run] = field(default_factory=dict)

    def add(self, column: Hashable, row_number: int, problem: Problem, row_count: int) -> None:
        kind = _PARTICULARS.sub("", problem.cause) if column is not None else problem.cause
        run = self._runs.setdefault((column, kind), _Run(problem))
        if row_number in run.rows and (len(run.rows) > 1 or problem.cause == run.first.cause):
            return
        if run.rows and row_number not in run.rows and len(run.named) < _ROWS_NAMED:
            run.named.append(str(row_number))
        run.rows[row_number] = None
        run.is_uniform &= problem.cause == run.first.cause
        count = len(run.rows)
        if count > 1 and (run.is_uniform or count > _MOST_APART or count == row_count):
            for earlier in run.reported:
                self.problems.errors.pop(earlier, None)
            run.reported.clear()
            problem = replace(run.first, cause=f"{run.first.cause} {_further_rows(run)}")
        run.reported.append(problem)
        self.problems.errors[problem] = None


def _further_rows(run: _Run) -> str:
    unnamed = len(run.rows) - 1 - len(run.named)
    rows = join_names(run.named, _ROWS_NAMED) + (f" and {unnamed:,} more" if unnamed else "")
    return f"Likewise in {'rows' if run.named[1:] else 'row'} {rows}."


T = TypeVar("T")
Column = str | Heading

_NAMES = ("emitter", "group", "id", "pollutant", "profile")  # NA may be one.
_PART_OF_LIMIT = {"limit": 1.0, "half": 0.5, "zero": 0.0}


class Row:
    """One row. Its methods record what is wrong with a cell and then return None."""

    __slots__ = ("cells", "index", "ok", "table")

    def __init__(self, table: "Table", index: int) -> None:
        self.table, self.index, self.cells, self.ok = table, index, table.grid.rows[index], True

    def _heading(self, column: Column | None) -> Heading | None:
        return self.table.fields.get(column) if isinstance(column, str) else column

    def where(self, column: Column | None = None) -> str:
        heading = self._heading(column)
        if heading and heading.supplied:
            return self.table.where(heading)
        if heading:
            return self.table.grid.where(self.index, heading.column, heading.text)
        return self.table.grid.where(self.index)

    def fail(
        self, column: Column | None, cause: str, remedy: str, **details: Unpack[Details]
    ) -> None:
        """Like faults of one column become one error, as does the lack of a column."""
        self.ok = False
        table, heading = self.table, self._heading(column)
        if column is not None and (heading is None or heading.supplied):
            table.fail(column, cause, remedy, self.where(column), **details)
        else:
            problem = Problem(self.where(column), cause, remedy, "error", **details)
            table.faults.add(heading, self.number_shown, problem, len(table.rows))

    @property
    def number_shown(self) -> int:
        return self.table.grid.row_numbers[self.index]

    def raw(self, column: Column) -> Any:
        """The cell as it was typed, even if that is a dash."""
        heading = self.table.fields.get(column) if isinstance(column, str) else column
        if heading is None or heading.column >= len(self.cells):
            return None
        return self.cells[heading.column]

    def put(self, heading: Heading, cell: Any) -> None:
        """Fill a cell of this row, and not of the grid, which other tables may share."""
        self.cells = [*self.cells, *[None] * (heading.column + 1 - len(self.cells))]
        self.cells[heading.column] = cell

    def cell(self, column: Column) -> Any:
        cell = self.raw(column)
        if isinstance(cell, str):
            return None if cell in NOTHING and not (cell == "NA" and column in _NAMES) else cell
        if isinstance(cell, Unreadable):
            self.fail(column, cell.cause, cell.remedy)
            return None
        return cell

    def require(self, *columns: str) -> bool:
        """Whether all these cells are filled; those that are not are reported."""
        missing = [column for column in columns if self.cell(column) is None]
        if self.ok:
            for column in missing:
                self.fail(column, f"'{column}' is missing.", "Fill it in, or delete the row.")
        return not missing

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        return "" if cell is None else cell_text(cell)

    def parse(self, column: Column, parser: Callable[[Any], T]) -> T | None:
        cell = self.cell(column)
        if cell is None:
            return None
        try:
            return parser(cell)
        except InputError as error:
            self.ok = False
            for problem in error.problems:
                if problem.where:
                    self.table.problems.errors[problem] = None
                else:
                    self.fail(column, problem.cause, problem.remedy)
            return None

    def number(self, column: Column, signed: bool = False) -> float | None:
        value = self.parse(column, self.table.number)
        if value is not None and value < 0 and not signed:
            self.fail(column, f"The value {value:g} is negative.", "Give a value of 0 or more.")
            return None
        return value

    def figure(self, column: Column) -> float | None:
        """The cell's number if it is one, with no word of what is wrong if it is not."""
        return self.table.figure(self.raw(column))

    def amount(self, column: Column) -> float | None:
        """A number that will be added to others, so it must not stand for several rows."""
        heading, cell = self._heading(column), self.cell(column)
        if heading and isinstance(cell, str) and (bound := upper_bound(cell)) is not None:
            return self._below(heading, bound)
        value = self.number(column)
        if isinstance(value, Percent):
            self.fail(
                column, f"'{value:.0%}' is a percentage, not an amount.", "Give a plain number."
            )
            return None
        if value and heading and (self.index, heading.column) in self.table.grid.merged:
            self.fail(
                column,
                "The cell is merged with the one above, so its amount could count once or twice.",
                "Unmerge it, and give each row its own amount.",
            )
            return None
        return value

    def _below(self, heading: Heading, bound: str) -> float | None:
        """An amount that is written as <0.01, or as too small to give."""
        table = self.table
        if not table.entry.less_than and not table.was_said("less_than"):
            table.problems.assume(
                self.where(heading),
                f"'{self.text(heading)}' is read as {bound}. So is any other amount that is given "
                "only as small: as its limit, or as 0 where it has none.",
                f'Choose "limit", "half" or "zero". {table.paste(less_than="limit")}',
            )
        limit = self.parse(heading, lambda _: abs(table.number(bound)))
        return limit and limit * _PART_OF_LIMIT[table.entry.less_than or "limit"]

    def quantity(self, column: str, unit: str, signed: bool = False) -> float | None:
        """The value in `unit`, which is also assumed unless the heading or the cell has one."""
        heading = self.table.fields.get(column)
        if heading is None:
            return None
        if heading.unit:  # A bad unit is the heading's fault, and is reported there once.
            try:
                convert(1.0, heading.unit, unit)
            except InputError as error:
                self.ok = False
                fault, lines = error.problems[0], self.table.mapping(f"{column} ({unit})", heading)
                self.table.fail(heading, fault.cause, f"{fault.remedy} {lines}")
                return None
        else:
            self.table.explain(heading, unit=unit)
        value = self.parse(column, lambda cell: self.table.quantity(cell, heading.unit, unit))
        if value is not None and value < 0 and not signed:
            self.fail(column, f"'{self.text(column)}' is negative.", "Give a value of 0 or more.")
            return None
        return value


_FOOTNOTE = re.compile(r"[*†‡#¹²³⁴(\[<]|(notes?|sources?)\b|[a-z\d][.)]? |\S+ \S+ \S+")
_NOTE_START = re.compile(r"(?P<word>(?:notes?|sources?) ?:)|[*#] |[†‡]", re.IGNORECASE)
_TOTAL = re.compile(
    r"(?:.*\s)?(?:sub-?)?totals?:?(?:\s*\(.*\))?|sum:?|all (?:sources|equipment)"
    r"|(?:grand |sub-?)?totals?[ ,:-]+"
    r"(?:of |all |annual |emissions|sources|equipment|tpy|year|\d|\().*"
)


def sort_rows(table: "Table") -> None:
    """Fill the table's `rows`, `totals` and `lone`."""
    grid, layout, first = table.grid, table.layout, table.headings.last_row + 1
    if grid.origin in ("features", "frame") and not layout.open_ended:
        table.rows = [Row(table, at) for at in range(first, len(grid.rows)) if grid.rows[at]]
        return
    named = {heading.column for heading in table.headings.all if heading.text}
    named |= {heading.column for heading in (*table.fields.values(), *table.others)}
    if table.ignores_others or table.entry.heading_rows == 0:
        named |= {heading.column for heading in table.headings.all}
    named |= {heading.column for heading in (*table.columns.ignored, *table.columns.filters)}
    labels = [table.fields[name].column for name in layout.needs[0] if name in table.fields]
    is_list = bool(table.columns.supplied) and sum(bool(h.text) for h in table.headings.all) == 1
    heading_rows = grid.rows[table.headings.first_row : first]
    for index, cells in enumerate(grid.rows[first:], first):
        filled = [column for column, cell in enumerate(cells) if cell is not None]
        if cells in heading_rows or all(is_nothing(cells[column]) for column in filled):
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


def is_footnote(text: str) -> bool:
    return bool(_FOOTNOTE.match(name_key(text)))


def _is_value(table: "Table", text: str, column: int) -> bool:
    """Whether text that stands alone in its row is data that has lost its name."""
    is_known = any(heading.column == column for heading in table.fields.values())
    return looks_numeric(text) or (is_known and not is_footnote(text))


def _check_strays(row: Row, strays: Sequence[int], last_named: int) -> None:
    table = row.table
    if table.grid.origin == "text" and strays[-1] > last_named:
        row.fail(
            None,
            "The row has more cells than there are headings.",
            f"Put double quotes round a value that contains '{table.grid.delimiter}', "
            "or give the extra column a heading.",
        )
    elif any(row.cells[column] in ("x", "X") for column in strays):
        row.fail(None, "An X stands in a column with no heading.", "Move it, or delete it.")
    else:
        for column in (at for at in strays if at and looks_numeric(row.cells[at])):
            table.assume_once(
                table.where(),
                f"Column {column_letters(column)} has numbers but no heading, and is not used.",
                "Name it by its letter under 'columns', or leave it out. "
                + str(table.paste(ignore=[table.headings.all[column]])),
                about=column,
            )


def _is_total(cell: Any) -> bool:
    if not isinstance(cell, str) or len(cell) > 100:
        return False
    lower = cell.lower()
    return ("total" in lower or lower.startswith(("sum", "all"))) and bool(
        _TOTAL.fullmatch(name_key(cell))
    )


def _is_split_note(lead: str, cells: Sequence[Any]) -> bool:
    """A footnote that a separator has cut into several cells."""
    start = _NOTE_START.match(lead)
    return start is not None and bool(start["word"] or not any(map(looks_numeric, cells)))


_REMARK_HEADING = re.compile(
    r"(foot)?notes?|comments?|remarks?|description|references?|citation|basis|label|f?id|objectid"
    r"|no|row|item|index|wkt|geometry|unnamed\d+"
)


@dataclass(eq=False)
class Table:
    """`rows` hold the data that counts, out of `all_rows`.

    `totals` and `lone` rows, such as footnotes, are set apart. `fields` are the columns that the
    layout knows, and `others` the rest, but for those that the entry's options dispose of.
    `grid` is the part of the `whole` one that lies in the entry's range.
    """

    grid: Grid
    whole: Grid
    layout: TableLayout
    entry: TableEntry
    headings: Headings
    columns: Columns
    reading: Reading
    readings: Readings
    decimal: str | None
    rows: list[Row] = field(default_factory=list)
    all_rows: list[Row] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    lone: list[Row] = field(default_factory=list)
    _assumed: Repeats = field(default_factory=Repeats)
    _said: set[Hashable] = field(default_factory=set)

    @cached_property
    def fields(self) -> dict[str, Heading]:
        return self.columns.fields

    @cached_property
    def others(self) -> list[Heading]:
        return self.columns.others

    @cached_property
    def problems(self) -> Problems:
        return self.readings.problems

    @cached_property
    def faults(self) -> ColumnFaults:
        return ColumnFaults(self.problems)

    def where(self, heading: Heading | None = None) -> str:
        if heading and heading.supplied:
            return f"{self.grid.name}, '{heading.text}' in its option 'values'"
        if heading is None or self.headings.last_row < self.headings.first_row:
            return self.grid.where(self.headings.first_row)
        return self.grid.where(self.headings.last_row, heading.column, heading.text)

    @cached_property
    def titles(self) -> list[list[Any]]:
        """The rows above the headings; with a range, as far up as the figures of another table."""
        above = self.whole.rows[: self.headings.first_row]
        if self.entry.range:
            words = takewhile(lambda cells: not any(map(looks_numeric, cells)), reversed(above))
            return list(words)[::-1]
        return above

    @cached_property
    def captions(self) -> list[list[Any]]:
        """The rows that may say something about the whole table."""
        return [*self.titles, *(row.cells for row in (*self.lone, *self.totals))]

    @property
    def ignores_others(self) -> bool:
        return OTHERS in self.entry.ignore

    @property
    def unread(self) -> list[Heading]:
        """The headings that nothing has used so far, though they may hold data."""
        headings = (heading for heading in self.headings.all if heading.text)
        return [
            heading
            for heading in headings
            if not self.reading.columns[heading.column].is_used
            and (heading.key in ("id", "no", "label") or not self.is_remark(heading))
        ]

    def number(self, cell: Any) -> float:
        return self._parse_text(cell) if isinstance(cell, str) else parse_number(cell)

    def figure(self, cell: Any) -> float | None:
        try:
            return None if cell is None else self.number(cell)
        except InputError:
            return None

    def quantity(self, cell: Any, heading_unit: str | None, unit: str) -> float:
        cell, own_unit = split_amount(cell)
        value, given = self.number(cell), own_unit or heading_unit
        if isinstance(value, Percent):
            return convert(value, "", unit)
        return convert(value, given, unit) if given else value

    def column(self, heading: Heading) -> list[Any]:
        """The filled cells of a column."""
        cells = (row.cells[heading.column] for row in self.rows if heading.column < len(row.cells))
        return [cell for cell in cells if cell is not None and not is_nothing(cell)]

    def is_remark(self, heading: Heading) -> bool:
        is_plain = heading.text != "NO" and not heading.declared
        is_field = heading in self.fields.values()  # A source's id is no remark.
        return is_plain and not is_field and bool(_REMARK_HEADING.fullmatch(heading.key))

    def paste(
        self,
        columns: Mapping[str, Heading] | None = None,
        ignore: Iterable[Heading] | str = (),
        **options: Any,
    ) -> Fix:
        """The end of a remedy: the lines of project.toml that give the table these options."""
        headings = self.headings.all
        if ignore:
            names = (
                [ignore] if isinstance(ignore, str) else [reference_to(h, headings) for h in ignore]
            )
            options["ignore"] = OTHERS if names == [OTHERS] else names
        if columns:
            options["columns"] = {ours: reference_to(h, headings) for ours, h in columns.items()}
        return lines_to_paste(self.entry, self.layout, options)

    def paste_range(self, before: int) -> Fix:
        """The lines that end the table above the row with this index."""
        above = (row.index for row in (*self.all_rows, *self.totals) if row.index < before)
        return self.paste(
            range=self.range_of(self.headings.first_row, max(above, default=before - 1))
        )

    def range_of(self, first: int, last: int) -> str:
        """The option for the rows with these indexes, in the columns that the table has now."""
        numbers = CellRange.numbers_of(self.grid)
        left, _, right = re.sub(r"[\d$ ]", "", self.entry.range or "").partition(":")
        return f"{left}{numbers[first]}:{right}{numbers[last]}"

    def mapping(self, ours: str, heading: Heading) -> Fix:
        return self.paste(columns={ours: heading})

    def lookalikes(self, wanted: Container[str]) -> dict[str, Heading]:
        """For fields that the table lacks, the unread columns whose headings have their signs."""
        unread = [h for h in self.unread if h in self.others and self.column(h)]
        found: dict[str, Heading] = {}
        for name, signs in self.layout.signs.items():
            fitting = [h for h in unread if re.search(signs, h.key) and h not in found.values()]
            if fitting and name in wanted and name not in self.fields:
                found[name] = min(fitting, key=lambda heading: len(heading.key))
        return found

    def offer(self, ours: str) -> str:
        """The end of a remedy for a column that is lacking: the unread headings, and a mapping."""
        alike = self.lookalikes(self.layout.numeric)
        if alike and (ours in alike or ours == "type"):
            texts = join_names([heading.text for heading in self.unread], 12)
            question = (
                f"Did you mean '{ours}' where it says '{alike[ours].text}'? "
                if ours in alike
                else ""
            )
            return f"{question}These headings are not read: {texts}. {self.paste(alike)}"
        return offer_for([ours], self.unread, self.headings.all, self.layout, self.entry)

    def fail(
        self, column: Column, cause: str, remedy: str, where: str = "", **details: Unpack[Details]
    ) -> None:
        """A fault of a whole column. If the table lacks it, the unread headings are offered."""
        heading = self.fields.get(column) if isinstance(column, str) else column
        if isinstance(column, str) and heading is None:
            if self.was_said((column, "is missing")):
                return
            remedy = f"{remedy} {self.offer(column)}" if self.unread else remedy
        self.problems.error(where or self.where(heading), cause, remedy, **details)

    def assume_once(self, where: str, cause: str, remedy: str, **details: Unpack[Details]) -> None:
        """An assumption that many cells may raise, made at the first on its topic."""
        if self._assumed.add(assumption := Assumption(where, cause, remedy, **details)):
            self.problems.add([assumption])

    def explain(
        self, column: Column, meaning: str | None = None, unit: str | None = None, remark: str = ""
    ) -> None:
        """Record that a column is used, as what, and in which unit."""
        heading = self.fields.get(column) if isinstance(column, str) else column
        if heading is None:
            return
        record = self._record(heading)
        if not record.is_used:
            record.is_used, record.meaning, record.unit = True, heading.name, heading.unit or ""
            self._doubt_hidden(heading)
            self.readings.report_unused(self.grid.name)
        record.meaning, record.unit = meaning or record.meaning, unit or record.unit
        if remark not in record.meaning:
            record.meaning += f"; {remark}"

    def release(self, name: str, why: str = NOT_USED) -> None:
        """Give up a field whose column turns out to hold something else."""
        if heading := self.fields.pop(name, None):
            self.set_aside(heading, why)

    def set_aside(self, heading: Heading, why: str) -> None:
        """Record why a column is not used, with no message."""
        record = self._record(heading)
        record.is_used, record.meaning, record.unit = False, why, ""

    def leave_out(self, row: Row, why: str) -> None:
        self.reading.left_out.setdefault(why, []).append(row.number_shown)

    def ignore(self, headings: Iterable[Heading], check_spelling: bool = True) -> None:
        """Columns that are not used. One that looks like a misspelt heading is an error."""
        spared = {*self.fields, *self.layout.lenient}
        absent = [name for name in self.layout.spellings if check_spelling and name not in spared]
        for heading in list(headings):
            if heading.declared:
                self.problems.absorb(unknown_name(heading, self.layout, self.where(heading)))
            elif self.is_remark(heading):
                self.set_aside(heading, "a remark")
            elif self.ignores_others:
                self.set_aside(heading, IGNORED)
                self.others[:] = [other for other in self.others if other != heading]
            elif match := closest(heading.name, absent, cutoff=0.8):
                self.problems.error(
                    self.where(heading),
                    f"'{heading.text}' is not a known column.",
                    f"Did you mean '{match}'? If not, list it under 'ignore'. "
                    + str(self.mapping(match, heading)),
                )
            elif not self.column(heading):
                self.set_aside(heading, "empty")
            elif self.grid.origin != "features" or self.layout.unused_matter:
                self.reading.unused.append(heading.column)
        self.readings.report_unused(self.grid.name)

    def warn_of_lone_rows(self) -> None:
        for row in self.lone:
            text = next(cell_text(cell) for cell in row.cells if cell is not None)
            if not is_footnote(text):
                self.problems.warn(
                    row.where(),
                    f"The row holds only '{text}', and was skipped as a heading or note.",
                    "If it is data, fill in its other cells.",
                )

    def was_said(self, topic: Hashable) -> bool:
        """False the first time that it is asked of a topic."""
        was_said = topic in self._said
        self._said.add(topic)
        return was_said

    def _record(self, heading: Heading) -> ColumnReading:
        if heading.column not in self.reading.columns:
            value = cell_text(self.columns.supplied.get(heading))
            self.reading.columns[heading.column] = (
                ColumnReading("", f"{heading.text} = {value}")
                if heading.supplied
                else ColumnReading(column_letters(heading.column), heading.label)
            )
        return self.reading.columns[heading.column]

    def word_unused(self, columns: Sequence[int]) -> Problem:
        headings = [self.headings.all[column] for column in columns]
        names = join_names([f"'{heading.text}'" for heading in headings], 12)
        kind = Assumption if self.layout.unused_matter else Problem
        return kind(
            self.where(headings[0]),
            f"The columns {names} are not used."
            if headings[1:]
            else f"The column {names} is not used.",
            "Under 'columns', name any that should be read, and leave out the rest. "
            + str(self.paste(ignore=OTHERS if len(headings) > 5 else headings)),
        )

    def _doubt_hidden(self, heading: Heading) -> None:
        is_settled = heading.declared or self.entry.hidden or heading in self.columns.filters
        if heading.column in self.grid.hidden_columns and not is_settled:
            self.problems.assume(
                self.where(heading),
                f"The column '{heading.text}' is hidden, and is read.",
                f'Set hidden = "read", or leave it out. {self.paste(ignore=[heading])}',
            )

    @cached_property
    def _parse_text(self) -> Callable[[str], float]:
        return lru_cache(4096)(lambda text: parse_number(text, self._mark, self.grid.delimiter))

    @cached_property
    def _mark(self) -> str | None:
        numeric = [self.fields[name] for name in self.layout.numeric if name in self.fields]
        numeric += [h for h in self.others if self.layout.open_ended and not self.is_remark(h)]
        cells = {row.raw(heading) for heading in numeric for row in self.all_rows}
        texts = (split_amount(cell)[0] for cell in cells if isinstance(cell, str))
        return self.decimal or decimal_mark(texts, self.grid.delimiter)
