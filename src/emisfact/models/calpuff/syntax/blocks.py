"""A control file's text as blocks of `! NAME = values !`, each closed by `!END!`.

A large file has millions of blocks, and nearly all are plain: they have one assignment on each
line, or on lines that end in a comma, and nothing that CALPUFF could misread. A plain block is held
as its first value and the rest of its text, which many blocks share. Any other is parsed line by
line, with findings on what CALPUFF makes of its faults.
"""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import overload

from emisfact.common.messages import Problem, bad_input
from emisfact.core.deck import Deck
from emisfact.models.text import readable

LINE_LENGTH = 200
# A number, with an optional count of repeats before it, as in 24*0.5.
_NUMBER = re.compile(r"(?:(\d{0,4})\*)?([+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d{1,3})?)", re.ASCII)
_PLAIN_NUMBERS = re.compile(r"[0-9.E+, -]+")
_LARGEST_INTEGER = 2**31 - 1
_LARGEST_REAL = 3.4e38

# The names of a block's assignments, in order.
BlockNames = tuple[str, ...]
# A plain block's names, its first value and the rest of its text. Other blocks have "" for both.
BlockOpening = tuple[BlockNames, str, str]

_END = "!END!"
# These patterns recognise a plain block.
_NAME = r"[A-Z0-9_.+-]{1,16}"
_VALUES = rf"[^!\r\n]{{0,{LINE_LENGTH - 24}}}+"
_COMMENT = r"[^!\n]*+\n"
# Comments, and then any block that may be plain: its first name, its first value and its rest. The
# marks are counted, so that a file with no !END! is not searched to its end from every line.
_NEXT_BLOCK = re.compile(
    rf"((?:{_COMMENT})*+)(?:! ({_NAME}) =({_VALUES})"
    rf"(!\r?\n[^!]*+(?:!(?!END!)[^!]*+){{0,40}}{_END}\r?\n))?"
)
_REST = re.compile(
    rf"!(?:! {_NAME} =(?:{_VALUES}(?<=,)\r?\n)*+{_VALUES}!\r?\n|{_COMMENT})*+{_END}\r?\n"
)
_NAMES = re.compile(rf"! ({_NAME}) =")
_ASSIGNMENT = re.compile(rf"! ({_NAME}) =([^!]*)!")
# What stands between two marks on any other line. The second is missing if a list continues.
_DELIMITED = re.compile(r"!([^!]*)(!?)")


@dataclass(slots=True)
class Assignment:
    """One `! NAME = value !`, with the value as it is written.

    `start` and `end` are the offsets of its first `!` and of the character after its last.
    """

    name: str
    value: str
    where: str
    start: int
    end: int
    is_first_on_line: bool

    @property
    def word(self) -> str:
        """The value as a name: trimmed, and in upper case."""
        return _word(self.value)

    @property
    def items(self) -> list[str]:
        """The texts between the value's commas."""
        return _items(self.value)

    def numbers(self, deck: Deck) -> list[float]:
        """Return the values as the model reads them, with NaN for one that overflows.

        What it silently misreads is reported to `deck`, and what it cannot read is raised.
        """
        if plain := _plain_numbers(self.value):
            return plain
        values, misreadings, unreadable = _parse_list(self.value)
        deck.findings += [replace(problem, where=self.where) for problem in misreadings]
        if unreadable:
            raise bad_input(
                f"CALPUFF cannot read '{unreadable}' as a number.",
                "Use commas, and no tabs.",
                self.where,
                code="calpuff-unreadable-number",
                about=(self.name, unreadable),
            )
        return list(values)

    def number(self, deck: Deck) -> float:
        values = self.numbers(deck)
        if not values or math.isnan(values[0]):
            raise bad_input(
                f"{self.name} must be a number.",
                "Correct it.",
                self.where,
                code="calpuff-not-a-number",
                about=self.name,
            )
        if values[1:]:
            cause = f"{self.name} has several values, and the others may overwrite other settings."
            deck.report(
                "silent",
                self.where,
                cause,
                "Give it one.",
                code="calpuff-several-values",
                about=self.name,
            )
        return values[0]


