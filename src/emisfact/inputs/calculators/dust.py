"""The tables for dust from roads, material handling, storage piles and wind erosion."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.fixes import Option
from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators import site_weather
from emisfact.inputs.calculators.calculator_row import (
    TYPICAL,
    CalculatorRow,
    calculator_layout,
    control_of,
    missing,
    show_terms,
    show_value,
)
from emisfact.inputs.calculators.short_term import (
    ShortTermShares,
    short_term_columns,
    stated_shares,
    steady_share,
)
from emisfact.inventory import open_dust
from emisfact.inventory.catalog import built_in_catalog
from emisfact.inventory.fugitive import activity_emissions, dry_fraction
from emisfact.inventory.quantities import Quantity, divisor, fraction, magnitude, quantity

_POLLUTANTS = ("TSP", "PM10", "PM2.5")
# A bare number from here to 1 is as likely a small percentage as a fraction.
_DOUBTFUL_FROM = {"silt": 0.3, "moisture": 0.2}
_US_LENGTH = re.compile(r"(?i)\b(mi|miles?|vmt|ft|foot|feet|yds?|yards?)\b")
_TRAVEL = ("distance", "trips", "round_trips")
# These controls wet the material where they are applied, and wear off downstream.
_FADING_CONTROLS = ("water spray", "chemical additive")

_CONTROL = {"control": "control efficiency"}
_SILT = {"silt": "silt content"}
_MOISTURE = {"moisture": "moisture content"}
_WET_DAYS = {"wet_days": "rain days, precipitation days"}
_ROAD = {
    "distance": "vmt, miles, vehicle distance, annual distance",
    "trips": "passes, one way trips",
    "round_trips": "",
    "length": "road length",
    "vehicle_weight": "weight, mean vehicle weight, average vehicle weight",
    **short_term_columns("distance", "trips", "round_trips"),
    **_WET_DAYS,
    **_CONTROL,
}
UNPAVED_ROADS = calculator_layout(
    "unpaved_roads", {"road_type": ""}, _ROAD | _SILT | _MOISTURE | {"speed": "vehicle speed"}
)
PAVED_ROADS = calculator_layout("paved_roads", {}, _ROAD | {"silt_loading": ""})
MATERIAL_HANDLING = calculator_layout(
    "material_handling",
    text={"material": ""},
    numeric={
        "throughput": "annual throughput",
        "drops": "transfers, transfer points",
        "wind_speed": "wind, mean wind speed",
        **short_term_columns("throughput"),
        **_MOISTURE,
        **_CONTROL,
    },
)
STORAGE_PILES = calculator_layout(
    "storage_piles",
    text={"material": ""},
    numeric={"area": "acres", "windy_time": "", "days": "", **_SILT, **_WET_DAYS, **_CONTROL},
)

WIND_EROSION = calculator_layout(
    "wind_erosion",
    text={"material": "", "shape": ""},
    numeric={
        "area": "acres",
        "threshold": "threshold friction velocity",
        "disturbances": "disturbances per year",
        "fastest_mile": "",
        "gust_factor": "",
        "control": "control efficiency",
    },
)


class _RoadEquation(NamedTuple):
    """One of the two equations for unpaved roads."""

    factor: Callable[..., Quantity]
    constants: tuple[str, ...]
    equation: str


_UNPAVED = {
    "industrial": _RoadEquation(
        open_dust.unpaved_road_factor,
        ("k", "a", "b"),
        "k × (silt in percent / 12)^a × (vehicle_weight in ton / 3)^b",
    ),
    "public": _RoadEquation(
        open_dust.public_road_factor,
        ("k", "c", "d", "exhaust"),
        "(k × silt in percent / 12 × (speed in mph / 30)^d / (moisture in percent / 0.5)^c "
        "− exhaust)",
    ),
}


def estimate_unpaved(row: CalculatorRow) -> list[Estimate]:
    road, silt = row.key("road_type") or "industrial", _content(row, "silt")
    if road not in _UNPAVED:
        raise bad_input(
            f"'road_type' cannot be '{road}'.",
            "Write industrial or public.",
            code="unknown-choice",
            about="road_type",
        )
    factor, constants, equation = _UNPAVED[road]
    if road == "public":
        inputs = [silt, row.required("speed"), _content(row, "moisture")]
    else:
        inputs = [silt, row.required("vehicle_weight")]
    if not row.has("road_type"):
        for column in filter(row.has, ("speed", "moisture")):
            row.assume_value(
                "road_type",
                "industrial",
                f"The road is taken to be industrial, so '{column}' is not used.",
                "Say industrial or public.",
                at=column,
                code="industrial-road-assumed",
            )
    (distance, short_term), wet = _travel(row), site_weather.wet_days(row)
    equation = f"distance × {equation} × (365 − wet_days) / 365"
    estimates = []
    for pollutant in _POLLUTANTS:
        cited = [_constant(row, f"{road} road {name}", pollutant, name) for name in constants]
        dry = activity_emissions(distance, factor(*inputs, pollutant, catalog=row.catalog), "km")
        terms = (distance, *inputs, *cited, wet)
        estimates.append(
            _controlled(row, pollutant, dry, equation, terms, short_term, dry_fraction(wet))
        )
    _check_ranges(row, f"{road} road", inputs)
    return estimates


def estimate_paved(row: CalculatorRow) -> list[Estimate]:
    loading, weight = row.required("silt_loading"), row.required("vehicle_weight")
    (distance, short_term), wet = _travel(row), site_weather.wet_days(row)
    us_form = _is_us_length(distance)
    equation = (
        "distance × k × (silt_loading in g/m2)^0.91 × (vehicle_weight in ton)^1.02 "
        "× (1 − wet_days / (4 × 365))"
    )
    estimates, unwetted = [], open_dust.paved_dry_fraction(wet)
    for pollutant in _POLLUTANTS:
        factor = open_dust.paved_road_factor(
            loading, weight, pollutant, catalog=row.catalog, us_form=us_form
        )
        k = _constant(row, open_dust.paved_entry(us_form), pollutant)
        dry, terms = activity_emissions(distance, factor, "km"), (distance, loading, weight, k, wet)
        estimates.append(_controlled(row, pollutant, dry, equation, terms, short_term, unwetted))
    _check_ranges(row, "paved road", (loading, weight))
    return estimates


def estimate_handling(row: CalculatorRow) -> list[Estimate]:
    throughput, drops = row.required("throughput"), row.optional("drops") or Term("drops", 1)
    wind, moisture = site_weather.wind_speed(row), _content(row, "moisture")
    us_form = wind.unit.lower().startswith(("mph", "mi"))
    form = (
        "0.0032 lb/ton × (wind_speed / 5 mph)"
        if us_form
        else "0.0016 kg/tonne × (wind_speed / 2.2 m/s)"
    )
    equation = f"throughput × drops × k × {form}^1.3 / (moisture in percent / 2)^1.4"
    dropped = quantity(
        magnitude(throughput, "kg", "throughput") * magnitude(drops, "", "drops"), "kg"
    )
    estimates, short_term = [], stated_shares(row, throughput)
    for pollutant in _POLLUTANTS:
        factor = open_dust.handling_factor(
            wind, moisture, pollutant, catalog=row.catalog, us_form=us_form
        )
        mass = activity_emissions(dropped, factor, "kg")
        terms = (throughput, drops, wind, moisture, _constant(row, "handling k", pollutant))
        estimates.append(_controlled(row, pollutant, mass, equation, terms, short_term))
    _check_ranges(row, "handling", (wind, moisture))
    _check_fading_control(row, magnitude(drops, "", "drops"))
    return estimates


def _check_fading_control(row: CalculatorRow, drops: float) -> None:
    """Record an assumption if the catalog's efficiency at one drop is taken for several."""
    name = row.key("control")
    if drops <= 1 or name not in _FADING_CONTROLS:
        return
    if (measure := row.catalog.get("control", name, "PM10")) in built_in_catalog():
        row.assume(
            "control",
            f"'{name}' removes {measure.value:g}% at each of the {drops:g} drops, as if it were "
            "applied at every one. Mojave Desert AQMD gives 5 points less at each later drop.",
            f"If it is applied at every drop, write {measure.value:g}%. "
            "If not, write the mean efficiency of the drops.",
            code="control-at-every-drop",
            about=name,
        )


