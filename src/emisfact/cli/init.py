"""The `init` command."""

from pathlib import Path
from typing import Annotated

import typer

from emisfact.cli.console import program_name, say
from emisfact.common.messages import bad_input


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to start in.")],
    more_files: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="FILE")] = None,
    from_files: Annotated[
        list[str] | None,
        typer.Option(
            "--from", metavar="FILE...", help="Draft a project for your workbooks and layers."
        ),
    ] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy an example, such as dewey-burdock.")
    ] = None,
    excel: Annotated[bool, typer.Option("--excel", help="Put the tables in one workbook.")] = False,
) -> None:
    """Start a project that builds at once, or draft one for your own files."""
    from emisfact.init.start import init_project

    # An option takes one value, so the files after the first arrive as arguments.
    if more_files and not from_files:
        raise bad_input(
            f"'{more_files[0]}' is one folder too many.",
            "Put --from before files.",
            code="extra-argument",
        )
    user_files = [*(from_files or ()), *(more_files or ())]
    files = init_project(folder, example=example, excel=excel, from_files=user_files)
    say(f"Wrote {', '.join(path.name for path in files)} in {folder}.")
    program = program_name()
    if user_files:
        say(f'Settle the choices in project.toml, and then run: {program} check "{folder}"')
    else:
        say(f'Build it with: {program} build "{folder}"')
