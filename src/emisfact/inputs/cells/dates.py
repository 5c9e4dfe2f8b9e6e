"""Months, days of the week, clock times, dates and ranges of dates, as people type them."""

import calendar
import datetime as dt
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from emisfact.common.messages import InputError, bad_input, closest
from emisfact.common.names import name_key
from emisfact.core.time.schedule import ALL_DAYS, ALL_MONTHS, MINUTES_PER_DAY, Anniversary
from emisfact.inputs.formats.grid import cell_text

_MONTH_NAMES = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_DAY_NAMES = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
# Every abbreviation of a name, with its index. January is 0, and so is Monday.
MONTH_WORDS = {name[:size]: n for n, name in enumerate(_MONTH_NAMES) for size in range(3, 10)}
DAY_WORDS = {name[:size]: n for n, name in enumerate(_DAY_NAMES) for size in range(2, 10)}
DAY_WORDS |= {"m": 0, "w": 2, "f": 4, "weds": 2} | {
    f"{name}s": n for n, name in enumerate(_DAY_NAMES)
}
ALWAYS = ("all", "*", "any", "always")
MONTH_SETS = {
    **dict.fromkeys((*ALWAYS, "all year", "all months", "year-round", "year round"), ALL_MONTHS),
    "winter": frozenset((11, 0, 1)),
    "spring": frozenset((2, 3, 4)),
    "summer": frozenset((5, 6, 7)),
    **dict.fromkeys(("fall", "autumn"), frozenset((8, 9, 10))),
}
DAY_SETS = {
    **dict.fromkeys((*ALWAYS, "daily", "every day", "everyday", "all days", "all week"), ALL_DAYS),
    **dict.fromkeys(("weekday", "weekdays", "business days"), frozenset(range(5))),
    **dict.fromkeys(("weekend", "weekends"), frozenset((5, 6))),
    "mwf": frozenset((0, 2, 4)),
}
# What separates the items of a list, and the two ends of a range.
LIST = re.compile(r"\s*(?:[,;&+]|\band\b)\s*")
RANGE = re.compile(r"\s*(?:-+|\bto\b|\bthrough\b|\bthru\b)\s*")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]?(\d\d)(?::00)?)?\s*(?:([ap])\.?m?\.?)?")
_NUMERIC_DATE = re.compile(
    r"(?<![\d/.])(?P<first>\d\d?)(?:/|[.-](?=\d\d?[.-]\d{4}))(?P<second>\d\d?)(?!\d)"
)
_SHORT_YEAR = re.compile(r"\d\d?/\d\d?/\d\d|\d\d?[- ][a-z]+[- ]\d\d")
# The first or last day of a job, which has a year, or of a season, which recurs every year.
DateBound = dt.date | Anniversary
# Patterns that `schedule_phrases` also uses, to find these words in a longer text.
MONTH = rf"(?:{'|'.join(sorted(MONTH_WORDS, key=len, reverse=True))})\b\.?"
TO = r" ?(?:-+|\b(?:to|through|thru|until|till)\b) ?"
_DAY_NUMBER = r"\d\d?(?:st|nd|rd|th)?(?![\d:]| ?[ap]m)"
_YEAR = r"(?:,? |-)(?:19|20)\d\d\b"
_DATE = (
    rf"\d{{4}}-\d\d-\d\d|\d\d?/\d\d?(?:/\d{{4}}|/\d\d)?|\d\d?\.\d\d?\.\d{{4}}"
    rf"|(?:{MONTH} {_DAY_NUMBER}|{_DAY_NUMBER}[ -]{MONTH})(?:{_YEAR})?|{MONTH}{_YEAR}"
)
# At least one end is more than a month's name: May-Aug is a range of months.
DATE_RANGE = (
    rf"(?:{_DATE}){TO}(?:{_DATE}|{MONTH})|{MONTH}{TO}(?:{_DATE})"
    rf"|{MONTH} {_DAY_NUMBER}{TO}{_DAY_NUMBER}(?:{_YEAR})?"
)
_WHOLE_MONTH = (
    re.compile(rf"(?P<month>{MONTH})(?:[-,/ ]+(?P<year>\d{{4}})|[- ]?'(?P<short>\d\d))?"),
    re.compile(r"(?P<year>\d{4})-(?P<month>0[1-9]|1[0-2])"),
    re.compile(r"(?P<month>0?[1-9]|1[0-2])/(?P<year>\d{4})"),
)
_LEAP_YEAR = 2000


