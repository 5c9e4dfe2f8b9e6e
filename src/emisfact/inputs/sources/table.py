"""The sources table: ids, groups, types and release parameters.

The headings of the sources table.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyproj
import shapely

from emisfact.common.messages import join_names
from emisfact.common.names import name_key
from emisfact.core.sources import Rectangle, Source
from emisfact.inputs.formats import gis
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import Grid
from emisfact.inputs.sources import release as source_release
from emisfact.inputs.sources.geometry import (
    TYPE_WORDS,
    outline,
    read_geometries,
    source_kind,
    table_crs,
)
from emisfact.inputs.sources.parameters import ParameterReader, SourceCells
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.table.headings import TableLayout
from emisfact.inputs.table.reader import drop_repeats, read_table
from emisfact.inputs.table.settings import SourceFile
from emisfact.inputs.table.table import Row, Table
from emisfact.inputs.table.unread_columns import choice_columns, doubt_status

# These are read only for a source that needs them: a road's "Length" is no side of a rectangle.
_OPTIONAL_TEXT = {
    "outlet": "outlet type, stack type, release type, orientation, stack orientation, "
    "discharge orientation, discharge direction, release direction, exhaust direction",
    "capped": "cap, rain cap, stack cap",
    "horizontal": "",
    "mounting": "",
    "anchor": "",
}
_OPTIONAL_NUMERIC = {
    "flow": "flow rate, actual flow, actual flow rate, exhaust flow, exhaust flow rate, exit flow, "
    "exit flow rate, stack flow, stack flow rate, gas flow, gas flow rate, air flow, "
    "volumetric flow, volumetric flow rate",
    "x_length": "x side, length x, side x, easterly length, xinit, x len",
    "y_length": "y side, length y, side y, northerly length, yinit, y len",
    "length": "",
    "side": "side length, length of side",
    "angle": "rotation, rotation angle, angle from north, orientation angle",
    "radius": "",
    "vertical_size": "volume height, vertical extent",
    "building_height": "bldg height",
}
_POSITIONS = {
    "x2": "end x, x end, easting 2, end easting",
    "y2": "end y, y end, northing 2, end northing",
    "lon2": "end lon, longitude 2, end longitude",
    "lat2": "end lat, latitude 2, end latitude",
}
# What an unread heading may hold, for a source that has done without it.
_LOOKS_LIKE = {
    "elevation": r"elev|altitude",
    "height": r"^(?!bldg|build|veh).*(?:height|hgt)|(?:^|stk|stack|rel)ht",
    "temperature": r"temp",
    "velocity": r"veloc|(?:^|exit|gas|stk|stack)vel",
    "diameter": r"diam|(?:^|stk|stack|exit)dia",
    "flow": r"flow|acfm",
    "sigma_y": r"sig(?:ma)?y|lateral|latdim",
    "sigma_z": r"sig(?:ma)?z|vert(?:ical)?dim",
    "width": r"width",
    "outlet": r"raincap|capped|horiz|orient",
    "angle": r"angle|rotat|bearing|azimuth|axis|orient",
}
LAYOUT = TableLayout(
    "sources",
    text={
        "id": "source id, src id, srcid, name, source, source name",
        "group": "source group, group name, group id, srcgroup, src group, source name",
        "type": "source type, src type, kind",
        "county": "fips, county fips, region cd",
        "scc": "",
        "wkt": "geometry, geom, wkt geom, geometry wkt, shape",
        "utm_zone": "zone",
        **_OPTIONAL_TEXT,
    },
    numeric={
        "x": "easting, utm x, utm e, utm easting, x coord, x coordinate, x1",
        "y": "northing, utm y, utm n, utm northing, y coord, y coordinate, y1",
        "lon": "longitude, long",
        "lat": "latitude",
        "elevation": "base elevation, ground elevation, base elev, elev, z",
        "height": "release height, stack height, rel height, release ht, hgt",
        "temperature": "exit temperature, stack temperature, exit temp, temp",
        "velocity": "exit velocity, stack velocity, exit vel, vel",
        "diameter": "stack diameter, inside diameter, diam",
        "sigma_y": "initial sigma y, sigy, syinit, σy",
        "sigma_z": "initial sigma z, sigz, szinit, σz",
        "width": "road width, line width",
        "vehicle_height": "veh height",
        "weight": "",
        **_POSITIONS,
        **_OPTIONAL_NUMERIC,
    },
    needs=[["id", "wkt", "x", "lon"], ["wkt", "x", "lon"]],
    signs=_LOOKS_LIKE,
    lenient=("utm_zone", *_POSITIONS, *_OPTIONAL_TEXT, *_OPTIONAL_NUMERIC),
)
OPTIONAL_FIELDS = frozenset((*_OPTIONAL_TEXT, *_OPTIONAL_NUMERIC))


_NO_DEFAULTS = Group()
_SIDEWAYS_OR_CAPPED = re.compile(
    r"(?i)horiz(ontal)?\.?|down(ward)?|goose ?-?neck"
    r"|(?!.*\b(no|not|non|without|w/o)\b).*(\bcapped|rain ?cap)"
)


@dataclass
class SourceRows:
    """The sources of one file, and every group that it mentions, even in a bad row.

    `named` are the sources whose id is only a name, which several may share.
    """

    sources: list[Source] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    named: list[Source] = field(default_factory=list)


class _Shape(NamedTuple):
    """A row's geometry, which is None if it has a fault, as measured with all the others."""

    geometry: Any
    dimension: int
    area: float
    length: float


