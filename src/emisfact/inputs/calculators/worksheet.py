"""One row of a calculator's table: its inputs as traceable terms, and its own factors.

What a calculator may take from the rest of the project.

Short-term rates: the part of a row's work that is done in an hour, and in a day.

The column `control`: an efficiency, or the name of a measure in the catalog.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from emisfact.common.messages import InputError, bad_input
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Amount, Estimate, Term
from emisfact.core.time.weather import Weather
from emisfact.inputs.cells.numbers import split_amount
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.formats.grid import Percent
from emisfact.inputs.table.headings import EMITTER, Heading, TableLayout
from emisfact.inputs.table.table import Column, Row
from emisfact.inventory.catalog import Catalog, Factor, built_in_catalog
from emisfact.inventory.quantities import Quantity, hours_in_year, magnitude


def _no_length(emitter: str) -> None:
    return None


@dataclass(frozen=True)
class Surroundings:
    """`road_length` gives the metres of the lines in an emitter's groups, if it has any."""

    weather: Weather | None = None
    road_length: Callable[[str], float | None] = _no_length


COUNT = "number, quantity, qty, no of units, number of units"
TYPICAL = "typical"
_LARGE_SHARES = ("load", "peak_load", "use", "control")
_SMALL_SHARES = ("silt", "moisture")
# Headings that are their own unit. No other unit is assumed.
_UNIT_OF_HEADING = {
    "hp": "hp",
    "horsepower": "hp",
    "kw": "kW",
    "acres": "acre",
    "months": "month",
    "miles": "mi",
    "vmt": "mi",
    "gallons": "gal",
}
_PERIODS = {"_per_hour": "h|hr|hour", "_per_day": "d|day", "_per_week": "wk|week"}


def layout(
    name: str, text: dict[str, str], numeric: dict[str, str], lenient: Iterable[str] = ()
) -> TableLayout:
    """A heading that only resembles a `lenient` field is unused, not misspelt."""
    return TableLayout(
        name,
        {"emitter": f"{EMITTER}, name", "phase": "phase name", "covers": ""} | text,
        numeric,
        needs=[["emitter"]],
        open_ended=True,
        unused_matter=True,
        section=f"calculators.{name}",
        lenient=("phase", "covers", *lenient),
    )


