"""A column's unit, checked against all else that its table says of it.

A unit that is given under `columns` must agree with the column's heading, and any unit with a
column of units, whether that is read or not.
"""

import math
import re
from collections.abc import Mapping

from emisfact.common.fixes import Option
from emisfact.common.messages import Assumption, InputError, Problem, join_names
from emisfact.common.units import (
    convert,
    is_factor,
    is_mass,
    is_temperature,
    is_unit,
    mass_unit,
    same_dimension,
    units_in,
)
from emisfact.inputs.table.headings import Heading, is_any_unit, unit_in
from emisfact.inputs.table.table import Table

_MOST_UNITS = 40  # A column with more values than this is no column of units.
_USUAL_MASSES = ("ton/yr", "tonne/yr", "kg/yr", "lb/yr", "lb/hr", "g/s")
# These may be short or metric, so the user may say either.
_ANY_TON = re.compile(r"(?i)(?<!metric )(?<!short )(?<!us )\b(tons?|tp[ydh])\b")
_LONE_T = re.compile(r"\bt\b")


def contradicts(unit: str, stated: str) -> bool:
    """Return whether a unit cannot be what a text states, which may be only partly understood.

    In `kg/año` the mass must agree. A factor, such as lb/MMBtu, is never a mass.
    """
    if is_temperature(unit):
        return is_temperature(stated) and convert(1.0, stated, unit) != 1
    if not is_unit(unit):
        return False
    if is_unit(stated) and same_dimension(stated, unit):
        return not _agrees(unit, stated)
    if is_mass(unit):
        if is_factor(stated) or (is_unit(stated) and same_dimension(stated, "g/m2")):
            return True
        unit, stated = _mass_of(unit), _mass_of(stated) if is_mass(stated) else stated
    parts = units_in(stated, unit)
    return bool(parts) and not any(_agrees(unit, part) for part in parts)


def masses_for(heading: Heading) -> list[str]:
    """Return the units of mass to offer for a column: only those that its heading allows."""
    stated = stated_unit(heading)
    if is_factor(stated):
        return []
    if masses := units_in(stated, "g"):
        kinds = ("ton", "tonne") if _ANY_TON.fullmatch(masses[0]) else (_mass_of(masses[0]),)
        return [f"{mass}/{time}" for mass in kinds for time in ("yr", "day", "hr")]
    return list(_USUAL_MASSES)


def stated_unit(heading: Heading) -> str:
    """Return the part of a heading, as the file has it, that may state a unit."""
    written = unit_in(heading.text) or ""
    if is_any_unit(written) or is_factor(written) or units_in(written, "g"):
        return written
    # The first word names the column: Mg may be magnesium.
    words = re.split(r"[\s_,(]+", heading.text, maxsplit=1)[-1]
    return words if words != heading.text and units_in(words, "g") else written


def check_declared_units(table: Table) -> None:
    """Refuse each unit under `columns` that contradicts its column's heading."""
    errors = []
    for heading in (*table.fields.values(), *table.others):
        if not heading.declared or heading.in_file != (heading,) or not heading.unit:
            continue
        theirs = table.headings.all[heading.column]
        stated = stated_unit(theirs) or ("" if theirs.band else theirs.unit or "")
        if stated != heading.unit and contradicts(heading.unit, stated):
            problem = _heading_conflict(table, heading, theirs, stated)
            if problem.severity == "assumption":
                table.problems.add([problem])
            else:
                errors.append(problem)
    if errors:
        raise InputError(errors)


def _heading_conflict(table: Table, heading: Heading, theirs: Heading, stated: str) -> Problem:
    """Return an error; or an assumption for `t` read as a short ton, as some tables mean it."""
    name, unit = heading.name, heading.unit or ""
    cause = f"'columns' gives '{name} ({unit})', but the heading '{theirs.label}' says {stated}."
    is_whole = is_any_unit(stated) and not is_factor(stated)
    units = [stated] if is_whole else masses_for(theirs) if is_mass(unit) else []
    may_be_short = _LONE_T.search(stated) and not contradicts(unit, _LONE_T.sub("ton", stated))
    if may_be_short:
        units.append(re.sub(r"(?i)\btons?\b", "short ton", unit.replace("tpy", "ton/yr")))
    options = table.unit_options({name: heading}, units)
    if is_factor(stated) and is_mass(unit):
        cause += " That is a factor, and no mass."
        options = [Option("A factor to use: move it to a calculator's table", {})]
    options.append(table.leaving_out(heading, "It is the wrong column"))
    fix = table.ask(f"What is {table.fixes.shown(theirs)} in?", *options)
    kind = Assumption if may_be_short else Problem
    about = f"{name} ({unit})"
    return kind(
        table.where(heading), cause, str(fix), code="conflicting-column-unit", about=about, fix=fix
    )


