"""project.toml, validated. An unknown setting is an error, since it would otherwise do nothing."""

import datetime as dt
import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from emisfact.core.calendar import parse_years
from emisfact.core.errors import InputError, Problems, bad_input, closest, suggest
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


class SettingsFile:
    """The text of a project file, which can tell the line of a setting."""

    def __init__(self, name: str, text: str = "") -> None:
        # Text pasted from a web page or a mail brings spaces and line ends that TOML refuses.
        self.name, self.text = name, re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")

    def where(self, *keys: str | int) -> str:
        names = [key for key in keys if isinstance(key, str)]
        table: list[str] = []
        best, line_number = 0, 0
        for number, line in enumerate(self.text.splitlines(), 1):
            if heading := re.match(r"\s*\[+([^\]]+)\]", line):
                table = path = _dotted(heading[1])
            elif assignment := re.match(r"\s*([^=#]+?)\s*=", line):
                path = table + _dotted(assignment[1])
            else:
                continue
            if path == names[: len(path)] and len(path) > best:
                best, line_number = len(path), number
        line = f", line {line_number}" if line_number else ""
        return f"{self.name}{line}, setting '{'.'.join(names)}'"

    def parse(self, problems: Problems) -> Settings:
        try:
            values = tomllib.loads(self.text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise bad_input(
                f"The file is not valid TOML: {error}.",
                "Put text in straight double quotes, and write paths with / in place of \\.",
                self.name,
            ) from error
        return self.validate(values, problems)

    def validate(self, values: Mapping[str, Any], problems: Problems) -> Settings:
        """Unknown settings are recorded and left out, so that the tables are still checked."""
        try:
            return Settings.model_validate(values)
        except ValidationError as error:
            faults = error.errors()
        for fault in faults:
            keys = _setting_keys(fault["loc"], values, fault["type"])
            cause = fault.get("ctx", {}).get("error")
            if isinstance(cause, InputError):
                problems.absorb(cause, self.where(*keys))
            else:
                problems.error(self.where(*keys), *_explain(fault, keys))
        harmless = [fault["loc"] for fault in faults if _can_do_without(fault)]
        if len(harmless) < len(faults):
            problems.raise_errors()
        return Settings.model_validate(_without(values, harmless))


def _dotted(key: str) -> list[str]:
    return [a or b or c for a, b, c in re.findall(r"\"([^\"]*)\"|'([^']*)'|([^.\s]+)", key)]


def _setting_keys(location: Sequence[str | int], values: Any, kind: str) -> list[str]:
    """The keys of a fault, without the list positions and type names that pydantic adds."""
    keys = []
    for key in location:
        if isinstance(key, int):
            values = values[key] if isinstance(values, list) and key < len(values) else values
        elif isinstance(values, Mapping) and (key in values or kind == "missing"):
            keys.append(key)
            values = values.get(key)
    return keys


def _can_do_without(fault: Any) -> bool:
    location = fault["loc"]
    optional = fault["type"] == "extra_forbidden" or location[0] in ("aermod", "calpuff")
    return optional and len(location) <= 2 and fault["type"] != "missing"


def _without(values: Mapping[str, Any], locations: Sequence[tuple[Any, ...]]) -> dict[str, Any]:
    return {
        key: _without(value, [at[1:] for at in locations if at[0] == key and at[1:]])
        if isinstance(value, Mapping)
        else value
        for key, value in values.items()
        if (key,) not in locations
    }


def _explain(fault: Any, keys: Sequence[str]) -> tuple[str, str]:
    name, given = keys[-1], fault["input"]
    if fault["type"] == "missing":
        return f"'{name}' is missing.", "Add it."
    if fault["type"] == "extra_forbidden":
        siblings = _section(keys[:-1]).model_fields
        if name in Settings.model_fields and len(keys) > 1:
            return (
                f"'{name}' does not belong under [{keys[0]}].",
                "Move it above the first [section].",
            )
        if name in Inputs.model_fields and not closest(name, siblings, cutoff=0.8):
            return f"'{name}' does not belong here.", "Move it under [inputs]."
        return f"'{name}' is not a known setting.", suggest(name, siblings)
    shown = given.isoformat() if isinstance(given, dt.date) else repr(given)
    if fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        return f"{shown} is not a choice here.", suggest(str(given), choices)
    return f"{shown} cannot be used.", f"{fault['msg'].replace('Input', 'It')}."


def _section(keys: Sequence[str]) -> type[Section]:
    section: type[Section] = Settings
    for key in keys:
        candidates = [section.model_fields[key].annotation] if key in section.model_fields else []
        for candidate in candidates:
            if (
                isinstance(candidate, type)
                and not get_args(candidate)
                and issubclass(candidate, Section)
            ):
                section = candidate
            candidates += get_args(candidate)
    return section
