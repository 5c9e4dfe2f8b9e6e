"""A source as CALPUFF holds it, in its control file or in an external file.

The classes of parameters have their fields in the order of the control file's list X, in which the
rates follow them. Coordinates are in km, other lengths in m, speeds in m/s and temperatures in K.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from emisfact.common.arrays import Floats, Points
from emisfact.common.messages import bad_input
from emisfact.core.deck import ModelSource
from emisfact.models.calpuff.geometry.projection import MapProjection

# A point's building dimensions. The last three are only for the PRIME method (MBDW = 2).
BUILDING_LISTS = ("HEIGHT", "WIDTH", "LENGTH", "XBADJ", "YBADJ")
DIRECTIONS = 36
# The most bytes that the model holds of a source's name, and of a species'.
NAME_WIDTH, SPECIES_WIDTH = 16, 12
_MOMENTUM_TOLERANCE = 0.01
# The parameters that the project's `Source` has too, under the same names.
_RELEASE_NAMES = {
    "height",
    "elevation",
    "diameter",
    "velocity",
    "temperature",
    "sigma_y",
    "sigma_z",
}


class CalpuffStackParameters(NamedTuple):
    """A point or a flare. `downwash` is 0 for none, 1 for buildings and 2 for a platform."""

    x: float
    y: float
    height: float
    elevation: float
    diameter: float
    velocity: float
    temperature: float
    downwash: float


class CalpuffAreaParameters(NamedTuple):
    height: float
    elevation: float
    sigma_z: float


class CalpuffLineParameters(NamedTuple):
    """A buoyant line, from (x1, y1) to (x2, y2)."""

    x1: float
    y1: float
    x2: float
    y2: float
    height: float
    elevation: float


class CalpuffVolumeParameters(NamedTuple):
    x: float
    y: float
    height: float
    elevation: float
    sigma_y: float
    sigma_z: float


class CalpuffRoadParameters(NamedTuple):
    height: float
    sigma_z: float
    sigma_y: float


CalpuffParameters = (
    CalpuffStackParameters
    | CalpuffAreaParameters
    | CalpuffLineParameters
    | CalpuffVolumeParameters
    | CalpuffRoadParameters
)
PARAMETERS_BY_TYPE: dict[str, type[CalpuffParameters]] = {
    "POINT": CalpuffStackParameters,
    "FLARE": CalpuffStackParameters,
    "AREA": CalpuffAreaParameters,
    "LINE": CalpuffLineParameters,
    "VOLUME": CalpuffVolumeParameters,
    "ROAD": CalpuffRoadParameters,
}


class StackDetails(NamedTuple):
    """What a point has besides X, in metres: initial sigma y and z, and its downwash.

    `platform` is the height of a platform. `buildings` has the first two, or all five, of the
    `BUILDING_LISTS`, and is empty for a point without downwash.
    """

    sigmas: tuple[float, float] = (0.0, 0.0)
    platform: float = 0.0
    buildings: tuple[tuple[float, ...], ...] = ()


_NO_DETAILS = StackDetails()


@dataclass(slots=True)
class CalpuffSource(ModelSource):
    """A model source with what only CALPUFF knows of it.

    `parameters` is one of the classes above, or empty if they could not be read. `location` is
    x, y, x, y, ... in km. `elevations` are those of a road's points, and `map` is the projection
    of its run. `file` names the external file that holds it, if any. Only there can an area be
    buoyant, or choose between rates in g/s and `per_area`, in g/m2/s.
    """

    stack_details: StackDetails = _NO_DETAILS
    elevations: tuple[float, ...] = ()
    file: str = ""
    per_area: bool = False
    is_buoyant: bool = False
    map: MapProjection | None = None

    @property
    def key(self) -> tuple[str, str]:
        """The type and the id, since sources of two types may share a name."""
        return self.type, self.id

    @property
    def stack(self) -> CalpuffStackParameters:
        """The parameters of a point or flare that has been read without fault."""
        assert isinstance(self.parameters, CalpuffStackParameters)
        return self.parameters

    @property
    def has_downwash(self) -> bool:
        return isinstance(self.parameters, CalpuffStackParameters) and bool(
            self.parameters.downwash
        )

    def named_parameters(self) -> dict[str, float]:
        if isinstance(self.parameters, CalpuffParameters):
            return self.parameters._asdict()
        return {}

    def release_parameters(self) -> dict[str, float]:
        """Return the parameters that `Source` has too. A road gets its mean elevation."""
        named = self.named_parameters()
        release = {name: value for name, value in named.items() if name in _RELEASE_NAMES}
        if self.elevations:
            release["elevation"] = fmean(self.elevations)
        return release

    def place(self, kilometres: Sequence[float]) -> None:
        """Set `location` and `points` from x, y, x, y, ... in km."""
        self.location = tuple(kilometres)
        metres = [value * 1000 for value in kilometres]
        self.points = tuple(zip(metres[::2], metres[1::2], strict=True))

    def set_parameters(self, parameters: CalpuffParameters) -> None:
        """Set the parameters, and the position too if they include it."""
        self.parameters = parameters
        if isinstance(parameters, CalpuffLineParameters):
            self.shape = "line"
            self.place((parameters.x1, parameters.y1, parameters.x2, parameters.y2))
        elif isinstance(parameters, CalpuffStackParameters | CalpuffVolumeParameters):
            self.place((parameters.x, parameters.y))

    def set_momentum(self, factor: float, where: str) -> None:
        """Set the outlet from the momentum flux factor, which must be 0 or 1.

        CALPUFF cannot tell a cap from a horizontal outlet: neither has momentum rise.
        """
        if not min(abs(factor), abs(factor - 1)) < _MOMENTUM_TOLERANCE:
            raise bad_input(
                f"The momentum factor of {self.id} is {factor:g}.",
                "Use 1, or 0 for a cap.",
                where,
                code="calpuff-bad-momentum-factor",
                about=self.key,
            )
        self.outlet = "vertical" if factor > 0.5 else "capped"


def area_places(kilometres: Floats) -> Iterator[tuple[tuple[float, ...], Points]]:
    """Yield the `location` and `points` of each area, from km on (area, corner, x or y)."""
    locations = zip(*kilometres.reshape(-1, 8).T.tolist(), strict=True)
    corners = (
        zip(xs, ys, strict=True) for xs, ys in (kilometres * 1000).transpose(1, 2, 0).tolist()
    )
    return zip(locations, zip(*corners, strict=True), strict=True)


def as_calpuff_source(source: ModelSource) -> CalpuffSource:
    """Narrow the type of a source that this package made and that shared code has handed back."""
    assert isinstance(source, CalpuffSource)
    return source
