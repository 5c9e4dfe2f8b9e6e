"""Road vehicles, commuting and locomotives."""

import math
from collections.abc import Sequence

from emisfact.core.errors import bad_input
from emisfact.inventory.engines import co2_from_fuel
from emisfact.inventory.quantities import Amount, Quantity, divisor, fraction, magnitude, quantity


def vehicle_emissions(
    trips: Amount, distance: Amount, factor: Amount, count: Amount = 1.0
) -> Quantity:
    """trips × distance × factor × count. Missouri River EIS, section D.4."""
    travel = magnitude(trips, "", "trips") * magnitude(distance, "km", "distance")
    return quantity(
        travel * magnitude(factor, "g/km", "factor") * magnitude(count, "", "count"), "g"
    )


def crew_trucks(workers: Amount, workers_per_truck: Amount) -> int:
    """Whole trucks to carry a crew. SPR EIS, section A.3."""
    return math.ceil(
        magnitude(workers, "", "workers") / divisor(workers_per_truck, "", "workers per truck")
    )


def commute_distance(populations: Sequence[Amount], distances: Sequence[Amount]) -> Quantity:
    """The mean distance to the towns, weighted by their populations. SPR EIS, section A.7."""
    people = [magnitude(population, "", "population") for population in populations]
    miles = [magnitude(distance, "mi", "distance") for distance in distances]
    weighted = sum(count * length for count, length in zip(people, miles, strict=True))
    return quantity(weighted / divisor(sum(people), "", "population"), "mi")


def commuting_co2(
    workers: Amount,
    distance: Amount,
    trips: Amount,
    fuel_economy: Amount,
    fuel_density: Amount,
    hydrocarbons: Amount = "0 g/mi",
) -> Quantity:
    """Each worker makes `trips` round trips, of `distance` each way. SPR EIS, section A.7."""
    fuel = magnitude(fuel_density, "g/gal", "fuel_density") / divisor(
        fuel_economy, "mi/gal", "fuel_economy"
    )
    factor = quantity(co2_from_fuel(fuel, magnitude(hydrocarbons, "g/mi", "THC")), "g/mi")
    return vehicle_emissions(2 * magnitude(trips, "", "trips"), distance, factor, workers)


def locomotive_emissions(fuel: Amount, factor: Amount) -> Quantity:
    """fuel × factor. CENRAP, section 6.4.1."""
    return quantity(magnitude(fuel, "gal", "fuel") * magnitude(factor, "g/gal", "factor"), "g")


def locomotive_tier(model_year: int) -> str:
    """CENRAP, Table 6-8."""
    bounds = {1973: "uncontrolled", 2002: "tier 0", 2005: "tier 1"}
    return next((tier for before, tier in bounds.items() if model_year < before), "tier 2")


def fleet_factor(shares: Sequence[Amount], factors: Sequence[Amount]) -> Quantity:
    """The tiers' factors, weighted by their shares of the fleet. CENRAP, Table 6-9."""
    parts = [fraction(share, "fleet share") for share in shares]
    if abs(sum(parts) - 1) > 0.0010001:
        raise bad_input(f"The fleet's shares total {sum(parts):.1%}.", "Make them total 100%.")
    weighted = (p * magnitude(f, "g/gal", "factor") for p, f in zip(parts, factors, strict=True))
    return quantity(sum(weighted) / sum(parts), "g/gal")


def fuel_index(traffic: Amount, fuel: Amount) -> Quantity:
    """A railroad's gross ton-miles a gallon. CENRAP, equation 6-3."""
    return quantity(
        magnitude(traffic, "ton-mi", "traffic") / divisor(fuel, "gal", "fuel"), "ton-mi/gal"
    )


def fuel_from_traffic(traffic: Amount, index: Amount) -> Quantity:
    """CENRAP, equation 6-4."""
    return quantity(
        magnitude(traffic, "ton-mi", "traffic") / divisor(index, "ton-mi/gal", "fuel_index"), "gal"
    )
