"""Reading a permit: its masses, rates, hours and stack data, from one table or from every sheet.

Masses are read as an inventory's are, so the table takes the same options and the same headings.
"""

import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from emisfact.audit.permit.conditions import Condition, take_conditions
from emisfact.common.files import require
from emisfact.common.messages import (
    Assumption,
    InputError,
    Problem,
    Problems,
    bad_input,
    join_names,
    suggest,
)
from emisfact.common.names import heading_key, name_key, pollutant_key
from emisfact.core.amounts import Estimate
from emisfact.inputs.cells.pollutant_names import (
    is_known_pollutant,
    is_non_mass_heading,
    mentions_pollutant,
)
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import cell_text, column_letters, frame_grid
from emisfact.inputs.formats.readings import TableReadings
from emisfact.inputs.inventory.mass_units import MassPeriod, MassUnit, as_mass_unit, parse_mass_unit
from emisfact.inputs.inventory.table import LAYOUT as INVENTORY
from emisfact.inputs.inventory.table import read_inventory
from emisfact.inputs.table.headings import Heading, TableLayout, unit_in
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
        "emission point no, emission point id, stack id, unit id, id, stack, stack no, "
        "release point, release point id, emission unit id, eu id, emission unit, name, "
        "source name",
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
    checks_own_totals=True,
)
# The errors of a sheet that holds something else, such as a cover or notes.
_NO_TABLE_CODES = {"empty-table", "missing-column", "no-such-column", "no-pollutant"}
_SHEET_OF_LIMITS = re.compile("limit|permit|allow", re.IGNORECASE)
_USUAL_UNITS: dict[MassPeriod, str] = {"year": "ton/yr", "day": "lb/day", "hour": "lb/hr"}


@dataclass(frozen=True)
class Limit:
    """The `grams` that a cell allows in a year, a day or an hour, with its unit and its place."""

    grams: float
    unit: MassUnit
    where: str


@dataclass(frozen=True)
class PermitLimits:
    """What a row allows of one pollutant. `by_period` lacks the periods whose cells are blank."""

    name: str
    pollutant: str
    by_period: dict[MassPeriod, Limit]
    where: str

    @property
    def grams(self) -> dict[MassPeriod, float]:
        return {period: limit.grams for period, limit in self.by_period.items()}


@dataclass
class Permit:
    """A permit's tables, as they were read.

    `blanks` is the option of that name: what a row means that has no figure for a pollutant.
    `periods` are those that it has a column or a figure for. `remarks` are the notes and
    assumptions that reading it raised.
    """

    name: str
    limits: list[PermitLimits] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    blanks: str | None = None
    lists_groups: bool = False
    periods: set[MassPeriod] = field(default_factory=set)
    remarks: list[Problem] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    @property
    def pollutants(self) -> list[str]:
        return list(dict.fromkeys(row.pollutant for row in self.limits))

    @property
    def names(self) -> list[str]:
        """The names of the sources or groups in its rows."""
        rows: list[PermitLimits | Condition] = [*self.limits, *self.conditions]
        return list(dict.fromkeys(row.name for row in rows))

    @property
    def has_only_annual_masses(self) -> bool:
        """Whether it has no hourly or daily figure, and so may be an inventory."""
        return self.periods <= {"year"}


@dataclass(frozen=True)
class _SheetReader:
    """Reads the tables of one file. The last three members are the arguments of `read_permit`."""

    folder: InputFolder
    is_source: Callable[[str], bool]
    pollutant: str | None
    unit: str | None

    def table(self, entry: TableEntry) -> tuple[Table, Heading]:
        """Return a table with a record of problems of its own, and its column of names."""
        table = self._read(entry)
        label = table.fields.get("emitter") or table.fields["group"]
        if not label.declared and (better := self._better_name_column(table, label)):
            columns = {**entry.columns, "emitter": f"${column_letters(better.column)}"}
            table = self._read(entry.model_copy(update={"columns": columns}))
            label = table.fields["emitter"]
        return table, label

    def sources_named(self, table: Table, heading: Heading) -> int:
        return sum(self.is_source(cell_text(cell)) for cell in table.column(heading))

    def permit(self, table: Table, label: Heading, title: str, is_spare: bool = False) -> Permit:
        """Return what one table says. A sheet whose `title` is a pollutant is for that one.

        A sheet `is_spare` if another holds the limits. Faults in its masses are then no error, as
        it may be the applicant's working.
        """
        permit = Permit(table.grid.name, conditions=take_conditions(table, label))
        table.problems.raise_errors()
        _set_aside_other_names(table)
        if permit.conditions and not _may_hold_masses(table):
            table.ignore(table.others, check_spelling=False)
            return replace(permit, remarks=list(table.problems.warnings))
        if "pollutant" not in table.fields:
            _name_by_bands(table)
        named = [word for word in (title, *title.split()) if is_known_pollutant(word)]
        pollutant = named[0] if named else self.pollutant
        if pollutant and "pollutant" not in table.fields:
            _give_pollutant(table, pollutant)
        try:
            _add_limits(permit, table, self.unit)
        except InputError as error:
            fault = error.problems[0]
            if not is_spare or fault.code in _NO_TABLE_CODES:
                raise
            cause = f"The masses on this sheet are not used. {fault.cause}"
            remedy = "If they are limits, correct the sheet."
            permit.remarks = [Assumption(fault.where, cause, remedy, code="permit-masses-not-read")]
            return permit
        return replace(permit, remarks=list(table.problems.warnings))

    def _read(self, entry: TableEntry) -> Table:
        self.folder.problems = Problems()
        self.folder.readings = TableReadings(self.folder.problems)
        return read_table(self.folder, entry, _LAYOUT)

    def _better_name_column(self, table: Table, label: Heading) -> Heading | None:
        """Return a column that names more of the runs' sources than `label` does, if any does."""
        others = [other for other in table.others if not other.unit and not other.declared]
        counts = {heading: self.sources_named(table, heading) for heading in (label, *others)}
        best = max(counts, key=counts.__getitem__)
        return None if best == label else best


