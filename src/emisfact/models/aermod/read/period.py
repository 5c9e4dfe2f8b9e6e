"""The hours that a run covers, by its weather, STARTEND, SURFDATA, DAYRANGE and hourly file."""

import calendar
import datetime as dt
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Mask, Times
from emisfact.common.messages import InputError, bad_input
from emisfact.common.units import HOURS_PER_YEAR
from emisfact.core.time.calendar import HOUR, are_among, check_years, model_hours, year_of, years_of
from emisfact.models.aermod.read.surface import check_surface_file, earliest_year_near, read_surface
from emisfact.models.aermod.rules.facts import RunFacts, fields_of
from emisfact.models.aermod.syntax.cards import Card
from emisfact.models.aermod.syntax.numbers import parse_number, parse_numbers
from emisfact.models.surface_file import USUAL_EARLIEST_YEAR, full_years
from emisfact.models.text import readable

_DAYS = 366
_LEAP_DAY = 60


class SelectedDays(NamedTuple):
    """The days that DAYRANGE selects in common and in leap years, by day of the year from 1."""

    common: Mask
    leap: Mask

    def holds(self, hours: Times) -> Mask:
        """Return which of these hours lie in a selected day."""
        day = (hours.astype("M8[D]") - hours.astype("M8[Y]")).astype(int) + 1
        is_leap = np.vectorize(calendar.isleap)(year_of(hours))
        return np.where(is_leap, self.leap[day], self.common[day])


@dataclass(frozen=True)
class RunDates:
    """What a run says of its dates. Each is None where it says nothing, or cannot be read.

    `weather` holds the hours of the `surface` file, and `stated` those of STARTEND. `year` is that
    on SURFDATA, and `days` are those of DAYRANGE. Every year of two digits in the run and its files
    lies in the century from `earliest_year` on.
    """

    surface: Path | None = None
    weather: Times | None = None
    stated: Times | None = None
    year: int | None = None
    days: SelectedDays | None = None
    earliest_year: int = USUAL_EARLIEST_YEAR

    @property
    def needed(self) -> Times | None:
        """The hours that an hourly file must list: the model reads it from the weather's first."""
        if self.weather is None or self.stated is None:
            return self.weather
        return self.weather[self.weather <= self.stated[-1]]

    @property
    def last_hour(self) -> np.datetime64 | None:
        """The last hour that AERMOD reads, if that is known."""
        hours = self.stated if self.needed is None else self.needed
        return hours[-1] if hours is not None and len(hours) else None

    def span(self, record_hours: Times | None) -> Times | None:
        """Return the hours from the run's start to its end.

        Without the weather, the hours of the hourly file stand in for it.
        """
        available = record_hours if self.weather is None else self.weather
        if available is None or self.stated is None:
            return self.stated if available is None else available
        both = available[are_among(available, self.stated)]
        return both if len(both) else self.stated

    def modeled(self, record_hours: Times | None) -> Times | None:
        """Return the hours of the `span`, or else of the year, that DAYRANGE leaves in."""
        hours = self.span(record_hours)
        if hours is None and self.year:
            hours = np.arange(f"{self.year}", f"{self.year + 1}", dtype="M8[h]")
        if hours is None or self.days is None:
            return hours
        chosen = hours[self.days.holds(hours)]
        return chosen if len(chosen) else hours


def read_dates(facts: RunFacts) -> RunDates:
    """Return what the cards and the surface file say of the dates, and report their faults."""
    run, file, stated, year = facts.sources.run, None, None, None
    for card in facts.cards("SURFDATA")[:1]:
        with facts.refusing(card):
            year = _year(fields_of(card, 2, 5, "the station's number and the year")[1])
    earliest_year = earliest_year_near(year)
    if surface := next(map(run.find, facts.cards("SURFFILE")), None):
        run.deck.files.append(surface)
        try:
            file, earliest_year = read_surface(facts, surface, year)
        except InputError as error:
            note = replace(error.problems[0], severity="note", remedy="Its dates are not used.")
            run.deck.findings.append(note)
    for card in facts.cards("STARTEND")[:1]:
        with facts.refusing(card):
            stated = _start_to_end(card, facts, earliest_year)
    if file:
        check_surface_file(facts, file, None if stated is None else stated[-1])
    weather, days = file.hours if file else None, _read_day_ranges(facts, year)
    return RunDates(surface, weather, stated, year, days, earliest_year)


def check_dates(facts: RunFacts, dates: RunDates, record_hours: Times | None) -> None:
    """Report where the run's dates do not suit its weather or its averages."""
    weather, stated = dates.weather, dates.stated
    if stated is not None and weather is not None:
        card = facts.cards("STARTEND")[0]
        if stated[0] < weather[0] and not facts.cards("MULTYEAR"):
            facts.stop(
                card,
                "STARTEND begins before the weather does (E483).",
                "Correct it.",
                code="aermod-starts-before-weather",
            )
        if stated[-1] > weather[-1]:
            facts.stop(
                card,
                "STARTEND ends after the weather does (E580).",
                "Correct it.",
                code="aermod-ends-after-weather",
            )
    if weather is not None and dates.days and dates.year not in (None, year_of(weather[:1])[0]):
        facts.stop(
            facts.cards("SURFDATA")[0],
            "With DAYRANGE, SURFDATA must give the first year of the weather (E493).",
            "Correct it.",
            code="aermod-dayrange-year",
        )
    span, options = dates.span(record_hours), facts.options
    is_part_year = span is not None and (span[-1] - span[0]) / HOUR + 1 < HOURS_PER_YEAR
    needs_years = options.has_design_values or "ANNUAL" in options.averages
    if is_part_year and needs_years and options.checks_dates:
        subject = options.pollutant if options.has_design_values else "ANNUAL"
        facts.stop(
            facts.cards("POLLUTID" if options.has_design_values else "AVERTIME")[0],
            f"With these averages {subject} needs a whole year, and the run has less (E480).",
            "Model a whole year, or use PERIOD and another name for the pollutant.",
            code="aermod-needs-whole-year",
            about=subject,
        )