class Worksheet:
    """Its methods raise `InputError`, which `attempt` records at the row or cell."""

    def __init__(
        self,
        row: Row,
        catalog: Catalog,
        surroundings: Surroundings,
        factor_columns: Sequence[Heading] = (),
    ) -> None:
        self.row, self.table = row, row.table
        self.catalog, self.surroundings, self.factor_columns = catalog, surroundings, factor_columns

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A fault that names its column first, as in "'load' is 120%", is that column's."""
        try:
            yield
        except InputError as error:
            for problem in error.problems if self.row.ok else ():
                column, remedy = problem.cause.partition("'")[2].partition("'")[0], problem.remedy
                heading = self.table.fields.get(column)
                is_absent = problem.cause == f"'{column}' is missing."
                if heading and problem.cause == f"'{column}' has no unit.":
                    remedy += f" {self.table.mapping(f'{column} (UNIT)', heading)}"
                is_named = problem.cause.startswith("'") and (heading or is_absent)
                cause = problem.cause.removeprefix(f"'{column}': " if heading else "")
                self.row.fail(column if is_named else None, cause, remedy)

    def assume(self, column: str, cause: str, remedy: str) -> None:
        """Made once for a table, at the first row that needs it."""
        self.table.assume_once(self.row.where(column), cause, remedy, about=(column, cause))

    def note(self, column: str | None, cause: str, remedy: str = "") -> None:
        self.table.problems.warn(self.row.where(column), cause, remedy)

    def has(self, column: str) -> bool:
        return self.row.cell(column) is not None

    def key(self, column: str) -> str:
        return name_key(self.row.text(column))

    def word(self, column: str) -> str:
        if text := self.row.text(column):
            return text
        raise missing(column)

    def one_of(self, what: str, remedy: str, *columns: str) -> str:
        """The only one of the columns that is filled."""
        filled = [column for column in columns if self.has(column)]
        if filled[1:]:
            raise bad_input(f"The row gives {what} in more than one way.", remedy)
        if not filled:
            raise missing(columns[0], remedy)
        return filled[0]

    def optional(self, column: Column, unit: str = "", name: str = "") -> Term | None:
        """The cell with its own unit, else the heading's, else `unit`."""
        cell = self.row.cell(column)
        return None if cell is None else self.term(column, cell, unit, name)

    def term(self, column: Column, cell: Any, unit: str = "", name: str = "") -> Term:
        heading = self.table.fields[column] if isinstance(column, str) else column
        number, own_unit = split_amount(cell)
        value = self.row.parse(heading, lambda _: self.table.number(number))
        if value is None:
            raise InputError(())  # The row has recorded it.
        given = own_unit or heading.unit or _UNIT_OF_HEADING.get(heading.key, unit)
        if not own_unit:
            self.table.explain(heading, unit=given)
        if isinstance(value, Percent):
            value, given = value * 100, "%"
        elif given == "%" and column in _LARGE_SHARES and 0 < value <= 1:
            self.assume(
                str(column),
                f"The {column} is read as {value:g}%, as its heading says but its cell does not.",
                f"If {value:.0%} is meant, write {value * 100:g}.",
            )
        name = name or str(column)
        return Term(name, value, _without_period(given, name))

    def required(self, column: str, unit: str = "") -> Term:
        if term := self.optional(column, unit):
            return term
        raise missing(column)

    def given(self, *columns: str) -> dict[str, Term]:
        """Those of the columns that are filled, as keyword arguments for a calculator."""
        return {column: term for column in columns if (term := self.optional(column))}

    def share(self, column: str) -> Term:
        """A fraction or percentage. Bare numbers are percentages if one of them is above 1."""
        term = self.required(column)
        if term.unit:
            return term
        cells = self.table.column(self.table.fields[column])
        if any(self._is_above_one(cell) for cell in cells):
            self.table.explain(column, unit="%")
            if 0 < term.value <= 1 and column not in _SMALL_SHARES:
                self.assume(
                    column,
                    f"The {column} is read as {term.value:g}%, as its column has numbers above 1.",
                    f"Write {term.value:g}% or {term.value:.0%} in the cell.",
                )
            return replace(term, unit="%")
        return term

    def _is_above_one(self, cell: Any) -> bool:
        try:
            value = self.table.number(cell)
        except InputError:
            return False
        return value > 1 and not isinstance(value, Percent)

    def or_default(self, column: str, entry: str, item: str = "") -> Term:
        return self.or_typical(column, lambda: self.catalog.get("default", entry, item or column))

    def or_typical(self, column: str, typical: Callable[[], Factor]) -> Term:
        """The cell, or the catalog's value: by choice if it says `typical`, or else assumed."""
        if self.key(column) != TYPICAL and (term := self.optional(column)):
            return term
        term = self.cite(typical(), column)
        if not self.has(column):
            self.assume(
                column,
                f"'{column}' is not given, so it is the catalog's {figure(term)}.",
                f"Give it, or accept that. {self.filling(column, TYPICAL)}",
            )
        return term

    def filling(self, column: str, value: Any) -> str:
        """The end of a remedy: how to give this cell a value."""
        if column in self.table.fields:
            return f"For that, write '{value}' in the cell."
        return str(self.table.paste(values={column: value}))

    @property
    def is_job(self) -> bool:
        """Whether the row holds the whole of a job or phase, and not a year."""
        covers = self.key("covers") or ("job" if self.has("phase") else "year")
        if covers not in ("year", "job"):
            raise bad_input(f"'covers' cannot be '{covers}'.", "Write year or job.")
        return covers == "job"

    def hours(self, time: Term) -> float:
        """A time in hours. Only a job may be longer than a year."""
        return magnitude(time, "hr", time.name) if self.is_job else hours_in_year(time, time.name)

    def cite(self, factor: Factor, name: str = "factor") -> Term:
        if factor.flag:
            self.note(
                None,
                f"The catalog's value for '{factor.name}' is impossible, though published. "
                f"{factor.flag}",
                "Choose another entry, or give your own factor.",
            )
        return factor.term(name)

    def own_factors(self) -> dict[str, Factor]:
        """Columns such as `NOx (g/hp-hr)`, by pollutant key."""
        factors = {}
        for heading in self.factor_columns:
            if term := self.optional(heading, name="factor"):
                name = check_pollutant_name(heading.name)
                factors[pollutant_key(name)] = Factor(
                    "own", name, name, term.value, term.unit, self.row.where(heading), None
                )
        return factors

    def factors(self, published: Iterable[Factor], what: str) -> dict[str, Factor]:
        """The catalog's factors, overridden by the row's own."""
        found = {pollutant_key(factor.item): factor for factor in published} | self.own_factors()
        if not found:
            raise bad_input(
                "The row has no emission factor.",
                f"Name a catalog entry in '{what}', or add columns such as 'NOx (g/...)'.",
            )
        for heading in self.factor_columns:
            is_blank = self.row.raw(heading) is None and pollutant_key(heading.name) not in found
            if is_blank and self.table.column(heading):
                self.table.assume_once(
                    self.row.where(heading),
                    f"The factor is blank, so this row gives no {heading.name}.",
                    "Fill it in, or write a dash.",
                    about=heading,
                )
        return found

    def estimate(self, pollutant: str, mass: Quantity, equation: str, *terms: Term) -> Estimate:
        grams, where = float(mass.to("g").magnitude), self.row.where()
        return Estimate(
            emitter=self.word("emitter"),
            pollutant=pollutant,
            where=where,
            mass=Amount(grams, "job" if self.is_job else "year", where, "calculated"),
            equation=equation,
            terms=terms,
            phase=self.row.text("phase"),
        )


