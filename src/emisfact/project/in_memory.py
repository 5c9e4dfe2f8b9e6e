"""A project made from keywords and DataFrames, with no project file."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

import numpy as np
import pyproj

from emisfact.common.files import PathLike
from emisfact.common.messages import Problems
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import Grid, frame_grid
from emisfact.inputs.table.settings import Inputs
from emisfact.models import ModelSections
from emisfact.project.load import choose_scenario
from emisfact.project.project import Project
from emisfact.project.settings.file import ProjectFiles, SettingsFile
from emisfact.project.stages import read_projects

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = "pd.DataFrame | PathLike | Mapping[str, Any]"
Tables: TypeAlias = "TableLike | Sequence[TableLike]"
CrsLike: TypeAlias = str | int | pyproj.CRS


def make_project(
    *,
    crs: CrsLike | None = None,
    inventory: "Tables | None" = None,
    unit: str | None = None,
    apportionment: "Tables | None" = None,
    activity: "Tables | None" = None,
    sources: "Tables | None" = None,
    name: str | None = None,
    years: int | str | Sequence[int | str] | None = None,
    surface_file: PathLike | None = None,
    timezone: str | None = None,
    utc_offset: float | None = None,
    models: Sequence[str] | None = None,
    holidays: str | Sequence[str | dt.date] | None = None,
    groups: Mapping[str, Mapping[str, Any]] | None = None,
    sources_crs: CrsLike | None = None,
    profiles: "Tables | None" = None,
    monthly_weights: Literal["share", "rate"] | None = None,
    scenarios: "TableLike | None" = None,
    scenario: str | None = None,
    calculators: Mapping[str, Tables] | None = None,
    catalog: "Tables | None" = None,
    derived: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    warming_potentials: Mapping[str, float] | str | None = None,
    codes: Mapping[str, int | str] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    inputs: Mapping[str, Any] | None = None,
    basis: Literal["operating", "annual mean"] | None = None,
    averaging: Sequence[Literal["annual", "24-hour", "1-hour"]] | None = None,
    intermittent: Sequence[str] | None = None,
    project_year: int | Literal["each", "mean"] | None = None,
    series: "Tables | None" = None,
    weather: Mapping[str, Mapping[str, Any]] | None = None,
    pollutants: Sequence[str] | None = None,
    preparer: str | None = None,
    date: str | dt.date | None = None,
    accept_crs: bool | None = None,
    cross_reference: PathLike | Sequence[PathLike] | None = None,
    standards: Sequence[str | Mapping[str, Any]] | None = None,
    report: Mapping[str, Any] | None = None,
    strict: bool = False,
    **model_sections: Unpack[ModelSections],
) -> Project:
    """Make a project without a project file.

    The keywords are the settings of `project.toml`, with those of `[inputs]` at the top level.
    A table is a DataFrame, a path, a mapping of one of those as "file" and its options, or a list
    of them.

    Parameters
    ----------
    crs : str, int or pyproj.CRS
        The models' coordinate system: projected, in metres.
    inventory : table
        The annual mass of each emitter and pollutant.
    unit : str, optional
        The unit of masses that state none, such as "ton/yr".
    apportionment : table, optional
        Each emitter's share in each group of sources.
    activity : table
        The months, days and hours in which each emitter works.
    sources : table
        Geometry and release parameters, in m, m/s and K unless a heading says otherwise.
        A column `geometry` may hold shapely objects; a GeoDataFrame brings its own system.
    name : str, optional
        The title of reports and model files.
    years : int, str or list, optional
        The years of the weather, such as "2021-2023". Default: the average year.
    surface_file : path, optional
        An AERMET surface file, whose hours are the period.
    timezone : str, optional
        The clock that schedules follow, such as "America/Denver".
    utc_offset : float, optional
        Hours by which the models' clock is ahead of UTC. Default: the zone's standard time.
    models : list of str, optional
        The models to build for. Default: AERMOD and both versions of CALPUFF.
    pollutants : list of str, optional
        The only ones to keep, once any derived ones are computed. Default: all.
    holidays : str or list, optional
        Country codes and dates. A holiday counts as a Sunday.
    groups : mapping, optional
        For each group, the values of sources that give none.
    sources_crs : str, int or pyproj.CRS, optional
        The system of sources that state none.
    profiles : table, optional
        Named weights for months, days and hours.
    monthly_weights : {"share", "rate"}, optional
        Whether monthly weights are shares of the mass, or relative daily rates.
    scenarios : table, optional
        The throughput in each scenario.
    scenario : str, optional
        The scenario to return. Default: the first.
    calculators : mapping, optional
        Tables of activity data, by the calculator's name.
    catalog : table, optional
        Emission factors of your own.
    derived : mapping or list, optional
        Pollutants that are a ratio of another.
    warming_potentials : mapping or str, optional
        For CO2e: by gas, or an IPCC report such as "AR5".
    codes : mapping, optional
        The CAS number or state code of some pollutants, for a risk model.
    decimal : {".", ","}, optional
        The decimal mark of numbers in text.
    encoding : str, optional
        The code page of files that are not Unicode.
    inputs : mapping, optional
        The section `[inputs]` as a whole.
    basis : {"operating", "annual mean"}, optional
        Whether a lone rate, such as lb/hr, holds while an emitter works or all year.
    averaging : list of {"annual", "24-hour", "1-hour"}, optional
        The sets to build. Default: annual alone.
    intermittent : list of str, optional
        Emitters that keep their annual rates in the short-term sets.
    project_year : int or {"each", "mean"}, optional
        The year of dated work to put on the weather's years.
    series : table, optional
        Measured hourly emissions or activity.
    weather : mapping, optional
        Rules that the activity table names in its column `weather`.
    preparer : str, optional
        For the report's title block.
    date : str or date, optional
        For the report's title block.
    accept_crs : bool, optional
        Keep a `crs` whose scale or north is not true at the site.
    cross_reference : path or list, optional
        SMOKE's temporal cross-reference, which assigns `profiles` by SCC.
    standards : list of str or mapping, optional
        Those to write AERMOD runs for, such as "NO2 1-hour".
    report : mapping, optional
        `units`, which is "US" or "SI"; and `appendix`, which is False to leave out the QA appendix.
    strict : bool, default False
        Make every assumption an error.
    **model_sections : mapping
        A model's section, such as ``aermod={"fit": "peak"}``.

    Returns
    -------
    Project

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> import pandas as pd
    >>> import shapely
    >>> pit = shapely.box(583e3, 4815e3, 584e3, 4816e3)
    >>> make_project(
    ...     name="Pit",
    ...     crs="EPSG:26913",
    ...     years=2024,
    ...     inventory=pd.DataFrame({"group": ["Pit"], "PM10 (ton/yr)": [12.0]}),
    ...     activity=pd.DataFrame({"group": ["Pit"], "hours": ["7am-5pm"]}),
    ...     sources=pd.DataFrame({"id": ["P1"], "group": ["Pit"], "geometry": [pit]}),
    ...     groups={"Pit": {"height": 3, "elevation": 1100}},
    ... )
    <Project 'Pit': 1 sources, PM10>
    """
    keywords = dict(locals())  # This must stay first, to hold just the parameters.
    del keywords["scenario"], keywords["strict"], keywords["model_sections"]
    frames: dict[str, Grid] = {}
    values = _as_settings("", keywords | dict(model_sections), frames)
    tables = {key: values.pop(key) for key in Inputs.model_fields if key in values}
    values["inputs"] = values.get("inputs", {}) | tables
    problems, file = Problems(), SettingsFile("make_project")
    settings = file.validate(values, problems)
    folder = InputFolder(
        Path(), problems, settings.inputs.decimal, settings.inputs.encoding, frames
    )
    return choose_scenario(read_projects(ProjectFiles(settings, file, folder), strict), scenario)


def _as_settings(name: str, value: Any, frames: dict[str, Grid]) -> Any:
    """Return the value as TOML would give it. A DataFrame goes to `frames`, leaving its name."""
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if item is not None}
        return {
            key: _as_settings(name if key == "file" else key, item, frames)
            for key, item in given.items()
        }
    if isinstance(value, pyproj.CRS):
        return value.to_string()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_as_settings(name, item, frames) for item in value]
    if hasattr(value, "columns"):
        name = f"{name} {len(frames) + 1}" if name in frames else name
        frames[name] = frame_grid(name, value)
        return name
    return os.fspath(value) if isinstance(value, os.PathLike) else value
