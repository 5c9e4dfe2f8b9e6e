"""The sources of all the project's files in one list, and the lengths of its roads."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import pyproj

from emisfact.common.messages import Problems
from emisfact.common.names import matches, name_key
from emisfact.core.sources import Source, equal_shares, group_shares
from emisfact.inputs import apportionment as apportionment_table
from emisfact.inputs.apportionment import ApportionmentRow, rows_in_force
from emisfact.inputs.cells.crs import check_crs_distortion, site_position
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.gis import SUFFIXES as GIS_SUFFIXES
from emisfact.inputs.formats.spreadsheets import SUFFIXES as WORKBOOK_SUFFIXES
from emisfact.inputs.sources.geometry import warn_of_overlaps
from emisfact.inputs.sources.table import read_sources
from emisfact.inputs.table.optional_columns import ScenarioColumn
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import SourceFile
from emisfact.models.detect import model_of
from emisfact.models.protocol import Model
from emisfact.project.read.deck_sources import read_deck_sources
from emisfact.project.read.names import KnownNames, spellings
from emisfact.project.read.scenarios import are_alternatives
from emisfact.project.settings.file import ProjectFiles, SettingsFile
from emisfact.project.settings.sections import Settings


@dataclass(frozen=True)
class SourceList:
    """All the sources. `sources` has each once: its general row, or else its first scenario's.

    `alternatives` are all those that hold in one scenario alone, and `scenarios` has the first cell
    of each of theirs.
    """

    sources: Sequence[Source]
    groups: KnownNames
    alternatives: Sequence[Source] = ()
    scenarios: Mapping[str, str] = field(default_factory=dict)

    def present_in(self, scenario: str | None) -> list[Source]:
        """Return the sources that hold in that scenario."""
        key = name_key(scenario or "")
        own = {s.id: s for s in self.alternatives if name_key(s.scenario) == key}
        return [own.get(s.id, s) for s in self.sources if s.id in own or not s.scenario]

    def in_scenario(self, scenario: str | None) -> Sequence[Source]:
        """Return every source as it is in that scenario. One that is not in it has no share.

        It stays all the same, so that a copy of a run which has that source turns it off.
        """
        if not self.alternatives:
            return self.sources
        found = {source.id: source for source in self.present_in(scenario)}
        members = _by_group(list(found.values()))
        absent = [source for source in self.sources if source.id not in found]
        for group, own in _by_group(absent).items():
            others = members.get(group, ())
            found |= {source.id: replace(source, weight=0.0 if others else 1.0) for source in own}
            for source, share in zip(others, group_shares(others) if others else (), strict=True):
                found[source.id] = replace(source, weight=float(share))
        return tuple(found[source.id] for source in self.sources)


def _by_group(sources: Sequence[Source]) -> dict[str, list[Source]]:
    members: dict[str, list[Source]] = {}
    for source in sources:
        members.setdefault(source.group, []).append(source)
    return members


def collect_sources(
    project_files: ProjectFiles,
    crs: pyproj.CRS | None,
    wanted: Sequence[str],
    pollutants: Sequence[str] = (),
    has_scenarios: bool = False,
) -> SourceList:
    """Return the sources of every file. `wanted` are the groups that the other tables mention.

    `has_scenarios` if the inventory names any.
    """
    settings, file, folder = project_files.settings, project_files.file, project_files.folder
    problems, inputs = folder.problems, settings.inputs
    sources: list[Source] = []
    mentioned: list[str] = []
    offered: dict[str, list[str]] = {}
    columns: list[ScenarioColumn] = []
    files_read = 0
    for entry in inputs.sources:
        with problems.catch(file.where("inputs", "sources")):
            if model := _model_of(entry, folder):
                path = folder.find(entry.file)[0]
                folder.read(path)
                found, names = read_deck_sources(
                    model, path, wanted, settings.groups, problems, pollutants
                )
                offered |= names
            else:
                is_inventory = any(entry.file == other.file for other in inputs.inventory)
                read = read_sources(
                    folder, entry, inputs.sources_crs, crs, settings.groups, is_inventory, sources
                )
                found = read.sources
                mentioned += read.groups
                columns += read.scenarios
            sources += found
            files_read += 1
    groups = KnownNames(
        "group",
        spellings([*(source.group for source in sources), *mentioned]),
        problems,
        is_complete=0 < files_read == len(inputs.sources),
        offered=offered,
    )
    for source in sources:
        source.group = groups.get(source.group) or source.group
    for error in [error for error in problems.errors if error.code == "no-source-to-change"]:
        if groups.report_near_match(str(error.about), error.where):
            del problems.errors[error]
    for name in settings.groups:
        groups.require(name, file.where("groups", name))
    rows = ((name_key(source.id), source.scenario) for source in sources)
    if not are_alternatives(columns, rows, has_scenarios or bool(inputs.scenarios), problems):
        columns = []
        for source in sources:
            source.scenario = ""
    site = _with_alternatives(sources, groups, columns, problems)
    for scenario in (None, *site.scenarios):
        present = site.present_in(scenario)
        _weight_sources(present, settings, file, problems)
        warn_of_overlaps(present, problems)
    if crs and sources:
        _check_crs(project_files, crs, sources)
    return site


def _with_alternatives(
    sources: Sequence[Source],
    groups: KnownNames,
    columns: Sequence[ScenarioColumn],
    problems: Problems,
) -> SourceList:
    """Return the list in which a source for one scenario stands in for any other of its id."""
    general = [source for source in sources if not source.scenario]
    _check_ids(general, problems)
    alternatives = [source for source in sources if source.scenario]
    by_key = {name_key(source.id): source for source in general} if alternatives else {}
    by_id = {source.id: source for source in general}
    by_scenario: dict[str, list[Source]] = {}
    for source in alternatives:
        first = by_id.get(source.id) or by_key.setdefault(name_key(source.id), source)
        source.id = first.id
        by_scenario.setdefault(name_key(source.scenario), []).append(source)
        if first is source:
            general.append(source)
        elif source.group != first.group:
            problems.error(
                source.where,
                f"'{source.id}' is in the group '{source.group}' here, but in '{first.group}' at "
                f"{first.where}.",
                "Give it one group in all scenarios.",
                code="source-changes-group",
            )
    for own in by_scenario.values():
        _check_ids(own, problems)
    scenarios = {name: where for column in columns for name, where in column.names.items()}
    return SourceList(tuple(general), groups, tuple(alternatives), scenarios)


def _check_crs(project_files: ProjectFiles, crs: pyproj.CRS, sources: Sequence[Source]) -> None:
    """Warn if the `crs` distorts the site. Local coordinates are true as they stand."""
    if position := site_position([source.geometry for source in sources], crs):
        with project_files.problems.catch():
            concerns = check_crs_distortion(crs, position, project_files.file.where("crs"))
            if not project_files.settings.accept_crs:
                project_files.problems.add(concerns)


def _model_of(entry: SourceFile, folder: InputFolder) -> Model | None:
    if entry.file in folder.given:
        return None
    path = folder.find(entry.file)[0]
    is_table = path.suffix.lower() in (".csv", *GIS_SUFFIXES, *WORKBOOK_SUFFIXES)
    return None if is_table else model_of(path)


def _check_ids(sources: Sequence[Source], problems: Problems) -> None:
    exact: dict[str, Source] = {}
    folded: dict[str, Source] = {}
    for source in sources:
        if (first := exact.setdefault(source.id, source)) is not source:
            problems.error(
                source.where,
                f"The id '{source.id}' is a duplicate of that at {first.where}.",
                "Give each source an id of its own.",
                code="duplicate-source-id",
            )
        elif (first := folded.setdefault(source.id.upper(), source)) is not source:
            problems.warn(
                source.where,
                f"The ids '{first.id}' and '{source.id}' differ only in case. "
                "They are two sources, with different ids in the models.",
                "If they are one, delete a row.",
                code="ids-differ-in-case",
            )


def _weight_sources(
    sources: Sequence[Source], settings: Settings, file: SettingsFile, problems: Problems
) -> None:
    rules = {name_key(name): group.allocate for name, group in settings.groups.items()}
    for group, own in _by_group(sources).items():
        rule = rules.get(name_key(group), "area")
        for source in own:
            if rule != "area" and source.weight is None:
                source.weight = 1.0
                if rule == "rate":
                    problems.error(
                        file.where("groups", group, "allocate"),
                        f"'{source.id}' has no known emissions in a model's input to allocate by.",
                        'Give the sources weights, or allocate = "equal".',
                        code="no-rate-to-allocate-by",
                        fix=equal_shares(group),
                    )
        with problems.catch():
            group_shares(own)


def road_lengths(
    project_files: ProjectFiles, crs: pyproj.CRS | None
) -> Callable[[str], float | None]:
    """Return a function from an emitter's name to the metres of its groups' lines, or None.

    The inventory is read before the sources, since it says which groups a model's file must give.
    So they are read once more for the rare calculator that asks, and their faults are left to their
    own stage.
    """
    folder = project_files.folder
    quiet = replace(
        project_files,
        folder=InputFolder(folder.path, Problems(), folder.decimal, folder.encoding, folder.given),
    )

    @cache
    def portions() -> list[ApportionmentRow]:
        found = []
        for entry in quiet.settings.inputs.apportionment:
            with quiet.problems.catch():
                table = read_table(quiet.folder, entry, apportionment_table.LAYOUT)
                found += apportionment_table.read_apportionment(table)
        return found

    @cache
    def site(groups: tuple[str, ...]) -> SourceList:
        return collect_sources(quiet, crs, groups)

    def metres(emitter: str) -> float | None:
        rows = [row for row in portions() if matches(row.emitter, emitter)]
        sources = site(tuple(row.group for row in portions()) or (emitter,))
        lengths = set()
        for scenario in {"", *sources.scenarios, *(row.scenario for row in rows)}:
            in_force = rows_in_force(rows, emitter, scenario)
            groups = [row.group for row in in_force if row.share != 0] or [emitter]
            lines = (s for s in sources.present_in(scenario) if s.kind == "line")
            own = (s for s in lines if any(matches(group, s.group) for group in groups))
            lengths.add(sum(source.geometry.length for source in own))
        if sizes_differ(lengths):
            project_files.problems.assume(
                project_files.file.where("calculators"),
                f"The lines of '{emitter}' are not equally long in every scenario. "
                f"Its trips are taken to be the longest, {max(lengths):,.0f} m, in all.",
                "Give its row a 'length', and scale it in the scenarios table.",
                code="length-differs-by-scenario",
                about=emitter,
            )
        return max(lengths) or None

    return metres


def sizes_differ(sizes: Collection[float]) -> bool:
    """Return whether a group's lengths or areas differ, in the scenarios in which it has any."""
    return any(size and not math.isclose(size, max(sizes), rel_tol=1e-6) for size in sizes)
