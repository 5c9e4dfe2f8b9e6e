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
from emisfact.core.rates.comparison import worst_hour
from emisfact.core.rates.emissions import Emissions


@dataclass(slots=True)
class _SolePiece:
    """The only piece of a model source: the project's source at `row`, and its part of `group`."""

    row: int
    group: str
    weight: float


class RateTally:
    """Adds up what the files emit, one deck at a time, and compares each hour with the plan.

    `pieces` lists, for each model id, the pieces of the project that it stands for. The results
    are on (source, pollutant): `mass` in grams, `peak` in g/s, and `hourly_error` as a fraction of
    the intended peak. `faults` name the worst hour of each source that is wrong.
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
        evaluator = RateEvaluator(self.emissions.calendar)
        in_deck = {pollutant_key(name): name for name in deck.pollutants}
        ours = [source for source in deck.sources if source.id in self.pieces]
        for column, (pollutant, name) in enumerate(self.plan.names.items()):
            if species := in_deck.get(pollutant_key(name)):
                self._seen[column].update([source.id for source in ours])
                self._add_pollutant(evaluator, ours, species, pollutant, column)

    def check_each_is_there_once(self) -> None:
        """After the last deck, add a fault for each model source that was missing or repeated."""
        for seen, pollutant in zip(self._seen, self.plan.names, strict=True):
            for model_id in self.pieces:
                if (times := seen[model_id]) != 1:
                    cause = f"{model_id} is in the files for {pollutant} {times} times."
                    about = model_id, pollutant
                    self.faults.append(
                        Problem(self.plan.title, cause, code="source-not-written-once", about=about)
                    )

    def _add_pollutant(
        self,
        evaluator: RateEvaluator,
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
                self._add_shared(evaluator, source, emission, pollutant, column)
        for group, by_timing in batches.items():
            intended = intended_rates(self.emissions, self.plan, group, pollutant)
            for timing, batch in by_timing.items():
                sole_pieces = [self._sole_pieces[source.id] for source in batch]
                rows = np.array([sole.row for sole in sole_pieces])
                if (shape := evaluator.shape(timing)) is None:
                    self.mass[rows, column] = self.peak[rows, column] = np.nan
                    continue
                totals = evaluator.sum(shape)
                weights = np.array([sole.weight for sole in sole_pieces])
                rates = np.array([source.emissions[species].rate for source in batch])
                errors = self._batch_errors(batch, pollutant, rates, shape, weights, intended)
                np.add.at(self.mass[:, column], rows, rates * totals.mass)
                np.add.at(self.peak[:, column], rows, rates * totals.peak)
                np.maximum.at(self.hourly_error[:, column], rows, errors)

    @cached_property
    def _sole_pieces(self) -> dict[str, _SolePiece]:
        pieces = {model_id: held[0] for model_id, held in self.pieces.items() if len(held) == 1}
        weights = self._weights(list(pieces.values())).tolist()
        return {
            model_id: _SolePiece(piece.source, self._group(piece), weight)
            for (model_id, piece), weight in zip(pieces.items(), weights, strict=True)
        }

    def _add_shared(
        self,
        evaluator: RateEvaluator,
        source: ModelSource,
        emission: SourceEmission,
        pollutant: str,
        column: int,
    ) -> None:
        """Add a model source that stands for several of the project's, and credit each its part."""
        pieces = self.pieces[source.id]
        if (shape := evaluator.shape(emission.timing)) is None:
            self._set_unknown(pieces, column)
            return
        groups, weights = [self._group(piece) for piece in pieces], self._weights(pieces)
        by_group = {g: intended_rates(self.emissions, self.plan, g, pollutant) for g in set(groups)}
        intended = np.zeros(len(shape))
        for group, weight in zip(groups, weights, strict=True):
            intended += by_group[group] * weight
        totals = {group: evaluator.sum(rates) for group, rates in by_group.items()}
        masses = weights * [totals[group].mass for group in groups]
        peaks = weights * [totals[group].peak for group in groups]
        written, rows = evaluator.sum(shape * emission.rate), [piece.source for piece in pieces]
        if masses.any():
            np.add.at(self.mass[:, column], rows, masses * written.mass / masses.sum())
            np.add.at(
                self.peak[:, column], rows, peaks * written.peak / evaluator.sum(intended).peak
            )
        error = self._hourly_error(source, pollutant, shape * emission.rate, intended)
        np.maximum.at(self.hourly_error[:, column], rows, error)

    def _batch_errors(
        self,
        sources: Sequence[ModelSource],
        pollutant: str,
        rates: Floats,
        shape: Floats,
        weights: Floats,
        intended: Floats,
    ) -> Floats:
        """Return the hourly error of each of these sources, which differ only in scale.

        The error is convex in a source's scale, so if the two extreme scales pass, all the others
        do. Each is then given the larger of those two errors.
        """

        def error(index: int) -> float:
            written = shape * rates[index]
            return self._hourly_error(sources[index], pollutant, written, intended * weights[index])

        if weights.all():
            scales = rates / weights
            bound = max(map(error, {int(scales.argmin()), int(scales.argmax())}))
            if bound <= self.tolerance:
                return np.full(len(sources), bound)
        return np.array([error(index) for index in range(len(sources))])

    def _hourly_error(
        self, source: ModelSource, pollutant: str, written: Floats, intended: Floats
    ) -> float:
        """Return the error of the worst hour, and add a fault if it is above the tolerance."""
        calendar = self.emissions.calendar
        worst = worst_hour(written[calendar.period_steps], intended[calendar.period_steps])
        if worst.exceeds(self.tolerance):
            step = int(np.flatnonzero(calendar.in_period)[worst.step])
            cause = (
                f"{source.id} would emit {worst.found:.7g} g/s of {pollutant} "
                f"{calendar.describe_step(step)}, where {worst.intended:.7g} is intended."
            )
            about = source.id, pollutant
            self.faults.append(Problem(source.where, cause, code="wrong-hourly-rate", about=about))
        return worst.error

    def _set_unknown(self, pieces: Sequence[Piece], column: int) -> None:
        rows = [piece.source for piece in pieces]
        self.mass[rows, column] = self.peak[rows, column] = np.nan

    def _group(self, piece: Piece) -> str:
        return self.emissions.sources[piece.source].group

    def _weights(self, pieces: Sequence[Piece]) -> Floats:
        """Return each piece's fraction of its group's emission."""
        return self.emissions.beta[[p.source for p in pieces]] * [p.share for p in pieces]
