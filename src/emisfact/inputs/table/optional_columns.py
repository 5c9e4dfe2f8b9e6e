"""Columns that change what a row means, such as `scenario`, unless the options leave them out."""

from dataclasses import dataclass

from emisfact.common.messages import Assumption, join_names
from emisfact.common.names import name_key
from emisfact.inputs.formats.grid import Percent
from emisfact.inputs.formats.readings import IGNORED
from emisfact.inputs.table.table import Row, Table


def release_if_left_out(table: Table, *names: str) -> None:
    """Stop reading these fields if they only select rows, or if the table ignores its others.

    One that is named under `columns` is always read.
    """
    selecting = {heading.column for heading in table.columns.filters}
    for name in names:
        heading = table.fields.get(name)
        if heading is None or heading.declared:
            continue
        if heading.column in selecting:
            table.drop_field(name)
            table.explain(heading, "selects rows")
        elif table.ignores_others:
            table.drop_field(name, IGNORED)


@dataclass(frozen=True)
class ScenarioColumn:
    """`names` has the first cell of each scenario.

    The column may only label rows that all emit together. So unless it is named under `columns`,
    it has an `assumption`, which is made if nothing else shows that they are alternatives.
    """

    names: dict[str, str]
    has_blanks: bool
    adds_repeats: bool
    assumption: Assumption | None


def scenario_of(row: Row) -> str:
    """Return the one scenario in which the row holds, or "" if it holds in all."""
    if isinstance(cell := row.cell("scenario"), Percent):
        return f"{cell * 100:g}%"
    name = row.text("scenario")
    return "" if name_key(name) == "all" else name


def scenario_column(table: Table) -> ScenarioColumn | None:
    """Return the table's column of scenarios, or None if no row names one."""
    if not (heading := table.fields.get("scenario")):
        return None
    cells = [(scenario_of(row), row) for row in table.rows]
    names: dict[str, str] = {}
    for name, row in cells:
        if name and name not in names:
            names[name] = row.where(heading)
    if not names:
        return None
    assumption = None
    if not heading.declared:
        fix = table.ask_if_field("scenario", heading, "Are they alternatives?")
        assumption = Assumption(
            table.where(heading),
            f"The rows of {join_names(list(names))} are read as alternatives. Each is built by "
            "itself, and they never emit together.",
            str(fix),
            code="rows-read-as-scenarios",
            about=heading.text,
            fix=fix,
        )
    has_blanks = not all(name for name, _ in cells)
    return ScenarioColumn(names, has_blanks, table.entry.repeats == "sum", assumption)
