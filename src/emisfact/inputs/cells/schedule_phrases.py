"""Schedules as people type them: `24/7`, `closed`, `Mon-Fri 7am-5pm, Sat 8am-noon`.

`parse_phrase` reads one cell. It cuts the text into tokens, groups those into clauses, and makes
one or more shifts of each clause. `combine_phrases` then joins the cells of a row: `Mon-Fri; Sat`
beside `7am-5pm; 8am-noon` is two shifts.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, groupby, product
from typing import Any, NamedTuple

from emisfact.common import limits
from emisfact.common.messages import Assumption, InputError, bad_input
from emisfact.core.time.schedule import (
    ALL_DAYS,
    ALL_HOURS,
    ALL_MONTHS,
    MINUTES_PER_DAY,
    NOON,
    NOON_TO_NOON,
    Light,
    Spans,
)
from emisfact.inputs.cells.clock_ranges import parse_hours, parse_weekly_stretch
from emisfact.inputs.cells.dates import (
    DATE_RANGE,
    DAY_SETS,
    DAY_WORDS,
    LIST,
    MONTH,
    MONTH_SETS,
    TO,
    DateBound,
    day_comes_first,
    parse_clock,
    parse_date_range,
    parse_days,
    parse_months,
    typed_text,
    whole_months,
)
from emisfact.inputs.cells.working_time import (
    WORKING_TIME,
    WorkingTime,
    parse_bare_count,
    parse_working_times,
)

_GIVEN_TWICE_CODES = {
    "months": "months-given-twice",
    "dates": "dates-given-twice",
    "days": "days-given-twice",
    "hours": "hours-given-twice",
}
_EVERYTHING = {"months": ALL_MONTHS, "days": ALL_DAYS, "spans": ALL_HOURS}
_EXAMPLES = {"months": "May-Aug", "days": "Mon-Fri", "hours": "08:00-17:00"}
# What each kind of token speaks of. A clause has one list on each topic.
_TOPICS = {
    **dict.fromkeys(("dates", "year", "quarters", "months"), "months"),
    **dict.fromkeys(("closed", "always", "daylight", "night", "part_daylight", "hours"), "hours"),
    "unbroken": "hours",
    "days": "days",
}
_WHOLE_DAY = WorkingTime(24, "hours", "day")
_MOST_CHARACTERS = 500
_MOST_SHIFTS = 400
_OWN_ROWS = "Give each shift a row of its own."
_PAIRED = Assumption(
    "",
    "The lists in this row are paired: the first item with the first, and so on.",
    _OWN_ROWS,
    code="lists-paired",
)
_CROSSED = Assumption(
    "",
    "The lists in this row are not paired: each item of one goes with all of the other's.",
    _OWN_ROWS,
    code="lists-not-paired",
)


def _any_of(words: Iterable[str]) -> str:
    """Return a pattern that matches the longest of the words."""
    return rf"(?:{'|'.join(map(re.escape, sorted(words, key=len, reverse=True)))})\b"


_DAY = rf"{_any_of(DAY_WORDS)}\.?"
_CLOCK = r"(?:\d{1,4}(?:[:.h]\d\d){0,2}(?: ?[ap]\.?m?\b\.?)?|noon|midnight)"
_SUNRISE, _SUNSET = r"(?:sun-?rise|sun-?up|dawn)", r"(?:sun-?set|sun-?down|dusk|dark)"
# At each place in the text, the first of these that matches is taken.
_TOKEN_PATTERNS = {
    "always": r"(?:continuous(?:ly)?|a?round[- ]the[- ]clock|always|at all times)\b",
    "closed": r"(?:closed|off|none|never|idle|shut ?down|not? (?:operati|work)\w*)\b|-+(?=[,;]|$)",
    "dates": DATE_RANGE,
    "working_time": WORKING_TIME,
    "year": r"(?:annual(?:ly)?|yearly|(?:all |the )?year[- ]?a?round|(?:full|whole|entire) year)\b",
    "quarters": rf"q[1-4](?:{TO}q[1-4])?\b",
    "months": rf"{MONTH}(?:{TO}{MONTH})?|{_any_of(set(MONTH_SETS) - set(DAY_SETS))}",
    "unbroken": rf"{_DAY} ?{_CLOCK}{TO}{_DAY} ?{_CLOCK}",
    "days": rf"{_DAY}(?:{TO}{_DAY})?|{_any_of(set(DAY_SETS) - set(MONTH_SETS))}",
    "daylight": rf"{_SUNRISE}{TO}{_SUNSET}|day[- ]?(?:light|time)\b",
    "night": rf"{_SUNSET}{TO}{_SUNRISE}|(?:night(?:[- ]?time|s|ly)?|darkness)\b",
    "part_daylight": rf"{_CLOCK}{TO}{_SUNSET}|{_SUNRISE}{TO}{_CLOCK}",
    "hours": rf"{_CLOCK}{TO}{_CLOCK}|all (?:day|hours)\b",
    "except": r"(?:except|excluding|but not|not)\b",
    "next": ";",
    "filler": r"[\s,&+():/.]|(?:and|only|from|on|in|at|during|every|hours|hrs|months)\b",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _TOKEN_PATTERNS.items()))


@dataclass(frozen=True)
class ShiftTimes:
    """What some words say about when one shift works. None stands for what they leave open.

    The fields mean what they do in `Shift`, and empty `spans` mean closed. `working_times` are
    any totals that the words give too, such as 8 hr/day.
    """

    months: frozenset[int] | None = None
    dates: tuple[DateBound | None, DateBound | None] | None = None
    days: frozenset[int] | None = None
    spans: Spans | None = None
    light: Light | None = None
    working_times: tuple[WorkingTime, ...] = ()

    def __and__(self, other: "ShiftTimes") -> "ShiftTimes":
        """Return what both say. `all` gives way to anything narrower; the rest must agree."""
        merged: dict[str, Any] = {"working_times": self.working_times + other.working_times}
        for name in ("months", "dates", "days", "spans", "light"):
            stated = {getattr(self, name), getattr(other, name)} - {None}
            exact = stated - {_EVERYTHING.get(name)} or stated
            if len(exact) > 1:
                what = "hours" if name in ("spans", "light") else name
                raise bad_input(
                    f"The {what} are given in two ways in this row.",
                    "Keep one.",
                    code=_GIVEN_TWICE_CODES[what],
                )
            merged[name] = exact.pop() if exact else None
        return ShiftTimes(**merged)


class SchedulePhrase(NamedTuple):
    """One cell, read in two ways.

    `shifts` are what it means by itself: `Mon, Sat` is one shift. `items` are its list taken apart,
    here Mon and Sat, in case they pair with the items of another cell.
    """

    shifts: Sequence[ShiftTimes]
    items: Sequence[ShiftTimes]
    has_semicolons: bool = False


class RowShifts(NamedTuple):
    """The shifts of a row, with an `assumption` if its lists could be read in another way too."""

    shifts: Sequence[ShiftTimes]
    assumption: Assumption | None = None


class _Token(NamedTuple):
    kind: str
    text: str


# The parsers of cells that list nothing but months, days or hours.
_LIST_PARSERS: dict[str, Callable[[Any], ShiftTimes]] = {
    "months": lambda text: ShiftTimes(months=parse_months(text)),
    "days": lambda text: ShiftTimes(days=parse_days(text)),
    "hours": lambda text: ShiftTimes(spans=parse_hours(text)),
}
_FIXED_MEANINGS = {
    "always": ShiftTimes(spans=ALL_HOURS),
    "closed": ShiftTimes(spans=()),
    "year": ShiftTimes(months=ALL_MONTHS),
    "daylight": ShiftTimes(spans=ALL_HOURS, light="daylight"),
    "night": ShiftTimes(spans=NOON_TO_NOON, light="night"),
}


def parse_phrase(
    cell: Any, topic: str | None, heading_unit: str = "", day_first: bool | None = None
) -> SchedulePhrase:
    """Return the shifts that one cell describes.

    `topic` is what its column is for: "months", "days", "hours", or None for a whole schedule.
    `heading_unit` may give the period of a bare number, as in "Hours (per day)".
    """
    lines = re.sub(r"\s*\n\s*", "; ", cell.strip()) if isinstance(cell, str) else cell
    text = typed_text(lines, _EXAMPLES[topic or "days"])
    if topic in ("hours", "days") and (count := parse_bare_count(text, topic, heading_unit)):
        return SchedulePhrase([ShiftTimes(working_times=(count,))], [])
    tokens = _tokenise(text)
    is_dated = any(token.kind == "dates" for token in tokens or ())
    if topic is None and text == "all":
        topic = "hours"
    if topic and not is_dated:
        try:
            return _parse_plain_list(text, topic)
        except InputError:
            if not tokens or (topic != "hours" and re.fullmatch(r"\d\d?-\d\d?", text)):
                with suppress(InputError):  # A list that runs on over several lines.
                    return _parse_plain_list(typed_text(cell, ""), topic)
                raise
    if not tokens:
        raise bad_input(
            f"'{text[:60]}' is not a schedule.",
            "Write it like 'Apr 1 - Oct 31', 'Mon-Fri 7am-5pm', daylight or 24/7.",
            code="not-a-schedule",
        )
    order_shown = day_comes_first(token.text for token in tokens if token.kind == "dates")
    shifts = _shifts_of_tokens(tokens, day_first if order_shown is None else order_shown)
    if len({token.kind for token in tokens}) == 1 and tokens[0].kind in _LIST_PARSERS:
        with suppress(InputError):
            return SchedulePhrase(shifts, _list_items(text, tokens[0].kind))
        items = [shift for token in tokens for shift in _shifts_of_token(token, None)]
        return SchedulePhrase(shifts, items)
    return SchedulePhrase(shifts, shifts, ";" in text)


def combine_phrases(phrases: Sequence[SchedulePhrase]) -> RowShifts:
    """Return the shifts of a row, whose `phrases` are ordered from months to hours.

    Usually each item of one list goes with every item of the next. But items that overlap, such as
    `7am-5pm; 8am-noon`, cannot hold on the same day, so they pair off with a list of equal length.
    """
    inner, assumption = SchedulePhrase([ShiftTimes()], [ShiftTimes()]), None
    for outer in reversed(phrases):
        are_lists = len(outer.items) > 1 and len(inner.items) > 1
        are_as_long = are_lists and len(outer.items) == len(inner.items)
        are_alternatives = _any_overlap(inner.items)
        if are_as_long and are_alternatives:
            if not (outer.has_semicolons or inner.has_semicolons):
                assumption = _PAIRED
            pairs = [a & b for a, b in zip(outer.items, inner.items, strict=True)]
            inner = SchedulePhrase(pairs, pairs, has_semicolons=True)
            continue
        if are_as_long or (are_lists and are_alternatives):
            assumption = _CROSSED
        shifts = _all_pairs(outer.shifts, inner.shifts)
        if are_alternatives or len(outer.items) < 2:
            inner = SchedulePhrase(
                shifts, _all_pairs(outer.shifts, inner.items), inner.has_semicolons
            )
        else:
            inner = SchedulePhrase(
                shifts, _all_pairs(outer.items, inner.shifts), outer.has_semicolons
            )
    return RowShifts(inner.shifts, assumption)


def _parse_plain_list(text: str, topic: str) -> SchedulePhrase:
    """Read a cell that lists nothing but its column's own months, days or hours."""
    whole = _LIST_PARSERS[topic](text)
    return SchedulePhrase([whole], _list_items(text, topic), ";" in text)


