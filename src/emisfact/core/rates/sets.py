"""From spread masses to the finished rates of each averaging time.

The annual rates are the masses times their spreads. The 1-hour and 24-hour rates are each emitter's
hourly rate and daily mass, in the hours in which its annual rates have it work.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import Self

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask, ratio, sums
from emisfact.common.names import name_key
from emisfact.common.units import SECONDS_PER_HOUR
from emisfact.core.operations import GroupAllocation, Operation
from emisfact.core.rates.emissions import Emissions, EmitterRate
from emisfact.core.rates.spreading import SpreadMass
from emisfact.core.standards import Averaging
from emisfact.core.time.activity import hour_fraction
from emisfact.core.time.timeline import Pattern, Timeline, Timing


@dataclass(frozen=True)
class HourlyPattern:
    """The part of an operation's hourly rate that its group number `index` has.

    `shares` and `timings` are those of all its groups. The groups that work in an hour have the
    whole rate between them, however few its minutes. Only `other_phases` of the emitter lower it:
    phases that follow each other within an hour count by their minutes.
    """

    shares: tuple[float, ...]
    timings: tuple[Timing, ...]
    index: int
    other_phases: tuple[Timing, ...]

    @property
    def timing(self) -> Timing:
        return self.timings[self.index]

    @property
    def description(self) -> str:
        return f"at its hourly rate: {self.timing.description}"

    def values(self, timeline: Timeline) -> Floats:
        def worked(timings: Sequence[Timing]) -> Floats:
            return hour_fraction(np.bitwise_or.reduce([timeline.work(t).minutes for t in timings]))

        part = self.part_among([timeline.values(timing) > 0 for timing in self.timings])
        if not self.other_phases:
            return part
        return part * ratio(worked(self.timings), worked(self.timings + self.other_phases))

    def part_among(self, is_working: Sequence[Mask]) -> Floats:
        """Return its share of those groups that are working, in each hour or on each day."""
        shares = np.multiply(np.array(self.shares)[:, np.newaxis], is_working)
        return ratio(shares[self.index], shares.sum(axis=0))


@dataclass(frozen=True)
class DailyPattern:
    """The part of an operation's daily mass that one of its groups emits in each hour.

    A working day's mass is spread over its hours by their activity, but no hour gets more than
    it has in the 1-hour set. `hourly_limit` is the hourly rate over the daily mass, if there is
    such a rate.
    """

    hourly: HourlyPattern
    hourly_limit: float | None

    @property
    def timing(self) -> Timing:
        return self.hourly.timing

    @property
    def description(self) -> str:
        return f"at its daily mass: {self.timing.description}"

    def values(self, timeline: Timeline) -> Floats:
        calendar, hourly = timeline.calendar, self.hourly
        days = [timeline.work(timing).working_days(calendar) for timing in hourly.timings]
        levels = [timeline.values(timing) for timing in hourly.timings]
        budgets = hourly.part_among(
            [sums(*own, calendar.day_count) > 0 for own in zip(days, levels, strict=True)]
        )
        level = levels[hourly.index]
        limits = np.full(len(level), np.inf)
        if self.hourly_limit is not None:
            limits = self.hourly_limit * timeline.values(hourly)
        # The hour that the clocks skip in spring counts, so that the rate does not rise that day.
        lengths = np.where(np.roll((calendar.clock_changes > 0) & (level > 0), 1), 2.0, 1.0)
        return _fill_days(budgets, days[hourly.index], level, lengths, limits)


def _fill_days(budgets: Floats, days: Ints, level: Floats, hours: Floats, limits: Floats) -> Floats:
    """Return rates that follow `level` up to their limits, and use up each day's budget."""
    is_full = np.zeros(len(level), bool)
    while True:
        left = budgets - sums(days, np.where(is_full, limits, 0.0) * hours, len(budgets))
        open_level = sums(days, level * hours * ~is_full, len(budgets))
        rates = np.where(is_full, limits, level * ratio(left, open_level)[days])
        if not (is_over := rates > limits).any():
            return rates
        is_full |= is_over


