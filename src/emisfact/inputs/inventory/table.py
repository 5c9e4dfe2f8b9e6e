"""The inventory table: wide or long, by emitter, by group, or with shares beside the masses."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from emisfact.common.messages import Problem, bad_input
from emisfact.common.names import name_key, plain, pollutant_key
from emisfact.common.units import is_unit
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.apportionment import SHARE_HEADINGS, ApportionmentRow, read_shares
from emisfact.inputs.cells.numbers import looks_numeric, rounding_step
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.formats.readings import IGNORED
from emisfact.inputs.inventory.code_column import read_codes
from emisfact.inputs.inventory.mass_columns import MassColumnFinder
from emisfact.inputs.inventory.mass_units import AssumedUnit, MassColumn, unit_columns
from emisfact.inputs.inventory.multipliers import check_multiplied_totals, check_multipliers
from emisfact.inputs.inventory.phases import PhaseAndDates, read_phases
from emisfact.inputs.inventory.row_masses import (
    CellsByPeriod,
    MassCell,
    MassReader,
    sum_estimates,
)
from emisfact.inputs.table.headings import EMITTER_HEADINGS, GROUP_HEADINGS, Heading, TableLayout
from emisfact.inputs.table.optional_columns import (
    ScenarioColumn,
    release_if_left_out,
    scenario_column,
    scenario_of,
)
from emisfact.inputs.table.repeats import repeat_problem
from emisfact.inputs.table.table import Row, Table
from emisfact.inputs.table.totals import (
    check_totals,
    set_aside_unnamed_total,
    warn_if_last_rows_are_no_emitters,
)

LAYOUT = TableLayout(
    "inventory",
    text={
        "emitter": f"{EMITTER_HEADINGS}, name",
        "group": f"{GROUP_HEADINGS}, source id",
        "pollutant": "species, pollutant name, substance",
        "unit": "units",
        "phase": "phase name, construction phase",
        "year": "calendar year, construction year",
        "start": "start date, first day",
        "end": "end date, last day",
        "scenario": "",
    },
    numeric={
        "share": SHARE_HEADINGS,
        "mass": "emissions, emission, annual mass, annual emissions, amount, value, tpy",
        "multiplier": "",
    },
    needs=[["emitter", "group"]],
    open_ended=True,
    ditto=["emitter", "group", "phase", "year"],
    lenient=["phase", "year", "start", "end", "scenario", "multiplier"],
    checks_own_totals=True,
)
_PERIOD_WORDS = {"year": "mass", "day": "rate for a day", "hour": "rate for an hour"}


@dataclass
class InventoryTable:
    """What an inventory table says.

    `portions` come from shares beside the masses. `own_group` lists the emitters that stand for the
    group of the same name, unless they are apportioned. `blank` has the names in rows that hold
    nothing else, which are headings or emitters with no mass. The masses of the emitters in
    `per_area` are those of one square metre. `unit` is the one in which to show results.
    """

    masses: list[Estimate] = field(default_factory=list)
    portions: list[ApportionmentRow] = field(default_factory=list)
    own_group: list[str] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    per_area: list[str] = field(default_factory=list)
    unit: str | None = None
    scenarios: ScenarioColumn | None = None
    codes: dict[str, set[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class _RowMasses:
    """What one row says of one pollutant. In a long table, further rows may add its rates.

    `blank` is its estimate with the names and the place, and no amounts yet.
    """

    row: Row
    blank: Estimate
    share: float | None
    cells: CellsByPeriod = field(default_factory=dict)


_Key = tuple[object, ...]
# For each key and period, the rows of a long table that may still get a cell of that period.
_Unpaired = dict[_Key, deque[_RowMasses]]


def read_inventory(
    table: Table,
    default_unit: str | None,
    annual_only: bool = False,
    *,
    basis: str | None = None,
    is_foreign: Callable[[Heading], bool] = lambda heading: False,
    stands_alone: bool = True,
) -> InventoryTable:
    """Return the table's estimates: one for each emitter, group, phase, scenario and pollutant.

    `default_unit` and `basis` are the project's. With `annual_only`, as for a permit's limits, a
    rate says nothing of the year's mass. `is_foreign` is True for the headings that another table
    reads. Unless the table `stands_alone`, another may give the mass that a row lacks, so the
    assumption about that mass is left to the caller.
    """
    release_if_left_out(table, "scenario", "multiplier")
    if table.ignores_others:
        _release_lookalikes(table)
    _refuse_second_table(table)
    _adopt_unit_column(table)
    label = "emitter" if "emitter" in table.fields else "group"
    assumed = AssumedUnit(table, default_unit)
    finder = MassColumnFinder(table, assumed, is_foreign)
    columns = finder.long() if "pollutant" in table.fields else finder.wide()
    _explain_columns(table, columns)
    _check_totals(table, label, columns)
    reader = MassReader(table, columns, assumed, table.entry.basis or basis, annual_only)
    rows = [row for row in table.rows if row.require(label)]
    shares = read_shares(rows) if "share" in table.fields else [None] * len(rows)
    result = InventoryTable(blank=[row.text(label) for row in table.lone if row.text(label)])
    result.codes = read_codes(table)
    alike: dict[_Key, list[_RowMasses]] = {}
    unpaired: _Unpaired = {}
    for row, share, when in zip(rows, shares, read_phases(table, rows), strict=True):
        emitter, group = row.text(label), row.text("group") if label == "emitter" else ""
        if label == "group":
            result.own_group.append(emitter)
        elif "share" in table.fields and row.require("group"):
            result.portions.append(
                ApportionmentRow(
                    emitter, group, row.where(), share, scenario=scenario_of(row), ok=row.ok
                )
            )
        for item in _read_row(row, reader, emitter, group if share is None else "", when, share):
            key = _key(item.blank)
            if "pollutant" not in table.fields or not _joins_earlier_row(item, key, unpaired):
                alike.setdefault(key, []).append(item)
    repeated_rows: set[int] = set()
    result.masses = [_combined(items, reader, repeated_rows) for items in alike.values()]
    cells = [cell for items in alike.values() for item in items for cell in item.cells.values()]
    result.unit = _main_unit(cells, columns, assumed)
    result.per_area = _emitters_per_area(cells, label)
    result.scenarios = scenario_column(table)
    for estimate in result.masses if stands_alone else ():
        if estimate.mass and estimate.mass.assumption:
            table.problems.once(estimate.mass.assumption)
    # Each pollutant's or year's row repeats the emitter's share.
    if not table.fields.keys().isdisjoint(("pollutant", "year", "phase", "start")):
        once = {
            (*map(name_key, (p.emitter, p.group, p.scenario)), p.share): p for p in result.portions
        }
        result.portions = list(once.values())
    return result


def _adopt_unit_column(table: Table) -> None:
    """Read a column such as `UOM` as the unit of a long table's masses.

    It has to follow the masses, or be the only such column in a table with no other numbers.
    """
    mass = table.fields.get("mass")
    if mass and not mass.unit and "pollutant" in table.fields:
        columns = unit_columns(table)
        has_numbers = any(looks_numeric(c) for h in table.others for c in table.column(h)[:20])
        for heading in columns:
            is_of_masses = heading.column == mass.column + 1 or (
                len(columns) == 1 and not has_numbers
            )
            if is_of_masses and re.search("uom|unit", heading.key):
                table.fields["unit"] = heading
                table.others.remove(heading)
                table.explain(heading, "unit")


def _refuse_second_table(table: Table) -> None:
    """Raise at a row that starts as the headings do and goes on with other words."""
    label = table.fields.get("emitter") or table.fields["group"]
    for row in table.rows:
        if row.raw(label) == label.text and not any(map(looks_numeric, row.cells)):
            fix = table.ask(
                "Which table should be read here?",
                table.option("The first", range=table.range_above(row.index)),
                table.option(
                    "The second", range=table.range_of(row.index, len(table.grid.rows) - 1)
                ),
            )
            raise bad_input(
                "A second table, with other headings, starts here.",
                f"To read both, give each an [[inputs.inventory]] section with its 'range'. {fix}",
                row.where(),
                code="second-table",
                fix=fix,
            )


def _release_lookalikes(table: Table) -> None:
    """Apply ignore = "others" to columns that only seem to be `unit` or `group`.

    A `Unit` may hold equipment, and a `Source Name` beside a declared emitter may describe it.
    """
    unit, group, emitter = (table.fields.get(name) for name in ("unit", "group", "emitter"))
    if unit and not unit.declared and not any(is_unit(row.text(unit)) for row in table.rows):
        table.drop_field("unit", IGNORED)
    if group and emitter and emitter.declared and not group.declared and "group" not in group.key:
        table.drop_field("group", IGNORED)


def _explain_columns(table: Table, columns: Sequence[MassColumn]) -> None:
    """Record what each mass column is read as, for `emisfact check` to show."""
    for column in columns:
        what = _PERIOD_WORDS[column.unit.period if column.unit else "year"]
        meaning = f"{column.pollutant}: {what}" if column.pollutant else what
        table.explain(column.heading, meaning, column.unit.text if column.unit else None)


def _check_totals(table: Table, label: str, columns: Sequence[MassColumn]) -> None:
    """Check the rows of totals, but not rates beside annual masses, as peaks need not add up."""
    annual = {c.pollutant for c in columns if not c.unit or c.unit.period == "year"}
    headings = [
        column.heading
        for column in columns
        if column.pollutant not in annual or not column.unit or column.unit.period == "year"
    ]
    set_aside_unnamed_total(table, label, headings)
    check_multiplied_totals(table, headings)
    if "pollutant" not in table.fields:
        check_totals(table, headings)
        warn_if_last_rows_are_no_emitters(table, headings)
    elif table.totals:
        check_totals(table, headings, key=lambda row: pollutant_key(row.text("pollutant")))


def _read_row(
    row: Row, reader: MassReader, emitter: str, group: str, when: PhaseAndDates, share: float | None
) -> list[_RowMasses]:
    """Return the row's cells for each pollutant."""
    named = ""
    if "pollutant" in row.table.fields:
        row.require("pollutant")
        name = plain(row.text("pollutant"))
        named = row.parse("pollutant", lambda _: check_pollutant_name(name)) or ""
    items: dict[str, _RowMasses] = {}
    filled, where = set(), row.where()
    scenario, multiplier = scenario_of(row), row.number("multiplier")
    for column in reader.columns:
        pollutant = column.pollutant or named
        key = pollutant_key(pollutant)
        if key not in items:
            blank = Estimate(
                emitter,
                pollutant,
                where,
                group=group,
                phase=when.phase,
                dates=when.dates,
                scenario=scenario,
                multiplier=multiplier,
                description=row.description,
            )
            items[key] = _RowMasses(row, blank, share)
        if cell := reader.read_cell(row, column, pollutant):
            cell = cell if multiplier is None else replace(cell, multiplier=multiplier)
            items[key].cells.setdefault(cell.unit.period, cell)
        if row.raw(column.heading) is not None:
            filled.add(key)
    if not reader.are_limits:
        for column in reader.columns:
            if (key := pollutant_key(column.pollutant or named)) not in filled:
                filled.add(key)
                _check_blank(row, column)
    return [item for key, item in items.items() if key]


