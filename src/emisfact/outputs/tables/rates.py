"""The emission rates that an agency asks for: of the site and of each source, in SI and US units.

A `pollutant` argument is an index into the project's pollutants.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Literal, NamedTuple, Self

import numpy as np
import pyproj

from emisfact.common.arrays import Floats, Ints, sums
from emisfact.common.output_table import EXPONENT, OutputTable
from emisfact.common.units import GRAMS_PER_POUND, METRES_PER_FOOT, SECONDS_PER_HOUR, per_gram
from emisfact.core.plan import ModelPlan, intended_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.standards import Averaging
from emisfact.core.time.calendar import Calendar
from emisfact.outputs.tables.columns import LazyColumn, LazyRows
from emisfact.outputs.tables.releases import SOURCE_SHEET, ReleaseArrays

Statistic = Literal["Mass", "Mean", "Highest day", "Highest hour"]

POUNDS_AN_HOUR = SECONDS_PER_HOUR / GRAMS_PER_POUND  # in 1 g/s
_RATE_UNITS = {"g/s": 1.0, "lb/hr": POUNDS_AN_HOUR}
_AREA_UNITS = {"g/s/m²": 1.0, "lb/hr/ft²": POUNDS_AN_HOUR * METRES_PER_FOOT**2}
# Those shown for each source. The first is the rate that the averaging time is about.
_STATISTICS: dict[Averaging, tuple[Statistic, ...]] = {
    "annual": ("Mean", "Highest hour", "Mass"),
    "24-hour": ("Highest day", "Highest hour", "Mass"),
    "1-hour": ("Highest hour", "Mass"),
}
# Those that the totals of the whole site show.
_SITE_STATISTICS: dict[Averaging, tuple[Statistic, ...]] = {
    "annual": ("Mass", "Mean", "Highest hour"),
    "24-hour": ("Highest day",),
    "1-hour": ("Highest hour",),
}
# Smaller differences between a model and the project do not show in the digits that are printed.
_VISIBLE = 1e-4

_DEFINITIONS: dict[Statistic, str] = {
    "Mean": "The mean is over all hours of {years}, idle ones included.",
    "Highest day": "The highest day is the greatest mean from midnight to midnight, in standard "
    "time.",
    "Highest hour": "The highest hour is the greatest rate of any modeled hour.",
    "Mass": "The mass is what the rates add up to in a year.",
}
_SHORT_TERM_MASS_NOTE = (
    "In a short-term set, the mass has those rates in every hour of work, "
    "so it is not an estimate of the year's emissions."
)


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

    `groups` holds each statistic on (group, pollutant), and `site` holds it by pollutant.
    """

    averaging: Averaging
    emissions: Emissions
    groups: Mapping[Statistic, Floats]
    site: Mapping[Statistic, Floats]

    @classmethod
    def of(cls, averaging: Averaging, emissions: Emissions) -> Self:
        calendar, mean = emissions.calendar, emissions.mean_rate
        groups: dict[Statistic, Floats] = {"Mean": mean, "Mass": emissions.annual_mass}
        site = {statistic: values.sum(axis=0) for statistic, values in groups.items()}
        peaks = [statistic for statistic in _STATISTICS[averaging] if statistic not in groups]
        groups |= {statistic: np.empty_like(mean) for statistic in peaks}
        total = np.zeros((len(emissions.pollutants), len(calendar.hours)))
        for row, group in enumerate(emissions.groups):
            rates = emissions.rates(group)
            total += rates
            for statistic in peaks:
                groups[statistic][row] = _highest(statistic, rates, calendar)
        site |= {statistic: _highest(statistic, total, calendar) for statistic in peaks}
        return cls(averaging, emissions, groups, site)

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

    def site_columns(self, mass_unit: str) -> Iterator[LazyColumn]:
        """Yield the columns of the site's totals, which have a row for each pollutant."""
        for statistic in _SITE_STATISTICS[self.averaging]:
            name = f"{self.averaging.capitalize()}: {statistic.lower()}"
            for unit, scale in _units(statistic, mass_unit).items():
                yield LazyColumn(name, unit, (self.site[statistic] * scale).__getitem__)

    def source_columns(
        self, pollutant: int, shares: GroupShares, mass_unit: str
    ) -> Iterator[LazyColumn]:
        """Yield a pollutant's columns, with a row for each of the `shares`."""
        statistics = _STATISTICS[self.averaging]
        for statistic in statistics:
            for unit, scale in _units(statistic, mass_unit).items():
                yield LazyColumn(
                    statistic, unit, partial(self._cells, statistic, pollutant, shares, scale)
                )
        per_area = shares._replace(parts=shares.parts / shares.areas)
        for unit, scale in _AREA_UNITS.items():
            cells = partial(self._cells, statistics[0], pollutant, per_area, scale)
            yield LazyColumn(f"{statistics[0]} per area", unit, cells, EXPONENT)

    def model_columns(
        self, modeled: Self, title: str, pollutant: int, shares: GroupShares
    ) -> Iterator[LazyColumn]:
        """Yield a column for each rate at which the model `title` differs from these rates."""
        for statistic in _STATISTICS[self.averaging]:
            if statistic == "Mass":
                continue
            true_rates, model_rates = (
                rates.groups[statistic][:, pollutant] for rates in (self, modeled)
            )
            if not np.allclose(model_rates, true_rates, rtol=_VISIBLE, atol=0):
                cells = partial(modeled._cells, statistic, pollutant, shares, 1.0)
                yield LazyColumn(f"{statistic} in {title}", "g/s", cells)

    def with_full_name(self, column: LazyColumn, pollutant: int) -> LazyColumn:
        """Return the column with its pollutant and set in its name, for a table of them all."""
        statistic = column.name[0].lower() + column.name[1:]
        name = f"{self.emissions.pollutants[pollutant]}, {self.averaging}: {statistic}"
        return replace(column, name=name)

    def _cells(
        self, statistic: Statistic, pollutant: int, shares: GroupShares, scale: float, indices: Ints
    ) -> Floats:
        of_groups = self.groups[statistic][shares.groups[indices], pollutant]
        return of_groups * shares.parts[indices] * scale


