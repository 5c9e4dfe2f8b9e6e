"""The engines table. Rows of one emitter add up: one for each engine or operating mode."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emisfact.common.messages import bad_input
from emisfact.common.names import pollutant_key
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import (
    COUNT,
    TYPICAL,
    CalculatorRow,
    as_term,
    calculator_layout,
    group_rows,
    missing,
    product_equation,
    show_terms,
)
from emisfact.inputs.calculators.engine_factors import (
    EngineFactors,
    check_year_heading,
    engine_factors_for,
)
from emisfact.inventory import engines
from emisfact.inventory.catalog import Factor
from emisfact.inventory.quantities import fraction, magnitude

ENGINES = calculator_layout(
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
# The columns from which a pollutant follows when the row has no factor for it.
_FOLLOWS_FROM = {"CO2": "'fuel_rate'", "SO2": "'sulfur'"}


class _OperatingHours(NamedTuple):
    """An engine's hours in the year or job, and in a day of work if the row gives them."""

    hours: Term
    hours_per_day: Term | None = None


class _PollutantFactor(NamedTuple):
    """A pollutant's factor per unit of work."""

    pollutant: str
    factor: Term
    includes_load: bool = False


def estimate_engines(rows: Sequence[CalculatorRow]) -> list[Estimate]:
    """Return all rows' estimates. An engine's hourly rate is that of its highest mode."""
    found: dict[CalculatorRow, list[Estimate]] = {}
    by_kind: dict[str, dict[CalculatorRow, list[Estimate]]] = {}
    for row in rows:
        with row.catch_errors():
            check_year_heading(row)
            power, time = row.required("power"), _operating_hours(row)
            published = engine_factors_for(row, power)
            found[row] = _estimate(row, power, time, published)
            if published.factors:
                by_kind.setdefault(published.factors[0].kind, {})[row] = found[row]
    for alike in by_kind.values():
        _check_pollutants(alike)
    with_modes = [row for row in found if row.has("mode")]
    for table in dict.fromkeys(row.table for row in with_modes):
        of_table = (row for row in with_modes if row.table is table)
        for modes in group_rows(of_table, "emitter", "phase", "engine", "power"):
            _check_modes(modes)
            found |= _in_highest_mode({row: found[row] for row in modes})
    return [estimate for estimates in found.values() for estimate in estimates]


def _check_pollutants(alike: Mapping[CalculatorRow, list[Estimate]]) -> None:
    """Record an assumption where an engine lacks a pollutant that another of its kind has."""
    first: dict[str, Estimate] = {}
    for estimates in alike.values():
        for estimate in estimates:
            first.setdefault(pollutant_key(estimate.pollutant), estimate)
    for row, estimates in alike.items():
        known = {pollutant_key(estimate.pollutant) for estimate in estimates}
        # In a column of factors that is in use, a dash means none and a blank is reported already.
        known.update(
            pollutant_key(heading.name)
            for heading in row.factor_columns
            if row.table_row.raw(heading) is not None or row.table.column(heading)
        )
        for key, other in first.items():
            if key not in known:
                instead = f"{_FOLLOWS_FROM[key]}, or " if key in _FOLLOWS_FROM else ""
                row.assume(
                    "equipment",
                    f"'{row.text('emitter')}' has no factor for {other.pollutant}, though "
                    f"'{other.emitter}', an engine of the same kind, has one. "
                    f"The totals of {other.pollutant} leave this row out.",
                    f"Give {instead}a factor in a column '{other.pollutant} (g/hp-hr)'. "
                    "To leave it out, write a dash in that column.",
                    code="pollutant-missing-from-like-row",
                    about=(key, row.key("equipment")),
                )


def _estimate(
    row: CalculatorRow, power: Term, time: _OperatingHours, published: EngineFactors
) -> list[Estimate]:
    factors = _pollutant_factors(row, published)
    load = _load(row, published, needed=not all(e.includes_load for e in factors.values()))
    estimates = []
    for key, (pollutant, factor, includes_load) in factors.items():
        multipliers = row.filled_terms("count", "use")
        if load and not includes_load:
            multipliers["load"] = load
        if deterioration := _deterioration(row, published, key):
            multipliers["deterioration"] = deterioration
        mean_hour = engines.engine_emissions(power, "1 hr", factor, **multipliers)
        inputs = (power, time.hours, factor, *multipliers.values())
        mass = mean_hour * row.hours(time.hours)
        estimate = row.estimate(pollutant, mass, product_equation(*inputs), *inputs)
        if daily := time.hours_per_day:
            how = product_equation(power, daily, factor, *multipliers.values())
            grams = mean_hour.magnitude * daily.value
            estimate = estimate.with_rate("day", grams, how)
        estimates.append(_with_hourly(estimate, row, power, factor, multipliers, time))
    return estimates


