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
from emisfact.models.aermod.syntax.source_types import (
    SMALLEST_POLYGON_M2,
    STACK_TYPES,
    AreaParameters,
    CircleParameters,
    LineLocation,
    LineParameters,
    Parameters,
    PointLocation,
    PolygonParameters,
    StackParameters,
    VolumeParameters,
)
from emisfact.models.rings import polygon_area

_DECIMALS = 3
_MOST_VERTICES = 400  # the most that has been run


def model_parts(sources: Sequence[Source], roads: RoadStyle) -> list[list[WeightedSource]]:
    """Return for each source the AERMOD sources that stand for it, with their weights."""
    rings = _simple_rings(sources)
    return [_parts(source, rings.get(index), roads) for index, source in enumerate(sources)]


def _simple_rings(sources: Sequence[Source]) -> dict[int, Points]:
    """Return, by index, the vertices of the polygons that need no splitting.

    They are extracted all at once, which is far quicker than source by source.
    """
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
    """Return the coordinates of a geometry, rounded to millimetres."""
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
        # AERMOD's input cannot hold a sliver, so its mass goes to the other parts.
        polygons = (_polygon(source, points) for points in rings)
        parts = [part for part in polygons if part[0] >= SMALLEST_POLYGON_M2]
    elif source.kind == "line":
        style = source.road or roads
        parts = _volume_string(source) if style == "volume" else _segments(source, style.upper())
    else:
        kind = STACK_TYPES[source.outlet] if source.kind == "point" else "VOLUME"
        parts = [(1.0, _at_point(source, kind, point)) for point in _rounded(source.geometry)]
    if parts := [part for part in parts if part[0] > 0]:
        return parts
    raise bad_input(
        f"'{source.id}' vanishes when rounded to millimetres.",
        "Draw it larger.",
        source.where,
        code="aermod-source-too-small",
        about=source.id,
    )


def _at_point(source: Source, kind: str, point: tuple[float, float]) -> ModelSource:
    parameters: Parameters
    if kind == "VOLUME":
        parameters = VolumeParameters(source.height, source.sigma_y, source.sigma_z)
    else:
        parameters = StackParameters(
            source.height, source.temperature, source.velocity, source.diameter
        )
    location = PointLocation(*point, source.elevation)
    return ModelSource(
        "", kind, source.where, "point", (point,), 1.0, tuple(location), tuple(parameters)
    )


def _by_dimensions(source: Source, outline: Rectangle | Circle) -> ModelSource:
    """Return an AREA or an AREACIRC. Those keep the exact area, as rounded vertices would not."""
    outline = outline._replace(x=round(outline.x, _DECIMALS), y=round(outline.y, _DECIMALS))
    parameters: Parameters
    if isinstance(outline, Rectangle):
        kind = "AREA"
        parameters = AreaParameters(
            source.height, outline.x_length, outline.y_length, outline.degrees, source.sigma_z
        )
    else:
        kind = "AREACIRC"
        parameters = CircleParameters(source.height, outline.radius, outline.sides, source.sigma_z)
    location = PointLocation(outline.x, outline.y, source.elevation)
    return ModelSource(
        "",
        kind,
        source.where,
        "area",
        outline.points,
        outline.area,
        tuple(location),
        tuple(parameters),
    )


def _polygon(source: Source, ring: Points) -> WeightedSource:
    """Return an AREAPOLY weighted by its area, without vertices that rounding has made equal."""
    points = tuple(p for p, before in zip(ring, ring[-1:] + ring, strict=False) if p != before)
    area = polygon_area(points) if points else 0.0
    location = PointLocation(*(points or ring)[0], source.elevation)
    parameters = PolygonParameters(source.height, len(points), source.sigma_z)
    return area, ModelSource(
        "", "AREAPOLY", source.where, "area", points, area, tuple(location), tuple(parameters)
    )


def _without_holes(geometry: Any) -> Iterator[Any]:
    """Yield polygons that AERMOD can take, by cutting through each hole and any long outline."""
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
        low = [west - 1, south - 1, east + 1, north + 1]
        high = low.copy()
        low[axis + 2] = high[axis] = cut
        halves = shapely.get_parts(
            shapely.intersection(polygon, [shapely.box(*low), shapely.box(*high)])
        )
        pending += [half for half in halves[::-1] if half.area > 0]


def _segments(source: Source, kind: str) -> list[WeightedSource]:
    """Return a LINE or an RLINE for each straight part of a road, weighted by its area."""
    parameters = tuple(LineParameters(source.height, source.width, source.sigma_z))
    parts = []
    for line in shapely.get_parts(source.geometry):
        for start, end in pairwise(_rounded(line.simplify(0))):
            area = math.dist(start, end) * source.width
            location = tuple(LineLocation(*start, *end, source.elevation))
            segment = ModelSource(
                "", kind, source.where, "line", (start, end), area, location, parameters
            )
            parts.append((area, segment))
    return parts


def _volume_string(source: Source) -> list[WeightedSource]:
    """Return a road as adjacent volumes, at most one plume width apart, weighted by length."""
    spacing = max(source.sigma_y * WIDTH_PER_SIGMA, 1.0)
    limits.enforce(
        source.geometry.length / spacing,
        limits.PIECES_PER_SOURCE,
        "volumes in the road",
        source.where,
    )
    parts = []
    for line in shapely.get_parts(source.geometry):
        if not line.length:
            continue
        count = math.ceil(line.length / spacing - 1e-9)
        centres = shapely.line_interpolate_point(
            line, (np.arange(count) + 0.5) / count, normalized=True
        )
        parts += [
            (line.length / count, _at_point(source, "VOLUME", point)) for point in _rounded(centres)
        ]
    return parts
