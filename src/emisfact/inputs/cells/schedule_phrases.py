"""A cell of a schedule as people type it: `24/7`, `closed`, `Mon-Fri 7am-5pm, Sat 8am-noon`.

The cells of a row as shifts. `Mon-Fri; Sat` beside `7am-5pm; 8am-noon` is two of them.

Figures such as `8 hr/day` and `24/7`, which say how much is worked, but seldom when.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import combinations, groupby, product
from typing import Any, NamedTuple

from emisfact.common import limits
from emisfact.common.messages import InputError, bad_input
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
from emisfact.inputs.cells.clock_ranges import parse_hours, parse_unbroken_run
from emisfact.inputs.cells.dates import (
    DATE_RANGE,
    DAY_SETS,
    DAY_WORDS,
    LIST,
    MONTH,
    MONTH_SETS,
    TO,
    Day,
    day_comes_first,
    parse_clock,
    parse_date_range,
    parse_days,
    parse_months,
    typed_text,
    whole_months,
)

# What round-the-clock work amounts to, and the most that a leap year can hold.
_FULL = {
    ("hours", "day"): (24, 24),
    ("hours", "week"): (168, 168),
    ("hours", "year"): (8760, 8784),
    ("days", "week"): (7, 7),
    ("days", "year"): (365, 366),
    ("weeks", "year"): (52, 53),
    ("months", "year"): (12, 12),
}
MEASURES = tuple(_FULL)
_NOUNS = {"h": "hours", "d": "days", "w": "weeks", "m": "months"}
_PERIODS = {"d": "day", "w": "week", "y": "year", "a": "year"}

_NUMBER = r"(?:\d,\d{3}|\d+(?:\.\d+)?)"
_NOUN = r"(?:hours?|hrs?|h|days?|d|weeks?|wks?|months?|mos?)\b\.?"
_PERIOD = r"(?:day|d|week|wk|year|yr|y|annum)\b"
_PER = r"(?: ?/ ?| per | an? )"
_SHORTHAND = r"(24|1[0-9]|[4-9]) ?[/x×] ?([4-7])(?: ?[/x×] ?(36[56]|[45]\d))?(?![\d/])"
AMOUNT = rf"{_NUMBER}[ -]?{_NOUN}(?:{_PER}{_PERIOD})?|{_SHORTHAND}|8,?7(?:60|84)\b"


class Amount(NamedTuple):
    """So many `noun` (hours, days, weeks or months) a `period` (day, week or year)."""

    value: float
    noun: str
    period: str

    def __str__(self) -> str:
        return f"{round(self.value, 1):,g} {self.noun} a {self.period}"

    @property
    def is_full(self) -> bool:
        """Whether it leaves nothing out, and so does say when."""
        return self.value >= _FULL[self.noun, self.period][0]


def amount(value: float, noun: str, period: str | None = None) -> Amount:
    """Without a period, it is the shortest that can hold so much: 8 hours a day, 2,080 a year."""
    periods = [p for n, p in _FULL if n == noun and period in (None, p)]
    for candidate in periods:
        if 0 <= value <= _FULL[noun, candidate][1]:
            return Amount(value, noun, candidate)
    raise bad_input(
        f"No {period or 'year'} has {value:,g} {noun}.", "Correct the figure, or what it counts."
    )


def parse_amounts(text: str) -> tuple[Amount, ...]:
    """Text that `AMOUNT` matches."""
    if short := re.fullmatch(_SHORTHAND, text):
        found = [amount(int(short[1]), "hours", "day"), amount(int(short[2]), "days", "week")]
        if short[3]:
            found.append(amount(int(short[3]), "days" if len(short[3]) == 3 else "weeks", "year"))
        return tuple(found)
    parts = re.fullmatch(rf"({_NUMBER})[ -]?({_NOUN})?(.*)", text)
    assert parts is not None
    noun = _NOUNS[(parts[2] or "hours")[0]]
    return (amount(float(parts[1].replace(",", "")), noun, period_in(parts[3])),)


def parse_count(text: str, noun: str, heading_unit: str) -> Amount | None:
    """A bare number in a column of hours or days, whose heading may name the period."""
    if not re.fullmatch(_NUMBER, text):
        return None
    return amount(float(text.replace(",", "")), noun, period_in(f" {heading_unit.lower()}"))


def period_in(text: str) -> str | None:
    if re.search(r"annual|yearly", text):
        return "year"
    match = re.search(rf"{_PER}({_PERIOD})", text)
    return _PERIODS[match[1][0]] if match else None


@dataclass(frozen=True)
class When:
    """What some words say of one shift. None stands for what they leave open."""

    months: frozenset[int] | None = None
    dates: tuple[Day | None, Day | None] | None = None
    days: frozenset[int] | None = None
    spans: Spans | None = None
    light: Light | None = None
    amounts: tuple[Amount, ...] = ()

    def __and__(self, other: "When") -> "When":
        """`all` gives way to what is more exact; two exact statements must agree."""
        merged: dict[str, Any] = {"amounts": self.amounts + other.amounts}
        for name in (field.name for field in fields(self) if field.name != "amounts"):
            stated = {getattr(self, name), getattr(other, name)} - {None}
            exact = stated - {_EVERYTHING.get(name)} or stated
            if len(exact) > 1:
                what = "hours" if name in ("spans", "light") else name
                raise bad_input(f"The {what} are given in two ways in this row.", "Keep one.")
            merged[name] = exact.pop() if exact else None
        return When(**merged)


class Phrase(NamedTuple):
    """A cell's shifts, and the same cell as a list whose items may pair with another's."""

    shifts: Sequence[When]
    items: Sequence[When]
    has_semicolons: bool = False


def _any_of(words: Iterable[str]) -> str:
    return rf"(?:{'|'.join(map(re.escape, sorted(words, key=len, reverse=True)))})\b"


_EVERYTHING = {"months": ALL_MONTHS, "days": ALL_DAYS, "spans": ALL_HOURS}
_PLAIN: dict[str, Callable[[Any], When]] = {
    "months": lambda text: When(months=parse_months(text)),
    "days": lambda text: When(days=parse_days(text)),
    "hours": lambda text: When(spans=parse_hours(text)),
}
_EXAMPLES = {"months": "May-Aug", "days": "Mon-Fri", "hours": "08:00-17:00"}
_DAY = rf"{_any_of(DAY_WORDS)}\.?"
_CLOCK = r"(?:\d{1,4}(?:[:.h]\d\d){0,2}(?: ?[ap]\.?m?\b\.?)?|noon|midnight)"
_SUNRISE, _SUNSET = r"(?:sun-?rise|sun-?up|dawn)", r"(?:sun-?set|sun-?down|dusk|dark)"
# At each place in the text, the first of these that matches is taken.
_WORDS = {
    "always": r"(?:continuous(?:ly)?|a?round[- ]the[- ]clock|always|at all times)\b",
    "closed": r"(?:closed|off|none|never|idle|shut ?down|not? (?:operati|work)\w*)\b|-+(?=[,;]|$)",
    "dates": DATE_RANGE,
    "amount": AMOUNT,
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
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _WORDS.items()))
_TOPICS = {
    **dict.fromkeys(("dates", "year", "quarters", "months"), "months"),
    **dict.fromkeys(("closed", "always", "daylight", "night", "part_daylight", "hours"), "hours"),
    "unbroken": "hours",
    "days": "days",
}
_FIXED = {
    "always": When(spans=ALL_HOURS),
    "closed": When(spans=()),
    "year": When(months=ALL_MONTHS),
    "daylight": When(spans=ALL_HOURS, light="daylight"),
    "night": When(spans=NOON_TO_NOON, light="night"),
}
_WHOLE_DAY = Amount(24, "hours", "day")
_LONGEST = 500


class _Token(NamedTuple):
    kind: str
    text: str


def parse_phrase(
    cell: Any, topic: str | None, heading_unit: str = "", day_first: bool | None = None
) -> Phrase:
    """`topic` is what the column is for: months, days, hours, or None for a whole schedule."""
    lines = re.sub(r"\s*\n\s*", "; ", cell.strip()) if isinstance(cell, str) else cell
    text = typed_text(lines, _EXAMPLES[topic or "days"])
    if topic in ("hours", "days") and (count := parse_count(text, topic, heading_unit)):
        return Phrase([When(amounts=(count,))], [])
    tokens = _tokens(text)
    is_dated = any(token.kind == "dates" for token in tokens or ())
    if topic is None and text == "all":
        topic = "hours"
    if topic and not is_dated:
        try:
            return _plain_phrase(text, topic)
        except InputError:
            if not tokens or (topic != "hours" and re.fullmatch(r"\d\d?-\d\d?", text)):
                with suppress(InputError):  # A list that runs on over several lines.
                    return _plain_phrase(typed_text(cell, ""), topic)
                raise
    if not tokens:
        raise bad_input(
            f"'{text[:60]}' is not a schedule.",
            "Write it like 'Apr 1 - Oct 31', 'Mon-Fri 7am-5pm', daylight or 24/7.",
        )
    shown = day_comes_first(token.text for token in tokens if token.kind == "dates")
    shifts = _shifts(tokens, day_first if shown is None else shown)
    return Phrase(shifts, shifts, ";" in text)


def _plain_phrase(text: str, topic: str) -> Phrase:
    """A list of nothing but the column's own words."""
    whole = _PLAIN[topic](text)
    items = text.split(";") if ";" in text else LIST.split(text)
    return Phrase([whole], [_PLAIN[topic](i.strip()) for i in items if i.strip(" ,/")], ";" in text)


