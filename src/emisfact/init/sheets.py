"""The sheets and layers of the user's files, and which tables their headings show them to be.

Only headings decide. A value that happens to parse, such as the id `1-1` as January, never does.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

from emisfact.common.fixes import ColumnSample, merged
from emisfact.common.messages import InputError
from emisfact.common.names import heading_key
from emisfact.common.setting_types import listed
from emisfact.common.units import convert
from emisfact.inputs import apportionment, scenarios
from emisfact.inputs.activity import profiles
from emisfact.inputs.activity import table as activity
from emisfact.inputs.calculators import catalog
from emisfact.inputs.calculators.calculate import CALCULATORS
from emisfact.inputs.cells.pollutant_names import (
    is_known_pollutant,
    is_non_mass_heading,
    mentions_pollutant,
    without_filler,
)
from emisfact.inputs.formats import gis
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import Grid
from emisfact.inputs.inventory import table as inventory
from emisfact.inputs.inventory.mass_units import as_mass_unit
from emisfact.inputs.series import table as series
from emisfact.inputs.sources import table as sources
from emisfact.inputs.table.column_choice import match_fields
from emisfact.inputs.table.fixes import TableFixes
from emisfact.inputs.table.heading_rows import HeadingFinder
from emisfact.inputs.table.headings import UNKNOWN_UNIT, Heading, HeadingRows, TableLayout, unit_in
from emisfact.inputs.table.settings import TableEntry

_MODULES = (inventory, sources, activity, apportionment, profiles, scenarios, series, catalog)
LAYOUTS: Mapping[str, TableLayout] = {
    layout.name: layout
    for layout in (*(module.LAYOUT for module in _MODULES), *(c.layout for c in CALCULATORS))
}
_ID_HEADING = re.compile(r"(?:model|aermod)id|epn|(?:unit|stack|point|eu)(?:id|no|name)")
_SEARCHED_ROWS = 30
_MAIN_KINDS = ("inventory", "sources", "activity")
# Most calculators have these columns, so they do not tell one from another.
_COMMON_FIELDS = ("emitter", "phase", "covers", "control")
_TIME_FIELDS = ("months", "days", "hours", "schedule", "start_time", "hours_ending", "date_range")
_POSITIONS = ({"wkt"}, {"x", "y"}, {"lon", "lat"})
# A source's parameters: the SI unit of each, and the words for it in a heading such as StkHgt_ft.
_PARAMETERS = {
    "elevation": ("m", "elevation|elev"),
    "height": ("m", "height|hgt|ht"),
    "diameter": ("m", "diameter|diam|dia"),
    "velocity": ("m/s", "velocity|veloc|vel"),
    "temperature": ("K", "temperature|temp"),
    "sigma_y": ("m", "lat(?:eral)?dim(?:ension)?"),
    "sigma_z": ("m", "vert(?:ical)?dim(?:ension)?"),
}
# Words that may lead up to those. Any other, as in `Ambient temp`, leaves the column to a question.
_OF_THE_SOURCE = "(?:stack|stk|exit|release|rel|exhaust|flue|gas|inside|initial|init|base|ground)*"


@dataclass(frozen=True)
class _SheetHeadings:
    """A sheet's headings, as one kind of table reads them."""

    grid: Grid
    layout: TableLayout
    rows: HeadingRows

    @cached_property
    def headings(self) -> list[Heading]:
        return [heading for heading in self.rows.all if heading.text]

    @cached_property
    def fields(self) -> dict[str, Heading]:
        """The columns that the layout knows by their spelling."""
        return match_fields(self.headings, self.layout, self.grid)

    @cached_property
    def others(self) -> list[Heading]:
        return [heading for heading in self.headings if heading not in self.fields.values()]

    @property
    def has_needs(self) -> bool:
        return all(not self.fields.keys().isdisjoint(need) for need in self.layout.needs)

    @cached_property
    def fixes(self) -> TableFixes:
        return TableFixes(TableEntry(file=""), self.layout, self.grid, self.rows)

    def reference(self, heading: Heading) -> str:
        return self.fixes.reference(heading)


