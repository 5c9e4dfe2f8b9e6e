"""The arithmetic of SMOKE's program Temporal, with its faults."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times, ratio
from emisfact.core.time.calendar import Clock
from emisfact.inputs.formats.smoke_profiles import MONTH_DAYS

LEAP_DAY = 31 + 28
# Less than this is a way of writing none.
_NOTHING = 1e-20


@dataclass(frozen=True, eq=False)
class Year:
    """`month`, `day` and `weekday` have a value for each of `dates`, and count from 0."""

    number: int
    dates: Times
    month: Ints
    day: Ints
    weekday: Ints

    @classmethod
    def of(cls, number: int, holidays: Mapping[dt.date, int] | None = None) -> Self:
        """`holidays` gives the weekday that a date counts as."""
        dates = np.arange(f"{number}", f"{number + 1}", dtype="M8[D]")
        clock = Clock.at(dates.astype("M8[h]"))
        own_days = zip(dates.tolist(), clock.dow.tolist(), strict=True)
        weekday = np.array([(holidays or {}).get(date, own) for date, own in own_days])
        day = (dates - dates.astype("M8[M]")).astype(np.intp)
        return cls(number, dates, clock.month, day, weekday)

    @property
    def is_leap(self) -> bool:
        return len(self.dates) > sum(MONTH_DAYS)

    @property
    def hours(self) -> Times:
        return np.arange(f"{self.number}", f"{self.number + 1}", dtype="M8[h]")


def weekly_day_shares(year: Year, monthly: Floats, weekly: Floats) -> Floats:
    """Each day's part of `ann_value`. The sum need not be 1: no month's weekdays are counted."""
    by_month = ratio(monthly, monthly @ MONTH_DAYS)
    return by_month[year.month] * 7 * ratio(weekly, weekly.sum())[year.weekday]


def daily_day_shares(year: Year, monthly: Floats, daily: Floats) -> Floats:
    """The same from weights on (month, day). That of 29 February is not normalised."""
    shares = np.zeros((12, 31))
    for month, days in enumerate(MONTH_DAYS):
        shares[month, :days] = ratio(daily[month, :days], daily[month, :days].sum())
    shares[1, 28] = daily[1, 28] or shares[1, 27]
    shares[shares < _NOTHING] = 0
    return ratio(monthly, monthly.sum())[year.month] * shares[year.month, year.day]


def hour_shares(year: Year, hourly: Floats) -> Floats:
    """Each hour's part of its day on (day, hour), from weights on (weekday, hour)."""
    return ratio(hourly, hourly.sum(axis=1, keepdims=True))[year.weekday]
