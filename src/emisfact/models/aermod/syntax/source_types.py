"""Each source type's fields, its outline, and the size that turns its rate into g/s."""

import math
from itertools import chain, repeat
from typing import NamedTuple

from emisfact.common.arrays import Points
from emisfact.common.messages import bad_input
from emisfact.core.deck import ModelSource
from emisfact.core.sources import Circle, Outlet, Rectangle
from emisfact.models.rings import polygon_area


class SourceType(NamedTuple):
    """How many values precede the elevation, follow the rate, and follow an hourly record's id.

    `unsigned` holds the positions, after the rate, of the values that may not be negative.
    """

    coordinates: int
    parameters: range
    hourly: tuple[int, ...]
    unsigned: tuple[int, ...]
    legend: str


_STACK = SourceType(
    2, range(4, 5), (3,), (0, 3), "g/s, height m, temperature K, velocity m/s, diameter m"
)
_LINE = SourceType(4, range(2, 4), (1, 3), (0, 1, 2), "g/s/m2, height m, width m, sigma z m")
SOURCE_TYPES = {
    "POINT": _STACK,
    "POINTCAP": _STACK,
    "POINTHOR": _STACK,
    "SWPOINT": SourceType(2, range(5, 6), (), (0,), "g/s, height m, building dimensions"),
    "VOLUME": SourceType(2, range(3, 4), (1, 4), (0, 1, 2), "g/s, height m, sigma y m, sigma z m"),
    "AREA": SourceType(
        2, range(2, 6), (1, 3), (0, 1, 2, 4), "g/s/m2, height m, sides m, angle, sigma z m"
    ),
    "AREACIRC": SourceType(
        2, range(2, 5), (1, 3), (0, 1, 3), "g/s/m2, height m, radius m, vertices, sigma z m"
    ),
    "AREAPOLY": SourceType(2, range(2, 4), (1, 3), (0, 2), "g/s/m2, height m, vertices, sigma z m"),
    "OPENPIT": SourceType(
        2, range(4, 6), (1,), (0, 1, 2, 3), "g/s/m2, height m, sides m, volume m3, angle"
    ),
    "LINE": _LINE,
    "RLINE": _LINE._replace(unsigned=(1, 2)),
    "RLINEXT": SourceType(6, range(3, 4), (1, 3), (1, 2), "g/s/m, offset m, width m, sigma z m"),
    "BUOYLINE": SourceType(4, range(1, 2), (2,), (0,), "g/s, height m"),
}
OUTLETS: dict[str, Outlet] = {"POINTCAP": "capped", "POINTHOR": "horizontal"}
_STACK_VALUES = ("height", "temperature", "velocity", "diameter")
# What follows the rate on SRCPARAM. A value that only shapes the source has no name here.
_RELEASE_VALUES = {
    **dict.fromkeys(("POINT", "POINTCAP", "POINTHOR"), _STACK_VALUES),
    "VOLUME": ("height", "sigma_y", "sigma_z"),
    "AREA": ("height", "", "", "", "sigma_z"),
    "AREACIRC": ("height", "", "", "sigma_z"),
    "AREAPOLY": ("height", "", "sigma_z"),
    **dict.fromkeys(("LINE", "RLINE"), ("height", "width", "sigma_z")),
    "RLINEXT": ("", "width", "sigma_z"),
}
_DEFAULT_CIRCLE_VERTICES = 20
_SMALLEST_POLYGON = 1e-4


def release(source: ModelSource) -> dict[str, float]:
    names = _RELEASE_VALUES.get(source.type, ("height",))
    padded = chain(source.parameters, repeat(0.0))
    values = {name: value for name, value in zip(names, padded, strict=False) if name}
    if source.type == "RLINEXT":
        values["height"] = (source.location[2] + source.location[5]) / 2
    return values | {"elevation": source.location[-1]}


