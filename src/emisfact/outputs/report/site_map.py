"""A labelled map of the sources, as the paths and places that report_map.html draws in SVG.

Places for a map's labels, clear of each other and of the symbols. Lengths are in pixels.
"""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from emisfact.common.arrays import Floats, Ints, Mask
from emisfact.common.output_table import printable
from emisfact.common.units import METRES_PER_FOOT
from emisfact.outputs.drawing.plot_data import Footprint

FONT_SIZE = 9
_LONGEST = 24
_DIRECTIONS = (
    *((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)),
    *((2, -1), (-2, -1), (2, 1), (-2, 1), (1, -2), (-1, -2), (1, 2), (-1, 2)),
)
_DISTANCES = (6, 15, 27, 42, 60)
_SYMBOL_RADIUS = 4.5


class Label(NamedTuple):
    """`x` and `y` are its centre. `leader` runs from the source to it, where they are apart."""

    text: str
    x: float
    y: float
    leader: tuple[float, ...]


class _Place(NamedTuple):
    label: Label
    box: Any
    leader: Any


def place_labels(
    wanted: Iterable[tuple[str, Any]], shapes: Any, frame: Any, furniture: Sequence[Any]
) -> list[Label]:
    """Give each (name, shape) in turn the nearest free place, or no label if there is none.

    `shapes` are all that are drawn, and a label covers another's only as a last resort.
    """
    drawn = shapely.STRtree(shapes)
    symbols = shapely.STRtree(shapes[shapely.get_dimensions(shapes) == 0])
    labels: list[Label] = []
    boxes = list(furniture)
    leaders: list[Any] = []
    for name, shape in wanted:
        places = list(_places(_shortened(name), shape, frame))
        own_boxes, own_leaders = np.array([(place.box, place.leader) for place in places]).T
        is_free = shapely.contains(frame, own_boxes)
        is_free &= ~shapely.intersects(own_boxes[:, np.newaxis], boxes + leaders).any(axis=1)
        is_free &= ~shapely.intersects(own_leaders[:, np.newaxis], boxes).any(axis=1)
        is_free[symbols.query(own_boxes, "dwithin", _SYMBOL_RADIUS)[0]] = False
        # In an area that its source is not in, a label would be taken for that area's.
        near, other = drawn.query(shapely.centroid(own_boxes), "within")
        is_free[near[~shapely.intersects(shapes[other], _anchor(shape, frame))]] = False
        covers = np.zeros(len(places), bool)
        near, other = drawn.query(own_boxes, "intersects")
        covers[near[shapes[other] != shape]] = True
        covers |= shapely.intersects(own_boxes, shape) & ~shapely.within(own_boxes, shape)
        if is_free.any():
            best = places[int(np.argmax(is_free.astype(int) * (2 - covers)))]
            labels.append(best.label)
            boxes.append(best.box)
            leaders.append(best.leader)
    return labels


def _places(text: str, shape: Any, frame: Any) -> Iterator[_Place]:
    half_width, half_height = _text_width(text) / 2 + 1, FONT_SIZE * 0.62
    dimension = shapely.get_dimensions(shape)
    anchor = _anchor(shape, frame)

    def place(x: float, y: float, leader: tuple[float, ...] = ()) -> _Place:
        box = shapely.box(x - half_width, y - half_height, x + half_width, y + half_height)
        line = shapely.linestrings([leader[:2], leader[2:]]) if leader else None
        return _Place(Label(text, x, y, leader), box, line)

    x, y = anchor.x, anchor.y
    if shapely.within((inside := place(x, y)).box, shape):
        yield inside
    for distance in _DISTANCES:
        for across, down in _DIRECTIONS:
            reach = distance / np.hypot(across, down)
            tip = x + across * reach, y + down * reach
            leader = (x, y, *tip) if distance > _DISTANCES[0] or dimension else ()
            centre = tip + np.sign([across, down]) * (half_width, half_height)
            yield place(centre[0], centre[1], leader)


def _anchor(shape: Any, frame: Any) -> Any:
    """A point of the shape, in the part that the frame shows."""
    if not frame.contains(shape):
        visible = shapely.intersection(shapely.make_valid(shape), frame)
        shape = shape if visible.is_empty else visible
    if shape.geom_type.endswith("LineString"):
        return shape.interpolate(0.5, normalized=True)
    return shapely.point_on_surface(shape)


