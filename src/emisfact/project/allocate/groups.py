"""Where and when each operation works in one scenario, and each group's measured exhaust."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from emisfact.common.messages import closest, counted, join_names, suggest
from emisfact.common.names import name_key
from emisfact.core.amounts import Term
from emisfact.core.operations import GroupAllocation, Operation
from emisfact.core.time.schedule import Schedule, Shift
from emisfact.core.time.series import Exhaust, ExhaustGauge, Series
from emisfact.core.time.weather_rules import WeatherRule
from emisfact.inputs.activity.table import ActivityRow
from emisfact.project.allocate.hour_limits import with_limits
from emisfact.project.allocate.joined_tables import JoinedTables
from emisfact.project.allocate.shares import Apportionment
from emisfact.project.read.series import MonitoredEmitter


def allocate(tables: JoinedTables, scenario: str | None) -> dict[Operation, bool]:
    """Return each operation with its groups, and whether its hours of work are known.

    They are not if one of its activity rows has a fault, which has then been reported.
    """
    shares_of, found = Apportionment(tables, scenario), {}
    for operation, series in tables.operations.items():
        if operation.group:
            shares = shares_of.given(operation.emitter, operation.group)
        else:
            shares = shares_of.apportioned(operation.emitter, scenario)
        is_timed, allocations = bool(series) or not shares or _has_rows(tables, operation), []
        all_rows: list[ActivityRow] = []
        for group, share in shares.items():
            rows = [] if series else _activity_rows(tables, operation, group)
            all_rows += rows
            is_timed &= all(row.ok for row in rows)
            timed_by = series or _schedule(rows, tables.weather_rules)
            activity = replace(timed_by, dates=operation.dates) if operation.dates else timed_by
            multiplier = scenario_multiplier(tables, operation.emitter, group, scenario)
            where = rows[0].where if rows else series.channel.where if series else operation.where
            allocations.append(GroupAllocation(group, share, multiplier, activity, where))
        limited = with_limits(operation, all_rows, tables.problems)
        found[replace(limited, allocations=tuple(allocations))] = is_timed
        for estimate in limited.estimates:
            if estimate.mass and estimate.mass.assumption:
                tables.problems.once(estimate.mass.assumption)
    _check_scenario(tables, scenario, found)
    return found


def _check_scenario(
    tables: JoinedTables, scenario: str | None, operations: Collection[Operation]
) -> None:
    """Report rows for one scenario that do not go with the other tables' rows for it."""
    problems, site = tables.problems, tables.site
    working = [(each, a) for each in operations if each.emits.any() for a in each.allocations]
    for operation, allocation in working:
        multiplier = allocation.multiplier
        if operation.scenario and multiplier.value != 1:
            rows = tables.best(tables.scalings[operation.emitter], allocation.group)
            if not tables.emitters.get(rows[0].emitter):
                problems.assume(
                    multiplier.source,
                    f"'{operation.emitter}' has figures of its own for '{scenario}', and this row "
                    f"scales them too, by {multiplier.value:.4g}.",
                    "Give the scenarios table a row that names it; with equal throughputs if its "
                    "figures are not to be scaled.",
                    code="scenario-row-scaled",
                )
    if not site.alternatives:
        return
    present = site.present_in(scenario)
    absent = {source.group for source in site.sources} - {source.group for source in present}
    for operation, allocation in working:
        if allocation.group in absent and allocation.multiplier.value:
            problems.error(
                operation.where,
                f"'{operation.emitter}' emits in '{scenario}', where its group "
                f"'{allocation.group}' has no source.",
                "Give the sources a row for that scenario, or one with no scenario.",
                code="no-source-in-scenario",
            )
    used = {allocation.group for each in operations for allocation in each.allocations}
    for source in present:
        if source.scenario and source.group not in used:
            problems.assume(
                source.where,
                f"'{source.id}' has this row for '{scenario}', but no emitter works in it there.",
                "Spell the scenario as the inventory does, or give its emitter a row for it.",
                code="source-idle-in-scenario",
            )


def _has_rows(tables: JoinedTables, operation: Operation) -> bool:
    """Return whether the activity table was read, and knows the operation's phase."""
    if tables.activity is None:
        return False
    rows = tables.activity.get(operation.emitter, ())
    phases = {row.phase: None for row in rows if row.phase and not row.only_limits}
    is_known = name_key(operation.phase) in map(name_key, phases)
    if operation.phase and phases and not is_known and not operation.dates:
        tables.problems.error(
            operation.where,
            f"The activity table has no phase '{operation.phase}' for '{operation.emitter}'.",
            suggest(operation.phase, phases),
            code="unknown-phase",
        )
        return False
    return True


def _activity_rows(tables: JoinedTables, operation: Operation, group: str) -> list[ActivityRow]:
    """Return the rows that time the operation, and then any that only limit its hours."""
    own = (tables.activity or {}).get(operation.emitter, ())
    timing = _best_rows(tables, operation, group, [row for row in own if not row.only_limits])
    return timing + _best_rows(tables, operation, group, [row for row in own if row.only_limits])


def _best_rows(
    tables: JoinedTables, operation: Operation, group: str, own: Sequence[ActivityRow]
) -> list[ActivityRow]:
    """Return the activity rows of the operation's phase, or else those with no phase."""
    if not operation.phase:
        return tables.best(own, group)
    in_phase = [row for row in own if name_key(row.phase) == name_key(operation.phase)]
    return tables.best(in_phase, group) or tables.best([r for r in own if not r.phase], group)


