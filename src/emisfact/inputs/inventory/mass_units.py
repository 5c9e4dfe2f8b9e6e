"""Which unit each mass of an inventory table is in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import Fix, InputError, Problem, Repeats, bad_input, join_names
from emisfact.common.names import pollutant_key
from emisfact.common.units import (
    HOURS_PER_YEAR,
    convert,
    grams_per_year,
    is_factor,
    is_unit,
    same_dimension,
    time_unit,
    units_in,
)
from emisfact.inputs.cells.pollutant_names import is_known_pollutant, is_non_mass_heading
from emisfact.inputs.cells.unit_mentions import UnitMention, mentioned_units
from emisfact.inputs.table import stated_units
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.stated_units import contradicts, masses_for, stated_unit
from emisfact.inputs.table.table import Table

MassPeriod = Literal["year", "day", "hour"]
PER_YEAR: dict[MassPeriod, int] = {"year": 1, "day": 365, "hour": HOURS_PER_YEAR}
_YEARLY = re.compile(r"(?i)^tpy$|(/| per )(yr|year)$")


@dataclass(frozen=True)
class MassUnit:
    """A unit of mass or of mass per time, which is `grams` in one `period`.

    With `per_area`, those are the grams of one square metre. A unit `is_bare` if it names no time,
    as "kg" does. It `is_mean` if it is per week or month, which is read as a mean over the year.
    """

    text: str
    grams: float
    period: MassPeriod
    is_bare: bool = False
    is_mean: bool = False
    per_area: bool = False

    def is_like(self, other: "MassUnit") -> bool:
        """Return True if the two are the same unit, however they are spelt."""
        same_kind = (self.period, self.per_area) == (other.period, other.per_area)
        return same_kind and abs(self.grams / other.grams - 1) < 1e-9


@lru_cache(maxsize=256)
def parse_mass_unit(text: str) -> MassUnit:
    """Return the unit. One per second or per minute is scaled to an hour."""
    per_area = same_dimension(text, "g/s/m2")
    yearly = convert(1.0, text, "g/yr/m2") if per_area else grams_per_year(text)
    times_a_year = convert(1.0, "yr", time_unit(text) or "yr")
    period: MassPeriod = "hour" if times_a_year > 8000 else "day" if times_a_year > 300 else "year"
    return MassUnit(
        text,
        grams=yearly / PER_YEAR[period],
        period=period,
        is_bare=time_unit(text) is None,
        is_mean=period == "year" and times_a_year > 1.5,
        per_area=per_area,
    )


def as_mass_unit(text: str | None) -> MassUnit | None:
    """Return the unit, or None if the text is no unit of mass."""
    try:
        return parse_mass_unit(text) if text and is_unit(text) else None
    except InputError:
        return None


def unit_columns(table: Table) -> list[Heading]:
    """Return the unread columns that hold only units of mass, if there is no column `unit`."""
    return [
        heading
        for heading, texts in stated_units.unit_columns(table).items()
        if "unit" not in table.fields
        and heading in table.others
        and all(map(_is_mass_unit, texts))
        and not is_non_mass_heading(heading.name)
    ]


@dataclass(frozen=True, eq=False)
class MassColumn:
    """A column of masses or rates.

    `pollutant` is empty in a long table. `unit` is None where the heading states none.
    """

    heading: Heading
    pollutant: str
    unit: MassUnit | None

    @property
    def field_name(self) -> str:
        """The name that the table's option 'columns' has for it."""
        return self.pollutant or "mass"


