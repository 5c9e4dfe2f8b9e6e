"""The units in which a report gives emissions. A model's own, g/s and SI, stand beside them."""

from typing import NamedTuple

from emisfact.common.units import GRAMS_PER_POUND, SECONDS_PER_HOUR, per_gram

POUNDS_AN_HOUR = SECONDS_PER_HOUR / GRAMS_PER_POUND  # in 1 g/s


class ReportUnits(NamedTuple):
    """The names of a report's units: of a year's `mass`, and of `hourly` and `daily` rates.

    `per_hour` and `per_day` are what 1 g/s is in those two units of rate.
    """

    mass: str
    hourly: str
    daily: str
    per_hour: float
    per_day: float


US = ReportUnits("ton", "lb/hr", "lb/day", POUNDS_AN_HOUR, 24 * POUNDS_AN_HOUR)
SI = ReportUnits("tonne", "g/s", "kg/day", 1.0, 24 * SECONDS_PER_HOUR / 1000)


def report_units(system: str | None, inventory_unit: str) -> ReportUnits:
    """Return the units of "us" or "si". By default they follow the inventory's unit of mass."""
    is_metric = f"{per_gram(inventory_unit):.6e}".startswith("1.000000e")
    return SI if system == "si" or (system is None and is_metric) else US
