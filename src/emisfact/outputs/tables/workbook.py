"""Tables as one Excel workbook, with numbers as numbers and text as text."""

import datetime as dt
import io
import math
import re
import tempfile
import textwrap
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from emisfact.common.output_table import NumberStyle, OutputTable, Share, format_in_style, printable

# The date of every workbook, so that the same input gives the same bytes.
_FIXED_DATE = dt.datetime(2000, 1, 1)
_VERDICT = "Verdict"
_TITLE_ROW, _NOTE_ROW, _HEADING_ROW, _FIRST_DATA_ROW = range(4)
# Excel's limits.
_TALLEST_ROW = 409
_MOST_ROWS = 1_048_576 - _FIRST_DATA_ROW
# In characters. Sheets of these widths print at about 80% and 60% of their size.
_PAGE_WIDTH, _WIDEST_SHEET = 160, 215
_NARROWEST_PROSE = 22
_MOST_UNFILTERED = 20
_LINE_HEIGHT = 15  # points


class _CellFormats(NamedTuple):
    """XlsxWriter's format for each kind of cell in one column."""

    measure: Any
    share: Any
    integer: Any
    text: Any


def write_workbook(path: Path, tables: Iterable[OutputTable]) -> None:
    """Write a sheet for each table. Rows pass through temporary files, not through memory."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        new_workbook(path, scratch) as book,
    ):
        for table in tables:
            for part in _page_wide_parts(table):
                _write_sheet(book, part)


def verdict_table(title: str, lines: Iterable[str], facts: Mapping[str, str]) -> OutputTable:
    """Return the first sheet of a report's workbook: the verdict's lines, and then the facts."""
    lines = [*lines, *(f"{name}: {value}" for name, value in facts.items())]
    return OutputTable(_VERDICT, [title], [[line] for line in lines])


def is_report_workbook(path: Path) -> bool:
    """Return whether a file is a report's workbook that nobody has saved since we wrote it.

    Saving changes its date. The starter's workbook has our date too, but no sheet "Verdict".
    """
    marks = {
        "docProps/core.xml": f"{_FIXED_DATE.isoformat()}Z</dcterms:modified>",
        "xl/workbook.xml": f'<sheets><sheet name="{_VERDICT}"',
    }
    try:
        with zipfile.ZipFile(path) as archive:
            for part, mark in marks.items():
                with archive.open(part) as file:
                    if mark.encode() not in file.read(10_000):
                        return False
    except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError):
        return False
    return True


@contextmanager
def new_workbook(path: Path, scratch: str | None = None) -> Iterator[Any]:
    """Yield an XlsxWriter workbook that takes no text for a formula or a link, and then save it.

    With a `scratch` folder it keeps only one row in memory, so rows must be written in order.
    """
    options = {"strings_to_formulas": False, "strings_to_urls": False, "use_zip64": True}
    storage = {"constant_memory": True, "tmpdir": scratch} if scratch else {"in_memory": True}
    data = io.BytesIO()
    try:
        with xlsxwriter.Workbook(data, {**options, **storage}) as book:
            book.set_properties({"created": _FIXED_DATE})
            yield book
    except FileCreateError as error:
        raise error.args[0] from None  # It wraps an OSError, which our callers explain.
    path.write_bytes(data.getvalue())


def sheet_name(table_name: str) -> str:
    """Return a table's name within Excel's 31 characters, and without those that it refuses."""
    words = re.sub(r"[][:*?/\\']", " ", printable(table_name)).split()
    return " ".join(words)[:31].rstrip() or "Table"


def _page_wide_parts(table: OutputTable) -> Iterator[OutputTable]:
    """Yield the table, or as many parts as print legibly, each with the columns that name a row."""
    widths = _column_widths(table, table.column_styles())
    if sum(widths) <= _WIDEST_SHEET:
        yield table
        return
    labels = list(range(table.label_count()))
    parts = [list(labels)]
    others = range(len(labels), len(widths))
    for _, alike in groupby(others, lambda column: table.headings[column].rsplit(" (", 1)[0]):
        columns = list(alike)
        if parts[-1] != labels and sum(widths[n] for n in parts[-1] + columns) > _PAGE_WIDTH:
            parts.append(list(labels))
        parts[-1] += columns
    for part in parts:
        pick = itemgetter(*part)
        yield replace(table, headings=pick(table.headings), rows=list(map(pick, table.rows)))


def _write_sheet(book: Any, table: OutputTable) -> None:
    sheet = book.add_worksheet(_unused_sheet_name(book, table))
    styles = table.column_styles()
    widths = _column_widths(table, styles)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)

    _write_text(sheet, _TITLE_ROW, 0, table.title, book.add_format({"bold": True}))
    _write_note(book, sheet, table, widths)
    _set_height(sheet, _HEADING_ROW, table.headings, [width + 2 for width in widths])
    _write_headings(book, sheet, table)
    totals = table.total_count
    body_length = min(len(table.rows), _MOST_ROWS) - totals
    formats = _cell_formats(book, styles, {})
    for row, cells in enumerate(islice(table.rows, body_length), _FIRST_DATA_ROW):
        _set_height(sheet, row, cells, widths)
        _write_row(sheet, row, cells, formats)
    formats = _cell_formats(book, styles, {"bold": True})
    for row, cells in enumerate(table.rows[-totals:] if totals else (), body_length):
        _write_row(sheet, _FIRST_DATA_ROW + row, cells, formats)

    sheet.freeze_panes(_FIRST_DATA_ROW, 1)
    if body_length > _MOST_UNFILTERED:
        sheet.autofilter(_HEADING_ROW, 0, _HEADING_ROW + body_length, len(widths) - 1)
    sheet.repeat_rows(_HEADING_ROW)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer("&L&A&RPage &P of &N")


def _unused_sheet_name(book: Any, table: OutputTable) -> str:
    taken, name = {sheet.name.lower() for sheet in book.worksheets()}, sheet_name(table.name)
    choices = (f"{name[:27]} {number}" if number > 1 else name for number in count(1))
    return next(choice for choice in choices if choice.lower() not in taken)


def _column_widths(table: OutputTable, styles: Sequence[NumberStyle]) -> list[float]:
    """Return widths in characters that fit the first rows. Long texts share the rest of a page."""
    sample, widths = [*table.rows[:200], *table.rows[-1:]], []
    for column, (heading, style) in enumerate(zip(table.headings, styles, strict=True)):
        longest = max((len(format_in_style(row[column], style)) for row in sample), default=0)
        word = max(map(len, heading.split()), default=0)
        widths.append(max(longest * 1.05 + 2.5, word * 1.1 + 2.5, len(heading) / 3 + 3))
    widest = _PAGE_WIDTH
    while widest > _NARROWEST_PROSE and sum(min(own, widest) for own in widths) > _PAGE_WIDTH:
        widest -= 1
    widths = [min(width, widest) for width in widths]
    # The title is not wrapped, and must not reach beyond the last column.
    return [width * max(1.15 * len(table.title) / sum(widths), 1) for width in widths]


def _write_note(book: Any, sheet: Any, table: OutputTable, widths: Sequence[float]) -> None:
    """Write the table's note, wrapped across its columns."""
    note = printable(table.note)
    if len(table.rows) > _MOST_ROWS:
        note += f" Excel has room for only {_MOST_ROWS:,} of the {len(table.rows):,} rows."
    wrapped = book.add_format({"text_wrap": True, "valign": "top", "font_color": "#555555"})
    _set_height(sheet, _NOTE_ROW, [note], [sum(widths)])
    if note and widths[1:]:
        sheet.merge_range(_NOTE_ROW, 0, _NOTE_ROW, len(widths) - 1, "", wrapped)
    _write_text(sheet, _NOTE_ROW, 0, note, wrapped)


