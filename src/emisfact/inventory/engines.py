"""Engines: marine and nonroad. Equations are those of the Missouri River and SPR studies."""

from emisfact.core.errors import bad_input
from emisfact.core.units import measures
from emisfact.inventory.quantities import (
    Amount,
    Quantity,
    divisor,
    fraction,
    hours_in_year,
    magnitude,
    quantity,
)

_SO2_PER_SULFUR = 2.0
_CO2_PER_FUEL = 0.87 * 44 / 12  # carbon's share of the fuel, times CO2 per carbon
_MARINE_BANDS_KW = (37, 75, 130, 225, 450, 560, 1000)
_CATEGORY_2_ABOVE_HP = 1000


def engine_emissions(
    power: Amount,
    hours: Amount,
    factor: Amount,
    load: Amount = 1.0,
    count: Amount = 1.0,
    use: Amount = 1.0,
    deterioration: Amount = 1.0,
) -> Quantity:
    """power × hours × load × factor × count × use × deterioration.

    Missouri River EIS, section D.2; SPR EIS, section A.2.
    """
    work = magnitude(power, "kW", "power") * hours_in_year(hours, "hours") * fraction(load, "load")
    units = magnitude(count, "", "count") * fraction(use, "use")
    if (ageing := magnitude(deterioration, "", "deterioration")) < 1:
        raise bad_input(
            f"A deterioration of {ageing:g} would lower the emissions.",
            f"Give the whole multiplier, such as {1 + ageing:g}.",
        )
    return quantity(work * units * magnitude(factor, "g/kWh", "factor") * ageing, "g")


def hours_from_trips(hours_per_trip: Amount, trips_per_day: Amount, days: Amount) -> Quantity:
    """Missouri River EIS, note b to Table D-3."""
    daily = magnitude(hours_per_trip, "hr", "hours_per_trip") * magnitude(
        trips_per_day, "", "trips_per_day"
    )
    if daily > 24:
        raise bad_input(
            f"The work comes to {daily:g} hours a day.", "Give the hours and trips of one unit."
        )
    return quantity(daily * hours_in_year(days, "days") / 24, "hr")


def so2_factor(sulfur: Amount, fuel_rate: Amount) -> Quantity:
    """All of the fuel's sulfur as SO2. Missouri River EIS, note a to Table D-4."""
    fuel = magnitude(fuel_rate, "g/kWh", "fuel_rate")
    return quantity(fraction(sulfur, "sulfur") * fuel * _SO2_PER_SULFUR, "g/kWh")


def co2_factor(fuel_rate: Amount, hydrocarbons: Amount = "0 g/kWh") -> Quantity:
    """(fuel − unburnt hydrocarbons) × 0.87 × 44/12. SPR EIS, section A.7."""
    fuel, unburnt = (
        magnitude(a, "g/kWh", n) for a, n in ((fuel_rate, "fuel_rate"), (hydrocarbons, "HC"))
    )
    return quantity(co2_from_fuel(fuel, unburnt), "g/kWh")


def co2_from_fuel(fuel: float, unburnt: float) -> float:
    if unburnt > fuel:
        raise bad_input("The hydrocarbons exceed the fuel burnt.", "Check the units of both.")
    return (fuel - unburnt) * _CO2_PER_FUEL


def fuel_based_factor(factor: Amount, fuel_rate: Amount) -> Quantity:
    """Mass per work as mass per mass of fuel. CENRAP, equation 6-2."""
    per_fuel = magnitude(factor, "g/kWh", "factor") / divisor(fuel_rate, "kg/kWh", "fuel_rate")
    return quantity(per_fuel, "g/kg")


def work_based_factor(factor: Amount, fuel_rate: Amount) -> Quantity:
    """The reverse of `fuel_based_factor`."""
    per_fuel = magnitude(factor, "g/kg", "factor")
    return quantity(per_fuel * magnitude(fuel_rate, "kg/kWh", "fuel_rate"), "g/kWh")


def is_fuel_based(unit: str) -> bool:
    return bool(unit) and measures(unit, "g/kg")


def marine_entry(power: Amount, model_year: int | None = None, category: int | None = None) -> str:
    """The row of Table D-4 for an engine. One of unknown age is taken to be Tier 0."""
    tier = 0 if model_year is None or model_year < 2000 else 1 if model_year <= 2003 else 2
    if category not in (None, 1, 2):
        raise bad_input(
            f"The catalog has no marine engines of category {category}.",
            "Use 1 or 2, or give the row its own factors.",
        )
    is_large = magnitude(power, "hp", "power") > _CATEGORY_2_ABOVE_HP * (1 + 1e-12)
    if category == 2 or (category is None and is_large):
        return f"tier {tier}, category 2"
    bands = [band for band in _MARINE_BANDS_KW if band <= magnitude(power, "kW", "power")]
    if not bands:
        raise bad_input(
            "The catalog has no marine engines below 37 kW.", "Give the row its own factors."
        )
    return f"tier {tier}, {bands[-1]} kW"
