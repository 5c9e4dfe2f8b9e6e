"""A project's tables side by side, and which of their rows apply to an emitter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from emisfact.core.arrays import Mask
from emisfact.core.calendar import Calendar
from emisfact.core.errors import Problems
from emisfact.core.names import name_key
from emisfact.core.operations import Operation
from emisfact.core.series import Series
from emisfact.core.sources import Source
from emisfact.core.weather_rules import WeatherRule
from emisfact.inputs.tables.activity_table import ActivityRow
from emisfact.inputs.tables.apportionment_table import Portion
from emisfact.inputs.tables.scenario_table import Scaling
from emisfact.project.ledger import Ledger
from emisfact.project.measured import Monitored
from emisfact.project.operations import gather_operations
from emisfact.project.references import Names
from emisfact.project.rules import Rules
from emisfact.project.source_list import SourceList


class Rule(Protocol):
    @property
    def emitter(self) -> str: ...
    @property
    def group(self) -> str: ...
    @property
    def where(self) -> str: ...


R = TypeVar("R", bound=Rule)


@dataclass(frozen=True)
class Tables:
    """The rows of each table, by the emitter that they apply to.

    `operations` have no groups yet, and give the series that times each, if any.
    `masses` marks the pollutants of each emitter, by the group that the inventory gave, if any.
    `origin` is an emitter's first row. `portions` or `activity` is None where its table could not
    be read.
    """

    ledger: Ledger
    groups: Names
    sources: Sequence[Source]
    calendar: Calendar
    problems: Problems
    operations: Mapping[Operation, Series | None]
    monitored: Mapping[str, Monitored]
    weather_rules: Mapping[str, WeatherRule]
    masses: Mapping[str, Mapping[str, Mask]]
    origin: Mapping[str, str]
    emitting: frozenset[str]
    portions: Mapping[str, Sequence[Portion]] | None
    activity: Mapping[str, Sequence[ActivityRow]] | None
    scalings: Mapping[str, Sequence[Scaling]]

    @property
    def emitters(self) -> Names:
        return self.ledger.emitters

    def best(self, rows: Sequence[R], group: str) -> list[R]:
        """The rows that name this emitter, and then this group, most exactly."""
        ranked = [
            ((self.emitters.specificity(row.emitter), self.groups.specificity(row.group)), row)
            for row in rows
            if not row.group or group in self.groups.covered_by(row.group)
        ]
        top = max((rank for rank, _ in ranked), default=None)
        return [row for rank, row in ranked if rank == top]


def join_tables(
    ledger: Ledger,
    rules: Rules,
    site: SourceList,
    monitored: Mapping[str, Monitored],
    calendar: Calendar,
    problems: Problems,
) -> Tables:
    scheduled = {name_key(row.emitter or row.group) for row in rules.activity or ()}
    operations = gather_operations(ledger, monitored, scheduled)
    masses: dict[str, dict[str, Mask]] = {}
    origin: dict[str, str] = {}
    for operation in operations:
        by_group = masses.setdefault(operation.emitter, {})
        by_group[operation.group] = operation.emits | by_group.get(operation.group, False)
        origin.setdefault(operation.emitter, operation.where)
    emitting = frozenset(name for name, parts in masses.items() if np.any([*parts.values()]))

    def by_emitter(rows: Iterable[R]) -> dict[str, list[R]]:
        found: dict[str, list[R]] = {}
        for row in rows:
            names = ledger.emitters.require(row.emitter, row.where)
            for name in names:
                found.setdefault(name, []).append(row)
            is_idle = bool(names) and emitting.isdisjoint(names)
            if row.group and not is_idle and getattr(row, "share", None) != 0:
                site.groups.require(row.group, row.where)
        return found

    activity = (_with_emitter(row, ledger, problems) for row in rules.activity or ())
    return Tables(
        ledger=ledger,
        groups=site.groups,
        sources=site.sources,
        calendar=calendar,
        problems=problems,
        operations=operations,
        monitored=monitored,
        weather_rules=rules.weather,
        masses=masses,
        origin=origin,
        emitting=emitting,
        portions=None if rules.portions is None else by_emitter(rules.portions),
        activity=None if rules.activity is None else by_emitter(activity),
        scalings=by_emitter(replace(row, emitter=row.emitter or "*") for row in rules.scalings),
    )


def _with_emitter(row: ActivityRow, ledger: Ledger, problems: Problems) -> ActivityRow:
    """Mass given by group is an emitter of the group's name."""
    if row.emitter:
        return row
    if ledger.emitters.get(row.group) in ledger.own_group:
        return replace(row, emitter=row.group, group="")
    problems.error(row.where, "The emitter is missing.", "Fill it in; * stands for every emitter.")
    return replace(row, emitter="*", ok=False)
