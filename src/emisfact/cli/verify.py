"""The `verify` command."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from emisfact import models
from emisfact.cli.console import ProjectArgument, say
from emisfact.common.messages import bad_input, counted


def verify(
    project: ProjectArgument,
    *,
    out: Annotated[
        Path | None,
        typer.Option("--out", "--output", "-o", help="The build's folder. Default: 'out'."),
    ] = None,
    scenario: Annotated[str | None, typer.Option(help="One scenario. Default: all.")] = None,
    sample: Annotated[
        int, typer.Option(min=1, help="The most model sources to measure hour by hour.")
    ] = 20,
    time_limit: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="For all the model runs together.")
    ] = 1800,
    **executables: str | None,
) -> None:
    """Have your own model executable confirm the written files. Builds first if need be."""
    from emisfact.build.scenarios import build_if_stale, model_folders
    from emisfact.models.trial import Check
    from emisfact.project import load_scenarios
    from emisfact.project.load import choose_scenarios
    from emisfact.verify import WrittenFolder, find_executable, verify_files

    given = {name: find_executable(path) for name, path in executables.items() if path}
    if not given:
        flags = " or ".join(f"--{name}" for name in executables)
        raise bad_input(
            "No executable is named.", f"Give its path after {flags}.", code="no-executable-named"
        )
    projects = load_scenarios(project)
    chosen = choose_scenarios(projects, scenario) if scenario and scenario != "all" else projects
    root = projects[0].folder / "out" if out is None else out
    if results := build_if_stale(projects, root, given):
        if not all(result.passed for result in results):
            say("The build FAILED its own check. See why with 'emisfact build'.")
            raise typer.Exit(1)
        say("\n".join([*results[0].changes.lines(), f"Built {root}"]))

    folders = [
        WrittenFolder(set_project, name, folder)
        for scenario_project in chosen
        for name in given
        for set_project, folder in model_folders(scenario_project, name, root).items()
    ]
    checks: list[Check] = []
    for outcome in verify_files(folders, given, sample, time_limit):
        say(f"\n{outcome.heading}")
        for check in outcome.checks:
            say(f"  {'passed' if check.passed else 'FAILED'}  {check.subject}: {check.detail}")
        checks += outcome.checks
    if failed := sum(not check.passed for check in checks):
        say(f"\nVerification FAILED in {failed:,} of {counted(len(checks), 'check')}.")
        raise typer.Exit(1)
    say(f"\nVerification passed: your executable confirmed {counted(len(checks), 'check')}.")


def _add_executable_options(command: Any) -> None:
    """Give the command an option, such as --aermod, for each model that can be verified.

    Typer makes options of a function's parameters, and only `models` knows the names, so they are
    added to its signature.
    """
    project, *options, _ = inspect.signature(command).parameters.values()
    executables = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                str | None, typer.Option(metavar="EXE", help="That model's executable.")
            ],
        )
        for name in models.VERIFIABLE
    ]
    command.__signature__ = inspect.Signature([project, *executables, *options])


_add_executable_options(verify)
