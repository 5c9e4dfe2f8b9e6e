"""The `check` command."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emisfact.cli.console import (
    ProjectArgument,
    ScenarioOption,
    StrictOption,
    is_terminal,
    say,
    show_costs,
    show_errors,
    show_warnings,
    table_text,
    with_assumptions,
)
from emisfact.common.messages import InputError, assumptions_among, counted, refuse_assumptions

if TYPE_CHECKING:
    from emisfact.common.output_table import OutputTable
    from emisfact.project import Project

_MOST_ROWS, _SAMPLE_ROWS = 100, 20


def check(
    project: ProjectArgument,
    scenario: ScenarioOption = None,
    strict: StrictOption = False,
    ask: Annotated[
        bool, typer.Option("--ask", help="Put each open question, and write down the answers.")
    ] = False,
) -> None:
    """Validate a project, and show how it was understood."""
    if ask and is_terminal():
        _ask_and_check(project, scenario, strict)
        return
    if ask:
        say("There is no terminal, so no question is put.", error=True)
    _check(project, scenario, strict)


def _ask_and_check(project: Path, scenario: str | None, strict: bool) -> None:
    """Put the questions, check the result, and end with the totals even if errors are left."""
    from emisfact.cli.ask import ask_questions, show_totals

    outcome = ask_questions(project)
    say()
    try:
        _check(project, scenario, strict)
    except InputError as error:
        show_errors(error.problems)
        show_totals(outcome)
        raise typer.Exit(2) from None
    show_totals(outcome)


def _check(project: Path, scenario: str | None, strict: bool) -> None:
    from emisfact.build.scenarios import dry_run
    from emisfact.inputs.cells.holidays import describe_days_off
    from emisfact.outputs.tables.project import group_table, schedule_table

    loaded = _load_showing_readings(project, scenario)
    costs, warnings = dry_run(loaded)
    if strict:
        refuse_assumptions(warnings)
    emissions = loaded.emissions
    say(table_text(_shortened(schedule_table(emissions))))
    for line in describe_days_off(emissions.calendar.holidays, emissions.calendar.years):
        say(line)
    say()
    say(table_text(_shortened(group_table(emissions, loaded.unit))))
    show_costs(costs)
    show_warnings(warnings)
    say(
        f"\n{loaded.title} is valid: {counted(len(emissions.sources), 'source')} in "
        f"{counted(len(emissions.groups), 'group')}{with_assumptions(warnings)}."
    )


def _shortened(table: "OutputTable") -> "OutputTable":
    """Return only the first rows and the totals of a table that is too long for a terminal."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    rows = [*table.rows[:_SAMPLE_ROWS], *table.rows[len(table.rows) - table.total_count :]]
    rest = f"{len(table.rows) - len(rows):,} more rows are not shown. A build's report has them."
    return replace(table, rows=rows, note=f"{rest}\n{table.note}".strip())


def _load_showing_readings(path: Path, scenario: str | None) -> "Project":
    """Load a project, and print how its tables were read even if they cannot be used."""
    from emisfact.outputs.tables.readings import reading_tables
    from emisfact.project.load import choose_scenario, open_project
    from emisfact.project.stages import read_projects

    project_files, failure = open_project(path), None
    try:
        projects = read_projects(project_files)
    except InputError as error:
        failure = error
    for table in reading_tables(project_files.folder.readings):
        say(table_text(table) if table.rows else f"{table.title}\n{table.note}".strip())
        say()
    if failure:
        show_warnings(assumptions_among(project_files.problems.warnings))
        raise failure
    return choose_scenario(projects, scenario)
