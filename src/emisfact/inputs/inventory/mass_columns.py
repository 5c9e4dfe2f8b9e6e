"""Which columns of an inventory hold masses or rates, of which pollutant, and in which unit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from emisfact.common.messages import Details, InputError, bad_input, join_names
from emisfact.common.names import name_key, plain, pollutant_key
from emisfact.common.units import is_unit
from emisfact.inputs.cells.numbers import (
    looks_numeric,
    rounding_step,
    upper_bound,
    without_footnote_marks,
)
from emisfact.inputs.cells.pollutant_names import (
    check_pollutant_name,
    is_known_pollutant,
    is_non_mass_heading,
    mentions_pollutant,
    pollutant_and_unit_splits,
    seems_to_hold_unit,
    without_control_case,
    without_filler,
)
from emisfact.inputs.formats.readings import NOT_USED
from emisfact.inputs.inventory.mass_units import (
    AssumedUnit,
    MassColumn,
    MassPeriod,
    as_mass_unit,
    parse_mass_unit,
)
from emisfact.inputs.table.headings import Heading, unit_in
from emisfact.inputs.table.table import Table

_AFTER_CONTROL = re.compile(r"(?i)\b(controlled|mitigated)")
_AGREEMENT = 0.02  # the part by which a mass converted by hand may differ, beyond its rounding

_ONLY_FILLER = re.compile(r"(?i)(annual|(un)?controlled|potential|actual|pte|emissions?|\s)*")
_FACTOR = re.compile(r"(?i)\s*((lbs?|k?g|mg|gr|tons?) ?(/|per )|pp[mb])")


@dataclass(frozen=True)
class MassColumnFinder:
    """Finds the mass columns of a table, and records why any others are not used.

    `is_foreign` is True for the headings that another table of the same file reads.
    """

    table: Table
    assumed: AssumedUnit
    is_foreign: Callable[[Heading], bool]

    def wide(self) -> list[MassColumn]:
        """Return the mass columns of a table that has one for each pollutant.

        A column is a pollutant if it is a known one, has a unit of mass, or is declared under
        'columns'.
        """
        table, errors = self.table, len(self.table.problems.errors)
        mass = table.fields.get("mass")
        if mass and mass.declared:
            offer = table.offer("pollutant")
            raise bad_input(
                "The table has a 'mass' but no 'pollutant'.",
                f"{offer}",
                table.where(),
                code="missing-column",
                about="pollutant",
                fix=offer,
            )
        if mass:  # Such as `Amount`, which names no pollutant.
            table.drop_field("mass")
            self._leave_unused(mass)
        candidates = [self._parse_heading(heading) for heading in table.others]
        with_mass = {pollutant_key(c.pollutant) for c in candidates if self._has_mass_unit(c)}
        columns = []
        for column in candidates:
            with table.problems.catch(table.where(column.heading)):
                if self._is_pollutant(column, with_mass):
                    check_pollutant_name(column.pollutant)
                    _check_raised_digit(table, column)
                    columns.append(column)
                else:
                    self._leave_unused(column.heading)
        if not columns and len(table.problems.errors) > errors:
            raise InputError(table.problems.errors)
        if not columns:
            raise self._no_pollutant(mass)
        _assume_cases_differ(table, columns)
        return _without_duplicates(table, columns, self.assumed)

    def long(self) -> list[MassColumn]:
        """Return the column `mass`, and any others that give it for another period."""
        table = self.table
        mass_headings = [table.fields["mass"]] if "mass" in table.fields else []
        mass_headings += [
            h for h in table.others if h.declared and table.layout.field_named(h.name)
        ]
        columns = [self._long_column(heading) for heading in mass_headings]
        periods = {self.assumed.period_of(column) for column in columns}
        takes_more = not (
            table.ignores_others and any(heading.declared for heading in mass_headings)
        )
        for heading in table.others:
            if heading.declared or not takes_more:
                continue
            unit = as_mass_unit(heading.unit or unit_in(heading.text))
            is_other = is_non_mass_heading(heading.name) or "uncontrolled" in name_key(
                heading.label
            )
            is_other = is_other or bool(mass_headings and unit and unit.per_area)
            is_duplicate = heading.key in {
                first.key for first in mass_headings if not first.declared
            }
            if is_duplicate or (unit and unit.period not in periods and not is_other):
                columns.append(MassColumn(heading, "", unit))
        if not columns:
            offer = table.offer("mass (ton/yr)")
            raise bad_input(
                "The inventory has a column 'pollutant' but none called 'mass'.",
                f"Say which holds it, and in which unit. {offer}",
                table.where(),
                code="missing-column",
                about="mass",
                fix=offer,
            )
        used = {column.heading for column in columns}
        table.ignore(heading for heading in table.others if heading not in used)
        return _without_duplicates(table, columns, self.assumed)

    def _long_column(self, heading: Heading) -> MassColumn:
        text = heading.unit or ("tpy" if heading.key == "tpy" else None)
        try:
            return MassColumn(heading, "", parse_mass_unit(text) if text else None)
        except InputError as error:
            raise self._bad_unit(error, "mass", heading) from error

    def _parse_heading(self, heading: Heading) -> MassColumn:
        """Return the column with the pollutant and the unit that its heading would mean."""
        name, unit = heading.name, heading.unit
        if not unit and not heading.declared and as_mass_unit(suffix := unit_in(heading.text)):
            name, unit = plain(heading.text)[: -len(suffix or "")].rstrip("_ ,"), suffix
        whole = f"{name} ({unit})"
        if unit and not is_unit(unit) and is_known_pollutant(whole) and not heading.declared:
            name, unit = whole, None  # Chromium (VI)
        if not unit and not heading.declared and not is_known_pollutant(name):
            glued = (
                pair
                for pair in pollutant_and_unit_splits(name)
                if as_mass_unit(_mt_as_tonne(pair[1]))
            )
            name, unit = next(glued, (name, unit))
        if (
            unit
            and unit != _mt_as_tonne(unit)
            and not heading.declared
            and is_known_pollutant(name)
        ):
            unit = self._assume_metric(heading, name, _mt_as_tonne(unit))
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
        fix = self.table.mapping(f"{name} ({unit})", heading)
        self.table.problems.assume(
            self.table.where(heading),
            f"'{heading.text}' is read as {name} in metric tons, though MT may be megatonnes.",
            f"Say which it is in. {fix}",
            code="mt-read-as-metric-tons",
            about=heading,
            fix=fix,
        )
        return unit

    def _has_mass_unit(self, column: MassColumn) -> bool:
        """Return True for a unit of mass that is not per area, or a known pollutant with none."""
        if column.unit:
            return not column.unit.per_area
        return not column.heading.unit and is_known_pollutant(column.pollutant)

    def _is_pollutant(self, column: MassColumn, with_mass: set[str]) -> bool:
        """Return True if the column holds a pollutant's masses.

        `with_mass` has the keys of the pollutants that have a mass column. Another column of such a
        pollutant may be its emission factor.
        """
        table, heading, name = self.table, column.heading, column.pollutant
        if heading.declared:
            self._require_mass_unit(column)
            return True
        is_known, has_mass_too = is_known_pollutant(name), pollutant_key(name) in with_mass
        if table.is_remark(heading) or (not is_known and self.is_foreign(heading)):
            return False
        if not is_known and is_non_mass_heading(name):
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
            self._check_other_unit(column, is_known, has_mass_too)
            return False
        if is_known:
            return True
        if table.ignores_others or not any(map(_is_amount, table.column(heading))):
            return False
        return self._accept_unknown_name(column, has_others=bool(with_mass))

    def _require_mass_unit(self, column: MassColumn) -> None:
        try:
            if column.heading.unit:
                parse_mass_unit(column.heading.unit)
        except InputError as error:
            raise self._bad_unit(error, column.field_name, column.heading) from error

    def _check_other_unit(self, column: MassColumn, is_known: bool, has_mass_too: bool) -> None:
        """Check a column whose unit is no mass: it is a factor, some other figure, or a mistake."""
        table, unit = self.table, column.heading.unit or ""
        is_factor = has_mass_too and (is_unit(unit) or _FACTOR.match(unit))
        if is_factor or (not is_known and (is_unit(unit) or table.ignores_others)):
            return
        if mentions_pollutant(column.pollutant) or seems_to_hold_unit(f" {unit}"):
            self._require_mass_unit(column)
        if any(map(_is_amount, table.column(column.heading))):
            self._assume_not_read(column, f"'{unit}' is no unit of mass")

    def _accept_unknown_name(self, column: MassColumn, has_others: bool) -> bool:
        """Return True if numbers with no known name and no known unit are read as a pollutant.

        Either answer is an assumption. `has_others` says that the table has other mass columns.
        """
        table, heading = self.table, column.heading
        if seems_to_hold_unit(heading.text):
            name = re.split(r"[\s_,(]|\.(?!\d)", heading.text)[0]
            fix = table.mapping(f"{name} (kg/yr)", heading)
            cause = f"'{heading.text}' seems to hold a unit, which is not understood."
            remedy = (
                "Name the pollutant, with its own unit in place of kg/yr, or list the column "
                f"under 'ignore'. {fix}"
            )
            details = Details(code="heading-unit-not-understood", about=heading, fix=fix)
            if not has_others:
                raise bad_input(cause, remedy, table.where(heading), **details)
            table.set_aside(heading, "its unit is not understood")
            table.problems.assume(
                table.where(heading), f"{cause} It is not read.", remedy, **details
            )
            return False
        if not (unit := self.assumed.usual):
            self._assume_not_read(column, "it is no known one and has no unit of mass")
            return False
        fix = table.mapping(f"{column.pollutant} ({unit.text})", heading)
        table.problems.assume(
            table.where(heading),
            f"'{heading.text}' is no known pollutant and has no unit, "
            f"but is read as one, in {unit.text}.",
            f"Say so, or list it under 'ignore'. {fix}",
            code="unknown-column-read-as-pollutant",
            about=heading,
            fix=fix,
        )
        return True

    def _assume_not_read(self, column: MassColumn, why: str) -> None:
        table, heading = self.table, column.heading
        table.set_aside(heading, "not read as a pollutant")
        fix = table.paste(ignore=[heading])
        table.problems.assume(
            table.where(heading),
            f"'{heading.text}' is not read as a pollutant, as {why}.",
            f"Name it with its unit under 'columns', or leave it out. {fix}",
            code="column-not-read-as-pollutant",
            about=heading,
            fix=fix,
        )

    def _leave_unused(self, heading: Heading) -> None:
        """Report a column as unused, unless something has already been said of it."""
        table = self.table
        if table.reading.columns[heading.column].meaning == NOT_USED:
            table.ignore([heading], check_spelling=False)

    def _bad_unit(self, error: InputError, field_name: str, heading: Heading) -> InputError:
        """Return the error of a unit, placed at its heading and with the lines that mend it."""
        problem, fix = error.problems[0], self.table.mapping(f"{field_name} (ton/yr)", heading)
        remedy = f"{problem.remedy} Give the right unit, or list the column under 'ignore'. {fix}"
        return InputError(
            [replace(problem, where=self.table.where(heading), remedy=remedy, fix=fix)]
        )

    def _no_pollutant(self, mass: Heading | None) -> InputError:
        table, cause = self.table, "The inventory has no pollutant."
        if mass:
            fix = table.mapping("NOx", mass)
            remedy = f"Say what '{mass.text}' is the mass of. {fix}"
            return bad_input(cause, remedy, table.where(), code="no-pollutant", fix=fix)
        offer = table.offer("NOx (ton/yr)")
        remedy = (
            f"Give each pollutant a column, or use the columns emitter, pollutant and mass. {offer}"
        )
        return bad_input(cause, remedy, table.where(), code="no-pollutant", fix=offer)


def _without_duplicates(
    table: Table, columns: Sequence[MassColumn], assumed: AssumedUnit
) -> list[MassColumn]:
    """Return one column for each pollutant and period, in the table's order.

    A second one is set aside if only the first is declared, if it is the first in another unit, or
    if it is a rate beside an annual mass. Otherwise the user has to choose.
    """
    alike: dict[tuple[str, MassPeriod], list[MassColumn]] = {}
    for column in sorted(columns, key=lambda column: not column.heading.declared):
        key, period = pollutant_key(column.pollutant), assumed.period_of(column)
        alike.setdefault((key, period), []).append(column)
    clashes = []
    for (key, period), (first, *later) in alike.items():
        for second in later:
            if first.heading.declared and not second.heading.declared:
                table.set_aside(second.heading, f"'columns' gives another {first.field_name}")
            elif _is_converted(table, first, second):
                table.set_aside(second.heading, f"'{first.heading.label}' in another unit")
            elif period != "year" and (key, "year") in alike:
                _assume_first(table, first, second)
            else:
                clashes.append((first, second))
    if clashes:
        raise _duplicates_error(table, clashes)
    return sorted((first for first, *_ in alike.values()), key=lambda c: c.heading.column)


def _is_converted(table: Table, first: MassColumn, second: MassColumn) -> bool:
    """Return True if two columns give the same masses in different units, within rounding."""
    if not first.unit or not second.unit or first.unit.is_like(second.unit):
        return False
    firsts = [row.number_or_none(first.heading) or 0.0 for row in table.rows]
    seconds = [row.number_or_none(second.heading) or 0.0 for row in table.rows]
    grams, other_grams = first.unit.grams, second.unit.grams
    slack = (rounding_step(firsts) * grams + rounding_step(seconds) * other_grams) / 2
    pairs = ((a * grams, b * other_grams) for a, b in zip(firsts, seconds, strict=True))
    return all(abs(a - b) <= slack + _AGREEMENT * a for a, b in pairs)


def _assume_first(table: Table, first: MassColumn, second: MassColumn) -> None:
    table.set_aside(second.heading, f"a second rate of {first.field_name}")
    fix = table.paste(ignore=[second.heading])
    table.problems.assume(
        table.where(second.heading),
        f"'{second.heading.label}' is not used, as '{first.heading.label}' gives that rate.",
        f"Leave one of them out. {fix}",
        code="second-rate-unused",
        about=second.heading,
        fix=fix,
    )


def _duplicates_error(table: Table, clashes: Sequence[tuple[MassColumn, MassColumn]]) -> InputError:
    """Return one error for all pairs of columns that clash, such as Uncontrolled and Controlled.

    Its fix chooses the controlled ones, or else the first of each pair.
    """
    first, second = clashes[0]
    what = "are the same pollutant" if first.pollutant else "both give the mass"
    others = join_names(
        list(dict.fromkeys(c.field_name for c, _ in clashes if c.field_name != first.field_name))
    )
    offered = {earlier: earlier for earlier, _ in clashes}
    offered |= {earlier: c for earlier, c in clashes if _AFTER_CONTROL.search(c.heading.label)}
    chosen = {_with_unit(column.field_name, column): column.heading for column in offered.values()}
    fix = table.paste(columns=chosen)
    return bad_input(
        f"'{second.heading.label}' and '{first.heading.label}' {what}."
        + (f" So it is with {others}." if others else ""),
        f"Say which to read. These lines choose '{offered[first].heading.label}'"
        f"{' and the like' if others else ''}. {fix}",
        table.where(second.heading),
        code="duplicate-mass-column",
        fix=fix,
    )


def _assume_cases_differ(table: Table, columns: Sequence[MassColumn]) -> None:
    """Record that `Controlled PM10` and `Uncontrolled PM10` are read as two pollutants."""
    cases = [
        column
        for column in columns
        if (name := without_control_case(column.pollutant)) != column.pollutant
        and is_known_pollutant(name)
        and not column.heading.declared
    ]
    chosen = [
        column for column in cases if _AFTER_CONTROL.search(column.pollutant.replace("_", " "))
    ]
    rest = [column.heading for column in cases if column not in chosen]
    if chosen and rest:
        named = {_with_unit(without_control_case(c.pollutant), c): c.heading for c in chosen}
        fix = table.paste(named, ignore=rest)
        table.problems.assume(
            table.where(rest[0]),
            f"'{rest[0].text}' and '{chosen[0].heading.text}' are read as different pollutants.",
            f"Say which to read. {fix}",
            code="cases-read-as-pollutants",
            fix=fix,
        )


def _with_unit(name: str, column: MassColumn) -> str:
    return f"{name} ({column.unit.text})" if column.unit else name


def _check_raised_digit(table: Table, column: MassColumn) -> None:
    """Record that CO² is read as CO2, if the table's other headings have footnote marks."""
    heading = column.heading
    is_doubtful = heading.text.startswith("CO²") and column.pollutant == "CO2"
    has_marks = any(
        without_footnote_marks(other.text) != other.text for other in table.headings.all
    )
    if is_doubtful and has_marks and not heading.declared:
        fix = table.mapping("CO", heading)
        table.problems.assume(
            table.where(heading),
            f"'{heading.text}' is read as CO2, though the 2 may mark a footnote.",
            f"Say whether it is CO or CO2. {fix}",
            code="co2-may-be-footnoted-co",
            about=heading,
            fix=fix,
        )


def _mt_as_tonne(unit: str) -> str:
    return re.sub(r"^(?:MT|mt)\b", "tonne", unit)


def _is_amount(cell: object) -> bool:
    is_number = looks_numeric(cell) and not isinstance(cell, bool)
    return is_number or (isinstance(cell, str) and upper_bound(cell) is not None)
