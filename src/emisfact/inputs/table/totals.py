"""A table's rows of totals, which are checked against its sums and are never counted."""

import re
from collections.abc import Callable, Iterator, Sequence

from emisfact.common.fixes import Option
from emisfact.common.names import name_key, pollutant_key
from emisfact.inputs.cells.numbers import rounding_step, upper_bound
from emisfact.inputs.formats.grid import CellRange, cell_text
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

_ALL_TOGETHER = re.compile(r"\b(total|sum|overall|pte\b|(site|facility|plant|project)[ -]?wide)")
_THRESHOLD = re.compile(
    r"\bthresholds?( levels?)?( ?\(.*\))?\W*$"
    r"|\b(significan(ce|t emission)|de minimis|net (change|increase))\b"
    r"|\b(permit(ted)?|emissions?|source|title v) limits?$|^limits?$"
)
_FOOT_ROWS = 8


def check_totals(
    table: Table, headings: Sequence[Heading], key: Callable[[Row], str] = lambda row: ""
) -> None:
    """Report each total in these columns that its rows do not add up to.

    A total may be of all rows, of those above it, or of those since the last total, with or without
    the rows that are left out. If it has a `key`, such as a pollutant, it is of the rows with the
    same key.

    Under `where`, a total may be of any of the rows that it chooses among. So it is checked only
    if it is chosen itself, and a difference is only an assumption.
    """
    for total, candidates in _rows_of_totals(table, key):
        for heading in headings:
            stated = total.number_or_none(heading)
            if stated is None or any(_adds_up(rows, heading, stated) for rows in candidates):
                continue
            if not all(_has_valid_amount(row, heading) for row in table.rows):
                continue
            found = sum(row.number_or_none(heading) or 0 for row in candidates[1] or candidates[0])
            cause = f"The total says {stated:.10g}, but the rows add up to {found:.10g}."
            remedy = (
                "Look for a missing or mistyped row, or correct the total. "
                "If this row is no total, take that word out of its name."
            )
            if not table.entry.where:
                total.fail(heading, cause, remedy, code="wrong-total")
            elif total not in table.unchosen_totals:
                cause = f"The row is skipped as a total, though its {stated:.10g} is not the sum."
                where = total.where(heading)
                table.assume_once(where, cause, remedy, code="total-may-be-data", about=total.index)


def warn_if_totals_are_data(table: Table) -> None:
    """Make an assumption for each total that is filled in like the rows of data, and is no sum.

    It may be a source named "Vents total", or the schedule of "All equipment".
    """
    if table.layout.checks_own_totals or not (table.totals and table.rows):
        return
    read = (*table.fields.values(), *(table.others if table.layout.open_ended else ()))
    in_file = {h.column: h for h in read if h.in_file == (h,) and not table.is_remark(h)}.values()
    filled = [h for h in in_file if all(row.raw(h) is not None for row in table.rows)]
    for total, candidates in _rows_of_totals(table):
        if total in table.unchosen_totals or any(total.raw(h) is None for h in filled):
            continue
        if filled[1:] and not any(_is_sum_of(total, rows, filled) for rows in candidates):
            table.problems.assume(
                total.where(),
                "The row is skipped as a total, though it is filled in like the rows of data.",
                "If it is data, give it another name; * stands for all emitters. "
                "If not, leave it out with the table's option 'where_not'.",
                code="total-may-be-data",
            )


def _rows_of_totals(
    table: Table, key: Callable[[Row], str] = lambda row: ""
) -> Iterator[tuple[Row, list[list[Row]]]]:
    """Yield each total with the lists of rows that it may be the sum of: see `check_totals`."""
    previous: dict[str, int] = {}
    for total in sorted(table.totals, key=lambda row: row.index):
        own = key(total)
        spans = [
            (-1, len(table.grid.rows)),
            (-1, total.index),
            (previous.get(own, -1), total.index),
        ]
        candidates = [
            [row for row in rows if low < row.index < high and own in ("", key(row))]
            for rows in (table.all_rows, table.rows)
            for low, high in spans
        ]
        previous[own] = total.index
        yield total, candidates


def set_aside_unnamed_total(table: Table, label: str, headings: Sequence[Heading]) -> None:
    """Take a last row with no name, or one like 'Total mine', as a total if it equals the sum.

    The sums of single pollutants may agree by chance, so such rows count, with an assumption.
    """
    foot = [row for row in table.rows[-_FOOT_ROWS:] if not _is_threshold(row, label)]
    if not foot:
        return
    row = foot[-1]
    name = name_key(row.text(label))
    if (not name or _ALL_TOGETHER.search(name)) and _is_sum_of_rows_above(row, headings):
        table.rows = [other for other in table.rows if other is not row]
        table.all_rows = [other for other in table.all_rows if other is not row]
        table.totals.append(row)
        table.leave_out(row, "a total")
    if "pollutant" in table.fields and label in table.fields:
        _warn_if_rows_sum_each_pollutant(table, label, headings)


