"""The parts of a control file: blocks of `! NAME = values !`, each closed by `!END!`.

The blocks of a control file, of which a large one has millions.

A plain block has one assignment on each line, or on lines that end in a comma, and nothing that
CALPUFF could misread. It is held as a place in the text, and parsed each time that it is asked for.

A control file's text as blocks, with what CALPUFF makes of faulty lines.
"""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import overload

from emisfact.common.messages import bad_input
from emisfact.core.deck import Deck
from emisfact.models.text import readable

LINE_LENGTH = 200
_NUMBER = re.compile(r"(?:(\d{0,4})\*)?([+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d{1,3})?)", re.ASCII)
_PLAIN_NUMBERS = re.compile(r"[0-9.E+, -]+")
_LARGEST_INTEGER = 2**31 - 1
_LARGEST_REAL = 3.4e38


@dataclass(slots=True)
class Assignment:
    """`start` and `end` are the offsets of its first `!` and of the character after its last."""

    name: str
    value: str
    where: str
    start: int
    end: int
    is_first_on_line: bool

    @property
    def word(self) -> str:
        return readable(self.value.strip(" ").upper())

    @property
    def items(self) -> list[str]:
        return _items(self.value)

    def numbers(self, deck: Deck) -> list[float]:
        if plain := _plain_numbers(self.value):
            return plain
        values, oddities, unreadable = _parse_list(self.value)
        for cause, remedy in oddities:
            deck.report("silent", self.where, cause, remedy)
        if unreadable:
            raise bad_input(
                f"CALPUFF cannot read '{unreadable}' as a number.",
                "Use commas, and no tabs.",
                self.where,
            )
        return list(values)

    def number(self, deck: Deck) -> float:
        values = self.numbers(deck)
        if not values or math.isnan(values[0]):
            raise bad_input(f"{self.name} must be a number.", "Correct it.", self.where)
        if values[1:]:
            cause = f"{self.name} has several values, and the others may overwrite other settings."
            deck.report("silent", self.where, cause, "Give it one.")
        return values[0]


def _items(text: str) -> list[str]:
    return [item.strip(" ") for item in text.upper().rstrip(" ").removesuffix(",").split(",")]


def _plain_numbers(text: str) -> list[float] | None:
    """If the model reads them as Python does."""
    if not _PLAIN_NUMBERS.fullmatch(text):
        return None
    try:
        values = list(map(float, text.split(",")))
    except ValueError:
        return None
    return values if max(values) <= _LARGEST_INTEGER >= -min(values) else None


@lru_cache(maxsize=4096)  # Version 5 repeats a group's lists for each of its sources.
def _parse_list(text: str) -> tuple[list[float], list[tuple[str, str]], str]:
    """The values, what is silently misread among them, and the first item that is no number."""
    values: list[float] = []
    oddities = []
    for item in _items(text):
        digits = item.replace(" ", "")
        if digits != item or not digits:
            read_as = f"'{readable(item[:30])}' as one number" if digits else "an empty slot as 0"
            oddities.append((f"CALPUFF reads {read_as}.", "Put one comma between values."))
        if digits.startswith("*") or digits.endswith("*"):
            oddities.append((f"CALPUFF reads '{readable(item[:30])}' with a 0.", "Complete it."))
        match = _NUMBER.fullmatch(digits + "0" * (digits[-1:] in ("", "*")))
        value = float(match[2].replace("D", "E")) if match else math.inf
        if not match or abs(value) > _LARGEST_REAL:
            return values, oddities, readable(item[:30])
        if abs(value) > _LARGEST_INTEGER and match[2].lstrip("+-").isdigit():
            oddities.append((f"{match[2]} has no decimal point and overflows.", "Add the point."))
            value = math.nan
        values += [value] * (1 if match[1] is None else int(match[1] or 0))
    return values, oddities, ""


@dataclass(slots=True)
class Block:
    """`closing` and `end` are the offsets of `!END!` and of the character after it."""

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
                f"The block has no {name}.", "Add it, or look for a misplaced !END!.", self.where
            )
        return self.named[name]


def single(value: float) -> float:
    """As the model stores it."""
    return array("f", (value,))[0]


def format_real(value: float) -> str:
    """Nine digits hold any single-precision number. Without a point, a large one would overflow."""
    text = f"{value + 0.0:.9g}"
    if "e" not in text:
        return text if "." in text else f"{text}.0"
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}E{exponent}" if "." in mantissa else f"{mantissa}.0E{exponent}"


def format_exact(value: float) -> str:
    """A value of the user's, with every digit that it has."""
    text = format_real(value)
    return text if float(text) == value else repr(value).upper()


Names = tuple[str, ...]
# The name and value of a plain block's first assignment, and the text of all the rest.
Opening = tuple[str, str, str]

_END = "!END!"
_LONGEST_PLAIN = 20_000
_NAME = r"[A-Z0-9_.+-]{1,16}"
_VALUES = rf"[^!\r\n]{{0,{LINE_LENGTH - 24}}}+"
_COMMENT = r"[^!\n]*+\n"
_FIRST_LINE = re.compile(rf"(?:{_COMMENT})*+()(?:! ({_NAME}) =({_VALUES})!\r?\n)?")
_REST = re.compile(
    rf"(?:! {_NAME} =(?:{_VALUES}(?<=,)\r?\n)*+{_VALUES}!\r?\n|{_COMMENT})*+{_END}\r?\n"
)
_NAMES = re.compile(rf"^! ({_NAME}) =", re.MULTILINE)
_ASSIGNMENT = re.compile(rf"! ({_NAME}) =([^!]*)!")


