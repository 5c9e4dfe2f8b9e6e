"""AERMOD's source types: the values on their cards, and the outline and size that those give.

`ModelSource.location` and `.parameters` hold the values just as the cards do, so that a source can
be written back unchanged. `location_of` and `parameters_of` give them their names. Lengths are in
metres, and angles in degrees clockwise.
"""

import math
from typing import NamedTuple

from emisfact.common.arrays import Points
from emisfact.common.messages import bad_input
from emisfact.core.deck import ModelSource
from emisfact.core.sources import Circle, Outlet, Rectangle
from emisfact.models.rings import polygon_area

OUTLETS: dict[str, Outlet] = {"POINTCAP": "capped", "POINTHOR": "horizontal"}
STACK_TYPES = {"vertical": "POINT"} | {outlet: name for name, outlet in OUTLETS.items()}
# The parameters of a stack that an hourly record gives after its rate, in this order.
EXHAUST_NAMES = ("temperature", "velocity")
# The parameters that `Source` has too. The others only shape a source.
_RELEASE_NAMES = frozenset(("height", *EXHAUST_NAMES, "diameter", "sigma_y", "sigma_z", "width"))
_DEFAULT_CIRCLE_VERTICES = 20
SMALLEST_POLYGON_M2 = 1e-4


class PointLocation(NamedTuple):
    """The LOCATION of a point or a volume, or of an area's corner or centre."""

    x: float
    y: float
    elevation: float


class LineLocation(NamedTuple):
    x: float
    y: float
    end_x: float
    end_y: float
    elevation: float


class RlinextLocation(NamedTuple):
    """An RLINEXT has a release height at each end, in place of one on SRCPARAM."""

    x: float
    y: float
    height: float
    end_x: float
    end_y: float
    end_height: float
    elevation: float


class StackParameters(NamedTuple):
    """`temperature` is in K, and `velocity` in m/s."""

    height: float
    temperature: float
    velocity: float
    diameter: float


class SidewashParameters(NamedTuple):
    height: float
    building_width: float
    building_length: float
    building_height: float
    building_angle: float


class VolumeParameters(NamedTuple):
    height: float
    sigma_y: float
    sigma_z: float


class AreaParameters(NamedTuple):
    height: float
    x_length: float
    y_length: float
    angle: float = 0.0
    sigma_z: float = 0.0


class CircleParameters(NamedTuple):
    height: float
    radius: float
    vertices: float = _DEFAULT_CIRCLE_VERTICES
    sigma_z: float = 0.0


class PolygonParameters(NamedTuple):
    height: float
    vertices: float
    sigma_z: float = 0.0


class PitParameters(NamedTuple):
    """`volume` is that of the pit, in m³."""

    height: float
    x_length: float
    y_length: float
    volume: float
    angle: float = 0.0


class LineParameters(NamedTuple):
    height: float
    width: float
    sigma_z: float = 0.0


class RlinextParameters(NamedTuple):
    offset: float
    width: float
    sigma_z: float


class BuoyantLineParameters(NamedTuple):
    height: float


Location = PointLocation | LineLocation | RlinextLocation
Parameters = (
    StackParameters
    | SidewashParameters
    | VolumeParameters
    | AreaParameters
    | CircleParameters
    | PolygonParameters
    | PitParameters
    | LineParameters
    | RlinextParameters
    | BuoyantLineParameters
)


class SourceType(NamedTuple):
    """What the cards of one type of source hold.

    `parameters` follow the rate on SRCPARAM. The first `required` must be given, and those named
    in `unsigned` may not be negative. `hourly_counts` are the numbers of values that may follow
    the id in an hourly record. `legend` describes SRCPARAM in messages and comments.
    """

    location: type[Location]
    parameters: type[Parameters]
    required: int
    unsigned: tuple[str, ...]
    hourly_counts: tuple[int, ...]
    legend: str

    @property
    def coordinate_count(self) -> int:
        """The number of values before the elevation on LOCATION."""
        return len(self.location._fields) - 1

    def allows_parameters(self, count: int) -> bool:
        return self.required <= count <= len(self.parameters._fields)


