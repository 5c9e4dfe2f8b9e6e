"""The whole proof: of a model's own files, and of the copies of a user's run.

A copy of the user's run against the original, in all that is not ours to change.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter

import numpy as np

from emisfact.common.arrays import ratio
from emisfact.common.messages import Assumption, Problem, counted
from emisfact.common.names import pollutant_key
from emisfact.core.balance import MassBalance
from emisfact.core.deck import (
    Deck,
    FactorTable,
    HourlyRecords,
    ModelSource,
    RateEvaluator,
    SourceEmission,
)
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import Calendar
from emisfact.models.protocol import Model, UpdatedRun
from emisfact.proof import placement
from emisfact.proof.hourly_rates import RateTally

# What may differ between two reports of one fault: places, and the paths that were repointed.
_PLACE = re.compile(r"\S+, line \d+|(?<=')[^']*[\\/]")


def new_stops(original: Deck, copy: Deck) -> list[Problem]:
    known = {_PLACE.sub("", finding.cause) for finding in original.stops}
    return [finding for finding in copy.stops if _PLACE.sub("", finding.cause) not in known]


def changes(
    original: Deck, copy: Deck, our_ids: Collection[str], our_species: Collection[str]
) -> Iterator[Problem]:
    """Other sources, and other species of our sources, must emit what they did before."""
    meter, ours = RateEvaluator(original.own_calendar()), set(map(pollutant_key, our_species))
    copied = {(source.type, source.id): source for source in copy.sources}
    counts = Counter((source.type, source.id) for source in copy.sources)
    counts.subtract((source.type, source.id) for source in original.sources)
    for (_, name), surplus in counts.items():
        if surplus > 0 and name not in our_ids:
            yield Problem(copy.name, f"The copy has a source {name} that the run has not.")
    for before in original.sources:
        is_ours = before.id in our_ids
        after = copied.get((before.type, before.id))
        if after is None:
            if not is_ours:
                yield Problem(copy.name, f"The run's source {before.id} is missing from the copy.")
            continue
        if not is_ours and not _is_same_release(before, after, meter):
            yield Problem(after.where, f"The copy changes the position or release of {after.id}.")
        for old, (name, new) in zip(
            before.emissions.values(), after.emissions.items(), strict=True
        ):
            if not (is_ours and pollutant_key(name) in ours) and not _emits_same(old, new, meter):
                yield Problem(after.where, f"The copy changes what {after.id} emits of {name}.")


def _is_same_release(before: ModelSource, after: ModelSource, meter: RateEvaluator) -> bool:
    old, new = before.exhaust or {}, after.exhaust or {}
    return (
        (before.points, before.location, before.parameters)
        == (after.points, after.location, after.parameters)
        and old.keys() == new.keys()
        and all(_is_same_timing(old[name], new[name], meter) for name in old)
    )


def _emits_same(old: SourceEmission, new: SourceEmission, meter: RateEvaluator) -> bool:
    if old.unknown:
        return old.scheme == new.scheme and np.array_equal(old.rate, new.rate, equal_nan=True)
    if isinstance(old.timing, FactorTable) and isinstance(new.timing, HourlyRecords):
        # A source that has moved to an hourly file takes its other species along, as records.
        meter = RateEvaluator(Calendar.covering(new.timing.times))
        before = old.rate * old.timing.values[old.timing.scheme.positions(meter.calendar)]
        after = new.rate * new.timing.values()
        return not new.unknown and np.allclose(before[meter.calendar.in_period], after, 1e-6, 0)
    return (
        not new.unknown and old.rate == new.rate and _is_same_timing(old.timing, new.timing, meter)
    )


def _is_same_timing(
    old: FactorTable | HourlyRecords, new: FactorTable | HourlyRecords, meter: RateEvaluator
) -> bool:
    if isinstance(old, FactorTable) and isinstance(new, FactorTable) and old.scheme == new.scheme:
        return np.array_equal(old.values, new.values)
    if isinstance(old, HourlyRecords) and isinstance(new, HourlyRecords):
        return bool(np.isin(old.times, new.times).all()) and np.array_equal(
            old.values(), new.hourly_store.series(new.index, old.times)
        )
    before, after, modeled = meter.shape(old), meter.shape(new), meter.calendar.in_period
    return (
        before is not None and after is not None and np.array_equal(before[modeled], after[modeled])
    )


def prove_files(
    emissions: Emissions, plan: ModelPlan, model: Model, decks: Iterable[Deck]
) -> MassBalance:
    """`decks` may be read one at a time, so that only one is in memory."""
    pieces = _by_id(plan.pieces)
    tally, placed = RateTally(emissions, plan, pieces, model.tolerance), _Placed()

    def faults_of(deck: Deck) -> list[Problem]:
        tally.add(deck)
        pairs = _pairs(deck, pieces)
        unproved = placed.not_yet_proved(pairs)
        return [
            *deck.stops,
            *placement.departures_from_plan(unproved),
            *placement.departures_from_project(unproved, emissions, model),
            *placement.exhaust_faults(pairs, emissions, plan, model),
            *(
                Problem(source.where, f"{source.id} is not a source of the project.")
                for source in deck.sources
                if source.id not in pieces
            ),
        ]

    # A loop's variable would hold on to one deck while the next is read.
    faults = list(chain.from_iterable(map(faults_of, decks)))
    return _balance(tally, faults)


def prove_copies(emissions: Emissions, model: Model, update: UpdatedRun) -> MassBalance:
    """A source that the run already had keeps the run's geometry; an added one has ours."""
    plan, original = update.plan, update.original
    pieces, added = _by_id(update.match.pieces), _by_id(update.match.added)
    existing = _by_id(update.match.existing)
    tally = RateTally(emissions, plan, pieces, model.tolerance)
    faults: list[Problem] = []
    for copy in update.copies:
        tally.add(copy)
        faults += new_stops(original, copy)
        faults += changes(original, copy, pieces, plan.names.values())
        faults += placement.departures_from_plan(_pairs(copy, pieces))
        faults += placement.departures_from_project(_pairs(copy, added), emissions, model)
        faults += placement.exhaust_faults(_pairs(copy, pieces), emissions, plan, model)
        faults += [
            Problem(found.where, f"The copy changes the release parameters of {found.id}.")
            for found, piece in _pairs(copy, existing)
            if model.release(found) != model.release(piece.model)
        ]
    inherited = {f.cause for copy in update.copies for f in copy.stops if f not in faults}
    return replace(
        _balance(tally, faults),
        model=f"{plan.model}-deck",
        title=f"{plan.title} run",
        own_stops=len(inherited),
    )


