"""The totals of a project's inventory, for the user to compare with their own."""

import datetime as dt
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from emisfact.common.messages import InputError
from emisfact.common.output_table import OutputTable
from emisfact.common.units import per_gram
from emisfact.core.amounts import DateSpan, Estimate
from emisfact.inputs.cells.crs import model_crs
from emisfact.inputs.cells.dates import whole_year
from emisfact.project import Project
from emisfact.project.read.calendar import read_calendar
from emisfact.project.read.ff10 import read_ff10_inputs
from emisfact.project.read.series import read_monitored_emitters
from emisfact.project.settings.file import ProjectFiles
from emisfact.project.stages import read_whole_inventory


def project_totals(projects: Sequence[Project]) -> OutputTable:
    """Return the totals of a project that could be read whole."""
    estimates = {project.scenario: project.estimates for project in projects}
    return _totals(estimates, projects[0].unit)


def inventory_totals(files: ProjectFiles) -> OutputTable:
    """Return the totals of the inventory alone, whatever is wrong with the other tables."""
    crs = None
    with suppress(InputError):
        crs = model_crs(files.settings.crs)
    files = read_ff10_inputs(files, crs).project_files
    calendar = read_calendar(files)
    inventory = read_whole_inventory(files, crs, calendar, read_monitored_emitters(files, calendar))
    files.problems.raise_errors()
    estimates: dict[str | None, Sequence[Estimate]] = {}
    for scenario in inventory.scenarios or [None]:
        own = inventory.in_scenario(scenario).estimates
        estimates[scenario] = [e for e in own if e.emitter not in inventory.per_area]
    notes = {
        "Masses per area are left out until their sources can be read.": inventory.per_area,
        "The table of scenarios is not applied yet.": files.settings.inputs.scenarios,
    }
    return replace(_totals(estimates, inventory.unit), note="\n".join(filter(notes.get, notes)))


def _totals(estimates: Mapping[str | None, Sequence[Estimate]], unit: str) -> OutputTable:
    """Return a row for each scenario, pollutant and period.

    An operating rate has no mass until its schedule is known, so such rates are added up apart.
    """
    alike: dict[tuple[str, str, str], list[Estimate]] = {}
    for scenario, own in estimates.items():
        for estimate in own:
            key = scenario or "", estimate.pollutant, _period(estimate.dates)
            alike.setdefault(key, []).append(estimate)
    small_unit = {"ton": "lb", "tonne": "kg"}.get(unit, unit)
    rows = []
    order = {names: at for at, names in enumerate(dict.fromkeys(key[:2] for key in alike))}
    for key, own in sorted(alike.items(), key=lambda item: (order[item[0][:2]], item[0][2])):
        rates = [estimate for estimate in own if estimate.mass is None and estimate.emits]
        hourly = sum(rate.hourly.grams for rate in rates if rate.hourly)
        daily = sum(rate.daily.grams for rate in rates if rate.daily and not rate.hourly)
        mass = sum(estimate.grams for estimate in own) * per_gram(unit)
        rows.append(
            [
                *key,
                len({estimate.emitter for estimate in own if estimate.emits}),
                mass if mass or not rates else None,
                *(grams * per_gram(small_unit) or None for grams in (hourly, daily)),
            ]
        )
    is_yearly = not any(period for *_, period in alike)
    headings = ["scenario", "pollutant", "period", "emitters", f"{unit}/yr" if is_yearly else unit]
    headings += [f"{small_unit}/{per} with no mass yet" for per in ("hr", "day")]
    return OutputTable("Totals", headings, rows).without_blanks()


def _period(dates: DateSpan | None) -> str:
    """Return "" for every year, "2024" for one whole year, or else the first and last day."""
    if dates is None:
        return ""
    if dates == whole_year(dates[0].year):
        return str(dates[0].year)
    return " to ".join("..." if day in (dt.date.min, dt.date.max) else str(day) for day in dates)
