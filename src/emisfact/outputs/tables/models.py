"""A report's tables on the model files: what the check found, and what each model was given."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from emisfact.common.output_table import EXPONENT, Grams, OutputTable, Share
from emisfact.common.units import per_gram
from emisfact.core.balance import MassBalance, relative_error
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.outputs.tables.project import balance_table, balance_unit

_ERRORS = ("Error of total", "Worst source", "Worst hour", "Tolerance")


def balance_summary(
    emissions: Emissions, balances: Iterable[MassBalance], unit: str, suffix: str
) -> OutputTable:
    """`suffix` ends the title, and names the set."""
    label, rows = balance_unit(emissions.calendar.period_years, unit)[0], []
    for balance in balances:
        own_label, scale = balance_unit(balance.period_years, unit)
        title = balance.title if own_label == label else f"{balance.title} ({own_label})"
        inventory, written = balance.inventory.sum(axis=0), balance.written.sum(axis=0)
        figures = (
            inventory * scale,
            written * scale,
            relative_error(written, inventory),
            abs(balance.relative_error).max(axis=0),
            balance.hourly_error.max(axis=0),
        )
        for n, pollutant in enumerate(balance.pollutants):
            own = [float(figure[n]) for figure in figures]
            rows.append([title, pollutant, *own, balance.tolerance, _check(balance, n)])
    headings = ["Model", "Pollutant", _expected(emissions), "Written", *_ERRORS, "Check"]
    styles = dict.fromkeys(_ERRORS, EXPONENT)
    return OutputTable(f"Balance{suffix} ({label})", headings, rows, styles=styles)


def _expected(emissions: Emissions) -> str:
    return "At the set's rates" if emissions.is_short_term else "Inventory"


def _check(balance: MassBalance, pollutant: int) -> str:
    if balance.failures[:, pollutant].any():
        return "FAILED"
    if balance.faults:
        return "see the faults"
    return "will not run" if balance.own_stops else "passed"


def failure_table(
    emissions: Emissions, balances: Iterable[MassBalance], unit: str, suffix: str
) -> OutputTable:
    headings = [
        *("Model", "Pollutant", "Group", "Source", "Unit"),
        *(_expected(emissions), "Written", "Relative error", "Peak, over true"),
    ]
    titled = (replace(balance, model=balance.title) for balance in balances)
    rows = balance_table(emissions, titled, unit, only_failures=True).rows
    return OutputTable(f"Sources that fail{suffix}", headings, rows)


def scheme_table(plans: Sequence[ModelPlan], suffix: str) -> OutputTable:
    """Pollutants of a group that fare alike share a row."""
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
    """Those that the models add, with their masses in `unit`."""
    scale = per_gram(unit)
    for table in (table for plan in plans for table in plan.tables):
        rows = [[c * scale if isinstance(c, Grams) else c for c in row] for row in table.rows]
        has_masses = any(isinstance(cell, Grams) for row in table.rows for cell in row)
        yield OutputTable(table.title + suffix + f" ({unit}/yr)" * has_masses, table.headings, rows)
