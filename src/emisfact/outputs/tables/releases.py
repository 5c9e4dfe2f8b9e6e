"""Each source's position and release parameters, in SI units and beside them in US ones."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyproj
import shapely

from emisfact.common.arrays import Floats
from emisfact.common.output_table import COORDINATE, NumberStyle, OutputTable
from emisfact.common.units import METRES_PER_FOOT, convert
from emisfact.core.deck import ModelSource
from emisfact.core.sources import Kind, Source
from emisfact.outputs.drawing.plot_data import outlines
from emisfact.outputs.tables.columns import LazyColumn, LazyRows
from emisfact.outputs.tables.source_rows import SourceRows

_PARAMETERS: dict[Kind, tuple[str, ...]] = {
    "point": ("elevation", "height", "temperature", "velocity", "diameter"),
    "volume": ("elevation", "height", "sigma_y", "sigma_z"),
    "area": ("elevation", "height", "sigma_z"),
    "line": ("elevation", "height", "sigma_z", "width"),
}
_ALL_PARAMETERS = tuple(dict.fromkeys(name for names in _PARAMETERS.values() for name in names))
_NAMES_AND_NOTES: dict[Kind, tuple[str, str]] = {
    "point": ("Stacks", ""),
    "volume": ("Volume sources", ""),
    "area": ("Area sources", "The position is the centroid."),
    "line": ("Line sources", "The positions are the ends. The length follows the bends."),
}
_PIECES_NOTE = "A source of several pieces has the position of the first, and the size of them all."
# Only the GIS files list more pieces, since their sheet would take longer than the whole report.
_MOST_PIECES = 2000
_POSITIONS = ("Easting", "Northing", "End easting", "End northing")
_SIZES = ("Length", "Area")
# The US unit for each SI one, and how to convert to it.
_US_UNITS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "m": ("ft", lambda metres: metres * (1 / METRES_PER_FOOT)),
    "m/s": ("ft/s", lambda speed: speed * (1 / METRES_PER_FOOT)),
    "m²": ("ft²", lambda area: area * METRES_PER_FOOT**-2),
    "m³/s": ("acfm", lambda flow: flow * (60 * METRES_PER_FOOT**-3)),
    "K": ("°F", lambda kelvin: convert(kelvin, "K", "F")),
}


@dataclass(frozen=True, eq=False)
class ReleaseArrays:
    """The positions and release parameters of some sources, as arrays with an item for each.

    `values` are in SI, by their names in `Source`, and NaN where they do not apply. `kinds` are
    point, volume, area or line. `types` are the words shown: those kinds, or a model's own types.
    """

    ids: Sequence[str]
    groups: Sequence[str]
    types: Sequence[str]
    kinds: Any
    geometries: Any
    areas: Floats
    values: Mapping[str, Floats]
    outlets: Sequence[str]

    @classmethod
    def of_project(cls, sources: Sequence[Source]) -> Self:
        """Return the arrays of a project's sources."""
        kinds = np.array([source.kind for source in sources])
        values = {}
        for name in _ALL_PARAMETERS:
            applies = np.isin(kinds, [kind for kind, names in _PARAMETERS.items() if name in names])
            values[name] = np.where(applies, [getattr(s, name) for s in sources], np.nan)
        return cls(
            ids=[source.id for source in sources],
            groups=[source.group for source in sources],
            types=[source.kind for source in sources],
            kinds=kinds,
            geometries=np.array([source.geometry for source in sources], object),
            areas=np.array([source.area for source in sources]),
            values=values,
            outlets=[source.outlet for source in sources],
        )

    @classmethod
    def of_model(
        cls,
        sources: Sequence[ModelSource],
        groups: Sequence[str],
        releases: Sequence[Mapping[str, float]],
    ) -> Self:
        """Return the arrays of a model's sources. `releases` come from that model's `release`."""
        values = {
            name: np.array([release.get(name, np.nan) for release in releases])
            for name in _ALL_PARAMETERS
        }
        geometries = outlines(sources)
        areas = np.array([source.area for source in sources])
        kinds = [
            "volume" if source.shape == "point" and "sigma_y" in release else source.shape
            for source, release in zip(sources, releases, strict=True)
        ]
        return cls(
            ids=[source.id for source in sources],
            groups=groups,
            types=[source.type for source in sources],
            kinds=np.array(kinds),
            geometries=geometries,
            areas=np.where(np.isnan(areas), shapely.length(geometries) * values["width"], areas),
            values=values,
            outlets=[source.outlet for source in sources],
        )

    def columns(self, with_us: bool = True) -> list[LazyColumn]:
        """Return every column, the id first."""
        values, is_line = self.values, self.kinds == "line"
        kelvin = np.where(values["temperature"] > 0, values["temperature"], np.nan)
        flow = values["velocity"] * math.pi * values["diameter"] ** 2 / 4
        lengths = np.where(is_line, shapely.length(self.geometries), np.nan)
        columns = [
            LazyColumn.of_text("Source", self.ids),
            LazyColumn.of_text("Group", self.groups),
            LazyColumn.of_text("Type", self.types),
            *self._positions(),
            *_si_and_us("Elevation", "m", values["elevation"], 1, 1),
            *_si_and_us("Height", "m", values["height"], 2, 1),
            *_si_and_us("Temperature", "K", kelvin, 1, 1),
            *_si_and_us("Velocity", "m/s", values["velocity"], 2, 1),
            *_si_and_us("Diameter", "m", values["diameter"], 3, 2),
            *_si_and_us("Flow", "m³/s", flow, 3, 0),
            *_si_and_us("Length", "m", lengths, 1, 0),
            *_si_and_us("Width", "m", values["width"], 2, 1),
            *_si_and_us("Area", "m²", self.areas, 1, 0),
            *_si_and_us("Sigma y", "m", values["sigma_y"], 2, 2),
            *_si_and_us("Sigma z", "m", values["sigma_z"], 2, 2),
            LazyColumn.of_text("Remarks", list(map(_remarks, self.outlets, values["temperature"]))),
        ]
        us_units = {unit for unit, _ in _US_UNITS.values()}
        return [column for column in columns if with_us or column.unit not in us_units]

    def tables(self, shows_types: bool = False) -> Iterator[OutputTable]:
        """Yield a table for each kind of source. Sources without coordinates are left out."""
        columns = [column for column in self.columns() if shows_types or column.name != "Type"]
        return _by_kind(columns, np.where(shapely.is_missing(self.geometries), "", self.kinds))

    def _positions(self) -> Iterator[LazyColumn]:
        """Yield the columns of coordinates: a line's two ends, or any other source's centroid."""
        centres = shapely.centroid(self.geometries)
        start = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        end = np.full_like(start, np.nan)
        lines = np.flatnonzero((self.kinds == "line") & ~shapely.is_missing(self.geometries))
        points = shapely.get_coordinates(self.geometries[lines])
        counts = shapely.get_num_coordinates(self.geometries[lines])
        start[lines], end[lines] = points[counts.cumsum() - counts], points[counts.cumsum() - 1]
        for name, metres in zip(_POSITIONS, (*start.T, *end.T), strict=True):
            yield LazyColumn(name, "m", metres.__getitem__, COORDINATE)


