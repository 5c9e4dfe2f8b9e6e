"""Numbers as people type them. `1,234` is read only where its table shows what the comma is.

Footnote marks, which are no part of a heading, a name or a number.
"""

import datetime as dt
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

from emisfact.common import limits
from emisfact.common.messages import bad_input
from emisfact.common.names import plain
from emisfact.inputs.formats.grid import Percent

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏ"
_AT_END = r"(?=\s*(?:$|[(\[]))"
_RAISED_MARK = re.compile(rf"\s*(?:[{_RAISED}]+(?:,\s?[{_RAISED}]+)*|[*†‡§]+){_AT_END}")
# Formulas and powers that people type with a raised digit: SO², m³.
_RAISED_MEANING = re.compile(
    r"(?i)(?:^|[\W_])(?:[SNC]O²|NH³|CH⁴|O³|PM(?:¹⁰|²⁵|².⁵)|(?:[kc]?m|ft|yd)[²³])$"
)
# (m), (g), (t), (c), (f) and the like may be units, unless a unit stands beside them.
_BRACKETED_MARK = re.compile(
    rf"(?<=\S)\s*[(\[](?:\d|[abe]|\w(?:,\s?\w)+)[)\]]{_AT_END}"
    r"|(?:(?<=(?:tpy|/[yh]r|day|ons|[(\[]ft)[)\]])|(?<=[(\[]m[)\]]))\s*[(\[][a-z][)\]]$"
    r"|\s*[(\[][a-z][)\]](?=\s*[(\[][^()\[\]]*(?:/|tpy))"
)
_AFTER_NUMBER = re.compile(
    rf"(?<=[\d.%])\s*(?:[{_RAISED}*†‡§,]*[{_RAISED}*†‡§]|[(\[](?:[a-z]|\d)[)\]])$"
)


def without_marks(heading: str) -> str:
    """`PM10¹ (tpy) (a)` as `PM10 (tpy)`."""

    def kept(mark: re.Match[str]) -> str:
        return mark[0] if not mark.start() or _RAISED_MEANING.search(heading[: mark.end()]) else ""

    return _BRACKETED_MARK.sub("", _RAISED_MARK.sub(kept, heading))


def number_without_marks(text: str) -> str:
    """`12.5¹` and `12.5 (a)` as `12.5`. In `10³` the digit may be a power, and stays."""
    return text if re.fullmatch(r"10[⁰¹²³⁴⁵⁶⁷⁸⁹]+", text) else _AFTER_NUMBER.sub("", text)


_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
        rf"|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
        rf"(?:{re.escape(mark)}\d*)?|{re.escape(mark)}\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", r"\."))
}
_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
NOTHING = frozenset(
    ("-", "--", "---", "–", "—", "−", "––", "N/A", "n/a", "N/a", "NA", "n.a.", "N.A.")
)
_LESS_THAN = re.compile(r"(?:<=?|≤) ?([\d.,].*)")
_TOO_SMALL = re.compile(r"neg(?:l|ligible)?\.?|n\.?d\.?|bdl|trace", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r" ?[x×] ?10(?:\^([-+−]?\d+)|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))$")
_PRIMES = dict.fromkeys("'’′", "ft") | dict.fromkeys('"”″', "in")
_WITH_UNIT = re.compile(r"([^A-Za-z°]*\d(?:[eE][+-]?\d+)?+) ?([A-Za-z°].*)")


def is_nothing(cell: Any) -> bool:
    """Whether a cell is filled only to say that it has no value."""
    return isinstance(cell, str) and cell in NOTHING


def upper_bound(text: str) -> str | None:
    """The 0.01 of `<0.01`, or 0 for a word such as `negligible`."""
    if match := _LESS_THAN.fullmatch(text):
        return match[1]
    return "0" if _TOO_SMALL.fullmatch(text) else None


