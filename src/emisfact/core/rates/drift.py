"""How far factors for the average year are from the mass of a real one."""

from functools import cache
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.units import HOURS_PER_YEAR
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import CUBE_SHAPE

# Between them, these start on every day of the week.
_COMMON_YEARS = (2017, 2018, 2019, 2014, 2015, 2021, 2022)
_LEAP_YEARS = (2012, 2024, 2008, 2020, 2004, 2016, 2000)


class Drift(NamedTuple):
    """The least and the most relative error in a group's mass, over all kinds of year."""

    group: str
    least: float
    most: float


def worst_drift(emissions: Emissions) -> Drift:
    """Return the group whose mass in a real year can be furthest from that of the average one."""
    by_day = cache(lambda pattern: _day_totals(emissions.values(pattern))[0])
    drifts = []
    for group, mean_rates in zip(emissions.groups, emissions.mean_rate, strict=True):
        least, most, emitted = 0.0, 0.0, mean_rates > 0
        if emitted.any():
            rates = emissions.rates_in[group]
            parts = np.array([rate.base_rate for rate in rates])[:, emitted] / mean_rates[emitted]
            days = np.array([by_day(rate.pattern) for rate in rates])
            least, most = _error_range(np.tensordot(parts, days, axes=(0, 0)))
        drifts.append(Drift(group, min(least, 0.0), max(most, 0.0)))
    return max(drifts, key=lambda drift: max(-drift.least, drift.most))


def drift_range(factors: Floats) -> tuple[float, float]:
    """Return the least and the most relative error in a year's mass, of rows whose mean is 1."""
    return _error_range(_day_totals(factors))


def _day_totals(factors: Floats) -> Floats:
    """Return the sum of each day's factors, on (row, month, dow)."""
    totals: Floats = np.reshape(factors, (-1, *CUBE_SHAPE)).sum(axis=2)
    return totals


def _error_range(day_totals: Floats) -> tuple[float, float]:
    days = np.array([_day_counts(year) for year in (*_COMMON_YEARS, *_LEAP_YEARS)])
    error = np.einsum("rmd,ymd->ry", day_totals, days) / HOURS_PER_YEAR - 1
    return float(error.min()), float(error.max())


@cache
def _day_counts(year: int) -> Floats:
    """Return how many Mondays, Tuesdays and so on each month has, on (month, dow)."""
    starts = np.arange(f"{year}-01", f"{year + 1}-02", dtype="M8[M]").astype("M8[D]")
    each_weekday = np.eye(7, dtype=int).tolist()
    return np.transpose([np.busday_count(starts[:-1], starts[1:], day) for day in each_weekday])
