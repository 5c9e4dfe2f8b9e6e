"""One row of a calculator's table: its cells as terms of an equation, and its factors."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Unpack

from emisfact.common.messages import Details, InputError, Problem, bad_input
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Amount, Estimate, Term
from emisfact.core.time.weather import Weather
from emisfact.inputs.cells.numbers import split_number_and_unit
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.formats.grid import Percent
from emisfact.inputs.table.headings import EMITTER_HEADINGS, Heading, TableLayout
from emisfact.inputs.table.table import Column, Row
from emisfact.inventory.catalog import Catalog, Factor, built_in_catalog
from emisfact.inventory.quantities import Quantity, argument_prefix, hours_in_year, magnitude

# The other spellings of the column `count`.
COUNT = "number, quantity, qty, no of units, number of units"
TYPICAL = "typical"  # in a cell, it accepts the catalog's value
# A share of 1% or less is doubtful in the first of these, and usual in the second.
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


class _ControlPlace(NamedTuple):
    """The kind of place at which a control's efficiency is known, and the tables of such places."""

    name: str
    tables: tuple[str, ...]


_TRANSFER = _ControlPlace("a conveyor or transfer point", ("material_handling", "other"))
_CONTROL_PLACES = {
    "wind screen": _ControlPlace(
        "a pile or transfer point", ("storage_piles", "wind_erosion", *_TRANSFER.tables)
    ),
    **dict.fromkeys(
        ("broom sweeping", "vacuum sweeping"),
        _ControlPlace("a paved road", ("paved_roads", "other")),
    ),
}


def _no_length(emitter: str) -> None:
    return None


@dataclass(frozen=True)
class SiteData:
    """What a calculator may take from the rest of the project.

    `road_length` gives the metres of the line sources in an emitter's groups, if it has any.
    """

    weather: Weather | None = None
    road_length: Callable[[str], float | None] = _no_length


def calculator_layout(
    name: str, text: dict[str, str], numeric: dict[str, str], lenient: Iterable[str] = ()
) -> TableLayout:
    """Return the layout of a calculator's table, with the columns that all of them have.

    A heading that only resembles a `lenient` field is taken as unused, and not as misspelt.
    """
    return TableLayout(
        name,
        {"emitter": f"{EMITTER_HEADINGS}, name", "phase": "phase name", "covers": ""} | text,
        numeric,
        needs=[["emitter"]],
        open_ended=True,
        unused_matter=True,
        section=f"calculators.{name}",
        lenient=("phase", "covers", *lenient),
    )


