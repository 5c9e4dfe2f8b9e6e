"""When an emitter works in a group, whether a schedule says so or a measured series."""

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from emisfact.common.arrays import Floats, Ints, Mask
from emisfact.core.amounts import DateSpan
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.weather_rules import WeatherRule

# Each hour is 60 bits, one a minute, so that overlapping part hours count once.
Minutes = NDArray[np.uint64]
WHOLE_HOUR = np.uint64(2**60 - 1)
ALWAYS: DateSpan = (dt.date.min, dt.date.max)


@dataclass(frozen=True, eq=False)
class Work:
    """An activity at each step of a calendar, before any weather.

    `levels` split ρ by the weather rule that will weight it, with None for no rule. `minutes` are
    those that are worked. `is_carried` marks the hours of a shift that began the day before.
    """

    levels: Mapping[WeatherRule | None, Floats]
    minutes: Minutes
    is_carried: Mask

    @cached_property
    def level(self) -> Floats:
        """ρ at each step."""
        first, *others = self.levels.values()
        return sum(others, first)

    def times(self, factors: Floats | Mask) -> "Work":
        """Return it with ρ multiplied at each step. A factor of 0 removes the step's work."""
        levels = {rule: level * factors for rule, level in self.levels.items()}
        return Work(levels, self.minutes * (factors > 0), self.is_carried & (factors > 0))

    def plus(self, other: "Work") -> "Work":
        """Return the sum of two parts of one activity, which lie in different hours."""
        levels = {rule: level + other.levels[rule] for rule, level in self.levels.items()}
        return Work(levels, self.minutes | other.minutes, self.is_carried | other.is_carried)

    def at(self, steps: Ints) -> "Work":
        """Return the work of these steps, with none for a step of -1."""
        levels = {rule: level[steps] for rule, level in self.levels.items()}
        return Work(levels, self.minutes[steps], self.is_carried[steps]).times(steps >= 0)

    def working_days(self, calendar: Calendar) -> Ints:
        """Return each step's day, as a number from 0. A night shift is in the day of its start."""
        day_before, day = calendar.local_days
        return np.where(self.is_carried, day_before, day)


class Activity(Hashable, Protocol):
    """`dates` are those of the inventory's row, if it has any. There is no work outside them."""

    @property
    def dates(self) -> DateSpan | None: ...

    @property
    def description(self) -> str: ...

    @property
    def spans(self) -> Sequence[DateSpan]:
        """The dates of each part of the work, which are `ALWAYS` for a part that names no year."""

    @property
    def closures(self) -> Sequence[DateSpan]:
        """The dates of the shutdowns that name a year."""

    @property
    def rules(self) -> Sequence[WeatherRule]: ...

    def work(self, calendar: Calendar) -> Work: ...

    def lasting(self, has_start: bool) -> "Activity":
        """Return the work that has no end (or else no start), as if it had no dates at all."""


def hour_fraction(minutes: Minutes) -> Floats:
    """Return the part of each hour that these minutes make up."""
    return np.asarray(np.bitwise_count(minutes) / 60)


def is_within(calendar: Calendar, span: DateSpan | None) -> Mask:
    """Return whether each step lies in the span, by the local clock."""
    date = calendar.local.date
    if date is None or span is None:
        return np.ones(len(calendar.hours), bool)
    return (date >= np.datetime64(span[0])) & (date <= np.datetime64(span[1]))


def extent(spans: Sequence[DateSpan]) -> DateSpan:
    """Return the first and the last day of them all."""
    return min(first for first, _ in spans), max(last for _, last in spans)


def is_job(spans: Sequence[DateSpan]) -> bool:
    """Return whether every part of the work has a full start and a full end."""
    return set(extent(spans)).isdisjoint(ALWAYS)


def named_years(spans: Iterable[DateSpan]) -> tuple[int, ...]:
    """Return every year from the first that a date names to the last."""
    years = [day.year for span in spans for day in span if day not in ALWAYS]
    return tuple(range(min(years), max(years) + 1)) if years else ()


def years_reached(spans: Sequence[DateSpan], years: Iterable[int]) -> tuple[int, ...]:
    """Return those of the years that have a day in any of the spans."""
    return tuple(y for y in years if any(first.year <= y <= last.year for first, last in spans))