class Block:
    """The assignments up to an `!END!`.

    `closing` and `end` are the offsets of `!END!` and of the character after it.
    """

    where = ""
    closing = end = 0

    @cached_property
    def assignments(self) -> list[Assignment]:
        return []

    @cached_property
    def named(self) -> dict[str, Assignment]:
        """The first assignment that has each name."""
        named: dict[str, Assignment] = {}
        for found in self.assignments:
            named.setdefault(found.name, found)
        return named

    @property
    def start(self) -> int:
        return self.assignments[0].start if self.assignments else self.closing

    def value(self, name: str) -> str | None:
        """Return the first value that a name is given, as it is written, or None."""
        return self.named[name].value if name in self.named else None

    def word(self, name: str) -> str:
        return _word(self.value(name) or "")

    def numbers(self, name: str, deck: Deck) -> list[float]:
        """Return the `Assignment.numbers` of a name that the block must have."""
        return _plain_numbers(self.value(name) or "") or self.require(name).numbers(deck)

    def require(self, name: str) -> Assignment:
        if name not in self.named:
            raise bad_input(
                f"The block has no {name}.",
                "Add it, or look for a misplaced !END!.",
                self.where,
                code="calpuff-missing-assignment",
                about=(self.word("SRCNAM"), name),
            )
        return self.named[name]


class PlainBlock(Block):
    """A block that gives its values straight from its `text`, which is at `offset` in the file.

    Its assignments are made only when their places are needed, as for a finding or an edit.
    """

    def __init__(self, text: str, offset: int, file_name: str, line: int) -> None:
        self._text, self._offset, self._file_name, self._line = text, offset, file_name, line
        self.where = f"{file_name}, line {line}"
        self.closing = offset + text.rindex(_END)
        self.end = self.closing + len(_END)

    @cached_property
    def assignments(self) -> list[Assignment]:
        assignments, line, previous = [], self._line, 0
        for match in _ASSIGNMENT.finditer(self._text):
            line, previous = line + self._text.count("\n", previous, match.start()), match.start()
            where = f"{self._file_name}, line {line}"
            start, end = self._offset + match.start(), self._offset + match.end()
            assignments.append(Assignment(match[1], _unwrapped(match[2]), where, start, end, True))
        return assignments

    def value(self, name: str) -> str | None:
        _, found, after = self._text.partition(f"! {name} =")
        return _unwrapped(after.partition("!")[0]) if found else None


class BlockStore:
    """All the blocks of one file, in lists by their index.

    `names` has the names of each block's assignments, repeats included. `first_values` and `rests`
    are as in a `BlockOpening`.
    """

    def __init__(self, file_name: str) -> None:
        self.file_name = file_name
        self.names: list[BlockNames] = []
        self.first_values: list[str] = []
        self.rests: list[str] = []
        self._starts, self._lines = array("q"), array("q")
        self._parsed: dict[int, Block] = {}
        # Most blocks of factors differ only in their first value, and so share one rest.
        self._layout = lru_cache(1024)(partial(_layout_if_plain, {}))

    def add(self, block: Block) -> None:
        self._parsed[len(self.names)] = block
        self._append(tuple(found.name for found in block.assignments), "", "", 0, 0)

    def add_plain(self, text: str, start: int, line: int) -> tuple[int, int]:
        """Add the plain blocks from offset `start` on. Return the offset and line after them."""
        for match in _NEXT_BLOCK.finditer(text, start):
            comments, name, value, rest = match.groups()
            if comments:
                start, line = start + len(comments), line + comments.count("\n")
            if not (name and (layout := self._layout(name, rest))):
                break
            names, shared_rest, line_count = layout
            self._append(names, value, shared_rest, start, line)
            start, line = match.end(), line + line_count
        return start, line

    def _append(self, names: BlockNames, value: str, rest: str, start: int, line: int) -> None:
        self.names.append(names)
        self.first_values.append(value)
        self.rests.append(rest)
        self._starts.append(start)
        self._lines.append(line)

    def block(self, index: int) -> Block:
        if index in self._parsed:
            return self._parsed[index]
        text = f"! {self.names[index][0]} ={self.first_values[index]}{self.rests[index]}"
        return PlainBlock(text, self._starts[index], self.file_name, self._lines[index])


