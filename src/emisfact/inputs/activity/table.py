"""The activity table: rows in the schedule language, or a grid of X marks.

It is read in two passes. The first takes each row as it was typed. The second fills what a row
leaves open, which depends on the emitter's other rows: a dash for Sunday's hours means closed only
if other days have hours.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from emisfact.common.fixes import Option
from emisfact.common.messages import Fix, InputError, bad_input, join_names
from emisfact.common.names import name_key
from emisfact.common.units import spellings
from emisfact.core.operations import HourLimits
from emisfact.core.time.calendar import DAYS
from emisfact.core.time.schedule import ALL_DAYS, ALL_HOURS, ALL_MONTHS, Shift
from emisfact.inputs.activity.profiles import Profiles
from emisfact.inputs.activity.time_columns import time_columns
from emisfact.inputs.activity.times import (
    LIMIT_FIELDS,
    OPTIONAL_FIELDS,
    WORKING_TIME_FIELDS,
    RowTimeReader,
    WorkingTimeCell,
    clock_fields,
    is_about_time,
    is_dash,
    read_working_time,
)
from emisfact.inputs.cells.clock_ranges import parse_hours
from emisfact.inputs.cells.dates import day_comes_first, parse_days, parse_months
from emisfact.inputs.cells.schedule_phrases import ShiftTimes, parse_phrase
from emisfact.inputs.cells.working_time import WorkingTime
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.table.headings import EMITTER_HEADINGS, GROUP_HEADINGS, TableLayout
from emisfact.inputs.table.optional_columns import release_if_left_out
from emisfact.inputs.table.table import Row, Table

_HOUR_FIELDS = ("hours", "hours_ending", "start_time", "end_time")
_WHAT_SAYS_WHEN = {
    "hours": "the hours, such as 07:00-15:00, or a start time",
    "days": "the days, such as Mon-Fri",
    "weeks": "the months or dates",
    "months": "the months, such as Mar-Nov",
}
# How headings such as "Hrs/Day" spell a unit and a period, best first.
_HEADING_WORDS = {
    "hours": spellings("hr", plurals=True, without=["hour"]),
    "days": spellings("day", plurals=True),
    "weeks": spellings("week", plurals=True, without=["week"]),
    "months": spellings("month", plurals=True, without=["month"]),
    "day": spellings("day"),
    "week": spellings("week"),
    "year": spellings("yr", without=["a", "annum"]),
}
_LIST_PARSERS = {"months": parse_months, "days": parse_days, "hours": parse_hours}
_WHEN_STARTED = "When does the work start?"
_SEASON = re.compile(r"\b(?:winter|spring|summer|fall|autumn)\b")


def _working_time_headings(unit: str, period: str) -> str:
    """Return the headings of one measure: Hours/Day, hr per day, Daily Hours and the like."""
    adjective = {"day": "daily", "week": "weekly", "year": "annual"}[period]
    forms = [
        f"{before} {unit_word} {per} {period_word}"
        for before in ("", "operating")
        for unit_word in _HEADING_WORDS[unit]
        for per in ("", "per")
        for period_word in _HEADING_WORDS[period]
        if len(unit_word + period_word) > 2
    ]
    return ", ".join([*forms, f"{adjective} {unit}", f"{adjective} operating {unit}"])


def _limit_headings(period: str) -> str:
    """Return the headings of a limit: Max Hours/Day, Maximum Annual Hours and the like."""
    forms = _working_time_headings("hours", period).split(", ")
    return ", ".join(f"{word} {form}" for word in ("max", "maximum") for form in forms)


LAYOUT = TableLayout(
    "activity",
    text={
        "emitter": f"{EMITTER_HEADINGS}, name",
        "group": GROUP_HEADINGS,
        "months": "month, season, seasons, active months, operating months, months of operation",
        "month_number": "",
        "date_range": "dates, operating season, operating period, operating dates, active season, "
        "active period, work season, season of operation, period of operation, dates of operation",
        "days": "day, days of week, day of week, days of the week, dow, weekdays, operating days, "
        "work days, working days, days of operation",
        "hours": "hour, hours of day, time, times, shift, operating hours, hours of operation, "
        "time of day, work hours, working hours",
        "hours_ending": "hour ending",
        "schedule": "operating schedule, work schedule",
        "start": "start date, first day, begin, from",
        "end": "end date, last day, finish, stop, to, until",
        "start_time": "begin time",
        "end_time": "finish time, stop time",
        "profile": "",
        "month_profile": "monthly profile",
        "day_profile": "weekly profile, weekday profile, week profile",
        "date_profile": "day of month profile",
        "hour_profile": "hourly profile, diurnal profile",
        "phase": "phase name, project phase, construction phase",
        "weather": "",
    },
    numeric={
        "weight": "relative rate, factor",
        **{name: _working_time_headings(*measure) for name, measure in WORKING_TIME_FIELDS.items()},
        **{name: _limit_headings(period) for name, period in LIMIT_FIELDS.items()},
    },
    needs=[["emitter", "group"]],
    open_ended=True,
    unused_matter=True,
    lenient=(*OPTIONAL_FIELDS, *LIMIT_FIELDS, "month_number", "date_profile", "phase", "weather"),
)


@dataclass(frozen=True)
class StatedWorkingTime:
    """A total that a row states, to be compared with its schedule once the calendar is known.

    `column` is the place of its heading. `remedy` and `fix` are for the message if the two differ.
    """

    working_time: WorkingTime
    column: str
    remedy: str
    fix: Fix | None = field(compare=False)


@dataclass(frozen=True)
class ActivityRow:
    """One shift of a row of the activity table. A row with paired lists gives several.

    `shift` is None for a row that says nothing about time, or has a fault. `season` is a word such
    as summer, if the months were given by one.
    """

    emitter: str
    group: str
    shift: Shift | None
    where: str
    ok: bool
    phase: str = ""
    weather: str = ""
    stated: tuple[StatedWorkingTime, ...] = ()
    season: str = ""
    limits: HourLimits = HourLimits()  # noqa: RUF009

    @property
    def only_limits(self) -> bool:
        """Whether it limits the hours that other rows give."""
        return self.limits != HourLimits() and not (self.shift or self.weather) and self.ok


@dataclass(frozen=True)
class _TypedRow:
    """A row as it was typed. `weighting` is a shift that holds only its weight and profiles."""

    row: Row
    times: Sequence[ShiftTimes]
    totals: Sequence[WorkingTimeCell]
    weighting: Shift

    @property
    def says_when(self) -> bool:
        return any(times != ShiftTimes() for times in self.times) or bool(self.weighting.profiles)

    def says(self, unit: str) -> bool:
        """Return True if the row says which hours, days, weeks or months are worked."""
        profiles = self.weighting.profiles
        if unit == "hours":
            return "hour" in profiles or any(times.spans is not None for times in self.times)
        if unit == "days":
            return "day" in profiles or any(times.days for times in self.times)
        return "month" in profiles or any(times.months or times.dates for times in self.times)

    def shifts(self) -> list[Shift]:
        """Return the row's shifts, with whatever it leaves open read as all."""
        return [
            replace(
                self.weighting,
                months=times.months or ALL_MONTHS,
                days=times.days or ALL_DAYS,
                spans=ALL_HOURS if times.spans is None else times.spans,
                start=times.dates and times.dates[0],
                end=times.dates and times.dates[1],
                light=times.light,
            )
            for times in self.times
        ]