class CalculatorRow:
    """A row of a table, with the catalog and the site's data that its calculator may use.

    Its methods raise `InputError`, which `catch_errors` records. An error whose `about` is the name
    of a column is placed at that column. So an error about a cell's text puts the text in a tuple.
    """

    def __init__(
        self,
        table_row: Row,
        catalog: Catalog,
        site_data: SiteData,
        factor_columns: Sequence[Heading] = (),
    ) -> None:
        self.table_row, self.table = table_row, table_row.table
        self.catalog, self.site_data, self.factor_columns = catalog, site_data, factor_columns

    @contextmanager
    def catch_errors(self) -> Iterator[None]:
        """Record an `InputError` from the block, unless the row already has one, and carry on."""
        try:
            yield
        except InputError as error:
            if self.ok:
                for problem in error.problems:
                    self._fail(problem)

    def _fail(self, problem: Problem) -> None:
        """Record an error at the column that it is `about`, or else at the row."""
        name = problem.about if isinstance(problem.about, str) else ""
        heading = self.table.fields.get(name)
        cause, remedy, fix = problem.cause, problem.remedy, problem.fix
        if heading:
            cause = cause.removeprefix(argument_prefix(name))  # The place names the column.
            if problem.code == "missing-unit":
                fix = self.table.ask_unit(name, heading, ())
                remedy = f"{remedy} {fix}"
        column = name if heading or problem.code == "missing-value" else None
        self.table_row.fail(column, cause, remedy, code=problem.code, about=problem.about, fix=fix)

    def assume(self, column: str, cause: str, remedy: str, **details: Unpack[Details]) -> None:
        """Record an assumption once for its column and topic, at the first row that needs it."""
        details["about"] = column, details.get("about")
        self.table.assume_once(self.where(column), cause, remedy, **details)

    def assume_value(
        self,
        column: str,
        value: Any,
        cause: str,
        remedy: str,
        at: str = "",
        **details: Unpack[Details],
    ) -> None:
        """Record an assumption about an empty cell. Its remedy ends with how to give it `value`.

        It is placed at that cell, unless `at` names another column.
        """
        if column in self.table.fields:
            how = f"For that, write '{value}' in the cell."
        else:
            details["fix"] = fix = self.table.ask_value(column, value)
            how = fix.instructions
        self.assume(at or column, cause, f"{remedy} {how}", **details)

    def warn(
        self, column: str | None, cause: str, remedy: str = "", **details: Unpack[Details]
    ) -> None:
        self.table.problems.warn(self.where(column), cause, remedy, **details)

    @property
    def ok(self) -> bool:
        """True while no error has been recorded for the row."""
        return self.table_row.ok

    def where(self, column: Column | None = None) -> str:
        return self.table_row.where(column)

    def text(self, column: str) -> str:
        return self.table_row.text(column)

    def has(self, column: str) -> bool:
        return self.table_row.cell(column) is not None

    def key(self, column: str) -> str:
        """Return the cell's text in the form in which names are compared, or "" if it is empty."""
        return name_key(self.text(column))

    def required_text(self, column: str) -> str:
        if text := self.text(column):
            return text
        raise missing(column)

    def one_of(self, what: str, remedy: str, *columns: str) -> str:
        """Return the only one of the columns that is filled. Each is a way to give `what`."""
        filled = [column for column in columns if self.has(column)]
        if filled[1:]:
            raise bad_input(
                f"The row gives {what} in more than one way.",
                remedy,
                code="given-in-several-ways",
                about=columns,
            )
        if not filled:
            raise missing(columns[0], remedy)
        return filled[0]

    def optional(self, column: Column, unit: str = "", name: str = "") -> Term | None:
        """Return the cell as a term, or None if it is empty."""
        cell = self.table_row.cell(column)
        return None if cell is None else self.term(column, cell, unit, name)

    def term(self, column: Column, cell: Any, unit: str = "", name: str = "") -> Term:
        """Return `cell` as a term in its own unit, or else the heading's, or else `unit`."""
        heading = self.table.fields[column] if isinstance(column, str) else column
        number, own_unit = split_number_and_unit(cell)
        value = self.table_row.parse(heading, lambda _: self.table.number(number))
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
                code="small-percentage-by-heading",
                about=value,
            )
        name = name or str(column)
        return Term(name, value, _without_period(given, name))

    def required(self, column: str, unit: str = "") -> Term:
        if term := self.optional(column, unit):
            return term
        raise missing(column)

    def filled_terms(self, *columns: str) -> dict[str, Term]:
        """Return the terms of the filled columns, as keyword arguments for an equation."""
        return {column: term for column in columns if (term := self.optional(column))}

    def share(self, column: str) -> Term:
        """Return a fraction or a percentage.

        Bare numbers are percentages if any in their column is above 1.
        """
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
                    code="small-percentage-by-column",
                    about=term.value,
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
        """Return the cell, or else the value in the catalog's entry of the kind "default"."""
        return self.or_typical(column, lambda: self.catalog.get("default", entry, item or column))

    def or_typical(self, column: str, typical: Callable[[], Factor]) -> Term:
        """Return the cell, or else the `typical` factor, which an empty cell only assumes."""
        if self.key(column) != TYPICAL and (term := self.optional(column)):
            return term
        term = self.cite(typical(), column)
        if not self.has(column):
            self.assume_value(
                column,
                TYPICAL,
                f"'{column}' is not given, so it is the catalog's {show_value(term)}.",
                "Give it, or accept that.",
                code="typical-value-assumed",
                about=(term.value, term.unit),
            )
        return term

    @property
    def is_job(self) -> bool:
        """True if the row holds the whole of a job or phase, and not a year's work."""
        covers = self.key("covers") or ("job" if self.has("phase") else "year")
        if covers not in ("year", "job"):
            raise bad_input(
                f"'covers' cannot be '{covers}'.",
                "Write year or job.",
                code="unknown-choice",
                about="covers",
            )
        return covers == "job"

    def hours(self, time: Term) -> float:
        """Return a time in hours. Only a job may be longer than a year."""
        return magnitude(time, "hr", time.name) if self.is_job else hours_in_year(time, time.name)

    def cite(self, factor: Factor, name: str = "factor") -> Term:
        """Return a catalog's factor as a term, with a warning if it is flagged as impossible."""
        if factor.flag:
            self.warn(
                None,
                f"The catalog's value for '{factor.name}' is impossible, though published. "
                f"{factor.flag}",
                "Choose another entry, or give your own factor.",
                code="impossible-catalog-value",
                about=factor.name,
            )
        return factor.term(name)

    def own_factors(self) -> dict[str, Factor]:
        """Return the factors in columns such as `NOx (g/hp-hr)`, by pollutant key."""
        factors = {}
        for heading in self.factor_columns:
            if term := self.optional(heading, name="factor"):
                name = check_pollutant_name(heading.name)
                factors[pollutant_key(name)] = Factor(
                    "own", name, name, term.value, term.unit, self.where(heading), None
                )
        return factors

    def factors(self, published: Iterable[Factor], entry_column: str) -> dict[str, Factor]:
        """Return the `published` factors by pollutant key, overridden by the row's own.

        `entry_column` is the column in which a row names its entry of the catalog.
        """
        found = {pollutant_key(factor.item): factor for factor in published} | self.own_factors()
        if not found:
            raise bad_input(
                "The row has no emission factor.",
                f"Name a catalog entry in '{entry_column}', or add columns such as 'NOx (g/...)'.",
                code="no-emission-factor",
            )
        for heading in self.factor_columns:
            is_blank = self.table_row.raw(heading) is None
            if is_blank and pollutant_key(heading.name) not in found and self.table.column(heading):
                self.table.assume_once(
                    self.where(heading),
                    f"The factor is blank, so this row gives no {heading.name}.",
                    "Fill it in, or write a dash.",
                    code="blank-factor",
                    about=heading,
                )
        return found

    def estimate(self, pollutant: str, mass: Quantity, equation: str, *terms: Term) -> Estimate:
        """Return the row's estimate of a pollutant, with the equation and terms behind it."""
        grams, where = float(mass.to("g").magnitude), self.where()
        return Estimate(
            emitter=self.required_text("emitter"),
            pollutant=pollutant,
            where=where,
            mass=Amount(grams, "job" if self.is_job else "year", where, "calculated"),
            equation=equation,
            terms=terms,
            phase=self.text("phase"),
        )


