"""Putting a project's open questions one by one, and writing each answer into its file.

The project is read again after each answer, which may settle other questions or raise new ones.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from operator import methodcaller
from typing import Any, NamedTuple, Protocol

from emisfact.common.fixes import Fix, Option, merged
from emisfact.common.messages import InputError, Problem, assumptions_among
from emisfact.common.output_table import OutputTable
from emisfact.init import questions
from emisfact.init.draft import ACTIVITY_FILE, ROUND_THE_CLOCK
from emisfact.init.editing import read_settings, replace_file, write_settings
from emisfact.init.questions import WithActivityFile, identity
from emisfact.init.reading import ProjectReader, Reading
from emisfact.init.sheets import Sheet
from emisfact.init.table_menu import Submenu, table_menu
from emisfact.outputs.publish import write_files
from emisfact.project.read.draft import undecided_error

_MOST_TRIES = 3
_CHOICE_OF_SHEETS = "sheets"


class Command(Enum):
    """What the user may do in place of answering, by the letter to type."""

    SKIP = "s"
    BACK = "b"
    MORE = "m"
    DROP = "x"
    STOP = "q"


class Dialogue(Protocol):
    """The user's side. A choice may also be one of the `commands` that are offered."""

    def choose(self, question: Problem, commands: Sequence[Command]) -> Option | Command:
        """Return one of the options of the question's fix, with any blank filled."""

    def choose_sheets(
        self, sheets: Sequence[Sheet], commands: Sequence[Command]
    ) -> list[Sheet] | Command:
        """Return the sheets that are needed."""

    def tell(self, text: str) -> None: ...


@dataclass(frozen=True)
class Outcome:
    """The errors and assumptions that are left, and the totals, if the inventory can be read."""

    problems: Sequence[Problem]
    totals: OutputTable | None


class _Reply(NamedTuple):
    """The project's new settings, or else a command. `topic` identifies the question."""

    topic: Hashable
    choice: Mapping[str, Any] | Command


class _Checkpoint(NamedTuple):
    """The project's file and the skipped questions, as they were before an answer."""

    data: bytes
    skipped: frozenset[Hashable]


