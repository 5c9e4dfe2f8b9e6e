"""A row's cells for one pollutant, and the annual mass and short-term rates that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Unpack

from emisfact.common.fixes import Option
from emisfact.common.messages import Assumption, Details, Fix, InputError, join_names
from emisfact.common.names import pollutant_key
from emisfact.core.amounts import Amount, Estimate, Per, total
from emisfact.inputs.inventory.mass_units import (
    PER_YEAR,
    AssumedUnit,
    MassColumn,
    MassPeriod,
    MassUnit,
    ask_about_unit_column,
    ask_mass_unit,
    ask_row_or_heading,
    parse_mass_unit,
    unit_columns,
)
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.stated_units import masses_for
from emisfact.inputs.table.table import Row, Table

# Tonnes a year that are well beyond what one emitter is likely to give.
_MOST_TONNES = {
    **dict.fromkeys(("DIOXIN", "DIOXINS", "DIOXINSFURANS", "PCDD", "PCDF", "PCDDF", "TCDD"), 0.001),
    **dict.fromkeys(("HG", "MERCURY", "BE", "BERYLLIUM", "CR6", "CRVI", "BAP"), 5.0),
    **dict.fromkeys(("CD", "CADMIUM", "AS", "ARSENIC"), 50.0),
    **dict.fromkeys(("PB", "LEAD", "NI", "NICKEL", "CR", "CHROMIUM"), 500.0),
    **dict.fromkeys(("NOX", "NO2", "PM", "PM10", "PM25", "VOC", "NH3"), 2e5),
    **dict.fromkeys(("SO2", "SOX", "CO", "TSP"), 1e6),
    **dict.fromkeys(("CO2", "CO2E"), 1e8),
}


@dataclass(frozen=True)
class MassCell:
    """One cell of a mass column: its `amount` as typed, its unit, and its row's multiplier."""

    row: Row
    column: MassColumn
    amount: float
    unit: MassUnit
    multiplier: float = 1.0

    @property
    def grams(self) -> float:
        return self.amount * self.unit.grams

    def as_amount(self) -> Amount:
        """Return the grams times the multiplier. A unit that names no time is per job."""
        per: Per = "job" if self.unit.is_bare else self.unit.period
        return Amount(self.grams * self.multiplier, per, self.row.where(self.column.heading))


CellsByPeriod = dict[MassPeriod, MassCell]


