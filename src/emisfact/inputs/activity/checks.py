"""Checks of the activity rows that need the calendar or the site: totals, closed days, the sun."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from emisfact.common.fixes import Blank
from emisfact.common.messages import Assumption, Fix, Problems, Repeat, Repeats, counted
from emisfact.common.names import name_key
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.schedule import ALL_DAYS, ALL_HOURS, Schedule, Shift
from emisfact.core.time.sun import no_position, nominal_offset
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.cells.working_time import WorkingTime

# People count 52 weeks in a year of 52.14, and 2,080 hours for 2,088.
_ROUNDING = 0.02
# The difference that rounding may explain, in each unit.
_SLACK = {"hours": 0.05, "days": 1.0, "weeks": 1.0, "months": 0.5}


def check_schedules(
    rows: Sequence[ActivityRow], calendar: Calendar, problems: Problems
) -> list[ActivityRow]:
    """Return the rows, with any that this calendar cannot follow marked as faulty."""
    rows = _check_sun(rows, calendar, problems)
    schedules: dict[tuple[str, ...], list[ActivityRow]] = {}
    for row in rows:
        names = tuple(map(name_key, (row.emitter, row.group, row.phase)))
        schedules.setdefault(names, []).append(row)
    mismatches = Repeats(_more_mismatches)
    for schedule_rows in schedules.values():
        if all(row.ok for row in schedule_rows):
            _check_closed_days(schedule_rows, problems)
            mismatches.extend(_mismatched_totals(schedule_rows, calendar))
    problems.add(mismatches)
    return list(rows)


def _mismatched_totals(rows: Sequence[ActivityRow], calendar: Calendar) -> Iterator[Assumption]:
    """Yield an assumption for each total that the schedule of these rows does not bear out."""
    # The shifts of one row of the table share its place and its totals.
    for row in {row.where: row for row in rows if row.stated}.values():
        for stated in row.stated:
            if scheduled := _scheduled_instead(stated.working_time, row, rows, calendar):
                yield Assumption(
                    row.where,
                    f"The row states {stated.working_time}, but its schedule has {scheduled}. "
                    "The schedule is used.",
                    stated.remedy,
                    code="working-time-differs-from-schedule",
                    about=stated.column,
                    fix=stated.fix,
                )


def _more_mismatches(repeat: Repeat) -> str:
    return f"The figures of {counted(repeat.others, 'more row')} differ too."


def _check_sun(
    rows: Sequence[ActivityRow], calendar: Calendar, problems: Problems
) -> Sequence[ActivityRow]:
    """Return the rows, marking as faulty those that follow the sun if the site has no position.

    Also report what is assumed of the site's clock and of its seasons.
    """
    by_sun = [row for row in rows if row.shift and row.shift.light]
    if calendar.position is None:
        if by_sun and not problems.errors:  # Faults in the sources may be why.
            problems.absorb(no_position(), by_sun[0].where)
        faulty = set(by_sun)
        return [replace(row, shift=None, ok=False) if row in faulty else row for row in rows]
    longitude, latitude = calendar.position
    if by_sun and calendar.utc_offset is None:
        offset, hours = nominal_offset(longitude), Blank("its hours ahead of UTC", float)
        problems.assume(
            by_sun[0].where,
            f"Sunrise and sunset are put on the clock UTC{offset:+}, from the site's longitude.",
            f"State the weather's clock in the project file, as in utc_offset = {offset}.",
            code="utc-offset-assumed",
            fix=Fix.value("", "What is the weather's clock?", "utc_offset", hours, offset),
        )
    if latitude < 0 and (row := next((row for row in rows if row.season), None)):
        problems.assume(
            row.where,
            f"'{row.season}' is read as that of the northern hemisphere, where summer is Jun-Aug, "
            "but the site is south of the equator.",
            "Name the months, as in Dec-Feb.",
            code="northern-season-in-south",
        )
    return rows


def _check_closed_days(rows: Sequence[ActivityRow], problems: Problems) -> None:
    """Report closed rows that close nothing, or a whole shift.

    `rows` are those of one emitter, group and phase.
    """
    working = [(row, row.shift) for row in rows if row.shift and not row.shift.is_closed]
    for row in rows:
        if row.shift is None or not row.shift.is_closed:
            continue
        if not working and not row.shift.covers(Shift()):
            problems.error(
                row.where,
                "The row closes nothing: no row with the same emitter and group has hours.",
                "Add such a row, or repeat this one for each emitter that it should close.",
                code="row-closes-nothing",
            )
        for other, shift in working:
            if row.shift.covers(shift):
                problems.error(
                    other.where,
                    f"All of this shift falls on days that are closed at {row.where}.",
                    "Close fewer days, or delete one of the two. Days with no hours need no row.",
                    code="shift-on-closed-days",
                )


def _scheduled_instead(
    stated: WorkingTime, row: ActivityRow, rows: Sequence[ActivityRow], calendar: Calendar
) -> WorkingTime | None:
    """Return the working time that the schedule has, if that is not the `stated` one.

    A total may describe its own row, the whole schedule or, if it is daily, one shift. Return None
    if it fits any of these, or if it cannot be checked.
    """
    shifts = [(other.where, other.shift) for other in rows if other.shift]
    whole = Schedule(tuple(shift for _, shift in shifts))
    row_alone = Schedule(
        tuple(shift for where, shift in shifts if where == row.where or shift.is_closed)
    )
    is_dated = any(shift.start or shift.end for shift in whole.shifts)
    is_unknown = (is_dated and calendar.time is None) or any(
        shift.profiles for shift in whole.shifts
    )
    if is_unknown or not _working_times(whole, calendar)["hours", "year"]:
        return None
    candidates = [row_alone, whole]
    if stated.period == "day":
        candidates += [Schedule((shift,)) for shift in row_alone.working]
    values = [_working_times(schedule, calendar)[stated.measure] for schedule in candidates]
    slack = 0 if stated.measure == ("days", "week") else _SLACK[stated.unit]
    if any(shift.light for shift in whole.shifts) and stated.period == "day":
        slack = 1
    if any(abs(value - stated.value) <= max(slack, _ROUNDING * value) for value in values):
        return None
    return stated._replace(value=values[0] or values[1])


@lru_cache(maxsize=256)
def _working_times(schedule: Schedule, calendar: Calendar) -> dict[tuple[str, str], float]:
    """Return a schedule's hours a day, days a week and so on, by unit and period.

    Yearly values are means over the years that have work. Weights do not count.
    """
    closed = [shift for shift in schedule.shifts if shift.is_closed]
    timed = [replace(shift, weight=None) for shift in schedule.working if shift.weight != 0]
    whole_days = [replace(shift, spans=ALL_HOURS, light=None) for shift in timed]
    whole_weeks = [replace(shift, days=ALL_DAYS) for shift in whole_days]
    weekdays = {
        day
        for shift in timed
        for day in shift.days
        if not any(closure.covers(replace(shift, days=frozenset([day]))) for closure in closed)
    }

    def hours_of(*shifts: Shift) -> float:
        by_year = calendar.by_year(Schedule(shifts).work(calendar).level).values()
        return sum(by_year) / max(sum(map(bool, by_year)), 1)

    hours = hours_of(*timed, *closed)
    days = hours_of(*whole_days, *closed) / 24
    weeks = (
        hours_of(*whole_weeks, *(closure for closure in closed if closure.days == ALL_DAYS)) / 168
    )
    hours_a_day = hours / days if days else 0.0
    return {
        ("hours", "day"): hours_a_day,
        ("hours", "week"): hours_a_day * len(weekdays),
        ("hours", "year"): hours,
        ("days", "week"): len(weekdays),
        ("days", "year"): days,
        ("weeks", "year"): weeks,
        ("months", "year"): weeks * 7 / 365 * 12,
    }
