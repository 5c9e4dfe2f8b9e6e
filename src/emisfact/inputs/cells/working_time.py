"""Working times such as `8 hr/day` and `24/7`, which say how much is worked, but seldom when."""

import re
from typing import NamedTuple

from emisfact.common.messages import bad_input
from emisfact.common.units import is_unit, spellings

# For each unit and period: what round-the-clock work amounts to, and the most in a leap year.
_FULL_AND_MOST = {
    ("hours", "day"): (24, 24),
    ("hours", "week"): (168, 168),
    ("hours", "year"): (8760, 8784),
    ("days", "week"): (7, 7),
    ("days", "year"): (365, 366),
    ("weeks", "year"): (52, 53),
    ("months", "year"): (12, 12),
}
MEASURES = tuple(_FULL_AND_MOST)
_UNIT_WORDS = {
    word: name
    for name, unit in {"hours": "hr", "days": "day", "weeks": "week", "months": "month"}.items()
    for word in spellings(unit, plurals=True)
}
_PERIOD_WORDS = {
    word: name
    for name, unit in {"day": "day", "week": "week", "year": "yr"}.items()
    for word in spellings(unit, without=["a"])  # In "8 hours a day", it is no year.
}

_PERIODS = ("day", "week", "year")
_MINUTES = spellings("min", plurals=True)
_NUMBER = r"(?:\d,\d{3}|\d+(?:\.\d+)?)"
_UNIT = rf"(?:{'|'.join(_UNIT_WORDS)})\b\.?"
_PERIOD = rf"(?:{'|'.join(_PERIOD_WORDS)})\b"
_PER = r"(?: ?/ ?| per | an? )"
# Hours a day, days a week, and perhaps days or weeks a year: 24/7/365, 8x5x52.
_SHORTHAND = r"(24|1[0-9]|[4-9]) ?[/x×] ?([4-7])(?: ?[/x×] ?(36[56]|[45]\d))?(?![\d/])"
WORKING_TIME = rf"{_NUMBER}[ -]?{_UNIT}(?:{_PER}{_PERIOD})?|{_SHORTHAND}|8,?7(?:60|84)\b"


class WorkingTime(NamedTuple):
    """So many of a `unit` (hours, days, weeks or months) in a `period` (day, week or year)."""

    value: float
    unit: str
    period: str

    def __str__(self) -> str:
        return f"{round(self.value, 1):,g} {self.unit} a {self.period}"

    @property
    def measure(self) -> tuple[str, str]:
        """The unit and the period, which are one of `MEASURES`."""
        return self.unit, self.period

    @property
    def is_hours_per_day(self) -> bool:
        return self.measure == ("hours", "day")

    @property
    def is_full(self) -> bool:
        """Whether it leaves no time out, as 7 days a week does, and so does say when."""
        full, _ = _FULL_AND_MOST[self.measure]
        return self.value >= full


def parse_working_times(text: str) -> tuple[WorkingTime, ...]:
    """Return the working times in text that `WORKING_TIME` matches. `24/7` holds two."""
    if shorthand := re.fullmatch(_SHORTHAND, text):
        hours, days, yearly = shorthand.groups()
        times = [
            checked_working_time(int(hours), "hours", "day"),
            checked_working_time(int(days), "days", "week"),
        ]
        if yearly:
            unit = "days" if len(yearly) == 3 else "weeks"
            times.append(checked_working_time(int(yearly), unit, "year"))
        return tuple(times)
    parts = re.fullmatch(rf"({_NUMBER})[ -]?({_UNIT})?(.*)", text)
    assert parts is not None
    number, word, rest = parts.groups()
    unit = _UNIT_WORDS[word.rstrip(".")] if word else "hours"
    return (checked_working_time(float(number.replace(",", "")), unit, _period_in(rest)),)


def parse_bare_count(text: str, unit: str, heading_unit: str) -> WorkingTime | None:
    """Return a bare number in a column of hours or days, or None for any other text."""
    if not re.fullmatch(_NUMBER, text):
        return None
    return working_time_in_column(float(text.replace(",", "")), unit, None, None, heading_unit)


def working_time_in_column(
    value: float, unit: str, period: str | None, cell_unit: str | None, heading_unit: str | None
) -> WorkingTime:
    """Return the working time of a number in a column that counts `unit` in `period`.

    The cell's own unit, or else the heading's, may give the period, or say that it is in minutes.
    Any other unit or period than the column's is refused.
    """
    stated = cell_unit or heading_unit or ""
    words = f" {stated.lower()}"
    counted = "" if re.match(_PER, words) else re.split(r"[^a-z]", words)[1]
    per = re.search(rf"{_PER}([a-z]+)", words)
    own_period = _period_in(words) or (_UNIT_WORDS.get(per[1]) if per else None)
    is_other_unit = False
    if counted in _MINUTES and unit == "hours":
        value /= 60
    elif cell_unit and counted and _UNIT_WORDS.get(counted) != unit:
        is_other_unit = counted in _UNIT_WORDS or is_unit(counted)
    if is_other_unit or (own_period and own_period not in ([period] if period else _PERIODS)):
        wanted = f"{unit} a {period or 'day, a week or a year'}"
        raise bad_input(
            f"The figure is in {stated}, but its column holds {wanted}.",
            f"Give the {wanted}.",
            code="working-time-in-other-unit",
        )
    return checked_working_time(value, unit, period or own_period)


def checked_working_time(value: float, unit: str, period: str | None = None) -> WorkingTime:
    """Return a working time, and refuse one that its period cannot hold.

    Without a period, the shortest that can hold it is taken: 8 hours a day, 2,080 a year.
    """
    for (known_unit, known_period), (_, most) in _FULL_AND_MOST.items():
        if known_unit == unit and period in (None, known_period) and 0 <= value <= most:
            return WorkingTime(value, unit, known_period)
    raise bad_input(
        f"No {period or 'year'} has {value:,g} {unit}.",
        "Correct the figure, or what it counts.",
        code="impossible-working-time",
    )


def _period_in(text: str) -> str | None:
    if re.search(r"annual|yearly", text):
        return "year"
    match = re.search(rf"{_PER}({_PERIOD})", text)
    return _PERIOD_WORDS[match[1]] if match else None
