"""The stack data and the limits on hours in a permit's table.

They may stand beside the masses, so their columns are taken out of the table before it is read as
an inventory.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from emisfact.audit.differences import HOURS_A_DAY, HOURS_A_YEAR, DisplayUnit
from emisfact.common.messages import InputError
from emisfact.common.names import heading_key, name_key
from emisfact.common.units import convert, is_unit
from emisfact.inputs.cells.numbers import split_number_and_unit
from emisfact.inputs.inventory.mass_units import as_mass_unit
from emisfact.inputs.sources.parameters import ParameterReader
from emisfact.inputs.sources.table import LAYOUT as SOURCES
from emisfact.inputs.table.headings import Heading, unit_in
from emisfact.inputs.table.table import Row, Table

SI_UNITS = {
    "height": "m",
    "diameter": "m",
    "temperature": "K",
    "velocity": "m/s",
    "flow": "m3/s",
    "elevation": "m",
    "sigma_y": "m",
    "sigma_z": "m",
    "x": "m",
    "y": "m",
}
# Besides the headings of a project's sources, a permit's may have these words about a parameter.
_QUALIFIERS = re.compile(
    r"\b(?:stack|stk|vent|exit|exh|exhaust|rel|outlet|discharge|release|flue|gas|air|inside|inner|internal"
    r"|tip|actual|design|permitted|min|minimum|max|maximum|of|at|above|ground|grade|level|agl"
    r"|rate|volumetric|equivalent|effective|utm|coordinate)\b"
)
_SHORT_FORMS = {"ht": "height", "dia": "diameter", "flowrate": "flow", "east": "x", "north": "y"}
_HOURS = r"(?<![a-z/])(?:hours?|hrs?|h)"
_PER = r"(?: of operation)?\W*(?:/|\bper\b|\ba\b)\W*"
_YEAR = "year|yr|y|a|annum|12.months?"
_HOUR_UNITS = {
    HOURS_A_DAY: rf"{_HOURS}{_PER}(?:calendar )?(?:day|d)\b|\bhpd\b",
    HOURS_A_YEAR: rf"{_HOURS}{_PER}(?:calendar |rolling )?(?:{_YEAR})\b|\bhpy\b",
}
_STATED_HOURS = {figure: rf"(\d[\d.,]*) ?(?:{unit})" for figure, unit in _HOUR_UNITS.items()}
_HOUR_HEADINGS = {
    HOURS_A_DAY: rf"{_HOUR_UNITS[HOURS_A_DAY]}|\bdaily\b[^/]*\b(?:hours|hrs)\b",
    HOURS_A_YEAR: rf"{_HOUR_UNITS[HOURS_A_YEAR]}|\b(?:annual|yearly)\b[^/]*\b(?:hours|hrs)\b",
}
_THOUSANDS = re.compile(r"[1-8],\d{3}")  # No permit gives hours to a thousandth.
_MOST_HOURS = {HOURS_A_DAY: 24, HOURS_A_YEAR: 8784}
_HOUR_NAMES = {HOURS_A_DAY: "hr/day", HOURS_A_YEAR: "hr/yr"}


@dataclass(frozen=True)
class Condition:
    """A stack parameter in SI, or a number of hours, that a row gives for the sources of `name`.

    `figure` is a key of `SI_UNITS`, or `HOURS_A_DAY` or `HOURS_A_YEAR`. `unit` is the table's own.
    """

    name: str
    figure: str
    value: float
    unit: DisplayUnit
    where: str

    @property
    def is_hours(self) -> bool:
        return self.figure in _MOST_HOURS


def take_conditions(table: Table, label: Heading) -> list[Condition]:
    """Return a table's conditions, and leave it only the columns and rows that may hold masses.

    `label` is the column that names the sources.
    """
    takers = (_take_hour_columns, _take_stack_columns, _take_hour_rows)
    return [condition for take in takers for condition in take(table, label)]


def _without_hours(text: str) -> str:
    """Return a text in lower case, without any phrase such as `500 hr/yr`."""
    return re.sub("|".join(_STATED_HOURS.values()), "", name_key(text))


def _hours_under(heading: Heading) -> str:
    """Return the hours that a heading is for, or "". `NOx at 500 hr/yr (tpy)` is for none."""
    words = _without_hours(f"{heading.name} ({heading.unit or ''})".replace("_", " "))
    return "" if as_mass_unit(heading.unit) else _figure_of(words, _HOUR_HEADINGS)


def _take_hour_columns(table: Table, label: Heading) -> Iterator[Condition]:
    """Yield the hours under a heading such as `hr/day`, and in cells such as `500 hr/yr`.

    A column that has other numbers beside such cells stays in the table, as they may be limits.
    """
    mass = table.fields.get("mass")
    if mass and _hours_under(mass):
        table.others.append(table.fields.pop("mass"))  # such as `Limit (hr/day)`
    for heading in list(table.others):
        figure = _hours_under(heading)
        found = [
            condition
            for row in table.rows
            if row.text(label) and row.text(heading)
            for condition in _hours_in_cell(row, row.text(label), heading, figure)
        ]
        has_more = any(re.search(r"\d", _without_hours(row.text(heading))) for row in table.rows)
        if figure or (found and not has_more):
            table.others.remove(heading)
            table.explain(heading, "a limit on hours")
        yield from found


def _hours_in_cell(row: Row, name: str, heading: Heading, figure: str) -> Iterator[Condition]:
    text = name_key(row.text(heading))
    stated = {
        own: match[1] for own, words in _STATED_HOURS.items() if (match := re.search(words, text))
    }
    for own, number in stated.items():
        yield from _hours(row, name, heading, own, number.rstrip(".,"))
    if figure and not stated and text not in ("unlimited", "no limit", "none", "continuous"):
        yield from _hours(row, name, heading, figure, row.cell(heading))


def _take_hour_rows(table: Table, label: Heading) -> Iterator[Condition]:
    """Yield the hours in those rows of a long table whose unit is such as `hr/yr`."""
    mass = table.fields.get("mass")
    for row in list(table.rows):
        if mass and (figure := _figure_of(name_key(row.text("unit")), _HOUR_UNITS)):
            table.rows.remove(row)
            yield from _hours(row, row.text(label), mass, figure, row.cell(mass))


def _figure_of(text: str, patterns: dict[str, str]) -> str:
    return next((figure for figure, words in patterns.items() if re.search(words, text)), "")


def _hours(row: Row, name: str, heading: Heading, figure: str, number: Any) -> Iterator[Condition]:
    """Yield the hours that a cell's `number` gives, unless it is blank or has a fault."""
    if isinstance(number, str) and _THOUSANDS.fullmatch(number) and figure == HOURS_A_YEAR:
        number = number.replace(",", "")
    hours = row.parse(heading, lambda _: abs(row.table.number(number)))
    if hours is None:
        return
    if hours > _MOST_HOURS[figure]:
        cause = f"There cannot be {hours:,g} {figure}."
        row.fail(heading, cause, "Correct the cell or its heading.", code="permit-too-many-hours")
        return
    yield Condition(name, figure, hours, DisplayUnit(_HOUR_NAMES[figure], 1), row.where(heading))


