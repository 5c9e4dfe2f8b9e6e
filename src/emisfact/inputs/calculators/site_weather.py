"""The weather of a dust row: its own cells, or else the figures of the surface file."""

from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.common.messages import bad_input
from emisfact.common.units import HOURS_PER_YEAR, convert
from emisfact.core.amounts import Term
from emisfact.core.time.weather import Weather
from emisfact.core.time.weather_rules import is_wet
from emisfact.inputs.calculators.calculator_row import CalculatorRow, missing

_FROM_FILE = "weather"  # in a cell, it asks for the surface file's value
_WINDY_MPH = 12
_LEAST_COVER = 0.9  # of a year's hours, for a file to stand for a year


class PeakWinds(NamedTuple):
    """The highest mean wind at 10 m, in m/s, in each period between disturbances."""

    speeds: Floats
    source: str


def is_typed(row: CalculatorRow, column: str) -> bool:
    """Return True if the cell has a value of its own, so that the surface file is not used."""
    return row.key(column) not in ("", _FROM_FILE)


def wet_days(row: CalculatorRow, needed: bool = False) -> Term:
    """Return the days a year with rain. With no cell and no weather they are 0, unless `needed`."""
    if is_typed(row, "wet_days"):
        days = row.required("wet_days")
        return Term(days.name, days.value) if days.unit in ("d", "day", "days") else days
    if not needed and row.site_data.weather is None and not row.has("wet_days"):
        return Term("wet_days", 0.0)
    weather = _weather(row, "wet_days")
    if not np.nan_to_num(weather.precipitation).any():
        cause = f"{weather.name} records no precipitation"
        if row.has("wet_days"):
            raise bad_input(
                f"'wet_days' cannot be counted, as {cause}.",
                "Give their number.",
                code="no-precipitation-data",
                about="wet_days",
            )
        remedy = "Give 'wet_days', or accept that."
        row.assume_value(
            "wet_days", 0, f"{cause}, so no day is wet.", remedy, code="no-precipitation-data"
        )
        return Term("wet_days", 0.0, source=cause)
    _check_cover(row, "wet_days", weather, ~np.isnan(weather.precipitation))
    _, first_hours = np.unique(weather.times.astype("M8[D]"), return_index=True)
    wet = is_wet(weather, "day")[first_hours]
    source = f"{wet.sum():,} of the {len(wet):,} days of {weather.name} have 0.01 inch or more"
    return Term("wet_days", 365 * float(wet.mean()), source=source)


def wind_speed(row: CalculatorRow) -> Term:
    """Return the mean wind speed: the row's, or else the surface file's at 10 m."""
    if is_typed(row, "wind_speed"):
        return row.required("wind_speed")
    weather, has_wind = _wind(row, "wind_speed")
    source = f"the mean at 10 m of {has_wind.sum():,} hours of {weather.name}"
    return Term("wind_speed", float(weather.speed_at_10m[has_wind].mean()), "m/s", source)


def windy_time(row: CalculatorRow) -> Term:
    """Return the percentage of the surface file's hours with wind above 12 mph at 10 m."""
    weather, has_wind = _wind(row, "windy_time")
    is_windy = weather.speed_at_10m[has_wind] > convert(_WINDY_MPH, "mph", "m/s")
    source = (
        f"{is_windy.sum():,} of {len(is_windy):,} hours of {weather.name} "
        f"are above {_WINDY_MPH} mph at 10 m"
    )
    return Term("windy_time", 100 * float(is_windy.mean()), "%", source)


def highest_winds(row: CalculatorRow, disturbances: float) -> PeakWinds:
    """Return the highest wind in each of the equal periods between `disturbances` a year.

    A wet hour erodes nothing, so it counts as calm.
    """
    weather, has_wind = _wind(row, "fastest_mile")
    hours = (weather.times - weather.times[0]) / np.timedelta64(1, "h")
    span = hours[-1] + 1
    count = int(np.clip(round(span * disturbances / HOURS_PER_YEAR), 1, span))
    period = (hours * count // span).astype(np.intp)
    is_dry = ~is_wet(weather, "hour")
    highest = np.full(count, np.nan)
    np.fmax.at(highest, period[has_wind], (weather.speed_at_10m * is_dry)[has_wind])
    speeds = highest[~np.isnan(highest)]
    return PeakWinds(
        speeds, f"the windiest dry hour in each of {len(speeds):,} periods of {weather.name}"
    )


def _weather(row: CalculatorRow, column: str) -> Weather:
    if row.site_data.weather is None:
        raise missing(column, "Give it, or name a surface_file in project.toml to take it from.")
    return row.site_data.weather


def _wind(row: CalculatorRow, column: str) -> tuple[Weather, Mask]:
    """Return the weather, and its hours that have a wind speed, calms included."""
    weather = _weather(row, column)
    has_wind = ~np.isnan(weather.speed_at_10m)
    if not has_wind.any():
        raise missing(column, f"Give it, as {weather.name} has no wind speed.")
    _check_cover(row, column, weather, has_wind)
    return weather, has_wind


def _check_cover(row: CalculatorRow, column: str, weather: Weather, is_known: Mask) -> None:
    """Record an assumption if the surface file has the value for too few hours of a year."""
    hours = max(len(is_known), HOURS_PER_YEAR)
    if is_known.sum() < _LEAST_COVER * hours and not row.has(column):
        row.assume_value(
            column,
            _FROM_FILE,
            f"'{column}' comes from {weather.name}, which has it for only "
            f"{is_known.sum():,} hours of {hours:,}.",
            "Give it, or accept that.",
            code="weather-incomplete",
        )
