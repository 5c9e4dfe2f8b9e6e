"""The `init` command."""

from pathlib import Path
from typing import Annotated

import typer

from emisfact.cli.console import is_terminal, program_name, say, show_problems, table_text
from emisfact.common.messages import assumptions_among, bad_input
from emisfact.common.output_table import OutputTable

_MOST_LEFT_OPEN = 5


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
    if user_files and not (example or excel):
        _draft(folder, user_files)
        return
    _say_written(init_project(folder, example=example, excel=excel, from_files=user_files), folder)
    say(f'Build it with: {program_name()} build "{folder}"')


def _draft(folder: Path, files: list[str]) -> None:
    """Write a draft, say what each sheet was taken for, and put the open questions if possible."""
    from emisfact.init.start import write_draft

    paths, draft = write_draft(folder, files)
    say(table_text(OutputTable("", ["file or sheet", "by its headings"], draft.verdicts)))
    _say_written(paths, folder)
    go_on = f'{program_name()} check --ask "{folder}"'
    if not is_terminal():
        say(f"To answer its open questions, run this at a terminal: {go_on}")
        return
    from emisfact.cli.ask import ask_questions, show_totals

    outcome = ask_questions(folder, workbooks=draft.folder.workbooks)
    if outcome.problems:
        say()
        errors = [problem for problem in outcome.problems if problem.severity == "error"]
        show_problems("error", errors, most=_MOST_LEFT_OPEN)
        show_problems("assumption", assumptions_among(outcome.problems), most=_MOST_LEFT_OPEN)
        say(f"\nTo go on later, run: {go_on}")
    else:
        say(f'\nNo question is left. Build it with: {program_name()} build "{folder}"')
    show_totals(outcome)


def _say_written(files: list[Path], folder: Path) -> None:
    say(f"Wrote {', '.join(path.name for path in files)} in {folder}.")