def records_fit(facts: RunFacts, dates: RunDates, record_hours: Times) -> bool:
    """Return whether the hourly file is for the run's hours, and report it if not."""
    card, needed, stated = facts.cards("HOUREMIS")[0], dates.needed, dates.stated
    if needed is not None:
        fits, wanted = np.array_equal(record_hours[: len(needed)], needed), needed
    elif stated is not None:
        starts_in_time = record_hours[0] <= stated[0] or bool(facts.cards("MULTYEAR"))
        fits, wanted = starts_in_time and record_hours[-1] >= stated[-1], stated
    else:
        if dates.year not in (None, first := year_of(record_hours[:1])[0]):
            facts.sources.deck.report(
                "note",
                card.where,
                f"The hourly file starts in {first}, and SURFDATA says {dates.year}.",
                "Unless the weather is of the hourly file's years, AERMOD stops (E455).",
                code="aermod-hourly-other-year",
            )
        return True
    if not fits:
        facts.stop(
            card,
            f"The hourly file does not list the run's hours: it covers {_describe(record_hours)}, "
            f"and the run needs {_describe(wanted)}.",
            "Give it a record for every hour of the weather, from the first.",
            code="aermod-hourly-other-hours",
            about=(_describe(record_hours), _describe(wanted)),
        )
    return bool(fits)


def _read_day_ranges(facts: RunFacts, year: int | None) -> SelectedDays | None:
    """Return the selected days, or None if the run has no DAYRANGE.

    AERMOD turns a month and day into a day of `year`, which is that on SURFDATA.
    """
    if not (cards := facts.cards("DAYRANGE")):
        return None
    days = SelectedDays(np.zeros(_DAYS + 1, bool), np.zeros(_DAYS + 1, bool))
    for card in cards:
        with facts.refusing(card):
            for field in fields_of(card, 1, None, "days or ranges of days"):
                _select(days, field, year or 2001)
    return days


def _select(days: SelectedDays, field: str, year: int) -> None:
    """Add one field of DAYRANGE to `days`, with the shifts that AERMOD makes for leap years."""
    ends = [_day_of_year(text, year) for text in field.split("-")]
    if len(ends) > 2 or not 1 <= ends[0] <= ends[-1] <= _DAYS:
        raise bad_input(
            f"'{readable(field[:30])}' is no day or range of days (E203).",
            "Write it as 32, 32-59 or 2/1-2/28.",
            code="aermod-invalid-day-range",
            about=field,
        )
    chosen = np.arange(ends[0], ends[-1] + 1)
    common = leap = chosen
    if "/" in field and calendar.isleap(year):
        common = np.where(chosen > _LEAP_DAY, chosen - 1, chosen)[
            (chosen != _LEAP_DAY) | (len(ends) == 1)
        ]
    elif "/" in field and len(ends) == 1:
        leap = chosen + (chosen >= _LEAP_DAY)
    elif "/" in field and ends[-1] == _DAYS - 1:
        leap = np.append(chosen, _DAYS)
    days.common[common] = days.leap[leap] = True


def _day_of_year(text: str, year: int) -> int:
    """Return the day of the year for a text such as 32 or 2/1, or 0 if it is no day."""
    if not (match := re.fullmatch(r"(?:(\d{1,4})/)?(\d{1,4})\.?0*", text, re.ASCII)):
        return 0
    if not match[1]:
        return int(match[2])
    try:
        return dt.date(year, int(match[1]), int(match[2])).timetuple().tm_yday
    except ValueError:
        return 0


def _describe(hours: Times) -> str:
    """Return the first and last of these hours in words, with AERMOD's hours 1 to 24."""
    first, last = (hour.item() for hour in hours[[0, -1]])
    return f"{first:%Y-%m-%d} hour {first.hour + 1} to {last:%Y-%m-%d} hour {last.hour + 1}"


def _rounded(value: float) -> int:
    """Return the nearest whole number, within limits. Halves go up, as in AERMOD."""
    return math.floor(max(min(value, 1e6), -1) + 0.5)


def _year(field: str) -> int | None:
    """Return the year that a field of two or four digits stands for, or None."""
    start = model_hours(*np.array([[_rounded(parse_number(field))], [1], [1], [1]]))
    return None if np.isnat(start[0]) else int(year_of(start)[0])


def _start_to_end(card: Card, facts: RunFacts, earliest_year: int) -> Times | None:
    """Return the hours of a STARTEND card, or None if it ends before it begins."""
    values = list(map(_rounded, parse_numbers(card.text)))
    if len(values) == 6:
        values = [*values[:3], 1, *values[3:], 24]
    ends = None
    if len(values) == 8:
        years, *rest = np.reshape(values, (2, 4)).T
        ends = model_hours(full_years(years, earliest_year), *rest)
    if ends is None or np.isnat(ends).any() or year_of(ends)[0] > year_of(ends)[1]:
        raise bad_input(
            "STARTEND does not give a valid period (E203).",
            "Write year, month and day, twice.",
            code="aermod-invalid-period",
        )
    if ends[0] > ends[1]:
        facts.sources.deck.report(
            "silent",
            card.where,
            "STARTEND ends before it begins, so no hour is modeled.",
            "Swap the dates.",
            code="aermod-backward-period",
        )
        return None
    hours = np.arange(ends[0], ends[1] + HOUR)
    check_years(years_of(hours))
    return hours
