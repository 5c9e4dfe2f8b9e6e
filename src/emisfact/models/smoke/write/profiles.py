"""The temporal profiles that make SMOKE emit a year's hours exactly, where there are any."""

from dataclasses import dataclass

import numpy as np

from emisfact.common.arrays import Floats, ratio
from emisfact.inputs.formats.smoke_profiles import DAY_NAMES, DAY_TYPES, MONTH_DAYS
from emisfact.models.smoke.temporal import LEAP_DAY, TemporalYear

Weights = tuple[float, ...]

_EXACT = 1e-9
# A weight of 0 on 29 February would become that of the 28th.
_NEXT_TO_NOTHING = 1e-30


@dataclass(frozen=True)
class ProfileSet:
    """The weights that time one source.

    It has either `weekly` weights or the `daily` ones of each month. `hourly` pairs each day type,
    such as WEEKEND, with its 24 weights.
    """

    monthly: Weights
    weekly: Weights
    daily: tuple[Weights, ...]
    hourly: tuple[tuple[str, Weights], ...]


FLAT = ProfileSet((1.0,) * 12, (1.0,) * 7, (), (("ALLDAY", (1.0,) * 24),))


def fit_profiles(hours: Floats, year: TemporalYear) -> ProfileSet | None:
    """Return profiles that give both these `hours`, on (day, hour), and their sum; or None.

    The sum is written as the annual value. Weekly profiles are tried first, but seldom keep the
    mass, as SMOKE never counts a month's weekdays. Day-of-month profiles do keep it, unless there
    are emissions on 29 February, which SMOKE adds on top.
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
    """Return weights with the largest as 1, rounded as written so that like ones are equal."""
    return tuple(float(f"{value:.9g}") for value in ratio(values, values.max()).tolist())


def _day_types(shapes: Floats) -> tuple[tuple[str, Weights], ...]:
    """Return the fewest day types that give each weekday its hours. An idle day may have any."""
    worked = {day: _rounded(shape) for day, shape in enumerate(shapes) if shape.any()}
    for names in (("ALLDAY",), ("WEEKDAY", "WEEKEND"), DAY_NAMES):
        found = {name: {worked[d] for d in DAY_TYPES[name] if d in worked} for name in names}
        if all(len(kinds) <= 1 for kinds in found.values()):
            break
    return tuple((name, kinds.pop() if kinds else (1.0,) * 24) for name, kinds in found.items())
