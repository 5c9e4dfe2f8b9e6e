"""The signs that a column `multiplier` is missing from a row, or is already in its figures."""

import math
from collections.abc import Sequence

from emisfact.common.messages import Problems
from emisfact.common.names import pollutant_key
from emisfact.core.amounts import Estimate
from emisfact.inputs.table.headings import Heading
from emisfact.inputs.table.table import Row, Table

# A total of rounded figures differs by less.
_ROUNDING = 0.01


def check_multipliers(row: Estimate, other: Estimate, problems: Problems) -> None:
    """Make an assumption if one of two rows for the same work has a multiplier, and one none."""
    scaled, plain = sorted((row, other), key=lambda estimate: estimate.multiplier is None)
    if scaled.multiplier not in (None, 1) and plain.multiplier is None:
        problems.assume(
            plain.where,
            f"This row of '{row.emitter}' is not multiplied, though that at {scaled.where} is, "
            f"by {scaled.multiplier:g}.",
            "Give it a 'multiplier' too; write 1 if its figures are already the whole.",
            code="row-not-multiplied",
        )


def check_multiplied_totals(table: Table, headings: Sequence[Heading]) -> None:
    """Drop the totals that add up the multiplied rows, and make an assumption if any is left."""
    heading = table.fields.get("multiplier")
    if not heading or all(_multiplier(row) == 1 for row in table.rows):
        return
    table.totals = [total for total in table.totals if not _is_multiplied(total, headings)]
    if table.totals and not heading.declared:
        fix = table.ask(
            "Do the figures already include it?",
            table.option("No: multiply them", {"multiplier": heading}),
            table.option("Yes: leave it out", ignore=[heading]),
        )
        table.problems.assume(
            table.totals[0].where(),
            f"The rows are multiplied by '{heading.text}', though this total is not.",
            str(fix),
            code="total-not-multiplied",
            fix=fix,
        )


def _multiplier(row: Row) -> float:
    number = row.number_or_none("multiplier")
    return 1.0 if number is None else number


def _is_multiplied(total: Row, headings: Sequence[Heading]) -> bool:
    """Return whether a total is the multiplied sum of all rows above, or since the last total."""
    table, pollutant = total.table, pollutant_key(total.text("pollutant"))
    rows = [row for row in table.rows if pollutant in ("", pollutant_key(row.text("pollutant")))]
    stated = {h: value for h in headings if (value := total.number_or_none(h)) is not None}

    def adds_up(start: int, heading: Heading) -> bool:
        above = (row for row in rows if start < row.index < total.index)
        found = sum((row.number_or_none(heading) or 0) * _multiplier(row) for row in above)
        return math.isclose(found, stated[heading], rel_tol=_ROUNDING)

    previous = max((other.index for other in table.totals if other.index < total.index), default=-1)
    return any(all(adds_up(start, heading) for heading in stated) for start in (-1, previous))
