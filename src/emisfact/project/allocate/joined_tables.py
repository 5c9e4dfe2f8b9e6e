"""A project's tables side by side: its operations, and the rows that apply to each emitter."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from emisfact.common.arrays import Mask
from emisfact.common.messages import Problems
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Estimate
from emisfact.core.operations import Operation
from emisfact.core.sources import Source
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.series import Series
from emisfact.core.time.weather_rules import WeatherRule
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.apportionment import ApportionmentRow
from emisfact.inputs.scenarios import ScenarioRow
from emisfact.project.read.inventory import Inventory
from emisfact.project.read.names import KnownNames
from emisfact.project.read.series import MonitoredEmitter
from emisfact.project.read.sources import SourceList
from emisfact.project.read.work import WorkTables


def gather_operations(
    inventory: Inventory, monitored: Mapping[str, MonitoredEmitter], scheduled: Collection[str]
) -> dict[Operation, Series | None]:
    """Return each operation with the series that times it, in the order of the emitters' rows.

    The emitters in `scheduled` have activity rows of their own.
    """
    by_emitter: dict[str, dict[tuple[object, Series | None], list[Estimate]]] = {}
    by_pollutant = _series_by_pollutant([*inventory.estimates, *inventory.not_chosen], monitored)
    for estimate in inventory.estimates:
        emitter, series = name_key(estimate.emitter), None
        if own := monitored.get(emitter):
            series = by_pollutant[emitter].get(pollutant_key(estimate.pollutant))
            prefers_rows = own.series.is_campd and emitter in scheduled
            series = series or (None if prefers_rows else own.activity)
        part = estimate.group, name_key(estimate.phase), estimate.dates, name_key(estimate.scenario)
        by_emitter.setdefault(emitter, {}).setdefault((part, series), []).append(estimate)
    return {
        Operation(tuple(alike), inventory.pollutants, is_monitored=emitter in monitored): series
        for emitter, parts in by_emitter.items()
        for (_, series), alike in parts.items()
    }


def _series_by_pollutant(
    estimates: Sequence[Estimate], monitored: Mapping[str, MonitoredEmitter]
) -> dict[str, dict[str, Series]]:
    """Return each series by emitter and pollutant. A ratio of a measured pollutant follows it."""
    found = {emitter: dict(own.emissions) for emitter, own in monitored.items()}
    ratios = [e for e in estimates if e.is_ratio and name_key(e.emitter) in found]
    # A ratio of a ratio may be listed before the one that it follows.
    for estimate in ratios * len({estimate.pollutant for estimate in ratios}):
        own = found[name_key(estimate.emitter)]
        for term in estimate.terms:
            if series := own.get(pollutant_key(term.name)):
                own.setdefault(pollutant_key(estimate.pollutant), series)
    return found


class EmitterRow(Protocol):
    @property
    def emitter(self) -> str: ...
    @property
    def group(self) -> str: ...
    @property
    def where(self) -> str: ...


R = TypeVar("R", bound=EmitterRow)


@dataclass(frozen=True)
class JoinedTables:
    """The rows of each table, by the emitter that they apply to.

    `operations` have no groups yet, and give the series that times each, if any.
    `masses` marks the pollutants of each emitter, by the group that the inventory gave, if any.
    `origin` is an emitter's first row. `portions` or `activity` is None where its table could not
    be read. The operations and `sources` are those of all scenarios, until `in_scenario`.
    """

    inventory: Inventory
    site: SourceList
    sources: Sequence[Source]
    calendar: Calendar
    problems: Problems
    operations: Mapping[Operation, Series | None]
    monitored: Mapping[str, MonitoredEmitter]
    weather_rules: Mapping[str, WeatherRule]
    masses: Mapping[str, Mapping[str, Mask]]
    origin: Mapping[str, str]
    emitting: frozenset[str]
    portions: Mapping[str, Sequence[ApportionmentRow]] | None
    activity: Mapping[str, Sequence[ActivityRow]] | None
    scalings: Mapping[str, Sequence[ScenarioRow]]

    @property
    def emitters(self) -> KnownNames:
        return self.inventory.emitters

    @property
    def groups(self) -> KnownNames:
        return self.site.groups

    def in_scenario(self, scenario: str | None) -> "JoinedTables":
        """Return the tables with only the operations and sources of that scenario."""
        inventory, operations = self.inventory.in_scenario(scenario), self.operations
        if inventory.scenarios:
            kept = set(map(id, inventory.estimates))
            operations = {
                o: series for o, series in operations.items() if id(o.estimates[0]) in kept
            }
        sources = self.sources
        with self.problems.catch():
            sources = self.site.in_scenario(scenario)
        return replace(self, inventory=inventory, operations=operations, sources=sources)

    def best(self, rows: Sequence[R], group: str) -> list[R]:
        """Return the rows that name this emitter, and then this group, most exactly."""
        ranked = [
            ((self.emitters.specificity(row.emitter), self.groups.specificity(row.group)), row)
            for row in rows
            if not row.group or group in self.groups.covered_by(row.group)
        ]
        top = max((rank for rank, _ in ranked), default=None)
        return [row for rank, row in ranked if rank == top]


def join_tables(
    inventory: Inventory,
    work: WorkTables,
    site: SourceList,
    monitored: Mapping[str, MonitoredEmitter],
    calendar: Calendar,
    problems: Problems,
) -> JoinedTables:
    timing = (row for row in work.activity or () if not row.only_limits)
    scheduled = {name_key(row.emitter or row.group) for row in timing}
    operations = gather_operations(inventory, monitored, scheduled)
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
            names = inventory.emitters.require(row.emitter, row.where)
            for name in names:
                found.setdefault(name, []).append(row)
            is_idle = bool(names) and emitting.isdisjoint(names)
            if row.group and not is_idle and getattr(row, "share", None) != 0:
                site.groups.require(row.group, row.where)
        return found

    activity = (_with_emitter(row, inventory, problems) for row in work.activity or ())
    return JoinedTables(
        inventory=inventory,
        site=site,
        sources=site.sources,
        calendar=calendar,
        problems=problems,
        operations=operations,
        monitored=monitored,
        weather_rules=work.weather,
        masses=masses,
        origin=origin,
        emitting=emitting,
        portions=None if work.portions is None else by_emitter(work.portions),
        activity=None if work.activity is None else by_emitter(activity),
        scalings=by_emitter(replace(row, emitter=row.emitter or "*") for row in work.scalings),
    )


def _with_emitter(row: ActivityRow, inventory: Inventory, problems: Problems) -> ActivityRow:
    """Return the row with its emitter. A mass given by group is an emitter of that name."""
    if row.emitter:
        return row
    if inventory.emitters.get(row.group) in inventory.own_group:
        return replace(row, emitter=row.group, group="")
    problems.error(
        row.where,
        "The emitter is missing.",
        "Fill it in; * stands for every emitter.",
        code="missing-emitter",
    )
    return replace(row, emitter="*", ok=False)