def estimate_piles(row: CalculatorRow) -> list[Estimate]:
    area, silt = row.required("area"), _content(row, "silt")
    wet = site_weather.wet_days(row, needed=True)
    is_typed = site_weather.is_typed(row, "windy_time")
    windy = _content(row, "windy_time") if is_typed else site_weather.windy_time(row)
    days = row.optional("days", "day") or Term("days", 365, "day")
    exposure = quantity(magnitude(area, "acre", "area") * row.hours(days), "acre-hr")
    short_term = ShortTermShares(steady_share("hr", days), steady_share("day", days))
    equation = (
        "area × days × k × 1.7 lb/acre-day × (silt in percent / 1.5) × ((365 − wet_days) / 235) "
        "× (windy_time in percent / 15)"
    )
    estimates = []
    for pollutant in _POLLUTANTS:
        factor = open_dust.storage_pile_factor(silt, 0.0, windy, pollutant, catalog=row.catalog)
        dry = activity_emissions(exposure, factor, "acre-hr")
        terms = (area, days, silt, wet, windy, _constant(row, "storage pile k", pollutant))
        estimates.append(
            _controlled(row, pollutant, dry, equation, terms, short_term, dry_fraction(wet))
        )
    return estimates


def estimate_erosion(row: CalculatorRow) -> list[Estimate]:
    """Return the dust of wind erosion, which has one event between each two disturbances."""
    area, disturbances = row.required("area"), row.required("disturbances")
    count, threshold = divisor(disturbances, "", "disturbances"), _threshold(row)
    if not row.has("shape"):
        row.assume_value(
            "shape",
            "flat",
            "The surface is taken to be flat. A tall pile erodes in lighter wind.",
            "Write flat, cone or oval.",
            code="flat-surface-assumed",
        )
    shape = row.key("shape") or "flat"
    gusts, source = _fastest_miles(row, count)
    potentials = open_dust.erosion_potentials(gusts, threshold, shape)
    how = f"{shape}, with {show_terms(threshold)} and {source}"
    mean = Term(
        "potential", float(potentials.mean()), "g/m2", f"the mean for a surface that is {how}"
    )
    if not mean.value:
        cause = f"Nothing erodes: the highest fastest mile, {gusts.max():.3g} m/s, is too weak."
        row.warn(None, cause, code="nothing-erodes")
    estimates = []
    for pollutant in _POLLUTANTS:
        k, control = _constant(row, "erosion k", pollutant), control_of(row, pollutant)
        square_metres = magnitude(area, "m2", "area") * k.value * (1 - fraction(control, "control"))
        estimate = row.estimate(
            pollutant,
            quantity(square_metres * count * mean.value, "g"),
            "area × disturbances × k × potential × (1 − control)",
            *(area, disturbances, k, mean, threshold, control),
        )
        worst = square_metres * float(potentials.max())
        event = f"the worst event: area × k × {potentials.max():.6g} g/m2 × (1 − control)"
        in_a_day = max(count / 365, 1)
        daily = worst * in_a_day, f"{event} × {in_a_day:.6g} a day"
        estimates.append(estimate.with_rate("hour", worst, event).with_rate("day", *daily))
    return estimates


