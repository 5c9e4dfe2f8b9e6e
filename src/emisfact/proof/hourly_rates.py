"""Each model source's mass, and its rate in every hour, against what was intended."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Problem
from emisfact.common.names import pollutant_key
from emisfact.core.deck import (
    Deck,
    FactorTable,
    HourlyRecords,
    ModelSource,
    RateEvaluator,
    SourceEmission,
)
from emisfact.core.plan import ModelPlan, Piece, intended_rates
from emisfact.core.rates.emissions import Emissions


@dataclass(slots=True)
class _SolePiece:
    """All that a model source stands for: `weight` of a group, from the source in this `row`."""

    row: int
    group: str
    weight: float


class RateTally:
    """Gathers grams, peak g/s and hourly error on (source, pollutant), one deck at a time.

    `pieces` lists, for each model id, the pieces of the project that it stands for.
    """

    def __init__(
        self,
        emissions: Emissions,
        plan: ModelPlan,
        pieces: Mapping[str, Sequence[Piece]],
        tolerance: float,
    ) -> None:
        self.emissions, self.plan, self.pieces, self.tolerance = emissions, plan, pieces, tolerance
        shape = (len(emissions.sources), len(plan.names))
        self.mass, self.peak, self.hourly_error = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self.faults: list[Problem] = []
        self._seen: list[Counter[str]] = [Counter() for _ in plan.names]

    def add(self, deck: Deck) -> None:
        meter = RateEvaluator(self.emissions.calendar)
        in_deck = {pollutant_key(name): name for name in deck.pollutants}
        ours = [source for source in deck.sources if source.id in self.pieces]
        for column, (pollutant, name) in enumerate(self.plan.names.items()):
            if species := in_deck.get(pollutant_key(name)):
                self._seen[column].update([source.id for source in ours])
                self._add_pollutant(meter, ours, species, pollutant, column)

    def check_each_is_there_once(self) -> None:
        for seen, pollutant in zip(self._seen, self.plan.names, strict=True):
            for model_id in (model_id for model_id in self.pieces if seen[model_id] != 1):
                cause = f"{model_id} is in the files for {pollutant} {seen[model_id]} times."
                self.faults.append(Problem(self.plan.title, cause))

    def _add_pollutant(
        self,
        meter: RateEvaluator,
        sources: Sequence[ModelSource],
        species: str,
        pollutant: str,
        column: int,
    ) -> None:
        # Model sources of one piece each, with one group and one timing, differ only in scale.
        batches: dict[str, defaultdict[FactorTable | HourlyRecords, list[ModelSource]]]
        batches = defaultdict(lambda: defaultdict(list))
        for source in sources:
            emission = source.emissions[species]
            if emission.unknown:
                self._set_unknown(self.pieces[source.id], column)
            elif sole := self._sole_pieces.get(source.id):
                batches[sole.group][emission.timing].append(source)
            else:
                self._add_shared(meter, source, emission, pollutant, column)
        for group, by_timing in batches.items():
            intended = intended_rates(self.emissions, self.plan, group, pollutant)
            for timing, batch in by_timing.items():
                soles = [self._sole_pieces[source.id] for source in batch]
                rows = np.array([sole.row for sole in soles])
                if (shape := meter.shape(timing)) is None:
                    self.mass[rows, column] = self.peak[rows, column] = np.nan
                    continue
                totals, weights = meter.sum(shape), np.array([sole.weight for sole in soles])
                rates = np.array([source.emissions[species].rate for source in batch])
                errors = self._errors(batch, pollutant, rates, shape, weights, intended)
                np.add.at(self.mass[:, column], rows, rates * totals.mass)
                np.add.at(self.peak[:, column], rows, rates * totals.peak)
                np.maximum.at(self.hourly_error[:, column], rows, errors)

    @cached_property
    def _sole_pieces(self) -> dict[str, _SolePiece]:
        pieces = {model_id: own[0] for model_id, own in self.pieces.items() if len(own) == 1}
        weights = self._weights(list(pieces.values())).tolist()
        return {
            model_id: _SolePiece(piece.source, self._group(piece), weight)
            for (model_id, piece), weight in zip(pieces.items(), weights, strict=True)
        }

    def _add_shared(
        self,
        meter: RateEvaluator,
        source: ModelSource,
        emission: SourceEmission,
        pollutant: str,
        column: int,
    ) -> None:
        """One model source for several of the project's, each of which is credited its part."""
        pieces = self.pieces[source.id]
        if (shape := meter.shape(emission.timing)) is None:
            self._set_unknown(pieces, column)
            return
        groups, weights = [self._group(piece) for piece in pieces], self._weights(pieces)
        by_group = {g: intended_rates(self.emissions, self.plan, g, pollutant) for g in set(groups)}
        intended = np.zeros(len(shape))
        for group, weight in zip(groups, weights, strict=True):
            intended += by_group[group] * weight
        totals = {group: meter.sum(rates) for group, rates in by_group.items()}
        masses = weights * [totals[group].mass for group in groups]
        peaks = weights * [totals[group].peak for group in groups]
        written, rows = meter.sum(shape * emission.rate), [piece.source for piece in pieces]
        if masses.any():
            np.add.at(self.mass[:, column], rows, masses * written.mass / masses.sum())
            np.add.at(self.peak[:, column], rows, peaks * written.peak / meter.sum(intended).peak)
        error = self._error(source, pollutant, shape * emission.rate, intended)
        np.maximum.at(self.hourly_error[:, column], rows, error)

    def _errors(
        self,
        sources: Sequence[ModelSource],
        pollutant: str,
        rates: Floats,
        shape: Floats,
        weights: Floats,
        intended: Floats,
    ) -> Floats:
        """The error is convex in a source's scale, so the extreme scales bound all the others."""

        def error(index: int) -> float:
            written = shape * rates[index]
            return self._error(sources[index], pollutant, written, intended * weights[index])

        if weights.all():
            scales = rates / weights
            bound = max(map(error, {int(scales.argmin()), int(scales.argmax())}))
            if bound <= self.tolerance:
                return np.full(len(sources), bound)
        return np.array([error(index) for index in range(len(sources))])

    def _error(
        self, source: ModelSource, pollutant: str, written: Floats, intended: Floats
    ) -> float:
        calendar = self.emissions.calendar
        difference = abs(written - intended) * calendar.in_period
        step, peak = int(difference.argmax()), float((intended * calendar.in_period).max())
        if not difference[step]:
            return 0.0
        error = float(difference[step]) / peak if peak else np.inf
        if not error <= self.tolerance:
            cause = (
                f"{source.id} would emit {written[step]:.7g} g/s of {pollutant} "
                f"{calendar.describe_step(step)}, where {intended[step]:.7g} is intended."
            )
            self.faults.append(Problem(source.where, cause))
        return error

    def _set_unknown(self, pieces: Sequence[Piece], column: int) -> None:
        rows = [piece.source for piece in pieces]
        self.mass[rows, column] = self.peak[rows, column] = np.nan

    def _group(self, piece: Piece) -> str:
        return self.emissions.sources[piece.source].group

    def _weights(self, pieces: Sequence[Piece]) -> Floats:
        """Each piece's part of its group."""
        return self.emissions.beta[[p.source for p in pieces]] * [p.share for p in pieces]