@dataclass(frozen=True)
class Sheet:
    """A sheet, layer or text file. `file` is its name in project.toml."""

    file: str
    grid: Grid

    @property
    def name(self) -> str:
        """The name without the folders, such as `book.xlsx#Stacks`."""
        path, mark, part = self.file.partition("#")
        return f"{PurePosixPath(path).name}{mark}{part}"

    @cached_property
    def is_table(self) -> bool:
        """False for a page of notes, which lacks even two rows of two cells each."""
        wide = sum(len(cells) - cells.count(None) > 1 for cells in self.grid.rows)
        return self.grid.origin == "features" or wide > 1

    @cached_property
    def named_kind(self) -> str | None:
        """The kind of table whose name the sheet has, or else its file."""
        path, _, part = self.file.partition("#")
        key = heading_key(part or PurePosixPath(path).stem)
        return next((kind for kind in LAYOUTS if heading_key(kind) == key), None)

    @cached_property
    def kinds(self) -> list[str]:
        """The tables that the headings leave no doubt of: none, one, or inventory and sources."""
        if not self.is_table:
            return []
        if self._as("catalog").has_needs:
            return ["catalog"]
        has_masses, has_sources = self._has_masses(), self._has_sources()
        if has_masses or has_sources:
            return ["inventory"] * has_masses + ["sources"] * has_sources
        if self.named_kind and self._as(self.named_kind).fields:
            return [self.named_kind]
        fitting = [kind for kind in self.possible_kinds if self._is_known_throughout(kind)]
        return fitting if len(fitting) == 1 else []

    @cached_property
    def possible_kinds(self) -> list[str]:
        """The kinds to offer: all, but of the calculators only those that know most columns."""
        known = {c.layout.name: self._calculator_columns(c.layout.name) for c in CALCULATORS}
        most = max(2, *known.values())
        return [kind for kind in LAYOUTS if known.get(kind, most) == most]

    @property
    def has_times(self) -> bool:
        """Whether a heading names months, days or hours of work."""
        return not self._as("activity").fields.keys().isdisjoint(_TIME_FIELDS)

    @property
    def columns(self) -> tuple[ColumnSample, ...]:
        """The headings with their first values."""
        return self._likeliest.fixes.samples

    def entry(self, kind: str, with_inventory: bool = False) -> dict[str, Any]:
        """Return the options that read the sheet as this kind, as far as its headings settle them.

        Sources `with_inventory` share their rows with the emitters, which are then their groups.
        """
        reading, columns = self._as(kind), {}
        label = "id" if kind == "sources" else "emitter"
        is_named = label in reading.fields or (kind != "sources" and "group" in reading.fields)
        if label in reading.layout.text and not is_named and self._id_heading:
            columns[label] = self._id_heading
        if kind == "sources":
            columns |= self._parameter_columns()
            if with_inventory and (group := self._group_by_emitter(columns.get("id"))):
                columns["group"] = group
        return {"file": self.file, "columns": columns} if columns else {"file": self.file}

    @cached_property
    def _top(self) -> Grid:
        """The rows in which to look for headings. With lower ones, the sheet stays undecided."""
        filled = (at for at, cells in enumerate(self.grid.rows) if cells.count(None) < len(cells))
        end = next(islice(filled, _SEARCHED_ROWS, None), None)
        return replace(self.grid, rows=self.grid.rows[:end])

    @cached_property
    def _main_readings(self) -> dict[str, _SheetHeadings]:
        """The headings of the main tables, each searched for as its own reader does."""
        return {kind: self._find(LAYOUTS[kind], TableEntry(file="")) for kind in _MAIN_KINDS}

    @cached_property
    def _likeliest(self) -> _SheetHeadings:
        return max(self._main_readings.values(), key=lambda reading: len(reading.fields))

    @cached_property
    def _id_heading(self) -> str | None:
        """The only heading, such as EPN or Unit ID, that stands for the id of an emitter."""
        reading = self._likeliest
        found = [heading for heading in reading.headings if _ID_HEADING.fullmatch(heading.key)]
        return reading.reference(found[0]) if len(found) == 1 else None

    def _find(self, layout: TableLayout, entry: TableEntry) -> _SheetHeadings:
        try:
            rows = HeadingFinder(self._top, layout, entry).find()
        except InputError:  # A fault of one sheet matters only if it turns out to be needed.
            rows = HeadingRows([], 0, -1)
        return _SheetHeadings(self.grid, layout, rows)

    def _as(self, kind: str) -> _SheetHeadings:
        """Return the headings as this kind reads them. Only the main kinds search for their row."""
        if kind in _MAIN_KINDS:
            return self._main_readings[kind]
        layout, rows = LAYOUTS[kind], self._likeliest.rows
        headings = [Heading(h.column, h.text, *layout.split_unit(h.text)) for h in rows.all]
        return _SheetHeadings(self.grid, layout, replace(rows, all=headings))

    def _has_masses(self) -> bool:
        reading = self._as("inventory")
        if self._id_heading and reading.fields.keys().isdisjoint(("emitter", "group")):
            # With the column of names known, a second row of headings can be told from data.
            named = TableEntry(file="", columns={"emitter": self._id_heading})
            reading = self._find(reading.layout, named)
        if "pollutant" in reading.fields:
            return "mass" in reading.fields or any(map(_has_mass_unit, reading.others))
        return any(map(_is_pollutant_mass, reading.others))

    def _has_sources(self) -> bool:
        """Return True for shapes, for positions with a parameter, or for three parameters."""
        fields = self._as("sources").fields.keys()
        parameters = {*(fields & _PARAMETERS.keys()), *self._abbreviated}
        has_positions = any(position <= fields for position in _POSITIONS)
        return "wkt" in fields or len(parameters) >= (1 if has_positions else 3)

    def _is_known_throughout(self, kind: str) -> bool:
        """Return True if this kind has a use for every column, and one of them is its own."""
        reading = self._as(kind)
        others = [h for h in reading.others if reading.reference(h) != self._id_heading]
        unknown = [heading for heading in others if not _is_factor(heading)]
        if kind == "activity":
            return self.has_times and not others
        if kind == "apportionment":
            is_weighted = bool(reading.fields.keys() - {"emitter", "group", "share", "scenario"})
            return reading.has_needs and not reading.others and not is_weighted
        if kind == "profiles":
            return any(heading.key.startswith("profile") for heading in reading.fields.values())
        return bool(reading.layout.section) and not unknown and self._calculator_columns(kind) > 2

    def _calculator_columns(self, kind: str) -> int:
        reading = self._as(kind)
        own = sum(name not in _COMMON_FIELDS for name in reading.fields)
        return own + any(map(_is_factor, reading.others))

    @cached_property
    def _abbreviated(self) -> dict[str, list[Heading]]:
        """For each parameter with no known heading, the headings that abbreviate it."""
        reading, found = self._as("sources"), {}
        for name, (unit, words) in _PARAMETERS.items():
            headings = [h for h in reading.others if _names_parameter(h, words, unit)]
            if headings and name not in reading.fields:
                found[name] = headings
        return found

    def _parameter_columns(self) -> dict[str, str]:
        """Return `columns` for the abbreviated parameters, and for those that state no unit."""
        reading = self._as("sources")
        sure = {name: found[0] for name, found in self._abbreviated.items() if len(found) == 1}
        columns = {}
        for name in _PARAMETERS:
            heading = sure.get(name) or reading.fields.get(name)
            if heading is None or heading.text == name:  # Our own heading is in SI.
                continue
            ours = name if heading.unit else with_open_unit(name, heading.text)
            if ours != name or name in sure:
                columns[ours] = reading.reference(heading)
        return columns

    def _group_by_emitter(self, id_column: str | None) -> str | None:
        """Return the column of emitters, if the sources beside them need it as their group."""
        masses, places = self._as("inventory"), self._as("sources")
        if "group" in masses.fields or "group" in places.fields:
            return None
        emitter, own_id = masses.fields.get("emitter"), places.fields.get("id")
        names = masses.reference(emitter) if emitter else self._id_heading
        ids = places.reference(own_id) if own_id else id_column
        return names if names != ids or self.grid.origin == "features" else None