def split_amount(cell: Any) -> tuple[Any, str | None]:
    """A cell such as `30 ft` or `30'` as its number and its unit."""
    if not isinstance(cell, str):
        return cell, None
    if (match := _WITH_UNIT.fullmatch(cell)) and not looks_numeric(cell):
        return match[1], match[2]
    if cell[-1:] in _PRIMES and looks_numeric(cell[:-1]):
        return cell[:-1], _PRIMES[cell[-1]]
    return cell, None


def looks_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        digits = _digits(cell)
        return any(pattern.fullmatch(digits) for pattern in _NUMBER.values())
    return isinstance(cell, numbers.Real)


def _digits(text: str) -> str:
    if not text[-1:].isdecimal() or "^" in text:
        text = _POWER_OF_TEN.sub(lambda power: f"e{power[1] or power[2]}", text, count=1)
        text = text if re.search(r"e[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]", text) else number_without_marks(text)
    if not text.isascii() or "<" in text:
        # A raised digit that is left must not become one of the number's own.
        text = plain(re.sub(r"(?<=[0-9])(?=[⁰¹²³⁴⁵⁶⁷⁸⁹]|<sup>)", "^", text))
    return text.removesuffix("%").strip().lstrip("'")


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark of a table, from those of its numbers that can be read only one way."""
    marks, groups_thousands = set(), False
    for digits in map(_digits, set(texts)):
        readings = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
        if len(readings) == 1:
            marks.add(readings[0])
            groups_thousands |= _OTHER_MARK[readings[0]] in digits
    if len(marks) != 1:
        return None
    # One stray 1,5 in a comma-separated file must not turn 1.234 into a thousand.
    usual = "," if delimiter == ";" else "."
    return mark if (mark := marks.pop()) == usual or groups_thousands else f"maybe {mark}"


def parse_number(cell: Any, mark: str | None = None, delimiter: str = "") -> float:
    """A finite number. One shown with a percent sign comes back as a `Percent` fraction."""
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        raise bad_input(
            f"The spreadsheet holds the date or time {cell} where a number belongs.",
            "Format the cell as a number and type the value again.",
        )
    if isinstance(cell, str):
        value = _parse_text(cell, mark, delimiter)
    elif isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex):
        value = cell if isinstance(cell, Percent) else float(cell)  # type: ignore[arg-type]
    else:
        value = math.nan
    if not abs(value) <= limits.MAGNITUDE:
        problem = "is too large to be real" if value == value else "is not a number"
        raise bad_input(f"'{str(cell)[:40]}' {problem}.", "Type a plain number, such as 12.5.")
    return value


def _parse_text(text: str, mark: str | None, delimiter: str) -> float:
    if _PLAIN.fullmatch(text) and not _AMBIGUOUS.fullmatch(text):
        return float(text)
    digits = _digits(text)
    readings = [m for m, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
    if not readings:
        return math.nan
    reading = readings[0]
    if ambiguous := _AMBIGUOUS.fullmatch(digits):
        written = ambiguous[1]
        if mark in _OTHER_MARK:
            reading = mark
        elif mark == f"maybe {written}" or (written == "." and mark is None and delimiter != ";"):
            reading = written
        else:
            raise bad_input(
                f"'{text}' is ambiguous: it may mean {digits.replace(written, '')} "
                f"or {digits.replace(written, '.')}.",
                'Set decimal = "." or decimal = "," under [inputs], '
                "or drop the thousands separator.",
            )
    value = float(re.sub(rf"[ '{_OTHER_MARK[reading]}]", "", digits).replace(",", "."))
    return Percent(float(f"{value / 100:.15g}")) if text.rstrip().endswith(("%", "％")) else value


def rounding_step(values: Iterable[float]) -> float:
    """The last decimal place that any of the values uses: 0.01 for 1.5 and 2.25."""
    places = (len(f"{value:.12f}".rstrip("0").partition(".")[2]) for value in values)
    return float(10.0 ** -max(places, default=0))
