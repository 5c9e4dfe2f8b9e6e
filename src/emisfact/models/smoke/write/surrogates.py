"""Gridding surrogates: where in its county the mass of each SCC lies."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyproj
import shapely

from emisfact.common.arrays import ratio
from emisfact.common.messages import Problems, bad_input, join_names
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.inputs.cells.crs import parse_crs, transform_points
from emisfact.models.smoke.settings import SmokeGrid
from emisfact.models.smoke.write.counties import length_or_area
from emisfact.models.smoke.write.plan import Cell, Process, Surrogates
from emisfact.models.text import write_text

_FIRST_CODE = 900
_ROUNDING = 1e-6
# Edges are cut to this length before they change projection, so that they can bend.
_STRAIGHT_M = 500
_GRIDDESC_TYPES = {"LAT-LON": 1, "LAMBERT": 2, "UTM": 5}


@dataclass(frozen=True)
class ModelGrid:
    """A grid as the I/O API describes it.

    `angles` are its alpha, beta, gamma, xcent and ycent. `origin` has no false easting or northing
    in a Lambert projection.
    """

    settings: SmokeGrid
    crs: pyproj.CRS
    projection: str
    angles: tuple[float, ...]
    origin: tuple[float, float]

    @classmethod
    def of(cls, settings: SmokeGrid, project_crs: pyproj.CRS) -> Self:
        crs = parse_crs(settings.crs) if settings.crs else project_crs
        if crs.is_geographic:
            return cls(settings, crs, "LAT-LON", (0, 0, 0, 0, 0), settings.origin)
        if crs.utm_zone and crs.utm_zone.endswith("N"):
            return cls(settings, crs, "UTM", (int(crs.utm_zone[:-1]), 0, 0, 0, 0), settings.origin)
        cf = crs.to_cf()
        is_lambert = cf.get("grid_mapping_name") == "lambert_conformal_conic"
        if (
            not is_lambert
            or np.size(cf["standard_parallel"]) != 2
            or crs.axis_info[0].unit_conversion_factor != 1
        ):
            raise bad_input(
                f"SMOKE has no grid in {crs.name}.",
                "Give the grid a 'crs': northern UTM, Lambert conformal in metres, or degrees.",
                code="smoke-unsupported-grid",
            )
        meridian = cf["longitude_of_central_meridian"]
        parallels = sorted(cf["standard_parallel"])
        angles = (*parallels, meridian, meridian, cf["latitude_of_projection_origin"])
        x, y = settings.origin
        return cls(
            settings, crs, "LAMBERT", angles, (x - cf["false_easting"], y - cf["false_northing"])
        )

    def heading(self) -> str:
        """Return the first line of a surrogate file and of SRGDESC."""
        units = "degrees" if self.crs.is_geographic else "meters"
        projection = f"{self.projection} {units} {_reals(self.angles)}"
        return f"#GRID {self.settings.name} {self._extent()} {projection}"

    def griddesc(self) -> list[str]:
        """Return the lines of the file GRIDDESC."""
        system, kind = f"'{self.projection}_CS'", _GRIDDESC_TYPES[self.projection]
        grid = [f"'{self.settings.name}'", f"{system} {self._extent()}"]
        return ["' '", system, f"{kind} {_reals(self.angles)}", "' '", *grid, "' '"]

    def _extent(self) -> str:
        cell, columns, rows = self.settings.cell, self.settings.columns, self.settings.rows
        return f"{_reals([*self.origin, cell, cell])} {columns} {rows} 1"


def make_surrogates(
    emissions: Emissions,
    processes: Sequence[Process],
    grid: ModelGrid,
    crs: pyproj.CRS,
    problems: Problems,
) -> Surrogates:
    """Return each nonpoint's share in each cell.

    A county and SCC has only one surrogate, which all its pollutants and hours must share.
    """
    masses, found = emissions.by_source(emissions.annual_mass), Surrogates()
    for process in processes:
        if process.key.is_point:
            continue
        piece_masses = np.array([masses[piece.source] * piece.share for piece in process.pieces])
        weights = np.ones(len(piece_masses))
        if piece_masses.any():
            # Each pollutant counts alike, whatever its mass.
            weights = ratio(piece_masses, piece_masses.sum(axis=0)).sum(axis=1)
        cells: dict[Cell, float] = {}
        groups: dict[str, None] = {}
        for piece, shapes, weight in zip(process.pieces, process.shapes, weights, strict=True):
            source = emissions.sources[piece.source]
            shares = _cell_shares(source, shapes, grid, crs) if weight else {}
            if weight and piece_masses.any():
                groups[source.group] = None
                _require_inside(source, sum(shares.values()), problems)
            for cell, share in shares.items():
                cells[cell] = cells.get(cell, 0.0) + share * weight / weights.sum()
        found.setdefault(process.key.scc, {})[process.key.county] = cells
        if len(cells) > 1 and not _vary_together(emissions, list(groups)):
            problems.assume(
                process.model.where,
                f"The groups {join_names(list(groups))} share the SCC {process.key.scc} in county "
                f"{process.key.county}, so SMOKE spreads the mass of each over the ground of all.",
                "Give each its own 'scc' under [groups.NAME].",
                code="smoke-shared-surrogate",
                about=(process.key.county, process.key.scc),
            )
    return found


def write_surrogates(folder: Path, surrogates: Surrogates, grid: ModelGrid) -> None:
    """Write one surrogate for each SCC, with the files GRIDDESC, SRGDESC and AGREF."""
    files = {"griddesc.txt": grid.griddesc(), "srgdesc.txt": [grid.heading()], "agref.txt": []}
    for code, (scc, counties) in enumerate(sorted(surrogates.items()), _FIRST_CODE):
        name = f"surrogate_{code}.txt"
        files["srgdesc.txt"].append(f'USA,{code},"SCC {scc}",{name}')
        files["agref.txt"] += [f"0{county},{scc},{code}" for county in sorted(counties)]
        files[name] = [grid.heading()] + [
            f"{code} {county} {column} {row} {share:.9f}"
            for county, cells in sorted(counties.items())
            for (column, row), share in sorted(cells.items())
        ]
    for name, lines in files.items():
        write_text(folder / name, "\n".join(lines) + "\n")


def _reals(values: Sequence[float]) -> str:
    return " ".join(repr(round(float(value), 8)) for value in values)


def _vary_together(emissions: Emissions, groups: Sequence[str]) -> bool:
    """Return whether the groups' rates keep one ratio, so that one surrogate is exact for all."""
    shapes = (rates / rates.sum() for rates in map(emissions.rates, groups))
    first = next(shapes, None)
    return first is None or all(np.allclose(shape, first, 1e-6, 0) for shape in shapes)


