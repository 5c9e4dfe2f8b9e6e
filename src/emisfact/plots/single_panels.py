"""Plots that draw on one set of axes."""

from matplotlib.axes import Axes

from emisfact import models
from emisfact.common.messages import bad_input, suggest
from emisfact.inputs.cells.dates import parse_days
from emisfact.outputs.drawing import cycles, heatmaps, maps
from emisfact.outputs.drawing.figures import PlotSelection
from emisfact.outputs.drawing.style import legend, set_title
from emisfact.plots.plot_input import Plottable, open_plot_input


def heatmap(
    data: Plottable,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    days: str = "Mon-Fri",
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean g/s by month and hour.

    Parameters
    ----------
    data : Project, xarray.Dataset, str or path
        A project, a cube, or the path of either or of a model's input.
    pollutant : str, optional
        Default: the first that is emitted.
    source, group : str, optional
        One or the other. Default: all sources.
    days : str, default "Mon-Fri"
        The days of the week to average.
    ax : matplotlib.axes.Axes, optional
        Default: those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> ax = heatmap("quarry", pollutant="PM10", days="Sat")
    """
    selection = PlotSelection.of(open_plot_input(data).plot_data, pollutant, source, group)
    ax = _axes(ax)
    mesh = heatmaps.draw_heatmap(
        ax, selection.rates, selection.plot_data.calendar, sorted(parse_days(days))
    )
    heatmaps.add_scale(ax, mesh)
    return _titled(ax, selection, days)


def profile(
    data: Plottable,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    cycle: cycles.Cycle = "day",
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean g/s over the day, week or year, stacked by emitter.

    Parameters
    ----------
    data : Project, xarray.Dataset, str or path
        A project, a cube, or the path of either or of a model's input.
    pollutant : str, optional
        Default: the first that is emitted.
    source, group : str, optional
        One or the other. Default: all sources.
    cycle : {"day", "week", "year"}
        The cycle to average over.
    ax : matplotlib.axes.Axes, optional
        Default: those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> ax = profile("quarry", pollutant="PM10", cycle="week")
    """
    selection = PlotSelection.of(open_plot_input(data).plot_data, pollutant, source, group)
    ax = _axes(ax)
    entries = cycles.draw_stack(
        ax, selection.layers, selection.plot_data.calendar, _checked_cycle(cycle)
    )
    legend(ax, *entries, loc="center left", bbox_to_anchor=(1, 0.5))
    return _titled(ax, selection, cycles.CYCLE_TITLES[cycle].lower())


def year_view(
    data: Plottable,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    year: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the g/s in every hour of one year.

    Parameters
    ----------
    data : Project, xarray.Dataset, str or path
        A project, a cube, or the path of either or of a model's input.
    pollutant : str, optional
        Default: the first that is emitted.
    source, group : str, optional
        One or the other. Default: all sources.
    year : int, optional
        Default: the first.
    ax : matplotlib.axes.Axes, optional
        Default: those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> ax = year_view("quarry", pollutant="PM10", year=2024)
    """
    selection = PlotSelection.of(open_plot_input(data, year).plot_data, pollutant, source, group)
    ax = _axes(ax)
    heatmaps.add_scale(
        ax, heatmaps.draw_year(ax, selection.rates, selection.plot_data.calendar, year)
    )
    return _titled(ax, selection, "every hour")


def schemes(
    data: Plottable,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    cycle: cycles.Cycle = "week",
    ax: Axes | None = None,
) -> Axes:
    """Draw a project's true g/s, beside what each model's scheme makes of it.

    Parameters
    ----------
    data : Project, xarray.Dataset, str or path
        A project, a cube, or the path of either or of a model's input.
    pollutant : str, optional
        Default: the first that is emitted.
    source, group : str, optional
        One or the other. Default: all sources.
    cycle : {"day", "week", "year"}
        The cycle to average over.
    ax : matplotlib.axes.Axes, optional
        Default: those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> ax = schemes("quarry", pollutant="PM10", cycle="day")
    """
    plot_input = open_plot_input(data)
    selection = PlotSelection.of(plot_input.plot_data, pollutant, source, group)
    modeled, ax = selection.as_modeled(plot_input.plans()), _axes(ax)
    entries = cycles.draw_comparison(
        ax, selection.rates, modeled, selection.plot_data.calendar, _checked_cycle(cycle)
    )
    legend(ax, *entries, loc="center left", bbox_to_anchor=(1, 0.5))
    return _titled(ax, selection, cycles.CYCLE_TITLES[cycle].lower())


def source_map(
    data: Plottable,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    model: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the sources, coloured by their mean g/s/m².

    Parameters
    ----------
    data : Project, xarray.Dataset, str or path
        A project, a cube, or the path of either or of a model's input.
    pollutant : str, optional
        Default: the first that is emitted.
    source, group : str, optional
        One or the other. Default: all sources.
    model : str, optional
        Draw the pieces that this model gets of a project's sources.
    ax : matplotlib.axes.Axes, optional
        Default: those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> ax = source_map("quarry", pollutant="PM10", model="aermod")
    """
    plot_data, project, _ = open_plot_input(data)
    if model and (project is None or model not in project.models):
        raise bad_input(
            f"There are no pieces for '{model}'.",
            suggest(model, project.models) if project else "Plot a project.",
            code="no-pieces-to-plot",
            about=model,
        )
    selection, ax = PlotSelection.of(plot_data, pollutant, source, group), _axes(ax)
    footprints = selection.footprints(project.plan(model) if project and model else None)
    scale = maps.colour_scale(footprints, selection.column)
    receptors = plot_data.receptors()
    maps.draw_map(ax, footprints, selection.column, scale, receptors)
    ax.add_artist(maps.SourceLabels(selection.named_footprints(), selection.column))
    maps.add_map_key([ax], footprints, selection.column, scale, receptors)
    return _titled(ax, selection, models.named(model).title if model else "sources")


def _checked_cycle(cycle: cycles.Cycle) -> cycles.Cycle:
    if cycle not in cycles.CYCLE_TITLES:
        raise bad_input(
            f"'{cycle}' is not a cycle.",
            suggest(cycle, cycles.CYCLE_TITLES),
            code="unknown-cycle",
            about=cycle,
        )
    return cycle


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(9, 4.5), layout="constrained")[1]


def _titled(ax: Axes, selection: PlotSelection, detail: str) -> Axes:
    set_title(ax, f"{selection.title}: {detail}\n{selection.plot_data.note}".strip())
    return ax
