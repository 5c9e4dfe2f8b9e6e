"""Excel workbooks, with what their values alone would hide: percentages, errors and formats."""

import datetime as dt
import io
import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from emisfact.common import limits
from emisfact.common.messages import InputError, bad_input
from emisfact.inputs.formats.archives import open_zip
from emisfact.inputs.formats.grid import (
    NO_STORED_VALUE,
    Grid,
    Percent,
    as_superscript,
    error_cell,
    tidy,
)
from emisfact.inputs.formats.opendocument import read_ods

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"

Sheets = Mapping[str, Callable[[], Grid]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_COMPOUND_FILE, b"PK\x03\x04"))


def read_workbook(data: bytes, name: str) -> Sheets:
    """Return, by its name, a function that reads each sheet. The content decides the format."""
    try:
        if data.startswith(_COMPOUND_FILE):
            return _read_xls(data, name)
        with open_zip(data, name) as archive:
            if "content.xml" in archive.namelist():
                return read_ods(archive.read("content.xml"), name)
            never_calculated = bool(
                re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            )
            may_lack_values = False
            for part in archive.namelist():
                if part.startswith("xl/worksheets/"):
                    _check_size(xml := archive.read(part), name)
                    may_lack_values |= _may_lack_values(xml, never_calculated)
        return _read_xlsx(data, name, may_lack_values, never_calculated)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The libraries raise errors of every kind on a damaged file.
        raise bad_input(
            "The workbook is damaged, has a password, or is of a kind that cannot be read.",
            "Save it again as .xlsx, without a password.",
            name,
            code="damaged-file",
        ) from error


def _check_size(xml: bytes, name: str) -> None:
    """Refuse a sheet that would take too long to load."""
    root = re.search(rb"<(\w+:)worksheet", xml[:1000])
    prefix = root[1] if root else b""

    def count(tag: bytes) -> int:
        return sum(xml.count(b"<" + prefix + tag + end) for end in (b" ", b">", b"/"))

    limits.enforce(count(b"row"), limits.ROWS + 100_000, "rows", name)
    limits.enforce(count(b"c"), limits.CELLS, "cells", name)
    for ref in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        from openpyxl.utils import range_boundaries

        left, top, right, bottom = range_boundaries(ref.decode())
        limits.enforce((right - left + 1) * (bottom - top + 1), limits.ROWS, "merged cells", name)


def _may_lack_values(xml: bytes, never_calculated: bool) -> bool:
    """Return False if each of a sheet's formulas surely has its value stored.

    Finding those that do not takes a second load of the whole workbook.
    """
    formulas = len(re.findall(rb"<(?:\w+:)?f[ >/]", xml))
    values = re.findall(rb"(?:</f>|<f [^<>]*/>)<v>([^<]+)", xml)
    may_be_placeholders = never_calculated and not re.search(rb"[1-9]", b"".join(values))
    return formulas > (0 if may_be_placeholders else len(values))


