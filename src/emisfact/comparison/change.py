"""The result of comparing two runs."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from emisfact.core.deck import OptionKind

ChangeKind = Literal[
    "added", "removed", "renamed", "moved", "parameter", "rate", "hours", "group", "title"
] | OptionKind  # fmt: skip
# The units of what adds up over sources.
ADDITIVE_UNITS = ("g/s", "g/yr", "g")
Value = float | str | tuple[str, ...] | None


@dataclass(frozen=True)
class Change:
    """One thing that differs: its `name`, and its `old` and `new` value in `unit`.

    A value is None in a run that lacks the thing. `source` is the id in the new run, or a road's
    name; it is empty for a change to the whole run. `detail` narrows the change down, to "Dec-Feb"
    or "direction 130°". `distance` is in metres, for a source that has moved.

    Numbers are in g/s, g/yr, g, m, m², K or m/s, and have eight significant digits, so that the
    same change in two pairs of runs is equal.
    """

    kind: ChangeKind
    name: str
    old: Value
    new: Value
    unit: str = ""
    source: str = ""
    pollutant: str = ""
    detail: str = ""
    distance: float | None = None

    def __post_init__(self) -> None:
        for name in ("old", "new", "distance"):
            if isinstance(value := getattr(self, name), float):
                object.__setattr__(self, name, float(f"{value:.8g}"))

    @property
    def relative(self) -> float | None:
        """The change as a fraction of the old value, or None if that has no meaning."""
        if isinstance(self.old, float) and isinstance(self.new, float) and self.old:
            return self.new / self.old - 1
        return None


class NotCompared(NamedTuple):
    """Something that may differ unseen, and why. `source` is empty for the whole run.

    Unless it `is_option`, it may hide a change in what is emitted.
    """

    name: str
    reason: str
    source: str = ""
    is_option: bool = False


@dataclass(frozen=True)
class Comparison:
    """The `changes` stand in the order of the new run's sources, before those to the whole run."""

    changes: tuple[Change, ...] = ()
    not_compared: tuple[NotCompared, ...] = ()

    def of(self, *kinds: ChangeKind) -> list[Change]:
        """Return the changes of these kinds."""
        return [change for change in self.changes if change.kind in kinds]


class Precision(NamedTuple):
    """How far two runs may differ by rounding alone.

    `rate` is relative, `position` is in metres, and `parameter` is in the parameter's own unit.
    """

    rate: float
    position: float
    parameter: float

    def is_same(self, old: float, new: float) -> bool:
        """Return whether two values of a parameter are the same. NaN is no sign of a change."""
        is_close = math.isclose(old, new, rel_tol=1e-6, abs_tol=self.parameter)
        return is_close or math.isnan(old + new)