def parse_months(cell: Any) -> frozenset[int]:
    """Return the months that a cell lists, with January as 0."""

    def month(word: str) -> int:
        if word.isdecimal() and len(word) < 3 and 1 <= int(word) <= 12:
            return int(word) - 1
        if word in MONTH_SETS:
            raise bad_input(
                f"A range cannot start or end with '{word}'.",
                "Use months: Mar-Nov.",
                code="season-in-month-range",
            )
        if (number := MONTH_WORDS.get(word.rstrip("."))) is None:
            choices = [*_MONTH_NAMES, *(name[:3] for name in _MONTH_NAMES), *MONTH_SETS]
            remedy = _remedy_for_unknown(word, choices, "May-Aug, 'Apr 1 - Oct 31', summer or all")
            raise bad_input(f"'{word}' is not a month.", remedy, code="unknown-month")
        return number

    text = typed_text(cell, "May-Aug")
    if text == "12":
        raise bad_input(
            "'12' may mean December or twelve months.",
            "Write Dec, or all.",
            code="december-or-twelve-months",
        )
    return _parse_list(text, MONTH_SETS, month, 12)


def parse_days(cell: Any) -> frozenset[int]:
    """Return the days of the week that a cell lists, with Monday as 0."""

    def day(word: str) -> int:
        if (number := DAY_WORDS.get(word.rstrip("."))) is None:
            choices = [*_DAY_NAMES, *(name[:3] for name in _DAY_NAMES), *DAY_SETS]
            remedy = _remedy_for_unknown(word, choices, "Mon-Fri, weekends or all")
            raise bad_input(f"'{word}' is not a day of the week.", remedy, code="unknown-day")
        return number

    text = typed_text(cell, "Mon-Fri")
    if "holiday" in text:
        raise bad_input(
            "Holidays are not named in a schedule: they count as Sundays.",
            "Write the days of the week alone, and set 'holidays' in the project file.",
            code="holidays-in-schedule",
        )
    return _parse_list(text, DAY_SETS, day, 7)


def parse_clock(cell: Any) -> int:
    """Return a time of day in minutes after midnight."""
    if isinstance(cell, dt.timedelta) and 0 <= cell.total_seconds() <= 86400:
        return round(cell.total_seconds() / 60)
    if isinstance(cell, dt.time | dt.datetime) and is_clock(cell):
        return round(cell.hour * 60 + cell.minute + cell.second / 60)
    text = typed_text(cell, "07:00")
    if text in ("noon", "midnight"):
        return 720 if text == "noon" else 0
    match = _CLOCK.fullmatch(text)
    if match and (match[2] or match[3]) and isinstance(cell, str):
        hour, minute, half = int(match[1]), int(match[2] or 0), match[3]
        if half and 1 <= hour <= 12 and minute < 60:
            return (hour % 12 + 12 * (half == "p")) * 60 + minute
        if not half and minute < 60 and hour * 60 + minute <= MINUTES_PER_DAY:
            return hour * 60 + minute
    raise bad_input(
        f"'{text}' is not a clock time.",
        "Write it like 07:30, 17:00 or 5pm.",
        code="not-a-clock-time",
    )


