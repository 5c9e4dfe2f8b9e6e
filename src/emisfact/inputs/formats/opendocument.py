"""OpenDocument spreadsheets (.ods), read straight from their XML."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any
from xml.etree.ElementTree import Element

from emisfact.common import limits
from emisfact.common.messages import InputError, bad_input
from emisfact.inputs.formats.archives import local_name, parse_xml
from emisfact.inputs.formats.grid import (
    NO_STORED_VALUE,
    Grid,
    Percent,
    as_superscript,
    error_cell,
    tidy,
)

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"


@dataclass(frozen=True)
class _TextStyles:
    """The names of the styles that change what a cell says."""

    struck_out: set[str]
    superscript: set[str]


def read_ods(content: bytes, name: str) -> dict[str, Callable[[], Grid]]:
    """Return, by its name, a function that reads each sheet of a content.xml."""
    document = parse_xml(content, name)
    sheets = {table.get(f"{_TABLE}name", ""): table for table in document.iter(f"{_TABLE}table")}
    styles = _styles(document)
    return {
        title: partial(_sheet, table, f"{name}#{title}", styles) for title, table in sheets.items()
    }


def _styles(document: Element) -> _TextStyles:
    styles = _TextStyles(set(), set())
    for style in document.iter(f"{_STYLE}style"):
        for text in style.iter(f"{_STYLE}text-properties"):
            if text.get(f"{_STYLE}text-line-through-style", "none") != "none":
                styles.struck_out.add(style.get(f"{_STYLE}name", ""))
            if re.match(r"super|[1-9]", text.get(f"{_STYLE}text-position", "")):
                styles.superscript.add(style.get(f"{_STYLE}name", ""))
    return styles


def _sheet(table: Element, name: str, styles: _TextStyles) -> Grid:
    try:
        return _grid(table, name, styles)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise bad_input(
            f"The sheet is damaged ({error}).", "Save it again.", name, code="damaged-file"
        ) from error


def _grid(table: Element, name: str, styles: _TextStyles) -> Grid:
    """Return the cells of a sheet, with the runs of repeated rows and cells written out."""
    grid = Grid(name, [], (), "sheet", hidden_columns=_hidden_columns(table))
    rows, runs, merges = grid.rows, [], []
    top = size = 0
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[Any] = []
        struck_out: list[int] = []
        left = 0
        for cell in row:
            repeats = _count(cell, "columns-repeated")
            if local_name(cell) == "table-cell" and (value := _value(cell, styles)) is not None:
                limits.enforce(left + repeats, limits.COLUMNS, "columns", name)
                cells += [None] * (left - len(cells)) + [value] * repeats
                down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if down * across > 1:
                    merges.append((top, left, top + down - 1, left + across - 1))
                if cell.get(f"{_TABLE}style-name") in styles.struck_out:
                    struck_out += range(left, left + repeats)
            left += repeats
        repeats = _count(row, "rows-repeated")
        if cells:  # A sheet ends in a million repeats of an empty row.
            size += len(cells) * repeats
            limits.enforce_table(top + repeats, len(cells), name, size)
            runs.append((range(top, top + repeats), cells, struck_out, _is_hidden(row)))
        top += repeats
    # The runs are written out only now that the whole sheet is known to be within the limits.
    for run, cells, struck_out, is_hidden in runs:
        rows += [[] for _ in range(run.start - len(rows))] + [list(cells) for _ in run]
        grid.struck_out.update(product(run, struck_out))
        if is_hidden:
            grid.hidden_rows.update(run)
    grid.row_numbers = range(1, len(rows) + 1)
    for merge in merges:
        grid.merge(*merge)
    return grid


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _hidden_columns(table: Element) -> set[int]:
    hidden, left = set[int](), 0
    for column in table.iter(f"{_TABLE}table-column"):
        right = left + _count(column, "columns-repeated")
        if _is_hidden(column):
            hidden.update(range(max(left, 0), min(right, limits.COLUMNS)))
        left = right
    return hidden


def _count(element: Element, what: str) -> int:
    """Return an attribute such as number-rows-repeated, which is 1 if it is absent."""
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _value(cell: Element, styles: _TextStyles) -> Any:
    """Return a cell's number, date, duration or text; None if it is empty; or an `Unreadable`."""
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = [_text(p, styles) for p in cell if local_name(p) == "p"]
    text = "\n".join(paragraphs)
    if cell.get(f"{_TABLE}formula"):
        if text.startswith(("#", "Err:")):
            return error_cell(text)
        if kind is None and not paragraphs:
            return NO_STORED_VALUE
    if kind in ("float", "currency", "percentage"):
        number = float(cell.get(f"{_OFFICE}value", ""))
        return Percent(number) if kind == "percentage" else number
    if kind == "date":
        return dt.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    if time := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", "")):
        return dt.timedelta(hours=int(time[1]), minutes=int(time[2]), seconds=float(time[3]))
    return tidy(text)


def _text(element: Element, styles: _TextStyles) -> str:
    if local_name(element) in ("s", "tab", "line-break"):
        return " "
    text = (element.text or "") + "".join(
        _text(part, styles) + (part.tail or "") for part in element
    )
    return as_superscript(text) if element.get(f"{_TEXT}style-name") in styles.superscript else text
