"""The sources table or GIS layer: its headings, and a `Source` for each row."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pyproj
import shapely

from emisfact.common.messages import join_names
from emisfact.common.names import name_key
from emisfact.core.sources import Source
from emisfact.inputs.formats import gis
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import Grid
from emisfact.inputs.sources import release
from emisfact.inputs.sources.changes import SourceChanger, is_change
from emisfact.inputs.sources.geometry import read_geometries, table_crs
from emisfact.inputs.sources.parameters import ParameterReader, SourceCells
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.sources.source_types import TYPE_WORDS, is_line, read_outline, source_kind
from emisfact.inputs.table.headings import TableLayout
from emisfact.inputs.table.optional_columns import (
    ScenarioColumn,
    release_if_left_out,
    scenario_column,
    scenario_of,
)
from emisfact.inputs.table.reader import drop_repeats, read_table
from emisfact.inputs.table.repeats import refuse_repeated_ids
from emisfact.inputs.table.settings import SourceFile
from emisfact.inputs.table.table import Row, Table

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
    "plume_margin": "",
}
# The second end of a line.
_POSITIONS = {
    "x2": "end x, x end, easting 2, end easting",
    "y2": "end y, y end, northing 2, end northing",
    "lon2": "end lon, longitude 2, end longitude",
    "lat2": "end lat, latitude 2, end latitude",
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
        "scenario": "",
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
    substitutes=release.SUBSTITUTES,
    lenient=("utm_zone", "scenario", *_POSITIONS, *_OPTIONAL_TEXT, *_OPTIONAL_NUMERIC),
)
# A file after the first may do no more than change the earlier ones' sources.
_LAYOUT_OF_SEVERAL = replace(LAYOUT, needs=[LAYOUT.needs[0], [*LAYOUT.needs[1], "scenario"]])
_OPTIONAL_FIELDS = frozenset((*_OPTIONAL_TEXT, *_OPTIONAL_NUMERIC))
_NO_DEFAULTS = Group()


@dataclass
class FileSources:
    """The sources of one file, and every group that it mentions, even in a row with a fault.

    `named` are the sources whose id is only a name, which several may share.
    """

    sources: list[Source] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    named: list[Source] = field(default_factory=list)
    scenarios: list[ScenarioColumn] = field(default_factory=list)


class _RowGeometry(NamedTuple):
    """A row's geometry, or None if it has a fault, with its area in m² and its length in m.

    These are measured for all rows at once, which is much faster than one by one.
    """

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
    earlier: Sequence[Source] = (),
) -> FileSources:
    """Return the sources of one file, in `target`.

    `default_crs` applies if neither the entry nor the file names a system. A file that
    `is_inventory` too may repeat a source, once for each pollutant or emitter. A row with no
    position may change one of the `earlier` files' sources.
    """
    path, layer = (None, "") if entry.file in folder.given else folder.find(entry.file)
    grids: Sequence[Grid | None] = [None]
    if path and path.suffix.lower() in gis.SUFFIXES:
        grids = gis.read_layers(folder, path, layer)
    defaults = {name_key(name): group for name, group in groups.items()}
    found = FileSources()
    for grid in grids:
        table = read_table(folder, entry, _LAYOUT_OF_SEVERAL if entry.position else LAYOUT, grid)
        release_if_left_out(table, "scenario")
        if is_inventory:
            drop_repeats(table)
        crs = table_crs(table, entry.crs or (None if table.grid.crs else default_crs))
        _read_rows(table, crs, target, entry.group, defaults, found, earlier)
    _number_namesakes(found.named)
    return found


def _read_rows(
    table: Table,
    crs: pyproj.CRS | None,
    target: pyproj.CRS | None,
    file_group: str | None,
    defaults: Mapping[str, Group],
    found: FileSources,
    earlier: Sequence[Source],
) -> None:
    """Add the sources and groups of one table or layer to `found`."""
    table.warn_of_lone_rows()
    _ignore_foreign_type(table)
    refuse_repeated_ids(table)
    found.scenarios += filter(None, [scenario_column(table)])
    reader = ParameterReader(table, crs.axis_info[0].unit_name if crs and crs.axis_info else "")
    id_heading = table.fields.get("id")
    has_names = id_heading is not None and id_heading.key == "name"
    fallback_group = file_group or ("" if "group" in table.fields else table.grid.layer)

    def cells_of(row: Row) -> SourceCells:
        group = row.text("group") or fallback_group
        if not group and "group" not in table.fields:
            group = row.text("id")
        return SourceCells(row, group, defaults.get(name_key(group), _NO_DEFAULTS), reader)

    rows = table.rows
    table.rows = placed = [row for row in rows if not is_change(row)]
    geometries = []
    if placed or not rows:
        geometries = read_geometries(table, crs, target, lambda row: is_line(cells_of(row)))
    table.rows = rows
    sizes = (
        shapely.get_dimensions(geometries),
        shapely.area(geometries),
        shapely.length(geometries),
    )
    shapes = map(_RowGeometry, geometries, *(size.tolist() for size in sizes))
    without_elevation: list[Source] = []
    first = len(found.sources)
    for row, shape in zip(placed, shapes, strict=True):
        cells = cells_of(row)
        found.groups.append(cells.group)
        if source := _read_source(cells, _source_id(row, cells.group, has_names), shape):
            found.sources.append(source)
            if has_names:
                found.named.append(source)
            if not cells.is_given("elevation"):
                without_elevation.append(source)
    _report_elevations(table, without_elevation, len(found.sources) - first)
    if len(placed) < len(rows):
        changer = SourceChanger([*earlier, *found.sources], reader)
        for row in sorted(filter(is_change, rows), key=lambda row: bool(scenario_of(row))):
            if source := changer.apply(row):
                found.sources.append(source)
    if all(row.ok for row in table.rows):
        for name in _OPTIONAL_FIELDS - reader.used:
            table.drop_field(name, "no source needs it")
        release.check_unread_outlets(table, found.sources[first:])


def _ignore_foreign_type(table: Table) -> None:
    """Set aside a GIS layer's own "Type", such as Quarry or Stockpile, which is no source type."""
    heading = table.fields.get("type")
    if heading and table.grid.origin == "features" and not heading.declared:
        words = {name_key(row.text("type")) for row in table.rows}
        if not any(len(word) > 1 and word in TYPE_WORDS for word in words):
            table.drop_field("type", "not a type of source")