def units_held(table: Table, heading: Heading) -> list[str]:
    """Return a column's values if half or more are units, and otherwise none."""
    texts = table.texts(heading)
    if len(texts) > _MOST_UNITS:
        return []
    units = [text for text in texts if is_any_unit(text) or _starts_with_mass(text)]
    # A lone letter may be any code, but not a t or g beside other units.
    is_clear = any(len(unit) > 1 for unit in units) or units in (["t"], ["g"], ["m"])
    return texts if is_clear and 2 * len(units) >= len(texts) else []


def unit_columns(table: Table) -> dict[Heading, list[str]]:
    """Return the values of each column of units that is neither read nor ignored by name."""
    unread = (heading for heading in table.unused if heading not in table.columns.ignored_by_name)
    return {heading: units for heading in unread if (units := units_held(table, heading))}


def check_unit_columns(table: Table, units: Mapping[Heading, tuple[str, str]]) -> None:
    """Compare each unread column of units with the columns that it may describe.

    `units` holds our name and the unit of each column that is read in one. A column of units
    describes the numbers to its left, if those are read, and otherwise perhaps any.
    """
    for heading, texts in unit_columns(table).items():
        left = [name for name, own in table.fields.items() if own.column == heading.column - 1]
        if left and left[0] in table.layout.numeric and not table.layout.open_ended:
            name, numbers = left[0], table.fields[left[0]]
            if not numbers.unit:
                _report_unit_column(table, heading, numbers, name, "its default unit", True)
                continue
        beside = [own for own in units if own.column == heading.column - 1]
        comparable = [
            own for own in beside or units if any(_is_comparable(units[own][1], t) for t in texts)
        ]
        unlike = [own for own in comparable if any(contradicts(units[own][1], t) for t in texts)]
        if unlike:
            _report_unit_column(table, heading, unlike[0], *units[unlike[0]], bool(beside))
        elif comparable and all(_is_comparable(units[comparable[0]][1], t) for t in texts):
            table.explain(heading, "confirms the unit")


def _report_unit_column(
    table: Table, heading: Heading, numbers: Heading, name: str, unit: str, is_beside: bool
) -> None:
    """Report a column of units that contradicts the `unit` of a column of `numbers`.

    It is an error if the user has given that unit, and the two columns stand side by side.
    """
    table.set_aside(heading, "its units are not used")
    texts = table.texts(heading)
    options = []
    theirs = None if numbers.supplied else table.headings.all[numbers.column]
    if theirs and any(contradicts(text, stated_unit(theirs)) for text in texts):
        options.append(Option("Each row's own: take the unit out of the heading", {}))
    elif "unit" in table.layout.text and "unit" not in table.fields:
        options.append(table.option("Each row's own", {name: numbers, "unit": heading}))
    elif len(texts) == 1:
        options += table.unit_options({name: numbers}, texts)
    else:
        options.append(Option("Each row's own: write it in the cell, as in 30 ft", {}))
    options.append(
        table.leaving_out(heading, f"In {unit}, for the other column is about something else")
    )
    fix = table.ask(f"Which unit is {table.fixes.shown(numbers)} in?", *options)
    is_error = is_beside and numbers.declared and numbers.unit
    report = table.problems.error if is_error else table.problems.assume
    report(
        table.where(heading),
        f"'{numbers.text}' is read in {unit}, though '{heading.text}' says {join_names(texts)}.",
        str(fix),
        code="unit-column-unread",
        about=heading,
        fix=fix,
    )


def _is_comparable(unit: str, stated: str) -> bool:
    """Return whether a text says anything of a unit of this kind."""
    if is_temperature(unit):
        return is_temperature(stated)
    if is_mass(unit):
        return is_mass(stated) or (_starts_with_mass(stated) and not is_factor(stated))
    return is_unit(unit) and is_unit(stated) and same_dimension(unit, stated)


def _starts_with_mass(text: str) -> bool:
    amount = re.split(r"/| per ", text)[0]
    return is_unit(amount) and same_dimension(amount, "g")


def _agrees(unit: str, stated: str) -> bool:
    """Return whether two units of one dimension are the same size, or are tons that may be."""
    spellings = [stated, _ANY_TON.sub(_as_metric, stated)]
    if "short" in unit.lower():
        spellings.append(_LONE_T.sub("ton", stated))
    return any(math.isclose(convert(1.0, text, unit), 1) for text in spellings)


def _as_metric(ton: re.Match[str]) -> str:
    word = ton[0].lower()
    return f"tonne/{word[-1]}" if word.startswith("tp") else "tonne"


def _mass_of(unit: str) -> str:
    """Return the mass in a unit of mass or of mass per time, as it is written if possible."""
    return next(iter(units_in(unit, "g")), None) or mass_unit(unit)