@dataclass(frozen=True, eq=False)
class SourceTables:
    """The tables of a build that have a row for each source.

    `sets` holds the true rates of each averaging time. `modeled` holds them as each model gets
    them, by the model's title.
    """

    sets: Sequence[RateSummary]
    modeled: Mapping[Averaging, Mapping[str, RateSummary]]
    plans: Sequence[ModelPlan]
    mass_unit: str

    @property
    def emissions(self) -> Emissions:
        """The first set's emissions, for the sources and pollutants that all sets share."""
        return self.sets[0].emissions

    @cached_property
    def releases(self) -> ReleaseArrays:
        return ReleaseArrays.of_project(self.emissions.sources)

    @cached_property
    def shares(self) -> GroupShares:
        return GroupShares.of_sources(self.emissions)

    def all_columns(self, crs: pyproj.CRS) -> LazyRows:
        """Return a row for each source, with its release, its ids and all its rates."""
        rates = [
            summary.with_full_name(column, pollutant)
            for pollutant in range(len(self.emissions.pollutants))
            for summary in self.sets
            for column in self._rate_columns(summary, pollutant)
        ]
        columns = [*self.releases.columns(crs), *self._id_columns, *rates]
        return LazyRows(columns, np.arange(len(self.emissions.sources))).without_blanks()

    def rate_tables(self) -> Iterator[OutputTable]:
        """Yield a table for each pollutant and set, with the sources that emit it."""
        names = [
            LazyColumn.of_text("Source", self.releases.ids),
            LazyColumn.of_text("Group", self.releases.groups),
        ]
        for pollutant, name in enumerate(self.emissions.pollutants):
            for summary in self.sets:
                means = summary.groups["Mean"][self.shares.groups, pollutant] * self.shares.parts
                # The models' own rates take the room of the group's name.
                labels = names[:1] if any(self._model_columns(summary, pollutant)) else names
                columns = [*labels, *self._rate_columns(summary, pollutant)]
                if rows := LazyRows(columns, np.flatnonzero(means)):
                    title = f"{name}, {summary.averaging} rates"
                    yield rows.without_blanks().as_table(title, whole=SOURCE_SHEET)

    def id_table(self) -> OutputTable:
        """Return the sources that a model knows by other ids than their own."""
        everyone = np.arange(len(self.emissions.sources))
        differs = np.zeros(len(everyone), bool)
        for column in self._id_columns:
            differs |= column.cells(everyone) != ""
        columns = [LazyColumn.of_text("Source", self.releases.ids), *self._id_columns]
        note = (
            "Only where the model's id is not the source's own, or the source is split. "
            "source_ids.csv has every piece."
        )
        rows = LazyRows(columns, everyone[differs])
        return (rows.without_blanks() if rows else rows).as_table("Model ids", note, SOURCE_SHEET)

    def definitions(self) -> str:
        """Return the note that says exactly what each rate is."""
        calendar = self.emissions.calendar
        years = ", ".join(map(str, calendar.years)) or "the average year"
        used = {statistic for summary in self.sets for statistic in _STATISTICS[summary.averaging]}
        lines = [
            text.format(years=years)
            for statistic, text in _DEFINITIONS.items()
            if statistic in used
        ]
        if calendar.year_count > 1:
            lines.append("Work that is done in only some of the years is averaged over them all.")
        if any(summary.averaging != "annual" for summary in self.sets):
            lines.append(_SHORT_TERM_MASS_NOTE)
        pairs = product(self.sets, range(len(self.emissions.pollutants)))
        if any(any(self._model_columns(summary, pollutant)) for summary, pollutant in pairs):
            lines.append(
                "A column that names a model has that model's rate, where its scheme of factors "
                "cannot follow the schedule."
            )
        return " ".join([*lines, "A ton is 2,000 lb, and a tonne 1,000 kg."])

    def _rate_columns(self, summary: RateSummary, pollutant: int) -> list[LazyColumn]:
        columns = summary.source_columns(pollutant, self.shares, self.mass_unit)
        return [*columns, *self._model_columns(summary, pollutant)]

    def _model_columns(self, summary: RateSummary, pollutant: int) -> Iterator[LazyColumn]:
        for title, modeled in self.modeled.get(summary.averaging, {}).items():
            yield from summary.model_columns(modeled, title, pollutant, self.shares)

    @cached_property
    def _id_columns(self) -> list[LazyColumn]:
        """The columns of the sources' ids in the models. Models with the same ids share one."""
        alike: dict[tuple[str, ...], list[str]] = {}
        for plan in self.plans:
            ids: list[list[str]] = [[] for _ in self.emissions.sources]
            for piece in plan.pieces:
                ids[piece.source].append(piece.model.id)
            cells = tuple(map(_describe_model_ids, self.releases.ids, ids))
            alike.setdefault(cells, []).append(plan.title)
        return [
            LazyColumn.of_text(f"Id in {', '.join(titles)}", ids) for ids, titles in alike.items()
        ]


