"""A row's figures for one pollutant, and the estimate that they amount to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from emisfact.common.messages import InputError, join_names
from emisfact.common.names import pollutant_key
from emisfact.core.amounts import Amount, Estimate, Per, total
from emisfact.inputs.inventory.mass_units import (
    PER_YEAR,
    AssumedUnit,
    MassColumn,
    MassUnit,
    Period,
    parse_mass_unit,
    unit_columns,
)
from emisfact.inputs.table.headings import Heading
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
class Figure:
    """One cell's amount."""

    row: Row
    column: MassColumn
    amount: float
    unit: MassUnit

    @property
    def grams(self) -> float:
        return self.amount * self.unit.grams

    def stated(self) -> Amount:
        per: Per = "job" if self.unit.is_bare else self.unit.period
        return Amount(self.grams, per, self.row.where(self.column.heading))


Figures = dict[Period, Figure]


@dataclass
class MassReader:
    """`basis` says what a lone rate means. With `are_limits`, it is a limit like any other."""

    table: Table
    columns: Sequence[MassColumn]
    assumed: AssumedUnit
    basis: str | None
    are_limits: bool
    _units: dict[MassColumn, MassUnit | None] = field(default_factory=dict)

    def figure(self, row: Row, column: MassColumn, pollutant: str) -> Figure | None:
        """None for a cell that is empty or has a fault."""
        grid, heading = self.table.grid, column.heading
        is_beyond = heading.column >= len(grid.rows[row.index]) and not heading.supplied
        if is_beyond and grid.origin == "text":
            self.table.assume_once(
                row.where(),
                "The row ends before the last column. The rest of any such row is read as no mass.",
                "If no value is missing from its middle, end it with a 0 for each column.",
                about="short row",
            )
        amount = row.amount(heading)
        if amount is None and row.raw("unit") is not None and row.cell("unit") is None:
            return None  # A dash for the mass needs no unit.
        unit = self.unit_of(row, column)
        if amount is None or unit is None:
            return None
        figure = Figure(row, column, amount, unit)
        if not column.unit and not row.text("unit") and not self._unread_units:
            self._doubt_size(figure, pollutant)
        return figure

    def unit_of(self, row: Row, column: MassColumn) -> MassUnit | None:
        """The row's unit, else the column's, else the project's, else the title's."""
        if row.cell("unit") is None or (column.unit and self._has_bare_column):
            if column not in self._units:
                self._units[column] = column.unit or self._assumed_unit(column)
            return self._units[column]
        unit = row.parse("unit", lambda _: self._parse_row_unit(row))
        if unit and column.unit and not unit.is_like(column.unit):
            cause = f"The row says {unit.text} but the heading {column.unit.text}."
            row.fail("unit", cause, "Keep one of them.")
        return unit

    @cached_property
    def _has_bare_column(self) -> bool:
        """A long table's `unit` is that of its bare column, not of a rate beside it."""
        return "pollutant" in self.table.fields and any(not c.unit for c in self.columns)

    def _parse_row_unit(self, row: Row) -> MassUnit:
        try:
            return parse_mass_unit(row.text("unit"))
        except InputError as error:
            lines = self.table.paste(ignore=[self.table.fields["unit"]])
            advice = f"If the column holds no units of mass, leave it out. {lines}"
            raise InputError(
                replace(p, remedy=f"{p.remedy} {advice}") for p in error.problems
            ) from error

    def _assumed_unit(self, column: MassColumn) -> MassUnit | None:
        table, heading = self.table, column.heading
        with table.problems.catch(table.where(heading)):
            unit = self.assumed.of(column, self.columns)
            table.explain(heading, unit=unit.text)
            usual = [other for other in self.columns if not self.assumed.is_exception(other)]
            stated = [other.unit for other in usual if other.unit and other.pollutant]
            rivals = [other for other in stated if other.period == unit.period]
            if not rivals and "annual" not in heading.label.lower():
                rivals = stated
            if unlike := [other.text for other in rivals if not other.is_like(unit)]:
                table.problems.assume(
                    table.where(heading),
                    f"'{heading.text}' has no unit and is read in {unit.text}, though other "
                    f"columns are in {join_names(list(dict.fromkeys(unlike)))}.",
                    f"Say which it is in. {table.mapping(f'{column.ours} ({unit.text})', heading)}",
                )
            self._doubt_unit_column(unit)
            return unit
        return None

    @cached_property
    def _unread_units(self) -> dict[Heading, list[MassUnit]]:
        return unit_columns(self.table)

    def _doubt_unit_column(self, assumed: MassUnit) -> None:
        """A column that nothing reads holds units of mass, and not all are the one assumed."""
        table = self.table
        for heading, units in self._unread_units.items():
            if not all(unit.is_like(assumed) for unit in units):
                table.assume_once(
                    table.where(heading),
                    f"Masses are read in {assumed.text}, though '{heading.text}' says "
                    f"{join_names([unit.text for unit in units])}.",
                    f"Name it, or list it under 'ignore'. {table.mapping('unit', heading)}",
                    about=(heading, "units"),
                )

    def _doubt_size(self, figure: Figure, pollutant: str) -> None:
        most, column = _MOST_TONNES.get(pollutant_key(pollutant)), figure.column
        if most and figure.grams * PER_YEAR[figure.unit.period] > most * 1e6:
            lines = self.table.mapping(f"{column.ours} ({figure.unit.text})", column.heading)
            self.table.assume_once(
                figure.row.where(column.heading),
                f"{figure.amount:g} is read in {figure.unit.text}, which is hard to believe "
                f"of one emitter's {pollutant}.",
                f"Say which unit the column is in. {lines}",
                about=(column, "size"),
            )

    def estimate(self, blank: Estimate, figures: Figures) -> Estimate:
        """`blank` has the names and the place, and no mass."""
        amounts = {period: figure.stated() for period, figure in figures.items()}
        hourly, daily = amounts.get("hour"), amounts.get("day")
        stated = replace(blank, mass=amounts.get("year"), hourly=hourly, daily=daily)
        if annual := figures.get("year"):
            if annual.unit.is_mean:
                self._check_mean(annual)
            return stated
        if self.are_limits or (figures and self.basis == "operating"):
            return stated  # No mass is stated, which is not a mass of 0.
        nothing = Amount(0.0, "year", blank.where)
        if not figures:
            return replace(blank, mass=nothing)
        rate = figures.get("day") or figures["hour"]
        where = amounts[rate.unit.period].where
        all_year = Amount(rate.grams * PER_YEAR[rate.unit.period], "year", where, "derived")
        if self.basis == "annual mean":
            return replace(blank, mass=all_year, hourly=hourly if daily else None)
        if rate.amount and self._has_annual_column(rate.column):
            self._assume(
                rate, "blank", "The row has a rate but no annual mass, which is read as 0."
            )
            return replace(stated, mass=nothing)
        if rate.amount:
            self._assume_mean(rate)
        return replace(stated, mass=all_year)

    def _has_annual_column(self, rate: MassColumn) -> bool:
        alike = (
            c for c in self.columns if pollutant_key(c.pollutant) == pollutant_key(rate.pollutant)
        )
        units = (self._units.get(column, column.unit) for column in alike)
        return any(unit and unit.period == "year" for unit in units)

    def _check_mean(self, figure: Figure) -> None:
        """A rate for which there is no short-term set."""
        if self.basis == "operating":
            figure.row.fail(
                figure.column.heading,
                f"A rate in {figure.unit.text} cannot be held to hours of work.",
                'Give it for an hour or a day, or set basis = "annual mean".',
            )
        elif not self.basis:
            self._assume_mean(figure)

    def _assume_mean(self, rate: Figure) -> None:
        cause = (
            f"Masses in {rate.unit.text} are taken as the average over all 8,760 hours of a year."
        )
        self._assume(rate, rate.unit.text, cause)

    def _assume(self, rate: Figure, topic: str, cause: str) -> None:
        if not self.table.was_said(("basis", topic)):
            basis = "annual mean" if rate.unit.is_mean else "operating"
            self.table.problems.assume(
                rate.row.where() if topic == "blank" else self.table.where(),
                cause,
                'Set basis = "operating" if a rate holds while its emitter works, or else '
                f'"annual mean". {self.table.paste(basis=basis)}',
            )


def added(estimates: Sequence[Estimate]) -> Estimate:
    """Rows of one emitter and pollutant as one. It has a rate only if each row with mass has."""
    counted = [estimate for estimate in estimates if estimate.emits] or estimates[:1]
    return replace(
        estimates[0],
        mass=total([estimate.mass for estimate in counted]),
        hourly=total([estimate.hourly for estimate in counted]),
        daily=total([estimate.daily for estimate in counted]),
    )
