"""The areas and lengths that CALPUFF computes, in its single-precision arithmetic.

It stores kilometres as float32, a step of half a metre at a northing of 4,800 km. On a narrow
road that is several percent of the area, so rates are divided by these sizes, not the true ones.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Mask

_THOUSAND = np.float32(1000)
_ON_CELL_EDGE = np.float32(0.01)
# The corners of the four triangles in a quadrilateral, on (corner, triangle).
_TRIANGLES = np.array([(0, 1, 2), (1, 2, 3), (0, 2, 3), (0, 1, 3)]).T
_MOST_CELLS = 100_000


class ComputationalGrid(NamedTuple):
    """The origin and cell size of a run's grid, in km.

    `bounds` are the west, south, east and north edges of its computational part, if they are
    known.
    """

    x_origin: float
    y_origin: float
    cell: float
    bounds: tuple[float, float, float, float] | None = None

    def contains(self, x: float, y: float) -> bool:
        """Return whether a point in km is within the bounds, or True if they are not known."""
        if self.bounds is None:
            return True
        west, south, east, north = self.bounds
        return west <= x < east and south <= y < north


def model_areas(corners_km: Any) -> Floats:
    """Return the m² that the model gives each quadrilateral, from its corners in km.

    It takes half the sum of the four triangles, each by Heron's formula. That can be NaN where
    three corners lie on a line.
    """
    with np.errstate(all="ignore"):
        stored = np.asarray(corners_km, np.float32).reshape(-1, 4, 2)
        metres = _THOUSAND * (stored - stored[:, :1])
        # Rounding depends on the order of the triangles, and of the sides in each.
        i, j, k = metres.swapaxes(0, 1)[_TRIANGLES]
        a, b, c = _norm(i - j), _norm(i - k), _norm(j - k)
        half = (a + b + c) / np.float32(2)
        first, *others = np.sqrt(half * (half - a) * (half - b) * (half - c))
        return np.asarray(sum(others, first), float) / 2


def model_length(points_km: Any, grid: ComputationalGrid | None) -> float:
    """Return the metres that the model gives a road, or NaN if it lies far outside the grid.

    The model measures in grid cells, so without the grid its last rounding step is left out.
    """
    with np.errstate(all="ignore"):
        metres = _THOUSAND * np.asarray(points_km, np.float32).reshape(-1, 2)
        if grid is None:
            return float(_norm(np.diff(metres.astype(float), axis=0)).sum())
        cell = _THOUSAND * np.float32(grid.cell)
        origin = _THOUSAND * np.array([grid.x_origin, grid.y_origin], np.float32)
        in_cells = (metres - origin) * (np.float32(1) / cell)
        if not (abs(in_cells) < _MOST_CELLS).all():
            return float("nan")
        return sum(
            (_length_across_cells(start, end, cell) for start, end in pairwise(in_cells)), 0.0
        )


def true_areas(corners: Floats) -> Floats:
    """Return the exact areas of rings on (ring, corner, x or y), in their unit squared."""
    x, y = (corners - corners[:, :1]).T
    return np.asarray(abs((x[:-1] * y[1:] - x[1:] * y[:-1]).sum(axis=0)) / 2)


def are_convex(corners: Floats) -> Mask:
    """Return whether each quadrilateral is convex, or a triangle that repeats its last corner."""
    edges = np.roll(corners, -1, axis=1) - corners
    is_triangle = ~edges[:, 2].any(axis=1)
    edges[is_triangle, 2] = edges[is_triangle, 3]
    following = np.roll(edges, -1, axis=1)
    turns = edges[..., 0] * following[..., 1] - edges[..., 1] * following[..., 0]
    turns[is_triangle, 2] = turns[is_triangle, 1]
    return np.asarray((turns > 0).all(axis=1) | (turns < 0).all(axis=1))


def _length_across_cells(position: Any, end: Any, cell: Any) -> float:
    """Return the metres of a segment whose ends are given in cells.

    The model cuts the segment at each cell edge, and adds up the cuts.
    """
    length, part = 0.0, np.float32(0)
    while part < 1:
        remaining = end - position
        edge = np.rint(position)
        is_behind = (abs(edge - position) <= _ON_CELL_EDGE) | ((edge - position) * remaining <= 0)
        edge += np.sign(remaining) * is_behind
        part = ((edge - position) / remaining)[remaining != 0].min(initial=np.float32(1))
        length += float(part * (_norm(remaining) * cell))
        position = position + part * remaining
    return length


def _norm(vectors: Any) -> Any:
    return np.sqrt(vectors[..., 0] * vectors[..., 0] + vectors[..., 1] * vectors[..., 1])
