"""Each source's position and release parameters, in SI and US units."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyproj
import shapely

from emisfact.common.arrays import Floats, Ints
from emisfact.common.output_table import COORDINATE, NumberStyle, OutputTable
from emisfact.common.units import METRES_PER_FOOT
from emisfact.core.deck import ModelSource
from emisfact.core.sources import Kind, Source
from emisfact.outputs.drawing.plot_data import outline
from emisfact.outputs.tables.columns import Column, ColumnTable

SOURCE_SHEET = "Sources and rates"

_PARAMETERS: dict[Kind, tuple[str, ...]] = {
    "point": ("elevation", "height", "temperature", "velocity", "diameter"),
    "volume": ("elevation", "height", "sigma_y", "sigma_z"),
    "area": ("elevation", "height", "sigma_z"),
    "line": ("elevation", "height", "sigma_z", "width"),
}
_NAMES = tuple(dict.fromkeys(name for names in _PARAMETERS.values() for name in names))
_TABLES: dict[Kind, tuple[str, str]] = {
    "point": ("Stacks", ""),
    "volume": ("Volume sources", ""),
    "area": ("Area sources", "The position is the centroid."),
    "line": ("Line sources", "The length follows the line's bends."),
}
_ONLY_IN_THE_WORKBOOK = {"Group", "Type", "Latitude", "Longitude", "Flow"}
# The US unit for each SI one, with the scale and offset that lead to it.
_US_UNITS = {
    "m": ("ft", 1 / METRES_PER_FOOT, 0.0),
    "m/s": ("ft/s", 1 / METRES_PER_FOOT, 0.0),
    "m²": ("ft²", METRES_PER_FOOT**-2, 0.0),
    "m³/s": ("acfm", 60 * METRES_PER_FOOT**-3, 0.0),
    "K": ("°F", 1.8, -459.67),
}


@dataclass(frozen=True, eq=False)
class Releases:
    """Sources as arrays. `values` are in SI, by their names in `Source`, and NaN where none apply.

    `types` are the words shown: the project's kinds, or a model's own types.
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
        kinds = np.array([source.kind for source in sources])
        values = {}
        for name in _NAMES:
            applies = np.isin(kinds, [kind for kind, own in _PARAMETERS.items() if name in own])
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
        """`releases` are what the model says of each source."""
        values = {name: np.array([own.get(name, np.nan) for own in releases]) for name in _NAMES}
        geometries = np.array([outline(source) for source in sources], object)
        areas = np.array([source.area for source in sources])
        kinds = [
            "volume" if source.shape == "point" and "sigma_y" in own else source.shape
            for source, own in zip(sources, releases, strict=True)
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

    def columns(self, crs: pyproj.CRS | None = None) -> list[Column]:
        """With a `crs`, also the latitude and longitude."""
        values, is_line = self.values, self.kinds == "line"
        kelvin = np.where(values["temperature"] > 0, values["temperature"], np.nan)
        flow = values["velocity"] * math.pi * values["diameter"] ** 2 / 4
        lengths = np.where(is_line, shapely.length(self.geometries), np.nan)
        return [
            Column.of_text("Source", self.ids),
            Column.of_text("Group", self.groups),
            Column.of_text("Type", self.types),
            *self._positions(crs),
            *_both("Elevation", "m", values["elevation"], 1, 1),
            *_both("Height", "m", values["height"], 2, 1),
            *_both("Temperature", "K", kelvin, 1, 1),
            *_both("Velocity", "m/s", values["velocity"], 2, 1),
            *_both("Diameter", "m", values["diameter"], 3, 2),
            *_both("Flow", "m³/s", flow, 3, 0),
            *_both("Length", "m", lengths, 1, 0),
            *_both("Width", "m", values["width"], 2, 1),
            *_both("Area", "m²", self.areas, 1, 0),
            *_both("Sigma y", "m", values["sigma_y"], 2, 2),
            *_both("Sigma z", "m", values["sigma_z"], 2, 2),
            Column.of_text("Remarks", list(map(_remarks, self.outlets, values["temperature"]))),
        ]

    def tables(self, shows_types: bool = False) -> Iterator[OutputTable]:
        """One for each kind of source, with the columns that it has, of those with a place."""
        columns, hidden = self.columns(), _ONLY_IN_THE_WORKBOOK - {"Type" if shows_types else ""}
        for kind, (title, note) in _TABLES.items():
            rows = np.flatnonzero((self.kinds == kind) & ~shapely.is_missing(self.geometries))
            table = ColumnTable(columns, rows).without(hidden)
            if kind == "line":
                table = table.without({"Area"})
            if table:
                yield table.without_blanks().listing(title, note, SOURCE_SHEET)

    def _positions(self, crs: pyproj.CRS | None) -> Iterator[Column]:
        """A line's are its two ends, and any other source's is its centroid."""
        centres = shapely.centroid(self.geometries)
        start = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        end = np.full_like(start, np.nan)
        lines = np.flatnonzero((self.kinds == "line") & ~shapely.is_missing(self.geometries))
        points = shapely.get_coordinates(self.geometries[lines])
        counts = shapely.get_num_coordinates(self.geometries[lines])
        start[lines], end[lines] = points[counts.cumsum() - counts], points[counts.cumsum() - 1]
        names = ("Easting", "Northing", "End easting", "End northing")
        for name, metres in zip(names, (*start.T, *end.T), strict=True):
            yield Column(name, "m", metres.__getitem__, COORDINATE)
        if crs:
            degrees = to_degrees(crs).transform(*start.T)
            for name, own in zip(("Latitude", "Longitude"), degrees[::-1], strict=True):
                yield Column(name, "", np.asarray(own).__getitem__, NumberStyle(6))


def to_degrees(crs: pyproj.CRS) -> pyproj.Transformer:
    """To longitude and latitude on WGS 84."""
    return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)


def _both(name: str, unit: str, values: Floats, places: int, us_places: int) -> list[Column]:
    us_unit, scale, offset = _US_UNITS[unit]

    def converted(rows: Ints) -> Floats:
        return values[rows] * scale + offset

    return [
        Column(name, unit, values.__getitem__, NumberStyle(places)),
        Column(name, us_unit, converted, NumberStyle(us_places)),
    ]


def _remarks(outlet: str, temperature: float) -> str:
    remarks = [] if outlet == "vertical" else [outlet]
    if temperature <= 0:
        remarks.append(f"{-temperature:g} K above ambient" if temperature else "ambient air")
    return ", ".join(remarks)
