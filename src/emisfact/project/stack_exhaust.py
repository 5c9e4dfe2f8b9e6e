"""Each group's measured exhaust, gathered from the series of the emitters that work in it."""

from collections.abc import Sequence

import numpy as np

from emisfact.core.errors import counted
from emisfact.core.exhaust import Exhaust, Gauge
from emisfact.core.names import name_key
from emisfact.core.operations import Operation
from emisfact.project.joined import Tables
from emisfact.project.measured import Monitored

# Two instruments in one stack read a little apart.
_AGREEMENT = 1.02


def stack_exhausts(operations: Sequence[Operation], tables: Tables) -> dict[str, Exhaust]:
    """Return the exhaust of each group in which an emitter with measured conditions works."""
    units: dict[str, dict[Monitored, None]] = {}
    for operation in operations:
        if (monitor := tables.monitored.get(name_key(operation.emitter))) and monitor.gauges:
            for allocation in operation.allocations:
                units.setdefault(allocation.group, {})[monitor] = None
    return {group: _exhaust(group, list(own), tables) for group, own in units.items()}


def _exhaust(group: str, units: Sequence[Monitored], tables: Tables) -> Exhaust:
    gauges: dict[str, list[Gauge]] = {}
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
        )
        return exhaust
    for name in (name for name, own in gauges.items() if len(own) > 1):
        readings = exhaust.readings(name, tables.calendar)
        differ = np.fmax.reduce(readings) > np.fmin.reduce(readings) * _AGREEMENT
        if (steps := np.flatnonzero(differ & tables.calendar.in_period)).size:
            tables.problems.assume(
                where,
                f"The emitters of group '{group}' differ in {name} in "
                f"{counted(len(steps), 'hour')}, the first "
                f"{tables.calendar.describe_step(steps[0])}. Its stacks get the mean.",
                f"Give each of them the {name} of the common stack, or a group of its own.",
            )
    return exhaust