@dataclass
class AssumedUnit:
    """The unit of masses that state none: the project's `default`, or else the title's."""

    table: Table
    default: str | None
    _conflicts: Repeats = field(default_factory=Repeats)

    @cached_property
    def _mentions(self) -> list[UnitMention]:
        return mentioned_units(self.table.captions, _is_mass_unit)

    @cached_property
    def _unit_in_title(self) -> str | None:
        """The one unit that the titles name, or that a note gives for all figures."""
        mentions = mentioned_units(self.table.titles, _is_mass_unit)
        candidates = (
            _stated_units(mentions).values(),
            [mention.unit for mention in self._mentions if mention.is_of_all],
            [mention.unit for mention in mentions if not _pollutants_in(mention.sentence)],
        )
        by_size = ({parse_mass_unit(unit).grams: unit for unit in units} for units in candidates)
        return next((units.popitem()[1] for units in by_size if len(units) == 1), None)

    @property
    def usual(self) -> MassUnit | None:
        """The unit that a column without one is read in, or None if nothing gives one."""
        return as_mass_unit(self.default or self._unit_in_title)

    def has_unit_in_note(self, column: MassColumn) -> bool:
        """Return True if a note gives this column's pollutant a unit of its own."""
        key = pollutant_key(column.pollutant)
        return any(key in _pollutants_in(mention.subject) for mention in self._mentions)

    def period_of(self, column: MassColumn) -> MassPeriod:
        unit = column.unit or self.usual
        return unit.period if unit else "year"

    def for_column(self, column: MassColumn, columns: Sequence[MassColumn]) -> MassUnit:
        """Return the unit of one of the table's `columns`, whose heading states none.

        A title or note that states another unit is an error. One that only mentions another is an
        assumption.
        """
        table, unit, heading, field_name = self.table, self.usual, column.heading, column.field_name
        if unit is None:
            raise self._no_unit(columns)
        if contradicts(unit.text, said := stated_unit(heading)):
            fix = ask_mass_unit(table, column)
            raise bad_input(
                f"'{heading.text}' would be read in {unit.text}, but it says {said}.",
                str(fix),
                code="heading-contradicts-unit",
                about=heading,
                fix=fix,
            )
        stated = {} if unit.per_area else _stated_units(self._mentions)
        others = [
            mention
            for mention in self._mentions
            if not parse_mass_unit(mention.unit).is_like(unit) and _applies(mention, field_name)
        ]
        if stated and grams_per_year(unit.text) not in stated:
            raise self._conflict(next(iter(stated.values())), unit, columns)
        if of_all := [mention for mention in others if mention.is_of_all]:
            if not stated:
                raise self._conflict(of_all[0].unit, unit, columns)
            others = of_all
        if others:
            of_pollutant = [
                m for m in others if pollutant_key(field_name) in _pollutants_in(m.subject)
            ]
            fix = table.ask_unit(field_name, heading, [unit.text, *(m.unit for m in others)])
            table.problems.assume(
                table.where(heading),
                f"'{heading.text}' is read in {unit.text}, though a title or note of the table "
                f"speaks of {(of_pollutant or others)[0].unit}.",
                str(fix),
                code="caption-mentions-other-unit",
                about=heading,
                fix=fix,
            )
        return unit

    def _no_unit(self, columns: Sequence[MassColumn]) -> InputError:
        """Return the error of masses whose unit nothing gives. Only the first has a message."""
        table = self.table
        first, *rest = bare = [column for column in columns if not column.unit]
        each_row = [
            table.option(f"Each row's own, in {table.fixes.shown(heading)}", {"unit": heading})
            for heading in stated_units.unit_columns(table)
        ]
        if rest and not any(stated_unit(column.heading) for column in bare):
            alone = {f"{first.field_name} ({BLANK})": first.heading}
            label = f"They differ, so ask of each, starting with '{first.heading.label}'"
            fix = table.ask(
                f"Which unit are {join_names([table.fixes.shown(c.heading) for c in bare])} in?",
                *table.unit_options(_by_name(bare), masses_for(first.heading)),
                *each_row,
                table.option(label, alone, blank=Blank("its unit")),
            )
        else:
            fix = ask_mass_unit(table, first, *each_row)
        problem = Problem(
            table.where(),
            "The inventory does not say what unit its masses are in.",
            "Put it in the headings, as in NOx (ton/yr), or set 'unit' under [inputs] for all "
            f"inventories. Or answer this. {fix}",
            code="inventory-without-unit",
            about=first.heading,
            fix=fix,
        )
        return InputError([problem] if self._conflicts.add(problem) else [])

    def _conflict(self, other: str, unit: MassUnit, columns: Sequence[MassColumn]) -> InputError:
        """Return the error of a caption that contradicts `unit`. Only the first has a message."""
        bare = [column for column in columns if not column.unit]
        fix = self.table.ask(
            f"Which unit are {join_names([self.table.fixes.shown(c.heading) for c in bare])} in?",
            *self.table.unit_options(_by_name(bare), [other, unit.text]),
        )
        problem = Problem(
            self.table.where(),
            f"A title or note of the table speaks of {other}, "
            f"but its masses would be read in {unit.text}.",
            str(fix),
            code="caption-contradicts-unit",
            fix=fix,
        )
        return InputError([problem] if self._conflicts.add(problem) else [])


