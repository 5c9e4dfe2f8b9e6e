"""Numbers as people type them, and the footnote marks that follow a number or a heading.

`1,234` is read only where its table shows whether the comma is a decimal mark.
"""

import datetime as dt
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

from emisfact.common import limits
from emisfact.common.messages import Fix, bad_input
from emisfact.common.names import plain
from emisfact.inputs.formats.grid import Percent

# Footnote marks: raised digits and letters, symbols such as †, and letters in brackets.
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
# For each decimal mark, a number whose digits may be grouped as in 1,234,567 or 12,34,567.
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
# What `decimal_mark` returns for a mark that the numbers suggest, but the delimiter does not.
_UNCONFIRMED_MARK = {".": "maybe .", ",": "maybe ,"}
# What people type to say that a cell has no value.
NO_VALUE_MARKS = frozenset(
    ("-", "--", "---", "–", "—", "−", "––", "N/A", "n/a", "N/a", "NA", "n.a.", "N.A.")
)
# The words that stand for 1 and 0.
YES_OR_NO = {
    **dict.fromkeys(("y", "yes", "true", "1", "x"), True),
    **dict.fromkeys(("n", "no", "false", "0"), False),
}
_LESS_THAN = re.compile(r"(?:<=?|≤) ?([\d.,].*)")
_TOO_SMALL = re.compile(r"neg(?:l|ligible)?\.?|n\.?d\.?|bdl|trace", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r" ?[x×] ?10(?:\^([-+−]?\d+)|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))$")
_PRIMES = dict.fromkeys("'’′", "ft") | dict.fromkeys('"”″', "in")
_WITH_UNIT = re.compile(r"([^A-Za-z°]*\d(?:[eE][+-]?\d+)?+) ?([A-Za-z°].*)")


def parse_number(cell: Any, mark: str | None = None, delimiter: str = "") -> float:
    """Return a cell's finite number. One with a percent sign comes back as a `Percent` fraction.

    `mark` is the table's decimal mark, if that is known, and `delimiter` is its file's. They settle
    whether 1,234 is more or less than a thousand.
    """
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        raise bad_input(
            f"The spreadsheet holds the date or time {cell} where a number belongs.",
            "Format the cell as a number and type the value again.",
            code="date-instead-of-number",
        )
    if isinstance(cell, str):
        value = _parse_text(cell, mark, delimiter)
    elif isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex):
        value = cell if isinstance(cell, Percent) else float(cell)  # type: ignore[arg-type]
    else:
        value = math.nan
    if not abs(value) <= limits.MAGNITUDE:
        shown, remedy = str(cell)[:40], "Type a plain number, such as 12.5."
        if math.isnan(value):
            raise bad_input(f"'{shown}' is not a number.", remedy, code="not-a-number")
        raise bad_input(f"'{shown}' is too large to be real.", remedy, code="number-too-large")
    return value


def looks_numeric(cell: Any) -> bool:
    """Return True if the cell is a number with either decimal mark."""
    if isinstance(cell, str):
        digits = _normalised(cell)
        return any(pattern.fullmatch(digits) for pattern in _NUMBER.values())
    return isinstance(cell, numbers.Real)


def is_amount(cell: Any) -> bool:
    """Return True if the cell is a number, or gives one only as small, such as <0.01."""
    is_number = looks_numeric(cell) and not isinstance(cell, bool)
    return is_number or (isinstance(cell, str) and upper_bound(cell) is not None)


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """Return a table's decimal mark, from those of its numbers that can be read only one way.

    Return None if they show no mark or both. The result is for `parse_number`.
    """
    marks, groups_thousands = set(), False
    for digits in map(_normalised, set(texts)):
        readings = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
        if len(readings) == 1:
            marks.add(readings[0])
            groups_thousands |= _OTHER_MARK[readings[0]] in digits
    if len(marks) != 1:
        return None
    # One stray 1,5 in a comma-separated file must not turn 1.234 into a thousand.
    usual = "," if delimiter == ";" else "."
    mark = marks.pop()
    return mark if mark == usual or groups_thousands else _UNCONFIRMED_MARK[mark]