def _tokens(text: str) -> list[_Token] | None:
    """None unless every word is known."""
    text = re.sub(r"\bbetween (.+?) and ", r"\1 to ", text)
    tokens, position = [], 0
    while position < len(text) <= _LONGEST:
        match = _TOKEN.match(text, position)
        if match is None:
            return None
        if match.lastgroup != "filler":
            tokens.append(_Token(match.lastgroup or "", match[0]))
        position = match.end()
    says_something = any(token.kind != "next" for token in tokens)
    return tokens if says_something and tokens[-1].kind != "except" else None


def _shifts(tokens: Sequence[_Token], day_first: bool | None) -> list[When]:
    tokens = _with_whole_days(tokens)
    amounts = tuple(a for t in tokens if t.kind == "amount" for a in parse_amounts(t.text))
    kinds = [token.kind for token in tokens]
    if "except" in kinds:  # `24/7 except Sundays` does not claim seven days.
        amounts = tuple(a for a in amounts if a == _WHOLE_DAY or not a.is_full)
    cut = kinds.index("except") if "except" in kinds else len(tokens)
    clauses = _clauses(tokens[:cut])
    worked = [clause for clause in clauses if not _is_closed(clause)]
    if len({frozenset(clause) for clause in worked}) > 1 or (len(clauses) > 1 and amounts):
        raise bad_input(
            "It is not clear which of these months, days and hours belong together.",
            "Give each shift a row of its own.",
        )
    shifts = [when for clause in clauses for when in _clause(clause, day_first)] or [When()]
    for token in tokens[cut + 1 :]:
        shifts = [_without(when, token) for when in shifts]
    return [replace(when, amounts=amounts) for when in shifts]


