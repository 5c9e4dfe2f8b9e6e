"""Which columns of an inventory hold masses or rates, of which pollutant, and in which unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from emisfact.common.fixes import BLANK, Blank, Fix, Option
from emisfact.common.messages import Details, InputError, bad_input, join_names
from emisfact.common.names import name_key, plain, pollutant_key
from emisfact.common.units import is_factor, is_unit
from emisfact.inputs.cells.numbers import (
    is_amount,
    rounding_step,
    without_footnote_marks,
)
from emisfact.inputs.cells.pollutant_names import (
    check_pollutant_name,
    is_known_pollutant,
    is_non_mass_heading,
    mentions_pollutant,
    pollutant_and_unit_splits,
    seems_to_hold_unit,
    without_filler,
)
from emisfact.inputs.inventory.mass_units import (
    AssumedUnit,
    MassColumn,
    MassPeriod,
    as_mass_unit,
    ask_mass_unit,
    parse_mass_unit,
)
from emisfact.inputs.table.headings import Heading, unit_in
from emisfact.inputs.table.stated_units import check_unit_columns
from emisfact.inputs.table.table import Table

_AGREEMENT = 0.02  # the part by which a mass converted by hand may differ, beyond its rounding

_ONLY_FILLER = re.compile(r"(?i)(annual|(un)?controlled|potential|actual|pte|emissions?|\s)*")
_MASS_PER = re.compile(r"(?i)\s*(lbs?|k?g|mg|gr|tons?) ?(/|per )")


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
        candidates = [self._parse_heading(heading) for heading in table.others]
        table.recognised = {
            _with_unit(c.pollutant, c): c.heading
            for c in candidates
            if self._is_evident(c) and not c.heading.declared
        }
        candidates = [self._with_metric_tons(column) for column in candidates]
        with_mass = {pollutant_key(c.pollutant) for c in candidates if self._has_mass_unit(c)}
        columns, unused = [], [mass] if mass else []
        for column in candidates:
            with table.problems.catch(table.where(column.heading)):
                if self._is_pollutant(column, with_mass):
                    check_pollutant_name(column.pollutant)
                    _check_raised_digit(table, column)
                    columns.append(column)
                else:
                    unused.append(column.heading)
        if not columns and len(table.problems.errors) > errors:
            raise InputError(table.problems.errors)
        if not columns:
            raise self._no_pollutant()
        self._assume_unknown_names(columns)
        _assume_pollutants_differ(table, columns)
        return self._settled(columns, unused, check_spelling=False)

    def long(self) -> list[MassColumn]:
        """Return the column `mass`, and any others that give it for another period."""
        table = self.table
        _prefer_pollutant_names(table)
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
            offer = table.offer("mass")
            raise bad_input(
                "The inventory has a column 'pollutant' but none called 'mass'.",
                str(offer),
                table.where(),
                code="missing-column",
                about="mass",
                fix=offer,
            )
        used = {column.heading for column in columns}
        return self._settled(columns, [h for h in table.others if h not in used])

    def _settled(
        self, columns: Sequence[MassColumn], unused: Sequence[Heading], check_spelling: bool = True
    ) -> list[MassColumn]:
        """Return the columns to read, once their units are checked and the rest reported."""
        table = self.table
        columns = _without_duplicates(table, columns, self.assumed)
        units = {
            column.heading: (column.field_name, unit.text)
            for column in columns
            if (unit := column.unit or ("unit" not in table.fields and self.assumed.usual))
        }
        check_unit_columns(table, units)
        table.ignore(unused, check_spelling)
        return columns

    def _long_column(self, heading: Heading) -> MassColumn:
        text = heading.unit or ("tpy" if heading.key == "tpy" else None)
        try:
            return MassColumn(heading, "", parse_mass_unit(text) if text else None)
        except InputError as error:
            raise self._bad_unit(error, MassColumn(heading, "", None)) from error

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
        known = as_mass_unit(unit)
        if not heading.declared:
            name = without_filler(name, is_rate=bool(known and known.period != "year"))
            band = self.table.layout.split_unit(heading.band)[0]
            if band and _ONLY_FILLER.fullmatch(name) and is_known_pollutant(without_filler(band)):
                name = without_filler(band)
        return MassColumn(
            replace(heading, unit=unit) if unit != heading.unit else heading, name, known
        )

    def _with_metric_tons(self, column: MassColumn) -> MassColumn:
        """Return a known pollutant's column with MT read as metric tons, by assumption."""
        heading, name = column.heading, column.pollutant
        unit = _mt_as_tonne(heading.unit or "")
        if unit == (heading.unit or "") or heading.declared or not is_known_pollutant(name):
            return column
        fix = self.table.ask_unit(name, heading, [unit, f"million {unit}"])
        self.table.problems.assume(
            self.table.where(heading),
            f"'{heading.text}' is read as {name} in metric tons, though MT may be megatonnes.",
            str(fix),
            code="mt-read-as-metric-tons",
            about=heading,
            fix=fix,
        )
        return MassColumn(replace(heading, unit=unit), name, as_mass_unit(unit))

    def _is_evident(self, column: MassColumn) -> bool:
        """Return True if the heading alone makes the column a pollutant's."""
        heading, name = column.heading, column.pollutant
        if is_known_pollutant(name):
            return not self.table.is_remark(heading) and not is_factor(heading.unit or "")
        return bool(column.unit) and not (is_non_mass_heading(name) or self.is_foreign(heading))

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
            return False
        if column.unit:  # Beside a mass, one per area is a factor.
            return not (column.unit.per_area and has_mass_too)
        if heading.unit:
            self._check_other_unit(column, is_known, has_mass_too)
            return False
        if is_known:
            return True
        if table.ignores_others or not any(map(is_amount, table.column(heading))):
            return False
        return self._accept_unknown_name(column, has_others=bool(with_mass))

    def _require_mass_unit(self, column: MassColumn) -> None:
        try:
            if column.heading.unit:
                parse_mass_unit(column.heading.unit)
        except InputError as error:
            raise self._bad_unit(error, column) from error

    def _check_other_unit(self, column: MassColumn, is_known: bool, has_mass_too: bool) -> None:
        """Check a column whose unit is no mass: it is a factor, some other figure, or a mistake."""
        table, unit = self.table, column.heading.unit or ""
        is_beside_mass = has_mass_too and (
            is_unit(unit) or _MASS_PER.match(unit) or is_factor(unit)
        )
        if is_beside_mass or (not is_known and (is_unit(unit) or table.ignores_others)):
            return
        if mentions_pollutant(column.pollutant) or seems_to_hold_unit(f" {unit}"):
            self._require_mass_unit(column)

    def _accept_unknown_name(self, column: MassColumn, has_others: bool) -> bool:
        """Return True if numbers with no known name and no known unit are read as a pollutant.

        That will be an assumption. `has_others` says that the table has other mass columns.
        """
        table, heading = self.table, column.heading
        if seems_to_hold_unit(heading.text):
            name = re.split(r"[\s_,(]|\.(?!\d)", heading.text)[0]
            fix = ask_mass_unit(table, replace(column, pollutant=name))
            cause, remedy = (
                f"'{heading.text}' seems to hold a unit, which is not understood.",
                str(fix),
            )
            details = Details(code="heading-unit-not-understood", about=heading, fix=fix)
            if not has_others:
                raise bad_input(cause, remedy, table.where(heading), **details)
            table.set_aside(heading, "its unit is not understood")
            table.problems.assume(
                table.where(heading), f"{cause} It is not read.", remedy, **details
            )
            return False
        return self.assumed.usual is not None

    def _assume_unknown_names(self, columns: Sequence[MassColumn]) -> None:
        """Record, in one message, the columns that are pollutants only for holding numbers."""
        table, unit = self.table, self.assumed.usual
        unknown = {
            column.pollutant: column.heading
            for column in columns
            if not (column.unit or column.heading.declared or is_known_pollutant(column.pollutant))
        }
        if not unknown or not unit:
            return
        first, *rest = headings = list(unknown.values())
        if rest:
            names = join_names([f"'{heading.text}'" for heading in headings])
            cause = f"{names} are no known pollutants and have no unit, but are read as such"
            fix = self._ask_which_are_pollutants(unknown, unit.text)
        else:
            cause = f"'{first.text}' is no known pollutant and has no unit, but is read as one"
            none = table.leaving_out(first, "It is no pollutant")
            fix = table.ask_unit(next(iter(unknown)), first, [unit.text], none)
        table.problems.assume(
            table.where(first),
            f"{cause}, in {unit.text}.",
            str(fix),
            code="unknown-column-read-as-pollutant",
            about=first,
            fix=fix,
        )

    def _ask_which_are_pollutants(self, unknown: Mapping[str, Heading], unit: str) -> Fix:
        """Return the question about several such columns, which may be one pollutant's years."""
        table, headings = self.table, list(unknown.values())
        named = {f"{name} ({unit})": heading for name, heading in unknown.items()}
        options = [table.option(f"All, in {unit}", named)]
        for heading in headings:
            rest = [other for other in headings if other != heading]
            label = f"Only {table.fixes.shown(heading)}, as a pollutant that you name"
            which = Blank("the pollutant, as in NOx")
            options.append(table.option(label, {BLANK: heading}, ignore=rest, blank=which))
        options.append(table.option("None: leave them all out", ignore=headings))
        return table.ask("Which of them hold the masses of a pollutant?", *options)

    def _bad_unit(self, error: InputError, column: MassColumn) -> InputError:
        """Return the error of a unit, placed at its heading and with the question that mends it."""
        problem, fix = error.problems[0], ask_mass_unit(self.table, column)
        where = self.table.where(column.heading)
        if is_factor(unit := column.heading.unit or ""):
            cause = f"{unit} is a factor or a concentration, and no mass."
            return bad_input(cause, str(fix), where, code="factor-as-mass", about=unit, fix=fix)
        return InputError([replace(problem, where=where, remedy=str(fix), fix=fix)])

    def _no_pollutant(self) -> InputError:
        table = self.table
        which = Blank("the pollutant, as in NOx")
        options = [
            table.option(f"{table.fixes.shown(h)} is the mass of one", {BLANK: h}, blank=which)
            if table.fixes.has_figures(h)
            else table.option(f"{table.fixes.shown(h)} names each row's", {"pollutant": h})
            for h in table.unread
        ]
        none = Option("Nowhere: add a column for each, as in NOx (ton/yr)", {})
        fix = table.ask("Where are the pollutants?", *options, none) if options else None
        remedy = "Give each pollutant a column, or use the columns emitter, pollutant and mass."
        return bad_input(
            "The inventory has no pollutant.",
            f"{remedy} {fix or ''}".strip(),
            table.where(),
            code="no-pollutant",
            fix=fix,
        )