def _take_stack_columns(table: Table, label: Heading) -> Iterator[Condition]:
    for heading in sorted(table.others, key=lambda heading: not heading.declared):
        name, with_unit = _parameter_of(heading)
        if name and name not in table.fields:
            table.others.remove(heading)
            table.fields[name] = with_unit
            table.explain(with_unit, name)
    reader = ParameterReader(table)
    for name in [name for name in SI_UNITS if name in table.fields]:
        for row in table.rows:
            if row.text(label) and row.text(name):
                yield from _stack_value(reader, row, row.text(label), name)


def _parameter_of(heading: Heading) -> tuple[str | None, Heading]:
    """Return the stack parameter in a column, or None, and the heading with any unit it ends in."""
    if not heading.unit and (unit := unit_in(heading.text)) and heading.name.endswith(unit):
        heading = replace(heading, name=heading.name.removesuffix(unit), unit=unit)
    words = re.sub(r"[\W_]+", " ", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.name)))
    core = heading_key(_QUALIFIERS.sub("", words))
    name = SOURCES.field_named(words) or SOURCES.field_named(core) or _SHORT_FORMS.get(core)
    if core == "id" and heading.unit and is_unit(heading.unit):  # the inside diameter
        name = "diameter"
    if name not in SI_UNITS or "building" in name_key(heading.band):
        return None, heading
    if name == "flow":  # One at standard conditions, or of fuel, says nothing of the velocity.
        with suppress(InputError):
            convert(1.0, heading.unit or "", SI_UNITS[name])
            return (None if "gal" in name_key(heading.unit or "") else name), heading
        return None, heading
    return name, heading


def _stack_value(reader: ParameterReader, row: Row, source: str, name: str) -> Iterator[Condition]:
    """Yield a cell's parameter, unless the cell has a fault. Ambient air is 0 K, as in AERMOD."""
    table, si_unit, where = row.table, SI_UNITS[name], row.where(name)
    if name == "temperature" and name_key(row.text(name)).rstrip(".") in ("ambient", "amb"):
        unit = table.fields[name].unit or si_unit
        yield Condition(source, name, 0.0, _display_unit(unit, si_unit), where)
        return
    is_position = name in ("x", "y")
    cell = row.cell(name)
    value = (
        row.quantity(name, si_unit, signed=True) if is_position else reader.read(row, name, cell)
    )
    if value is None:
        return
    heading = table.fields[name]
    own_unit = split_number_and_unit(cell)[1] or heading.unit
    said = {problem.topic for problem in table.problems.warnings}
    if not own_unit and not is_position and ("si-unit-assumed", name) not in said:
        table.assume_once(
            table.where(heading),
            f"'{heading.text}' has no unit, and is read in {si_unit}.",
            "Write the unit in the heading, in brackets.",
            code="si-unit-assumed",
            about=name,
        )
    if name == "temperature" and math.isclose(value, 0, abs_tol=0.5):
        value = 0.0
    yield Condition(source, name, value, _display_unit(own_unit or si_unit, si_unit), where)


def _display_unit(unit: str, si_unit: str) -> DisplayUnit:
    with suppress(InputError):
        zero = convert(0.0, unit, si_unit)
        return DisplayUnit(unit, convert(1.0, unit, si_unit) - zero, zero)
    return DisplayUnit(si_unit, 1.0)
