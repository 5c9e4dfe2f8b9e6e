"""The study's average year and real years, both as a sequence of weighted steps."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import (
    Floats,
    Ints,
    Mask,
    Times,
    as_slice_if_unbroken,
    positions_in,
    sums,
)
from emisfact.common.messages import bad_input
from emisfact.common.reuse import reused
from emisfact.core.time.weather import Weather

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SUNDAY = 6
CUBE_SHAPE = (12, 24, 7)
BLOCKS = 12 * 24 * 7
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
AVERAGE_YEAR = 0  # in place of a year's number
# Enough for the furthest clock, and for the whole of a working day that it reaches into.
_MARGIN = 4 * 24 * HOUR


@dataclass(frozen=True, eq=False)
class Clock:
    """What a clock and a calendar show at each step. Months and hours count from 0.

    Monday is 0, and `previous_dow` is the weekday of the day before.
    """

    year: Ints
    month: Ints
    hour: Ints
    dow: Ints
    previous_dow: Ints
    date: Times | None = None

    @classmethod
    def of_average_year(cls, hours_ahead: int = 0) -> Self:
        month, hour, dow = np.indices(CUBE_SHAPE).reshape(3, -1)
        days_ahead, hour = np.divmod(hour + hours_ahead, 24)
        dow = (dow + days_ahead) % 7
        return cls(np.full(BLOCKS, AVERAGE_YEAR), month, hour, dow, (dow - 1) % 7)

    @classmethod
    def at(cls, times: Times, holidays: Iterable[dt.date] = ()) -> Self:
        date = times.astype("M8[D]")
        days_off = np.array(sorted(holidays), "M8[D]")

        def dow(days: Times) -> Ints:
            # Day 0, 1 January 1970, was a Thursday.
            return np.where(np.isin(days, days_off), SUNDAY, (days.astype(np.intp) + 3) % 7)

        return cls(
            year=year_of(times),
            month=_month_of(times),
            hour=times.astype(np.intp) % 24,
            dow=dow(date),
            previous_dow=dow(date - DAY),
            date=date,
        )

    @cached_property
    def day_before(self) -> "Clock":
        """The month, weekday and date on which a night shift that is still running began."""
        if self.date is None:
            return replace(self, dow=self.previous_dow)
        date = self.date - DAY
        return replace(self, month=_month_of(date), dow=self.previous_dow, date=date)

    @cached_property
    def day_numbers(self) -> Ints:
        """A number of 0 or more that the steps of one day share."""
        if self.date is None:
            return self.month * 7 + self.dow
        return (self.date - np.datetime64("1899-01-01")).astype(np.intp)

    @cached_property
    def block(self) -> Ints:
        """Each step's place in the flattened month × hour × day-of-week cube."""
        return (self.month * 24 + self.hour) * 7 + self.dow


