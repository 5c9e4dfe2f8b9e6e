"""The project's sources as legal AERMOD sources."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from emisfact.common import limits
from emisfact.common.arrays import Points
from emisfact.common.messages import bad_input
from emisfact.core.deck import ModelSource
from emisfact.core.plan import WeightedSource
from emisfact.core.sources import WIDTH_PER_SIGMA, Circle, Rectangle, RoadStyle, Source
from emisfact.models.rings import polygon_area

_DECIMALS = 3
_MOST_VERTICES = 400  # the most that has been run
_STACK_TYPES = {"vertical": "POINT", "capped": "POINTCAP", "horizontal": "POINTHOR"}


def model_parts(sources: Sequence[Source], roads: RoadStyle) -> list[list[WeightedSource]]:
    rings = _simple_rings(sources)
    return [_parts(source, rings.get(index), roads) for index, source in enumerate(sources)]


def _simple_rings(sources: Sequence[Source]) -> dict[int, Points]:
    """The vertices of the polygons that need no splitting, extracted all at once."""
    shapes = np.array([source.geometry for source in sources])
    simple = (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON) & (
        shapely.get_num_interior_rings(shapes) == 0
    )
    counts = shapely.get_num_coordinates(shapes)
    indices = np.flatnonzero(simple & (counts <= _MOST_VERTICES))
    points = _rounded(shapes[indices])
    ends = np.cumsum(counts[indices]).tolist()
    return {
        index: points[start : end - 1]
        for index, (start, end) in zip(indices.tolist(), pairwise([0, *ends]), strict=True)
    }


def _rounded(geometry: Any) -> Points:
    return tuple(zip(*shapely.get_coordinates(geometry).round(_DECIMALS).T.tolist(), strict=True))


def _parts(source: Source, ring: Points | None, roads: RoadStyle) -> list[WeightedSource]:
    if original := source.as_read_from("aermod"):
        return [(1.0, replace(original, id="", emissions={}))]
    if source.outline:
        parts = [(1.0, _by_dimensions(source, source.outline))]
    elif source.kind == "area":
        rings = (
            [ring]
            if ring
            else [_rounded(part.exterior)[:-1] for part in _without_holes(source.geometry)]
        )
        parts = [_polygon(source, points) for points in rings]
    elif source.kind == "line":
        style = source.road or roads
        parts = _volume_string(source) if style == "volume" else _segments(source, style.upper())
    else:
        kind = _STACK_TYPES[source.outlet] if source.kind == "point" else "VOLUME"
        parts = [(1.0, _at_point(source, kind, point)) for point in _rounded(source.geometry)]
    if parts := [part for part in parts if part[0] > 0]:
        return parts
    raise bad_input(
        f"'{source.id}' vanishes when rounded to millimetres.", "Draw it larger.", source.where
    )


def _at_point(source: Source, kind: str, point: tuple[float, float]) -> ModelSource:
    stack = (source.temperature, source.velocity, source.diameter)
    parameters = (source.height, *((source.sigma_y, source.sigma_z) if kind == "VOLUME" else stack))
    return ModelSource(
        "", kind, source.where, "point", (point,), 1.0, (*point, source.elevation), parameters
    )


def _by_dimensions(source: Source, outline: Rectangle | Circle) -> ModelSource:
    """AERMOD's own types keep the exact area, which rounded vertices would not."""
    outline = outline._replace(x=round(outline.x, _DECIMALS), y=round(outline.y, _DECIMALS))
    kind = "AREA" if isinstance(outline, Rectangle) else "AREACIRC"
    x, y, *dimensions = outline
    location, parameters = (x, y, source.elevation), (source.height, *dimensions, source.sigma_z)
    return ModelSource(
        "", kind, source.where, "area", outline.points, outline.area, location, parameters
    )


def _polygon(source: Source, ring: Points) -> WeightedSource:
    points = tuple(p for p, before in zip(ring, ring[-1:] + ring, strict=False) if p != before)
    area = polygon_area(points) if points else 0.0
    location, parameters = (
        (*(points or ring)[0], source.elevation),
        (source.height, len(points), source.sigma_z),
    )
    return area, ModelSource(
        "", "AREAPOLY", source.where, "area", points, area, location, parameters
    )


def _without_holes(geometry: Any) -> Iterator[Any]:
    """Cut through each hole, and across any polygon with too many vertices."""
    pending = list(shapely.get_parts(geometry))[::-1]
    while pending:
        polygon = pending.pop()
        if not polygon.interiors and len(polygon.exterior.coords) <= _MOST_VERTICES + 1:
            yield polygon
            continue
        west, south, east, north = polygon.bounds
        if holes := [shapely.Polygon(ring).representative_point().x for ring in polygon.interiors]:
            axis, cut = 0, sorted(holes)[len(holes) // 2]
        else:
            axis, cut = (
                (0, (west + east) / 2) if east - west > north - south else (1, (south + north) / 2)
            )
        low, high = (
            [west - 1, south - 1, east + 1, north + 1],
            [west - 1, south - 1, east + 1, north + 1],
        )
        low[axis + 2] = high[axis] = cut
        halves = shapely.get_parts(
            shapely.intersection(polygon, [shapely.box(*low), shapely.box(*high)])
        )
        pending += [half for half in halves[::-1] if half.area > 0]


def _segments(source: Source, kind: str) -> list[WeightedSource]:
    parts = []
    for line in shapely.get_parts(source.geometry):
        for start, end in pairwise(_rounded(line.simplify(0))):
            area = math.dist(start, end) * source.width
            location, parameters = (
                (*start, *end, source.elevation),
                (source.height, source.width, source.sigma_z),
            )
            parts.append(
                (
                    area,
                    ModelSource(
                        "", kind, source.where, "line", (start, end), area, location, parameters
                    ),
                )
            )
    return parts


def _volume_string(source: Source) -> list[WeightedSource]:
    """Adjacent volumes, at most one plume width apart."""
    spacing = max(source.sigma_y * WIDTH_PER_SIGMA, 1.0)
    limits.enforce(
        source.geometry.length / spacing,
        limits.PIECES_PER_SOURCE,
        "volumes in the road",
        source.where,
    )
    parts = []
    for line in (part for part in shapely.get_parts(source.geometry) if part.length):
        count = math.ceil(line.length / spacing - 1e-9)
        centres = shapely.line_interpolate_point(
            line, (np.arange(count) + 0.5) / count, normalized=True
        )
        parts += [
            (line.length / count, _at_point(source, "VOLUME", point)) for point in _rounded(centres)
        ]
    return parts
