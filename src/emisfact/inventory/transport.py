"""Road vehicles, commuting and locomotives."""

import math
from collections.abc import Sequence

from emisfact.common.messages import bad_input
from emisfact.inventory.engines import co2_from_fuel
from emisfact.inventory.quantities import (
    Quantity,
    QuantityLike,
    divisor,
    fraction,
    magnitude,
    quantity,
)


def vehicle_emissions(
    trips: QuantityLike, distance: QuantityLike, factor: QuantityLike, count: QuantityLike = 1.0
) -> Quantity:
    """trips × distance × factor × count.

    Parameters
    ----------
    trips : amount
        One vehicle's trips in a year.
    distance : amount
        A trip's length, such as mi.
    factor : amount
        Mass per distance, such as g/mi.
    count : amount, optional
        The number of vehicles.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    US Army Corps of Engineers, Missouri River Commercial Dredging EIS, Appendix D, section D.4.

    Examples
    --------
    >>> mass = vehicle_emissions(1, "40 mi", "1.53 g/mi")
    >>> round(mass.m_as("g"), 1)
    61.2
    """
    travel = magnitude(trips, "", "trips") * magnitude(distance, "km", "distance")
    return quantity(
        travel * magnitude(factor, "g/km", "factor") * magnitude(count, "", "count"), "g"
    )


def crew_trucks(workers: QuantityLike, workers_per_truck: QuantityLike) -> int:
    """The whole trucks that carry a crew.

    Parameters
    ----------
    workers : amount
        The crew's size.
    workers_per_truck : amount
        The seats that are used in a truck.

    Returns
    -------
    int
        The number of trucks.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, section A.3.

    Examples
    --------
    >>> crew_trucks(9, 4)
    3
    """
    return math.ceil(
        magnitude(workers, "", "workers") / divisor(workers_per_truck, "", "workers per truck")
    )


def commute_distance(
    populations: Sequence[QuantityLike], distances: Sequence[QuantityLike]
) -> Quantity:
    """The mean distance to the towns, weighted by their populations.

    Parameters
    ----------
    populations : sequence of amount
        Each town's people.
    distances : sequence of amount
        Each town's distance from the site, such as mi.

    Returns
    -------
    pint.Quantity
        The distance, in mi.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, section A.7.

    Examples
    --------
    >>> distance = commute_distance([3000, 1000], ["10 mi", "30 mi"])
    >>> round(distance.m_as("mi"), 1)
    15.0
    """
    people = [magnitude(population, "", "population") for population in populations]
    miles = [magnitude(distance, "mi", "distance") for distance in distances]
    weighted = sum(count * length for count, length in zip(people, miles, strict=True))
    return quantity(weighted / divisor(sum(people), "", "population"), "mi")


def commuting_co2(
    workers: QuantityLike,
    distance: QuantityLike,
    trips: QuantityLike,
    fuel_economy: QuantityLike,
    fuel_density: QuantityLike,
    hydrocarbons: QuantityLike = "0 g/mi",
) -> Quantity:
    """The CO2 of workers who each drive to the site and back.

    Parameters
    ----------
    workers : amount
        Their number.
    distance : amount
        One way, such as mi.
    trips : amount
        Each worker's round trips in a year.
    fuel_economy : amount
        Distance per volume, such as mpg.
    fuel_density : amount
        Mass per volume, such as lb/gal.
    hydrocarbons : amount, optional
        Unburnt fuel per distance, such as g/mi.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    US Department of Energy, Strategic Petroleum Reserve expansion EIS, Appendix A, section A.7.

    Examples
    --------
    >>> mass = commuting_co2(1, "10 mi", 250, "20 mpg", "6 lb/gal")
    >>> round(mass.m_as("lb"), 1)
    4785.0
    """
    fuel = magnitude(fuel_density, "g/gal", "fuel_density") / divisor(
        fuel_economy, "mi/gal", "fuel_economy"
    )
    factor = quantity(co2_from_fuel(fuel, magnitude(hydrocarbons, "g/mi", "THC")), "g/mi")
    return vehicle_emissions(2 * magnitude(trips, "", "trips"), distance, factor, workers)


