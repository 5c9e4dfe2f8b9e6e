"""The tables for dust from roads, material handling and storage piles."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from emisfact.core.amounts import Estimate, Term
from emisfact.core.errors import bad_input
from emisfact.inputs.tables.calculators import site_weather
from emisfact.inputs.tables.calculators.controls import control_of
from emisfact.inputs.tables.calculators.dust_inputs import (
    POLLUTANTS,
    check_ranges,
    constant,
    content,
    is_us_length,
    travel,
)
from emisfact.inputs.tables.calculators.pace import Pace, even_part, pace_columns, stated_pace
from emisfact.inputs.tables.calculators.worksheet import Worksheet, layout
from emisfact.inventory import open_dust
from emisfact.inventory.fugitive import activity_emissions, dry_fraction
from emisfact.inventory.quantities import Quantity, fraction, magnitude, quantity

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
