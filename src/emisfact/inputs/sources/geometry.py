"""The geometry column of a sources table: parsed, reprojected and checked, all rows at once.

A source's type, and the outline of an area that is given by its dimensions.
"""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyproj
import shapely

from emisfact.common import limits
from emisfact.common.messages import Problems, join_names, suggest
from emisfact.common.names import name_key, plain
from emisfact.common.units import convert, measures
from emisfact.core.sources import Circle, Kind, Rectangle, Source
from emisfact.inputs.cells.crs import check_position, parse_crs, reproject
from emisfact.inputs.cells.numbers import split_amount
from emisfact.inputs.formats.grid import WGS84, cell_text
from emisfact.inputs.sources.parameters import SourceCells
from emisfact.inputs.table.headings import is_unit
from emisfact.inputs.table.table import Row, Table

_KINDS: tuple[Kind, ...] = ("point", "volume", "area", "line")
_WORDS: dict[Kind, str] = {
    "point": "point, stack, pointcap, pointhor, capped, horizontal, capped point, capped stack, "
    "horizontal point, horizontal stack, vertical stack, vertical point, p, c, h",
    "volume": "volume, v",
    "area": "area, polygon, areapoly, areacirc, rectangle, rectangular area, circle, "
    "circular area, a",
    "line": "line, road, l, n",
}
TYPE_WORDS = {word: kind for kind, words in _WORDS.items() for word in words.split(", ")}
_DIMENSIONS = {"point": 0, "volume": 0, "line": 1, "area": 2}
_SHAPE_NAMES = ("point", "line", "polygon")
_SIDES = ("x_length", "y_length", "length", "width", "side")
_SMALLEST_M_SOURCE_KINDS = 0.1


def source_kind(cells: SourceCells, geometry: Any, dimension: int) -> Kind | None:
    row = cells.row
    word = cells.word("type").removesuffix(" source")
    if not word and dimension == 0:
        word = _kind_by_parameters(cells)
        if not word:
            row.fail("type", "The source may be a point or a volume.", "Give it a type.")
            return None
    if not word:
        return None if dimension < 1 else "line" if dimension == 1 else "area"
    if word not in TYPE_WORDS:
        choices = [*_KINDS, "capped", "horizontal", "rectangle", "circle"]
        row.fail("type", f"'{row.text('type')}' is not a source type.", suggest(word, choices))
        return None
    kind = TYPE_WORDS[word]
    if geometry is None or dimension == _DIMENSIONS[kind]:
        return kind
    if dimension or kind != "area" or not any(map(cells.has, (*_SIDES, "radius", "diameter"))):
        remedy = "Correct the type or the geometry."
        if dimension == 0:
            other = "'x_length' and 'y_length', or 'radius'" if kind == "area" else "'x2' and 'y2'"
            remedy = f"Give it {other}; or correct the type or the geometry."
        cause = (
            f"A source of type {kind} needs a {_SHAPE_NAMES[_DIMENSIONS[kind]]}, "
            f"but this is a {_SHAPE_NAMES[dimension]}."
        )
        row.fail("type", cause, remedy)
    return kind


def _kind_by_parameters(cells: SourceCells) -> str:
    """Empty if they fit several kinds, or none."""
    for telling in (
        {"point": ["diameter"], "volume": ["sigma_y"]},
        {"point": ["velocity", "flow"], "volume": ["vertical_size"]},
        {"area": ["x_length", "length", "radius"]},
    ):
        if kinds := [kind for kind, names in telling.items() if any(map(cells.has, names))]:
            return "" if kinds[1:] else kinds[0]
    return ""


def sides(cells: SourceCells) -> tuple[float, float] | None:
    """The x and the y side, if both are given. A `length` is the y side."""
    for names in (("x_length", "y_length"), ("width", "length"), ("side", "side")):
        if all(map(cells.has, names)):
            x_length, y_length = (cells.value(name) or 0.0 for name in names)
            if x_length and y_length:
                return x_length, y_length
    return None