def _require_inside(source: Source, share: float, problems: Problems) -> None:
    if share < 1 - _ROUNDING:
        problems.error(
            source.where,
            f"{(1 - share) * 100:.3g}% of '{source.id}' lies outside SMOKE's grid.",
            "Move or extend the grid under [smoke.grid].",
            code="smoke-outside-grid",
            about=source.id,
        )


def _cell_shares(
    source: Source, shapes: Any, grid: ModelGrid, crs: pyproj.CRS
) -> dict[Cell, float]:
    """Return the share of the shapes in each cell. What lies off the grid is left out."""
    shapes = shapes[length_or_area(shapes, source) > 0]
    weights = length_or_area(shapes, source)
    if grid.crs != crs:
        shapes = shapely.segmentize(shapes, _STRAIGHT_M)
        shapes = shapely.transform(shapes, lambda xy: transform_points(xy, crs, grid.crs))
    # In cells, so that the grid's lines are whole numbers.
    shapes = shapely.transform(shapes, lambda xy: (xy - grid.settings.origin) / grid.settings.cell)
    shares: dict[Cell, float] = {}
    for shape, weight in zip(shapes, weights / weights.sum(), strict=True):
        for cell, part in _cut_by_cells(shape, source, grid.settings):
            shares[cell] = shares.get(cell, 0.0) + weight * part
    return shares


def _cut_by_cells(shape: Any, source: Source, grid: SmokeGrid) -> Iterator[tuple[Cell, float]]:
    """Yield each cell that a shape crosses, with its share of the shape.

    A line that runs along a cell's edge belongs to the cell east or north of it.
    """
    west, south, east, north = shape.bounds
    if not math.isfinite(west + south + east + north):
        return
    columns = np.arange(max(math.floor(west), 0), min(math.floor(east) + 1, grid.columns))
    rows = np.arange(max(math.floor(south), 0), min(math.floor(north) + 1, grid.rows))
    x, y = (axis.ravel() for axis in np.meshgrid(columns, rows))
    boxes = shapely.box(x, y, x + 1, y + 1)
    shapely.prepare(shape)
    touched = np.flatnonzero(shapely.intersects(shape, boxes))
    parts = length_or_area(shapely.intersection(shape, boxes[touched]), source) / length_or_area(
        shape, source
    )
    for index, part in zip(touched.tolist(), parts.tolist(), strict=True):
        if part > 0:
            yield (int(x[index]) + 1, int(y[index]) + 1), part