def ask_mass_unit(table: Table, column: MassColumn, *more: Option) -> Fix:
    """Return the question of a column's unit, which offers only those that its heading allows."""
    heading = column.heading
    unread = table.leaving_out(heading, "It is no mass of an emission")
    if is_factor(stated_unit(heading)):
        to_use = Option("A factor to use: move it to a calculator's table", {})
        return table.ask(f"What is {table.fixes.shown(heading)}?", unread, to_use)
    return table.ask_unit(column.field_name, heading, masses_for(heading), *more, unread)


def ask_about_unit_column(table: Table, text: str) -> Fix:
    """Return the question for a column `unit` with a `text` that is no unit of mass."""
    heading = table.fields["unit"]
    options = [Option("Units of mass: correct the cell", {})]
    if not heading.supplied:
        rest = [own for own in table.texts(heading) if as_mass_unit(own)]
        if rest:
            kept = {table.fixes.reference(heading): rest}
            options.append(
                table.option(f"Units; keep only rows in {join_names(rest, 12)}", where=kept)
            )
        elif not units_in(text, "g"):
            options.append(table.option("The names of the emitters", {"emitter": heading}))
    options.append(table.leaving_out(heading, "Something else, or one unit that you will name"))
    return table.ask(f"What does {table.fixes.shown(heading)} hold?", *options)


def ask_row_or_heading(table: Table, column: MassColumn) -> Fix:
    """Return the question for a column `unit` that contradicts the unit of a column of masses."""
    heading, theirs = column.heading, table.fields["unit"]
    is_ours = heading.declared and not (heading.supplied or table.headings.all[heading.column].unit)
    each_row = Option("Each row's own: take the unit out of the heading", {})
    if is_ours:
        each_row = table.option("Each row's own", {column.field_name: heading})
    other = table.leaving_out(
        theirs, f"{heading.unit}, for the other column describes something else"
    )
    return table.ask(f"Which unit is {table.fixes.shown(heading)} in?", each_row, other)


def _by_name(columns: Sequence[MassColumn]) -> dict[str, Heading]:
    return {column.field_name: column.heading for column in columns}


def _is_mass_unit(text: str) -> bool:
    return len(text) > 1 and as_mass_unit(text) is not None


def _stated_units(mentions: Sequence[UnitMention]) -> dict[float, str]:
    """Return the units that are more than mentioned in passing, by their grams a year."""
    units = [m.unit for m in mentions if m.form != "mention" or _YEARLY.search(m.unit)]
    whole = [unit for unit in units if not parse_mass_unit(unit).per_area]
    return {grams_per_year(unit): unit for unit in dict.fromkeys(whole)}


def _pollutants_in(text: str) -> set[str]:
    words = re.findall(r"\w+(?:\.\d)?", text)
    return {pollutant_key(word) for word in words if is_known_pollutant(word)}


def _applies(mention: UnitMention, pollutant: str) -> bool:
    """Return True if the sentence that mentions a unit may be about this pollutant.

    A sentence that names pollutants says nothing of the others, unless it names a class such as
    HAPs.
    """
    named = _pollutants_in(mention.sentence)
    is_general = not named or not named.isdisjoint(("HAP", "HAPS", "TAC", "TACS", "GHG", "GHGS"))
    spelt_out = any(len(key) > 5 for key in named)  # "Mercury" may be headed Hg.
    return is_general or spelt_out or pollutant == "mass" or pollutant_key(pollutant) in named