def _list_items(text: str, topic: str) -> list[ShiftTimes]:
    """Return the items of a list. Between semicolons or spaced slashes, each may be a list too."""
    mark = next((mark for mark in (";", " / ") if mark in text), None)
    items = (
        text.split(mark)
        if mark
        else LIST.split(text if topic == "hours" else text.replace("/", ","))
    )
    return [_LIST_PARSERS[topic](item.strip()) for item in items if item.strip(" ,/")]


def _tokenise(text: str) -> list[_Token] | None:
    """Return the tokens without filler, or None unless every word is known."""
    text = re.sub(r"\bbetween (.+?) and ", r"\1 to ", text)
    tokens, position = [], 0
    while position < len(text) <= _MOST_CHARACTERS:
        match = _TOKEN.match(text, position)
        if match is None:
            return None
        if match.lastgroup != "filler":
            tokens.append(_Token(match.lastgroup or "", match[0]))
        position = match.end()
    says_something = any(token.kind != "next" for token in tokens)
    return tokens if says_something and tokens[-1].kind != "except" else None


def _shifts_of_tokens(tokens: Sequence[_Token], day_first: bool | None) -> list[ShiftTimes]:
    """Return the shifts of all clauses, less whatever follows `except`."""
    tokens = _with_whole_days(tokens)
    working_times = tuple(
        time
        for token in tokens
        if token.kind == "working_time"
        for time in parse_working_times(token.text)
    )
    kinds = [token.kind for token in tokens]
    if "except" in kinds:  # `24/7 except Sundays` does not claim seven days.
        working_times = tuple(
            time for time in working_times if time == _WHOLE_DAY or not time.is_full
        )
    cut = kinds.index("except") if "except" in kinds else len(tokens)
    clauses = _split_clauses(tokens[:cut])
    worked = [clause for clause in clauses if not _is_closed(clause)]
    if len({frozenset(clause) for clause in worked}) > 1 or (len(clauses) > 1 and working_times):
        raise bad_input(
            "It is not clear which of these months, days and hours belong together.",
            _OWN_ROWS,
            code="unclear-shifts",
        )
    shifts = [shift for clause in clauses for shift in _shifts_of_clause(clause, day_first)] or [
        ShiftTimes()
    ]
    for token in tokens[cut + 1 :]:
        shifts = [_apply_exception(shift, token) for shift in shifts]
    return [replace(shift, working_times=working_times) for shift in shifts]


