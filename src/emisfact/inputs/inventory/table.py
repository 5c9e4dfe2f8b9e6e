"""The inventory table: wide or long, by emitter, by group, or with shares beside the masses."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from emisfact.common.messages import Problem, bad_input
from emisfact.common.names import name_key, plain, pollutant_key
from emisfact.core.amounts import Estimate
from emisfact.inputs.apportionment import SHARE, Portion, read_shares
from emisfact.inputs.cells.numbers import looks_numeric, rounding_step
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.formats.readings import IGNORED
from emisfact.inputs.inventory.mass_columns import MassColumnFinder
from emisfact.inputs.inventory.mass_units import AssumedUnit, MassColumn, unit_columns
from emisfact.inputs.inventory.phases import Part, read_parts
from emisfact.inputs.inventory.row_masses import Figure, Figures, MassReader, added
from emisfact.inputs.table.headings import EMITTER, GROUP, Heading, TableLayout, is_unit
from emisfact.inputs.table.table import Row, Table
from emisfact.inputs.table.totals import check_totals, doubt_last_rows, set_aside_unnamed_total
from emisfact.inputs.table.unread_columns import doubt_status, offer_for_repeat

__all__ = ["LAYOUT", "InventoryTable", "check_pollutant_name", "read_inventory"]

LAYOUT = TableLayout(
    "inventory",
    text={
        "emitter": f"{EMITTER}, name",
        "group": f"{GROUP}, source id",
        "pollutant": "species, pollutant name, substance",
        "unit": "units",
        "phase": "phase name, construction phase",
        "year": "calendar year, construction year",
        "start": "start date, first day",
        "end": "end date, last day",
    },
    numeric={
        "share": SHARE,
        "mass": "emissions, emission, annual mass, annual emissions, amount, value, tpy",
    },
    needs=[["emitter", "group"]],
    open_ended=True,
    ditto=["emitter", "group", "phase", "year"],
    lenient=["phase", "year", "start", "end"],
    signs={"emitter": r"^(?:model|aermod)id$|^epn$|^(?:unit|stack|point|eu)(?:id|no|name)$"},
)
_PERIOD_WORDS = {"year": "mass", "day": "rate for a day", "hour": "rate for an hour"}


@dataclass
class InventoryTable:
    """`own_group` lists emitters that stand for the group of the same name, unless apportioned.

    `blank` names the rows that hold nothing else: headings, or emitters with no mass.
    The masses of the emitters in `per_area` are those of one square metre.
    """

    masses: list[Estimate] = field(default_factory=list)
    portions: list[Portion] = field(default_factory=list)
    own_group: list[str] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    per_area: list[str] = field(default_factory=list)
    unit: str | None = None


@dataclass(frozen=True)
class _Item:
    """What one row says of one pollutant. In a long table, further rows may add its rates."""

    row: Row
    blank: Estimate
    share: float | None
    figures: Figures = field(default_factory=dict)


# The rows of a long table that may still get further figures, for each period.
_Unpaired = dict[tuple[object, ...], deque[_Item]]


def read_inventory(
    table: Table,
    default_unit: str | None,
    annual_only: bool = False,
    *,
    basis: str | None = None,
    is_foreign: Callable[[Heading], bool] = lambda heading: False,
) -> InventoryTable:
    """With `annual_only`, as for a permit's limits, a rate says nothing of the year's mass.

    `basis` is the project's. `is_foreign` tells the headings that another table reads.
    """
    if table.ignores_others:
        _release_lookalikes(table)
    _refuse_second_table(table)
    _adopt_unit_column(table)
    label = "emitter" if "emitter" in table.fields else "group"
    assumed = AssumedUnit(table, default_unit)
    finder = MassColumnFinder(table, assumed, is_foreign)
    columns = finder.long() if "pollutant" in table.fields else finder.wide()
    _explain(table, columns)
    _check_totals(table, label, columns)
    doubt_status(table)
    reader = MassReader(table, columns, assumed, table.entry.basis or basis, annual_only)
    rows = [row for row in table.rows if row.require(label)]
    shares = read_shares(rows) if "share" in table.fields else [None] * len(rows)
    result = InventoryTable(blank=[row.text(label) for row in table.lone if row.text(label)])
    alike: dict[tuple[object, ...], list[_Item]] = {}
    unpaired: _Unpaired = {}
    for row, share, part in zip(rows, shares, read_parts(table, rows), strict=True):
        emitter, group = row.text(label), row.text("group") if label == "emitter" else ""
        if label == "group":
            result.own_group.append(emitter)
        elif "share" in table.fields and row.require("group"):
            result.portions.append(Portion(emitter, group, row.where(), share, ok=row.ok))
        for item in _items(row, reader, emitter, group if share is None else "", part, share):
            of = item.blank
            names = map(name_key, (of.emitter, of.group, of.phase))
            key = (*names, pollutant_key(of.pollutant), of.dates)
            if "pollutant" not in table.fields or not _joins_earlier_row(item, key, unpaired):
                alike.setdefault(key, []).append(item)
    for items in alike.values():
        result.masses.append(_combined(items, reader))
    figures = [f for items in alike.values() for item in items for f in item.figures.values()]
    result.unit = _main_unit(figures, columns, assumed)
    result.per_area = _per_area(figures, label)
    # Each pollutant's or year's row repeats the emitter's share.
    if not table.fields.keys().isdisjoint(("pollutant", "year", "phase", "start")):
        once = {(name_key(p.emitter), name_key(p.group), p.share): p for p in result.portions}
        result.portions = list(once.values())
    return result


def _adopt_unit_column(table: Table) -> None:
    """A long table's `UOM` is that of its masses if it follows them, or of no other figures."""
    mass = table.fields.get("mass")
    if mass and not mass.unit and "pollutant" in table.fields:
        columns = unit_columns(table)
        has_figures = any(looks_numeric(c) for h in table.others for c in table.column(h)[:20])
        for heading in columns:
            is_theirs = heading.column == mass.column + 1 or (len(columns) == 1 and not has_figures)
            if is_theirs and re.search("uom|unit", heading.key):
                table.fields["unit"] = heading
                table.others.remove(heading)
                table.explain(heading, "unit")


