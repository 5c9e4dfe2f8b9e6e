"""A project's files: found, read once, and remembered for the report's checksums."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path

from emisfact.common import limits
from emisfact.common.files import locate, read_bytes, require
from emisfact.common.messages import Problems, bad_input, suggest
from emisfact.common.names import heading_key
from emisfact.inputs.formats import spreadsheets
from emisfact.inputs.formats.delimited import decode, delimited_grid
from emisfact.inputs.formats.grid import Grid
from emisfact.inputs.formats.readings import Readings


class InputFolder:
    """Resolves references such as `book.xlsx#Sheet`. `given` holds tables that have no file."""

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
        self.readings = Readings(problems)
        self._workbooks: dict[Path, spreadsheets.Sheets] = {}

    def find(self, reference: str) -> tuple[Path, str]:
        """The file, and the sheet or layer named after `#`."""
        if path := locate(reference, self.path):
            return path, ""
        for at in (index for index, letter in enumerate(reference) if letter == "#"):
            if path := locate(reference[:at], self.path):
                return path, reference[at + 1 :]
        return require(reference.partition("#")[0], self.path), ""

    def read(self, path: Path) -> bytes:
        data = read_bytes(path, limits.TABLE_BYTES)
        self.checksums[path] = hashlib.sha256(data).hexdigest()
        return data

    def text(self, path: Path) -> str:
        return decode(self.read(path), path.name, self.problems, self.encoding)

    def sheet_names(self, path: Path) -> list[str]:
        """A file that is no workbook has none."""
        if path not in self._workbooks:
            if not spreadsheets.is_workbook(data := self.read(path)):
                return []
            self._workbooks[path] = spreadsheets.read_workbook(data, path.name)
        return list(self._workbooks[path])

    def grid(self, reference: str, usual_sheet: str, is_heading: Callable[[str], bool]) -> Grid:
        if reference in self.given:
            return self.given[reference]
        path, sheet = self.find(reference)
        if not self.sheet_names(path):
            return delimited_grid(self.text(path), path.name, is_heading)
        sheets = self._workbooks[path]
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
        )
