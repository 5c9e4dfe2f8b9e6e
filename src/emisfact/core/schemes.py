"""A scheme maps each step of a calendar to a position in a model's list of factors.

One routine fits them all; each model lists its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress
from typing import Literal

import numpy as np

from emisfact.common.arrays import Floats, Ints, sums
from emisfact.core.time.calendar import DAYS, HOUR, MONTHS, Calendar, Clock

FitMode = Literal["mass", "peak"]

_DIMENSIONS = {"month": "months", "hour": "hours of the day", "dow": "days of the week"}
_EXACT = 1e-10
# A larger scheme must lose this much less than a smaller one to be worth its length.
_WORTHWHILE = 0.01
# One step in so many rules out most schemes. It is prime, so it meets every hour and weekday.
_GLANCE = 29


@dataclass(frozen=True)
class Axis:
    """`index` gives the position on this axis of each month, hour, day of the week or wind class.

    `bounds` are the highest speeds of the wind classes but the last, in m/s as measured.
    """

    dimension: Literal["month", "hour", "dow", "wind"]
    index: tuple[int, ...]
    labels: tuple[str, ...]
    bounds: tuple[float, ...] = ()

    def __hash__(self) -> int:
        """Return a hash that is quick to compute, since every fit looks up its axes."""
        return len(self.index) + len(self.labels)


def wind_classes(bounds: Sequence[float]) -> Axis:
    labels = (*(f"up to {bound:g} m/s" for bound in bounds), f"above {bounds[-1]:g} m/s")
    return Axis("wind", tuple(range(len(labels))), labels, tuple(bounds))


HOURS = Axis("hour", tuple(range(24)), tuple(f"{hour:02}:00" for hour in range(24)))
EACH_MONTH = Axis("month", tuple(range(12)), MONTHS)
SEASONS = Axis(
    "month", (0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 0), ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")
)
DAY_TYPES = Axis("dow", (0, 0, 0, 0, 0, 1, 2), ("Mon-Fri", "Sat", "Sun"))
DAYS_FROM_MONDAY = Axis("dow", tuple(range(7)), DAYS)
DAYS_FROM_SUNDAY = Axis("dow", (1, 2, 3, 4, 5, 6, 0), (DAYS[6], *DAYS[:6]))


@dataclass(frozen=True)
class Scheme:
    """`axes` run from slowest to fastest. With `late_month`, an hour has the month of its end."""

    name: str
    axes: tuple[Axis, ...] = ()
    late_month: bool = False

    @cached_property
    def size(self) -> int:
        return math.prod(len(axis.labels) for axis in self.axes)

    def applies_to(self, calendar: Calendar) -> bool:
        """Return False for wind classes, unless the weather of every modeled hour is known."""
        needs_weather = any(axis.bounds for axis in self.axes)
        return not needs_weather or bool((calendar.weather_rows[calendar.in_period] >= 0).all())

    def positions(self, calendar: Calendar) -> Ints:
        """Return the position that the model uses at each step."""
        return _scheme_positions(self.axes, self.late_month, calendar).positions


CONSTANT = Scheme("constant")
HOURLY = Scheme("hourly")


@dataclass(frozen=True, eq=False)
class _SchemePositions:
    """Where a calendar's steps fall in a scheme, which is the same for every group."""

    positions: Ints
    size: int
    calendar: Calendar

    @cached_property
    def period_hours(self) -> Floats:
        """The modeled hours at each position."""
        return sums(self.positions, self.calendar.period_hours, self.size)

    @cached_property
    def last_alike(self) -> Ints:
        """For each step, the last one at the same position."""
        last = np.zeros(self.size, np.intp)
        np.maximum.at(last, self.positions, np.arange(len(self.positions)))
        return last[self.positions]

    def holds(self, factors: Floats, tolerance: float) -> bool:
        """Return whether the steps at each position have one factor."""
        glance = slice(None, None, _GLANCE)
        if abs(factors[self.last_alike[glance]] - factors[glance]).max() > tolerance:
            return False
        return bool(abs(factors[self.last_alike] - factors).max() <= tolerance)

    def fitted(self, factors: Floats, mode: FitMode) -> Floats:
        """Return the value at each position. One that the period lacks has that of the years."""
        values = self._over(self.calendar.period_hours, self.period_hours, factors, mode)
        if self.period_hours.all():
            return values
        hours = self.calendar.hours
        whole_years = self._over(hours, sums(self.positions, hours, self.size), factors, mode)
        return np.where(self.period_hours > 0, values, whole_years)

    def _over(self, hours: Floats, totals: Floats, factors: Floats, mode: FitMode) -> Floats:
        values = np.zeros(self.size)
        if mode == "peak":
            np.maximum.at(values, self.positions, factors * (hours > 0))
            return values
        weighted = sums(self.positions, factors * hours, self.size)
        return np.divide(weighted, totals, out=values, where=totals != 0)


@lru_cache(maxsize=32)
def _scheme_positions(
    axes: tuple[Axis, ...], late_month: bool, calendar: Calendar
) -> _SchemePositions:
    clock = calendar.standard
    steps = {"month": clock.month, "hour": clock.hour, "dow": clock.dow}
    if late_month and calendar.time is not None:
        steps["month"] = Clock.at(calendar.time + HOUR).month
    positions = np.zeros(len(calendar.hours), np.intp)
    for axis in axes:
        if axis.bounds:
            steps["wind"] = _wind_class(axis.bounds, calendar)
        positions = positions * len(axis.labels) + np.array(axis.index)[steps[axis.dimension]]
    return _SchemePositions(positions, Scheme("", axes).size, calendar)