def _controlled(
    row: CalculatorRow,
    pollutant: str,
    dry: Quantity,
    equation: str,
    terms: Sequence[Term],
    short_term: ShortTermShares,
    after_rain: float | None = None,
) -> Estimate:
    """Return the estimate after control and rain, with its short-term rates.

    `dry` is the mass with neither, and `after_rain` is the fraction of it that rain leaves.
    """
    control = control_of(row, pollutant)
    grams = float(dry.magnitude) * (1 - fraction(control, "control"))
    mass = quantity(grams if after_rain is None else grams * after_rain, "g")
    estimate = row.estimate(pollutant, mass, f"{equation} × (1 − control)", *terms, control)
    return short_term.add_rates(estimate, None if after_rain is None else grams)


def _constant(row: CalculatorRow, entry: str, pollutant: str, name: str = "k") -> Term:
    """Return the catalog's constant of a dust equation for this size of particle."""
    return row.cite(row.catalog.get("dust", entry, pollutant), name)


def _content(row: CalculatorRow, column: str) -> Term:
    """Return a share such as the silt content, which is usually in percent and may be below 1%."""
    term = row.share(column)
    if term.unit or not term.value:
        return term
    heading = row.table.fields[column]
    fix = row.table.ask(
        f"Is {row.table.fixes.shown(heading)} in percent?",
        row.table.option("Yes", {f"{column} (%)": heading}),
        Option("No, it holds fractions: write them with a percent sign, as 10% for 0.1", {}),
    )
    remedy = str(fix)
    if term.value >= _DOUBTFUL_FROM.get(column, 1):
        raise bad_input(
            f"'{column}' may be {term.value:g}% or {term.value:.0%}.",
            remedy,
            code="percent-or-fraction",
            about=column,
            fix=fix,
        )
    row.assume(
        column,
        f"'{column}' is read as a fraction, so that 0.1 is 10%.",
        remedy,
        code="fraction-assumed",
        fix=fix,
    )
    return term