@dataclass(frozen=True)
class WindyHoursKept:
    """A short-term pattern, but the annual rate in each hour that the weather lifts above it.

    A calculator's hourly rate is for the mean weather, so the annual rate is then the truer one.
    `annual` and `hourly` scale the annual pattern and `at_hourly_rate` to the unit of `pattern`.
    """

    pattern: Pattern
    at_hourly_rate: HourlyPattern
    annual: float
    hourly: float

    @property
    def timing(self) -> Timing:
        return self.pattern.timing

    @property
    def description(self) -> str:
        return f"{self.pattern.description}; more where the weather lifts it"

    def values(self, timeline: Timeline) -> Floats:
        annual = self.annual * timeline.values(self.timing)
        is_lifted = annual > self.hourly * timeline.values(self.at_hourly_rate)
        return np.where(is_lifted, annual, timeline.values(self.pattern))


class ShortTermRates:
    """Makes the short-term sets from the `annual` rates of each operation."""

    def __init__(self, annual: Mapping[Operation, Sequence[EmitterRate]]) -> None:
        self.annual = annual
        self._phases: dict[tuple[str, str], list[Operation]] = {}
        for operation in annual:
            self._phases.setdefault((operation.emitter, operation.group), []).append(operation)

    def rates(self, operation: Operation, averaging: Averaging) -> Iterator[EmitterRate]:
        """Yield its rates in the set. A pollutant with no such figure keeps its annual ones."""
        is_rated = operation.emits & ~(np.isnan(operation.hourly) & np.isnan(operation.daily))
        for index, rate in enumerate(self.annual[operation]):
            grams: dict[Pattern, Floats] = {}
            for column in np.flatnonzero(is_rated).tolist():
                figure, pattern = self._figure_and_pattern(operation, index, column, averaging)
                grams.setdefault(pattern, np.zeros(len(is_rated)))[column] = figure
            for pattern, own in grams.items():
                base_rate = own * rate.allocation.multiplier.value / SECONDS_PER_HOUR
                yield replace(rate, base_rate=base_rate, pattern=pattern)
            if (kept := rate.base_rate * ~is_rated).any():
                yield replace(rate, base_rate=kept)

    def _figure_and_pattern(
        self, operation: Operation, index: int, column: int, averaging: Averaging
    ) -> tuple[float, Pattern]:
        """Return the grams of the figure that suits the set, or else of the other one."""
        hourly, daily = float(operation.hourly[column]), float(operation.daily[column])
        by_hour = self._hourly_pattern(operation, index, column)
        figure: float = hourly
        pattern: Pattern = by_hour
        if isnan(hourly):
            return daily, DailyPattern(by_hour, None)
        if averaging == "24-hour" and not isnan(daily):
            figure, pattern = daily, DailyPattern(by_hour, hourly / (daily or 1.0))
        rate = self.annual[operation][index]
        if operation.weather_lifts_rates and (scaled := figure * rate.allocation.multiplier.value):
            annual = float(rate.base_rate[column]) * SECONDS_PER_HOUR / scaled
            pattern = WindyHoursKept(pattern, by_hour, annual, hourly / figure)
        return figure, pattern

    def _hourly_pattern(self, operation: Operation, index: int, column: int) -> HourlyPattern:
        annual = self.annual[operation]
        other_phases = (
            rate.pattern.timing
            for other in self._phases[operation.emitter, operation.group]
            if name_key(other.phase) != name_key(operation.phase) and other.emits[column]
            for rate in self.annual[other]
        )
        return HourlyPattern(
            shares=tuple(rate.allocation.share for rate in annual),
            timings=tuple(rate.pattern.timing for rate in annual),
            index=index,
            other_phases=tuple(other_phases),
        )


def in_set(annual: Emissions, averaging: Averaging) -> Emissions:
    """Return the short-term rates that go with these annual ones, with no emitter intermittent."""
    by_operation: dict[Operation, list[EmitterRate]] = {}
    for rate in annual.emitter_rates:
        by_operation.setdefault(rate.operation, []).append(rate)
    short_term = ShortTermRates(by_operation)
    rates = [
        rate
        for operation, own in by_operation.items()
        for rate in (short_term.rates(operation, averaging) if operation.has_rates else own)
    ]
    return replace(annual, emitter_rates=rates, is_short_term=True)


