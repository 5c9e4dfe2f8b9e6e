"""Putting a project's open questions one by one, and writing each answer into its file.

The project is read again after each answer, which may settle other questions or raise new ones.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from operator import methodcaller
from typing import Any, Protocol

from emisfact.common.fixes import Option, merged
from emisfact.common.messages import InputError, Problem, assumptions_among
from emisfact.common.output_table import OutputTable
from emisfact.init import questions
from emisfact.init.draft import ACTIVITY_FILE, ROUND_THE_CLOCK
from emisfact.init.editing import read_settings, replace_file, write_settings
from emisfact.init.questions import ProjectReader, Reading, WithActivityFile, identity
from emisfact.init.sheets import Sheet
from emisfact.init.totals import inventory_totals, project_totals
from emisfact.outputs.publish import write_files
from emisfact.project.load import open_project
from emisfact.project.read.draft import refuse_open_questions

_MOST_TRIES = 3
_CHOICE_OF_SHEETS = "sheets"


class Command(Enum):
    """What the user may do in place of answering, by the letter to type."""

    SKIP = "s"
    BACK = "b"
    DROP = "x"
    STOP = "q"


class Dialogue(Protocol):
    """The user's side. Each method may also return one of the `commands` that it is given."""

    def choose(self, question: Problem, commands: Sequence[Command]) -> Option | Command:
        """Return one of the options of the question's fix, with any blank filled."""

    def choose_sheets(
        self, sheets: Sequence[Sheet], commands: Sequence[Command]
    ) -> list[Sheet] | Command:
        """Return the sheets that are needed."""

    def at_dead_end(self, errors: Sequence[Problem]) -> Command:
        """Return BACK or STOP, where answers have led to errors that no question settles."""

    def tell(self, text: str) -> None: ...


@dataclass(frozen=True)
class Outcome:
    """The errors and assumptions that are left, and the totals, if the inventory can be read."""

    problems: Sequence[Problem]
    totals: OutputTable | None


@dataclass(frozen=True)
class _Step:
    """The project's file and the skipped questions, as they were before an answer."""

    data: bytes
    skipped: frozenset[Hashable]


