"""One table from those of several scenarios."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from emisfact.common.output_table import OutputTable

_EVERY = "all"


def join_tables(
    scenarios: Mapping[str, Iterable[OutputTable]], heading: str = "Scenario"
) -> list[OutputTable]:
    """Return the tables of all the scenarios, with those of one caption made into one."""
    if len(scenarios) == 1:
        return list(*scenarios.values())
    by_caption: dict[str, dict[str, OutputTable]] = {}
    for scenario, tables in scenarios.items():
        for table in tables:
            if table.rows:
                by_caption.setdefault(table.caption, {})[scenario] = table
    return [_joined(own, len(scenarios), heading) for own in by_caption.values()]


def _joined(tables: Mapping[str, OutputTable], count: int, heading: str) -> OutputTable:
    """Return the scenarios' rows in one table, with a column `heading` that says whose each is.

    A row that several of the `count` scenarios share is there once, and rows that begin alike stand
    together. If all the rows are shared by all, there is no such column.
    """
    first = next(iter(tables.values()))
    headings = _all_headings([table.headings for table in tables.values()])
    # Keyed by whether a row is a total, and by its first cell; then by all its cells.
    found: dict[tuple[bool, Any], dict[Any, tuple[list[Any], list[str]]]] = {}
    for scenario, table in tables.items():
        repeats: Counter[Any] = Counter()
        for position, row in enumerate(table.rows, 1):
            cells = list(map(dict(zip(table.headings, row, strict=True)).get, headings))
            key = tuple(map(_comparable, cells))
            repeats[key] += 1
            is_total = table.has_total and position == len(table.rows)
            alike = found.setdefault((is_total, cells[0]), {})
            alike.setdefault((key, repeats[key]), (cells, []))[1].append(scenario)
    entries = [e for key in sorted(found, key=lambda key: key[0]) for e in found[key].values()]
    note = max((table.note for table in tables.values()), key=len)
    if all(len(scenarios) == count for _, scenarios in entries):
        return replace(first, headings=headings, rows=[cells for cells, _ in entries], note=note)
    rows = [
        [cells[0], _EVERY if len(scenarios) == count else "; ".join(scenarios), *cells[1:]]
        for cells, scenarios in entries
    ]
    if heading in headings:
        heading = f"{heading} built"
    return replace(first, headings=[headings[0], heading, *headings[1:]], rows=rows, note=note)


def _all_headings(lists: Sequence[Sequence[str]]) -> list[str]:
    """Return every heading once. One that is new follows the one that it follows in its table."""
    merged: list[str] = []
    for headings in lists:
        position = 0
        for heading in headings:
            if heading not in merged:
                merged.insert(position, heading)
            position = merged.index(heading) + 1
    return merged


def _comparable(cell: Any) -> Any:
    """Return a cell without the computer's rounding, and None for any kind of blank."""
    if isinstance(cell, float):
        return None if math.isnan(cell) else f"{cell:.9g}"
    return None if cell == "" else cell
