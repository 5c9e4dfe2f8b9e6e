"""The setting `holidays` of project.toml, read as a list of dates."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from typing import Any

from emisfact.common.messages import InputError, Problems, bad_input, join_names, suggest
from emisfact.common.names import heading_key
from emisfact.core.time.calendar import MONTHS, SUNDAY
from emisfact.core.time.schedule import Anniversary
from emisfact.inputs.cells.dates import MONTH, parse_date

# Each day off, with its holiday's name if it has one.
_DaysOff = dict[dt.date, str]

_COUNTRY = re.compile(
    r"(?P<country>[a-z]{2,3})(?:-(?P<part>\w+))?(?: (?P<choice>observed|actual|both))?",
    re.IGNORECASE,
)
_EXCEPTION = re.compile(r"(?:not|except) (.+)", re.IGNORECASE)
_FURTHEST_MOVE_DAYS = 7


def read_holidays(
    entries: Sequence[Any], years: Sequence[int], where: str, problems: Problems
) -> list[dt.date]:
    """Return the days off, in order.

    An entry is a date, a day of every year or a country's code; one that starts with `not` takes
    days out again. A year more at each end is included, for night shifts and for other clocks.
    """
    padded_years = sorted({year + step for year in years for step in (-1, 0, 1)})
    days_off: _DaysOff = {}
    unchosen_moves: dict[str, dict[dt.date, dt.date]] = {}
    exceptions = []
    for entry in entries:
        text = " ".join(entry.split()) if isinstance(entry, str) else ""
        with problems.catch(where):
            if exception := _EXCEPTION.fullmatch(text):
                exceptions.append(exception[1])
                continue
            country_code = _COUNTRY.fullmatch(text)
            if country_code and not re.fullmatch(rf"{MONTH}-\d+", text.lower()):  # Jul-4 is a date.
                found, moves = _public_holidays(country_code, padded_years)
                if not country_code["choice"]:
                    unchosen_moves[text] = moves
            else:
                found = dict.fromkeys(_dates_in_years(entry, padded_years), "")
            if not any(day.year in years for day in found):
                problems.warn(
                    where,
                    f"{entry} falls outside the project's years.",
                    code="holiday-outside-years",
                )
            days_off = found | days_off
    for text in exceptions:
        with problems.catch(where):
            for day in _excepted_days(text, days_off, padded_years):
                days_off.pop(day, None)
    for text, moves in unchosen_moves.items():
        _assume_both_days_off(text, moves, days_off, years, where, problems)
    return sorted(days_off)


def describe_days_off(holidays: Sequence[dt.date], years: Sequence[int]) -> list[str]:
    """Return a line that lists the days off, for each year that has any."""
    by_year = {
        year: [_day_and_month(day) for day in holidays if day.year == year] for year in years
    }
    return [f"Days off in {year}: {', '.join(days)}." for year, days in by_year.items() if days]


def _day_and_month(day: dt.date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]}"


def _dates_in_years(entry: Any, years: Sequence[int]) -> list[dt.date]:
    """Return a date, or a recurring day in each year that has it: most lack 29 February."""
    day = parse_date(entry)
    if isinstance(day, Anniversary):
        dates = (dt.date(year, day.month, 1) + dt.timedelta(day.day - 1) for year in years)
        return [date for date in dates if date.month == day.month]
    return [day]


def _public_holidays(
    country_code: re.Match[str], years: Sequence[int]
) -> tuple[_DaysOff, dict[dt.date, dt.date]]:
    """Return a country's days off, and the day to which each moved holiday is moved."""
    import holidays

    country, part = (
        country_code["country"].upper(),
        country_code["part"] and country_code["part"].upper(),
    )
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
        raise bad_input(
            f"'{country_code[0]}' is not a known country code.", remedy, code="unknown-country"
        ) from error
    moves = {
        day: other
        for other in sorted(both)
        for day, name in actual.items()
        if abs(other - day).days <= _FURTHEST_MOVE_DAYS
        and name in both[other]
        and name not in actual.get(other, "")
    }
    choice = (country_code["choice"] or "both").lower()
    if choice == "observed":
        vacated = moves.keys() - moves.values()
        return {day: name for day, name in both.items() if day not in vacated}, moves
    return (actual if choice == "actual" else both), moves


def _excepted_days(text: str, days_off: _DaysOff, years: Sequence[int]) -> list[dt.date]:
    """Return the days that follow `not`: a date, or those of a holiday that is named."""
    try:
        return _dates_in_years(text, years)
    except InputError:
        key = heading_key(text)
        if named := [day for day, name in days_off.items() if key and key in heading_key(name)]:
            return named
    names = dict.fromkeys(re.sub(r" \(.*", "", name) for name in days_off.values() if name)
    raise bad_input(
        f"'{text}' is no date, and none of the holidays.",
        suggest(text, names),
        code="unknown-holiday",
    )


def _assume_both_days_off(
    entry: str,
    moves: Mapping[dt.date, dt.date],
    days_off: _DaysOff,
    years: Sequence[int],
    where: str,
    problems: Problems,
) -> None:
    """Report the holidays that take off both their own day and the day when they are observed.

    One that falls on a Sunday is left out, as it costs one day's work even if both days are off.
    """
    pairs = [
        f"{_day_and_month(day)} {day.year} and {_day_and_month(other)} ({days_off[day]})"
        for day, other in sorted(moves.items())
        if day.year in years and day.weekday() != SUNDAY and {day, other} <= days_off.keys()
    ]
    if pairs:
        problems.assume(
            where,
            f"A holiday that is observed on another day takes off both: {join_names(pairs, 4)}.",
            f'Write "{entry} observed", "{entry} actual" or "{entry} both".',
            code="holiday-taken-twice",
            about=entry,
        )
