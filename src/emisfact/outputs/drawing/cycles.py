"""Panels of the mean rate over the day, the week or the year: stacked, or beside the models'.

`rates` are g/s at each step of the calendar, and NaN at a step where they are not known.
"""

from collections.abc import Mapping
from itertools import cycle as cycle_through
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from emisfact.common.arrays import Floats, Ints
from emisfact.core.time.calendar import DAYS, MONTHS, Calendar
from emisfact.outputs.drawing.style import (
    COLOURS,
    MODEL_STYLES,
    OTHERS,
    LegendEntries,
    clock_ticks,
    hatch_unknown,
    unknown_patch,
)

Cycle = Literal["day", "week", "year"]
CYCLE_TITLES: dict[Cycle, str] = {
    "day": "Mean day",
    "week": "Mean week",
    "year": "Mean of each month",
}
_LENGTHS = {"day": 24, "week": 168, "year": 12}


def draw_stack(
    ax: Axes, layers: Mapping[str, Floats], calendar: Calendar, cycle: Cycle
) -> LegendEntries:
    """Draw the layers' means on top of each other, and hatch the times that are unknown."""
    base, is_unknown = np.zeros(_LENGTHS[cycle]), np.zeros(_LENGTHS[cycle], bool)
    patches: dict[str, Any] = {}
    for (label, rates), colour in zip(layers.items(), (*COLOURS, OTHERS), strict=False):
        means = cycle_means(rates, calendar, cycle)
        top, is_unknown = base + np.nan_to_num(means), np.isnan(means)
        if not is_unknown.all():
            patches[label] = ax.stairs(top, baseline=base, fill=True, color=colour, linewidth=0)
        base = top
    hatch_unknown(ax, is_unknown)
    _label_axes(ax, cycle)
    handles, labels = list(patches.values())[::-1], list(patches)[::-1]
    if any(np.isnan(rates).any() for rates in layers.values()):
        return [*handles, unknown_patch()], [*labels, "Unknown"]
    return handles, labels


def draw_comparison(
    ax: Axes, true: Floats, models: Mapping[str, Floats], calendar: Calendar, cycle: Cycle
) -> LegendEntries:
    """Draw the true means in grey, and each model's as a line."""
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


def leading_layers(layers: Mapping[str, Floats], calendar: Calendar) -> dict[str, Floats]:
    """Return the layers that matter most to the mass or the peak, and the others as one."""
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


def cycle_means(rates: Floats, calendar: Calendar, cycle: Cycle) -> Floats:
    """Return the mean g/s of the 24 hours, the 168 hours from Monday, or the 12 months."""
    clock = calendar.standard
    position = {"day": clock.hour, "week": clock.dow * 24 + clock.hour, "year": clock.month}[cycle]
    return known_means(rates, calendar, position, _LENGTHS[cycle])


def known_means(rates: Floats, calendar: Calendar, position: Ints, size: int) -> Floats:
    """Return the mean rate at each of `size` positions, or NaN where no step of it is known.

    `position` gives that of each step. Steps are weighted by their hours.
    """
    hours = calendar.hours * ~np.isnan(rates)
    totals = np.bincount(position, np.nan_to_num(rates) * hours, size)
    weights = np.bincount(position, hours, size)
    return np.divide(totals, weights, out=np.full(size, np.nan), where=weights > 0)


def highest(values: Floats) -> float:
    """Return the greatest value, with NaN counted as zero."""
    return float(np.nan_to_num(values).max())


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
