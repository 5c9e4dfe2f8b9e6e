"""Dust from construction and farms, gas from brine, and the plain activity × factor."""

from emisfact.core.errors import bad_input
from emisfact.inventory.quantities import (
    Amount,
    Quantity,
    fraction,
    hours_in_year,
    magnitude,
    quantity,
)


def dry_fraction(wet_days: Amount) -> float:
    """(365 − D) / 365, for D days a year with rain. SPR EIS, section A.4."""
    days = magnitude(wet_days, "", "wet_days")
    if days > 365:
        raise bad_input(f"There are {days:g} wet days, more than a year has.", "Give 0 to 365.")
    return (365 - days) / 365


def area_dust(area: Amount, duration: Amount, factor: Amount, wet_days: Amount = 0.0) -> Quantity:
    """area × duration × factor, less the wet days. SPR EIS, Table A.4-1."""
    exposure = magnitude(area, "acre", "area") * hours_in_year(duration, "duration")
    return quantity(
        exposure * magnitude(factor, "g/acre-hr", "factor") * dry_fraction(wet_days), "g"
    )


def earthwork_dust(volume: Amount, factor: Amount, wet_days: Amount = 0.0) -> Quantity:
    """volume of cut and fill × factor, less the wet days. SPR EIS, Table A.4-1."""
    moved = magnitude(volume, "yd3", "volume")
    return quantity(moved * magnitude(factor, "g/yd3", "factor") * dry_fraction(wet_days), "g")


def haulage_dust(hours: Amount, factor: Amount, wet_days: Amount = 0.0) -> Quantity:
    """hours of all scrapers or trucks × factor, less the wet days. SPR EIS, Table A.4-1."""
    hauling = magnitude(hours, "hr", "hours")
    return quantity(hauling * magnitude(factor, "g/hr", "factor") * dry_fraction(wet_days), "g")


def tilling_dust(
    area: Amount, silt: Amount, passes: Amount, constant: Amount, size_multiplier: Amount
) -> Quantity:
    """E = c k s^0.6 p a, with the silt content s in percent. CENRAP, section 7.2."""
    per_acre = magnitude(constant, "g/acre", "constant") * fraction(
        size_multiplier, "size_multiplier"
    )
    tilled = magnitude(area, "acre", "area") * magnitude(passes, "", "passes")
    return quantity(per_acre * (100 * fraction(silt, "silt")) ** 0.6 * tilled, "g")


def livestock_dust(head: Amount, factor: Amount, days: Amount = "365 day") -> Quantity:
    """head × days × the factor for one animal. CENRAP, section 7.3."""
    presence = magnitude(head, "", "head") * hours_in_year(days, "days")
    return quantity(presence * magnitude(factor, "g/hr", "factor"), "g")


def brine_gas_rate(
    concentration: Amount, flow: Amount, density: Amount, released: Amount = 1.0
) -> Quantity:
    """concentration by mass × flow × density × the part released. SPR EIS, section A.6."""
    brine = magnitude(flow, "gal/s", "flow") * magnitude(density, "g/gal", "density")
    return quantity(
        brine * fraction(concentration, "concentration") * fraction(released, "released"), "g/s"
    )


def activity_emissions(
    activity: Amount, factor: Amount, unit: str, control: Amount = 0.0
) -> Quantity:
    """activity × factor × (1 − control), where the activity converts to `unit`."""
    per_unit = magnitude(factor, f"g/{unit}" if unit else "g", "factor")
    return quantity(
        magnitude(activity, unit, "activity") * per_unit * (1 - fraction(control, "control")), "g"
    )
