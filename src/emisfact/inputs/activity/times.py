"""What the cells of one row of the activity table say about time."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from emisfact.common.messages import InputError, bad_input
from emisfact.common.names import name_key
from emisfact.core.time.calendar import MONTHS
from emisfact.core.time.schedule import MINUTES_PER_DAY, Spans
from emisfact.inputs.activity.time_columns import TimeColumns
from emisfact.inputs.cells import dates as timing
from emisfact.inputs.cells.clock_ranges import parse_clock_range, parse_hours_ending
from emisfact.inputs.cells.dates import MONTH, check_order, may_be_month_and_year, parse_bound
from emisfact.inputs.cells.numbers import is_nothing, split_amount
from emisfact.inputs.cells.schedule_phrases import (
    MEASURES,
    Amount,
    Combined,
    Phrase,
    When,
    amount,
    combine,
    parse_phrase,
)
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

T = TypeVar("T")

FIGURES = {f"{noun}_per_{period}": (noun, period) for noun, period in MEASURES}
# From the coarsest to the finest, each with what its cells are about.
_TOPICS = {
    "date_range": "months",
    "months": "months",
    "days": "days",
    "hours": "hours",
    "schedule": None,
}
# Beside the usual columns, these may hold mere remarks, such as a season that is "Peak".
OPTIONAL = ("date_range", "schedule", *FIGURES)
_NUMERIC_SEASON = re.compile(r"(\d\d?)/\d\d? ?- ?(\d\d?)/\d\d?")
_MARKED = frozenset(("x", "1", "y", "yes", "true", "✓", "✔", "×"))
_UNMARKED = frozenset(("", "0", "n", "no", "false"))


@dataclass(frozen=True)
class Figure:
    """An amount of work that a row states, and the field in which it does."""

    amount: Amount
    field: str


@dataclass(frozen=True)
class Times:
    shifts: Sequence[When]
    figures: Sequence[Figure]


@dataclass(frozen=True)
class TimeReader:
    """`has_usual_columns` is whether any column but the optional ones can say when."""

    table: Table
    marks: TimeColumns
    day_first: bool | None
    has_usual_columns: bool
    _known: dict[str, Times] = field(default_factory=dict)

    def read(self, row: Row) -> Times:
        """Rows that differ only in their names are read once, unless they raise a message."""
        names = {h.column for n, h in self.table.fields.items() if n in ("emitter", "group")}
        key = repr([cell for column, cell in enumerate(row.cells) if column not in names])
        if key in self._known:
            return self._known[key]
        messages = len(self.table.problems.warnings)
        times = self._read(row)
        if row.ok and len(self.table.problems.warnings) == messages:
            self._known[key] = times
        return times

    def _read(self, row: Row) -> Times:
        marked = self._marked(row)
        phrases = {name: found for name in _TOPICS if (found := self._phrase(row, name))}
        figures = [
            Figure(stated, name)
            for name, phrase in phrases.items()
            for stated in phrase.shifts[0].amounts
        ]
        figures += [
            Figure(stated, name)
            for name in FIGURES
            if (stated := self._parse(row, name, partial(self._figure, name)))
        ]
        parts = [
            marked,
            When(months=row.parse("month_number", _month_number)),
            When(spans=row.parse("hours_ending", parse_hours_ending)),
            When(spans=self._clock_columns(row, figures)),
            self._dates(row),
        ]
        try:
            shifts, doubt = self._combined(row, phrases, parts)
        except InputError as error:
            row.fail(None, error.problems[0].cause, error.problems[0].remedy)
            return Times([], figures)
        if doubt:
            self.table.problems.assume(row.where(), doubt, "Give each shift a row of its own.")
        return Times([replace(when, amounts=()) for when in shifts], figures)

    def _combined(self, row: Row, phrases: dict[str, Phrase], parts: Sequence[When]) -> Combined:
        """An optional cell gives way to the others, where it contradicts them."""
        try:
            shifts, doubt = combine(list(phrases.values()))
            for part in (part for part in parts if part != When()):
                shifts = [when & part for when in shifts]
        except InputError as error:
            name = next(filter(self._may_be_a_remark, phrases), None)
            if name is None:
                raise
            self._pass_over(row, name, error)
            return self._combined(row, {n: p for n, p in phrases.items() if n != name}, parts)
        return Combined(shifts, doubt)

    def _may_be_a_remark(self, name: str) -> bool:
        return name in OPTIONAL and self.has_usual_columns and not self.table.fields[name].declared

    def _pass_over(self, row: Row, name: str, error: InputError) -> None:
        heading = self.table.fields[name]
        self.table.assume_once(
            row.where(name),
            f"{error.problems[0].cause} Such cells of '{heading.text}' are not used.",
            f"Correct them, or leave the column out. {self.table.paste(ignore=[heading])}",
            about=(name, "unread"),
        )

    def _parse(self, row: Row, name: str, parser: Callable[[Any], T]) -> T | None:
        if _is_blank(row, name):
            return None
        if not self._may_be_a_remark(name):
            return row.parse(name, parser)
        try:
            return parser(row.raw(name))
        except InputError as error:
            self._pass_over(row, name, error)
            return None

    def _phrase(self, row: Row, name: str) -> Phrase | None:
        heading = self.table.fields.get(name)
        if heading is None:
            return None
        if name.removesuffix("s") in self.marks:
            if not _is_blank(row, name):
                self.table.assume_once(
                    row.where(name),
                    f"The {name} are those that are marked, and '{heading.text}' is not used.",
                    f"Leave out one of the two. {self.table.paste(ignore=[heading])}",
                    about=(name, "marks"),
                )
            return None
        if name == "months" and re.fullmatch(r"[1-9]|1[01]", row.text(name)):
            self._doubt_month_number(row, heading)
        elif name == "months" and re.fullmatch(
            rf"{MONTH} (?:[1-9]|1[0-2])", row.text(name).lower()
        ):
            cause = f"'{row.text(name)}' is read as two months, but it may be one day."
            remedy = "Name both months, or give the day as 'start' and 'end'."
            self.table.assume_once(row.where(name), cause, remedy, about="month and day")
        parser = partial(
            parse_phrase,
            topic=_TOPICS[name],
            heading_unit=heading.unit or "",
            day_first=self._order_of_season(row) if name == "months" else self.day_first,
        )
        return self._parse(row, name, parser)

    def _order_of_season(self, row: Row) -> bool | None:
        """Whether the day comes first. Under `months`, 4/1-10/1 is hardly a week in January."""
        text = row.text("months")
        season = _NUMERIC_SEASON.fullmatch(text)
        if not season or self.day_first is not None or timing.day_comes_first([text]) is not None:
            return self.day_first
        day_first = int(season[1]) == int(season[2])
        self.table.assume_once(
            row.where("months"),
            f"'{text}' is read with the {'day' if day_first else 'month'} first.",
            "Name the months, as in Apr 1 - Oct 1.",
            about="season",
        )
        return day_first

    def _doubt_month_number(self, row: Row, heading: Heading) -> None:
        number = int(row.text(heading))
        self.table.assume_once(
            row.where(heading),
            f"'{number}' is read as the month {MONTHS[number - 1]}, "
            "but it may be a count of months.",
            "Name the months, as in Mar-Nov, or say that the column holds their numbers. "
            + str(self.table.mapping("month_number", heading)),
            about="month number",
        )

    def _figure(self, name: str, cell: Any) -> Amount:
        return amount(self.table.number(split_amount(cell)[0]), *FIGURES[name])

    def _marked(self, row: Row) -> When:
        marked = {
            kind: frozenset(
                p for heading, ps in headings.items() if _is_marked(row, heading) for p in ps
            )
            for kind, headings in self.marks.items()
        }
        others = (name for name in self.table.fields if is_about_time(name))
        if not any(marked.values()) and all(_is_blank(row, name) for name in others):
            return When()
        for kind in (kind for kind, positions in marked.items() if not positions and row.ok):
            row.fail(
                None, f"No {kind} is marked in this row.", "Mark at least one, or clear the row."
            )
        spans = _marked_spans(marked["hour"]) if marked.get("hour") else None
        return When(months=marked.get("month"), days=marked.get("day"), spans=spans)

    def _clock_columns(self, row: Row, figures: Sequence[Figure]) -> Spans | None:
        """From a start to an end, or for so many hours a day."""
        first, last = clock_fields(row)
        if row.cell(first) is None and row.cell(last) is None:
            return None
        daily = next((f.amount for f in figures if f.amount[1:] == ("hours", "day")), None)
        is_counted = daily is not None and row.cell(last) is None
        if not (is_counted or row.require(first, last)):
            return None
        start = row.parse(first, timing.parse_clock)
        if start is None:
            return None
        if daily and is_counted:
            start %= MINUTES_PER_DAY
            return ((start, start + round(daily.value * 60)),) if daily.value else None
        return row.parse(last, lambda end: (parse_clock_range(row.cell(first), end),))

    def _dates(self, row: Row) -> When:
        if clock_fields(row)[0] == "start":
            return When()
        start, end = (
            row.parse(name, partial(parse_bound, is_end=name == "end", day_first=self.day_first))
            for name in ("start", "end")
        )
        if not (start or end):
            return When()
        row.parse("end", lambda _: check_order(start, end))
        for name, day in (("start", start), ("end", end)):
            if day and (doubt := self._doubt_of_date(row, name)):
                self.table.assume_once(
                    row.where(name), doubt[0].format(day), doubt[1], about="dates"
                )
        return When(dates=(start, end))

    def _doubt_of_date(self, row: Row, name: str) -> tuple[str, str] | None:
        """A cause, with a place for the date as it was read, and a remedy."""
        cell = row.cell(name)
        if may_be_month_and_year(cell):
            month, number = re.split("[-/]", name_key(cell))
            return (
                f"'{cell}' is read as {{}} of every year, but it may be a month and its year.",
                f"Write '{int(number)} {month.title()}' for the day, "
                f"or '{month.title()} 20{number}' for the month; likewise in the other cells.",
            )
        if isinstance(cell, dt.datetime) and cell.time() != dt.time():
            return (
                "The whole of {} is worked, though the cell has a time of day.",
                "Give the date alone. Clock times go under 'hours'.",
            )
        is_in_sheet = self.table.grid.origin == "sheet" and name == "end"
        bounds = (row.cell("start"), cell)
        if is_in_sheet and all(isinstance(day, dt.date) and day.day == 1 for day in bounds):
            return (
                "The work ends on {}. A spreadsheet also stores a whole month as its first day.",
                f"Type the month's last day, or the text '{cell:%Y-%m-%d} if the 1st is meant.",
            )
        return None


def is_about_time(field: str) -> bool:
    return field not in ("emitter", "group", "phase", "weather", "weight", *OPTIONAL)


def clock_fields(row: Row) -> tuple[str, str]:
    """`start` and `end` hold dates, unless their cells are clock times."""
    if timing.is_clock(row.cell("start")) or timing.is_clock(row.cell("end")):
        return "start", "end"
    return "start_time", "end_time"


def is_dash(row: Row, name: str) -> bool:
    """Or N/A: something was typed, though it holds no value."""
    return row.raw(name) is not None and _is_blank(row, name)


def _is_blank(row: Row, name: str) -> bool:
    return row.raw(name) is None or is_nothing(row.raw(name))


def _month_number(cell: Any) -> frozenset[int]:
    text = cell_text(cell)
    if not re.fullmatch(r"0?[1-9]|1[0-2]", text):
        raise bad_input(f"'{text}' is not the number of a month.", "Give 1 to 12.")
    return frozenset([int(text) - 1])


def _is_marked(row: Row, heading: Heading) -> bool:
    mark = row.text(heading).casefold()
    if mark not in _MARKED and mark not in _UNMARKED:
        row.fail(
            heading,
            f"'{mark}' is not a mark.",
            "Write X or leave it blank; weights go in a profile.",
        )
    return mark in _MARKED


def _marked_spans(hours: frozenset[int]) -> Spans:
    starts = sorted(hour for hour in hours if hour - 1 not in hours)
    ends = sorted(hour + 1 for hour in hours if hour + 1 not in hours)
    return tuple((start * 60, end * 60) for start, end in zip(starts, ends, strict=True))
