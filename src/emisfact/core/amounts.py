"""What the inventory says: amounts, each with its period and its origin."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from emisfact.common.messages import Problem
from emisfact.common.names import name_key

Per = Literal["hour", "day", "year", "job"]
Origin = Literal["stated", "calculated", "measured", "derived", "assumed", "blank"]
# The first and the last day, both included. An open end is `date.min` or `date.max`.
DateSpan = tuple[dt.date, dt.date]


@dataclass(frozen=True, slots=True)
class Amount:
    """Grams in an hour of work, a day of work, a year, or a whole job.

    A mass whose unit names no time is per "job", and is a year's if its work turns out to be no
    job. `where` is its cell. It is "derived" if it follows from a rate, as the annual mass of a
    lone lb/hr does; a ratio of another amount keeps that one's origin. `working` says how a
    calculator came to a rate.

    A row that gives no mass has one that is "assumed" from its rate, or a "blank" one of 0. Either
    gives way to a figure from elsewhere. If it stays, its `assumption` is made.
    """

    grams: float
    per: Per
    where: str
    origin: Origin = "stated"
    working: str = ""
    assumption: Problem | None = field(default=None, compare=False)

    @property
    def is_stand_in(self) -> bool:
        return self.origin in ("assumed", "blank")

    def times(self, factor: float) -> "Amount":
        return replace(self, grams=self.grams * factor)


@dataclass(frozen=True)
class Term:
    """One input of an equation, in the unit that it was given in, and where it came from."""

    name: str
    value: float
    unit: str = ""
    source: str = ""

    def __str__(self) -> str:
        return f"{self.name} = {self.value:.10g} {self.unit}".rstrip()


@dataclass(frozen=True)
class Estimate:
    """The amounts of one pollutant from one emitter, with all that is needed to repeat them.

    `mass` is None for an operating rate, whose mass follows from the schedule. `group`, `phase`
    and `dates` are set where the row is for only that part of the emitter's work. The rates of an
    emitter's estimates add up as their masses do, so a mode of an engine other than its highest
    has an hourly amount of 0. `is_ratio` if it is a ratio of other pollutants. `scenario` is set
    if it holds in that one alone. The amounts already include the row's `multiplier`, if any.
    `is_part_load` if its mass is also that of a scenario in which its rates are higher.
    """

    emitter: str
    pollutant: str
    where: str
    mass: Amount | None = None
    hourly: Amount | None = None
    daily: Amount | None = None
    group: str = ""
    phase: str = ""
    dates: DateSpan | None = None
    equation: str = "as given"
    terms: tuple[Term, ...] = ()
    is_ratio: bool = False
    scenario: str = ""
    multiplier: float | None = None
    description: str = ""
    is_part_load: bool = False

    @property
    def grams(self) -> float:
        """The grams of `mass`, or 0 if there is none."""
        return self.mass.grams if self.mass else 0.0

    @property
    def amounts(self) -> list[Amount]:
        return [amount for amount in (self.mass, self.daily, self.hourly) if amount]

    @property
    def emits(self) -> bool:
        """Whether any of its amounts is above 0."""
        return any(amount.grams for amount in self.amounts)

    def shares_work_with(self, other: "Estimate") -> bool:
        """Return whether it has work in common with another estimate of the same emitter.

        One with no group is for all its groups, and one with no phase and no dates for all its
        time.
        """
        if self.group and other.group and name_key(self.group) != name_key(other.group):
            return False
        is_whole = any(not estimate.phase and not estimate.dates for estimate in (self, other))
        same_phase = name_key(self.phase) == name_key(other.phase)
        return is_whole or (same_phase and self.dates == other.dates)

    def times(self, factor: float) -> "Estimate":
        """Return it with every amount multiplied."""
        mass, hourly, daily = (a and a.times(factor) for a in (self.mass, self.hourly, self.daily))
        return replace(self, mass=mass, hourly=hourly, daily=daily)

    def with_rate(self, per: Literal["hour", "day"], grams: float, working: str) -> "Estimate":
        """Return it with the hourly rate or the daily mass that a calculator gives."""
        rate = Amount(grams, per, self.where, "calculated", working)
        return replace(self, hourly=rate) if per == "hour" else replace(self, daily=rate)


def total(amounts: Sequence[Amount | None]) -> Amount | None:
    """Return the sum of like amounts, or None if one of them is unknown."""
    known = [amount for amount in amounts if amount]
    if not known or len(known) < len(amounts):
        return None
    first = next((amount for amount in known if not amount.is_stand_in), known[0])
    assumption = next((amount.assumption for amount in known if amount.assumption), None)
    return replace(first, grams=sum(amount.grams for amount in known), assumption=assumption)
