"""A labelled map of the sources, as the paths and places that report_map.html draws in SVG.

Lengths are in pixels unless they are said to be in metres.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from emisfact.common.arrays import Floats, Ints, Mask
from emisfact.common.units import METRES_PER_FOOT
from emisfact.core.deck import no_receptors
from emisfact.core.sources import Kind
from emisfact.outputs.drawing.map_layout import (
    CROWD,
    KIND_NAMES,
    MapLabel,
    near_receptors,
    place_labels,
    receptor_words,
    worth_labelling,
)
from emisfact.outputs.drawing.plot_data import Footprint

_FONT_SIZE = 9
# Each kind's outline, as SVG path data that starts from the source's place, and its colour.
_SYMBOLS: dict[Kind, tuple[str, str]] = {
    "point": ("m0-3.9 3.6 6.2h-7.2z", "#d7301f"),
    "volume": ("m-2.4-2.4h4.8v4.8h-4.8z", "#7b3294"),
}

# ColorBrewer's YlGnBu: more is darker.
_SHADES = ("#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8", "#253494")
_NO_WIDTH, _UNKNOWN, _NO_EMISSION = "#888888", "#d9d9d9", "#ffffff"
# In pixels: the room for the axes' numbers, the scale bar's band, and the least size of a shape.
_MARGIN, _BAND, _SPECK = 14, 36, 2.5
_LEAST_EXTENT_M = 100


class SvgSymbols(NamedTuple):
    """SVG path data for the sources of one kind, with its name and `outline` for the legend."""

    name: str
    outline: str
    colour: str
    marks: str


class SvgPaths(NamedTuple):
    """SVG path data for the shapes of one colour."""

    colour: str
    areas: str
    lines: str
    specks: str


class AxisMark(NamedTuple):
    """A place along an axis or the scale bar, in pixels."""

    at: float
    text: str


@dataclass(frozen=True)
class SiteMap:
    """All that the template needs to draw one map.

    `left` and `bottom` are the frame's edges, `key` gives the words for each colour, and `count` is
    the number of sources shown. `zoom` is how much larger they are than on a map of them all.
    """

    width: int
    height: int
    left: int
    bottom: int
    paths: Sequence[SvgPaths]
    symbols: Sequence[SvgSymbols]
    has_areas: bool
    has_lines: bool
    receptors: str
    receptor_words: str
    line_ends: str
    labels: Sequence[MapLabel]
    eastings: Sequence[AxisMark]
    northings: Sequence[AxisMark]
    scale_bars: Sequence[AxisMark]
    key: dict[str, str]
    count: int
    zoom: float

    @property
    def is_crowded(self) -> bool:
        return self.count > CROWD


def site_map(
    names: Sequence[str],
    footprints: Sequence[Footprint],
    column: int,
    size: tuple[int, int],
    may_zoom: bool = False,
    receptors: Floats | None = None,
) -> SiteMap | None:
    """Return a map coloured by the pollutant at `column`, or None if no source has a position.

    With no `names`, it has no labels. With `may_zoom`, it may leave out a few distant sources.
    Otherwise it widens to hold the nearer `receptors`, which are in metres.
    """
    shapes = np.array([footprint.geometry for footprint in footprints], object)
    bounds = shapely.bounds(shapes)
    is_placed = np.isfinite(bounds).all(axis=1)
    if not is_placed.any():
        return None
    whole = _growing_bounds(bounds[is_placed])[-1]
    receptors = no_receptors() if receptors is None else receptors
    corners = np.vstack([whole.reshape(2, 2), near_receptors(whole, receptors)])
    whole = np.hstack([corners.min(axis=0), corners.max(axis=0)])
    window = _core_bounds(bounds[is_placed]) if may_zoom else whole
    width, bottom = size[0], size[1] - _MARGIN
    frame = shapely.box(_MARGIN, 0, width, bottom)
    scale, offset = _pixel_transform(window, width, bottom)
    drawn = shapely.transform(shapes, lambda metres: metres * scale + offset)
    shown = np.flatnonzero(is_placed & shapely.intersects(frame, shapely.envelope(drawn)))
    drawn = drawn[shown]
    rates = np.array([footprint.rates[column] for footprint in footprints])[shown]
    areas = np.array([footprint.area for footprint in footprints])[shown]
    dimensions = shapely.get_dimensions(drawn)
    is_symbol = (dimensions == 0) & ~(areas > 0)
    colours, key = _colours(rates, areas, is_symbol)
    ranked = worth_labelling(rates, frame)[: None if names else 0]
    kinds = np.array([footprint.kind or "point" for footprint in footprints])[shown]
    symbols = [
        SvgSymbols(KIND_NAMES[kind], outline, colour, marks)
        for kind, (outline, colour) in _SYMBOLS.items()
        if (marks := _point_marks(drawn[is_symbol & (kinds == kind)], outline))
    ]
    dots = receptors * scale + offset
    dots = dots[shapely.intersects_xy(frame, *dots.T)]
    reserved = [  # for the north arrow and the scale bars
        shapely.box(width - 28, 0, width, 42),
        shapely.box(_MARGIN, bottom - _BAND, _MARGIN + width / 3 + 60, bottom),
    ]
    wanted = [(names[shown[index]], drawn[index]) for index in ranked]
    return SiteMap(
        width=width,
        height=size[1],
        left=_MARGIN,
        bottom=bottom,
        paths=[_svg_paths(colour, drawn[(colours == colour) & ~is_symbol]) for colour in key],
        symbols=symbols,
        has_areas=bool((dimensions == 2).any()),
        has_lines=bool((dimensions == 1).any()),
        receptors=_point_marks(shapely.points(dots), "h0"),
        receptor_words=receptor_words(len(dots), len(receptors)) if len(receptors) else "",
        line_ends=_point_marks(shapely.boundary(drawn[dimensions == 1]), "h0"),
        labels=place_labels(wanted, drawn, frame, reserved, _text_size),
        eastings=list(_ticks(_MARGIN, width, scale[0], offset[0])),
        northings=list(_ticks(0, bottom, scale[1], offset[1])),
        scale_bars=list(_scale_bars(scale[0], width / 3)),
        key=key,
        count=len(shown),
        zoom=float(scale[0] / _pixel_transform(whole, width, bottom)[0][0]),
    )


def _growing_bounds(bounds: Floats) -> Floats:
    """Return the bounds of the first box, of the first two together, and so on."""
    return np.hstack([np.minimum.accumulate(bounds[:, :2]), np.maximum.accumulate(bounds[:, 2:])])


def _core_bounds(bounds: Floats) -> Floats:
    """Return the bounds of most sources, where a few, such as a long road, would dwarf them."""
    middle = np.median((bounds[:, :2] + bounds[:, 2:]) / 2, axis=0)
    reach = abs(bounds - np.tile(middle, 2)).max(axis=1)
    boxes = _growing_bounds(bounds[np.argsort(reach, kind="stable")])[
        math.ceil(len(bounds) * 0.7) - 1 :
    ]
    spans = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    smaller = boxes[(spans < 0.75 * spans[-1]) & (spans <= 2 * spans[0])]
    return smaller[-1] if len(smaller) else boxes[-1]


def _pixel_transform(window: Floats, width: int, bottom: int) -> tuple[Floats, Floats]:
    """Return the scale and offset from metres to pixels, with room for labels round the window."""
    extent = np.maximum(window[2:] - window[:2], _LEAST_EXTENT_M)
    per_metre = min((width - _MARGIN) * 0.8 / extent[0], (bottom - _BAND) * 0.88 / extent[1])
    scale, middle = np.array([per_metre, -per_metre]), (window[:2] + window[2:]) / 2
    return scale, np.array([width + _MARGIN, bottom - _BAND]) / 2 - middle * scale


def _colours(rates: Floats, areas: Floats, is_symbol: Mask) -> tuple[Any, dict[str, str]]:
    """Return each source's colour, by round classes of g/s/m², and the words for each colour."""
    densities = rates / np.where(areas > 0, areas, np.nan)
    colours = np.select([np.isnan(rates), np.isnan(densities)], [_UNKNOWN, _NO_WIDTH], _NO_EMISSION)
    words = {_NO_EMISSION: "none", _UNKNOWN: "unknown", _NO_WIDTH: "has no width"}
    emits = densities > 0
    if emits.any():
        edges = _class_edges(densities[emits].min(), densities[emits].max())
        shades = np.array(_SHADES)[np.linspace(0, len(_SHADES) - 1, len(edges) - 1).astype(int)]
        classes = np.searchsorted(edges, densities[emits], "right").clip(1, len(shades)) - 1
        colours[emits] = shades[classes]
        for shade, (low, high) in zip(shades.tolist(), pairwise(edges), strict=True):
            words[shade] = f"{low:.0E} to {high:.0E}" if low else f"below {high:.0E}"
    used = set(colours[~is_symbol].tolist())
    return colours, {colour: text for colour, text in words.items() if colour in used}


