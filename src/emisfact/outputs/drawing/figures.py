"""Whole figures, made of the panels in this package."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input, counted
from emisfact.common.output_table import printable
from emisfact.core.plan import ModelPlan
from emisfact.outputs.drawing import cycles, heatmaps, maps, wind
from emisfact.outputs.drawing.own_pictures import DPI, MAKER
from emisfact.outputs.drawing.plot_data import (
    Footprint,
    PlotData,
    group_weights,
    plan_footprints,
    wind_bounds,
)
from emisfact.outputs.drawing.style import legend, set_title

_CYCLE_LAYOUT = [["day", "year"], ["week", "week"]]


@dataclass
class PlotSelection:
    """The pollutant at `column` and the sources at `indices`, which a plot calls `name`."""

    plot_data: PlotData
    name: str
    indices: Sequence[int]
    column: int

    @classmethod
    def of(
        cls,
        plot_data: PlotData,
        pollutant: str | None = None,
        source: str | None = None,
        group: str | None = None,
    ) -> Self:
        name, indices = plot_data.select(source, group)
        return cls(plot_data, name, indices, plot_data.pollutant_column(pollutant, indices))

    @property
    def pollutant(self) -> str:
        return self.plot_data.pollutants[self.column]

    @property
    def title(self) -> str:
        return f"{self.pollutant} from {self.name}"

    @cached_property
    def layers(self) -> dict[str, Floats]:
        """The g/s at each step of the leading emitters, sources or groups, by their labels."""
        plot_data = self.plot_data
        if not plot_data.has_figures(self.indices, self.column):
            return {"": np.full(len(plot_data.calendar.hours), np.nan)}
        return cycles.leading_layers(
            plot_data.layers(self.indices, self.column), plot_data.calendar
        )

    @cached_property
    def rates(self) -> Floats:
        """The total g/s at each step."""
        return sum(self.layers.values(), np.zeros(len(self.plot_data.calendar.hours)))

    def as_modeled(self, plans: Sequence[ModelPlan]) -> dict[str, Floats]:
        """Return g/s at each step under each model's scheme, by its label for a legend."""
        emissions = self.plot_data.emissions
        if emissions is None:
            raise bad_input(
                "Only a project knows both the true profile and the schemes.",
                "Plot the project.",
                code="plot-needs-project",
            )
        weights, modeled = group_weights(emissions, self.indices), {}
        for plan in plans:
            if self.pollutant not in plan.names:
                continue
            fits = {group: plan.fits[group, self.pollutant] for group in weights}
            schemes = {fit.scheme.name for fit in fits.values()}
            total = np.zeros(len(emissions.calendar.hours))
            for group, fit in fits.items():
                mean = emissions.mean_rate[emissions.group_row[group], self.column] * weights[group]
                total += mean * fit.applied(
                    emissions.factors(group)[self.column], emissions.calendar
                )
            modeled[f"{plan.title} ({schemes.pop()})" if len(schemes) == 1 else plan.title] = total
        return modeled

    def footprints(self, plan: ModelPlan | None = None) -> list[Footprint]:
        """Return the sources that have coordinates or, with a `plan`, its pieces of them."""
        if plan and self.plot_data.emissions:
            footprints = plan_footprints(self.plot_data.emissions, plan, self.indices)
        else:
            footprints = self._as_given
        return [footprint for footprint in footprints if footprint.geometry is not None]

    def named_footprints(self) -> dict[str, Footprint]:
        return {
            self.plot_data.sources[index]: footprint
            for index, footprint in zip(self.indices, self._as_given, strict=True)
            if footprint.geometry is not None
        }

    @cached_property
    def _as_given(self) -> list[Footprint]:
        everything = self.plot_data.footprints()
        return [everything[index] for index in self.indices]


def heatmap_figure(selection: PlotSelection) -> Figure:
    panels = heatmaps.day_panels(selection.rates, selection.plot_data.calendar)
    figure = _titled_figure(selection, 12, 4 if len(panels) == 3 else 7)
    _draw_heatmaps(figure, selection, panels)
    return figure


def profile_figure(selection: PlotSelection) -> Figure:
    figure = _titled_figure(selection, 12, 6.5)
    _draw_stacks(figure, selection)
    return figure


def overview_figure(selection: PlotSelection) -> Figure:
    """Return the heatmaps above the stacked profiles."""
    panels = heatmaps.day_panels(selection.rates, selection.plot_data.calendar)
    height = 3.2 if len(panels) == 3 else 6
    figure = _titled_figure(selection, 12, height + 5.5)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[height, 5.2]).ravel()
    _draw_heatmaps(upper, selection, panels)
    _draw_stacks(lower, selection)
    return figure


def year_figure(selection: PlotSelection, year: int | None) -> Figure:
    figure = _titled_figure(selection, 12, 4)
    ax = figure.subplots()
    heatmaps.add_scale(
        ax, heatmaps.draw_year(ax, selection.rates, selection.plot_data.calendar, year)
    )
    return figure