def outline(cells: SourceCells, point: Any) -> Rectangle | Circle | None:
    """The rectangle or the circle that an area has at this point."""
    word, row = cells.word("type"), cells.row
    lengths = None if "circ" in word else sides(cells)
    radius = None if "rect" in word else cells.value("radius")
    if not (radius or lengths or "rect" in word):
        radius = (cells.value("diameter", is_stack=False) or 0.0) / 2
    if lengths and radius:
        row.fail("type", "The area has both sides and a radius.", "Write rectangle or circle.")
    elif radius and radius > _SMALLEST_M_SOURCE_KINDS:
        return Circle(point.x, point.y, radius)
    elif lengths and min(lengths) > _SMALLEST_M_SOURCE_KINDS:
        return _rectangle(cells, point, *lengths)
    elif row.ok:
        row.fail(
            "type",
            "The area has next to no size.",
            "Give a rectangle both 'x_length' and 'y_length', or a circle its 'radius'.",
        )
    return None


def _rectangle(cells: SourceCells, point: Any, x_length: float, y_length: float) -> Rectangle:
    row, table = cells.row, cells.row.table
    cells.reader.used.add("angle")
    degrees = row.parse("angle", lambda cell: table.number(_without_degrees(cell)))
    degrees = (cells.defaults.angle or 0.0) if degrees is None else degrees
    heading = table.fields.get("angle")
    if heading and "rad" in (heading.unit or "").lower():
        table.fail(heading, "The angle is not in degrees.", "Give degrees, clockwise from north.")
    if x_length != y_length and not (cells.has("x_length") and cells.has("y_length")):
        lines = ""
        if {"length", "width"} <= table.fields.keys():
            lines = str(
                table.paste({"x_length": table.fields["width"], "y_length": table.fields["length"]})
            )
        cells.assume(
            "length",
            "A rectangle's length is taken to run north and its width east, before it is turned.",
            f"Name the sides x_length (east) and y_length (north). {lines}".strip(),
        )
    rectangle = Rectangle(point.x, point.y, x_length, y_length, (degrees + 180) % 360 - 180)
    anchor = cells.word("anchor")
    if anchor not in ("", "corner", "centre", "center"):
        row.fail("anchor", f"'{anchor}' is not an anchor.", "Write corner or centre.")
    return rectangle.centred() if anchor.startswith("cent") else rectangle


def _without_degrees(cell: Any) -> Any:
    return re.sub(r" ?(?:[°º]|deg\w*)$", "", cell) if isinstance(cell, str) else cell


_SMALLEST_M = 0.1
_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION
_MULTI = {0: shapely.multipoints, 1: shapely.multilinestrings, 2: shapely.multipolygons}


def table_crs(table: Table, stated: str | int | None) -> pyproj.CRS | None:
    """That of its coordinates, or None if they are in the project's."""
    declared = stated or table.grid.crs or (WGS84 if _is_in_degrees(table) else None)
    if not declared and table.grid.origin == "features":
        table.problems.assume(
            table.grid.name,
            "The file names no coordinate system, so it is taken to be in the project's.",
            "Name the one that it is in: set 'sources_crs' under [inputs].",
        )
    return parse_crs(declared) if declared else None


def _is_in_degrees(table: Table) -> bool:
    return "lon" in table.fields and not {"x", "wkt"} & table.fields.keys()


def read_geometries(table: Table, crs: pyproj.CRS | None, target: pyproj.CRS | None) -> Any:
    """One geometry a row, in `target`; None where the row has a fault.

    Without a usable `target`, only what does not depend on it is checked.
    """
    rows, in_degrees = table.rows, _is_in_degrees(table)
    _check_zones(table, crs or target)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # NaN coordinates are reported below
        geometries = _parse(rows, ("lon", "lat") if in_degrees else ("x", "y"), crs or target)
        _check_coordinates(
            rows, geometries, "The coordinates are not finite, or far beyond the Earth."
        )
        if target is None:
            _check_shapes(rows, geometries, smallest=0.0)
            return geometries
        usable = np.flatnonzero(~shapely.is_missing(geometries))
        corners = shapely.bounds(geometries[usable])[:, :2]
        check_position(corners, crs, target, lambda n: rows[usable[n]].where(), table.problems)
        geometries = reproject(geometries, crs or target, target)
        _check_coordinates(
            rows, geometries, f"The coordinates cannot be converted to {target.name}."
        )
        _check_shapes(rows, geometries)
    return geometries