def _check_blank(row: Row, column: MassColumn) -> None:
    """Refuse an empty mass in a DataFrame. Elsewhere it means none, which a long table notes."""
    if row.table.grid.origin == "frame":
        row.fail(
            column.heading,
            "The mass is NaN.",
            "Give a number; use fillna(0) if it means none.",
            code="nan-mass",
        )
    elif not column.pollutant and row.ok:
        row.table.problems.once(
            Problem(
                row.where(column.heading),
                "The mass is blank, and is read as none. So is any other blank in this column.",
                "Fill in any that is missing; write 0 for none.",
                code="blank-mass",
                about=row.table.where(),
            )
        )


def _key(estimate: Estimate) -> _Key:
    """Return what rows have in common if they give the same emitter's same mass."""
    names = map(name_key, (estimate.emitter, estimate.group, estimate.phase, estimate.scenario))
    return (*names, pollutant_key(estimate.pollutant), estimate.dates)


def _joins_earlier_row(item: _RowMasses, key: _Key, unpaired: _Unpaired) -> bool:
    """Return True if this row of a long table only adds a period to an earlier row.

    For example, a row in lb/hr joins the first row in ton/yr that has no hourly rate yet. A row
    that joins none is kept in `unpaired` for later ones.
    """
    key = (*key, item.share, item.row.text("group"))
    if not item.cells and (*key, "hour") in unpaired:
        return True  # A dash adds nothing.
    waiting = unpaired.get((*key, next(iter(item.cells), "year")), deque())
    while waiting and not waiting[0].cells.keys().isdisjoint(item.cells):
        waiting.popleft()
    if waiting:
        check_multipliers(item.blank, waiting[0].blank, item.row.table.problems)
        waiting[0].cells.update(item.cells)
        return True
    for period in _PERIOD_WORDS:
        unpaired.setdefault((*key, period), deque()).append(item)
    return False


