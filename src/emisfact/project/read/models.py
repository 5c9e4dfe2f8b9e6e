"""Each model, configured by its section of the project file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import pyproj

from emisfact import models
from emisfact.common.messages import InputError, bad_input
from emisfact.core.sources import Source
from emisfact.core.standards import Standard
from emisfact.core.time.calendar import Calendar, years_of
from emisfact.inputs.formats.folder import InputFolder
from emisfact.models.detect import model_of
from emisfact.models.protocol import Model, ModelContext, StandardsModel
from emisfact.project.settings.file import ProjectFiles


def configure_models(
    project_files: ProjectFiles,
    calendar: Calendar,
    crs: pyproj.CRS | None,
    pollutants: Sequence[str],
    sources: Sequence[Source],
    standards: Sequence[Standard],
) -> Mapping[str, Model]:
    configured = {}
    for model in models.every():
        site = ModelContext(
            calendar=calendar,
            folder=project_files.folder,
            pollutants=pollutants,
            crs=crs,
            sources=sources,
            problems=project_files.problems,
            where=partial(project_files.file.where, model.section),
            find_run=partial(_find_run, project_files.folder, model.section),
            standards=standards if project_files.settings.covers(model.name) else (),
            standards_where=project_files.file.where("standards"),
        )
        configured[model.name] = model.configured(
            project_files.settings.of_model(model.section), site
        )
    return configured


def years_of_runs(project_files: ProjectFiles) -> list[int]:
    """Return the years of the weather in the runs that the standards are made from, if any.

    A run that cannot be read is passed over. Configuring its model reports that.
    """
    settings, years = project_files.settings, set[int]()
    for model in models.every():
        if not (isinstance(model, StandardsModel) and settings.standards):
            continue
        own = [entry.deck for entry in settings.standards if entry.deck]
        for reference in {*own, *model.run_files(settings.of_model(model.section))}:
            with suppress(InputError):
                deck = model.read(_find_run(project_files.folder, model.section, reference))
                if deck.period is not None and not deck.period_source:
                    years.update(years_of(deck.period))
    return sorted(years)


def _find_run(folder: InputFolder, section: str, reference: str) -> Path:
    path = folder.find(reference)[0]
    reader = model_of(path)
    if reader is None or reader.section != section:
        raise bad_input(
            f"{path.name} is not {section.upper()} input.",
            "Name the file that the model runs.",
            code="wrong-model-input",
        )
    folder.read(path)
    return path
