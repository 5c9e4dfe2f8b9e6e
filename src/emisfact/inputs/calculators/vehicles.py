"""The vehicles and commuters tables."""

from collections.abc import Sequence

from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import (
    COUNT,
    CalculatorRow,
    as_term,
    calculator_layout,
    group_rows,
    product_equation,
    show_terms,
)
from emisfact.inputs.calculators.short_term import (
    ShortTermShares,
    WorkShare,
    share_of,
    steady_share,
)
from emisfact.inventory import transport

VEHICLES = calculator_layout(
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
COMMUTERS = calculator_layout(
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


def estimate_vehicles(row: CalculatorRow) -> list[Estimate]:
    name = row.text("vehicle")
    factors = row.factors(row.catalog.entry("vehicle", name) if name else [], "vehicle")
    trips, day = _trips(row)
    short_term = ShortTermShares(share_of(row.optional("trips_per_hour"), trips), day)
    if row.catalog.has("default", name) and not row.has("trips"):
        distance = row.or_default("distance", name, "distance per day")
    else:
        distance = row.required("distance")
    estimates, count = [], _count(row)
    for factor in factors.values():
        terms = (trips, distance, row.cite(factor), *count)
        mass = transport.vehicle_emissions(*terms)
        estimates.append(
            short_term.add_rates(row.estimate(factor.item, mass, product_equation(*terms), *terms))
        )
    return estimates


def _trips(row: CalculatorRow) -> tuple[Term, WorkShare | None]:
    """Return all the trips, and a day's share of them."""
    remedy = "Give 'trips' for the year, or 'days' and, if more than one, 'trips_per_day'."
    if row.one_of("its trips", remedy, "trips", "days") == "trips":
        trips = row.required("trips")
        return trips, share_of(row.optional("trips_per_day"), trips)
    days = row.required("days", "day")
    daily = row.optional("trips_per_day") or Term("trips_per_day", 1.0)
    trips = Term("trips", daily.value * row.hours(days) / 24, daily.unit, show_terms(daily, days))
    return trips, steady_share("day", days)


def _count(row: CalculatorRow) -> list[Term]:
    """Return the term for the number of vehicles, or none if the row does not give it."""
    if not (workers := row.optional("workers")):
        return list(row.filled_terms("count").values())
    if row.has("count"):
        raise bad_input(
            "The row gives both 'count' and 'workers'.",
            "Keep one of them.",
            code="given-in-several-ways",
            about=("count", "workers"),
        )
    seats = row.or_default("workers_per_truck", "crew truck")
    source = f"{show_terms(workers, seats, joint=' / ')}, rounded up"
    return [Term("count", transport.crew_trucks(workers, seats), source=source)]


def estimate_commuters(rows: Sequence[CalculatorRow]) -> list[Estimate]:
    estimates = []
    for table in dict.fromkeys(row.table for row in rows):
        of_table = (row for row in rows if row.table is table)
        for towns in group_rows(of_table, "emitter", "phase"):
            with towns[0].catch_errors():
                estimates.append(_commuting(towns))
    return estimates


def _commuting(towns: Sequence[CalculatorRow]) -> Estimate:
    """Return the CO2 of one site's commuters. Each row is a town, and the first has the workers."""
    first = towns[0]
    for name in ("workers", "trips", "fuel_economy", "fuel_density", "thc"):
        if any(town.has(name) and not _agree(town, first, name) for town in towns):
            raise bad_input(
                f"The rows of this emitter differ in '{name}'.",
                "Give it once, for the whole site, on the emitter's first row.",
                code="emitter-rows-differ",
                about=("column", name),
            )
    workers = first.required("workers")
    populations = (
        [town.required("population") for town in towns] if towns[1:] else [Term("population", 1)]
    )
    distances = [town.required("distance") for town in towns]
    pairs = zip(populations, distances, strict=True)
    source = "weighted mean of " + "; ".join(show_terms(*pair, joint=" at ") for pair in pairs)
    distance = as_term("distance", transport.commute_distance(populations, distances), "mi", source)
    trips, economy, density = (
        first.or_default(name, "commuter") for name in ("trips", "fuel_economy", "fuel_density")
    )
    unburnt = first.optional("thc") or Term("thc", 0.0, "g/mi")
    terms = (workers, distance, trips, economy, density, unburnt)
    equation = "workers × trips × 2 × distance × (fuel_density / fuel_economy − thc) × 0.87 × 44/12"
    estimate = first.estimate("CO2", transport.commuting_co2(*terms), equation, *terms)
    return ShortTermShares(
        day=share_of(Term("trips_per_day", min(trips.value, 1)), trips)
    ).add_rates(estimate)


def _agree(one: CalculatorRow, other: CalculatorRow, column: str) -> bool:
    return one.key(column) == other.key(column) or one.optional(column) == other.optional(column)
