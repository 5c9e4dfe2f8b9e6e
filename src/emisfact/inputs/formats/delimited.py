"""Text files in any encoding, and delimited text with any separator.

Delimited text that is too long to hold: its first rows as a grid, and all of it in chunks.
"""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Ints
from emisfact.common.messages import Problems, bad_input
from emisfact.inputs.formats.grid import BLANKS, Grid

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 60


def decode(data: bytes, name: str, problems: Problems, code_page: str | None = None) -> str:
    """Unicode says what it is. Anything else is read in `code_page`, or in a stated guess."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "")
    head = data[:200]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else _decode_code_page(data, name, problems, code_page)
    text = text.rstrip("\x1a")
    if "\0" in text:
        raise bad_input(
            "This is not a text file, or it is damaged.",
            "Save it again as CSV (UTF-8), or give it the extension of its real format.",
            name,
        )
    return text


def _decode_code_page(data: bytes, name: str, problems: Problems, code_page: str | None) -> str:
    if code_page is None:
        code_page = "cp1252"
        # Western text has its accents one or two at a time; detection is poor on so few.
        if re.search(rb"[\xc0-\xff]{4}", data) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
            from charset_normalizer import from_bytes

            guess = from_bytes(data, cp_isolation=_CODE_PAGES).best()
            code_page = guess.encoding if guess else "latin-1"
        problems.warn(
            name,
            f"The file is not Unicode, and was read in code page {code_page}.",
            "If names look wrong, set 'encoding' under [inputs], or save it as CSV UTF-8.",
        )
    try:
        return data.decode(code_page)
    except (UnicodeDecodeError, LookupError) as error:
        raise bad_input(
            f"The file cannot be read as {code_page}.",
            "Correct 'encoding' under [inputs], or save the file as CSV UTF-8.",
            name,
        ) from error


def delimited_grid(text: str, name: str, is_heading: Callable[[str], bool]) -> Grid:
    """Split at the separator under which the most headings are recognised."""
    limits.enforce(max(text.count("\n"), text.count("\r")), limits.ROWS + 1, "rows", name)
    csv.field_size_limit(max(csv.field_size_limit(), limits.TABLE_BYTES))
    if declared := re.match(r'"?sep=(.)"?\s*?[\r\n]', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda d: _recognised(text[:200_000], d, is_heading))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, numbers = [], [1]
    for cells in reader:
        rows.append([cell.strip(BLANKS) or None for cell in cells])
        numbers.append(reader.line_num + 1)
        if numbers[-1] - numbers[-2] > 1 and _swallows_rows(cells, delimiter):
            raise bad_input(
                "A double quote opens here and runs on over the following rows.",
                "Close the quote, or remove it.",
                f"{name}, row {numbers[-2]}",
            )
    return Grid(name, rows, numbers[:-1], delimiter=delimiter)


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    later_lines = [line for cell in cells if "((" not in cell for line in cell.splitlines()[1:]]
    return any(re.search(rf"{re.escape(delimiter)}\S", line) for line in later_lines)


def _recognised(sample: str, delimiter: str, is_heading: Callable[[str], bool]) -> tuple[int, int]:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = [row for row in itertools.islice(reader, _SAMPLE_ROWS) if len(row) > 1]
    found = (sum(len(cell) < 80 and is_heading(cell) for cell in row) for row in rows)
    return max(found, default=0), len(rows)


_HEAD_BYTES = 50_000
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table: the numbers that the user sees, and the cells of each column."""

    numbers: Ints
    cells: dict[int, Any]

    def only(self, rows: Any) -> "Chunk":
        return Chunk(self.numbers[rows], {at: cells[rows] for at, cells in self.cells.items()})


def head_grid(path: Path, problems: Problems, is_heading: Callable[[str], bool]) -> Grid:
    with path.open(encoding=_encoding(path), errors="replace", newline="") as file:
        text = file.read(_HEAD_BYTES) + file.readline(_HEAD_BYTES)
    return delimited_grid(decode(text.encode(), path.name, problems), path.name, is_heading)


def read_chunks(path: Path, head: Grid, first_line: int, columns: Sequence[int]) -> Iterator[Chunk]:
    """From the line of that number on. A row with more cells than `head` has columns is refused."""
    import pandas as pd

    width = max(map(len, head.rows))
    try:
        with pd.read_csv(
            path,
            sep=head.delimiter,
            header=None,
            compression=None,
            names=range(width),
            index_col=False,
            skiprows=first_line - 1,
            dtype=dict.fromkeys(range(width), "S1") | dict.fromkeys(columns, object),
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            encoding=_encoding(path),
            encoding_errors="replace",
            chunksize=_ROWS_AT_ONCE,
        ) as reader:
            for frame in reader:
                numbers = np.arange(first_line, first_line + len(frame))
                first_line += len(frame)
                yield Chunk(numbers, {at: frame[at].to_numpy(object) for at in columns})
    except pd.errors.ParserError as error:
        raise bad_input(
            f"The rows cannot be told apart ({str(error).rpartition('error: ')[2].strip()}).",
            "Give each row as many cells as there are headings.",
            path.name,
        ) from error


def _encoding(path: Path) -> str:
    """Only names could differ between UTF-8 and a code page, and the first rows show which."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