def _shortened(name: str) -> str:
    text = " ".join(printable(name).split())
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 9]}…{text[-8:]}"


def _text_width(text: str) -> float:
    """A little more than it takes in Arial."""

    def ems(letter: str) -> float:
        if letter in "MWmw@%…" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.34 if letter in "Ifijlrt .,-()" else 0.76 if letter.isupper() else 0.6

    return sum(map(ems, text)) * FONT_SIZE


# ColorBrewer's YlGnBu: more is darker.
_SHADES = ("#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8", "#253494")
_NO_WIDTH, _UNKNOWN, _NO_EMISSION = "#888888", "#d9d9d9", "#ffffff"
# In pixels: the room for the axes' numbers, the scale bar's band, and the least size of a shape.
_MARGIN, _BAND, _SPECK = 14, 36, 2.5
_LEAST_EXTENT_M = 100
_FEW_LABELS, _CROWD = 12, 1000
_PIXELS_PER_LABEL = 3500


class Paths(NamedTuple):
    """SVG path data for the shapes of one colour."""

    colour: str
    areas: str
    lines: str
    specks: str


class Mark(NamedTuple):
    """A place along an axis or the scale bar, in pixels."""

    at: float
    text: str


@dataclass(frozen=True)
class SiteMap:
    """`left` and `bottom` are the frame's edges. `key` gives the words for each colour.

    `zoom` is how much larger the sources are drawn than they would be with all of them shown.
    """

    width: int
    height: int
    left: int
    bottom: int
    paths: Sequence[Paths]
    symbols: str
    line_ends: str
    labels: Sequence[Label]
    eastings: Sequence[Mark]
    northings: Sequence[Mark]
    scales: Sequence[Mark]
    key: dict[str, str]
    count: int
    zoom: float

    @property
    def is_crowded(self) -> bool:
        return self.count > _CROWD


def site_map(
    names: Sequence[str],
    footprints: Sequence[Footprint],
    column: int,
    size: tuple[int, int],
    may_zoom: bool = False,
) -> SiteMap | None:
    """Coloured by the pollutant at `column`. With no `names`, it has no labels."""
    shapes = np.array([footprint.geometry for footprint in footprints], object)
    bounds = shapely.bounds(shapes)
    is_placed = np.isfinite(bounds).all(axis=1)
    if not is_placed.any():
        return None
    whole = _around(bounds[is_placed])[-1]
    window = _heart(bounds[is_placed]) if may_zoom else whole
    width, bottom = size[0], size[1] - _MARGIN
    frame = shapely.box(_MARGIN, 0, width, bottom)
    scale, offset = _fitted(window, width, bottom)
    drawn = shapely.transform(shapes, lambda metres: metres * scale + offset)
    shown = np.flatnonzero(is_placed & shapely.intersects(frame, shapely.envelope(drawn)))
    drawn = drawn[shown]
    rates = np.array([footprint.rates[column] for footprint in footprints])[shown]
    areas = np.array([footprint.area for footprint in footprints])[shown]
    dimensions = shapely.get_dimensions(drawn)
    is_symbol = (dimensions == 0) & ~(areas > 0)
    colours, key = _colours(rates, areas, is_symbol)
    # In a crowd, only the sources that emit the most are worth finding.
    most = width * bottom // _PIXELS_PER_LABEL if len(shown) <= _CROWD else _FEW_LABELS
    ranked = np.argsort(-rates, kind="stable")[: most if names else 0]
    furniture = [
        shapely.box(width - 28, 0, width, 42),
        shapely.box(_MARGIN, bottom - _BAND, _MARGIN + width / 3 + 60, bottom),
    ]
    wanted = [(names[shown[index]], drawn[index]) for index in ranked]
    return SiteMap(
        width=width,
        height=size[1],
        left=_MARGIN,
        bottom=bottom,
        paths=[_paths(colour, drawn[(colours == colour) & ~is_symbol]) for colour in key],
        symbols=_marks(drawn[is_symbol], "m0-3.5 3.2 5.6h-6.4z"),
        line_ends=_marks(shapely.boundary(drawn[dimensions == 1]), "h0"),
        labels=place_labels(wanted, drawn, frame, furniture),
        eastings=list(_ticks(_MARGIN, width, scale[0], offset[0])),
        northings=list(_ticks(0, bottom, scale[1], offset[1])),
        scales=list(_scales(scale[0], width / 3)),
        key=key,
        count=len(shown),
        zoom=float(scale[0] / _fitted(whole, width, bottom)[0][0]),
    )