def parameter_fault(kind: str, rate: float, values: tuple[float, ...]) -> str:
    """What AERMOD refuses in the values that follow the rate on SRCPARAM, if anything."""
    if min(values) < 0 and any(values[n] < 0 for n in SOURCE_TYPES[kind].unsigned if values[n:]):
        return "a negative height or dimension (E209)"
    match kind:
        case "POINT" | "POINTCAP" | "POINTHOR" if 0 < values[1] < 200:
            return "a temperature between 0 and 200 K (E320)"
        case "AREACIRC" if values[1] <= 0.5:
            return "a radius of 0.5 m or less (E203)"
        case "AREACIRC" if values[2:] and values[2] < 2.5:
            return "fewer than three vertices (E380)"
        case "OPENPIT" if not values[3]:
            return "no volume (E209)"
        case "OPENPIT" if values[0] * values[1] * values[2] > values[3]:
            return "a release height above the pit's mean depth (E322)"
        case "LINE" if values[1] < 1:
            return "a width below 1 m (E320)"
        case "RLINE" | "RLINEXT" if rate < 0 and (kind == "RLINEXT" or values[1]):
            return "a negative rate, which its type does not allow (E209)"
        case "RLINE" | "RLINEXT" if sum(values[2:]) > 42:
            return "a sigma z above 42 m (E320)"
    return ""


def vertex_count(source: ModelSource) -> int:
    """How many corners AERMOD gives it, once its SRCPARAM card is read."""
    kind, values = source.type, source.parameters
    if kind == "AREAPOLY" and values:
        return int(values[1] + 0.5)
    if kind == "AREACIRC" and values:
        return int(values[2] + 0.5) if len(values) > 2 else _DEFAULT_CIRCLE_VERTICES
    return 4 if kind in ("AREA", "LINE") and values else 0


def measure(source: ModelSource, vertices: list[float]) -> None:
    """Set the shape, points and size of a source whose cards have all been read."""
    kind, at, values = source.type, source.location, source.parameters
    if kind == "AREAPOLY":
        source.shape, source.points = "area", _polygon(source, vertices)
        source.size = polygon_area(source.points)
        if source.size < _SMALLEST_POLYGON:
            raise bad_input(f"{source.id} encloses no area (E266).", "Correct its vertices.")
    elif kind in ("AREA", "OPENPIT"):
        width, length = values[1], values[2] if len(values) > 2 else values[1]
        angle = values[3:4] if kind == "AREA" else values[4:5]
        source.shape, source.size = "area", width * length
        source.points = Rectangle(at[0], at[1], width, length, sum(angle)).points
    elif kind == "AREACIRC":
        sides = vertex_count(source)
        source.shape, source.size = "area", math.pi * values[1] ** 2
        source.points = Circle(at[0], at[1], values[1], min(max(sides, 3), 1000)).points
    elif SOURCE_TYPES[kind].coordinates > 2:
        source.shape, source.points = "line", ((at[0], at[1]), (at[-3], at[-2]))
        if kind == "RLINEXT":
            source.points = ((at[0], at[1]), (at[3], at[4]))
        length, source.has_width = math.dist(*source.points), kind in ("LINE", "RLINE")
        source.size = {"BUOYLINE": 1.0, "RLINEXT": length}.get(kind, length * sum(values[1:2]))
    else:
        source.points = ((at[0], at[1]),)
    if source.size < 0 or (kind in ("AREA", "OPENPIT", "AREACIRC") and values[1] < 0):
        raise bad_input(
            f"{source.id} has a negative dimension (E209).", "Correct its SRCPARAM card."
        )


def _polygon(source: ModelSource, vertices: list[float]) -> Points:
    stated = vertex_count(source)
    points = tuple(zip(vertices[::2], vertices[1::2], strict=False))
    if stated < 3 or len(points) not in (stated, stated + 1):
        raise bad_input(
            f"{source.id} states {stated} vertices, and AREAVERT gives {len(points)} (E264, E265).",
            "Make them agree; a polygon needs at least three.",
        )
    if points[0] != source.location[:2]:
        raise bad_input(
            f"The first vertex of {source.id} is not its LOCATION (E262).",
            "Write both with exactly the same digits.",
        )
    return points[:stated]
