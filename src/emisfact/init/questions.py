"""A project's open questions: its messages that have a fix, in the order in which to put them.

Those about the project as a whole get their options here, where the user's sheets are known: what
an undecided sheet holds, where a missing table is, and which coordinate system suits.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from emisfact.common.fixes import BLANK, Blank, Fix, Option, merged
from emisfact.common.messages import InputError, Problem
from emisfact.common.setting_types import listed
from emisfact.init.draft import ACTIVITY_FILE, ROUND_THE_CLOCK
from emisfact.init.editing import read_settings
from emisfact.init.sheets import Sheet, read_sheet, with_tables
from emisfact.init.zones import suitable_crs
from emisfact.inputs.formats.spreadsheets import Sheets
from emisfact.project import Project
from emisfact.project.load import open_project
from emisfact.project.settings.file import ProjectFiles
from emisfact.project.stages import read_projects

_HOLDS = {
    ("inventory",): "Emissions: the masses or rates of pollutants",
    ("sources",): "Sources: their positions, and stack data or sizes",
    ("inventory", "sources"): "Both emissions and sources",
    ("activity",): "When each emitter works: months, days and hours",
    ("apportionment",): "The share of each emitter in each group of sources",
    ("profiles",): "Profiles: weights by month, day or hour",
    ("scenarios",): "Scenarios: a column of throughputs or multipliers for each",
    ("series",): "Measurements, hour by hour",
    ("catalog",): "A catalog of emission factors",
}


class WithActivityFile(Option):
    """An answer that names activity.csv. If there is none, one is written that says "always"."""


@dataclass(frozen=True)
class Reading:
    """What one attempt to read a project found. `files` is None if its settings are unusable."""

    files: ProjectFiles | None
    problems: Sequence[Problem]
    projects: Sequence[Project] = ()


@dataclass
class ProjectReader:
    """Reads one project again after each answer, but each workbook only when it has changed.

    `further_messages` returns those that come only from trying the models, or raises them.
    """

    path: Path
    further_messages: Callable[[Project], Sequence[Problem]]
    _workbooks: dict[Path, tuple[int, Sheets]] = field(default_factory=dict)

    def remember(self, workbooks: Mapping[Path, Sheets]) -> None:
        for path, sheets in workbooks.items():
            with suppress(OSError):
                self._workbooks.setdefault(path, (path.stat().st_mtime_ns, sheets))

    def open(self) -> ProjectFiles:
        """Return the project's files, read as if it were no draft, so that every question shows."""
        files = open_project(self.path)
        for path, (saved, _) in list(self._workbooks.items()):
            if not path.exists() or path.stat().st_mtime_ns != saved:
                del self._workbooks[path]
        files.folder.workbooks |= {path: sheets for path, (_, sheets) in self._workbooks.items()}
        return replace(files, settings=files.settings.model_copy(update={"draft": None}))

    def read(self) -> Reading:
        try:
            files = self.open()
        except InputError as error:
            return Reading(None, error.problems)
        try:
            projects = read_projects(files)
            found = [problem for project in projects for problem in project.warnings]
            found += self.further_messages(projects[0])
            return Reading(files, list(dict.fromkeys(found)), projects)
        except InputError as error:
            return Reading(files, [*error.problems, *files.problems.warnings])
        finally:
            self.remember(files.folder.workbooks)


def identity(question: Problem) -> Hashable:
    """Return what is equal for a question that is put again, with the same options."""
    assert question.fix
    options = [option.settings for option in question.fix.options]
    return question.topic, question.fix.section, question.fix.entry, repr(options)


def open_questions(reading: Reading, path: Path, with_notes: bool) -> Iterator[Problem]:
    """Yield the messages that have a fix. The inventory's lead, since the others depend on it."""
    for problem in sorted(reading.problems, key=_rank):
        if reading.files and problem.code == "missing-table":
            problem = replace(problem, fix=_missing_table(problem, reading.files, path))
        elif reading.files and problem.code == "missing-crs":
            problem = replace(problem, fix=_missing_crs(reading.files))
        if problem.fix and (with_notes or problem.severity != "note"):
            yield problem


def undecided_sheets(files: ProjectFiles, settings: Mapping[str, Any]) -> list[Sheet]:
    """Return the sheets that the draft has left undecided. Raise if one of them is gone."""
    return [read_sheet(files.folder, file) for file in _undecided(settings)]


