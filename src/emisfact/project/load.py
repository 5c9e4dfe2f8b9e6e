"""Reading a project from its files."""

import os
from collections.abc import Sequence
from pathlib import Path

from emisfact.common import limits
from emisfact.common.files import PathLike, read_bytes, require
from emisfact.common.messages import InputError, Problem, Problems, bad_input, suggest
from emisfact.common.names import name_key
from emisfact.core.amounts import Estimate
from emisfact.inputs import scenarios as scenario_table
from emisfact.inputs.calculators.catalog import read_catalog
from emisfact.inputs.formats import spreadsheets
from emisfact.inputs.formats.delimited import decode
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inventory.catalog import Catalog
from emisfact.project.project import Project
from emisfact.project.settings.file import ProjectFiles, SettingsFile
from emisfact.project.stages import read_inventories, read_projects


def load_scenarios(path: PathLike, *, strict: bool = False) -> list[Project]:
    """Read every scenario of a project.

    Parameters
    ----------
    path : str or path
        A project file, or a folder with `project.toml`.
    strict : bool, default False
        Make every assumption an error.

    Returns
    -------
    list of Project
        In the order in which the tables name them; just one if the project has none.

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("river", example="missouri-river")
    >>> [project.scenario for project in emisfact.load_scenarios("river")][:2]
    ['existing', 'proposed action']
    """
    return read_projects(open_project(path), strict)


def load_project(path: PathLike, scenario: str | None = None, *, strict: bool = False) -> Project:
    """Read a project, and check its tables against each other.

    Parameters
    ----------
    path : str or path
        A project file, or a folder with `project.toml`.
    scenario : str, optional
        One of the project's scenarios. Default: the first.
    strict : bool, default False
        Make every assumption an error.

    Returns
    -------
    Project

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> emisfact.load_project("quarry").name
    'Quarry'
    """
    return choose_scenario(load_scenarios(path, strict=strict), scenario)


def load_inventories(path: PathLike) -> tuple[dict[str | None, list[Estimate]], str, list[Problem]]:
    """Return each scenario's estimates, the unit of mass, and warnings. Sources are optional."""
    project_files = open_project(path)
    estimates, unit = read_inventories(project_files)
    masses = [e.mass for own in estimates.values() for e in own if e.emits]
    warnings = list(project_files.problems.warnings)
    if any(mass is None or mass.per == "job" or mass.assumption for mass in masses):
        # The schedule gives an operating rate its mass, and shows which masses are a whole job's.
        try:
            projects = load_scenarios(path)
        except InputError:
            if None in masses:
                raise
        else:
            estimates |= {p.inventory_scenario: list(p.estimates) for p in reversed(projects)}
            settled = {mass.assumption for mass in masses if mass} - set(projects[0].warnings)
            warnings = [warning for warning in warnings if warning not in settled]
    return estimates, unit, warnings


def load_catalog(path: PathLike) -> Catalog:
    project_files = open_project(path)
    catalog = read_catalog(project_files.folder, project_files.settings.inputs.catalog)
    project_files.problems.raise_errors()
    return catalog


def is_project(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".toml"


def choose_scenario(projects: Sequence[Project], scenario: str | None) -> Project:
    """Return the scenario of that name in its first project year, or else the first of all."""
    return choose_scenarios(projects, scenario)[0] if scenario else projects[0]


def choose_scenarios(projects: Sequence[Project], scenario: str) -> list[Project]:
    """Return the one project of that name, or each project year of the scenario of that name."""
    names = {project: (project.scenario, project.inventory_scenario) for project in projects}
    name = scenario_named(scenario, list({n: None for own in names.values() for n in own if n}))
    return [project for project, own in names.items() if name in own]


def scenario_named(wanted: str, names: Sequence[str]) -> str:
    for name in names:
        if name_key(wanted) in (name_key(name), scenario_table.folder_name(name)):
            return name
    raise bad_input(
        f"There is no scenario '{wanted}'.",
        suggest(wanted, names) or "The project has none.",
        code="unknown-scenario",
    )


def project_file(location: PathLike) -> Path:
    """Return the file itself, or the project.toml in a folder."""
    path = Path(location)
    return require("project.toml", path) if path.is_dir() else require(os.fspath(location), Path())


def open_project(location: PathLike) -> ProjectFiles:
    path, problems = project_file(location), Problems()
    if path.suffix.lower() in (*spreadsheets.SUFFIXES, ".csv"):
        raise bad_input(
            "This is a table, not a project file.",
            "Name it under [inputs] in a project.toml, and give that. 'emisfact init' makes one.",
            path.name,
            code="table-as-project",
        )
    file = SettingsFile(
        path.name,
        decode(read_bytes(path, limits.SETTINGS_BYTES), path.name, problems),
    )
    settings = file.parse(problems)
    folder = InputFolder(path.parent, problems, settings.inputs.decimal, settings.inputs.encoding)
    folder.read(path)
    return ProjectFiles(settings, file, folder)
