"""A listing laid out for paper: units under their headings, and wide tables in panels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from emisfact.common.output_table import OutputTable, printable, styled

MOST_ROWS = 600
# A table that cannot be printed whole is of use only as a sample.
_SAMPLE_ROWS = 40
# In widths of a digit, as report.css sets them for A4.
_PAGE_WIDTH, _PADDING, _WRAPPED_WIDTH = 121, 1.5, 16
_WITH_UNIT = re.compile(r"(.+) \(([^() ]+)\)", re.DOTALL)


class PageColumn(NamedTuple):
    name: str
    unit: str
    is_numeric: bool
    cells: Sequence[str]

    @property
    def width(self) -> float:
        widest = max(map(_width, [*self.cells, self.unit]))
        return (widest if self.is_numeric else min(widest * 1.2, _WRAPPED_WIDTH)) + _PADDING


# Neighbouring columns of one name, which give one quantity in several units.
Quantity = list[PageColumn]


@dataclass(frozen=True)
class Panel:
    """As many columns as fit across the page."""

    quantities: Sequence[Quantity]

    @property
    def columns(self) -> list[PageColumn]:
        return [column for quantity in self.quantities for column in quantity]

    @property
    def has_units(self) -> bool:
        return any(column.unit for column in self.columns)

    @property
    def rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(column.cells for column in self.columns), strict=True)


class PageTable(NamedTuple):
    """`length` is the number of the listing's rows that are shown."""

    panels: list[Panel]
    length: int


def lay_out(listing: OutputTable) -> PageTable:
    rows = list(listing.rows[: MOST_ROWS + 1])
    if len(rows) > MOST_ROWS:
        rows = [*rows[:_SAMPLE_ROWS], *(listing.rows[-1:] if listing.has_total else ())]
    columns = []
    for heading, is_numeric, style, cells in zip(
        map(printable, listing.headings),
        listing.numeric_columns(),
        listing.column_styles(),
        zip(*rows, strict=True),
        strict=True,
    ):
        match = _WITH_UNIT.fullmatch(heading) if is_numeric else None
        name, unit = match.groups() if match else (heading, "")
        columns.append(PageColumn(name, unit, is_numeric, [styled(cell, style) for cell in cells]))
    quantities = [list(own) for _, own in groupby(columns, lambda column: column.name)]
    return PageTable(_panels(quantities), len(rows))


def _panels(quantities: list[Quantity]) -> list[Panel]:
    """Each repeats the columns that name the row."""
    labels = [quantity for quantity in quantities[:2] if not quantity[0].is_numeric]
    if quantities[0][0].is_numeric:
        labels = quantities[:1]
    widths = [_quantity_width(quantity) for quantity in quantities]
    start = sum(widths[: len(labels)])
    panels, used = [list(labels)], start
    for quantity, width in zip(quantities[len(labels) :], widths[len(labels) :], strict=True):
        if used + width > _PAGE_WIDTH and used > start:
            panels.append(list(labels))
            used = start
        panels[-1].append(quantity)
        used += width
    return [Panel(panel) for panel in panels]


def _quantity_width(quantity: Quantity) -> float:
    longest_word = max(map(_width, quantity[0].name.split()), default=0)
    return max(sum(column.width for column in quantity), longest_word * 1.1 + _PADDING)


def _width(text: str) -> float:
    return len(text) - sum(map(text.count, ".,/ ilt")) / 2
