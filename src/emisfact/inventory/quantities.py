"""The arguments of the equations: text such as "450 hp", terms, or pint quantities.

An error names its argument in `about`, so that a calculator can report it at that column.
"""

import re
from dataclasses import replace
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
    """Return a pint quantity in emisfact's units: a year has 365 days, and `ton` is short."""
    return registry().Quantity(value, parse_unit(unit))


def magnitude(amount: QuantityLike, unit: str, name: str) -> float:
    """Return the argument `name` in `unit`. It must have that dimension, and be 0 or more."""
    value, given = _value_and_unit(amount)
    if unit and not given:
        raise bad_input(
            f"'{name}' has no unit.",
            f"Give one that converts to {unit}.",
            code="missing-unit",
            about=name,
        )
    try:
        value = convert(value, given, unit)
    except InputError as error:
        problem = error.problems[0]
        named = replace(problem, cause=f"{argument_prefix(name)}{problem.cause}", about=name)
        raise InputError([named]) from error
    if not 0 <= value < float("inf"):
        raise bad_input(
            f"'{name}' is negative or not finite.",
            "Give a value of 0 or more.",
            code="negative-or-not-finite",
            about=name,
        )
    return value


def divisor(amount: QuantityLike, unit: str, name: str) -> float:
    """Return the argument `name` in `unit`. It must be above 0."""
    if value := magnitude(amount, unit, name):
        return value
    raise bad_input(f"'{name}' is 0.", "Give a value above 0.", code="zero-divisor", about=name)


def fraction(amount: QuantityLike, name: str) -> float:
    """Return a fraction or a percentage as a number from 0 to 1."""
    value = magnitude(amount, "", name)
    if value > 1:
        raise bad_input(
            f"'{name}' is {value:.0%}, which is above 100%.",
            "Write a fraction such as 0.8 or a percentage such as 80%.",
            code="above-100-percent",
            about=name,
        )
    return value


def hours_in_year(amount: QuantityLike, name: str) -> float:
    """Return a time in hours. It must fit in a leap year."""
    hours = magnitude(amount, "hr", name)
    if hours > LONGEST_YEAR_HOURS * (1 + 1e-12):
        raise bad_input(
            f"'{name}' comes to {hours:,.0f} hours, more than a year has.",
            "Give the time in one year, for one unit or site.",
            code="longer-than-a-year",
            about=name,
        )
    return hours


def argument_prefix(name: str) -> str:
    """Return what is put before a message about a unit, to say which argument has the unit."""
    return f"'{name}': "


def _value_and_unit(amount: Any) -> tuple[float, str]:
    if isinstance(amount, Term):
        return amount.value, amount.unit
    if hasattr(amount, "units"):
        return float(amount.magnitude), f"{amount.units:C}".replace("dimensionless", "")
    if not isinstance(amount, str):
        return float(amount), ""
    if match := re.fullmatch(r"\s*([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)\s*([^\d,.].*)?", amount):
        return float(match[1]), match[2] or ""
    raise bad_input(
        f"'{amount}' is not a number with a unit.", 'Write it like "450 hp".', code="not-a-quantity"
    )
