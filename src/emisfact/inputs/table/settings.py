"""The section [inputs] of project.toml: the tables that it names, and the options of each."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from emisfact.common.fixes import BLANK, has_blank
from emisfact.common.messages import bad_input
from emisfact.common.setting_types import Length, Lower, Many, Section, measure
from emisfact.common.units import grams_per_year
from emisfact.inputs.formats.grid import CellRange, cell_text

OTHERS = "others"  # Under `ignore`, it stands for every column that is not read.
ReleaseType = Literal["fugitive", "vertical", "horizontal", "capped"]
_Code = Annotated[str, Field(coerce_numbers_to_str=True)]


class Centre(Section):
    """A place, in the project's coordinates or in degrees."""

    x: float | None = None
    y: float | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None

    @model_validator(mode="after")
    def _has_one_pair(self) -> Self:
        if self.model_fields_set not in ({"x", "y"}, {"lon", "lat"}):
            raise bad_input(
                "The centre is not one place.",
                "Give x and y, or lon and lat.",
                code="invalid-centre",
            )
        return self


class StackDefaults(Section):
    """Values for the stacks of an FF10 file that lack their own, in m, K and m/s."""

    height: Length | None = None
    diameter: Length | None = None
    temperature: Annotated[float, measure("K"), Field(ge=0, le=1e6)] | None = None
    velocity: Annotated[float, measure("m/s"), Field(ge=0, le=1e6)] | None = None


class FugitiveDefaults(Section):
    """Values for the fugitive releases of an FF10 file that lack their own, in m and degrees."""

    height: Length | None = None
    x_side: Length | None = None
    y_side: Length | None = None
    angle: float | None = None


class Ff10Options(Section):
    """Which rows of an FF10 file to keep, and the values for those that lack their own."""

    pollutants: dict[str, _Code] | Many[_Code] | None = None
    radius: Length | None = None
    centre: Centre | None = None
    stack: StackDefaults | None = None
    fugitive: FugitiveDefaults | None = None
    release_types: dict[str, Annotated[ReleaseType, Lower]] | None = None
    portable: Literal["keep", "drop"] | None = None
    monthly_values: Literal["ignore"] | None = None


def _check_mass_rate(unit: Any) -> Any:
    if isinstance(unit, str):
        grams_per_year(unit)
    return unit


def _check_range(text: str) -> str:
    CellRange.parse(text)
    return text


def _as_text(value: Any) -> Any:
    """Return a bare 2024 or true as text, since a heading or a cell may say just that."""
    return cell_text(value) if isinstance(value, int | float | dt.date) else value


def _join_dotted_keys(names: Any) -> Any:
    """Return the keys as they were typed: TOML reads a bare PM2.5 as the key 5 of a table PM2."""
    if not isinstance(names, Mapping):
        return names
    flat: dict[str, Any] = {}
    for name, value in names.items():
        if isinstance(value, Mapping) and value:
            flat |= {f"{name}.{rest}": inner for rest, inner in _join_dotted_keys(value).items()}
        else:
            flat[name] = value
    return flat


Text = Annotated[str, BeforeValidator(_as_text)]
_Several = Annotated[list[Text], Field(min_length=1)]
Basis = Annotated[Literal["operating", "annual mean"] | None, Lower]
_ReadOrSkip = Annotated[Literal["read", "skip"] | None, Lower]


class TableEntry(Section):
    """A table's file, with the options that say how to read it. A bare name has no options."""

    file: str
    range: Annotated[str, AfterValidator(_check_range)] | None = None
    heading_rows: Annotated[int, Field(ge=0, le=20)] | None = None
    columns: Annotated[dict[str, Text | _Several], BeforeValidator(_join_dotted_keys)] = {}
    ignore: Many[Text] = []
    values: Annotated[dict[str, Any], BeforeValidator(_join_dotted_keys)] = {}
    where: dict[str, Many[Text]] = {}
    where_not: dict[str, Many[Text]] = {}
    no_value: Many[Text] = []
    repeats: Annotated[Literal["sum", "once"] | None, Lower] = None
    hidden: _ReadOrSkip = None
    struck_out: _ReadOrSkip = None
    less_than: Annotated[Literal["limit", "half", "zero"] | None, Lower] = None
    basis: Basis = None
    _position: int | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        if has_blank(value):
            raise bad_input(
                f"The table's options still have the blank {BLANK}.",
                "Put your answer in its place.",
                code="blank-not-filled",
            )
        return {"file": value} if isinstance(value, str) else value

    @property
    def options(self) -> dict[str, Any]:
        """The file and the options that project.toml gives it, without the defaults."""
        return self.model_dump(exclude_defaults=True)

    @property
    def references(self) -> list[str]:
        """Each heading or `$letter` that the option `columns` names."""
        named = (
            [theirs] if isinstance(theirs, str) else theirs for theirs in self.columns.values()
        )
        return [reference for references in named for reference in references]

    @property
    def position(self) -> int | None:
        """Its index among several files of one kind of table, or None if it is the only one."""
        return self._position


def _mark_if_several(entries: list[TableEntry]) -> list[TableEntry]:
    for position, entry in enumerate(entries):
        entry._position = position if len(entries) > 1 else None
    return entries


Entry = TypeVar("Entry", bound=TableEntry)
Entries = Annotated[Many[Entry], AfterValidator(_mark_if_several)]


class InventoryFile(TableEntry, Ff10Options):
    """An inventory, which may be one of SMOKE's FF10 files."""


class SourceFile(TableEntry, Ff10Options):
    """A table or GIS layer of sources, which may be an FF10 file."""

    crs: str | int | None = None
    group: str | None = None


class SeriesFile(TableEntry):
    """An hourly series.

    `clock` is "standard", "local" (with daylight saving), "utc" or the hours ahead of UTC. `hour`
    says whether a row names its hour by the start or the end, and `gaps` how missing hours are
    filled.
    """

    clock: (
        Annotated[Literal["standard", "local", "utc"], Lower]
        | Annotated[float, Field(ge=-12, le=14)]
        | None
    ) = None
    hour: Annotated[Literal["start", "end"] | None, Lower] = None
    gaps: Annotated[Literal["zero", "mean", "previous", "maximum"] | None, Lower] = None


class Inputs(Section):
    """The section [inputs]: the files of each kind of table, and the settings that they share."""

    inventory: Entries[InventoryFile] = []
    unit: Annotated[str | None, BeforeValidator(_check_mass_rate)] = None
    basis: Basis = None
    apportionment: Entries[TableEntry] = []
    activity: Entries[TableEntry] = []
    sources: Entries[SourceFile] = []
    sources_crs: str | int | None = None
    profiles: Entries[TableEntry] = []
    cross_reference: Many[str] = []
    series: Entries[SeriesFile] = []
    monthly_weights: Annotated[Literal["share", "rate"] | None, Lower] = None
    scenarios: TableEntry | None = None
    catalog: Entries[TableEntry] = []
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