def _with_whole_days(tokens: Sequence[_Token]) -> Sequence[_Token]:
    """Turn the `24 hrs` of `Mon-Fri 24 hrs, Sat 8am-noon` into the hours of its own days."""
    topics = [_TOPICS.get(token.kind) for token in tokens]
    if topics.count("days") < 2 or "hours" not in topics:
        return tokens
    return [
        _Token("always", token.text)
        if token.kind == "working_time"
        and parse_working_times(token.text) == (_WHOLE_DAY,)
        and "hours" not in topics[max(at - 1, 0) : at + 2]
        else token
        for at, token in enumerate(tokens)
    ]


def _apply_exception(shift: ShiftTimes, token: _Token) -> ShiftTimes:
    """Return the shift without the months or days that follow `except`."""
    if token.kind == "months":
        months = (shift.months or ALL_MONTHS) - parse_months(re.sub(TO, "-", token.text))
        if months:
            return replace(shift, months=months)
    if token.kind == "days":
        days = (shift.days or ALL_DAYS) - parse_days(re.sub(TO, "-", token.text))
        if days:
            return replace(shift, days=days)
    remedy = "List the times that are worked, or give the exception a row whose hours are 'closed'."
    if _TOPICS.get(token.kind) == "hours":
        remedy = "List the hours that are worked, as in '7am-noon, 1pm-5pm'."
    raise bad_input(f"'{token.text}' cannot be excepted here.", remedy, code="unusable-exception")


