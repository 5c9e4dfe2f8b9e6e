"""Text files in any encoding, and delimited text with any separator.

A file is either decoded whole, or streamed as a `LongText`. Both ways find the encoding, the
separator and the first rows with the same functions.
"""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Ints, Mask
from emisfact.common.messages import InputError, Problems, bad_input
from emisfact.inputs.formats.grid import BLANKS, Grid

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
# Western text has its accents one or two at a time, and Windows-1252 leaves five bytes unused.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_DOS_END_OF_FILE = "\x1a"
_DELIMITERS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_SAMPLE_ROWS = 60
_HEAD_BYTES = 50_000
_BLOCK_BYTES = 1_000_000
_ROWS_AT_ONCE = 20_000


def decode(data: bytes, name: str, problems: Problems, code_page: str | None = None) -> str:
    """Return a file's text. If it is not Unicode, it is read in `code_page` or a stated guess."""
    encoding = _find_encoding(lambda: [data], name, problems, code_page)
    return data.decode(encoding).rstrip(_DOS_END_OF_FILE)


def delimited_grid(text: str, name: str, is_heading: Callable[[str], bool]) -> Grid:
    """Return the cells of a text, split at the separator that gives the most known headings."""
    limits.enforce(max(text.count("\n"), text.count("\r")), limits.ROWS + 1, "rows", name)
    csv.field_size_limit(max(csv.field_size_limit(), limits.TABLE_BYTES))
    if declared := re.match(r'"?sep=(.)"?\s*?[\r\n]', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        is_heading = cache(is_heading)  # A wide table's sample repeats its values.
        delimiter = max(_DELIMITERS, key=lambda d: _delimiter_score(text[:200_000], d, is_heading))
    _enforce_cells(text, delimiter, name)
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    rows, numbers = [], [1]
    for cells in reader:
        rows.append([cell.strip(BLANKS) or None for cell in cells])
        numbers.append(reader.line_num + 1)
        if numbers[-1] - numbers[-2] > 1 and _swallows_rows(cells, delimiter):
            raise bad_input(
                "A double quote opens here and runs on over the following rows.",
                "Close the quote, or remove it.",
                f"{name}, row {numbers[-2]}",
                code="unclosed-quote",
            )
    return Grid(name, rows, numbers[:-1], delimiter=delimiter)


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table: the numbers that the user sees, and an array of cells by column."""

    row_numbers: Ints
    cells: dict[int, Any]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def only(self, rows: Mask) -> "Chunk":
        return Chunk(self.row_numbers[rows], {at: cells[rows] for at, cells in self.cells.items()})


@dataclass(frozen=True)
class LongText:
    """Delimited text that is too long to hold in memory. `head` is the grid of its first rows."""

    path: Path
    encoding: str
    head: Grid

    @classmethod
    def open(
        cls,
        path: Path,
        problems: Problems,
        code_page: str | None,
        is_heading: Callable[[str], bool],
    ) -> Self:
        """Find the encoding from the whole file, as `decode` does, and read the first rows."""
        encoding = _find_encoding(partial(_read_blocks, path), path.name, problems, code_page)
        with path.open(encoding=encoding, newline="") as file:
            text = file.read(_HEAD_BYTES) + file.readline(_HEAD_BYTES)
        head = delimited_grid(text.rstrip(_DOS_END_OF_FILE), path.name, is_heading)
        return cls(path, encoding, head)

    def chunks(self, first_line: int, columns: Sequence[int]) -> Iterator[Chunk]:
        """Yield the text of these columns, with "" for a blank, from the line of that number on.

        A row with more cells than the head has columns is refused.
        """
        import pandas as pd

        width = max(map(len, self.head.rows))
        try:
            with pd.read_csv(
                self.path,
                sep=self.head.delimiter,
                header=None,
                compression=None,
                names=range(width),
                index_col=False,
                skiprows=first_line - 1,
                # `usecols` would hide a row's surplus cells, so other columns are cut to one byte.
                dtype=dict.fromkeys(range(width), "S1") | dict.fromkeys(columns, object),
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                encoding=self.encoding,
                chunksize=_ROWS_AT_ONCE,
            ) as frames:
                for frame in frames:
                    cells = {at: frame[at].to_numpy(object, copy=True) for at in columns}
                    for texts in cells.values():
                        texts[-1] = texts[-1].rstrip(_DOS_END_OF_FILE)
                    yield Chunk(np.arange(first_line, first_line + len(frame)), cells)
                    first_line += len(frame)
        except pd.errors.ParserError as error:
            raise bad_input(
                f"The rows cannot be told apart ({str(error).rpartition('error: ')[2].strip()}).",
                "Give each row as many cells as there are headings.",
                self.path.name,
                code="malformed-rows",
            ) from error


def _lines(text: str) -> Iterator[str]:
    """Yield the lines with their ends. A StringIO would copy the text at four bytes a letter."""
    return (line[0] for line in _LINE.finditer(text))


def _enforce_cells(text: str, delimiter: str, name: str) -> None:
    """Refuse a text of too many cells, without keeping any of them."""
    separators = text.count(delimiter)
    if separators + text.count("\r") + text.count("\n") < limits.CELLS:
        return
    if '"' not in text and delimiter != " ":  # Then every separator starts a cell.
        limits.enforce(separators, limits.CELLS, "cells", name)

    def lines() -> Iterator[str]:
        for line in _lines(text):  # One line alone could fill the memory once it is split.
            limits.enforce(line.count(delimiter), limits.CELLS, "cells", name)
            yield line

    # Separators inside quotes, as in WKT, start no cell, so only splitting gives the number.
    cells = 0
    for rows, row in enumerate(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1):
        cells += len(row)
        limits.enforce_table(rows, len(row), name, cells)


def _read_blocks(path: Path) -> Iterator[bytes]:
    """Yield a file in blocks that end with a line, so that no character is cut in two."""
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block + file.readline(_BLOCK_BYTES)


def _find_encoding(
    blocks: Callable[[], Iterable[bytes]], name: str, problems: Problems, code_page: str | None
) -> str:
    """Return the encoding in which all of a file is text. Each call of `blocks` starts it anew."""
    evident = _evident_encoding(next(iter(blocks()), b"")[:200])
    encoding = evident or "utf-8"
    try:
        is_text = _is_text(blocks(), encoding)
    except UnicodeError:
        if evident:
            raise _not_text(name) from None
        encoding = _guess_code_page(blocks(), name, problems) if code_page is None else code_page
        try:
            is_text = _is_text(blocks(), encoding)
        except (UnicodeError, LookupError) as error:
            raise bad_input(
                f"The file cannot be read as {encoding}.",
                "Correct 'encoding' under [inputs], or save the file as CSV UTF-8.",
                name,
                code="wrong-encoding",
            ) from error
    if not is_text:
        raise _not_text(name)
    return encoding


def _evident_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte order mark shows, or UTF-16 if many bytes are zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _is_text(blocks: Iterable[bytes], encoding: str) -> bool:
    """Decode all the blocks, which may raise an error, and return False if they hold a NUL."""
    "".encode(encoding)  # This raises LookupError for a codec that is not for text, such as hex.
    return sum("\0" in text for text in codecs.iterdecode(blocks, encoding)) == 0


def _not_text(name: str) -> InputError:
    return bad_input(
        "This is not a text file, or it is damaged.",
        "Save it again as CSV (UTF-8), or give it the extension of its real format.",
        name,
        code="not-a-text-file",
    )


def _guess_code_page(blocks: Iterable[bytes], name: str, problems: Problems) -> str:
    """Return the likeliest code page, and say that it was chosen."""
    code_page = "cp1252"
    # Detection is poor on a few accents, so it is tried only on text that cannot be Western.
    if sample := next(filter(_NOT_WESTERN.search, blocks), None):
        from charset_normalizer import from_bytes

        guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        code_page = guess.encoding if guess else "latin-1"
    problems.warn(
        name,
        f"The file is not Unicode, and was read in code page {code_page}.",
        "If names look wrong, set 'encoding' under [inputs], or save it as CSV UTF-8.",
        code="guessed-encoding",
    )
    return code_page


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Return whether a cell of several lines seems to hold rows. WKT may look so, and is spared."""
    later_lines = [line for cell in cells if "((" not in cell for line in cell.splitlines()[1:]]
    return any(re.search(rf"{re.escape(delimiter)}\S", line) for line in later_lines)


def _delimiter_score(
    sample: str, delimiter: str, is_heading: Callable[[str], bool]
) -> tuple[int, int]:
    """Return the most known headings in one row, and the number of rows that are split."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = [row for row in itertools.islice(reader, _SAMPLE_ROWS) if len(row) > 1]
    found = (sum(len(cell) < 80 and is_heading(cell) for cell in row) for row in rows)
    return max(found, default=0), len(rows)
