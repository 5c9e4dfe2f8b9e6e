"""Whole figures, made of the panels in this package."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input, counted
from emisfact.common.output_table import printable
from emisfact.core.plan import ModelPlan
from emisfact.outputs.drawing import cycles, heatmaps, maps
from emisfact.outputs.drawing import cycles as winds
from emisfact.outputs.drawing.plot_data import (
    Footprint,
    PlotData,
    group_weights,
    plan_footprints,
    wind_bounds,
)
from emisfact.outputs.drawing.style import legend, set_title

_CYCLES = [["day", "year"], ["week", "week"]]


@dataclass
class View:
    """One pollutant of some sources of a scene."""

    scene: PlotData
    name: str
    indices: Sequence[int]
    column: int

    @classmethod
    def of(
        cls,
        scene: PlotData,
        pollutant: str | None = None,
        source: str | None = None,
        group: str | None = None,
    ) -> "View":
        name, indices = scene.select(source, group)
        return cls(scene, name, indices, scene.column(pollutant, indices))

    @property
    def pollutant(self) -> str:
        return self.scene.pollutants[self.column]

    @property
    def title(self) -> str:
        return f"{self.pollutant} from {self.name}"

    @cached_property
    def layers(self) -> dict[str, Floats]:
        scene = self.scene
        if not scene.has_figures(self.indices, self.column):
            return {"": np.full(len(scene.calendar.hours), np.nan)}
        return cycles.leading_layers(scene.layers(self.indices, self.column), scene.calendar)

    @cached_property
    def rates(self) -> Floats:
        return sum(self.layers.values(), np.zeros(len(self.scene.calendar.hours)))

    def as_modeled(self, plans: Sequence[ModelPlan]) -> dict[str, Floats]:
        """g/s at each step under each model's scheme."""
        emissions = self.scene.emissions
        if emissions is None:
            raise bad_input(
                "Only a project knows both the true profile and the schemes.", "Plot the project."
            )
        weights, modeled = group_weights(emissions, self.indices), {}
        for plan in (plan for plan in plans if self.pollutant in plan.names):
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
        if plan and self.scene.emissions:
            own = plan_footprints(self.scene.emissions, plan, self.indices)
        else:
            own = self._as_given
        return [footprint for footprint in own if footprint.geometry is not None]

    def named_footprints(self) -> dict[str, Footprint]:
        return {
            self.scene.sources[index]: footprint
            for index, footprint in zip(self.indices, self._as_given, strict=True)
            if footprint.geometry is not None
        }

    @cached_property
    def _as_given(self) -> list[Footprint]:
        everything = self.scene.footprints()
        return [everything[index] for index in self.indices]


def _figure(view: View, width: float, height: float) -> Figure:
    figure = Figure((width, height), layout="constrained")
    heading = textwrap.shorten(printable(f"{view.title}: {view.scene.title}"), 100, placeholder="…")
    figure.suptitle(heading, x=0.01, ha="left", fontweight="bold", parse_math=False)
    if view.scene.note:
        figure.supxlabel(
            printable(view.scene.note), x=0.01, ha="left", fontsize="small", parse_math=False
        )
    return figure


def _heatmaps(parent: Any, view: View, panels: Mapping[str, Sequence[int]]) -> None:
    axes = parent.subplots(
        1 if len(panels) == 3 else 2, 3 if len(panels) == 3 else 4, squeeze=False
    ).ravel()
    for ax, (name, days) in zip(axes, panels.items(), strict=False):
        mesh = heatmaps.draw_heatmap(ax, view.rates, view.scene.calendar, days)
        ax.tick_params(labelsize="small")
        set_title(ax, name)
    for ax in axes[len(panels) :]:
        ax.set_visible(False)
    heatmaps.add_scale(list(axes), mesh)


def _stacks(parent: Any, view: View) -> None:
    axes = parent.subplot_mosaic(_CYCLES)
    for cycle, title in cycles.CYCLE_TITLES.items():
        key = cycles.draw_stack(axes[cycle], view.layers, view.scene.calendar, cycle)
        set_title(axes[cycle], title)
    legend(parent, *key, loc="outside right center")


