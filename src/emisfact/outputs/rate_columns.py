"""The rates of one averaging time, for the whole site and for each source, in SI and US units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np

from emisfact.core.arrays import Floats, Ints, sums
from emisfact.core.calendar import Calendar
from emisfact.core.emissions import Emissions
from emisfact.core.plan import Plan, intended_rates
from emisfact.core.short_term import Averaging
from emisfact.core.units import GRAMS_PER_POUND, METRES_PER_FOOT, SECONDS_PER_HOUR, per_gram
from emisfact.outputs.columns import Column
from emisfact.outputs.number_styles import EXPONENT

Figure = Literal["Mass", "Mean", "Highest day", "Highest hour"]

POUNDS_AN_HOUR = SECONDS_PER_HOUR / GRAMS_PER_POUND  # in 1 g/s
_RATE_UNITS = {"g/s": 1.0, "lb/hr": POUNDS_AN_HOUR}
_AREA_UNITS = {"g/s/m²": 1.0, "lb/hr/ft²": POUNDS_AN_HOUR * METRES_PER_FOOT**2}
# The first of each is the rate that the averaging time is about.
FIGURES: dict[Averaging, tuple[Figure, ...]] = {
    "annual": ("Mean", "Highest hour", "Mass"),
    "24-hour": ("Highest day", "Highest hour", "Mass"),
    "1-hour": ("Highest hour", "Mass"),
}
# Smaller differences between a model and the project do not show in the digits that are printed.
_VISIBLE = 1e-4


class Shares(NamedTuple):
    """For each row of a table: its group's index, its part of that group, and its m² or NaN."""

    groups: Ints
    parts: Floats
    areas: Floats

    @classmethod
    def of_sources(cls, emissions: Emissions) -> Self:
        areas = np.array([source.area for source in emissions.sources])
        return cls(emissions.group_index, emissions.beta, areas)


@dataclass(frozen=True, eq=False)
class SetRates:
    """Grams a year for the mass, else g/s: `groups` on (group, pollutant), `site` by pollutant."""

    averaging: Averaging
    emissions: Emissions
    groups: Mapping[Figure, Floats]
    site: Mapping[Figure, Floats]

    @classmethod
    def of(cls, averaging: Averaging, emissions: Emissions) -> Self:
        calendar, mean = emissions.calendar, emissions.mean_rate
        groups: dict[Figure, Floats] = {"Mean": mean, "Mass": emissions.annual_mass}
        site = {figure: values.sum(axis=0) for figure, values in groups.items()}
        peaks = [figure for figure in FIGURES[averaging] if figure not in groups]
        groups |= {figure: np.empty_like(mean) for figure in peaks}
        total = np.zeros((len(emissions.pollutants), len(calendar.hours)))
        for row, group in enumerate(emissions.groups):
            rates = emissions.rates(group)
            total += rates
            for figure in peaks:
                groups[figure][row] = _highest(figure, rates, calendar)
        site |= {figure: _highest(figure, total, calendar) for figure in peaks}
        return cls(averaging, emissions, groups, site)

    def as_modeled(self, plan: Plan, utc_offset: float | None) -> Self:
        """With the groups' rates as the plan's schemes, on its model's clock, make them."""
        emissions = self.emissions.on(self.emissions.calendar.on_clock(utc_offset))
        groups = {figure: values.copy() for figure, values in self.groups.items()}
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

    def site_columns(self, mass_unit: str) -> Iterator[Column]:
        """With a row for each pollutant. A short-term set gives only the rate that it is about."""
        figures = FIGURES[self.averaging]
        for figure in sorted(figures, key="Mass".__ne__) if "Mean" in figures else figures[:1]:
            name = f"{self.averaging.capitalize()}: {figure.lower()}"
            for unit, scale in _units(figure, mass_unit).items():
                yield Column(name, unit, (self.site[figure] * scale).__getitem__)

    def source_columns(self, pollutant: int, shares: Shares, mass_unit: str) -> Iterator[Column]:
        figures = FIGURES[self.averaging]
        for figure in figures:
            for unit, scale in _units(figure, mass_unit).items():
                yield Column(figure, unit, partial(self._cells, figure, pollutant, shares, scale))
        per_area = shares._replace(parts=shares.parts / shares.areas)
        for unit, scale in _AREA_UNITS.items():
            cells = partial(self._cells, figures[0], pollutant, per_area, scale)
            yield Column(f"{figures[0]} per area", unit, cells, EXPONENT)

    def departures(
        self, modeled: Self, title: str, pollutant: int, shares: Shares
    ) -> Iterator[Column]:
        """The rates of the model `title`, where they are not these."""
        for figure in (figure for figure in FIGURES[self.averaging] if figure != "Mass"):
            own, theirs = (rates.groups[figure][:, pollutant] for rates in (self, modeled))
            if not np.allclose(theirs, own, rtol=_VISIBLE, atol=0):
                cells = partial(modeled._cells, figure, pollutant, shares, 1.0)
                yield Column(f"{figure} in {title}", "g/s", cells)

    def label(self, column: Column, pollutant: int) -> Column:
        """For a table that holds every pollutant and set."""
        figure = column.name[0].lower() + column.name[1:]
        name = f"{self.emissions.pollutants[pollutant]}, {self.averaging}: {figure}"
        return replace(column, name=name)

    def _cells(
        self, figure: Figure, pollutant: int, shares: Shares, scale: float, rows: Ints
    ) -> Floats:
        return self.groups[figure][shares.groups[rows], pollutant] * shares.parts[rows] * scale


def _units(figure: Figure, mass_unit: str) -> dict[str, float]:
    if figure == "Mass":
        return {f"{unit}/yr": per_gram(unit) for unit in ("ton", "tonne", mass_unit)}
    return _RATE_UNITS | ({"lb/day": POUNDS_AN_HOUR * 24} if figure == "Highest day" else {})


def _highest(figure: Figure, rates: Floats, calendar: Calendar) -> Floats:
    """Of each row of `rates`, which are g/s on (pollutant, step), in the modeled period."""
    modeled = rates * calendar.in_period
    if figure == "Highest hour":
        return modeled.max(axis=1)
    days = calendar.standard.day_numbers
    return np.array([sums(days - days[0], row).max() / 24 for row in modeled])
