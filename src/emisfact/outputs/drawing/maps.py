"""Panels of the sources on a map in km, coloured by emission per area.

`column` is the index of the pollutant that is shown.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import IdentityTransform

from emisfact.common.arrays import Floats
from emisfact.core.sources import Kind
from emisfact.outputs.drawing.map_layout import (
    KIND_NAMES,
    near_receptors,
    place_labels,
    worth_labelling,
)
from emisfact.outputs.drawing.plot_data import Footprint
from emisfact.outputs.drawing.style import RATES, UNKNOWN, legend, unknown_patch, zero_patch

_MOST_OUTLINED = 2000
_MARKERS: dict[Kind, dict[str, Any]] = {
    "volume": {"marker": "s", "markerfacecolor": "#7B3294", "markersize": 5},
    "point": {"marker": "^", "markerfacecolor": "#D7301F", "markersize": 7},
}
_SYMBOL: dict[str, Any] = {"linestyle": "", "markeredgecolor": "white", "markeredgewidth": 0.4}
_RECEPTOR: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 3.5, "color": "#666666"}
_EDGE, _NO_AREA = "#333333", "#999999"


def draw_map(
    ax: Axes, footprints: Sequence[Footprint], column: int, scale: ScalarMappable, receptors: Floats
) -> None:
    """Draw the sources and the `receptors`, which are in metres. Far ones lie outside the view."""
    known, unknown = _known_and_unknown(footprints, column)
    _draw_known(ax, known, column, scale)
    _draw_unknown(ax, unknown)
    if len(receptors):
        ax.add_artist(Line2D(*receptors.T / 1000, zorder=1.5, **_RECEPTOR))
        bounds = (
            shapely.total_bounds([f.geometry for f in footprints]) if footprints else np.zeros(4)
        )
        ax.update_datalim(near_receptors(bounds, receptors) / 1000)
    ax.margins(0.1)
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


class SourceLabels(Artist):
    """The sources' names. They are placed at each drawing, and so overlap at no size or zoom.

    `texts` are those of the last drawing. The sources that emit the most are named first.
    """

    zorder = 4

    def __init__(self, footprints: Mapping[str, Footprint], column: int) -> None:
        super().__init__()
        self.set_in_layout(False)
        self.names = list(footprints)
        self.shapes = np.array([footprint.geometry for footprint in footprints.values()], object)
        self.rates = np.array([footprint.rates[column] for footprint in footprints.values()])
        self.texts: list[Text] = []

    def draw(self, renderer: RendererBase) -> None:
        ax: Any = self.axes
        scale = float(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        frame = shapely.box(*ax.bbox.extents / scale)
        drawn = shapely.transform(self.shapes, lambda xy: ax.transData.transform(xy / 1000) / scale)
        shown = np.flatnonzero(shapely.intersects(frame, shapely.envelope(drawn)))

        def text(words: str, x: float = 0.0, y: float = 0.0) -> Text:
            backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
            label = Text(x * scale, y * scale, words, ha="center", va="center", bbox=backing)
            label.set(figure=ax.figure, fontsize="x-small", parse_math=False)
            return label

        def size_of(words: str) -> tuple[float, float]:
            box = text(words).get_window_extent(renderer)
            return box.width / scale, box.height / scale

        ranked = shown[worth_labelling(self.rates[shown], frame)]
        wanted = [(self.names[index], drawn[index]) for index in ranked]
        labels = place_labels(wanted, drawn[shown], frame, [], size_of)
        self.texts = [text(label.text, label.x, label.y) for label in labels]
        leaders = [np.reshape(label.leader, (2, 2)) * scale for label in labels if label.leader]
        lines = LineCollection(leaders, colors=_EDGE, linewidths=0.5, transform=IdentityTransform())
        lines.set_figure(ax.figure)
        for artist in (lines, *self.texts):
            artist.draw(renderer)


def add_map_key(
    axes: Sequence[Axes],
    footprints: Sequence[Footprint],
    column: int,
    scale: ScalarMappable,
    receptors: Floats,
) -> None:
    """Add the colour bar, and under the first map a legend of the kinds of source."""
    values = _densities(footprints, column)
    if (values > 0).any():
        axes[0].figure.colorbar(scale, ax=axes, label="Mean emission per area (g/s/m²)", shrink=0.8)
    dimensions = shapely.get_dimensions([f.geometry for f in footprints])
    has_area = np.array([footprint.area > 0 for footprint in footprints], bool)
    kinds = _kinds(footprints)[(dimensions == 0) & ~has_area]
    entries: dict[str, Any] = {
        KIND_NAMES[kind]: Line2D([], [], **_MARKERS[kind], **_SYMBOL)
        for kind in reversed(_MARKERS)
        if kind in kinds
    }
    if any(footprint.kind is None for footprint in footprints):
        stack = entries.pop(KIND_NAMES["point"], None)
        entries |= {"Stack or volume": stack} if stack else {}
    if 0 in dimensions[has_area]:
        entries["Centre of an area"] = Line2D([], [], marker="o", color=RATES(0.3), linestyle="")
    if 2 in dimensions:
        entries[KIND_NAMES["area"]] = Patch(facecolor=RATES(0.3), edgecolor=_EDGE, linewidth=0.4)
    if 1 in dimensions[has_area]:
        entries[KIND_NAMES["line"]] = Line2D([], [], color=RATES(0.3), linewidth=2.6)
    if 1 in dimensions[~has_area]:
        entries["Line with no width"] = Line2D([], [], color=_NO_AREA, linewidth=2.6)
    if (values == 0).any():
        entries["Emits none"] = zero_patch()
    if any(np.isnan(footprint.rates[column]) for footprint in footprints):
        entries["Unknown"] = unknown_patch()
    if len(receptors):
        entries[f"Receptor ({len(receptors):,} in the run)"] = Line2D([], [], **_RECEPTOR)
    if entries:
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4}
        legend(axes[0], list(entries.values()), list(entries), ncols=3, **below)


def _kinds(footprints: Sequence[Footprint]) -> Any:
    return np.array([footprint.kind or "point" for footprint in footprints], str)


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
    for kind, style in _MARKERS.items():
        x, y = shapely.get_coordinates(parts[(dimension == 0) & (_kinds(footprints) == kind)]).T
        ax.scatter(x, y, s=70, marker=style["marker"], linewidths=0.6, **UNKNOWN)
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
    kinds = _kinds(footprints)[owner]
    for kind, marker in _MARKERS.items():
        size: dict[str, Any] = {} if edge else {"markersize": 2, "markeredgewidth": 0}
        places = shapely.get_coordinates(parts[stacks & (kinds == kind)])
        ax.plot(*places.T, **(marker | _SYMBOL | size))
    ax.update_datalim(shapely.get_coordinates(parts))


def _path(polygon: Any) -> Path:
    rings = [
        Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygon)
    ]
    return rings[0] if len(rings) == 1 else Path.make_compound_path(*rings)
