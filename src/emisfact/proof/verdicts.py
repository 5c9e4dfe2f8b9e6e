"""The whole proof: of a model's own files, and of the copies of a user's run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter

import numpy as np

from emisfact.core.arrays import ratio
from emisfact.core.balance import Balance
from emisfact.core.deck import Deck
from emisfact.core.emissions import Emissions
from emisfact.core.errors import Assumption, Problem, counted
from emisfact.core.plan import Piece, Plan
from emisfact.models.protocol import Model, Update
from emisfact.proof import placement, rest_of_run
from emisfact.proof.rates import RateTally


def prove_files(emissions: Emissions, plan: Plan, model: Model, decks: Iterable[Deck]) -> Balance:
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


def prove_copies(emissions: Emissions, model: Model, update: Update) -> Balance:
    """A source that the run already had keeps the run's geometry; an added one has ours."""
    plan, original = update.plan, update.original
    pieces, added = _by_id(update.match.pieces), _by_id(update.match.added)
    existing = _by_id(update.match.existing)
    tally = RateTally(emissions, plan, pieces, model.tolerance)
    faults: list[Problem] = []
    for copy in update.copies:
        tally.add(copy)
        faults += rest_of_run.new_stops(original, copy)
        faults += rest_of_run.changes(original, copy, pieces, plan.names.values())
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


def kept_from_run(emissions: Emissions, model: Model, update: Update) -> list[Problem]:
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


def _balance(tally: RateTally, faults: Iterable[Problem]) -> Balance:
    emissions, plan = tally.emissions, tally.plan
    tally.check_each_is_there_once()
    columns = [emissions.pollutants.index(pollutant) for pollutant in plan.names]
    true_peak = emissions.by_source(emissions.peak_rate)[:, columns]
    return Balance(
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
