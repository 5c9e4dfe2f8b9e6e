"""A control file's text as blocks of `! NAME = values !`, each closed by `!END!`.

A large file has millions of blocks, and nearly all are plain: they have one assignment on each
line, or on lines that end in a comma, and nothing that CALPUFF could misread. A plain block is
held as an offset in the text, and parsed each time that it is asked for. Any other is parsed line
by line, with findings on what CALPUFF makes of its faults.
"""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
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
# The name and value of a plain block's first assignment, and the text of all the rest.
BlockOpening = tuple[str, str, str]

_END = "!END!"
_LONGEST_PLAIN = 20_000
# These patterns recognise a plain block.
_NAME = r"[A-Z0-9_.+-]{1,16}"
_VALUES = rf"[^!\r\n]{{0,{LINE_LENGTH - 24}}}+"
_COMMENT = r"[^!\n]*+\n"
_FIRST_LINE = re.compile(rf"(?:{_COMMENT})*+()(?:! ({_NAME}) =({_VALUES})!\r?\n)?")
_REST = re.compile(
    rf"(?:! {_NAME} =(?:{_VALUES}(?<=,)\r?\n)*+{_VALUES}!\r?\n|{_COMMENT})*+{_END}\r?\n"
)
_NAMES = re.compile(rf"^! ({_NAME}) =", re.MULTILINE)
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
        return readable(self.value.strip(" ").upper())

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


@dataclass(slots=True)
class Block:
    """The assignments up to an `!END!`. `named` holds the first that has each name.

    `closing` and `end` are the offsets of `!END!` and of the character after it.
    """

    assignments: list[Assignment] = field(default_factory=list)
    named: dict[str, Assignment] = field(default_factory=dict)
    where: str = ""
    closing: int = 0
    end: int = 0

    @property
    def start(self) -> int:
        return self.assignments[0].start if self.assignments else self.closing

    def word(self, name: str) -> str:
        return self.named[name].word if name in self.named else ""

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


class BlockStore:
    """All the blocks of one file, by index.

    `names` has the names of each block's assignments, repeats included.
    """

    def __init__(self, text: str, file_name: str) -> None:
        self.text, self.file_name = text, file_name
        self.names: list[BlockNames] = []
        self._starts, self._lines = array("q"), array("q")
        self._parsed: dict[int, Block] = {}

    def add(self, block: Block) -> None:
        self._parsed[len(self.names)] = block
        self._register(tuple(found.name for found in block.assignments), 0, 0)

    def add_plain(self, start: int, line: int) -> tuple[int, int]:
        """Add the plain blocks from offset `start` on. Return the offset and line after them."""
        text = self.text
        while first := _FIRST_LINE.match(text, start):
            line += text.count("\n", start, first.start(1))
            start, after = first.start(1), first.end()
            closing = text.find(_END, after, after + _LONGEST_PLAIN)
            end = text.find("\n", closing, closing + len(_END) + 2) + 1 if closing >= 0 else 0
            if not (end and (plain := _names_if_plain(first[2], text[after:end]))):
                break
            names, line_count = plain
            self._register(names, start, line)
            start, line = end, line + line_count
        return start, line

    def _register(self, names: BlockNames, start: int, line: int) -> None:
        self.names.append(names)
        self._starts.append(start)
        self._lines.append(line)

    def block(self, index: int) -> Block:
        if index in self._parsed:
            return self._parsed[index]
        text, offset, line = self.text, self._starts[index], self._lines[index]
        closing = text.index(_END, offset)
        block = Block([], {}, f"{self.file_name}, line {line}", closing, closing + len(_END))
        for match in _ASSIGNMENT.finditer(text, offset, closing):
            (name, value), (start, end) = match.groups(), match.span()
            line, offset = line + text.count("\n", offset, start), start
            value = value.replace("\r\n", "").replace("\n", "")
            found = Assignment(name, value, f"{self.file_name}, line {line}", start, end, True)
            block.assignments.append(found)
            block.named.setdefault(name, found)
        return block

    def opening(self, index: int) -> BlockOpening | None:
        """Return a plain block's first name and value and its other text, or else None."""
        first = None if index in self._parsed else _FIRST_LINE.match(self.text, self._starts[index])
        if not (first and first[2]):
            return None
        after = first.end()
        return first[2], first[3], self.text[after : self.text.index(_END, after)]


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

    def openings(self) -> Iterator[BlockOpening | None]:
        """Yield enough of each block to tell that it repeats another, without parsing it."""
        return map(self.store.opening, self.indices)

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
    store, block = BlockStore(text, deck.name), Block()
    pending: Assignment | None = None
    start, number = 0, 1
    while start < len(text):
        if not block.where and number > title_lines:
            start, number = store.add_plain(start, number)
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
            block.named.setdefault(name, assignment)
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


@lru_cache(maxsize=1024)  # Most blocks of factors differ only in their first line.
def _names_if_plain(first_name: str | None, rest: str) -> tuple[BlockNames, int] | None:
    """Return a block's names and its number of lines, or None if it is not plain."""
    if not _REST.fullmatch(rest):
        return None
    names = [first_name, *_NAMES.findall(rest)] if first_name else _NAMES.findall(rest)
    return _interned(tuple(names)), rest.count("\n") + bool(first_name)


@lru_cache(maxsize=1024)
def _interned(names: BlockNames) -> BlockNames:
    """Return one tuple for all that are equal, so that millions of blocks share a few."""
    return names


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
    text = f"{value + 0.0:.9g}"
    if "e" not in text:
        return text if "." in text else f"{text}.0"
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}E{exponent}" if "." in mantissa else f"{mantissa}.0E{exponent}"


def format_exact(value: float) -> str:
    """Return a value of the user's with every digit that it has."""
    text = format_real(value)
    return text if float(text) == value else repr(value).upper()
