"""Printing, and the options that several commands share.

Results go to standard output. Warnings, errors and progress go to standard error.
"""

import json
import sys
import textwrap
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from emisfact.cli.streams import spelled, write_data, write_text
from emisfact.common.messages import Problem, assumptions_among, counted, notes_among
from emisfact.common.output_table import OutputTable, as_csv, as_text, printable

_MOST_PROBLEMS = 200


class OutputFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


ProjectArgument = Annotated[
    Path, typer.Argument(metavar="PROJECT", help="A project file, or a folder with project.toml.")
]
FormatOption = Annotated[
    OutputFormat, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]
ScenarioOption = Annotated[str | None, typer.Option(help="One scenario of the project.")]
AveragingOption = Annotated[
    str | None, typer.Option(help="One of the project's sets: annual, 24-hour or 1-hour.")
]
StrictOption = Annotated[bool, typer.Option("--strict", help="Make every assumption an error.")]


def say(text: str = "", error: bool = False) -> None:
    """Print a line, with plain stand-ins for the signs that the stream cannot spell."""
    write_text(printable(text) + "\n", sys.stderr if error else sys.stdout)


def is_terminal() -> bool:
    """Return whether someone is there to see a question and to answer it."""
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def table_text(table: OutputTable) -> str:
    """Return a table whose columns still line up with any stand-ins in them."""
    return as_text(table, partial(spelled, encoding=sys.stdout.encoding))


def program_name() -> str:
    """Return what the user types to start us, since pip's scripts may not be on the PATH."""
    is_module = Path(sys.argv[0]).parts[-2:] == ("emisfact", "__main__.py")
    return "python -m emisfact" if is_module else "emisfact"


def wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)


def say_data(text: str) -> None:
    """Print CSV."""
    write_data(text, sys.stdout)


def say_json(document: object) -> None:
    say(json.dumps(document, indent=1))


def show_table(table: OutputTable, output_format: OutputFormat) -> None:
    if output_format is OutputFormat.csv:
        say_data(as_csv(table))
    elif output_format is OutputFormat.json:
        say_json(table.records())
    else:
        say(table_text(table))


def show_problems(
    label: str, problems: Sequence[Problem], error: bool = True, most: int = _MOST_PROBLEMS
) -> None:
    """Print the first `most` messages after a label such as "error", and count the rest."""
    for problem in problems[:most]:
        say(f"{label}: {replace(problem, remedy='')}", error)
        if problem.remedy:
            say(f"  {problem.remedy}", error)
    if rest := problems[most:]:
        say(f"... and {len(rest):,} more.", error)


def show_warnings(problems: Collection[Problem], most_notes: int = _MOST_PROBLEMS) -> None:
    """Print the assumptions, then what stops the user's own run, then up to `most_notes` notes.

    Every kind of note is shown at least once, so that many of one kind hide no other.
    """
    notes = notes_among(problems)
    stops = [note for note in notes if note.severity == "stops"]
    others = [note for note in notes if note not in stops]
    show_problems("assumption", assumptions_among(problems))
    show_problems("stops the model", stops)
    firsts = set({note.code: note for note in reversed(others)}.values())
    rest = [note for note in others if note not in firsts][max(most_notes - len(firsts), 0) :]
    hidden = set(rest)
    show_problems("warning", [note for note in others if note not in hidden], most=len(others))
    if rest:
        say(f"... and {counted(len(rest), 'more warning')}, which the report lists.", error=True)


def with_assumptions(problems: Iterable[Problem]) -> str:
    """Return the end of a verdict, which counts the assumptions that it rests on."""
    count = len(assumptions_among(problems))
    return f", with {counted(count, 'assumption')} (see above)" if count else ""


def show_costs(costs: Iterable[str]) -> None:
    for cost in costs:
        say("\n" + wrapped(cost))


def show_errors(problems: Sequence[Problem]) -> None:
    show_problems("error", problems)
    if problems[1:]:
        say(f"{len(problems):,} problems.", error=True)


def show_announcement(text: str) -> None:
    say(wrapped(text), error=True)
