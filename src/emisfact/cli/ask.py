"""The questions of `check --ask` and `init --from`, as the terminal shows them."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import typer

from emisfact.build.scenarios import dry_run
from emisfact.cli.console import say, table_text, wrapped
from emisfact.cli.streams import write_text
from emisfact.common.fixes import ColumnSample, Fix, Option, joined
from emisfact.common.messages import Problem, join_names
from emisfact.common.output_table import OutputTable, printable
from emisfact.init.interview import Command, Interview, Outcome
from emisfact.init.reading import ProjectReader
from emisfact.init.sheets import Sheet
from emisfact.inputs.formats.spreadsheets import Sheets
from emisfact.inputs.table.fixes import toml_line
from emisfact.project.load import project_file

_INTERRUPTED = 130  # the usual exit status after Ctrl-C
_LONGEST_HEADING = 45
_COMMAND_WORDS = {
    Command.SKIP: "skip",
    Command.BACK: "back",
    Command.MORE: "more options",
    Command.DROP: "drop this table",
    Command.STOP: "stop",
}


def ask_questions(project: Path, workbooks: Mapping[Path, Sheets] | None = None) -> Outcome:
    """Put a project's open questions. `workbooks` are those that have been read already."""
    reader = ProjectReader(project_file(project), lambda loaded: dry_run(loaded)[1])
    reader.remember(workbooks or {})
    try:
        return Interview(reader, TerminalDialogue()).run()
    except KeyboardInterrupt:
        say(f"\nStopped. The answers so far are in {reader.path}.")
        raise typer.Exit(_INTERRUPTED) from None


def show_totals(outcome: Outcome) -> None:
    if outcome.totals is None:
        say("\nThere are no totals until the inventory can be read.")
    else:
        say("\n" + table_text(outcome.totals))


class TerminalDialogue:
    """Numbered choices. Nothing is chosen in advance, so Enter alone answers nothing."""

    def __init__(self) -> None:
        self._count = 0
        self._shown: Sequence[ColumnSample] = ()

    def choose(self, question: Problem, commands: Sequence[Command]) -> Option | Command:
        fix = question.fix
        assert fix
        if fix.columns and fix.columns != self._shown:
            self._shown = fix.columns
            say("\n" + table_text(_columns_table(fix.columns)))
        self._open(str(replace(question, remedy="")), fix.question or "Should this be written?")
        _show_numbered([_label(option, fix) for option in fix.options])
        several = sum(option.combine for option in fix.options) > 1
        while True:
            reply = _read_numbers(len(fix.options), commands, several)
            if isinstance(reply, Command):
                return reply
            try:
                option = joined([fix.options[index] for index in reply])
            except ValueError:
                say("Those do not go together.")
                continue
            if filled := _filled(option):
                return filled

    def choose_sheets(
        self, sheets: Sequence[Sheet], commands: Sequence[Command]
    ) -> list[Sheet] | Command:
        self._open("The headings of these do not settle their use.", "Which of them are needed?")
        _show_numbered([*map(_sheet_label, sheets), "None of them"])
        while True:
            reply = _read_numbers(len(sheets) + 1, commands, several=True)
            if isinstance(reply, Command):
                return reply
            if len(sheets) not in reply or len(reply) == 1:
                return [sheet for index, sheet in enumerate(sheets) if index in reply]
            say("Those do not go together.")

    def tell(self, text: str) -> None:
        say(wrapped(text))

    def _open(self, cause: str, question: str) -> None:
        self._count += 1
        lines = filter(None, [cause, f"Question {self._count}. {question}"])
        say("\n" + "\n".join(map(wrapped, lines)))


def _columns_table(columns: Sequence[ColumnSample]) -> OutputTable:
    rows = [[c.letter, _shortened(c.heading), " | ".join(c.values)] for c in columns]
    return OutputTable("", ["column", "heading", "first values"], rows)


def _shortened(text: str) -> str:
    """Return a long heading without its middle, since its unit is at the end."""
    half = _LONGEST_HEADING // 2
    return text if len(text) <= _LONGEST_HEADING else f"{text[:half]}...{text[-half:]}"


def _sheet_label(sheet: Sheet) -> str:
    headings = join_names([_shortened(c.heading) for c in sheet.columns if c.heading], 6)
    return f"{sheet.name}, {len(sheet.grid.rows):,} rows: {headings}"


def _label(option: Option, fix: Fix) -> str:
    """Return an option's words. A sure fix is shown as the settings that it writes."""
    settings = " and ".join(
        f"remove '{key}'" if value is None else toml_line(key, value)
        for key, value in option.settings.items()
    )
    if settings and not fix.question:
        return f"{settings}, under [{fix.section}]" if fix.section else settings
    return f"{option.label} ..." if option.blank else option.label


def _show_numbered(labels: Sequence[str]) -> None:
    width = len(str(len(labels)))
    for number, label in enumerate(labels, 1):
        say(f"  {number:>{width}}. {label}")


def _read_numbers(
    count: int, commands: Sequence[Command], several: bool = False
) -> list[int] | Command:
    """Return the indexes, from 0, of the options that the user types, or else their command."""
    hints = ", ".join(f"{command.value}={_COMMAND_WORDS[command]}" for command in commands)
    what = "one or more numbers, as in 1 3-5" if several else "a number"
    while (line := _read_line(f"Type {what} ({hints}): ")) is not None:
        for command in commands:
            if line.lower() == command.value:
                return command
        numbers = _numbers_in(line, count)
        if numbers and (several or len(numbers) == 1):
            return [number - 1 for number in numbers]
    return Command.STOP


def _numbers_in(line: str, count: int) -> list[int]:
    """Return 1, 3, 4 and 5 for "1, 3-5". Return none if any is not between 1 and `count`."""
    numbers: list[int] = []
    for word in line.replace(",", " ").split():
        if not (span := re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?\.?", word)):
            return []
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= count:
            return []
        numbers += range(first, last + 1)
    return list(dict.fromkeys(numbers))


def _filled(option: Option) -> Option | None:
    """Return the option with any blank filled in, or None if the user types nothing."""
    if not option.blank:
        return option
    while line := _read_line(f"Type {option.blank.prompt}: "):
        try:
            return option.filled(line)
        except ValueError:
            say("That is not a number.")
    return None


def _read_line(prompt: str) -> str | None:
    """Return what the user types, or None at the end of the input."""
    write_text(printable(prompt), sys.stdout)
    try:
        return printable(input().strip())
    except EOFError:
        say()
        return None
    except UnicodeDecodeError:
        return ""