class BlockList(Sequence[Block]):
    """The blocks of a store that have these `indices`, each parsed when it is asked for."""

    def __init__(self, store: BlockStore, indices: Sequence[int]) -> None:
        self.store, self.indices = store, indices

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[Block]:
        return map(self.store.block, self.indices)

    @overload
    def __getitem__(self, position: int) -> Block: ...

    @overload
    def __getitem__(self, position: slice) -> "BlockList": ...

    def __getitem__(self, position: int | slice) -> "Block | BlockList":
        if isinstance(position, slice):
            return BlockList(self.store, self.indices[position])
        return self.store.block(self.indices[position])

    def names(self) -> Iterator[BlockNames]:
        return map(self.store.names.__getitem__, self.indices)

    def openings(self) -> Iterator[BlockOpening]:
        """Yield each block's `BlockOpening`, which shows whether it repeats an earlier block."""
        store = self.store
        return ((store.names[n], store.first_values[n], store.rests[n]) for n in self.indices)

    def first_positions(self) -> dict[str, int]:
        """Return, for each name, the position of the first block that assigns it."""
        firsts: dict[BlockNames, int] = {}
        for position, names in enumerate(self.names()):
            firsts.setdefault(names, position)
        return {name: position for names, position in reversed(firsts.items()) for name in names}

    def having(self, name: str) -> list[Block]:
        return [self[position] for position, names in enumerate(self.names()) if name in names]


def parse_blocks(text: str, title_lines: int, deck: Deck) -> BlockList:
    """Return the blocks that follow the `title_lines`. Faults are reported to `deck`."""
    store, block = BlockStore(deck.name), Block()
    pending: Assignment | None = None
    start, number = 0, 1
    while start < len(text):
        if not block.where and number > title_lines:
            start, number = store.add_plain(text, start, number)
        end = find_or_end(text, "\n", start)
        full_line = text[start:end]
        if number > title_lines and (pending or "!" in full_line):
            line, where = full_line[:LINE_LENGTH].rstrip("\r"), f"{deck.name}, line {number}"
            _check_length(full_line, pending is not None, where, deck)
            if pending is None:
                pending = _parse_line(line, start, where, block, deck)
            else:
                pending = _continue_list(pending, line, start, where, deck)
            if block.end:
                store.add(block)
                block = Block()
        start, number = end + 1, number + 1
    if block.assignments:
        cause = "The last block has no !END!."
        deck.report(
            "stops",
            block.where,
            cause,
            "Add it on a line of its own.",
            code="calpuff-missing-end",
            about=block.assignments[0].name,
        )
    return BlockList(store, range(len(store.names)))


def _check_length(full_line: str, is_continued: bool, where: str, deck: Deck) -> None:
    """Report a line that has values beyond the length that the model reads."""
    line, rest = full_line[:LINE_LENGTH], full_line[LINE_LENGTH:]
    cuts_a_list = (is_continued or line.count("!") % 2) and "!" not in line[line.find("!") + 1 :]
    if "!" in rest or (rest.strip() and cuts_a_list):
        deck.report(
            "silent",
            where,
            f"CALPUFF reads only {LINE_LENGTH} bytes of this line, and loses the values beyond.",
            "Break it after a comma.",
            code="calpuff-line-too-long",
        )


def _parse_line(line: str, offset: int, where: str, block: Block, deck: Deck) -> Assignment | None:
    """Add a line's assignments to `block`. Return the last if it continues on the next line."""
    for position, match in enumerate(_DELIMITED.finditer(line)):
        name, equals, value = match[1].partition("=")
        name = _variable_name(name)
        block.where = block.where or where
        if equals and name:
            assignment = Assignment(
                name, value, where, offset + match.start(), offset + match.end(), position == 0
            )
            block.assignments.append(assignment)
            if not match[2]:
                return _still_open(assignment, where, deck)
        elif name.startswith("END"):
            block.closing, block.end = offset + match.start(), offset + match.end()
            _report_ignored(line[match.end() :], "after !END!", where, deck)
            break
        else:
            deck.report(
                "stops",
                where,
                "There is a '!' that starts no assignment.",
                "Keep '!' out of comments.",
                code="calpuff-stray-exclamation-mark",
                about=name,
            )
            break
    return None


@lru_cache(maxsize=1024)
def _variable_name(text: str) -> str:
    return readable(text.replace(" ", "").upper())


def _continue_list(
    pending: Assignment, line: str, offset: int, where: str, deck: Deck
) -> Assignment | None:
    """Add a line to the `pending` assignment, and return that if it continues further."""
    text, closing, rest = line.partition("!")
    pending.value, pending.end = pending.value.rstrip(" ") + text, offset + len(text) + len(closing)
    if not closing:
        return _still_open(pending, where, deck)
    _report_ignored(rest, "after a list that began on an earlier line", where, deck)
    return None


