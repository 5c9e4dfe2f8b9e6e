"""A source as CALPUFF holds it, in its control file or in an external one."""

from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from emisfact.common.messages import bad_input
from emisfact.core.deck import ModelSource
from emisfact.models.calpuff.geometry.projection import Map

_STACK = ("", "", "height", "elevation", "diameter", "velocity", "temperature", "")
# The values of X, before the rates, by their names in `Source`.
_VALUES = {
    "POINT": _STACK,
    "FLARE": _STACK,
    "AREA": ("height", "elevation", "sigma_z"),
    "LINE": ("", "", "", "", "height", "elevation"),
    "VOLUME": ("", "", "height", "elevation", "sigma_y", "sigma_z"),
    "ROAD": ("height", "sigma_z", "sigma_y"),
}
# The last three are for the PRIME method (MBDW = 2) alone.
BUILDING_LISTS = ("HEIGHT", "WIDTH", "LENGTH", "XBADJ", "YBADJ")
DIRECTIONS = 36
_MOMENTUM_WITHIN = 0.01


class Outflow(NamedTuple):
    """What a point has besides X. `buildings` are lists of `BUILDING_LISTS`, if it has downwash."""

    sigmas: tuple[float, float] = (0.0, 0.0)
    platform: float = 0.0
    buildings: tuple[tuple[float, ...], ...] = ()


PLAIN_OUTFLOW = Outflow()


@dataclass(slots=True)
class CalpuffSource(ModelSource):
    """`parameters` are in the order of X, wherever they came from. `location` is x, y, ... in km.

    `elevations` are those of a road's points, and `map` is that of its run. `file` names the
    external file that holds it, if any. There an area may rise, and have its rates `per_area`.
    """

    outflow: Outflow = PLAIN_OUTFLOW
    elevations: tuple[float, ...] = ()
    file: str = ""
    per_area: bool = False
    is_buoyant: bool = False
    map: Map | None = None

    @property
    def key(self) -> tuple[str, str]:
        """Two types may use one name."""
        return self.type, self.id

    def place(self, kilometres: tuple[float, ...]) -> None:
        self.location = kilometres
        metres = [value * 1000 for value in kilometres]
        self.points = tuple(zip(metres[::2], metres[1::2], strict=True))

    def set_parameters(self, values: tuple[float, ...]) -> None:
        """Those of a point, volume or buoyant line begin with its position."""
        self.parameters = values
        if self.type == "LINE":
            self.shape = "line"
            self.place(values[:4])
        elif self.type not in ("AREA", "ROAD"):
            self.place(values[:2])

    def set_momentum(self, factor: float, where: str) -> None:
        """CALPUFF cannot tell a cap from a horizontal outlet: neither has momentum rise."""
        if not min(abs(factor), abs(factor - 1)) < _MOMENTUM_WITHIN:
            raise bad_input(
                f"The momentum factor of {self.id} is {factor:g}.", "Use 1, or 0 for a cap.", where
            )
        self.outlet = "vertical" if factor > 0.5 else "capped"


def own(source: ModelSource) -> CalpuffSource:
    """A source that this package has read or planned, back from code that serves every model."""
    assert isinstance(source, CalpuffSource)
    return source


def release(source: CalpuffSource) -> dict[str, float]:
    named = zip(_VALUES.get(source.type, ()), source.parameters, strict=False)
    values = {name: value for name, value in named if name}
    if source.elevations:
        values["elevation"] = fmean(source.elevations)
    return values
