"""The project's sources as CALPUFF's, with coordinates that single precision holds exactly."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from emisfact.common.arrays import Floats, Points
from emisfact.common.messages import bad_input
from emisfact.common.progress import track
from emisfact.core.plan import WeightedSource
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.models.calpuff.geometry.precision import (
    ComputationalGrid,
    are_convex,
    model_areas,
    model_length,
    true_areas,
)
from emisfact.models.calpuff.geometry.quadrilaterals import Ring, tilings
from emisfact.models.calpuff.source import (
    CalpuffAreaParameters,
    CalpuffRoadParameters,
    CalpuffSource,
    CalpuffStackParameters,
    CalpuffVolumeParameters,
)
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.rings import is_plainly_convex, polygon_area

AMBIENT_K = 293.15
# Detail below this is lost to single precision anyway.
_DEFAULT_SIMPLIFY_M = 0.25
# A shape whose area by Heron's formula is further than this from its true one is too thin.
_TRUSTED_AREA = 0.01
_SOURCES_AT_ONCE = 2000


class _Area(NamedTuple):
    """A quadrilateral of the source at index `owner`, with its corners in two units.

    `weight` is its true area and `size` is the model's, both in m².
    """

    owner: int
    weight: float
    size: float
    kilometres: tuple[float, ...]
    metres: Points


# Both versions get the same areas, so the second takes them from the first.
_AREA_CACHE: WeakKeyDictionary[Emissions, dict[tuple[str, float | None], list[_Area]]] = (
    WeakKeyDictionary()
)


def model_parts(
    emissions: Emissions, has_roads: bool, options: CalpuffOptions
) -> list[list[WeightedSource]]:
    """Return, for each source, its model sources and the weights by which they share its mass.

    A version that has no roads gets each segment of a line as a rectangular area.
    """
    sources, cache = emissions.sources, _AREA_CACHE.setdefault(emissions, {})
    parts = [_points_and_roads(source, has_roads, options) for source in sources]
    for kind in ("area",) if has_roads else ("area", "line"):
        if (key := (kind, options.simplify)) not in cache:
            cache[key] = _areas(sources, *key)
        for owner, weight, size, location, points in cache[key]:
            source = sources[owner]
            release = CalpuffAreaParameters(source.height, source.elevation, source.sigma_z)
            model = CalpuffSource("", "AREA", source.where, "area", points, size, location, release)
            parts[owner].append((weight, model))
    return parts


def _points_and_roads(
    source: Source, has_roads: bool, options: CalpuffOptions
) -> list[WeightedSource]:
    if source.kind in ("point", "volume"):
        points, ambient = shapely.get_coordinates(source.geometry), options.ambient or AMBIENT_K
        return [(1.0, _at_point(source, point, ambient)) for point in points]
    if source.kind == "line" and has_roads:
        lines = (line for line in shapely.get_parts(source.geometry) if line.length)
        return [(line.length, _road(source, line, options.grid)) for line in lines]
    return []


def _at_point(source: Source, point: Floats, ambient: float) -> CalpuffSource:
    """Return a point or volume source at `point`. `ambient` is the air's temperature in K."""
    model = CalpuffSource("", source.kind.upper(), source.where)
    x, y = _kilometres(point).tolist()
    place = (x, y, source.height, source.elevation)
    if source.kind == "volume":
        model.set_parameters(CalpuffVolumeParameters(*place, source.sigma_y, source.sigma_z))
        return model
    # AERMOD's 0 means ambient air, and a negative value so much above it. CALPUFF has neither.
    kelvin = source.temperature if source.temperature > 0 else ambient - source.temperature
    model.outlet, downwash = source.outlet, 0.0
    if isinstance(source.original, CalpuffSource):
        model.stack_details = source.original.stack_details
        downwash = source.original.stack.downwash if model.stack_details.buildings else 0.0
    model.set_parameters(
        CalpuffStackParameters(*place, source.diameter, source.velocity, kelvin, downwash)
    )
    return model


def _road(source: Source, line: Any, grid: ComputationalGrid | None) -> CalpuffSource:
    km = _kilometres(line.coords)
    elevations = np.full(len(km), source.elevation)
    if isinstance(source.original, CalpuffSource) and source.original.elevations:
        elevations = np.array(source.original.elevations)
    else:
        is_new = np.append(True, np.diff(km, axis=0).any(axis=1))
        km, elevations = km[is_new], elevations[is_new]
    length = model_length(km, grid)
    if not length > 0:
        raise bad_input(
            f"CALPUFF would give a part of '{source.id}' no length: it is under a metre long, "
            "or far off the grid.",
            "Join it to its neighbour, or check the coordinates.",
            source.where,
            code="calpuff-no-length",
            about=source.id,
        )
    model = CalpuffSource("", "ROAD", source.where, "line", size=length)
    model.parameters = CalpuffRoadParameters(source.height, source.sigma_z, source.sigma_y)
    model.elevations = tuple(elevations.tolist())
    model.place(km.ravel().tolist())
    return model


