"""The corners of areas and the points of roads, and the sizes that CALPUFF makes of them."""

import math
from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np
import shapely

from emisfact.common.messages import Severity, bad_input
from emisfact.core.deck import Deck
from emisfact.models.calpuff.geometry.precision import (
    ComputationalGrid,
    are_convex,
    model_areas,
    model_length,
    true_areas,
)
from emisfact.models.calpuff.source import CalpuffSource, area_places
from emisfact.models.calpuff.syntax.blocks import Block, format_real, single_precision
from emisfact.models.calpuff.syntax.source_groups import InputGroupSection
from emisfact.models.rings import is_plainly_convex, polygon_area

# A relative change of size that is worth a finding.
_NOTABLE = 1e-4
_DENT_M = 0.01
_FARTHEST_KM = 1e5
_AREAS_AT_ONCE = 500
_PointsKm = list[tuple[float, float]]


def read_corners(deck: Deck, section: InputGroupSection, sources: Sequence[CalpuffSource]) -> None:
    """Give the areas their corners from subgroup 14c, and their sizes in the model's m²."""
    by_name = {source.id: source for source in sources}
    previous: _PointsKm = []
    outlined: list[tuple[str, CalpuffSource, _PointsKm]] = []
    for block in section.blocks["geometry"]:
        source = by_name.get(block.word("SRCNAM"))
        with deck.refusing(block.where, source):
            if source is None:
                raise bad_input(
                    f"There is no area '{block.word('SRCNAM')}' for these corners.",
                    "Correct the name.",
                    code="calpuff-unknown-source",
                    about=("AREA", block.word("SRCNAM")),
                )
            if source.shape == "area":
                deck.report(
                    "silent",
                    block.where,
                    f"{source.id} has corners twice, so it is multiplied by its area twice.",
                    "Correct the name.",
                    code="calpuff-corners-given-twice",
                    about=source.key,
                )
                source.mark_unknown("its corners are given twice")
            source.shape = "area"
            xs, ys = block.numbers("XVERT", deck), block.numbers("YVERT", deck)
            corners = list(zip(xs, ys, strict=False))
            _check_coordinates(source, corners)
            if len(xs) != 4 or len(ys) != 4:
                effect = (
                    "the extra ones are ignored"
                    if len(corners) >= 4
                    else "the rest are left over from the area before"
                )
                deck.report(
                    "silent",
                    block.where,
                    f"{source.id} has {len(xs)} x and {len(ys)} y values for four corners; "
                    f"{effect}.",
                    "Give exactly four. A triangle repeats its last.",
                    code="calpuff-not-four-corners",
                    about=source.key,
                )
            corners = previous = (corners + previous[len(corners) :])[:4]
            if len(corners) < 4 or min(len(xs), 4) != min(len(ys), 4):
                source.mark_unknown("some of its corners are missing")
            else:
                outlined.append((block.where, source, corners))
        if len(outlined) == _AREAS_AT_ONCE:
            _measure_areas(deck, outlined)
            outlined = []
    _measure_areas(deck, outlined)
    if len(section.blocks["geometry"]) > len(sources):
        cause = f"There are {len(sources)} areas, but more blocks of corners."
        deck.report(
            "stops",
            section.counts.where,
            cause,
            "Give each area one block in group 14c.",
            code="calpuff-surplus-corner-blocks",
            about=section.kind.name,
        )
    severity: Severity = "silent" if len(section.blocks["geometry"]) == len(sources) else "stops"
    for source in sources:
        if source.shape == "area":
            continue
        deck.report(
            severity,
            source.where,
            f"{source.id} has no corners in group 14c.",
            "Add them.",
            code="calpuff-no-corners",
            about=source.key,
        )
        source.mark_unknown("it has no corners")


def read_roads(
    deck: Deck,
    section: InputGroupSection,
    sources: Sequence[CalpuffSource],
    grid: ComputationalGrid | None,
) -> None:
    """Give the roads their points from subgroup 18d, and their lengths in the model's metres."""
    courses: list[list[Block]] = []
    for block in section.blocks["geometry"]:
        if "XYZ" not in block.named or not courses:
            courses.append([])
        courses[-1].append(block)
    if len(courses) != len(sources):
        deck.report(
            "stops",
            section.counts.where,
            f"There are {len(sources)} roads, but points for {len(courses)}.",
            "Give each road its points in group 18d.",
            code="calpuff-road-points-differ",
            about=section.kind.name,
        )
        for source in sources:
            source.mark_unknown("the roads and their points do not match")
    names = {source.id for source in sources}
    for source, (first, *blocks) in zip(sources, courses, strict=False):
        with deck.refusing(first.where, source):
            if first.require("NPTROAD").number(deck) // 1 != len(blocks):
                raise bad_input(
                    f"NPTROAD of {source.id} does not match its {len(blocks)} points.",
                    "Correct it.",
                    code="calpuff-count-differs",
                    about=("NPTROAD", source.id),
                )
            if first.word("SRCNAM") not in names:
                raise bad_input(
                    f"There is no road '{first.word('SRCNAM')}'.",
                    "Correct the name.",
                    code="calpuff-unknown-source",
                    about=("ROAD", first.word("SRCNAM")),
                )
            if first.word("SRCNAM") != source.id:
                deck.report(
                    "silent",
                    first.where,
                    f"These points are named {first.word('SRCNAM')}, "
                    f"but go by position to {source.id}.",
                    "List group 18d in the order of 18b.",
                    code="calpuff-road-points-out-of-order",
                    about=source.key,
                )
            values = [[*block.named["XYZ"].numbers(deck), math.nan, math.nan] for block in blocks]
            points = [(x, y) for x, y, *_ in values]
            _check_coordinates(source, points)
            source.shape = "line"
            source.place(tuple(value for point in points for value in point))
            source.elevations = tuple(np.nan_to_num([z for _, _, z, *_ in values]).tolist())
            source.size = model_length(points, grid)
            if math.isnan(source.size):
                source.mark_unknown("it lies far outside the grid")
            elif not source.size:
                deck.report(
                    "silent",
                    first.where,
                    f"{source.id} has no length, and emits nothing.",
                    "Give it two points or more.",
                    code="calpuff-no-length",
                    about=source.key,
                )
            else:
                _report_rounding(
                    deck,
                    first.where,
                    source,
                    points,
                    sum(math.dist(*ends) for ends in pairwise(source.points)),
                    "length",
                )