def read_permit(
    against: Any, is_source: Callable[[str], bool], pollutant: str | None, unit: str | None
) -> Permit:
    """Read the permit that `against` gives: a path, a frame, its options, or a TOML file of those.

    `is_source` says whether a name is that of a source in the runs. A table that names no
    pollutant is taken to be for `pollutant`, and one that names no unit to be in `unit`.
    """
    folder, entry, blanks = _table_and_options(against)
    reader = _SheetReader(folder, is_source, pollutant, unit)
    path, sheet = (Path(), "") if entry.file in folder.given else folder.find(entry.file)
    titles = folder.sheet_names(path) if path.is_file() else []
    if len(titles) > 1 and not sheet:
        permit = _read_workbook(reader, entry, path.name, titles)
    else:
        permit = reader.permit(*reader.table(entry), sheet or "".join(titles))
    if not permit.limits and not permit.conditions:
        remedy = "Give it a row for each source, and a column such as 'PM10 (tpy)'."
        raise bad_input(
            "The table has no limits.", remedy, permit.name, code="permit-without-limits"
        )
    return replace(permit, blanks=blanks, files=list(folder.checksums))


def _read_workbook(
    reader: _SheetReader, entry: TableEntry, name: str, titles: Sequence[str]
) -> Permit:
    """Return the limits and conditions of every sheet that has any for the runs' sources."""
    permit, unread, has_limits = Permit(name), [], False
    for title in sorted(titles, key=lambda title: not _SHEET_OF_LIMITS.search(title)):
        is_of_limits = bool(_SHEET_OF_LIMITS.search(title))
        try:
            table, label = reader.table(entry.model_copy(update={"file": f"{entry.file}#{title}"}))
            is_wanted = is_of_limits or reader.sources_named(table, label)
            is_spare = has_limits and not is_of_limits
            part = reader.permit(table, label, title, is_spare) if is_wanted else Permit(title)
        except InputError as error:
            if not {problem.code for problem in error.problems} <= _NO_TABLE_CODES:
                raise error if is_of_limits else _perhaps_not_needed(error, title) from None
            part = Permit(title)
        has_limits = has_limits or (is_of_limits and bool(part.limits))
        if part.limits or part.conditions or part.remarks:
            _merge(permit, part)
        elif reader.folder.grid(f"{entry.file}#{title}", "", _LAYOUT.is_heading).rows:
            unread.append(title)
    if unread:
        permit.remarks.append(
            Problem(
                name,
                "No limits or stack data for these sources were found in the sheet"
                f"{'s' if unread[1:] else ''} {join_names(unread, 12)}.",
                f"If one has any, give it alone, as {name}#Sheet, to see why.",
                code="permit-sheet-not-read",
            )
        )
    return permit


def _perhaps_not_needed(error: InputError, title: str) -> InputError:
    """Return a sheet's error, with what to do if the sheet is only the applicant's working."""
    *others, last = error.problems
    remedy = (
        f"{last.remedy}\n  If '{title}' has none of the permit's terms, review against a copy of "
        "the workbook without it."
    )
    return InputError([*others, replace(last, remedy=remedy.strip())])