def read_sheets(folder: InputFolder, reference: str, file: str) -> list[Sheet]:
    """Return each sheet or layer that a reference covers.

    `file` is the name that project.toml has for the file, without any sheet.
    """
    path, part = folder.find(reference)
    if path.suffix.lower() in gis.SUFFIXES:
        layers = gis.read_layers(folder, path, part)
        grids = {f"#{grid.layer}" if part or layers[1:] else "": grid for grid in layers}
    else:
        titles = [part] if part else folder.sheet_names(path) or [""]
        endings = [f"#{title}" if title else "" for title in titles]
        whole = reference.removesuffix(f"#{part}")
        grids = {ending: folder.grid(whole + ending, "", _is_heading) for ending in endings}
    return [Sheet(file + ending, grid) for ending, grid in grids.items()]


def read_sheet(folder: InputFolder, file: str, kind: str = "") -> Sheet:
    """Return the one sheet or layer that project.toml names for a table of this kind."""
    path, layer = folder.find(file)
    if path.suffix.lower() in gis.SUFFIXES:
        return Sheet(file, gis.read_layers(folder, path, layer)[0])
    return Sheet(file, folder.grid(file, kind, _is_heading))


def with_tables(settings: Mapping[str, Any], sheet: Sheet, kinds: Sequence[str]) -> dict[str, Any]:
    """Return what to merge into a project's settings to add the sheet as each of these kinds."""
    added: dict[str, Any] = {}
    for kind in kinds:
        entry = sheet.entry(kind, with_inventory="inventory" in kinds)
        added = merged(added, with_entry(settings, kind, entry))
    return added