def _measure_areas(deck: Deck, outlined: Sequence[tuple[str, CalpuffSource, _PointsKm]]) -> None:
    """Place and measure many areas at once. Only the odd ones are checked one by one."""
    points = chain.from_iterable(corners for _, _, corners in outlined)
    km = np.fromiter(chain.from_iterable(points), float).reshape(-1, 4, 2)
    sizes = model_areas(km)
    # Corners that agree with single precision to nine digits were rounded for it by their author.
    digit = 10.0 ** (np.floor(np.log10(abs(km) + 1e-30)) - 8)
    are_single = (abs(km.astype(np.float32) - km) <= digit / 2).all(axis=(1, 2))
    is_true = abs(sizes - true_areas(km * 1000)) <= _NOTABLE * sizes
    is_plain = are_convex(km) & (sizes > 0) & (is_true | are_single)
    rows = zip(outlined, area_places(km), sizes.tolist(), is_plain.tolist(), strict=True)
    for (where, source, corners), (location, metres), size, plain in rows:
        source.location, source.points, source.size = location, metres, size
        if not plain:
            _check_area(deck, where, source, corners)


def _check_area(deck: Deck, where: str, source: CalpuffSource, corners: _PointsKm) -> None:
    """Report an area to which the model gives another size than its corners enclose."""
    enclosed = polygon_area(source.points)
    hull = (
        enclosed
        if is_plainly_convex(corners)
        else shapely.MultiPoint(source.points).convex_hull.area
    )
    if math.isnan(source.size):
        deck.report(
            "silent",
            where,
            f"Three corners of {source.id} lie on a line, and CALPUFF emits NaN.",
            "Make it a triangle that repeats its last corner.",
            code="calpuff-corners-in-line",
            about=source.key,
        )
        source.mark_unknown("its area comes out as NaN")
    elif not source.size:
        deck.report(
            "silent",
            where,
            f"{source.id} has no area, and emits nothing.",
            "Check its corners.",
            code="calpuff-no-area",
            about=source.key,
        )
    elif enclosed < hull * (1 - _NOTABLE) and not _is_rounded(corners, hull - enclosed):
        deck.report(
            "silent",
            where,
            f"{source.id} is concave or crosses itself, and gets the area of its convex hull: "
            f"{source.size:,.0f} m2.",
            "Split it into convex pieces, with corners in order.",
            code="calpuff-concave-area",
            about=source.key,
        )
    else:
        _report_rounding(deck, where, source, corners, hull, "area")


def _is_rounded(corners: _PointsKm, missing_area: float) -> bool:
    """Return whether a dent of `missing_area` m² is no deeper than the last printed digit."""
    longest_side_km = max(math.dist(a, b) for a, b in pairwise(corners))
    return missing_area < _DENT_M * 1000 * longest_side_km and _are_single(corners)


def _are_single(points: _PointsKm) -> bool:
    """Return whether the points are rounded to single precision, so their author allowed for it."""
    return all(
        float(format_real(single_precision(value))) == value for point in points for value in point
    )


def _report_rounding(
    deck: Deck, where: str, source: CalpuffSource, points: _PointsKm, true_size: float, what: str
) -> None:
    """Report a size that single precision has changed. `what` is "area" or "length"."""
    change = source.size / true_size - 1 if true_size else 0.0
    if abs(change) > _NOTABLE and not _are_single(points):
        deck.report(
            "silent",
            where,
            f"Single-precision coordinates change the {what} of {source.id}, and so its mass, "
            f"by {change:+.2%}.",
            f"The mass reported is the model's. Divide its g/s by the model's {what}, "
            f"{source.size:.7g}.",
            code="calpuff-size-changed-by-rounding",
            about=source.key,
        )


def _check_coordinates(source: CalpuffSource, points: _PointsKm) -> None:
    for x, y in points:
        if not (abs(x) < _FARTHEST_KM and abs(y) < _FARTHEST_KM):
            raise bad_input(
                "A coordinate is missing, or lies beyond the Earth.",
                "Give x and y in kilometres.",
                code="calpuff-bad-coordinate",
                about=source.key,
            )
