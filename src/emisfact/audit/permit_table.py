"""Reading a table of permitted masses and rates, and finding the sources that its rows name.

The table is read as an inventory is, so it takes the same options and the same headings.
"""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from emisfact.audit.totals import groups_of
from emisfact.common.files import require
from emisfact.common.messages import InputError, Problem, Problems, bad_input, join_names, suggest
from emisfact.common.names import heading_key, matches, name_key
from emisfact.core.amounts import Amount, Estimate
from emisfact.core.deck import Deck, ModelSource
from emisfact.inputs.cells.pollutant_names import is_known_pollutant
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import cell_text, column_letters, frame_grid
from emisfact.inputs.inventory.mass_units import MassPeriod, MassUnit, as_mass_unit
from emisfact.inputs.inventory.table import LAYOUT as INVENTORY
from emisfact.inputs.inventory.table import read_inventory
from emisfact.inputs.table.headings import Heading, TableLayout
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import TableEntry
from emisfact.inputs.table.table import Table

# The values of the option `blanks`.
ZERO, NO_LIMIT = "zero", "no limit"
_FRAME_NAME = "the table"
# A heading of only these words and a unit, such as "Max hourly (lb/hr)", names no pollutant.
_PERIOD_WORDS = {
    "hourly",
    "daily",
    "annual",
    "max",
    "maximum",
    "allowable",
    "emission",
    "emissions",
    "rate",
    "limit",
}
_LAYOUT = TableLayout(
    "permitted mass",
    text={
        "emitter": "source, source id, model id, aermod id, epn, emission point, "
        "emission point no, emission point id, stack id, unit id, id, name, source name",
        "group": "source group, srcgroup",
        "pollutant": f"{INVENTORY.text['pollutant']}, air contaminant, air contaminant name",
        "unit": INVENTORY.text["unit"],
    },
    numeric={"mass": f"{INVENTORY.numeric['mass']}, annual, permitted, permitted mass, limit"},
    needs=INVENTORY.needs,
    open_ended=True,
    ditto=["emitter", "group"],
    section="",
    lenient=["emitter"],
)
_LIST_SEPARATOR = re.compile(r"\s*(?:[,;&+]|\band\b)\s*", re.IGNORECASE)
_WHOLE_SITE = re.compile(r"facility|(?:facility|plant|site|source)(?:wide|cap|widecap)")

_SourcesByName = dict[str, list[ModelSource]]


@dataclass(frozen=True)
class PermitLimits:
    """What a row allows of one pollutant, in grams a year, a day or an hour.

    `grams` lacks the periods whose cells are blank.
    """

    name: str
    pollutant: str
    grams: Mapping[MassPeriod, float]
    where: str


@dataclass(frozen=True)
class PermitTable:
    """A table of limits, as it was read.

    `blanks` is the option of that name: what a row means that has no figure for a pollutant.
    `units` holds the table's own unit for each period. `remarks` are the notes and assumptions
    that reading it raised.
    """

    name: str
    limits: list[PermitLimits]
    blanks: str | None
    lists_groups: bool
    units: Mapping[MassPeriod, MassUnit]
    remarks: list[Problem]
    files: list[Path]


@dataclass(frozen=True)
class SourceNames:
    """Finds the sources of a deck that a name in someone's table means.

    Where a source and a group have one name, it means the source unless `prefers_groups`.
    """

    deck: Deck
    prefers_groups: bool = False

    @cached_property
    def known(self) -> _SourcesByName:
        """The sources of each id and group, by its name in capitals."""
        groups = {name.upper(): members for name, members in groups_of(self.deck).items()}
        sources = {source.id.upper(): [source] for source in self.deck.sources}
        return sources | groups if self.prefers_groups else groups | sources

    @cached_property
    def _unpunctuated(self) -> _SourcesByName:
        """The same by names without punctuation: permits write EP-1 for a model's EP1.

        A key that two names share means no source.
        """
        found: _SourcesByName = {}
        for name, sources in self.known.items():
            found[heading_key(name)] = [] if heading_key(name) in found else sources
        return found

    def exactly(self, name: str) -> list[ModelSource]:
        """Return the sources of this id or group, whatever its case and punctuation."""
        return self.known.get(name.upper()) or self._unpunctuated.get(heading_key(name), [])

    def sources(self, name: str) -> list[ModelSource]:
        """Return the sources that a name means, or none if it is unknown.

        It may be an id, a group, a pattern with *, an id whose pieces are numbered, or a list of
        such. A name such as Facility-wide, if the file does not use it, means every source.
        """
        if found := self._by_single_name(name):
            return found
        if _WHOLE_SITE.fullmatch(heading_key(name)):
            return self.deck.sources
        parts = [self._by_single_name(part) for part in _LIST_SEPARATOR.split(name) if part]
        return list({s.id: s for part in parts for s in part}.values()) if all(parts) else []

    def _by_single_name(self, name: str) -> list[ModelSource]:
        if "*" in name:
            return [source for source in self.deck.sources if matches(name, source.id)]
        piece = re.compile(rf"{re.escape(name.upper())}_\d+")
        return (
            self.known.get(name.upper())
            or [source for source in self.deck.sources if piece.fullmatch(source.id)]
            or self.exactly(name)
        )


