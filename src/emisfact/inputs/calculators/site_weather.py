"""The weather of a dust row: its own cells, or else the figures of the surface file."""

from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.common.messages import bad_input
from emisfact.common.units import HOURS_PER_YEAR, convert
from emisfact.core.amounts import Term
from emisfact.core.time.weather import Weather
from emisfact.inputs.calculators.worksheet import Worksheet, missing

FROM_FILE = "weather"
_WET_MM = 0.254 - 1e-9
_WINDY_MPH = 12
_LEAST_COVER = 0.9  # of a year's hours, for a file to stand for a year


class Gusts(NamedTuple):
    """The highest mean wind at 10 m, in m/s, in each period between disturbances."""

    speeds: Floats
    source: str


def is_typed(sheet: Worksheet, column: str) -> bool:
    return sheet.key(column) not in ("", FROM_FILE)


def wet_days(sheet: Worksheet, needed: bool = False) -> Term:
    if is_typed(sheet, "wet_days"):
        days = sheet.required("wet_days")
        return Term(days.name, days.value) if days.unit in ("d", "day", "days") else days
    if not needed and sheet.surroundings.weather is None and not sheet.has("wet_days"):
        return Term("wet_days", 0.0)
    weather = _weather(sheet, "wet_days")
    rain = np.nan_to_num(weather.precipitation)
    if not rain.any():
        cause = f"{weather.name} records no precipitation"
        if sheet.has("wet_days"):
            raise bad_input(f"'wet_days' cannot be counted, as {cause}.", "Give their number.")
        remedy = f"Give 'wet_days', or accept that. {sheet.filling('wet_days', 0)}"
        sheet.assume("wet_days", f"{cause}, so no day is wet.", remedy)
        return Term("wet_days", 0.0, source=cause)
    _check_cover(sheet, "wet_days", weather, ~np.isnan(weather.precipitation))
    _, day = np.unique(weather.times.astype("M8[D]"), return_inverse=True)
    is_wet = np.bincount(day, rain) >= _WET_MM
    source = f"{is_wet.sum():,} of the {len(is_wet):,} days of {weather.name} have 0.254 mm or more"
    return Term("wet_days", 365 * float(is_wet.mean()), source=source)


def wind_speed(sheet: Worksheet) -> Term:
    if is_typed(sheet, "wind_speed"):
        return sheet.required("wind_speed")
    weather, has_wind = _wind(sheet, "wind_speed")
    source = f"the mean at 10 m of {has_wind.sum():,} hours of {weather.name}"
    return Term("wind_speed", float(weather.speed_at_10m[has_wind].mean()), "m/s", source)


def windy_time(sheet: Worksheet) -> Term:
    weather, has_wind = _wind(sheet, "windy_time")
    is_windy = weather.speed_at_10m[has_wind] > convert(_WINDY_MPH, "mph", "m/s")
    source = (
        f"{is_windy.sum():,} of {len(is_windy):,} hours of {weather.name} "
        f"are above {_WINDY_MPH} mph at 10 m"
    )
    return Term("windy_time", 100 * float(is_windy.mean()), "%", source)


def highest_winds(sheet: Worksheet, disturbances: float) -> Gusts:
    """The record is cut into equal periods. A wet hour erodes nothing."""
    weather, has_wind = _wind(sheet, "fastest_mile")
    hours = (weather.times - weather.times[0]) / np.timedelta64(1, "h")
    span = hours[-1] + 1
    count = int(np.clip(round(span * disturbances / HOURS_PER_YEAR), 1, span))
    period = (hours * count // span).astype(np.intp)
    is_dry = ~(np.nan_to_num(weather.precipitation) >= _WET_MM)
    highest = np.full(count, np.nan)
    np.fmax.at(highest, period[has_wind], (weather.speed_at_10m * is_dry)[has_wind])
    speeds = highest[~np.isnan(highest)]
    return Gusts(
        speeds, f"the windiest dry hour in each of {len(speeds):,} periods of {weather.name}"
    )


def _weather(sheet: Worksheet, column: str) -> Weather:
    if sheet.surroundings.weather is None:
        raise missing(column, "Give it, or name a surface_file in project.toml to take it from.")
    return sheet.surroundings.weather


def _wind(sheet: Worksheet, column: str) -> tuple[Weather, Mask]:
    """The weather, and its hours that have a wind speed; a calm is one."""
    weather = _weather(sheet, column)
    has_wind = ~np.isnan(weather.speed_at_10m)
    if not has_wind.any():
        raise missing(column, f"Give it, as {weather.name} has no wind speed.")
    _check_cover(sheet, column, weather, has_wind)
    return weather, has_wind


def _check_cover(sheet: Worksheet, column: str, weather: Weather, is_known: Mask) -> None:
    hours = max(len(is_known), HOURS_PER_YEAR)
    if is_known.sum() < _LEAST_COVER * hours and not sheet.has(column):
        sheet.assume(
            column,
            f"'{column}' comes from {weather.name}, which has it for only "
            f"{is_known.sum():,} hours of {hours:,}.",
            f"Give it, or accept that. {sheet.filling(column, FROM_FILE)}",
        )
