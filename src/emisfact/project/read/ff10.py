"""FF10 files among a project's inputs, turned into the inventory and sources that they hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyproj
import shapely

from emisfact.common.messages import Fix, InputError, Problems, bad_input, counted, join_names
from emisfact.common.names import name_key
from emisfact.inputs.cells.crs import model_crs, parse_crs, reproject
from emisfact.inputs.ff10.selection import NO_POLLUTANT, RowSelection, SearchRadius, process_key
from emisfact.inputs.ff10.sources import ReleasePoint, ReleasePoints, ReleasePointTable, UniqueNames
from emisfact.inputs.formats.ff10 import (
    ANNUAL_FORMATS,
    MONTH_VALUES,
    Ff10Header,
    Ff10Row,
    ProcessKey,
    ff10_header,
    head_of,
    smoke_name,
)
from emisfact.inputs.formats.grid import WGS84, Grid
from emisfact.inputs.formats.readings import TableReading
from emisfact.inputs.formats.smoke_references import (
    CrossReference,
    profile_ids,
    read_cross_reference,
)
from emisfact.inputs.table.settings import Ff10Options, InventoryFile, SourceFile, TableEntry
from emisfact.project.settings.file import ProjectFiles

_FF10_OPTIONS = frozenset(Ff10Options.model_fields)
_NONPOINT_OPTIONS = frozenset(
    ("file", "where", "values", "repeats", "pollutants", "monthly_values")
)
_PORTABLE = "777"


@dataclass(frozen=True)
class Ff10Inputs:
    """The project's files, with an ordinary table in place of each FF10 file.

    `keys` holds SMOKE's key for each emitter of those tables, by the emitter's name.
    """

    project_files: ProjectFiles
    keys: Mapping[str, ProcessKey]


@dataclass
class _Ff10File:
    """An FF10 file that the project names for a `table`, "inventory" or "sources".

    `where` is the place of that setting, and `position` the file's among several.
    `points` are the release points that no earlier file has.
    """

    path: Path
    header: Ff10Header
    entry: InventoryFile
    table: str
    where: str
    position: int | None
    points: list[ReleasePoint] = field(default_factory=list)

    @property
    def section(self) -> str:
        return f"inputs.{self.table}"

    def confirm(self, question: str, settings: Mapping[str, str], no: str) -> Fix:
        return Fix.confirm(self.section, question, settings, no).of_entry(self.position)


def read_ff10_inputs(project_files: ProjectFiles, crs: pyproj.CRS | None) -> Ff10Inputs:
    """Return the project's files with each FF10 file read, once, into ordinary tables.

    A point file that is named as inventory brings its sources too.
    """
    inputs, problems = project_files.settings.inputs, project_files.problems
    files: list[_Ff10File] = []
    inventory = [
        e for e in inputs.inventory if not _collect_if_ff10(project_files, e, "inventory", files)
    ]
    sources = [
        e for e in inputs.sources if not _collect_if_ff10(project_files, e, "sources", files)
    ]
    if not files:
        return Ff10Inputs(project_files, {})
    errors_before = len(problems.errors)
    references = read_cross_reference(project_files.folder, inputs.cross_reference, problems)
    tables = _TableMaker(project_files, crs, references or CrossReference())
    for file in files:
        with problems.catch(file.where):
            inventory += tables.inventory(file)
    for file in files:
        sources += tables.sources(file)
    # Stop here, since without a file's rows every name in the other tables would be unknown too.
    if len(problems.errors) > errors_before:
        problems.raise_errors()
    inputs = inputs.model_copy(update={"inventory": inventory, "sources": sources})
    settings = project_files.settings.model_copy(update={"inputs": inputs})
    keys = {name: key for (key, _), name in tables.emitters.items()}
    return Ff10Inputs(replace(project_files, settings=settings), keys)


def _collect_if_ff10(
    project_files: ProjectFiles, entry: TableEntry, table: str, files: list[_Ff10File]
) -> bool:
    """Return whether the entry is an FF10 file, and if so check it and add it to `files`.

    A file that is named both as inventory and as sources is added once, with the options of both.
    """
    where, options = project_files.file.where("inputs", table), entry.options
    try:
        path = (
            None
            if entry.file in project_files.folder.given
            else project_files.folder.find(entry.file)[0]
        )
        header = ff10_header(head_of(path)) if path else None
    except InputError:
        return False  # The table's own reader reports it.
    if not (path and header):
        if stray := sorted(_FF10_OPTIONS & options.keys()):
            cause = f"{entry.file} is no FF10 file, so {join_names(stray)} would do nothing."
            project_files.problems.error(
                where,
                cause,
                "Remove that, or start it with its #FORMAT line.",
                code="ff10-option-on-other-file",
                about=entry.file,
            )
        return False
    known = _NONPOINT_OPTIONS | (_FF10_OPTIONS if header.is_point else frozenset())
    as_inventory = next((f for f in files if f.path == path and table == "sources"), None)
    stated = as_inventory.entry.options if as_inventory else {}
    with project_files.problems.catch(where):
        _check_role(header, path.name, table)
        if stray := sorted(options.keys() - known):
            cause = f"{join_names(stray)} cannot apply to an FF10_{header.format} file."
            raise bad_input(
                cause,
                f"Remove that. Its options are {join_names(sorted(known), 12)}.",
                code="ff10-option-does-not-apply",
                about=entry.file,
            )
        differing = [k for k in options if k != "file" and k in stated and stated[k] != options[k]]
        if differing:
            cause = f"{path.name} has another {join_names(differing)} as sources than as inventory."
            raise bad_input(
                cause,
                "Give its options once; they serve both.",
                code="ff10-conflicting-options",
                about=entry.file,
            )
        merged = InventoryFile.model_validate(options | stated)
        if as_inventory:
            as_inventory.entry = merged
        else:
            files.append(_Ff10File(path, header, merged, table, where, entry.position))
        return True
    # Only an entry with a fault gets here, and nothing more can be read without it.
    project_files.problems.raise_errors()
    return True


def _check_role(header: Ff10Header, name: str, table: str) -> None:
    if header.format not in ANNUAL_FORMATS:
        cause = f"{name} is an FF10_{header.format} file, which is no annual inventory."
        raise bad_input(
            cause,
            "Name the FF10_POINT or FF10_NONPOINT file that it goes with.",
            code="ff10-not-annual",
            about=name,
        )
    if table == "sources" and not header.is_point:
        cause = f"{name} is a nonpoint inventory, which has no places."
        raise bad_input(
            cause,
            "Name it as inventory, and apportion it to sources of your own.",
            code="ff10-nonpoint-as-sources",
            about=name,
        )


@dataclass
class _TableMaker:
    """Makes the tables of the FF10 files. Files that share a release point share its source."""

    project_files: ProjectFiles
    crs: pyproj.CRS | None
    references: CrossReference
    emitters: dict[tuple[ProcessKey, str], str] = field(default_factory=dict)
    names: UniqueNames = field(default_factory=UniqueNames)
    points: ReleasePoints = field(default_factory=ReleasePoints)

    def inventory(self, file: _Ff10File) -> list[InventoryFile]:
        """Read a file, and return the entry of its inventory, or none if it is only sources."""
        entry, folder, name = file.entry, self.project_files.folder, file.path.name
        selection = RowSelection(entry.pollutants, entry.where, self._radius(entry))
        rows = selection.read(file.path, file.header, folder)
        rows = _apply_portable_option(rows, file, folder.problems)
        summary = f"FF10_{file.header.format}, {len(rows):,} of {selection.rows_seen:,} rows kept"
        folder.readings.add(TableReading(name, "inventory", summary=summary))
        # Tons a year, by emitter, pollutant and group.
        totals: dict[tuple[str, str, str], float] = {}
        numbers, repeated, points_before = [-1], [], len(self.points.found)
        for row in rows:
            with folder.problems.catch(row.where):
                group = self.points.add(row).name if file.header.is_point else ""
                pollutant = selection.pollutant_of(row)
                tons = _annual_tons(row, pollutant)
                labels = self._emitter(row, pollutant), pollutant, group
                if labels in totals:
                    repeated.append((row, pollutant))
                else:
                    numbers.append(row.line)
                totals[labels] = totals.get(labels, 0.0) + tons
        file.points = list(self.points.found.values())[points_before:]
        if file.table != "inventory":
            return []
        _assume_repeats_add_up(file, repeated, folder.problems)
        _assume_months_are_ignored(file, rows, folder.problems)
        table: list[list[Any]] = [["emitter", "pollutant", "mass (ton/yr)", "group"]]
        for (emitter, pollutant, group), tons in totals.items():
            table.append([emitter, pollutant, tons, group])
        if not file.header.is_point:
            table = [cells[:-1] for cells in table]
        values = {} if file.header.is_point else entry.values
        grid = Grid(name, table, numbers, "frame")
        return [InventoryFile(file=self._register(grid), values=values)]

    def _emitter(self, row: Ff10Row, pollutant: str) -> str:
        """Return the name of a row's emitter.

        An emitter has one timing, so a pollutant with profiles of its own is a separate emitter.
        """
        key, suffix = process_key(row), ""
        if self.references.entries:
            for_pollutant = self.references.match(key, smoke_name(pollutant))
            if profile_ids(for_pollutant) != profile_ids(self.references.match(key, "")):
                suffix = pollutant
        if (key, suffix) not in self.emitters:
            parts = [*(key.ids or (key.county, key.scc)), suffix]
            self.emitters[key, suffix] = self.names.add(parts, "/")
        return self.emitters[key, suffix]

    def sources(self, file: _Ff10File) -> list[SourceFile]:
        """Return the entry of a file's sources table, or none if it has no new release point."""
        if not (file.points and self.crs):
            return []
        settings, problems = self.project_files.settings, self.project_files.problems
        groups = {name_key(name): group for name, group in settings.groups.items()}
        table = ReleasePointTable(
            file.path.name, file.section, file.entry, groups, problems, file.position
        )
        grid = table.grid(file.points, self.crs)
        return [SourceFile(file=self._register(grid), values=file.entry.values)]

    def _register(self, grid: Grid) -> str:
        """Hand a table to the project's folder, and return the name under which it is found.

        That is the file's name with blanks added, so that it is unique but reads the same in a
        message.
        """
        folder, reference = self.project_files.folder, grid.name
        while reference in folder.given or reference == grid.name:
            reference += " "
        folder.given = {**folder.given, reference: grid}
        return reference

    def _radius(self, entry: InventoryFile) -> SearchRadius | None:
        if entry.radius is None and entry.centre is None:
            return None
        if entry.radius is None or entry.centre is None:
            raise bad_input(
                "'radius' and 'centre' go together.",
                'Give both: radius = "50 km" and centre = { x = ..., y = ... }, or lon and lat.',
                code="ff10-incomplete-radius",
            )
        centre = entry.centre
        if centre.lon is not None and centre.lat is not None:
            return SearchRadius(centre.lon, centre.lat, entry.radius)
        crs = self.crs or model_crs(self.project_files.settings.crs)
        place = reproject(shapely.Point(centre.x, centre.y), crs, parse_crs(WGS84))
        return SearchRadius(place.x, place.y, entry.radius)