def _set_height(sheet: Any, row: int, cells: Sequence[Any], widths: Sequence[float]) -> None:
    """Make room for text that wraps, which not every spreadsheet program does by itself."""
    lines = 1
    for cell, width in zip(cells, widths, strict=True):
        if isinstance(cell, str) and (len(cell) > width - 2 or "\n" in cell):
            wrapped = (textwrap.wrap(line, int(width) - 2) or [""] for line in cell.splitlines())
            lines = max(lines, sum(map(len, wrapped)))
    if lines > 1:
        sheet.set_row(row, min(_LINE_HEIGHT * lines + 2, _TALLEST_ROW))


def _write_headings(book: Any, sheet: Any, table: OutputTable) -> None:
    look = {"bold": True, "bottom": 1, "text_wrap": True, "bg_color": "#E9ECF0"}
    right = book.add_format(look | {"align": "right"})
    left = book.add_format(look | {"align": "left", "indent": 1})
    for column, is_numeric in enumerate(table.numeric_columns()):
        heading_format = right if is_numeric else left
        _write_text(sheet, _HEADING_ROW, column, table.headings[column], heading_format)


def _cell_formats(
    book: Any, styles: Sequence[NumberStyle], emphasis: dict[str, Any]
) -> list[_CellFormats]:
    """Return the formats of each column."""

    def add(**look: Any) -> Any:
        return book.add_format({"valign": "vcenter", **look, **emphasis})

    share, integer = add(num_format="0.00%"), add(num_format="#,##0")
    text = add(text_wrap=True, align="left", indent=1)
    return [_CellFormats(add(num_format=style.excel), share, integer, text) for style in styles]


def _write_row(sheet: Any, row: int, cells: Sequence[Any], formats: Sequence[_CellFormats]) -> None:
    """Write the cells that are not blank. Excel has no NaN or infinity, so those stay blank."""
    for column, (cell, kinds) in enumerate(zip(cells, formats, strict=True)):
        if isinstance(cell, float):
            if math.isfinite(cell):
                rounded = float(f"{cell:.12g}")  # as in our CSV files
                cell_format = kinds.share if isinstance(cell, Share) else kinds.measure
                sheet.write_number(row, column, rounded, cell_format)
        elif isinstance(cell, int):
            sheet.write_number(row, column, int(cell), kinds.integer)
        elif cell not in (None, ""):
            _write_text(sheet, row, column, str(cell), kinds.text)


def _write_text(sheet: Any, row: int, column: int, text: str, cell_format: Any) -> None:
    text = printable(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # Older versions of XlsxWriter take such a string for XML, unless it comes in pieces.
        pieces = (text[0], text[1], text[2:])
        sheet.write_rich_string(row, column, *pieces, *filter(None, [cell_format]))
    else:
        sheet.write_string(row, column, text, cell_format)
