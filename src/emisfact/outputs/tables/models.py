"""A report's tables on the model files: what the proof found, and what each model was given.

A `suffix` ends a table's name, and tells the averaging time: "" or, for example, ", 1-hour".
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from emisfact.common.output_table import EXPONENT, Grams, OutputTable, Share
from emisfact.common.units import per_gram
from emisfact.core.balance import MassBalance, relative_error
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.outputs.tables.project import balance_table, balance_unit

_ERROR_HEADINGS = ("Error of total", "Worst source", "Worst hour", "Tolerance")


def balance_summary(
    emissions: Emissions, balances: Iterable[MassBalance], unit: str, suffix: str
) -> OutputTable:
    """Return a row for each model and pollutant, with its masses, errors and result."""
    label, rows = balance_unit(emissions.calendar.period_years, unit)[0], []
    for balance in balances:
        model_label, scale = balance_unit(balance.period_years, unit)
        title = balance.title if model_label == label else f"{balance.title} ({model_label})"
        inventory, written = balance.inventory.sum(axis=0), balance.written.sum(axis=0)
        figures = (
            inventory * scale,
            written * scale,
            relative_error(written, inventory),
            abs(balance.relative_error).max(axis=0),
            balance.hourly_error.max(axis=0),
        )
        for column, pollutant in enumerate(balance.pollutants):
            values = [float(figure[column]) for figure in figures]
            rows.append(
                [title, pollutant, *values, balance.tolerance, _check_result(balance, column)]
            )
    headings = [
        "Model",
        "Pollutant",
        _expected_heading(emissions),
        "Written",
        *_ERROR_HEADINGS,
        "Check",
    ]
    styles = dict.fromkeys(_ERROR_HEADINGS, EXPONENT)
    return OutputTable(f"Balance{suffix}", headings, rows, styles=styles, unit=label)


def failure_table(
    emissions: Emissions, balances: Iterable[MassBalance], unit: str, suffix: str
) -> OutputTable:
    """Return the rows of balance.csv that fail, under headings for people."""
    headings = [
        *("Model", "Pollutant", "Group", "Source", "Unit"),
        *(_expected_heading(emissions), "Written", "Relative error", "Peak, over true"),
    ]
    titled = (replace(balance, model=balance.title) for balance in balances)
    rows = balance_table(emissions, titled, unit, only_failures=True).rows
    return OutputTable(f"Sources that fail{suffix}", headings, rows)


def scheme_table(plans: Sequence[ModelPlan], suffix: str) -> OutputTable:
    """Return each group's scheme in each model, and what that scheme loses.

    Pollutants of a group that fare alike share a row.
    """
    alike: dict[tuple[Any, ...], list[str]] = {}
    for plan in plans:
        for (group, pollutant), fit in plan.fits.items():
            figures = (
                Share(round(value, 4)) for value in (fit.misplaced, fit.peak_ratio, fit.mass_ratio)
            )
            alike.setdefault((plan.title, group, fit.scheme.name, *figures), []).append(pollutant)
    rows = [[*key[:2], ", ".join(pollutants), *key[2:]] for key, pollutants in alike.items()]
    headings = [
        *("Model", "Group", "Pollutants", "Scheme"),
        *("Mass in other hours", "Peak, of true", "Mass, of true"),
    ]
    costs = "\n".join(cost for plan in plans for cost in plan.costs())
    return OutputTable(f"Schemes{suffix}", headings, rows, costs)


def plan_tables(plans: Iterable[ModelPlan], unit: str, suffix: str) -> Iterator[OutputTable]:
    """Yield the tables that the models add to their plans, with their masses in `unit` a year."""
    scale = per_gram(unit)
    for plan in plans:
        for table in plan.tables:
            rows = [[c * scale if isinstance(c, Grams) else c for c in row] for row in table.rows]
            has_masses = any(isinstance(cell, Grams) for row in table.rows for cell in row)
            table_unit = f"{unit}/yr" if has_masses else ""
            yield OutputTable(table.name + suffix, table.headings, rows, unit=table_unit)


def _expected_heading(emissions: Emissions) -> str:
    return "At the set's rates" if emissions.is_short_term else "Inventory"


def _check_result(balance: MassBalance, pollutant: int) -> str:
    if balance.failures[:, pollutant].any():
        return "FAILED"
    if balance.faults:
        return "see the faults"
    return "will not run" if balance.inherited_stops else "passed"