def _with_hourly(
    estimate: Estimate,
    row: CalculatorRow,
    power: Term,
    factor: Term,
    multipliers: Mapping[str, Term],
    time: _OperatingHours,
) -> Estimate:
    """Return the estimate with its worst hour, in which every engine runs, whatever `use` is."""
    busiest = {name: term for name, term in multipliers.items() if name != "use"}
    if "load" in busiest and (peak := row.optional("peak_load")):
        if fraction(peak, "peak_load") < fraction(busiest["load"], "load"):
            raise bad_input(
                "'peak_load' is below the mean load.",
                "Check both.",
                code="peak-load-below-mean",
                about="peak_load",
            )
        busiest["load"] = peak
    running = Term("1 hr", 1.0, "hr")
    if time.hours_per_day and time.hours_per_day.value < 1 and not row.has("mode"):
        running = time.hours_per_day
    grams = engines.engine_emissions(power, running, factor, **busiest).magnitude
    how = product_equation(power, running, factor, *busiest.values())
    return estimate.with_rate("hour", grams, how)


def _check_modes(modes: Sequence[CalculatorRow]) -> None:
    """Check that an engine's modes fit in a year together, as it is in one at a time."""
    total = 0.0
    for row in modes:
        with row.catch_errors():
            total += row.hours(_operating_hours(row).hours)
            row.hours(Term("hours of all modes", total, "hr"))


def _in_highest_mode(
    modes: Mapping[CalculatorRow, list[Estimate]],
) -> dict[CalculatorRow, list[Estimate]]:
    """Return the modes' estimates, with an hourly rate of 0 for all but a pollutant's highest."""
    rates: dict[str, dict[str, float]] = {}
    for row, estimates in modes.items():
        mode = row.key("mode")
        for estimate in estimates:
            if estimate.grams:
                by_mode = rates.setdefault(pollutant_key(estimate.pollutant), {})
                hourly = estimate.hourly.grams if estimate.hourly else 0.0
                by_mode[mode] = by_mode.get(mode, 0.0) + hourly

    def counted(estimate: Estimate, mode: str) -> Estimate:
        by_mode = rates.get(pollutant_key(estimate.pollutant), {mode: 0.0})
        highest = max(by_mode, key=by_mode.__getitem__)
        if mode == highest:
            return estimate
        how = f"nothing, as the mode '{highest}' is the engine's highest"
        return estimate.with_rate("hour", 0.0, how)

    return {row: [counted(e, row.key("mode")) for e in found] for row, found in modes.items()}


def _operating_hours(row: CalculatorRow) -> _OperatingHours:
    way = row.one_of(
        "its hours",
        "Give 'hours'; or 'hours_per_day' and 'days'; or 'hours_per_trip', "
        "'trips_per_day' and 'days'.",
        *("hours", "hours_per_day", "hours_per_trip"),
    )
    for column in _NOT_USED_WITH.get(way, ()):
        if row.has(column):
            raise bad_input(
                f"'{column}' is not used with '{way}'.",
                "'hours' is a year's. For a day's use 'hours_per_day', "
                "and for a trip's 'hours_per_trip'.",
                code="column-not-used-with",
                about=column,
            )
    each = row.required(way, "hr")
    if way == "hours":
        return _OperatingHours(each)
    days = row.required("days", "day")
    trips = [row.required("trips_per_day")] if way == "hours_per_trip" else []
    daily = engines.hours_from_trips(each, trips[0] if trips else 1.0, "1 day")
    hours = as_term("hours", daily * row.hours(days) / 24, "hr", show_terms(each, *trips, days))
    return _OperatingHours(hours, as_term("hours_per_day", daily, "hr", ""))


