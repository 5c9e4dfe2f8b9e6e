"""The scenarios table: a throughput for each scenario, by emitter or group."""

import re
from dataclasses import dataclass, replace

from emisfact.common.messages import bad_input, suggest
from emisfact.common.names import ascii_text, is_device_name, name_key
from emisfact.common.units import is_unit, parse_unit
from emisfact.inputs.table.headings import EMITTER_HEADINGS, GROUP_HEADINGS, Heading, TableLayout
from emisfact.inputs.table.table import Row, Table
from emisfact.inputs.table.totals import check_totals

LAYOUT = TableLayout(
    "scenarios",
    text={
        "emitter": EMITTER_HEADINGS,
        "group": f"{GROUP_HEADINGS}, segment",
        "relative_to": "against",
    },
    needs=[["emitter", "group"]],
    open_ended=True,
    checks_own_totals=True,
)


@dataclass(frozen=True)
class ScenarioRow:
    """How one emitter or group is scaled in each scenario.

    A multiplier is the scenario's throughput over that of the baseline, which is the scenario that
    the inventory describes.
    """

    emitter: str
    group: str
    multipliers: dict[str, float]
    where: str


def read_scenarios(table: Table) -> tuple[list[str], list[ScenarioRow]]:
    """Return the scenarios' names, in the order of their columns, and the rows without faults."""
    table.ignore(heading for heading in table.others if table.is_remark(heading))
    named = [heading for heading in table.others if not table.is_remark(heading)]
    columns: dict[str, Heading] = {}
    for heading in named:
        if heading.declared:
            heading = replace(heading, text=heading.name)
        table.explain(heading, f"throughput in '{heading.text}'")
        first = columns.setdefault(folder_name(heading.text), heading)
        if first is not heading or name_key(heading.text) == "all":
            table.problems.error(
                table.where(heading),
                f"The scenario '{heading.text}' cannot be told from another, or from 'all'.",
                "Give it a name that differs in its Latin letters or digits.",
                code="indistinct-scenario-name",
                about=heading.text,
            )
    if not columns:
        raise bad_input(
            "The table has no scenario.",
            "Give each a column of throughputs.",
            table.where(),
            code="no-scenario-columns",
        )
    headings = list(columns.values())
    by_unit = {parse_unit(h.unit): h for h in headings if h.unit and is_unit(h.unit)}
    if len(by_unit) > 1:
        first, other, *_ = by_unit.values()
        table.problems.error(
            table.where(other),
            f"The throughputs are in {first.unit} and in {other.unit}.",
            "Give every scenario in the same unit.",
            code="mixed-throughput-units",
        )
    table.warn_of_lone_rows()
    check_totals(table, headings)
    rows_to_sum: dict[object, list[Row]] = {}
    for row in table.rows:
        names = name_key(row.text("emitter")), name_key(row.text("group"))
        rows_to_sum.setdefault(names if table.entry.repeats == "sum" else row, []).append(row)
    scalings = [
        scaling for rows in rows_to_sum.values() if (scaling := _read_multipliers(rows, headings))
    ]
    return [heading.text for heading in headings], scalings


def folder_name(scenario: str) -> str:
    """Return the name of the folder for a scenario's output, which is legal on every system."""
    name = re.sub(r"[^a-z0-9]+", "-", ascii_text(scenario).lower()).strip("-")[:60] or "scenario"
    return f"{name}-scenario" if is_device_name(name) or name == "failed" else name


def _read_multipliers(rows: list[Row], headings: list[Heading]) -> ScenarioRow | None:
    """Return the multipliers of one row, or of several that add up; None if there is a fault."""
    throughputs = {h.text: sum(_read_throughput(row, h) for row in rows) for h in headings}
    row = rows[0]
    wanted = row.text("relative_to") or headings[0].text
    baseline = next((name for name in throughputs if name_key(name) == name_key(wanted)), None)
    if baseline is None:
        row.fail(
            "relative_to",
            f"There is no scenario '{wanted}'.",
            suggest(wanted, throughputs),
            code="unknown-scenario",
        )
    elif row.ok and not throughputs[baseline]:
        row.fail(
            None,
            f"The throughput in '{baseline}' is 0, so nothing can be scaled against it.",
            "In a column 'relative_to', name the scenario that this emitter's inventory describes.",
            code="zero-baseline-throughput",
        )
    elif row.ok:
        multipliers = {name: value / throughputs[baseline] for name, value in throughputs.items()}
        return ScenarioRow(row.text("emitter"), row.text("group"), multipliers, row.where())
    return None


def _read_throughput(row: Row, heading: Heading) -> float:
    if row.cell(heading) is None and row.ok:
        row.fail(
            heading,
            "The throughput is missing.",
            "Fill it in; write 0 for none.",
            code="missing-throughput",
        )
    return row.number(heading) or 0.0
