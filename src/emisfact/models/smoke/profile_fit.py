"""The profiles that make SMOKE emit a year's hours exactly, where there are any."""

from dataclasses import dataclass

import numpy as np

from emisfact.core.arrays import Floats, ratio
from emisfact.inputs.formats.smoke_profiles import DAY_NAMES, DAY_TYPES, MONTH_DAYS
from emisfact.models.smoke.temporal import LEAP_DAY, Year

Weights = tuple[float, ...]

_EXACT = 1e-9
# A weight of 0 on 29 February would become that of the 28th.
_NEXT_TO_NOTHING = 1e-30


@dataclass(frozen=True)
class ProfileSet:
    """It has `weekly` weights or the `daily` ones of each month. `hourly` is by day type."""

    monthly: Weights
    weekly: Weights
    daily: tuple[Weights, ...]
    hourly: tuple[tuple[str, Weights], ...]


FLAT = ProfileSet((1.0,) * 12, (1.0,) * 7, (), (("ALLDAY", (1.0,) * 24),))


def fit_profiles(hours: Floats, year: Year) -> ProfileSet | None:
    """`hours` is on (day, hour). The year's sum is to be the `ann_value`, so both must be right.

    Weekly profiles never count a month's weekdays, and so seldom keep the mass. Day-of-month
    profiles do, but add 29 February on top of it.
    """
    tolerance, days = _EXACT * hours.max(), hours.sum(axis=1)
    shapes = np.array([_shares(hours[year.weekday == day].sum(axis=0)) for day in range(7)])
    if abs(days[:, np.newaxis] * shapes[year.weekday] - hours).max() > tolerance:
        return None
    hourly = _day_types(shapes)

    cells = year.month * 7 + year.weekday
    means = (np.bincount(cells, days) / np.bincount(cells)).reshape(12, 7)
    by_month, by_weekday = means.sum(axis=1), _shares(means.sum(axis=0))
    by_weeks = by_month[year.month] / (by_month @ MONTH_DAYS) * 7 * by_weekday[year.weekday]
    if abs(by_weeks * days.sum() - days).max() <= tolerance:
        return ProfileSet(_rounded(by_month), _rounded(by_weekday), (), hourly)

    if year.is_leap and days[LEAP_DAY]:
        return None
    daily = [_rounded(days[year.month == month]) for month in range(12)]
    if year.is_leap and daily[1][-2]:
        daily[1] = (*daily[1][:-1], _NEXT_TO_NOTHING)
    masses = np.bincount(year.month, days).astype(float)
    return ProfileSet(_rounded(masses), (), tuple(daily), hourly)


def _shares(values: Floats) -> Floats:
    return ratio(values, values.sum())


def _rounded(values: Floats) -> Weights:
    """With the largest as 1, and to as many digits as are written, so that like ones are equal."""
    return tuple(float(f"{value:.9g}") for value in ratio(values, values.max()).tolist())


def _day_types(shapes: Floats) -> tuple[tuple[str, Weights], ...]:
    """The fewest entries that give each day its shape. An idle day may have any."""
    worked = {day: _rounded(shape) for day, shape in enumerate(shapes) if shape.any()}
    for names in (("ALLDAY",), ("WEEKDAY", "WEEKEND"), DAY_NAMES):
        found = {name: {worked[d] for d in DAY_TYPES[name] if d in worked} for name in names}
        if all(len(kinds) <= 1 for kinds in found.values()):
            break
    return tuple((name, kinds.pop() if kinds else (1.0,) * 24) for name, kinds in found.items())
