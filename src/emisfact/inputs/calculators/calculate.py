"""Tables of activity data, each read through one of the calculators in `emisfact.inventory`.

The calculators. Each is a table under [calculators], by the name of its layout.

The section [calculators] of project.toml: a setting for each calculator.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import create_model

from emisfact.common.messages import Problems
from emisfact.common.names import name_key
from emisfact.common.setting_types import Section
from emisfact.common.units import measures
from emisfact.core.amounts import Estimate
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.calculators import boats, construction, dust, farms, vehicles
from emisfact.inputs.calculators import brine as brine_table
from emisfact.inputs.calculators import dust as erosion_table
from emisfact.inputs.calculators import engines as engine_table
from emisfact.inputs.calculators import locomotives as rail
from emisfact.inputs.calculators import other as other_table
from emisfact.inputs.calculators import rivers as river_table
from emisfact.inputs.calculators.worksheet import Surroundings, Worksheet
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.table.headings import Heading, TableLayout, is_unit
from emisfact.inputs.table.reader import read_table
from emisfact.inputs.table.settings import Entries, TableEntry
from emisfact.inputs.table.table import Table
from emisfact.inventory.catalog import Catalog

Estimator = Callable[[Sequence[Worksheet]], list[Estimate]]


@dataclass(frozen=True)
class Calculator:
    """`estimate` and `timing` take the rows of all its tables.

    With `own_factors`, a column such as `NOx (g/hp-hr)` is an emission factor.
    """

    layout: TableLayout
    estimate: Estimator
    own_factors: bool = False
    timing: Callable[[Sequence[Worksheet]], list[ActivityRow]] | None = None


def by_row(estimate: Callable[[Worksheet], list[Estimate]]) -> Estimator:
    def estimate_all(sheets: Sequence[Worksheet]) -> list[Estimate]:
        estimates = []
        for sheet in sheets:
            with sheet.attempt():
                estimates += estimate(sheet)
        return estimates

    return estimate_all


# A project's pollutants are in the order of their first estimates, so add new entries at the end.
CALCULATORS = (
    Calculator(engine_table.ENGINES, engine_table.estimate_engines, own_factors=True),
    Calculator(vehicles.VEHICLES, by_row(vehicles.estimate_vehicles), own_factors=True),
    Calculator(rail.LOCOMOTIVES, by_row(rail.estimate_locomotives), own_factors=True),
    Calculator(construction.CONSTRUCTION, by_row(construction.estimate_construction)),
    Calculator(farms.TILLING, by_row(farms.estimate_tilling), timing=farms.time_tilling),
    Calculator(farms.LIVESTOCK, by_row(farms.estimate_livestock)),
    Calculator(brine_table.BRINE, by_row(brine_table.estimate_brine)),
    Calculator(other_table.OTHER, by_row(other_table.estimate_other), own_factors=True),
    Calculator(vehicles.COMMUTERS, vehicles.estimate_commuters),
    Calculator(river_table.RIVERS, river_table.estimate_rivers, own_factors=True),
    Calculator(boats.BOATING, boats.estimate_boating, own_factors=True, timing=boats.time_boating),
    Calculator(dust.UNPAVED_ROADS, by_row(dust.estimate_unpaved)),
    Calculator(dust.PAVED_ROADS, by_row(dust.estimate_paved)),
    Calculator(dust.MATERIAL_HANDLING, by_row(dust.estimate_handling)),
    Calculator(dust.STORAGE_PILES, by_row(dust.estimate_piles)),
    Calculator(erosion_table.WIND_EROSION, by_row(erosion_table.estimate_erosion)),
)


if TYPE_CHECKING:

    class Calculators(Section): ...

else:
    _FIELDS = {calculator.layout.name: (Entries[TableEntry], []) for calculator in CALCULATORS}
    Calculators = create_model("Calculators", __base__=Section, __module__=__name__, **_FIELDS)


@dataclass(frozen=True)
class Calculated:
    """`emitters` has every name, even of a bad row.

    `timing` is the schedule of those emitters whose calculator knows when they work.
    """

    estimates: Sequence[Estimate] = ()
    emitters: Sequence[str] = ()
    timing: Sequence[ActivityRow] = ()


def calculate(
    folder: InputFolder,
    tables: Calculators,
    catalog: Catalog,
    surroundings: Surroundings | None = None,
) -> Calculated:
    """Work through all the calculators' tables."""
    estimates, emitters, timing = [], [], []
    tables_of: dict[str, dict[str, None]] = {}
    for calculator in CALCULATORS:
        sheets = []
        for entry in getattr(tables, calculator.layout.name):
            with folder.problems.catch():
                table = read_table(folder, entry, calculator.layout)
                sheets += _worksheets(table, calculator, catalog, surroundings or Surroundings())
        for sheet in sheets:
            emitters.append(sheet.word("emitter"))
            tables_of.setdefault(sheet.key("emitter"), {})[calculator.layout.name] = None
        estimates += calculator.estimate(sheets)
        timing += calculator.timing(sheets) if calculator.timing else []
    for row in timing:
        _doubt_shared_timing(row, list(tables_of[name_key(row.emitter)]), folder.problems)
    return Calculated(estimates, emitters, timing)


def _worksheets(
    table: Table, calculator: Calculator, catalog: Catalog, surroundings: Surroundings
) -> list[Worksheet]:
    factors = [h for h in table.others if calculator.own_factors and _is_factor(h, table)]
    for heading in factors:
        table.explain(heading, f"{heading.name} factor")
    table.ignore([heading for heading in table.others if heading not in factors])
    table.warn_of_lone_rows()
    rows = (row for row in table.rows if row.require("emitter"))
    return [Worksheet(row, catalog, surroundings, factors) for row in rows]


def _is_factor(heading: Heading, table: Table) -> bool:
    """A mass per something. A unit that cannot be read is left for its row to refuse."""
    amount, slash, _ = (heading.unit or "").replace(" per ", "/").partition("/")
    is_wanted = heading.declared or not table.ignores_others
    return bool(slash) and is_wanted and (not is_unit(amount) or measures(amount, "g"))


def _doubt_shared_timing(row: ActivityRow, tables: Sequence[str], problems: Problems) -> None:
    if tables[1:]:
        problems.assume(
            row.where,
            f"'{row.emitter}' is in the tables {' and '.join(tables)}, and this row's timing may "
            "apply to all of its mass.",
            "Give the emitter another name in each table.",
        )