def _around(bounds: Floats) -> Floats:
    """The box round the first one, round the first two, and so on."""
    return np.hstack([np.minimum.accumulate(bounds[:, :2]), np.maximum.accumulate(bounds[:, 2:])])


def _heart(bounds: Floats) -> Floats:
    """The box round most sources, where a few, such as a long road, would make them too small."""
    middle = np.median((bounds[:, :2] + bounds[:, 2:]) / 2, axis=0)
    reach = abs(bounds - np.tile(middle, 2)).max(axis=1)
    boxes = _around(bounds[np.argsort(reach, kind="stable")])[math.ceil(len(bounds) * 0.7) - 1 :]
    spans = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    smaller = boxes[(spans < 0.75 * spans[-1]) & (spans <= 2 * spans[0])]
    return smaller[-1] if len(smaller) else boxes[-1]


def _fitted(window: Floats, width: int, bottom: int) -> tuple[Floats, Floats]:
    """The scale and offset from metres to pixels, which leave room for labels round the window."""
    extent = np.maximum(window[2:] - window[:2], _LEAST_EXTENT_M)
    per_metre = min((width - _MARGIN) * 0.8 / extent[0], (bottom - _BAND) * 0.88 / extent[1])
    scale, middle = np.array([per_metre, -per_metre]), (window[:2] + window[2:]) / 2
    return scale, np.array([width + _MARGIN, bottom - _BAND]) / 2 - middle * scale


def _colours(rates: Floats, areas: Floats, is_symbol: Mask) -> tuple[Any, dict[str, str]]:
    """Each source's colour, in classes of g/s/m² with round bounds, and their words."""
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
    """The finest round steps that cover the range in six classes; else the top six decades."""
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 2)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        rounds = [step * 10.0**power for power in powers for step in steps]
        first, last = np.searchsorted(rounds, [low, high], "right")
        edges = rounds[max(first - 1, 0) : last + 1]
        if len(edges) <= len(_SHADES) + 1:
            return edges
    return [0.0, *edges[-len(_SHADES) :]]


def _paths(colour: str, shapes: Any) -> Paths:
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
    return Paths(colour, _path_data(rings), _path_data(lines), _marks(specks, "h0"))


def _path_data(lines: Any) -> str:
    points = [f"{x:.1f} {y:.1f}" for x, y in shapely.get_coordinates(lines).tolist()]
    ends: Ints = shapely.get_num_coordinates(lines).cumsum()
    return "".join(f"M{' '.join(points[a:b])}" for a, b in pairwise([0, *ends.tolist()]))


def _marks(points: Any, outline: str) -> str:
    """One mark for all the points of a pixel."""
    pixels = np.unique(shapely.get_coordinates(points).round(), axis=0)
    return "".join(f"M{x:.0f} {y:.0f}{outline}" for x, y in pixels.tolist())


def _round_below(value: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= value)


def _ticks(start: float, end: float, scale: float, offset: float) -> Iterator[Mark]:
    step = _round_below(150 / abs(scale))
    low, high = sorted((pixel - offset) / scale for pixel in (start + 28, end - 28))
    for number in range(math.ceil(low / step), math.floor(high / step) + 1):
        yield Mark(number * step * scale + offset, f"{number * step:.0f}")


def _scales(per_metre: float, longest: float) -> Iterator[Mark]:
    """A metric bar and a US one."""
    for (small, size), (large, ratio) in (
        (("m", 1.0), ("km", 1000)),
        (("ft", METRES_PER_FOOT), ("mi", 5280)),
    ):
        room = longest / per_metre / size
        unit, factor = (large, ratio) if room >= ratio else (small, 1)
        length = _round_below(room / factor)
        yield Mark(length * factor * size * per_metre, f"{length:,.0f} {unit}")