_STACK = SourceType(
    PointLocation,
    StackParameters,
    required=4,
    unsigned=("height", "diameter"),
    hourly_counts=(3,),
    legend="g/s, height m, temperature K, velocity m/s, diameter m",
)
_LINE = SourceType(
    LineLocation,
    LineParameters,
    required=2,
    unsigned=("height", "width", "sigma_z"),
    hourly_counts=(1, 3),
    legend="g/s/m2, height m, width m, sigma z m",
)
SOURCE_TYPES = {
    "POINT": _STACK,
    "POINTCAP": _STACK,
    "POINTHOR": _STACK,
    "SWPOINT": SourceType(
        PointLocation,
        SidewashParameters,
        required=5,
        unsigned=("height",),
        hourly_counts=(),
        legend="g/s, height m, building dimensions",
    ),
    "VOLUME": SourceType(
        PointLocation,
        VolumeParameters,
        required=3,
        unsigned=("height", "sigma_y", "sigma_z"),
        hourly_counts=(1, 4),
        legend="g/s, height m, sigma y m, sigma z m",
    ),
    "AREA": SourceType(
        PointLocation,
        AreaParameters,
        required=2,
        unsigned=("height", "x_length", "y_length", "sigma_z"),
        hourly_counts=(1, 3),
        legend="g/s/m2, height m, sides m, angle, sigma z m",
    ),
    "AREACIRC": SourceType(
        PointLocation,
        CircleParameters,
        required=2,
        unsigned=("height", "radius", "sigma_z"),
        hourly_counts=(1, 3),
        legend="g/s/m2, height m, radius m, vertices, sigma z m",
    ),
    "AREAPOLY": SourceType(
        PointLocation,
        PolygonParameters,
        required=2,
        unsigned=("height", "sigma_z"),
        hourly_counts=(1, 3),
        legend="g/s/m2, height m, vertices, sigma z m",
    ),
    "OPENPIT": SourceType(
        PointLocation,
        PitParameters,
        required=4,
        unsigned=("height", "x_length", "y_length", "volume"),
        hourly_counts=(1,),
        legend="g/s/m2, height m, sides m, volume m3, angle",
    ),
    "LINE": _LINE,
    "RLINE": _LINE._replace(unsigned=("width", "sigma_z")),
    "RLINEXT": SourceType(
        RlinextLocation,
        RlinextParameters,
        required=3,
        unsigned=("width", "sigma_z"),
        hourly_counts=(1, 3),
        legend="g/s/m, offset m, width m, sigma z m",
    ),
    "BUOYLINE": SourceType(
        LineLocation,
        BuoyantLineParameters,
        required=1,
        unsigned=("height",),
        hourly_counts=(2,),
        legend="g/s, height m",
    ),
}
# For each type, where its release parameters stand among the values that follow the rate.
_RELEASE_PLACES = {
    type_name: {
        name: at for at, name in enumerate(kind.parameters._fields) if name in _RELEASE_NAMES
    }
    for type_name, kind in SOURCE_TYPES.items()
}


def location_of(source: ModelSource) -> Location:
    """Return by name the values of a source whose LOCATION card has been accepted."""
    return SOURCE_TYPES[source.type].location(*source.location)


def parameters_of(source: ModelSource) -> Parameters:
    """Return by name the values of an accepted SRCPARAM card, with AERMOD's defaults."""
    values = source.parameters
    if source.type == "AREA" and len(values) == 2:
        height, side = values
        return AreaParameters(height, x_length=side, y_length=side)
    return SOURCE_TYPES[source.type].parameters(*values)


def is_stack(source: ModelSource) -> bool:
    return source.type.startswith("POINT")


def fixed_exhaust(stack: ModelSource) -> dict[str, float]:
    """Return the temperature in K and the velocity in m/s on a stack's SRCPARAM, if it has one."""
    values = zip(StackParameters._fields, stack.parameters, strict=False)
    return {name: value for name, value in values if name in EXHAUST_NAMES}


def release(source: ModelSource) -> dict[str, float]:
    """Return the release parameters by their names in `Source`, with 0 for any not given."""
    given, places = source.parameters, _RELEASE_PLACES.get(source.type, {"height": 0})
    values = {name: given[at] if at < len(given) else 0.0 for name, at in places.items()}
    if source.type == "RLINEXT":
        location = RlinextLocation(*source.location)
        values["height"] = (location.height + location.end_height) / 2
    values["elevation"] = source.location[-1]
    return values


