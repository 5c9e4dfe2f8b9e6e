"""The `plot` command."""

from pathlib import Path
from typing import Annotated

import typer

from emisfact.cli.console import (
    AveragingOption,
    ScenarioOption,
    say,
)


def plot(
    target: Annotated[
        Path,
        typer.Argument(
            metavar="PROJECT_OR_FILE", help="A project, a cube.nc, or a model's input or listing."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "--output",
            "-o",
            help="A folder, or one picture's name. Default: 'plots' here.",
        ),
    ] = None,
    kind: Annotated[
        str | None, typer.Option(help="Some of heatmap,profiles,year,schemes,wind,map,overview.")
    ] = None,
    pollutant: Annotated[
        str | None, typer.Option(help="Default: the first that is emitted.")
    ] = None,
    source: Annotated[str | None, typer.Option(help="Plot one source.")] = None,
    group: Annotated[str | None, typer.Option(help="Plot one group.")] = None,
    year: Annotated[int | None, typer.Option(help="The year of the day-by-hour view.")] = None,
    scenario: ScenarioOption = None,
    averaging: AveragingOption = None,
    picture_format: Annotated[str, typer.Option("--format", help="png, svg or pdf.")] = "png",
) -> None:
    """Draw temporal profiles and a map."""
    from emisfact import plots
    from emisfact.project import load_project

    data = load_project(target, scenario).set_named(averaging) if scenario or averaging else target
    kinds = [word.strip().lower() for word in kind.split(",")] if kind else None
    for path in plots.save(
        data,
        out or "plots",
        kinds=kinds,
        format=picture_format,
        pollutant=pollutant,
        source=source,
        group=group,
        year=year,
    ):
        say(f"Wrote {path}")