def _apply_portable_option(
    rows: list[Ff10Row], file: _Ff10File, problems: Problems
) -> list[Ff10Row]:
    """Return the rows to keep. A county that ends in 777 holds equipment with no fixed place."""
    portable = [row for row in rows if row.text("region_cd").endswith(_PORTABLE)]
    if file.entry.portable == "drop":
        return [row for row in rows if not row.text("region_cd").endswith(_PORTABLE)]
    if portable and file.header.is_point and file.entry.portable is None:
        problems.assume(
            portable[0].where,
            f"Portable equipment, with a county that ends in {_PORTABLE}, is kept at the place "
            f"that is listed ({counted(len(portable), 'row')}).",
            'Set portable = "drop" or "keep" among the file\'s options.',
            code="ff10-portable-equipment",
            about=file.path.name,
            fix=Fix.setting(file.section, "portable", "drop", "keep").of_entry(file.position),
        )
    return rows


def _annual_tons(row: Ff10Row, pollutant: str) -> float:
    """Return a row's short tons a year: its annual value, or else the sum of its months."""
    tons = row.checked_number("ann_value")
    if tons is None:
        months = [value for value in map(row.checked_number, MONTH_VALUES) if value is not None]
        tons = sum(months) if months else None
    if tons is None or tons < 0 or pollutant == NO_POLLUTANT:
        cause = "The row has no pollutant, or no annual value of 0 or more."
        raise bad_input(
            cause,
            "Correct it, or leave it out with 'pollutants' or 'where'.",
            code="ff10-no-annual-value",
        )
    return tons


