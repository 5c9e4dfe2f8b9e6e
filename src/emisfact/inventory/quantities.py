"""Arguments of the calculators: text such as "450 hp", or pint quantities. Units are checked."""

import re
from typing import TYPE_CHECKING, Any, TypeAlias

from emisfact.common.messages import InputError, bad_input
from emisfact.common.units import convert, parse_unit, registry
from emisfact.core.amounts import Term

if TYPE_CHECKING:
    import pint

Quantity: TypeAlias = "pint.Quantity[float]"
QuantityLike: TypeAlias = "str | float | Term | Quantity"

LONGEST_YEAR_HOURS = 8784


def quantity(value: float, unit: str) -> Quantity:
    """A pint quantity in emisfact's units: a year has 365 days, and `ton` is short."""
    return registry().Quantity(value, parse_unit(unit))


def _split(amount: Any) -> tuple[float, str]:
    if isinstance(amount, Term):
        return amount.value, amount.unit
    if hasattr(amount, "units"):
        return float(amount.magnitude), f"{amount.units:C}".replace("dimensionless", "")
    if not isinstance(amount, str):
        return float(amount), ""
    if match := re.fullmatch(r"\s*([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)\s*([^\d,.].*)?", amount):
        return float(match[1]), match[2] or ""
    raise bad_input(f"'{amount}' is not a number with a unit.", 'Write it like "450 hp".')


def magnitude(amount: QuantityLike, unit: str, name: str) -> float:
    """The amount in `unit`. It must have that dimension, and be 0 or more."""
    value, given = _split(amount)
    if unit and not given:
        raise bad_input(f"'{name}' has no unit.", f"Give one that converts to {unit}.")
    try:
        value = convert(value, given, unit)
    except InputError as error:
        raise bad_input(f"'{name}': {error.problems[0].cause}", error.problems[0].remedy) from error
    if not 0 <= value < float("inf"):
        raise bad_input(f"'{name}' is negative or not finite.", "Give a value of 0 or more.")
    return value


def divisor(amount: QuantityLike, unit: str, name: str) -> float:
    if value := magnitude(amount, unit, name):
        return value
    raise bad_input(f"'{name}' is 0.", "Give a value above 0.")


def fraction(amount: QuantityLike, name: str) -> float:
    value = magnitude(amount, "", name)
    if value > 1:
        raise bad_input(
            f"'{name}' is {value:.0%}, which is above 100%.",
            "Write a fraction such as 0.8 or a percentage such as 80%.",
        )
    return value


def hours_in_year(amount: QuantityLike, name: str) -> float:
    hours = magnitude(amount, "hr", name)
    if hours > LONGEST_YEAR_HOURS * (1 + 1e-12):
        raise bad_input(
            f"'{name}' comes to {hours:,.0f} hours, more than a year has.",
            "Give the time in one year, for one unit or site.",
        )
    return hours
