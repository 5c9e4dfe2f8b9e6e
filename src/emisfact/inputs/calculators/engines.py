"""The engines table. Rows of one emitter add up: one for each engine or operating mode."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emisfact.common.messages import bad_input
from emisfact.common.names import pollutant_key
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.engine_factors import Published, doubt_year_heading, published_for
from emisfact.inputs.calculators.worksheet import (
    COUNT,
    TYPICAL,
    Worksheet,
    as_term,
    grouped,
    layout,
    missing,
    product,
    working,
)
from emisfact.inventory import engines
from emisfact.inventory.catalog import Factor
from emisfact.inventory.quantities import fraction, magnitude

ENGINES = layout(
    "engines",
    text={
        "equipment": "type",
        "engine": "engine name",
        "mode": "operating mode",
        "model_year": "engine year, year",
        "tier": "engine tier",
    },
    numeric={
        "power": "hp, horsepower, kw, engine power",
        "category": "",
        "displacement": "",
        "hours": "hours per year, hours/yr, hours/year, annual hours, hours of operation",
        "hours_per_day": "hours/day, usage hours",
        "hours_per_trip": "",
        "trips_per_day": "",
        "days": "days per year, days/yr, days/year",
        "load": "load factor",
        "peak_load": "maximum load",
        "count": f"{COUNT}, engines, number per day, number of engines, offroad equipment amount",
        "use": "percent use, utilization, utilisation",
        "deterioration": "deterioration factor",
        "life_used": "",
        "fuel_rate": "bsfc, fuel consumption",
        "sulfur": "fuel sulfur",
    },
    lenient=("tier", "displacement", "peak_load", "life_used"),
)
# These follow from the fuel, so an engine's age does not raise them.
_NOT_DETERIORATING = ("CO2", "SO2")
_NOT_USED_WITH = {"hours": ("days", "trips_per_day"), "hours_per_day": ("trips_per_day",)}


class _Time(NamedTuple):
    hours: Term
    hours_per_day: Term | None = None


class _Emission(NamedTuple):
    pollutant: str
    factor: Term
    includes_load: bool = False


def estimate_engines(sheets: Sequence[Worksheet]) -> list[Estimate]:
    found: dict[Worksheet, list[Estimate]] = {}
    for sheet in sheets:
        with sheet.attempt():
            found[sheet] = _estimate(sheet)
    with_modes = [sheet for sheet in found if sheet.has("mode")]
    for table in dict.fromkeys(sheet.table for sheet in with_modes):
        own = (sheet for sheet in with_modes if sheet.table is table)
        for modes in grouped(own, "emitter", "phase", "engine", "power"):
            _check_modes(modes)
            found |= _in_highest_mode({sheet: found[sheet] for sheet in modes})
    return [estimate for estimates in found.values() for estimate in estimates]


def _estimate(sheet: Worksheet) -> list[Estimate]:
    doubt_year_heading(sheet)
    power, time = sheet.required("power"), _time(sheet)
    published = published_for(sheet, power)
    emissions = _emissions(sheet, published)
    load = _load(sheet, published, needed=not all(e.includes_load for e in emissions.values()))
    estimates = []
    for key, (pollutant, factor, includes_load) in emissions.items():
        extra = sheet.given("count", "use")
        if load and not includes_load:
            extra["load"] = load
        if deterioration := _deterioration(sheet, published, key):
            extra["deterioration"] = deterioration
        mean_hour = engines.engine_emissions(power, "1 hr", factor, **extra)
        inputs = (power, time.hours, factor, *extra.values())
        mass = mean_hour * sheet.hours(time.hours)
        estimate = sheet.estimate(pollutant, mass, product(*inputs), *inputs)
        if daily := time.hours_per_day:
            how = product(power, daily, factor, *extra.values())
            grams = mean_hour.magnitude * daily.value
            estimate = estimate.with_rate("day", grams, how)
        estimates.append(_with_hourly(estimate, sheet, power, factor, extra, time))
    return estimates


def _with_hourly(
    estimate: Estimate,
    sheet: Worksheet,
    power: Term,
    factor: Term,
    extra: Mapping[str, Term],
    time: _Time,
) -> Estimate:
    """In the worst hour every engine runs, so `use` does not count."""
    busiest = {name: term for name, term in extra.items() if name != "use"}
    if "load" in busiest and (peak := sheet.optional("peak_load")):
        if fraction(peak, "peak_load") < fraction(busiest["load"], "load"):
            raise bad_input("'peak_load' is below the mean load.", "Check both.")
        busiest["load"] = peak
    running = Term("1 hr", 1.0, "hr")
    if time.hours_per_day and time.hours_per_day.value < 1 and not sheet.has("mode"):
        running = time.hours_per_day
    grams = engines.engine_emissions(power, running, factor, **busiest).magnitude
    how = product(power, running, factor, *busiest.values())
    return estimate.with_rate("hour", grams, how)


def _check_modes(modes: Sequence[Worksheet]) -> None:
    """An engine is in one mode at a time, so its modes must fit in a year together."""
    total = 0.0
    for sheet in modes:
        with sheet.attempt():
            total += sheet.hours(_time(sheet).hours)
            sheet.hours(Term("hours of all modes", total, "hr"))


def _in_highest_mode(modes: Mapping[Worksheet, list[Estimate]]) -> dict[Worksheet, list[Estimate]]:
    """For each pollutant, only the mode with the highest hourly rate keeps it."""
    rates: dict[str, dict[str, float]] = {}
    for sheet, estimates in modes.items():
        for estimate in (estimate for estimate in estimates if estimate.grams):
            by_mode = rates.setdefault(pollutant_key(estimate.pollutant), {})
            mode = sheet.key("mode")
            by_mode[mode] = by_mode.get(mode, 0.0) + (
                estimate.hourly.grams if estimate.hourly else 0.0
            )

    def counted(estimate: Estimate, mode: str) -> Estimate:
        by_mode = rates.get(pollutant_key(estimate.pollutant), {mode: 0.0})
        highest = max(by_mode, key=by_mode.__getitem__)
        if mode == highest:
            return estimate
        how = f"nothing, as the mode '{highest}' is the engine's highest"
        return estimate.with_rate("hour", 0.0, how)

    return {sheet: [counted(e, sheet.key("mode")) for e in own] for sheet, own in modes.items()}


def _time(sheet: Worksheet) -> _Time:
    way = sheet.one_of(
        "its hours",
        "Give 'hours'; or 'hours_per_day' and 'days'; or 'hours_per_trip', "
        "'trips_per_day' and 'days'.",
        *("hours", "hours_per_day", "hours_per_trip"),
    )
    for column in _NOT_USED_WITH.get(way, ()):
        if sheet.has(column):
            raise bad_input(
                f"'{column}' is not used with '{way}'.",
                "'hours' is a year's. For a day's use 'hours_per_day', "
                "and for a trip's 'hours_per_trip'.",
            )
    each = sheet.required(way, "hr")
    if way == "hours":
        return _Time(each)
    days = sheet.required("days", "day")
    trips = [sheet.required("trips_per_day")] if way == "hours_per_trip" else []
    daily = engines.hours_from_trips(each, trips[0] if trips else 1.0, "1 day")
    hours = as_term("hours", daily * sheet.hours(days) / 24, "hr", working(each, *trips, days))
    return _Time(hours, as_term("hours_per_day", daily, "hr", ""))


def _load(sheet: Worksheet, published: Published, needed: bool) -> Term | None:
    if typical := published.load:
        return sheet.or_typical("load", lambda: typical)
    if sheet.key("load") == TYPICAL or (needed and not sheet.has("load")):
        if needed:
            raise missing("load", "Give it. Only a dredge, a tug or a diesel has a typical one.")
        return None
    load = sheet.optional("load")
    if load and any(factor.includes_load for factor in published.factors):
        fraction(load, "load")
        cause = "The entry's factors already contain a load, so this one is not applied to them."
        if needed:
            sheet.note("load", cause)
        else:
            sheet.assume("load", cause, "Clear it, or use factors that do not contain one.")
    return load


def _deterioration(sheet: Worksheet, published: Published, key: str) -> Term | None:
    if key in _NOT_DETERIORATING:
        return None
    rise = next((f for f in published.ageing if pollutant_key(f.item) == key), None)
    if rise is None or key in sheet.own_factors():
        if sheet.has("life_used") and not published.ageing:
            sheet.assume(
                "life_used",
                "'life_used' is not used, as only the catalog's diesels have rates of ageing.",
                "Clear it, and give 'deterioration'.",
            )
        return sheet.optional("deterioration")
    if not sheet.has("deterioration") and not sheet.has("life_used"):
        sheet.assume(
            "life_used",
            "The engine is taken to be new. Over its life its PM rises by almost half.",
            "Give 'life_used', the part of its median life that is spent: 0 for new, 1 for old. "
            + sheet.filling("life_used", 1),
        )
        return None
    if sheet.one_of("its age", "Keep one of them.", "deterioration", "life_used") != "life_used":
        return sheet.required("deterioration")
    age, cited = sheet.required("life_used"), sheet.cite(rise, "rise")
    source = f"1 + {working(cited, age)}; {cited.source}"
    return Term("deterioration", 1 + cited.value * fraction(age, "life_used"), source=source)


def _emissions(sheet: Worksheet, published: Published) -> dict[str, _Emission]:
    """Each pollutant's factor per work: the entry's, the row's, and those from the fuel."""
    fuel = sheet.optional("fuel_rate")
    if fuel is None and published.fuel_rate:
        fuel = sheet.cite(published.fuel_rate, "fuel_rate")
    found = {
        key: _Emission(factor.item, _work_based(sheet.cite(factor), fuel), factor.includes_load)
        for key, factor in sheet.factors(published.factors, "equipment").items()
    }
    if sulfur := sheet.optional("sulfur"):
        if "SO2" in sheet.own_factors():
            raise bad_input("The row gives both 'sulfur' and an SO2 factor.", "Keep one of them.")
        found["SO2"] = _Emission("SO2", _so2(sulfur, fuel, published.so2_per_sulfur))
    if fuel and "CO2" not in found:
        hydrocarbons = (found[key].factor for key in ("THC", "HC") if key in found)
        unburnt = next(hydrocarbons, Term("", 0, "g/kWh"))
        per_kwh = magnitude(unburnt, "g/kWh", "HC")
        source = f"({working(fuel)} − HC {per_kwh:g} g/kWh) × 0.87 × 44/12"
        factor = as_term("factor", engines.co2_factor(fuel, unburnt), "g/kWh", source)
        found["CO2"] = _Emission("CO2", factor)
    return found


def _work_based(factor: Term, fuel: Term | None) -> Term:
    if not engines.is_fuel_based(factor.unit):
        return factor
    if fuel is None:
        raise missing("fuel_rate", "Give it, since a factor is per mass of fuel.")
    source = f"{working(factor, fuel)}; {factor.source}"
    return as_term("factor", engines.work_based_factor(factor, fuel), "g/kWh", source)


def _so2(sulfur: Term, fuel: Term | None, per_percent: Factor | None) -> Term:
    if fuel:
        source = f"{working(sulfur, fuel)} × 2"
        return as_term("factor", engines.so2_factor(sulfur, fuel), "g/kWh", source)
    if per_percent is None:
        raise missing("fuel_rate", "Give it, so that the sulfur can be turned into SO2.")
    cited = per_percent.term("factor per percent")
    value = cited.value * 100 * fraction(sulfur, "sulfur")
    return Term("factor", value, cited.unit, f"{working(cited, sulfur)}; {cited.source}")
