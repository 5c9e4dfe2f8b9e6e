"""Recreational boats, from the answers to the CENRAP study's survey.

The study prints only its questionnaire, so this method is our own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input
from emisfact.inventory.quantities import (
    Quantity,
    QuantityLike,
    fraction,
    hours_in_year,
    magnitude,
    quantity,
)


class Season(NamedTuple):
    """The months of a season, with January as 0, and its length in a common year."""

    months: tuple[int, ...]
    days: int


SEASONS = {
    "winter": Season((11, 0, 1), 90),
    "spring": Season((2, 3, 4), 92),
    "summer": Season((5, 6, 7), 92),
    "fall": Season((8, 9, 10), 91),
}


def boating_hours(
    trips_per_week: QuantityLike,
    hours_per_trip: QuantityLike,
    season: QuantityLike,
    boats: QuantityLike = 1.0,
) -> Quantity:
    """Engine hours in a season: boats × trips a week × weeks × hours a trip.

    Parameters
    ----------
    trips_per_week : amount
        One boat's trips.
    hours_per_trip : amount
        The engine's time in a trip, such as hr.
    season : amount
        The season's length, such as day.
    boats : amount, optional
        The number of boats.

    Returns
    -------
    pint.Quantity
        The time, in hr.

    References
    ----------
    Our own method, for the questions of Sonoma Technology for CENRAP, 2002 inventory of mobile
    sources and agricultural dust, pleasure craft survey.

    Examples
    --------
    >>> hours = boating_hours(2.5, "3 hr", "92 day")
    >>> round(hours.m_as("hr"), 2)
    98.57
    """
    trip = magnitude(hours_per_trip, "hr", "hours_per_trip")
    weekly = magnitude(trips_per_week, "", "trips_per_week") * trip
    if trip > 24 or weekly > 168:
        raise bad_input(
            f"The trips take {trip:g} hours each, and {weekly:g} hours a week.",
            "Give those of one boat, and trips of a day at most.",
            code="boat-trips-too-long",
        )
    weeks = hours_in_year(season, "season") / 168
    return quantity(magnitude(boats, "", "boats") * weekly * weeks, "hr")


def throttle_load(shares: Sequence[QuantityLike], loads: Sequence[QuantityLike]) -> float:
    """Return the mean load factor: Σ share of the time × load, over the throttle's settings."""
    parts = [fraction(share, "throttle share") for share in shares]
    if abs(sum(parts) - 1) > 0.0100001:
        raise bad_input(
            f"The throttle's shares total {sum(parts):.0%}.",
            "Make them total 100%.",
            code="throttle-shares-not-whole",
        )
    weighted = (part * fraction(load, "load") for part, load in zip(parts, loads, strict=True))
    return sum(weighted) / sum(parts)


def week_shape(weekday_share: float, launch: tuple[float, float], trip_hours: float) -> Floats:
    """Return the shares of a week's engine time, by day from Monday and hour of the day.

    Boats set out evenly between the two hours of `launch`, and run for `trip_hours`.
    """
    first, last = launch
    count = max(round((last - first) * 60), 1)
    starts = first + (np.arange(count) + 0.5) / count * (last - first)
    hour_marks = np.arange(49)[:, np.newaxis]
    hours_run = np.clip(hour_marks - starts, 0, trip_hours).mean(axis=1)
    same_day, next_day = (np.diff(hours_run) / trip_hours).reshape(2, 24)
    by_day = np.array([weekday_share / 5] * 5 + [(1 - weekday_share) / 2] * 2)
    return np.outer(by_day, same_day) + np.outer(np.roll(by_day, 1), next_day)
