"""An audited file against a project: each source's mass, hourly rates and release."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from emisfact.audit.causes import rate_cause
from emisfact.audit.differences import (
    ANNUAL_MASS,
    Difference,
    DisplayUnit,
    Tolerance,
    shared_pollutants,
)
from emisfact.audit.permit.names import Intermittent
from emisfact.audit.releases import RELEASE_TOLERANCE, as_difference, release_changes
from emisfact.audit.totals import AuditTotals, has_stand_ins, is_same_period
from emisfact.common.arrays import Floats, ratio, sums
from emisfact.common.messages import join_names
from emisfact.core.deck import Deck, FactorTable, HourlyRecords, ModelSource, RateEvaluator
from emisfact.core.plan import ModelPlan, intended_rates
from emisfact.core.rates.comparison import Side, WorstHour, worst_hour
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.weather import Weather
from emisfact.models.matching import match_run
from emisfact.models.protocol import Model

# A smaller difference in an hour, as a fraction of the peak, is rounding and not another schedule.
_LEAST_DIFFERENCE = 1e-3
_GRAMS_PER_SECOND = DisplayUnit("g/s", 1.0)

_Timing = FactorTable | HourlyRecords


class _Counterpart(NamedTuple):
    """Some `sources` of the file, and what they stand for in the project.

    `shares` gives the fraction that they hold of each of the project's sources, by its index.
    """

    name: str
    shares: dict[int, float]
    sources: list[ModelSource]


def against_project(
    deck: Deck,
    emissions: Emissions,
    model: Model,
    totals: AuditTotals,
    relative_tolerance: float | None,
    allowed: frozenset[Side],
    intermittent: Intermittent,
) -> list[Difference]:
    """Return each source's mass beside the project's, and its worst hour if only that is wrong.

    The masses are annual, unless the audit is of the project's own period and that is a part year.
    The release parameters that differ follow. The `intermittent` sources may emit less, or nothing.
    """
    plan, calendar = model.plan(emissions), emissions.calendar
    if relative_tolerance is None:
        relative_tolerance = model.tolerance + deck.precision
    if plan.mode == "peak":  # A peak fit overstates on purpose.
        allowed |= {"above"}
    tolerance = Tolerance(relative_tolerance, allowed)
    is_project_period = is_same_period(totals.calendar, calendar)
    is_part_year = is_project_period and not calendar.period_years
    figure = "mass in the period" if is_part_year else ANNUAL_MASS
    years = calendar.period_years or 1
    expected = emissions.by_source(
        emissions.period_mass / years
        if is_project_period
        else _annual_mass(emissions, totals.calendar.years)
    )

    def grams_in_file(counterpart: _Counterpart, species: str) -> float:
        if not counterpart.sources and has_stand_ins(deck):
            return math.nan
        members = [totals.source(source.emissions[species]) for source in counterpart.sources]
        if is_project_period:
            return sum((member.mass / years for member in members), 0.0)
        return sum((member.annual for member in members), 0.0)

    counterparts, differences = _counterparts(deck, emissions, plan, model), []
    in_file = shared_pollutants(deck, list(plan.names.values()), "the project")
    absent = [pollutant for pollutant, name in plan.names.items() if name not in in_file]
    if absent and model.section != "aermod":  # A run of AERMOD is for one pollutant.
        cause = f"The project's {join_names(absent, 12)} is not in the file, and was not compared."
        deck.report("note", deck.name, cause, code="project-pollutant-not-in-file")
    for pollutant, name in plan.names.items():
        if name not in in_file:
            continue
        species, grams = in_file[name], expected[:, emissions.pollutants.index(pollutant)]
        hours = _HourlyComparison(emissions, plan, pollutant, species, tolerance, deck.weather)
        for counterpart in counterparts:
            wanted = sum(float(grams[index]) * share for index, share in counterpart.shares.items())
            found = grams_in_file(counterpart, species)
            is_excused = intermittent.has_name(counterpart.name)
            own = tolerance.allowing("below") if is_excused else tolerance
            mass = Difference(counterpart.name, pollutant, wanted, found, own, figure)
            is_meant = (mass.direction == "above" and plan.mode == "peak") or (
                mass.direction == "below" and is_excused
            )
            if wanted and mass.direction and not is_meant:
                mass = replace(mass, cause=rate_cause(found / wanted, counterpart.sources))
            is_missing = not counterpart.sources and not has_stand_ins(deck)
            differences.append(replace(mass, is_missing=is_missing))
            if mass.agrees and not is_excused and (wrong_hour := hours.difference(counterpart)):
                differences.append(wrong_hour)
        if hours.coarser:
            deck.report(
                "note",
                deck.name,
                f"The {pollutant} of {join_names(hours.coarser)} is the project's, but averaged "
                "over hours that the project tells apart, so its peaks are lower.",
                "For short-term standards, build with a finer scheme.",
                code="scheme-coarser-than-project",
                about=pollutant,
            )
    if model.name != "smoke":
        relative = max(tolerance.relative, RELEASE_TOLERANCE)
        differences += _release_differences(deck, emissions, plan, counterparts, relative)
    return differences


def _release_differences(
    deck: Deck,
    emissions: Emissions,
    plan: ModelPlan,
    counterparts: Sequence[_Counterpart],
    relative_tolerance: float,
) -> Iterator[Difference]:
    """Yield the positions and release parameters that are not the project's.

    A source of another type, or in other pieces, has none that could be compared.
    """
    planned: dict[int, list[ModelSource]] = defaultdict(list)
    for piece in plan.pieces:
        planned[piece.source].append(piece.model)
    ours, theirs, unlike, places = [], [], [], {}
    for name, shares, sources in counterparts:
        pieces = [piece for index in shares for piece in planned[index]]
        if not pieces or not sources or list(map(_cards, pieces)) == list(map(_cards, sources)):
            continue
        if [piece.type for piece in pieces] != [source.type for source in sources]:
            unlike.append(name)
        if [piece.shape for piece in pieces] == [source.shape for source in sources]:
            ours += [replace(piece, road=name) for piece in pieces]
            theirs += [replace(source, road=name) for source in sources]
            places[name] = emissions.sources[next(iter(shares))].where
    project = Deck(deck.model, deck.title, "the project")
    for change in release_changes(project, ours, deck, theirs):
        difference = as_difference(change, relative_tolerance, places[change.source])
        is_left_out = change.name == "elevation" and not (change.old and change.new)
        if difference and not difference.agrees and not is_left_out:
            yield difference
    if unlike:
        deck.report(
            "note",
            deck.name,
            f"The file has another type of source, or other pieces, than the project for "
            f"{join_names(unlike)}.",
            "Compare the release parameters by hand.",
            code="source-type-differs-from-project",
        )


def _cards(source: ModelSource) -> tuple[object, ...]:
    """Return what is equal for two sources that agree to two decimals, as most do."""
    values = (*source.parameters, *source.location, *chain.from_iterable(source.points))
    return source.type, *(round(value, 2) for value in values)


def _annual_mass(emissions: Emissions, years: tuple[int, ...]) -> Floats:
    """Return grams a year on (group, pollutant).

    That is the mean of these years if the project has them all, and else of the project's own.
    """
    is_audited = np.isin(emissions.calendar.years, years)
    if not years or is_audited.sum() != len(years):
        return emissions.annual_mass
    mean: Floats = emissions.mass_by_year[:, is_audited].mean(axis=1)
    return mean


def _counterparts(
    deck: Deck, emissions: Emissions, plan: ModelPlan, model: Model
) -> list[_Counterpart]:
    """Pair the file's sources with the project's.

    A user's run may hold other sources too. In any other file, a source that the project lacks is
    expected to emit nothing.
    """
    if len({piece.model.id for piece in plan.pieces}) < len(plan.pieces):
        ours = _by_model_id(deck, plan)
    else:
        ours = [_Counterpart(s.id, {n: 1.0}, []) for n, s in enumerate(emissions.sources)]
        for piece in match_run(emissions, plan, deck, model.id_width).existing:
            ours[piece.source].sources.append(piece.model)
    claimed = {id(source) for counterpart in ours for source in counterpart.sources}
    others = [] if model.has_run else [s for s in deck.sources if id(s) not in claimed]
    return ours + [_Counterpart(source.id, {}, [source]) for source in others]


def _by_model_id(deck: Deck, plan: ModelPlan) -> list[_Counterpart]:
    """Pair them by the model's ids, for a plan in which one id stands for several sources."""
    by_id = {piece.model.id: _Counterpart(piece.model.id, {}, []) for piece in plan.pieces}
    for piece in plan.pieces:
        shares = by_id[piece.model.id].shares
        shares[piece.source] = shares.get(piece.source, 0.0) + piece.share
    for source in deck.sources:
        if source.id in by_id:
            by_id[source.id].sources.append(source)
    return list(by_id.values())


