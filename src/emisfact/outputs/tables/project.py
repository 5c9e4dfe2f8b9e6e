"""The tables of a project: what went in, how it was understood, and the balance of the files.

Wherever a function takes a `unit`, it is the unit of mass to show, such as "ton".
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emisfact.common.arrays import Floats
from emisfact.common.output_table import NumberStyle, OutputTable, Share
from emisfact.common.units import per_gram
from emisfact.core.amounts import Estimate, Term
from emisfact.core.balance import MassBalance
from emisfact.core.plan import Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.standards import Averaging
from emisfact.outputs.tables.columns import LazyColumn, LazyRows

_BALANCE_HEADINGS = (
    "model",
    "pollutant",
    "group",
    "source",
    "unit",
    "inventory",
    "written",
    "relative_error",
    "peak_ratio",
)


def inventory_table(emissions: Emissions, unit: str) -> OutputTable:
    """Return each emitter's annual mass."""
    totals: dict[str, Floats] = {}
    for rate in emissions.emitter_rates:
        totals[rate.emitter] = totals.get(rate.emitter, 0) + emissions.annual_mass_of(rate)
    table = _mass_table(
        "Inventory", ["Emitter"], [([name], mass) for name, mass in totals.items()], emissions, unit
    )
    note = "A mass is the mean of all the years. The reconciliation has each year's."
    return replace(table, note=note) if emissions.calendar.year_count > 1 else table


def group_table(emissions: Emissions, unit: str) -> OutputTable:
    """Return each group's number of sources and annual mass."""
    rows: list[tuple[Sequence[Any], Floats]] = [
        ([group, len(members)], mass)
        for (group, members), mass in zip(
            emissions.members.items(), emissions.annual_mass, strict=True
        )
    ]
    return _mass_table("Totals by group", ["Group", "Sources"], rows, emissions, unit)


def _mass_table(
    name: str,
    labels: Sequence[str],
    rows: list[tuple[Sequence[Any], Floats]],
    emissions: Emissions,
    unit: str,
) -> OutputTable:
    """Return a table with a total, from rows of labels and grams a year by pollutant."""
    total = sum((mass for _, mass in rows), np.zeros(len(emissions.pollutants)))
    everything = [*rows, (["Total", *[None] * (len(labels) - 1)], total)]
    cells = [[*row_labels, *(mass * per_gram(unit)).tolist()] for row_labels, mass in everything]
    return OutputTable(
        name, [*labels, *emissions.pollutants], cells, has_total=True, unit=f"{unit}/yr"
    )


def schedule_table(emissions: Emissions) -> OutputTable:
    """Return when each emitter works in each group, and for how many hours a year."""
    rows = [
        [
            rate.emitter,
            rate.group,
            None if rate.share is None else Share(rate.share),
            round(emissions.hours_a_year(rate.pattern), 1),
            "; ".join(filter(None, (rate.pattern.description, rate.operation.limits.description))),
        ]
        for rate in emissions.emitter_rates
    ]
    note = (
        f"Calendar: {emissions.calendar.describe()}. Hours with a weight count in proportion to it."
    )
    headings = ["Emitter", "Group", "Share", "Hours a year", "Works"]
    return OutputTable("Schedules", headings, rows, note, styles={"Hours a year": NumberStyle(1)})


def calculation_table(
    estimates: Iterable[Estimate], unit: str, references: dict[str, int]
) -> OutputTable:
    """Return the calculations. Whatever their inputs cite gets a number in `references`.

    What the pollutants of one input row have in common is given once, with the first of them.
    """

    def cited(term: Term) -> str:
        if not term.source:
            return str(term)
        return f"{term} [{references.setdefault(term.source, len(references) + 1)}]"

    calculated = [estimate for estimate in estimates if estimate.terms]
    rows, firsts = [], dict[tuple[Any, ...], Estimate]()
    for estimate in calculated:
        names = tuple(term.name for term in estimate.terms)
        key = estimate.emitter, estimate.where, estimate.equation, names
        first = firsts.setdefault(key, estimate)
        terms = [term for term in estimate.terms if first is estimate or term not in first.terms]
        inputs = "; ".join(map(cited, terms))
        equation, where = estimate.equation, estimate.where
        if first is not estimate:
            equation, where = f"as for {first.pollutant}", ""
        mass = estimate.grams * per_gram(unit)
        rows.append([estimate.emitter, estimate.pollutant, mass, equation, inputs, where])
    is_yearly = all(
        estimate.mass and estimate.mass.per == "year" and estimate.mass.origin != "derived"
        for estimate in calculated
    )
    note = "" if is_yearly else "A mass is a year's, or the whole job's if its work has full dates."
    headings = ["Emitter", "Pollutant", "Mass", "Equation", "Inputs", "Row"]
    unit = f"{unit}/yr" if is_yearly else unit
    return OutputTable("Calculations", headings, rows, note, unit=unit)


def reference_table(references: Mapping[str, int], note: str) -> OutputTable:
    """Return what the calculations cite, by the numbers that they give it."""
    rows = [[f"[{number}]", source] for source, number in references.items()]
    return OutputTable("References", ["Number", "Source"], rows, note)


