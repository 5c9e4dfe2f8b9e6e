"""The table that every application has: each source's highest hour and annual mass."""

from collections.abc import Callable, Iterator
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
from emisfact.outputs.tables.units import ReportUnits


def emission_table(
    emissions: Emissions, rows: SourceRows, units: ReportUnits, with_days: bool
) -> OutputTable:
    """Return each row's emissions of each pollutant, and their totals.

    An emitter with an hourly rate has that rate here, even if the models get it as intermittent.
    `with_days` adds the highest day of the pollutants that have daily figures. The `emissions` of
    a short-term set give rates only, and those of a mean project year only masses.
    """
    figures: dict[str, Floats] = {}
    if not emissions.is_mean_year:
        figures[units.hourly] = _highest_hours(emissions, rows) * units.per_hour
    has_days = np.zeros(len(emissions.pollutants), bool)
    for rate in emissions.emitter_rates if with_days else ():
        has_days |= rate.operation.daily > 0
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
    note = " ".join(_definitions(emissions, units, figures))
    return OutputTable("Emissions", list(columns), cells, note, has_total=True).without_blanks()


def highest_day(rates: Floats, calendar: Calendar) -> Floats:
    """Return each pollutant's greatest mean from midnight to midnight, of g/s on (pollutant, step)."""
    days = calendar.standard.day_numbers
    return np.array([np.bincount(days - days[0], row).max() / 24 for row in rates])


def _highest_hours(emissions: Emissions, rows: SourceRows) -> Floats:
    """Return g/s on (row, pollutant), with a last row for the whole site."""
    hourly = emissions if emissions.is_short_term else in_set(emissions, "1-hour")
    peaks = _peaks(hourly, rows, partial(np.max, axis=1))
    if hourly is not emissions:  # An annual mass may need more than the stated hourly rate.
        peaks = np.maximum(peaks, _peaks(emissions, rows, partial(np.max, axis=1)))
    return peaks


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
    emissions: Emissions, units: ReportUnits, figures: dict[str, Floats]
) -> Iterator[str]:
    calendar, yearly = emissions.calendar, f"{units.mass}/yr"
    peaks = {units.hourly: "hour", units.daily: "day"}
    for unit in filter(figures.__contains__, peaks):
        yield f"The figure in {unit} is that of the highest {peaks[unit]}."
    if any(not np.allclose(figures[u][:-1].sum(axis=0), figures[u][-1]) for u in figures):
        yield (
            "A total is the most that the sources emit at one time, which is less than their sum "
            "where their peaks do not coincide."
        )
    if emissions.is_mean_year:
        yield f"The figure in {yearly} is the mean of the calendar years of the work."
    elif yearly in figures and not calendar.period_years:
        years = replace(calendar, in_period=_counted_steps(calendar)).describe()
        yield f"The figures are for all of {years}, of which only a part is modeled."
    elif yearly in figures and (calendar.period_years or 0) > 1:
        yield f"The figure in {yearly} is the mean of the {calendar.period_years} modeled years."
    if yearly in figures and units.system == "US":
        yield "A ton is 2,000 lb."