def _source_id(row: Row, group: str, has_names: bool) -> str:
    """Return the row's id. A GIS feature that needs none is numbered within its layer."""
    table = row.table
    is_optional = table.grid.origin == "features" and (has_names or "id" not in table.fields)
    return row.text("id") or (f"{table.grid.layer or group}_{row.index}" if is_optional else "")


def _read_source(cells: SourceCells, name: str, drawn: _RowGeometry) -> Source | None:
    """Return the row's source, or None if it has a fault."""
    row, defaults, geometry = cells.row, cells.defaults, drawn.geometry
    if not name:
        row.fail(
            "id", "The source has no id.", "Fill in the column 'id'.", code="missing-source-id"
        )
    if not cells.group and (name or "group" in row.table.fields):
        row.fail(
            "group",
            "The source has no group.",
            "Fill in the column 'group'.",
            code="missing-source-group",
        )
    kind = source_kind(cells, geometry, drawn.dimension)
    if kind is None:
        return None
    is_by_size = kind == "area" and drawn.dimension == 0 and _is_one_point(geometry, row)
    shape = read_outline(cells, geometry.centroid) if is_by_size else None
    values: dict[str, Any] = release.release_parameters(cells, kind)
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
        outlet=release.read_outlet(cells) if kind == "point" else "vertical",
        outline=shape,
        county=row.text("county") or defaults.county or "",
        scc=row.text("scc") or defaults.scc or "",
        where=row.where(),
        scenario=scenario_of(row),
        description=row.description,
        **values,
    )


def _is_one_point(geometry: Any, row: Row) -> bool:
    """Fail a row that has several points, and return whether it is still without a fault."""
    if isinstance(geometry, shapely.MultiPoint) and len(geometry.geoms) > 1 and row.ok:
        row.fail(
            "wkt",
            "An area is given at several points.",
            "Make each a source.",
            code="area-at-several-points",
        )
    return row.ok


def _report_elevations(table: Table, without_elevation: Sequence[Source], count: int) -> None:
    """Report sources that are placed at 0 m, out of the table's `count`.

    A table with no elevation at all is usual for flat terrain, so that is only a note.
    """
    if 0 < len(without_elevation) < count:
        table.problems.assume(
            without_elevation[0].where,
            f"{join_names([source.id for source in without_elevation])} will be placed at 0 m, "
            "for want of an elevation, though other sources have one.",
            "Fill in 'elevation', or set it for their group; write 0 if that is meant.",
            code="some-elevations-missing",
        )
    elif without_elevation:
        table.problems.warn(
            table.grid.name,
            "Sources with no elevation are placed at 0 m.",
            "Give elevations, unless the run has flat terrain or takes them from a deck.",
            code="no-elevations",
        )


def _number_namesakes(sources: Sequence[Source]) -> None:
    """Add a number to the ids of sources that share a name, as the pieces of one street do.

    Two with the same geometry get the same number, so that they are still found as duplicates.
    """
    counts = Counter((source.id, name_key(source.scenario)) for source in sources)
    shared = {name for (name, _), count in counts.items() if count > 1}
    pieces: dict[str, dict[bytes, int]] = {}
    for source in sources:
        if source.id in shared:
            numbers = pieces.setdefault(source.id, {})
            source.id += f"_{numbers.setdefault(source.geometry.wkb, len(numbers) + 1)}"
