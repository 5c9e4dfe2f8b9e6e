"""When the sun is up, by the US Naval Observatory's "Approximate Solar Coordinates"."""

from functools import lru_cache

import numpy as np

from emisfact.common.arrays import Floats, Mask, Times
from emisfact.common.messages import InputError, bad_input
from emisfact.core.time.calendar import Calendar

_J2000 = np.datetime64("2000-01-01T12", "h")
# At sunrise the sun's centre is this far below the horizon: its radius, and refraction.
_HORIZON_DEGREES = -50 / 60
_DEGREES_PER_HOUR = 15
_COMMON_YEAR = np.arange("2025", "2026", dtype="M8[h]")


def no_position() -> InputError:
    return bad_input(
        "Daylight and night depend on where the site is, "
        "and its coordinates lie outside the zone of the project's crs.",
        "Give the sources their real coordinates, or write clock times.",
        code="no-site-position",
    )


def nominal_offset(longitude: float) -> int:
    """Return the offset from UTC of the standard meridian that is nearest."""
    return round(longitude / _DEGREES_PER_HOUR)


@lru_cache(maxsize=4)
def sunlit_minutes(calendar: Calendar) -> Mask:
    """Return whether the sun is up, on (step, minute). The average year has each month's mean."""
    if calendar.position is None:
        raise no_position()
    offset = calendar.utc_offset
    if offset is None:
        offset = nominal_offset(calendar.position[0])
    if calendar.time is not None:
        return _is_up(calendar.time, offset, *calendar.position)
    by_day = _is_up(_COMMON_YEAR, offset, *calendar.position).reshape(365, 24, 60)
    month = _COMMON_YEAR[::24].astype("M8[M]").astype(np.intp) % 12
    how_often = np.array([by_day[month == number].mean(axis=0) for number in range(12)])
    rank = np.argsort(np.argsort(-how_often, kind="stable"))
    is_lit = rank < how_often.sum(axis=2, keepdims=True).round()
    return is_lit[calendar.standard.month, calendar.standard.hour]


def _is_up(hours: Times, utc_offset: float, longitude: float, latitude: float) -> Mask:
    """Return whether it is up in the middle of each minute of the hours that start then."""
    since_epoch = (hours - _J2000).astype(float) - utc_offset
    declination, equation_of_time = _solar_coordinates((since_epoch + 0.5) / 24)
    site, horizon = np.radians([latitude, _HORIZON_DEGREES])
    cosine = (np.sin(horizon) - np.sin(site) * np.sin(declination)) / (
        np.cos(site) * np.cos(declination)
    )
    half_day = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    at_start = since_epoch * _DEGREES_PER_HOUR + longitude + equation_of_time
    hour_angle = at_start[:, np.newaxis] + (np.arange(60) + 0.5) / 60 * _DEGREES_PER_HOUR
    return abs((hour_angle + 180) % 360 - 180) < half_day[:, np.newaxis]


def _solar_coordinates(days: Floats) -> tuple[Floats, Floats]:
    """Return the declination in radians and the equation of time in degrees, `days` after J2000."""
    anomaly = np.radians(357.529 + 0.98560028 * days)
    mean_longitude = 280.459 + 0.98564736 * days
    longitude = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 0.00000036 * days)
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    declination = np.arcsin(np.sin(obliquity) * np.sin(longitude))
    return declination, mean_longitude - np.degrees(right_ascension)
