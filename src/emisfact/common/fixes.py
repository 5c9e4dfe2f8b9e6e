"""The settings that would settle a message: one sure fix, or a question with its options."""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

BLANK = "____"  # It stands, in a key or a value, for what only the user can supply.
_BLANK = re.compile(rf"(?<!\w){BLANK}(?!\w)")


@dataclass(frozen=True)
class Blank:
    """What the user must type, such as "the unit, as in kg/yr".

    A `kind` of list takes several values, with semicolons between them.
    """

    prompt: str
    kind: type = str


@dataclass(frozen=True, eq=False)
class Option:
    """One answer: its `label` for people, and the `settings` that it writes.

    A setting of None is removed. With no settings, the label says what to change in a file. If
    there is a `blank`, the settings hold `BLANK` where the user's answer goes. Options that
    `combine` may be chosen together, as the columns that make up one name are.
    """

    label: str
    settings: Mapping[str, Any]
    blank: Blank | None = None
    combine: bool = False

    def filled(self, answer: str) -> Self:
        """Return the option with its blank filled. Raise `ValueError` if the answer is unfit."""
        if not self.blank or not answer.strip():
            raise ValueError("There is no blank, or no answer.")
        if self.blank.kind is list:
            value = [part.strip() for part in answer.split(";")]
        else:
            value = self.blank.kind(answer.strip())
        return replace(self, settings=_filled(self.settings, value), blank=None)


@dataclass(frozen=True)
class ColumnSample:
    """A column's letter and heading, and the first few different `values` under it."""

    letter: str
    heading: str
    values: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Fix:
    """What to change in a `section` of project.toml, which is "" for its top level.

    With no `question`, it has one option, which is right whatever the user meant. With one, it is
    a choice: only the user can tell which of the `options` is right, and their order means nothing.

    For a table, `entry` is its position among the files of its section, and `columns` show what it
    holds. `instructions` are the same fix in words, if a remedy ends with them.
    """

    section: str
    options: tuple[Option, ...]
    question: str = ""
    entry: int | None = None
    columns: tuple[ColumnSample, ...] = ()
    instructions: str = ""

    def __post_init__(self) -> None:
        is_open = len(self.options) > 1 or any(option.blank for option in self.options)
        if not self.options or is_open != bool(self.question):
            raise ValueError("A fix is one sure option, or a question with several or a blank.")

    @classmethod
    def setting(cls, section: str, name: str, *values: Any, question: str = "") -> Self:
        """Return the fix of giving one setting this value, or the choice of one of these."""
        if values[1:]:
            question = question or f"Which value should '{name}' have?"
        return cls(section, tuple(Option(str(value), {name: value}) for value in values), question)

    @classmethod
    def choice(cls, section: str, question: str, *options: Option) -> Self:
        """Return a question with these options."""
        return cls(section, options, question)

    @classmethod
    def confirm(cls, section: str, question: str, settings: Mapping[str, Any], no: str) -> Self:
        """Return a question whose yes writes the settings. `no` says what else to do."""
        return cls.choice(section, question, Option("Yes", settings), Option(f"No: {no}", {}))

    @classmethod
    def value(cls, section: str, question: str, name: str, blank: Blank, *values: Any) -> Self:
        """Return the question of a setting's value, which is one of these or fills the blank."""
        other = Option("Another" if values else "This", {name: BLANK}, blank)
        return cls.choice(section, question, *(Option(str(v), {name: v}) for v in values), other)

    def of_entry(self, position: int | None) -> Self:
        """Return the same fix, for the file at this position in its section."""
        return replace(self, entry=position)

    def applied(self, option: Option, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return a copy of a project file's `settings`, with one of the options written in.

        A file's bare name becomes a table with the key `file`. Without an `entry`, every file of
        the section gets the option.
        """
        if option.blank:
            raise ValueError("The option's blank is not filled.")
        if not self.section:
            return merged(settings, option.settings)
        result = deepcopy(dict(settings))
        *parents, name = self.section.split(".", 1)  # A group's name may have dots of its own.
        parent = result.setdefault(parents[0], {}) if parents else result
        present = parent.get(name, {})
        entries = present if isinstance(present, list) else [present]
        for position, own in enumerate(entries):
            if self.entry in (None, position):
                table = {"file": own} if isinstance(own, str) else own
                entries[position] = merged(table, option.settings)
        parent[name] = entries if isinstance(present, list) else entries[0]
        return result

    def __str__(self) -> str:
        return self.instructions


def joined(options: Sequence[Option]) -> Option:
    """Return several answers as one. A setting that they give different values gets their list.

    Raise `ValueError` unless they all `combine`. They share one blank.
    """
    if options[1:] and not all(option.combine for option in options):
        raise ValueError("These options cannot be chosen together.")
    blank = next((option.blank for option in options if option.blank), None)
    settings = reduce(_together, (option.settings for option in options))
    return replace(options[0], settings=settings, blank=blank)


def merged(present: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings with more. Mappings and `ignore` are added to, and the rest replaced."""
    result = deepcopy(dict(present))
    for key, value in added.items():
        old = result.get(key)
        if value is None:
            result.pop(key, None)
        elif isinstance(value, Mapping):
            result[key] = merged(old if isinstance(old, Mapping) else {}, value)
        elif key == "ignore" and old:
            result[key] = list(dict.fromkeys([*_as_list(old), *_as_list(value)]))
        else:
            result[key] = value
    return result


def has_blank(value: Any) -> bool:
    """Return whether a setting still holds `BLANK`, in any key or value."""
    if isinstance(value, Mapping):
        return any(map(has_blank, (*value, *value.values())))
    if isinstance(value, list):
        return any(map(has_blank, value))
    return isinstance(value, str) and bool(_BLANK.search(value))


def _together(first: Any, second: Any) -> Any:
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        shared = {key: _together(first[key], second[key]) for key in first if key in second}
        return {**first, **second, **shared}
    return first if first == second else list(dict.fromkeys([*_as_list(first), *_as_list(second)]))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _filled(value: Any, answer: Any) -> Any:
    if isinstance(value, Mapping):
        return {_filled(key, answer): _filled(inner, answer) for key, inner in value.items()}
    if isinstance(value, list):
        return [_filled(inner, answer) for inner in value]
    if value == BLANK:
        return answer
    return _BLANK.sub(lambda _: str(answer), value) if isinstance(value, str) else value
