"""The settings of a project. An unknown setting is an error, since it would do nothing."""

import datetime as dt
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from emisfact import models
from emisfact.core.calendar import parse_years
from emisfact.core.errors import bad_input, suggest
from emisfact.core.setting_types import Many, Section, listed
from emisfact.core.short_term import Averaging
from emisfact.inputs.tables.calculators.calculator_settings import Calculators
from emisfact.inputs.tables.group_settings import Group
from emisfact.inputs.tables.table_settings import Inputs
from emisfact.project.weather_settings import WeatherSettings

GIS = "gis"  # No model, but an output that may be listed among them.


def _years(value: Any) -> list[Any]:
    return [
        year
        for item in listed(value)
        for year in (parse_years(item) if isinstance(item, str) else [item])
    ]


def _averaging(value: Any) -> Any:
    """24-hr, 24 hour and 24h are all 24-hour."""
    text = str(value).strip().lower()
    return re.sub(r"^(1|24)[- ]?(h|hrs?|hours?)$", r"\1-hour", text)


def _project_year(value: Any) -> Any:
    text = str(value).strip().lower()
    if text not in ("each", "mean") and not re.fullmatch(r"(19|20|21)\d\d", text):
        raise bad_input(f"'{value}' is not a project year.", 'Write a year, "each" or "mean".')
    return int(text) if text.isdecimal() else text


def _model_name(value: Any) -> str:
    name = str(value).lower().replace(" ", "")
    if name not in (*models.NAMES, GIS):
        raise bad_input(f"'{value}' is not a model.", suggest(name, (*models.NAMES, GIS)))
    return name


class Derived(Section):
    """A pollutant as a ratio of another; `ratio` is a number or names a catalog entry."""

    pollutant: str
    of: str
    ratio: Annotated[float, Field(ge=0)] | str
    emitters: Many[str] = ["*"]


class Settings(Section):
    name: str = "Project"
    preparer: str | None = None
    date: str | dt.date | None = None
    crs: str | int | None = None
    accept_crs: bool = False
    years: Annotated[list[int], BeforeValidator(_years)] = []
    surface_file: str | None = None
    timezone: str | None = None
    utc_offset: Annotated[float, Field(ge=-12, le=14)] | None = None
    models: Many[Annotated[str, BeforeValidator(_model_name)]] = []
    pollutants: Many[str] = []
    holidays: Many[Any] = []
    averaging: Annotated[
        Many[Annotated[Averaging, BeforeValidator(_averaging)]], Field(min_length=1)
    ] = ["annual"]
    intermittent: Many[str] = []
    project_year: Annotated[
        int | Literal["each", "mean"] | None, BeforeValidator(_project_year)
    ] = None
    inputs: Inputs = Field(default_factory=Inputs)
    calculators: Calculators = Field(default_factory=Calculators)
    derived: Many[Derived] = []
    warming_potentials: dict[str, Annotated[float, Field(ge=0)]] | str = {}
    groups: dict[str, Group] = {}
    weather: dict[str, WeatherSettings] = {}

    def covers(self, name: str) -> bool:
        """A model that is not built by default is added by the presence of its section."""
        model = models.named(name)
        if set(self.models) - {GIS}:
            return name in self.models
        return model.is_default or model.section in self.model_fields_set

    def of_model(self, section: str) -> Section:
        return getattr(self, section)


# Each model brings a section of its own.
MODEL_SECTIONS = {model.section: model.settings_type for model in models.every()}
_FIELDS: dict[str, Any] = {
    name: (section, Field(default_factory=section)) for name, section in MODEL_SECTIONS.items()
}
ProjectSettings = create_model("ProjectSettings", __base__=Settings, __module__=__name__, **_FIELDS)