def _warn_if_rows_sum_each_pollutant(table: Table, label: str, headings: Sequence[Heading]) -> None:
    """Make an assumption for a name such as 'Facility-wide' whose rows each equal the others."""
    names = table.fields[label]
    for name in table.texts(names):
        if names.in_file != (names,) or not _ALL_TOGETHER.search(name_key(name)):
            continue
        own: dict[str, Row] = {}
        others: dict[str, list[Row]] = {}
        for row in table.rows:
            pollutant = pollutant_key(cell_text(row.raw("pollutant")))
            if cell_text(row.raw(names)) == name:
                own[pollutant] = row
            else:
                others.setdefault(pollutant, []).append(row)
        if own and all(_is_sum_of(row, others.get(key, ()), headings) for key, row in own.items()):
            column = table.fixes.reference(names)
            excluded = {column: [*table.entry.where_not.get(column, ()), name]}
            fix = table.ask(
                f"What is '{name}'?",
                Option("A total: leave it out", {"where_not": excluded}),
                Option("An emitter: give it another name in the file", {}),
            )
            cause = f"'{name}' equals the sum of the other rows, and is counted too."
            first = next(iter(own.values()))
            table.problems.assume(first.where(), cause, str(fix), code="row-equals-sum", fix=fix)


def warn_if_last_rows_are_no_emitters(table: Table, headings: Sequence[Heading]) -> None:
    """Make an assumption if rows at the foot of a table count, though they may be no emitters."""
    if table.entry.range and CellRange.parse(table.entry.range).has_bottom:
        return
    last = max(table.totals, key=lambda row: row.index, default=None)
    label = "emitter" if "emitter" in table.fields else "group"
    foot = table.rows[1:][-_FOOT_ROWS:]
    thresholds = [row for row in foot if _is_threshold(row, label)]
    alike = (row for row in foot if _ALL_TOGETHER.search(name_key(row.text(label))))
    sums = [row for row in alike if _is_sum_of_rows_above(row, headings)]
    below = [row for row in table.rows if last and row.index > last.index]
    is_grand = (
        last and "sub" not in str(last.cells).lower() and _is_sum_of_rows_above(last, headings)
    )
    equals_sum = "The row equals the sum of those above it, and is counted too."
    if below and is_grand:
        cause = "The rows below the total are counted too."
        _assume_row_counts(below[0], cause, code="rows-below-total")
    elif sums:
        _assume_row_counts(sums[0], equals_sum, code="row-equals-sum")
    elif thresholds:
        cause = f"'{thresholds[0].text(label)}' is counted as an emitter, as are any rows below it."
        _assume_row_counts(thresholds[0], cause, code="threshold-row")
    elif not last and len(table.rows) > 3 and _is_sum_of_rows_above(table.rows[-1], headings):
        _assume_row_counts(table.rows[-1], equals_sum, code="row-equals-sum")


def _is_threshold(row: Row, label: str) -> bool:
    """Return whether a row gives a threshold or limit, with which the total is compared."""
    return bool(_THRESHOLD.search(name_key(row.text(label))))


def _assume_row_counts(row: Row, cause: str, code: str) -> None:
    table = row.table
    whole = table.range_of(table.headings.first_row, len(table.grid.rows) - 1)
    fix = table.ask(
        "Where do the emitters end?",
        table.option(f"Above '{row.first_text}'", range=table.range_above(row.index)),
        table.option("In the last row: these are emitters too", range=whole),
    )
    table.problems.assume(row.where(), cause, str(fix), code=code, fix=fix)


def _is_sum_of_rows_above(row: Row, headings: Sequence[Heading]) -> bool:
    table = row.table
    is_whole = len(table.rows) == len(table.all_rows)
    for rows in [table.rows] if is_whole else [table.rows, table.all_rows]:
        above = [other for other in rows if other.index < row.index]
        if len(above) > 1 and _is_sum_of(row, above, headings):
            return True
    return False


def _is_sum_of(row: Row, others: Sequence[Row], headings: Sequence[Heading]) -> bool:
    """Return whether the row has figures other than 0, and the others add up to each of them."""
    stated = {heading: value for heading in headings if (value := row.number_or_none(heading))}
    return bool(stated) and all(_adds_up(others, *item) for item in stated.items())


def _has_valid_amount(row: Row, heading: Heading) -> bool:
    """Return whether a cell is blank, a limit or an amount, in a row with no other fault."""
    cell = row.cell(heading)
    is_bound = isinstance(cell, str) and upper_bound(cell) is not None
    figure = row.number_or_none(heading)
    return row.ok and (cell is None or is_bound or (figure is not None and figure >= 0))


def _adds_up(rows: Sequence[Row], heading: Heading, stated: float) -> bool:
    """Return whether the rows add up to a stated total, allowing for rounding and for <0.01."""
    values = [value for row in rows if (value := row.number_or_none(heading)) is not None]
    step = rounding_step([*values, stated])
    # Rounding errors grow as the root of the count. Small whole numbers are taken as exact.
    slack = step * len(values) ** 0.5
    if step >= 1:
        slack = min(slack, stated / 1000)
    slack += min(rounding_step([stated]) / 2, stated / 200)
    unknown = sum(_less_than_limit(row, heading) for row in rows)
    return -slack - 1e-9 * stated <= stated - sum(values) <= slack + 1e-9 * stated + unknown


def _less_than_limit(row: Row, heading: Heading) -> float:
    """Return the most that a cell such as <0.01 may add, and 0 for any other cell."""
    cell = row.raw(heading)
    bound = upper_bound(cell) if isinstance(cell, str) else None
    return (bound and row.table.number_or_none(bound)) or 0.0
