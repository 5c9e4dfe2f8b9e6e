"""How each table was read: every column's meaning and unit, and what was left out and why."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from emisfact.common.messages import join_names
from emisfact.common.output_table import OutputTable
from emisfact.inputs.formats.readings import TableReading

_MOST_NAMED = 30
_FEWEST_MERGED = 4


def reading_tables(readings: Iterable[TableReading]) -> list[OutputTable]:
    """Return for each input table a table of its columns, with a note on what was left out."""
    readings = list(readings)
    return [_reading_table(reading, readings) for reading in readings]


def _reading_table(reading: TableReading, readings: Sequence[TableReading]) -> OutputTable:
    """Return the table of one reading. The other `readings` may use columns that it does not."""
    elsewhere = {
        column: f"read as {other.kind}"
        for other in readings
        if other.name == reading.name
        for column in other.used()
    }
    rows = []
    unused: dict[str, list[str]] = {}
    for _, column in sorted(reading.columns.items()):
        if column.is_used:
            rows.append([column.letter, column.heading, column.meaning, column.unit])
        elif column.heading:
            why = elsewhere.get(column.identity, column.meaning)
            unused.setdefault(why, []).append(f"'{column.heading}'")
    notes = [_left_out_note("column", names, why) for why, names in unused.items()]
    notes += [
        _left_out_note("row", _number_ranges(rows), why) for why, rows in reading.left_out.items()
    ]
    title = ": ".join(filter(None, [f"{reading.name}, read as {reading.kind}", reading.summary]))
    return OutputTable(
        title, ["column", "heading", "read as", "unit"], _merge_alike(rows), "\n".join(notes)
    )


def _merge_alike(rows: Sequence[list[str]]) -> list[list[str]]:
    """Return the rows, with one line for neighbours that are read alike, such as 24 hours."""
    lines = []
    for reading, alike in groupby(rows, key=lambda row: row[2:]):
        first, *rest = alike
        if len(rest) < _FEWEST_MERGED - 1:
            lines += [first, *rest]
        else:
            lines.append([f"{first[0]}-{rest[-1][0]}", f"{first[1]} ... {rest[-1][1]}", *reading])
    return lines


def _left_out_note(noun: str, names: Sequence[str], why: str) -> str:
    is_one = len(names) == 1 and (noun == "column" or names[0].isdigit())
    return f"Left out ({why}): {noun}{'' if is_one else 's'} {join_names(names, _MOST_NAMED)}."


def _number_ranges(numbers: Iterable[int]) -> list[str]:
    """Return consecutive numbers as ranges: 2, 3, 4 and 9 give "2-4" and "9"."""
    spans: list[list[int]] = []
    for number in sorted(numbers):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return [str(first) if first == last else f"{first}-{last}" for first, last in spans]
