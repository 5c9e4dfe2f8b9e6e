"""The geometries of a sources table: parsed, reprojected and checked.

All rows are handled at once, as arrays of shapely geometries, because a layer may have many
thousands. A check that finds a fault fails the row and sets its geometry to None.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import pyproj
import shapely

from emisfact.common import limits
from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import Problems, join_names
from emisfact.common.names import plain
from emisfact.common.units import convert, is_unit, same_dimension
from emisfact.core.sources import Source
from emisfact.inputs.cells.crs import check_position, parse_crs, reproject
from emisfact.inputs.cells.numbers import split_number_and_unit
from emisfact.inputs.formats.grid import WGS84, cell_text
from emisfact.inputs.sources.source_types import SMALLEST_SIZE_M
from emisfact.inputs.table.table import Row, Table

_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION
_MULTI = {0: shapely.multipoints, 1: shapely.multilinestrings, 2: shapely.multipolygons}


def read_geometries(
    table: Table,
    crs: pyproj.CRS | None,
    target: pyproj.CRS | None,
    is_line: Callable[[Row], bool] = lambda row: False,
) -> Any:
    """Return an array with each row's geometry in `target`, or None where the row has a fault.

    Without a usable `target`, only what does not depend on it is checked. The columns of a second
    end, such as x2 and y2, are read only in a row that `is_line`.
    """
    rows, in_degrees = table.rows, _is_in_degrees(table)
    _check_zones(table, crs or target)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # NaN coordinates are reported below
        geometries = _parse_geometries(
            rows, ("lon", "lat") if in_degrees else ("x", "y"), crs or target, is_line
        )
        cause = "The coordinates are not finite, or far beyond the Earth."
        _check_coordinates(rows, geometries, cause, code="coordinates-out-of-range")
        if target is None:
            _check_shapes(rows, geometries, smallest=0.0)
            return geometries
        usable = np.flatnonzero(~shapely.is_missing(geometries))
        corners = shapely.bounds(geometries[usable])[:, :2]
        check_position(corners, crs, target, lambda n: rows[usable[n]].where(), table.problems)
        geometries = reproject(geometries, crs or target, target)
        cause = f"The coordinates cannot be converted to {target.name}."
        _check_coordinates(rows, geometries, cause, code="coordinates-not-convertible")
        _check_shapes(rows, geometries)
    return geometries


def table_crs(table: Table, stated: str | int | None) -> pyproj.CRS | None:
    """Return the system of the table's coordinates, or None if they are in the project's."""
    declared = stated or table.grid.crs or (WGS84 if _is_in_degrees(table) else None)
    if not declared and table.grid.origin == "features":
        code = Blank("its code, as in EPSG:26913")
        fix = table.ask("Which system is it in?", Option("This one", {"crs": BLANK}, code))
        table.problems.assume(
            table.grid.name,
            "The file names no coordinate system, so it is taken to be in the project's.",
            f"Set 'sources_crs' under [inputs] for all files, or answer this. {fix}",
            code="crs-assumed",
            fix=fix,
        )
    crs = parse_crs(declared) if declared else None
    if crs and crs.is_projected and _holds_degrees(table):  # The setting may be for other files.
        return crs.geodetic_crs
    return crs


def warn_of_overlaps(sources: Sequence[Source], problems: Problems) -> None:
    """Warn of polygons of one group that overlap, since the shared ground gets its mass twice."""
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
                code="overlapping-polygons",
                about=group,
            )


def _is_in_degrees(table: Table) -> bool:
    return "lon" in table.fields and not {"x", "wkt"} & table.fields.keys()


def _holds_degrees(table: Table) -> bool:
    """Return whether the positions are headed longitude and latitude, and can all be degrees."""
    if not (_is_in_degrees(table) and "lat" in table.fields):
        return False
    cells = (cell for name in ("lon", "lat") for cell in table.column(table.fields[name]))
    return all(
        value is not None and abs(value) <= 180 for value in map(table.number_or_none, cells)
    )


def _parse_geometries(
    rows: Sequence[Row],
    axes: tuple[str, str],
    crs: pyproj.CRS | None,
    is_line: Callable[[Row], bool],
) -> Any:
    """Return each row's geometry in the table's own system, from its WKT or its coordinates."""
    cells = [row.cell("wkt") for row in rows]
    cells = [
        plain(cell) if isinstance(cell, str) and not cell.isascii() else cell for cell in cells
    ]
    texts = np.array(
        [cell if isinstance(cell, str) and _is_safe_wkt(cell) else None for cell in cells], object
    )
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
            vertices = _vertices(row, axes, metres, is_line)
            if len(vertices) == 1:
                points[index] = vertices[0]
            elif vertices:
                geometries[index] = shapely.LineString(vertices)
        else:
            row.fail(
                "wkt",
                f"'{row.text('wkt')[:40]}' is not valid WKT.",
                "Write it like POLYGON ((x y, x y, x y, ...)).",
                code="invalid-wkt",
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
        geometries[index] = _as_multipart(geometries[index], rows[index])
    return shapely.force_2d(geometries)


def _without_near_miss(polygon: Any) -> Any:
    """Return the polygon without a last vertex that was meant to repeat the first, but misses."""
    ring = shapely.get_coordinates(polygon.exterior)
    if len(ring) > 4 and math.dist(ring[-2], ring[0]) < polygon.exterior.length / 1000:
        return shapely.Polygon(ring[:-2], polygon.interiors)
    return polygon


def _is_safe_wkt(wkt: str) -> bool:
    """Return False for nested collections and for curves.

    GEOS recurses on the first, and shapely cannot hold the second.
    """
    upper = wkt.upper()
    is_curved = "CURVE" in upper or "CIRC" in upper or "SURFACE" in upper
    return upper.count("COLLECTION") <= 1 and not is_curved


def _vertices(
    row: Row, axes: tuple[str, str], metres: float | None, is_line: Callable[[Row], bool]
) -> list[Any]:
    """Return a point or the vertices of a line, or nothing if the row has a fault."""
    if all(row.cell(axis) is None for axis in axes):
        if row.ok:
            row.fail(
                None,
                "The source has no geometry.",
                "Give it 'wkt', or 'x' and 'y'.",
                code="missing-geometry",
            )
        return []
    start = [_coordinate(row, axis, metres) for axis in axes]
    if not (row.require(*axes) and row.ok):
        return []
    end_axes = [f"{axis}2" for axis in axes]
    if row.table.fields.keys().isdisjoint(end_axes):
        return [start]
    if not is_line(row) or all(row.cell(axis) is None for axis in end_axes):
        return [start]
    end = [_coordinate(row, axis, metres) for axis in end_axes]
    if not row.require(*end_axes):
        return []
    vertices = [start, end]
    for further in _further_axes(row.table, axes):
        if any(row.cell(axis) is not None for axis in further) and row.require(*further):
            vertices.append([_coordinate(row, axis, metres) for axis in further])
    return vertices if row.ok else []


def _further_axes(table: Table, axes: tuple[str, str]) -> Iterator[list[str]]:
    """Yield the fields of a line's third and later vertices, such as x3 and y3, in their order."""
    for number in count(3):
        names = [f"{axis}{number}" for axis in axes]
        if names[0] not in table.fields:
            unread = {heading.key: heading for heading in table.others}
            if not all(name in unread for name in names):
                return
            for name in names:
                table.fields[name] = unread[name]
                table.explain(name, name)
        yield names