class BlockStore:
    """`names` are those of each block's assignments, repeats included."""

    def __init__(self, text: str, file_name: str) -> None:
        self.text, self.file_name = text, file_name
        self.names: list[Names] = []
        self._starts, self._lines = array("q"), array("q")
        self._parsed: dict[int, Block] = {}

    def add(self, block: Block) -> None:
        self._parsed[len(self.names)] = block
        self._note(tuple(found.name for found in block.assignments), 0, 0)

    def add_plain(self, start: int, line: int) -> tuple[int, int]:
        """As many as follow each other. Returns the offset and line at which they stop."""
        text = self.text
        while first := _FIRST_LINE.match(text, start):
            line += text.count("\n", start, first.start(1))
            start, after = first.start(1), first.end()
            closing = text.find(_END, after, after + _LONGEST_PLAIN)
            end = text.find("\n", closing, closing + len(_END) + 2) + 1 if closing >= 0 else 0
            if not (end and (shape := _shape(first[2], text[after:end]))):
                break
            self._note(shape[0], start, line)
            start, line = end, line + shape[1]
        return start, line

    def _note(self, names: Names, start: int, line: int) -> None:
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

    def opening(self, index: int) -> Opening | None:
        first = None if index in self._parsed else _FIRST_LINE.match(self.text, self._starts[index])
        if not (first and first[2]):
            return None
        after = first.end()
        return first[2], first[3], self.text[after : self.text.index(_END, after)]


@lru_cache(maxsize=1024)  # Most blocks of factors differ only in their first line.
def _shape(first_name: str | None, rest: str) -> tuple[Names, int] | None:
    """A block's names and its number of lines, if it is plain."""
    if not _REST.fullmatch(rest):
        return None
    names = [first_name, *_NAMES.findall(rest)] if first_name else _NAMES.findall(rest)
    return _shared(tuple(names)), rest.count("\n") + bool(first_name)


@lru_cache(maxsize=1024)
def _shared(names: Names) -> Names:
    return names


class BlockList(Sequence[Block]):
    """Those blocks of a store that have these `indices`."""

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

    def names(self) -> Iterator[Names]:
        return map(self.store.names.__getitem__, self.indices)

    def openings(self) -> Iterator[Opening | None]:
        """Enough to tell that a block repeats another, at a fraction of the cost of parsing it."""
        return map(self.store.opening, self.indices)

    def first_positions(self) -> dict[str, int]:
        """Where each name first stands."""
        firsts: dict[Names, int] = {}
        for position, names in enumerate(self.names()):
            firsts.setdefault(names, position)
        return {name: position for names, position in reversed(firsts.items()) for name in names}

    def having(self, name: str) -> list[Block]:
        return [self[position] for position, names in enumerate(self.names()) if name in names]


_DELIMITED = re.compile(r"!([^!]*)(!?)")


def parse_blocks(text: str, title_lines: int, deck: Deck) -> BlockList:
    """Plain blocks go straight to the store. Any other is read line by line."""
    store, block = BlockStore(text, deck.name), Block()
    pending: Assignment | None = None
    start, number = 0, 1
    while start < len(text):
        if not block.where and number > title_lines:
            start, number = store.add_plain(start, number)
        end = text.find("\n", start) % (len(text) + 1)
        whole = text[start:end]
        if number > title_lines and (pending or "!" in whole):
            line, where = whole[:LINE_LENGTH].rstrip("\r"), f"{deck.name}, line {number}"
            _check_length(whole, pending is not None, where, deck)
            if pending is None:
                pending = _parse_line(line, start, where, block, deck)
            else:
                pending = _continue(pending, line, start, where, deck)
            if block.end:
                store.add(block)
                block = Block()
        start, number = end + 1, number + 1
    if block.assignments:
        cause = "The last block has no !END!."
        deck.report("stops", block.where, cause, "Add it on a line of its own.")
    return BlockList(store, range(len(store.names)))


def _check_length(whole: str, is_continued: bool, where: str, deck: Deck) -> None:
    line, rest = whole[:LINE_LENGTH], whole[LINE_LENGTH:]
    cuts_a_list = (is_continued or line.count("!") % 2) and "!" not in line[line.find("!") + 1 :]
    if "!" in rest or (rest.strip() and cuts_a_list):
        deck.report(
            "silent",
            where,
            f"CALPUFF reads only {LINE_LENGTH} bytes of this line, and loses the values beyond.",
            "Break it after a comma.",
        )


def _parse_line(line: str, offset: int, where: str, block: Block, deck: Deck) -> Assignment | None:
    """Returns the assignment that is still open at the end of the line."""
    for position, match in enumerate(_DELIMITED.finditer(line)):
        name, equals, value = match[1].partition("=")
        name = _variable(name)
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
            )
            break
    return None


@lru_cache(maxsize=1024)
def _variable(text: str) -> str:
    return readable(text.replace(" ", "").upper())


def _continue(
    pending: Assignment, line: str, offset: int, where: str, deck: Deck
) -> Assignment | None:
    text, closing, rest = line.partition("!")
    pending.value, pending.end = pending.value.rstrip(" ") + text, offset + len(text) + len(closing)
    if not closing:
        return _still_open(pending, where, deck)
    _report_ignored(rest, "after a list that began on an earlier line", where, deck)
    return None


def _still_open(assignment: Assignment, where: str, deck: Deck) -> Assignment | None:
    if assignment.value.rstrip(" ")[-1:] in ("", ","):
        return assignment
    deck.report(
        "stops",
        where,
        f"The list of {assignment.name} breaks off without a comma or '!'.",
        "End the line with one of them.",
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
        )