def kept_from_run(emissions: Emissions, model: Model, update: UpdatedRun) -> list[Problem]:
    """Where the run and the project describe one source differently, the run's values stay."""
    pairs = [(piece.model, piece) for piece in update.match.existing]
    differences = list(placement.departures_from_project(pairs, emissions, model, as_typed=True))
    if not differences:
        return []
    first, rest = differences[0], differences[1:]
    more = f", as it does in {counted(len(rest), 'more such difference')}" if rest else ""
    return [
        Assumption(
            first.where,
            f"{first.cause} The copy keeps the run's value{more}.",
            "Make the two agree, or take the sources from the run.",
        )
    ]


class _Placed:
    """Each pollutant's file repeats the sources, and an identical one needs no second look."""

    def __init__(self) -> None:
        self._proved: dict[str, tuple[object, ...]] = {}

    def not_yet_proved(self, pairs: Sequence[placement.Pair]) -> list[placement.Pair]:
        new = []
        for pair in pairs:
            outline = _outline(found := pair[0])
            if self._proved.get(found.id) != outline:
                self._proved[found.id] = outline
                new.append(pair)
        return new


_outline = attrgetter("type", "points", "location", "parameters", "outlet")


def _by_id(pieces: Iterable[Piece]) -> dict[str, list[Piece]]:
    found: dict[str, list[Piece]] = {}
    for piece in pieces:
        found.setdefault(piece.model.id, []).append(piece)
    return found


def _pairs(deck: Deck, pieces: dict[str, list[Piece]]) -> list[placement.Pair]:
    """A source whose cards the model refuses has no parameters to compare."""
    return [
        (source, piece)
        for source in deck.sources
        if source.points or not source.is_unknown
        for piece in pieces.get(source.id, ())
    ]


def _balance(tally: RateTally, faults: Iterable[Problem]) -> MassBalance:
    emissions, plan = tally.emissions, tally.plan
    tally.check_each_is_there_once()
    columns = [emissions.pollutants.index(pollutant) for pollutant in plan.names]
    true_peak = emissions.by_source(emissions.peak_rate)[:, columns]
    return MassBalance(
        model=plan.model,
        title=plan.title,
        pollutants=tuple(plan.names),
        inventory=emissions.by_source(emissions.period_mass)[:, columns],
        written=tally.mass,
        peak_ratio=np.where(true_peak > 0, ratio(tally.peak, true_peak), 1.0),
        hourly_error=tally.hourly_error,
        tolerance=tally.tolerance,
        mode=plan.mode,
        period_years=emissions.calendar.period_years,
        faults=tuple(dict.fromkeys([*faults, *tally.faults])),
    )
