"""Panels of rates as coloured grids: month × hour, and day × hour over a year.

`rates` are g/s at each step of the calendar, and NaN at a step where they are not known.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input
from emisfact.core.time.calendar import BLOCKS, CUBE_SHAPE, DAYS, MONTHS, Calendar
from emisfact.outputs.drawing.cycles import highest, known_means
from emisfact.outputs.drawing.style import RATES, UNKNOWN, ZERO, clock_ticks, stretches

# It starts on a Monday and has no leap day.
_TYPICAL_YEAR = 2018


def draw_heatmap(ax: Axes, rates: Floats, calendar: Calendar, days: Sequence[int]) -> Any:
    """Draw the mean by month and hour on some days of the week, and return the mesh.

    The colour scale is that of all days, so that panels can be compared.
    """
    mesh = _mesh(
        ax, _month_hour_means(rates, calendar, days), highest(_block_means(rates, calendar))
    )
    ax.set_yticks(np.arange(12) + 0.5, MONTHS)
    ax.set_ylim(12, 0)
    clock_ticks(ax.xaxis)
    return mesh


def draw_year(ax: Axes, rates: Floats, calendar: Calendar, year: int | None) -> Any:
    """Draw every hour of a year, by default the first, and return the mesh."""
    if calendar.years and year is not None and year not in calendar.years:
        raise bad_input(
            f"The period does not include {year}.",
            f"Choose from {calendar.describe()}.",
            code="year-not-in-period",
        )
    label = (
        f"{year or calendar.years[0]}"
        if year or calendar.years
        else "A typical year, starting on a Monday"
    )
    if not calendar.years:
        real = Calendar.real([year or _TYPICAL_YEAR])
        rates, calendar = rates[real.standard.block], real
    steps = calendar.year_index == calendar.years.index(year or calendar.years[0])
    mesh = _mesh(ax, rates[steps].reshape(-1, 24).T, highest(rates[steps]))
    outside = ~calendar.in_period[steps].reshape(-1, 24).any(axis=1)
    is_drawn = outside & ~np.isnan(rates[steps]).reshape(-1, 24).all(axis=1)
    for start, end in stretches(is_drawn):
        ax.axvspan(
            start, end, facecolor="white", alpha=0.75, hatch="//", edgecolor="#999999", linewidth=0
        )
    starts = np.searchsorted(calendar.standard.month[steps][::24], np.arange(13))
    ax.set_xticks(starts, [""] * 13)
    ax.set_xticks((starts[:-1] + starts[1:]) / 2, MONTHS, minor=True)
    ax.tick_params(axis="x", which="minor", length=0)
    ax.set_xlabel(
        label + ("; hatched days are outside the modeled period" if outside.any() else "")
    )
    ax.set_ylim(24, 0)
    clock_ticks(ax.yaxis, 3)
    return mesh


def add_scale(ax: Axes | Sequence[Axes], mesh: Any) -> None:
    """Add the colour bar of a mesh beside its axes."""
    has_unknown = any(each.patches for each in np.ravel(np.array(ax, object)))
    label = "Emission rate (g/s); white is zero"
    if has_unknown:
        label += "\nHatched is unknown or not modeled"
    bar = mesh.figure.colorbar(mesh, ax=ax, label=label)
    if has_unknown and mesh.get_array().count() == 0 and mesh.norm.vmax == 1:
        bar.set_ticks([])


def day_panels(rates: Floats, calendar: Calendar) -> Mapping[str, Sequence[int]]:
    """Return each panel's title and days of the week, where 0 is Monday.

    The weekdays share a panel, unless their rates differ.
    """
    weekdays = _block_means(rates, calendar)[:, :, :5]
    most, least = np.fmax.reduce(weekdays, axis=2), np.fmin.reduce(weekdays, axis=2)
    if np.allclose(most, least, rtol=1e-6, atol=0, equal_nan=True):
        return {"Mon-Fri": range(5), "Sat": [5], "Sun": [6]}
    return {name: [number] for number, name in enumerate(DAYS)}


def _block_means(rates: Floats, calendar: Calendar) -> Floats:
    """Return the mean g/s on (month, hour, day of the week)."""
    return known_means(rates, calendar, calendar.standard.block, BLOCKS).reshape(CUBE_SHAPE)


def _month_hour_means(rates: Floats, calendar: Calendar, days: Sequence[int]) -> Floats:
    clock = calendar.standard
    on_those_days = np.where(np.isin(clock.dow, list(days)), rates, np.nan)
    return known_means(on_those_days, calendar, clock.month * 24 + clock.hour, 288).reshape(12, 24)


def _mesh(ax: Axes, values: Floats, top: float) -> Any:
    """Draw a grid of values, and return its mesh. Zero is white, and NaN shows hatching."""
    is_unknown = np.isnan(values)
    shown = np.ma.masked_where(is_unknown | (values == 0), values)
    colours = RATES.with_extremes(bad="none") if is_unknown.any() else RATES
    mesh = ax.pcolormesh(shown, cmap=colours, vmin=0, vmax=top or 1.0, rasterized=True)
    ax.set_facecolor(ZERO)
    if is_unknown.any():
        rows, columns = values.shape
        ax.add_patch(Rectangle((0, 0), columns, rows, linewidth=0, zorder=0, **UNKNOWN))
        ax.pcolormesh(
            np.ma.masked_not_equal(values, 0), cmap=ListedColormap([ZERO]), rasterized=True
        )
    return mesh