def control_of(row: CalculatorRow, pollutant: str) -> Term:
    """Return the control efficiency: 0, the cell's share, or that of a measure in the catalog."""
    name = row.key("control")
    if name in ("", "none"):
        return Term("control", 0.0)
    if not name[0].isalpha():
        return row.share("control")
    measure = row.catalog.get("control", name, pollutant)
    place = _CONTROL_PLACES.get(name, _TRANSFER)
    if row.table.layout.name not in place.tables and measure in built_in_catalog():
        row.assume(
            "control",
            f"The efficiency of '{name}' is that at {place.name}, and is taken to hold here too.",
            "Write the efficiency that you can justify, such as 75%.",
            code="control-from-elsewhere",
            about=name,
        )
    return row.cite(measure, "control")


def missing(column: str, remedy: str = "Fill in that column.") -> InputError:
    return bad_input(f"'{column}' is missing.", remedy, code="missing-value", about=column)


def group_rows(rows: Iterable[CalculatorRow], *columns: str) -> list[list[CalculatorRow]]:
    """Return the rows in groups that agree in all the columns."""
    groups: dict[tuple[str, ...], list[CalculatorRow]] = {}
    for row in rows:
        groups.setdefault(tuple(map(row.key, columns)), []).append(row)
    return list(groups.values())


def as_term(name: str, amount: Quantity, unit: str, source: str) -> Term:
    """Return a quantity as a term in `unit`."""
    return Term(name, magnitude(amount, unit, name), unit, source)


def product_equation(*terms: Term) -> str:
    """Return the equation that multiplies the terms: "power × hours"."""
    return " × ".join(term.name for term in terms)


def show_terms(*terms: Term, joint: str = " × ") -> str:
    """Return the terms with their values: "power 450 hp × hours 10 hr"."""
    return joint.join(f"{term.name} {show_value(term)}" for term in terms)


def show_value(term: Term) -> str:
    return f"{term.value:.10g} {term.unit}".rstrip()


def _without_period(unit: str, column: str) -> str:
    """Return the unit without the column's own period: `hours (hr/yr)` is in hr."""
    unit = {"tpy": "ton/yr", "tph": "ton/hr", "tpd": "ton/day"}.get(unit.lower(), unit)
    period = next((words for end, words in _PERIODS.items() if column.endswith(end)), "yr|year")
    return re.sub(rf"(?i)\s*(/|per )({period})$", "", unit)