def _travel(row: CalculatorRow) -> tuple[Term, ShortTermShares]:
    """Return the distance of all vehicles together, and its shares in an hour and in a day."""
    remedy = "Give 'distance' for all vehicles together, or else 'trips' or 'round_trips'."
    way = row.one_of("its travel", f"{remedy} A road's own length is 'length'.", *_TRAVEL)
    unfit = [
        f"{other}_per_{period}" for other in _TRAVEL if other != way for period in ("hour", "day")
    ]
    if way == "distance":
        unfit.append("length")
    if column := next(filter(row.has, unfit), None):
        raise bad_input(
            f"'{column}' is not used with '{way}'.",
            f"Clear it. For short-term rates, give '{way}_per_hour' and '{way}_per_day'.",
            code="column-not-used-with",
            about=column,
        )
    amount = row.required(way)
    if way == "distance":
        magnitude(amount, "km", way)
        return amount, stated_shares(row, amount)
    heading = row.table.fields[way]
    if heading.key == "trips" and not heading.declared:
        fix = row.table.ask(
            f"What does {row.table.fixes.shown(heading)} count?",
            row.table.option("Trips one way", {"trips": heading}),
            row.table.option("Round trips", {"round_trips": heading}),
        )
        row.assume(
            way,
            "A trip is read as one way along the road. Round trips have twice the dust.",
            str(fix),
            code="one-way-trips-assumed",
            fix=fix,
        )
    length = row.optional("length") or _length_of_lines(row)
    unit = "mi" if _is_us_length(length) else "km"
    ways = 2 if way == "round_trips" else 1
    travelled = magnitude(amount, "", way) * ways * magnitude(length, unit, "length")
    source = f"{show_terms(amount, length)} × {ways} {length.source}".rstrip()
    distance = Term("distance", travelled, unit, source)
    return distance, stated_shares(row, amount)


def _is_us_length(length: Term) -> bool:
    return bool(_US_LENGTH.search(length.unit))


def _length_of_lines(row: CalculatorRow) -> Term:
    if metres := row.site_data.road_length(row.required_text("emitter")):
        return Term("length", metres / 1000, "km", "(the length of the emitter's lines)")
    raise missing("length", "Give it, or put the emitter in a group whose sources are lines.")


def _check_ranges(row: CalculatorRow, equation: str, inputs: Iterable[Term]) -> None:
    """Warn of each input that lies outside the range in which the equation is known to hold."""
    for term in inputs:
        lowest, highest = (
            row.catalog.get("range", f"{equation} {term.name}", end)
            for end in ("lowest", "highest")
        )
        value = magnitude(term, lowest.unit if term.unit else "", term.name)
        percent = 100 if lowest.unit == "%" and not term.unit else 1
        if not lowest.value <= round(value * percent, 9) <= highest.value:
            row.warn(
                term.name,
                f"The {term.name} of {show_value(term)} is outside the range in which the "
                f"equation is known to hold, {lowest.value:g} to {highest.value:g} {highest.unit} "
                f"({highest.citation}).",
                "Check it, and say so in the application.",
                code="outside-equation-range",
                about=term.name,
            )


def _threshold(row: CalculatorRow) -> Term:
    """Return the threshold friction velocity: the row's, or else that of its material."""
    if row.has("threshold") or not row.has("material"):
        return row.required("threshold")
    entry = row.catalog.get("erodible surface", row.required_text("material"), "threshold")
    return row.cite(entry, "threshold")


def _fastest_miles(row: CalculatorRow, disturbances: float) -> tuple[Floats, str]:
    """Return the fastest mile between each two disturbances, in m/s, and where they came from."""
    if site_weather.is_typed(row, "fastest_mile"):
        gust = row.required("fastest_mile")
        if row.key("gust_factor") not in ("", TYPICAL):
            row.assume(
                "gust_factor",
                "'gust_factor' is not used, as 'fastest_mile' is a gust already.",
                "Clear it. If that speed is an hour's mean, multiply it by the factor.",
                code="gust-factor-unused",
            )
        return np.array([magnitude(gust, "m/s", "fastest_mile")]), show_terms(gust)
    winds = site_weather.highest_winds(row, disturbances)
    ratio = row.or_default("gust_factor", "fastest mile")
    if magnitude(ratio, "", "gust_factor") < 1:
        raise bad_input(
            "'gust_factor' is below 1.",
            "Give the fastest mile over the hour's mean.",
            code="gust-factor-below-one",
            about="gust_factor",
        )
    offset = 0.0
    if ratio.source:  # The catalog's relation has a constant too.
        cited = row.catalog.get("default", "fastest mile", "gust offset").term()
        offset = magnitude(cited, "m/s", "gust offset")
    source = f"fastest miles of {offset:g} m/s + {ratio.value:g} × {winds.source}; {ratio.source}"
    return ratio.value * winds.speeds + offset, source.rstrip("; ")