def _prefer_pollutant_names(table: Table) -> None:
    """Where two columns are headed as the pollutant, read the one of names and not of codes."""
    taken = table.fields["pollutant"]
    if taken.declared or not _holds_codes(table, taken):
        return
    for heading in table.others:
        is_rival = table.layout.field_named(heading.name) == "pollutant"
        if is_rival and table.texts(heading) and not _holds_codes(table, heading):
            table.drop_field("pollutant", "the pollutant's code")
            table.others.remove(heading)
            table.fields["pollutant"] = heading
            table.explain(heading, "pollutant")
            return


def _holds_codes(table: Table, heading: Heading) -> bool:
    """Return True if any value is a number, as CAS numbers and an agency's codes are."""
    return any(re.fullmatch(r"[\d.-]+", text) for text in table.texts(heading))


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
    clashes: dict[MassColumn, list[MassColumn]] = {}
    for (key, period), (first, *later) in alike.items():
        for second in later:
            if first.heading.declared and not second.heading.declared:
                table.set_aside(second.heading, f"'columns' gives another {first.field_name}")
            elif _is_converted(table, first, second):
                table.set_aside(second.heading, f"'{first.heading.label}' in another unit")
            elif period != "year" and (key, "year") in alike:
                _assume_first(table, first, second)
            else:
                clashes.setdefault(first, [first]).append(second)
    if clashes:
        raise _duplicates_error(table, list(clashes.values()))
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
    fix = _ask_which(table, [[first, second]])
    table.problems.assume(
        table.where(second.heading),
        f"'{second.heading.label}' is not used, as '{first.heading.label}' gives that rate.",
        str(fix),
        code="second-rate-unused",
        about=second.heading,
        fix=fix,
    )


