"""Each model, configured by its section of the project file."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import pyproj

from emisfact import models
from emisfact.common.messages import bad_input
from emisfact.core.sources import Source
from emisfact.core.time.calendar import Calendar
from emisfact.inputs.formats.folder import InputFolder
from emisfact.models.detect import model_of
from emisfact.models.protocol import Model, ModelContext
from emisfact.project.settings.file import ProjectFiles


def configure_models(
    project_files: ProjectFiles,
    calendar: Calendar,
    crs: pyproj.CRS | None,
    pollutants: Sequence[str],
    sources: Sequence[Source],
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
        )
        configured[model.name] = model.configured(
            project_files.settings.of_model(model.section), site
        )
    return configured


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
