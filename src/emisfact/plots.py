"""Plots of a project, a cube, or anyone's AERMOD or CALPUFF file.

Each function takes a `Project`, a cube as an xarray Dataset, or the path of any of the three.
It draws on `ax`, or on a new figure, and returns the axes. With neither `source` nor `group`
it shows all sources; with no `pollutant`, the first that they emit.
"""

import os
from collections.abc import Iterable
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from matplotlib.axes import Axes

from emisfact.core.calendar import Calendar
from emisfact.core.deck import model_title
from emisfact.core.errors import bad_input, suggest
from emisfact.core.names import legal_id, pollutant_key
from emisfact.core.plan import MODELS, Plan
from emisfact.files import PathLike, require
from emisfact.inputs.timing import parse_days
from emisfact.models.detect import read_deck
from emisfact.outputs.plots import figures, grids, maps, profiles
from emisfact.outputs.plots.figures import View
from emisfact.outputs.plots.style import legend, set_title
from emisfact.outputs.publish import write_whole
from emisfact.outputs.scene import Scene, cube_scene, deck_scene, project_scene
from emisfact.project import Project, load_project
from emisfact.project.load import is_project

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["heatmap", "profile", "save", "schemes", "source_map", "year_view"]

Data: TypeAlias = "Project | xr.Dataset | str | os.PathLike[str]"

_KINDS = ("heatmap", "profiles", "year", "schemes", "map", "overview")
_FORMATS = ("png", "svg", "pdf")


def heatmap(
    data: Data,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    days: str = "Mon-Fri",
    ax: Axes | None = None,
) -> Axes:
    """Mean g/s by month and hour on `days`."""
    view, ax = View.of(_open(data)[0], pollutant, source, group), _axes(ax)
    grids.add_scale(
        ax, grids.draw_heatmap(ax, view.rates, view.scene.calendar, sorted(parse_days(days)))
    )
    return _titled(ax, view, days)


def profile(
    data: Data,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    cycle: profiles.Cycle = "day",
    ax: Axes | None = None,
) -> Axes:
    """Mean g/s over the day, week or year, stacked by emitter."""
    view, ax = View.of(_open(data)[0], pollutant, source, group), _axes(ax)
    key = profiles.draw_stack(ax, view.layers, view.scene.calendar, _cycle(cycle))
    legend(ax, *key, loc="center left", bbox_to_anchor=(1, 0.5))
    return _titled(ax, view, profiles.CYCLE_TITLES[cycle].lower())


def year_view(
    data: Data,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    year: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """g/s in every hour of one year; the first, unless `year` is given."""
    view, ax = View.of(_open(data)[0], pollutant, source, group), _axes(ax)
    grids.add_scale(ax, grids.draw_year(ax, view.rates, view.scene.calendar, year))
    return _titled(ax, view, "every hour")


def schemes(
    data: Data,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    cycle: profiles.Cycle = "week",
    ax: Axes | None = None,
) -> Axes:
    """A project's true profile, beside what each model's scheme makes of it."""
    scene, project = _open(data)
    view = View.of(scene, pollutant, source, group)
    modeled, ax = view.as_modeled(_plans(project)), _axes(ax)
    key = profiles.draw_comparison(ax, view.rates, modeled, scene.calendar, _cycle(cycle))
    legend(ax, *key, loc="center left", bbox_to_anchor=(1, 0.5))
    return _titled(ax, view, profiles.CYCLE_TITLES[cycle].lower())


def source_map(
    data: Data,
    *,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    model: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The sources by mean emission per area; with `model`, the pieces that it gets of a project."""
    scene, project = _open(data)
    if model and (project is None or model not in MODELS):
        raise bad_input(
            f"There are no pieces for '{model}'.",
            suggest(model, MODELS) if project else "Plot a project.",
        )
    view, ax = View.of(scene, pollutant, source, group), _axes(ax)
    footprints = view.footprints(project.plan(model) if project and model else None)
    scale = maps.colour_scale(footprints, view.column)
    maps.draw_map(ax, footprints, view.column, scale)
    maps.add_map_key([ax], footprints, view.column, scale)
    return _titled(ax, view, model_title(model) if model else "sources")


def save(
    data: Data,
    out: PathLike,
    *,
    kinds: Iterable[str] | None = None,
    format: str | None = None,
    pollutant: str | None = None,
    source: str | None = None,
    group: str | None = None,
    year: int | None = None,
) -> list[Path]:
    """One figure if `out` is a picture's name; else one of each kind in that folder."""
    target = Path(out)
    is_file = bool(target.suffix) and not target.is_dir()
    suffix = (target.suffix[1:] if is_file else format or "png").lower()
    wanted = list(kinds or ())
    for name, choices in ((suffix, _FORMATS), *((kind, _KINDS) for kind in wanted)):
        if name not in choices:
            raise bad_input(
                f"'{name}' is not a kind or format of plot.", f"Use one of: {', '.join(choices)}."
            )
    if is_file and wanted[1:]:
        raise bad_input("One file holds one kind of plot.", "Name a folder, or one kind.")
    scene, project = _open(data, year)
    view = View.of(scene, pollutant, source, group)
    wanted = wanted or (
        ["overview"] if is_file else [kind for kind in _KINDS[:-1] if project or kind != "schemes"]
    )
    plans = _plans(project) if {"schemes", "map"} & set(wanted) else []
    makers = {
        "heatmap": lambda: figures.heatmap_figure(view),
        "profiles": lambda: figures.profile_figure(view),
        "year": lambda: figures.year_figure(view, year),
        "schemes": lambda: figures.scheme_figure(view, plans),
        "map": lambda: figures.map_figure(view, plans),
        "overview": lambda: figures.overview_figure(view),
    }
    stem = "_".join(
        [pollutant_key(view.pollutant), *([legal_id(view.name, 40)] if source or group else [])]
    )
    paths = [target if is_file else target / f"{stem}_{kind}.{suffix}" for kind in wanted]
    for kind, path in zip(wanted, paths, strict=True):
        picture = figures.render(makers[kind](), suffix)
        write_whole(path, methodcaller("write_bytes", picture))
    return paths


def _open(data: Data, year: int | None = None) -> tuple[Scene, Project | None]:
    if isinstance(data, str | os.PathLike) and is_project(Path(data)):
        data = load_project(data)
    if isinstance(data, Project):
        return project_scene(data.emissions, data.title), data
    if not isinstance(data, str | os.PathLike):
        return cube_scene(data), None
    path = require(os.fspath(data), Path())
    if path.suffix.lower() == ".nc":
        from emisfact.outputs.netcdf import open_cube

        with open_cube(path) as cube:
            return cube_scene(cube), None
    deck = read_deck(path)
    return deck_scene(
        deck, Calendar.real([year]) if year and deck.period is None else deck.own_calendar()
    ), None


def _plans(project: Project | None) -> list[Plan]:
    return [project.plan(model) for model in MODELS] if project else []


def _cycle(cycle: profiles.Cycle) -> profiles.Cycle:
    if cycle not in profiles.CYCLE_TITLES:
        raise bad_input(f"'{cycle}' is not a cycle.", suggest(cycle, profiles.CYCLE_TITLES))
    return cycle


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(9, 4.5), layout="constrained")[1]


def _titled(ax: Axes, view: View, detail: str) -> Axes:
    set_title(ax, f"{view.title}: {detail}\n{view.scene.note}".strip())
    return ax
