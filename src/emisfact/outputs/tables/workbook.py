"""Listings as one Excel workbook, with numbers as numbers and text as text.

XlsxWriter makes the workbook with its titles, headings and formats. The rows are then streamed
into its sheets, which takes a tenth of the time and no memory for a table of any length.
"""

import datetime as dt
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, count, islice
from pathlib import Path
from typing import IO, Any

import xlsxwriter
from xlsxwriter.utility import xl_range

from emisfact.common.output_table import OutputTable, Share, as_markup, printable, styled

MOST_COLUMNS = 16_384
_MOST_ROWS = 1_048_576 - 3
_LONGEST_TEXT = 32_767
_HEADING_ROW = 2
_WIDEST = 70
_CELLS_AT_ONCE = 50_000
_BLANK = "<c/>"


@contextmanager
def new_workbook(target: Path | IO[bytes]) -> Iterator[Any]:
    data = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(data, options) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})  # the same input, the same bytes
        yield book
    if isinstance(target, Path):
        target.write_bytes(data.getvalue())
    else:
        target.write(data.getvalue())


@dataclass
class _Formats:
    """A workbook's cell formats, each made once."""

    book: Any
    _made: dict[tuple[str, bool], Any] = field(default_factory=dict)

    def index(self, number_format: str, is_total: bool) -> int:
        """For text, `number_format` is empty."""
        if (number_format, is_total) not in self._made:
            look = {"num_format": number_format} if number_format else {"text_wrap": True}
            emphasis = {"bold": True, "top": 1} if is_total else {}
            made = self.book.add_format({"valign": "top", **look, **emphasis})
            self._made[number_format, is_total] = made
        # A format gets its number when it is first used, and XlsxWriter sees none of our cells.
        return int(self._made[number_format, is_total]._get_xf_index())


@dataclass(frozen=True)
class _CellFormats:
    """The index of the format of each kind of cell in one column."""

    measure: int
    share: int
    count: int
    text: int


@dataclass(frozen=True)
class _Body:
    listing: OutputTable
    formats: Sequence[_CellFormats]
    total_formats: Sequence[_CellFormats]


def write_workbook(path: Path, listings: Iterable[OutputTable]) -> None:
    frame, bodies = io.BytesIO(), {}
    with new_workbook(frame) as book:
        formats = _Formats(book)
        for number, listing in enumerate(listings, 1):
            bodies[f"xl/worksheets/sheet{number}.xml"] = _add_sheet(book, formats, listing)
    with (
        zipfile.ZipFile(frame) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full,
    ):
        for name in empty.namelist():
            body = bodies.get(name)
            cells = len(body.listing.rows) * len(body.formats) if body else 0
            with full.open(name, "w", force_zip64=cells > 30_000_000) as part:
                texts = _filled(empty.read(name).decode(), body) if body else None
                part.writelines(map(str.encode, texts) if texts else [empty.read(name)])


def sheet_name(title: str) -> str:
    """Without a table's number and unit, and what Excel refuses."""
    bare = re.sub(r"^Table [\w-]+\. | \(.*", "", printable(title))
    return " ".join(re.sub(r"[][:*?/\\']", " ", bare).split())[:31].rstrip() or "Table"


