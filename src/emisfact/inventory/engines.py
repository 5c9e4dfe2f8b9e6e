"""Marine and nonroad engines: their equations, and a marine engine's entry in the catalog.

The equations are those of the Missouri River dredging and Strategic Petroleum Reserve studies.
"""

from emisfact.common.messages import bad_input
from emisfact.common.units import same_dimension
from emisfact.inventory.quantities import (
    Quantity,
    QuantityLike,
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
_TIER_3_BANDS_L = (0, 0.9, 1.2, 3.5, 7, 15, 20, 25)


def engine_emissions(
    power: QuantityLike,
    hours: QuantityLike,
    factor: QuantityLike,
    load: QuantityLike = 1.0,
    count: QuantityLike = 1.0,
    use: QuantityLike = 1.0,
    deterioration: QuantityLike = 1.0,
) -> Quantity:
    """power × hours × load × factor × count × use × deterioration.

    Parameters
    ----------
    power : amount
        One engine's rated power, such as hp or kW.
    hours : amount
        Its time at work in a year, such as hr.
    factor : amount
        Mass per work, such as g/kWh.
    load : amount, optional
        The mean fraction of the rated power.
    count : amount, optional
        The number of engines.
    use : amount, optional
        The fraction of the hours in which they run.
    deterioration : amount, optional
        A multiplier of 1 or more, for age.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    US Army Corps of Engineers, Missouri River Commercial Dredging EIS, Appendix D, section D.2.
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, section A.2.

    Examples
    --------
    >>> mass = engine_emissions("100 kW", "1000 hr", "10 g/kWh", load="60%", count=2)
    >>> round(mass.m_as("kg"), 1)
    1200.0
    """
    work = magnitude(power, "kW", "power") * hours_in_year(hours, "hours") * fraction(load, "load")
    units = magnitude(count, "", "count") * fraction(use, "use")
    if (ageing := magnitude(deterioration, "", "deterioration")) < 1:
        raise bad_input(
            f"A deterioration of {ageing:g} would lower the emissions.",
            f"Give the whole multiplier, such as {1 + ageing:g}.",
            code="deterioration-below-one",
        )
    return quantity(work * units * magnitude(factor, "g/kWh", "factor") * ageing, "g")


def hours_from_trips(
    hours_per_trip: QuantityLike, trips_per_day: QuantityLike, days: QuantityLike
) -> Quantity:
    """A vessel's hours in a year, from its trips.

    Parameters
    ----------
    hours_per_trip : amount
        A trip's time, such as hr.
    trips_per_day : amount
        A plain number.
    days : amount
        Its time in service in a year, such as day.

    Returns
    -------
    pint.Quantity
        The time, in hr.

    References
    ----------
    US Army Corps of Engineers, Missouri River Commercial Dredging EIS, Appendix D, note b to
    Table D-3.

    Examples
    --------
    >>> hours = hours_from_trips("2 hr", 3, "200 day")
    >>> round(hours.m_as("hr"), 1)
    1200.0
    """
    trip_hours = magnitude(hours_per_trip, "hr", "hours_per_trip")
    daily = trip_hours * magnitude(trips_per_day, "", "trips_per_day")
    if daily > 24:
        raise bad_input(
            f"The work comes to {daily:g} hours a day.",
            "Give the hours and trips of one unit.",
            code="longer-than-a-day",
        )
    return quantity(daily * hours_in_year(days, "days") / 24, "hr")


def so2_factor(sulfur: QuantityLike, fuel_rate: QuantityLike) -> Quantity:
    """The SO2 factor of an engine that emits all of its fuel's sulfur.

    Parameters
    ----------
    sulfur : amount
        The fuel's sulfur by mass, such as ppm or %.
    fuel_rate : amount
        Fuel burnt per work, such as g/kWh or lb/hp-hr.

    Returns
    -------
    pint.Quantity
        The factor, in g/kWh.

    References
    ----------
    US Army Corps of Engineers, Missouri River Commercial Dredging EIS, Appendix D, note a to
    Table D-4.

    Examples
    --------
    >>> factor = so2_factor("500 ppm", "210 g/kWh")
    >>> round(factor.m_as("g/kWh"), 2)
    0.21
    """
    fuel = magnitude(fuel_rate, "g/kWh", "fuel_rate")
    return quantity(fraction(sulfur, "sulfur") * fuel * _SO2_PER_SULFUR, "g/kWh")


def co2_factor(fuel_rate: QuantityLike, hydrocarbons: QuantityLike = "0 g/kWh") -> Quantity:
    """(fuel − unburnt hydrocarbons) × 0.87 × 44/12.

    Parameters
    ----------
    fuel_rate : amount
        Fuel burnt per work, such as g/kWh or lb/hp-hr.
    hydrocarbons : amount, optional
        The engine's factor for them, such as g/kWh.

    Returns
    -------
    pint.Quantity
        The factor, in g/kWh.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, section A.7.

    Examples
    --------
    >>> factor = co2_factor("200 g/kWh")
    >>> round(factor.m_as("g/kWh"), 1)
    638.0
    """
    fuel = magnitude(fuel_rate, "g/kWh", "fuel_rate")
    unburnt = magnitude(hydrocarbons, "g/kWh", "HC")
    return quantity(co2_from_fuel(fuel, unburnt), "g/kWh")


def co2_from_fuel(fuel: float, unburnt: float) -> float:
    """Return the CO2 from the fuel less its unburnt hydrocarbons, in the unit of both."""
    if unburnt > fuel:
        raise bad_input(
            "The hydrocarbons exceed the fuel burnt.",
            "Check the units of both.",
            code="hydrocarbons-exceed-fuel",
        )
    return (fuel - unburnt) * _CO2_PER_FUEL


def fuel_based_factor(factor: QuantityLike, fuel_rate: QuantityLike) -> Quantity:
    """A factor per work, as one per mass of fuel.

    Parameters
    ----------
    factor : amount
        Mass per work, such as g/kWh.
    fuel_rate : amount
        Fuel burnt per work, such as g/kWh or lb/hp-hr.

    Returns
    -------
    pint.Quantity
        The factor, in g/kg.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, equation
    6-2.

    Examples
    --------
    >>> factor = fuel_based_factor("12.5 g/kWh", "195 g/kWh")
    >>> round(factor.m_as("g/kg"), 1)
    64.1
    """
    per_fuel = magnitude(factor, "g/kWh", "factor") / divisor(fuel_rate, "kg/kWh", "fuel_rate")
    return quantity(per_fuel, "g/kg")


def work_based_factor(factor: QuantityLike, fuel_rate: QuantityLike) -> Quantity:
    """A factor per mass of fuel, as one per work.

    Parameters
    ----------
    factor : amount
        Mass per mass of fuel, such as g/kg.
    fuel_rate : amount
        Fuel burnt per work, such as g/kWh or lb/hp-hr.

    Returns
    -------
    pint.Quantity
        The factor, in g/kWh.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, equation
    6-2, reversed.

    Examples
    --------
    >>> factor = work_based_factor("64.1 g/kg", "195 g/kWh")
    >>> round(factor.m_as("g/kWh"), 1)
    12.5
    """
    per_fuel = magnitude(factor, "g/kg", "factor")
    return quantity(per_fuel * magnitude(fuel_rate, "kg/kWh", "fuel_rate"), "g/kWh")


def is_fuel_based(unit: str) -> bool:
    """Return True if a factor in this unit is per mass of fuel, as g/kg is."""
    return bool(unit) and same_dimension(unit, "g/kg")


def marine_entry(
    power: QuantityLike, model_year: int | None = None, category: int | None = None
) -> str:
    """The name of a marine engine's entry in the catalog.

    Parameters
    ----------
    power : amount
        Its rated power, such as hp or kW.
    model_year : int, optional
        An engine of unknown age is Tier 0, and all after 2003 are Tier 2.
    category : {1, 2}, optional
        By default 2 above 1,000 hp, and otherwise 1.

    Returns
    -------
    str
        An entry of the kind "marine".

    References
    ----------
    US Army Corps of Engineers, Missouri River Commercial Dredging EIS, Appendix D, Table D-4.

    Examples
    --------
    >>> marine_entry("600 hp", 2002)
    'tier 1, 225 kW'
    """
    tier = marine_tier(model_year)
    if category not in (None, 1, 2):
        raise bad_input(
            f"The catalog has no marine engines of category {category}.",
            "Use 1 or 2, or give the row its own factors.",
            code="unknown-marine-category",
        )
    is_large = magnitude(power, "hp", "power") > _CATEGORY_2_ABOVE_HP * (1 + 1e-12)
    if category == 2 or (category is None and is_large):
        return f"tier {tier}, category 2"
    bands = [band for band in _MARINE_BANDS_KW if band <= magnitude(power, "kW", "power")]
    if not bands:
        raise bad_input(
            "The catalog has no marine engines below 37 kW.",
            "Give the row its own factors.",
            code="marine-engine-too-small",
        )
    return f"tier {tier}, {bands[-1]} kW"


def marine_tier(model_year: int | None) -> int:
    """Return the tier, from 0 to 2, that the Missouri River study gives a marine engine."""
    if model_year is None or model_year < 2000:
        return 0
    return 1 if model_year <= 2003 else 2


def marine_standard_entry(
    tier: str, power: QuantityLike, displacement: "QuantityLike | None", model_year: int | None
) -> str:
    """Return the name of a commercial marine engine's entry under 40 CFR 1042.101."""
    kilowatts = magnitude(power, "kW", "power")
    if tier == "tier 4" and kilowatts >= 600:
        return f"tier 4, {3700 if kilowatts > 3700 else 600} kW"
    if tier == "tier 3" and 75 <= kilowatts < 2000:
        if displacement is None:
            raise bad_input(
                "'displacement' is missing.",
                "Give the litres of one cylinder.",
                code="missing-value",
                about="displacement",
            )
        if (litres := round(magnitude(displacement, "l", "displacement"), 6)) < 30:
            band = max(bound for bound in _TIER_3_BANDS_L if bound <= litres)
            is_tightened = 1.2 <= litres < 7 and kilowatts < 600 and (model_year or 0) >= 2018
            return f"tier 3, {band} L{', below 600 kW from 2018' if is_tightened else ''}"
    raise bad_input(
        f"The catalog has no marine standard for this engine of {tier}.",
        "It has tier 3 from 75 to 2,000 kW, below 30 litres a cylinder, and tier 4 from 600 kW. "
        "Give the row its own factors.",
        code="no-marine-standard",
        about=tier,
    )