@dataclass(frozen=True, eq=False)
class Calendar:
    """Whole years, in steps: the 2,016 blocks of the average year, or real hours.

    `standard` is the models' clock. `local` is the one that schedules follow, with daylight
    saving and with holidays shown as Sundays. `in_period` marks the steps that are modeled, and
    `coverage` the part of each that is, if not all. `utc_offset` is that of the models' clock, in
    hours, where it is known. `position` is the site's longitude and latitude.
    """

    years: tuple[int, ...]
    time: Times | None
    hours: Floats
    in_period: Mask
    standard: Clock
    local: Clock
    timezone: str | None = None
    utc_offset: float | None = None
    holidays: tuple[dt.date, ...] = ()
    position: tuple[float, float] | None = None
    coverage: Floats | None = None
    weather: Weather | None = None

    @classmethod
    def average(cls, utc_offset: float | None = None) -> Self:
        """Return the study's year: 365/12 days a month, a seventh of them on each weekday."""
        clock = Clock.of_average_year()
        hours, in_period = np.full(BLOCKS, 365 / 12 / 7), np.ones(BLOCKS, bool)
        return cls((), None, hours, in_period, clock, clock, utc_offset=utc_offset)

    @classmethod
    def real(
        cls,
        years: Iterable[int],
        timezone: str | None = None,
        holidays: Iterable[dt.date] = (),
        period: Times | None = None,
        utc_offset: float | None = None,
    ) -> Self:
        """Return every hour of `years`. `period` has the starts of the modeled ones, if not all."""
        ordered, days_off = tuple(sorted(set(years))), tuple(holidays)
        check_years(ordered)
        time, standard = _whole_years(ordered)
        wall = time
        if timezone:
            utc_offset = standard_offset(timezone, ordered) if utc_offset is None else utc_offset
            wall = _wall_time(time, utc_offset, timezone)
        return cls(
            years=ordered,
            time=time,
            hours=np.ones(len(time)),
            in_period=np.ones(len(time), bool) if period is None else are_among(time, period),
            standard=standard,
            local=Clock.at(wall, days_off) if timezone or days_off else standard,
            timezone=timezone,
            utc_offset=utc_offset,
            holidays=days_off,
        )

    @classmethod
    def covering(cls, period: Times, coverage: Floats | None = None) -> Self:
        """Return the years of a period. `coverage` is the modeled part of each of its hours."""
        calendar = cls.real(years_of(period), period=period)
        if coverage is None:
            return calendar
        parts = np.zeros(len(calendar.hours))
        parts[calendar.in_period] = coverage
        return replace(calendar, coverage=parts)

    def on_clock(self, utc_offset: float | None) -> Self:
        """Return the same years for a model that keeps another clock, if both are known."""
        if utc_offset is None or self.utc_offset in (None, utc_offset):
            return self
        assert self.utc_offset is not None
        ahead = self.utc_offset - utc_offset
        if self.time is None:
            local = Clock.of_average_year(int(_whole_hours([ahead])[0]))
        elif self.timezone:
            local = Clock.at(_wall_time(self.time, utc_offset, self.timezone), self.holidays)
        else:
            local = Clock.at(self.time + _whole_hours([ahead]) * HOUR, self.holidays)
        weather = self.weather and replace(
            self.weather, times=self.weather.times - int(ahead) * HOUR
        )
        return replace(self, local=local, utc_offset=utc_offset, weather=weather)

    @cached_property
    def with_margins(self) -> Self:
        """The calendar with a few more days at each end, whose steps count for no hours."""
        if self.time is None:
            return self
        time = np.unique(np.concatenate([self.time - _MARGIN, self.time + _MARGIN]))
        wall = time
        if self.timezone:
            assert self.utc_offset is not None
            wall = _wall_time(time, self.utc_offset, self.timezone)
        return replace(
            self,
            time=time,
            hours=are_among(time, self.time).astype(float),
            in_period=are_among(time, self.time[self.in_period]),
            standard=Clock.at(time),
            local=Clock.at(wall, self.holidays),
        )

    def steps_at(self, other: "Calendar") -> Ints:
        """Return its own step for each step of another calendar on the same clock, or -1."""
        assert self.time is not None and other.time is not None
        return positions_in(self.time, other.time)

    @property
    def year_count(self) -> int:
        return len(self.years) or 1

    @property
    def year_labels(self) -> tuple[int, ...]:
        """`years`, or just `AVERAGE_YEAR`."""
        return self.years or (AVERAGE_YEAR,)

    def by_year(self, values: Floats, is_local: bool = False) -> dict[int, float]:
        """Return Σ values × hours in each year, by the models' clock or by the local one."""
        if is_local:
            totals = sums(self.local_year_index, values * self.in_local_years)
        else:
            totals = self.year_sums(values * self.hours)
        return dict(zip(self.year_labels, totals.tolist(), strict=True))

    def year_sums(self, values: Floats) -> Floats:
        """Return the sum of the steps' values in each year."""
        return np.add.reduceat(values, self._year_starts)

    @cached_property
    def _year_starts(self) -> Ints:
        return np.searchsorted(self.year_index, range(self.year_count))

    @cached_property
    def year_index(self) -> Ints:
        """For each step, the position of its year in `years`; in a margin, of the nearest."""
        return self._nearest_year(self.standard)

    @cached_property
    def local_year_index(self) -> Ints:
        """`year_index` by the local clock, on which a job's last evening is in its own year."""
        return self._nearest_year(self.local)

    def _nearest_year(self, clock: Clock) -> Ints:
        years = np.array(self.year_labels)
        return np.searchsorted(
            (years[:-1] + 1 + years[1:]) / 2, clock.year + (clock.month + 1) / 13
        )

    @cached_property
    def in_local_years(self) -> Mask:
        """Whether each step lies in one of `years` by the local clock."""
        return np.isin(self.local.year, self.year_labels)

    @cached_property
    def local_days(self) -> Ints:
        """On (2, step): the local day before and the day itself, numbered in order from 0."""
        days = [self.local.day_before.day_numbers, self.local.day_numbers]
        return np.unique(days, return_inverse=True)[1].reshape(2, -1)

    @cached_property
    def day_count(self) -> int:
        return int(self.local_days.max()) + 1

    @cached_property
    def clock_changes(self) -> Ints:
        """The hours by which the local clock is put forward at the end of each step."""
        return np.append(np.diff((self.local.hour - self.standard.hour) % 24) + 12, 12) % 24 - 12

    @cached_property
    def weather_rows(self) -> Ints:
        """For each step, its row in `weather`, or -1."""
        if self.weather is None or self.time is None:
            return np.full(len(self.hours), -1)
        return positions_in(self.weather.times, self.time)

    @cached_property
    def period_steps(self) -> Ints | slice:
        """The steps that are modeled, as an index."""
        return as_slice_if_unbroken(np.flatnonzero(self.in_period))

    @cached_property
    def period_hours(self) -> Floats:
        return self.hours * (self.in_period if self.coverage is None else self.coverage)

    @cached_property
    def period_years(self) -> int | None:
        """The length of the period in years, or None if that is no whole number."""
        if self.time is None or self.in_period.all():
            return self.year_count
        times = self.time[self.in_period]
        first, end = times[0].item(), (times[-1] + HOUR).item()
        unbroken = times[-1] - times[0] == (len(times) - 1) * HOUR
        anniversary = (first.month, first.day, first.hour) == (end.month, end.day, end.hour)
        return end.year - first.year if unbroken and anniversary else None

    @cached_property
    def tau(self) -> Floats:
        """τ: hours a year in each block, on (month, hour, dow)."""
        hours = np.bincount(self.standard.block, self.hours, BLOCKS)
        return hours.reshape(CUBE_SHAPE) / self.year_count

    def block_means(self, values: Floats) -> Floats:
        """Return values for each step as means on (month, hour, dow)."""
        totals = np.bincount(self.standard.block, values * self.hours, BLOCKS).reshape(CUBE_SHAPE)
        return totals / (self.tau * self.year_count)

    def describe_step(self, step: int) -> str:
        if self.time is not None:
            return f"on {self.time[step].item():%Y-%m-%d at %H:00}"
        clock = self.standard
        return (
            f"on {DAYS[clock.dow[step]]} in {MONTHS[clock.month[step]]} at {clock.hour[step]:02}:00"
        )

    def describe(self) -> str:
        if self.time is None:
            return "the average year of 8,760 hours"
        if self.in_period.all():
            first, last = self.years[0], self.years[-1]
            if len(self.years) == last - first + 1 > 1:
                return f"{first}-{last}"
            return ", ".join(map(str, self.years))
        times = self.time[self.in_period]
        start, end = (f"{t.item():%Y-%m-%d %H:00}" for t in (times[0], times[-1] + HOUR))
        return f"{len(times):,} hours from {start} to {end}"


