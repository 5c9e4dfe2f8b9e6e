"""When an emitter works: the activity ρ at each step of a calendar."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask, Times, ratio, sums
from emisfact.common.messages import bad_input
from emisfact.core.amounts import DateSpan
from emisfact.core.time.activity import ALWAYS, Minutes, Work, hour_fraction, is_job, is_within
from emisfact.core.time.calendar import DAYS, MONTHS, Calendar, Clock
from emisfact.core.time.sun import sunlit_minutes
from emisfact.core.time.weather_rules import WeatherRule

MINUTES_PER_DAY = 1440
ALL_MONTHS = frozenset(range(12))
ALL_DAYS = frozenset(range(7))
ALL_HOURS = ((0, MINUTES_PER_DAY),)
NOON = MINUTES_PER_DAY // 2
# A night belongs to the day on which it begins.
NOON_TO_NOON = ((NOON, NOON + MINUTES_PER_DAY),)

Spans = tuple[tuple[int, int], ...]
Light = Literal["daylight", "night"]


class Anniversary(NamedTuple):
    """A day that comes back every year."""

    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.day} {MONTHS[self.month - 1]}"


@dataclass(frozen=True, eq=False)
class Profile:
    """Weights: 12 for months, 7 for days, (month, day) for dates, (month, dow, hour) for hours.

    Monthly weights are relative daily rates, or shares of the annual mass if `is_share`. Where
    that is None they follow SMOKE: shares beside a date profile, and otherwise rates.
    """

    name: str
    weights: Floats
    is_share: bool | None = False


@dataclass(frozen=True)
class Shift:
    """One row of the activity table.

    `spans` are minutes from the midnight that begins one of `days`, and may run past the next.
    Months and dates select the calendar hour itself; `start` and `end` are both included.
    `light` keeps only the part of the spans in which the sun is up, or down. A shift with no
    spans is closed: no other shift of its schedule begins on its days.
    """

    months: frozenset[int] = ALL_MONTHS
    days: frozenset[int] = ALL_DAYS
    spans: Spans = ALL_HOURS
    weight: float | None = None
    start: dt.date | Anniversary | None = None
    end: dt.date | Anniversary | None = None
    month_profile: Profile | None = None
    day_profile: Profile | None = None
    hour_profile: Profile | None = None
    date_profile: Profile | None = None
    light: Light | None = None
    rule: WeatherRule | None = None

    @property
    def dates(self) -> DateSpan:
        """Its first and last day, or `ALWAYS` if they come back every year."""
        first, last = self.start or ALWAYS[0], self.end or ALWAYS[1]
        return (
            ALWAYS
            if isinstance(first, Anniversary) or isinstance(last, Anniversary)
            else (first, last)
        )

    def undated(self) -> "Shift":
        """Return it without any dates that name a year."""
        return self if self.dates == ALWAYS else replace(self, start=None, end=None)

    @property
    def is_closed(self) -> bool:
        return not self.spans

    def covers(self, other: "Shift") -> bool:
        """Return whether every day of the other is one of its own."""
        has_the_dates = (self.start, self.end) in ((None, None), (other.start, other.end))
        return has_the_dates and self.months >= other.months and self.days >= other.days

    @property
    def profiles(self) -> dict[str, Profile]:
        named = {
            "month": self.month_profile,
            "day": self.day_profile,
            "date": self.date_profile,
            "hour": self.hour_profile,
        }
        return {kind: profile for kind, profile in named.items() if profile}

    @property
    def is_weighted(self) -> bool:
        return self.weight is not None or bool(self.profiles)

    def minutes(self, calendar: Calendar, closed: Sequence["Shift"]) -> tuple[Minutes, Minutes]:
        """Return the minutes worked in each step: by the day's own shift, and the last day's."""
        clock = calendar.local
        today, tomorrow = _minute_bits(self.spans)
        own = today[clock.hour] * self._is_open(clock, clock, closed)
        carried = np.zeros_like(own)
        if tomorrow.any():
            carried = tomorrow[clock.hour] * self._is_open(clock, clock.day_before, closed) & ~own
        if self.light is None:
            return own, carried
        sunlit = _as_bits(sunlit_minutes(calendar))
        kept = sunlit if self.light == "daylight" else ~sunlit
        return own & kept, carried & kept

    def _is_open(self, clock: Clock, began: Clock, closed: Sequence["Shift"]) -> Mask:
        """Return whether each step is worked by a shift that `began` on the day of that clock."""
        is_open = _flags(self.months, 12)[clock.month] & _flags(self.days, 7)[began.dow]
        is_open &= self._within_dates(clock)
        for closure in closed:
            is_open &= ~closure._is_open(began, began, ())
        return is_open

    def weighted_level(self, calendar: Calendar, closed: Sequence["Shift"], in_job: bool) -> Floats:
        """Return ρ at each step, for a row with a weight or profiles."""
        clock = calendar.local
        # A month's share is that of the whole month, so the dates cut the work only at the end.
        own, carried = self.undated().minutes(calendar, closed)
        by_day = self.day_profile.weights if self.day_profile else np.ones(7)
        level = by_day[clock.dow] * hour_fraction(own)
        level += by_day[clock.previous_dow] * hour_fraction(carried)
        level *= self._hour_weights()[clock.month, clock.dow, clock.hour]
        level *= self._date_weights(clock)
        level *= self._month_weights(level, calendar, in_job)
        return level * self._within_dates(clock) * (1.0 if self.weight is None else self.weight)

    def _hour_weights(self) -> Floats:
        """Return weights on (month, dow, hour). Beside a coarser profile they give only a shape."""
        if self.hour_profile is None:
            return np.ones((12, 7, 24))
        weights = self.hour_profile.weights
        if self.day_profile or self.date_profile:
            return ratio(weights, weights.mean(axis=2, keepdims=True))
        if self.month_profile:
            return ratio(weights, weights.mean(axis=(1, 2), keepdims=True)) * weights.mean()
        return weights

    def _date_weights(self, clock: Clock) -> Floats | float:
        if self.date_profile is None:
            return 1.0
        if clock.date is None:
            raise bad_input(
                f"The day-of-month profile '{self.date_profile.name}' needs real years.",
                "Set 'years' in the project file.",
                code="needs-real-years",
            )
        return self.date_profile.weights[clock.month, _day_of_month(clock.date) - 1]

    def _month_weights(self, level: Floats, calendar: Calendar, in_job: bool) -> Floats | float:
        """Return each step's weight.

        A share is that of each month of a job, and else that of all the months of its name
        together.
        """
        if self.month_profile is None:
            return 1.0
        is_share, weights = self.month_profile.is_share, self.month_profile.weights
        months, hours = calendar.local.month, calendar.hours
        if not (self.date_profile is not None if is_share is None else is_share):
            return weights[months]
        if in_job:
            months, hours = (
                calendar.local_year_index * 12 + months,
                calendar.in_local_years.astype(float),
            )
            weights = np.tile(weights, calendar.year_count)
        totals = sums(months, level * hours, len(weights))
        shares = weights * (totals > 0)
        return ratio(shares * totals.sum(), totals * shares.sum())[months]

    def _within_dates(self, clock: Clock) -> Mask | bool:
        if clock.date is None or (self.start is None and self.end is None):
            return True
        if not isinstance(self.start, Anniversary) and not isinstance(self.end, Anniversary):
            first, last = (
                np.datetime64(d) for d in (self.start or dt.date.min, self.end or dt.date.max)
            )
            return (clock.date >= first) & (clock.date <= last)
        stamp = _day_stamp(clock.month + 1, _day_of_month(clock.date))
        first = _day_stamp(self.start.month, self.start.day) if self.start else _day_stamp(1, 1)
        last = _day_stamp(self.end.month, self.end.day) if self.end else _day_stamp(12, 31)
        has_begun, has_not_ended = stamp >= first, stamp <= last
        crosses_new_year = first > last
        return has_begun | has_not_ended if crosses_new_year else has_begun & has_not_ended

    def describe(self) -> str:
        parts = [
            "all year" if self.months == ALL_MONTHS else _cyclic_ranges(self.months, MONTHS),
            "every day" if self.days == ALL_DAYS else _cyclic_ranges(self.days, DAYS),
            self._describe_hours(),
        ]
        if self.start or self.end:
            dates = [f"{word} {d}" for word, d in (("from", self.start), ("to", self.end)) if d]
            if self.months == ALL_MONTHS:
                parts.remove("all year")
            parts.insert(0, " ".join(dates))
        parts += [f"{kind} profile {profile.name}" for kind, profile in self.profiles.items()]
        if self.weight is not None:
            parts.append(f"weight {self.weight:g}")
        if self.rule:
            parts.append(f"by weather rule {self.rule.name}")
        return ", ".join(parts)

    def _describe_hours(self) -> str:
        if self.is_closed:
            return "closed"
        if self.light and self.spans in (ALL_HOURS, NOON_TO_NOON):
            return self.light
        if self.spans == ALL_HOURS:
            return "all hours"
        hours = ", ".join(f"{_clock_time(a)}-{_clock_time(b, is_end=True)}" for a, b in self.spans)
        if any(end > MINUTES_PER_DAY for _, end in self.spans):
            hours += " (ends next day)"
        return f"{self.light} within {hours}" if self.light else hours


@dataclass(frozen=True)
class Schedule:
    """The rows of one emitter in one group, within the `dates` of the inventory's row, if any.

    Weighted rows add up. The time of the others counts once, and follows a weather rule if one of
    the rows that share it does.
    """

    shifts: tuple[Shift, ...]
    dates: DateSpan | None = None

    @property
    def working(self) -> tuple[Shift, ...]:
        return tuple(shift for shift in self.shifts if not shift.is_closed)

    @cached_property
    def spans(self) -> Sequence[DateSpan]:
        first, last = self.dates or ALWAYS
        spans = ((max(first, s.dates[0]), min(last, s.dates[1])) for s in self.working)
        return [(start, end) for start, end in spans if start <= end] or [(first, last)]

    @property
    def closures(self) -> Sequence[DateSpan]:
        return [shift.dates for shift in self.shifts if shift.is_closed and shift.dates != ALWAYS]

    @cached_property
    def rules(self) -> Sequence[WeatherRule]:
        return tuple({shift.rule: None for shift in self.working if shift.rule})

    def lasting(self, has_start: bool) -> "Schedule":
        side = 1 if has_start else 0
        going_on = [shift.undated() for shift in self.working if shift.dates[side] in ALWAYS]
        return replace(self, shifts=(*going_on, *(s for s in self.shifts if s.is_closed)))

    def work(self, calendar: Calendar) -> Work:
        size, closed = len(calendar.hours), [shift for shift in self.shifts if shift.is_closed]
        counted, today, carried = np.zeros((3, size), np.uint64)
        levels = {rule: np.zeros(size) for rule in (*self.rules, None)}
        for shift in sorted(self.working, key=lambda shift: shift.rule is None):
            own, from_yesterday = shift.minutes(calendar, closed)
            if shift.is_weighted:
                level = shift.weighted_level(calendar, closed, is_job(self.spans))
                own, from_yesterday = own * (level > 0), from_yesterday * (level > 0)
            else:
                level = hour_fraction((own | from_yesterday) & ~counted)
                counted |= own | from_yesterday
            levels[shift.rule] += level
            today |= own
            carried |= from_yesterday
        work = Work(levels, today | carried, (carried > 0) & (today == 0))
        return work.times(is_within(calendar, self.dates)) if self.dates else work

    def rules_share_minutes(self, calendar: Calendar) -> bool:
        """Return whether rows with no weight overlap, and differ in their weather rule."""
        closed = [shift for shift in self.shifts if shift.is_closed]
        worked: dict[WeatherRule | None, Minutes] = {}
        for shift in self.working:
            if not shift.is_weighted:
                own, carried = shift.minutes(calendar, closed)
                worked[shift.rule] = own | carried | worked.get(shift.rule, own)
        return any((one & other).any() for one, other in combinations(worked.values(), 2))

    @cached_property
    def description(self) -> str:
        within = "from {} to {}: ".format(*self.dates) if self.dates else ""
        return within + ("; ".join(shift.describe() for shift in self.shifts) or "never")


def _day_of_month(dates: Times) -> Ints:
    return (dates - dates.astype("M8[M]")).astype(np.intp) + 1


def _day_stamp(month: Any, day: Any) -> Any:
    """Return 715 for 15 July, so that days compare in calendar order."""
    return month * 100 + day


def _flags(members: Collection[int], size: int) -> Mask:
    return np.array([index in members for index in range(size)])


@lru_cache(maxsize=1024)
def _minute_bits(spans: Spans) -> Minutes:
    """Return the minutes on (day, hour), for the day on which the spans begin and the next."""
    worked = np.zeros(2 * MINUTES_PER_DAY, bool)
    for start, end in spans:
        worked[start:end] = True
    return _as_bits(worked.reshape(2, 24, 60))


def _as_bits(minutes: Mask) -> Minutes:
    """Pack the last axis, of an hour's 60 minutes."""
    return np.asarray(minutes @ (np.uint64(1) << np.arange(60, dtype=np.uint64)))


def _clock_time(minute: int, is_end: bool = False) -> str:
    if is_end and minute == MINUTES_PER_DAY:
        return "24:00"
    return f"{minute // 60 % 24:02}:{minute % 60:02}"


def _cyclic_ranges(members: Collection[int], names: Sequence[str]) -> str:
    """Return ranges of names, such as Oct-Apr, which may wrap round the end of `names`."""
    size, ranges = len(names), []
    for first in sorted(m for m in members if (m - 1) % size not in members):
        last = first
        while (last + 1) % size in members:
            last = (last + 1) % size
        ranges.append(names[first] if first == last else f"{names[first]}-{names[last]}")
    return ", ".join(ranges) or "never"