def _combined(items: Sequence[_RowMasses], reader: MassReader, repeated_rows: set[int]) -> Estimate:
    """Return one estimate for rows with the same key.

    They are added if they have shares or the table says repeats = "sum". Otherwise the later rows
    are errors. `repeated_rows` has those already reported, as a row repeats for each of its
    pollutants.
    """
    estimates = [reader.estimate(item.blank, item.cells) for item in items]
    if len(items) == 1:
        return _with_working(estimates[0], items[0])
    table, first = reader.table, items[0]
    if all(item.share is not None for item in items):
        _check_shares(items)
    elif table.entry.repeats != "sum":
        for item in items[1:]:
            # A row with a fault may lack just the year that would tell it apart.
            if item.row.ok and item.row.index not in repeated_rows:
                _report_repeat(item, first, is_first_repeat=not repeated_rows)
                repeated_rows.add(item.row.index)
        return estimates[0]
    kinds = {estimate.mass is None for estimate in estimates if estimate.emits}
    if len(kinds) > 1:
        first.row.fail(
            None,
            f"Some rows of '{first.blank.emitter}' give its {first.blank.pollutant} as a mass and "
            "others only as a rate, so they cannot be added up.",
            "Give each of them its annual mass.",
            code="mass-and-rate-not-addable",
            about=(first.blank.emitter, first.blank.pollutant),
        )
    return sum_estimates(estimates)