def _without_period(unit: str, column: str) -> str:
    """A column's period need not be in its unit: `hours (hr/yr)` says no more than `hours`."""
    unit = {"tpy": "ton/yr", "tph": "ton/hr", "tpd": "ton/day"}.get(unit.lower(), unit)
    period = next((words for end, words in _PERIODS.items() if column.endswith(end)), "yr|year")
    return re.sub(rf"(?i)\s*(/|per )({period})$", "", unit)


def missing(column: str, remedy: str = "Fill in that column.") -> InputError:
    return bad_input(f"'{column}' is missing.", remedy)


def grouped(sheets: Iterable[Worksheet], *columns: str) -> list[list[Worksheet]]:
    """The rows that agree in the columns."""
    groups: dict[tuple[str, ...], list[Worksheet]] = {}
    for sheet in sheets:
        groups.setdefault(tuple(map(sheet.key, columns)), []).append(sheet)
    return list(groups.values())


def product(*terms: Term) -> str:
    return " × ".join(term.name for term in terms)


def as_term(name: str, amount: Quantity, unit: str, source: str) -> Term:
    return Term(name, magnitude(amount, unit, name), unit, source)


def figure(term: Term) -> str:
    return f"{term.value:.10g} {term.unit}".rstrip()


def working(*terms: Term, joint: str = " × ") -> str:
    return joint.join(f"{term.name} {figure(term)}" for term in terms)


class Part(NamedTuple):
    share: float
    working: str


@dataclass(frozen=True)
class Pace:
    hour: Part | None = None
    day: Part | None = None

    def apply(self, estimate: Estimate, dry_grams: float | None = None) -> Estimate:
        """`dry_grams` is the mass with no credit for rain, which short-term rates never take."""
        grams = estimate.grams if dry_grams is None else dry_grams
        mass = "mass" if dry_grams is None else "mass with no wet days"
        if hour := self.hour:
            how = f"{mass} × {hour.working}"
            estimate = estimate.with_rate("hour", grams * hour.share, how)
        if day := self.day:
            how = f"{mass} × {day.working}"
            estimate = estimate.with_rate("day", grams * day.share, how)
        return estimate


def pace_columns(*names: str) -> dict[str, str]:
    """The columns of a layout that give the most of each amount in an hour and in a day."""
    return {
        f"{name}_per_{period}": f"{adjective} {name}, max {adjective} {name}"
        for name in names
        for period, adjective in (("hour", "hourly"), ("day", "daily"))
    }


def stated_pace(sheet: Worksheet, whole: Term, unit: str = "") -> Pace:
    """From the columns such as `throughput_per_hour` that go with `whole`."""
    hour, day = (sheet.optional(f"{whole.name}_per_{period}", unit) for period in ("hour", "day"))
    pace = Pace(part_of(hour, whole), part_of(day, whole))
    if hour and pace.hour and pace.day and pace.hour.share > pace.day.share * (1 + 1e-9):
        raise bad_input(f"'{hour.name}' is more than a day's.", "Check both, and their units.")
    return pace


def part_of(part: Term | None, whole: Term) -> Part | None:
    if part is None or not whole.value:
        return None
    if part.unit == whole.unit:  # Then it need not be a known unit.
        amount = magnitude(part.value, "", part.name)
    else:
        amount = magnitude(part, whole.unit, part.name)
    if amount > whole.value * (1 + 1e-9):
        raise bad_input(
            f"'{part.name}' is more than all of '{whole.name}'.", "Check both, and their units."
        )
    return Part(amount / whole.value, working(part, whole, joint=" / "))


def even_part(period: str, time: Term | None) -> Part | None:
    """One "hr" or "day" of steady work that lasts for `time`."""
    if time is None or not (periods := magnitude(time, period, time.name)):
        return None
    return Part(1 / max(periods, 1), f"1 {period} / {working(time)}")


class _Place(NamedTuple):
    """Where a measure's efficiency is known, and the tables of such places."""

    name: str
    tables: tuple[str, ...]


_TRANSFER = _Place("a conveyor or transfer point", ("material_handling", "other"))
_PLACES = {
    "wind screen": _Place(
        "a pile or transfer point", ("storage_piles", "wind_erosion", *_TRANSFER.tables)
    ),
    **dict.fromkeys(
        ("broom sweeping", "vacuum sweeping"), _Place("a paved road", ("paved_roads", "other"))
    ),
}


def control_of(sheet: Worksheet, pollutant: str) -> Term:
    name = sheet.key("control")
    if name in ("", "none"):
        return Term("control", 0.0)
    if not name[0].isalpha():
        return sheet.share("control")
    measure, place = sheet.catalog.get("control", name, pollutant), _PLACES.get(name, _TRANSFER)
    if sheet.table.layout.name not in place.tables and measure in built_in_catalog():
        sheet.assume(
            "control",
            f"The efficiency of '{name}' is that at {place.name}, and is taken to hold here too.",
            "Write the efficiency that you can justify, such as 75%.",
        )
    return sheet.cite(measure, "control")