def read_permit(
    against: Any, names: SourceNames, pollutant: str | None, unit: str | None
) -> PermitTable:
    """Read the table that `against` gives: a path, a frame, its options, or a TOML file of those.

    A table that names no pollutant is taken to be for `pollutant`, and one that names no unit to
    be in `unit`.
    """
    folder, entry, blanks = _table_and_options(against)
    table = read_table(folder, entry, _LAYOUT)
    label = table.fields.get("emitter") or table.fields["group"]
    if not label.declared and (better := _better_name_column(table, label, names)):
        # A new folder, so that the remarks on the first reading are forgotten.
        folder, entry, _ = _table_and_options(against)
        columns = {**entry.columns, "emitter": f"${column_letters(better.column)}"}
        table = read_table(folder, entry.model_copy(update={"columns": columns}), _LAYOUT)
    _set_aside_other_names(table)
    if pollutant and "pollutant" not in table.fields:
        _give_pollutant(table, pollutant)
    inventory = read_inventory(table, unit, annual_only=True)
    folder.problems.raise_errors()
    _note_totals(table)
    if not inventory.masses:
        remedy = "Give it a row for each source, and a column such as 'PM10 (tpy)'."
        raise bad_input(
            "The table has no limits.", remedy, table.grid.name, code="permit-without-limits"
        )
    if inventory.per_area:
        raise bad_input(
            f"The figures of {join_names(inventory.per_area)} are for a unit of area.",
            "Give those of the whole source.",
            table.where(),
            code="permit-limit-per-area",
        )
    return PermitTable(
        name=table.grid.name,
        limits=[limits for estimate in inventory.masses for limits in _limits(estimate)],
        blanks=blanks,
        lists_groups="emitter" not in table.fields,
        units=_units(table),
        remarks=list(folder.problems.warnings),
        files=list(folder.checksums),
    )


def describes_table(path: Path) -> bool:
    """Return True for a TOML file that holds a table's options, rather than a project."""
    try:
        return path.suffix.lower() == ".toml" and "file" in _options_in(path, Problems())
    except InputError:
        return False


def _limits(estimate: Estimate) -> list[PermitLimits]:
    """Return a row's limits. A heading such as PM/PM10/PM2.5 gives each of those the same ones."""
    cells: dict[MassPeriod, Amount | None] = {
        "year": estimate.mass,
        "day": estimate.daily,
        "hour": estimate.hourly,
    }
    stated = {period: amount.grams for period, amount in cells.items() if amount}
    names = [name.strip() for name in estimate.pollutant.split("/")]
    if not all(map(is_known_pollutant, names)):
        names = [estimate.pollutant]
    return [PermitLimits(estimate.emitter, name, stated, estimate.where) for name in names]


def _note_totals(table: Table) -> None:
    """Warn that a total of rates is not compared, since it may be a limit of its own.

    A total of annual masses needs no warning: the reader has checked it against its rows.
    """
    if table.totals and _units(table).keys() - {"year"}:
        table.problems.warn(
            table.totals[0].where(),
            "The total is not compared with the file.",
            "If it is a limit on all sources together, name the row ALL.",
            code="permit-total-not-compared",
        )


