"""A stack's measured temperature and velocity, which may come from several of its units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from emisfact.core.arrays import Floats, Mask
from emisfact.core.calendar import Calendar
from emisfact.core.series import Channel


@dataclass(frozen=True, eq=False)
class Gauge:
    """One emitter's `channel` of the exhaust, beside the `loads` that show when it runs."""

    channel: Channel
    loads: tuple[Channel, ...]

    def is_running(self, calendar: Calendar) -> Mask:
        if not self.loads:
            return np.ones(len(calendar.hours), bool)
        return np.asarray(np.any([load.filled(calendar) > 0 for load in self.loads], axis=0))


@dataclass(frozen=True, eq=False)
class Exhaust:
    """The gauges of the emitters of one group, by what they measure."""

    gauges: Mapping[str, Sequence[Gauge]]

    def readings(self, name: str, calendar: Calendar) -> Floats:
        """On (gauge, step). An idle unit's reading counts only while no other unit runs."""
        gauges = self.gauges[name]
        readings = np.array([gauge.channel.values(calendar) for gauge in gauges])
        if len(gauges) == 1:
            return readings
        is_running = np.array([gauge.is_running(calendar) for gauge in gauges])
        return np.where(is_running | ~is_running.any(axis=0), readings, np.nan)

    def values(self, name: str, calendar: Calendar) -> Floats:
        """The mean of the readings at each step, and NaN where there is none."""
        readings = self.readings(name, calendar)
        counts = (~np.isnan(readings)).sum(axis=0)
        return np.asarray(np.nansum(readings, axis=0) / np.where(counts, counts, np.nan))
