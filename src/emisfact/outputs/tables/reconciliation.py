"""The reconciliation: from each figure that was stated to what each model's files emit."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from emisfact.common.messages import join_names
from emisfact.common.output_table import OutputTable, format_cell
from emisfact.common.units import GRAMS_PER_POUND, per_gram
from emisfact.core.amounts import Estimate
from emisfact.core.balance import MassBalance
from emisfact.core.operations import Operation
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.reconciliation import Reconciliation
from emisfact.core.rates.spreading import Reason
from emisfact.core.time.activity import extent, is_job
from emisfact.core.time.calendar import AVERAGE_YEAR

# Smaller differences are the computer's rounding.
_NOTABLE = 1e-9
_NOTE = (
    "What was stated and the differences add up to the annual rates, which any annual files emit. "
    "A job's mass is stated for each year by its part of the work."
)


def reconciliation_table(
    reconciliation: Reconciliation, not_chosen: Iterable[Estimate], unit: str
) -> OutputTable:
    """Return a row for each operation, pollutant and year, with a column for each reason."""
    rows = [
        row
        for operation in reconciliation
        for row in _operation_rows(operation, reconciliation, unit)
    ]
    for estimate in not_chosen:
        if estimate.emits:
            mass = estimate.mass and estimate.grams * per_gram(unit)
            reasons = [mass and -mass if why is Reason.NOT_CHOSEN else None for why in Reason]
            labels = _labels([estimate], None, _as_stated([estimate], "", unit))
            rows.append([*labels, mass, *reasons, 0.0])
    headings = ["Emitter", "Part", "Pollutant", "Year", "Figure", "Where", "Stated"]
    headings += [*(reason.value for reason in Reason), "Files emit"]
    return OutputTable("Reconciliation", headings, rows, _NOTE, unit=unit).without_blanks()


def model_reconciliation(
    annual: Emissions, balances: Iterable[MassBalance], unit: str
) -> OutputTable:
    """Return a row wherever a model's files do not hold the reconciliation's mass of a pollutant.

    `balances` are those of each model's own files.
    """
    rows, scale = [], per_gram(unit)
    for balance in balances:
        for pollutant, mass in zip(annual.pollutants, annual.period_mass.sum(axis=0), strict=True):
            differences: list[float] = [-mass, 0.0, 0.0]
            if pollutant in balance.pollutants:
                column = balance.pollutants.index(pollutant)
                intended = balance.inventory[:, column].sum()
                excess = balance.written[:, column].sum() - intended
                differences = [0.0, intended - mass, excess * (balance.mode == "peak")]
            notable = [
                float(grams * scale) if abs(grams) > balance.tolerance * mass else None
                for grams in differences
            ]
            if any(notable):
                written = float((mass + sum(differences)) * scale)
                rows.append([balance.title, pollutant, float(mass * scale), *notable, written])
    reasons = ["Not given to the model", "Its own clock", "Peak fit"]
    headings = ["Model", "Pollutant", "All emitters", *reasons, "Its files"]
    note = "Masses are those of the whole modeled period."
    return OutputTable("Differences by model", headings, rows, note, unit=unit).without_blanks()


def _operation_rows(
    operation: Operation, reconciliation: Reconciliation, unit: str
) -> Iterator[list[Any]]:
    """Yield an operation's row for each pollutant and year, with masses in `unit`."""
    scale = per_gram(unit)
    spans = [span for allocation in operation.allocations for span in allocation.activity.spans]
    job = "from {} to {}".format(*extent(spans)) if is_job(spans) else ""
    for column in np.flatnonzero(operation.emits).tolist():
        pollutant = operation.pollutants[column]
        estimates = [e for e in operation.estimates if e.pollutant == pollutant and e.emits]
        figure = _as_stated(estimates, job, unit)
        for year, account in reconciliation[operation].items():
            stated, written = float(account.stated[column]), float(account.written[column])
            differences = {why: float(grams[column]) for why, grams in account.differences.items()}
            if operation.is_measured:
                stated += differences.pop(Reason.NOT_MODELED)  # Those hours were never measured.
            least = _NOTABLE * max(stated, written)
            notable = {
                why: grams * scale for why, grams in differences.items() if abs(grams) > least
            }
            if stated or written:
                labels = _labels(estimates, year, figure)
                yield [*labels, stated * scale, *map(notable.get, Reason), written * scale]


def _labels(estimates: Sequence[Estimate], year: int | None, figure: str) -> list[Any]:
    """Return the cells that name a row, from "Emitter" to "Where"."""
    first = estimates[0]
    return [
        first.emitter,
        ", ".join(name for name in (first.group, first.phase) if name and name != first.emitter),
        first.pollutant,
        {None: None, AVERAGE_YEAR: "average"}.get(year, str(year)),
        figure,
        join_names(list({estimate.amounts[0].where: None for estimate in estimates})),
    ]


def _as_stated(estimates: Sequence[Estimate], job: str, unit: str) -> str:
    """Return the figure in words, such as "66 ton from 2027-11-01 to 2028-01-31"."""
    masses: dict[str, float] = {}
    rates = []
    for estimate in estimates:
        if mass := estimate.mass:
            words = f"{unit} {job}" if job and mass.per == "job" else f"{unit}/yr {job}".strip()
            origin = "derived" if estimate.is_ratio or mass.is_stand_in else mass.origin
            if origin != "stated":
                words += f", {origin}"
            masses[words] = masses.get(words, 0.0) + mass.grams * per_gram(unit)
        else:
            limits = (
                f"{format_cell(r.grams / GRAMS_PER_POUND)} lb/{r.per}" for r in estimate.amounts
            )
            rates.append(f"{' and '.join(limits)} while it works")
    return " + ".join([*(f"{format_cell(mass)} {words}" for words, mass in masses.items()), *rates])
