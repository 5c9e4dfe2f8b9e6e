"""What is known of an emitter before any rate is computed: its amounts, and where it works."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.core.amounts import DateSpan, Estimate, Term
from emisfact.core.time.activity import Activity
from emisfact.core.time.series import Series


class HourLimits(NamedTuple):
    """The most hours that may be worked within a schedule, in a working day and in a year."""

    per_day: float = inf
    per_year: float = inf

    @property
    def description(self) -> str:
        """Such as "at most 2 hr/day and 500 hr/yr", or "" if there is no limit."""
        periods = {"day": self.per_day, "yr": self.per_year}
        stated = [f"{hours:,g} hr/{per}" for per, hours in periods.items() if hours < inf]
        return f"at most {' and '.join(stated)}" if stated else ""


@dataclass(frozen=True, eq=False)
class GroupAllocation:
    """An operation's share α of one group, the scenario's multiplier there, and when it works.

    `where` is the first of its activity rows.
    """

    group: str
    share: float
    multiplier: Term
    activity: Activity
    where: str


@dataclass(frozen=True, eq=False)
class Operation:
    """An emitter, or the part of it that rows for one group, one phase or some dates describe.

    All its estimates are timed alike. Its arrays have a value for each of `pollutants`.
    `is_monitored` if the emitter has a series, whether or not that times this operation.
    """

    estimates: tuple[Estimate, ...]
    pollutants: tuple[str, ...]
    allocations: tuple[GroupAllocation, ...] = ()
    is_monitored: bool = False
    limits: HourLimits = HourLimits()  # noqa: RUF009

    @property
    def emitter(self) -> str:
        return self.estimates[0].emitter

    @property
    def group(self) -> str:
        """The group that the inventory gives, or "" if the emitter is apportioned."""
        return self.estimates[0].group

    @property
    def phase(self) -> str:
        return self.estimates[0].phase

    @property
    def dates(self) -> DateSpan | None:
        return self.estimates[0].dates

    @property
    def scenario(self) -> str:
        """The one scenario that its figures are for, or "" if they are for any."""
        return self.estimates[0].scenario

    @property
    def description(self) -> str:
        """The inventory's words for the emitter, if it has any."""
        return next((each.description for each in self.estimates if each.description), "")

    @property
    def where(self) -> str:
        return self.estimates[0].where

    @cached_property
    def emits(self) -> Mask:
        """Whether it has an amount above 0 of each pollutant."""
        emitted = {estimate.pollutant for estimate in self.estimates if estimate.emits}
        return np.array([name in emitted for name in self.pollutants])

    @cached_property
    def has_rates(self) -> bool:
        """Whether it has an hourly rate or a daily mass of any pollutant."""
        return any(rate and rate.grams for e in self.estimates for rate in (e.hourly, e.daily))

    @cached_property
    def has_stated_rates(self) -> bool:
        """Whether its rates are the user's own figures, and so limits; a calculator's are not."""
        rates = (rate for e in self.estimates for rate in (e.hourly, e.daily) if rate)
        return any(rate.grams and rate.origin == "stated" for rate in rates)

    @property
    def weather_lifts_rates(self) -> bool:
        """Whether it follows a weather rule, and its rates are a calculator's and so no limits."""
        has_rule = any(allocation.activity.rules for allocation in self.allocations)
        return has_rule and not self.has_stated_rates

    @property
    def is_measured(self) -> bool:
        """Whether a series gives its emissions in each hour, so that no other rate applies."""
        activities = (allocation.activity for allocation in self.allocations)
        return any(isinstance(own, Series) and not own.is_relative for own in activities)

    @cached_property
    def hourly(self) -> Floats:
        """Grams in an hour of work, and NaN where some of the mass has no such rate."""
        return self._rates("hourly")

    @cached_property
    def daily(self) -> Floats:
        """Grams in a day of work, and NaN where some of the mass has no such figure."""
        return self._rates("daily")

    def _rates(self, which: Literal["hourly", "daily"]) -> Floats:
        grams = np.zeros(len(self.pollutants))
        for estimate in self.estimates:
            if estimate.emits:
                rate = getattr(estimate, which)
                grams[self.pollutants.index(estimate.pollutant)] += rate.grams if rate else np.nan
        return grams
