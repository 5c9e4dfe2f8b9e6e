"""The project's sources, and how a group's mass is shared among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Points
from emisfact.common.messages import Fix, bad_input, join_names
from emisfact.core.deck import ModelSource

CIRCLE_SIDES = 20  # AERMOD's default
# A temperature between these, in K, may be how a table or a model states ambient air.
ROOM_TEMPERATURES = (280, 305)


class Rectangle(NamedTuple):
    """Its sides run east and north from its corner, before it is turned clockwise about that."""

    x: float
    y: float
    x_length: float
    y_length: float
    degrees: float = 0.0

    @property
    def area(self) -> float:
        return self.x_length * self.y_length

    @property
    def points(self) -> Points:
        cos, sin = math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))
        east, north = self.x_length, self.y_length
        corners = ((0.0, 0.0), (0.0, north), (east, north), (east, 0.0))
        return tuple((self.x + a * cos + b * sin, self.y - a * sin + b * cos) for a, b in corners)

    def centred(self) -> "Rectangle":
        """Return it moved so that its middle is where its corner is now."""
        far_x, far_y = self.points[2]
        return self._replace(x=self.x - (far_x - self.x) / 2, y=self.y - (far_y - self.y) / 2)


class Circle(NamedTuple):
    """Its points are those of a regular polygon of the same area."""

    x: float
    y: float
    radius: float
    sides: int = CIRCLE_SIDES

    @property
    def area(self) -> float:
        return math.pi * self.radius**2

    @property
    def points(self) -> Points:
        step = 2 * math.pi / self.sides
        reach = self.radius * math.sqrt(step / math.sin(step))
        angles = (n * step for n in range(self.sides))
        return tuple((self.x + reach * math.sin(a), self.y + reach * math.cos(a)) for a in angles)


Kind = Literal["point", "volume", "area", "line"]
RoadStyle = Literal["line", "rline", "volume"]

Outlet = Literal["vertical", "capped", "horizontal"]

# A plume of width W has an initial sigma of W / 2.15: its edge is at 10% of the peak.
WIDTH_PER_SIGMA = 2.15


@dataclass(slots=True)
class Source:
    """A source in the project's CRS, in metres, seconds and kelvin.

    `area` is S: length × width for a line, NaN for a point or volume. `original` is set where
    the source came from the input of `original_model`, which then gets it back with its own type.
    `outline` is set for an area that was given by its dimensions; `geometry` is its polygon.
    `scenario` is set if it is so in that one alone.
    """

    id: str
    group: str
    kind: Kind
    geometry: Any
    area: float = math.nan
    elevation: float = 0.0
    height: float = 0.0
    temperature: float = 0.0
    velocity: float = 0.0
    diameter: float = 0.0
    sigma_y: float = 0.0
    sigma_z: float = 0.0
    width: float = 0.0
    weight: float | None = None
    road: RoadStyle | None = None
    outlet: Outlet = "vertical"
    outline: Rectangle | Circle | None = None
    county: str = ""
    scc: str = ""
    original: ModelSource | None = None
    original_model: str = ""
    where: str = ""
    scenario: str = ""
    description: str = ""

    def as_read_from(self, model: str) -> ModelSource | None:
        return self.original if self.original_model == model else None


def group_shares(members: Sequence[Source]) -> Floats:
    """Return β of each source in one group: by weight if given, else by area, else equal."""
    first = members[0]
    unweighted = [source for source in members if source.weight is None]
    if len(unweighted) == len(members):
        amounts = np.array([source.area for source in members])
        if np.isnan(amounts).all():
            amounts = np.ones(len(members))
        elif np.isnan(amounts).any():
            raise bad_input(
                f"Group '{first.group}' mixes points or volumes with areas or lines, "
                "so its mass cannot be shared by area.",
                'Give each source a weight, set allocate = "equal" under '
                f'[groups."{first.group}"], '
                "or split the group.",
                first.where,
                code="mixed-kinds-in-group",
                fix=equal_shares(first.group),
            )
    elif unweighted:
        raise bad_input(
            f"In group '{first.group}' some sources have a weight but "
            f"{join_names([source.id for source in unweighted])} has none.",
            "Give all of them a weight, or none.",
            unweighted[0].where,
            code="missing-source-weight",
        )
    else:
        amounts = np.array([source.weight for source in members], float)
    if not amounts.sum() > 0:
        raise bad_input(
            f"Every source of group '{first.group}' has a weight of 0.",
            "Give at least one of them a weight above 0.",
            first.where,
            code="zero-source-weights",
        )
    return np.asarray(amounts / amounts.sum())


def equal_shares(group: str) -> Fix:
    """Return the question of whether a group's sources share its mass equally."""
    question = f"Do the sources of '{group}' share its mass equally?"
    otherwise = "give each a weight, or a group of its own"
    return Fix.confirm(f"groups.{group}", question, {"allocate": "equal"}, otherwise)