@dataclass
class Interview:
    """One sitting. `with_notes` also puts the warnings that have a fix, which change no number."""

    reader: ProjectReader
    dialogue: Dialogue
    with_notes: bool = False
    _skipped: frozenset[Hashable] = frozenset()
    _steps: list[_Step] = field(default_factory=list)
    _failures: Counter[Hashable] = field(default_factory=Counter)

    def run(self) -> Outcome:
        """Ask until no question is left or the user stops. The file is valid after each answer."""
        reading = self.reader.read()
        while True:
            step = _Step(self.reader.path.read_bytes(), self._skipped)
            topic, reply = self._ask(reading)
            if reply is Command.STOP:
                return self._finish(reading)
            if reply is Command.BACK:
                self._restore(self._steps.pop())
                reading = self.reader.read()
            elif reply is Command.SKIP:
                self._steps.append(step)
                self._skipped |= {topic}
            else:
                assert not isinstance(reply, Command)
                reading = self._answer(topic, reply, step, reading)

    def _ask(self, reading: Reading) -> tuple[Hashable, Mapping[str, Any] | Command]:
        """Put the next question. Return what identifies it, and the new settings or a command."""
        if reading.files is None and not any(problem.fix for problem in reading.problems):
            return None, Command.STOP
        settings = read_settings(self.reader.path)
        commands = [Command.SKIP, *([Command.BACK] if self._steps else []), Command.STOP]
        sheets = questions.undecided_sheets(reading.files, settings) if reading.files else []
        if sheets[1:] and _CHOICE_OF_SHEETS not in self._skipped:
            chosen = self.dialogue.choose_sheets(sheets, commands)
            if isinstance(chosen, Command):
                return _CHOICE_OF_SHEETS, chosen
            self._skipped |= {_CHOICE_OF_SHEETS}
            return _CHOICE_OF_SHEETS, merged(settings, questions.keeping_undecided(chosen))
        for sheet in sheets:
            if sheet.file not in self._skipped:
                return sheet.file, self._put(questions.sheet_question(sheet, settings), commands)
        for question in self._open_questions(reading):
            if identity(question) not in self._skipped:
                return identity(question), self._put(question, commands)
        if self._steps and not self._skipped - {_CHOICE_OF_SHEETS}:
            try:
                self._totals(reading)
            except InputError as error:
                return None, self.dialogue.at_dead_end(error.problems)
        return None, Command.STOP

    def _put(self, question: Problem, commands: Sequence[Command]) -> Mapping[str, Any] | Command:
        fix, path = question.fix, self.reader.path
        assert fix
        can_drop = questions.without_table(fix, read_settings(path)) is not None
        reply = self.dialogue.choose(question, [*commands, Command.DROP] if can_drop else commands)
        settings = read_settings(path)  # The user may have edited it in the meantime.
        if reply is Command.DROP:
            return questions.without_table(fix, settings) or Command.SKIP
        if isinstance(reply, Command):
            return reply
        if not reply.settings:
            self.dialogue.tell("Make that change, and then check the project again.")
            return Command.SKIP
        if isinstance(reply, WithActivityFile) and not (path.parent / ACTIVITY_FILE).exists():
            write_files(
                path.parent, {ACTIVITY_FILE: methodcaller("write_text", ROUND_THE_CLOCK, "utf-8")}
            )
        return fix.applied(reply, settings)

    def _answer(
        self, topic: Hashable, settings: Mapping[str, Any], step: _Step, before: Reading
    ) -> Reading:
        """Write an answer and return the new reading. Take it back if it leads nowhere."""
        step = _Step(self.reader.path.read_bytes(), step.skipped)
        write_settings(self.reader.path, settings)
        after = self.reader.read()
        if after.files is None and before.files is not None:
            objection = " ".join(f"{own.cause} {own.remedy}" for own in after.problems)
        elif topic in map(identity, self._open_questions(after)) or self._is_circle(step):
            objection = "That does not settle it."
        else:
            self._steps.append(step)
            return after
        self._failures[topic] += 1
        self._restore(step)
        self.dialogue.tell(f"{objection} The answer is not kept.")
        if self._failures[topic] >= _MOST_TRIES:
            self.dialogue.tell("The question is left open.")
            self._skipped |= {topic}
        return before

    def _is_circle(self, step: _Step) -> bool:
        """Return True if the answers have come back to the settings of an earlier question."""
        now = self.reader.path.read_bytes()
        return now != step.data and any(now == earlier.data for earlier in self._steps)

    def _restore(self, step: _Step) -> None:
        replace_file(self.reader.path, step.data)
        self._skipped = step.skipped

    def _open_questions(self, reading: Reading) -> list[Problem]:
        return list(questions.open_questions(reading, self.reader.path, self.with_notes))

    def _totals(self, reading: Reading) -> OutputTable:
        if reading.projects:
            return project_totals(reading.projects)
        return inventory_totals(self.reader.open())

    def _finish(self, reading: Reading) -> Outcome:
        """Return the outcome. A draft with no question left becomes an ordinary project."""
        problems = [problem for problem in reading.problems if problem.severity != "note"]
        if reading.files is None:
            return Outcome(problems, None)
        settings = read_settings(self.reader.path)
        refuse_open_questions(unread := open_project(self.reader.path))  # for undecided sheets
        problems = list(dict.fromkeys([*unread.problems.errors, *problems]))
        is_open = any(problem.fix for problem in assumptions_among(problems))
        if settings.get("draft") == {} and reading.projects and not is_open:
            write_settings(self.reader.path, merged(settings, {"draft": None}))
        try:
            totals = self._totals(reading)
        except InputError:
            return Outcome(problems, None)
        if is_open or settings.get("draft"):
            totals = replace(totals, note="The questions that are still open may change these.")
        return Outcome(problems, totals)