def _class_edges(low: float, high: float) -> list[float]:
    """Return the finest round edges that cover the range in six classes, or its top six decades."""
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 2)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        rounds = [step * 10.0**power for power in powers for step in steps]
        first, last = np.searchsorted(rounds, [low, high], "right")
        edges = rounds[max(first - 1, 0) : last + 1]
        if len(edges) <= len(_SHADES) + 1:
            return edges
    return [0.0, *edges[-len(_SHADES) :]]


def _svg_paths(colour: str, shapes: Any) -> SvgPaths:
    parts = shapely.get_parts(shapes)
    west, south, east, north = shapely.bounds(parts).T
    is_speck = np.maximum(east - west, north - south) < _SPECK
    specks, parts = shapely.centroid(parts[is_speck]), shapely.simplify(parts[~is_speck], 0.1)
    is_area = shapely.get_dimensions(parts) == 2
    # Holes are cut by winding, since the even-odd rule would also cut where two sources overlap.
    rings = shapely.get_rings(shapely.orient_polygons(parts[is_area]))
    # A road that is drawn as a polygon is too thin to show its colour, so it is also stroked.
    is_thin = shapely.area(parts) < shapely.length(parts) * 0.75
    is_thin &= shapely.length(parts) > 30
    lines = np.concatenate([parts[~is_area], shapely.get_rings(parts[is_area & is_thin])])
    return SvgPaths(colour, _path_data(rings), _path_data(lines), _point_marks(specks, "h0"))


