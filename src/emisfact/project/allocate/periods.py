"""Whether each mass has hours to go in, and what is doubtful about the period that it covers."""

from collections.abc import Sequence

import numpy as np

from emisfact.common.messages import Fix, Problems, join_names
from emisfact.core.operations import Operation
from emisfact.core.rates.spreading import Reason, Spreader, SpreadMass
from emisfact.core.time.activity import is_job, named_years
from emisfact.core.time.schedule import Schedule
from emisfact.core.time.timeline import Timeline
from emisfact.project.read.calendar import NEEDS_YEARS

_OTHER_YEARS = 'Add the job\'s years, or set project_year = "each" to use this weather for them.'
_EACH_YEAR = Fix.confirm(
    "", "Should this weather serve for the job's years?", {"project_year": "each"}, "add its years"
)
_AS_A_JOB = (
    "If it is the whole job's mass, give it in a unit with no time, such as ton; "
    'or give a calculator\'s table the option values = { covers = "job" }.'
)
_BY_YEAR = f"{_AS_A_JOB} If not, give the inventory a row for each year."


def checked_masses(
    operation: Operation, spreader: Spreader, project_years: Sequence[int], problems: Problems
) -> list[SpreadMass]:
    """Return the operation's masses as spread, and report their faults to `problems`."""
    if not operation.emits.any() or not _has_calendar(operation, spreader, problems):
        return []
    masses: list[SpreadMass] = []
    with problems.catch(operation.where):
        masses += spreader.spread_masses(operation, project_years)
    is_operating = any(e.emits and not e.mass for e in operation.estimates)
    for mass in masses:
        if not (mass.grams.any() or is_operating):
            continue
        if not mass.spread.has_work:
            _report_no_hour(mass, problems)
            continue
        _check_weather(mass, spreader.timeline, problems)
        if mass.project_year is None:
            _check_years_of_run(mass, spreader.run.year_labels, problems)
        _check_period(mass, spreader.run.year_count, problems)
    return masses


def _has_calendar(operation: Operation, spreader: Spreader, problems: Problems) -> bool:
    """Return False, and report an error, if it has dates but the calendar has no real years."""
    found = True
    for allocation in operation.allocations if spreader.run.time is None else ():
        activity = allocation.activity
        shifts = activity.working if isinstance(activity, Schedule) else ()
        if activity.dates or any(shift.start or shift.end for shift in shifts):
            problems.error(
                allocation.where,
                "Dated work needs real years.",
                NEEDS_YEARS,
                code="needs-real-years",
            )
            found = False
    return found


def _report_no_hour(mass: SpreadMass, problems: Problems) -> None:
    operation, activity = mass.operation, mass.allocation.activity
    cause = f"'{operation.emitter}' has mass in '{mass.allocation.group}' but no active hour."
    remedy = "Give it a row in the activity table; write 'all' for round-the-clock work."
    if not isinstance(activity, Schedule):
        remedy = "Its series shows no activity in those years. Correct that, or set this mass to 0."
    elif activity.working and activity.dates:
        first, last = activity.dates
        remedy = f"Its activity rows have none from {first} to {last}, as {operation.where} needs."
    elif activity.working:
        remedy = "Check its months, days, hours, weights and dates against the project's years."
    elif activity.shifts:
        remedy = "All of its rows are closed. Add one with its hours, or set its mass to 0."
    elif operation.is_monitored:
        names = {estimate.pollutant: None for estimate in operation.estimates}
        cause += f" Its series does not time its {join_names(list(names))}."
        remedy = "Give it a row in the activity table, or give the series a column 'activity'."
    problems.error(mass.allocation.where, cause, remedy, code="no-active-hour")