def _shows_percent(number_format: str) -> bool:
    """Return whether a number format has a percent sign that is not quoted or escaped."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _read_xlsx(data: bytes, name: str, may_lack_values: bool, never_calculated: bool) -> Sheets:
    import openpyxl
    from openpyxl.cell.rich_text import CellRichText

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
        values = openpyxl.load_workbook(
            io.BytesIO(data), data_only=True, keep_links=False, rich_text=True
        )
        written = (
            openpyxl.load_workbook(io.BytesIO(data), keep_links=False) if may_lack_values else ()
        )
    # `_cells` holds just the cells that exist; the public iterators would create all the others.
    formulas = [
        values[sheet.title].cell(*at)
        for sheet in getattr(written, "worksheets", ())
        for at, cell in sheet._cells.items()
        if cell.data_type == "f"
    ]
    # Libraries that write formulas without calculating them store 0 for every one.
    are_placeholders = never_calculated and not any(cell.value for cell in formulas)
    missing = {
        cell
        for cell in formulas
        if are_placeholders or (cell.value is None and cell.data_type not in ("s", "str"))
    }

    has_strikes = any(font.strike for font in values._fonts)

    def value(cell: Any) -> Any:
        if cell in missing:
            return NO_STORED_VALUE
        if cell.data_type == "e":
            return error_cell(cell.value)
        if type(cell.value) in (int, float) and _shows_percent(cell.number_format):
            return Percent(cell.value)
        return tidy(_rich_text(cell.value) if isinstance(cell.value, CellRichText) else cell.value)

    def grid(sheet: Any) -> Grid:
        title = f"{name}#{sheet.title}"
        # A row is held up to its last value, so a few far cells can make a large table.
        widths: dict[int, int] = {}
        for (row, column), cell in sheet._cells.items():
            if column > widths.get(row, 0) and (cell in missing or tidy(cell.value) is not None):
                widths[row] = column
        height, width = max(widths, default=0), max(widths.values(), default=0)
        limits.enforce_table(height, width, title, sum(widths.values()))
        rows: list[list[Any]] = []
        struck_out = set()
        for (row, column), cell in sheet._cells.items():
            if (content := value(cell)) is not None:
                rows.extend([] for _ in range(row - len(rows)))
                rows[row - 1].extend([None] * (column - len(rows[row - 1])))
                rows[row - 1][column - 1] = content
                if (has_strikes or isinstance(cell.value, CellRichText)) and _is_struck_out(cell):
                    struck_out.add((row - 1, column - 1))
        result = Grid(title, rows, range(1, len(rows) + 1), "sheet", struck_out=struck_out)
        result.hidden_rows = {
            number - 1 for number, row in sheet.row_dimensions.items() if row.hidden or row.ht == 0
        }
        for span in sheet.column_dimensions.values():
            if span.hidden and span.min:
                result.hidden_columns.update(range(span.min - 1, min(span.max, limits.COLUMNS)))
        for area in sheet.merged_cells.ranges:
            result.merge(area.min_row - 1, area.min_col - 1, area.max_row - 1, area.max_col - 1)
        return result

    return {sheet.title: partial(grid, sheet) for sheet in values.worksheets}


def _rich_text(runs: Any) -> str:
    """Return text of several formats as one string, in which superscripts stay superscripts."""
    return "".join(
        as_superscript(str(run))
        if getattr(run, "font", None) and run.font.vertAlign == "superscript"
        else str(run)
        for run in runs
    )


def _is_struck_out(cell: Any) -> bool:
    """Return whether all the text is struck out. A run with no font has the cell's."""
    runs = cell.value if isinstance(cell.value, list) else [cell.value]
    return all(getattr(run, "font", cell.font).strike for run in runs if str(run).strip())


def _read_xls(data: bytes, name: str) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            if cell.value <= 1:
                return dt.timedelta(days=cell.value)
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return (
                Percent(cell.value)
                if shown and _shows_percent(shown.format_str or "")
                else cell.value
            )
        return tidy(cell.value)

    def font(style: int) -> Any:
        return book.font_list[book.xf_list[style].font_index]

    def grid(sheet: Any) -> Grid:
        rows = [[value(cell) for cell in row] for row in sheet.get_rows()]
        result = Grid(f"{name}#{sheet.name}", rows, range(1, len(rows) + 1), "sheet")
        result.hidden_rows = {at for at, row in sheet.rowinfo_map.items() if row.hidden}
        result.hidden_columns = {at for at, column in sheet.colinfo_map.items() if column.hidden}
        result.struck_out = {
            (row, column)
            for row, cells in enumerate(rows)
            for column, cell in enumerate(cells)
            if cell is not None and font(sheet.cell_xf_index(row, column)).struck_out
        }
        for (row, column), runs in sheet.rich_text_runlist_map.items():
            if isinstance(text := sheet.cell_value(row, column), str):
                rows[row][column] = tidy(_with_superscripts(text, runs, book.font_list))
        for top, bottom, left, right in sheet.merged_cells:
            result.merge(top, left, bottom - 1, right - 1)
        return result

    return {sheet.name: partial(grid, sheet) for sheet in book.sheets()}


def _with_superscripts(text: str, runs: list[tuple[int, int]], fonts: list[Any]) -> str:
    """Return the text with its superscripts kept. `runs` are pairs of a start and a font index."""
    ends = [*(start for start, _ in runs[1:]), len(text)]
    for (start, font), end in zip(runs, ends, strict=False):
        if fonts[font].escapement == 1:
            text = text[:start] + as_superscript(text[start:end]) + text[end:]
    return text
