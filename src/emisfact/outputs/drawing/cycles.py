"""Mean rates over the day, the week and the year: stacked, or beside a model's.

Means that leave out the steps at which a rate is not known.

Rates against the wind speed.
"""

from collections.abc import Mapping, Sequence
from itertools import cycle as cycle_through
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from emisfact.common.arrays import Floats, Ints
from emisfact.common.messages import bad_input
from emisfact.core.time.calendar import DAYS, MONTHS, Calendar
from emisfact.outputs.drawing.style import (
    COLOURS,
    OTHERS,
    clock_ticks,
    hatch_unknown,
    unknown_patch,
)


def known_means(rates: Floats, calendar: Calendar, position: Ints, size: int) -> Floats:
    """The mean of the steps at each position; NaN where none is known."""
    hours = calendar.hours * ~np.isnan(rates)
    totals = np.bincount(position, np.nan_to_num(rates) * hours, size)
    weights = np.bincount(position, hours, size)
    return np.divide(totals, weights, out=np.full(size, np.nan), where=weights > 0)


def highest(values: Floats) -> float:
    return float(np.nan_to_num(values).max())


Cycle = Literal["day", "week", "year"]
CYCLE_TITLES: dict[Cycle, str] = {
    "day": "Mean day",
    "week": "Mean week",
    "year": "Mean of each month",
}
_LENGTHS = {"day": 24, "week": 168, "year": 12}
MODEL_STYLES = (
    ("#0077BB", "-", 2.6),
    ("#EE7733", "--", 1.8),
    ("#000000", ":", 1.5),
    ("#009988", "-.", 1.2),
)

Key = tuple[list[Any], list[str]]


def cycle_means(rates: Floats, calendar: Calendar, cycle: Cycle) -> Floats:
    """24 hours, 168 hours from Monday, or 12 months."""
    clock = calendar.standard
    position = {"day": clock.hour, "week": clock.dow * 24 + clock.hour, "year": clock.month}[cycle]
    return known_means(rates, calendar, position, _LENGTHS[cycle])


def leading_layers(layers: Mapping[str, Floats], calendar: Calendar) -> dict[str, Floats]:
    """Those that matter most to the mass or to the peak; the others in one."""
    known = {name: np.nan_to_num(rates) for name, rates in layers.items()}
    total = sum(known.values(), np.zeros(len(calendar.hours)))
    peak, mass = int(total.argmax()), float(total @ calendar.hours) or 1.0
    order = sorted(
        layers,
        key=lambda name: (
            -max(known[name] @ calendar.hours / mass, known[name][peak] / (total[peak] or 1.0))
        ),
    )
    named = len(order) if len(order) <= len(COLOURS) + 1 else len(COLOURS)
    leading = {name: layers[name] for name in order[:named]}
    if rest := order[named:]:
        leading[f"{len(rest)} others"] = np.sum([layers[name] for name in rest], axis=0)
    return leading


def draw_stack(ax: Axes, layers: Mapping[str, Floats], calendar: Calendar, cycle: Cycle) -> Key:
    base, is_unknown = np.zeros(_LENGTHS[cycle]), np.zeros(_LENGTHS[cycle], bool)
    key: dict[str, Any] = {}
    for (label, rates), colour in zip(layers.items(), (*COLOURS, OTHERS), strict=False):
        means = cycle_means(rates, calendar, cycle)
        top, is_unknown = base + np.nan_to_num(means), np.isnan(means)
        if not is_unknown.all():
            key[label] = ax.stairs(top, baseline=base, fill=True, color=colour, linewidth=0)
        base = top
    hatch_unknown(ax, is_unknown)
    _label_axes(ax, cycle)
    handles, labels = list(key.values())[::-1], list(key)[::-1]
    if any(np.isnan(rates).any() for rates in layers.values()):
        return [*handles, unknown_patch()], [*labels, "Unknown"]
    return handles, labels


def draw_comparison(
    ax: Axes, true: Floats, models: Mapping[str, Floats], calendar: Calendar, cycle: Cycle
) -> Key:
    handles = [
        ax.stairs(cycle_means(true, calendar, cycle), fill=True, color="#D5D5D5", linewidth=0)
    ]
    for rates, (colour, line, width) in zip(models.values(), cycle_through(MODEL_STYLES)):
        handles.append(
            ax.stairs(
                cycle_means(rates, calendar, cycle),
                baseline=None,
                color=colour,
                linestyle=line,
                linewidth=width,
            )
        )
    _label_axes(ax, cycle)
    return handles, ["True profile", *models]