def _is_closed(clause: dict[str, list[_Token]]) -> bool:
    return any(token.kind == "closed" for token in clause.get("hours", ()))


def _split_clauses(tokens: Sequence[_Token]) -> list[dict[str, list[_Token]]]:
    """Return the clauses, each with its tokens by topic.

    A clause ends at a semicolon, or where it would name its months, days or hours again.
    """
    clauses: list[dict[str, list[_Token]]] = [{}]
    timed = (token for token in tokens if token.kind != "working_time")
    for (topic, _), run in groupby(timed, lambda t: (_TOPICS.get(t.kind), t.kind == "closed")):
        if topic is None or topic in clauses[-1]:
            clauses.append({})
        if topic:
            clauses[-1][topic] = list(run)
    return [clause for clause in clauses if clause]


def _shifts_of_clause(clause: dict[str, list[_Token]], day_first: bool | None) -> list[ShiftTimes]:
    shifts = [ShiftTimes()]
    for tokens in clause.values():
        choices = [
            shift for token in _join_lists(tokens) for shift in _shifts_of_token(token, day_first)
        ]
        shifts = [shift & choice for shift in shifts for choice in choices]
    return shifts


def _join_lists(tokens: Sequence[_Token]) -> Iterator[_Token]:
    """Yield the tokens, with months, days or hours that follow each other made into one list."""
    for kind, run in groupby(tokens, lambda token: token.kind):
        if kind in _LIST_PARSERS:
            yield _Token(kind, ", ".join(re.sub(TO, "-", token.text) for token in run))
        else:
            yield from run