def _load(row: CalculatorRow, published: EngineFactors, needed: bool) -> Term | None:
    """Return the load factor. It is `needed` unless every emission factor already contains one."""
    if typical := published.load:
        return row.or_typical("load", lambda: typical)
    if row.key("load") == TYPICAL or (needed and not row.has("load")):
        if needed:
            raise missing("load", "Give it. Only a dredge, a tug or a diesel has a typical one.")
        return None
    load = row.optional("load")
    if load and any(factor.includes_load for factor in published.factors):
        fraction(load, "load")
        cause = "The entry's factors already contain a load, so this one is not applied to them."
        if needed:
            row.warn("load", cause, code="load-already-in-factors")
        else:
            row.assume(
                "load",
                cause,
                "Clear it, or use factors that do not contain one.",
                code="load-already-in-factors",
            )
    return load


def _deterioration(row: CalculatorRow, published: EngineFactors, key: str) -> Term | None:
    """Return the multiplier for the engine's age, for the pollutant with this key, or None."""
    if key in _NOT_DETERIORATING:
        return None
    rise = next((f for f in published.ageing if pollutant_key(f.item) == key), None)
    if rise is None or key in row.own_factors():
        if row.has("life_used") and not published.ageing:
            row.assume(
                "life_used",
                "'life_used' is not used, as only the catalog's diesels have rates of ageing.",
                "Clear it, and give 'deterioration'.",
                code="life-used-unused",
            )
        return row.optional("deterioration")
    if not row.has("deterioration") and not row.has("life_used"):
        row.assume_value(
            "life_used",
            1,
            "The engine is taken to be new. Over its life its PM rises by almost half.",
            "Give 'life_used', the part of its median life that is spent: 0 for new, 1 for old.",
            code="new-engine-assumed",
        )
        return None
    if row.one_of("its age", "Keep one of them.", "deterioration", "life_used") != "life_used":
        return row.required("deterioration")
    age, cited = row.required("life_used"), row.cite(rise, "rise")
    source = f"1 + {show_terms(cited, age)}; {cited.source}"
    return Term("deterioration", 1 + cited.value * fraction(age, "life_used"), source=source)


def _pollutant_factors(row: CalculatorRow, published: EngineFactors) -> dict[str, _PollutantFactor]:
    """Return the factors by pollutant key: the catalog's, the row's, and those from the fuel."""
    fuel = row.optional("fuel_rate")
    if fuel is None and published.fuel_rate:
        fuel = row.cite(published.fuel_rate, "fuel_rate")
    found = {
        key: _PollutantFactor(
            factor.item, _work_based(row.cite(factor), fuel), factor.includes_load
        )
        for key, factor in row.factors(published.factors, "equipment").items()
    }
    if sulfur := row.optional("sulfur"):
        if "SO2" in row.own_factors():
            raise bad_input(
                "The row gives both 'sulfur' and an SO2 factor.",
                "Keep one of them.",
                code="given-in-several-ways",
                about=("sulfur", "SO2"),
            )
        found["SO2"] = _PollutantFactor("SO2", _so2(sulfur, fuel, published.so2_per_sulfur))
    if fuel and "CO2" not in found:
        hydrocarbons = (found[key].factor for key in ("THC", "HC") if key in found)
        unburnt = next(hydrocarbons, Term("", 0, "g/kWh"))
        per_kwh = magnitude(unburnt, "g/kWh", "HC")
        source = f"({show_terms(fuel)} − HC {per_kwh:g} g/kWh) × 0.87 × 44/12"
        factor = as_term("factor", engines.co2_factor(fuel, unburnt), "g/kWh", source)
        found["CO2"] = _PollutantFactor("CO2", factor)
    return found


def _work_based(factor: Term, fuel: Term | None) -> Term:
    """Return the factor per unit of work, converting one that is per mass of fuel."""
    if not engines.is_fuel_based(factor.unit):
        return factor
    if fuel is None:
        raise missing("fuel_rate", "Give it, since a factor is per mass of fuel.")
    source = f"{show_terms(factor, fuel)}; {factor.source}"
    return as_term("factor", engines.work_based_factor(factor, fuel), "g/kWh", source)


def _so2(sulfur: Term, fuel: Term | None, per_percent: Factor | None) -> Term:
    """Return the SO2 factor that follows from the fuel's sulfur."""
    if fuel:
        source = f"{show_terms(sulfur, fuel)} × 2"
        return as_term("factor", engines.so2_factor(sulfur, fuel), "g/kWh", source)
    if per_percent is None:
        raise missing("fuel_rate", "Give it, so that the sulfur can be turned into SO2.")
    cited = per_percent.term("factor per percent")
    value = cited.value * 100 * fraction(sulfur, "sulfur")
    return Term("factor", value, cited.unit, f"{show_terms(cited, sulfur)}; {cited.source}")