def _areas(sources: Sequence[Source], kind: str, simplify: float | None) -> list[_Area]:
    """Return the quadrilaterals of all sources of one `kind`, which is "area" or "line"."""
    owners, rings = [], []
    for owner, part_rings in _rings(sources, kind, simplify):
        owners += [owner] * len(part_rings)
        rings += part_rings
    metres = np.array([[*ring, ring[-1]][:4] for ring in rings]).reshape(-1, 4, 2)
    weights, km = true_areas(metres), _kilometres(metres)
    sizes = model_areas(km)
    survives_rounding = are_convex(km) & (abs(sizes - true_areas(km) * 1e6) < _TRUSTED_AREA * sizes)
    for row in np.flatnonzero(~survives_rounding & (weights > 0)).tolist():
        km[row], sizes[row] = _round_with_care(sources[owners[row]], rings[row])
    kilometres = map(tuple, km.reshape(-1, 8).tolist())
    corners = (tuple(map(tuple, (ring * 1000).tolist())) for ring in km)
    areas = map(_Area, owners, weights.tolist(), sizes.tolist(), kilometres, corners)
    return [area for area in areas if area.weight > 0]


def _rings(
    sources: Sequence[Source], kind: str, simplify: float | None
) -> Iterator[tuple[int, list[Ring]]]:
    """Yield a source's index and the convex rings of one of its parts, in metres."""
    chosen = [index for index, source in enumerate(sources) if source.kind == kind]
    starts = range(0, len(chosen), _SOURCES_AT_ONCE)
    for start in track(starts, "Shaping CALPUFF sources", len(starts)):
        indices = np.array(chosen[start : start + _SOURCES_AT_ONCE])
        geometries = np.array([sources[index].geometry for index in indices], object)
        if kind == "area":
            thickness = shapely.area(geometries) / shapely.length(geometries)
        else:
            thickness = np.array([sources[index].width for index in indices])
        tolerance = (
            np.minimum(_DEFAULT_SIMPLIFY_M, thickness / 50) if simplify is None else simplify
        )
        parts, part_of = shapely.get_parts(
            shapely.simplify(geometries, tolerance), return_index=True
        )
        owners = indices[part_of].tolist()
        if kind == "area":
            yield from zip(owners, tilings(parts), strict=True)
            continue
        for owner, line in zip(owners, parts, strict=True):
            width = sources[owner].width
            yield owner, [_rectangle(a, b, width) for a, b in pairwise(line.coords) if a != b]


def _rectangle(start: Sequence[float], end: Sequence[float], width: float) -> Ring:
    scale = width / 2 / math.dist(start, end)
    dx, dy = (start[1] - end[1]) * scale, (end[0] - start[0]) * scale
    return [
        (x + side * dx, y + side * dy)
        for (x, y), side in ((start, -1), (end, -1), (end, 1), (start, 1))
    ]


def _round_with_care(source: Source, ring: Ring) -> tuple[Floats, float]:
    """Return the corners in km and the model's m² of a ring that plain rounding would spoil."""
    for corners in filter(is_plainly_convex, _roundings(ring)):
        km = np.array([*corners, corners[-1]][:4])
        area = float(model_areas(km)[0])
        if abs(area / (polygon_area(corners) * 1e6) - 1) < _TRUSTED_AREA:
            return km, area
    raise bad_input(
        f"CALPUFF cannot hold the shape of '{source.id}'.",
        "Simplify it.",
        source.where,
        code="calpuff-shape-too-thin",
        about=source.id,
    )


def _roundings(ring: Ring) -> Iterator[Ring]:
    """Yield ever looser ways to hold a ring in single precision, in km."""

    def rounded(points: Any) -> Ring:
        return list(dict.fromkeys((x, y) for x, y in _kilometres(points).tolist()))

    yield rounded(ring)
    # The hull drops a corner that rounding has moved onto an edge, where Heron gives NaN.
    hull = shapely.MultiPoint(rounded(ring)).convex_hull
    yield list(dict.fromkeys(map(tuple, shapely.get_coordinates(hull).tolist())))
    # A sliver is widened until the model can measure it.
    box = shapely.MultiPoint(ring).oriented_envelope
    for margin in 0.25 * 2.0 ** np.arange(12):
        wider = box.buffer(margin, cap_style="square", join_style="mitre").oriented_envelope
        yield rounded(wider.exterior.coords)


def _kilometres(metres: Any) -> Floats:
    """Return the kilometres that single precision holds for these metres."""
    return (np.asarray(metres) / 1000).astype(np.float32).astype(float)