def _merge(permit: Permit, part: Permit) -> None:
    """Add a sheet's content. Where it contradicts an earlier sheet, the earlier one holds."""
    rows = {(heading_key(row.name), pollutant_key(row.pollutant)): row for row in permit.limits}
    clashes = []
    for row in part.limits:
        earlier = rows.get((heading_key(row.name), pollutant_key(row.pollutant)))
        if earlier is None:
            permit.limits.append(row)
            continue
        for period, limit in row.by_period.items():
            kept = earlier.by_period.setdefault(period, limit)
            if not math.isclose(kept.grams, limit.grams, rel_tol=0.01):
                clashes.append((row.name, limit.where, kept.where))
    if clashes:
        name, later, first = clashes[0]
        others = f" So it is with {len(clashes) - 1:,} more." if clashes[1:] else ""
        part.remarks.append(
            Assumption(
                later,
                f"This figure for {name} is not used, as {first} gives another.{others}",
                "Correct one of them, or delete the sheet that does not hold the limits.",
                code="permit-sheets-disagree",
            )
        )
    permit.conditions += part.conditions
    permit.remarks += part.remarks
    permit.periods |= part.periods
    permit.lists_groups |= part.lists_groups


def _may_hold_masses(table: Table) -> bool:
    def may_be_mass(heading: Heading) -> bool:
        has_unit = as_mass_unit(heading.unit or unit_in(heading.text))
        is_like_one = has_unit or mentions_pollutant(heading.name)
        return heading.declared or bool(is_like_one and not is_non_mass_heading(heading.name))

    has_field = not table.fields.keys().isdisjoint(("mass", "pollutant"))
    return has_field or any(map(may_be_mass, table.others))


def _add_limits(permit: Permit, table: Table, unit: str | None) -> None:
    inventory = read_inventory(table, unit, annual_only=True)
    table.problems.raise_errors()
    if inventory.per_area:
        raise bad_input(
            f"The figures of {join_names(inventory.per_area)} are for a unit of area.",
            "Give those of the whole source.",
            table.where(),
            code="permit-limit-per-area",
        )
    units = _units_by_cell(table)
    permit.limits = [row for estimate in inventory.masses for row in _limits(estimate, units)]
    permit.periods = {unit.period for unit in units.values()}
    permit.periods.update(period for row in permit.limits for period in row.by_period)
    permit.lists_groups = "emitter" not in table.fields
    # A total of annual masses needs no warning: the reader has checked it against its rows.
    if table.totals and not permit.has_only_annual_masses:
        table.problems.warn(
            table.totals[0].where(),
            "The total is not compared with the file.",
            "If it is a limit on all sources together, name the row ALL.",
            code="permit-total-not-compared",
        )


def describes_table(path: Path) -> bool:
    """Return True for a TOML file that holds a table's options, rather than a project."""
    try:
        return path.suffix.lower() == ".toml" and "file" in _options_in(path, Problems())
    except InputError:
        return False


def _limits(estimate: Estimate, units: Mapping[str, MassUnit]) -> list[PermitLimits]:
    """Return a row's limits. A heading such as PM/PM10/PM2.5 gives each of those the same ones."""
    stated: dict[MassPeriod, Limit] = {}
    amounts = (estimate.mass, estimate.daily, estimate.hourly)
    for (period, usual), amount in zip(_USUAL_UNITS.items(), amounts, strict=True):
        if amount:
            unit = units.get(amount.where)
            unit = unit if unit and unit.period == period else parse_mass_unit(usual)
            stated[period] = Limit(amount.grams, unit, amount.where)
    names = [name.strip() for name in estimate.pollutant.split("/")]
    if not all(map(is_known_pollutant, names)):
        names = [estimate.pollutant]
    return [PermitLimits(estimate.emitter, name, dict(stated), estimate.where) for name in names]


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


def _set_aside_other_names(table: Table) -> None:
    """Ignore further columns of names without a remark: permits print a name beside each id."""
    for heading in list(table.others):
        if _LAYOUT.field_named(heading.text) == "emitter" and not heading.declared:
            table.others.remove(heading)
            table.set_aside(heading, "another name")


def _name_by_bands(table: Table) -> None:
    """Read a column such as `tpy` under a band such as `PM10` as that pollutant's."""
    if (mass := table.fields.get("mass")) and is_known_pollutant(mass.band):
        table.others.append(table.fields.pop("mass"))
    for n, heading in enumerate(table.others):
        if is_known_pollutant(heading.band) and _LAYOUT.field_named(heading.name) == "mass":
            unit = heading.text if as_mass_unit(heading.text) else heading.unit
            table.others[n] = replace(heading, name=heading.band, unit=unit)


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


def _units_by_cell(table: Table) -> dict[str, MassUnit]:
    """Return the unit of each cell that may hold a mass, by the cell's place."""
    units = {}
    for heading in (*table.fields.values(), *table.others):
        if (column := table.reading.columns.get(heading.column)) and column.is_used:
            for row in table.rows:
                if unit := as_mass_unit(row.text("unit")) or as_mass_unit(column.unit):
                    units[row.where(heading)] = unit
    return units
