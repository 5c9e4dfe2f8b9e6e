"""The one kind of message, the error that carries some, and the ways to collect them.

A message's words are for people. Code decides by its `code`, `severity`, `about` and `fix`.
"""

import difflib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal, NotRequired, Self, TypedDict, Unpack

from emisfact.common.fixes import Fix as Fix

Severity = Literal["error", "assumption", "note", "fault", "stops", "silent"]
_MOST_LABELS = 8


class Details(TypedDict):
    """The keywords of `Problem`, for the functions that make one."""

    code: str
    about: NotRequired[Hashable]
    fix: NotRequired[Fix | None]


@dataclass(frozen=True)
class Problem:
    """Something wrong or doubtful.

    Attributes
    ----------
    where : str
        The file, and its row, cell or line.
    cause, remedy : str
        Why, and what to do about it.
    severity : str
        "error", "assumption" or "note"; "fault" for what fails a build's proof; and in an audit,
        "stops" if the model refuses its input, or "silent" if it runs but not as the file reads.
    code : str
        The kind of message, such as "unknown-unit". It stays the same when the words change.

    Examples
    --------
    >>> print(Problem("sources.csv, row 2", "The height is missing.", "Fill it in."))
    sources.csv, row 2: The height is missing. Fill it in.
    """

    where: str
    cause: str
    remedy: str = ""
    severity: Severity = field(default="note", compare=False, repr=False)
    code: str = field(default="", kw_only=True, compare=False, repr=False)
    # What tells it from others of its code, wherever it is found: a source's id, or a column.
    about: Hashable = field(default=None, kw_only=True, compare=False, repr=False)
    fix: Fix | None = field(default=None, kw_only=True, compare=False, repr=False)

    def __str__(self) -> str:
        text = f"{self.cause} {self.remedy}".strip()
        return f"{self.where}: {text}" if self.where else text

    @property
    def topic(self) -> tuple[str, Hashable]:
        """Equal for two messages that say the same thing, even of different places."""
        return self.code, self.about


@dataclass(frozen=True)
class Assumption(Problem):
    """A reading that the input does not settle, and that could change a number.

    Its `remedy` names the setting or spelling that settles it. With `strict`, it is an error.

    Examples
    --------
    >>> isinstance(Assumption("sources.csv", "Heights are read in m.", "Say so."), Problem)
    True
    """

    severity: Severity = field(default="assumption", compare=False, repr=False)


def details_of(problem: Problem) -> Details:
    """Return the code, `about` and fix that a message keeps when it is passed on."""
    return {"code": problem.code, "about": problem.about, "fix": problem.fix}


def assumptions_among(problems: Iterable[Problem]) -> tuple[Assumption, ...]:
    return tuple(problem for problem in problems if isinstance(problem, Assumption))


def notes_among(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    return tuple(problem for problem in problems if not isinstance(problem, Assumption))


class InputError(ValueError):
    """Input that cannot be used.

    Attributes
    ----------
    problems : tuple of Problem
        Everything that was found.

    Examples
    --------
    >>> import emisfact
    >>> try:
    ...     emisfact.load_project("nowhere.toml")
    ... except emisfact.InputError as error:
    ...     print(error.problems[0].cause)
    There is no file 'nowhere.toml'.
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(
            replace(own, severity="error") if own.severity == "note" else own for own in problems
        )
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refuse_assumptions(problems: Iterable[Problem]) -> None:
    """Raise `InputError` if any of the messages is an assumption, as `strict` asks."""
    if assumptions := assumptions_among(dict.fromkeys(problems)):
        raise InputError(assumptions)


def bad_input(cause: str, remedy: str, where: str = "", **details: Unpack[Details]) -> InputError:
    """Return an error with one problem. A caller that knows the place may fill in `where`."""
    return InputError([Problem(where, cause, remedy, **details)])


@dataclass
class Repeat:
    """The `first` message on a topic, how many `others` there were, and the labels of a few."""

    first: Problem
    others: int = 0
    labels: list[str] = field(default_factory=list)


@dataclass
class Repeats:
    """Says a thing once and counts the rest. `rest` words what is added to the first's cause."""

    rest: Callable[[Repeat], str] | None = None
    _topics: dict[Hashable, Repeat] = field(default_factory=dict)

    def add(self, problem: Problem, label: str = "") -> bool:
        """Count it, and return whether it is the first on its topic. `label` may name its row."""
        if (repeat := self._topics.get(problem.topic)) is None:
            self._topics[problem.topic] = Repeat(problem)
            return True
        repeat.others += 1
        if label and len(repeat.labels) < _MOST_LABELS:
            repeat.labels.append(label)
        return False

    def extend(self, problems: Iterable[Problem]) -> Self:
        for problem in problems:
            self.add(problem)
        return self

    def uncounted(self) -> list[Problem]:
        """Return the first message on each topic, as it was added."""
        return [repeat.first for repeat in self._topics.values()]

    def __iter__(self) -> Iterator[Problem]:
        for repeat in self._topics.values():
            rest = self.rest(repeat) if self.rest and repeat.others else ""
            yield replace(repeat.first, cause=f"{repeat.first.cause} {rest}".rstrip())


@dataclass
class Problems:
    """What was found while reading, each once and in order. Warnings include assumptions."""

    errors: dict[Problem, None] = field(default_factory=dict)
    warnings: dict[Problem, None] = field(default_factory=dict)
    _said: Repeats = field(default_factory=Repeats)

    def error(self, where: str, cause: str, remedy: str, **details: Unpack[Details]) -> None:
        self.errors[Problem(where, cause, remedy, "error", **details)] = None

    def warn(self, where: str, cause: str, remedy: str = "", **details: Unpack[Details]) -> None:
        self.warnings[Problem(where, cause, remedy, **details)] = None

    def assume(self, where: str, cause: str, remedy: str, **details: Unpack[Details]) -> None:
        self.warnings[Assumption(where, cause, remedy, **details)] = None

    def once(self, problem: Problem) -> None:
        """Record a message of any severity, unless this has already been done for its topic."""
        if self._said.add(problem):
            (self.errors if problem.severity == "error" else self.warnings)[problem] = None

    def add(self, notes: Iterable[Problem]) -> None:
        """Record notes and assumptions that were made elsewhere."""
        self.warnings.update(dict.fromkeys(notes))

    def absorb(self, error: InputError, where: str = "") -> None:
        for problem in error.problems:
            self.errors[replace(problem, where=problem.where or where)] = None

    @contextmanager
    def catch(self, where: str = "") -> Iterator[None]:
        """Record an `InputError` from the block and carry on after it."""
        try:
            yield
        except InputError as error:
            self.absorb(error, where)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(self.errors)


def closest(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    match = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[match[0]] if match else None


def suggest(name: str, choices: Iterable[str], otherwise: str = "") -> str:
    """Return a remedy for an unknown name: the nearest choice, or else the list of them."""
    names = list(choices)
    if match := closest(name, names):
        return f"Did you mean '{match}'?"
    known = f"Use one of: {join_names(names, 12)}." if names else ""
    return f"{known} {otherwise}".strip()


def join_names(names: Sequence[str], most: int = 5) -> str:
    """Return the first `most` names with commas between them, and a count of the rest."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, as in "1 fault" or "2 faults"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
