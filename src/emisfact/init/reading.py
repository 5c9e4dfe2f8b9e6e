"""Reading a project that may have errors, again after each answer."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from emisfact.common.messages import InputError, Problem
from emisfact.common.output_table import OutputTable
from emisfact.init.editing import read_settings
from emisfact.init.totals import inventory_totals, project_totals
from emisfact.inputs.formats.spreadsheets import Sheets
from emisfact.project import Project
from emisfact.project.load import open_project
from emisfact.project.settings.file import ProjectFiles
from emisfact.project.stages import read_projects

# In a project with no sources, these say nothing more.
_FOR_WANT_OF_SOURCES = ("missing-crs", "emitter-without-group")


@dataclass(frozen=True)
class Reading:
    """What one attempt to read a project found.

    `settings` are as they are written. `files` is None if they cannot be used, and there are no
    `projects` if there is any error.
    """

    reader: "ProjectReader"
    settings: Mapping[str, Any]
    files: ProjectFiles | None
    problems: Sequence[Problem]
    projects: Sequence[Project] = ()

    @cached_property
    def totals(self) -> OutputTable | InputError:
        """The totals of the inventory, or else what keeps it from being read."""
        if self.projects:
            return project_totals(self.projects)
        try:
            return inventory_totals(self.reader.open_files())
        except InputError as error:
            return error


@dataclass
class ProjectReader:
    """Reads one project as often as need be, but each workbook only when it has changed.

    `further_messages` returns those that come only from trying the models, or raises them.
    """

    path: Path
    further_messages: Callable[[Project], Sequence[Problem]]
    _workbooks: dict[Path, tuple[int, Sheets]] = field(default_factory=dict)

    def remember(self, workbooks: Mapping[Path, Sheets]) -> None:
        for path, sheets in workbooks.items():
            with suppress(OSError):
                self._workbooks.setdefault(path, (path.stat().st_mtime_ns, sheets))

    def open_files(self) -> ProjectFiles:
        """Return the project's files, read as if it were no draft, so that every question shows."""
        files = open_project(self.path)
        for path, (saved, _) in list(self._workbooks.items()):
            if not path.exists() or path.stat().st_mtime_ns != saved:
                del self._workbooks[path]
        files.folder.workbooks |= {path: sheets for path, (_, sheets) in self._workbooks.items()}
        return replace(files, settings=files.settings.model_copy(update={"draft": None}))

    def read(self) -> Reading:
        try:
            files = self.open_files()
        except InputError as error:
            if not any(problem.fix for problem in error.problems):
                return Reading(self, {}, None, error.problems)  # It may not even be TOML.
            return Reading(self, read_settings(self.path), None, error.problems)
        projects: Sequence[Project] = ()
        try:
            loaded = read_projects(files)
            found = [problem for project in loaded for problem in project.warnings]
            found += self.further_messages(loaded[0])
            projects = loaded
        except InputError as error:
            found = [*error.problems, *files.problems.warnings]
        if any(problem.topic == ("missing-table", "sources") for problem in found):
            found = [problem for problem in found if problem.code not in _FOR_WANT_OF_SOURCES]
        self.remember(files.folder.workbooks)
        return Reading(self, read_settings(self.path), files, list(dict.fromkeys(found)), projects)