def _coordinate(row: Row, axis: str, metres_per_unit: float | None) -> float | None:
    """Return a coordinate in the unit of its system, whichever length the heading or cell names.

    `metres_per_unit` is None for a system that is not projected.
    """
    if metres_per_unit is None:
        return row.number(axis, signed=True)
    if metres_per_unit == 1:
        return row.quantity(axis, "m", signed=True)
    heading = row.table.fields.get(axis)
    unit = split_number_and_unit(row.raw(axis))[1] or (heading and heading.unit)
    value = row.parse(axis, lambda cell: row.table.number(split_number_and_unit(cell)[0]))
    if value is None or not (unit and is_unit(unit) and same_dimension(unit, "m")):
        return value
    scale = convert(1.0, unit, "m") / metres_per_unit
    # A heading's "ft" is the system's own foot, which may be the survey foot.
    return value if math.isclose(scale, 1, rel_tol=1e-5) else value * scale


def _check_zones(table: Table, crs: pyproj.CRS | None) -> None:
    """Report the first row whose UTM zone is not that of the coordinate system."""
    heading = table.fields.get("utm_zone")
    if heading is None or "x" not in table.fields or crs is None or crs.utm_zone is None:
        table.drop_field("utm_zone")
        return
    own_zone = int(crs.utm_zone[:-1])
    for row in table.rows:
        if (zone := _zone_in(cell_text(row.raw(heading)))) not in (None, own_zone):
            zones = [text for text in table.texts(heading) if _zone_in(text) == own_zone]
            kept = {table.fixes.reference(heading): zones}
            fix = table.ask(
                "Which zone are such rows in?",
                Option(
                    "Their own: give the file an entry for each zone, with 'where' and 'crs'", {}
                ),
                *(
                    [table.option("Their own, and they are not needed", where=kept)]
                    if zones
                    else []
                ),
                table.leaving_out(heading, f"Zone {own_zone}, like all rows"),
            )
            table.problems.assume(
                row.where(heading),
                f"The coordinates are read in {crs.name}, though the row says zone {zone}.",
                str(fix),
                code="utm-zone-differs",
                fix=fix,
            )
            return