def _with_whole_days(tokens: Sequence[_Token]) -> Sequence[_Token]:
    """In `Mon-Fri 24 hrs, Sat 8am-noon`, the figure is the hours of its own days."""
    topics = [_TOPICS.get(token.kind) for token in tokens]
    if topics.count("days") < 2 or "hours" not in topics:
        return tokens
    return [
        _Token("always", token.text)
        if token.kind == "amount"
        and parse_amounts(token.text) == (_WHOLE_DAY,)
        and "hours" not in topics[max(at - 1, 0) : at + 2]
        else token
        for at, token in enumerate(tokens)
    ]


def _without(when: When, token: _Token) -> When:
    if token.kind == "months":
        months = (when.months or ALL_MONTHS) - parse_months(re.sub(TO, "-", token.text))
        if months:
            return replace(when, months=months)
    if token.kind == "days":
        days = (when.days or ALL_DAYS) - parse_days(re.sub(TO, "-", token.text))
        if days:
            return replace(when, days=days)
    remedy = "List the times that are worked, or give the exception a row whose hours are 'closed'."
    if _TOPICS.get(token.kind) == "hours":
        remedy = "List the hours that are worked, as in '7am-noon, 1pm-5pm'."
    raise bad_input(f"'{token.text}' cannot be excepted here.", remedy)


def _is_closed(clause: dict[str, list[_Token]]) -> bool:
    return any(token.kind == "closed" for token in clause.get("hours", ()))


def _clauses(tokens: Sequence[_Token]) -> list[dict[str, list[_Token]]]:
    """A clause ends at a semicolon, or where it would name its months, days or hours again."""
    clauses: list[dict[str, list[_Token]]] = [{}]
    spoken = (token for token in tokens if token.kind != "amount")
    for (topic, _), run in groupby(spoken, lambda t: (_TOPICS.get(t.kind), t.kind == "closed")):
        if topic is None or topic in clauses[-1]:
            clauses.append({})
        if topic:
            clauses[-1][topic] = list(run)
    return [clause for clause in clauses if clause]


