"""An audited file against a project: each source's mass, and then its hours.

Whether a file emits a project's mass in the project's hours.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emisfact.audit.comparison import (
    ANNUAL_MASS,
    Difference,
    Leeway,
    ShownUnit,
    Side,
    shared_pollutants,
)
from emisfact.audit.totals import AuditTotals, has_stand_ins
from emisfact.common.arrays import Floats, ratio
from emisfact.common.messages import join_names
from emisfact.core.deck import Deck, FactorTable, HourlyRecords, ModelSource, RateEvaluator
from emisfact.core.plan import ModelPlan, intended_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.weather import Weather
from emisfact.models.matching import match_run
from emisfact.models.protocol import Model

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
    plan: ModelPlan
    pollutant: str
    species: str
    leeway: Leeway
    weather: Weather | None
    coarser: list[str] = field(default_factory=list)
    _outcomes: dict[object, _Outcome] = field(default_factory=dict)

    @cached_property
    def _meter(self) -> RateEvaluator:
        calendar = self.emissions.calendar
        return RateEvaluator(
            calendar if calendar.weather else replace(calendar, weather=self.weather)
        )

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


def against_project(
    deck: Deck,
    emissions: Emissions,
    model: Model,
    scales: AuditTotals,
    tolerance: float | None,
    allowed: frozenset[Side],
) -> list[Difference]:
    """Masses are a year's, or those of the period where that is the project's and a part year."""
    plan, calendar = model.plan(emissions), emissions.calendar
    leeway = Leeway(
        model.tolerance + deck.precision if tolerance is None else tolerance,
        allowed | ({"above"} if plan.mode == "peak" else frozenset()),
    )
    is_own_period = scales.calendar.describe() == calendar.describe()
    years = calendar.period_years or 1
    figure = "mass in the period" if is_own_period and not calendar.period_years else ANNUAL_MASS
    by_group = emissions.period_mass / years if is_own_period else emissions.annual_mass
    audited = np.isin(calendar.years, scales.calendar.years)
    if not is_own_period and 0 < audited.sum() == len(scales.calendar.years):
        by_group = emissions.mass_by_year[:, audited].mean(axis=1)
    expected = emissions.by_source(by_group)

    def found(counterpart: Counterpart, species: str) -> float:
        if not counterpart.sources and has_stand_ins(deck):
            return math.nan
        figures = [scales.source(source.emissions[species]) for source in counterpart.sources]
        return sum((each.mass / years if is_own_period else each.annual for each in figures), 0.0)

    counterparts, differences = _counterparts(deck, emissions, plan, model), []
    in_file = shared_pollutants(deck, list(plan.names.values()), "the project")
    for pollutant, name in plan.names.items():
        if name not in in_file:
            continue
        column = emissions.pollutants.index(pollutant)
        hours = HourCheck(emissions, plan, pollutant, in_file[name], leeway, deck.weather)
        for each in counterparts:
            grams = sum(
                float(expected[index, column]) * part for index, part in each.shares.items()
            )
            mass = Difference(
                each.name, pollutant, grams, found(each, in_file[name]), leeway, figure
            )
            differences.append(mass)
            if mass.agrees and (worst := hours.worst_hour(each)):
                differences.append(worst)
        if hours.coarser:
            deck.report(
                "note",
                deck.name,
                f"The {pollutant} of {join_names(hours.coarser)} is the project's, but averaged over "
                "hours that the project tells apart, so its peaks are lower.",
                "For short-term standards, build with a finer scheme.",
            )
    return differences


def _counterparts(
    deck: Deck, emissions: Emissions, plan: ModelPlan, model: Model
) -> Sequence[Counterpart]:
    """A user's run may hold other sources. Any other file should hold only the project's."""
    if len({piece.model.id for piece in plan.pieces}) < len(plan.pieces):
        ours = _by_model_id(deck, plan)
    else:
        ours = [Counterpart(s.id, {n: 1.0}, []) for n, s in enumerate(emissions.sources)]
        for piece in match_run(emissions, plan, deck, model.id_width).existing:
            ours[piece.source].sources.append(piece.model)
    claimed = {id(source) for counterpart in ours for source in counterpart.sources}
    others = [] if model.has_run else [s for s in deck.sources if id(s) not in claimed]
    return ours + [Counterpart(source.id, {}, [source]) for source in others]


def _by_model_id(deck: Deck, plan: ModelPlan) -> list[Counterpart]:
    """Where one source of the model stands for several of the project's."""
    found = {piece.model.id: Counterpart(piece.model.id, {}, []) for piece in plan.pieces}
    for piece in plan.pieces:
        shares = found[piece.model.id].shares
        shares[piece.source] = shares.get(piece.source, 0.0) + piece.share
    for source in (source for source in deck.sources if source.id in found):
        found[source.id].sources.append(source)
    return list(found.values())