def full_year(digits: str) -> int:
    """Return the year of four digits, or of two: those are from 1950 to 2049."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 50 else 1900)


def is_clock(cell: Any) -> bool:
    """Return True if the cell holds a time of day, and not a date."""
    if isinstance(cell, dt.datetime):  # Spreadsheets count times from the last days of 1899.
        return cell.year <= 1900
    if isinstance(cell, str):
        return bool(
            re.fullmatch(r"\d\d?(:\d\d)+ ?([ap]m)?|\d\d? ?[ap]m|noon|midnight", name_key(cell))
        )
    return isinstance(cell, dt.time | dt.timedelta)


def parse_date(cell: Any, day_first: bool | None = None) -> dt.date | Anniversary:
    """Return a date or, if the cell has no year, a day and month that recur every year.

    `day_first` settles a date such as 04/07/2024, which is refused without it.
    """
    if isinstance(cell, dt.date):
        return dt.date(cell.year, cell.month, cell.day)
    text = re.sub(r"[ t]00:00(:00)?$", "", name_key(cell_text(cell)))
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if _SHORT_YEAR.fullmatch(text):
        words[-1] = str(full_year(words[-1]))
    months = [MONTH_WORDS[word] + 1 for word in words if word in MONTH_WORDS]
    years = [int(word) for word in words if re.fullmatch(r"\d{4}", word)]
    small = [int(word) for word in words if re.fullmatch(r"\d\d?", word)]
    if len(small) == 2 and not months and (len(years) == 1 or _NUMERIC_DATE.fullmatch(text)):
        month, day = small if len(words[0]) == 4 else _month_and_day(text, small, day_first)
        months, small = [month], [day]
    if len(months) == len(small) == 1 and len(words) == 2 + len(years) <= 3:
        year, month, day = years[0] if years else _LEAP_YEAR, months[0], small[0]
        if year and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
            return dt.date(year, month, day) if years else Anniversary(month, day)
    if re.fullmatch(r"[3-6]\d{4}", text):
        raise bad_input(
            f"'{text}' looks like a spreadsheet's day number, which has lost its date format.",
            "Format the cell as a date, or write it like 2024-07-15.",
            code="date-lost-format",
        )
    raise bad_input(
        f"'{text}' is not a date.",
        "Write 2024-07-15, or 15 Jul for that day in every year.",
        code="not-a-date",
    )


def parse_full_date(cell: Any, day_first: bool | None) -> dt.date:
    """Return a date, and refuse one that has no year."""
    remedy = "Write it like 2027-07-15."
    try:
        date = parse_date(cell, day_first)
    except InputError as error:
        if error.problems[0].code == "date-lost-format":
            raise
        # The other remedies offer a date with no year.
        raise InputError([replace(error.problems[0], remedy=remedy)]) from error
    if not isinstance(date, dt.date):
        raise bad_input(f"'{cell_text(cell)}' has no year.", remedy, code="date-without-year")
    return date


def whole_year(year: int) -> tuple[dt.date, dt.date]:
    """Return the first and the last day of a year."""
    return dt.date(year, 1, 1), dt.date(year, 12, 31)


def day_comes_first(cells: Iterable[Any]) -> bool | None:
    """Return whether a table writes the day before the month, as 30/07/2024 shows.

    Return None if no date shows the order, or if the dates disagree.
    """
    found = (match for cell in cells for match in _NUMERIC_DATE.finditer(cell_text(cell)))
    pairs = [(int(match["first"]), int(match["second"])) for match in found]
    orders = {first > 12 for first, second in pairs if max(first, second) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_date_bound(cell: Any, is_end: bool, day_first: bool | None = None) -> DateBound:
    """Return the first or last day of a period.

    A whole month may stand for either: `Mar 2025` starts on the 1st and ends on the 31st.
    """
    text = name_key(cell_text(cell))
    match = next(filter(None, (form.fullmatch(text) for form in _WHOLE_MONTH)), None)
    if match is None or match["year"] == "0000":
        return parse_date(cell, day_first)
    name, year = match["month"].rstrip("."), int(match["year"] or 0)
    month = int(name) if name.isdecimal() else MONTH_WORDS[name] + 1
    if short := match.groupdict().get("short"):
        year = full_year(short)
    day = calendar.monthrange(year or _LEAP_YEAR, month)[1] if is_end else 1
    return dt.date(year, month, day) if year else Anniversary(month, day)


def may_be_month_and_year(cell: Any) -> bool:
    """Return True for text such as Mar-25, which is how a spreadsheet shows March 2025."""
    return bool(re.fullmatch(rf"{MONTH}[-/]\d\d", name_key(cell_text(cell))))


def parse_date_range(text: str, day_first: bool | None = None) -> tuple[DateBound, DateBound]:
    """Return the first and last day of text that `DATE_RANGE` matches."""
    ends = re.fullmatch(rf"({_DATE}|{MONTH}){TO}({_DATE}|{MONTH}|{_DAY_NUMBER}(?:{_YEAR})?)", text)
    assert ends is not None
    first, last = ends.groups()
    if re.fullmatch(rf"{_DAY_NUMBER}(?:{_YEAR})?", last):  # July 1-14
        last = f"{first.split()[0]} {last}"
    start, end = parse_date_bound(first, False, day_first), parse_date_bound(last, True, day_first)
    if isinstance(start, Anniversary) and isinstance(end, dt.date):  # April 1 - October 31, 2025
        year = end.year - (start > (end.month, end.day))
        with suppress(InputError):
            start = parse_date(f"{start} {year}")
    check_date_order(start, end)
    return start, end


def whole_months(start: DateBound, end: DateBound) -> frozenset[int] | None:
    """Return the months of a season, or None unless it is made of whole months."""
    if not (isinstance(start, Anniversary) and isinstance(end, Anniversary)):
        return None
    if start.day > 1 or end.day < calendar.monthrange(_LEAP_YEAR, end.month)[1]:
        return None
    count = (end.month - start.month) % 12 + 1
    return frozenset((start.month - 1 + step) % 12 for step in range(count))


def check_date_order(start: DateBound | None, end: DateBound | None) -> None:
    """Refuse an end before its start, or a pair of which only one has a year."""
    if start and end and type(start) is not type(end):
        raise bad_input(
            "One date has a year and the other has none.",
            "Give both a year, or neither.",
            code="only-one-date-has-year",
        )
    if isinstance(start, dt.date) and isinstance(end, dt.date) and end < start:
        raise bad_input(
            f"The work ends on {end}, before it starts on {start}.",
            "Swap or correct them.",
            code="end-before-start",
        )


def typed_text(cell: Any, example: str) -> str:
    """Return a cell's text in lower case, and refuse one that a spreadsheet made into a date.

    `example` shows the user what to type again.
    """
    if isinstance(cell, dt.date):
        raise bad_input(
            f"The spreadsheet turned this cell into the date {cell:%Y-%m-%d}.",
            f"Format the cell as text and type it again, such as {example}.",
            code="cell-turned-into-date",
        )
    return name_key(cell_text(cell))


def _parse_list(
    text: str, sets: Mapping[str, frozenset[int]], parse_word: Callable[[str], int], size: int
) -> frozenset[int]:
    """Return the indexes in a list of names and ranges.

    `sets` are the names that stand for several, such as weekdays. A range may wrap round the end of
    the cycle, which has `size` members.
    """
    members: set[int] = set()
    for item in filter(None, LIST.split(text.replace("/", ","))):
        ends = RANGE.split(item)
        if item in sets:
            members |= sets[item]
        elif len(ends) == 2:
            first, last = map(parse_word, ends)
            members |= {(first + step) % size for step in range((last - first) % size + 1)}
        else:
            words = item.split() if len(ends) == 1 else [item]
            # Of "weekdays except holidays", it is not the first word that is at fault.
            members |= {parse_word(word) for word in sorted(words, key=sets.__contains__)}
    return frozenset(members or {parse_word(text)})


def _remedy_for_unknown(word: str, choices: Sequence[str], examples: str) -> str:
    """Suggest a word only for a typing slip: 'manual' is not January misspelt."""
    alike = [choice for choice in choices if choice[0] == word[:1] and word.isalpha()]
    match = None if word in choices else closest(word, alike, cutoff=0.8)
    return f"Did you mean '{match.title()}'?" if match else f"Write it like {examples}."


def _month_and_day(text: str, numbers: Sequence[int], day_first: bool | None) -> tuple[int, int]:
    first, second = numbers
    if first == second or max(numbers) > 12:
        day_first = first > 12
    if day_first is None:
        raise bad_input(
            f"The date '{text}' is ambiguous: either number may be the month.",
            "Write it as year-month-day, such as 2024-07-15, or name the month: 15 Jul.",
            code="ambiguous-date",
        )
    return (second, first) if day_first else (first, second)