def grams_before_scenario(rates: Sequence[EmitterRate], timeline: Timeline) -> Floats:
    """Return their grams together on (pollutant, step of the timeline), in the modeled hours."""
    grams = np.zeros((len(rates[0].base_rate), len(timeline.calendar.hours)))
    for rate in rates:
        if multiplier := rate.allocation.multiplier.value:
            grams += np.outer(rate.base_rate / multiplier, timeline.values(rate.pattern))
    return grams * timeline.calendar.in_period * SECONDS_PER_HOUR


Rates = Mapping[Operation, Sequence[EmitterRate]]
# For each set and emitter, the pollutants that keep their annual rates.
Intermittent = Mapping[Averaging, Mapping[str, Collection[str]]]


@dataclass(frozen=True, eq=False)
class RateSets:
    """Each operation's rates in each set, and the masses that the annual ones come from.

    `sets` has the annual rates even where no annual files are written.
    """

    timeline: Timeline
    masses: Mapping[Operation, Sequence[SpreadMass]]
    sets: Mapping[Averaging, Rates]

    def with_annual_rates(self, intermittent: Intermittent) -> Self:
        """Return the sets with these emitters' annual rates in place of their short-term ones."""
        sets = {name: dict(own) for name, own in self.sets.items()}
        for name, emitters in intermittent.items():
            for operation, annual in self.sets["annual"].items():
                is_kept = np.isin(operation.pollutants, list(emitters.get(operation.emitter, ())))
                if is_kept.all():
                    sets[name][operation] = annual
                elif is_kept.any() and (own := sets[name][operation]) is not annual:
                    sets[name][operation] = [*_only(own, ~is_kept), *_only(annual, is_kept)]
        return replace(self, sets=sets)


def _only(rates: Iterable[EmitterRate], pollutants: Mask) -> list[EmitterRate]:
    return [replace(rate, base_rate=rate.base_rate * pollutants) for rate in rates]


def flattened(rates: Rates) -> list[EmitterRate]:
    """Return the rates of all the operations."""
    return [rate for own in rates.values() for rate in own]


def rate_sets(
    masses: Mapping[Operation, Sequence[SpreadMass]],
    timeline: Timeline,
    wanted: Iterable[Averaging],
) -> RateSets:
    """Return the `wanted` sets, and the annual one."""
    annual = {
        operation: _annual_rates(operation, own, timeline) for operation, own in masses.items()
    }
    short_term = ShortTermRates(annual)
    sets: dict[Averaging, Rates] = {"annual": annual}
    for averaging in wanted:
        if averaging != "annual":
            sets[averaging] = annual | {
                operation: list(short_term.rates(operation, averaging))
                for operation, own in annual.items()
                if own and operation.has_rates
            }
    return RateSets(timeline, masses, sets)


def _annual_rates(
    operation: Operation, masses: Sequence[SpreadMass], timeline: Timeline
) -> list[EmitterRate]:
    """Return one rate for each group and project year: mass × share × scenario, by its spread."""
    nothing = np.zeros(len(operation.pollutants))
    if not masses:  # The tables still show where and when it would work.
        return [
            EmitterRate(
                operation, allocation, nothing, Timing(allocation.activity, timeline.run.years)
            )
            for allocation in operation.allocations
        ]
    base_rates: dict[tuple[GroupAllocation, Timing], Floats] = {}
    for mass in masses:
        if timing := mass.spread.timing:
            part = mass.weight * mass.allocation.share * mass.allocation.multiplier.value
            key = mass.allocation, timing
            base_rates[key] = base_rates.get(key, nothing) + mass.grams * part * (
                mass.spread.per_hour / SECONDS_PER_HOUR
            )
    return [
        EmitterRate(operation, allocation, own, timing)
        for (allocation, timing), own in base_rates.items()
    ]
