"""The sources of an AERMOD file, as sources of a project."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import shapely

from emisfact.core.deck import Deck, Meter, ModelSource
from emisfact.core.errors import InputError, Problems, listing
from emisfact.core.names import legal_id, name_key
from emisfact.core.sources import WIDTH_PER_SIGMA, Source
from emisfact.inputs.settings import Group
from emisfact.models import aermod
from emisfact.models.aermod.ids import GROUP_WIDTH
from emisfact.project.names import matches


def read_deck_sources(
    path: Path, wanted: Iterable[str], groups: Mapping[str, Group], problems: Problems
) -> tuple[list[Source], list[str]]:
    """The sources of the `wanted` groups, and the names that the file offers as groups.

    A group's sources are those of its `ids` patterns, else of the SRCGROUP or source of its name.
    """
    deck = aermod.read(path)
    if deck.stops and not (deck.sources and all(source.points for source in deck.sources)):
        raise InputError(deck.stops)
    patterns = {name_key(name): group.ids for name, group in groups.items() if group.ids}
    group_of: dict[str, str] = {}
    for group in {name_key(name): name for name in reversed(list(wanted))}.values():
        for source_id in _members(deck, group, patterns.get(name_key(group))):
            if (other := group_of.setdefault(source_id, group)) != group:
                problems.error(
                    path.name,
                    f"Source {source_id} is in both '{other}' and '{group}', "
                    "and can take its mass from only one.",
                    f'List the sources of one of them, as in [groups."{group}"] ids = ["ROAD*"].',
                )
    if left_out := [source.id for source in deck.sources if source.id not in group_of]:
        problems.warn(
            path.name,
            f"No emitter works in {listing(left_out)}, which the project therefore leaves out.",
        )
    sources = [
        _source(model, group_of[model.id], problems)
        for model in deck.sources
        if model.id in group_of
    ]
    by_rate = {name_key(name) for name, group in groups.items() if group.allocate == "rate"}
    meter = Meter(deck.own_calendar())
    for source in sources:
        if source.original and name_key(source.group) in by_rate:
            totals = meter.totals(source.original.emissions[deck.pollutants[0]])
            source.weight = totals.mass if totals and totals.mass >= 0 else None
    return sources, [*group_of.values(), *deck.groups, *left_out]


def _members(deck: Deck, group: str, patterns: list[str] | None) -> list[str]:
    ids = [source.id for source in deck.sources]
    if patterns:
        return [name for name in ids if any(matches(pattern, name) for pattern in patterns)]
    name = group.upper()
    return deck.groups.get(name) or (
        [name] if name in ids else deck.groups.get(legal_id(group, GROUP_WIDTH), [])
    )


def _source(model: ModelSource, group: str, problems: Problems) -> Source:
    kind, values = model.type, (*model.parameters, 0.0, 0.0, 0.0)
    source = Source(
        model.id,
        group,
        "point",
        shapely.Point(model.points[0]),
        elevation=model.location[-1],
        height=values[0],
        original=model,
        where=model.where,
    )
    if kind.startswith("POINT"):
        source.temperature, source.velocity, source.diameter = values[1:4]
    elif kind == "VOLUME":
        source.kind, source.sigma_y, source.sigma_z = "volume", values[1], values[2]
    elif model.shape == "area":
        source.kind, source.geometry, source.area = (
            "area",
            shapely.Polygon(model.points),
            model.size,
        )
        source.sigma_z = {"AREA": values[4], "AREACIRC": values[3], "AREAPOLY": values[2]}.get(
            kind, 0.0
        )
    elif model.shape == "line":
        source.kind, source.geometry = "line", shapely.LineString(model.points)
        source.width, source.sigma_z = values[1] or 1.0, values[2]
        source.area, source.sigma_y = (
            source.geometry.length * source.width,
            source.width / WIDTH_PER_SIGMA,
        )
        if kind == "RLINEXT":
            source.height = (model.location[2] + model.location[5]) / 2
    if not model.size or not source.geometry.is_valid:
        problems.error(
            model.where,
            f"{model.id} crosses itself, or has no area or length.",
            "Correct its geometry in the run.",
        )
    return source
