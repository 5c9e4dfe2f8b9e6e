"""check."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from emisfact.cli.console import (
    ProjectArgument,
    ScenarioOption,
    StrictOption,
    say,
    show_costs,
    show_warnings,
    with_assumptions,
)
from emisfact.common.messages import InputError, assumptions_among, refuse_assumptions

if TYPE_CHECKING:
    from emisfact.common.output_table import OutputTable
    from emisfact.project import Project

_MOST_ROWS, _ROWS_OF_LONGER = 100, 20


def check(
    project: ProjectArgument, scenario: ScenarioOption = None, strict: StrictOption = False
) -> None:
    """Validate a project, and show how it was understood."""
    from emisfact.build.scenarios import dry_run
    from emisfact.common.output_table import as_text
    from emisfact.inputs.cells.holidays import describe_days_off
    from emisfact.outputs.tables import project as build_listings

    loaded = _load_showing_readings(project, scenario)
    costs, warnings = dry_run(loaded)
    if strict:
        refuse_assumptions(warnings)
    emissions = loaded.emissions
    say(as_text(_cut(build_listings.schedule_table(emissions))))
    for line in describe_days_off(emissions.calendar.holidays, emissions.calendar.years):
        say(line)
    say()
    say(as_text(_cut(build_listings.group_table(emissions, loaded.unit))))
    show_costs(costs)
    show_warnings(warnings)
    say(
        f"\n{loaded.title} is valid: {len(emissions.sources):,} sources in "
        f"{len(emissions.groups):,} groups{with_assumptions(warnings)}."
    )


def _cut(table: "OutputTable") -> "OutputTable":
    """A table that is too long to read in a terminal, as its first rows and its total."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    rows = [*table.rows[:_ROWS_OF_LONGER], *(table.rows[-1:] if table.has_total else ())]
    rest = f"{len(table.rows) - len(rows):,} more rows are not shown. A build's report has them."
    return replace(table, rows=rows, note=f"{rest}\n{table.note}".strip())


def _load_showing_readings(path: Path, scenario: str | None) -> "Project":
    """How the tables were read matters most when they cannot be used."""
    from emisfact.common.output_table import as_text
    from emisfact.outputs.tables.readings import reading_listings
    from emisfact.project.load import choose_scenario, open_project
    from emisfact.project.stages import read_projects

    opened, failure = open_project(path), None
    try:
        projects = read_projects(opened)
    except InputError as error:
        failure = error
    for table in reading_listings(opened.folder.readings):
        say(as_text(table) if table.rows else f"{table.title}\n{table.note}".strip())
        say()
    if failure:
        show_warnings(assumptions_among(opened.problems.warnings))
        raise failure
    return choose_scenario(projects, scenario)
