"""A text file as Fortran reads it: whole lines, or free-format lists that may wrap."""

import re
from collections import deque
from collections.abc import Hashable
from itertools import islice
from typing import BinaryIO, NamedTuple

from emisfact.common.messages import InputError, bad_input
from emisfact.models.text import readable

# An optional count of repeats, a quoted or bare value, and the separator after it.
_ITEM = re.compile(r"""\s*(?:(\d{1,9})\*)?('(?:[^']|'')*'|"(?:[^"]|"")*"|[^\s,/]*)\s*([,/]?)""")
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d+))?", re.I | re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(?:NAN|INF|INFINITY)", re.IGNORECASE)
_INTEGER = re.compile(r"[+-]?\d{1,9}", re.ASCII)
_LONGEST_LINE = 100_000


class ListValues(NamedTuple):
    """The values of one free-format read. None leaves a variable as it was.

    `rest` is what remains of the last line, which the model ignores. The list `is_wrapped` if it
    took more than one line.
    """

    values: list[str | None]
    rest: str
    is_wrapped: bool


class ListInput:
    """A file that is being read. `number` is that of the last line taken.

    `file_type`, such as PTEMARB, tells its faults from those of other files, whatever they are
    named.
    """

    def __init__(self, file: BinaryIO, name: str, file_type: str = "") -> None:
        self.name, self.file_type = name, file_type
        self.number = 0
        self._file = file
        self._put_back: deque[bytes] = deque()

    @property
    def where(self) -> str:
        return f"{self.name}, line {max(self.number, 1)}"

    def fault(self, cause: str, remedy: str, *, code: str, about: Hashable = "") -> InputError:
        """Return an error at the last line taken."""
        return bad_input(cause, remedy, self.where, code=code, about=(self.file_type, about))

    def take(self, count: int) -> list[bytes]:
        """Return the next `count` lines, or as many as are left."""
        lines = [self._put_back.popleft() for _ in range(min(count, len(self._put_back)))]
        lines += islice(self._file, count - len(lines))
        self.number += len(lines)
        return lines

    def put_back(self, lines: list[bytes]) -> None:
        self._put_back.extendleft(reversed(lines))
        self.number -= len(lines)

    def peek(self) -> str:
        """Return the next line that is not blank without taking it, or "" at the end."""
        lines: list[bytes] = []
        while (line := self.take(1)) and not line[0].strip(b" \t\r\n\x1a"):
            lines += line
        self.put_back(lines + line)
        return line[0][:_LONGEST_LINE].decode("latin-1").strip() if line else ""

    def line(self) -> str:
        if not (lines := self.take(1)):
            raise self.fault(
                "The file ends in the middle of a header or record.",
                "Complete it.",
                code="calpuff-file-cut-short",
            )
        return lines[0][:_LONGEST_LINE].decode("latin-1").rstrip("\r\n")

    def items(self, count: int) -> ListValues:
        """Read `count` values from as many lines as they take. A '/' ends the list early."""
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
        return ListValues(values, rest, self.number > first)

    def real(self, text: str | None) -> float:
        """Return the number that Fortran reads, or NaN for a value that is left out."""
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
            code="calpuff-unreadable-value",
            about=text[:30],
        )


def unquoted(text: str | None, width: int) -> str:
    """Return a name as the model stores it: without quotes, and cut to `width`."""
    text = text or ""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1].replace(text[0] * 2, text[0])
    return text[:width].rstrip()


def quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"