def _path_data(lines: Any) -> str:
    points = [f"{x:.1f} {y:.1f}" for x, y in shapely.get_coordinates(lines).tolist()]
    ends: Ints = shapely.get_num_coordinates(lines).cumsum()
    return "".join(f"M{' '.join(points[a:b])}" for a, b in pairwise([0, *ends.tolist()]))


def _point_marks(points: Any, outline: str) -> str:
    """Return SVG path data that draws `outline` once in each pixel that holds a point."""
    pixels = np.unique(shapely.get_coordinates(points).round(), axis=0)
    return "".join(f"M{x:.0f} {y:.0f}{outline}" for x, y in pixels.tolist())


def _round_below(value: float) -> float:
    """Return the greatest of 1, 2 or 5 times a power of ten that is not above the value."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= value)


def _ticks(start: float, end: float, scale: float, offset: float) -> Iterator[AxisMark]:
    """Yield marks at round coordinates in metres, between two pixels of an axis."""
    step = _round_below(150 / abs(scale))
    low, high = sorted((pixel - offset) / scale for pixel in (start + 28, end - 28))
    for number in range(math.ceil(low / step), math.floor(high / step) + 1):
        yield AxisMark(number * step * scale + offset, f"{number * step:.0f}")


def _scale_bars(per_metre: float, longest: float) -> Iterator[AxisMark]:
    """Yield a metric bar and a US one, each of a round length of at most `longest` pixels."""
    for (small, size), (large, ratio) in (
        (("m", 1.0), ("km", 1000)),
        (("ft", METRES_PER_FOOT), ("mi", 5280)),
    ):
        room = longest / per_metre / size
        unit, factor = (large, ratio) if room >= ratio else (small, 1)
        length = _round_below(room / factor)
        yield AxisMark(length * factor * size * per_metre, f"{length:,.0f} {unit}")


def _text_size(text: str) -> tuple[float, float]:
    """Return a little more than the width and height that the text takes in Arial."""

    def ems(letter: str) -> float:
        if letter in "MWmw@%…" or not letter.isascii():
            return 1.0
        if letter in "Ifijlrt .,-()":
            return 0.34
        return 0.78 if letter.isupper() or letter == "&" else 0.6

    return sum(map(ems, text)) * _FONT_SIZE, _FONT_SIZE * 1.1
