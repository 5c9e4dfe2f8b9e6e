"""The project's sources as CALPUFF's, with coordinates that single precision holds exactly."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, compress, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from emisfact.common.arrays import Floats, Points
from emisfact.common.messages import bad_input
from emisfact.common.progress import track
from emisfact.common.reuse import reused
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
    area_places,
)
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.rings import Point, is_plainly_convex, polygon_area

AMBIENT_K = 293.15
# Detail below this is lost to single precision anyway.
_DEFAULT_SIMPLIFY_M = 0.25
# A shape whose area by Heron's formula is further than this from its true one is too thin.
_TRUSTED_AREA = 0.01
_SOURCES_AT_ONCE = 500


class _Quadrilaterals(NamedTuple):
    """The quadrilaterals of some shapes, in lists with an item for each.

    `owners` are the positions of their shapes, and `places` are as `area_places` gives them.
    `weights` are their true areas and `sizes` are the model's, in m². A size is NaN if the model
    cannot hold the quadrilateral.
    """

    owners: list[int]
    places: list[tuple[tuple[float, ...], Points]]
    weights: list[float]
    sizes: list[float]


def model_parts(
    emissions: Emissions, has_roads: bool, options: CalpuffOptions
) -> list[list[WeightedSource]]:
    """Return, for each source, its model sources and the weights by which they share its mass.

    A version that has no roads gets each segment of a line as a rectangular area.
    """
    sources = emissions.sources
    parts = [_points_and_roads(source, has_roads, options) for source in sources]
    for kind in ("area",) if has_roads else ("area", "line"):
        chosen = [index for index, source in enumerate(sources) if source.kind == kind]
        for owner, area in _areas([sources[index] for index in chosen], options.simplify):
            parts[chosen[owner]].append(area)
    return parts


def _points_and_roads(
    source: Source, has_roads: bool, options: CalpuffOptions
) -> list[WeightedSource]:
    """Return a source's points, volumes or roads, or nothing if it is to become areas."""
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


def _areas(
    sources: Sequence[Source], simplify: float | None
) -> Iterator[tuple[int, WeightedSource]]:
    """Yield a source's position and one of its areas. The sources are all areas or all lines."""
    if not sources:
        return
    geometries = tuple(source.geometry for source in sources)
    widths = tuple(source.width for source in sources) if sources[0].kind == "line" else None
    releases = [CalpuffAreaParameters(s.height, s.elevation, s.sigma_z) for s in sources]
    quadrilaterals = _quadrilaterals(geometries, widths, simplify)
    for owner, (location, points), weight, size in zip(*quadrilaterals, strict=True):
        source, release = sources[owner], releases[owner]
        if math.isnan(size):
            raise bad_input(
                f"CALPUFF cannot hold the shape of '{source.id}'.",
                "Simplify it.",
                source.where,
                code="calpuff-shape-too-thin",
                about=source.id,
            )
        model = CalpuffSource("", "AREA", source.where, "area", points, size, location, release)
        yield owner, (weight, model)


@reused(2)  # Both versions, and all sets and scenarios, have the same areas and the same lines.
def _quadrilaterals(
    geometries: tuple[Any, ...], widths: tuple[float, ...] | None, simplify: float | None
) -> _Quadrilaterals:
    """Return the quadrilaterals that tile these polygons, or these lines if they have `widths`."""
    owners: list[int] = []
    rings: list[tuple[Point, ...]] = []  # Tuples of numbers cost the garbage collector nothing.
    for owner, part_rings in _rings(geometries, widths, simplify):
        owners += [owner] * len(part_rings)
        rings += map(tuple, part_rings)
    corners = chain.from_iterable((*ring, ring[-1])[:4] for ring in rings)
    metres = np.fromiter(chain.from_iterable(corners), float).reshape(-1, 4, 2)
    weights, km = true_areas(metres), _kilometres(metres)
    sizes, has_area = model_areas(km), weights > 0
    survives_rounding = are_convex(km) & (abs(sizes - true_areas(km) * 1e6) < _TRUSTED_AREA * sizes)
    for row in np.flatnonzero(~survives_rounding & has_area).tolist():
        km[row], sizes[row] = _round_with_care(list(rings[row]))
    return _Quadrilaterals(
        list(compress(owners, has_area)),
        list(area_places(km[has_area])),
        weights[has_area].tolist(),
        sizes[has_area].tolist(),
    )


def _rings(
    geometries: Sequence[Any], widths: Sequence[float] | None, simplify: float | None
) -> Iterator[tuple[int, list[Ring]]]:
    """Yield a geometry's position and the convex rings of one of its parts, in metres."""
    starts = range(0, len(geometries), _SOURCES_AT_ONCE)
    for start in track(starts, "Shaping CALPUFF sources", len(starts)):
        batch = slice(start, start + _SOURCES_AT_ONCE)
        shapes = np.array(geometries[batch], object)
        if widths is None:
            thickness = shapely.area(shapes) / shapely.length(shapes)
        else:
            thickness = np.array(widths[batch])
        tolerance = (
            np.minimum(_DEFAULT_SIMPLIFY_M, thickness / 50) if simplify is None else simplify
        )
        parts, part_of = shapely.get_parts(shapely.simplify(shapes, tolerance), return_index=True)
        owners = (start + part_of).tolist()
        if widths is None:
            yield from zip(owners, tilings(parts), strict=True)
            continue
        for owner, line in zip(owners, parts, strict=True):
            segments = ((a, b) for a, b in pairwise(line.coords) if a != b)
            yield owner, [_rectangle(a, b, widths[owner]) for a, b in segments]


def _rectangle(start: Sequence[float], end: Sequence[float], width: float) -> Ring:
    scale = width / 2 / math.dist(start, end)
    dx, dy = (start[1] - end[1]) * scale, (end[0] - start[0]) * scale
    return [
        (x + side * dx, y + side * dy)
        for (x, y), side in ((start, -1), (end, -1), (end, 1), (start, 1))
    ]


def _round_with_care(ring: Ring) -> tuple[Floats, float]:
    """Return the corners in km and the model's m² of a ring that plain rounding would spoil.

    Both are NaN if the model cannot hold it in any way.
    """
    for corners in filter(is_plainly_convex, _roundings(ring)):
        km = np.array([*corners, corners[-1]][:4])
        area = float(model_areas(km)[0])
        if abs(area / (polygon_area(corners) * 1e6) - 1) < _TRUSTED_AREA:
            return km, area
    return np.full((4, 2), np.nan), math.nan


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
