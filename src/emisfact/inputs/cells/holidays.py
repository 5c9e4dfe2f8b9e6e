"""The setting `holidays`, as dates."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from typing import Any

from emisfact.common.messages import InputError, Problems, bad_input, join_names, suggest
from emisfact.common.names import heading_key
from emisfact.core.time.calendar import MONTHS, SUNDAY
from emisfact.core.time.schedule import Anniversary
from emisfact.inputs.cells.dates import MONTH, parse_date

DaysOff = dict[dt.date, str]

_COUNTRY = re.compile(
    r"(?P<country>[a-z]{2,3})(?:-(?P<part>\w+))?(?: (?P<choice>observed|actual|both))?",
    re.IGNORECASE,
)
_EXCEPTION = re.compile(r"(?:not|except) (.+)", re.IGNORECASE)
_FURTHEST_MOVE_DAYS = 7


def read_holidays(
    entries: Sequence[Any], years: Sequence[int], where: str, problems: Problems
) -> list[dt.date]:
    """Dates, days of every year and countries' holidays, less those that follow `not`.

    A year more at each end is included, for night shifts and for other clocks.
    """
    around = sorted({year + step for year in years for step in (-1, 0, 1)})
    days_off: DaysOff = {}
    doubled: dict[str, dict[dt.date, dt.date]] = {}
    exceptions = []
    for entry in entries:
        text = " ".join(entry.split()) if isinstance(entry, str) else ""
        with problems.catch(where):
            if exception := _EXCEPTION.fullmatch(text):
                exceptions.append(exception[1])
                continue
            code = _COUNTRY.fullmatch(text)
            if code and not re.fullmatch(rf"{MONTH}-\d+", text.lower()):  # Jul-4 is a date.
                found, moves = _public_holidays(code, around)
                if not code["choice"]:
                    doubled[text] = moves
            else:
                found = dict.fromkeys(_dates(entry, around), "")
            if not any(day.year in years for day in found):
                problems.warn(where, f"{entry} falls outside the project's years.")
            days_off = found | days_off
    for text in exceptions:
        with problems.catch(where):
            for day in _excepted(text, days_off, around):
                days_off.pop(day, None)
    for text, moves in doubled.items():
        _doubt_doubled(text, moves, days_off, years, where, problems)
    return sorted(days_off)


def describe_days_off(holidays: Sequence[dt.date], years: Sequence[int]) -> list[str]:
    """A line for each year that has any."""
    by_year = {year: [_day(day) for day in holidays if day.year == year] for year in years}
    return [f"Days off in {year}: {', '.join(days)}." for year, days in by_year.items() if days]


def _day(day: dt.date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]}"


def _dates(entry: Any, years: Sequence[int]) -> list[dt.date]:
    day = parse_date(entry)
    if isinstance(day, Anniversary):
        dates = (dt.date(year, day.month, 1) + dt.timedelta(day.day - 1) for year in years)
        return [date for date in dates if date.month == day.month]
    return [day]


def _public_holidays(
    code: re.Match[str], years: Sequence[int]
) -> tuple[DaysOff, dict[dt.date, dt.date]]:
    """The days off, and for each holiday that is observed on another day, that day."""
    import holidays

    country, part = code["country"].upper(), code["part"] and code["part"].upper()
    try:
        actual, both = (
            dict(holidays.country_holidays(country, part, years, observed=moved, language="en_US"))
            for moved in (False, True)
        )
    except NotImplementedError as error:
        remedy = "Use an ISO code such as US, CA-AB or DE, or list the dates."
        if parts := holidays.list_supported_countries().get(country):
            remedy = (
                f"Use {country}, or one of: {join_names([f'{country}-{p}' for p in parts], 60)}."
            )
        raise bad_input(f"'{code[0]}' is not a known country code.", remedy) from error
    moves = {
        day: other
        for other in sorted(both)
        for day, name in actual.items()
        if abs(other - day).days <= _FURTHEST_MOVE_DAYS
        and name in both[other]
        and name not in actual.get(other, "")
    }
    choice = (code["choice"] or "both").lower()
    if choice == "observed":
        vacated = moves.keys() - moves.values()
        return {day: name for day, name in both.items() if day not in vacated}, moves
    return (actual if choice == "actual" else both), moves


def _excepted(text: str, days_off: DaysOff, years: Sequence[int]) -> list[dt.date]:
    try:
        return _dates(text, years)
    except InputError:
        key = heading_key(text)
        if named := [day for day, name in days_off.items() if key and key in heading_key(name)]:
            return named
    names = dict.fromkeys(re.sub(r" \(.*", "", name) for name in days_off.values() if name)
    raise bad_input(f"'{text}' is no date, and none of the holidays.", suggest(text, names))


def _doubt_doubled(
    entry: str,
    moves: Mapping[dt.date, dt.date],
    days_off: DaysOff,
    years: Sequence[int],
    where: str,
    problems: Problems,
) -> None:
    """A holiday that falls on a Sunday costs one day's work, even if both days are off."""
    pairs = [
        f"{_day(day)} {day.year} and {_day(other)} ({days_off[day]})"
        for day, other in sorted(moves.items())
        if day.year in years and day.weekday() != SUNDAY and {day, other} <= days_off.keys()
    ]
    if pairs:
        problems.assume(
            where,
            f"A holiday that is observed on another day takes off both: {join_names(pairs, 4)}.",
            f'Write "{entry} observed", "{entry} actual" or "{entry} both".',
        )