def _wind_class(bounds: Sequence[float], calendar: Calendar) -> Ints:
    """Return the class of each step. An hour with no known wind counts as calm."""
    assert calendar.weather is not None
    speeds = np.append(np.nan_to_num(calendar.weather.speed), 0.0)[calendar.weather_rows]
    return np.searchsorted(bounds, speeds)


@dataclass(frozen=True, eq=False)
class Fit:
    """A scheme's factors for one group and pollutant, and what they lose in the period.

    `misplaced` is the part of the written mass that falls in hours where it does not belong.
    The ratios are written over true. `blind_to` names the variations that the scheme lacks.
    An hourly fit has no `values` and loses nothing.
    """

    scheme: Scheme
    values: Floats
    misplaced: float = 0.0
    peak_ratio: float = 1.0
    mass_ratio: float = 1.0
    blind_to: tuple[str, ...] = ()

    @property
    def is_exact(self) -> bool:
        return self.misplaced < _EXACT and abs(self.mass_ratio - 1) < _EXACT

    def applied(self, factors: Floats, calendar: Calendar) -> Floats:
        """Return what the model makes of the true `factors`, at each step."""
        return factors if self.scheme is HOURLY else self.values[self.scheme.positions(calendar)]


NO_FACTORS = Fit(CONSTANT, np.ones(1))
# For a period without work, where a list would be all zero or would leak into the period.
SWITCHED_OFF = Fit(CONSTANT, np.zeros(1))
HOURLY_FIT = Fit(HOURLY, np.empty(0))


def fit_scheme(scheme: Scheme, factors: Floats, calendar: Calendar, mode: FitMode) -> Fit:
    """Return the τ-weighted means (`mass`) or maxima (`peak`) of the factors at each position."""
    layout, hours = _scheme_positions(scheme.axes, False, calendar), calendar.period_hours
    values = layout.fitted(factors, mode)
    true_mass = float((factors * hours).sum())
    if not true_mass:
        is_idle = values.any() and not (values[scheme.positions(calendar)] * hours).any()
        return Fit(scheme, values) if is_idle else SWITCHED_OFF
    # A late month is the model's doing and not the scheme's, so it does not count as misplaced.
    nominal = values[layout.positions]
    misplaced = float((np.maximum(nominal - factors, 0) * hours).sum() / (nominal * hours).sum())
    positions = scheme.positions(calendar)
    if scheme.late_month:
        # Over whole years each month gains the hour that it loses. In a part year it may not.
        shortfall = true_mass / (float((values[positions] * hours).sum()) or true_mass)
        values = values * (shortfall if mode == "mass" else max(shortfall, 1.0))
    written = values[positions] * calendar.in_period
    return Fit(
        scheme,
        values,
        misplaced,
        peak_ratio=float(written.max() / factors[calendar.in_period].max()),
        mass_ratio=float((written * hours).sum()) / true_mass,
        blind_to=_blind_spots(scheme, factors, calendar) if misplaced > _EXACT else (),
    )


def _blind_spots(scheme: Scheme, factors: Floats, calendar: Calendar) -> tuple[str, ...]:
    cube, tolerance = calendar.block_means(factors), 1e-6 * factors.max()
    indices: dict[str, Ints] = {axis.dimension: np.array(axis.index) for axis in scheme.axes}
    found = []
    for number, (dimension, words) in enumerate(_DIMENSIONS.items()):
        index = indices.get(dimension, np.zeros(cube.shape[number], int))
        first_alike = (index[:, None] == index).argmax(axis=1)
        if abs(cube - cube.take(first_alike, axis=number)).max() > tolerance:
            found.append(words)
    if abs(cube.ravel()[calendar.standard.block] - factors).max() > tolerance:
        found.append("dates" if calendar.weather is None else "dates or the weather")
    return tuple(found)


def best_fit(schemes: Sequence[Scheme], factors: Floats, calendar: Calendar, mode: FitMode) -> Fit:
    """Return the fit of the smallest scheme that loses nothing, or of the one that loses least."""
    layouts = _by_size(tuple(schemes), calendar)
    tolerance = _EXACT * factors.max()
    for scheme, layout in layouts:
        if layout.holds(factors, tolerance):
            return fit_scheme(scheme, factors, calendar, mode)
    # The constant scheme writes no factors, so it can stand only for factors that are all 1.
    candidates = []
    for scheme, layout in layouts:
        if scheme.axes:
            error = layout.fitted(factors, mode)[layout.positions] - factors
            candidates.append((scheme, error**2 if mode == "mass" else abs(error)))
    for hours in (calendar.period_hours, calendar.hours):  # The whole years only break ties.
        losses = [(error * hours).sum() for _, error in candidates]
        good_enough = min(losses) * (1 + _WORTHWHILE) + _EXACT**2
        candidates = list(compress(candidates, (loss <= good_enough for loss in losses)))
    return fit_scheme(candidates[0][0], factors, calendar, mode)


@lru_cache(maxsize=4)
def _by_size(
    schemes: tuple[Scheme, ...], calendar: Calendar
) -> list[tuple[Scheme, _SchemePositions]]:
    ordered = sorted((CONSTANT, *schemes), key=lambda scheme: scheme.size)
    return [(scheme, _scheme_positions(scheme.axes, False, calendar)) for scheme in ordered]