@reused(8)
def _whole_years(years: tuple[int, ...]) -> tuple[Times, Clock]:
    """Return the start of every hour of these years, and what the models' clock then shows."""
    time = np.concatenate([np.arange(f"{y}", f"{y + 1}", dtype="M8[h]") for y in years])
    return time, Clock.at(time)


def are_among(hours: Times, others: Times) -> Mask:
    """Return which hours are among the others. As numbers, they are looked up with no sorting."""
    numbers, other_numbers = (own.astype("M8[h]").astype(np.int64) for own in (hours, others))
    return np.isin(numbers, other_numbers)


def parse_years(text: str) -> list[int]:
    """Return the years of a text such as `2019, 2021-2023`."""
    years: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{4})\s*(?:[-–]\s*(\d{4}))?\s*", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise bad_input(
                f"'{text}' is not a year or a range of years.",
                "Write 2024 or 2021-2023.",
                code="bad-years",
            )
        years += range(int(match[1]), int(match[2] or match[1]) + 1)
    return years


def check_years(years: Sequence[int]) -> None:
    limits.enforce(len(years), limits.YEARS, "years")
    if not years or min(years) < limits.FIRST_YEAR or max(years) > limits.LAST_YEAR:
        raise bad_input(
            f"Years must lie between {limits.FIRST_YEAR} and {limits.LAST_YEAR}.",
            "Write them with four digits, the earlier first.",
            code="years-out-of-range",
        )


