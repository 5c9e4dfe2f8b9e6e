"""The first half of the proof: the finished rates against the figures that were stated.

It checks laws 1 to 4 of docs/reference/method.md. Where the figures themselves lead to a breach,
the user is told. Any other breach is a fault of ours, and fails the build.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emisfact.common.arrays import Floats, Mask, sums
from emisfact.common.messages import Assumption, Problem
from emisfact.common.units import GRAMS_PER_POUND, per_gram
from emisfact.core.operations import Operation
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.reconciliation import Reconciliation, YearAccount, reconcile
from emisfact.core.rates.sets import RateSets, grams_before_scenario
from emisfact.core.rates.spreading import Reason
from emisfact.core.standards import Averaging

# Permits round their figures to two or three digits.
ROUNDING = 1.02
_EXACT = 1e-9
# Weekdays, short days and leap days alone move a year's or a day's mass by less.
_WEEKDAYS = 0.05
# An hour with more of its year's mass than this is most likely a fault in the activity.
_MOST_IN_AN_HOUR = 0.2
_OUR_FAULT = "This is a fault in emisfact and not in your input. Please report it."
_CORRECT = "Correct the figures or the schedule, so that they can all be true."
_WHY = {
    Reason.DATES: (
        "An annual mass is that of a whole year of work, and its dates cut the year.",
        "To put all of it in the part year, give the work both a start and an end. Or give the "
        "inventory a row for each year.",
    ),
    Reason.CLOCK: (
        "The models' clock puts some of its work in another year.",
        "Check its dates and 'utc_offset'.",
    ),
    Reason.UNEQUAL_YEARS: (
        "The mass is kept over all the years together, and they have unequal work.",
        "To set the mass of each year, give the inventory a row for each.",
    ),
    Reason.WEATHER: ("Its weather rule moves mass between the years.", ""),
}


@dataclass(frozen=True)
class RateProof:
    """`remarks` are for the user to weigh, and any of the `faults` fails the build."""

    reconciliation: Reconciliation
    remarks: tuple[Problem, ...]
    faults: tuple[Problem, ...]


def prove_rates(rates: RateSets, annual: Emissions, unit: str) -> RateProof:
    """Return the reconciliation, and the breaches of the laws. Messages give masses in `unit`."""
    reconciliation = reconcile(rates, annual)
    remarks: list[Problem] = []
    faults: list[Problem] = []
    for operation, accounts in reconciliation.items():
        years = _YearLaws(operation, accounts, annual, unit)
        faults += years.faults()
        remarks += years.unequal_years()
        if not operation.has_rates:
            remarks += _year_in_one_hour(operation, rates, unit)
        elif rates.sets["annual"][operation]:
            limits = _LimitLaws(operation, rates, unit)
            faults += limits.faults()
            remarks += limits.first_assumption()
    return RateProof(reconciliation, tuple(remarks), tuple(faults))


def _subject(operation: Operation, column: int) -> str:
    return f"{operation.pollutants[column]} from '{operation.emitter}'"


def _first(flags: ArrayLike) -> list[int]:
    """Return the first pollutant that is flagged. The others most likely share its cause."""
    return np.flatnonzero(flags)[:1].tolist()


class _Departure(NamedTuple):
    """The grams that a year holds, those that were stated for it, and the main reason."""

    year: int
    held: float
    wanted: float
    why: Reason


@dataclass(frozen=True)
class _YearLaws:
    """Law 1: every figure is accounted for. Law 2: each year has its mass."""

    operation: Operation
    accounts: Mapping[int, YearAccount]
    annual: Emissions
    unit: str

    def faults(self) -> Iterator[Problem]:
        """Yield a fault if mass was made or lost, or lies in another year than was planned."""
        accounts = self.accounts.values()
        slack = _EXACT * sum(abs(account.stated) + abs(account.held) for account in accounts)
        # Mass may move between the years for these reasons, but none may be made or lost.
        moved = (Reason.UNEQUAL_YEARS, Reason.WEATHER)
        surplus = np.sum([own.differences[why] for own in accounts for why in moved], axis=0)
        for column in _first(~(abs(surplus) <= slack)):
            mass, subject = self._mass(abs(surplus[column])), _subject(self.operation, column)
            cause = f"{mass} of {subject} are not accounted for."
            yield Problem(
                self.operation.where, cause, _OUR_FAULT, "fault", code="mass-not-accounted-for"
            )
        if any(allocation.activity.rules for allocation in self.operation.allocations):
            return
        for year, account in self.accounts.items():
            for column in _first(~(abs(account.held - account.planned) <= slack)):
                held, planned = (self._mass(m[column]) for m in (account.held, account.planned))
                subject = _subject(self.operation, column)
                cause = f"{year or 'A year'} holds {held} of {subject}, not {planned}."
                yield Problem(
                    self.operation.where, cause, _OUR_FAULT, "fault", code="year-lacks-its-mass"
                )

    def unequal_years(self) -> list[Problem]:
        """Return a message on the first pollutant of which some year lacks its mass."""
        # An operating rate states nothing for a year.
        with_mass = {e.pollutant for e in self.operation.estimates if e.grams}
        for column, pollutant in enumerate(self.operation.pollutants):
            years = [year for year in self.accounts if year in self.annual.calendar.years]
            departures = [self._departure(y, column) for y in years if pollutant in with_mass]
            if found := [departure for departure in departures if departure]:
                return [self._unequal(column, found)]
        return []

    def _departure(self, year: int, column: int) -> _Departure | None:
        account, calendar = self.accounts[year], self.annual.calendar
        parts = {why: own[column] for why, own in account.differences.items() if why in _WHY}
        held, surplus = account.held[column], sum(parts.values())
        wanted = held - surplus
        if wanted <= _EXACT * account.stated[column] or abs(surplus) <= _WEEKDAYS * wanted:
            return None
        why = max(parts, key=lambda why: abs(parts[why]))
        # The weather says nothing of a year that it covers only in part.
        if why is Reason.WEATHER and not calendar.in_period[calendar.standard.year == year].all():
            return None
        return _Departure(year, held, wanted, why)

    def _unequal(self, column: int, departures: Sequence[_Departure]) -> Problem:
        holdings = "; ".join(
            f"{own.year} holds {self._mass(own.held)}, not {self._mass(own.wanted)}"
            for own in departures
        )
        why = min((own.why for own in departures), key=list(_WHY).index)
        cause, remedy = _WHY[why]
        kind = Problem if why is Reason.WEATHER else Assumption
        return kind(
            self.operation.where,
            f"For {_subject(self.operation, column)}, {holdings}. {cause}",
            remedy,
            code="unequal-years",
        )

    def _mass(self, grams: float) -> str:
        return _mass(grams, self.unit)


def _year_in_one_hour(operation: Operation, rates: RateSets, unit: str) -> Iterator[Problem]:
    if operation.is_measured:
        return
    for mass in rates.masses[operation]:
        spread, (first, last) = mass.spread, mass.spread.period.dates
        if not spread.timing or (last - first).days < 364:  # A short job may well take an hour.
            continue
        part = spread.per_hour * rates.timeline.peak(spread.timing)
        for column in _first(mass.grams > 0) if part > _MOST_IN_AN_HOUR else ():
            grams = mass.grams[column] * mass.allocation.share * part
            yield Problem(
                operation.where,
                f"{_mass(grams, unit)} of {_subject(operation, column)} fall in one hour, "
                f"which is {part:.0%} of its annual mass.",
                f"Check when it works ({mass.allocation.where}).",
                code="year-in-one-hour",
            )
            return


class _Capacity(NamedTuple):
    """An operation's hours and days of work a year, and the hours of its fullest day and hour."""

    years: int
    hours: float
    days: float
    longest_day: float
    longest_hour: float


