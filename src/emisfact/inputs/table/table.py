"""A table that has been read: its columns and rows, with a place for every message.

The code for each kind of table takes its values from a `Row`, and reports faults through the `Row`
or the `Table`.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import takewhile
from typing import Any, TypeVar, Unpack

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats
from emisfact.common.fixes import BLANK, Blank, Option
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
    NAME_FIELDS,
    REPEATABLE,
    ColumnRoles,
    headings_named,
    offer_for,
    unknown_name,
)
from emisfact.inputs.table.fixes import TableFixes
from emisfact.inputs.table.headings import UNKNOWN_UNIT, Heading, HeadingRows, TableLayout
from emisfact.inputs.table.settings import OTHERS, TableEntry

_MOST_APART = 3  # More faults than this of one topic in one column become one error.
T = TypeVar("T")
Column = str | Heading  # A text is the name of a field.
# The units to offer for a quantity, by its unit in SI.
USUAL_UNITS = {
    "m": ["m", "ft", "in"],
    "K": ["K", "C", "F"],
    "m/s": ["m/s", "ft/s"],
    "m3/s": ["m3/s", "m3/hr", "acfm"],
}
_UNIT_LABELS = {"ton/yr": "ton/yr (2,000 lb)", "tonne/yr": "tonne/yr (1,000 kg)"}
# Other people's tables have these, and cannot always be edited, so a setting may answer them.
_CELL_FAULTS = {
    *("not-a-number", "not-a-year", "missing-value", "negative-value"),
    *("total-as-pollutant", "unusable-pollutant-name"),
}
_PART_OF_LIMIT = {"limit": 1.0, "half": 0.5, "zero": 0.0}
_FOOTNOTE = re.compile(r"[*†‡#¹²³⁴(\[<]|(notes?|sources?)\b|[a-z\d][.)]? |\S+ \S+ \S+")
_DESCRIPTION_HEADING = re.compile(
    r"(source|src|unit|emissionunit|equipment|emitter|process|stack)?desc(r|ription|riptio)?"
)
_REMARK_HEADING = re.compile(
    r"(foot)?notes?|comments?|remarks?|description|references?|citation|basis|label|f?id|objectid"
    r"|no|row|item|index|wkt|geometry|shape(area|leng(th)?)|unnamed\d+"
)


@dataclass(eq=False)
class Table:
    """The columns and rows of one table, as `read_table` returns them.

    `rows` are the rows of data that count, and `all_rows` include those that the options leave out.
    The `totals` are set apart, and so are the `lone` rows, which hold only a section's name or a
    footnote. `unchosen_totals` are those of the totals that `where` or `where_not` leaves out.

    `fields` are the columns that the layout knows, and `others` those that neither it nor the
    options account for. `grid` is the part of the `whole` grid that lies in the option `range`.
    `copies` are the rows that the option `repeats` drops. `recognised` are the pollutants that are
    read by their headings alone. `reading` is the record that `check` shows.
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
    unchosen_totals: set["Row"] = field(default_factory=set)
    lone: list["Row"] = field(default_factory=list)
    copies: list["Row"] = field(default_factory=list)
    recognised: dict[str, Heading] = field(default_factory=dict)
    _texts: dict[int, list[str]] = field(default_factory=dict)
    _cell_questions: dict[tuple[int, str], Fix] = field(default_factory=dict)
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
        if heading and heading.parts:
            return self.where(heading.parts[0])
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
    def name_field(self) -> str:
        """The field that names the rows."""
        return next(name for name in self.layout.needs[0] if name in self.fields)

    @property
    def used(self) -> list[Heading]:
        """The columns that are read so far."""
        return [h for h in (*self.fields.values(), *self.others) if self._column_reading(h).is_used]

    @property
    def unused(self) -> list[Heading]:
        """The headings that nothing has used so far, even if they are ignored."""
        return [h for h in self.headings.all if h.text and not self._column_reading(h).is_used]

    @property
    def unread(self) -> list[Heading]:
        """The unused headings that may hold data."""
        return [h for h in self.unused if h.key in ("id", "no", "label") or not self.is_remark(h)]

    @cached_property
    def repeated_rows(self) -> list[list["Row"]]:
        """Each list of rows that agree in all their names, and in all other text that is read."""
        names = [heading for name, heading in self.fields.items() if name in self.layout.text]
        alike: dict[tuple[str, ...], list[Row]] = {}
        for row in (*self.rows, *self.copies):
            key = tuple(name_key(cell_text(row.raw(heading))) for heading in names)
            alike.setdefault(key, []).append(row)
        return [rows for rows in alike.values() if rows[1:]]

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
        shown = (h for h in self.others if h.column not in self.grid.hidden_columns)
        found = next((h for h in shown if _DESCRIPTION_HEADING.fullmatch(h.key)), None)
        if found and not found.declared:
            self.explain(found, "description")
        return found

    def texts(self, heading: Heading) -> list[str]:
        """Return the different values of a column, in the rows that count and their copies."""
        if heading.column not in self._texts:
            cells = (row.raw(heading) for row in (*self.rows, *self.copies))
            texts = dict.fromkeys(map(cell_text, cells))
            self._texts[heading.column] = [t for t in texts if t and not is_no_value_mark(t)]
        return self._texts[heading.column]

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

    def option(
        self,
        label: str,
        columns: Mapping[str, Heading] | None = None,
        ignore: Sequence[Heading] = (),
        blank: Blank | None = None,
        **options: Any,
    ) -> Option:
        """Return the answer that gives the table these options, and takes back those that clash.

        `columns` maps our names, which may have a unit, to headings.
        """
        reference, columns = self.fixes.reference, dict(columns or {})
        if self.ignores_others and not all(map(self._field_of, columns)):
            # Naming one pollutant would otherwise leave out the rest.
            taken = {heading.column for heading in (*columns.values(), *ignore)}
            columns |= {name: h for name, h in self.recognised.items() if h.column not in taken}
        named: dict[str, str | None] = dict.fromkeys(self._clashes(columns, ignore))
        values: dict[str, Any] = {}
        for ours, heading in columns.items():
            if heading.supplied:
                values |= {heading.text: None, ours: self.columns.supplied[heading]}
            else:
                named[ours] = reference(heading)
        values |= {heading.text: None for heading in ignore if heading.supplied}
        ignored = [reference(part) for heading in ignore for part in heading.in_file]
        changes = {"columns": named, "values": values, "ignore": ignored}
        return Option(label, {key: own for key, own in changes.items() if own} | options, blank)

    def leaving_out(self, heading: Heading, why: str) -> Option:
        """Return the answer that ignores a column. Its label shows the column's values."""
        return self.option(f"{why}: leave out {self.fixes.shown(heading)}", ignore=[heading])

    def ask_about_cell(self, heading: Heading, text: str) -> Fix | None:
        """Return the question of what a faulty cell means. Its remedy says only to correct it."""
        if heading.parts:
            return None
        if (heading.column, text) not in self._cell_questions:
            column = self.fixes.reference(heading)
            excluded = {column: [*self.entry.where_not.get(column, ()), text]}
            options = [
                Option("A mistake: correct the file", {}),
                Option("The rows that have it do not count", {"where_not": excluded}),
            ]
            is_word = text and not any(map(str.isdigit, text))
            if is_word and self._field_of(heading.name) not in self.layout.text:
                marks = [*self.entry.no_value, text]
                options.append(Option("No value, as a dash does", {"no_value": marks}))
            shown = f"'{text}'" if text else "a blank"
            fix = self.ask(f"What does {shown} in '{heading.text}' mean?", *options)
            self._cell_questions[heading.column, text] = replace(fix, instructions="")
        return self._cell_questions[heading.column, text]

    def ask_value(self, name: str, *values: Any, prompt: str = "", question: str = "") -> Fix:
        """Return the question of which value all rows have in a column that the table lacks."""
        options = [Option(str(value), {"values": {name: value}}) for value in values]
        what = Blank(prompt or f"the {name}")
        other = Option(
            "Another value" if values else "The same in all", {"values": {name: BLANK}}, what
        )
        return self.ask(question or f"What is the {name} of the rows?", *options, other)

    @cached_property
    def less_than_question(self) -> Fix:
        labels = {"limit": "Its limit", "half": "Half of its limit", "zero": "Zero"}
        options = (self.option(label, less_than=value) for value, label in labels.items())
        return self.ask("What does an amount such as <0.01 count as?", *options)

    def ask_unit(self, name: str, heading: Heading, units: Iterable[str], *more: Option) -> Fix:
        """Return the question of which unit a column is in. `name` is ours for the column."""
        options = self.unit_options({name: heading}, units)
        return self.ask(f"Which unit is {self.fixes.shown(heading)} in?", *options, *more)

    def unit_options(self, columns: Mapping[str, Heading], units: Iterable[str]) -> list[Option]:
        """Return an option that gives these columns each unit, and one with a blank for another."""

        def option(label: str, unit: str, blank: Blank | None = None) -> Option:
            named = {f"{name} ({unit})": heading for name, heading in columns.items()}
            return self.option(label, named, blank=blank)

        options = [option(_UNIT_LABELS.get(unit, unit), unit) for unit in dict.fromkeys(units)]
        return [*options, option("A unit that you name", BLANK, Blank("the unit"))]

    def _field_of(self, ours: str) -> str | None:
        return self.layout.field_named(self.layout.split_unit(ours)[0])

    def _clashes(self, columns: Mapping[str, Heading], ignore: Sequence[Heading]) -> Iterator[str]:
        """Yield the keys under the option `columns` that these new ones replace."""
        fields = set(map(self._field_of, columns)) - {None, REPEATABLE}
        ignored = {heading.column for heading in ignore}
        renamed = {heading.column for heading in columns.values()}
        for ours, theirs in self.entry.columns.items():
            found = headings_named(theirs, self.headings.all) if isinstance(theirs, str) else []
            own, field_name = {heading.column for heading in found}, self._field_of(ours)
            # One column may give two names, such as the id and the group.
            is_name = field_name in NAME_FIELDS
            if field_name in fields or own & ignored or (own & renamed and not is_name):
                yield ours

    @property
    def range_from_headings(self) -> str:
        """The option `range` that starts at the headings, and ends where it does now."""
        left, _, end = (self.entry.range or "").partition(":")
        first = CellRange.numbers_of(self.grid)[self.headings.first_row]
        return f"{re.sub(r'[^A-Za-z]', '', left) or 'A'}{first}{':' * bool(end)}{end}"

    def range_above(self, index: int) -> str:
        """Return the option `range` that ends the table above the row with this index."""
        above = (row.index for row in (*self.all_rows, *self.totals) if row.index < index)
        return self.range_of(self.headings.first_row, max(above, default=index - 1))

    def range_of(self, first: int, last: int) -> str:
        """Return the option `range` for the rows with these indexes, in the present columns."""
        numbers = CellRange.numbers_of(self.grid)
        left, _, right = re.sub(r"[\d$ ]", "", self.entry.range or "").partition(":")
        return f"{left}{numbers[first]}:{right}{numbers[last]}"

    def offer(self, *names: str) -> Fix:
        """Return the question of which column holds a missing field, or one of its substitutes."""
        return offer_for(names, self.unread, self.fixes)

    def ask_if_field(self, name: str, heading: Heading, question: str = "") -> Fix:
        """Return the question of whether an unread column is this field, or is to be ignored."""
        return self.ask(
            question or f"Is {self.fixes.shown(heading)} the {name}?",
            self.option("Yes", {name: heading}),
            self.leaving_out(heading, "No"),
        )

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
            if self.unread and not details.get("fix"):
                details["fix"] = offer = self.offer(
                    column, *self.layout.substitutes.get(column, ())
                )
                remedy = f"{remedy} {offer}"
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
            self.readings.report_used(self.grid.name, record)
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
        if heading.column in self.reading.unused:
            self.readings.report_unused(self.grid.name)

    def leave_out(self, row: "Row", why: str) -> None:
        """Record why a row does not count. The caller takes it out of `rows`."""
        self.reading.left_out.setdefault(why, []).append(row.number_shown)

    def ignore(self, headings: Iterable[Heading], check_spelling: bool = True) -> None:
        """Record that these columns are not used. One that looks misspelt is an error."""
        spared = {*self.fields, *self.layout.lenient}
        absent = [name for name in self.layout.spellings if check_spelling and name not in spared]
        for heading in list(headings):
            if heading.declared:
                self.problems.absorb(unknown_name(heading, self.fixes, self.where(heading)))
            elif self._column_reading(heading).meaning != NOT_USED:
                continue
            elif self.is_remark(heading) and (self.ignores_others or not self._matters(heading)):
                self.set_aside(heading, "a remark")
            elif self.ignores_others:
                self.set_aside(heading, IGNORED)
                self.others[:] = [other for other in self.others if other != heading]
            elif not self.is_remark(heading) and (match := closest(heading.name, absent, 0.8)):
                fix = self.ask_if_field(match, heading)
                self.problems.error(
                    self.where(heading),
                    f"'{heading.text}' is not a known column.",
                    str(fix),
                    code="misspelt-column",
                    about=heading.text,
                    fix=fix,
                )
            elif not self.texts(heading):
                self.set_aside(heading, "empty")
            elif self.grid.origin != "features" or self._matters(heading):
                self.reading.unused.append(heading.column)
        self.readings.report_unused(self.grid.name)

    def _matters(self, heading: Heading) -> bool:
        """Return whether an unread column could change a number."""
        unread = self.reading.unread
        return bool(unread and self.texts(heading) and unread.reason(heading.column))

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
                else ColumnReading(
                    "" if heading.parts else column_letters(heading.column), heading.label
                )
            )
        return self.reading.columns[heading.column]

    def _warn_if_hidden(self, heading: Heading) -> None:
        is_settled = heading.declared or self.entry.hidden or heading in self.columns.selecting
        if heading.column in self.grid.hidden_columns and not is_settled:
            fix = self.ask(
                f"Does {self.fixes.shown(heading)} count?",
                self.option("Yes, as do all hidden rows and columns", hidden="read"),
                self.leaving_out(heading, "No"),
            )
            self.problems.assume(
                self.where(heading),
                f"The column '{heading.text}' is hidden, and is read.",
                str(fix),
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
            heading = heading.in_file[0]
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
            if heading and details["code"] in _CELL_FAULTS and not table.layout.unused_matter:
                details["fix"] = table.ask_about_cell(heading, cell_text(self.raw(heading)))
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
        if isinstance(cell, str):  # NA may be a name.
            return (
                None
                if cell in NO_VALUE_MARKS and not (cell == "NA" and column in NAME_FIELDS)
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
            fix = table.less_than_question
            table.assume_once(
                self.where(heading),
                f"'{self.text(heading)}' is read as {bound}. So is any other amount that is given "
                "only as small: as its limit, or as 0 where it has none.",
                str(fix),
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
                usual = USUAL_UNITS.get(unit, [unit] if unit else [])
                unread = self.table.leaving_out(heading, "It is something else")
                fault, fix = error.problems[0], self.table.ask_unit(column, heading, usual, unread)
                is_open = heading.unit == UNKNOWN_UNIT
                self.table.fail(
                    heading,
                    "The column's unit is not stated." if is_open else fault.cause,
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
