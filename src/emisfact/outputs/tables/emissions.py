"""The table that every application has: each source's highest hour and annual mass."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.common.output_table import OutputTable
from emisfact.common.units import per_gram
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.sets import in_set
from emisfact.core.time.calendar import Calendar
from emisfact.outputs.tables.source_rows import SourceRows
from emisfact.outputs.tables.units import US, ReportUnits


def emission_table(
    rows: SourceRows, units: ReportUnits, project_years: Sequence[int], daily: Collection[str]
) -> OutputTable:
    """Return each row's emissions of each pollutant, and their totals.

    An emitter with an hourly rate has that rate here, even if the models get it as intermittent.
    The `daily` pollutants have their highest day too, if any emitter has such a figure. A
    short-term set has rates only.
    """
    emissions = rows.emissions
    hours = [_highest_hours(own, rows) for own in _each_year(emissions, project_years)]
    figures = {units.hourly: np.max(hours, axis=0) * units.per_hour}
    has_days = np.zeros(len(emissions.pollutants), bool)
    for rate in emissions.emitter_rates if daily else ():
        has_days |= rate.operation.daily > 0
    has_days &= np.isin(emissions.pollutants, list(daily))
    if has_days.any():
        figures[units.daily] = _highest_days(emissions, rows) * units.per_day * has_days
    if not emissions.is_short_term:
        masses = rows.total(emissions.by_source(emissions.annual_mass)) * per_gram(units.mass)
        figures[f"{units.mass}/yr"] = np.vstack([masses, masses.sum(axis=0)])
    columns: dict[str, list[Any]] = {
        "Source": [*rows.names, "Total"],
        "Description": [*rows.descriptions, ""],
    }
    for index, pollutant in enumerate(emissions.pollutants):
        for unit, values in figures.items():
            if values[:, index].any():
                columns[f"{pollutant} ({unit})"] = values[:, index].tolist()
    cells = list(zip(*columns.values(), strict=True))
    note = " ".join(_definitions(emissions.calendar, project_years, units, figures))
    return OutputTable("Emissions", list(columns), cells, note, has_total=True).without_blanks()


def highest_day(rates: Floats, calendar: Calendar) -> Floats:
    """Return the greatest mean from midnight to midnight, of g/s on (pollutant, step)."""
    return np.array([most_in_a_day(row, calendar) / 24 for row in rates])


def most_in_a_day(values: Floats, calendar: Calendar) -> float:
    """Return the greatest sum from midnight to midnight, of a value for each step."""
    days = calendar.standard.day_numbers
    return float(np.bincount(days - days[0], values).max())


def _each_year(emissions: Emissions, project_years: Sequence[int]) -> Iterator[Emissions]:
    """Yield the rates of each year of a mean, which blends work that is never simultaneous."""
    if len(project_years) < 2:
        yield emissions
        return
    for year in project_years:
        scales = {None: 1, year: len(project_years)}
        rates = [
            replace(rate, base_rate=rate.base_rate * scale)
            for rate in emissions.emitter_rates
            if (scale := scales.get(rate.pattern.timing.project_year))
        ]
        yield replace(emissions, emitter_rates=rates)


def _highest_hours(emissions: Emissions, rows: SourceRows) -> Floats:
    """Return g/s on (row, pollutant), with a last row for the whole site."""
    sets = [emissions]  # An annual mass may need more than the stated hourly rate.
    if not emissions.is_short_term and any(r.operation.has_rates for r in emissions.emitter_rates):
        sets.append(in_set(emissions, "1-hour"))
    return np.max([_peaks(own, rows, partial(np.max, axis=1)) for own in sets], axis=0)


def _highest_days(emissions: Emissions, rows: SourceRows) -> Floats:
    """Return a day's mean g/s on (row, pollutant), with a last row for the whole site."""
    daily = emissions if emissions.is_short_term else in_set(emissions, "24-hour")
    return _peaks(daily, rows, partial(highest_day, calendar=emissions.calendar))


def _peaks(emissions: Emissions, rows: SourceRows, peak: Callable[[Floats], Floats]) -> Floats:
    counts = _counted_steps(emissions.calendar)
    of_rows = rows.highest(emissions.rates, lambda rates: peak(rates * counts))
    return np.vstack([of_rows, peak(emissions.site_rates() * counts)])


def _counted_steps(calendar: Calendar) -> Mask:
    """Return the steps that `annual_mass` is of: the modeled ones, if they make whole years."""
    return calendar.in_period if calendar.period_years else np.ones_like(calendar.in_period)


def _definitions(
    calendar: Calendar, project_years: Sequence[int], units: ReportUnits, figures: dict[str, Floats]
) -> Iterator[str]:
    yearly = f"{units.mass}/yr"
    peaks = {units.hourly: "hour", units.daily: "day"}
    shown = [f"the highest {peaks[unit]} in {unit}" for unit in peaks if unit in figures]
    yield f"Each source has {', and '.join(shown)}, with its emitters at their full rates."
    if any(not np.allclose(figures[u][:-1].sum(axis=0), figures[u][-1]) for u in figures):
        yield (
            "A total is the most that the sources emit at one time, which is less than their sum "
            "where their peaks do not coincide."
        )
    if len(project_years) > 1:
        yield f"The figure in {yearly} is the mean of {project_years[0]}-{project_years[-1]}."
    elif yearly in figures and not calendar.period_years:
        years = replace(calendar, in_period=_counted_steps(calendar)).describe()
        yield f"The figures are for all of {years}, of which only a part is modeled."
    elif yearly in figures and not project_years and (calendar.period_years or 0) > 1:
        yield f"The figure in {yearly} is the mean of the {calendar.period_years} modeled years."
    if yearly in figures and units is US:
        yield "A ton is 2,000 lb."
