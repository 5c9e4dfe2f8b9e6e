"""The one place where a mass is spread over time: by its activity, over its own period.

docs/reference/method.md states the rule. All that comes after it only multiplies, moves and cuts.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cache

import numpy as np

from emisfact.common.arrays import Floats, ratio, sums
from emisfact.core.amounts import Amount, DateSpan, Estimate, Per, Term
from emisfact.core.operations import GroupAllocation, HourLimits, Operation
from emisfact.core.time.activity import (
    ALWAYS,
    Activity,
    extent,
    hour_fraction,
    is_job,
    named_years,
    years_reached,
)
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.series import Series
from emisfact.core.time.timeline import Timeline, Timing


class Reason(StrEnum):
    """Why a year of the files does not hold what was stated for it."""

    NOT_CHOSEN = "Pollutant not chosen"
    SCENARIO = "Scenario"
    OTHER_PROJECT_YEARS = "In other project years"
    OUTSIDE_YEARS = "Outside the years"
    DATES = "Before its start or after its end"
    CLOCK = "Moved over New Year by the clock"
    UNEQUAL_YEARS = "More or less work than in other years"
    WEATHER = "Moved between years by the weather"
    NOT_MODELED = "Outside the modeled hours"


@dataclass(frozen=True)
class Period:
    """The `years` over which an amount is spread, within a calendar of `calendar_years`.

    They are years of the local clock if `is_local`, and else the run's own. `dates` are the first
    and last day of the work.
    """

    years: tuple[int, ...]
    calendar_years: tuple[int, ...]
    is_local: bool
    dates: DateSpan

    @property
    def is_job(self) -> bool:
        return is_job([self.dates])

    def filled(self, activity: Activity) -> Activity:
        """Return the work that a mass is for. Work with one open end fills its years whole."""
        has_start, has_end = (day not in ALWAYS for day in self.dates)
        return activity if has_start == has_end else activity.lasting(has_start)

    def hours(self, calendar: Calendar) -> Floats:
        """Return the hours that each step counts for, which are 0 outside the period."""
        if self.is_local:
            return np.isin(calendar.local.year, self.years).astype(float)
        return calendar.hours * np.isin(calendar.standard.year, self.years)


def period_of(spans: Sequence[DateSpan], run: Calendar, project_year: int | None) -> Period:
    """Return a job's own years, or else the years of the run that the work's dates reach."""
    dates, own = extent(spans), named_years(spans)
    if is_job(spans):
        return Period(years_reached(spans, own), own, True, dates)
    if not run.years:
        return Period(run.year_labels, (), False, dates)
    scope = (project_year,) if project_year else run.years
    if reached := years_reached(spans, scope):
        return Period(reached, scope, bool(project_year), dates)
    return Period(own[:1], own[:1], True, dates)


@dataclass(frozen=True, eq=False)
class Spread:
    """How one gram of a mass lies in time. An hour holds `per_hour` grams times its `timing`.

    `stated` are the grams that the mass stands for in each year: 1 in each year of an annual mass,
    and a job's part in each of its years. `left_out` says what of that will not be in the run's
    years, and `planned` what each of them then holds, before any weather rule. `timing` is None
    for work in other project years. `has_work` is false if the period has no hour to put it in.
    """

    period: Period
    timing: Timing | None = None
    per_hour: float = 0.0
    stated: Mapping[int, float] = field(default_factory=dict)
    left_out: Mapping[tuple[int, Reason], float] = field(default_factory=dict)
    planned: Mapping[int, float] = field(default_factory=dict)
    has_work: bool = True


@dataclass(frozen=True, eq=False)
class SpreadMass:
    """An operation's `grams` of each pollutant, `per` year or job, spread in one of its groups.

    Work that is moved has a `project_year`. `weight` is below 1 for each year of a mean.
    """

    operation: Operation
    allocation: GroupAllocation
    grams: Floats
    per: Per
    spread: Spread
    project_year: int | None
    weight: float


class Spreader:
    """Spreads the masses of a project. Those with the same activity share the work."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.run = timeline, timeline.run
        self.spread = cache(self._spread)
        self._working_time = cache(self._measure_working_time)

    def spread_masses(
        self, operation: Operation, project_years: Sequence[int]
    ) -> Iterator[SpreadMass]:
        """Yield its masses in each group. Dated work is moved from any `project_years`."""
        for allocation in operation.allocations:
            years = _years_to_move(allocation.activity, project_years)
            for year in years:
                masses: dict[Per, Floats] = {}
                for estimate in self.with_masses(operation, year):
                    if estimate.mass and estimate.emits:
                        grams = masses.setdefault(estimate.mass.per, np.zeros(len(operation.emits)))
                        grams[operation.pollutants.index(estimate.pollutant)] += estimate.grams
                for per, grams in masses.items():
                    spread = self.spread(allocation.activity, per, year)
                    yield SpreadMass(
                        operation, allocation, grams, per, spread, year, 1 / len(years)
                    )

    def with_masses(self, operation: Operation, project_year: int | None) -> list[Estimate]:
        """Return its estimates, with the mass that each operating rate amounts to."""
        activities = tuple(allocation.activity for allocation in operation.allocations)
        return [
            estimate
            if estimate.mass or not estimate.emits
            else _with_mass(
                estimate, *self._working_time(activities, operation.limits, project_year)
            )
            for estimate in operation.estimates
        ]

    def _measure_working_time(
        self, activities: tuple[Activity, ...], limits: HourLimits, project_year: int | None
    ) -> tuple[Per, float, float]:
        """Return the hours at the full rate and the working days, of the whole job or of a year.

        An hour counts by its minutes, and with weights by its part of the busiest hour. No
        working day or year counts for more hours than its limit.
        """
        period = period_of([span for a in activities for span in a.spans], self.run, project_year)
        calendar = self.timeline.calendar_of(period.calendar_years)
        hours = period.hours(calendar)
        works = [
            self.timeline.own_work(period.filled(a), period.calendar_years) for a in activities
        ]
        loads, days = [], []
        for work in works:
            load = ratio(work.level, hour_fraction(work.minutes))
            loads.append(ratio(load, load[hours > 0].max()))
            numbers, is_on = work.working_days(calendar), work.level > 0
            days.append(
                ratio(*(sums(numbers, w, calendar.day_count) for w in (is_on * hours, is_on)))
            )
        worked = hour_fraction(np.bitwise_or.reduce([work.minutes for work in works]))
        full = np.max(loads, axis=0) * worked
        day = np.select([w.level > 0 for w in works], [w.working_days(calendar) for w in works])
        by_day = sums(day, full, calendar.day_count)
        full *= ratio(np.minimum(by_day, limits.per_day), by_day)[day]
        years = (replace(period, years=(year,)) for year in period.years)
        by_year = ((full * year.hours(calendar)).sum() for year in years)
        count = 1 if period.is_job else len(period.years)
        return (
            "job" if period.is_job else "year",
            sum(min(float(own), limits.per_year) for own in by_year) / count,
            float(np.max(days, axis=0).sum()) / count,
        )

    def _spread(self, activity: Activity, per: Per, project_year: int | None) -> Spread:
        period = period_of(activity.spans, self.run, project_year)
        calendar = self.timeline.calendar_of(period.calendar_years)
        work, filled = (
            calendar.by_year(
                self.timeline.own_work(own, period.calendar_years).level, period.is_local
            )
            for own in (activity, period.filled(activity))
        )
        is_whole_job = period.is_job and per == "job"
        in_run = tuple(year for year in period.years if year in self.run.year_labels)
        if not (is_whole_job or project_year) and any(filled[year] for year in in_run):
            period = replace(period, years=in_run)
        if not (hours := sum(filled[year] for year in period.years)):
            return Spread(period, has_work=False)

        per_hour = (1 if is_whole_job else len(period.years)) / hours

        parts = {year: per_hour * work[year] for year in period.years}
        if project_year:
            return self._moved(activity, period, project_year, parts.get(project_year, 0.0))
        timing = Timing(activity, period.calendar_years)
        planned = self._planned(timing, per_hour)
        left_out = {}
        for year in {*period.years, *planned}:
            part = parts.get(year, 0.0)
            cut = per_hour * (filled[year] - work[year]) if year in parts else 0.0
            reason = Reason.CLOCK if year in planned else Reason.OUTSIDE_YEARS
            left_out[year, Reason.DATES], left_out[year, reason] = cut, part - planned.get(year, 0)
        is_measured = isinstance(activity, Series) and not activity.is_relative
        stated = parts if is_whole_job or is_measured else dict.fromkeys(period.years, 1.0)
        return Spread(period, timing, per_hour, stated, left_out, planned)

    def _moved(self, activity: Activity, period: Period, year: int, part: float) -> Spread:
        """Return the spread that gives each year of the weather the project year's `part`."""
        stated = dict.fromkeys(self.run.years, 1.0)
        reason = Reason.OTHER_PROJECT_YEARS if period.is_job or not part else Reason.DATES
        left_out = {(weather_year, reason): 1 - part for weather_year in stated}
        if not part:
            return Spread(period, stated=stated, left_out=left_out)
        timing = Timing(activity, period.calendar_years, year)
        hours = self.timeline.calendar.by_year(self.timeline.work(timing).level, is_local=True)
        if not all(hours.values()):
            return Spread(period, has_work=False)
        per_hour = part / hours[self.run.years[0]]
        planned = self._planned(timing, per_hour)
        left_out |= {(y, Reason.CLOCK): per_hour * hours[y] - planned[y] for y in stated}
        return Spread(period, timing, per_hour, stated, left_out, planned)

    def _planned(self, timing: Timing, per_hour: float) -> dict[int, float]:
        return self.timeline.calendar.by_year(self.timeline.work(timing).level * per_hour)


def _years_to_move(activity: Activity, project_years: Sequence[int]) -> Sequence[int | None]:
    """Return the project years for dated work, and just None for work that stays in place."""
    is_dated = named_years(activity.spans) or years_reached(activity.closures, project_years)
    return project_years if project_years and is_dated else [None]


def _with_mass(estimate: Estimate, per: Per, hours: float, days: float) -> Estimate:
    """Return it with the mass of its rate. Where both rates hold, that is the lesser mass."""
    ways = [
        (rate, Term("rate", rate.grams, f"g/{unit}"), Term(name, count, unit, "its schedule"))
        for rate, name, count, unit in (
            (estimate.hourly, "hours", hours, "hr"),
            (estimate.daily, "days", days, "day"),
        )
        if rate and rate.origin != "derived"  # The hours already have the limit that gave it.
    ]
    rate, term, time = min(ways, key=lambda way: way[1].value * way[2].value)
    mass = Amount(term.value * time.value, per, rate.where, "derived")
    return replace(estimate, mass=mass, equation=f"rate × {time.name}", terms=(term, time))
