"""A project's input files: finding them, reading them, and keeping their checksums."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path

from emisfact.common import limits
from emisfact.common.files import checksum, locate, read_bytes, require
from emisfact.common.messages import Problems, bad_input, suggest
from emisfact.common.names import heading_key
from emisfact.inputs.formats import spreadsheets
from emisfact.inputs.formats.delimited import decode, delimited_grid
from emisfact.inputs.formats.grid import Grid
from emisfact.inputs.formats.readings import TableReadings


class InputFolder:
    """The folder in which references such as `book.xlsx#Sheet` are looked up.

    `decimal` and `encoding` are those settings of [inputs]. `given` holds the tables that have no
    file, such as DataFrames, by their reference.
    """

    def __init__(
        self,
        path: Path,
        problems: Problems,
        decimal: str | None = None,
        encoding: str | None = None,
        given: Mapping[str, Grid] | None = None,
    ) -> None:
        self.path, self.problems, self.decimal, self.encoding = path, problems, decimal, encoding
        self.given = given or {}
        self.checksums: dict[Path, str] = {}
        self.readings = TableReadings(problems)
        self.workbooks: dict[Path, spreadsheets.Sheets] = {}

    def find(self, reference: str) -> tuple[Path, str]:
        """Return the file, and the name of the sheet or layer that follows `#`, or ""."""
        if path := locate(reference, self.path):
            return path, ""
        for at, letter in enumerate(reference):  # A file's own name may hold a # too.
            if letter == "#" and (path := locate(reference[:at], self.path)):
                return path, reference[at + 1 :]
        return require(reference.partition("#")[0], self.path), ""

    def read(self, path: Path) -> bytes:
        """Return a file's bytes, and record their checksum for the report."""
        data = read_bytes(path, limits.TABLE_BYTES)
        self.checksums[path] = hashlib.sha256(data).hexdigest()
        return data

    def note_checksum(self, path: Path) -> None:
        """Record the checksum of a file that something else has read."""
        self.checksums[path] = checksum(path)

    def text(self, path: Path) -> str:
        return decode(self.read(path), path.name, self.problems, self.encoding)

    def sheet_names(self, path: Path) -> list[str]:
        """Return the names of a workbook's sheets, or none if the file is no workbook."""
        if (key := path.resolve()) not in self.workbooks:
            if not spreadsheets.is_workbook(data := self.read(path)):
                return []
            self.workbooks[key] = spreadsheets.read_workbook(data, path.name)
        return list(self.workbooks[key])

    def grid(self, reference: str, usual_sheet: str, is_heading: Callable[[str], bool]) -> Grid:
        """Return the cells of a text file or of a sheet.

        If the reference names no sheet, this is the only sheet, or the one called `usual_sheet`, or
        the only one that is not empty. `is_heading` helps to find the separator of a text file.
        """
        if reference in self.given:
            return self.given[reference]
        path, sheet = self.find(reference)
        if not self.sheet_names(path):
            return delimited_grid(self.text(path), path.name, is_heading)
        sheets = self.workbooks[path.resolve()]
        if not sheet and len(sheets) == 1:
            return next(iter(sheets.values()))()
        wanted = sheet or usual_sheet
        title = (
            wanted
            if wanted in sheets
            else next((t for t in sheets if heading_key(t) == heading_key(wanted)), None)
        )
        if title is not None:
            return sheets[title]()
        if not sheet and len(filled := [g for read in sheets.values() if (g := read()).rows]) == 1:
            return filled[0]
        raise bad_input(
            f"The workbook has no sheet '{wanted}'.",
            suggest(wanted, sheets, f"Name it as {path.name}#Sheet."),
            path.name,
            code="unknown-sheet",
            about=wanted,
        )