def locomotive_emissions(fuel: QuantityLike, factor: QuantityLike) -> Quantity:
    """fuel × factor.

    Parameters
    ----------
    fuel : amount
        A year's volume of fuel, such as gal.
    factor : amount
        Mass per volume, such as g/gal.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, section
    6.4.1.

    Examples
    --------
    >>> mass = locomotive_emissions("1000 gal", "270 g/gal")
    >>> round(mass.m_as("kg"), 1)
    270.0
    """
    return quantity(magnitude(fuel, "gal", "fuel") * magnitude(factor, "g/gal", "factor"), "g")


def locomotive_tier(model_year: int) -> str:
    """Return the tier that a locomotive of this model year has. CENRAP, Table 6-8."""
    bounds = {1973: "uncontrolled", 2002: "tier 0", 2005: "tier 1"}
    return next((tier for before, tier in bounds.items() if model_year < before), "tier 2")


def fleet_factor(shares: Sequence[QuantityLike], factors: Sequence[QuantityLike]) -> Quantity:
    """The tiers' factors, weighted by their shares of a fleet.

    Parameters
    ----------
    shares : sequence of amount
        Fractions or percentages that total 100%.
    factors : sequence of amount
        Each tier's mass per volume of fuel, such as g/gal.

    Returns
    -------
    pint.Quantity
        The factor, in g/gal.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, Table
    6-9.

    Examples
    --------
    >>> factor = fleet_factor(["14%", "86%"], ["270 g/gal", "178 g/gal"])
    >>> round(factor.m_as("g/gal"), 1)
    190.9
    """
    parts = [fraction(share, "fleet share") for share in shares]
    if abs(sum(parts) - 1) > 0.0010001:
        raise bad_input(
            f"The fleet's shares total {sum(parts):.1%}.",
            "Make them total 100%.",
            code="fleet-shares-not-whole",
        )
    weighted = (p * magnitude(f, "g/gal", "factor") for p, f in zip(parts, factors, strict=True))
    return quantity(sum(weighted) / sum(parts), "g/gal")


def fuel_index(traffic: QuantityLike, fuel: QuantityLike) -> Quantity:
    """A railroad's gross ton-miles a gallon.

    Parameters
    ----------
    traffic : amount
        Its whole system's mass × distance, such as ton-mi.
    fuel : amount
        Its whole system's volume of fuel, such as gal.

    Returns
    -------
    pint.Quantity
        The index, in ton·mi/gal.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, equation
    6-3.

    Examples
    --------
    >>> index = fuel_index("958862994000 ton-mi", "1091248247 gal")
    >>> round(index.m_as("ton*mi/gal"), 1)
    878.7
    """
    return quantity(
        magnitude(traffic, "ton-mi", "traffic") / divisor(fuel, "gal", "fuel"), "ton-mi/gal"
    )


def fuel_from_traffic(traffic: QuantityLike, index: QuantityLike) -> Quantity:
    """The fuel that a railroad burns for some of its traffic.

    Parameters
    ----------
    traffic : amount
        Gross mass × distance, such as ton-mi.
    index : amount
        Traffic per volume of fuel, as from `fuel_index`.

    Returns
    -------
    pint.Quantity
        The fuel, in gal.

    References
    ----------
    Sonoma Technology for CENRAP, 2002 inventory of mobile sources and agricultural dust, equation
    6-4.

    Examples
    --------
    >>> fuel = fuel_from_traffic("8000 ton-mi", "800 ton-mi/gal")
    >>> round(fuel.m_as("gal"), 1)
    10.0
    """
    return quantity(
        magnitude(traffic, "ton-mi", "traffic") / divisor(index, "ton-mi/gal", "fuel_index"), "gal"
    )