def keeping_undecided(sheets: Sequence[Sheet]) -> dict[str, Any]:
    """Return the setting that leaves only these sheets undecided."""
    return {"draft": {"undecided": [sheet.file for sheet in sheets] or None}}


def sheet_question(sheet: Sheet, settings: Mapping[str, Any]) -> Problem:
    """Return the question of what an undecided sheet holds."""
    rest = [file for file in _undecided(settings) if file != sheet.file]
    decided = {"draft": {"undecided": rest or None}}
    calculators = [(kind,) for kind in sheet.possible_kinds if (kind,) not in _HOLDS]
    options = [
        Option(
            _HOLDS.get(kinds) or f"Activity data for the calculator '{kinds[0]}'",
            merged(decided, with_tables(settings, sheet, kinds)),
        )
        for kinds in (*_HOLDS, *calculators)
        if kinds != ("scenarios",) or "scenarios" not in settings.get("inputs", {})
    ]
    options.append(Option("Nothing that is needed; leave it out", decided))
    fix = Fix("", tuple(options), "What does it hold?", columns=sheet.columns)
    cause = "Its headings do not settle which table it is."
    return Problem(
        sheet.name, cause, "", "error", code="undecided-sheets", about=sheet.file, fix=fix
    )


def without_table(fix: Fix, settings: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the settings without the table that a fix is about, or None if it is about none."""
    parent, _, name = fix.section.partition(".")
    if not fix.columns or parent not in ("inputs", "calculators") or not name:
        return None
    entries = list(listed(settings.get(parent, {}).get(name, [])))
    if fix.entry is None and len(entries) != 1:
        return None
    del entries[fix.entry or 0]
    return merged(settings, {parent: {name: entries or None}})


def _undecided(settings: Mapping[str, Any]) -> list[str]:
    return list(dict.fromkeys(listed(settings.get("draft", {}).get("undecided", []))))


def _rank(problem: Problem) -> tuple[bool, bool, bool, bool]:
    section = problem.fix.section if problem.fix else ""
    return (
        problem.severity == "note",
        problem.code == "missing-crs",
        problem.code == "missing-table",
        section not in ("inputs", "inputs.inventory"),
    )


def _missing_table(problem: Problem, files: ProjectFiles, path: Path) -> Fix | None:
    """Return the question of where the sources or the activity are. Any inventory may have them."""
    kind, settings = str(problem.about), read_settings(path)
    options: list[Option] = []
    if not (files.settings.inputs.inventory or "calculators" in settings):
        return None
    is_activity, ours = kind == "activity", path.parent / ACTIVITY_FILE
    if is_activity:
        is_edited = ours.is_file() and ours.read_bytes().split() != ROUND_THE_CLOCK.encode().split()
        label = f"{ACTIVITY_FILE} says it" if is_edited else "They all work all the time"
        options.append(WithActivityFile(label, {"inputs": {kind: ACTIVITY_FILE}}))
    for file in dict.fromkeys(entry.file for entry in files.settings.inputs.inventory):
        with suppress(InputError):
            sheet = read_sheet(files.folder, file, "inventory")
            if sheet.has_times or not is_activity:
                entry = sheet.entry(kind, with_inventory=True)
                options.append(Option(f"Columns of {sheet.name} say it", {"inputs": {kind: entry}}))
    blank = Blank(f"its path from {path.name}, with #Sheet for a sheet of a workbook")
    options.append(Option("Another file says it", {"inputs": {kind: BLANK}}, blank))
    question = "When do the emitters work?" if is_activity else "Where are the sources?"
    return Fix.choice("", question, *options)


def _missing_crs(files: ProjectFiles) -> Fix | None:
    """Return the question of the models' coordinate system, once the project has sources."""
    if not files.settings.inputs.sources:
        return None
    zones = set()
    for entry in files.settings.inputs.sources:
        with suppress(InputError):
            zones.add(suitable_crs(read_sheet(files.folder, entry.file, "sources").grid, entry))
    options = [
        Option(f"{crs}, the UTM zone of the sources", {"crs": crs})
        for crs in sorted(filter(None, zones))
    ]
    blank = Blank("its code, as in EPSG:26913 for NAD83 UTM zone 13N")
    label = "Another one" if options else "The one that the sources' x and y are in"
    question = "Which coordinate system, in metres, do the models use?"
    return Fix.choice("", question, *options, Option(label, {"crs": BLANK}, blank))
