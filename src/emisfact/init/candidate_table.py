"""What the headings and cells of an unknown table suggest that its columns are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from emisfact.common.messages import InputError
from emisfact.common.names import heading_key
from emisfact.common.units import is_temperature, is_unit, same_dimension
from emisfact.inputs.cells.numbers import is_no_value_mark, looks_numeric
from emisfact.inputs.cells.pollutant_names import is_known_pollutant
from emisfact.inputs.formats.grid import Grid, cell_text
from emisfact.inputs.table.column_choice import match_fields, reference_to
from emisfact.inputs.table.heading_rows import HeadingFinder, HeadingRows
from emisfact.inputs.table.headings import Heading, TableLayout, unit_in
from emisfact.inputs.table.settings import TableEntry

_SAMPLE_ROWS = 2000
_NAMES_A_THING = re.compile(r"(?i)id\b|epn|name|unit|source|stack|point|equip|emitter|fuente")
_SHAPE = re.compile(r"(?i)(multi)?(point|linestring|polygon) ?z? ?\(")


@dataclass(frozen=True)
class CandidateTable:
    """A sheet or layer, tried as the kind of table that `layout` describes.

    `label` is the heading of the column that names the rows, if that is known.
    """

    grid: Grid
    layout: TableLayout
    label: str = ""

    @cached_property
    def _found(self) -> HeadingRows:
        columns = {self.layout.needs[0][0]: self.label} if self.label else {}
        return HeadingFinder(self.grid, self.layout, TableEntry(file="", columns=columns)).find()

    @cached_property
    def headings(self) -> list[Heading]:
        """The headings of the columns that hold anything."""
        return [heading for heading in self._found.all if heading.text and self.cells(heading)]

    @cached_property
    def fields(self) -> dict[str, Heading]:
        """The columns that the layout knows by their headings."""
        return match_fields(self.headings, self.layout, self.grid)

    @property
    def others(self) -> list[Heading]:
        return [heading for heading in self.headings if heading not in self.fields.values()]

    @cached_property
    def _rows(self) -> list[list[Any]]:
        rows = self.grid.rows[self._found.last_row + 1 :][:_SAMPLE_ROWS]
        return [cells for cells in rows if sum(cell is not None for cell in cells) > 1]

    def reference(self, heading: Heading) -> str:
        """Return how project.toml refers to a column: by its heading, or else its letter."""
        return reference_to(heading, self._found.all)

    def cells(self, heading: Heading) -> list[Any]:
        """Return the filled cells of a column, in the first rows."""
        cells = (cells[heading.column] for cells in self._rows if heading.column < len(cells))
        return [cell for cell in cells if cell is not None and not is_no_value_mark(cell)]

    def fraction_passing(self, heading: Heading, test: Callable[[Any], Any]) -> float:
        """Return the fraction of the column's filled cells that pass a test without an error."""

        def passes(cell: Any) -> bool:
            try:
                return bool(test(cell))
            except InputError:
                return False

        cells = self.cells(heading)
        return sum(map(passes, cells)) / len(cells) if cells else 0.0

    def is_numeric(self, heading: Heading) -> bool:
        return self.fraction_passing(heading, _is_number) > 0.5

    def has_shapes(self, heading: Heading) -> bool:
        return (
            heading.text == "wkt"
            or self.fraction_passing(heading, lambda c: _SHAPE.match(str(c))) > 0.5
        )

    def has_pollutants(self, heading: Heading) -> bool:
        return (
            self.fraction_passing(heading, lambda cell: is_known_pollutant(cell_text(cell))) >= 0.5
        )

    def has_only_marks(self, heading: Heading) -> bool:
        return self.fraction_passing(heading, lambda cell: cell in ("x", "X")) == 1

    def has_repeats(self, heading: Heading) -> bool:
        names = [cell_text(cell) for cell in self.cells(heading)]
        return len(set(names)) < len(names)

    def name_columns(self) -> tuple[list[Heading], bool]:
        """Return the columns that may name the rows, likeliest first, and if the first is sure.

        The more different names a column has, the likelier it is. A heading such as `ID` breaks a
        tie.
        """
        ranks = {}
        for heading in self.headings:
            cells, has_name = self.cells(heading), bool(_NAMES_A_THING.search(heading.text))
            is_text = not self.is_numeric(heading) or bool(re.search(r"(?i).id$", heading.text))
            is_other = (
                self.has_shapes(heading)
                or self.has_pollutants(heading)
                or self.fraction_passing(heading, lambda cell: is_unit(cell_text(cell))) == 1
                or re.search(r"(?i)pollut|type|tipo", heading.text)
            )
            if is_text and not is_other and len(cells) >= 0.7 * len(self._rows):
                ranks[heading] = len(set(map(cell_text, cells))), has_name
        ranked = sorted(ranks, key=lambda heading: ranks[heading], reverse=True)
        return ranked, bool(ranked) and all(ranks[h] < ranks[ranked[0]] for h in ranked[1:])

    def spelt_like(self, name: str) -> list[Heading]:
        """Return the unknown columns of numbers whose headings hold a spelling of a field.

        Failing that, return those that match the layout's `signs` for it.
        """
        keys = {key for key in self.layout.spellings[name] if len(key) > 2}
        numeric = list(filter(self.is_numeric, self.others))
        spelt = [h for h in numeric if not keys.isdisjoint(_runs_of_words(h.text))]
        signs = self.layout.signs.get(name)
        return spelt or [h for h in numeric if signs and re.search(signs, h.key)]

    def measuring(self, unit: str, headings: Sequence[Heading]) -> list[Heading]:
        """Return those of the headings that end in a unit of the same dimension as `unit`."""
        return [heading for heading in headings if _has_same_dimension(unit_in(heading.text), unit)]


def _is_number(cell: Any) -> bool:
    return looks_numeric(cell) and not isinstance(cell, bool)


def _has_same_dimension(given: str | None, unit: str) -> bool:
    if not given or unit == "K":
        return bool(given and is_temperature(given))
    return is_unit(given) and same_dimension(given, unit)


def _runs_of_words(text: str) -> set[str]:
    """Return the keys of all runs of consecutive words in a heading such as `StackHgt_ft`."""
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", text)
    ends = range(len(words) + 1)
    return {heading_key("".join(words[start:end])) for start in ends for end in ends[start:]}