def balance_unit(years: int | None, unit: str) -> tuple[str, float]:
    """Return the unit in which to show a period's mass, and the factor from grams to it.

    That is a mass a year, unless `years` is None because the period is no whole number of years.
    """
    return (f"{unit}/yr", per_gram(unit) / years) if years else (unit, per_gram(unit))


def balance_table(
    emissions: Emissions, balances: Sequence[MassBalance], unit: str, only_failures: bool = False
) -> OutputTable:
    """Return the rows of balance.csv: each source's mass in the inventory and as written.

    If some of them are check sums, a last column says which.
    """
    name = "Sources that fail" if only_failures else "Balance by source"
    has_check_sums = any(balance.is_check_sum for balance in balances)
    headings = [*_BALANCE_HEADINGS, *["figure"] * has_check_sums]
    if not balances:
        return OutputTable(name, headings, [])
    parts = [_balance_columns(emissions, balance, unit, only_failures) for balance in balances]
    cells = [np.concatenate([part[heading] for part in parts]) for heading in headings]
    columns = [LazyColumn(h, "", own.__getitem__) for h, own in zip(headings, cells, strict=True)]
    return LazyRows(columns, np.arange(len(cells[0]))).as_table(name)


def _balance_columns(
    emissions: Emissions, balance: MassBalance, unit: str, only_failures: bool
) -> dict[str, NDArray[Any]]:
    """Return one balance's cells by heading, with all the sources of each pollutant in turn."""
    label, scale = balance_unit(balance.period_years, unit)
    wanted = balance.failures if only_failures else np.ones(balance.inventory.shape, bool)
    pollutants, sources = np.nonzero(wanted.T)

    def throughout(text: str) -> NDArray[Any]:
        return np.broadcast_to(np.array(text, object), len(sources))

    return {
        "model": throughout(balance.model),
        "pollutant": np.array(balance.pollutants, object)[pollutants],
        "group": np.array([source.group for source in emissions.sources], object)[sources],
        "source": np.array([source.id for source in emissions.sources], object)[sources],
        "unit": throughout(label),
        "inventory": balance.inventory[sources, pollutants] * scale,
        "written": balance.written[sources, pollutants] * scale,
        "relative_error": balance.relative_error[sources, pollutants],
        "peak_ratio": balance.peak_ratio[sources, pollutants],
        "figure": throughout("check sum" if balance.is_check_sum else "mass"),
    }


def id_table(emissions: Emissions, pieces: Mapping[str, Sequence[Piece]]) -> OutputTable:
    """Return the rows of source_ids.csv: the source behind each id in each model's files."""
    rows = [
        (
            model,
            piece.model.id,
            emissions.sources[piece.source].id,
            emissions.sources[piece.source].group,
        )
        for model, model_pieces in pieces.items()
        for piece in model_pieces
    ]
    return OutputTable("Source ids", ["model", "model_id", "source", "group"], rows)


def scenario_table(scenarios: Mapping[str, Emissions], unit: str, by_group: bool) -> OutputTable:
    """Return each pollutant's annual mass, with a column for each scenario."""
    first = next(iter(scenarios.values()))
    masses = np.stack(
        [emissions.annual_mass for emissions in scenarios.values()], axis=-1
    ) * per_gram(unit)
    rows = []
    for column, pollutant in enumerate(first.pollutants):
        groups = zip(first.groups, masses[:, column].tolist(), strict=True) if by_group else ()
        for group, values in (*groups, ("Total", masses[:, column].sum(axis=0).tolist())):
            rows.append([pollutant, group, f"{unit}/yr", *values])
    return OutputTable("Scenarios", ["pollutant", "group", "unit", *scenarios], rows)


def totals_table(
    annual: Emissions, short_term: Mapping[Averaging, Emissions], unit: str, with_peaks: bool = True
) -> OutputTable:
    """Return each pollutant's mass, and `with_peaks` the site's highest hour in each set in g/s.

    The mean of several project years blends work that is never simultaneous, so it has no peak.
    """
    label, scale = balance_unit(annual.calendar.period_years, unit)
    is_mean = len({rate.pattern.timing.project_year for rate in annual.emitter_rates} - {None}) > 1
    sets = {"annual": annual, **short_term} if with_peaks and not is_mean else {}
    rates = {name: emissions.site_rates() for name, emissions in sets.items()}
    masses = annual.period_mass.sum(axis=0)
    columns, headings = [masses * scale], [f"Mass ({label})"]
    years = annual.calendar.period_years or 1
    if years > 1 and _years_differ(annual):
        columns.append(masses * per_gram(unit))
        headings = [f"Mean ({label})", f"All {years} years ({unit})"]
    for name, emissions in sets.items():
        columns.append(np.max(rates[name] * emissions.calendar.in_period, axis=1))
    peaks = [f"Peak, {name} (g/s)" if short_term else "Peak (g/s)" for name in sets]
    rows = [
        [pollutant, *figures]
        for pollutant, figures in zip(
            annual.pollutants, np.transpose(columns).tolist(), strict=True
        )
    ]
    return OutputTable("Totals", ["Pollutant", *headings, *peaks], rows)


def _years_differ(annual: Emissions) -> bool:
    """Return whether the years' masses differ by more than weekdays and leap days explain."""
    if not annual.calendar.in_period.all():
        return False
    by_year = annual.mass_by_year.sum(axis=0).T
    return bool((by_year.max(axis=1) > 1.05 * by_year.min(axis=1)).any())
