"""How SMOKE's program Temporal spreads an annual value over the hours, with its faults."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times, ratio
from emisfact.core.time.calendar import Clock
from emisfact.inputs.formats.smoke_profiles import MONTH_DAYS

# The index of 29 February among the days of a leap year.
LEAP_DAY = 31 + 28
# A share below this counts as 0. Files give 29 February such a weight, as a true 0 is replaced.
_NOTHING = 1e-20


@dataclass(frozen=True, eq=False)
class TemporalYear:
    """The days of one year as Temporal sees them.

    `month`, `day` and `weekday` have a value for each of `dates`, and count from 0.
    """

    number: int
    dates: Times
    month: Ints
    day: Ints
    weekday: Ints

    @classmethod
    def of(cls, number: int, holidays: Mapping[dt.date, int] | None = None) -> Self:
        """Return the year `number`. `holidays` gives the weekday that a date counts as."""
        dates = np.arange(f"{number}", f"{number + 1}", dtype="M8[D]")
        clock = Clock.at(dates.astype("M8[h]"))
        days = zip(dates.tolist(), clock.dow.tolist(), strict=True)
        weekday = np.array([(holidays or {}).get(date, usual) for date, usual in days])
        day = (dates - dates.astype("M8[M]")).astype(np.intp)
        return cls(number, dates, clock.month, day, weekday)

    @property
    def is_leap(self) -> bool:
        return len(self.dates) > sum(MONTH_DAYS)

    @property
    def hours(self) -> Times:
        return np.arange(f"{self.number}", f"{self.number + 1}", dtype="M8[h]")


def weekly_day_shares(year: TemporalYear, monthly: Floats, weekly: Floats) -> Floats:
    """Return each day's share of the annual value, from 12 monthly and 7 weekly weights.

    The shares need not add up to 1, since Temporal never counts a month's weekdays.
    """
    by_month = ratio(monthly, monthly @ MONTH_DAYS)
    return by_month[year.month] * 7 * ratio(weekly, weekly.sum())[year.weekday]


def daily_day_shares(year: TemporalYear, monthly: Floats, daily: Floats) -> Floats:
    """Return each day's share of the annual value, from `daily` weights on (month, day).

    Temporal does not normalise the weight of 29 February, and gives it the share of the 28th if it
    is 0.
    """
    shares = np.zeros((12, 31))
    for month, days in enumerate(MONTH_DAYS):
        shares[month, :days] = ratio(daily[month, :days], daily[month, :days].sum())
    shares[1, 28] = daily[1, 28] or shares[1, 27]
    shares[shares < _NOTHING] = 0
    return ratio(monthly, monthly.sum())[year.month] * shares[year.month, year.day]


def hour_shares(year: TemporalYear, hourly: Floats) -> Floats:
    """Return each hour's share of its day on (day, hour), from weights on (weekday, hour)."""
    return ratio(hourly, hourly.sum(axis=1, keepdims=True))[year.weekday]
