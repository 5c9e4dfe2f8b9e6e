"""Panels of the sources on a map in km, coloured by emission per area.

`column` is the index of the pollutant that is shown.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from emisfact.common.arrays import Floats
from emisfact.common.messages import join_names
from emisfact.common.output_table import printable
from emisfact.outputs.drawing.plot_data import Footprint
from emisfact.outputs.drawing.style import RATES, UNKNOWN, legend, unknown_patch, zero_patch

_MOST_OUTLINED = 2000
_MOST_NAMED = 15
# As parts of the site's size: the width and height within which two labels would collide.
_LABEL_ROOM = (0.2, 0.05)
_EDGE, _NO_AREA = "#333333", "#999999"


def draw_map(ax: Axes, footprints: Sequence[Footprint], column: int, scale: ScalarMappable) -> None:
    known, unknown = _known_and_unknown(footprints, column)
    _draw_known(ax, known, column, scale)
    _draw_unknown(ax, unknown)
    ax.autoscale_view()
    ax.set(aspect="equal", adjustable="datalim", xlabel="Easting (km)", ylabel="Northing (km)")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if not footprints:
        ax.set(xticks=[], yticks=[])


def colour_scale(footprints: Sequence[Footprint], column: int) -> ScalarMappable:
    """Return a logarithmic scale of g/s/m² that covers the sources, and at least one decade."""
    values = _densities(footprints, column)
    low, high = (values[values > 0].min(), np.nanmax(values)) if (values > 0).any() else (1.0, 1.0)
    return ScalarMappable(LogNorm(min(low, high / 10), high), RATES)


def name_sources(ax: Axes, footprints: Mapping[str, Footprint]) -> None:
    """Label the sources, if there are few. Those that lie close together share a label."""
    if not 0 < len(footprints) <= _MOST_NAMED:
        return
    shapes = [footprint.geometry for footprint in footprints.values()]
    room = np.ptp(shapely.get_coordinates(shapes), axis=0).max() * np.array(_LABEL_ROOM)
    places = shapely.get_coordinates(shapely.point_on_surface(shapes))
    ax.margins(0.1)
    labels: dict[int, list[str]] = {}
    for index, name in enumerate(footprints):
        near = (other for other in labels if (abs(places[other] - places[index]) <= room).all())
        labels.setdefault(next(near, index), []).append(name)
    for index, names in labels.items():
        ax.annotate(
            printable(join_names(names, 3)),
            tuple(places[index] / 1000),
            xytext=(5, 5),
            textcoords="offset points",
            fontsize="x-small",
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            parse_math=False,
            in_layout=False,
        )


def add_map_key(
    axes: Sequence[Axes], footprints: Sequence[Footprint], column: int, scale: ScalarMappable
) -> None:
    """Add the colour bar, and a legend for the sources that have no colour on it."""
    footprints, unknown = _known_and_unknown(footprints, column)
    values = _densities(footprints, column)
    if (values > 0).any():
        axes[0].figure.colorbar(scale, ax=axes, label="Mean emission per area (g/s/m²)", shrink=0.8)
    dimensions = shapely.get_dimensions([f.geometry for f in footprints])[np.isnan(values)]
    entries: dict[str, Any] = {}
    if 1 in dimensions:
        entries["Has no width"] = Line2D([], [], color=_NO_AREA, linewidth=2.6)
    if 0 in dimensions:
        entries["Has no area"] = Line2D(
            [], [], marker="^", color="black", markerfacecolor="white", linestyle=""
        )
    if (values == 0).any():
        entries["Emits none"] = zero_patch()
    if unknown:
        entries["Unknown"] = unknown_patch()
    if entries:
        place = "best" if len(values) < _MOST_OUTLINED else "upper left"
        legend(axes[0], list(entries.values()), list(entries), loc=place, frameon=True)


def _densities(footprints: Sequence[Footprint], column: int) -> Floats:
    """Return each source's mean g/s/m², or NaN if it has no area or its mass is unknown."""
    return np.array([f.rates[column] / f.area if f.area > 0 else np.nan for f in footprints])


