"""Panels of rates against the wind speed. `bounds` are the tops of the wind classes, in m/s."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input
from emisfact.core.time.calendar import Calendar
from emisfact.outputs.drawing.style import COLOURS, MODEL_STYLES, OTHERS, LegendEntries

# The classes to show where no model has its own.
EVEN_BOUNDS = (2.0, 4.0, 6.0, 8.0, 10.0)


def draw_rates(
    ax: Axes,
    rates: Floats,
    models: Mapping[str, Floats],
    calendar: Calendar,
    bounds: Sequence[float],
) -> LegendEntries:
    """Draw a dot for each hour's g/s, and a line for each model's mean in each class."""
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


def draw_shares(
    ax: Axes, rates: Floats, calendar: Calendar, bounds: Sequence[float]
) -> LegendEntries:
    """Draw bars for each class's share of the hours and of the mass."""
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


def class_shares(
    rates: Floats, calendar: Calendar, bounds: Sequence[float]
) -> tuple[Floats, Floats]:
    """Return the fractions of the hours and of the mass by class, with calm or missing last."""
    weather, rows = calendar.weather, calendar.weather_rows
    classes = np.searchsorted(bounds, np.nan_to_num(_speeds(calendar)))
    assert weather is not None
    count, hours = len(bounds) + 2, calendar.period_hours * (rows >= 0)
    classes[(weather.is_calm | weather.is_missing)[rows]] = count - 1
    mass = np.bincount(classes, np.where(hours > 0, rates, 0.0) * hours, count)
    return np.bincount(classes, hours, count) / hours.sum(), mass / (mass.sum() or 1.0)


def _speeds(calendar: Calendar) -> Floats:
    """Return the measured wind in m/s at each step: NaN outside the period, or where missing."""
    rows = np.where(calendar.in_period, calendar.weather_rows, -1)
    if calendar.weather is None or (rows < 0).all():
        raise bad_input(
            "There is no weather to plot the rates against.",
            "Set 'surface_file' in the project, or put the run's surface file beside it.",
            code="no-weather-to-plot",
        )
    return np.append(calendar.weather.speed, np.nan)[rows]