def _parse(rows: Sequence[Row], axes: tuple[str, str], crs: pyproj.CRS | None) -> Any:
    cells = [row.cell("wkt") for row in rows]
    cells = [plain(c) if isinstance(c, str) and not c.isascii() else c for c in cells]
    texts = np.array([c if isinstance(c, str) and _is_flat(c) else None for c in cells], object)
    geometries = shapely.from_wkt(texts, on_invalid="ignore")
    for index in np.flatnonzero(shapely.is_missing(geometries) & texts.astype(bool)).tolist():
        closed = shapely.from_wkt(texts[index], on_invalid="fix")  # as a GIS closes an open ring
        is_polygon = isinstance(closed, shapely.Polygon)
        geometries[index] = _without_near_miss(closed) if is_polygon else closed
    metres = crs.axis_info[0].unit_conversion_factor if crs and crs.is_projected else None
    points = {}
    for index in np.flatnonzero(shapely.is_missing(geometries)).tolist():
        row, cell = rows[index], cells[index]
        if isinstance(cell, shapely.Geometry):
            geometries[index] = cell
        elif cell is None:
            vertices = _vertices(row, axes, metres)
            if len(vertices) == 1:
                points[index] = vertices[0]
            elif vertices:
                geometries[index] = shapely.LineString(vertices)
        else:
            row.fail(
                "wkt",
                f"'{row.text('wkt')[:40]}' is not valid WKT.",
                "Write it like POLYGON ((x y, x y, x y, ...)).",
            )
    if points:
        geometries[list(points)] = shapely.points(list(points.values()))
    counts = shapely.get_num_coordinates(geometries)
    if len(rows):
        limits.enforce(
            counts.max(), limits.VERTICES_PER_SOURCE, "vertices", rows[counts.argmax()].where()
        )
        limits.enforce(counts.sum(), limits.VERTICES, "vertices", rows[0].table.grid.name)
    for index in np.flatnonzero(shapely.get_type_id(geometries) == _COLLECTION).tolist():
        geometries[index] = _one_kind(geometries[index], rows[index])
    return shapely.force_2d(geometries)


def _without_near_miss(polygon: Any) -> Any:
    """A last point that just misses the first was meant to be it."""
    ring = shapely.get_coordinates(polygon.exterior)
    if len(ring) > 4 and math.dist(ring[-2], ring[0]) < polygon.exterior.length / 1000:
        return shapely.Polygon(ring[:-2], polygon.interiors)
    return polygon


def _is_flat(wkt: str) -> bool:
    """GEOS recurses on nested collections, and has curves that shapely cannot hold."""
    upper = wkt.upper()
    is_curved = "CURVE" in upper or "CIRC" in upper or "SURFACE" in upper
    return upper.count("COLLECTION") <= 1 and not is_curved


def _vertices(row: Row, axes: tuple[str, str], metres: float | None) -> list[Any]:
    """A point, or the two ends of a line; nothing if the row has a fault."""
    if all(row.cell(axis) is None for axis in axes):
        if row.ok:
            row.fail(None, "The source has no geometry.", "Give it 'wkt', or 'x' and 'y'.")
        return []
    start = [_coordinate(row, axis, metres) for axis in axes]
    if not (row.require(*axes) and row.ok):
        return []
    end_axes = [f"{axis}2" for axis in axes]
    if row.table.fields.keys().isdisjoint(end_axes):
        return [start]
    kind = TYPE_WORDS.get(name_key(row.text("type")))
    is_line = kind == "line" or (kind is None and row.cell("width") is not None)
    if not is_line or all(row.cell(axis) is None for axis in end_axes):
        return [start]
    end = [_coordinate(row, axis, metres) for axis in end_axes]
    return [start, end] if row.require(*end_axes) and row.ok else []


def _coordinate(row: Row, axis: str, metres_per_unit: float | None) -> float | None:
    """In the unit of the coordinate system, whichever length the heading or the cell names."""
    if metres_per_unit is None:
        return row.number(axis, signed=True)
    if metres_per_unit == 1:
        return row.quantity(axis, "m", signed=True)
    heading = row.table.fields.get(axis)
    unit = split_amount(row.raw(axis))[1] or (heading and heading.unit)
    value = row.parse(axis, lambda cell: row.table.number(split_amount(cell)[0]))
    if value is None or not (unit and is_unit(unit) and measures(unit, "m")):
        return value
    scale = convert(1.0, unit, "m") / metres_per_unit
    # A heading's "ft" is the system's own foot, which may be the survey foot.
    return value if math.isclose(scale, 1, rel_tol=1e-5) else value * scale