def _duplicates_error(table: Table, clashes: Sequence[Sequence[MassColumn]]) -> InputError:
    """Return one error for all the columns that clash, such as Uncontrolled and Controlled."""
    first, second, *_ = clashes[0]
    what = "are the same pollutant" if first.pollutant else "both give the mass"
    others = dict.fromkeys(c.field_name for c, *_ in clashes if c.field_name != first.field_name)
    fix = _ask_which(table, clashes)
    return bad_input(
        f"'{second.heading.label}' and '{first.heading.label}' {what}."
        + (f" So it is with {join_names(list(others))}." if others else ""),
        str(fix),
        table.where(second.heading),
        code="duplicate-mass-column",
        fix=fix,
    )


def _ask_which(table: Table, rivals: Sequence[Sequence[MassColumn]], *more: Option) -> Fix:
    """Return the question of which to read of the first list of columns for one pollutant.

    An answer holds for the other lists too, if their headings differ in just the same way.
    """
    cases = _cases(rivals[0])
    are_distinct = len(set(cases)) == len(cases)
    alike = [own for own in rivals if are_distinct and _cases(own) == cases] or rivals[:1]
    options = []
    for chosen in zip(*alike, strict=True):
        named = {_with_unit(_pollutant_in(c) or c.field_name, c): c.heading for c in chosen}
        rest = [column.heading for own in alike for column in own if column not in chosen]
        label = join_names([table.fixes.shown(column.heading) for column in chosen], len(chosen))
        options.append(table.option(label, named, ignore=rest))
    return table.ask("Which should be read?", *options, *more)