def scheme_figure(selection: PlotSelection, plans: Sequence[ModelPlan]) -> Figure:
    """Return the true profiles beside those that each model's scheme gives."""
    figure, modeled = _titled_figure(selection, 12, 6.5), selection.as_modeled(plans)
    axes: Any = figure.subplot_mosaic(_CYCLE_LAYOUT)  # type: ignore[arg-type]
    for cycle, title in cycles.CYCLE_TITLES.items():
        entries = cycles.draw_comparison(
            axes[cycle], selection.rates, modeled, selection.plot_data.calendar, cycle
        )
        set_title(axes[cycle], title)
    legend(figure, *entries, loc="outside right center")
    return figure


def wind_figure(selection: PlotSelection, plans: Sequence[ModelPlan]) -> Figure:
    """Return each hour's rate against the wind, and each wind class's share of the mass."""
    calendar, figure = selection.plot_data.calendar, _titled_figure(selection, 12, 5)
    left, right = figure.subplots(1, 2)
    fitted = {plan.title: wind_bounds(fit.scheme for fit in plan.fits.values()) for plan in plans}
    modeled = selection.as_modeled([plan for plan in plans if fitted[plan.title]]) if plans else {}
    bounds = selection.plot_data.wind_bounds or max(fitted.values(), default=()) or wind.EVEN_BOUNDS
    legend(
        left, *wind.draw_rates(left, selection.rates, modeled, calendar, bounds), loc="upper left"
    )
    set_title(left, "Each hour")
    legend(right, *wind.draw_shares(right, selection.rates, calendar, bounds), loc="best")
    set_title(right, "Each class of wind")
    return figure


def map_figure(selection: PlotSelection, plans: Sequence[ModelPlan]) -> Figure:
    """Return a map of the sources as given, and beside it one of each model's pieces."""
    panels = {"As given": selection.footprints()} | {
        plan.title: selection.footprints(plan) for plan in plans
    }
    panels = {
        name: footprints for name, footprints in panels.items() if footprints or name == "As given"
    }
    rows, columns = ((len(panels) + 1) // 2, 2) if len(panels) > 2 else (1, len(panels))
    figure = _titled_figure(
        selection, 5 * columns + 2 + 2 * (columns == 1), 4.6 * rows + 2 * (columns == 1)
    )
    if selection.plot_data.unknown is not None:
        figure.supxlabel("")  # The map leaves out no source for its mass.
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    scale = maps.colour_scale(panels["As given"], selection.column)
    receptors = selection.plot_data.receptors()
    for ax, (name, footprints) in zip(axes, panels.items(), strict=False):
        maps.draw_map(ax, footprints, selection.column, scale, receptors)
        set_title(ax, f"{name}: {counted(len(footprints), 'source')}")
    axes[0].add_artist(maps.SourceLabels(selection.named_footprints(), selection.column))
    if unplaced := len(selection.indices) - len(panels["As given"]):
        note = f"Not shown, for lack of coordinates: {counted(unplaced, 'source')}."
        figure.supxlabel(note, x=0.01, ha="left", fontsize="small")
    for ax in axes[len(panels) :]:
        ax.set_visible(False)
    everything = [footprint for footprints in panels.values() for footprint in footprints]
    maps.add_map_key(axes, everything, selection.column, scale, receptors)
    return figure


def render(figure: Figure, file_format: str, dpi: int = DPI) -> bytes:
    """Return the bytes of a figure's png, svg or pdf file."""
    data = io.BytesIO()
    with warnings.catch_warnings():
        # A character that the font lacks is drawn as a box, which is plain enough.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        maker = "Software" if file_format == "png" else "Creator"
        figure.savefig(data, format=file_format, dpi=dpi, metadata={maker: MAKER})
    return data.getvalue()


def _titled_figure(selection: PlotSelection, width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches, with its title and any note."""
    figure = Figure((width, height), layout="constrained")
    heading = textwrap.shorten(
        printable(f"{selection.title}: {selection.plot_data.title}"), 100, placeholder="…"
    )
    figure.suptitle(heading, x=0.01, ha="left", fontweight="bold", parse_math=False)
    if selection.plot_data.note:
        figure.supxlabel(
            printable(selection.plot_data.note),
            x=0.01,
            ha="left",
            fontsize="small",
            parse_math=False,
        )
    return figure


def _draw_heatmaps(
    parent: Any, selection: PlotSelection, panels: Mapping[str, Sequence[int]]
) -> None:
    rows, columns = (1, 3) if len(panels) == 3 else (2, 4)
    axes = parent.subplots(rows, columns, squeeze=False).ravel()
    for ax, (name, days) in zip(axes, panels.items(), strict=False):
        mesh = heatmaps.draw_heatmap(ax, selection.rates, selection.plot_data.calendar, days)
        ax.tick_params(labelsize="small")
        set_title(ax, name)
    for ax in axes[len(panels) :]:
        ax.set_visible(False)
    heatmaps.add_scale(list(axes), mesh)


def _draw_stacks(parent: Any, selection: PlotSelection) -> None:
    axes = parent.subplot_mosaic(_CYCLE_LAYOUT)
    for cycle, title in cycles.CYCLE_TITLES.items():
        entries = cycles.draw_stack(
            axes[cycle], selection.layers, selection.plot_data.calendar, cycle
        )
        set_title(axes[cycle], title)
    legend(parent, *entries, loc="outside right center")