def read_sources(
    folder: InputFolder,
    entry: SourceFile,
    default_crs: str | int | None,
    target: pyproj.CRS | None,
    groups: Mapping[str, Group],
    is_inventory: bool = False,
) -> tuple[list[Source], list[str]]:
    """The sources of one file, and the name of every group that it mentions.

    A file that `is_inventory` too may repeat a source, once for each pollutant or emitter.
    """
    path, layer = (None, "") if entry.file in folder.given else folder.find(entry.file)
    grids: Sequence[Grid | None] = [None]
    if path and path.suffix.lower() in gis.SUFFIXES:
        grids = gis.read_layers(folder, path, layer)
    defaults = {name_key(name): group for name, group in groups.items()}
    found = SourceRows()
    for grid in grids:
        table = read_table(folder, entry, LAYOUT, grid)
        if is_inventory:
            drop_repeats(table)
        crs = table_crs(table, entry.crs or (None if table.grid.crs else default_crs))
        _read_rows(table, crs, target, entry.group, defaults, found)
    _number_namesakes(found.named)
    return found.sources, found.groups


def _read_rows(
    table: Table,
    crs: pyproj.CRS | None,
    target: pyproj.CRS | None,
    file_group: str | None,
    defaults: Mapping[str, Group],
    found: SourceRows,
) -> None:
    table.warn_of_lone_rows()
    _release_foreign_type(table)
    geometries = read_geometries(table, crs, target)
    reader = ParameterReader(table, crs.axis_info[0].unit_name if crs and crs.axis_info else "")
    id_heading = table.fields.get("id")
    has_names = id_heading is not None and id_heading.key == "name"
    fallback_group = file_group or ("" if "group" in table.fields else table.grid.layer)
    measures = (
        shapely.get_dimensions(geometries),
        shapely.area(geometries),
        shapely.length(geometries),
    )
    shapes = map(_Shape, geometries, *(measure.tolist() for measure in measures))
    wanted: set[str] = set()
    unplaced: list[Source] = []
    first = len(found.sources)
    for row, shape in zip(table.rows, shapes, strict=True):
        group = row.text("group") or fallback_group
        if not group and "group" not in table.fields:
            group = row.text("id")
        found.groups.append(group)
        cells = SourceCells(row, group, defaults.get(name_key(group), _NO_DEFAULTS), reader)
        if source := _source(cells, _id(row, group, has_names), shape):
            found.sources.append(source)
            if has_names:
                found.named.append(source)
            if not cells.has("elevation"):
                unplaced.append(source)
            wanted.update(_parameter_names(source))
    _report_elevations(table, unplaced, len(found.sources) - first)
    if all(row.ok for row in table.rows):
        for name in OPTIONAL_FIELDS - reader.used:
            table.release(name, "no source needs it")
        _doubt_unread(table, wanted)
    doubt_status(table)


def _release_foreign_type(table: Table) -> None:
    """A layer's own "Type", such as Quarry or Stockpile, is not ours."""
    heading = table.fields.get("type")
    if heading and table.grid.origin == "features" and not heading.declared:
        words = {name_key(row.text("type")) for row in table.rows}
        if not any(len(word) > 1 and word in TYPE_WORDS for word in words):
            table.release("type", "not a type of source")


