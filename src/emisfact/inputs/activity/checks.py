"""The activity rows against the calendar and the site: stated figures, closed days, the sun."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from emisfact.common.messages import Problems, counted
from emisfact.common.names import name_key
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.schedule import ALL_DAYS, ALL_HOURS, Schedule, Shift
from emisfact.core.time.sun import no_position, nominal_offset
from emisfact.inputs.activity.table import ActivityRow, Stated
from emisfact.inputs.cells.schedule_phrases import Amount

# People count 52 weeks in a year of 52.14, and 2,080 hours for 2,088.
_ROUNDING = 0.02
_WHOLE = {"hours": 0.05, "days": 1.0, "weeks": 1.0, "months": 0.5}


def checked_schedules(
    rows: Sequence[ActivityRow], calendar: Calendar, problems: Problems
) -> list[ActivityRow]:
    """The same rows; one that this calendar cannot follow is marked as faulty."""
    rows = _check_sun(rows, calendar, problems)
    by_name: dict[tuple[str, ...], list[ActivityRow]] = {}
    for row in rows:
        by_name.setdefault(tuple(map(name_key, (row.emitter, row.group, row.phase))), []).append(
            row
        )
    misfits: dict[str, list[tuple[ActivityRow, Stated, Amount]]] = {}
    for own in (own for own in by_name.values() if all(row.ok for row in own)):
        _check_closed_days(own, problems)
        for row in {row.where: row for row in own if row.stated}.values():
            for stated in row.stated:
                if found := _misfit(stated.amount, row, own, calendar):
                    misfits.setdefault(stated.column, []).append((row, stated, found))
    for (row, stated, found), *others in misfits.values():
        more = f" The figures of {counted(len(others), 'more row')} differ too." if others else ""
        problems.assume(
            row.where,
            f"The row states {stated.amount}, but its schedule has {found}. "
            f"The schedule is used.{more}",
            stated.remedy,
        )
    return list(rows)


def _check_sun(
    rows: Sequence[ActivityRow], calendar: Calendar, problems: Problems
) -> Sequence[ActivityRow]:
    by_sun = [row for row in rows if row.shift and row.shift.light]
    if calendar.position is None:
        if by_sun and not problems.errors:  # Faults in the sources may be why.
            problems.absorb(no_position(), by_sun[0].where)
        faulty = set(by_sun)
        return [replace(row, shift=None, ok=False) if row in faulty else row for row in rows]
    longitude, latitude = calendar.position
    if by_sun and calendar.utc_offset is None:
        offset = nominal_offset(longitude)
        problems.assume(
            by_sun[0].where,
            f"Sunrise and sunset are put on the clock UTC{offset:+}, from the site's longitude.",
            f"State the weather's clock in the project file, as in utc_offset = {offset}.",
        )
    if latitude < 0 and (row := next((row for row in rows if row.season), None)):
        problems.assume(
            row.where,
            f"'{row.season}' is read as that of the northern hemisphere, where summer is Jun-Aug, "
            "but the site is south of the equator.",
            "Name the months, as in Dec-Feb.",
        )
    return rows


def _check_closed_days(rows: Sequence[ActivityRow], problems: Problems) -> None:
    """`rows` are those of one emitter, group and phase."""
    working = [(row, row.shift) for row in rows if row.shift and not row.shift.is_closed]
    for row in rows:
        if row.shift is None or not row.shift.is_closed:
            continue
        if not working and not row.shift.covers(Shift()):
            problems.error(
                row.where,
                "The row closes nothing: no row with the same emitter and group has hours.",
                "Add such a row, or repeat this one for each emitter that it should close.",
            )
        for other in (other for other, shift in working if row.shift.covers(shift)):
            problems.error(
                other.where,
                f"All of this shift falls on days that are closed at {row.where}.",
                "Close fewer days, or delete one of the two. Days with no hours need no row.",
            )


def _misfit(
    stated: Amount, row: ActivityRow, rows: Sequence[ActivityRow], calendar: Calendar
) -> Amount | None:
    """What the schedule has instead, unless the figure fits the row or the whole schedule."""
    shifts = [(other.where, other.shift) for other in rows if other.shift]
    whole = Schedule(tuple(shift for _, shift in shifts))
    own = Schedule(tuple(s for where, s in shifts if where == row.where or s.is_closed))
    is_dated = any(shift.start or shift.end for shift in whole.shifts)
    is_unknown = (is_dated and calendar.time is None) or any(s.profiles for s in whole.shifts)
    if is_unknown or not _measures(whole, calendar)["hours", "year"]:
        return None
    candidates = [own, whole]
    if stated.period == "day":
        candidates += [Schedule((shift,)) for shift in own.working]
    values = [_measures(schedule, calendar)[stated[1:]] for schedule in candidates]
    slack = 0 if stated[1:] == ("days", "week") else _WHOLE[stated.noun]
    if any(shift.light for shift in whole.shifts) and stated.period == "day":
        slack = 1
    if any(abs(value - stated.value) <= max(slack, _ROUNDING * value) for value in values):
        return None
    return stated._replace(value=values[0] or values[1])


@lru_cache(maxsize=256)
def _measures(schedule: Schedule, calendar: Calendar) -> dict[tuple[object, ...], float]:
    """Each amount of work in a year, by its noun and period. Weights do not count."""
    closed = [shift for shift in schedule.shifts if shift.is_closed]
    timed = [replace(shift, weight=None) for shift in schedule.working if shift.weight != 0]
    whole_days = [replace(shift, spans=ALL_HOURS, light=None) for shift in timed]
    whole_weeks = [replace(shift, days=ALL_DAYS) for shift in whole_days]
    weekdays = {
        day
        for shift in timed
        for day in shift.days
        if not any(c.covers(replace(shift, days=frozenset([day]))) for c in closed)
    }

    def hours_of(*shifts: Shift) -> float:
        by_year = calendar.by_year(Schedule(shifts).work(calendar).level).values()
        return sum(by_year) / max(sum(map(bool, by_year)), 1)

    hours = hours_of(*timed, *closed)
    days = hours_of(*whole_days, *closed) / 24
    weeks = hours_of(*whole_weeks, *(c for c in closed if c.days == ALL_DAYS)) / 168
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
