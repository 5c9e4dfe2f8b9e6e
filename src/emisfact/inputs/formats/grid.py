"""The cells of a file as they were saved: the one shape that the table reader sees."""

import datetime as dt
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from emisfact.common import limits
from emisfact.common.messages import InputError, bad_input

BLANKS = " \t\r\n\xa0\u200b\ufeff"
WGS84 = "OGC:CRS84"
_SUPERSCRIPTS = str.maketrans("0123456789-abcdefghijk", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏ")
_CORNER = r"([A-Z]{0,3})([1-9]\d{0,8})?"
_RANGE = re.compile(rf"{_CORNER}(?::{_CORNER})?")
_OPEN_END = 10**9  # The row or column at which a range with no end is taken to stop.


@dataclass
class Grid:
    """The cells of one sheet, text file, GIS layer or DataFrame.

    `rows` hold None, text, numbers, dates, times, geometries or `Unreadable`, and may differ in
    length. `row_numbers` are the numbers that the user sees. `origin` is "text", "sheet",
    "features" or "frame". `merged` lists the (row, column) indexes of the cells that repeat the
    first cell of a merged range. Hidden rows and columns, and struck-out cells, are given by index
    too.
    """

    name: str
    rows: list[list[Any]]
    row_numbers: Sequence[int]
    origin: str = "text"
    delimiter: str = ""
    merged: set[tuple[int, int]] = field(default_factory=set)
    crs: str | None = None
    layer: str = ""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_out: set[tuple[int, int]] = field(default_factory=set)

    def __post_init__(self) -> None:
        widths = list(map(len, self.rows))
        limits.enforce_table(len(widths), max(widths, default=0), self.name, sum(widths))

    def where(self, row: int, column: int | None = None, heading: str = "") -> str:
        """Return the place of a row or cell, given by its indexes, as a message names it."""
        number = self.row_numbers[row]
        if self.origin == "features":
            place = f"{self.name}, feature {number}" if number else self.name
        else:
            place = f"{self.name}, row {number}" if number >= 0 else self.name
        if column is not None and self.origin == "sheet":
            return f"{place}, cell {column_letters(column)}{number}"
        return f"{place}, column '{heading}'" if heading else place

    def merge(self, top: int, left: int, bottom: int, right: int) -> None:
        """Repeat a merged cell's value down its first column, as a reader's eye does."""
        if top >= len(self.rows) or left >= len(self.rows[top]):
            return
        for row in range(top + 1, min(bottom + 1, len(self.rows))):
            cells = self.rows[row]
            cells.extend([None] * (left + 1 - len(cells)))
            cells[left] = self.rows[top][left]
            self.merged.add((row, left))
        for row in range(top, min(bottom + 1, len(self.rows))):
            # Some programs keep the old values of the cells that a merge hides.
            hidden = self.rows[row][left + 1 : right + 1]
            self.rows[row][left + 1 : right + 1] = [None] * len(hidden)


@dataclass(frozen=True)
class CellRange:
    """A block of cells, as a spreadsheet names it: A4:K60.

    Rows are numbered as the user sees them, and columns from 0. Both ends belong to the block.
    """

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "CellRange":
        """Return the range that a text names. A side may be left open, as in A4:K, 4:60 or A4."""
        match = _RANGE.fullmatch(re.sub(r"[\s$]", "", text.upper()))
        if match and (match[1] or match[2]):
            left, top, right, bottom = match.groups()
            block = cls(
                top=int(top or 1),
                bottom=int(bottom or _OPEN_END),
                left=column_index(left or "A"),
                right=column_index(right) if right else _OPEN_END,
            )
            if block.top <= block.bottom and block.left <= block.right:
                return block
        raise bad_input(
            f"'{text}' is not a range of cells.",
            'Give the first heading and the last cell, as in "A4:K60", or just rows: "4:60".',
            code="invalid-range",
        )

    @property
    def has_bottom(self) -> bool:
        return self.bottom < _OPEN_END

    @staticmethod
    def numbers_of(grid: Grid) -> Sequence[int]:
        """Return each row's number in a range. The headings of a layer or DataFrame are row 1."""
        is_counted = grid.origin in ("features", "frame")
        return range(1, len(grid.rows) + 1) if is_counted else grid.row_numbers

    def cut(self, grid: Grid) -> Grid:
        """Return the grid with the cells outside the range emptied, so that none moves."""
        has_own_headings = grid.origin in ("features", "frame")
        numbers = self.numbers_of(grid)
        # Each kept row is padded up to the range, however far to the right that starts.
        if kept := sum(self.top <= number <= self.bottom for number in numbers):
            limits.enforce_table(kept, self.left, grid.name)
        rows = [
            [None] * self.left + cells[self.left : self.right + 1]
            if self.top <= number <= self.bottom or (has_own_headings and number == 1)
            else []
            for number, cells in zip(numbers, grid.rows, strict=True)
        ]
        return replace(grid, rows=rows)


class Percent(float):
    """A number that its spreadsheet shows as a percentage: 0.25 shown as 25%."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that is not empty, but holds no value. It is an error only if something reads it."""

    cause: str
    remedy: str
    code: str = field(kw_only=True, repr=False)
    about: Hashable = field(default=None, kw_only=True, repr=False)

    def error(self, where: str = "") -> InputError:
        return bad_input(self.cause, self.remedy, where, code=self.code, about=self.about)


NO_STORED_VALUE = Unreadable(
    "The cell holds a formula with no stored value.",
    "Open the workbook in a spreadsheet program, recalculate it and save it.",
    code="formula-without-value",
)


def error_cell(shown: str) -> Unreadable:
    """Return the cell for a spreadsheet error such as #DIV/0!."""
    return Unreadable(
        f"The cell holds the error {shown}.",
        "Repair its formula, or type the value.",
        code="spreadsheet-error",
        about=shown,
    )


def frame_grid(name: str, frame: Any) -> Grid:
    """Return the grid of a DataFrame or GeoDataFrame. A named or time index becomes a column."""
    limits.enforce_table(len(frame) + 1, len(frame.columns), name)
    crs = frame.crs if type(frame).__name__ == "GeoDataFrame" else None
    if type(frame.index).__name__ == "DatetimeIndex" and not frame.index.name:
        frame = frame if "time" in frame.columns else frame.rename_axis("time")
    if any(frame.index.names):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [[tidy(cell) for cell in row] for row in [list(frame.columns), *values]]
    return Grid(name, rows, range(-1, len(values)), "frame", crs=crs and crs.to_wkt())


def features_grid(
    name: str, layer: str, features: Sequence[tuple[Mapping[str, Any], Any]], crs: str | None
) -> Grid:
    """Return the grid of (attributes, geometry) pairs, with the geometry in the column "wkt".

    Attributes that repeat the geometry, such as x and y, are dropped.
    """
    names = dict.fromkeys(key for attributes, _ in features for key in attributes)
    if not any(attributes.get("Id") for attributes, _ in features):
        names.pop("Id", None)  # ArcGIS gives every new shapefile this field, filled with zeros.
    fields = [
        key for key in names if key.lower() not in ("wkt", "geometry", "x", "y", "lon", "lat")
    ]
    limits.enforce_table(len(features) + 1, len(fields) + 1, name)
    rows = [
        [*(tidy(attributes.get(key)) for key in fields), shape] for attributes, shape in features
    ]
    return Grid(
        name, [[*fields, "wkt"], *rows], range(len(rows) + 1), "features", crs=crs, layer=layer
    )


def column_letters(column: int) -> str:
    """Return the letters of a column: A for index 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_index(letters: str) -> int:
    """Return the index of a column: 0 for A, and 26 for AA."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - 64
    return number - 1


def cell_text(cell: Any) -> str:
    """Return a cell as text on one line, with no ".0" after a whole number."""
    if cell is None:
        return ""
    if isinstance(cell, str):
        return " ".join(cell.split())
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.time):
        return f"{cell:%H:%M}"
    return str(cell)


def tidy(cell: Any) -> Any:
    """Return text stripped of blanks, None for empty text, and any other cell as it is."""
    return (cell.strip(BLANKS) or None) if isinstance(cell, str) else cell


def as_superscript(text: str) -> str:
    """Return a power or a footnote mark in Unicode superscripts, so that it joins no number.

    Other raised text, such as the "th" of "4th" or "(1)", stays as it is.
    """
    is_power_or_mark = re.fullmatch(r"-?\d+|[\da-k](, ?[\da-k])*", text.strip())
    return text.translate(_SUPERSCRIPTS) if is_power_or_mark else text