def _known_and_unknown(footprints: Sequence[Footprint], column: int) -> tuple[list[Footprint], ...]:
    """Return the sources whose mass is known, and those whose mass is not."""
    known = [footprint for footprint in footprints if not np.isnan(footprint.rates[column])]
    return known, [footprint for footprint in footprints if np.isnan(footprint.rates[column])]


def _draw_unknown(ax: Axes, footprints: Sequence[Footprint]) -> None:
    if not footprints:
        return
    parts = shapely.transform(np.array([f.geometry for f in footprints]), lambda xy: xy / 1000)
    dimension, colour = shapely.get_dimensions(parts), UNKNOWN["edgecolor"]
    paths = [_path(polygon) for polygon in parts[dimension == 2]]
    areas = PathCollection(paths, transform=ax.transData, linewidths=0.6, **UNKNOWN)
    ax.add_collection(areas, autolim=False)
    lines = [shapely.get_coordinates(line) for line in parts[dimension == 1]]
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=2.6, linestyles=":"))
    x, y = shapely.get_coordinates(parts[dimension == 0]).T
    ax.scatter(x, y, s=90, linewidths=0.6, **UNKNOWN)
    ax.update_datalim(shapely.get_coordinates(parts))


def _draw_known(
    ax: Axes, footprints: Sequence[Footprint], column: int, scale: ScalarMappable
) -> None:
    if not footprints:
        return
    values = _densities(footprints, column)
    parts, owner = shapely.get_parts(
        np.array([f.geometry for f in footprints], object), return_index=True
    )
    parts, values = shapely.transform(parts, lambda xy: xy / 1000), values[owner]
    dimension, edge = shapely.get_dimensions(parts), 0.4 if len(parts) < _MOST_OUTLINED else 0.0
    style: dict[str, Any] = {"cmap": RATES, "norm": scale.norm}
    shown = np.ma.masked_where(~(values > 0), values)
    paths = [_path(polygon) for polygon in shapely.orient_polygons(parts[dimension == 2])]
    ax.add_collection(
        PathCollection(
            paths,
            array=shown[dimension == 2],
            edgecolors=_EDGE,
            linewidths=edge,
            transform=ax.transData,
            **style,
        ),
        autolim=False,
    )
    # A road drawn as a polygon is too thin to show its colour, so it is stroked like a line.
    is_thin = shapely.area(parts) < shapely.length(parts) ** 2 / (60 if edge else 600)
    is_line = (dimension == 1) | ((dimension == 2) & is_thin)
    is_line &= shapely.get_num_interior_rings(parts) == 0
    lines = [shapely.get_coordinates(line) for line in parts[is_line]]
    ax.add_collection(LineCollection(lines, colors=_EDGE, linewidths=3.6 if edge else 0))
    ax.add_collection(
        LineCollection(lines, array=shown[is_line], linewidths=2.6 if edge else 1, **style)
    )
    widthless = [shapely.get_coordinates(line) for line in parts[is_line & np.isnan(values)]]
    ax.add_collection(LineCollection(widthless, colors=_NO_AREA, linewidths=2.6 if edge else 1))
    if lines and edge:
        ax.plot(
            *np.concatenate([line[[0, -1]] for line in lines]).T,
            "o",
            color=_EDGE,
            markerfacecolor="white",
            markersize=2.5,
            markeredgewidth=0.4,
        )
    centres, stacks = (dimension == 0) & ~np.isnan(values), (dimension == 0) & np.isnan(values)
    x, y = shapely.get_coordinates(parts[centres]).T
    ax.scatter(
        x,
        y,
        c=shown[centres],
        s=50 if edge else 4,
        edgecolors=_EDGE,
        linewidths=edge,
        plotnonfinite=True,
        **style,
    )
    ax.plot(
        *shapely.get_coordinates(parts[stacks]).T,
        "^",
        color="black",
        markerfacecolor="white",
        markersize=5 if edge else 2,
    )
    ax.update_datalim(shapely.get_coordinates(parts))


def _path(polygon: Any) -> Path:
    rings = [
        Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygon)
    ]
    return rings[0] if len(rings) == 1 else Path.make_compound_path(*rings)