class _LimitLaws:
    """Law 3: no hour or day is above its figure. Law 4: the 1-hour set is the highest."""

    def __init__(self, operation: Operation, rates: RateSets, unit: str) -> None:
        self.operation, self.rates, self.unit = operation, rates, unit
        self.timeline, self.annual = rates.timeline, rates.sets["annual"][operation]
        self.hours = {
            name: grams_before_scenario(own[operation], self.timeline)
            for name, own in rates.sets.items()
            if own[operation]
        }

    def faults(self) -> Iterator[Problem]:
        """Yield a fault where a short-term set passes a limit that the annual rates do not."""
        operation, hours = self.operation, self.hours
        with_annual = np.add if operation.weather_lifts_rates else np.maximum
        breaches = {
            f"an hour of the {name} set is above its hourly rate": (
                own,
                with_annual(operation.hourly[:, np.newaxis], hours["annual"]),
            )
            for name, own in hours.items()
        }
        if "24-hour" in hours:
            limit = with_annual(operation.daily[:, np.newaxis], self._days("annual"))
            breaches["a day of the 24-hour set is above its daily mass"] = (
                self._days("24-hour"),
                limit,
            )
        if {"24-hour", "1-hour"} <= hours.keys():
            breaches["the 1-hour set is below the 24-hour set"] = hours["24-hour"], hours["1-hour"]
        for breach, (grams, limit) in breaches.items():
            for column in _first((grams > limit * (1 + _EXACT)).any(axis=1)):
                yield Problem(
                    operation.where,
                    f"For {_subject(self.operation, column)}, {breach}.",
                    _OUR_FAULT,
                    "fault",
                    code="set-breaks-limit",
                )

    def first_assumption(self) -> list[Problem]:
        """Return at most one assumption, since an emitter's breaches most likely share a cause."""
        return list(islice(self._assumptions(), 1)) or self._note_on_part_load()

    @cached_property
    def _is_part_load(self) -> Mask:
        """For each pollutant, whether its mass is held to the rates of another scenario."""
        names = [e.pollutant for e in self.operation.estimates if e.is_part_load]
        return np.isin(self.operation.pollutants, names)

    def _note_on_part_load(self) -> list[Problem]:
        columns = np.flatnonzero(self._is_part_load).tolist()
        if not any(self._contradiction(column, self._capacity()) for column in columns):
            return []
        cause = (
            f"At its lower loads, '{self.operation.emitter}' keeps the annual mass of its highest, "
            "though their rates could not reach it."
        )
        remedy = "To model less in a year, give those scenarios a mass of their own."
        return [Problem(self.annual[0].allocation.where, cause, remedy, code="part-load-mass")]

    def _assumptions(self) -> Iterator[Assumption]:
        where = self.annual[0].allocation.where
        operation, annual = self.operation, self.hours["annual"]
        has_rule = any(rate.allocation.activity.rules for rate in self.annual)
        # A lone rate that was read as the year's mean has an assumption of its own.
        masses = [(e.pollutant, e.mass.origin) for e in operation.estimates if e.mass and e.grams]
        means = {pollutant for pollutant, origin in masses if origin in ("derived", "assumed")}
        is_checked = (
            np.array([name not in means for name in operation.pollutants]) & ~self._is_part_load
        )
        if operation.weather_lifts_rates:
            is_checked &= ~(annual.max(axis=1) > operation.hourly)
        capacity = self._capacity()
        for column in np.flatnonzero(is_checked).tolist():
            if cause := self._contradiction(column, capacity):
                rule = " Its weather rule keeps the mass, and puts it in fewer hours." * has_rule
                yield Assumption(
                    where,
                    f"For {_subject(operation, column)}, {cause}. Each set takes its own figure.",
                    _CORRECT + rule,
                    code="figures-disagree",
                )
        yield from self._years_above_limit()
        agent = "The weather rule" if has_rule else "Its activity"
        remedy = f"{_CORRECT} The short-term sets keep to the stated figures."
        if any(rate.pattern.timing.project_year for rate in self.annual):
            remedy += " A year of weather with fewer working days holds the same mass."
        limits = (
            (annual, operation.hourly, "hr", ROUNDING),
            (self._days("annual"), operation.daily, "day", 1 + _WEEKDAYS),
        )
        for grams, limit, per, allowed in limits if operation.has_stated_rates else ():
            peaks = grams.max(axis=1)
            for column in _first(is_checked & (peaks > limit * allowed)):
                cause = (
                    f"{agent} takes {_subject(operation, column)} to "
                    f"{pounds(peaks[column])}/{per} in the annual set, "
                    f"above its stated {pounds(limit[column])}/{per}."
                )
                yield Assumption(where, cause, remedy, code="annual-set-above-limit")
        if (hourly := self.hours.get("1-hour")) is not None:
            for column in _first((annual > hourly * ROUNDING).any(axis=1) & ~self._is_part_load):
                step = int((annual[column] - hourly[column]).argmax())
                low, high = (pounds(own[column, step]) for own in (hourly, annual))
                when = self.timeline.calendar.describe_step(step)
                cause = (
                    f"For {_subject(operation, column)}, the 1-hour set has {low}/hr {when}, "
                    f"below the {high}/hr of the annual set."
                )
                yield Assumption(where, cause, _CORRECT, code="sets-out-of-order")

    def _days(self, averaging: Averaging) -> Floats:
        """Return grams on (pollutant, working day). An hour that the clocks repeat counts once."""
        calendar = self.timeline.calendar
        grams = np.zeros((len(self.operation.pollutants), calendar.day_count))
        for rate in self.rates.sets[averaging][self.operation]:
            days = self.timeline.work(rate.pattern.timing).working_days(calendar)
            hours = grams_before_scenario([rate], self.timeline) * (calendar.clock_changes >= 0)
            grams += [sums(days, own, calendar.day_count) for own in hours]
        return grams

    def _capacity(self) -> _Capacity:
        calendar, timeline = self.timeline.calendar, self.timeline
        masses = self.rates.masses[self.operation]
        timings = [rate.pattern.timing for rate in self.annual]
        working = [timeline.values(timing) > 0 for timing in timings]
        is_working = np.any(working, axis=0) * calendar.hours
        periods = (mass.spread.planned.keys() & mass.spread.stated for mass in masses)
        years = len(set().union(*periods)) or 1
        works = [timeline.work(timing) for timing in timings]
        days = np.select(working, [work.working_days(calendar) for work in works])
        hours_by_day = sums(days, is_working > 0)
        minutes = np.bitwise_count(np.bitwise_or.reduce([work.minutes for work in works]))
        return _Capacity(
            years=years,
            hours=float(is_working.sum()) / years,
            days=float((is_working / np.maximum(hours_by_day[days], 1)).sum()) / years,
            longest_day=float(hours_by_day.max()),
            longest_hour=float(minutes.max()) / 60,
        )

    def _contradiction(self, column: int, capacity: _Capacity) -> str | None:
        """Return why the figures of a year, a day and an hour cannot all be true, if so."""
        operation, limits = self.operation, self.operation.limits
        hourly, daily = float(operation.hourly[column]), float(operation.daily[column])
        planned = (
            own.grams[column] * own.weight * own.allocation.share * sum(own.spread.planned.values())
            for own in self.rates.masses[self.operation]
        )
        mass = sum(planned) / capacity.years
        a_year = f"{_mass(mass, self.unit)}/yr"
        an_hour, a_day = f"{pounds(hourly)}/hr", f"{pounds(daily)}/day"
        if not capacity.hours:
            return None
        if mass > hourly * capacity.hours * ROUNDING:
            return f"{a_year} is more than {an_hour} gives in its {capacity.hours:,.0f} hours"
        if mass > daily * capacity.days * ROUNDING and not self._is_daily_derived(column):
            return f"{a_year} is more than {a_day} gives in its {capacity.days:,.0f} days"
        if mass > hourly * limits.per_year * ROUNDING:
            return (
                f"{a_year} is more than {an_hour} gives in its limit of {limits.per_year:,g} hours"
            )
        if mass > hourly * limits.per_day * capacity.days * ROUNDING:
            hours = f"{limits.per_day:g} hours on each of its {capacity.days:,.0f} days"
            return f"{a_year} is more than {an_hour} gives in {hours}"
        if self._is_daily_derived(column):
            return None
        if daily > hourly * (longest := min(capacity.longest_day, limits.per_day)) * ROUNDING:
            hours = f"{longest:.3g} hours a day"
            return f"{a_day} is more than {an_hour} gives in its {hours}"
        if hourly * min(capacity.longest_hour, limits.per_day) > daily * ROUNDING:
            return f"{an_hour} is more than its {a_day}"
        return None

    def _is_daily_derived(self, column: int) -> bool:
        """Return whether its daily mass follows from a limit, which a short day need not reach."""
        name = self.operation.pollutants[column]
        dailies = (e.daily for e in self.operation.estimates if e.pollutant == name)
        return any(daily and daily.origin == "derived" for daily in dailies)

    def _years_above_limit(self) -> Iterator[Assumption]:
        """Yield an assumption if a mass that is spread over unequal years overfills one."""
        operation, calendar = self.operation, self.timeline.calendar
        if (hours := operation.limits.per_year) == np.inf:
            return
        for column, grams in enumerate(self.hours["annual"]):
            year, held = max(calendar.by_year(grams).items(), key=lambda item: item[1])
            is_above = held > operation.hourly[column] * hours * (1 + _WEEKDAYS)
            if is_above and not self._is_part_load[column]:
                yield Assumption(
                    self.annual[0].allocation.where,
                    f"{year} holds {_mass(held, self.unit)} of {_subject(operation, column)}, "
                    f"which is more than its hourly rate gives in its limit of {hours:,g} hours.",
                    "To set the mass of each year, give the inventory a row for each.",
                    code="year-above-hour-limit",
                )


def pounds(grams: float) -> str:
    """Return a mass for a message, as in "2.5 lb"."""
    return f"{_figure(grams / GRAMS_PER_POUND, 3)} lb"


def _mass(grams: float, unit: str) -> str:
    return f"{_figure(grams * per_gram(unit), 4)} {unit}"


def _figure(value: float, digits: int) -> str:
    """Return so many digits, but large figures in full: 17,568 and not 1.757e+04."""
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:.{digits}g}"
