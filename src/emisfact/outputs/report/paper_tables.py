"""Laying an `OutputTable` out for paper: units under their headings, and wide tables in panels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from emisfact.common.output_table import OutputTable, format_in_style, printable

_MOST_ROWS = 600
# A table that cannot be printed whole is of use only as a sample.
_SAMPLE_ROWS = 40
# In widths of a digit, as report.css sets them for A4.
_PAGE_WIDTH, _PADDING, _WRAPPED_WIDTH = 121, 1.5, 16
_WITH_UNIT = re.compile(r"(.+) \(([^()]+)\)", re.DOTALL)


@dataclass(frozen=True)
class PanelColumn:
    """A column with its cells as text."""

    name: str
    unit: str
    is_numeric: bool
    cells: Sequence[str]

    @cached_property
    def width(self) -> float:
        """The room that it needs, in widths of a digit. Text may wrap, but numbers may not."""
        widest = max(map(_width, [*self.cells, self.unit]))
        return (widest if self.is_numeric else min(widest * 1.2, _WRAPPED_WIDTH)) + _PADDING


# Neighbouring columns of one name, which give one quantity in several units.
QuantityColumns = list[PanelColumn]


@dataclass(frozen=True)
class Panel:
    """As many of a table's columns as fit across the page."""

    quantities: Sequence[QuantityColumns]

    @property
    def columns(self) -> list[PanelColumn]:
        return [column for quantity in self.quantities for column in quantity]

    @property
    def has_units(self) -> bool:
        return any(column.unit for column in self.columns)

    @property
    def row_count(self) -> int:
        return len(self.columns[0].cells)

    @property
    def rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(column.cells for column in self.columns), strict=True)


def split_into_panels(table: OutputTable) -> list[Panel]:
    """Return the panels that show a table, or only its first rows and total if it is very long."""
    rows = list(table.rows[: _MOST_ROWS + 1])
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_SAMPLE_ROWS], *table.rows[len(table.rows) - table.total_count :]]
    columns = []
    for heading, is_numeric, style, cells in zip(
        map(printable, table.headings),
        table.numeric_columns(),
        table.column_styles(),
        zip(*rows, strict=True),
        strict=True,
    ):
        match = _WITH_UNIT.fullmatch(heading) if is_numeric else None
        name, unit = match.groups() if match else (heading, "")
        columns.append(
            PanelColumn(name, unit, is_numeric, [format_in_style(cell, style) for cell in cells])
        )
    quantities = [list(alike) for _, alike in groupby(columns, lambda column: column.name)]
    label_count = table.label_count()
    panels = _panels(quantities, label_count, _PAGE_WIDTH)
    # The narrowest panels that are no more in number, so that the last is not left nearly empty.
    for width in range(_PAGE_WIDTH - 4, 0, -4) if panels[1:] else ():
        if len(narrower := _panels(quantities, label_count, width)) > len(panels):
            break
        panels = narrower
    return panels


def _panels(quantities: list[QuantityColumns], label_count: int, room: float) -> list[Panel]:
    """Return the columns in panels, each of which repeats those that name the row."""
    labels, others = quantities[:label_count], quantities[label_count:]
    start = sum(map(_quantity_width, labels))
    panels, used = [list(labels)], start
    for quantity in others:
        width = _quantity_width(quantity)
        if used + width > room and used > start:
            panels.append(list(labels))
            used = start
        panels[-1].append(quantity)
        used += width
    return [Panel(panel) for panel in panels]


def _quantity_width(quantity: QuantityColumns) -> float:
    longest_word = max(map(_width, quantity[0].name.split()), default=0)
    return max(sum(column.width for column in quantity), longest_word * 1.1 + _PADDING)


def _width(text: str) -> float:
    """Return a text's width in digits. Narrow characters count as half of one."""
    return len(text) - sum(map(text.count, ".,/ ilt")) / 2