def _refuse_second_table(table: Table) -> None:
    """A row that starts as the headings do and goes on with other words heads another table."""
    label = table.fields.get("emitter") or table.fields["group"]
    for row in table.rows:
        if row.raw(label) == label.text and not any(map(looks_numeric, row.cells)):
            raise bad_input(
                "A second table, with other headings, starts here.",
                "Give each an [[inputs.inventory]] section with its 'range'. These lines read "
                f"the first. {table.paste_range(before=row.index)}",
                row.where(),
            )


def _release_lookalikes(table: Table) -> None:
    """Among "others" are a `Unit` that holds equipment, and a `Source Name` beside the emitter."""
    unit, group, emitter = (table.fields.get(name) for name in ("unit", "group", "emitter"))
    if unit and not unit.declared and not any(is_unit(row.text(unit)) for row in table.rows):
        table.release("unit", IGNORED)
    if group and emitter and emitter.declared and not group.declared and "group" not in group.key:
        table.release("group", IGNORED)


def _explain(table: Table, columns: Sequence[MassColumn]) -> None:
    for column in columns:
        what = _PERIOD_WORDS[column.unit.period if column.unit else "year"]
        meaning = f"{column.pollutant}: {what}" if column.pollutant else what
        table.explain(column.heading, meaning, column.unit.text if column.unit else None)


def _check_totals(table: Table, label: str, columns: Sequence[MassColumn]) -> None:
    """Rates beside annual masses are left alone, as their peaks need not add up."""
    annual = {c.pollutant for c in columns if not c.unit or c.unit.period == "year"}
    headings = [
        column.heading
        for column in columns
        if column.pollutant not in annual or not column.unit or column.unit.period == "year"
    ]
    set_aside_unnamed_total(table, label, headings)
    if "pollutant" not in table.fields:
        check_totals(table, headings)
        doubt_last_rows(table, headings)
    elif table.totals:
        check_totals(table, headings, key=lambda row: pollutant_key(row.text("pollutant")))


def _items(
    row: Row, reader: MassReader, emitter: str, group: str, part: Part, share: float | None
) -> list[_Item]:
    named = ""
    if "pollutant" in row.table.fields:
        row.require("pollutant")
        name = plain(row.text("pollutant"))
        named = row.parse("pollutant", lambda _: check_pollutant_name(name)) or ""
    items: dict[str, _Item] = {}
    filled, where = set(), row.where()
    for column in reader.columns:
        pollutant = column.pollutant or named
        key = pollutant_key(pollutant)
        if key not in items:
            blank = Estimate(
                emitter, pollutant, where, group=group, phase=part.phase, dates=part.dates
            )
            items[key] = _Item(row, blank, share)
        if figure := reader.figure(row, column, pollutant):
            items[key].figures.setdefault(figure.unit.period, figure)
        if row.raw(column.heading) is not None:
            filled.add(key)
    for column in () if reader.are_limits else reader.columns:
        if (key := pollutant_key(column.pollutant or named)) not in filled:
            filled.add(key)
            _check_blank(row, column)
    return [item for key, item in items.items() if key]


