"""The tables that say where and when each emitter works, and how scenarios scale it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from emisfact.common.messages import Problems, suggest
from emisfact.common.names import name_key
from emisfact.core.time.weather_rules import WeatherRule
from emisfact.inputs import apportionment as apportionment_table
from emisfact.inputs import scenarios as scenario_table
from emisfact.inputs.activity import table as activity_table
from emisfact.inputs.activity.profiles import Profiles, read_profiles
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.apportionment import ApportionmentRow
from emisfact.inputs.scenarios import ScenarioRow
from emisfact.inputs.table.headings import TableLayout
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.table import Table
from emisfact.project.read.inventory import Inventory
from emisfact.project.read.scenarios import scenario_names
from emisfact.project.settings.file import ProjectFiles

T = TypeVar("T")


@dataclass(frozen=True)
class WorkTables:
    """The rows of the apportionment (`portions`), activity and scenarios (`scalings`) tables.

    `portions` or `activity` is None where no such table could be read.
    `scenarios` are those of the table. After `with_scenarios` they are all of the project's, which
    are just None if it has none.
    """

    portions: Sequence[ApportionmentRow] | None
    activity: Sequence[ActivityRow] | None
    scenarios: Sequence[str | None]
    scalings: Sequence[ScenarioRow]
    profiles: Profiles = field(default_factory=Profiles)
    weather: Mapping[str, WeatherRule] = field(default_factory=dict)


def read_work_tables(project_files: ProjectFiles, inventory: Inventory) -> WorkTables:
    inputs, portions = project_files.settings.inputs, _portions(project_files, inventory)
    profiles = read_profiles(project_files.folder, inputs.profiles, inputs.monthly_weights)
    activity = _activity(project_files, inventory, profiles)
    scenarios, scalings = _scenarios(project_files)
    return WorkTables(portions, activity, scenarios, scalings, profiles)


def with_scenarios(
    work: WorkTables, in_columns: Mapping[str, str], problems: Problems
) -> WorkTables:
    """Return the tables with the scenarios that other tables name, which come with their cells."""
    names = scenario_names(list(filter(None, work.scenarios)), in_columns, problems)
    known = {*map(name_key, names), *map(name_key, in_columns)}
    for portion in work.portions or ():
        if portion.scenario and name_key(portion.scenario) not in known:
            problems.error(
                portion.where,
                f"There is no scenario '{portion.scenario}'.",
                suggest(portion.scenario, names, "Or add it to the scenarios table."),
                code="unknown-scenario",
            )
    return replace(work, scenarios=names or [None])


def _portions(project_files: ProjectFiles, inventory: Inventory) -> list[ApportionmentRow] | None:
    inputs = project_files.settings.inputs
    # A table like the study's B-2 may be named as both the inventory and the apportionment.
    inventories = [entry.options for entry in inputs.inventory]
    separate = [entry for entry in inputs.apportionment if entry.options not in inventories]
    rows = _rows(
        project_files, separate, apportionment_table.LAYOUT, apportionment_table.read_apportionment
    )
    if rows is None:
        return None
    stated = {(row.emitter, row.group, row.share) for row in inventory.portions}
    others = [r for r in rows if r.scenario or (r.emitter, r.group, r.share) not in stated]
    return [*inventory.portions, *others]


def _activity(
    project_files: ProjectFiles, inventory: Inventory, profiles: Profiles
) -> list[ActivityRow] | None:
    inputs = project_files.settings.inputs
    read = partial(activity_table.read_activity, profiles=profiles)
    rows = _rows(project_files, inputs.activity, activity_table.LAYOUT, read)
    if rows is None or not (inputs.activity or inventory.timing):
        return None
    # A calculator's timing serves an emitter that has no row of its own.
    named = {name_key(row.emitter) for row in rows if not row.only_limits}
    return [*rows, *(row for row in inventory.timing if name_key(row.emitter) not in named)]


def _rows(
    project_files: ProjectFiles,
    entries: Sequence[TableEntry],
    layout: TableLayout,
    read: Callable[[Table], list[T]],
) -> list[T] | None:
    """Return the rows of all the tables, or None if one of them cannot be read."""
    tables = []
    for entry in entries:
        with project_files.problems.catch(project_files.file.where("inputs", layout.name)):
            tables.append(read(read_table(project_files.folder, entry, layout)))
    return [row for table in tables for row in table] if len(tables) == len(entries) else None


def _scenarios(project_files: ProjectFiles) -> tuple[list[str], list[ScenarioRow]]:
    with project_files.problems.catch(project_files.file.where("inputs", "scenarios")):
        if entry := project_files.settings.inputs.scenarios:
            table = read_table(project_files.folder, entry, scenario_table.LAYOUT)
            return scenario_table.read_scenarios(table)
    return [], []
