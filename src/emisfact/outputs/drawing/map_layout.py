"""What the report's maps and the plotted ones share: their legend, labels and receptors.

Lengths on the page are in pixels or points. This does not import matplotlib.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from emisfact.common.arrays import Floats, Ints
from emisfact.common.output_table import printable
from emisfact.core.sources import Kind

KIND_NAMES: dict[Kind, str] = {
    "point": "Stack",
    "volume": "Volume",
    "area": "Area",
    "line": "Road or line",
}
# A map of more sources than this gets only a few labels.
CROWD = 1000
_FEW_LABELS, _ROOM_PER_LABEL = 12, 3500
_LONGEST_LABEL = 24
# Where a label is tried, the best first: directions from its source, at each of the distances.
_DIRECTIONS = (
    *((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)),
    *((2, -1), (-2, -1), (2, 1), (-2, 1), (1, -2), (-1, -2), (1, 2), (-1, 2)),
)
_DISTANCES = (6, 15, 27, 42, 60)
_SYMBOL_RADIUS = 4.5

# Returns a text's width and height.
TextSize = Callable[[str], tuple[float, float]]


class MapLabel(NamedTuple):
    """A source's name, centred on `x` and `y`. `leader` is the line to it, if they are apart."""

    text: str
    x: float
    y: float
    half_width: float
    half_height: float
    leader: tuple[float, ...]


class _LabelPlace(NamedTuple):
    """A place that a label might take, with its box and its leader as shapely geometries."""

    label: MapLabel
    box: Any
    leader: Any


def near_receptors(bounds: Floats, receptors: Floats) -> Floats:
    """Return the receptors that a map of sources within these `bounds` widens to hold.

    Those are the ones close to the site, and at least the nearest. The far ones would dwarf the
    sources, unless these are all in one place.
    """
    extent = (bounds[2:] - bounds[:2]).max()
    if not extent or not len(receptors):
        return receptors
    beyond = np.maximum(bounds[:2] - receptors, receptors - bounds[2:]).max(axis=1)
    return receptors[beyond <= max(extent / 2, 1.5 * beyond.min())]


def receptor_words(shown: int, count: int) -> str:
    """Return the legend's entry for receptors."""
    return f"Receptor ({count:,})" if shown == count else f"Receptor ({shown:,} of {count:,})"


def worth_labelling(rates: Floats, frame: Any) -> Ints:
    """Return the indices of as many sources as the frame has room to name, the largest first."""
    most = int(frame.area // _ROOM_PER_LABEL) if len(rates) <= CROWD else _FEW_LABELS
    return np.argsort(-rates, kind="stable")[:most]


def place_labels(
    wanted: Iterable[tuple[str, Any]],
    shapes: Any,
    frame: Any,
    reserved: Sequence[Any],
    size_of: TextSize,
) -> list[MapLabel]:
    """Give each (name, shape) in turn the nearest free place, or no label if there is none.

    `shapes` are all that are drawn, and a label covers another source only as a last resort. It
    never covers a `reserved` box, a symbol, another label or its leader.
    """
    drawn = shapely.STRtree(shapes)
    symbols = shapely.STRtree(shapes[shapely.get_dimensions(shapes) == 0])
    labels: list[MapLabel] = []
    boxes = list(reserved)
    leaders: list[Any] = []
    for name, shape in wanted:
        text = shortened(" ".join(printable(name).split()), _LONGEST_LABEL)
        places = list(_label_places(text, shape, frame, size_of))
        place_boxes, place_leaders = np.array([(place.box, place.leader) for place in places]).T
        is_free = shapely.contains(frame, place_boxes)
        is_free &= ~shapely.intersects(place_boxes[:, np.newaxis], boxes + leaders).any(axis=1)
        is_free &= ~shapely.intersects(place_leaders[:, np.newaxis], boxes).any(axis=1)
        is_free[symbols.query(place_boxes, "dwithin", _SYMBOL_RADIUS)[0]] = False
        anchor = _anchor(shape, frame)
        if shapely.equals_exact(shapes, shape, 1).sum() > 1:  # Other sources here need the spot.
            is_free &= ~shapely.intersects(place_boxes, anchor)
        # A label inside another area would be read as that area's name.
        near, other = drawn.query(shapely.centroid(place_boxes), "within")
        is_free[near[~shapely.intersects(shapes[other], anchor)]] = False
        covers = np.zeros(len(places), bool)
        near, other = drawn.query(place_boxes, "intersects")
        covers[near[shapes[other] != shape]] = True
        covers |= shapely.intersects(place_boxes, shape) & ~shapely.within(place_boxes, shape)
        if is_free.any():
            best = places[int(np.argmax(is_free.astype(int) * (2 - covers)))]
            labels.append(best.label)
            boxes.append(best.box)
            leaders.append(best.leader)
    return labels


def _label_places(text: str, shape: Any, frame: Any, size_of: TextSize) -> Iterator[_LabelPlace]:
    """Yield the places for a label, the best first: inside its shape, and then ever further off."""
    half_width, half_height = np.array(size_of(text)) / 2 + 1
    dimension = shapely.get_dimensions(shape)
    anchor = _anchor(shape, frame)

    def place(x: float, y: float, leader: tuple[float, ...] = ()) -> _LabelPlace:
        box = shapely.box(x - half_width, y - half_height, x + half_width, y + half_height)
        line = shapely.linestrings([leader[:2], leader[2:]]) if leader else None
        return _LabelPlace(MapLabel(text, x, y, half_width, half_height, leader), box, line)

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
    """Return a point of the shape, in the part of it that the frame shows."""
    if not frame.contains(shape):
        visible = shapely.intersection(shapely.make_valid(shape), frame)
        shape = shape if visible.is_empty else visible
    if shape.geom_type.endswith("LineString"):
        return shape.interpolate(0.5, normalized=True)
    return shapely.point_on_surface(shape)


def shortened(text: str, longest: int) -> str:
    """Return a label of at most `longest` characters, with "…" in place of its middle."""
    if len(text) <= longest:
        return text
    ending = longest // 3
    return f"{text[: longest - ending - 1]}…{text[-ending:]}"
