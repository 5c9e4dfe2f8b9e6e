"""A slow reference: it walks the clock a quarter of an hour at a time."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

TON = 907_184.74
QUARTER = dt.timedelta(minutes=15)


@dataclass(frozen=True)
class Work:
    """Months from 1, days from Monday as 0, and clock hours, which may run past 24."""

    months: tuple = tuple(range(1, 13))
    days: tuple = tuple(range(7))
    hours: tuple = ((0, 24),)
    weight: float | None = None
    dates: tuple | None = None

    def is_on(self, clock, holidays):
        if clock.month not in self.months:
            return False
        if self.dates and not self.dates[0] <= clock.date() <= self.dates[1]:
            return False
        for days_back in (0, 1):
            began = clock.date() - dt.timedelta(days_back)
            weekday = 6 if began in holidays else began.weekday()
            hour = clock.hour + clock.minute / 60 + 24 * days_back
            if weekday in self.days and any(start <= hour < end for start, end in self.hours):
                return True
        return False


def hours_of(year):
    first = dt.datetime(year, 1, 1)
    return [
        first + dt.timedelta(hours=n) for n in range((first.replace(year + 1) - first).days * 24)
    ]


def activity(works, year, zone=None, holidays=()):
    """`zone` is (name, hours of its standard offset from UTC)."""
    values = []
    for start in hours_of(year):
        if zone:
            standard = dt.timezone(dt.timedelta(hours=zone[1]))
            start = (
                start.replace(tzinfo=standard).astimezone(ZoneInfo(zone[0])).replace(tzinfo=None)
            )
        total = 0.0
        for quarter in range(4):
            on = [work for work in works if work.is_on(start + quarter * QUARTER, holidays)]
            total += any(work.weight is None for work in on) + sum(work.weight or 0 for work in on)
        values.append(total / 4)
    return np.array(values)


def rates(tons, works, year, **calendar):
    """g/s in each hour."""
    weights = activity(works, year, **calendar)
    return tons * TON * weights / weights.sum() / 3600