def read_activity(table: Table, profiles: Profiles) -> list[ActivityRow]:
    """Return the table's shifts in order. Every row gives at least one entry, even with a fault."""
    release_if_left_out(table, *LIMIT_FIELDS)
    _report_unread_times(table)
    marks = time_columns(table)
    table.warn_of_lone_rows()
    if table.unread and not marks and table.fields.keys() <= {"emitter", "group", "weight"}:
        _fail_for_lack_of_times(table)
    dated = [name for name in ("start", "end", "date_range", "months") if name in table.fields]
    day_first = day_comes_first(cell for name in dated for cell in table.column(table.fields[name]))
    has_usual_columns = any(map(is_about_time, table.fields)) or bool(marks)
    reader = RowTimeReader(table, marks, day_first, has_usual_columns)
    typed_rows: list[tuple[_TypedRow, list[_TypedRow]]] = []
    by_name: dict[tuple[str, str], list[_TypedRow]] = {}
    for row in table.rows:
        names = name_key(row.text("emitter")), name_key(row.text("group"))
        if not any(names) and row.ok:
            _ask_for_emitter(row)
        times = reader.read(row)
        typed = _TypedRow(row, times.shifts, times.totals, _weighting(row, profiles))
        by_name.setdefault(names, []).append(typed)
        typed_rows.append((typed, by_name[names]))
    return [
        found for typed, same_names in typed_rows for found in _activity_rows(typed, same_names)
    ]