def _check_blank(row: Row, column: MassColumn) -> None:
    if row.table.grid.origin == "frame":
        row.fail(
            column.heading, "The mass is NaN.", "Give a number; use fillna(0) if it means none."
        )
    elif not column.pollutant and row.ok:
        row.fail(column.heading, "'mass' is missing.", "Fill it in, or delete the row.")


def _joins_earlier_row(item: _Item, key: tuple[object, ...], unpaired: _Unpaired) -> bool:
    """In a long table, a row's lb/hr joins the first row of tons that has none yet."""
    key = (*key, item.share, item.row.text("group"))
    if not item.figures and (*key, "hour") in unpaired:
        return True  # A dash adds nothing.
    waiting = unpaired.get((*key, next(iter(item.figures), "year")), deque())
    while waiting and not waiting[0].figures.keys().isdisjoint(item.figures):
        waiting.popleft()
    if waiting:
        waiting[0].figures.update(item.figures)
        return True
    for period in _PERIOD_WORDS:
        unpaired.setdefault((*key, period), deque()).append(item)
    return False


def _combined(items: Sequence[_Item], reader: MassReader) -> Estimate:
    estimates = [reader.estimate(item.blank, item.figures) for item in items]
    if len(items) == 1:
        return estimates[0]
    table, first = reader.table, items[0]
    if all(item.share is not None for item in items):
        _check_shares(items)
    elif table.entry.repeats != "sum":
        # A row with a fault may lack just the year that would tell it apart.
        for item in (item for item in items[1:] if item.row.ok):
            _report_repeat(item, first)
        return estimates[0]
    kinds = {estimate.mass is None for estimate in estimates if estimate.emits}
    if len(kinds) > 1:
        first.row.fail(
            None,
            f"Some rows of '{first.blank.emitter}' give its {first.blank.pollutant} as a mass and "
            "others only as a rate, so they cannot be added up.",
            "Give each of them its annual mass.",
        )
    return added(estimates)


def _report_repeat(item: _Item, first: _Item) -> None:
    table, row = item.row.table, item.row
    lines = "" if table.was_said("repeats") else offer_for_repeat(first.row, row)
    problem = Problem(
        row.where(),
        f"The emitter '{item.blank.emitter}' is given twice, first at {first.row.where()}.",
        "Rename one of the rows, keep some with the table's option 'where', or have them added up "
        f"with its option 'repeats'. {lines}".strip(),
    )
    if not table.was_said(("repeat", row.index)):
        table.faults.add("repeats", row.number_shown, problem, len(table.rows))


def _check_shares(items: Sequence[_Item]) -> None:
    """An emitter's apportioned rows must agree with their shares."""
    figures = [
        item.figures.get("year") or next(iter(item.figures.values()), None) for item in items
    ]
    known = next(filter(None, figures), None)
    if known is None or abs(sum(item.share or 0.0 for item in items) - 1) >= 0.01:
        return
    amounts = [figure.amount if figure else 0.0 for figure in figures]
    grams = sum(figure.grams for figure in figures if figure)
    slack = min(rounding_step(amounts), max(sum(amounts) / 10, 0.01)) * (len(items) + 1) / 2
    for item, figure, amount in zip(items, figures, amounts, strict=True):
        expected = (item.share or 0.0) * grams / (figure or known).unit.grams
        if abs(amount - expected) > slack + sum(amounts) / 200 and item.row.ok:
            item.row.fail(
                known.column.heading,
                f"The mass {amount:g} is not {item.share:.2%} of the emitter's rows together.",
                "Beside a share, give the mass after apportionment; or move the shares "
                "to a table of their own.",
            )


def _main_unit(
    figures: Sequence[Figure], columns: Sequence[MassColumn], assumed: AssumedUnit
) -> str | None:
    """The unit that results are shown in: that of the first annual masses."""
    units = [column.unit or assumed.usual for column in columns]
    if "unit" in assumed.table.fields:
        units = [*(figure.unit for figure in figures), *units]
    usable = [unit for unit in units if unit and not unit.per_area]
    return min(usable, key=lambda unit: unit.period != "year").text if usable else None


def _per_area(figures: Sequence[Figure], label: str) -> list[str]:
    names = {name_key(f.row.text(label)): f.row.text(label) for f in figures if f.unit.per_area}
    for figure in figures if names else ():
        if figure.amount and not figure.unit.per_area and name_key(figure.row.text(label)) in names:
            figure.row.fail(
                figure.column.heading,
                "The emitter has masses both per area and in all.",
                "Give all of them one way.",
            )
    return list(names.values())
