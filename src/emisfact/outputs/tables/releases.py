"""Each source's position and release parameters, in SI and US units."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyproj
import shapely

from emisfact.common.arrays import Floats
from emisfact.common.output_table import COORDINATE, NumberStyle, OutputTable
from emisfact.common.units import METRES_PER_FOOT, convert
from emisfact.core.deck import ModelSource
from emisfact.core.sources import Kind, Source
from emisfact.outputs.drawing.plot_data import outline
from emisfact.outputs.tables.columns import LazyColumn, LazyRows

SOURCE_SHEET = "Sources and rates"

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
    "line": ("Line sources", "The length follows the line's bends."),
}
_ONLY_IN_THE_WORKBOOK = {"Group", "Type", "Latitude", "Longitude", "Flow"}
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
        """Return those of a project's sources."""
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
        """Return those of a model's sources. `releases` come from that model's `release`."""
        values = {
            name: np.array([release.get(name, np.nan) for release in releases])
            for name in _ALL_PARAMETERS
        }
        geometries = np.array([outline(source) for source in sources], object)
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

    def columns(self, crs: pyproj.CRS | None = None) -> list[LazyColumn]:
        """Return every column, the id first. With a `crs`, they include latitude and longitude."""
        values, is_line = self.values, self.kinds == "line"
        kelvin = np.where(values["temperature"] > 0, values["temperature"], np.nan)
        flow = values["velocity"] * math.pi * values["diameter"] ** 2 / 4
        lengths = np.where(is_line, shapely.length(self.geometries), np.nan)
        return [
            LazyColumn.of_text("Source", self.ids),
            LazyColumn.of_text("Group", self.groups),
            LazyColumn.of_text("Type", self.types),
            *self._positions(crs),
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

    def tables(self, shows_types: bool = False) -> Iterator[OutputTable]:
        """Yield a table for each kind of source. Sources without coordinates are left out."""
        columns = self.columns()
        hidden = _ONLY_IN_THE_WORKBOOK - {"Type"} if shows_types else _ONLY_IN_THE_WORKBOOK
        for kind, (name, note) in _NAMES_AND_NOTES.items():
            indices = np.flatnonzero((self.kinds == kind) & ~shapely.is_missing(self.geometries))
            rows = LazyRows(columns, indices).without(hidden)
            if kind == "line":
                rows = rows.without({"Area"})
            if rows:
                yield rows.without_blanks().as_table(name, note, SOURCE_SHEET)

    def _positions(self, crs: pyproj.CRS | None) -> Iterator[LazyColumn]:
        """Yield the columns of coordinates: a line's two ends, or any other source's centroid."""
        centres = shapely.centroid(self.geometries)
        start = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        end = np.full_like(start, np.nan)
        lines = np.flatnonzero((self.kinds == "line") & ~shapely.is_missing(self.geometries))
        points = shapely.get_coordinates(self.geometries[lines])
        counts = shapely.get_num_coordinates(self.geometries[lines])
        start[lines], end[lines] = points[counts.cumsum() - counts], points[counts.cumsum() - 1]
        names = ("Easting", "Northing", "End easting", "End northing")
        for name, metres in zip(names, (*start.T, *end.T), strict=True):
            yield LazyColumn(name, "m", metres.__getitem__, COORDINATE)
        if crs:
            degrees = to_degrees(crs).transform(*start.T)
            for name, angles in zip(("Latitude", "Longitude"), degrees[::-1], strict=True):
                yield LazyColumn(name, "", np.asarray(angles).__getitem__, NumberStyle(6))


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