def _activity_rows(typed: _TypedRow, same_names: Sequence[_TypedRow]) -> Iterator[ActivityRow]:
    row = typed.row
    limits = _hour_limits(row)
    shifts = _complete_shifts(typed, same_names) if row.ok else []
    words = " ".join(cell_text(row.raw(name)) for name in ("months", "date_range", "schedule"))
    season = _SEASON.search(words.lower())
    for shift in shifts if shifts and row.ok else [None]:
        yield ActivityRow(
            # A faulty row with no name may be anyone's, so no emitter is said to lack one.
            row.text("emitter") or ("" if row.text("group") else "*"),
            row.text("group"),
            shift,
            row.where(),
            row.ok,
            phase=row.text("phase"),
            weather=row.text("weather"),
            stated=tuple(_stated_working_time(typed, total) for total in typed.totals),
            season=season[0] if season else "",
            limits=limits,
        )


def _hour_limits(row: Row) -> HourLimits:
    def parse(name: str, cell: Any) -> float:
        if not (hours := read_working_time(row.table, name, cell).value):
            raise bad_input(
                "A limit of 0 hours may mean no work, or no limit.",
                "Leave it blank for no limit. For no work, set the emitter's figures to 0.",
                code="zero-hour-limit",
            )
        return hours

    stated = {per: row.parse(name, partial(parse, name)) for name, per in LIMIT_FIELDS.items()}
    return HourLimits(**{f"per_{per}": hours for per, hours in stated.items() if hours})


def _stated_working_time(typed: _TypedRow, total: WorkingTimeCell) -> StatedWorkingTime:
    table = typed.row.table
    heading = table.fields[total.field]
    if total.working_time.is_hours_per_day and not typed.says("hours"):
        fix = table.ask_value("start_time", prompt="a time, as in 07:00", question=_WHEN_STARTED)
        remedy = str(fix)
    elif total.field in WORKING_TIME_FIELDS:
        figures = Option("The figures: make the schedule agree with them", {})
        fix = table.ask("Which is right?", figures, table.leaving_out(heading, "The schedule"))
        remedy = str(fix)
    else:
        fix, remedy = None, "Make them agree."
    return StatedWorkingTime(total.working_time, table.where(heading), remedy, fix)


def _weighting(row: Row, profiles: Profiles) -> Shift:
    """Return a shift that has the row's weight and profiles, and works at all times."""
    named = row.parse("profile", profiles.all_named) or {}
    for kind in ("month", "day", "date", "hour"):
        if profile := row.parse(f"{kind}_profile", partial(profiles.get, kind)):
            named[kind] = profile
    return Shift(
        weight=row.number("weight"),
        month_profile=named.get("month"),
        day_profile=named.get("day"),
        date_profile=named.get("date"),
        hour_profile=named.get("hour"),
    )


