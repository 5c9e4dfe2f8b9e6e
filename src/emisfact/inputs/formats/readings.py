"""The record of how each table was read, which `check` shows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from emisfact.common.messages import Problem, Problems

IGNORED, NOT_USED = "ignored", "not used"


@dataclass
class ColumnReading:
    """How one column was read. `meaning` is what it stands for, or else why it is not used."""

    letter: str
    heading: str
    meaning: str = NOT_USED
    unit: str = ""
    is_used: bool = False

    @property
    def identity(self) -> tuple[str, str]:
        """The letter and the heading, since two ranges of one sheet may share a letter."""
        return self.letter, self.heading


class UnreadColumns(NamedTuple):
    """What only a `Table` can say of its unread columns, which are given by their indexes.

    `reason` says why one could change a number, or is "". `message` words them all.
    """

    reason: Callable[[int], str]
    message: Callable[[Sequence[int]], Problem]


@dataclass
class TableReading:
    """How one file or sheet was read as one `kind` of table, such as "inventory".

    `left_out` holds row numbers by the reason why they do not count. `unused` are the indexes of
    the unused columns that the user should hear of. `unread` holds on to the `Table`, so set it to
    None in a copy that is to be kept or pickled.
    """

    name: str
    kind: str
    summary: str = ""
    columns: dict[int, ColumnReading] = field(default_factory=dict)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    unused: list[int] = field(default_factory=list)
    unread: UnreadColumns | None = None

    def used(self) -> set[tuple[str, str]]:
        """Return the identities of the columns that are used."""
        return {column.identity for column in self.columns.values() if column.is_used}


@dataclass
class TableReadings:
    """The readings of all of a project's tables, in order."""

    problems: Problems
    _readings: list[TableReading] = field(default_factory=list)
    _unused_messages: dict[str, list[Problem]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[TableReading]:
        return iter(self._readings)

    def add(self, reading: TableReading) -> TableReading:
        self._readings.append(reading)
        return reading

    def report_unused(self, name: str) -> None:
        """Replace the messages about the columns of a file that nothing uses.

        One file may serve as several tables, so a later table may use a column that was reported.
        """
        for problem in self._unused_messages.pop(name, ()):
            self.problems.warnings.pop(problem, None)
        readings = [reading for reading in self._readings if reading.name == name]
        used = {column for reading in readings for column in reading.used()}
        # A column that changes no number is noted once for a file, unless a table ignores it.
        noted = {c.identity for r in readings for c in r.columns.values() if c.meaning == IGNORED}
        for reading in readings:
            if not reading.unread:
                continue
            unused = [
                at
                for at in reading.unused
                if (column := reading.columns[at]).meaning == NOT_USED
                and column.identity not in used
                and (column.identity not in noted or reading.unread.reason(at))
            ]
            noted |= {reading.columns[at].identity for at in unused}
            if unused:
                self._unused_messages.setdefault(name, []).append(reading.unread.message(unused))
        self.problems.add(self._unused_messages.get(name, ()))

    def report_used(self, name: str, column: ColumnReading) -> None:
        """Take a column that has come into use out of the messages about its file."""
        readings = (reading for reading in self._readings if reading.name == name)
        if any(r.columns[at].identity == column.identity for r in readings for at in r.unused):
            self.report_unused(name)