def _cases(columns: Sequence[MassColumn]) -> list[str]:
    """Return what each heading says besides its pollutant, such as "controlled (tpy)"."""
    return [c.heading.label.replace(_pollutant_in(c) or c.pollutant, "") for c in columns]


def _pollutant_in(column: MassColumn) -> str:
    """Return the known pollutant that a column is, or the only one that it mentions; else ""."""
    if is_known_pollutant(column.pollutant) or column.heading.declared:
        return column.pollutant
    known = list(filter(is_known_pollutant, re.split(r"[\s_,()]+", column.pollutant)))
    return known[0] if len(known) == 1 else ""


def _assume_pollutants_differ(table: Table, columns: Sequence[MassColumn]) -> None:
    """Record that columns such as `Actual PM10` and `Potential PM10` are read as two pollutants."""
    alike: dict[tuple[str, MassPeriod | None], list[MassColumn]] = {}
    for column in columns:
        if (name := _pollutant_in(column)) and not column.heading.declared:
            period = column.unit.period if column.unit else None
            alike.setdefault((pollutant_key(name), period), []).append(column)
    rivals = [own for own in alike.values() if len({pollutant_key(c.pollutant) for c in own}) > 1]
    if rivals:
        first, second, *_ = rivals[0]
        named = {_with_unit(c.pollutant, c): c.heading for c in rivals[0]}
        fix = _ask_which(table, rivals, table.option("All: they are different pollutants", named))
        table.problems.assume(
            table.where(first.heading),
            f"'{first.heading.text}' and '{second.heading.text}' are read as different pollutants.",
            str(fix),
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
        options = (
            table.option(name, {_with_unit(name, column): heading}) for name in ("CO", "CO2")
        )
        fix = table.ask(f"Which is {table.fixes.shown(heading)}?", *options)
        table.problems.assume(
            table.where(heading),
            f"'{heading.text}' is read as CO2, though the 2 may mark a footnote.",
            str(fix),
            code="co2-may-be-footnoted-co",
            about=heading,
            fix=fix,
        )


def _mt_as_tonne(unit: str) -> str:
    return re.sub(r"^(?:MT|mt)\b", "tonne", unit)
