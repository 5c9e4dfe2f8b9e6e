"""The `explain` command."""

from typing import Annotated

import typer

from emisfact.cli.console import (
    AveragingOption,
    FormatOption,
    OutputFormat,
    ProjectArgument,
    ScenarioOption,
    show_table,
)


def explain(
    project: ProjectArgument,
    source: Annotated[str, typer.Option(help="A source of the project.")],
    pollutant: Annotated[str, typer.Option(help="A pollutant of the project.")],
    hour: Annotated[str, typer.Option(help="The models' hour 1-24, or its start, such as 07:00.")],
    month: Annotated[str | None, typer.Option(help="Such as Jul.")] = None,
    day: Annotated[str | None, typer.Option(help="A day of the week, such as Mon.")] = None,
    date: Annotated[
        str | None, typer.Option(help="In place of month and day, such as 2024-07-15.")
    ] = None,
    scenario: ScenarioOption = None,
    averaging: AveragingOption = None,
    output_format: FormatOption = OutputFormat.table,
) -> None:
    """Show each emitter's part in one factor."""
    from emisfact.explain import explanation
    from emisfact.project import load_project

    chosen = load_project(project, scenario).set_named(averaging)
    show_table(explanation(chosen, source, pollutant, hour, month, day, date), output_format)
