"""A table that has been read: its columns and rows, with a place for every message.

The code for each kind of table takes its values from a `Row`, and reports faults through the `Row`
or the `Table`.
"""

import re
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import takewhile
from typing import Any, TypeVar, Unpack

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats
from emisfact.common.fixes import Blank, Option
from emisfact.common.messages import (
    Assumption,
    Details,
    Fix,
    InputError,
    Problem,
    Problems,
    Repeat,
    Repeats,
    closest,
    details_of,
    join_names,
)
from emisfact.common.names import name_key
from emisfact.common.units import convert
from emisfact.inputs.cells.numbers import (
    NO_VALUE_MARKS,
    decimal_mark,
    is_no_value_mark,
    looks_numeric,
    parse_number,
    split_number_and_unit,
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
from emisfact.inputs.formats.readings import (
    IGNORED,
    NOT_USED,
    ColumnReading,
    TableReading,
    TableReadings,
)
from emisfact.inputs.table.column_choice import (
    OTHERS,
    ColumnRoles,
    offer_for,
    reference_to,
    unknown_name,
)
from emisfact.inputs.table.fixes import TableFixes
from emisfact.inputs.table.headings import Heading, HeadingRows, TableLayout
from emisfact.inputs.table.settings import TableEntry

_MOST_APART = 3  # More faults than this of one topic in one column become one error.
T = TypeVar("T")
Column = str | Heading  # A text is the name of a field.
_NAME_FIELDS = ("emitter", "group", "id", "pollutant", "profile")  # In these, NA may be a name.
_PART_OF_LIMIT = {"limit": 1.0, "half": 0.5, "zero": 0.0}
_FOOTNOTE = re.compile(r"[*†‡#¹²³⁴(\[<]|(notes?|sources?)\b|[a-z\d][.)]? |\S+ \S+ \S+")
_DESCRIPTION_HEADING = re.compile(
    r"(source|src|unit|emissionunit|equipment|emitter|process|stack)?desc(r|ription|riptio)?"
)
_REMARK_HEADING = re.compile(
    r"(foot)?notes?|comments?|remarks?|description|references?|citation|basis|label|f?id|objectid"
    r"|no|row|item|index|wkt|geometry|unnamed\d+"
)


@dataclass(eq=False)
class Table:
    """The columns and rows of one table, as `read_table` returns them.

    `rows` are the rows of data that count, and `all_rows` include those that the options leave out.
    The `totals` are set apart, and so are the `lone` rows, which hold only a section's name or a
    footnote.

    `fields` are the columns that the layout knows, and `others` those that neither it nor the
    options account for. `grid` is the part of the `whole` grid that lies in the option `range`.
    `reading` is the record that `check` shows.
    """

    grid: Grid
    whole: Grid
    layout: TableLayout
    entry: TableEntry
    headings: HeadingRows
    columns: ColumnRoles
    reading: TableReading
    readings: TableReadings
    decimal: str | None
    rows: list["Row"] = field(default_factory=list)
    all_rows: list["Row"] = field(default_factory=list)
    totals: list["Row"] = field(default_factory=list)
    lone: list["Row"] = field(default_factory=list)
    _assumed: Repeats = field(default_factory=Repeats)
    _missing_columns: Repeats = field(default_factory=Repeats)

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
    def faults(self) -> "ColumnFaults":
        return ColumnFaults(self.problems)

    def where(self, heading: Heading | None = None) -> str:
        """Return the place of a heading, or of the row of headings, as a message names it."""
        if heading and heading.supplied:
            return f"{self.grid.name}, '{heading.text}' in its option 'values'"
        if heading is None or self.headings.last_row < self.headings.first_row:
            return self.grid.where(self.headings.first_row)
        return self.grid.where(self.headings.last_row, heading.column, heading.text)

    @cached_property
    def titles(self) -> list[list[Any]]:
        """The rows above the headings. With a range, they stop at the numbers of another table."""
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
        """Return a cell's number, read with the table's decimal mark, or raise `InputError`."""
        return self._parse_text(cell) if isinstance(cell, str) else parse_number(cell)

    def plain_numbers(self, texts: Any) -> Floats | None:
        """Return `number` of a whole array of texts at once, with NaN for "".

        This is only a fast way for plain numbers such as 12.5 or 1e-3. It returns None if any cell
        needs more care, and the caller then asks `number` for each.
        """
        if self.number_or_none("1.234") != 1.234:  # The point may separate thousands.
            return None
        with suppress(ValueError, TypeError):
            joined = "".join(texts.tolist())
            if joined.isascii() and "_" not in joined:  # Python alone would take 1_000.
                is_blank = texts == ""
                values = np.where(is_blank, "0", texts).astype(float)
                if (abs(values) <= limits.MAGNITUDE).all():
                    return np.where(is_blank, np.nan, values)
        return None

    def number_or_none(self, cell: Any) -> float | None:
        try:
            return None if cell is None else self.number(cell)
        except InputError:
            return None

    def quantity(self, cell: Any, heading_unit: str | None, unit: str) -> float:
        """Return a cell's value in `unit`. A unit in the cell comes before the heading's."""
        cell, own_unit = split_number_and_unit(cell)
        value, given = self.number(cell), own_unit or heading_unit
        if isinstance(value, Percent):
            return convert(value, "", unit)
        return convert(value, given, unit) if given else value

    def column(self, heading: Heading) -> list[Any]:
        """Return the filled cells of a column, in the rows that count."""
        cells = (row.cells[heading.column] for row in self.rows if heading.column < len(row.cells))
        return [cell for cell in cells if cell is not None and not is_no_value_mark(cell)]

    @cached_property
    def description_column(self) -> Heading | None:
        """The column that says in words what each row is. Nothing but a report reads it."""
        found = next((h for h in self.others if _DESCRIPTION_HEADING.fullmatch(h.key)), None)
        if found and not found.declared:
            self.explain(found, "description")
        return found

    def is_remark(self, heading: Heading) -> bool:
        """Return whether a column holds notes or row numbers. "NO" in capitals is a pollutant."""
        is_plain = heading.text != "NO" and not heading.declared
        is_field = heading in self.fields.values()  # A source's id is no remark.
        return is_plain and not is_field and bool(_REMARK_HEADING.fullmatch(heading.key))

    @cached_property
    def fixes(self) -> TableFixes:
        return TableFixes(self.entry, self.layout, self.grid, self.headings)

    def ask(self, question: str, *options: Option) -> Fix:
        """Return the fix that only the user can choose. Its text can end a remedy."""
        return self.fixes.choice(question, options)

    def paste(
        self,
        columns: Mapping[str, Heading] | None = None,
        ignore: Iterable[Heading] | str = (),
        **options: Any,
    ) -> Fix:
        """Return the fix of these options, which must be right whatever the user meant."""
        return self.fixes.sure(self.option("", columns, ignore, **options).settings)

    def option(
        self,
        label: str,
        columns: Mapping[str, Heading] | None = None,
        ignore: Iterable[Heading] | str = (),
        blank: Blank | None = None,
        **options: Any,
    ) -> Option:
        """Return the answer that gives the table these options.

        `columns` maps our names to headings. `ignore` holds headings, or is "others".
        """
        headings = self.headings.all
        if ignore:
            names = (
                [ignore] if isinstance(ignore, str) else [reference_to(h, headings) for h in ignore]
            )
            options["ignore"] = OTHERS if names == [OTHERS] else names
        if columns:
            options["columns"] = {ours: reference_to(h, headings) for ours, h in columns.items()}
        return Option(label, options, blank)

    def paste_range(self, before: int) -> Fix:
        """Return the fix that ends the table above the row with this index."""
        above = (row.index for row in (*self.all_rows, *self.totals) if row.index < before)
        return self.paste(
            range=self.range_of(self.headings.first_row, max(above, default=before - 1))
        )

    def range_of(self, first: int, last: int) -> str:
        """Return the option `range` for the rows with these indexes, in the present columns."""
        numbers = CellRange.numbers_of(self.grid)
        left, _, right = re.sub(r"[\d$ ]", "", self.entry.range or "").partition(":")
        return f"{left}{numbers[first]}:{right}{numbers[last]}"

    def mapping(self, ours: str, heading: Heading) -> Fix:
        """Return the fix that reads a column as `ours`, which may have a unit: "height (ft)"."""
        return self.paste(columns={ours: heading})

    def lookalikes(self, wanted: Container[str]) -> dict[str, Heading]:
        """Return, for each wanted field that is missing, an unread column that has its signs."""
        unread = [h for h in self.unread if h in self.others and self.column(h)]
        found: dict[str, Heading] = {}
        for name, signs in self.layout.signs.items():
            fitting = [h for h in unread if re.search(signs, h.key) and h not in found.values()]
            if fitting and name in wanted and name not in self.fields:
                found[name] = min(fitting, key=lambda heading: len(heading.key))
        return found

    def offer(self, ours: str) -> Fix:
        """Return the fix for a missing column. Its text lists the unread headings, and maps one."""
        alike = self.lookalikes(self.layout.numeric)
        if alike and (ours in alike or ours == "type"):
            texts = join_names([heading.text for heading in self.unread], 12)
            question = (
                f"Did you mean '{ours}' where it says '{alike[ours].text}'? "
                if ours in alike
                else ""
            )
            words = f"{question}These headings are not read: {texts}."
            return self.paste(alike).introduced_by(words)
        return offer_for([ours], self.unread, self.fixes)

    def fail(
        self, column: Column, cause: str, remedy: str, where: str = "", **details: Unpack[Details]
    ) -> None:
        """Report a fault of a whole column. If that is missing, offer the unread headings."""
        heading = self.fields.get(column) if isinstance(column, str) else column
        if isinstance(column, str) and heading is None:
            # A missing column is reported once, whichever faults follow from it.
            missing = Problem(where, cause, code="missing-column", about=column)
            if not self._missing_columns.add(missing):
                return
            if self.unread:
                offer = self.offer(column)
                remedy = f"{remedy} {offer}"
                details["fix"] = offer
        self.problems.error(where or self.where(heading), cause, remedy, **details)

    def assume_once(self, where: str, cause: str, remedy: str, **details: Unpack[Details]) -> None:
        """Make an assumption that many cells may raise, but only for the first on its topic."""
        if self._assumed.add(assumption := Assumption(where, cause, remedy, **details)):
            self.problems.add([assumption])

    def explain(
        self, column: Column, meaning: str | None = None, unit: str | None = None, remark: str = ""
    ) -> None:
        """Record that a column is used, as what, and in which unit."""
        heading = self.fields.get(column) if isinstance(column, str) else column
        if heading is None:
            return
        record = self._column_reading(heading)
        if not record.is_used:
            record.is_used, record.meaning, record.unit = True, heading.name, heading.unit or ""
            self._warn_if_hidden(heading)
            self.readings.report_unused(self.grid.name)
        record.meaning, record.unit = meaning or record.meaning, unit or record.unit
        if remark not in record.meaning:
            record.meaning += f"; {remark}"

    def drop_field(self, name: str, why: str = NOT_USED) -> None:
        """Stop reading a field, whose column turns out to hold something else."""
        if heading := self.fields.pop(name, None):
            self.set_aside(heading, why)

    def set_aside(self, heading: Heading, why: str) -> None:
        """Record why a column is not used, with no message."""
        record = self._column_reading(heading)
        record.is_used, record.meaning, record.unit = False, why, ""

    def leave_out(self, row: "Row", why: str) -> None:
        """Record why a row does not count. The caller takes it out of `rows`."""
        self.reading.left_out.setdefault(why, []).append(row.number_shown)

    def ignore(self, headings: Iterable[Heading], check_spelling: bool = True) -> None:
        """Record that these columns are not used. One that looks misspelt is an error."""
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
                fix = self.mapping(match, heading)
                self.problems.error(
                    self.where(heading),
                    f"'{heading.text}' is not a known column.",
                    f"Did you mean '{match}'? If not, list it under 'ignore'. {fix}",
                    code="misspelt-column",
                    about=heading.text,
                    fix=fix,
                )
            elif not self.column(heading):
                self.set_aside(heading, "empty")
            elif self.grid.origin != "features" or self.layout.unused_matter:
                self.reading.unused.append(heading.column)
        self.readings.report_unused(self.grid.name)

    def warn_of_lone_rows(self) -> None:
        """Warn of each row that was skipped for holding only a text, unless it is a footnote."""
        for row in self.lone:
            if not is_footnote(row.first_text):
                self.problems.warn(
                    row.where(),
                    f"The row holds only '{row.first_text}', and was skipped as a heading or note.",
                    "If it is data, fill in its other cells.",
                    code="skipped-row",
                )

    def _column_reading(self, heading: Heading) -> ColumnReading:
        if heading.column not in self.reading.columns:
            value = cell_text(self.columns.supplied.get(heading))
            self.reading.columns[heading.column] = (
                ColumnReading("", f"{heading.text} = {value}")
                if heading.supplied
                else ColumnReading(column_letters(heading.column), heading.label)
            )
        return self.reading.columns[heading.column]

    def unused_columns_message(self, columns: Sequence[int]) -> Problem:
        """Return the note or assumption that the columns with these indexes are not used."""
        headings = [self.headings.all[column] for column in columns]
        names = join_names([f"'{heading.text}'" for heading in headings], 12)
        fix = self.paste(ignore=OTHERS if len(headings) > 5 else headings)
        message_type = Assumption if self.layout.unused_matter else Problem
        return message_type(
            self.where(headings[0]),
            f"The columns {names} are not used."
            if headings[1:]
            else f"The column {names} is not used.",
            f"Under 'columns', name any that should be read, and leave out the rest. {fix}",
            code="unused-columns",
            fix=fix,
        )

    def _warn_if_hidden(self, heading: Heading) -> None:
        is_settled = heading.declared or self.entry.hidden or heading in self.columns.filters
        if heading.column in self.grid.hidden_columns and not is_settled:
            fix = self.paste(ignore=[heading])
            self.problems.assume(
                self.where(heading),
                f"The column '{heading.text}' is hidden, and is read.",
                f'Set hidden = "read", or leave it out. {fix}',
                code="hidden-column",
                about=heading.text,
                fix=fix,
            )

    @cached_property
    def _parse_text(self) -> Callable[[str], float]:
        return lru_cache(4096)(
            lambda text: parse_number(text, self._decimal_mark, self.grid.delimiter)
        )

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that [inputs] states, or else the one that the table's numbers show."""
        numeric = [self.fields[name] for name in self.layout.numeric if name in self.fields]
        numeric += [h for h in self.others if self.layout.open_ended and not self.is_remark(h)]
        cells = {row.raw(heading) for heading in numeric for row in self.all_rows}
        texts = (split_number_and_unit(cell)[0] for cell in cells if isinstance(cell, str))
        return self.decimal or decimal_mark(texts, self.grid.delimiter)


class Row:
    """One row of a table, at `index` in its grid.

    A method that reads a cell returns None for a blank. For a faulty cell it reports the fault,
    sets `ok` to False and returns None too, so that one run finds all the faults of a table.
    """

    __slots__ = ("cells", "index", "ok", "table")

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index, self.cells, self.ok = table, index, table.grid.rows[index], True

    def _heading(self, column: Column | None) -> Heading | None:
        return self.table.fields.get(column) if isinstance(column, str) else column

    def where(self, column: Column | None = None) -> str:
        """Return the place of the row, or of one of its cells, as a message names it."""
        heading = self._heading(column)
        if heading and heading.supplied:
            return self.table.where(heading)
        if heading:
            return self.table.grid.where(self.index, heading.column, heading.text)
        return self.table.grid.where(self.index)

    def fail(
        self, column: Column | None, cause: str, remedy: str, **details: Unpack[Details]
    ) -> None:
        """Report a fault of a cell, or of the whole row. Like faults become one error."""
        self.ok = False
        table, heading = self.table, self._heading(column)
        if column is not None and (heading is None or heading.supplied):
            table.fail(column, cause, remedy, self.where(column), **details)
        else:
            problem = Problem(self.where(column), cause, remedy, "error", **details)
            table.faults.add(heading, self.number_shown, problem, len(table.rows))

    @property
    def number_shown(self) -> int:
        """The row's number as the user sees it."""
        return self.table.grid.row_numbers[self.index]

    @property
    def first_text(self) -> str:
        """The text of the first cell that is filled."""
        return next(cell_text(cell) for cell in self.cells if cell is not None)

    def raw(self, column: Column) -> Any:
        """Return the cell as it was typed, even if that is a dash."""
        heading = self.table.fields.get(column) if isinstance(column, str) else column
        if heading is None or heading.column >= len(self.cells):
            return None
        return self.cells[heading.column]

    def put(self, heading: Heading, cell: Any) -> None:
        """Fill a cell of this row, but not of the grid, which other tables may share."""
        self.cells = [*self.cells, *[None] * (heading.column + 1 - len(self.cells))]
        self.cells[heading.column] = cell

    def cell(self, column: Column) -> Any:
        """Return the cell, or None if it is blank, unreadable, or a dash or N/A."""
        cell = self.raw(column)
        if isinstance(cell, str):
            return (
                None
                if cell in NO_VALUE_MARKS and not (cell == "NA" and column in _NAME_FIELDS)
                else cell
            )
        if isinstance(cell, Unreadable):
            self.fail(column, cell.cause, cell.remedy, code=cell.code, about=cell.about)
            return None
        return cell

    def require(self, *columns: str) -> bool:
        """Return whether all these cells are filled, and report those that are not."""
        missing = [column for column in columns if self.cell(column) is None]
        if self.ok:
            for column in missing:
                self.fail(
                    column,
                    f"'{column}' is missing.",
                    "Fill it in, or delete the row.",
                    code="missing-value",
                )
        return not missing

    def text(self, column: Column) -> str:
        cell = self.cell(column)
        return "" if cell is None else cell_text(cell)

    @property
    def description(self) -> str:
        """The text of the table's column of descriptions, without any marks of footnotes."""
        heading = self.table.description_column
        cell = heading and self.raw(heading)
        is_text = isinstance(cell, str) and cell not in NO_VALUE_MARKS
        return " ".join(str(cell).rstrip("*†‡¹²³⁴").split()) if is_text else ""

    def parse(self, column: Column, parser: Callable[[Any], T]) -> T | None:
        """Return what `parser` makes of a filled cell. Its `InputError` is reported there."""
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
                    self.fail(column, problem.cause, problem.remedy, **details_of(problem))
            return None

    def number(self, column: Column, signed: bool = False) -> float | None:
        """Return the cell's number, which may be negative only if `signed`."""
        value = self.parse(column, self.table.number)
        if value is not None and value < 0 and not signed:
            self.fail(
                column,
                f"The value {value:g} is negative.",
                "Give a value of 0 or more.",
                code="negative-value",
            )
            return None
        return value

    def number_or_none(self, column: Column) -> float | None:
        """Return the cell's number, or None if it is not one. Nothing is reported."""
        return self.table.number_or_none(self.raw(column))

    def amount(self, column: Column) -> float | None:
        """Return a number that will be added to others, so it may not be a merged cell or a %."""
        heading, cell = self._heading(column), self.cell(column)
        if heading and isinstance(cell, str) and (bound := upper_bound(cell)) is not None:
            return self._less_than(heading, bound)
        value = self.number(column)
        if isinstance(value, Percent):
            self.fail(
                column,
                f"'{value:.0%}' is a percentage, not an amount.",
                "Give a plain number.",
                code="percentage-as-amount",
            )
            return None
        if value and heading and (self.index, heading.column) in self.table.grid.merged:
            self.fail(
                column,
                "The cell is merged with the one above, so its amount could count once or twice.",
                "Unmerge it, and give each row its own amount.",
                code="merged-amount",
            )
            return None
        return value

    def _less_than(self, heading: Heading, bound: str) -> float | None:
        """Return the amount for a cell such as <0.01 or "negligible", by the option `less_than`."""
        table = self.table
        if not table.entry.less_than:
            fix = table.paste(less_than="limit")
            table.assume_once(
                self.where(heading),
                f"'{self.text(heading)}' is read as {bound}. So is any other amount that is given "
                "only as small: as its limit, or as 0 where it has none.",
                f'Choose "limit", "half" or "zero". {fix}',
                code="less-than-amount",
                fix=fix,
            )
        limit = self.parse(heading, lambda _: abs(table.number(bound)))
        return limit and limit * _PART_OF_LIMIT[table.entry.less_than or "limit"]

    def quantity(self, column: str, unit: str, signed: bool = False) -> float | None:
        """Return the value in `unit`, which is assumed if neither heading nor cell has one."""
        heading = self.table.fields.get(column)
        if heading is None:
            return None
        if heading.unit:  # A bad unit is the heading's fault, and is reported there once.
            try:
                convert(1.0, heading.unit, unit)
            except InputError as error:
                self.ok = False
                fault, fix = error.problems[0], self.table.mapping(f"{column} ({unit})", heading)
                self.table.fail(
                    heading,
                    fault.cause,
                    f"{fault.remedy} {fix}",
                    code=fault.code,
                    about=fault.about,
                    fix=fix,
                )
                return None
        else:
            self.table.explain(heading, unit=unit)
        value = self.parse(column, lambda cell: self.table.quantity(cell, heading.unit, unit))
        if value is not None and value < 0 and not signed:
            self.fail(
                column,
                f"'{self.text(column)}' is negative.",
                "Give a value of 0 or more.",
                code="negative-value",
            )
            return None
        return value


@dataclass
class _LikeFaults:
    """The faults of one topic in one column. `reported` are the errors that now stand for them."""

    first: Problem
    repeats: Repeats = field(default_factory=lambda: Repeats(_likewise))
    rows: set[int] = field(default_factory=set)
    reported: list[Problem] = field(default_factory=list)
    are_identical: bool = True


def _likewise(repeat: Repeat) -> str:
    unnamed = repeat.others - len(repeat.labels)
    rows = ", ".join(repeat.labels) + (f" and {unnamed:,} more" if unnamed else "")
    return f"Likewise in {'rows' if repeat.others > 1 else 'row'} {rows}."


@dataclass
class ColumnFaults:
    """Reports a fault that runs down a column as one error, and not as one for each row.

    Faults of one topic become one if they are identical, are many, or fill the column. Otherwise
    they stay apart, so that each of a few typing errors is shown with its own cell.
    """

    problems: Problems
    _like_faults: dict[Hashable, _LikeFaults] = field(default_factory=dict)

    def add(self, column: Hashable, row_number: int, problem: Problem, row_count: int) -> None:
        """Report a fault. Those of whole rows, with no `column`, are joined only if identical."""
        key = problem.cause if column is None else (column, problem.topic)
        like = self._like_faults.setdefault(key, _LikeFaults(problem))
        is_identical = problem.cause == like.first.cause
        if row_number not in like.rows:
            like.rows.add(row_number)
            like.repeats.add(problem, label=str(row_number))
        elif is_identical or len(like.rows) > 1:
            return
        like.are_identical &= is_identical
        count = len(like.rows)
        if count > 1 and (like.are_identical or count > _MOST_APART or count == row_count):
            for earlier in like.reported:
                self.problems.errors.pop(earlier, None)
            like.reported.clear()
            (problem,) = like.repeats
        like.reported.append(problem)
        self.problems.errors[problem] = None


def is_footnote(text: str) -> bool:
    """Return whether a text starts with a footnote mark, or reads like a sentence."""
    return bool(_FOOTNOTE.match(name_key(text)))