def _add_sheet(book: Any, formats: _Formats, listing: OutputTable) -> _Body:
    taken, name = {sheet.name.lower() for sheet in book.worksheets()}, sheet_name(listing.title)
    names = (f"{name[:27]} {number}" if number > 1 else name for number in count(1))
    sheet = book.add_worksheet(next(name for name in names if name.lower() not in taken))
    styles, sample, widths = listing.column_styles(), listing.rows[:200], []
    for column, is_numeric in enumerate(listing.numeric_columns()):
        text = printable(listing.headings[column])
        look = {"bold": True, "bottom": 1, "text_wrap": True, "bg_color": "#E9ECF0"}
        heading = book.add_format(look | {"align": "center" if is_numeric else "left"})
        sheet.write_string(_HEADING_ROW, column, text, heading)
        longest = max((len(styled(row[column], styles[column])) for row in sample), default=0)
        widths.append(min(max(longest + 3, len(text) / 3 + 6, 12), _WIDEST))
        sheet.set_column(column, column, widths[-1])
    sheet.write_string(0, 0, printable(listing.title), book.add_format({"bold": True}))
    _add_note(book, sheet, listing, widths)
    last = _HEADING_ROW + min(len(listing.rows) - listing.has_total, _MOST_ROWS)
    sheet.freeze_panes(_HEADING_ROW + 1, 1)
    sheet.autofilter(_HEADING_ROW, 0, last, len(widths) - 1)
    sheet.repeat_rows(_HEADING_ROW)
    sheet.set_landscape()

    def cell_formats(is_total: bool) -> list[_CellFormats]:
        others = [formats.index(code, is_total) for code in ("0.00%", "#,##0", "")]
        return [_CellFormats(formats.index(style.excel, is_total), *others) for style in styles]

    return _Body(listing, cell_formats(False), cell_formats(listing.has_total))


def _add_note(book: Any, sheet: Any, listing: OutputTable, widths: Sequence[float]) -> None:
    """Wrapped across the columns that a screen shows."""
    note = printable(listing.note)
    if len(listing.rows) > _MOST_ROWS:
        note += f" Excel has room for only {_MOST_ROWS:,} of the {len(listing.rows):,} rows."
    span = max(int(sum(total <= 160 for total in accumulate(widths))), 1)
    room = sum(widths[:span])
    lines = sum(math.ceil(len(line) / room) for line in note.splitlines())
    wrapped = book.add_format({"text_wrap": True, "valign": "top", "font_color": "#555555"})
    if lines > 1:
        sheet.set_row(1, 15 * min(lines, 10))
        if span > 1:
            sheet.merge_range(1, 0, 1, span - 1, "", wrapped)
    sheet.write_string(1, 0, note, wrapped if lines > 1 else None)


def _filled(sheet: str, body: _Body) -> Iterator[str]:
    """The sheet's XML, with the rows after the headings."""
    listing, width = body.listing, len(body.formats)
    length = min(len(listing.rows), _MOST_ROWS)
    head, closing, tail = sheet.partition("</sheetData>")
    extent = xl_range(0, 0, _HEADING_ROW + length, width - 1)
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="{extent}"', head, count=1)
    rows, numbers = iter(listing.rows), count(_HEADING_ROW + 2)
    plain = islice(rows, length - listing.has_total)
    while batch := list(islice(plain, _CELLS_AT_ONCE // width + 1)):
        yield _rows(batch, numbers, body.formats)
    if listing.has_total:
        yield _rows(listing.rows[-1:], numbers, body.total_formats)
    yield closing + tail


def _rows(
    rows: Sequence[Sequence[Any]], numbers: Iterator[int], formats: Sequence[_CellFormats]
) -> str:
    columns = map(_column, zip(*rows, strict=True), formats)
    lines = zip(*columns, strict=True)
    return "".join(f'<row r="{next(numbers)}">{"".join(cells)}</row>' for cells in lines)


def _column(cells: Sequence[Any], formats: _CellFormats) -> list[str]:
    # Nearly every cell is a finite float, so that case makes no call.
    opening = f'<c s="{formats.measure}"><v>'
    return [
        f"{opening}{cell:.12g}</v></c>"
        if type(cell) is float and cell - cell == 0
        else _cell(cell, formats)
        for cell in cells
    ]


def _cell(cell: Any, formats: _CellFormats) -> str:
    if isinstance(cell, int | float):
        if not math.isfinite(cell):
            return _BLANK
        style = formats.count if isinstance(cell, int) else formats.measure
        return (
            f'<c s="{formats.share if isinstance(cell, Share) else style}"><v>{cell:.12g}</v></c>'
        )
    return _BLANK if cell in (None, "") else _text_cell(str(cell), formats.text)


@lru_cache(maxsize=4096)
def _text_cell(text: str, style: int) -> str:
    # Excel would read _x0041_ as the letter A.
    safe = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", as_markup(text[:_LONGEST_TEXT]))
    return f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'