@dataclass
class Interview:
    """One sitting with one project."""

    reader: ProjectReader
    dialogue: Dialogue
    _skipped: frozenset[Hashable] = frozenset()
    _steps: list[_Checkpoint] = field(default_factory=list)
    _failures: Counter[Hashable] = field(default_factory=Counter)

    def run(self) -> Outcome:
        """Ask until no question is left or the user stops. The file is valid after each answer."""
        reading = self.reader.read()
        while (reply := self._ask(reading)).choice is not Command.STOP:
            if reply.choice is Command.BACK:
                self._restore(self._steps.pop())
                reading = self.reader.read()
            elif isinstance(reply.choice, Command):
                self._steps.append(self._now())
                self._skipped |= {reply.topic}
            else:
                reading = self._answer(reply.topic, reply.choice, reading)
        return self._finish(reading)

    @property
    def _commands(self) -> list[Command]:
        return [Command.SKIP, *([Command.BACK] if self._steps else []), Command.STOP]

    def _ask(self, reading: Reading) -> _Reply:
        """Put the next question. With none left, the reply is to stop."""
        sheets = questions.undecided_sheets(reading)
        if sheets[1:] and _CHOICE_OF_SHEETS not in self._skipped:
            chosen = self.dialogue.choose_sheets(sheets, self._commands)
            if isinstance(chosen, Command):
                return _Reply(_CHOICE_OF_SHEETS, chosen)
            return _Reply(_CHOICE_OF_SHEETS, questions.with_undecided(reading.settings, chosen))
        for question in self._questions(reading, sheets):
            if identity(question) not in self._skipped:
                return self._put(question, reading)
        return _Reply(None, Command.STOP)

    def _questions(self, reading: Reading, sheets: Sequence[Sheet]) -> Iterator[Problem]:
        for sheet in sheets:
            yield questions.sheet_question(sheet, reading.settings)
        yield from questions.open_questions(reading)

    def _put(self, question: Problem, reading: Reading) -> _Reply:
        """Put one question, and any that it leads to before something is written."""
        fix, topic = question.fix, identity(question)
        assert fix
        of_table = [Command.MORE, Command.DROP] if questions.is_of_table(fix, reading) else []
        choice = self.dialogue.choose(question, [*self._commands, *of_table])
        if choice is Command.MORE or isinstance(choice, Submenu):
            if isinstance(choice, Submenu):
                further = choice.then()
            else:
                further, topic = table_menu(reading, fix.section, fix.entry), Command.MORE
            return self._put_further(question, further, topic, reading)
        return _Reply(topic, self._settings_after(choice, question))

    def _put_further(self, first: Problem, fix: Fix, topic: Hashable, reading: Reading) -> _Reply:
        """Follow a menu down to an answer. Going back from it puts the `first` question again."""
        while True:
            question = Problem("", "", code="table-options", fix=fix)
            choice = self.dialogue.choose(question, [Command.BACK, Command.STOP])
            if choice is Command.BACK:
                return self._put(first, reading)
            if not isinstance(choice, Submenu):
                return _Reply(topic, self._settings_after(choice, question))
            fix = choice.then()

    def _settings_after(
        self, choice: Option | Command, question: Problem
    ) -> Mapping[str, Any] | Command:
        """Return the project's settings with a choice made, or the command that comes of it."""
        assert question.fix
        folder = self.reader.path.parent
        settings = read_settings(self.reader.path)  # The user may have edited it in the meantime.
        if choice is Command.DROP:
            return questions.without_table(question.fix, settings)
        if isinstance(choice, Command):
            return choice
        if not choice.settings:
            self.dialogue.tell("Make that change, and then check the project again.")
            return Command.SKIP
        if isinstance(choice, WithActivityFile) and not (folder / ACTIVITY_FILE).exists():
            write_files(
                folder, {ACTIVITY_FILE: methodcaller("write_text", ROUND_THE_CLOCK, "utf-8")}
            )
        return question.fix.applied(questions.leaving_unit_open(question.fix, choice), settings)

    def _answer(self, topic: Hashable, settings: Mapping[str, Any], before: Reading) -> Reading:
        """Write an answer and return the new reading. Take it back if it leads nowhere."""
        step = self._now()
        write_settings(self.reader.path, settings)
        if topic == _CHOICE_OF_SHEETS:  # It changes no table, and is put only once.
            self._steps.append(step)
            self._skipped |= {topic}
            return replace(before, settings=settings)
        after = self.reader.read()
        if not (objection := self._objection(topic, step, before, after)):
            self._steps.append(step)
            return after
        self._restore(step)
        self.dialogue.tell(f"{objection} The answer is not kept.")
        self._failures[topic] += 1
        if self._failures[topic] == _MOST_TRIES and topic is not Command.MORE:
            self.dialogue.tell("The question is left open.")
            self._skipped |= {topic}
        return before

    def _objection(
        self, topic: Hashable, step: _Checkpoint, before: Reading, after: Reading
    ) -> str:
        """Return why an answer cannot stay, or "" if it can."""
        if after.files is None and before.files is not None:
            return " ".join(f"{problem.cause} {problem.remedy}" for problem in after.problems)
        is_circle = self._now().data in {earlier.data for earlier in (*self._steps, step)}
        is_open = any(identity(problem) == topic for problem in after.problems if problem.fix)
        return "That does not settle it." if is_circle or is_open else ""

    def _now(self) -> _Checkpoint:
        return _Checkpoint(self.reader.path.read_bytes(), self._skipped)

    def _restore(self, step: _Checkpoint) -> None:
        replace_file(self.reader.path, step.data)
        self._skipped = step.skipped

    def _finish(self, reading: Reading) -> Outcome:
        """Return the outcome. A draft with no question left becomes an ordinary project."""
        problems = [problem for problem in reading.problems if problem.severity != "note"]
        if undecided := questions.undecided_files(reading.settings):
            problems.insert(0, undecided_error(self.reader.path.name, undecided))
        is_open = undecided or any(problem.fix for problem in assumptions_among(problems))
        if "draft" in reading.settings and reading.projects and not is_open:
            settings = read_settings(self.reader.path)
            write_settings(self.reader.path, merged(settings, {"draft": None}))
        if isinstance(totals := reading.totals, InputError):
            return Outcome(problems, None)
        if is_open:
            note = f"{totals.note}\nThe questions that are still open may change these."
            totals = replace(totals, note=note.strip())
        return Outcome(problems, totals)
