"""The finished rates of one set, by group and source, on one model's calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times, as_slice_if_unbroken, ratio
from emisfact.common.units import SECONDS_PER_HOUR
from emisfact.core.operations import GroupAllocation, Operation
from emisfact.core.schemes import FitMode
from emisfact.core.sources import Source, group_shares
from emisfact.core.time.calendar import Calendar, are_among
from emisfact.core.time.series import Exhaust, Series
from emisfact.core.time.timeline import Pattern, Timeline


@dataclass(frozen=True, eq=False)
class EmitterRate:
    """An operation's rate in one group: `base_rate` in g/s by pollutant, times its `pattern`."""

    operation: Operation
    allocation: GroupAllocation
    base_rate: Floats
    pattern: Pattern

    @property
    def emitter(self) -> str:
        return self.operation.emitter

    @property
    def group(self) -> str:
        return self.allocation.group

    @property
    def share(self) -> float | None:
        """α, or None where the inventory gave the mass by group and no one share applies."""
        return None if self.operation.group else self.allocation.share

    @property
    def follows_wind(self) -> bool:
        return any(rule.uses_wind for rule in self.allocation.activity.rules)


@dataclass(frozen=True, eq=False)
class Emissions:
    """Rates of every group at every step of a calendar. A source's rate is β times its group's.

    Rates are computed for a group when asked for, so memory does not grow with sources × steps.
    Every total that is shown or checked is a sum of `grams_by_year`. `exhausts` are the measured
    stack conditions of the groups that have any.
    """

    pollutants: tuple[str, ...]
    sources: Sequence[Source]
    emitter_rates: Sequence[EmitterRate]
    timeline: Timeline
    calendar: Calendar
    exhausts: Mapping[str, Exhaust] = field(default_factory=dict)
    is_short_term: bool = False
    _seconds: dict[Pattern, Floats] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """The indices of each group's sources."""
        members: dict[str, list[int]] = {}
        for index, source in enumerate(self.sources):
            members.setdefault(source.group, []).append(index)
        return members

    @cached_property
    def groups(self) -> tuple[str, ...]:
        return tuple(self.members)

    @cached_property
    def group_row(self) -> dict[str, int]:
        return {group: row for row, group in enumerate(self.groups)}

    @cached_property
    def group_index(self) -> Ints:
        """The row of each source's group."""
        return np.array([self.group_row[source.group] for source in self.sources], np.intp)

    @cached_property
    def beta(self) -> Floats:
        """Each source's share of its group."""
        beta = np.empty(len(self.sources))
        for indices in self.members.values():
            beta[indices] = group_shares([self.sources[index] for index in indices])
        return beta

    @cached_property
    def rates_in(self) -> dict[str, list[EmitterRate]]:
        """The rates of the emitters that work in each group."""
        found: dict[str, list[EmitterRate]] = {group: [] for group in self.groups}
        for rate in self.emitter_rates:
            found[rate.group].append(rate)
        return found

    def on(self, calendar: Calendar) -> "Emissions":
        """Return the same rates on another clock, or for other hours of the same years."""
        if calendar is self.calendar:
            return self
        shifted = replace(self, calendar=calendar)
        if self.calendar.years or not calendar.years or self.is_short_term:
            return shifted
        # The average year only stands in for real ones, which must hold the same annual masses.
        rates = [
            replace(r, base_rate=r.base_rate * ratio(self._mean_mass(r), shifted._mean_mass(r)))
            for r in self.emitter_rates
        ]
        return replace(shifted, emitter_rates=rates)

    def within(self, hours: Times) -> "Emissions":
        """Return the same rates, with these of the calendar's real hours as the period."""
        calendar = self.calendar
        assert calendar.time is not None
        in_period = are_among(calendar.time, hours)
        is_same = np.array_equal(in_period, calendar.in_period)
        return self if is_same else self.on(replace(calendar, in_period=in_period))

    def at_unit_rates(self) -> "Emissions":
        """Return each group's rates over its `unit_scale`, for each pollutant that it has.

        Annual rates then average 1 g/s, and short-term rates peak at 1 g/s.
        """
        scales = ratio(1.0, self.unit_scale)
        rates = [
            replace(rate, base_rate=rate.base_rate * scales[self.group_row[rate.group]])
            for rate in self.emitter_rates
        ]
        return replace(self, emitter_rates=rates)

    def fit_mode(self, asked: FitMode) -> FitMode:
        """Return the mode to fit by. A short-term set always keeps its peaks."""
        return "peak" if self.is_short_term else asked

    def exhaust(self, group: str) -> dict[str, Floats]:
        """Return the measured `temperature` (K) and `velocity` (m/s) of its stacks at each step.

        NaN stands for the stack's own value. A group with either needs hourly records.
        """
        exhaust = self.exhausts.get(group)
        return {n: exhaust.values(n, self.calendar) for n in exhaust.gauges} if exhaust else {}

    @cached_property
    def _steps(self) -> Ints | slice:
        return as_slice_if_unbroken(self.timeline.steps_of(self.calendar))

    def values(self, pattern: Pattern) -> Floats:
        """Return what multiplies a base rate at each step."""
        return self.timeline.values(pattern)[self._steps]

    def hours_a_year(self, pattern: Pattern) -> float:
        """Return Σρτ in a year of work. Of a series, each hour with any activity counts as one."""
        values = self.values(pattern)
        if isinstance(pattern.timing.activity, Series):
            values = np.sign(values)
        hours = self.calendar.year_sums(values * self.calendar.hours)
        return float(hours.sum() / max(np.count_nonzero(hours), 1))

    def rates(self, group: str) -> Floats:
        """Return the g/s of the whole group, on (pollutant, step)."""
        rates = np.zeros((len(self.pollutants), len(self.calendar.hours)))
        for rate in self.rates_in[group]:
            rates += rate.base_rate[:, np.newaxis] * self.values(rate.pattern)
        return rates

    def site_rates(self) -> Floats:
        """Return the g/s of all groups together, on (pollutant, step)."""
        return np.asarray(sum(self.rates(group) for group in self.groups))

    def pollutant_rates(self, group: str, column: int) -> Floats:
        """Return one row of `rates`."""
        rates = np.zeros(len(self.calendar.hours))
        for rate in self.rates_in[group]:
            if rate.base_rate[column]:
                rates += rate.base_rate[column] * self.values(rate.pattern)
        return rates

    def pattern_mix(self, group: str, column: int) -> frozenset[tuple[Pattern, float]]:
        """Return each pattern's part of the group's base rates of one pollutant.

        Groups and pollutants with the same mix have the same factors.
        """
        base_rates: dict[Pattern, float] = {}
        for rate in self.rates_in[group]:
            if base_rate := float(rate.base_rate[column]):
                base_rates[rate.pattern] = base_rates.get(rate.pattern, 0.0) + base_rate
        total = sum(base_rates.values())
        return frozenset((pattern, own / total) for pattern, own in base_rates.items())

    def factors(self, group: str) -> Floats:
        """Return f on (pollutant, step); 0 throughout where the group has none of a pollutant."""
        mean_rates = self.mean_rate[self.group_row[group]]
        return ratio(self.rates(group), mean_rates[:, np.newaxis])

    def pollutant_factors(self, group: str, column: int) -> Floats:
        """Return one row of `factors`."""
        mean_rate = self.mean_rate[self.group_row[group], column]
        return ratio(self.pollutant_rates(group, column), mean_rate)

    def grams_by_year(self, rate: EmitterRate) -> Floats:
        """Return the grams of the whole years and of their modeled hours: (2, year, pollutant)."""
        if (seconds := self._seconds.get(rate.pattern)) is None:
            calendar = self.calendar
            values = self.values(rate.pattern) * calendar.hours * SECONDS_PER_HOUR
            both = map(calendar.year_sums, (values, values * calendar.in_period))
            seconds = self._seconds[rate.pattern] = np.array(list(both))[:, :, np.newaxis]
        return seconds * rate.base_rate

    def annual_mass_of(self, rate: EmitterRate) -> Floats:
        """Return an emitter's part of `annual_mass`, in grams a year by pollutant."""
        return self._a_year(self.grams_by_year(rate))

    def _mean_mass(self, rate: EmitterRate) -> Floats:
        return self.grams_by_year(rate)[0].mean(axis=0)

    def _a_year(self, grams: Floats) -> Floats:
        years = self.calendar.period_years
        return grams[1].sum(axis=-2) / years if years else grams[0].mean(axis=-2)

    @cached_property
    def _group_grams(self) -> Floats:
        """`grams_by_year` on (2, group, year, pollutant)."""
        grams = np.zeros((2, len(self.groups), self.calendar.year_count, len(self.pollutants)))
        for rate in self.emitter_rates:
            grams[:, self.group_row[rate.group]] += self.grams_by_year(rate)
        return grams

    @property
    def mass_by_year(self) -> Floats:
        """Grams in each of the calendar's whole years, on (group, year, pollutant)."""
        return self._group_grams[0]

    @cached_property
    def annual_mass(self) -> Floats:
        """Grams a year on (group, pollutant): the mean of the modeled years, idle ones included.

        For a period that is no whole number of years, it is the mean of the years that it touches.
        """
        return self._a_year(self._group_grams)

    @cached_property
    def period_mass(self) -> Floats:
        """Grams in the modeled period, on (group, pollutant)."""
        return self._group_grams[1].sum(axis=1)

    @cached_property
    def mean_rate(self) -> Floats:
        """g/s over all hours of the calendar's years, on (group, pollutant)."""
        return self.mass_by_year.sum(axis=1) / float(self.calendar.hours.sum() * SECONDS_PER_HOUR)

    def peak_rate(self, columns: Sequence[int]) -> Floats:
        """Return the highest hourly g/s in the modeled period, on (group, these pollutants)."""
        modeled = self.calendar.period_steps
        peaks = [
            [self.pollutant_rates(group, column)[modeled].max() for column in columns]
            for group in self.groups
        ]
        return np.array(peaks)

    @cached_property
    def unit_scale(self) -> Floats:
        """The g/s that a unit rate stands for, on (group, pollutant).

        That is the highest rate of a short-term set, and else `annual_mass` over a year's seconds.
        """
        if self.is_short_term:
            return self.peak_rate(range(len(self.pollutants)))
        if not self.calendar.period_years:
            return self.mean_rate
        hours = float(self.calendar.hours[self.calendar.in_period].sum())
        return self.period_mass / (hours * SECONDS_PER_HOUR)

    def by_source(self, by_group: Floats) -> Floats:
        """Return a (group, pollutant) quantity shared out by β, on (source, pollutant)."""
        return by_group[self.group_index] * self.beta[:, None]