def parameter_fault(source: ModelSource, rate: float) -> str:
    """Return what AERMOD refuses on a source's SRCPARAM card, in words, or "" if nothing."""
    given = parameters_of(source)
    unsigned = SOURCE_TYPES[source.type].unsigned
    if min(given) < 0 and any(getattr(given, name) < 0 for name in unsigned):
        return "a negative height or dimension (E209)"
    match given:
        case StackParameters() if 0 < given.temperature < 200:
            return "a temperature between 0 and 200 K (E320)"
        case CircleParameters() if given.radius <= 0.5:
            return "a radius of 0.5 m or less (E203)"
        case CircleParameters() if given.vertices < 2.5:
            return "fewer than three vertices (E380)"
        case PitParameters() if not given.volume:
            return "no volume (E209)"
        case PitParameters() if given.height * given.x_length * given.y_length > given.volume:
            return "a release height above the pit's mean depth (E322)"
        case LineParameters() if source.type == "LINE":
            return "a width below 1 m (E320)" if given.width < 1 else ""
        case LineParameters() | RlinextParameters():
            if rate < 0 and (source.type == "RLINEXT" or given.width):
                return "a negative rate, which its type does not allow (E209)"
            if given.sigma_z > 42:
                return "a sigma z above 42 m (E320)"
    return ""


def vertex_count(source: ModelSource) -> int:
    """Return how many corners AERMOD gives a source: none until its SRCPARAM card is read."""
    if not source.parameters or source.type not in SOURCE_TYPES:
        return 0
    given = parameters_of(source)
    if isinstance(given, PolygonParameters | CircleParameters):
        return _stated_vertices(given)
    return 4 if source.type in ("AREA", "LINE") else 0


def _stated_vertices(given: PolygonParameters | CircleParameters) -> int:
    """Return the number of vertices on SRCPARAM, rounded as AERMOD does."""
    return int(given.vertices + 0.5)


def line_ends(location: Location) -> Points:
    """Return the two ends of a line, or nothing for any other source."""
    if isinstance(location, PointLocation):
        return ()
    return (location.x, location.y), (location.end_x, location.end_y)


def measure(source: ModelSource, vertices: list[float]) -> None:
    """Set the shape, points and size of a source whose cards have all been read.

    The size turns the rate on SRCPARAM into g/s: an area in m², a length in m, or 1.
    """
    at, given = location_of(source), parameters_of(source)
    is_negative = False
    match given:
        case PolygonParameters():
            source.shape, source.points = "area", _polygon(source, at, given, vertices)
            source.size = polygon_area(source.points)
            if source.size < SMALLEST_POLYGON_M2:
                raise bad_input(
                    f"{source.id} encloses no area.",
                    "Correct its vertices.",
                    code="aermod-empty-polygon",
                    about=source.id,
                )
        case StackParameters() | VolumeParameters() | SidewashParameters():
            source.points = ((at.x, at.y),)
        case AreaParameters() | PitParameters():
            rectangle = Rectangle(at.x, at.y, given.x_length, given.y_length, given.angle)
            source.shape, source.points, source.size = "area", rectangle.points, rectangle.area
            is_negative = given.x_length < 0
        case CircleParameters():
            circle = Circle(at.x, at.y, given.radius, min(max(vertex_count(source), 3), 1000))
            source.shape, source.points, source.size = "area", circle.points, circle.area
            is_negative = given.radius < 0
        case LineParameters():
            source.shape, source.points, source.has_width = "line", line_ends(at), True
            source.size = math.dist(*source.points) * given.width
        case RlinextParameters():
            source.shape, source.points = "line", line_ends(at)
            source.size = math.dist(*source.points)
        case BuoyantLineParameters():
            source.shape, source.points = "line", line_ends(at)
    if is_negative or source.size < 0:
        raise bad_input(
            f"{source.id} has a negative dimension.",
            "Correct its SRCPARAM card.",
            code="aermod-negative-dimension",
            about=source.id,
        )


def _polygon(
    source: ModelSource, at: Location, given: PolygonParameters, vertices: list[float]
) -> Points:
    """Return an AREAPOLY's corners, from the x and y of each in turn. The ring may be closed."""
    stated = _stated_vertices(given)
    points = tuple(zip(vertices[::2], vertices[1::2], strict=False))
    if stated < 3 or len(points) not in (stated, stated + 1):
        raise bad_input(
            f"{source.id} states {stated} vertices, and AREAVERT gives {len(points)}.",
            "Make them agree; a polygon needs at least three.",
            code="aermod-vertex-count",
            about=source.id,
        )
    if points[0] != (at.x, at.y):
        raise bad_input(
            f"The first vertex of {source.id} is not its LOCATION.",
            "Write both with exactly the same digits.",
            code="aermod-first-vertex",
            about=source.id,
        )
    return points[:stated]
