"""Finding a table's headings among titles and notes, and joining those that fill several rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from emisfact.common.messages import bad_input
from emisfact.common.units import is_unit
from emisfact.inputs.cells.numbers import is_no_value_mark, looks_numeric
from emisfact.inputs.formats.grid import Grid, Unreadable, cell_text
from emisfact.inputs.table.column_choice import ROW_NUMBER, headings_named, is_letter, match_fields
from emisfact.inputs.table.headings import YEAR, Heading, HeadingRows, TableLayout, is_any_unit
from emisfact.inputs.table.settings import TableEntry

_SEARCHED_ROWS = 100
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class HeadingFinder:
    """Finds the headings of a grid, from a layout's spellings and the table's options."""

    grid: Grid
    layout: TableLayout
    entry: TableEntry

    def find(self) -> HeadingRows:
        grid, count = self.grid, self.entry.heading_rows
        start = next((at for at, cells in enumerate(grid.rows) if _is_filled(cells)), None)
        if start is None:
            within = f" in {self.entry.range}" if self.entry.range else ""
            cause = f"The {self.layout.name} table is empty{within}."
            raise bad_input(cause, "Give it headings and rows.", grid.name, code="empty-table")
        if grid.origin not in ("text", "sheet"):
            first, last, found = start, start, self._row(start)
        elif count is not None:
            first, last = start, min(start + count, len(grid.rows)) - 1
            found = self._joined(range(first, last + 1))
        else:
            first = self._likeliest_row(start)
            found, last = self._stacked(first)
        for column, cell in enumerate(grid.rows[first] if last >= first else ()):
            if isinstance(cell, Unreadable):
                raise cell.error(grid.where(first, column))
        return HeadingRows(self._for_each_column(found), first, last)

    def _for_each_column(self, found: Sequence[Heading]) -> list[Heading]:
        named = {heading.column: heading for heading in found}
        width = max(map(len, self.grid.rows))
        return [named.get(column) or Heading(column, "", "", None) for column in range(width)]

    def _row(self, index: int) -> list[Heading]:
        return self._headings(self.grid.rows[index])

    def _headings(self, cells: Sequence[Any]) -> list[Heading]:
        texts = {
            column: cell_text(cell)[:_LONGEST_HEADING]
            for column, cell in enumerate(cells)
            if cell is not None
        }
        return [Heading(at, text, *self.layout.split_unit(text)) for at, text in texts.items()]

    def _recognised(self, headings: Sequence[Heading]) -> dict[str, Heading]:
        """Return the headings of one row that are known or declared, by our name for them."""
        found = match_fields(headings, self.layout, self.grid)
        for ours, theirs in self.entry.columns.items():
            reference = theirs if isinstance(theirs, str) else theirs[0]
            named = headings_named(reference, headings)
            if named and not (is_letter(reference) and looks_numeric(named[0].text)):
                found[self.layout.field_named(self.layout.split_unit(ours)[0]) or ours] = named[0]
        return found

    def _likeliest_row(self, start: int) -> int:
        """Return the index of the row that looks most like the headings.

        A row that has all the needed fields is best, then one with more known headings, then one
        with more words.
        """
        supplied = {self.layout.field_named(name) for name in self.entry.values}
        supplied |= {name for name, text in self.entry.columns.items() if text == ROW_NUMBER}
        best, best_score = start, (False, 0, 0)
        for index, cells in enumerate(self.grid.rows[start : start + _SEARCHED_ROWS], start):
            best_is_complete, best_known, best_words = best_score
            data_has_begun = best_is_complete and any(map(looks_numeric, cells))
            all_are_known = best_is_complete and best_known == best_words > 2
            if data_has_begun or (all_are_known and index > best + 10):
                break
            headings = [heading for heading in self._row(index) if not heading.text.endswith(":")]
            if all(is_unit(h.text) or (index, h.column) in self.grid.merged for h in headings):
                continue
            found = self._recognised(headings)
            is_complete = all({*found, *supplied}.intersection(need) for need in self.layout.needs)
            is_complete = is_complete and bool(found) and len(headings) > 1
            # Data may look like headings, but only where something in it is recognised.
            words = sum(_is_word(heading.text) for heading in headings)
            if found and not is_complete and words < len(headings) <= best_words:
                continue  # A value such as Y is no heading, under a full row of words.
            words = len(headings) if found else words
            if (score := (is_complete, len(found), words)) > best_score:
                best, best_score = index, score
        return best

    def _stacked(self, row: int) -> tuple[list[Heading], int]:
        """Return the headings that start in this row, and the index of their last row.

        They are joined with the names and units that stand below them, or with a band above.
        """
        grid, layout = self.grid, self.layout
        headings = {heading.column: heading for heading in self._row(row)}
        found = self._recognised(list(headings.values()))
        labels = [name for name in layout.needs[0] if name in found and name in layout.text]
        label_columns = [found[name].column for name in labels]
        bands = [band for band in self._row(row - 1) if band.column] if row else []
        if not label_columns and len(above := self._row(row - 1) if row else []) > 1:
            headings = {heading.column: heading for heading in above} | headings
        last = row
        while last < min(row + 2, len(grid.rows) - 1):
            below = self._continuation(last + 1, label_columns, min(headings, default=0))
            are_units = all(not h.name or is_any_unit(h.text) for h in below)
            # Words under headings that are complete in themselves are a row that lacks its name.
            complete = {found[name].column for name in found if name in layout.text}
            is_data = all(heading.column in headings for heading in below) and any(
                heading.column in complete for heading in below
            )
            if not below or not (are_units or (label_columns and not is_data)):
                break
            last += 1
            if are_units:
                self._add_units(headings, below)
            else:
                bands = [h for h in headings.values() if h.column not in label_columns and h.column]
                headings |= {heading.column: heading for heading in below}
        return [self._under_band(heading, bands) for heading in headings.values()], last

    def _continuation(
        self, index: int, label_columns: Sequence[int], first_column: int
    ) -> list[Heading]:
        """Return the cells of a row if they may continue the headings, and otherwise none.

        A row that has a name in one of the `label_columns` is data.
        """
        cells = [
            None if (index, column) in self.grid.merged or cell in ("-", "--") else cell
            for column, cell in enumerate(self.grid.rows[index])
        ]
        below = [h for h in self._headings(cells) if h.key not in ("unit", "units")]
        is_section = [heading.column for heading in below] == [first_column]
        numbers = sum(looks_numeric(heading.text) for heading in below)
        # Headings hold no numbers, unless they are the 24 hours of a day.
        is_data = numbers not in (0, 24) or any(
            heading.column in label_columns for heading in below
        )
        return [] if is_section or is_data else below

    def _add_units(self, headings: dict[int, Heading], units: Sequence[Heading]) -> None:
        for below in units:  # One name may stand over several units.
            if top := headings.get(below.column) or headings.get(below.column - 1):
                unit = below.text if below.name else below.unit
                headings[below.column] = replace(top, column=below.column, unit=unit)

    def _joined(self, rows: range) -> list[Heading]:
        """Return the headings in the rows that the option `heading_rows` gives.

        A row of units adds to the names above it. Any other row gives names, and makes the text
        above it a band.
        """
        headings: dict[int, Heading] = {}
        bands: list[Heading] = []
        for index in rows:
            below = self._continuation(index, (), -1) if headings else []
            if below and all(not h.name or is_any_unit(h.text) for h in below):
                self._add_units(headings, below)
            else:
                bands = [heading for heading in headings.values() if heading.column]
                headings |= {heading.column: heading for heading in self._row(index)}
        return [self._under_band(heading, bands) for heading in headings.values()]

    def _under_band(self, heading: Heading, bands: Sequence[Heading]) -> Heading:
        """Return the heading with its band. `Emissions (tpy)` gives pollutants its unit."""
        above = [band for band in bands if band.column <= heading.column]
        band = max(above, key=lambda band: band.column, default=None)
        if band is None or band.text == heading.text:
            return heading
        unit = band.text if is_unit(band.text) else band.unit
        takes_unit = self.layout.open_ended and heading.key not in self.layout.known
        if heading.unit or not takes_unit or not unit or not is_unit(unit):
            unit = heading.unit
        return replace(heading, unit=unit, band=band.text)


def _is_word(text: str) -> bool:
    """Return True for what is likelier a heading than a value. Columns may be headed by years."""
    return bool(YEAR.fullmatch(text)) or not (looks_numeric(text) or is_no_value_mark(text))


def _is_filled(cells: Sequence[Any]) -> bool:
    return any(cell is not None for cell in cells)
