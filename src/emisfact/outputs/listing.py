"""A table for people, and its plain forms. Text that looks like a formula stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Share(float):
    """A fraction that is shown as a percentage."""


@dataclass(frozen=True)
class Listing:
    """Cells are text, numbers or None. A figure that cannot be known is None or NaN."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    has_total: bool = False

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.headings, map(_known, row), strict=True)) for row in self.rows]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.headings))

    def numeric_columns(self) -> list[bool]:
        return [
            any(isinstance(row[n], int | float) for row in self.rows[:1000])
            for n in range(len(self.headings))
        ]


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


def aligned(rows: Sequence[Sequence[Any]]) -> list[tuple[str, ...]]:
    """Cells as text, with the same decimals down a column. Small values keep two digits."""
    columns = []
    for cells in zip(*rows, strict=True):
        values = [abs(cell) for cell in cells if type(cell) is float and math.isfinite(cell)]
        if max(values, default=0) < 0.01:
            columns.append([shown(cell) for cell in cells])
            continue
        most = max(5 - math.floor(math.log10(max(values))), 0)
        places = max(len(f"{value:.{most}f}".rstrip("0").partition(".")[2]) for value in values)
        columns.append([_fixed(cell, places, 10.0 ** (1 - most)) for cell in cells])
    return list(zip(*columns, strict=True))


def _fixed(cell: Any, places: int, smallest: float) -> str:
    if type(cell) is not float or not math.isfinite(cell):
        return shown(cell)
    return f"{cell:.2g}" if 0 < abs(cell) < smallest else f"{cell:,.{places}f}"


def printable(text: str) -> str:
    return _CONTROL.sub("?", text)


def as_text(listing: Listing) -> str:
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


def as_csv(listing: Listing) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(_csv_rows([listing.headings, *listing.rows]))
    return text.getvalue()


def _csv_rows(rows: Iterable[Sequence[Any]]) -> Iterable[list[Any]]:
    for row in rows:
        yield [
            (f"{cell + 0.0:.12g}" if cell == cell else "")
            if isinstance(cell, float)
            else f"'{cell}"
            if isinstance(cell, str) and cell.startswith(_FORMULA_START)
            else cell
            for cell in row
        ]


def write_csv(path: Path, listing: Listing) -> None:
    """Excel needs a byte-order mark to read anything beyond ASCII."""
    text = as_csv(listing)
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))
