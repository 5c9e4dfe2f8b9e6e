"""The tables for dust from roads, material handling and storage piles.

What the dust tables share: percentages, the travel on a road, and each equation's range.

The table for industrial wind erosion: one event between each two disturbances.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators import site_weather
from emisfact.inputs.calculators.worksheet import (
    TYPICAL,
    Pace,
    Worksheet,
    control_of,
    even_part,
    figure,
    layout,
    missing,
    pace_columns,
    stated_pace,
    working,
)
from emisfact.inventory import open_dust
from emisfact.inventory.fugitive import activity_emissions, dry_fraction
from emisfact.inventory.quantities import Quantity, divisor, fraction, magnitude, quantity

POLLUTANTS = ("TSP", "PM10", "PM2.5")
# A bare number from here to 1 is as likely a small percentage as a fraction.
_DOUBTFUL_FROM = {"silt": 0.3, "moisture": 0.2}
_US_LENGTH = re.compile(r"(?i)\b(mi|miles?|vmt|ft|foot|feet|yds?|yards?)\b")
_TRAVEL = ("distance", "trips", "round_trips")


def constant(sheet: Worksheet, entry: str, pollutant: str, name: str = "k") -> Term:
    return sheet.cite(sheet.catalog.get("dust", entry, pollutant), name)


def content(sheet: Worksheet, column: str) -> Term:
    """A share that is usually given in percent, and may be below 1%."""
    term = sheet.share(column)
    if term.unit or not term.value:
        return term
    remedy = "Write a percent sign in the cell, or say that the column is in percent. " + str(
        sheet.table.mapping(f"{column} (%)", sheet.table.fields[column])
    )
    if term.value >= _DOUBTFUL_FROM.get(column, 1):
        raise bad_input(f"'{column}' may be {term.value:g}% or {term.value:.0%}.", remedy)
    sheet.assume(column, f"'{column}' is read as a fraction, so that 0.1 is 10%.", remedy)
    return term


def travel(sheet: Worksheet) -> tuple[Term, Pace]:
    """The distance of all vehicles together, and the part of it in an hour and in a day."""
    remedy = "Give 'distance' for all vehicles together, or else 'trips' or 'round_trips'."
    way = sheet.one_of("its travel", f"{remedy} A road's own length is 'length'.", *_TRAVEL)
    unfit = [
        f"{other}_per_{period}" for other in _TRAVEL if other != way for period in ("hour", "day")
    ]
    for column in filter(sheet.has, unfit + (["length"] if way == "distance" else [])):
        raise bad_input(
            f"'{column}' is not used with '{way}'.",
            f"Clear it. For short-term rates, give '{way}_per_hour' and '{way}_per_day'.",
        )
    amount = sheet.required(way)
    if way == "distance":
        magnitude(amount, "km", way)
        return amount, stated_pace(sheet, amount)
    heading = sheet.table.fields[way]
    if heading.key == "trips" and not heading.declared:
        sheet.assume(
            way,
            "A trip is read as one way along the road. Round trips have twice the dust.",
            "If they are round trips, map the column to 'round_trips'. If not, say so. "
            + str(sheet.table.mapping("trips", heading)),
        )
    length = sheet.optional("length") or _length_of_lines(sheet)
    unit, ways = "mi" if is_us_length(length) else "km", 2 if way == "round_trips" else 1
    travelled = magnitude(amount, "", way) * ways * magnitude(length, unit, "length")
    source = f"{working(amount, length)} × {ways} {length.source}".rstrip()
    distance = Term("distance", travelled, unit, source)
    return distance, stated_pace(sheet, amount)


def is_us_length(length: Term) -> bool:
    return bool(_US_LENGTH.search(length.unit))


def _length_of_lines(sheet: Worksheet) -> Term:
    if metres := sheet.surroundings.road_length(sheet.word("emitter")):
        return Term("length", metres / 1000, "km", "(the length of the emitter's lines)")
    raise missing("length", "Give it, or put the emitter in a group whose sources are lines.")


def check_ranges(sheet: Worksheet, equation: str, inputs: Iterable[Term]) -> None:
    for term in inputs:
        lowest, highest = (
            sheet.catalog.get("range", f"{equation} {term.name}", end)
            for end in ("lowest", "highest")
        )
        value = magnitude(term, lowest.unit if term.unit else "", term.name)
        percent = 100 if lowest.unit == "%" and not term.unit else 1
        if not lowest.value <= round(value * percent, 9) <= highest.value:
            sheet.note(
                term.name,
                f"The {term.name} of {figure(term)} is outside the range in which the equation is "
                f"known to hold, {lowest.value:g} to {highest.value:g} {highest.unit} "
                f"({highest.citation}).",
                "Check it, and say so in the application.",
            )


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
    **pace_columns("distance", "trips", "round_trips"),
    **_WET_DAYS,
    **_CONTROL,
}
UNPAVED_ROADS = layout(
    "unpaved_roads", {"road_type": ""}, _ROAD | _SILT | _MOISTURE | {"speed": "vehicle speed"}
)
PAVED_ROADS = layout("paved_roads", {}, _ROAD | {"silt_loading": ""})
MATERIAL_HANDLING = layout(
    "material_handling",
    text={"material": ""},
    numeric={
        "throughput": "annual throughput",
        "drops": "transfers, transfer points",
        "wind_speed": "wind, mean wind speed",
        **pace_columns("throughput"),
        **_MOISTURE,
        **_CONTROL,
    },
)
STORAGE_PILES = layout(
    "storage_piles",
    text={"material": ""},
    numeric={"area": "acres", "windy_time": "", "days": "", **_SILT, **_WET_DAYS, **_CONTROL},
)


class _Surface(NamedTuple):
    """One of the two equations for unpaved roads."""

    factor: Callable[..., Quantity]
    constants: tuple[str, ...]
    equation: str


_UNPAVED = {
    "industrial": _Surface(
        open_dust.unpaved_road_factor,
        ("k", "a", "b"),
        "k × (silt in percent / 12)^a × (vehicle_weight in ton / 3)^b",
    ),
    "public": _Surface(
        open_dust.public_road_factor,
        ("k", "c", "d", "exhaust"),
        "(k × silt in percent / 12 × (speed in mph / 30)^d / (moisture in percent / 0.5)^c "
        "− exhaust)",
    ),
}


def estimate_unpaved(sheet: Worksheet) -> list[Estimate]:
    road, silt = sheet.key("road_type") or "industrial", content(sheet, "silt")
    if road not in _UNPAVED:
        raise bad_input(f"'road_type' cannot be '{road}'.", "Write industrial or public.")
    factor, constants, equation = _UNPAVED[road]
    if road == "public":
        inputs = [silt, sheet.required("speed"), content(sheet, "moisture")]
    else:
        inputs = [silt, sheet.required("vehicle_weight")]
    for column in filter(sheet.has, () if sheet.has("road_type") else ("speed", "moisture")):
        sheet.assume(
            column,
            f"The road is taken to be industrial, so '{column}' is not used.",
            f"Say industrial or public. {sheet.filling('road_type', 'industrial')}",
        )
    (distance, pace), wet = travel(sheet), site_weather.wet_days(sheet)
    equation = f"distance × {equation} × (365 − wet_days) / 365"
    estimates = []
    for pollutant in POLLUTANTS:
        cited = [constant(sheet, f"{road} road {name}", pollutant, name) for name in constants]
        dry = activity_emissions(distance, factor(*inputs, pollutant, catalog=sheet.catalog), "km")
        terms = (distance, *inputs, *cited, wet)
        estimates.append(
            _controlled(sheet, pollutant, dry, equation, terms, pace, dry_fraction(wet))
        )
    check_ranges(sheet, f"{road} road", inputs)
    return estimates


def estimate_paved(sheet: Worksheet) -> list[Estimate]:
    loading, weight = sheet.required("silt_loading"), sheet.required("vehicle_weight")
    (distance, pace), wet = travel(sheet), site_weather.wet_days(sheet)
    us_form = is_us_length(distance)
    equation = (
        "distance × k × (silt_loading in g/m2)^0.91 × (vehicle_weight in ton)^1.02 "
        "× (1 − wet_days / (4 × 365))"
    )
    estimates, unwetted = [], open_dust.paved_dry_fraction(wet)
    for pollutant in POLLUTANTS:
        factor = open_dust.paved_road_factor(
            loading, weight, pollutant, catalog=sheet.catalog, us_form=us_form
        )
        k = constant(sheet, open_dust.paved_entry(us_form), pollutant)
        dry, terms = activity_emissions(distance, factor, "km"), (distance, loading, weight, k, wet)
        estimates.append(_controlled(sheet, pollutant, dry, equation, terms, pace, unwetted))
    check_ranges(sheet, "paved road", (loading, weight))
    return estimates


def estimate_handling(sheet: Worksheet) -> list[Estimate]:
    throughput, drops = sheet.required("throughput"), sheet.optional("drops") or Term("drops", 1)
    wind, moisture = site_weather.wind_speed(sheet), content(sheet, "moisture")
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
    estimates, pace = [], stated_pace(sheet, throughput)
    for pollutant in POLLUTANTS:
        factor = open_dust.handling_factor(
            wind, moisture, pollutant, catalog=sheet.catalog, us_form=us_form
        )
        mass = activity_emissions(dropped, factor, "kg")
        terms = (throughput, drops, wind, moisture, constant(sheet, "handling k", pollutant))
        estimates.append(_controlled(sheet, pollutant, mass, equation, terms, pace))
    check_ranges(sheet, "handling", (wind, moisture))
    return estimates


def estimate_piles(sheet: Worksheet) -> list[Estimate]:
    area, silt = sheet.required("area"), content(sheet, "silt")
    wet = site_weather.wet_days(sheet, needed=True)
    is_typed = site_weather.is_typed(sheet, "windy_time")
    windy = content(sheet, "windy_time") if is_typed else site_weather.windy_time(sheet)
    days = sheet.optional("days", "day") or Term("days", 365, "day")
    exposure = quantity(magnitude(area, "acre", "area") * sheet.hours(days), "acre-hr")
    pace = Pace(even_part("hr", days), even_part("day", days))
    equation = (
        "area × days × k × 1.7 lb/acre-day × (silt in percent / 1.5) × ((365 − wet_days) / 235) "
        "× (windy_time in percent / 15)"
    )
    estimates = []
    for pollutant in POLLUTANTS:
        factor = open_dust.storage_pile_factor(silt, 0.0, windy, pollutant, catalog=sheet.catalog)
        dry = activity_emissions(exposure, factor, "acre-hr")
        terms = (area, days, silt, wet, windy, constant(sheet, "storage pile k", pollutant))
        estimates.append(
            _controlled(sheet, pollutant, dry, equation, terms, pace, dry_fraction(wet))
        )
    return estimates


def _controlled(
    sheet: Worksheet,
    pollutant: str,
    dry: Quantity,
    equation: str,
    terms: Sequence[Term],
    pace: Pace,
    after_rain: float | None = None,
) -> Estimate:
    """`dry` is the mass with no control and no rain, and `after_rain` the part that rain leaves."""
    control = control_of(sheet, pollutant)
    grams = float(dry.magnitude) * (1 - fraction(control, "control"))
    mass = quantity(grams if after_rain is None else grams * after_rain, "g")
    estimate = sheet.estimate(pollutant, mass, f"{equation} × (1 − control)", *terms, control)
    return pace.apply(estimate, None if after_rain is None else grams)


WIND_EROSION = layout(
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


def estimate_erosion(sheet: Worksheet) -> list[Estimate]:
    area, disturbances = sheet.required("area"), sheet.required("disturbances")
    count, threshold = divisor(disturbances, "", "disturbances"), _threshold(sheet)
    if not sheet.has("shape"):
        sheet.assume(
            "shape",
            "The surface is taken to be flat. A tall pile erodes in lighter wind.",
            f"Write flat, cone or oval. {sheet.filling('shape', 'flat')}",
        )
    shape = sheet.key("shape") or "flat"
    gusts, source = _fastest_miles(sheet, count)
    potentials = open_dust.erosion_potentials(gusts, threshold, shape)
    how = f"{shape}, with {working(threshold)} and {source}"
    mean = Term(
        "potential", float(potentials.mean()), "g/m2", f"the mean for a surface that is {how}"
    )
    if not mean.value:
        cause = f"Nothing erodes: the highest fastest mile, {gusts.max():.3g} m/s, is too weak."
        sheet.note(None, cause)
    estimates = []
    for pollutant in POLLUTANTS:
        k, control = constant(sheet, "erosion k", pollutant), control_of(sheet, pollutant)
        square_metres = magnitude(area, "m2", "area") * k.value * (1 - fraction(control, "control"))
        estimate = sheet.estimate(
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


def _threshold(sheet: Worksheet) -> Term:
    if sheet.has("threshold") or not sheet.has("material"):
        return sheet.required("threshold")
    entry = sheet.catalog.get("erodible surface", sheet.word("material"), "threshold")
    return sheet.cite(entry, "threshold")


def _fastest_miles(sheet: Worksheet, disturbances: float) -> tuple[Floats, str]:
    """Each period's highest, in m/s, and where they came from."""
    if site_weather.is_typed(sheet, "fastest_mile"):
        gust = sheet.required("fastest_mile")
        if sheet.key("gust_factor") not in ("", TYPICAL):
            sheet.assume(
                "gust_factor",
                "'gust_factor' is not used, as 'fastest_mile' is a gust already.",
                "Clear it. If that speed is an hour's mean, multiply it by the factor.",
            )
        return np.array([magnitude(gust, "m/s", "fastest_mile")]), working(gust)
    winds = site_weather.highest_winds(sheet, disturbances)
    ratio = sheet.or_default("gust_factor", "fastest mile")
    if magnitude(ratio, "", "gust_factor") < 1:
        raise bad_input("'gust_factor' is below 1.", "Give the fastest mile over the hour's mean.")
    offset = 0.0
    if ratio.source:  # The catalog's relation has a constant too.
        cited = sheet.catalog.get("default", "fastest mile", "gust offset").term()
        offset = magnitude(cited, "m/s", "gust offset")
    source = f"fastest miles of {offset:g} m/s + {ratio.value:g} × {winds.source}; {ratio.source}"
    return ratio.value * winds.speeds + offset, source.rstrip("; ")