def release_tables(rows: SourceRows, with_us: bool) -> Iterator[OutputTable]:
    """Yield a table for each kind of source, with one line for each of the `rows`.

    A line of several pieces has their total size, and is blank where their parameters differ.
    """
    releases = ReleaseArrays.of_project(rows.emissions.sources)
    everyone, lasts = np.arange(len(releases.ids)), [own[-1] for own in rows.members]
    columns = [LazyColumn.of_text("Source", rows.names)]
    varying: list[dict[str, None]] = [{} for _ in rows.members]
    for column in releases.columns(with_us):
        if column.name in ("Source", "Group", "Type", "Remarks"):
            continue
        values = column.cells(everyone)
        cells = values[lasts if column.name.startswith("End") else rows.firsts]
        if column.name in _SIZES:
            cells = rows.total(values)
        elif column.name not in _POSITIONS:
            differs = ~np.isclose(values, cells[rows.row_of], equal_nan=True)
            for row in np.unique(rows.row_of[differs]).tolist():
                cells[row], varying[row][column.name.lower()] = np.nan, None
        columns.append(replace(column, cells=cells.__getitem__))
    remarks = [
        _pieces_remark(len(members), list(names))
        if members[1:]
        else _remarks(releases.outlets[members[0]], releases.values["temperature"][members[0]])
        for members, names in zip(rows.members, varying, strict=True)
    ]
    columns.append(LazyColumn.of_text("Remarks", remarks))
    kinds = releases.kinds[rows.firsts]
    split = set(kinds[[len(own) > 1 for own in rows.members]])
    for table, kind in zip(
        _by_kind(columns, kinds), (kind for kind in _NAMES_AND_NOTES if kind in kinds), strict=True
    ):
        note = f"{table.note} {_PIECES_NOTE}".strip()
        yield replace(table, note=note) if kind in split else table


