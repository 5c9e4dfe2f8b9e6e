"""An operation's limits on its hours of work, and the figures that they give."""

from collections.abc import Sequence
from dataclasses import replace

from emisfact.common.messages import Problems
from emisfact.core.amounts import Amount, Estimate
from emisfact.core.operations import HourLimits, Operation
from emisfact.inputs.activity.table import ActivityRow


def with_limits(operation: Operation, rows: Sequence[ActivityRow], problems: Problems) -> Operation:
    """Return the operation with the limits on hours that these activity rows state."""
    limited = [row for row in rows if row.limits != HourLimits()]
    if not limited:
        return operation
    limits = HourLimits(
        per_day=_one_limit({row.limits.per_day: row for row in limited}, "day", problems),
        per_year=_one_limit({row.limits.per_year: row for row in limited}, "year", problems),
    )
    if operation.emits.any() and not any(estimate.hourly for estimate in operation.estimates):
        problems.warn(
            limited[0].where,
            f"The limit on the hours of '{operation.emitter}' changes nothing, as it has no "
            "hourly rate.",
            "Give the inventory a column such as 'NOx (lb/hr)'.",
            code="hour-limit-without-rate",
        )
    estimates = tuple(_limited(each, limits, limited[0].where) for each in operation.estimates)
    return replace(operation, estimates=estimates, limits=limits)


def _one_limit(rows: dict[float, ActivityRow], period: str, problems: Problems) -> float:
    """Return the limit, from a row for each value. Rows that state two are an error."""
    stated = [(hours, row) for hours, row in rows.items() if hours != HourLimits().per_day]
    if stated[1:]:
        (first, earlier), (second, row), *_ = stated
        problems.error(
            row.where,
            f"The limit is {second:g} hours a {period} here, but {first:g} at {earlier.where}.",
            "A limit is for all the hours of an emitter or phase, so state one. For a limit that "
            "differs by season, make each season a phase.",
            code="hour-limits-differ",
            about=period,
        )
    return min(rows)


def _limited(estimate: Estimate, limits: HourLimits, where: str) -> Estimate:
    """Return the estimate with any daily mass that follows from its hourly rate and the limits.

    A limit on the hours shows that the rate holds while the emitter works, so the mass is left to
    the schedule.
    """
    hourly, mass, daily = estimate.hourly, estimate.mass, estimate.daily
    if hourly is None:
        return estimate
    if daily is None and limits.per_day < 24:
        working = f"the hourly rate × {limits.per_day:g} hours a day"
        daily = Amount(hourly.grams * limits.per_day, "day", where, "derived", working)
    if mass and mass.origin == "assumed" and estimate.emits:
        mass = None
    return replace(estimate, mass=mass, daily=daily)
