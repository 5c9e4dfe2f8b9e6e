"""Colours that colour-blind readers can tell apart, and labels that stay plain text."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from emisfact.common.arrays import Ints, Mask
from emisfact.common.output_table import printable
from emisfact.outputs.drawing.map_layout import shortened

# Paul Tol's "muted" scheme, with its grey for whatever is left.
COLOURS = (
    "#332288",
    "#88CCEE",
    "#117733",
    "#DDCC77",
    "#CC6677",
    "#44AA99",
    "#882255",
    "#999933",
    "#AA4499",
)
OTHERS = "#BBBBBB"
ZERO = "#FFFFFF"
UNKNOWN: dict[str, Any] = {"facecolor": "#EEEEEE", "edgecolor": "#777777", "hatch": "///"}
# More is darker. The scale starts well clear of the white that marks zero.
RATES = ListedColormap(mpl.colormaps["YlGnBu"](np.linspace(0.2, 1, 256))).with_extremes(bad=ZERO)
# The colour, dashes and width of each model's line.
MODEL_STYLES = (
    ("#0077BB", "-", 2.6),
    ("#EE7733", "--", 1.8),
    ("#000000", ":", 1.5),
    ("#009988", "-.", 1.2),
)
_LONGEST_LABEL = 38

# What a panel returns for its legend: the handles, and their labels.
LegendEntries = tuple[list[Any], list[str]]


def set_title(ax: Axes, text: str, width: int = 70) -> None:
    """Set a wrapped title, in which dollar signs are not taken for mathematics."""
    lines = (
        textwrap.fill(printable(line), width, max_lines=2, placeholder="…")
        for line in text.split("\n")
    )
    ax.set_title("\n".join(lines), loc="left", fontsize="medium", parse_math=False)


def legend(parent: Any, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """Add a legend to an axes or a figure, with long labels shortened.

    The labels are set afterwards, since matplotlib hides one that starts with an underscore.
    """
    options = {"frameon": False, "fontsize": "small", **options}
    box = parent.legend(handles, ["x"] * len(handles), **options)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=printable(shortened(label, _LONGEST_LABEL)), parse_math=False)


def zero_patch() -> Patch:
    return Patch(facecolor=ZERO, edgecolor=OTHERS)


def unknown_patch() -> Patch:
    return Patch(linewidth=0.4, **UNKNOWN)


def stretches(is_marked: Mask) -> Ints:
    """Return the start and end of each unbroken run of marked steps, on (stretch, 2)."""
    return np.flatnonzero(np.diff(np.r_[0, is_marked, 0])).reshape(-1, 2)


def hatch_unknown(ax: Axes, is_unknown: Mask) -> None:
    """Hatch the steps of the x axis for which nothing is known."""
    for start, end in stretches(is_unknown):
        ax.axvspan(start, end, linewidth=0, **UNKNOWN)


def clock_ticks(axis: Any, step: int = 6) -> None:
    """Label an axis of 24 hours with the time of day, every `step` hours."""
    hours = range(0, 25, step)
    axis.set_ticks(hours, [f"{hour:02}:00" for hour in hours])
    axis.set_label_text("Local standard time")
