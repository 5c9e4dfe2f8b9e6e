"""A report's tables on the model files: what the proof found, and what a model adds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from emisfact.common.output_table import EXPONENT, Grams, OutputTable
from emisfact.common.units import SECONDS_PER_HOUR, per_gram
from emisfact.core.balance import MassBalance
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.outputs.tables.project import balance_table, balance_unit

_ERROR_HEADINGS = ("Worst source", "Worst hour", "Tolerance")
_NOTE = (
    "The files were read back from disk. Errors are relative: a source's sum to what is expected, "
    "and an hour's rate to the source's highest. balance.csv has every source."
)
_CHECK_SUM = "check sum, g/s × hours"
_CHECK_SUM_NOTE = (
    "A check sum adds up short-term or unit rates over all the modeled hours. It proves the files, "
    "and is not an emission."
)


def balance_summary(balances: Iterable[MassBalance], unit: str) -> OutputTable:
    """Return a row for each set of files and pollutant, with its sums, errors and result."""
    rows, note = [], _NOTE
    for balance in balances:
        label, scale = balance_unit(balance.period_years, unit)
        label = f"mass, {label}"
        if balance.is_check_sum:
            label, scale, note = _CHECK_SUM, 1 / SECONDS_PER_HOUR, f"{_NOTE} {_CHECK_SUM_NOTE}"
        figures = (
            balance.inventory.sum(axis=0) * scale,
            balance.written.sum(axis=0) * scale,
            abs(balance.relative_error).max(axis=0),
            balance.hourly_error.max(axis=0),
        )
        for column, pollutant in enumerate(balance.pollutants):
            values = [*(float(figure[column]) for figure in figures), balance.tolerance]
            rows.append([balance.title, pollutant, label, *values, _check_result(balance, column)])
    headings = ["Files", "Pollutant", "Figure", "Expected", "Written", *_ERROR_HEADINGS, "Check"]
    styles = dict.fromkeys(_ERROR_HEADINGS, EXPONENT)
    return OutputTable("Balance", headings, rows, note, styles=styles)


def failure_table(emissions: Emissions, balances: Iterable[MassBalance], unit: str) -> OutputTable:
    """Return the rows of balance.csv that fail, under headings for people."""
    titled = [replace(balance, model=balance.title) for balance in balances]
    table = balance_table(emissions, titled, unit, only_failures=True)
    headings = [
        *("Files", "Pollutant", "Group", "Source", "Unit"),
        *("Expected", "Written", "Relative error", "Peak, over true", "Figure"),
    ]
    return replace(table, headings=headings[: len(table.headings)])


def plan_tables(plans: Iterable[ModelPlan], unit: str) -> Iterator[OutputTable]:
    """Yield the tables that the models add to their plans, with their masses in `unit` a year."""
    scale = per_gram(unit)
    for plan in plans:
        for table in plan.tables:
            rows = [[c * scale if isinstance(c, Grams) else c for c in row] for row in table.rows]
            has_masses = any(isinstance(cell, Grams) for row in table.rows for cell in row)
            table_unit = f"{unit}/yr" if has_masses else ""
            yield OutputTable(table.name, table.headings, rows, unit=table_unit)


def _check_result(balance: MassBalance, pollutant: int) -> str:
    if balance.failures[:, pollutant].any():
        return "FAILED"
    if balance.faults:
        return "see the faults"
    return "will not run" if balance.inherited_stops else "passed"
