"""Whether a file emits a project's mass in the project's hours."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emisfact.audit.against import Difference, Leeway, ShownUnit
from emisfact.core.arrays import Floats, ratio
from emisfact.core.deck import FactorTable, HourlyRecords, ModelSource
from emisfact.core.emissions import Emissions
from emisfact.core.meter import Meter
from emisfact.core.plan import Plan, intended_rates
from emisfact.core.weather import Weather

# Of the source's peak. Smaller differences in an hour are rounding, not another schedule.
_LEAST_DIFFERENCE = 1e-3
_GRAMS_PER_SECOND = ShownUnit("g/s", 1.0)

_Timing = FactorTable | HourlyRecords


class Counterpart(NamedTuple):
    """Sources of the file, and the share of each of the project's, by index, that they hold."""

    name: str
    shares: dict[int, float]
    sources: list[ModelSource]


class _Outcome(NamedTuple):
    """`step` is that of the worst hour, if any is wrong. Rates are for a weight of 1."""

    is_coarser: bool = False
    step: int | None = None
    expected: float = 0.0
    found: float = 0.0


@dataclass
class HourCheck:
    """For one pollutant, which the file calls `species`.

    A source is right if it has the true rates or the plan's. One that has the true rates, averaged
    onto a coarser scheme, is listed in `coarser`.
    """

    emissions: Emissions
    plan: Plan
    pollutant: str
    species: str
    leeway: Leeway
    weather: Weather | None
    coarser: list[str] = field(default_factory=list)
    _outcomes: dict[object, _Outcome] = field(default_factory=dict)

    @cached_property
    def _meter(self) -> Meter:
        calendar = self.emissions.calendar
        return Meter(calendar if calendar.weather else replace(calendar, weather=self.weather))

    def worst_hour(self, counterpart: Counterpart) -> Difference | None:
        weights: dict[str, float] = defaultdict(float)
        for index, share in counterpart.shares.items():
            weights[self.emissions.sources[index].group] += self.emissions.beta[index] * share
        if not (total := float(sum(weights.values()))):
            return None
        rates: dict[_Timing, float] = defaultdict(float)
        for emission in (source.emissions[self.species] for source in counterpart.sources):
            rates[emission.timing] += emission.rate / total
        weights = {group: weight / total for group, weight in weights.items()}
        # The sources of a group differ only in scale, so one comparison serves them all.
        key = tuple((name, f"{value:.4e}") for name, value in (*weights.items(), *rates.items()))
        if key not in self._outcomes:
            self._outcomes[key] = self._compare(weights, rates)
        outcome = self._outcomes[key]
        if outcome.is_coarser:
            self.coarser.append(counterpart.name)
        if outcome.step is None:
            return None
        return Difference(
            counterpart.name,
            self.pollutant,
            outcome.expected * total,
            outcome.found * total,
            self.leeway,
            f"rate {self.emissions.calendar.describe_step(outcome.step)}",
            _GRAMS_PER_SECOND,
        )

    def _compare(self, weights: Mapping[str, float], rates: Mapping[_Timing, float]) -> _Outcome:
        emissions, nothing = self.emissions, np.zeros(len(self.emissions.calendar.hours))
        found = nothing.copy()
        for timing, rate in rates.items():
            if (shape := self._meter.shape(timing)) is None:
                return _Outcome()
            found += shape * rate
        planned, true = nothing.copy(), nothing.copy()
        column = emissions.pollutants.index(self.pollutant)
        for group, weight in weights.items():
            planned += intended_rates(emissions, self.plan, group, self.pollutant) * weight
        if self._worst_step(found, planned) is None:
            return _Outcome()
        for group, weight in weights.items():
            true += emissions.pollutant_rates(group, column) * weight
        if (step := self._worst_step(found, true)) is None:
            return _Outcome()
        if len(rates) == 1 and self._is_mean_of(true, found, next(iter(rates))):
            return _Outcome(is_coarser=True)
        return _Outcome(False, step, float(true[step]), float(found[step]))

    def _worst_step(self, found: Floats, wanted: Floats) -> int | None:
        in_period, allowed = self.emissions.calendar.in_period, self.leeway.allowed
        excess = np.where(in_period, found - wanted, 0.0)
        error = np.maximum(excess * ("above" not in allowed), -excess * ("below" not in allowed))
        step, limit = int(error.argmax()), max(self.leeway.tolerance, _LEAST_DIFFERENCE)
        return step if error[step] > limit * wanted[in_period].max() else None

    def _is_mean_of(self, true: Floats, found: Floats, timing: _Timing) -> bool:
        """Whether each factor is the mean of the true rates that it covers."""
        if not isinstance(timing, FactorTable) or self.plan.mode == "peak":
            return False
        calendar = self._meter.calendar
        positions, hours = timing.scheme.positions(calendar), calendar.period_hours
        totals, weights = (np.bincount(positions, w).astype(float) for w in (true * hours, hours))
        return self._worst_step(found, ratio(totals, weights)[positions]) is None
