"""The emission rates of each source in each set, as the fields of the GIS files.

A `pollutant` argument is an index into the project's pollutants.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np

from emisfact.common.arrays import Floats, Ints
from emisfact.common.units import METRES_PER_FOOT, per_gram
from emisfact.core.plan import ModelPlan, intended_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.standards import Averaging
from emisfact.core.time.calendar import Calendar
from emisfact.outputs.tables.columns import LazyColumn
from emisfact.outputs.tables.emissions import highest_day
from emisfact.outputs.tables.units import POUNDS_AN_HOUR, US

Statistic = Literal["Mass", "Mean", "Highest day", "Highest hour"]

_RATE_UNITS = {"g/s": 1.0, "lb/hr": POUNDS_AN_HOUR}
_AREA_UNITS = {"g/s/m²": 1.0, "lb/hr/ft²": POUNDS_AN_HOUR * METRES_PER_FOOT**2}
# The statistics of each set. The first is the one that is also given per area.
_STATISTICS: dict[Averaging, tuple[Statistic, ...]] = {
    "annual": ("Mean", "Highest hour", "Mass"),
    "24-hour": ("Highest day", "Highest hour"),
    "1-hour": ("Highest hour",),
}


class GroupShares(NamedTuple):
    """For each row of a table: its group's index, its fraction of that group, and its m² or NaN."""

    groups: Ints
    parts: Floats
    areas: Floats

    @classmethod
    def of_sources(cls, emissions: Emissions) -> Self:
        areas = np.array([source.area for source in emissions.sources])
        return cls(emissions.group_index, emissions.beta, areas)


@dataclass(frozen=True, eq=False)
class RateSummary:
    """The mean and highest rates of one averaging time, in g/s, and its mass in grams a year.

    `groups` holds each statistic on (group, pollutant).
    """

    averaging: Averaging
    emissions: Emissions
    groups: Mapping[Statistic, Floats]

    @classmethod
    def of(cls, averaging: Averaging, emissions: Emissions) -> Self:
        calendar, mean = emissions.calendar, emissions.mean_rate
        groups: dict[Statistic, Floats] = {"Mean": mean, "Mass": emissions.annual_mass}
        peaks = [statistic for statistic in _STATISTICS[averaging] if statistic not in groups]
        groups |= {statistic: np.empty_like(mean) for statistic in peaks}
        for row, group in enumerate(emissions.groups):
            rates = emissions.rates(group)
            for statistic in peaks:
                groups[statistic][row] = _highest(statistic, rates, calendar)
        return cls(averaging, emissions, groups)

    def as_modeled(self, plan: ModelPlan, utc_offset: float | None) -> Self:
        """Return a copy with the groups' rates as the plan's schemes make them, on its clock."""
        emissions = self.emissions.on(self.emissions.calendar.on_clock(utc_offset))
        groups = {statistic: values.copy() for statistic, values in self.groups.items()}
        for (group, pollutant), fit in plan.fits.items():
            if fit.is_exact:
                continue
            cell = emissions.group_row[group], emissions.pollutants.index(pollutant)
            groups["Mean"][cell] *= fit.mass_ratio
            groups["Mass"][cell] *= fit.mass_ratio
            groups["Highest hour"][cell] *= fit.peak_ratio
            if "Highest day" in groups:
                rates = intended_rates(emissions, plan, group, pollutant)[np.newaxis]
                groups["Highest day"][cell] = _highest("Highest day", rates, emissions.calendar)[0]
        return replace(self, groups=groups)

    def source_columns(
        self, pollutant: int, shares: GroupShares, mass_unit: str
    ) -> Iterator[LazyColumn]:
        """Yield a pollutant's columns, with a row for each of the `shares`."""
        statistics = _STATISTICS[self.averaging]
        prefix = f"{self.emissions.pollutants[pollutant]}, {self.averaging}"
        for statistic in statistics:
            for unit, scale in _units(statistic, mass_unit).items():
                cells = partial(self._cells, statistic, pollutant, shares, scale)
                yield LazyColumn(f"{prefix}: {statistic.lower()}", unit, cells)
        per_area = shares._replace(parts=shares.parts / shares.areas)
        for unit, scale in _AREA_UNITS.items():
            cells = partial(self._cells, statistics[0], pollutant, per_area, scale)
            yield LazyColumn(f"{prefix}: {statistics[0].lower()} per area", unit, cells)

    def _cells(
        self, statistic: Statistic, pollutant: int, shares: GroupShares, scale: float, indices: Ints
    ) -> Floats:
        of_groups = self.groups[statistic][shares.groups[indices], pollutant]
        return of_groups * shares.parts[indices] * scale


def _units(statistic: Statistic, mass_unit: str) -> dict[str, float]:
    """Return the units in which a statistic is shown, each with the factor that converts to it."""
    if statistic == "Mass":
        return {f"{unit}/yr": per_gram(unit) for unit in ("ton", "tonne", mass_unit)}
    return _RATE_UNITS | ({"lb/day": US.per_day} if statistic == "Highest day" else {})


def _highest(statistic: Statistic, rates: Floats, calendar: Calendar) -> Floats:
    """Return each pollutant's highest hour or day in the modeled period, in g/s.

    `rates` are g/s on (pollutant, step).
    """
    modeled = rates * calendar.in_period
    return modeled.max(axis=1) if statistic == "Highest hour" else highest_day(modeled, calendar)