def _shifts_of_token(token: _Token, day_first: bool | None) -> list[ShiftTimes]:
    kind, text = token
    if kind in _LIST_PARSERS:
        return [_LIST_PARSERS[kind](re.sub(TO, "-", text))]
    if kind == "dates":
        dates = parse_date_range(text, day_first)
        months = whole_months(*dates)  # Unlike dates, months need no real years.
        return [ShiftTimes(months=months) if months else ShiftTimes(dates=dates)]
    if kind == "quarters":
        first, last = int(text[1]), int(text[-1])
        return [ShiftTimes(months=parse_months(f"{first * 3 - 2}-{last * 3}"))]
    if kind == "unbroken":
        return [
            ShiftTimes(days=days, spans=(span,))
            for span, days in parse_weekly_stretch(text).items()
        ]
    return _part_daylight(text) if kind == "part_daylight" else [_FIXED_MEANINGS[kind]]


def _part_daylight(text: str) -> list[ShiftTimes]:
    """Return shifts such as `7am to sunset`: the morning by the clock, the afternoon by the sun."""
    if from_sunrise := re.fullmatch(rf"{_SUNRISE}{TO}(.*)", text):
        end = parse_clock(from_sunrise[1]) or MINUTES_PER_DAY
        if end < NOON and re.fullmatch(r"\d:\d\d", from_sunrise[1]):
            raise bad_input(
                f"'{text}' does not say whether it ends am or pm.",
                "Add am or pm.",
                code="end-lacks-am-or-pm",
            )
        by_sun, by_clock = (0, min(end, NOON)), (NOON, end)
    else:
        start = parse_clock(re.split(TO, text)[0])
        by_sun, by_clock = (max(start, NOON), MINUTES_PER_DAY), (start, NOON)
    shifts = [ShiftTimes(spans=(by_sun,), light="daylight")]
    return [*shifts, ShiftTimes(spans=(by_clock,))] if by_clock[0] < by_clock[1] else shifts


def _all_pairs(outer: Sequence[ShiftTimes], inner: Sequence[ShiftTimes]) -> list[ShiftTimes]:
    limits.enforce(len(outer) * len(inner), _MOST_SHIFTS, "shifts in one row")
    return [a & b for a, b in product(outer, inner)]


def _any_overlap(items: Sequence[ShiftTimes]) -> bool:
    return any(_share_time(a, b) for a, b in combinations(items, 2))


def _share_time(a: ShiftTimes, b: ShiftTimes) -> bool:
    """Return True if the two overlap for at least half of the shorter one's hours.

    So shifts that only meet for a handover do not. Closed counts as all day.
    """
    if (
        a.months != b.months
        or a.dates != b.dates
        or not (a.days or ALL_DAYS) & (b.days or ALL_DAYS)
    ):
        return False
    spans = product(a.spans or ALL_HOURS, b.spans or ALL_HOURS)
    return any(
        2 * (min(end, other_end) - max(start, other_start))
        >= min(end - start, other_end - other_start)
        for (start, end), (other_start, other_end) in spans
    )
