"""Short-term rates, from the share of a row's work that is done in an hour and in a day."""

from dataclasses import dataclass
from typing import NamedTuple

from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import CalculatorRow, show_terms
from emisfact.inventory.quantities import magnitude


class WorkShare(NamedTuple):
    """The `fraction` of all the work that falls in one hour or day, and how it was worked out."""

    fraction: float
    working: str


@dataclass(frozen=True)
class ShortTermShares:
    """The shares of a row's work in its busiest hour and day, where they are known."""

    hour: WorkShare | None = None
    day: WorkShare | None = None

    def add_rates(self, estimate: Estimate, dry_grams: float | None = None) -> Estimate:
        """Return the estimate with those shares of its mass as its hourly and daily amounts.

        `dry_grams` is the mass with no credit for rain, which short-term rates never take.
        """
        grams = estimate.grams if dry_grams is None else dry_grams
        mass = "mass" if dry_grams is None else "mass with no wet days"
        if hour := self.hour:
            estimate = estimate.with_rate("hour", grams * hour.fraction, f"{mass} × {hour.working}")
        if day := self.day:
            estimate = estimate.with_rate("day", grams * day.fraction, f"{mass} × {day.working}")
        return estimate


def short_term_columns(*names: str) -> dict[str, str]:
    """Return the columns of a layout that give the most of each amount in an hour and in a day."""
    return {
        f"{name}_per_{period}": f"{adjective} {name}, max {adjective} {name}"
        for name in names
        for period, adjective in (("hour", "hourly"), ("day", "daily"))
    }


def stated_shares(row: CalculatorRow, whole: Term, unit: str = "") -> ShortTermShares:
    """Return the shares of `whole` that its columns such as `throughput_per_hour` give."""
    hour, day = (row.optional(f"{whole.name}_per_{period}", unit) for period in ("hour", "day"))
    in_hour, in_day = share_of(hour, whole), share_of(day, whole)
    if hour and in_hour and in_day and in_hour.fraction > in_day.fraction * (1 + 1e-9):
        raise bad_input(
            f"'{hour.name}' is more than a day's.",
            "Check both, and their units.",
            code="hour-exceeds-day",
            about=hour.name,
        )
    return ShortTermShares(in_hour, in_day)


def share_of(part: Term | None, whole: Term) -> WorkShare | None:
    """Return part / whole, or None if the part is not given or the whole is 0."""
    if part is None or not whole.value:
        return None
    if part.unit == whole.unit:  # Then it need not be a known unit.
        amount = magnitude(part.value, "", part.name)
    else:
        amount = magnitude(part, whole.unit, part.name)
    if amount > whole.value * (1 + 1e-9):
        raise bad_input(
            f"'{part.name}' is more than all of '{whole.name}'.",
            "Check both, and their units.",
            code="part-exceeds-whole",
            about=part.name,
        )
    return WorkShare(amount / whole.value, show_terms(part, whole, joint=" / "))


def steady_share(period: str, time: Term | None) -> WorkShare | None:
    """Return the share of one "hr" or "day" in steady work that lasts for `time`."""
    if time is None or not (periods := magnitude(time, period, time.name)):
        return None
    return WorkShare(1 / max(periods, 1), f"1 {period} / {show_terms(time)}")
