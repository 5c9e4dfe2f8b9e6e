"""What the cells of one row of the activity table say about time."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from emisfact.common.fixes import Option
from emisfact.common.messages import InputError, bad_input, details_of
from emisfact.common.names import name_key
from emisfact.core.time.calendar import MONTHS
from emisfact.core.time.schedule import MINUTES_PER_DAY, Spans
from emisfact.inputs.activity.time_columns import TimeColumns
from emisfact.inputs.cells.clock_ranges import parse_clock_range, parse_hours_ending
from emisfact.inputs.cells.dates import (
    MONTH,
    DateBound,
    check_date_order,
    day_comes_first,
    is_clock,
    may_be_month_and_year,
    parse_clock,
    parse_date_bound,
)
from emisfact.inputs.cells.numbers import is_no_value_mark, split_number_and_unit
from emisfact.inputs.cells.schedule_phrases import (
    RowShifts,
    SchedulePhrase,
    ShiftTimes,
    combine_phrases,
    parse_phrase,
)
from emisfact.inputs.cells.working_time import MEASURES, WorkingTime, working_time_in_column
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

T = TypeVar("T")

# The columns that say how much is worked, such as hours_per_day, each with its unit and period.
WORKING_TIME_FIELDS = {f"{unit}_per_{period}": (unit, period) for unit, period in MEASURES}
# The columns that limit the hours within a schedule, each with its period.
LIMIT_FIELDS = {"max_hours_per_day": "day", "max_hours_per_year": "year"}
# The columns that hold phrases, from the coarsest to the finest, and what each speaks of.
_TOPICS = {
    "date_range": "months",
    "months": "months",
    "days": "days",
    "hours": "hours",
    "schedule": None,
}
# Beside the usual columns, these may hold mere remarks, such as a season that is "Peak".
OPTIONAL_FIELDS = ("date_range", "schedule", *WORKING_TIME_FIELDS)
_NUMERIC_SEASON = re.compile(r"(\d\d?)/\d\d? ?- ?(\d\d?)/\d\d?")
_MARKED = frozenset(("x", "1", "y", "yes", "true", "✓", "✔", "×"))
_UNMARKED = frozenset(("", "0", "n", "no", "false"))
_UNMARKED_CODES = {"month": "no-month-marked", "day": "no-day-marked", "hour": "no-hour-marked"}


@dataclass(frozen=True)
class WorkingTimeCell:
    """A total such as 8 hours a day that a row states, and the `field` in which it does."""

    working_time: WorkingTime
    field: str


@dataclass(frozen=True)
class RowTimes:
    """When a row works, and the `totals` that it gives for how much it works."""

    shifts: Sequence[ShiftTimes]
    totals: Sequence[WorkingTimeCell]


@dataclass(frozen=True)
class RowTimeReader:
    """Reads the times in the rows of one activity table.

    `marks` are its columns of X marks, and `day_first` is the order of its dates, if they show it.
    `has_usual_columns` is True if any column but the `OPTIONAL_FIELDS` can say when.
    """

    table: Table
    marks: TimeColumns
    day_first: bool | None
    has_usual_columns: bool
    _cache: dict[str, RowTimes] = field(default_factory=dict)

    def read(self, row: Row) -> RowTimes:
        """Return a row's times, and report its faults.

        Rows that differ only in their emitter and group are read once, unless they raise a message.
        """
        fields = self.table.fields
        names = {fields[name].column for name in ("emitter", "group") if name in fields}
        key = repr([cell for column, cell in enumerate(row.cells) if column not in names])
        if key in self._cache:
            return self._cache[key]
        messages = len(self.table.problems.warnings)
        times = self._read(row)
        if row.ok and len(self.table.problems.warnings) == messages:
            self._cache[key] = times
        return times

    def _read(self, row: Row) -> RowTimes:
        marked = self._read_marks(row)
        phrases = {name: found for name in _TOPICS if (found := self._read_phrase(row, name))}
        totals = [
            WorkingTimeCell(stated, name)
            for name, phrase in phrases.items()
            for stated in phrase.shifts[0].working_times
        ]
        totals += [
            WorkingTimeCell(stated, name)
            for name in WORKING_TIME_FIELDS
            if (stated := self._parse(row, name, partial(read_working_time, self.table, name)))
        ]
        if ending := row.parse("hours_ending", _parse_hours_ending):
            phrases["hours_ending"] = ending
        parts = [
            marked,
            ShiftTimes(months=row.parse("month_number", _parse_month_number)),
            ShiftTimes(spans=self._read_clock_columns(row, totals)),
            self._read_dates(row),
        ]
        try:
            shifts, assumption = self._combine(row, phrases, parts)
        except InputError as error:
            problem = error.problems[0]
            row.fail(None, problem.cause, problem.remedy, **details_of(problem))
            return RowTimes([], totals)
        if assumption:
            self.table.problems.add([replace(assumption, where=row.where())])
        return RowTimes([replace(shift, working_times=()) for shift in shifts], totals)

    def _combine(
        self, row: Row, phrases: dict[str, SchedulePhrase], parts: Sequence[ShiftTimes]
    ) -> RowShifts:
        """Return the shifts of all cells together, without an optional one that conflicts."""
        try:
            shifts, assumption = combine_phrases(list(phrases.values()))
            for part in parts:
                if part != ShiftTimes():
                    shifts = [shift & part for shift in shifts]
        except InputError as error:
            name = next(filter(self._may_be_a_remark, phrases), None)
            if name is None:
                raise
            self._assume_unused(row, name, error)
            rest = {other: phrase for other, phrase in phrases.items() if other != name}
            return self._combine(row, rest, parts)
        return RowShifts(shifts, assumption)

    def _may_be_a_remark(self, name: str) -> bool:
        return (
            name in OPTIONAL_FIELDS
            and self.has_usual_columns
            and not self.table.fields[name].declared
        )

    def _assume_unused(self, row: Row, name: str, error: InputError) -> None:
        heading = self.table.fields[name]
        correct = Option("Yes: correct the cells", {})
        fix = self.table.ask("Do they matter?", correct, self.table.leaving_out(heading, "No"))
        self.table.assume_once(
            row.where(name),
            f"{error.problems[0].cause} Such cells of '{heading.text}' are not used.",
            str(fix),
            code="schedule-cells-not-used",
            about=name,
            fix=fix,
        )

    def _parse(self, row: Row, name: str, parser: Callable[[Any], T]) -> T | None:
        """Return a parsed cell, or None. A fault in what may be a remark is only an assumption."""
        if _is_blank(row, name):
            return None
        if not self._may_be_a_remark(name):
            return row.parse(name, parser)
        try:
            return parser(row.raw(name))
        except InputError as error:
            self._assume_unused(row, name, error)
            return None

    def _read_phrase(self, row: Row, name: str) -> SchedulePhrase | None:
        heading = self.table.fields.get(name)
        if heading is None:
            return None
        if name.removesuffix("s") in self.marks:
            if not _is_blank(row, name):
                other = Option("The column: delete the columns of marks", {})
                marks = self.table.leaving_out(heading, "The marks")
                fix = self.table.ask("Which is right?", marks, other)
                self.table.assume_once(
                    row.where(name),
                    f"The {name} are those that are marked, and '{heading.text}' is not used.",
                    str(fix),
                    code="marks-override-column",
                    about=name,
                    fix=fix,
                )
            return None
        if name == "months" and re.fullmatch(r"[1-9]|1[01]", row.text(name)):
            self._assume_month_number(row, heading)
        elif name == "months" and re.fullmatch(
            rf"{MONTH} (?:[1-9]|1[0-2])", row.text(name).lower()
        ):
            cause = f"'{row.text(name)}' is read as two months, but it may be one day."
            remedy = "Name both months, or give the day as 'start' and 'end'."
            self.table.assume_once(row.where(name), cause, remedy, code="two-months-or-one-day")
        parser = partial(
            parse_phrase,
            topic=_TOPICS[name],
            heading_unit=heading.unit or "",
            day_first=self._day_first_in_season(row) if name == "months" else self.day_first,
        )
        return self._parse(row, name, parser)

    def _day_first_in_season(self, row: Row) -> bool | None:
        """Return whether the day comes first in the dates under `months`.

        Where nothing shows the order, the longer season is taken: 4/1-10/1 is hardly a week in
        January.
        """
        text = row.text("months")
        season = _NUMERIC_SEASON.fullmatch(text)
        if not season or self.day_first is not None or day_comes_first([text]) is not None:
            return self.day_first
        day_first = int(season[1]) == int(season[2])
        self.table.assume_once(
            row.where("months"),
            f"'{text}' is read with the {'day' if day_first else 'month'} first.",
            "Name the months, as in Apr 1 - Oct 1.",
            code="season-order-assumed",
        )
        return day_first

    def _assume_month_number(self, row: Row, heading: Heading) -> None:
        number = int(row.text(heading))
        fix = self.table.ask(
            f"What does {self.table.fixes.shown(heading)} hold?",
            self.table.option(
                "The numbers of months, from 1 for January", {"month_number": heading}
            ),
            Option("Counts of months: name the months instead, as in Mar-Nov", {}),
        )
        self.table.assume_once(
            row.where(heading),
            f"'{number}' is read as the month {MONTHS[number - 1]}, "
            "but it may be a count of months.",
            str(fix),
            code="month-number-or-count",
            fix=fix,
        )

    def _read_marks(self, row: Row) -> ShiftTimes:
        marked = {
            kind: frozenset(
                position
                for heading, positions in headings.items()
                if _is_marked(row, heading)
                for position in positions
            )
            for kind, headings in self.marks.items()
        }
        others = (name for name in self.table.fields if is_about_time(name))
        if not any(marked.values()) and all(_is_blank(row, name) for name in others):
            return ShiftTimes()
        for kind, positions in marked.items():
            if not positions and row.ok:
                row.fail(
                    None,
                    f"No {kind} is marked in this row.",
                    "Mark at least one, or clear the row.",
                    code=_UNMARKED_CODES[kind],
                )
        spans = _marked_spans(marked["hour"]) if marked.get("hour") else None
        return ShiftTimes(months=marked.get("month"), days=marked.get("day"), spans=spans)

    def _read_clock_columns(self, row: Row, totals: Sequence[WorkingTimeCell]) -> Spans | None:
        """Return the hours from a start time to an end time, or for so many hours a day."""
        first, last = clock_fields(row)
        if row.cell(first) is None and row.cell(last) is None:
            return None
        daily = next(
            (total.working_time for total in totals if total.working_time.is_hours_per_day), None
        )
        is_counted = daily is not None and row.cell(last) is None
        if not (is_counted or row.require(first, last)):
            return None
        start = row.parse(first, parse_clock)
        if start is None:
            return None
        if daily and is_counted:
            start %= MINUTES_PER_DAY
            return ((start, start + round(daily.value * 60)),) if daily.value else None
        return row.parse(last, lambda end: (parse_clock_range(row.cell(first), end),))

    def _read_dates(self, row: Row) -> ShiftTimes:
        if clock_fields(row)[0] == "start":
            return ShiftTimes()
        start, end = (
            row.parse(
                name, partial(parse_date_bound, is_end=name == "end", day_first=self.day_first)
            )
            for name in ("start", "end")
        )
        if not (start or end):
            return ShiftTimes()
        row.parse("end", lambda _: check_date_order(start, end))
        for name, day in (("start", start), ("end", end)):
            if day:
                self._assume_date(row, name, day)
        return ShiftTimes(dates=(start, end))

    def _assume_date(self, row: Row, name: str, day: DateBound) -> None:
        """Report the table's first start or end that may not mean the `day` it was read as."""
        cell = row.cell(name)
        is_end_in_sheet = self.table.grid.origin == "sheet" and name == "end"
        if may_be_month_and_year(cell):
            month, number = re.split("[-/]", name_key(cell))
            cause = f"'{cell}' is read as {day} of every year, but it may be a month and its year."
            remedy = (
                f"Write '{int(number)} {month.title()}' for the day, "
                f"or '{month.title()} 20{number}' for the month; likewise in the other cells."
            )
        elif isinstance(cell, dt.datetime) and cell.time() != dt.time():
            cause = f"The whole of {day} is worked, though the cell has a time of day."
            remedy = "Give the date alone. Clock times go under 'hours'."
        elif is_end_in_sheet and all(
            isinstance(bound, dt.date) and bound.day == 1 for bound in (row.cell("start"), cell)
        ):
            cause = (
                f"The work ends on {day}. A spreadsheet also stores a whole month as its first day."
            )
            remedy = f"Type the month's last day, or the text '{cell:%Y-%m-%d} if the 1st is meant."
        else:
            return
        self.table.assume_once(row.where(name), cause, remedy, code="doubtful-start-or-end")


