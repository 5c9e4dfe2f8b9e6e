"""Short-term rates: the part of a row's work that is done in an hour, and in a day."""

from dataclasses import dataclass
from typing import NamedTuple

from emisfact.core.amounts import Estimate, Term
from emisfact.core.errors import bad_input
from emisfact.inputs.tables.calculators.worksheet import Worksheet, working
from emisfact.inventory.quantities import magnitude


class Part(NamedTuple):
    share: float
    working: str


@dataclass(frozen=True)
class Pace:
    hour: Part | None = None
    day: Part | None = None

    def apply(self, estimate: Estimate, dry_grams: float | None = None) -> Estimate:
        """`dry_grams` is the mass with no credit for rain, which short-term rates never take."""
        grams = estimate.grams if dry_grams is None else dry_grams
        mass = "mass" if dry_grams is None else "mass with no wet days"
        if hour := self.hour:
            how = f"{mass} × {hour.working}"
            estimate = estimate.with_rate("hour", grams * hour.share, how)
        if day := self.day:
            how = f"{mass} × {day.working}"
            estimate = estimate.with_rate("day", grams * day.share, how)
        return estimate


def pace_columns(*names: str) -> dict[str, str]:
    """The columns of a layout that give the most of each amount in an hour and in a day."""
    return {
        f"{name}_per_{period}": f"{adjective} {name}, max {adjective} {name}"
        for name in names
        for period, adjective in (("hour", "hourly"), ("day", "daily"))
    }


def stated_pace(sheet: Worksheet, whole: Term, unit: str = "") -> Pace:
    """From the columns such as `throughput_per_hour` that go with `whole`."""
    hour, day = (sheet.optional(f"{whole.name}_per_{period}", unit) for period in ("hour", "day"))
    pace = Pace(part_of(hour, whole), part_of(day, whole))
    if hour and pace.hour and pace.day and pace.hour.share > pace.day.share * (1 + 1e-9):
        raise bad_input(f"'{hour.name}' is more than a day's.", "Check both, and their units.")
    return pace


def part_of(part: Term | None, whole: Term) -> Part | None:
    if part is None or not whole.value:
        return None
    if part.unit == whole.unit:  # Then it need not be a known unit.
        amount = magnitude(part.value, "", part.name)
    else:
        amount = magnitude(part, whole.unit, part.name)
    if amount > whole.value * (1 + 1e-9):
        raise bad_input(
            f"'{part.name}' is more than all of '{whole.name}'.", "Check both, and their units."
        )
    return Part(amount / whole.value, working(part, whole, joint=" / "))


def even_part(period: str, time: Term | None) -> Part | None:
    """One "hr" or "day" of steady work that lasts for `time`."""
    if time is None or not (periods := magnitude(time, period, time.name)):
        return None
    return Part(1 / max(periods, 1), f"1 {period} / {working(time)}")
