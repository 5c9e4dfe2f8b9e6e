"""Any polygon as a few convex quadrilaterals and triangles, which are all that CALPUFF takes."""

import heapq
import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import shapely

from emisfact.models.rings import Point, corner_offsets

Ring = list[Point]

# A corner that lies this close to the line between its neighbours is no corner.
_STRAIGHT_M = 0.01
_MOST_MERGED_CORNERS = 200


def tilings(polygons: Any) -> list[list[Ring]]:
    """Return, for each polygon, convex rings of three or four corners that tile it."""
    polygons = np.asarray(polygons, object)
    outlines, holes = _rings(polygons), shapely.get_num_interior_rings(polygons).tolist()
    pieces = [
        _strips(outline) if not count and _is_convex(outline) else []
        for outline, count in zip(outlines, holes, strict=True)
    ]
    not_convex = [index for index, tiles in enumerate(pieces) if not tiles]
    parts, owners = shapely.get_parts(
        shapely.constrained_delaunay_triangles(polygons[not_convex]), return_index=True
    )
    for owner, triangles in groupby(
        zip(owners.tolist(), _rings(parts), strict=True), itemgetter(0)
    ):
        pieces[not_convex[owner]] = _from_triangles([ring for _, ring in triangles])
    return pieces


def _from_triangles(triangles: Sequence[Ring]) -> list[Ring]:
    """Join triangles into quadrilaterals, by whichever of two methods gives fewer pieces."""
    in_strips = [piece for ring in _merge_while_convex(triangles) for piece in _strips(ring)]
    return min(_pair_up(triangles), in_strips, key=len)


def _rings(polygons: Any) -> list[Ring]:
    """Return the corners of each polygon's exterior, anticlockwise."""
    exteriors = shapely.get_exterior_ring(polygons)
    points = list(zip(*shapely.get_coordinates(exteriors).T.tolist(), strict=True))
    ends = np.cumsum(shapely.get_num_coordinates(exteriors)).tolist()
    spans = zip(pairwise([0, *ends]), shapely.is_ccw(exteriors).tolist(), strict=True)
    return [points[start : end - 1][:: 1 if is_ccw else -1] for (start, end), is_ccw in spans]


def _is_convex(ring: Ring) -> bool:
    return min(corner_offsets(ring)) > -1e-6


def _corners(ring: Ring) -> Ring:
    """Return the ring without the vertices that lie on a straight edge."""
    ring = list(ring)
    while len(ring) > 3 and min(offsets := corner_offsets(ring)) < _STRAIGHT_M:
        del ring[offsets.index(min(offsets))]
    return ring


def _strips(ring: Ring) -> list[Ring]:
    """Slice a convex ring from one end to the other, which gives fatter pieces than a fan does."""
    ring = _corners(ring)
    last = len(ring) - 1
    return [
        list(dict.fromkeys((ring[n], ring[n + 1], ring[last - n - 1], ring[last - n])))
        for n in range((len(ring) - 1) // 2)
    ]


def _edges(ring: Ring) -> list[tuple[Point, Point]]:
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


def _join(first: Ring, second: Ring, edge: tuple[Point, Point]) -> Ring:
    """Join two rings along the edge that they share, which runs forwards in the first."""
    a, b = first.index(edge[1]), second.index(edge[0])
    return (first[a:] + first[:a])[:-1] + (second[b:] + second[:b])[:-1]


def _pair_up(triangles: Sequence[Ring]) -> list[Ring]:
    """Join neighbouring triangles in pairs, where the pair is convex.

    Those with the fewest possible partners choose first, which is optimal without holes.
    """
    owner = {edge: index for index, ring in enumerate(triangles) for edge in _edges(ring)}
    pairings: dict[int, dict[int, Ring]] = {index: {} for index in range(len(triangles))}
    for edge, index in owner.items():
        other = owner.get((edge[1], edge[0]))
        if other is None:
            continue
        ring = _join(triangles[index], triangles[other], edge)
        if _is_convex(ring):
            pairings[index][other] = pairings[other][index] = ring
    queue = sorted((len(partners), index) for index, partners in pairings.items())
    pieces = []
    while queue:
        index = heapq.heappop(queue)[1]
        if index not in pairings:
            continue
        partner = min(pairings[index], key=lambda other: len(pairings[other]), default=None)
        pieces.append(triangles[index] if partner is None else _corners(pairings[index][partner]))
        for taken in (index,) if partner is None else (index, partner):
            for neighbour in pairings.pop(taken):
                del pairings[neighbour][taken]
                heapq.heappush(queue, (len(pairings[neighbour]), neighbour))
    return pieces


def _merge_while_convex(triangles: Sequence[Ring]) -> list[Ring]:
    """Merge triangles into convex rings by Hertel and Mehlhorn's method, longest edges first."""
    rings = dict(enumerate(triangles))
    owner = {edge: index for index, ring in rings.items() for edge in _edges(ring)}
    diagonals = [(a, b) for a, b in owner if a < b and (b, a) in owner]
    for a, b in sorted(diagonals, key=lambda edge: -math.dist(*edge)):
        first, second = owner[a, b], owner[b, a]
        if first != second and len(rings[first]) + len(rings[second]) < _MOST_MERGED_CORNERS:
            joined = _join(rings[first], rings[second], (a, b))
            if len(set(joined)) == len(joined) and _is_convex(joined):
                owner.update(dict.fromkeys(_edges(rings.pop(second)), first))
                rings[first] = joined
    return list(rings.values())
