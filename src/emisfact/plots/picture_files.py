"""Whole figures, written to files."""

from collections.abc import Iterable
from operator import methodcaller
from pathlib import Path

from emisfact.common.files import PathLike
from emisfact.common.messages import bad_input
from emisfact.common.names import legal_id, pollutant_key
from emisfact.common.progress import step
from emisfact.outputs.drawing import figures
from emisfact.outputs.drawing.figures import PlotSelection
from emisfact.outputs.drawing.own_pictures import is_our_picture
from emisfact.outputs.drawing.plot_data import PlotData
from emisfact.outputs.publish import write_files
from emisfact.plots.plot_input import Plottable, open_plot_input

_KINDS = ("heatmap", "profiles", "year", "schemes", "wind", "map", "overview")
_FORMATS = ("png", "svg", "pdf")


@step("Drawing")
def save(
    data: Plottable,
    out: PathLike,
    *,
    kinds: Iterable[str] | None = None,
    format: str | None = None,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    year: int | None = None,
) -> list[Path]:
    """Do what `emisfact plot` does: write whole figures to files.

    Parameters
    ----------
    data : Project, xarray.Dataset, str or path
        A project, a cube, or the path of either or of a model's input.
    out : str or path
        The name of one picture, or a folder for one of each kind.
    kinds : list of str, optional
        Some of "heatmap", "profiles", "year", "schemes", "wind", "map" and "overview".
    format : {"png", "svg", "pdf"}, optional
        For a folder. Default: "png".
    pollutant : str, optional
        Default: the first that is emitted.
    source, group : str, optional
        One or the other. Default: all sources.
    year : int, optional
        The year of the day-by-hour view.

    Returns
    -------
    list of Path

    Examples
    --------
    >>> import emisfact
    >>> files = emisfact.init_project("quarry")
    >>> [path.name for path in save("quarry", "plots", kinds=["year"], pollutant="PM10")]
    ['PM10_year.png']
    """
    target = Path(out)
    is_file = bool(target.suffix) and not target.is_dir()
    suffix = (target.suffix[1:] if is_file else format or "png").lower()
    wanted = list(kinds or ())
    for name, choices in ((suffix, _FORMATS), *((kind, _KINDS) for kind in wanted)):
        if name not in choices:
            raise bad_input(
                f"'{name}' is not a kind or format of plot.",
                f"Use one of: {', '.join(choices)}.",
                code="unknown-plot-kind-or-format",
                about=name,
            )
    if is_file and wanted[1:]:
        raise bad_input(
            "One file holds one kind of plot.",
            "Name a folder, or one kind.",
            code="several-plots-in-one-file",
        )
    plot_input = open_plot_input(data, year)
    selection = PlotSelection.of(plot_input.plot_data, pollutant, source, group)
    wanted = wanted or (["overview"] if is_file else _usual_kinds(plot_input.plot_data))
    plans = plot_input.plans() if {"schemes", "wind", "map"} & set(wanted) else []
    makers = {
        "heatmap": lambda: figures.heatmap_figure(selection),
        "profiles": lambda: figures.profile_figure(selection),
        "year": lambda: figures.year_figure(selection, year),
        "schemes": lambda: figures.scheme_figure(selection, plans),
        "wind": lambda: figures.wind_figure(selection, plans),
        "map": lambda: figures.map_figure(selection, plans),
        "overview": lambda: figures.overview_figure(selection),
    }
    stem = pollutant_key(selection.pollutant)
    if source or group:
        stem += f"_{legal_id(selection.name, 40)}"
    if plot_input.project and plot_input.project.averaging != "annual":
        stem += f"_{plot_input.project.averaging}"
    names = {target.name if is_file else f"{stem}_{kind}.{suffix}": kind for kind in wanted}
    writers = {
        name: methodcaller("write_bytes", figures.render(makers[kind](), suffix))
        for name, kind in names.items()
    }
    return write_files(
        target.parent if is_file else target,
        writers,
        inputs=plot_input.files,
        may_replace=lambda path: is_file or is_our_picture(path),
    )


def _usual_kinds(plot_data: PlotData) -> list[str]:
    """Return the kinds of plot that a folder gets when none are named."""
    applies = {
        "schemes": plot_data.emissions is not None,
        "wind": plot_data.follows_wind,
        "overview": False,
    }
    return [kind for kind in _KINDS if applies.get(kind, True)]