def _assume_repeats_add_up(
    file: _Ff10File, repeated: Sequence[tuple[Ff10Row, str]], problems: Problems
) -> None:
    """Report the rows, each with its pollutant, that repeat a point's process and pollutant.

    The rows of a nonpoint are meant to add up, since it has one for each shape or mode.
    """
    fix = file.confirm("Do such rows add up?", {"repeats": "sum"}, "delete the surplus rows")
    if file.entry.repeats == "once":
        cause = "Rows of an FF10 file cannot count once."
        raise bad_input(cause, 'Set repeats = "sum".', code="ff10-repeats-once", fix=fix)
    if repeated and file.header.is_point and not file.entry.repeats:
        row, pollutant = repeated[0]
        problems.assume(
            row.where,
            f"A process has its {pollutant} in an earlier row too. Such rows add up "
            f"({counted(len(repeated), 'row')}).",
            "Set repeats = \"sum\" among the file's options, or choose one code with 'pollutants'.",
            code="ff10-repeated-rows",
            about=file.path.name,
            fix=fix,
        )


def _assume_months_are_ignored(
    file: _Ff10File, rows: Sequence[Ff10Row], problems: Problems
) -> None:
    if file.entry.monthly_values:
        return
    if first := next((row for row in rows if row.has_monthly_values), None):
        problems.assume(
            first.where,
            "The file has monthly values, which do not time the mass: the project's activity does.",
            'Set monthly_values = "ignore" among the file\'s options.',
            code="ff10-monthly-values-ignored",
            about=file.path.name,
            fix=file.confirm(
                "Is that meant?", {"monthly_values": "ignore"}, "give them as profiles"
            ),
        )
