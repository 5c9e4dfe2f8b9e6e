"""EPA's CAMPD hourly emissions, in the present layout and the older AMPD one."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from emisfact.common.arrays import Mask
from emisfact.common.units import is_mass
from emisfact.inputs.formats.delimited import Chunk
from emisfact.inputs.formats.grid import Grid, cell_text, column_index, column_letters
from emisfact.inputs.table.headings import Heading, unit_in
from emisfact.inputs.table.long_table import distinct
from emisfact.inputs.table.settings import SeriesFile
from emisfact.inputs.table.table import Table

MISSING = -9  # The oldest extracts write this for a missing value.
_TITLE_ROWS = 10
# Our name for each of their headings. Spaces matter: `unit_id` is not `Unit ID`.
_COLUMNS = {
    "emitter": ("Unit ID", "UNITID"),
    "facility": ("Facility ID", "ORISPL_CODE"),
    "date": ("Date", "OP_DATE"),
    "hour": ("Hour", "OP_HOUR"),
    "operating_time": ("Operating Time", "OP_TIME"),
    "activity": ("Heat Input", "HEAT_INPUT"),
    "SO2 (lb)": ("SO2 Mass", "SO2_MASS", "SO2"),
    "NOx (lb)": ("NOx Mass", "NOX_MASS", "NOx"),
    "CO2 (ton)": ("CO2 Mass", "CO2_MASS", "CO2"),
}
# NOx mass is its rate times the heat input, so it is a substitute wherever one of those is.
_FLAGS = {
    "SO2": ("SO2 Mass Measure Indicator", "SO2_MASS_MEASURE_FLG"),
    "CO2": ("CO2 Mass Measure Indicator", "CO2_MASS_MEASURE_FLG"),
    "NOx": (
        *("NOx Mass Measure Indicator", "NOX_MASS_MEASURE_FLG"),
        *("NOx Rate Measure Indicator", "NOX_RATE_MEASURE_FLG"),
        "Heat Input Measure Indicator",
    ),
}
_ALWAYS_THERE = {"emitter", "facility", "date", "hour", "operating_time"}


def as_campd(entry: SeriesFile, grid: Grid) -> SeriesFile | None:
    """Return the entry with the options that a CAMPD download needs, or None for another table."""
    rows = enumerate(map(_columns_among, grid.rows[:_TITLE_ROWS]))
    row, found = next(((n, own) for n, own in rows if own.keys() >= _ALWAYS_THERE), (0, None))
    if found is None:
        return None
    disposed_of = set(map(_without_unit, (*entry.ignore, *entry.references)))
    headings = grid.rows[row]
    kept = {
        _in_its_unit(ours, cell_text(headings[column_index(letter[1:])])): letter
        for ours, letter in found.items()
        if disposed_of.isdisjoint(map(_without_unit, (letter, *_COLUMNS[ours])))
    }
    options = {
        "columns": kept | entry.columns,
        "ignore": ["others"],
        "heading_rows": 1,
        "range": entry.range or (f"A{grid.row_numbers[row]}" if row else entry.range),
        "clock": "standard" if entry.clock is None else entry.clock,
        "hour": entry.hour or "start",
    }
    return entry.model_copy(update=options)


def _in_its_unit(ours: str, heading: str) -> str:
    """Return our name for a column, with CAMPD's usual unit only if the heading states no mass."""
    name, has_unit, _ = ours.partition(" (")
    return name if has_unit and is_mass(unit_in(heading) or "") else ours


def _columns_among(cells: Sequence[Any]) -> dict[str, str]:
    """Return the letter, as `$A`, of each of CAMPD's headings in a row, by our name for it."""
    names = [_without_unit(cell_text(cell)) for cell in cells]
    return {
        ours: f"${column_letters(names.index(name))}"
        for ours, theirs in _COLUMNS.items()
        for name in map(_without_unit, theirs)
        if name in names
    }


def _without_unit(heading: str) -> str:
    return re.sub(r" *\(.*\)$", "", heading).casefold()


def measure_flags(table: Table) -> dict[str, list[Heading]]:
    """Return, for each pollutant, the columns that say whether its values were measured."""
    flags = {
        pollutant: [
            heading
            for heading in table.headings.all
            if _without_unit(heading.text) in map(_without_unit, names)
        ]
        for pollutant, names in _FLAGS.items()
    }
    for headings in flags.values():
        for heading in headings:
            table.explain(heading, "marks substitute values")
    return flags


def is_substitute(chunk: Chunk, flags: Sequence[Heading]) -> Mask:
    """Return which rows are marked `Substitute`, or `Measured and Substitute`."""
    is_marked = np.zeros(len(chunk), bool)
    for flag in flags:
        cells, which = distinct(chunk.cells[flag.column])
        is_marked |= np.array(["substitute" in cell_text(c).lower() for c in cells], bool)[which]
    return is_marked
