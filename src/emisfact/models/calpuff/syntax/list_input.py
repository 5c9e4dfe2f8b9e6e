"""A text file as Fortran reads it: whole lines, or free-format lists that may wrap."""

import re
from collections import deque
from itertools import islice
from typing import BinaryIO, NamedTuple

from emisfact.common.messages import InputError, bad_input
from emisfact.models.text import readable

_ITEM = re.compile(r"""\s*(?:(\d{1,9})\*)?('(?:[^']|'')*'|"(?:[^"]|"")*"|[^\s,/]*)\s*([,/]?)""")
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d+))?", re.I | re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(?:NAN|INF|INFINITY)", re.IGNORECASE)
_INTEGER = re.compile(r"[+-]?\d{1,9}", re.ASCII)
_LONGEST_LINE = 100_000


class Items(NamedTuple):
    """None stands for a value that the list leaves as it was. `rest` is ignored by the model."""

    values: list[str | None]
    rest: str
    is_wrapped: bool


class ListInput:
    """`number` is that of the last line taken."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name, self.number = name, 0
        self._file = file
        self._put_back: deque[bytes] = deque()

    @property
    def where(self) -> str:
        return f"{self.name}, line {max(self.number, 1)}"

    def fault(self, cause: str, remedy: str) -> InputError:
        return bad_input(cause, remedy, self.where)

    def take(self, count: int) -> list[bytes]:
        lines = [self._put_back.popleft() for _ in range(min(count, len(self._put_back)))]
        lines += islice(self._file, count - len(lines))
        self.number += len(lines)
        return lines

    def put_back(self, lines: list[bytes]) -> None:
        self._put_back.extendleft(reversed(lines))
        self.number -= len(lines)

    def peek(self) -> str:
        """The next line that is not blank, which stays to be read; empty at the end."""
        lines: list[bytes] = []
        while (line := self.take(1)) and not line[0].strip(b" \t\r\n\x1a"):
            lines += line
        self.put_back(lines + line)
        return line[0][:_LONGEST_LINE].decode("latin-1").strip() if line else ""

    def line(self) -> str:
        if not (lines := self.take(1)):
            raise self.fault("The file ends in the middle of a header or record.", "Complete it.")
        return lines[0][:_LONGEST_LINE].decode("latin-1").rstrip("\r\n")

    def items(self, count: int) -> Items:
        values: list[str | None] = []
        first, rest, after_comma = self.number + 1, "", True
        while len(values) < count:
            line, at = self.line(), 0
            while len(values) < count and line[at:].strip():
                match = _ITEM.match(line, at)
                assert match
                repeat, text, separator = match.groups()
                if text or repeat or (separator == "," and after_comma):
                    values += [text or None] * min(int(repeat or 1), count - len(values))
                at, after_comma = match.end(), separator == ","
                if separator == "/":
                    values += [None] * (count - len(values))
            rest = line[at:]
        return Items(values, rest, self.number > first)

    def real(self, text: str | None) -> float:
        """NaN for a value that is left out."""
        if text is None or _NOT_FINITE.fullmatch(text):
            return float(text or "nan")
        if match := _REAL.fullmatch(text):
            return float(f"{match[1]}e{match[2] or match[3] or 0}")
        raise self._unreadable(text, "a number")

    def integer(self, text: str | None) -> int:
        if text is None or not _INTEGER.fullmatch(text):
            raise self._unreadable(text or "", "a whole number")
        return int(text)

    def reals(self, count: int) -> list[float]:
        return [self.real(text) for text in self.items(count).values]

    def integers(self, count: int) -> list[int]:
        return [self.integer(text) for text in self.items(count).values]

    def _unreadable(self, text: str, wanted: str) -> InputError:
        return self.fault(
            f'CALPUFF expects {wanted}, and cannot read "{readable(text[:30])}" as one.',
            "Look for a missing or surplus value or line, here or just above.",
        )


def unquoted(text: str | None, width: int) -> str:
    """A name as the model stores it."""
    text = text or ""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1].replace(text[0] * 2, text[0])
    return text[:width].rstrip()


def quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"