def heatmap_figure(view: View) -> Figure:
    panels = heatmaps.day_panels(view.rates, view.scene.calendar)
    figure = _figure(view, 12, 4 if len(panels) == 3 else 7)
    _heatmaps(figure, view, panels)
    return figure


def profile_figure(view: View) -> Figure:
    figure = _figure(view, 12, 6.5)
    _stacks(figure, view)
    return figure


def overview_figure(view: View) -> Figure:
    panels = heatmaps.day_panels(view.rates, view.scene.calendar)
    height = 3.2 if len(panels) == 3 else 6
    figure = _figure(view, 12, height + 5.5)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[height, 5.2]).ravel()
    _heatmaps(upper, view, panels)
    _stacks(lower, view)
    return figure


def year_figure(view: View, year: int | None) -> Figure:
    figure = _figure(view, 12, 4)
    ax = figure.subplots()
    heatmaps.add_scale(ax, heatmaps.draw_year(ax, view.rates, view.scene.calendar, year))
    return figure


def scheme_figure(view: View, plans: Sequence[ModelPlan]) -> Figure:
    figure, modeled = _figure(view, 12, 6.5), view.as_modeled(plans)
    axes: Any = figure.subplot_mosaic(_CYCLES)  # type: ignore[arg-type]
    for cycle, title in cycles.CYCLE_TITLES.items():
        key = cycles.draw_comparison(axes[cycle], view.rates, modeled, view.scene.calendar, cycle)
        set_title(axes[cycle], title)
    legend(figure, *key, loc="outside right center")
    return figure


def wind_figure(view: View, plans: Sequence[ModelPlan]) -> Figure:
    calendar, figure = view.scene.calendar, _figure(view, 12, 5)
    left, right = figure.subplots(1, 2)
    fitted = {plan.title: wind_bounds(fit.scheme for fit in plan.fits.values()) for plan in plans}
    modeled = view.as_modeled([plan for plan in plans if fitted[plan.title]]) if plans else {}
    bounds = view.scene.wind_bounds or max(fitted.values(), default=()) or winds.EVEN_BOUNDS
    legend(left, *winds.draw_rates(left, view.rates, modeled, calendar, bounds), loc="upper left")
    set_title(left, "Each hour")
    legend(right, *winds.draw_shares(right, view.rates, calendar, bounds), loc="best")
    set_title(right, "Each class of wind")
    return figure


def map_figure(view: View, plans: Sequence[ModelPlan]) -> Figure:
    """The sources as given, and beside them the pieces of each model."""
    panels = {"As given": view.footprints()} | {plan.title: view.footprints(plan) for plan in plans}
    panels = {name: own for name, own in panels.items() if own or name == "As given"}
    rows, columns = ((len(panels) + 1) // 2, 2) if len(panels) > 2 else (1, len(panels))
    figure = _figure(view, 5 * columns + 2 + 2 * (columns == 1), 4.6 * rows + 2 * (columns == 1))
    if view.scene.unknown is not None:
        figure.supxlabel("")  # The map leaves out no source for its mass.
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    scale = maps.colour_scale(panels["As given"], view.column)
    for ax, (name, footprints) in zip(axes, panels.items(), strict=False):
        maps.draw_map(ax, footprints, view.column, scale)
        set_title(ax, f"{name}: {counted(len(footprints), 'source')}")
    maps.name_sources(axes[0], view.named_footprints())
    if unplaced := len(view.indices) - len(panels["As given"]):
        note = f"Not shown, for lack of coordinates: {counted(unplaced, 'source')}."
        figure.supxlabel(note, x=0.01, ha="left", fontsize="small")
    for ax in axes[len(panels) :]:
        ax.set_visible(False)
    maps.add_map_key(axes, panels["As given"], view.column, scale)
    return figure


def render(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing"
        )  # drawn as a box, which is plain enough
        figure.savefig(data, format=kind, dpi=dpi)
    return data.getvalue()
