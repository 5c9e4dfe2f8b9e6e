"""The sections [groups.NAME] of project.toml, with lengths, speeds and temperatures read as SI."""

from typing import Annotated, Literal

from pydantic import Field

from emisfact.common.setting_types import Length, Lower, Many, Section, measure
from emisfact.core.sources import Outlet, RoadStyle


class Group(Section):
    """Values for the sources of one group that do not give their own."""

    ids: Many[str] = []
    type: Annotated[Literal["point", "volume", "area", "line"] | None, Lower] = None
    allocate: Annotated[Literal["area", "equal", "rate"], Lower] = "area"
    road: Annotated[RoadStyle | None, Lower] = None
    elevation: Annotated[float, measure("m"), Field(ge=-1e6, le=1e6)] | None = None
    height: Length | None = None
    temperature: Annotated[float, measure("K"), Field(ge=0, le=1e6)] | None = None
    velocity: Annotated[float, measure("m/s"), Field(ge=0, le=1e6)] | None = None
    flow: Annotated[float, measure("m3/s"), Field(ge=0, le=1e6)] | None = None
    outlet: Annotated[Outlet | None, Lower] = None
    diameter: Length | None = None
    sigma_y: Length | None = None
    sigma_z: Length | None = None
    width: Length | None = None
    vehicle_height: Length | None = None
    plume_margin: Length | None = None
    x_length: Length | None = None
    y_length: Length | None = None
    angle: float | None = None
    anchor: Annotated[Literal["corner", "centre", "center"] | None, Lower] = None
    radius: Length | None = None
    side: Length | None = None
    vertical_size: Length | None = None
    building_height: Length | None = None
    mounting: Annotated[Literal["surface", "building", "elevated"] | None, Lower] = None
    county: str | None = None
    scc: str | None = None
