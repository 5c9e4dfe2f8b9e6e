"""A table for people, and its plain forms. Text that looks like a formula stays text.

How a column of numbers is written, on the page and in Excel alike.
"""

import csv
import html
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


_MOST_PLACES = 6
_MOST_DIGITS = 7


@dataclass(frozen=True)
class NumberStyle:
    """`places` decimals throughout. A value below `smallest` is written with an exponent."""

    places: int
    smallest: float = 0.0
    has_commas: bool = True

    def text(self, value: float) -> str:
        if not math.isfinite(value):
            return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
        if abs(value) < self.smallest:
            return f"{value:.2E}" if value else "0"
        return f"{value:z{',' * self.has_commas}.{self.places}f}"

    @property
    def excel(self) -> str:
        fixed = f"{'#,##0' if self.has_commas else '0'}.{'0' * self.places}".rstrip(".")
        if math.isinf(self.smallest):
            return "[=0]0;0.00E+00"
        return f"[=0]0;[<{self.smallest:f}]0.00E+00;{fixed}" if self.smallest else fixed


EXPONENT = NumberStyle(0, math.inf)
COORDINATE = NumberStyle(1, has_commas=False)


def even_style(values: Iterable[float]) -> NumberStyle:
    """Four digits for the largest value and, as far as there is room, three for the smallest."""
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


_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SAMPLED_ROWS = _CSV_ROWS_AT_ONCE = 1000


class Grams(float):
    """A year's mass, which the report shows in the project's unit."""


class Share(float):
    """A fraction that is shown as a percentage."""


@dataclass(frozen=True)
class OutputTable:
    """Cells are text, numbers or None. A figure that cannot be known is None or NaN.

    `styles` fix the decimals of some columns, by heading. A table that shows part of another
    names that one as its `whole`, and gets no sheet of its own in a workbook.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    has_total: bool = False
    styles: Mapping[str, NumberStyle] = field(default_factory=dict)
    whole: str = ""

    @property
    def name(self) -> str:
        """The title without its unit."""
        return self.title.partition(" (")[0]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.headings, map(_known, row), strict=True)) for row in self.rows]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.headings))

    def without_blanks(self) -> "OutputTable":
        """Without the columns that have nothing in them."""
        columns = zip(self.headings, *self.rows, strict=True)
        kept = [own for own in columns if any(_known(c) not in (None, "") for c in own[1:])]
        if not kept:
            return self
        headings, *rows = zip(*kept, strict=True)
        return replace(self, headings=headings, rows=rows)

    def numeric_columns(self) -> list[bool]:
        return [any(isinstance(cell, int | float) for cell in cells) for cells in self._sample()]

    def column_styles(self) -> list[NumberStyle]:
        return [
            self.styles.get(heading) or even_style(filter(is_measure, cells))
            for heading, cells in zip(self.headings, self._sample(), strict=True)
        ]

    def _sample(self) -> list[Sequence[Any]]:
        """The columns of the first rows."""
        return list(zip(*self.rows[:_SAMPLED_ROWS], strict=True)) or [()] * len(self.headings)


def is_measure(cell: Any) -> bool:
    """Whether it takes its column's decimals, which a count or a share does not."""
    return isinstance(cell, float) and not isinstance(cell, Share)


def _known(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def shown(cell: Any) -> str:
    """A cell for reading: six digits at most."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, Share):
        return f"{cell:.2%}"
    if isinstance(cell, float):
        return f"{cell:,.0f}" if 1e5 <= abs(cell) < 1e15 else f"{cell + 0.0:,.6g}"
    return f"{cell:,}" if isinstance(cell, int) else printable(str(cell))


def styled(cell: Any, style: NumberStyle) -> str:
    return style.text(cell) if is_measure(cell) else shown(cell)


def printable(text: str) -> str:
    return _CONTROL.sub("?", text)


def as_markup(text: str) -> str:
    """For the content or a quoted attribute of an XML or HTML element."""
    return html.escape(printable(text))


def as_text(listing: OutputTable) -> str:
    numeric = listing.numeric_columns()
    rows = [
        [printable(h) for h in listing.headings],
        *([shown(cell) for cell in row] for row in listing.rows),
    ]
    widths = [max(len(row[n]) for row in rows) for n in range(len(numeric))]
    rows.insert(1, ["-" * min(width, 60) for width in widths])
    lines = (
        "  ".join(
            c.rjust(w) if right else c.ljust(w)
            for c, w, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in rows
    )
    return "\n".join(filter(None, [printable(listing.title), *lines, printable(listing.note)]))


def as_csv(listing: OutputTable) -> str:
    return "".join(_csv_parts(listing))


def _csv_parts(listing: OutputTable) -> Iterator[str]:
    rows = _csv_rows(chain([listing.headings], listing.rows))
    while some := list(islice(rows, _CSV_ROWS_AT_ONCE)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(some)
        yield text.getvalue()


def _csv_rows(rows: Iterable[Sequence[Any]]) -> Iterator[list[Any]]:
    for row in rows:
        yield [
            (f"{cell + 0.0:.12g}" if cell == cell else "")
            if isinstance(cell, float)
            else f"'{cell}"
            if isinstance(cell, str) and cell.startswith(_FORMULA_START)
            else cell
            for cell in row
        ]


def write_csv(path: Path, listing: OutputTable) -> None:
    """Excel needs a byte-order mark to read anything beyond ASCII."""
    parts = list(_csv_parts(listing))
    encoding = "ascii" if all(map(str.isascii, parts)) else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        file.writelines(parts)


def read_csv(path: Path) -> list[dict[str, str]]:
    """Return the rows of a file that `write_csv` wrote, by heading; none if it cannot be read."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            headings, *rows = ([_unguarded(cell) for cell in row] for row in csv.reader(file))
    except (OSError, ValueError, csv.Error):
        return []
    return [dict(zip(headings, row, strict=False)) for row in rows]


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_START) else cell
