"""A table's totals rows are checked against its sums, and never counted."""

import re
from collections.abc import Callable, Sequence

from emisfact.common.names import name_key
from emisfact.inputs.cells.numbers import rounding_step, upper_bound
from emisfact.inputs.formats.grid import CellRange
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

_ALL_TOGETHER = re.compile(r"\b(total|sum|overall|pte\b|(site|facility|plant|project)[ -]?wide)")
_YARDSTICK = re.compile(
    r"\bthresholds?( levels?)?( ?\(.*\))?\W*$"
    r"|\b(significan(ce|t emission)|de minimis|net (change|increase))\b"
    r"|\b(permit(ted)?|emissions?|source|title v) limits?$|^limits?$"
)
_FOOT_ROWS = 8


def check_totals(
    table: Table, headings: Sequence[Heading], key: Callable[[Row], str] = lambda row: ""
) -> None:
    """A total may be of all rows, of those above it, or of those since the last total.

    It is of the rows with its own `key`, if it has one, and may include those that are left out.
    """
    previous: dict[str, int] = {}
    for total in sorted(table.totals, key=lambda row: row.index):
        own = key(total)
        spans = [
            (-1, len(table.grid.rows)),
            (-1, total.index),
            (previous.get(own, -1), total.index),
        ]
        parts = [
            [row for row in rows if low < row.index < high and own in ("", key(row))]
            for rows in (table.all_rows, table.rows)
            for low, high in spans
        ]
        previous[own] = total.index
        for heading in headings:
            stated = total.figure(heading)
            if stated is None or any(_adds_up(part, heading, stated) for part in parts):
                continue
            # A total of rows that 'where' chooses among may be of any of them.
            if not table.entry.where and all(_is_sound(row, heading) for row in table.rows):
                found = sum(row.figure(heading) or 0 for row in parts[1] or parts[0])
                total.fail(
                    heading,
                    f"The total says {stated:.10g}, but the rows add up to {found:.10g}.",
                    "Look for a missing or mistyped row, or correct the total. "
                    "If this row is no total, take that word out of its name.",
                )


def set_aside_unnamed_total(table: Table, label: str, headings: Sequence[Heading]) -> None:
    """A last row with no name, or one such as 'Total mine', is a total if its figures are."""
    foot = [row for row in table.rows[-_FOOT_ROWS:] if not _is_yardstick(row, label)]
    for row in foot[-1:]:
        name = name_key(row.text(label))
        if (not name or _ALL_TOGETHER.search(name)) and _is_sum_of_rows_above(row, headings):
            table.rows = [other for other in table.rows if other is not row]
            table.all_rows = [other for other in table.all_rows if other is not row]
            table.totals.append(row)
            table.leave_out(row, "a total")


def doubt_last_rows(table: Table, headings: Sequence[Heading]) -> None:
    """Rows at the foot of a table that are counted, though they may be no sources."""
    if table.entry.range and CellRange.parse(table.entry.range).has_bottom:
        return
    last = max(table.totals, key=lambda row: row.index, default=None)
    label = "emitter" if "emitter" in table.fields else "group"
    foot = table.rows[1:][-_FOOT_ROWS:]
    yardsticks = [row for row in foot if _is_yardstick(row, label)]
    alike = (row for row in foot if _ALL_TOGETHER.search(name_key(row.text(label))))
    sums = [row for row in alike if _is_sum_of_rows_above(row, headings)]
    below = [row for row in table.rows if last and row.index > last.index]
    is_grand = (
        last and "sub" not in str(last.cells).lower() and _is_sum_of_rows_above(last, headings)
    )
    if below and is_grand:
        _doubt(below[0], "The rows below the total are counted too.")
    elif sums:
        _doubt(sums[0], "The row equals the sum of those above it, and is counted too.")
    elif yardsticks:
        name = yardsticks[0].text(label)
        _doubt(yardsticks[0], f"'{name}' is counted as an emitter, as are any rows below it.")
    elif not last and len(table.rows) > 3 and _is_sum_of_rows_above(table.rows[-1], headings):
        _doubt(table.rows[-1], "The row equals the sum of those above it, and is counted too.")


def _is_yardstick(row: Row, label: str) -> bool:
    """A figure that the total is compared with."""
    return bool(_YARDSTICK.search(name_key(row.text(label))))


def _doubt(row: Row, cause: str) -> None:
    table = row.table
    lines = table.paste_range(before=row.index)
    table.problems.assume(row.where(), cause, f"Say in which row the emitters end. {lines}")


def _is_sum_of_rows_above(row: Row, headings: Sequence[Heading]) -> bool:
    stated = {heading: value for heading in headings if (value := row.figure(heading))}
    table = row.table
    is_whole = len(table.rows) == len(table.all_rows)
    for rows in [table.rows] if is_whole else [table.rows, table.all_rows]:
        above = [other for other in rows if other.index < row.index]
        if len(above) > 1 and stated and all(_adds_up(above, *item) for item in stated.items()):
            return True
    return False


def _is_sound(row: Row, heading: Heading) -> bool:
    cell = row.cell(heading)
    is_bound = isinstance(cell, str) and upper_bound(cell) is not None
    figure = row.figure(heading)
    return row.ok and (cell is None or is_bound or (figure is not None and figure >= 0))


def _adds_up(rows: Sequence[Row], heading: Heading, stated: float) -> bool:
    values = [value for row in rows if (value := row.figure(heading)) is not None]
    step = rounding_step([*values, stated])
    # Rounding errors grow as the root of the count. Whole numbers are taken as exact.
    slack = (step * len(values) ** 0.5 if step < 1 else 0) + min(
        rounding_step([stated]) / 2, stated / 200
    )
    unknown = sum(_bound(row, heading) for row in rows)
    return -slack - 1e-9 * stated <= stated - sum(values) <= slack + 1e-9 * stated + unknown


def _bound(row: Row, heading: Heading) -> float:
    """The most that a cell such as <0.01 may add."""
    cell = row.raw(heading)
    bound = upper_bound(cell) if isinstance(cell, str) else None
    return (bound and row.table.figure(bound)) or 0.0