def is_no_value_mark(cell: Any) -> bool:
    """Return True if a cell is filled only to say that it has no value, as with N/A."""
    return isinstance(cell, str) and cell in NO_VALUE_MARKS


def upper_bound(text: str) -> str | None:
    """Return the "0.01" of `<0.01`, "0" for a word such as `negligible`, and otherwise None."""
    if match := _LESS_THAN.fullmatch(text):
        return match[1]
    return "0" if _TOO_SMALL.fullmatch(text) else None


def split_number_and_unit(cell: Any) -> tuple[Any, str | None]:
    """Return the number and the unit of a cell such as `30 ft` or `30'`, both still as text.

    A cell with no unit comes back as it is, with None.
    """
    if not isinstance(cell, str):
        return cell, None
    if (match := _WITH_UNIT.fullmatch(cell)) and not looks_numeric(cell):
        return match[1], match[2]
    if cell[-1:] in _PRIMES and looks_numeric(cell[:-1]):
        return cell[:-1], _PRIMES[cell[-1]]
    return cell, None


def rounding_step(values: Iterable[float]) -> float:
    """Return the last decimal place that any of the values uses: 0.01 for 1.5 and 2.25."""
    places = (len(f"{value:.12f}".rstrip("0").partition(".")[2]) for value in values)
    return float(10.0 ** -max(places, default=0))


def without_footnote_marks(heading: str) -> str:
    """Return a heading without its footnote marks: `PM10¹ (tpy) (a)` gives `PM10 (tpy)`."""

    def kept(mark: re.Match[str]) -> str:
        return mark[0] if not mark.start() or _RAISED_MEANING.search(heading[: mark.end()]) else ""

    return _BRACKETED_MARK.sub("", _RAISED_MARK.sub(kept, heading))


def _parse_text(text: str, mark: str | None, delimiter: str) -> float:
    """Return the number in the text, or NaN if it is none."""
    if _PLAIN.fullmatch(text) and not _AMBIGUOUS.fullmatch(text):
        return float(text)
    digits = _normalised(text)
    readings = [m for m, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
    if not readings:
        return math.nan
    reading = readings[0]
    if ambiguous := _AMBIGUOUS.fullmatch(digits):
        written = ambiguous[1]
        if mark in _OTHER_MARK:
            reading = mark
        elif mark == _UNCONFIRMED_MARK[written] or (
            written == "." and mark is None and delimiter != ";"
        ):
            reading = written
        else:
            raise bad_input(
                f"'{text}' is ambiguous: it may mean {digits.replace(written, '')} "
                f"or {digits.replace(written, '.')}.",
                'Set decimal = "." or decimal = "," under [inputs], '
                "or drop the thousands separator.",
                code="ambiguous-decimal-mark",
                fix=Fix.setting(
                    "inputs", "decimal", ".", ",", question="Which is the decimal mark?"
                ),
            )
    value = float(re.sub(rf"[ '{_OTHER_MARK[reading]}]", "", digits).replace(",", "."))
    return Percent(float(f"{value / 100:.15g}")) if text.rstrip().endswith(("%", "％")) else value


def _normalised(text: str) -> str:
    """Return a number's text without footnote marks or %, and with `× 10³` written as `e3`."""
    if not text[-1:].isdecimal() or "^" in text:
        text = _POWER_OF_TEN.sub(lambda power: f"e{power[1] or power[2]}", text, count=1)
        text = text if re.search(r"e[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]", text) else _number_without_marks(text)
    if not text.isascii() or "<" in text:
        # A raised digit that is left must not become one of the number's own.
        text = plain(re.sub(r"(?<=[0-9])(?=[⁰¹²³⁴⁵⁶⁷⁸⁹]|<sup>)", "^", text))
    return text.removesuffix("%").strip().lstrip("'")


def _number_without_marks(text: str) -> str:
    """Return `12.5` for `12.5¹` or `12.5 (a)`. In `10³` the digit may be a power, and stays."""
    return text if re.fullmatch(r"10[⁰¹²³⁴⁵⁶⁷⁸⁹]+", text) else _AFTER_NUMBER.sub("", text)