def _label_axes(ax: Axes, cycle: Cycle) -> None:
    if cycle == "day":
        clock_ticks(ax.xaxis)
    elif cycle == "week":
        ax.set_xticks(range(0, 168, 24), [f"{day} 00:00" for day in DAYS], ha="left")
        ax.set_xticks(range(0, 169, 6), minor=True)
    else:
        ax.set_xticks(np.arange(12) + 0.5, MONTHS, fontsize="small")
    ax.set_xlim(0, _LENGTHS[cycle])
    ax.set_ylim(0, max(ax.get_ylim()[1], 0) * 1.03 or 1)
    ax.set_ylabel("Emission rate (g/s)")
    ax.spines[["top", "right"]].set_visible(False)


# The tops of the classes in m/s, where no model has its own.
EVEN_BOUNDS = (2.0, 4.0, 6.0, 8.0, 10.0)


def draw_rates(
    ax: Axes,
    rates: Floats,
    models: Mapping[str, Floats],
    calendar: Calendar,
    bounds: Sequence[float],
) -> Key:
    """A dot for each hour, and each model's mean in each class."""
    speed = _speeds(calendar)
    shown = ~np.isnan(speed + rates)
    handles: list[object] = [
        ax.scatter(
            speed[shown], rates[shown], 8, COLOURS[0], alpha=0.35, linewidths=0, rasterized=True
        )
    ]
    edges = [0, *bounds, max(speed[shown].max(initial=0), bounds[-1] + 1)]
    classes = np.searchsorted(bounds, speed[shown])
    counts = np.bincount(classes, minlength=len(edges) - 1)
    for modeled, (colour, line, width) in zip(models.values(), MODEL_STYLES[1:], strict=False):
        means = np.bincount(classes, modeled[shown], len(counts)) / np.where(counts, counts, np.nan)
        handles.append(
            ax.stairs(means, edges, baseline=None, color=colour, linestyle=line, linewidth=width)
        )
    ax.set(xlabel="Wind speed as measured (m/s)", ylabel="Emission rate (g/s)")
    ax.set_xlim(left=0)
    ax.spines[["top", "right"]].set_visible(False)
    return handles, ["An hour", *models][: len(handles)]


def class_shares(
    rates: Floats, calendar: Calendar, bounds: Sequence[float]
) -> tuple[Floats, Floats]:
    """Of the hours and of the mass: in each class, and last in calm or missing hours."""
    weather, rows = calendar.weather, calendar.weather_rows
    classes = np.searchsorted(bounds, np.nan_to_num(_speeds(calendar)))
    assert weather is not None
    count, hours = len(bounds) + 2, calendar.period_hours * (rows >= 0)
    classes[(weather.is_calm | weather.is_missing)[rows]] = count - 1
    mass = np.bincount(classes, np.where(hours > 0, rates, 0.0) * hours, count)
    return np.bincount(classes, hours, count) / hours.sum(), mass / (mass.sum() or 1.0)


def draw_shares(ax: Axes, rates: Floats, calendar: Calendar, bounds: Sequence[float]) -> Key:
    hours, mass = class_shares(rates, calendar, bounds)
    places = np.arange(len(hours))
    handles = [
        ax.bar(places - 0.2, hours, 0.4, color=OTHERS),
        ax.bar(places + 0.2, mass, 0.4, color=COLOURS[0]),
    ]
    spans = [f"{low:g}-{high:g}" for low, high in pairwise((0, *bounds))]
    ax.set_xticks(places, [*spans, f"Over {bounds[-1]:g}", "Calm or\nmissing"], fontsize="small")
    ax.set(xlabel="Wind speed as measured (m/s)", ylabel="Share of the period")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.spines[["top", "right"]].set_visible(False)
    return handles, ["Hours", "Mass (unknown)" if np.isnan(mass).any() else "Mass"]


def _speeds(calendar: Calendar) -> Floats:
    """NaN outside the period, and where the wind is missing."""
    rows = np.where(calendar.in_period, calendar.weather_rows, -1)
    if calendar.weather is None or (rows < 0).all():
        raise bad_input(
            "There is no weather to plot the rates against.",
            "Set 'surface_file' in the project, or put the run's surface file beside it.",
        )
    return np.append(calendar.weather.speed, np.nan)[rows]
