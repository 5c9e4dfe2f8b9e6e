"""The section [smoke] of project.toml."""

from typing import Annotated

from pydantic import Field

from emisfact.common.setting_types import Many, Section, measure

_Code = Annotated[str, Field(coerce_numbers_to_str=True)]


class SmokeGrid(Section):
    """The grid for surrogates. `origin`, its south-west corner, and `cell` are in `crs`."""

    origin: tuple[float, float]
    cell: Annotated[float, measure("m"), Field(gt=0)]
    columns: Annotated[int, Field(ge=1, le=100_000)]
    rows: Annotated[int, Field(ge=1, le=100_000)]
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_]{1,16}$")] = "SITE"
    crs: str | int | None = None


class SmokeSettings(Section):
    county: _Code | None = None
    county_field: str | None = None
    county_crs: str | int | None = None
    costcy: str | None = None
    scc: _Code | None = None
    facility: Annotated[_Code, Field(pattern=r"^[A-Za-z0-9_.-]{1,20}$")] = "SITE"
    pollutants: Many[_Code] = []
    codes: dict[str, _Code] = {}
    ambient_temperature: Annotated[float, measure("K"), Field(ge=260, le=330)] | None = None
    grid: SmokeGrid | None = None
