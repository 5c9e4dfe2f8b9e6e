"""Opening what is to be plotted: a project, a cube, or anyone's model input."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from emisfact.common.files import locate, require
from emisfact.core.plan import ModelPlan
from emisfact.core.time.calendar import Calendar
from emisfact.models.detect import read_deck
from emisfact.models.run_files import is_smoke_folder
from emisfact.outputs.drawing.plot_data import (
    PlotData,
    cube_plot_data,
    deck_plot_data,
    project_plot_data,
)
from emisfact.project import Project, load_project
from emisfact.project.load import is_project

if TYPE_CHECKING:
    import xarray as xr

Plottable: TypeAlias = "Project | xr.Dataset | str | os.PathLike[str]"


class PlotInput(NamedTuple):
    """What is to be plotted, with its project if it came from one, and the files that were read."""

    plot_data: PlotData
    project: Project | None = None
    files: tuple[Path, ...] = ()

    def plans(self) -> list[ModelPlan]:
        """Return the plan of each of the project's models, or none without a project."""
        project = self.project
        return [project.plan(model.name) for model in project.covered_models] if project else []


def open_plot_input(data: Plottable, year: int | None = None) -> PlotInput:
    """Open a project, a cube or a model's input. `year` is the one that is to be shown."""
    if isinstance(data, str | os.PathLike) and _is_project(Path(data)):
        data = load_project(data)
    if isinstance(data, Project):
        plot_data = project_plot_data(data.emissions, data.title, data.receptors)
        return PlotInput(plot_data, data, tuple(data.checksums))
    if not isinstance(data, str | os.PathLike):
        return PlotInput(cube_plot_data(data))
    path = Path(data) if Path(data).is_dir() else require(os.fspath(data), Path())
    if path.suffix.lower() == ".nc":
        from emisfact.outputs.netcdf import open_cube

        with open_cube(path) as cube:
            return PlotInput(cube_plot_data(cube), files=(path,))
    deck = read_deck(path)
    calendar = deck.own_calendar()
    # A year that the run only suggests gives way to the one that is asked for.
    if year and (deck.period is None or (deck.period_source and year not in calendar.years)):
        calendar = Calendar.real([year])
    return PlotInput(deck_plot_data(deck, calendar), files=tuple(deck.files))


def _is_project(path: Path) -> bool:
    """Return whether the path is a project's. A folder of FF10 files without one is SMOKE's."""
    if path.is_dir() and not locate("project.toml", path):
        return not is_smoke_folder(path)
    return is_project(path)