def piece_table(rows: SourceRows) -> OutputTable:
    """Return the sources that share a row with others, in SI units, unless they are too many."""
    emissions = rows.emissions
    indices = np.array([index for own in rows.members if own[1:] for index in own], np.intp)
    if not 0 < len(indices) <= _MOST_PIECES:
        return OutputTable("Pieces", [], [])
    ids, group, _, *others = ReleaseArrays.of_project(emissions.sources).columns(with_us=False)
    share = LazyColumn("Share of the group", "%", (100 * emissions.beta).__getitem__)
    part_of = LazyColumn.of_text("Part of", [rows.names[row] for row in rows.row_of.tolist()])
    columns = [ids, part_of, group, share, *others]
    return LazyRows(columns, indices).without_blanks().as_table("Pieces")


def difference_table(
    own: Sequence[Source], modeled: Mapping[int, Source], with_us: bool
) -> OutputTable:
    """Return each parameter in which the `modeled` sources differ from the project's, by index."""
    pairs = [source for index, other in modeled.items() for source in (own[index], other)]
    columns = ReleaseArrays.of_project(pairs).columns(with_us) if pairs else []
    in_si = {column.name: column for column in reversed(columns)}
    shown = {column.name: column for column in columns if column.name not in ("Flow", *_SIZES)}
    rows = []
    for at in np.arange(len(pairs)).reshape(-1, 2):
        for name, column in shown.items():
            if _differ(name, *in_si[name].cells(at).tolist()):
                cells = [column.style.text(c) if column.style else c for c in column.cells(at)]
                label = "Outlet and exhaust" if name == "Remarks" else column.heading
                rows.append([pairs[at[0]].id, label, *(cell or "—" for cell in cells)])
    note = "The tables above have the values as modeled. Mere rounding is not listed."
    headings = ["Source", "Parameter", "In the project", "As modeled"]
    return OutputTable("Differences from the project", headings, rows, note)


def _differ(name: str, first: Any, second: Any) -> bool:
    """Return whether two values in SI units differ by more than a typed value is rounded."""
    if isinstance(first, str):
        return bool(first != second)
    relative, absolute = (0, 0.3) if name in (*_POSITIONS, "Elevation") else (0.003, 0)
    return not np.isclose(first, second, relative, absolute, equal_nan=True)


def _by_kind(columns: Sequence[LazyColumn], kinds: Any) -> Iterator[OutputTable]:
    for kind, (name, note) in _NAMES_AND_NOTES.items():
        hidden = {"Group", "Area"} if kind == "line" else {"Group"}
        if rows := LazyRows(columns, np.flatnonzero(kinds == kind)).without(hidden):
            # A model is given a stack's velocity, so one unit of flow is enough.
            flows = [column for column in rows.columns if column.name == "Flow"]
            rows = replace(rows, columns=[c for c in rows.columns if c not in flows[:-1]])
            yield rows.without_blanks().as_table(name, note)


def _pieces_remark(count: int, varying: Sequence[str]) -> str:
    return f"{count:,} pieces" + (f", which differ in {', '.join(varying)}" if varying else "")


def to_degrees(crs: pyproj.CRS) -> pyproj.Transformer:
    """Return the transformer from `crs` to longitude and latitude on WGS 84."""
    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


def _si_and_us(
    name: str, unit: str, values: Floats, places: int, us_places: int
) -> list[LazyColumn]:
    """Return a column of `values` in their SI `unit`, and one in the US unit."""
    us_unit, to_us = _US_UNITS[unit]
    return [
        LazyColumn(name, unit, values.__getitem__, NumberStyle(places)),
        LazyColumn(name, us_unit, lambda indices: to_us(values[indices]), NumberStyle(us_places)),
    ]


def _remarks(outlet: str, temperature: float) -> str:
    """Return words for an outlet that is not vertical, or a temperature relative to ambient.

    As in AERMOD, a temperature of 0 is that of the air, and a negative one is so many K above it.
    """
    remarks = [] if outlet == "vertical" else [outlet]
    if temperature <= 0:
        remarks.append(f"{-temperature:g} K above ambient" if temperature else "ambient air")
    return ", ".join(remarks)
