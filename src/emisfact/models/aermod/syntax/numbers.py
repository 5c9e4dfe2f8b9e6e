"""Numbers as AERMOD reads them, and written so that it can.

An exponent must follow a decimal point, and stay within ±30 (E208).
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from emisfact.common.messages import bad_input
from emisfact.models.text import readable

_ORDINARY = re.compile(r"-?(?:(?:\d+\.\d*|\.\d+)(?:E[+-]?\d+)?|\d+)", re.ASCII)
_SIGNS_AND_DIGITS = r"[-+\d]*"
_ANY = re.compile(
    r"(?:(\d{1,9})\*)?(?:(S)|(S\.S)(?:[ED](S(?:\.S)?))?)".replace("S", _SIGNS_AND_DIGITS), re.ASCII
)
_LARGEST_EXPONENT = 30
# What float() and AERMOD agree on: decimals, perhaps after one rate with an exponent.
_PLAIN = re.compile(r" *(?:\d\.\d+E-[0-2]\d )?[-0-9. ]{0,99}", re.ASCII)
_DECIMAL = re.compile(r"(?:(\d{1,9})\*)?(\d{1,20}(?:\.\d*)?)", re.ASCII)
_LARGEST = 1e100
_MOST_REPEATS = 5000


class Misread(float):
    """What AERMOD makes of a field that is no number: `1.0-05` is -1.005, and `-` is 0."""


def is_ordinary(field: str) -> bool:
    """Return whether float() reads a field as AERMOD does, given that its exponent is in range."""
    return bool(_ORDINARY.fullmatch(field))


def format_number(value: float, digits: int = 12) -> str:
    """Return a number with this many significant digits, in a form that AERMOD reads."""
    text = f"{value + 0.0:.{digits}g}"
    if "e" not in text:
        return text
    mantissa, exponent = text.split("e")
    if int(exponent) < -30:
        return f"{value * 1e30:.{digits - int(exponent) - 30}f}E-30"
    return f"{mantissa if '.' in mantissa else mantissa + '.0'}E{exponent}"


def format_numbers(values: Sequence[float]) -> list[str]:
    """Return `format_number` of each value, in one step if none needs special treatment."""
    text = "%.12g " * len(values) % tuple(values)
    return list(map(format_number, values)) if "e" in text or "-0 " in text else text.split()


def parse_numbers(text: str) -> tuple[float, ...]:
    """Return the values of upper-case fields, each of which must be one number."""
    if _PLAIN.fullmatch(text):
        try:
            return tuple(map(float, text.split()))
        except ValueError:
            pass
    return tuple(parse_number(field) for field in text.split(" ") if field)


def parse_number(field: str) -> float:
    """Return the value of one upper-case field, which may not be a repeat."""
    count, value = _parse(field)
    if count != 1:
        raise bad_input(
            f"AERMOD allows no repeat such as '{field}' here (E208).",
            "Write each value.",
            code="aermod-repeat-not-allowed",
            about=field,
        )
    return value


@lru_cache(maxsize=16384)
def parse_repeated(text: str) -> tuple[float, ...]:
    """Return the values of fields that may be repeats, such as `24*0.5`."""
    if "*" not in text and len(text) < 100:
        return parse_numbers(text)
    values: list[float] = []
    for repeats in map(_repeated, filter(None, text.split(" "))):
        values += repeats
    return tuple(values)


@lru_cache(maxsize=256)
def _repeated(field: str) -> tuple[float, ...]:
    count, value = _parse(field)
    return (value,) * min(count, _MOST_REPEATS)


@lru_cache(maxsize=4096)
def _parse(field: str) -> tuple[int, float]:
    """Return how often a field repeats its value, and that value."""
    if decimal := _DECIMAL.fullmatch(field):
        return int(decimal[1] or 1), float(decimal[2])
    match = _ANY.fullmatch(field)
    if match and field.count("+") < 2:
        mantissa, exponent = _value(match[2] or match[3] or ""), _value(match[4] or "0")
        if abs(exponent) <= _LARGEST_EXPONENT and abs(mantissa) < _LARGEST:
            text = field.rpartition("*")[2].removeprefix("+").replace("D", "E")
            value = float(text) if is_ordinary(text) else Misread(mantissa * 10**exponent)
            return int(match[1] or 1), value
    if re.fullmatch(r"[+-]?\d+[ED][+-]?\d+", field):
        remedy = "Put a decimal point before the exponent: 1.0E-05."
    else:
        remedy = (
            "Separate numbers by blanks, with no tabs, commas or comments; "
            "keep exponents within 30."
        )
    raise bad_input(
        f"AERMOD cannot read '{readable(field[:30])}' as a number.",
        remedy,
        code="aermod-unreadable-number",
        about=field,
    )


def _value(text: str) -> float:
    """Return the value of digits among which AERMOD allows one minus sign anywhere, or NaN."""
    if text.count("-") > 1:
        return math.nan
    value = float("0" + text.replace("+", "").replace("-", ""))
    return -value if "-" in text else value


def normalized(fields: Iterable[str]) -> list[str]:
    """Return upper-case fields with one spelling for each number, and with repeats written out."""
    words: list[str] = []
    for field in fields:
        if _DECIMAL.fullmatch(field) or is_ordinary(field):
            count, _, number = field.rpartition("*")
            words += [f"{float(number) + 0.0:.12g}"] * min(int(count or 1), _MOST_REPEATS)
        else:
            words.append(readable(field))
    return words