def site_totals(sets: Sequence[RateSummary], mass_unit: str) -> OutputTable:
    """Return the table of page one: the whole site's mass and rates of each pollutant."""
    pollutants = sets[0].emissions.pollutants
    columns = [column for summary in sets for column in summary.site_columns(mass_unit)]
    rows = LazyRows(
        [LazyColumn.of_text("Pollutant", pollutants), *columns], np.arange(len(pollutants))
    )
    return rows.as_table("Totals", "A highest hour or day is that of all sources together.")


def _units(statistic: Statistic, mass_unit: str) -> dict[str, float]:
    """Return the units in which a statistic is shown, each with the factor that converts to it."""
    if statistic == "Mass":
        return {f"{unit}/yr": per_gram(unit) for unit in ("ton", "tonne", mass_unit)}
    return _RATE_UNITS | ({"lb/day": POUNDS_AN_HOUR * 24} if statistic == "Highest day" else {})


def _highest(statistic: Statistic, rates: Floats, calendar: Calendar) -> Floats:
    """Return each pollutant's highest hour or day in the modeled period, in g/s.

    `rates` are g/s on (pollutant, step).
    """
    modeled = rates * calendar.in_period
    if statistic == "Highest hour":
        return modeled.max(axis=1)
    days = calendar.standard.day_numbers
    return np.array([sums(days - days[0], row).max() / 24 for row in modeled])


def _describe_model_ids(source_id: str, ids: Sequence[str]) -> str:
    """Return a source's ids in a model as one cell, which is blank if it keeps its own."""
    if len(ids) > 3:
        return f"{ids[0]} to {ids[-1]} ({len(ids):,} pieces)"
    return "" if list(ids) == [source_id] else ", ".join(ids)
