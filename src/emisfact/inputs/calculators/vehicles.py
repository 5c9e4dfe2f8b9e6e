"""The vehicles and commuters tables."""

from collections.abc import Sequence

from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.worksheet import (
    COUNT,
    Pace,
    Part,
    Worksheet,
    as_term,
    even_part,
    grouped,
    layout,
    part_of,
    product,
    working,
)
from emisfact.inventory import transport

VEHICLES = layout(
    "vehicles",
    text={"vehicle": "vehicle type, type"},
    numeric={
        "trips": "trips per year",
        "trips_per_day": "",
        "trips_per_hour": "",
        "days": "days per year",
        "distance": "trip distance, miles",
        "count": COUNT,
        "workers": "crew",
        "workers_per_truck": "",
    },
    lenient=("trips_per_hour", "workers_per_truck"),
)
COMMUTERS = layout(
    "commuters",
    text={"town": "place"},
    numeric={
        "workers": "",
        "population": "",
        "distance": "miles",
        "trips": "round trips",
        "fuel_economy": "",
        "fuel_density": "",
        "thc": "hydrocarbons",
    },
)


def estimate_vehicles(sheet: Worksheet) -> list[Estimate]:
    name = sheet.row.text("vehicle")
    factors = sheet.factors(sheet.catalog.entry("vehicle", name) if name else [], "vehicle")
    trips, day = _trips(sheet)
    pace = Pace(part_of(sheet.optional("trips_per_hour"), trips), day)
    if sheet.catalog.has("default", name) and not sheet.has("trips"):
        distance = sheet.or_default("distance", name, "distance per day")
    else:
        distance = sheet.required("distance")
    estimates, count = [], _count(sheet)
    for factor in factors.values():
        terms = (trips, distance, sheet.cite(factor), *count)
        mass = transport.vehicle_emissions(*terms)
        estimates.append(pace.apply(sheet.estimate(factor.item, mass, product(*terms), *terms)))
    return estimates


def _trips(sheet: Worksheet) -> tuple[Term, Part | None]:
    """All the trips, and a day's part of them."""
    remedy = "Give 'trips' for the year, or 'days' and, if more than one, 'trips_per_day'."
    if sheet.one_of("its trips", remedy, "trips", "days") == "trips":
        trips = sheet.required("trips")
        return trips, part_of(sheet.optional("trips_per_day"), trips)
    days = sheet.required("days", "day")
    daily = sheet.optional("trips_per_day") or Term("trips_per_day", 1.0)
    trips = Term("trips", daily.value * sheet.hours(days) / 24, daily.unit, working(daily, days))
    return trips, even_part("day", days)


def _count(sheet: Worksheet) -> list[Term]:
    if not (workers := sheet.optional("workers")):
        return list(sheet.given("count").values())
    if sheet.has("count"):
        raise bad_input("The row gives both 'count' and 'workers'.", "Keep one of them.")
    seats = sheet.or_default("workers_per_truck", "crew truck")
    source = f"{working(workers, seats, joint=' / ')}, rounded up"
    return [Term("count", transport.crew_trucks(workers, seats), source=source)]


def estimate_commuters(sheets: Sequence[Worksheet]) -> list[Estimate]:
    estimates = []
    for table in dict.fromkeys(sheet.table for sheet in sheets):
        own = (sheet for sheet in sheets if sheet.table is table)
        for towns in grouped(own, "emitter", "phase"):
            with towns[0].attempt():
                estimates.append(_site(towns))
    return estimates


def _site(towns: Sequence[Worksheet]) -> Estimate:
    """One row a town; the emitter's first row gives its workers."""
    first = towns[0]
    for name in ("workers", "trips", "fuel_economy", "fuel_density", "thc"):
        if any(town.has(name) and not _agree(town, first, name) for town in towns):
            raise bad_input(
                f"The rows of this emitter differ in '{name}'.",
                "Give it once, for the whole site, on the emitter's first row.",
            )
    workers = first.required("workers")
    populations = (
        [town.required("population") for town in towns] if towns[1:] else [Term("population", 1)]
    )
    distances = [town.required("distance") for town in towns]
    pairs = zip(populations, distances, strict=True)
    source = "weighted mean of " + "; ".join(working(*pair, joint=" at ") for pair in pairs)
    distance = as_term("distance", transport.commute_distance(populations, distances), "mi", source)
    trips, economy, density = (
        first.or_default(name, "commuter") for name in ("trips", "fuel_economy", "fuel_density")
    )
    unburnt = first.optional("thc") or Term("thc", 0.0, "g/mi")
    terms = (workers, distance, trips, economy, density, unburnt)
    equation = "workers × trips × 2 × distance × (fuel_density / fuel_economy − thc) × 0.87 × 44/12"
    estimate = first.estimate("CO2", transport.commuting_co2(*terms), equation, *terms)
    return Pace(day=part_of(Term("trips_per_day", min(trips.value, 1)), trips)).apply(estimate)


def _agree(one: Worksheet, other: Worksheet, column: str) -> bool:
    return one.key(column) == other.key(column) or one.optional(column) == other.optional(column)