def year_of(times: Times) -> Ints:
    return times.astype("M8[Y]").astype(np.intp) + 1970


def _month_of(times: Times) -> Ints:
    return times.astype("M8[M]").astype(np.intp) % 12


def years_of(times: Times) -> list[int]:
    days = times.astype("M8[D]")
    is_new_day = np.append(True, days[1:] != days[:-1])[: len(days)]
    return [int(year) for year in np.unique(year_of(days[is_new_day]))]


def model_hours(year: Ints, month: Ints, day: Ints, hour: Ints) -> Times:
    """Return the starts of hours that a model numbers 1-24, or NaT. 50-99 are 1950-1999."""
    year = np.where((year >= 0) & (year < 100), year + np.where(year < 50, 2000, 1900), year)
    first_of_month = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    date = first_of_month.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid = (year >= limits.FIRST_YEAR) & (year <= limits.LAST_YEAR) & (month >= 1) & (month <= 12)
    valid &= (date.astype("M8[M]") == first_of_month) & (hour >= 1) & (hour <= 24)
    return np.where(valid, date + (hour - 1).astype("m8[h]"), np.datetime64("NaT", "h"))


def standard_offset(timezone: str, years: Iterable[int]) -> float:
    """Return the zone's smallest offset from UTC in these years, in hours."""
    zone = ZoneInfo(timezone)
    noons = (
        dt.datetime(year, 1, 1, 12) + dt.timedelta(day) for year in years for day in range(365)
    )
    return min(zone.utcoffset(noon) or dt.timedelta() for noon in noons) / dt.timedelta(hours=1)


def _wall_time(time: Times, utc_offset: float, timezone: str) -> Times:
    """Return what the zone's clocks show in these whole days of a clock with a fixed offset."""
    zone, fixed = ZoneInfo(timezone), dt.timezone(dt.timedelta(hours=utc_offset))

    def ahead(times: Times) -> Ints:
        moments = times.tolist()
        shown = (t.replace(tzinfo=fixed).astimezone(zone).replace(tzinfo=None) for t in moments)
        pairs = zip(shown, moments, strict=True)
        return _whole_hours([(wall - own) / dt.timedelta(hours=1) for wall, own in pairs])

    days = time.reshape(-1, 24)
    first, last = ahead(days[:, 0]), ahead(days[:, -1])
    hours = np.repeat(first[:, np.newaxis], 24, axis=1)
    for day in np.flatnonzero(first != last):  # The clocks change on that day.
        hours[day] = ahead(days[day])
    return time + hours.ravel() * HOUR


def _whole_hours(hours_ahead: Sequence[float]) -> Ints:
    if any(hours % 1 for hours in hours_ahead):
        raise bad_input(
            "The local clock differs from the model's by part of an hour.",
            "Remove 'timezone' and 'utc_offset', and write the schedules on the model's clock.",
            code="part-hour-clock",
        )
    return np.array(hours_ahead, np.intp)