def _id(row: Row, group: str, has_names: bool) -> str:
    table = row.table
    is_optional = table.grid.origin == "features" and (has_names or "id" not in table.fields)
    return row.text("id") or (f"{table.grid.layer or group}_{row.index}" if is_optional else "")


def _source(cells: SourceCells, name: str, drawn: _Shape) -> Source | None:
    row, defaults, geometry = cells.row, cells.defaults, drawn.geometry
    if not name:
        row.fail("id", "The source has no id.", "Fill in the column 'id'.")
    if not cells.group and (name or "group" in row.table.fields):
        row.fail("group", "The source has no group.", "Fill in the column 'group'.")
    kind = source_kind(cells, geometry, drawn.dimension)
    if kind is None:
        return None
    is_by_size = kind == "area" and drawn.dimension == 0 and _is_one_point(geometry, row)
    shape = outline(cells, geometry.centroid) if is_by_size else None
    values: dict[str, Any] = source_release.release_parameters(cells, kind)
    weight = row.number("weight")
    if not row.ok or geometry is None:
        return None
    area = math.nan
    if shape:
        geometry, area = shapely.Polygon(shape.points), shape.area
    elif drawn.dimension:
        area = drawn.area if kind == "area" else drawn.length * values["width"]
    return Source(
        name,
        cells.group,
        kind,
        geometry,
        area,
        weight=weight,
        road=defaults.road,
        outlet=source_release.outlet_of(cells) if kind == "point" else "vertical",
        outline=shape,
        county=row.text("county") or defaults.county or "",
        scc=row.text("scc") or defaults.scc or "",
        where=row.where(),
        **values,
    )


def _is_one_point(geometry: Any, row: Row) -> bool:
    if isinstance(geometry, shapely.MultiPoint) and len(geometry.geoms) > 1 and row.ok:
        row.fail("wkt", "An area is given at several points.", "Make each a source.")
    return row.ok


def _parameter_names(source: Source) -> tuple[str, ...]:
    own = source_release.NEEDED[source.kind] + source_release.OPTIONAL[source.kind]
    if source.kind == "point":
        return (*own, "outlet")
    return (*own, "angle") if isinstance(source.outline, Rectangle) else own


def _report_elevations(table: Table, unplaced: Sequence[Source], count: int) -> None:
    """A table with no elevation at all is usual for flat terrain; one with gaps is not."""
    if 0 < len(unplaced) < count:
        table.problems.assume(
            unplaced[0].where,
            f"{join_names([source.id for source in unplaced])} will be placed at 0 m, "
            "for want of an elevation, though other sources have one.",
            "Fill in 'elevation', or set it for their group; write 0 if that is meant.",
        )
    elif unplaced:
        table.problems.warn(
            table.grid.name,
            "Sources with no elevation are placed at 0 m.",
            "Give elevations, unless the run has flat terrain or takes them from a deck.",
        )


def _doubt_unread(table: Table, wanted: set[str]) -> None:
    """A default stood in for a parameter, though some column looks as if it held it."""
    alike = table.lookalikes(wanted)
    for heading, texts in choice_columns(table):
        if any(map(_SIDEWAYS_OR_CAPPED.fullmatch, texts)):
            alike.setdefault("outlet", heading)
    if {"outlet", "capped", "horizontal"} & table.fields.keys():
        wanted = wanted - {"outlet"}
    for name, heading in alike.items():
        if name in wanted and not table.ignores_others:
            table.problems.assume(
                table.where(heading),
                f"The column '{heading.text}' is not used, though it may hold the {name}.",
                f"Name it, or list it under 'ignore'. {table.mapping(name, heading)}",
            )


def _number_namesakes(sources: Sequence[Source]) -> None:
    """The pieces of one street have one name. A piece that is there twice stays a duplicate."""
    counts = Counter(source.id for source in sources)
    pieces: dict[str, dict[bytes, int]] = {}
    for source in (source for source in sources if counts[source.id] > 1):
        numbers = pieces.setdefault(source.id, {})
        source.id += f"_{numbers.setdefault(source.geometry.wkb, len(numbers) + 1)}"
