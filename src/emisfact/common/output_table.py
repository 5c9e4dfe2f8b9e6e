"""`OutputTable`, the one type of table for people, and how it is written as text and as CSV.

The report's page and its workbook take the same tables, and share `NumberStyle` so that a column
has the same decimals in both. Text that looks like a formula always stays text.
"""

import csv
import html
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_MOST_PLACES = 6
_MOST_DIGITS = 7

FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# The rows from which a column's kind and style are chosen.
_SAMPLED_ROWS = 1000
_CSV_ROWS_AT_ONCE = 1000


@dataclass(frozen=True)
class OutputTable:
    """A table for the terminal, a CSV file, a data frame, the report or its workbook.

    Cells are text, numbers or None. A figure that cannot be known is None or NaN. `rows` may be any
    sequence, so a long table can work out its cells only when they are read. With `has_total`, the
    last row is the total, and so are any just above it that begin alike.

    `styles` fix the decimals of some columns, by heading. A table that shows part of another names
    that one as its `whole`, and gets no sheet of its own in a workbook. `unit` is that of all its
    figures, if they share one. A report fills in the `number`, such as "Table A-2".
    """

    name: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    has_total: bool = False
    styles: Mapping[str, "NumberStyle"] = field(default_factory=dict)
    whole: str = ""
    unit: str = ""
    number: str = ""

    @property
    def caption(self) -> str:
        """The name with its unit, such as "Inventory (ton/yr)"."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def title(self) -> str:
        """The caption after any number, such as "Table 3. Inventory (ton/yr)"."""
        return f"{self.number}. {self.caption}" if self.number else self.caption

    @property
    def total_count(self) -> int:
        """The number of rows at its end that are totals."""
        labels = (row[0] for row in reversed(self.rows))
        return len(list(next(groupby(labels))[1])) if self.has_total and self.rows else 0

    def records(self) -> list[dict[str, Any]]:
        """Return each row by heading, for JSON. NaN and infinity become None."""
        return [
            dict(zip(self.headings, map(_finite_or_none, row), strict=True)) for row in self.rows
        ]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.headings))

    def without_blanks(self) -> "OutputTable":
        """Return the table without the columns that have nothing in them."""
        columns = zip(self.headings, *self.rows, strict=True)
        kept = [
            column
            for column in columns
            if any(_finite_or_none(c) not in (None, "") for c in column[1:])
        ]
        if not kept:
            return self
        headings, *rows = zip(*kept, strict=True)
        return replace(self, headings=headings, rows=rows)

    def numeric_columns(self) -> list[bool]:
        """Return for each column whether its first rows hold any number."""
        return [any(isinstance(cell, int | float) for cell in cells) for cells in self._sample()]

    def label_count(self) -> int:
        """Return how many of the first columns each part of a wide table must repeat."""
        is_numeric = self.numeric_columns()
        count = 3 if "Unit" in self.headings[:3] and self.headings[1] != "Unit" else 2
        return max([*is_numeric[:count], True].index(True), 1)

    def column_styles(self) -> list["NumberStyle"]:
        """Return each column's style: the one in `styles`, or one that suits its first rows."""
        return [
            self.styles.get(heading) or even_style(filter(is_measure, cells))
            for heading, cells in zip(self.headings, self._sample(), strict=True)
        ]

    def _sample(self) -> list[Sequence[Any]]:
        """Return the columns of the first rows, so that a long table is not read whole."""
        return list(zip(*self.rows[:_SAMPLED_ROWS], strict=True)) or [()] * len(self.headings)


class Grams(float):
    """A year's mass, which the report shows in the project's unit."""


class Share(float):
    """A fraction that is shown as a percentage."""


@dataclass(frozen=True)
class NumberStyle:
    """How a column's numbers are written.

    They have `places` decimals throughout, but a value below `smallest` is written with an
    exponent.
    """

    places: int
    smallest: float = 0.0
    has_commas: bool = True
    exponent_places: int = 2

    def text(self, value: float) -> str:
        if not math.isfinite(value):
            return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
        if abs(value) < self.smallest:
            return f"{value:.{self.exponent_places}E}" if value else "0"
        return f"{value:z{',' * self.has_commas}.{self.places}f}"

    @property
    def excel(self) -> str:
        """The same style as one of Excel's number formats."""
        fixed = f"{'#,##0' if self.has_commas else '0'}.{'0' * self.places}".rstrip(".")
        exponent = f"0.{'0' * self.exponent_places}E+00"
        if math.isinf(self.smallest):
            return f"[=0]0;{exponent}"
        return f"[=0]0;[<{self.smallest:f}]{exponent};{fixed}" if self.smallest else fixed


EXPONENT = NumberStyle(0, math.inf)
FOUR_DIGITS = NumberStyle(0, math.inf, exponent_places=3)
COORDINATE = NumberStyle(1, has_commas=False)


