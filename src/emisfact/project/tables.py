"""A project's tables side by side, and which of their rows apply to an emitter."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from emisfact.core.arrays import Floats
from emisfact.core.calendar import Calendar
from emisfact.core.errors import Problems
from emisfact.core.sources import Source
from emisfact.inputs.activity import ActivityRow
from emisfact.inputs.apportionment import Portion
from emisfact.inputs.scenarios import Scaling
from emisfact.project.ledger import Ledger
from emisfact.project.names import Names


class Rule(Protocol):
    @property
    def emitter(self) -> str: ...
    @property
    def group(self) -> str: ...
    @property
    def where(self) -> str: ...


R = TypeVar("R", bound=Rule)


@dataclass
class Tables:
    """`portions` or `activity` is None where its table could not be read."""

    ledger: Ledger
    groups: Names
    sources: Sequence[Source]
    portions: Sequence[Portion] | None
    activity: Sequence[ActivityRow] | None
    scalings: Sequence[Scaling]
    calendar: Calendar
    problems: Problems

    def __post_init__(self) -> None:
        self.emitters, pollutants = self.ledger.emitters, self.ledger.pollutants
        # By emitter, and then by the group that the inventory gave, if any.
        self.masses: dict[str, dict[str, Floats]] = {}
        self.origin: dict[str, str] = {}
        for estimate in self.ledger.estimates:
            mass = self.masses.setdefault(estimate.emitter, {}).setdefault(
                estimate.group, np.zeros(len(pollutants))
            )
            mass[pollutants.index(estimate.pollutant)] += estimate.grams
            self.origin.setdefault(estimate.emitter, estimate.where)
        self.emitting = {
            name for name, parts in self.masses.items() if any(m.any() for m in parts.values())
        }

    def by_emitter(self, rows: Iterable[R]) -> dict[str, list[R]]:
        found: dict[str, list[R]] = {}
        for row in rows:
            names = self.emitters.require(row.emitter, row.where)
            for name in names:
                found.setdefault(name, []).append(row)
            is_idle = bool(names) and self.emitting.isdisjoint(names)
            if row.group and not is_idle and getattr(row, "share", None) != 0:
                self.groups.require(row.group, row.where)
        return found

    def best(self, rows: Sequence[R], group: str) -> list[R]:
        """The rows that name this emitter, and then this group, most exactly."""
        ranked = [
            ((self.emitters.specificity(row.emitter), self.groups.specificity(row.group)), row)
            for row in rows
            if not row.group or group in self.groups.covered_by(row.group)
        ]
        top = max((rank for rank, _ in ranked), default=None)
        return [row for rank, row in ranked if rank == top]
