"""FF10 files among a project's inputs, turned into the inventory and sources that they hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyproj
import shapely

from emisfact.common.messages import InputError, Problems, bad_input, counted, join_names
from emisfact.common.names import name_key
from emisfact.inputs.cells.crs import model_crs, parse_crs, reproject
from emisfact.inputs.ff10.rows import Circle, Ff10Row, Selection
from emisfact.inputs.ff10.sources import ReleasePoint, ReleasePoints, SourceRows, UniqueNames
from emisfact.inputs.formats.ff10 import (
    ANNUAL_FORMATS,
    MONTH_VALUES,
    Ff10Header,
    ProcessKey,
    ff10_header,
    head_of,
    smoke_name,
)
from emisfact.inputs.formats.grid import WGS84, Grid
from emisfact.inputs.formats.readings import Reading
from emisfact.inputs.formats.smoke_references import (
    CrossReference,
    profile_ids,
    read_cross_reference,
)
from emisfact.inputs.table.settings import Ff10Options, InventoryFile, SourceFile, TableEntry
from emisfact.project.settings.file import ProjectFiles

_OWN_OPTIONS = frozenset(Ff10Options.model_fields)
_NONPOINT_OPTIONS = frozenset(
    ("file", "where", "values", "repeats", "pollutants", "monthly_values")
)
_PORTABLE = "777"


@dataclass(frozen=True)
class Ff10Inputs:
    """`opened` names a table in place of each FF10 file. `keys` are SMOKE's for their emitters."""

    opened: ProjectFiles
    keys: Mapping[str, ProcessKey]


@dataclass
class _File:
    path: Path
    header: Ff10Header
    entry: InventoryFile
    is_inventory: bool
    where: str
    points: list[ReleasePoint] = field(default_factory=list)


def read_ff10_inputs(opened: ProjectFiles, crs: pyproj.CRS | None) -> Ff10Inputs:
    """A point file that is named as inventory brings its sources. Each is streamed once."""
    inputs, problems = opened.settings.inputs, opened.problems
    files: list[_File] = []
    inventory = [e for e in inputs.inventory if not _take(opened, e, "inventory", files)]
    sources = [e for e in inputs.sources if not _take(opened, e, "sources", files)]
    if not files:
        return Ff10Inputs(opened, {})
    # Without its rows, every name in the other tables would be unknown too.
    earlier = len(problems.errors)
    references = read_cross_reference(opened.folder, inputs.cross_reference, problems)
    tables = _Tables(opened, crs, references or CrossReference())
    for file in files:
        with problems.catch(file.where):
            inventory += tables.inventory(file)
    for file in files:
        sources += tables.sources(file)
    if len(problems.errors) > earlier:
        problems.raise_errors()
    inputs = inputs.model_copy(update={"inventory": inventory, "sources": sources})
    settings = opened.settings.model_copy(update={"inputs": inputs})
    keys = {name: key for (key, _), name in tables.emitters.items()}
    return Ff10Inputs(replace(opened, settings=settings), keys)


def _take(opened: ProjectFiles, entry: TableEntry, table: str, files: list[_File]) -> bool:
    """Whether the entry is an FF10 file, which then joins `files`."""
    where, options = opened.file.where("inputs", table), entry.options
    try:
        path = None if entry.file in opened.folder.given else opened.folder.find(entry.file)[0]
        header = ff10_header(head_of(path)) if path else None
    except InputError:
        return False  # The table's own reader reports it.
    if not (path and header):
        if stray := sorted(_OWN_OPTIONS & options.keys()):
            cause = f"{entry.file} is no FF10 file, so {join_names(stray)} would do nothing."
            opened.problems.error(where, cause, "Remove that, or start it with its #FORMAT line.")
        return False
    known = _NONPOINT_OPTIONS | (_OWN_OPTIONS if header.is_point else frozenset())
    twin = next((f for f in files if f.path == path and table == "sources"), None)
    stated = twin.entry.options if twin else {}
    with opened.problems.catch(where):
        _check_role(header, path.name, table)
        if stray := sorted(options.keys() - known):
            cause = f"{join_names(stray)} cannot apply to an FF10_{header.format} file."
            raise bad_input(cause, f"Remove that. Its options are {join_names(sorted(known), 12)}.")
        if rival := [k for k in options if k != "file" and stated.get(k, options[k]) != options[k]]:
            cause = f"{path.name} has another {join_names(rival)} as sources than as inventory."
            raise bad_input(cause, "Give its options once; they serve both.")
        merged = InventoryFile.model_validate(options | stated)
        if twin:
            twin.entry = merged
        else:
            files.append(_File(path, header, merged, table == "inventory", where))
        return True
    opened.problems.raise_errors()
    return True


def _check_role(header: Ff10Header, name: str, table: str) -> None:
    if header.format not in ANNUAL_FORMATS:
        cause = f"{name} is an FF10_{header.format} file, which is no annual inventory."
        raise bad_input(cause, "Name the FF10_POINT or FF10_NONPOINT file that it goes with.")
    if table == "sources" and not header.is_point:
        cause = f"{name} is a nonpoint inventory, which has no places."
        raise bad_input(cause, "Name it as inventory, and apportion it to sources of your own.")


