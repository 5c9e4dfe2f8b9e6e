"""A run's release parameters against the stack data of a permit."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from emisfact.audit.differences import POSITION, Difference, DisplayUnit
from emisfact.audit.permit.conditions import Condition
from emisfact.audit.permit.names import SourceNames
from emisfact.audit.releases import release_difference
from emisfact.common.messages import join_names
from emisfact.core.deck import Deck, ModelSource
from emisfact.models.detect import model_for

# A flow goes with the square of a diameter that has been rounded.
_FLOW_TOLERANCE = 0.05
# Beyond this, in metres, a run's coordinates have another origin than the permit's.
_OTHER_ORIGIN = 50_000


def stack_differences(
    conditions: Sequence[Condition], names: SourceNames, tolerance: float
) -> list[Difference]:
    """Return each parameter of the permit beside the run's, once for sources that share it."""
    _note_other_types(conditions, names)
    found = [*_parameters(conditions, names, tolerance), *_positions(conditions, names)]
    distinct = {(d.name, d.figure, d.expected, d.found): d for d in reversed(found) if d}
    return list(distinct.values())[::-1]


def _note_other_types(conditions: Sequence[Condition], names: SourceNames) -> None:
    """Name the sources to which the permit gives a diameter or an exhaust, but the run none."""
    places = {
        each.name: each.where
        for each in conditions
        if each.value and each.figure in ("diameter", "velocity", "flow")
        for source in names.sources(each.name)
        if source.parameters and "diameter" not in _release(names.deck, source)
    }
    if places:
        names.deck.report(
            "note",
            next(iter(places.values())),
            f"The permit's stack data for {join_names(list(places))} were not all compared, as the "
            "run has another type of source.",
            "Check that it should not be a point source.",
            code="permit-stack-of-other-type",
        )


def _parameters(
    conditions: Sequence[Condition], names: SourceNames, tolerance: float
) -> Iterator[Difference | None]:
    with_velocity = {each.name for each in conditions if each.figure == "velocity"}
    for each in conditions:
        if each.is_hours or (each.figure == "flow" and each.name in with_velocity):
            continue
        relative = max(tolerance, _FLOW_TOLERANCE) if each.figure == "flow" else tolerance
        for source in names.sources(each.name):
            if (found := _release(names.deck, source).get(each.figure)) is not None:
                yield release_difference(
                    each.name, each.figure, each.value, found, each.unit, relative, each.where
                )


def _release(deck: Deck, source: ModelSource) -> dict[str, float]:
    """Return a source's parameters in SI, with a stack's flow."""
    release = model_for(deck).release(source) if source.parameters else {}
    if not release.get("elevation"):  # The run may be on flat terrain.
        release.pop("elevation", None)
    if "velocity" in release and "diameter" in release:
        release["flow"] = release["velocity"] * math.pi / 4 * release["diameter"] ** 2
    return release


def _positions(conditions: Sequence[Condition], names: SourceNames) -> Iterator[Difference | None]:
    """Yield the distance of each stack or volume from where the permit has it, against 0."""
    north = {each.name: each.value for each in conditions if each.figure == "y"}
    distances = {}
    for east in conditions:
        sources = names.sources(east.name) if east.figure == "x" and east.name in north else []
        if len(sources) == 1 and sources[0].shape == "point" and sources[0].points:
            stated = east.value, north[east.name]
            distances[east.name] = math.dist(sources[0].points[0], stated), east.where
    if distances and median(metres for metres, _ in distances.values()) > _OTHER_ORIGIN:
        names.deck.report(
            "note",
            next(iter(distances.values()))[1],
            "The positions were not compared, as the run's have another origin, zone or unit.",
            code="permit-positions-not-compared",
        )
        return
    for name, (metres, where) in distances.items():
        yield release_difference(name, POSITION, 0, metres, DisplayUnit("m", 1), where=where)
