"""The record of how each table was read, which `check` shows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from emisfact.common.messages import Problem, Problems

IGNORED, NOT_USED = "ignored", "not used"


@dataclass
class ColumnReading:
    """`meaning` is what a column that is used stands for, or else why it is left out."""

    letter: str
    heading: str
    meaning: str = NOT_USED
    unit: str = ""
    is_used: bool = False

    @property
    def identity(self) -> tuple[str, str]:
        """Two ranges of a sheet may share a letter, but hardly a heading too."""
        return self.letter, self.heading


@dataclass
class Reading:
    """One file or sheet, read as one `kind` of table.

    `left_out` holds row numbers by their reason. `unused` are the columns that the user should
    hear of, in the words of `word_unused`.
    """

    name: str
    kind: str
    summary: str = ""
    columns: dict[int, ColumnReading] = field(default_factory=dict)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    unused: list[int] = field(default_factory=list)
    unused_matter: bool = False
    word_unused: Callable[[Sequence[int]], Problem] | None = None

    def used(self) -> set[tuple[str, str]]:
        return {column.identity for column in self.columns.values() if column.is_used}


@dataclass
class Readings:
    problems: Problems
    _readings: list[Reading] = field(default_factory=list)
    _said: dict[str, list[Problem]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._readings)

    def add(self, reading: Reading) -> Reading:
        self._readings.append(reading)
        return reading

    def report_unused(self, name: str) -> None:
        """Say anew which columns of a file nothing uses. It may serve as several tables."""
        for problem in self._said.pop(name, ()):
            self.problems.warnings.pop(problem, None)
        readings = [reading for reading in self._readings if reading.name == name]
        used = {column for reading in readings for column in reading.used()}
        # A note is made once for a file, and not of a column that one of its tables ignores.
        noted = {c.identity for r in readings for c in r.columns.values() if c.meaning == IGNORED}
        for reading in readings:
            settled = used if reading.unused_matter else used | noted
            unused = [at for at in reading.unused if reading.columns[at].identity not in settled]
            noted |= {reading.columns[at].identity for at in unused}
            if unused and reading.word_unused:
                self._said.setdefault(name, []).append(reading.word_unused(unused))
        self.problems.add(self._said.get(name, ()))