def _schedule(rows: Sequence[ActivityRow], rules: Mapping[str, WeatherRule]) -> Schedule:
    """Return the schedule of these rows. With only a weather rule or limits, it is all hours."""
    shifts = [Shift()] if rows and all(row.only_limits for row in rows) else []
    for row in rows:
        if row.weather and row.ok:
            shifts.append(replace(row.shift or Shift(), rule=rules.get(name_key(row.weather))))
        elif row.shift:
            shifts.append(row.shift)
    return Schedule(tuple(shifts))


def scenario_multiplier(
    tables: JoinedTables, emitter: str, group: str, scenario: str | None
) -> Term:
    rows = tables.best(tables.scalings.get(emitter, ()), group)
    if scenario is None or not rows:
        return Term("scenario", 1.0)
    if rows[1:]:
        tables.problems.error(
            rows[1].where,
            f"This row and that at {rows[0].where} both scale '{emitter}'.",
            "Delete one, or make it more specific.",
            code="scaled-twice",
        )
    return Term("scenario", rows[0].multipliers.get(scenario, 1.0), source=rows[0].where)


def warn_of_unused(tables: JoinedTables, operations: Collection[Operation]) -> None:
    """Warn of activity rows and groups that none of the operations of any scenario uses."""
    measured = {operation.emitter for operation, series in tables.operations.items() if series}
    used_rows = {
        row
        for operation in operations
        for allocation in operation.allocations
        if not isinstance(allocation.activity, Series)
        for row in _activity_rows(tables, operation, allocation.group)
    }
    for emitter, rows in (tables.activity or {}).items():
        for row in rows:
            if (
                row in used_rows
                or emitter not in tables.emitting
                or not tables.emitters.get(row.emitter)
            ):
                continue
            if emitter in measured:
                cause = f"The row is not used: '{emitter}' follows its series."
                tables.problems.assume(
                    row.where, cause, "Delete the row, or the series.", code="row-beside-series"
                )
            elif row.phase and (row.shift or row.only_limits):
                cause = f"The row is not used: '{emitter}' has no mass in the phase '{row.phase}'."
                tables.problems.warn(
                    row.where, cause, "Check the inventory.", code="unused-activity-row"
                )
            elif row.group:
                tables.problems.warn(
                    row.where,
                    f"The row is not used: '{emitter}' has no share in '{row.group}'.",
                    "Check the apportionment.",
                    code="unused-activity-row",
                )
    _warn_of_idle_groups(tables, {a.group: None for o in operations for a in o.allocations})


def _warn_of_idle_groups(tables: JoinedTables, used: Collection[str]) -> None:
    idle: dict[str, str] = {}
    for source in tables.sources:
        if source.group not in used:
            idle.setdefault(source.group, source.where)
    if not idle:
        return
    (first, where), *others = idle.items()
    if others:
        subject, like = f"{len(idle):,} groups ({join_names(list(idle), 12)}), so their", None
    else:
        subject, like = f"group '{first}', so its", closest(first, used, 0.8)
    tables.problems.warn(
        where,
        f"No emitter works in {subject} sources get a rate of 0.",
        f"Did you mean '{like}'?" if like else "Check the inventory and the apportionment.",
        code="idle-group",
    )


# Two instruments in one stack read a little apart.
_AGREEMENT = 1.02


def stack_exhausts(operations: Sequence[Operation], tables: JoinedTables) -> dict[str, Exhaust]:
    """Return the exhaust of each group in which an emitter with measured conditions works."""
    units: dict[str, dict[MonitoredEmitter, None]] = {}
    for operation in operations:
        if (monitor := tables.monitored.get(name_key(operation.emitter))) and monitor.gauges:
            for allocation in operation.allocations:
                units.setdefault(allocation.group, {})[monitor] = None
    return {group: _exhaust(group, list(own), tables) for group, own in units.items()}


def _exhaust(group: str, units: Sequence[MonitoredEmitter], tables: JoinedTables) -> Exhaust:
    gauges: dict[str, list[ExhaustGauge]] = {}
    for unit in units:
        for name, gauge in unit.gauges.items():
            gauges.setdefault(name, []).append(gauge)
    exhaust, where = Exhaust(gauges), units[-1].series.where
    kinds = {source.kind for source in tables.sources if source.group == group}
    if kinds and "point" not in kinds:
        tables.problems.warn(
            where,
            f"Group '{group}' has no stack, so its measured {' and '.join(gauges)} cannot be used.",
            "Check the type of its sources.",
            code="exhaust-without-stack",
        )
        return exhaust
    for name, own in gauges.items():
        if len(own) > 1:
            readings = exhaust.readings(name, tables.calendar)
            differ = np.fmax.reduce(readings) > np.fmin.reduce(readings) * _AGREEMENT
            if (steps := np.flatnonzero(differ & tables.calendar.in_period)).size:
                tables.problems.assume(
                    where,
                    f"The emitters of group '{group}' differ in {name} in "
                    f"{counted(len(steps), 'hour')}, the first "
                    f"{tables.calendar.describe_step(steps[0])}. Its stacks get the mean.",
                    f"Give each of them the {name} of the common stack, or a group of its own.",
                    code="unlike-exhausts",
                )
    return exhaust
