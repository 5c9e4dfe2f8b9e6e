"""Measured hourly values: an emitter's emissions or activity, and its stack's exhaust."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Mask, Times
from emisfact.common.hourly_store import HourlyStore
from emisfact.core.amounts import DateSpan
from emisfact.core.time.activity import ALWAYS, WHOLE_HOUR, Work, is_within
from emisfact.core.time.calendar import HOUR, Calendar
from emisfact.core.time.weather_rules import WeatherRule

Filling = Literal["zero", "mean", "previous", "maximum"]
ACTIVITY = "activity"
EXHAUST = ("temperature", "velocity")


class ChannelFile(NamedTuple):
    """One file's part of a channel.

    `hourly_store` has the values as its series `first`, and their counts as the next. `places`
    names the file's rows for an hour.
    """

    hourly_store: HourlyStore
    first: int
    places: Callable[[np.datetime64], list[str]]


@dataclass(frozen=True, eq=False)
class Channel:
    """One measured quantity.

    Its times are on the clock `utc_offset`, which is the project's. `gaps` and `repeats` are the
    user's options. Repeated values of one hour are added up if that is asked and it `is_additive`,
    and else averaged.
    """

    stores: tuple[ChannelFile, ...]
    where: str
    utc_offset: float | None
    gaps: Filling | None
    repeats: Literal["sum", "once"] | None
    is_additive: bool

    def counts(self, calendar: Calendar) -> Floats:
        """Return how many values each step was given."""
        return self._sum(calendar, 1)

    def values(self, calendar: Calendar) -> Floats:
        """Return the value at each step, and NaN at one that was given none."""
        counts = self.counts(calendar)
        totals = self._sum(calendar, 0)
        divisor = np.minimum(counts, 1) if self.is_additive and self.repeats == "sum" else counts
        return np.divide(totals, divisor, out=np.full(len(counts), np.nan), where=counts > 0)

    def filled(self, calendar: Calendar) -> Floats:
        """Return the values with gaps filled as asked, in the period and in any margin."""
        values = self.values(calendar)
        is_known: Mask = ~np.isnan(values)
        in_years = calendar.hours > 0
        if self.gaps is None or not (is_known & in_years).any():
            return values
        if self.gaps == "previous":
            # A gap at the very start has no earlier hour, and takes the first that is known.
            latest = np.where(is_known, np.arange(len(values)), is_known.argmax())
            filling = values[np.maximum.accumulate(latest)]
        else:
            known = values[is_known & in_years]
            filling = {"zero": 0.0, "mean": known.mean(), "maximum": known.max()}[self.gaps]
        return np.where(is_known | (in_years & ~calendar.in_period), values, filling)

    def places(self, time: np.datetime64) -> list[str]:
        """Return the rows that name this hour, with a value or without."""
        return [place for store in self.stores for place in store.places(time)]

    def joined(self, other: "Channel") -> "Channel":
        """Return it together with the hours of another file."""
        return replace(
            self,
            stores=self.stores + other.stores,
            where=f"{self.where}, {other.where}",
            gaps=self.gaps or other.gaps,
            repeats=self.repeats or other.repeats,
        )

    def _sum(self, calendar: Calendar, offset: int) -> Floats:
        times = self.times_of(calendar)
        total = np.zeros(len(times))
        for store in self.stores:
            total += store.hourly_store.series(store.first + offset, times)
        return total

    def times_of(self, calendar: Calendar) -> Times:
        assert calendar.time is not None
        if self.utc_offset is None or calendar.utc_offset is None:
            return calendar.time
        return calendar.time + round(self.utc_offset - calendar.utc_offset) * HOUR


@dataclass(frozen=True)
class Series:
    """A measured activity: ρ is the grams of each hour, or a relative level if `is_relative`.

    `run` is the project's calendar with its margins. Outside the modeled period, an hour with no
    value has the mean of the run's years, so that a part year has the rate of a whole one.
    """

    channel: Channel
    run: Calendar
    is_relative: bool
    dates: DateSpan | None = None

    @property
    def description(self) -> str:
        within = "from {} to {}: ".format(*self.dates) if self.dates else ""
        return f"{within}as measured in {self.channel.where}"

    @property
    def spans(self) -> Sequence[DateSpan]:
        return [self.dates or ALWAYS]

    @property
    def closures(self) -> Sequence[DateSpan]:
        return ()

    @property
    def rules(self) -> Sequence[WeatherRule]:
        return ()

    def lasting(self, has_start: bool) -> "Series":
        return self

    def work(self, calendar: Calendar) -> Work:
        values = self.channel.filled(self.run)
        known = values[~np.isnan(values) & (self.run.hours > 0)]
        if calendar.time is not self.run.time:
            steps = self.run.steps_at(calendar)
            values = np.where(steps >= 0, values[steps], self.channel.values(calendar))
        level = np.nan_to_num(values, nan=known.mean() if known.size else 0.0)
        level *= is_within(calendar, self.dates)
        return Work({None: level}, WHOLE_HOUR * (level > 0), np.zeros(len(level), bool))


@dataclass(frozen=True, eq=False)
class ExhaustGauge:
    """One emitter's `channel` of the exhaust, beside the `loads` that show when it runs."""

    channel: Channel
    loads: tuple[Channel, ...]

    def is_running(self, calendar: Calendar) -> Mask:
        if not self.loads:
            return np.ones(len(calendar.hours), bool)
        return np.asarray(np.any([load.filled(calendar) > 0 for load in self.loads], axis=0))


@dataclass(frozen=True, eq=False)
class Exhaust:
    """The gauges of the emitters of one group, by what they measure."""

    gauges: Mapping[str, Sequence[ExhaustGauge]]

    def readings(self, name: str, calendar: Calendar) -> Floats:
        """Return values on (gauge, step). An idle unit's counts only while no other unit runs."""
        gauges = self.gauges[name]
        readings = np.array([gauge.channel.values(calendar) for gauge in gauges])
        if len(gauges) == 1:
            return readings
        is_running = np.array([gauge.is_running(calendar) for gauge in gauges])
        return np.where(is_running | ~is_running.any(axis=0), readings, np.nan)

    def values(self, name: str, calendar: Calendar) -> Floats:
        """Return the mean of the readings at each step, and NaN where there is none."""
        readings = self.readings(name, calendar)
        counts = (~np.isnan(readings)).sum(axis=0)
        return np.asarray(np.nansum(readings, axis=0) / np.where(counts, counts, np.nan))