def _with_working(estimate: Estimate, item: _RowMasses) -> Estimate:
    """Return the estimate with "mass × multiplier" as its equation, if it has a multiplier."""
    cell = item.cells.get("year")
    if cell is None or cell.multiplier == 1:
        return estimate
    terms = (
        Term("mass", cell.amount, cell.unit.text, cell.row.where(cell.column.heading)),
        Term("multiplier", cell.multiplier, "", cell.row.where("multiplier")),
    )
    return replace(estimate, equation="mass × multiplier", terms=terms)


def _report_repeat(item: _RowMasses, first: _RowMasses, is_first_repeat: bool) -> None:
    """Report a row that repeats `first`. Only the table's first repeat has a question."""
    table, row = item.row.table, item.row
    cause = f"The emitter '{item.blank.emitter}' is given twice, first at {first.row.where()}."
    problem = repeat_problem(
        first.row, row, cause, code="repeated-emitter", is_first=is_first_repeat
    )
    table.faults.add("repeats", row.number_shown, problem, len(table.rows))


def _check_shares(items: Sequence[_RowMasses]) -> None:
    """Check that the masses in an emitter's apportioned rows agree with their shares."""
    cells = [item.cells.get("year") or next(iter(item.cells.values()), None) for item in items]
    known = next(filter(None, cells), None)
    if known is None or abs(sum(item.share or 0.0 for item in items) - 1) >= 0.01:
        return
    amounts = [cell.amount if cell else 0.0 for cell in cells]
    grams = sum(cell.grams for cell in cells if cell)
    slack = min(rounding_step(amounts), max(sum(amounts) / 10, 0.01)) * (len(items) + 1) / 2
    for item, cell, amount in zip(items, cells, amounts, strict=True):
        expected = (item.share or 0.0) * grams / (cell or known).unit.grams
        if abs(amount - expected) > slack + sum(amounts) / 200 and item.row.ok:
            item.row.fail(
                known.column.heading,
                f"The mass {amount:g} is not {item.share:.2%} of the emitter's rows together.",
                "Beside a share, give the mass after apportionment; or move the shares "
                "to a table of their own.",
                code="mass-contradicts-share",
            )


def _main_unit(
    cells: Sequence[MassCell], columns: Sequence[MassColumn], assumed: AssumedUnit
) -> str | None:
    """Return the unit that results are shown in, which is that of the first annual masses."""
    units = [column.unit or assumed.usual for column in columns]
    if "unit" in assumed.table.fields:
        units = [*(cell.unit for cell in cells), *units]
    usable = [unit for unit in units if unit and not unit.per_area]
    return min(usable, key=lambda unit: unit.period != "year").text if usable else None


def _emitters_per_area(cells: Sequence[MassCell], label: str) -> list[str]:
    """Return the emitters whose masses are per area. Their other masses are errors."""
    names = {
        name_key(cell.row.text(label)): cell.row.text(label) for cell in cells if cell.unit.per_area
    }
    if not names:
        return []
    for cell in cells:
        if cell.amount and not cell.unit.per_area and name_key(cell.row.text(label)) in names:
            cell.row.fail(
                cell.column.heading,
                "The emitter has masses both per area and in all.",
                "Give all of them one way.",
                code="per-area-and-total-masses",
            )
    return list(names.values())
