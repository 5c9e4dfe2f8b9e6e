"""The second half of the proof: the model's files, as read back from disk, against the project.

`prove_files` is for the files that are all ours. `prove_copies` is for the copies of a user's run,
which must also leave the rest of that run as it was.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import shapely

from emisfact.common.arrays import ratio
from emisfact.common.messages import Assumption, Fix, Problem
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
from emisfact.core.sources import Source
from emisfact.core.time.calendar import Calendar, are_among
from emisfact.models.protocol import Model, UpdatedRun
from emisfact.proof import placement
from emisfact.proof.hourly_rates import RateTally

# Writing a source moves it by less than this.
_WRITTEN_SHIFT_M = 0.002


def prove_files(
    emissions: Emissions, plan: ModelPlan, model: Model, decks: Iterable[Deck]
) -> MassBalance:
    """Return the balance of a model's own files.

    `decks` may be read one at a time, so that only one is in memory.
    """
    pieces = _by_id(plan.pieces)
    tally = RateTally(emissions, plan, pieces, model.tolerance)
    groups = _planned_groups(emissions, plan)

    def faults_of(deck: Deck) -> list[Problem]:
        tally.add(deck)
        pairs = _pairs(deck, pieces)
        return [
            *deck.stops,
            *placement.departures_from_plan(pairs),
            *placement.departures_from_project(pairs, emissions, model),
            *placement.exhaust_faults(pairs, emissions, plan, model),
            *_wrong_groups(deck, groups),
            *(
                Problem(
                    source.where,
                    f"{source.id} is not a source of the project.",
                    code="source-not-in-project",
                    about=source.id,
                )
                for source in deck.sources
                if source.id not in pieces
            ),
        ]

    # A loop's variable would hold on to one deck while the next is read.
    faults = list(chain.from_iterable(map(faults_of, decks)))
    return _balance(tally, faults)


def prove_copies(emissions: Emissions, model: Model, update: UpdatedRun) -> MassBalance:
    """Return the balance of the copies of one of the user's runs.

    A source that the run already had must have the geometry that was planned for it, and an added
    one must have the project's.
    """
    plan, original = update.plan, update.original
    pieces, added = _by_id(update.match.pieces), _by_id(update.match.added)
    existing = _by_id(update.match.existing)
    tally = RateTally(emissions, plan, pieces, model.tolerance)
    faults = list(update.faults)
    inherited_topics: Counter[object] = Counter()
    for copy in update.copies:
        tally.add(copy)
        inherited, new = _split_stops(original, copy)
        # Every pollutant's copy inherits the same stops, which are counted only once.
        inherited_topics |= Counter(stop.topic for stop in set(inherited))
        faults += new
        faults += _unwanted_changes(original, copy, pieces, plan.names.values())
        faults += placement.departures_from_plan(_pairs(copy, pieces))
        faults += placement.departures_from_project(_pairs(copy, added), emissions, model)
        faults += placement.exhaust_faults(_pairs(copy, pieces), emissions, plan, model)
        for found, piece in _pairs(copy, existing):
            planned = model.release(piece.model)
            if found.type == piece.model.type and not all(
                math.isclose(value, planned[name]) for name, value in model.release(found).items()
            ):
                cause = f"The copy changes the release parameters of {found.id}."
                faults.append(
                    Problem(found.where, cause, code="copy-changes-release", about=found.id)
                )
    return replace(
        _balance(tally, faults),
        model=f"{plan.model}-deck",
        title=f"{plan.title} run",
        inherited_stops=inherited_topics.total(),
    )


def differences_from_run(emissions: Emissions, model: Model, update: UpdatedRun) -> list[Problem]:
    """Return a message on each source that the run and the project describe differently.

    It names every difference. Where the copies keep the run's values and the user has not chosen
    that, it is an assumption.
    """
    as_read = {(source.type, source.id): source for source in update.original.sources}
    by_id = {source.id: source for source in update.original.sources}
    pieces = update.match.existing
    before = [(as_read.get((p.model.type, p.model.id), by_id[p.model.id]), p) for p in pieces]
    after = [(piece.model, piece) for piece in pieces]
    kept = list(placement.departures_from_project(after, emissions, model, as_typed=True))
    taken = []
    if changed := [(old, piece) for old, piece in before if old is not piece.model]:
        differences = placement.departures_from_project(changed, emissions, model, as_typed=True)
        # A load's own exhaust is what the user asked for, and is no news.
        of_loads = [
            (old.id, name)
            for old, piece in changed
            if emissions.sources[piece.source].scenario
            for name in ("temperature", "velocity")
        ]
        taken = [d for d in differences if d not in kept and d.about not in of_loads]
    scenarios = {old.where: emissions.sources[piece.source].scenario for old, piece in before}
    copies = {
        where: f"The copies for '{own}'" if own else "The copies"
        for where, own in scenarios.items()
    }
    messages = [
        Problem(where, f"{causes} The copies get the project's.", code="run-takes-project-values")
        for where, causes in _by_place(taken).items()
    ]
    kind = Problem if update.parameters == "run" else Assumption
    remedy, fix = "Make the two agree, or take the sources from the run.", None
    if update.parameters == "run":
        remedy = ""
    elif update.parameters == "undecided":
        remedy = (
            f'Say whose values to model: parameters = "project" or "run" under [{model.section}].'
        )
        fix = Fix.setting(model.section, "parameters", "project", "run")
    return messages + [
        kind(
            where,
            f"{causes} {copies[where]} keep the run's.",
            remedy,
            code="run-differs-from-project",
            fix=fix,
        )
        for where, causes in _by_place(kept).items()
    ]


def _by_place(differences: Iterable[Problem]) -> dict[str, str]:
    causes: dict[str, list[str]] = {}
    for difference in differences:
        causes.setdefault(difference.where, []).append(difference.cause)
    return {where: " ".join(own) for where, own in causes.items()}


def as_modeled(emissions: Emissions, model: Model, update: UpdatedRun) -> dict[int, Source]:
    """Return, by index, each source whose release or position differs in the copies.

    It has the copies' values in place of the project's.
    """
    counts = Counter(piece.source for piece in update.match.existing)
    found: dict[int, Source] = {}
    for piece in update.match.existing:
        source, modeled = emissions.sources[piece.source], piece.model
        changes: dict[str, Any] = {
            name: value
            for name, value in model.release(modeled).items()
            if not math.isclose(value, getattr(source, name), rel_tol=placement.WRITTEN_ROUNDING)
        }
        if (
            counts[piece.source] == 1
            and modeled.shape == "point"
            and source.kind in ("point", "volume")
        ):
            position = shapely.Point(modeled.points[0])
            if position.distance(source.geometry) > _WRITTEN_SHIFT_M:
                changes["geometry"] = position
            if modeled.outlet != source.outlet:
                changes["outlet"] = modeled.outlet
        if changes:
            found.setdefault(piece.source, replace(source, **changes))
    return found


def new_stops(original: Deck, copy: Deck) -> list[Problem]:
    """Return what would stop the model in the copy, beyond what already did in the original."""
    return _split_stops(original, copy)[1]


def _planned_groups(emissions: Emissions, plan: ModelPlan) -> dict[str, set[str]]:
    """Return the ids of the model sources in each source group, if the model has groups."""
    groups: dict[str, set[str]] = {name: set() for name in plan.group_ids.values()}
    if groups:
        for piece in plan.pieces:
            groups[plan.group_ids[emissions.sources[piece.source].group]].add(piece.model.id)
    return groups


def _wrong_groups(deck: Deck, planned: Mapping[str, set[str]]) -> Iterator[Problem]:
    """Yield a fault for each source group whose members in the deck are not the planned ones."""
    for name, members in planned.items():
        if misplaced := members.symmetric_difference(deck.groups.get(name, ())):
            source = min(misplaced)
            cause = f"The source group {name} {'lacks' if source in members else 'has'} {source}."
            yield Problem(deck.name, cause, code="wrong-source-group", about=name)


def _split_stops(original: Deck, copy: Deck) -> tuple[list[Problem], list[Problem]]:
    """Return the copy's stops in two lists: those that it inherited, and those that are new.

    Their lines and paths differ in a copy, so they are matched by topic. Each of the original's
    accounts for one of the copy's, so that a second stop on a known topic is new.
    """
    unmatched = Counter(stop.topic for stop in original.stops)
    inherited, new = [], []
    for stop in copy.stops:
        if unmatched[stop.topic]:
            unmatched[stop.topic] -= 1
            inherited.append(stop)
        else:
            new.append(stop)
    return inherited, new


def _unwanted_changes(
    original: Deck, copy: Deck, our_ids: Collection[str], our_species: Collection[str]
) -> Iterator[Problem]:
    """Yield what the copy changes of other sources, or of other species of our sources."""
    evaluator, ours = RateEvaluator(original.own_calendar()), set(map(pollutant_key, our_species))
    copied = {(source.type, source.id): source for source in copy.sources}
    counts = Counter((source.type, source.id) for source in copy.sources)
    counts.subtract((source.type, source.id) for source in original.sources)
    for (_, name), surplus in counts.items():
        if surplus > 0 and name not in our_ids:
            cause = f"The copy has a source {name} that the run has not."
            yield Problem(copy.name, cause, code="copy-adds-source", about=name)
    for before in original.sources:
        is_ours = before.id in our_ids
        after = copied.get((before.type, before.id))
        if after is None:
            if not is_ours:
                cause = f"The run's source {before.id} is missing from the copy."
                yield Problem(copy.name, cause, code="copy-lacks-source", about=before.id)
            continue
        if not is_ours and not _is_same_release(before, after, evaluator):
            cause = f"The copy changes the position or release of {after.id}."
            yield Problem(after.where, cause, code="copy-changes-release", about=after.id)
        for old, (name, new) in zip(
            before.emissions.values(), after.emissions.items(), strict=True
        ):
            if not (is_ours and pollutant_key(name) in ours) and not _emits_same(
                old, new, evaluator
            ):
                cause = f"The copy changes what {after.id} emits of {name}."
                yield Problem(
                    after.where, cause, code="copy-changes-emission", about=(after.id, name)
                )


def _is_same_release(before: ModelSource, after: ModelSource, evaluator: RateEvaluator) -> bool:
    old, new = before.exhaust or {}, after.exhaust or {}
    return (
        (before.points, before.location, before.parameters)
        == (after.points, after.location, after.parameters)
        and old.keys() == new.keys()
        and all(_is_same_timing(old[name], new[name], evaluator) for name in old)
    )


def _emits_same(old: SourceEmission, new: SourceEmission, evaluator: RateEvaluator) -> bool:
    """Return True if both emit the same in every hour, as far as that can be known."""
    if old.unknown:
        return old.scheme == new.scheme and np.array_equal(old.rate, new.rate, equal_nan=True)
    if isinstance(old.timing, FactorTable) and isinstance(new.timing, HourlyRecords):
        # A source that has moved to an hourly file takes its other species along, as records.
        evaluator = RateEvaluator(Calendar.covering(new.timing.times))
        before = old.rate * old.timing.values[old.timing.scheme.positions(evaluator.calendar)]
        after = new.rate * new.timing.values()
        return not new.unknown and np.allclose(before[evaluator.calendar.in_period], after, 1e-6, 0)
    return (
        not new.unknown
        and old.rate == new.rate
        and _is_same_timing(old.timing, new.timing, evaluator)
    )


def _is_same_timing(
    old: FactorTable | HourlyRecords, new: FactorTable | HourlyRecords, evaluator: RateEvaluator
) -> bool:
    """Return True if the new factors or records give the old ones' value in every hour."""
    if isinstance(old, FactorTable) and isinstance(new, FactorTable) and old.scheme == new.scheme:
        return np.array_equal(old.values, new.values)
    if isinstance(old, HourlyRecords) and isinstance(new, HourlyRecords):
        return bool(are_among(old.times, new.times).all()) and np.array_equal(
            old.values(), new.hourly_store.series(new.index, old.times)
        )
    before, after, modeled = (
        evaluator.shape(old),
        evaluator.shape(new),
        evaluator.calendar.in_period,
    )
    return (
        before is not None and after is not None and np.array_equal(before[modeled], after[modeled])
    )


def _by_id(pieces: Iterable[Piece]) -> dict[str, list[Piece]]:
    found: dict[str, list[Piece]] = {}
    for piece in pieces:
        found.setdefault(piece.model.id, []).append(piece)
    return found


def _pairs(deck: Deck, pieces: dict[str, list[Piece]]) -> list[placement.Pair]:
    """Pair the deck's sources with their pieces, but for those whose cards the model refuses."""
    return [
        (source, piece)
        for source in deck.sources
        if source.points or not source.is_unknown
        for piece in pieces.get(source.id, ())
    ]


def _balance(tally: RateTally, faults: Iterable[Problem]) -> MassBalance:
    """Return the result of the proof. Whatever was found, on any ground, is now a fault."""
    emissions, plan = tally.emissions, tally.plan
    tally.check_each_is_there_once()
    columns = [emissions.pollutants.index(pollutant) for pollutant in plan.names]
    true_peak = emissions.by_source(emissions.peak_rate(columns))
    distinct = dict.fromkeys([*faults, *tally.faults])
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
        faults=tuple(replace(fault, severity="fault") for fault in distinct),
        is_check_sum=emissions.is_short_term,
    )
