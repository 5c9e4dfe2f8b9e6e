"""The inventory's figures as one scenario has them, for people to read."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from emisfact.core.activity import extent, is_job
from emisfact.core.amounts import Estimate, Term
from emisfact.core.errors import InputError
from emisfact.core.operations import Operation
from emisfact.core.spreading import Spreader
from emisfact.project.assign import scenario_multiplier
from emisfact.project.joined import Tables


def scaled_estimates(
    tables: Tables,
    operations: Iterable[Operation],
    scenario: str | None,
    spreader: Spreader | None = None,
    project_year: int | None = None,
) -> list[Estimate]:
    """With a `spreader`, an operating rate gets its mass, and a job's mass its dates."""
    found = {}
    for operation in operations:
        scales = [(a.share, a.multiplier) for a in operation.allocations]
        scales = scales or [(1.0, scenario_multiplier(tables, operation.emitter, "", scenario))]
        estimates: Sequence[Estimate] = operation.estimates
        if spreader and operation.allocations:
            with suppress(InputError):  # Spreading its masses reports that.
                estimates = spreader.with_masses(operation, project_year)
            estimates = [_with_dates_of_job(estimate, operation) for estimate in estimates]
        for given, estimate in zip(operation.estimates, estimates, strict=True):
            found[id(given)] = _scaled(estimate, scales)
    return [found[id(estimate)] for estimate in tables.ledger.estimates]


def _with_dates_of_job(estimate: Estimate, operation: Operation) -> Estimate:
    """Return it with the first and last day of the work, if its mass is that of all of it."""
    if not estimate.mass or estimate.mass.per != "job":
        return estimate
    spans = [span for allocation in operation.allocations for span in allocation.activity.spans]
    return replace(estimate, dates=extent(spans)) if is_job(spans) else estimate


def _scaled(estimate: Estimate, parts: Sequence[tuple[float, Term]]) -> Estimate:
    if all(term.value == 1 for _, term in parts):
        return estimate
    source = " + ".join(
        f"{share:.2%} × {term.value:.6g} ({term.source or 'not scaled'})" for share, term in parts
    )
    scale = Term("scenario", sum(share * term.value for share, term in parts), source=source)
    equation = f"({estimate.equation})" if "+" in estimate.equation else estimate.equation
    return replace(
        estimate.times(scale.value),
        equation=f"{equation} × scenario",
        terms=(*estimate.terms, scale),
    )