def _still_open(assignment: Assignment, where: str, deck: Deck) -> Assignment | None:
    """Return an assignment that lacks its closing `!`, if the model lets it continue."""
    if assignment.value.rstrip(" ")[-1:] in ("", ","):
        return assignment
    deck.report(
        "stops",
        where,
        f"The list of {assignment.name} breaks off without a comma or '!'.",
        "End the line with one of them.",
        code="calpuff-list-breaks-off",
        about=assignment.name,
    )
    assignment.value += ",?"  # so that no figure rests on it
    return None


def _report_ignored(rest: str, when: str, where: str, deck: Deck) -> None:
    if "!" in rest:
        deck.report(
            "silent",
            where,
            f"CALPUFF ignores the rest of the line {when}.",
            "Move it to a line of its own.",
            code="calpuff-rest-of-line-ignored",
        )


def _layout_if_plain(
    known: dict[BlockNames, BlockNames], first_name: str, rest: str
) -> tuple[BlockNames, str, int] | None:
    """Return a block's names, its `rest` and its number of lines, or None if it is not plain.

    Equal names are taken from those `known`, so that millions of blocks share a few tuples.
    """
    if not _REST.fullmatch(rest):
        return None
    names = (first_name, *_NAMES.findall(rest))
    return known.setdefault(names, names), rest, rest.count("\n")


def _unwrapped(value: str) -> str:
    return value.replace("\r\n", "").replace("\n", "") if "\n" in value else value


def _word(value: str) -> str:
    return readable(value.strip(" ").upper())


def _items(text: str) -> list[str]:
    return [item.strip(" ") for item in text.upper().rstrip(" ").removesuffix(",").split(",")]


def _plain_numbers(text: str) -> list[float] | None:
    """Return the values if the model is sure to read them as Python does, or else None."""
    if not _PLAIN_NUMBERS.fullmatch(text):
        return None
    try:
        values = list(map(float, text.split(",")))
    except ValueError:
        return None
    return values if max(map(abs, values)) <= _LARGEST_INTEGER else None


@lru_cache(maxsize=4096)  # Version 5 repeats a group's lists for each of its sources.
def _parse_list(text: str) -> tuple[list[float], list[Problem], str]:
    """Return the values, findings on those that are misread, and the first that is no number."""
    values: list[float] = []
    misreadings: list[Problem] = []

    def misread(cause: str, remedy: str, *, code: str) -> None:
        misreadings.append(Problem("", cause, remedy, "silent", code=code))

    for item in _items(text):
        digits = item.replace(" ", "")
        if digits != item or not digits:
            read_as = f"'{readable(item[:30])}' as one number" if digits else "an empty slot as 0"
            misread(
                f"CALPUFF reads {read_as}.",
                "Put one comma between values.",
                code="calpuff-misplaced-comma",
            )
        if digits.startswith("*") or digits.endswith("*"):
            misread(
                f"CALPUFF reads '{readable(item[:30])}' with a 0.",
                "Complete it.",
                code="calpuff-incomplete-repeat",
            )
        if not digits or digits.endswith("*"):
            digits += "0"
        match = _NUMBER.fullmatch(digits)
        value = float(match[2].replace("D", "E")) if match else math.inf
        if not match or abs(value) > _LARGEST_REAL:
            return values, misreadings, readable(item[:30])
        repeat, number = match.groups()
        if abs(value) > _LARGEST_INTEGER and number.lstrip("+-").isdigit():
            misread(
                f"{number} has no decimal point and overflows.",
                "Add the point.",
                code="calpuff-integer-overflow",
            )
            value = math.nan
        values += [value] * (1 if repeat is None else int(repeat or 0))
    return values, misreadings, ""


def find_or_end(text: str, wanted: str, start: int) -> int:
    """Return the offset of the next `wanted`, or the length of the text if there is none."""
    offset = text.find(wanted, start)
    return len(text) if offset < 0 else offset


def single_precision(value: float) -> float:
    """Return the value rounded to single precision, as the model stores it."""
    return array("f", (value,))[0]


def format_real(value: float) -> str:
    """Return a number with nine digits, which hold any single-precision value.

    It always has a decimal point, since the model reads one without as an integer, which can
    overflow.
    """
    text = f"{value + 0.0:.9G}"
    if "." in text:
        return text
    return text.replace("E", ".0E") if "E" in text else f"{text}.0"


def format_exact(value: float) -> str:
    """Return a value of the user's with every digit that it has."""
    text = format_real(value)
    return text if float(text) == value else repr(value).upper()
