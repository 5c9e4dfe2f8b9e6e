"""Small polygons as plain points, where building a shapely object for each would be slow."""

import math
from collections.abc import Sequence

Point = tuple[float, float]


def polygon_area(points: Sequence[Point]) -> float:
    """Return the area inside a ring of points, in the square of their unit."""
    x0, y0 = last_x, last_y = points[0]
    twice = 0.0
    for x, y in points:
        twice += (last_x - x0) * (y - y0) - (x - x0) * (last_y - y0)
        last_x, last_y = x, y
    return abs(twice) / 2


def corner_offsets(ring: Sequence[Point]) -> list[float]:
    """Return how far each corner stands out from the line between its neighbours.

    The convex corners of an anticlockwise ring are positive.
    """
    return [
        ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / (math.dist(a, c) or 1.0)
        for a, b, c in zip([ring[-1], *ring], ring, [*ring[1:], ring[0]], strict=False)
    ]


def is_plainly_convex(ring: Sequence[Point]) -> bool:
    """Return whether the three or four distinct corners of a ring all turn the same way."""
    corners = list(dict.fromkeys(ring))
    offsets = corner_offsets(corners)
    return len(corners) > 2 and (min(offsets) > 0 or max(offsets) < 0)