def _complete_shifts(typed: _TypedRow, others: Sequence[_TypedRow]) -> list[Shift]:
    """Return a row's shifts with its gaps filled, or none if it does not say when it works.

    `others` are all the rows of the same emitter and group.
    """
    # A total such as 8 hours a day is unplaced if nothing in the row says which hours those are.
    unplaced = [
        total
        for total in typed.totals
        if not (total.working_time.is_full or typed.says(total.working_time.unit))
    ]
    is_full_time = bool(typed.totals) and not unplaced
    if not (typed.says_when or is_full_time):
        is_idle = any(total.working_time.value == 0 for total in typed.totals)
        if unplaced and not is_idle and not any(other.says_when for other in others):
            _ask_when(typed.row, unplaced)
        return []
    if misplaced := [total for total in unplaced if total.field not in WORKING_TIME_FIELDS]:
        _ask_when(typed.row, misplaced)
    shifts = _shifts_with_blanks_read(typed, others)
    for total in unplaced:
        value = total.working_time.value
        if total.field == "days_per_week" and value in range(1, 7):
            shifts = [
                replace(shift, days=_assume_first_days(typed.row, int(value))) for shift in shifts
            ]
    return shifts


def _ask_when(row: Row, totals: Sequence[WorkingTimeCell]) -> None:
    """Fail a row that says how much is worked, but not when."""
    table = row.table
    units = dict.fromkeys(total.working_time.unit for total in totals)
    headings = dict.fromkeys(f"'{table.fields[total.field].text}'" for total in totals)
    remedy = f"Give {'; and '.join(_WHAT_SAYS_WHEN[unit] for unit in units)}."
    fix = None
    if not {"start_time", "start"} & table.fields.keys():
        if any(total.working_time.is_hours_per_day for total in totals):
            fix = table.ask_value(
                "start_time", prompt="a time, as in 07:00", question=_WHEN_STARTED
            )
        elif any(total.field == "days_per_week" for total in totals) and "days" not in table.fields:
            fix = table.ask_value("days", prompt="the days, as in Mon-Fri")
    remedy += f" They may be the same for all rows. {fix}" if fix else ""
    row.fail(
        totals[0].field,
        f"The row says how much is worked, under {join_names(list(headings))}, but not when.",
        remedy,
        code="working-time-without-times",
        fix=fix,
    )


def _assume_first_days(row: Row, count: int) -> frozenset[int]:
    """Return the first `count` days of the week, and report that they were assumed."""
    days = f"Mon-{DAYS[count - 1]}" if count > 1 else "Mon"
    table = row.table
    fix = (
        None
        if "days" in table.fields
        else table.ask_value("days", prompt="the days, as in Mon-Fri")
    )
    table.assume_once(
        row.where("days_per_week"),
        f"The days of the week are counted from Monday, so {count} are {days}.",
        f"Name them under 'days'. {fix or ''}".rstrip(),
        code="days-counted-from-monday",
        fix=fix,
    )
    return frozenset(range(count))


def _shifts_with_blanks_read(typed: _TypedRow, others: Sequence[_TypedRow]) -> list[Shift]:
    """Return the row's shifts, with each dash or blank read as closed or as all.

    A dash for the hours, or a total of 0 hours, means closed if the emitter has hours on other
    days.
    """
    row, shifts = typed.row, typed.shifts()
    if any(shift.is_closed for shift in shifts):
        return shifts
    dashed = [name for name in _HOUR_FIELDS if is_dash(row, name)]
    bounds = [name for name in ("start", "end") if is_dash(row, name)]
    if bounds and _has_clock_start(others):
        dashed += bounds
    working_times = [total.working_time for total in typed.totals]
    stated_hours = [time.value for time in working_times if time.unit == "hours"]
    is_open = not typed.says("hours") and not stated_hours
    is_zero = 0 in stated_hours
    names_some_days = any(shift.days != ALL_DAYS for shift in shifts)
    may_be_closed = is_zero or (is_open and (dashed or names_some_days))
    if may_be_closed and not typed.weighting.is_weighted:
        timed_rows = [other for other in others if other.says("hours")]
        worked = [shift for other in timed_rows for shift in other.shifts() if shift.spans]
        spares_worked_days = worked and not any(
            shift.covers(work) for shift in shifts for work in worked
        )
        if spares_worked_days and (dashed or is_zero):
            if not is_zero and any(shift.days >= work.days for shift in shifts for work in worked):
                _assume_blank_means(row, dashed[0], "closed in those months")
            return [replace(shift, spans=()) for shift in shifts]
        if is_open and names_some_days and any(shift.spans != ALL_HOURS for shift in worked):
            _assume_blank_means(
                row, "hours", "all hours, though the emitter's other rows have hours"
            )
    if is_open and dashed:
        _assume_blank_means(row, dashed[0], "all hours")
    for name in ("days", "months"):
        if is_dash(row, name) and not typed.says(name):
            _assume_blank_means(row, name, f"all {name}")
    return shifts


