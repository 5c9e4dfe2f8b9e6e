"""The tables that an agency asks for: each source's place, release and rates in every set.

The rates of one averaging time, for the whole site and for each source, in SI and US units.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple, Self

import numpy as np
import pyproj

from emisfact.common.arrays import Floats, Ints, sums
from emisfact.common.output_table import EXPONENT, OutputTable
from emisfact.common.units import GRAMS_PER_POUND, METRES_PER_FOOT, SECONDS_PER_HOUR, per_gram
from emisfact.core.plan import ModelPlan, intended_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.sets import Averaging
from emisfact.core.time.calendar import Calendar
from emisfact.outputs.tables.columns import Column, ColumnTable
from emisfact.outputs.tables.releases import SOURCE_SHEET, Releases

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

    def as_modeled(self, plan: ModelPlan, utc_offset: float | None) -> Self:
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


_MEANINGS: dict[Figure, str] = {
    "Mean": "The mean is over all hours of {years}, idle ones included.",
    "Highest day": "The highest day is the greatest mean from midnight to midnight, in standard "
    "time.",
    "Highest hour": "The highest hour is the greatest rate of any modeled hour.",
    "Mass": "The mass is what the rates add up to in a year.",
}
_UNREAL_MASS = (
    "In a short-term set, the mass has those rates in every hour of work, "
    "so it is not an estimate of the year's emissions."
)


@dataclass(frozen=True, eq=False)
class SourceListings:
    """`modeled` holds each set's rates as each model gets them, by the model's title."""

    sets: Sequence[SetRates]
    modeled: Mapping[Averaging, Mapping[str, SetRates]]
    plans: Sequence[ModelPlan]
    mass_unit: str

    @property
    def emissions(self) -> Emissions:
        """Any set's, for what they all share."""
        return self.sets[0].emissions

    @cached_property
    def releases(self) -> Releases:
        return Releases.of_project(self.emissions.sources)

    @cached_property
    def shares(self) -> Shares:
        return Shares.of_sources(self.emissions)

    def whole(self, crs: pyproj.CRS) -> ColumnTable:
        """A row for each source, with all that is known of it."""
        rates = [
            own.label(column, pollutant)
            for pollutant in range(len(self.emissions.pollutants))
            for own in self.sets
            for column in self._rate_columns(own, pollutant)
        ]
        columns = [*self.releases.columns(crs), *self._id_columns, *rates]
        return ColumnTable(columns, np.arange(len(self.emissions.sources))).without_blanks()

    def rate_tables(self) -> Iterator[OutputTable]:
        """One for each pollutant and set, with the sources that emit it."""
        names = [
            Column.of_text("Source", self.releases.ids),
            Column.of_text("Group", self.releases.groups),
        ]
        for pollutant, name in enumerate(self.emissions.pollutants):
            for own in self.sets:
                emits = own.groups["Mean"][self.shares.groups, pollutant] * self.shares.parts != 0
                # The models' own rates take the room of the group's name.
                labels = names[:1] if any(self._departures(own, pollutant)) else names
                columns = [*labels, *self._rate_columns(own, pollutant)]
                if table := ColumnTable(columns, np.flatnonzero(emits)):
                    title = f"{name}, {own.averaging} rates"
                    yield table.without_blanks().listing(title, whole=SOURCE_SHEET)

    def id_table(self) -> OutputTable:
        everyone = np.arange(len(self.emissions.sources))
        differs = np.zeros(len(everyone), bool)
        for column in self._id_columns:
            differs |= column.cells(everyone) != ""
        columns = [Column.of_text("Source", self.releases.ids), *self._id_columns]
        note = (
            "Only where the model's id is not the source's own, or the source is split. "
            "source_ids.csv has every piece."
        )
        table = ColumnTable(columns, everyone[differs])
        return (table.without_blanks() if table else table).listing("Model ids", note, SOURCE_SHEET)

    def meanings(self) -> str:
        """Exactly what each rate is."""
        calendar = self.emissions.calendar
        years = ", ".join(map(str, calendar.years)) or "the average year"
        used = {figure for own in self.sets for figure in FIGURES[own.averaging]}
        lines = [text.format(years=years) for figure, text in _MEANINGS.items() if figure in used]
        if calendar.year_count > 1:
            lines.append("Work that is done in only some of the years is averaged over them all.")
        if any(own.averaging != "annual" for own in self.sets):
            lines.append(_UNREAL_MASS)
        if any(any(self._departures(own, n)) for own, n in self._sets_and_pollutants()):
            lines.append(
                "A column that names a model has that model's rate, where its scheme of factors "
                "cannot follow the schedule."
            )
        return " ".join([*lines, "A ton is 2,000 lb, and a tonne 1,000 kg."])

    def _sets_and_pollutants(self) -> Iterator[tuple[SetRates, int]]:
        return ((own, n) for own in self.sets for n in range(len(self.emissions.pollutants)))

    def _rate_columns(self, own: SetRates, pollutant: int) -> list[Column]:
        columns = own.source_columns(pollutant, self.shares, self.mass_unit)
        return [*columns, *self._departures(own, pollutant)]

    def _departures(self, own: SetRates, pollutant: int) -> Iterator[Column]:
        for title, modeled in self.modeled.get(own.averaging, {}).items():
            yield from own.departures(modeled, title, pollutant, self.shares)

    @cached_property
    def _id_columns(self) -> list[Column]:
        """Models that have the same ids share a column."""
        alike: dict[tuple[str, ...], list[str]] = {}
        for plan in self.plans:
            ids: list[list[str]] = [[] for _ in self.emissions.sources]
            for piece in plan.pieces:
                ids[piece.source].append(piece.model.id)
            alike.setdefault(tuple(map(_other_ids, self.releases.ids, ids)), []).append(plan.title)
        return [Column.of_text(f"Id in {', '.join(t)}", ids) for ids, t in alike.items()]


def _other_ids(own: str, ids: Sequence[str]) -> str:
    if len(ids) > 3:
        return f"{ids[0]} to {ids[-1]} ({len(ids):,} pieces)"
    return "" if list(ids) == [own] else ", ".join(ids)


def site_totals(sets: Sequence[SetRates], mass_unit: str) -> OutputTable:
    pollutants = sets[0].emissions.pollutants
    columns = [column for own in sets for column in own.site_columns(mass_unit)]
    table = ColumnTable(
        [Column.of_text("Pollutant", pollutants), *columns], np.arange(len(pollutants))
    )
    return table.listing("Totals", "A highest hour or day is that of all sources together.")