def read_working_time(table: Table, field: str, cell: Any) -> WorkingTime:
    """Return the working time in a cell of one of the `WORKING_TIME_FIELDS` or `LIMIT_FIELDS`."""
    number, own_unit = split_number_and_unit(cell)
    unit, period = WORKING_TIME_FIELDS[field.removeprefix("max_")]
    heading_unit = table.fields[field].unit
    return working_time_in_column(table.number(number), unit, period, own_unit, heading_unit)


def is_about_time(field: str) -> bool:
    """Return True if the field is one of the usual columns that say when."""
    others = ("emitter", "group", "phase", "weather", "weight", *OPTIONAL_FIELDS, *LIMIT_FIELDS)
    return field not in others


def clock_fields(row: Row) -> tuple[str, str]:
    """Return the two fields that hold the row's clock times.

    `start` and `end` usually hold dates, but may hold these.
    """
    if is_clock(row.cell("start")) or is_clock(row.cell("end")):
        return "start", "end"
    return "start_time", "end_time"


def is_dash(row: Row, name: str) -> bool:
    """Return True if the cell holds a dash or N/A: something was typed, but no value."""
    return row.raw(name) is not None and _is_blank(row, name)


def _is_blank(row: Row, name: str) -> bool:
    return row.raw(name) is None or is_no_value_mark(row.raw(name))


