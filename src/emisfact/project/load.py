"""Reading a project from its files, or from DataFrames."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from emisfact.core import limits
from emisfact.core.errors import Problem, Problems, bad_input, suggest
from emisfact.core.names import name_key
from emisfact.files import PathLike, read_bytes, require
from emisfact.inputs import scenarios, workbooks
from emisfact.inputs.calculators import read_catalog
from emisfact.inputs.folder import Folder
from emisfact.inputs.grid import Grid, frame_grid
from emisfact.inputs.settings import Inputs, Settings
from emisfact.inputs.settings_file import SettingsFile
from emisfact.inputs.text import decode
from emisfact.inventory.catalog import Catalog
from emisfact.inventory.estimate import Estimate
from emisfact.project.model import Project
from emisfact.project.reading import Reading


def load_scenarios(path: PathLike) -> list[Project]:
    """Every scenario of a project file or folder; just one if it has no scenarios."""
    return Reading(*_open(path)).projects()


def load_project(path: PathLike, scenario: str | None = None) -> Project:
    """A project file, or a folder with `project.toml`. Raises `InputError` with every problem."""
    return choose_scenario(load_scenarios(path), scenario)


def make_project(*, scenario: str | None = None, **settings: Any) -> Project:
    """A project without a project file.

    The keywords are those of `project.toml`, with those of `[inputs]` at the top level.
    Any table may be a DataFrame, and its `geometry` column may hold shapely objects.
    """
    given: dict[str, Grid] = {}

    def named(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: named(key, item) for key, item in value.items() if item is not None}
        if isinstance(value, pyproj.CRS):
            return value.to_string()
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [named(name, item) for item in value]
        if hasattr(value, "columns"):
            name = f"{name} {len(given) + 1}" if name in given else name
            given[name] = frame_grid(name, value)
            return name
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    values = named("", settings)
    inputs = {key: values.pop(key) for key in Inputs.model_fields if key in values}
    values["inputs"] = values.get("inputs", {}) | inputs
    problems, file = Problems(), SettingsFile("make_project")
    valid = file.validate(values, problems)
    folder = Folder(Path(), problems, valid.inputs.decimal, valid.inputs.encoding, given)
    return choose_scenario(Reading(valid, file, folder).projects(), scenario)


def load_inventories(path: PathLike) -> tuple[dict[str | None, list[Estimate]], str, list[Problem]]:
    """Each scenario's estimates, the project's mass unit, and warnings. Sources are optional."""
    reading = Reading(*_open(path), inventory_only=True)
    estimates = {name: reading.assigner.assign(name)[1] for name in reading.scenarios}
    reading.problems.raise_errors()
    return estimates, reading.ledger.unit, list(reading.problems.warnings)


def load_catalog(path: PathLike) -> Catalog:
    settings, _, folder = _open(path)
    catalog = read_catalog(folder, settings.inputs.catalog)
    folder.problems.raise_errors()
    return catalog


def is_project(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".toml"


def choose_scenario(projects: Sequence[Project], scenario: str | None) -> Project:
    """The one named, or else the first."""
    names = {project.scenario: project for project in projects if project.scenario}
    return names[scenario_named(scenario, list(names))] if scenario else projects[0]


def scenario_named(wanted: str, names: Sequence[str]) -> str:
    for name in names:
        if name_key(wanted) in (name_key(name), scenarios.folder_name(name)):
            return name
    raise bad_input(
        f"There is no scenario '{wanted}'.", suggest(wanted, names) or "The project has none."
    )


def _open(location: PathLike) -> tuple[Settings, SettingsFile, Folder]:
    path, problems = Path(location), Problems()
    path = require("project.toml", path) if path.is_dir() else require(os.fspath(location), Path())
    if path.suffix.lower() in (*workbooks.SUFFIXES, ".csv"):
        raise bad_input(
            "This is a table, not a project file.",
            "Name it under [inputs] in a project.toml, and give that. 'emisfact init' makes one.",
            path.name,
        )
    file = SettingsFile(
        path.name,
        decode(read_bytes(path, limits.SETTINGS_BYTES), path.name, problems),
    )
    settings = file.parse(problems)
    folder = Folder(path.parent, problems, settings.inputs.decimal, settings.inputs.encoding)
    folder.read(path)
    return settings, file, folder
