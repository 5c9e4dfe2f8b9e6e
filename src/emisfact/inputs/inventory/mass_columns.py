"""Which columns of an inventory hold masses or rates, of what, and in which unit.

Two columns for one pollutant and period: the same figures twice, or a choice to be made.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from emisfact.common.messages import InputError, bad_input, join_names
from emisfact.common.names import name_key, plain, pollutant_key
from emisfact.inputs.cells.numbers import looks_numeric, rounding_step, upper_bound, without_marks
from emisfact.inputs.cells.pollutant_names import (
    check_pollutant_name,
    glued_units,
    is_known_pollutant,
    is_other_figure,
    mentions_pollutant,
    seems_to_hold_unit,
    without_case,
    without_filler,
)
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.inventory.mass_units import (
    AssumedUnit,
    MassColumn,
    as_mass_unit,
    parse_mass_unit,
)
from emisfact.inputs.table.headings import Heading, is_unit, unit_in
from emisfact.inputs.table.table import Table

_AFTER_CONTROL = re.compile(r"(?i)\b(controlled|mitigated)")
_AGREEMENT = 0.02


def without_twins(
    table: Table, columns: Sequence[MassColumn], assumed: AssumedUnit
) -> list[MassColumn]:
    """One column for each pollutant and period."""
    alike: dict[tuple[str, str], list[MassColumn]] = {}
    for column in sorted(columns, key=lambda column: not column.heading.declared):
        alike.setdefault((pollutant_key(column.pollutant), assumed.period_of(column)), []).append(
            column
        )
    rivals = []
    for (key, period), (first, *twins) in alike.items():
        for twin in twins:
            if first.heading.declared and not twin.heading.declared:
                table.set_aside(twin.heading, f"'columns' gives another {first.ours}")
            elif _is_converted(table, first, twin):
                table.set_aside(twin.heading, f"'{first.heading.label}' in another unit")
            elif period != "year" and (key, "year") in alike:
                _assume_first(table, first, twin)
            else:
                rivals.append((first, twin))
    if rivals:
        raise _rivals(table, rivals)
    return sorted((first for first, *_ in alike.values()), key=lambda c: c.heading.column)


def doubt_cases(table: Table, columns: Sequence[MassColumn]) -> None:
    """`Controlled PM10` and `Uncontrolled PM10` are read as two pollutants, and as no PM10."""
    cases = [
        column
        for column in columns
        if (name := without_case(column.pollutant)) != column.pollutant
        and is_known_pollutant(name)
        and not column.heading.declared
    ]
    chosen = [
        column for column in cases if _AFTER_CONTROL.search(column.pollutant.replace("_", " "))
    ]
    rest = [column.heading for column in cases if column not in chosen]
    if chosen and rest:
        named = {_with_unit(without_case(c.pollutant), c): c.heading for c in chosen}
        table.problems.assume(
            table.where(rest[0]),
            f"'{rest[0].text}' and '{chosen[0].heading.text}' are read as different pollutants.",
            f"Say which to read. {table.paste(named, ignore=rest)}",
        )


def _with_unit(name: str, column: MassColumn) -> str:
    return f"{name} ({column.unit.text})" if column.unit else name


def _is_converted(table: Table, first: MassColumn, twin: MassColumn) -> bool:
    """Whether two columns give the same figures in different units, within their rounding."""
    if not first.unit or not twin.unit or first.unit.is_like(twin.unit):
        return False
    ours, theirs = ([row.figure(c.heading) or 0.0 for row in table.rows] for c in (first, twin))
    slack = (rounding_step(ours) * first.unit.grams + rounding_step(theirs) * twin.unit.grams) / 2
    pairs = ((a * first.unit.grams, b * twin.unit.grams) for a, b in zip(ours, theirs, strict=True))
    return all(abs(a - b) <= slack + _AGREEMENT * a for a, b in pairs)


def _assume_first(table: Table, first: MassColumn, twin: MassColumn) -> None:
    table.set_aside(twin.heading, f"a second rate of {first.ours}")
    table.problems.assume(
        table.where(twin.heading),
        f"'{twin.heading.label}' is not used, as '{first.heading.label}' gives that rate.",
        f"Leave one of them out. {table.paste(ignore=[twin.heading])}",
    )


def _rivals(table: Table, rivals: Sequence[tuple[MassColumn, MassColumn]]) -> InputError:
    """Blocks such as Uncontrolled and Controlled: one error, which offers one of them."""
    first, twin = rivals[0]
    what = "are the same pollutant" if first.pollutant else "both give the mass"
    others = join_names(list(dict.fromkeys(c.ours for c, _ in rivals if c.ours != first.ours)))
    offered = {earlier: earlier for earlier, _ in rivals}
    offered |= {earlier: c for earlier, c in rivals if _AFTER_CONTROL.search(c.heading.label)}
    chosen = {_with_unit(column.ours, column): column.heading for column in offered.values()}
    return bad_input(
        f"'{twin.heading.label}' and '{first.heading.label}' {what}."
        + (f" So it is with {others}." if others else ""),
        f"Say which to read. These lines choose '{offered[first].heading.label}'"
        f"{' and the like' if others else ''}. {table.paste(columns=chosen)}",
        table.where(twin.heading),
    )


_ONLY_FILLER = re.compile(r"(?i)(annual|(un)?controlled|potential|actual|pte|emissions?|\s)*")
_FACTOR = re.compile(r"(?i)\s*((lbs?|k?g|mg|gr|tons?) ?(/|per )|pp[mb])")


@dataclass(frozen=True)
class MassColumnFinder:
    """`is_foreign` tells the headings that another table of the same file reads."""

    table: Table
    assumed: AssumedUnit
    is_foreign: Callable[[Heading], bool]

    def wide(self) -> list[MassColumn]:
        """A column is a pollutant because it is a known one, has a unit of mass, or is declared."""
        table, errors = self.table, len(self.table.problems.errors)
        mass = table.fields.get("mass")
        if mass and mass.declared:
            lines = table.offer("pollutant")
            raise bad_input("The table has a 'mass' but no 'pollutant'.", lines, table.where())
        if mass:  # Such as `Amount`, which names no pollutant.
            table.release("mass")
            self._leave(mass)
        candidates = [self._named(heading) for heading in table.others]
        with_mass = {pollutant_key(c.pollutant) for c in candidates if self._has_mass_unit(c)}
        columns = []
        for column in candidates:
            with table.problems.catch(table.where(column.heading)):
                if self._is_pollutant(column, with_mass):
                    check_pollutant_name(column.pollutant)
                    _doubt_raised_digit(table, column)
                    columns.append(column)
                else:
                    self._leave(column.heading)
        if not columns and len(table.problems.errors) > errors:
            raise InputError(table.problems.errors)
        if not columns:
            raise self._no_pollutant(mass)
        doubt_cases(table, columns)
        return without_twins(table, columns, self.assumed)

    def long(self) -> list[MassColumn]:
        """The column `mass`, and any others that give it for another period."""
        table = self.table
        own = [table.fields["mass"]] if "mass" in table.fields else []
        own += [h for h in table.others if h.declared and table.layout.field_named(h.name)]
        columns = [self._long_column(heading) for heading in own]
        periods = {self.assumed.period_of(column) for column in columns}
        takes_more = not (table.ignores_others and any(heading.declared for heading in own))
        for heading in (h for h in table.others if takes_more and not h.declared):
            unit = as_mass_unit(heading.unit or unit_in(heading.text))
            is_other = is_other_figure(heading.name) or "uncontrolled" in name_key(heading.label)
            is_other = is_other or bool(own and unit and unit.per_area)
            is_twin = heading.key in {first.key for first in own if not first.declared}
            if is_twin or (unit and unit.period not in periods and not is_other):
                columns.append(MassColumn(heading, "", unit))
        if not columns:
            raise bad_input(
                "The inventory has a column 'pollutant' but none called 'mass'.",
                f"Say which holds it, and in which unit. {table.offer('mass (ton/yr)')}",
                table.where(),
            )
        used = {column.heading for column in columns}
        table.ignore(heading for heading in table.others if heading not in used)
        return without_twins(table, columns, self.assumed)

    def _long_column(self, heading: Heading) -> MassColumn:
        text = heading.unit or ("tpy" if heading.key == "tpy" else None)
        try:
            return MassColumn(heading, "", parse_mass_unit(text) if text else None)
        except InputError as error:
            raise self._bad_unit(error, "mass", heading) from error

    def _named(self, heading: Heading) -> MassColumn:
        name, unit = heading.name, heading.unit
        if not unit and not heading.declared and as_mass_unit(suffix := unit_in(heading.text)):
            name, unit = plain(heading.text)[: -len(suffix or "")].rstrip("_ ,"), suffix
        whole = f"{name} ({unit})"
        if unit and not is_unit(unit) and is_known_pollutant(whole) and not heading.declared:
            name, unit = whole, None  # Chromium (VI)
        if not unit and not heading.declared and not is_known_pollutant(name):
            glued = (pair for pair in glued_units(name) if as_mass_unit(_metric(pair[1])))
            name, unit = next(glued, (name, unit))
        if unit and unit != _metric(unit) and not heading.declared and is_known_pollutant(name):
            unit = self._assume_metric(heading, name, _metric(unit))
        known = as_mass_unit(unit)
        if not heading.declared:
            name = without_filler(name, is_rate=bool(known and known.period != "year"))
            band = self.table.layout.split_unit(heading.band)[0]
            if band and _ONLY_FILLER.fullmatch(name) and is_known_pollutant(without_filler(band)):
                name = without_filler(band)
        return MassColumn(
            replace(heading, unit=unit) if unit != heading.unit else heading, name, known
        )

    def _assume_metric(self, heading: Heading, name: str, unit: str) -> str:
        self.table.problems.assume(
            self.table.where(heading),
            f"'{heading.text}' is read as {name} in metric tons, though MT may be megatonnes.",
            f"Say which it is in. {self.table.mapping(f'{name} ({unit})', heading)}",
        )
        return unit

    def _has_mass_unit(self, column: MassColumn) -> bool:
        if column.unit:
            return not column.unit.per_area
        return not column.heading.unit and is_known_pollutant(column.pollutant)

    def _is_pollutant(self, column: MassColumn, with_mass: set[str]) -> bool:
        table, heading, name = self.table, column.heading, column.pollutant
        if heading.declared:
            self._require_mass_unit(column)
            return True
        is_known, has_mass_too = is_known_pollutant(name), pollutant_key(name) in with_mass
        if table.is_remark(heading) or (not is_known and self.is_foreign(heading)):
            return False
        if not is_known and is_other_figure(name):
            if (
                self._has_mass_unit(column)
                and mentions_pollutant(name)
                and not table.ignores_others
            ):
                self._assume_not_read(column, "its heading speaks of something else too")
            return False
        if column.unit:  # Beside a mass, one per area is a factor.
            return not (column.unit.per_area and has_mass_too)
        if heading.unit:
            self._judge_unit(column, is_known, has_mass_too)
            return False
        if is_known:
            return True
        has_amounts = any(map(_is_amount, table.column(heading)))
        return (
            has_amounts and not table.ignores_others and self._judge_name(column, bool(with_mass))
        )

    def _require_mass_unit(self, column: MassColumn) -> None:
        try:
            if column.heading.unit:
                parse_mass_unit(column.heading.unit)
        except InputError as error:
            raise self._bad_unit(error, column.ours, column.heading) from error

    def _judge_unit(self, column: MassColumn, is_known: bool, has_mass_too: bool) -> None:
        """A column in a unit that is no mass: a factor, some other figure, or a mistake."""
        table, unit = self.table, column.heading.unit or ""
        is_factor = has_mass_too and (is_unit(unit) or _FACTOR.match(unit))
        if is_factor or (not is_known and (is_unit(unit) or table.ignores_others)):
            return
        if mentions_pollutant(column.pollutant) or seems_to_hold_unit(f" {unit}"):
            self._require_mass_unit(column)
        if any(map(_is_amount, table.column(column.heading))):
            self._assume_not_read(column, f"'{unit}' is no unit of mass")

    def _judge_name(self, column: MassColumn, has_others: bool) -> bool:
        """A column of numbers under a name that is not known, with no unit that is."""
        table, heading = self.table, column.heading
        if seems_to_hold_unit(heading.text):
            name = re.split(r"[\s_,(]|\.(?!\d)", heading.text)[0]
            cause = f"'{heading.text}' seems to hold a unit, which is not understood."
            remedy = (
                "Name the pollutant, with its own unit in place of kg/yr, or list the column "
                f"under 'ignore'. {table.mapping(f'{name} (kg/yr)', heading)}"
            )
            if not has_others:
                raise bad_input(cause, remedy, table.where(heading))
            table.set_aside(heading, "its unit is not understood")
            table.problems.assume(table.where(heading), f"{cause} It is not read.", remedy)
            return False
        if not (unit := self.assumed.usual):
            self._assume_not_read(column, "it is no known one and has no unit of mass")
            return False
        table.problems.assume(
            table.where(heading),
            f"'{heading.text}' is no known pollutant and has no unit, "
            f"but is read as one, in {unit.text}.",
            "Say so, or list it under 'ignore'. "
            + str(table.mapping(f"{column.pollutant} ({unit.text})", heading)),
        )
        return True

    def _assume_not_read(self, column: MassColumn, why: str) -> None:
        table, heading = self.table, column.heading
        table.set_aside(heading, "not read as a pollutant")
        table.problems.assume(
            table.where(heading),
            f"'{heading.text}' is not read as a pollutant, as {why}.",
            "Name it with its unit under 'columns', or leave it out. "
            + str(table.paste(ignore=[heading])),
        )

    def _leave(self, heading: Heading) -> None:
        table = self.table
        if table.reading.columns[heading.column].meaning == NOT_USED:
            table.ignore([heading], check_spelling=False)

    def _bad_unit(self, error: InputError, ours: str, heading: Heading) -> InputError:
        fault, lines = error.problems[0], self.table.mapping(f"{ours} (ton/yr)", heading)
        remedy = f"{fault.remedy} Give the right unit, or list the column under 'ignore'. {lines}"
        return bad_input(fault.cause, remedy, self.table.where(heading))

    def _no_pollutant(self, mass: Heading | None) -> InputError:
        table = self.table
        if mass:
            remedy = f"Say what '{mass.text}' is the mass of. {table.mapping('NOx', mass)}"
        else:
            remedy = (
                "Give each pollutant a column, or use the columns emitter, pollutant and mass. "
                + table.offer("NOx (ton/yr)")
            )
        return bad_input("The inventory has no pollutant.", remedy, table.where())


def _doubt_raised_digit(table: Table, column: MassColumn) -> None:
    """CO² is carbon dioxide, unless the table's other headings have footnote marks."""
    heading = column.heading
    is_doubtful = heading.text.startswith("CO²") and column.pollutant == "CO2"
    has_marks = any(without_marks(other.text) != other.text for other in table.headings.all)
    if is_doubtful and has_marks and not heading.declared:
        table.problems.assume(
            table.where(heading),
            f"'{heading.text}' is read as CO2, though the 2 may mark a footnote.",
            f"Say whether it is CO or CO2. {table.mapping('CO', heading)}",
        )


def _metric(unit: str) -> str:
    return re.sub(r"^(?:MT|mt)\b", "tonne", unit)


def _is_amount(cell: object) -> bool:
    is_number = looks_numeric(cell) and not isinstance(cell, bool)
    return is_number or (isinstance(cell, str) and upper_bound(cell) is not None)
