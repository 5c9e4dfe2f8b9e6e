"""The list of the calculators, and running them on the tables that a project names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import create_model

from emisfact.common.messages import Problems
from emisfact.common.names import name_key
from emisfact.common.setting_types import Section
from emisfact.common.units import is_unit, same_dimension
from emisfact.core.amounts import Estimate
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.calculators import (
    boats,
    brine,
    construction,
    dust,
    engines,
    farms,
    locomotives,
    other,
    rivers,
    vehicles,
)
from emisfact.inputs.calculators.calculator_row import CalculatorRow, SiteData
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.table.headings import Heading, TableLayout
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import Entries, TableEntry
from emisfact.inputs.table.table import Table
from emisfact.inventory.catalog import Catalog

Estimator = Callable[[Sequence[CalculatorRow]], list[Estimate]]


@dataclass(frozen=True)
class Calculator:
    """One kind of table under [calculators], which has the name of its `layout`.

    `estimate` and `timing` take the rows of all tables of that kind. `timing` returns rows of the
    activity table, if the calculator knows when its emitters work. With `own_factors`, a column
    such as `NOx (g/hp-hr)` is an emission factor.
    """

    layout: TableLayout
    estimate: Estimator
    own_factors: bool = False
    timing: Callable[[Sequence[CalculatorRow]], list[ActivityRow]] | None = None


def _by_row(estimate: Callable[[CalculatorRow], list[Estimate]]) -> Estimator:
    """Return an estimator that takes each row by itself, and goes on after a row's error."""

    def estimate_all(rows: Sequence[CalculatorRow]) -> list[Estimate]:
        estimates = []
        for row in rows:
            with row.catch_errors():
                estimates += estimate(row)
        return estimates

    return estimate_all


# A project's pollutants are in the order of their first estimates, so add new entries at the end.
CALCULATORS = (
    Calculator(engines.ENGINES, engines.estimate_engines, own_factors=True),
    Calculator(vehicles.VEHICLES, _by_row(vehicles.estimate_vehicles), own_factors=True),
    Calculator(
        locomotives.LOCOMOTIVES, _by_row(locomotives.estimate_locomotives), own_factors=True
    ),
    Calculator(construction.CONSTRUCTION, _by_row(construction.estimate_construction)),
    Calculator(farms.TILLING, _by_row(farms.estimate_tilling), timing=farms.time_tilling),
    Calculator(farms.LIVESTOCK, _by_row(farms.estimate_livestock)),
    Calculator(brine.BRINE, _by_row(brine.estimate_brine)),
    Calculator(other.OTHER, _by_row(other.estimate_other), own_factors=True),
    Calculator(vehicles.COMMUTERS, vehicles.estimate_commuters),
    Calculator(rivers.RIVERS, rivers.estimate_rivers, own_factors=True),
    Calculator(boats.BOATING, boats.estimate_boating, own_factors=True, timing=boats.time_boating),
    Calculator(dust.UNPAVED_ROADS, _by_row(dust.estimate_unpaved)),
    Calculator(dust.PAVED_ROADS, _by_row(dust.estimate_paved)),
    Calculator(dust.MATERIAL_HANDLING, _by_row(dust.estimate_handling)),
    Calculator(dust.STORAGE_PILES, _by_row(dust.estimate_piles)),
    Calculator(dust.WIND_EROSION, _by_row(dust.estimate_erosion)),
)


# The section [calculators] of project.toml, with a setting for each calculator.
if TYPE_CHECKING:

    class Calculators(Section): ...

else:
    _FIELDS = {calculator.layout.name: (Entries[TableEntry], []) for calculator in CALCULATORS}
    Calculators = create_model("Calculators", __base__=Section, __module__=__name__, **_FIELDS)


@dataclass(frozen=True)
class CalculatorResults:
    """What the calculators' tables give.

    `emitters` has every name, even that of a row with an error. `timing` is the schedule of those
    emitters whose calculator knows when they work.
    """

    estimates: Sequence[Estimate] = ()
    emitters: Sequence[str] = ()
    timing: Sequence[ActivityRow] = ()


def calculate(
    folder: InputFolder,
    tables: Calculators,
    catalog: Catalog,
    site_data: SiteData | None = None,
) -> CalculatorResults:
    """Run every calculator on its tables. Errors are recorded in `folder.problems`."""
    estimates, emitters, timing = [], [], []
    tables_of: dict[str, dict[str, None]] = {}
    for calculator in CALCULATORS:
        rows = []
        for entry in getattr(tables, calculator.layout.name):
            with folder.problems.catch():
                table = read_table(folder, entry, calculator.layout)
                rows += _calculator_rows(table, calculator, catalog, site_data or SiteData())
        for row in rows:
            emitters.append(row.required_text("emitter"))
            tables_of.setdefault(row.key("emitter"), {})[calculator.layout.name] = None
        estimates += calculator.estimate(rows)
        timing += calculator.timing(rows) if calculator.timing else []
    for activity in timing:
        _check_shared_timing(activity, list(tables_of[name_key(activity.emitter)]), folder.problems)
    return CalculatorResults(estimates, emitters, timing)


def _calculator_rows(
    table: Table, calculator: Calculator, catalog: Catalog, site_data: SiteData
) -> list[CalculatorRow]:
    """Return the rows that name an emitter, and report the columns that are not used."""
    factors = [h for h in table.others if calculator.own_factors and _is_factor(h, table)]
    for heading in factors:
        table.explain(heading, f"{heading.name} factor")
    table.ignore([heading for heading in table.others if heading not in factors])
    table.warn_of_lone_rows()
    return [
        CalculatorRow(row, catalog, site_data, factors)
        for row in table.rows
        if row.require("emitter")
    ]


def _is_factor(heading: Heading, table: Table) -> bool:
    """Return True for a column in a mass per something. Its rows refuse an unreadable unit."""
    amount, slash, _ = (heading.unit or "").replace(" per ", "/").partition("/")
    is_wanted = heading.declared or not table.ignores_others
    return bool(slash) and is_wanted and (not is_unit(amount) or same_dimension(amount, "g"))


def _check_shared_timing(activity: ActivityRow, tables: Sequence[str], problems: Problems) -> None:
    if tables[1:]:
        problems.assume(
            activity.where,
            f"'{activity.emitter}' is in the tables {' and '.join(tables)}, and this row's timing "
            "may apply to all of its mass.",
            "Give the emitter another name in each table.",
            code="timing-shared-between-tables",
            about=activity.emitter,
        )
