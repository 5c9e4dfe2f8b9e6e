"""The hours on which a project's rates are computed, once for all its sets and models."""

import datetime as dt
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask, Times, ratio, sums
from emisfact.core.time.activity import Activity, Work
from emisfact.core.time.calendar import DAY, HOUR, Calendar, Clock, check_years

_CACHED_VALUES = 4_000_000
_CACHED_WORK = 16
# Enough for each day of the week in each month, with holidays and the changes of the clock.
_FEW_KINDS_OF_DAY = 128


class Pattern(Hashable, Protocol):
    """What multiplies an emitter's base rate in each hour."""

    @property
    def description(self) -> str: ...

    @property
    def timing(self) -> "Timing":
        """The annual pattern that it is made from."""

    def values(self, timeline: "Timeline") -> Floats: ...


class _Days(NamedTuple):
    """Hourly values as their distinct `kinds` of day, on (kind, hour), and the kind of each day."""

    kinds: Floats
    kind_of_day: Any

    @classmethod
    def of(cls, values: Floats) -> "_Days":
        numbers: dict[bytes, int] = {}
        days = np.ascontiguousarray(values, float).view((np.void, 24 * 8)).tolist()
        kind_of_day = [numbers.setdefault(day, len(numbers)) for day in days]
        kinds = np.frombuffer(b"".join(numbers)).reshape(-1, 24)
        return cls(kinds, np.array(kind_of_day, np.min_scalar_type(len(kinds))))


class Timeline:
    """The run's years on the site's clock, with a few days' margin at either end.

    Every model's hours are cut from these, so all models get the same emission. `run` is the
    project's calendar, and `calendar` the same with the margins. `days_off` gives the holidays of
    any years.
    """

    def __init__(self, run: Calendar, days_off: Callable[[Sequence[int]], Sequence[dt.date]]):
        self.run, self.calendar, self._days_off = run, run.with_margins, days_off
        size = max(_CACHED_VALUES // len(self.calendar.hours), _CACHED_WORK)
        self.calendar_of = cache(self._calendar_of)
        self.own_work = lru_cache(_CACHED_WORK)(self._own_work)
        self.work = lru_cache(_CACHED_WORK)(self._work)
        # A schedule has few kinds of day and is small, so all are kept. A series is large, so only
        # the latest are.
        self._repeating_days: dict[Pattern, _Days] = {}
        self._latest_days = lru_cache(size)(self._days)
        self.peak: Callable[[Pattern], float] = cache(lambda p: float(self.values(p).max()))

    def __reduce__(self) -> tuple[Any, ...]:
        """Return what to pickle, which leaves out the caches."""
        return Timeline, (self.run, self._days_off)

    def values(self, pattern: Pattern) -> Floats:
        """Return the pattern's value at each step of the timeline."""
        days = self._repeating_days.get(pattern) or self._latest_days(pattern)
        return days.kinds.take(days.kind_of_day, axis=0).ravel()

    def _days(self, pattern: Pattern) -> _Days:
        days = _Days.of(pattern.values(self))
        if len(days.kinds) <= _FEW_KINDS_OF_DAY:
            self._repeating_days[pattern] = days
        return days

    def _calendar_of(self, years: tuple[int, ...]) -> Calendar:
        """Return any years with their margins, on the site's clock and with its holidays."""
        if years == self.run.years:
            return self.calendar
        check_years(years)
        run = self.run
        calendar = Calendar.real(years, run.timezone, self._days_off(years), None, run.utc_offset)
        return replace(calendar, position=run.position).with_margins

    def _own_work(self, activity: Activity, years: tuple[int, ...]) -> Work:
        """Return the work in these years, on `calendar_of(years)`."""
        return activity.work(self.calendar_of(years))

    def _work(self, timing: "Timing") -> Work:
        """Return the work at each step of the timeline, cut or moved from its own years."""
        if timing.project_year is not None:
            return _moved(timing.activity, timing.project_year, self.calendar)
        own, work = self.calendar_of(timing.years), self.own_work(timing.activity, timing.years)
        return work if own is self.calendar else work.at(own.steps_at(self.calendar))

    def steps_of(self, calendar: Calendar) -> Ints:
        """Return the timeline's step for each step of a model's calendar."""
        if self.calendar.time is None:
            return calendar.local.block
        assert calendar.time is not None
        ahead = round((self.run.utc_offset or 0) - (calendar.utc_offset or 0))
        return np.searchsorted(self.calendar.time, calendar.time + ahead * HOUR)


@dataclass(frozen=True)
class Timing:
    """The annual pattern: an activity, weighted by its weather rules.

    The activity is that of `years`, cut to the timeline; or that of the `project_year`, moved to
    each year of the weather.
    """

    activity: Activity
    years: tuple[int, ...]
    project_year: int | None = None

    @property
    def description(self) -> str:
        moved = f"as in {self.project_year}: " if self.project_year else ""
        return moved + self.activity.description

    @property
    def timing(self) -> "Timing":
        return self

    def values(self, timeline: Timeline) -> Floats:
        first, *others = (
            rule.apply(level, timeline.calendar) if rule else level
            for rule, level in timeline.work(self).levels.items()
        )
        return sum(others, first)


def _moved(activity: Activity, year: int, calendar: Calendar) -> Work:
    """Return one year's work on the same months and days of each year of the calendar.

    The days of the week are the calendar's own, and each of its years gets the same total.
    """
    clock, years = calendar.local, calendar.local_year_index
    assert clock.date is not None
    dates = _same_day_in(year, clock.date)

    def totals_of(work: Work) -> Floats:
        return sums(years, work.level * calendar.in_local_years, calendar.year_count)

    def on_own_weekdays(days: Times, wanted: Mask) -> Work:
        own = replace(Clock.at(days + clock.hour * HOUR), year=clock.year, month=clock.month)
        return activity.work(replace(calendar, local=own)).times(wanted)

    work = activity.work(replace(calendar, local=replace(clock, date=dates)))
    # A short job may fall on days off in some year. There it keeps its own weekdays.
    # And if it is on 29 February alone, a common year has it on the 28th.
    is_eve = dates == np.datetime64(f"{year}-02-28")
    for days, wanted in ((dates, np.True_), (dates + DAY, is_eve)):
        if (is_idle := totals_of(work)[years] == 0).any():
            work = work.times(~is_idle).plus(on_own_weekdays(days, wanted & is_idle))
    totals = totals_of(work)
    return work.times(ratio(totals.mean(), totals)[years])


def _same_day_in(year: int, dates: Times) -> Times:
    """Return the dates moved to that year. 29 February is the 28th of a common year."""
    months = dates.astype("M8[M]")
    moved_months = np.datetime64(f"{year}-01", "M") + months.astype(np.intp) % 12
    last_days = (moved_months + 1).astype("M8[D]") - DAY
    return np.minimum(moved_months.astype("M8[D]") + (dates - months), last_days)
