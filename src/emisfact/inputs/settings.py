"""The settings of a project. An unknown setting is an error, since it would do nothing."""

import re
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from emisfact.core.calendar import parse_years
from emisfact.core.schemes import FitMode
from emisfact.core.sources import RoadStyle
from emisfact.core.units import convert, grams_per_year

T = TypeVar("T")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | range) else [value]


def _years(value: Any) -> list[Any]:
    return [
        year
        for item in _listed(value)
        for year in (parse_years(item) if isinstance(item, str) else [item])
    ]


def _measure(unit: str) -> BeforeValidator:
    """A number in SI, or text with a unit such as "30 ft"."""

    def parse(value: Any) -> Any:
        if isinstance(value, str) and (
            match := re.fullmatch(r"([-+]?\d*\.?\d+) ?([^\d.,].*)", value)
        ):
            return convert(float(match[1]), match[2], unit)
        return str(value) if isinstance(value, bool) else value

    return BeforeValidator(parse)


def _mass_rate(unit: Any) -> Any:
    if isinstance(unit, str):
        grams_per_year(unit)
    return unit


def _source_files(value: Any) -> list[Any]:
    return [{"file": item} if isinstance(item, str) else item for item in _listed(value)]


Many = Annotated[list[T], BeforeValidator(_listed)]
Lower = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
SchemeName = Annotated[str, BeforeValidator(lambda value: str(value).upper().replace(" ", ""))]
Length = Annotated[float, _measure("m"), Field(ge=0, le=1e6)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class SourceFile(Section):
    file: str
    crs: str | int | None = None
    group: str | None = None


class Inputs(Section):
    inventory: Many[str] = []
    unit: Annotated[str | None, BeforeValidator(_mass_rate)] = None
    apportionment: Many[str] = []
    activity: Many[str] = []
    sources: Annotated[list[SourceFile], BeforeValidator(_source_files)] = []
    sources_crs: str | int | None = None
    profiles: Many[str] = []
    monthly_weights: Annotated[Literal["share", "rate"] | None, Lower] = None
    scenarios: str | None = None
    catalog: Many[str] = []
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class Calculators(Section):
    engines: Many[str] = []
    vehicles: Many[str] = []
    commuters: Many[str] = []
    locomotives: Many[str] = []
    construction_dust: Many[str] = []
    tilling: Many[str] = []
    livestock: Many[str] = []
    brine: Many[str] = []
    other: Many[str] = []


class Derived(Section):
    """A pollutant as a ratio of another; `ratio` is a number or names a catalog entry."""

    pollutant: str
    of: str
    ratio: Annotated[float, Field(ge=0)] | str
    emitters: Many[str] = ["*"]


class Group(Section):
    """Values for the sources of one group that do not give their own."""

    ids: Many[str] = []
    type: Annotated[Literal["point", "volume", "area", "line"] | None, Lower] = None
    allocate: Annotated[Literal["area", "equal", "rate"], Lower] = "area"
    road: Annotated[RoadStyle | None, Lower] = None
    elevation: Annotated[float, _measure("m"), Field(ge=-1e6, le=1e6)] | None = None
    height: Length | None = None
    temperature: Annotated[float, _measure("K"), Field(ge=0, le=1e6)] | None = None
    velocity: Annotated[float, _measure("m/s"), Field(ge=0, le=1e6)] | None = None
    diameter: Length | None = None
    sigma_y: Length | None = None
    sigma_z: Length | None = None
    width: Length | None = None
    vehicle_height: Length | None = None


class Aermod(Section):
    scheme: SchemeName = "AUTO"
    fit: Annotated[FitMode, Lower] = "mass"
    deck: str | None = None
    roads: Annotated[RoadStyle, Lower] = "line"
    keep_ids: bool = False


class CalpuffGrid(Section):
    xorigkm: float
    yorigkm: float
    dgridkm: Annotated[float, Field(ge=0.001)]


class Calpuff(Section):
    scheme: SchemeName = "AUTO"
    fit: Annotated[FitMode, Lower] = "mass"
    species: Many[str] = []
    rename: dict[str, str] = {}
    deck: str | None = None
    simplify: Length | None = None
    grid: CalpuffGrid | None = None


class Settings(Section):
    name: str = "Project"
    crs: str | int | None = None
    years: Annotated[list[int], BeforeValidator(_years)] = []
    surface_file: str | None = None
    timezone: str | None = None
    holidays: Many[Any] = []
    inputs: Inputs = Field(default_factory=Inputs)
    calculators: Calculators = Field(default_factory=Calculators)
    derived: Many[Derived] = []
    warming_potentials: dict[str, Annotated[float, Field(ge=0)]] = {}
    groups: dict[str, Group] = {}
    aermod: Aermod = Field(default_factory=Aermod)
    calpuff: Calpuff = Field(default_factory=Calpuff)