def _table_and_options(against: Any) -> tuple[InputFolder, TableEntry, str | None]:
    """Return the table's folder, the options that any table takes, and the option `blanks`."""
    problems, where = Problems(), "against"
    folder = InputFolder(Path(), problems)
    if isinstance(against, str | os.PathLike) and describes_table(Path(against)):
        path = require(os.fspath(against), Path())
        folder, where = InputFolder(path.parent, problems), path.name
        folder.read(path)
        against = _options_in(path, problems)
    options = dict(against) if isinstance(against, Mapping) else {"file": against}
    if hasattr(options.get("file"), "to_numpy"):
        folder.given = {_FRAME_NAME: frame_grid(_FRAME_NAME, options["file"])}
        options["file"] = _FRAME_NAME
    elif isinstance(options.get("file"), os.PathLike):
        options["file"] = os.fspath(options["file"])
    folder.decimal, folder.encoding = options.pop("decimal", None), options.pop("encoding", None)
    blanks = options.pop("blanks", None)
    if blanks not in (None, ZERO, NO_LIMIT):
        cause = f"'{blanks}' does not say what a blank means."
        raise bad_input(
            cause,
            f'Write "{NO_LIMIT}" or "{ZERO}".',
            f"{where}, option 'blanks'",
            code="bad-option",
            about="blanks",
        )
    try:
        return folder, TableEntry.model_validate(options), blanks
    except ValidationError as error:
        raise InputError(_option_problem(fault, where) for fault in error.errors()) from error


def _options_in(path: Path, problems: Problems) -> dict[str, Any]:
    """Return the options in a TOML file, which stand at its top or in its only section."""
    try:
        options = tomllib.loads(InputFolder(path.parent, problems).text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise bad_input(
            f"The file is not valid TOML: {error}.", "Correct it.", code="invalid-toml"
        ) from error
    sections = [value for value in options.values() if isinstance(value, dict)]
    return sections[0] if len(options) == len(sections) == 1 else options


def _option_problem(fault: Any, where: str) -> Problem:
    """Return one of pydantic's errors as a message about the option."""
    name = str(fault["loc"][0])
    if isinstance(cause := fault.get("ctx", {}).get("error"), InputError):
        return replace(cause.problems[0], where=f"{where}, option '{name}'")
    if fault["type"] == "extra_forbidden":
        known = [*TableEntry.model_fields, "blanks", "decimal", "encoding"]
        return Problem(
            where,
            f"'{name}' is no option.",
            suggest(name, known),
            code="unknown-option",
            about=name,
        )
    return Problem(
        where,
        f"The option '{name}' cannot be used.",
        f"{fault['msg']}.",
        code="bad-option",
        about=name,
    )


def _better_name_column(table: Table, label: Heading, names: SourceNames) -> Heading | None:
    """Return a column that names more of the file's sources than `label` does, if there is one."""

    def sources_named(heading: Heading) -> int:
        return sum(bool(names.exactly(cell_text(cell))) for cell in table.column(heading))

    candidates = [other for other in table.others if not other.unit and not other.declared]
    best = max(candidates, key=sources_named, default=None)
    return best if best and sources_named(best) > sources_named(label) else None


def _set_aside_other_names(table: Table) -> None:
    """Ignore further columns of names without a remark: permits print a name beside each id."""
    for heading in list(table.others):
        if _LAYOUT.field_named(heading.text) == "emitter" and not heading.declared:
            table.others.remove(heading)
            table.set_aside(heading, "another name")


def _give_pollutant(table: Table, pollutant: str) -> None:
    """Assign the pollutant to each column whose heading says only 'mass', a period or a unit."""
    if mass := table.fields.pop("mass", None):
        table.others.append(replace(mass, unit=mass.unit or ("tpy" if mass.key == "tpy" else None)))
    for n, heading in enumerate(table.others):
        is_unit_only = as_mass_unit(heading.text) and not heading.band
        if is_unit_only or _LAYOUT.field_named(heading.name) == "mass" or _is_period_word(heading):
            unit = heading.text if is_unit_only else heading.unit
            table.others[n] = replace(heading, name=pollutant, unit=unit, declared=True)


def _is_period_word(heading: Heading) -> bool:
    words = set(name_key(heading.name).split())
    return bool(as_mass_unit(heading.unit)) and not heading.band and words <= _PERIOD_WORDS


def _units(table: Table) -> dict[MassPeriod, MassUnit]:
    """Return the first unit that the table uses for each period."""
    texts = [column.unit for column in table.reading.columns.values() if column.is_used]
    texts += [row.text("unit") for row in table.rows]
    return {unit.period: unit for unit in map(as_mass_unit, reversed(texts)) if unit}
