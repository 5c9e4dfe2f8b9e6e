"""The activity table: rows in the schedule language, or a grid of X marks.

What a row of the activity table leaves open: dashes, and figures that do not say when.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from emisfact.common.messages import InputError, join_names
from emisfact.common.names import name_key
from emisfact.core.time.calendar import DAYS
from emisfact.core.time.schedule import ALL_DAYS, ALL_HOURS, ALL_MONTHS, Shift
from emisfact.inputs.activity.profiles import Profiles
from emisfact.inputs.activity.time_columns import time_columns
from emisfact.inputs.activity.times import (
    FIGURES,
    OPTIONAL,
    Figure,
    TimeReader,
    clock_fields,
    is_about_time,
    is_dash,
)
from emisfact.inputs.cells import dates as timing
from emisfact.inputs.cells.clock_ranges import parse_hours
from emisfact.inputs.cells.schedule_phrases import Amount, When, parse_phrase
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.table.headings import EMITTER, GROUP, TableLayout
from emisfact.inputs.table.table import Row, Table

_HOUR_FIELDS = ("hours", "hours_ending", "start_time", "end_time")
_WHAT_SAYS_WHEN = {
    "hours": "the hours, such as 07:00-15:00, or a start time",
    "days": "the days, such as Mon-Fri",
    "weeks": "the months or dates",
    "months": "the months, such as Mar-Nov",
}


@dataclass(frozen=True)
class Draft:
    """A row as it was typed. `weighting` is a shift with its weight and profiles alone."""

    row: Row
    times: Sequence[When]
    figures: Sequence[Figure]
    weighting: Shift

    @property
    def says_when(self) -> bool:
        return any(when != When() for when in self.times) or bool(self.weighting.profiles)

    def says(self, noun: str) -> bool:
        """Whether it says which hours, days, weeks or months are worked."""
        profiles = self.weighting.profiles
        if noun == "hours":
            return "hour" in profiles or any(when.spans is not None for when in self.times)
        if noun == "days":
            return "day" in profiles or any(when.days for when in self.times)
        return "month" in profiles or any(when.months or when.dates for when in self.times)

    def shifts(self) -> list[Shift]:
        return [
            replace(
                self.weighting,
                months=when.months or ALL_MONTHS,
                days=when.days or ALL_DAYS,
                spans=ALL_HOURS if when.spans is None else when.spans,
                start=when.dates and when.dates[0],
                end=when.dates and when.dates[1],
                light=when.light,
            )
            for when in self.times
        ]


def settled_shifts(draft: Draft, others: Sequence[Draft]) -> list[Shift]:
    """`others` are all the rows of the same emitter and group."""
    unplaced = [f for f in draft.figures if not (f.amount.is_full or draft.says(f.amount.noun))]
    if not draft.says_when and not (draft.figures and not unplaced):
        is_idle = any(figure.amount.value == 0 for figure in draft.figures)
        if unplaced and not is_idle and not any(other.says_when for other in others):
            _ask_when(draft.row, unplaced)
        return []
    if misplaced := [figure for figure in unplaced if figure.field not in FIGURES]:
        _ask_when(draft.row, misplaced)
    shifts = _with_dashes_read(draft, others)
    for figure in unplaced:
        value = figure.amount.value
        if figure.field == "days_per_week" and value in range(1, 7):
            shifts = [replace(shift, days=_first_days(draft.row, int(value))) for shift in shifts]
    return shifts


def _ask_when(row: Row, figures: Sequence[Figure]) -> None:
    table = row.table
    nouns = dict.fromkeys(figure.amount.noun for figure in figures)
    headings = dict.fromkeys(f"'{table.fields[figure.field].text}'" for figure in figures)
    remedy = f"Give {'; and '.join(_WHAT_SAYS_WHEN[noun] for noun in nouns)}."
    values = {}
    if any(figure.amount[1:] == ("hours", "day") for figure in figures):
        values["start_time"] = "07:00"
    if any(figure.field == "days_per_week" for figure in figures) and "days" not in table.fields:
        values["days"] = "Mon-Fri"
    if values and not {"start_time", "start"} & table.fields.keys():
        remedy += f" They may be the same for all rows. {table.paste(values=values)}"
    row.fail(
        figures[0].field,
        f"The row says how much is worked, under {join_names(list(headings))}, but not when.",
        remedy,
    )


def _first_days(row: Row, count: int) -> frozenset[int]:
    days = f"Mon-{DAYS[count - 1]}" if count > 1 else "Mon"
    table = row.table
    lines = "" if "days" in table.fields else f" {table.paste(values={'days': days})}"
    table.assume_once(
        row.where("days_per_week"),
        f"The days of the week are counted from Monday, so {count} are {days}.",
        f"Name them under 'days'.{lines}",
        about="first days",
    )
    return frozenset(range(count))


def _with_dashes_read(draft: Draft, others: Sequence[Draft]) -> list[Shift]:
    """A dash for the hours means closed, where the emitter has hours on other days."""
    row, shifts = draft.row, draft.shifts()
    if any(shift.is_closed for shift in shifts):
        return shifts
    dashed = [name for name in _HOUR_FIELDS if is_dash(row, name)]
    bounds = [name for name in ("start", "end") if is_dash(row, name)]
    if bounds and _has_clock_start(others):
        dashed += bounds
    is_open = not draft.says("hours") and not any(f.amount.noun == "hours" for f in draft.figures)
    is_zero = any(f.amount.noun == "hours" and f.amount.value == 0 for f in draft.figures)
    names_some_days = any(shift.days != ALL_DAYS for shift in shifts)
    may_be_closed = is_zero or (is_open and (dashed or names_some_days))
    if may_be_closed and not draft.weighting.is_weighted:
        worked = [s for other in others if other.says("hours") for s in other.shifts() if s.spans]
        leaves_them = worked and not any(own.covers(s) for own in shifts for s in worked)
        if leaves_them and (dashed or is_zero):
            if not is_zero and any(own.days >= s.days for own in shifts for s in worked):
                _doubt_blank(row, dashed[0], "closed in those months")
            return [replace(shift, spans=()) for shift in shifts]
        if is_open and names_some_days and any(shift.spans != ALL_HOURS for shift in worked):
            _doubt_blank(row, "hours", "all hours, though the emitter's other rows have hours")
    if is_open and dashed:
        _doubt_blank(row, dashed[0], "all hours")
    for name in ("days", "months"):
        if is_dash(row, name) and not draft.says(name):
            _doubt_blank(row, name, f"all {name}")
    return shifts


def _has_clock_start(drafts: Sequence[Draft]) -> bool:
    return any(clock_fields(draft.row)[0] == "start" for draft in drafts)


def _doubt_blank(row: Row, name: str, meaning: str) -> None:
    typed = row.raw(name)
    row.table.assume_once(
        row.where(name),
        f"{f'{typed!r}' if typed else 'A blank'} is read as {meaning}.",
        "Write all, or write closed for the hours; likewise in any other such row.",
        about=(name, "blank"),
    )


_SHORT_FORMS = {
    "hours": ("hours", "hrs", "hr", "h"),
    "days": ("days", "day", "d"),
    "weeks": ("weeks", "wks", "wk"),
    "months": ("months", "mos", "mo"),
    "day": ("day", "d"),
    "week": ("week", "wk"),
    "year": ("year", "yr", "y"),
}


def _figure_headings(noun: str, period: str) -> str:
    """Hours/Day, hr per day, Operating Hours per Day, Daily Hours and the like."""
    adjective = {"day": "daily", "week": "weekly", "year": "annual"}[period]
    forms = [
        f"{before} {unit} {per} {of}"
        for before in ("", "operating")
        for unit in _SHORT_FORMS[noun]
        for per in ("", "per")
        for of in _SHORT_FORMS[period]
        if len(unit + of) > 2
    ]
    return ", ".join([*forms, f"{adjective} {noun}", f"{adjective} operating {noun}"])


LAYOUT = TableLayout(
    "activity",
    text={
        "emitter": f"{EMITTER}, name",
        "group": GROUP,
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
        **{name: _figure_headings(*measure) for name, measure in FIGURES.items()},
    },
    needs=[["emitter", "group"]],
    open_ended=True,
    unused_matter=True,
    lenient=(*OPTIONAL, "month_number", "date_profile", "phase", "weather"),
)
_PLAIN_PARSERS = {"months": timing.parse_months, "days": timing.parse_days, "hours": parse_hours}
_SEASON = re.compile(r"\b(?:winter|spring|summer|fall|autumn)\b")


class Stated(NamedTuple):
    """A figure to check the schedule by. `column` is its place, and `remedy` leaves it out."""

    amount: Amount
    column: str
    remedy: str


@dataclass(frozen=True)
class ActivityRow:
    """One shift of a row; a row with paired lists gives several.

    `shift` is None for a row that says nothing about time, or has a fault. `season` is a word
    such as summer, if the months were given by one.
    """

    emitter: str
    group: str
    shift: Shift | None
    where: str
    ok: bool
    phase: str = ""
    weather: str = ""
    stated: tuple[Stated, ...] = ()
    season: str = ""


def read_activity(table: Table, profiles: Profiles) -> list[ActivityRow]:
    _report_unread_times(table)
    marks = time_columns(table)
    table.warn_of_lone_rows()
    if table.unread and not marks and table.fields.keys() <= {"emitter", "group", "weight"}:
        _refuse_timeless(table)
    dated = [name for name in ("start", "end", "date_range", "months") if name in table.fields]
    day_first = timing.day_comes_first(c for n in dated for c in table.column(table.fields[n]))
    reader = TimeReader(
        table, marks, day_first, any(map(is_about_time, table.fields)) or bool(marks)
    )
    drafts: list[tuple[Draft, list[Draft]]] = []
    by_name: dict[tuple[str, str], list[Draft]] = {}
    for row in table.rows:
        names = name_key(row.text("emitter")), name_key(row.text("group"))
        if not any(names) and row.ok:
            _ask_for_emitter(row)
        times = reader.read(row)
        draft = Draft(row, times.shifts, times.figures, _weighting(row, profiles))
        by_name.setdefault(names, []).append(draft)
        drafts.append((draft, by_name[names]))
    return [found for draft, alike in drafts for found in _activity_rows(draft, alike)]


def _activity_rows(draft: Draft, alike: Sequence[Draft]) -> Iterator[ActivityRow]:
    row = draft.row
    shifts = settled_shifts(draft, alike) if row.ok else []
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
            stated=tuple(_stated(draft, figure) for figure in draft.figures),
            season=season[0] if season else "",
        )


def _stated(draft: Draft, figure: Figure) -> Stated:
    table = draft.row.table
    heading = table.fields[figure.field]
    if figure.amount[1:] == ("hours", "day") and not draft.says("hours"):
        remedy = f"Say when the work starts. {table.paste(values={'start_time': '07:00'})}"
    elif figure.field in FIGURES:
        remedy = f"Make them agree, or leave the figures out. {table.paste(ignore=[heading])}"
    else:
        remedy = "Make them agree."
    return Stated(figure.amount, table.where(heading), remedy)


def _weighting(row: Row, profiles: Profiles) -> Shift:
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


def _report_unread_times(table: Table) -> None:
    """Skipping a column of times would spread the mass over the whole year."""
    for heading in list(table.others):
        cells = table.column(heading)
        is_settled = table.is_remark(heading) or heading.declared or table.ignores_others
        if is_settled or all(len(cell_text(cell)) < 3 for cell in cells):
            continue
        if name := _plain_topic(cells):
            table.problems.error(
                table.where(heading),
                f"The column '{heading.text}' holds {name}, but its heading is not known.",
                f"Name it, or list it under 'ignore'. {table.mapping(name, heading)}",
            )
        elif _are_schedules(cells):
            name = "date_range" if "schedule" in table.fields else "schedule"
            table.problems.assume(
                table.where(heading),
                f"The column '{heading.text}' is not used, though it holds times such as "
                f"'{cell_text(cells[0])}'.",
                "If they are when the work is done, name it; if not, list it under 'ignore'. "
                + str(table.mapping(name, heading)),
            )
        else:
            continue
        table.others.remove(heading)
        table.set_aside(heading, "not used")


def _ask_for_emitter(row: Row) -> None:
    remedy = "Fill it in; * stands for all of them."
    if "emitter" in row.table.fields:
        row.fail("emitter", "The emitter is missing.", remedy)
        return
    if not row.table.unread:
        remedy += f" {row.table.paste(values={'emitter': '*'})}"
    row.fail("emitter", "The emitter is missing: the table has no column 'emitter'.", remedy)


def _refuse_timeless(table: Table) -> None:
    for row in table.rows:
        row.ok = False
    table.fail("hours", "No column says when the work is done.", "Give it months, days or hours.")


def _plain_topic(cells: Sequence[Any]) -> str | None:
    for name, parse in _PLAIN_PARSERS.items():
        with suppress(InputError):
            if all(map(parse, cells)):
                return name
    return None


def _are_schedules(cells: Sequence[Any]) -> bool:
    with suppress(InputError):
        shifts = [when for cell in cells for when in parse_phrase(cell, None).shifts]
        return any(when.months or when.dates or when.days or when.spans for when in shifts)
    return False