def _check_zones(table: Table, crs: pyproj.CRS | None) -> None:
    heading = table.fields.get("utm_zone")
    if heading is None or "x" not in table.fields or crs is None or crs.utm_zone is None:
        table.release("utm_zone")
        return
    for row in table.rows:
        zone = re.fullmatch(r"(\d\d?)(?:\.0)? ?[A-Za-z]?", cell_text(row.raw(heading)))
        if zone and int(zone[1]) != int(crs.utm_zone[:-1]):
            table.problems.assume(
                row.where(heading),
                f"The coordinates are read in {crs.name}, though the row says zone {zone[1]}.",
                "Give the file an entry for each zone, with its 'where' and its 'crs'; "
                f"or leave the column out. {table.paste(ignore=[heading])}",
            )
            return


def _one_kind(collection: Any, row: Row) -> Any:
    parts = shapely.get_parts(shapely.get_parts(collection))
    dimensions = set(shapely.get_dimensions(parts).tolist())
    if len(dimensions) > 1 or (shapely.get_type_id(parts) > 3).any():
        row.fail("wkt", "The geometry mixes points, lines and polygons.", "Make each a source.")
        return None
    return _MULTI[dimensions.pop()](parts) if dimensions else collection


def _check_coordinates(rows: Sequence[Row], geometries: Any, cause: str) -> None:
    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    for index in np.unique(owner[~(abs(xy) < limits.COORDINATE_M).all(axis=1)]).tolist():
        remedy = "Check them and their coordinate system; x and y may be swapped."
        rows[index].fail("wkt", cause, remedy)
        geometries[index] = None
    for index in np.flatnonzero(shapely.is_empty(geometries)).tolist():
        rows[index].fail("wkt", "The geometry is empty.", "Draw it, or delete the source.")
        geometries[index] = None


def _check_shapes(rows: Sequence[Row], geometries: Any, smallest: float = _SMALLEST_M) -> None:
    dimension = shapely.get_dimensions(geometries)
    too_short = (dimension == 1) & (shapely.length(geometries) <= smallest)
    invalid = (dimension == 2) & ~shapely.is_valid(geometries)
    too_small = (dimension == 2) & (shapely.area(geometries) <= smallest**2)
    for index in np.flatnonzero(too_short | invalid | too_small).tolist():
        geometry, geometries[index] = geometries[index], None
        if invalid[index] and shapely.make_valid(geometry).area > smallest**2:
            rows[index].fail(
                "wkt",
                "The polygon crosses itself or is otherwise invalid: "
                f"{shapely.is_valid_reason(geometry)}.",
                "List its vertices in order round the edge, or repair it in a GIS.",
            )
        else:
            rows[index].fail(
                "wkt",
                "The geometry is empty: it has next to no "
                f"{'length' if too_short[index] else 'area'}.",
                "Check its vertices, and that they are in the stated coordinate system.",
            )


def warn_of_overlaps(sources: Sequence[Source], problems: Problems) -> None:
    """Ground that two polygons of one group share gets its mass twice."""
    groups: dict[str, list[Source]] = {}
    for source in sources:
        if source.kind == "area":
            groups.setdefault(source.group, []).append(source)
    for group, members in groups.items():
        shapes = np.array([source.geometry for source in members])
        tree, found = shapely.STRtree(shapes), []
        # A few examples are enough, and a pile of polygons has pairs without number.
        for start in range(0, len(shapes), 256):
            a, b = tree.query(shapes[start : start + 256])
            a, b = (ends[a + start < b][:4096] for ends in (a + start, b))
            if not len(a):
                continue
            shared = shapely.area(shapely.intersection(shapes[a], shapes[b]))
            real = shared > 0.001 * np.minimum(shapely.area(shapes[a]), shapely.area(shapes[b]))
            if found := list(zip(a[real], b[real], strict=True)):
                break
        if found:
            pairs = [f"{members[a].id} and {members[b].id}" for a, b in found[:3]]
            problems.warn(
                members[found[0][1]].where,
                f"Polygons of group '{group}' overlap ({join_names(pairs)}), "
                "so the shared ground emits twice.",
                "Trim them, unless that is meant.",
            )