def _zone_in(text: str) -> int | None:
    match = re.fullmatch(r"(\d\d?)(?:\.0)? ?[A-Za-z]?", text)
    return int(match[1]) if match else None


def _as_multipart(collection: Any, row: Row) -> Any:
    """Return a collection as a multipoint, multiline or multipolygon; None if it mixes them."""
    parts = shapely.get_parts(shapely.get_parts(collection))
    dimensions = set(shapely.get_dimensions(parts).tolist())
    if len(dimensions) > 1 or (shapely.get_type_id(parts) > 3).any():
        row.fail(
            "wkt",
            "The geometry mixes points, lines and polygons.",
            "Make each a source.",
            code="mixed-geometry",
        )
        return None
    return _MULTI[dimensions.pop()](parts) if dimensions else collection


def _check_coordinates(rows: Sequence[Row], geometries: Any, cause: str, *, code: str) -> None:
    """Fail the rows with no vertices, and with `cause` those that lie impossibly far away."""
    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    for index in np.unique(owner[~(abs(xy) < limits.COORDINATE_M).all(axis=1)]).tolist():
        remedy = "Check them and their coordinate system; x and y may be swapped."
        rows[index].fail("wkt", cause, remedy, code=code)
        geometries[index] = None
    for index in np.flatnonzero(shapely.is_empty(geometries)).tolist():
        rows[index].fail(
            "wkt", "The geometry is empty.", "Draw it, or delete the source.", code="empty-geometry"
        )
        geometries[index] = None


def _check_shapes(rows: Sequence[Row], geometries: Any, smallest: float = SMALLEST_SIZE_M) -> None:
    """Fail the rows with invalid polygons, or with a size of no more than `smallest` metres."""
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
                code="invalid-polygon",
            )
        else:
            rows[index].fail(
                "wkt",
                "The geometry is empty: it has next to no "
                f"{'length' if too_short[index] else 'area'}.",
                "Check its vertices, and that they are in the stated coordinate system.",
                code="line-too-short" if too_short[index] else "polygon-too-small",
            )