def _check_weather(mass: SpreadMass, timeline: Timeline, problems: Problems) -> None:
    timing, calendar, activity = mass.spread.timing, timeline.calendar, mass.allocation.activity
    if timing is None or not activity.rules:
        return
    assert calendar.weather is not None and isinstance(activity, Schedule)
    for rule, level in timeline.work(timing).levels.items():
        in_weather = calendar.weather_rows >= 0
        if rule and level[in_weather].any() and not rule.apply(level, calendar)[in_weather].any():
            problems.error(
                mass.allocation.where,
                f"The weather rule '{rule.name}' leaves this row no hour to put its mass in.",
                "Lower its threshold, remove 'dry', or widen the schedule. The highest wind "
                f"at 10 m is {np.nanmax(calendar.weather.speed_at_10m, initial=0):.1f} m/s.",
                code="weather-rule-leaves-no-hour",
            )
    if activity.rules_share_minutes(calendar):
        problems.assume(
            mass.allocation.where,
            f"Rows of '{mass.operation.emitter}' overlap, and differ in their weather rule. "
            "The time that they share counts once, and follows the first rule.",
            "Give each row a weight, so that they add up; or hours that do not overlap.",
            code="weather-rules-overlap",
        )


def _check_years_of_run(mass: SpreadMass, years: Sequence[int], problems: Problems) -> None:
    """Say how much of the work lies outside the run's years, and refuse it if all does."""
    spread, operation, where = mass.spread, mass.operation, mass.allocation.where
    outside = sum(p for (_, why), p in spread.left_out.items() if why is Reason.OUTSIDE_YEARS)
    if not spread.period.is_job:
        if not any(spread.planned[year] for year in spread.period.years if year in years):
            _report_no_hour(mass, problems)
        return
    share, (first, last) = outside / sum(spread.stated.values()), spread.period.dates
    if share > 1 - 1e-9 and not operation.dates:
        problems.error(
            where,
            f"'{operation.emitter}' has mass but no active hour: it works from {first} to {last}, "
            "outside the project's years.",
            _OTHER_YEARS,
            code="job-outside-years",
            fix=_EACH_YEAR,
        )
    elif share > 1e-9:
        or_filter = " Or leave the row out, with the table option 'where'."
        problems.assume(
            operation.where if operation.dates else where,
            f"{share:.0%} of the work of '{operation.emitter}' from {first} to {last} is outside "
            "the project's years, and that part of its mass is left out.",
            _OTHER_YEARS + or_filter * bool(operation.dates),
            code="job-partly-outside-years",
            fix=_EACH_YEAR,
        )
    elif mass.per == "year" and (beyond := [d for d in (first, last) if d.year not in years]):
        problems.assume(
            where,
            f"The work of '{operation.emitter}' reaches {beyond[0]}, outside the project's "
            "years. All of its annual mass goes into the days that remain.",
            f"{_AS_A_JOB} If not, end its dates within the project's years.",
            code="annual-mass-on-cut-job",
        )


def _check_period(mass: SpreadMass, run_years: int, problems: Problems) -> None:
    """Warn where a year's mass may have been meant as a job's, or the other way round."""
    operation, period, where = mass.operation, mass.spread.period, mass.allocation.where
    emitter, count = operation.emitter, len(period.years)
    spans = [span for allocation in operation.allocations for span in allocation.activity.spans]
    has_no_time = any(e.mass and e.mass.per == "job" for e in operation.estimates)
    if has_no_time and named_years(spans) and not is_job(spans):
        problems.assume(
            operation.where,
            f"The mass of '{emitter}' names no time, and some of its work lacks a start or an "
            "end. It is read as the mass of each year.",
            "If it is, write its unit like ton/yr. If it is the whole job's, give every activity "
            "row a start and an end.",
            code="timeless-mass-without-job",
        )
    if period.is_job and mass.per == "job":
        return
    worked = (
        f"'{emitter}' works in {count} of the {run_years} years, so the run holds {count} times "
        "its annual mass."
    )
    if period.is_job and count > 1:
        if mass.project_year:
            worked = (
                f"'{emitter}' works in {count} calendar years, so the job has {count} times its "
                "annual mass, of which each year gets its part."
            )
        problems.assume(where, worked, _BY_YEAR, code="annual-mass-on-long-job")
    elif count < run_years and not (mass.project_year or operation.dates):
        remedy = "To repeat it every year, set project_year or leave the year out of its dates."
        problems.warn(where, worked, remedy, code="idle-years")