class _HourlyResult(NamedTuple):
    """The worst hour if any is wrong, and whether the file has only the means of the true rates."""

    wrong_hour: WorstHour | None = None
    is_coarser: bool = False


@dataclass
class _HourlyComparison:
    """The comparison of the hourly rates of one pollutant, which the file calls `species`.

    A source is right if it has the true rates or the plan's. One that has the true rates, averaged
    onto a coarser scheme, is right too, and is listed in `coarser`.
    """

    emissions: Emissions
    plan: ModelPlan
    pollutant: str
    species: str
    tolerance: Tolerance
    weather: Weather | None
    coarser: list[str] = field(default_factory=list)
    _results: dict[object, _HourlyResult] = field(default_factory=dict)

    def difference(self, counterpart: _Counterpart) -> Difference | None:
        """Return the rates of the worst hour in g/s, or None if no hour is known to be wrong."""
        weights: dict[str, float] = defaultdict(float)
        for index, share in counterpart.shares.items():
            weights[self.emissions.sources[index].group] += self.emissions.beta[index] * share
        if not (total := float(sum(weights.values()))):
            return None
        # The sources of a group differ only in scale. Once scaled to a total weight of 1, one
        # comparison serves them all.
        rates: dict[_Timing, float] = defaultdict(float)
        for source in counterpart.sources:
            emission = source.emissions[self.species]
            rates[emission.timing] += emission.rate / total
        weights = {group: weight / total for group, weight in weights.items()}
        key = tuple((name, f"{value:.4e}") for name, value in (*weights.items(), *rates.items()))
        if key not in self._results:
            self._results[key] = self._compare(weights, rates)
        wrong_hour, is_coarser = self._results[key]
        if is_coarser:
            self.coarser.append(counterpart.name)
        if wrong_hour is None:
            return None
        return Difference(
            counterpart.name,
            self.pollutant,
            wrong_hour.intended * total,
            wrong_hour.found * total,
            self.tolerance,
            f"rate {self.emissions.calendar.describe_step(wrong_hour.step)}",
            _GRAMS_PER_SECOND,
        )

    @cached_property
    def _evaluator(self) -> RateEvaluator:
        calendar = self.emissions.calendar
        return RateEvaluator(
            calendar if calendar.weather else replace(calendar, weather=self.weather)
        )

    def _compare(
        self, weights: Mapping[str, float], rates: Mapping[_Timing, float]
    ) -> _HourlyResult:
        """Compare the file's `rates` with those of these fractions of the project's groups."""
        emissions = self.emissions
        found, planned, true = np.zeros((3, len(emissions.calendar.hours)))
        for timing, rate in rates.items():
            if (shape := self._evaluator.shape(timing)) is None:
                return _HourlyResult()
            found += shape * rate
        for group, weight in weights.items():
            planned += intended_rates(emissions, self.plan, group, self.pollutant) * weight
        if self._wrong_hour(found, planned) is None:
            return _HourlyResult()
        column = emissions.pollutants.index(self.pollutant)
        for group, weight in weights.items():
            true += emissions.pollutant_rates(group, column) * weight
        wrong_hour = self._wrong_hour(found, true)
        if wrong_hour and len(rates) == 1 and self._is_mean_of(true, found, next(iter(rates))):
            return _HourlyResult(is_coarser=True)
        return _HourlyResult(wrong_hour)

    def _wrong_hour(self, found: Floats, intended: Floats) -> WorstHour | None:
        in_period = self.emissions.calendar.in_period
        worst = worst_hour(found, intended, in_period, allowed=self.tolerance.allowed_sides)
        return worst if worst.exceeds(max(self.tolerance.relative, _LEAST_DIFFERENCE)) else None

    def _is_mean_of(self, true: Floats, found: Floats, timing: _Timing) -> bool:
        """Return True if each of the file's factors is the mean of the true rates in its hours."""
        if not isinstance(timing, FactorTable) or self.plan.mode == "peak":
            return False
        calendar = self._evaluator.calendar
        positions, hours = timing.scheme.positions(calendar), calendar.period_hours
        means = ratio(sums(positions, true * hours), sums(positions, hours))
        return self._wrong_hour(found, means[positions]) is None