def even_style(values: Iterable[float]) -> NumberStyle:
    """Return one style for a column of values.

    It shows four digits of the largest value and, as far as there is room, three of the smallest.
    """
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if not sizes:
        return NumberStyle(3, smallest=0.01)  # for later rows, which may not all be zero
    # Rounded, or 0.99999999 would be taken for a digit shorter than it is shown.
    high, low = (math.floor(math.log10(size) + 1e-6) for size in (max(sizes), min(sizes)))
    if not -4 < high < 15:
        return EXPONENT
    room = max(min(_MOST_PLACES, _MOST_DIGITS - 1 - high), 0)
    places = min(max(3 - high, 2 - low, 0), room)
    return NumberStyle(places, smallest=10.0 ** (1 - places))


def as_text(table: OutputTable, spell: Callable[[str], str] = str) -> str:
    """Return the table with its title and note, in aligned columns for a terminal.

    `spell` gives a cell's text as the terminal will get it.
    """
    numeric = table.numeric_columns()
    rows = [
        [spell(printable(heading)) for heading in table.headings],
        *([spell(format_cell(cell)) for cell in row] for row in table.rows),
    ]
    widths = [max(_width(row[n]) for row in rows) for n in range(len(numeric))]
    rows.insert(1, ["-" * min(width, 60) for width in widths])
    lines = (
        "  ".join(
            (cell.rjust if is_numeric else cell.ljust)(width + len(cell) - _width(cell))
            for cell, width, is_numeric in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in rows
    )
    return "\n".join(filter(None, [printable(table.title), *lines, printable(table.note)]))


def _width(text: str) -> int:
    """Return the columns that text fills: two for a Chinese character, and none for an accent."""
    if text.isascii():
        return len(text)
    spacing = (sign for sign in text if unicodedata.category(sign) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(sign) in ("W", "F") else 1 for sign in spacing)


def as_csv(table: OutputTable) -> str:
    return "".join(_csv_chunks(table))


def write_csv(path: Path, table: OutputTable) -> None:
    """Write the table, with the byte-order mark that Excel needs if any text is beyond ASCII."""
    chunks = list(_csv_chunks(table))
    encoding = "ascii" if all(map(str.isascii, chunks)) else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        file.writelines(chunks)


def read_csv(path: Path) -> list[dict[str, str]]:
    """Return the rows of a file that `write_csv` wrote, by heading; none if it cannot be read."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            headings, *rows = (
                [_without_apostrophe(cell) for cell in row] for row in csv.reader(file)
            )
    except (OSError, ValueError, csv.Error):
        return []
    return [dict(zip(headings, row, strict=False)) for row in rows]


def format_cell(cell: Any) -> str:
    """Return a cell as text for reading, with a measure rounded to about six digits."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, Share):
        return f"{cell:.2%}"
    if isinstance(cell, float):
        return f"{cell:,.0f}" if 1e5 <= abs(cell) < 1e15 else f"{cell + 0.0:,.6g}"
    return f"{cell:,}" if isinstance(cell, int) else printable(str(cell))


def format_in_style(cell: Any, style: NumberStyle) -> str:
    """Return a cell as text, with a measure in its column's style."""
    return style.text(cell) if is_measure(cell) else format_cell(cell)


def is_measure(cell: Any) -> bool:
    """Return whether a cell takes its column's decimals, which a count or a share does not."""
    return isinstance(cell, float) and not isinstance(cell, Share)


def printable(text: str) -> str:
    """Return the text with "?" for each control character, which a terminal or XML may act on."""
    return _CONTROL.sub("?", text)


def as_markup(text: str) -> str:
    """Return text escaped for the content or a quoted attribute of an XML or HTML element."""
    return html.escape(printable(text))


def _finite_or_none(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _csv_chunks(table: OutputTable) -> Iterator[str]:
    rows = iter(table.rows)
    batch: list[Sequence[Any]] = [table.headings]
    while batch:
        columns = map(_csv_column, zip(*batch, strict=True))
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(zip(*columns, strict=True))
        yield text.getvalue()
        batch = list(islice(rows, _CSV_ROWS_AT_ONCE))


def _csv_column(cells: Sequence[Any]) -> Sequence[Any]:
    """Return a column's cells for CSV. A number has twelve digits, and NaN is a blank."""
    is_text = set(map(type, cells)) == {str}
    if is_text and all(_csv_text(cell) is cell for cell in set(cells)):
        return cells
    # Adding zero turns -0 into 0.
    return [
        (f"{cell + 0.0:.12g}" if cell == cell else "")
        if isinstance(cell, float)
        else _csv_text(cell)
        for cell in cells
    ]


def _csv_text(cell: Any) -> Any:
    """Return the cell, with an apostrophe before text that Excel would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_START) else cell


def _without_apostrophe(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_START) else cell
