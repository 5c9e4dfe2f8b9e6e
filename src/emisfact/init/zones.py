"""The coordinate system that suits a table of sources."""

from contextlib import suppress
from dataclasses import replace
from statistics import median

import pyproj
import shapely

from emisfact.common.messages import InputError, Problems
from emisfact.inputs.cells.crs import parse_crs, reproject, utm_crs
from emisfact.inputs.formats.grid import WGS84, Grid
from emisfact.inputs.formats.readings import TableReadings
from emisfact.inputs.sources.geometry import read_geometries, table_crs
from emisfact.inputs.sources.table import LAYOUT
from emisfact.inputs.table.reader import table_from_grid
from emisfact.inputs.table.settings import SourceFile

_SAMPLED_ROWS = 500


def suitable_crs(grid: Grid, entry: SourceFile) -> str | None:
    """Return the table's own system if it is a UTM zone, or else the zone of its first sources.

    Return None if the table does not say where on Earth they are, as with a bare x and y.
    """
    with suppress(InputError, pyproj.exceptions.ProjError):
        top = replace(grid, rows=grid.rows[:_SAMPLED_ROWS])
        table = table_from_grid(top, LAYOUT, entry, TableReadings(Problems()))
        if (crs := table_crs(table, entry.crs)) is None:
            return None
        if crs.utm_zone and crs.axis_info[0].unit_name == "metre" and crs.to_epsg():
            return f"EPSG:{crs.to_epsg()}"
        shapes = reproject(read_geometries(table, crs, None), crs, parse_crs(WGS84))
        if len(points := shapely.get_coordinates(shapes)):
            lon, lat = map(median, points.T)
            if abs(lon) <= 180 and abs(lat) <= 90:
                return utm_crs(lon, lat)
    return None
