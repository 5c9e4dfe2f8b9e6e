"""Tables of activity data, each read through one of the calculators in `emisfact.inventory`."""

from collections.abc import Sequence
from dataclasses import dataclass

from emisfact.core.amounts import Estimate
from emisfact.core.errors import Problems
from emisfact.core.names import name_key
from emisfact.core.units import measures
from emisfact.inputs.formats.folder import Folder
from emisfact.inputs.tables.activity_table import ActivityRow
from emisfact.inputs.tables.calculators.calculator_list import CALCULATORS, Calculator
from emisfact.inputs.tables.calculators.calculator_settings import Calculators
from emisfact.inputs.tables.calculators.catalog_table import read_catalog
from emisfact.inputs.tables.calculators.surroundings import Surroundings
from emisfact.inputs.tables.calculators.worksheet import Worksheet
from emisfact.inputs.tables.headings import Heading, is_unit
from emisfact.inputs.tables.table_reader import Table, read_table
from emisfact.inventory.catalog import Catalog

__all__ = ["Calculated", "Surroundings", "calculate", "read_catalog"]


@dataclass(frozen=True)
class Calculated:
    """`emitters` has every name, even of a bad row.

    `timing` is the schedule of those emitters whose calculator knows when they work.
    """

    estimates: Sequence[Estimate] = ()
    emitters: Sequence[str] = ()
    timing: Sequence[ActivityRow] = ()


def calculate(
    folder: Folder, tables: Calculators, catalog: Catalog, surroundings: Surroundings | None = None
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