def _clause(clause: dict[str, list[_Token]], day_first: bool | None) -> list[When]:
    shifts = [When()]
    for tokens in clause.values():
        choices = [when for token in _joined(tokens) for when in _read(token, day_first)]
        shifts = [shift & choice for shift in shifts for choice in choices]
    return shifts


def _joined(tokens: Sequence[_Token]) -> Iterator[_Token]:
    """Plain months, days or hours that follow each other are one list."""
    for kind, run in groupby(tokens, lambda token: token.kind):
        if kind in _PLAIN:
            yield _Token(kind, ", ".join(re.sub(TO, "-", token.text) for token in run))
        else:
            yield from run


def _read(token: _Token, day_first: bool | None) -> list[When]:
    kind, text = token
    if kind in _PLAIN:
        return [_PLAIN[kind](re.sub(TO, "-", text))]
    if kind == "dates":
        dates = parse_date_range(text, day_first)
        months = whole_months(*dates)  # Those need no real years.
        return [When(months=months) if months else When(dates=dates)]
    if kind == "quarters":
        first, last = int(text[1]), int(text[-1])
        return [When(months=parse_months(f"{first * 3 - 2}-{last * 3}"))]
    if kind == "unbroken":
        return [When(days=days, spans=(span,)) for span, days in parse_unbroken_run(text).items()]
    return _part_daylight(text) if kind == "part_daylight" else [_FIXED[kind]]


def _part_daylight(text: str) -> list[When]:
    """`7am to sunset` is the morning by the clock, and the afternoon by the sun."""
    if from_sunrise := re.fullmatch(rf"{_SUNRISE}{TO}(.*)", text):
        end = parse_clock(from_sunrise[1]) or MINUTES_PER_DAY
        if end < NOON and re.fullmatch(r"\d:\d\d", from_sunrise[1]):
            raise bad_input(f"'{text}' does not say whether it ends am or pm.", "Add am or pm.")
        by_sun, by_clock = (0, min(end, NOON)), (NOON, end)
    else:
        start = parse_clock(re.split(TO, text)[0])
        by_sun, by_clock = (max(start, NOON), MINUTES_PER_DAY), (start, NOON)
    shifts = [When(spans=(by_sun,), light="daylight")]
    return [*shifts, When(spans=(by_clock,))] if by_clock[0] < by_clock[1] else shifts


_MOST_SHIFTS = 400
_PAIRED = "The lists in this row are paired: the first item with the first, and so on."
_CROSSED = "The lists in this row are not paired: each item of one goes with all of the other's."


class Combined(NamedTuple):
    """`doubt` says how lists were read, if they could also be read the other way."""

    shifts: Sequence[When]
    doubt: str = ""


def combine(phrases: Sequence[Phrase]) -> Combined:
    """The phrases run from months to hours.

    A list whose items overlap cannot hold on one day, so it pairs with a list of equal length.
    """
    inner, doubt = Phrase([When()], [When()]), ""
    for outer in reversed(phrases):
        are_lists = len(outer.items) > 1 and len(inner.items) > 1
        are_as_long = are_lists and len(outer.items) == len(inner.items)
        are_alternatives = _overlap(inner.items)
        if are_as_long and are_alternatives:
            if not (outer.has_semicolons or inner.has_semicolons):
                doubt = _PAIRED
            pairs = [a & b for a, b in zip(outer.items, inner.items, strict=True)]
            inner = Phrase(pairs, pairs, has_semicolons=True)
            continue
        look_paired = are_as_long and outer.has_semicolons and inner.has_semicolons
        if look_paired or (are_lists and are_alternatives):
            doubt = _CROSSED
        shifts = _crossed(outer.shifts, inner.shifts)
        if are_alternatives or len(outer.items) < 2:
            inner = Phrase(shifts, _crossed(outer.shifts, inner.items), inner.has_semicolons)
        else:
            inner = Phrase(shifts, _crossed(outer.items, inner.shifts), outer.has_semicolons)
    return Combined(inner.shifts, doubt)


def _crossed(outer: Sequence[When], inner: Sequence[When]) -> list[When]:
    limits.enforce(len(outer) * len(inner), _MOST_SHIFTS, "shifts in one row")
    return [a & b for a, b in product(outer, inner)]


def _overlap(items: Sequence[When]) -> bool:
    return any(_share_time(a, b) for a, b in combinations(items, 2))


def _share_time(a: When, b: When) -> bool:
    """Closed counts as all day. Shifts that only meet for a handover do not share theirs."""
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
