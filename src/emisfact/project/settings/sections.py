"""The settings of a project. An unknown setting is an error, since it would do nothing."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, create_model, model_validator

from emisfact import models
from emisfact.common.messages import bad_input, suggest
from emisfact.common.setting_types import Lower, Many, Section, listed, measure
from emisfact.core.standards import Averaging
from emisfact.core.time.calendar import parse_years
from emisfact.inputs.calculators.calculate import Calculators
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.table.settings import Inputs
from emisfact.project.settings.standards import StandardEntry, period_named


class WeatherSettings(Section):
    threshold: Annotated[float, measure("m/s"), Field(ge=0, lt=90)] | None = None
    exponent: Annotated[float, Field(ge=0, le=10)] = 0.0
    excess: bool = False
    handling: bool = False
    dry: Annotated[Literal["day", "hour"] | None, Lower] = None

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        if self.excess and (self.threshold is None or not self.exponent):
            raise bad_input(
                "'excess' needs a threshold and an exponent.",
                "Add them.",
                code="incomplete-weather-rule",
            )
        if self.handling and self.exponent:
            raise bad_input(
                "'handling' has an exponent of its own, 1.3.",
                "Keep one of the two.",
                code="two-exponents",
            )
        if self.threshold is None and not (self.exponent or self.handling or self.dry):
            raise bad_input(
                "The rule is empty.",
                "Give it threshold, exponent, handling or dry.",
                code="empty-weather-rule",
            )
        return self


GIS = "gis"  # No model, but an output that may be listed among them.


def _years(value: Any) -> list[Any]:
    return [
        year
        for item in listed(value)
        for year in (parse_years(item) if isinstance(item, str) else [item])
    ]


def _project_year(value: Any) -> Any:
    text = str(value).strip().lower()
    if text not in ("each", "mean") and not re.fullmatch(r"(19|20|21)\d\d", text):
        raise bad_input(
            f"'{value}' is not a project year.",
            'Write a year, "each" or "mean".',
            code="bad-project-year",
        )
    return int(text) if text.isdecimal() else text


def _model_name(value: Any) -> str:
    name = str(value).lower().replace(" ", "")
    if name not in (*models.NAMES, GIS):
        raise bad_input(
            f"'{value}' is not a model.", suggest(name, (*models.NAMES, GIS)), code="unknown-model"
        )
    return name


class DerivedPollutant(Section):
    """A pollutant as a ratio of another; `ratio` is a number or names a catalog entry."""

    pollutant: str
    of: str
    ratio: Annotated[float, Field(ge=0)] | str
    emitters: Many[str] = ["*"]


class Draft(Section):
    """Marks a project whose open questions stop a build. `undecided` are sheets or files."""

    undecided: Many[str] = []


class ReportSettings(Section):
    """With no `units`, the report has those of the inventory."""

    units: Annotated[Literal["us", "si"] | None, Lower] = None
    appendix: bool = True


class Settings(Section):
    name: str = "Project"
    preparer: str | None = None
    date: str | dt.date | None = None
    report: ReportSettings = Field(default_factory=ReportSettings)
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
        Many[Annotated[Averaging, BeforeValidator(period_named)]], Field(min_length=1)
    ] = ["annual"]
    standards: Many[StandardEntry] = []
    intermittent: Many[str] = []
    project_year: Annotated[
        int | Literal["each", "mean"] | None, BeforeValidator(_project_year)
    ] = None
    draft: Draft | None = None
    inputs: Inputs = Field(default_factory=Inputs)
    calculators: Calculators = Field(default_factory=Calculators)
    derived: Many[DerivedPollutant] = []
    warming_potentials: dict[str, Annotated[float, Field(ge=0)]] | str = {}
    codes: dict[str, int | str] = {}
    groups: dict[str, Group] = {}
    weather: dict[str, WeatherSettings] = {}

    @property
    def asked_sets(self) -> list[Averaging]:
        """The sets under `averaging`. With `standards`, there is no default."""
        return self.averaging if "averaging" in self.model_fields_set or not self.standards else []

    @property
    def sets(self) -> list[Averaging]:
        """The sets under `averaging`, and then those that the standards need."""
        needed = {entry.form.rate_set for entry in self.standards}
        return list(
            dict.fromkeys([*self.asked_sets, *(n for n in get_args(Averaging) if n in needed)])
        )

    def covers(self, name: str) -> bool:
        """Return whether this model is built. One that is not by default needs its section."""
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