def _has_clock_start(typed_rows: Sequence[_TypedRow]) -> bool:
    return any(clock_fields(typed.row)[0] == "start" for typed in typed_rows)


def _assume_blank_means(row: Row, name: str, meaning: str) -> None:
    cell = row.raw(name)
    shown = repr(cell) if cell else "A blank"
    row.table.assume_once(
        row.where(name),
        f"{shown} is read as {meaning}.",
        "Write all, or write closed for the hours; likewise in any other such row.",
        code="blank-in-schedule",
        about=name,
    )


def _report_unread_times(table: Table) -> None:
    """Report unknown columns that hold times, as without them the mass would cover the year."""
    for heading in list(table.others):
        cells = table.column(heading)
        is_settled = table.is_remark(heading) or heading.declared or table.ignores_others
        if is_settled or all(len(cell_text(cell)) < 3 for cell in cells):
            continue
        if name := _listed_topic(cells):
            fix = table.ask_if_field(name, heading)
            table.problems.error(
                table.where(heading),
                f"The column '{heading.text}' holds {name}, but its heading is not known.",
                str(fix),
                code="unknown-time-heading",
                about=heading.text,
                fix=fix,
            )
        elif _are_schedules(cells):
            name = "date_range" if "schedule" in table.fields else "schedule"
            fix = table.ask_if_field(name, heading, "Are they when the work is done?")
            table.problems.assume(
                table.where(heading),
                f"The column '{heading.text}' is not used, though it holds times such as "
                f"'{cell_text(cells[0])}'.",
                str(fix),
                code="unused-time-column",
                about=heading.text,
                fix=fix,
            )
        else:
            continue
        table.others.remove(heading)
        table.set_aside(heading, NOT_USED)


def _ask_for_emitter(row: Row) -> None:
    remedy = "Fill it in; * stands for all of them."
    if "emitter" in row.table.fields:
        row.fail("emitter", "The emitter is missing.", remedy, code="missing-emitter")
        return
    fix = None
    if not row.table.unread:
        fix = row.table.ask_value(
            "emitter", "*", question="Whose rows are these? * stands for all."
        )
        remedy += f" {fix}"
    row.fail(
        "emitter",
        "The emitter is missing: the table has no column 'emitter'.",
        remedy,
        code="missing-emitter-column",
        fix=fix,
    )


def _fail_for_lack_of_times(table: Table) -> None:
    for row in table.rows:
        row.ok = False
    table.fail(
        "hours",
        "No column says when the work is done.",
        "Give it months, days or hours.",
        code="no-time-columns",
    )


def _listed_topic(cells: Sequence[Any]) -> str | None:
    """Return "months", "days" or "hours" if every cell is a plain list of those."""
    for name, parse in _LIST_PARSERS.items():
        with suppress(InputError):
            if all(map(parse, cells)):
                return name
    return None


def _are_schedules(cells: Sequence[Any]) -> bool:
    with suppress(InputError):
        shifts = [times for cell in cells for times in parse_phrase(cell, None).shifts]
        return any(times.months or times.dates or times.days or times.spans for times in shifts)
    return False
