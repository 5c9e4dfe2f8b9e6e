"""The sources of a model's input, as sources of a project."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from emisfact.common.messages import InputError, Problems, join_names
from emisfact.common.names import legal_id, matches, name_key, pollutant_key
from emisfact.core.deck import Deck, ModelSource, RateEvaluator
from emisfact.core.sources import WIDTH_PER_SIGMA, Source, equal_shares
from emisfact.inputs.sources.settings import Group
from emisfact.models.protocol import Model

_SAME_SHARE = 1e-3


def read_deck_sources(
    model: Model,
    path: Path,
    wanted: Iterable[str],
    groups: Mapping[str, Group],
    problems: Problems,
    pollutants: Sequence[str] = (),
) -> tuple[list[Source], dict[str, list[str]]]:
    """Return the sources of the `wanted` groups, and the ids of each name that the file offers.

    A group's sources are those of its `ids` patterns, else of the SRCGROUP or source of its name.
    `pollutants` are the inventory's, which tell whose rates to allocate by.
    """
    deck = model.read(path)
    is_complete = deck.sources and all(source.points for source in deck.sources)
    if not is_complete and (faults := deck.stops or deck.findings):
        raise InputError(faults)
    patterns = {name_key(name): group.ids for name, group in groups.items() if group.ids}
    group_of: dict[str, str] = {}
    for group in {name_key(name): name for name in reversed(list(wanted))}.values():
        for source_id in _members(deck, group, patterns.get(name_key(group)), model.group_width):
            if (other := group_of.setdefault(source_id, group)) != group:
                problems.error(
                    path.name,
                    f"Source {source_id} is in both '{other}' and '{group}', "
                    "and can take its mass from only one.",
                    f'List the sources of one of them, as in [groups."{group}"] ids = ["ROAD*"].',
                    code="source-in-two-groups",
                )
    if left_out := [source.id for source in deck.sources if source.id not in group_of]:
        problems.warn(
            path.name,
            f"No emitter works in {join_names(left_out)}, which the project therefore leaves out.",
            code="run-sources-left-out",
        )
    sources = [
        _source(model, found, group_of[found.id], problems)
        for found in deck.sources
        if found.id in group_of
    ]
    by_rate = {name_key(name) for name, group in groups.items() if group.allocate == "rate"}
    members: dict[str, list[Source]] = {}
    for source in sources:
        if name_key(source.group) in by_rate:
            members.setdefault(source.group, []).append(source)
    keys = set(map(pollutant_key, pollutants))
    species = [name for name in deck.pollutants if pollutant_key(name) in keys] or deck.pollutants
    evaluator = RateEvaluator(deck.own_calendar())
    for own in members.values():
        _weight_by_mass(own, species, evaluator, problems)
    return sources, {name: [name] for name in left_out} | deck.groups


def _weight_by_mass(
    sources: Sequence[Source], species: Sequence[str], evaluator: RateEvaluator, problems: Problems
) -> None:
    """Weight the sources by their mass of the first species that the group emits."""

    def mass(source: Source, name: str) -> float:
        totals = source.original and evaluator.totals(source.original.emissions[name])
        return totals.mass if totals and totals.mass >= 0 else math.nan

    masses = {name: np.array([mass(source, name) for source in sources]) for name in species}
    shares = {name: own / own.sum() for name, own in masses.items() if own.sum() > 0}
    first = next(iter(shares), species[0])
    for source, weight in zip(sources, masses[first].tolist(), strict=True):
        source.weight = None if math.isnan(weight) else weight
    if others := [n for n, own in shares.items() if abs(own - shares[first]).max() > _SAME_SHARE]:
        problems.assume(
            sources[0].where,
            f"The sources of '{sources[0].group}' share {join_names(others)} otherwise than "
            f"{first}. Every pollutant is shared as {first} is.",
            'Give the inventory by source, with a group for each, or set allocate = "equal".',
            code="unlike-shares-by-pollutant",
            fix=equal_shares(sources[0].group),
        )


def _members(deck: Deck, group: str, patterns: list[str] | None, width: int) -> list[str]:
    ids = [source.id for source in deck.sources]
    if patterns:
        return [name for name in ids if any(matches(pattern, name) for pattern in patterns)]
    name = group.upper()
    return deck.groups.get(name) or (
        [name] if name in ids else deck.groups.get(legal_id(group, width), [])
    )


def _source(model: Model, found: ModelSource, group: str, problems: Problems) -> Source:
    release: dict[str, Any] = model.release(found)
    source = Source(
        found.id,
        group,
        "volume" if "sigma_y" in release else "point",
        shapely.Point(found.points[0]),
        outlet=found.outlet,
        original=found,
        original_model=model.section,
        where=found.where,
        **release,
    )
    if found.shape == "area":
        source.kind, source.geometry = "area", shapely.Polygon(found.points)
        source.area = found.size
    elif found.shape == "line":
        source.kind, source.geometry = "line", shapely.LineString(found.points)
        source.width = source.width or source.sigma_y * WIDTH_PER_SIGMA or 1.0
        source.sigma_y = release.get("sigma_y", source.width / WIDTH_PER_SIGMA)
        source.area = source.geometry.length * source.width
    if not found.size or not source.geometry.is_valid:
        problems.error(
            found.where,
            f"{found.id} crosses itself, or has no area or length.",
            "Correct its geometry in the run.",
            code="bad-geometry-in-run",
        )
    return source