@dataclass
class _Tables:
    """Gives the folder a grid for each table. Files that share a release point share its source."""

    opened: ProjectFiles
    crs: pyproj.CRS | None
    references: CrossReference
    emitters: dict[tuple[ProcessKey, str], str] = field(default_factory=dict)
    names: UniqueNames = field(default_factory=UniqueNames)
    points: ReleasePoints = field(default_factory=ReleasePoints)

    def inventory(self, file: _File) -> list[InventoryFile]:
        entry, folder, name = file.entry, self.opened.folder, file.path.name
        selection = Selection(entry.pollutants, entry.where, self._circle(entry))
        rows = _without_portable(
            selection.rows(file.path, file.header, folder), file, folder.problems
        )
        summary = f"FF10_{file.header.format}, {len(rows):,} of {selection.count:,} rows kept"
        folder.readings.add(Reading(name, "inventory", summary=summary))
        cells: dict[tuple[str, str, str], list[Any]] = {}
        numbers, repeats, known = [-1], [], len(self.points.found)
        for row in rows:
            with folder.problems.catch(f"{name}, line {row.number}"):
                group = self.points.of(row).name if file.header.is_point else ""
                tons, labels = _tons(row), (self._emitter(row), row.pollutant, group)
                if labels in cells:
                    repeats.append(row)
                else:
                    numbers.append(row.number)
                cells.setdefault(labels, [*labels[:2], 0.0, group])[2] += tons
        file.points = list(self.points.found.values())[known:]
        if not file.is_inventory:
            return []
        _check_doubts(file, rows, repeats, folder.problems)
        table = [["emitter", "pollutant", "mass (ton/yr)", "group"], *cells.values()]
        if not file.header.is_point:
            table = [row[:-1] for row in table]
        values = {} if file.header.is_point else entry.values
        return [InventoryFile(file=self._give(Grid(name, table, numbers, "frame")), values=values)]

    def _emitter(self, row: Ff10Row) -> str:
        """A pollutant with profiles of its own is an emitter of its own."""
        key, apart = row.key, ""
        if self.references.entries:
            own, usual = (self.references.match(key, p) for p in (smoke_name(row.pollutant), ""))
            apart = row.pollutant if profile_ids(own) != profile_ids(usual) else ""
        if (key, apart) not in self.emitters:
            parts = [*(key.ids or (key.county, key.scc)), apart]
            self.emitters[key, apart] = self.names.give(parts, "/")
        return self.emitters[key, apart]

    def sources(self, file: _File) -> list[SourceFile]:
        if not (file.points and self.crs):
            return []
        groups = {name_key(name): group for name, group in self.opened.settings.groups.items()}
        rows = SourceRows(file.path.name, file.entry, groups, self.opened.problems)
        grid = rows.grid(file.points, self.crs)
        return [SourceFile(file=self._give(grid), values=file.entry.values)]

    def _give(self, grid: Grid) -> str:
        """Under a name that reads as the file's own in a message."""
        folder, reference = self.opened.folder, grid.name
        while reference in folder.given or reference == grid.name:
            reference += " "
        folder.given = {**folder.given, reference: grid}
        return reference

    def _circle(self, entry: InventoryFile) -> Circle | None:
        if entry.radius is None and entry.centre is None:
            return None
        if entry.radius is None or entry.centre is None:
            raise bad_input(
                "'radius' and 'centre' go together.",
                'Give both: radius = "50 km" and centre = { x = ..., y = ... }, or lon and lat.',
            )
        centre = entry.centre
        if centre.lon is not None and centre.lat is not None:
            return Circle(centre.lon, centre.lat, entry.radius)
        crs = self.crs or model_crs(self.opened.settings.crs)
        place = reproject(shapely.Point(centre.x, centre.y), crs, parse_crs(WGS84))
        return Circle(place.x, place.y, entry.radius)


def _without_portable(rows: list[Ff10Row], file: _File, problems: Problems) -> list[Ff10Row]:
    """A county that ends in 777 holds equipment that moves about its state."""
    portable = [row for row in rows if row.text("region_cd").endswith(_PORTABLE)]
    if file.entry.portable == "drop":
        return [row for row in rows if not row.text("region_cd").endswith(_PORTABLE)]
    if portable and file.header.is_point and file.entry.portable is None:
        problems.assume(
            f"{file.path.name}, line {portable[0].number}",
            f"Portable equipment, with a county that ends in {_PORTABLE}, is kept at the place "
            f"that is listed ({counted(len(portable), 'row')}).",
            'Set portable = "drop" or "keep" among the file\'s options.',
        )
    return rows


def _tons(row: Ff10Row) -> float:
    tons = row.value("ann_value")
    if tons is None:
        months = [value for value in map(row.value, MONTH_VALUES) if value is not None]
        tons = sum(months) if months else None
    if tons is None or tons < 0 or row.pollutant == "?":
        cause = "The row has no pollutant, or no annual value of 0 or more."
        raise bad_input(cause, "Correct it, or leave it out with 'pollutants' or 'where'.")
    return tons


def _check_doubts(
    file: _File, rows: Sequence[Ff10Row], repeats: Sequence[Ff10Row], problems: Problems
) -> None:
    """The rows of a nonpoint are meant to add up, since shapes and modes do not part it."""
    name, entry = file.path.name, file.entry
    if entry.repeats == "once":
        raise bad_input("Rows of an FF10 file cannot count once.", 'Set repeats = "sum".')
    if repeats and file.header.is_point and not entry.repeats:
        problems.assume(
            f"{name}, line {repeats[0].number}",
            f"A process has its {repeats[0].pollutant} in an earlier row too. Such rows add up "
            f"({counted(len(repeats), 'row')}).",
            "Set repeats = \"sum\" among the file's options, or choose one code with 'pollutants'.",
        )
    by_month = (row for row in rows if any(map(row.text, MONTH_VALUES)))
    if not entry.monthly_values and (first := next(by_month, None)):
        problems.assume(
            f"{name}, line {first.number}",
            "The file has monthly values, which do not time the mass: the project's activity does.",
            'Set monthly_values = "ignore" among the file\'s options.',
        )