def with_entry(settings: Mapping[str, Any], kind: str, entry: Mapping[str, Any]) -> dict[str, Any]:
    """Return what to merge into a project's settings to add one table to those of its kind."""
    parent, _, name = (LAYOUTS[kind].section or f"inputs.{kind}").partition(".")
    present = settings.get(parent, {}).get(name)
    return {parent: {name: [*listed(present), entry] if present else entry}}


def with_open_unit(name: str, heading: str) -> str:
    """Return "height (?)" for a source's parameter whose heading has no unit, or else `name`."""
    return f"{name} ({UNKNOWN_UNIT})" if name in _PARAMETERS and not unit_in(heading) else name


def _is_heading(text: str) -> bool:
    return any(LAYOUTS[kind].is_heading(text) for kind in _MAIN_KINDS)


def _has_mass_unit(heading: Heading) -> bool:
    unit = as_mass_unit(heading.unit or unit_in(heading.text))
    return bool(unit) and not is_non_mass_heading(heading.name)


def _is_pollutant_mass(heading: Heading) -> bool:
    """Return True if a heading names a pollutant, with a unit of mass or with none."""
    if heading.unit or unit_in(heading.text):
        return _has_mass_unit(heading) and mentions_pollutant(heading.name)
    return is_known_pollutant(without_filler(heading.name))


def _is_factor(heading: Heading) -> bool:
    is_per_something = re.match(r"(?i)(k?g|lbs?) ?(/|per )", heading.unit or "")
    return bool(is_per_something) and is_known_pollutant(heading.name)


def _names_parameter(heading: Heading, words: str, si_unit: str) -> bool:
    """Return True if the heading is these words, with no unit or one that converts to `si_unit`."""
    unit = unit_in(heading.text)
    if not re.fullmatch(
        f"{_OF_THE_SOURCE}(?:{words})(?:in)?{heading_key(unit or '')}", heading_key(heading.text)
    ):
        return False
    with suppress(InputError):
        return not unit or convert(1.0, unit, si_unit) > 0
    return False