def _parse_hours_ending(cell: Any) -> SchedulePhrase:
    spans = parse_hours_ending(cell)
    items = [ShiftTimes(spans=(span,)) for span in spans]
    return SchedulePhrase([ShiftTimes(spans=spans)], items, ";" in cell_text(cell))


def _parse_month_number(cell: Any) -> frozenset[int]:
    text = cell_text(cell)
    if not re.fullmatch(r"0?[1-9]|1[0-2]", text):
        raise bad_input(
            f"'{text}' is not the number of a month.", "Give 1 to 12.", code="not-a-month-number"
        )
    return frozenset([int(text) - 1])


def _is_marked(row: Row, heading: Heading) -> bool:
    mark = row.text(heading).casefold()
    if mark not in _MARKED and mark not in _UNMARKED:
        row.fail(
            heading,
            f"'{mark}' is not a mark.",
            "Write X or leave it blank; weights go in a profile.",
            code="not-a-mark",
        )
    return mark in _MARKED


def _marked_spans(hours: frozenset[int]) -> Spans:
    """Return each run of marked hours as a span, in minutes after midnight."""
    starts = sorted(hour for hour in hours if hour - 1 not in hours)
    ends = sorted(hour + 1 for hour in hours if hour + 1 not in hours)
    return tuple((start * 60, end * 60) for start, end in zip(starts, ends, strict=True))