@dataclass
class MassReader:
    """Reads the cells of a table's mass columns.

    `basis` says what a rate means where the row has no annual mass: "operating" or "annual mean".
    With `are_limits`, as in a permit, such a rate says nothing of the year's mass.
    """

    table: Table
    columns: Sequence[MassColumn]
    assumed: AssumedUnit
    basis: str | None
    are_limits: bool
    _units: dict[MassColumn, MassUnit | None] = field(default_factory=dict)

    def read_cell(self, row: Row, column: MassColumn, pollutant: str) -> MassCell | None:
        """Return the row's cell in this column, or None if it is empty or has a fault."""
        grid, heading = self.table.grid, column.heading
        is_beyond = heading.column >= len(grid.rows[row.index]) and not heading.supplied
        if is_beyond and grid.origin == "text":
            self.table.assume_once(
                row.where(),
                "The row ends before the last column. The rest of any such row is read as no mass.",
                "If no value is missing from its middle, end it with a 0 for each column.",
                code="short-row",
            )
        amount = row.amount(heading)
        if amount is None and "unit" in self.table.fields and row.cell("unit") is None:
            return None  # A dash or a blank for the mass needs no unit.
        unit = self._unit_of(row, column)
        if amount is None or unit is None:
            return None
        cell = MassCell(row, column, amount, unit)
        if not column.unit and not row.text("unit") and not self._unread_units:
            self._check_size(cell, pollutant)
        return cell

    def _unit_of(self, row: Row, column: MassColumn) -> MassUnit | None:
        """Return the row's unit, else the column's, else the project's, else the title's."""
        if row.cell("unit") is None or (column.unit and self._has_bare_column):
            if column not in self._units:
                self._units[column] = column.unit or self._assumed_unit(column)
            return self._units[column]
        unit = row.parse("unit", lambda _: self._parse_row_unit(row))
        if unit and column.unit and not unit.is_like(column.unit):
            cause = f"The row says {unit.text} but the heading {column.unit.text}."
            fix = ask_row_or_heading(self.table, column)
            row.fail("unit", cause, str(fix), code="row-unit-contradicts-heading", fix=fix)
        return unit

    @cached_property
    def _has_bare_column(self) -> bool:
        """True if a long table has a mass column whose heading has no unit.

        The column `unit` then belongs to that one, and not to a rate beside it.
        """
        return "pollutant" in self.table.fields and any(not c.unit for c in self.columns)

    def _parse_row_unit(self, row: Row) -> MassUnit:
        try:
            return parse_mass_unit(row.text("unit"))
        except InputError as error:
            fix = ask_about_unit_column(self.table, row.text("unit"))
            raise InputError(
                replace(p, remedy=f"{p.remedy} {fix}", fix=fix) for p in error.problems
            ) from error

    def _assumed_unit(self, column: MassColumn) -> MassUnit | None:
        """Return the unit of a column that states none, or None after recording an error."""
        table, heading = self.table, column.heading
        with table.problems.catch(table.where(heading)):
            unit = self.assumed.for_column(column, self.columns)
            table.explain(heading, unit=unit.text)
            self._check_against_other_columns(column, unit)
            return unit
        return None

    def _check_against_other_columns(self, column: MassColumn, unit: MassUnit) -> None:
        """Record an assumption if the other pollutants' headings state another unit."""
        table, heading = self.table, column.heading
        usual = [other for other in self.columns if not self.assumed.has_unit_in_note(other)]
        stated = [other.unit for other in usual if other.unit and other.pollutant]
        rivals = [other for other in stated if other.period == unit.period]
        if not rivals and "annual" not in heading.label.lower():
            rivals = stated
        if unlike := [other.text for other in rivals if not other.is_like(unit)]:
            fix = table.ask_unit(column.field_name, heading, [unit.text, *unlike])
            table.problems.assume(
                table.where(heading),
                f"'{heading.text}' has no unit and is read in {unit.text}, though other "
                f"columns are in {join_names(list(dict.fromkeys(unlike)))}.",
                str(fix),
                code="unit-unlike-other-columns",
                about=heading,
                fix=fix,
            )

    @cached_property
    def _unread_units(self) -> list[Heading]:
        return unit_columns(self.table)

    def _check_size(self, cell: MassCell, pollutant: str) -> None:
        """Record an assumption if a mass is so large that its assumed unit may be wrong."""
        most, column = _MOST_TONNES.get(pollutant_key(pollutant)), cell.column
        if most and cell.grams * PER_YEAR[cell.unit.period] > most * 1e6:
            as_read = {f"{column.field_name} ({cell.unit.text})": column.heading}
            is_offered = cell.unit.text in masses_for(column.heading)
            more = [] if is_offered else [self.table.option(cell.unit.text, as_read)]
            fix = ask_mass_unit(self.table, column, *more)
            self.table.assume_once(
                cell.row.where(column.heading),
                f"{cell.amount:g} is read in {cell.unit.text}, which is hard to believe "
                f"of one emitter's {pollutant}.",
                str(fix),
                code="implausible-mass",
                about=column.heading,
                fix=fix,
            )

    def estimate(self, blank: Estimate, cells: CellsByPeriod) -> Estimate:
        """Return `blank`, which has the names and the place, with the amounts of these cells.

        Without an annual mass, the basis decides. An "operating" rate leaves the mass to the
        schedule, and an "annual mean" lasts all year. With no basis, a rate is assumed to last all
        year, unless the table has a column for the annual mass and leaves it blank.
        """
        amounts = {period: cell.as_amount() for period, cell in cells.items()}
        hourly, daily = amounts.get("hour"), amounts.get("day")
        stated = replace(blank, mass=amounts.get("year"), hourly=hourly, daily=daily)
        if annual := cells.get("year"):
            if annual.unit.is_mean:
                self._check_mean(annual)
            return stated
        if self.are_limits or (cells and self.basis == "operating"):
            return stated  # No mass is stated, which is not a mass of 0.
        nothing = Amount(0.0, "year", blank.where, "blank")
        if not cells:
            return replace(blank, mass=nothing)
        rate = cells.get("day") or cells["hour"]
        given = amounts[rate.unit.period]
        all_year = Amount(given.grams * PER_YEAR[rate.unit.period], "year", given.where, "derived")
        if self.basis == "annual mean":
            return replace(blank, mass=all_year, hourly=hourly if daily else None)
        if rate.amount and self._has_annual_column(rate.column):
            cause = "The row has a rate but no annual mass, which is read as 0."
            assumption = self._basis_assumption(
                rate, rate.row.where(), cause, code="rate-without-annual-mass"
            )
            return replace(stated, mass=replace(nothing, origin="assumed", assumption=assumption))
        mean = self._assumed_mean(rate) if rate.amount else None
        return replace(stated, mass=replace(all_year, origin="assumed", assumption=mean))

    def _has_annual_column(self, rate: MassColumn) -> bool:
        alike = (
            c for c in self.columns if pollutant_key(c.pollutant) == pollutant_key(rate.pollutant)
        )
        units = (self._units.get(column, column.unit) for column in alike)
        return any(unit and unit.period == "year" for unit in units)

    def _check_mean(self, cell: MassCell) -> None:
        """Check a rate per week or month, which can only be read as a mean over the year."""
        if self.basis == "operating":
            fix = self.table.ask(
                "Are the rates means over the year?",
                self.table.option("Yes", basis="annual mean"),
                Option("No: give them for an hour or a day", {}),
            )
            cell.row.fail(
                cell.column.heading,
                f"A rate in {cell.unit.text} cannot be held to hours of work.",
                str(fix),
                code="mean-rate-with-operating-basis",
                fix=fix,
            )
        elif not self.basis:
            self.table.problems.once(self._assumed_mean(cell))

    def _assumed_mean(self, rate: MassCell) -> Assumption:
        cause = (
            f"Masses in {rate.unit.text} are taken as the average over all 8,760 hours of a year."
        )
        return self._basis_assumption(
            rate, self.table.where(), cause, code="rate-read-as-annual-mean", about=rate.unit.text
        )

    def _basis_assumption(
        self, rate: MassCell, where: str, cause: str, **details: Unpack[Details]
    ) -> Assumption:
        """Return an assumption that the setting `basis` would settle, once for this table."""
        details["about"] = self.table.where(), details.get("about")
        details["fix"] = fix = self._basis_question
        return Assumption(where, cause, str(fix), **details)

    @cached_property
    def _basis_question(self) -> Fix:
        """The question that settles `basis`. It is made once, as every row may ask it."""
        return self.table.ask(
            "What does a rate with no annual mass stand for?",
            self.table.option("The rate while the emitter works", basis="operating"),
            self.table.option("The mean over all hours of the year", basis="annual mean"),
        )


def sum_estimates(estimates: Sequence[Estimate]) -> Estimate:
    """Return the sum of estimates of one emitter and pollutant.

    It has a short-term rate only if each estimate that emits has one.
    """
    counted = [estimate for estimate in estimates if estimate.emits] or estimates[:1]
    return replace(
        estimates[0],
        mass=total([estimate.mass for estimate in counted]),
        hourly=total([estimate.hourly for estimate in counted]),
        daily=total([estimate.daily for estimate in counted]),
    )
