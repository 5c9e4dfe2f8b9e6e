"""Starting a project: the small starter, a bundled example, or a draft for the user's files."""

import csv
import os
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emisfact.common.files import PathLike, bundled
from emisfact.common.messages import InputError, Problem, bad_input, suggest
from emisfact.common.progress import step
from emisfact.outputs.publish import write_files

if TYPE_CHECKING:
    from emisfact.init.draft import Draft

_TABLES = ("inventory", "apportionment", "activity", "sources")
_WORKBOOK = "project.xlsx"
_EDITABLE_ROWS = 500
_DROP_DOWNS = {
    "type": ["point", "volume", "area", "line"],
    "months": ["all", "winter", "spring", "summer", "fall", "May-Sep", "Oct-Apr"],
    "days": ["all", "Mon-Fri", "Mon-Sat", "weekends"],
    "hours": ["all", "07:00-17:00", "06:00-18:00", "22:00-06:00"],
}
# For a column of names, the sheet and the column whose names its drop-down list offers.
_LISTED_IN = {"emitter": ("inventory", "A"), "group": ("sources", "B")}


def init_project(
    folder: PathLike,
    *,
    example: str | None = None,
    excel: bool = False,
    from_files: Sequence[PathLike] | PathLike = (),
) -> list[Path]:
    """Write a project that builds at once, or draft one for your files. Nothing is overwritten.

    Parameters
    ----------
    folder : str or path
        It is made if need be.
    example : str, optional
        A bundled example, such as "dewey-burdock". Default: a small quarry.
    excel : bool, default False
        Put the tables in one workbook.
    from_files : path or list of them, optional
        Your own workbooks, tables and layers. The draft names them where they are, and says what
        their headings settle. The rest are open questions, which `emisfact check --ask` puts.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> [path.name for path in init_project("quarry", excel=True)]
    ['project.toml', 'project.xlsx']
    >>> [path.name for path in init_project("draft", from_files="quarry/project.xlsx")]
    ['project.toml']
    """
    if from_files:
        if example or excel:
            raise bad_input(
                "A draft for your files is no example and writes no workbook.",
                "Leave out --example and --excel, or --from.",
                code="draft-with-example-or-excel",
            )
        files = [from_files] if isinstance(from_files, str | os.PathLike) else from_files
        return write_draft(Path(folder), files)[0]
    if example and example not in example_names():
        raise bad_input(
            f"There is no example '{example}'.",
            suggest(example, example_names()),
            code="unknown-example",
        )
    origin = bundled("examples") / example if example else bundled("templates") / "starter"
    return _copy_project(origin, Path(folder), excel)


def example_names() -> list[str]:
    return sorted(path.parent.name for path in bundled("examples").glob("*/project.toml"))


def _copy_project(origin: Path, target: Path, excel: bool) -> list[Path]:
    """Copy a bundled project. With `excel`, its CSV files become the sheets of one workbook."""
    files = sorted(
        path for path in origin.iterdir() if path.is_file() and not path.name.startswith(".")
    )
    tables = [path for path in files if excel and path.suffix == ".csv"]
    tables.sort(key=lambda path: (*_TABLES, path.stem).index(path.stem))  # The main ones lead.
    writers: dict[str, Callable[[Path], object]] = {
        path.name: partial(shutil.copyfile, path) for path in files if path not in tables
    }
    if excel:
        settings = (origin / "project.toml").read_text("utf-8")
        settings = re.sub(r'"([\w-]+)\.csv"', rf'"{_WORKBOOK}#\1"', settings)
        writers["project.toml"] = methodcaller("write_text", settings, "utf-8")
        writers[_WORKBOOK] = partial(_write_workbook, tables=tables)
    return _write_new_files(target, writers)


@step("Reading the files")
def write_draft(target: Path, files: Sequence[PathLike]) -> tuple[list[Path], "Draft"]:
    """Write a draft for the user's files, and return the paths that were written with it."""
    from emisfact.init.draft import draft_project

    draft = draft_project([os.fspath(file) for file in files], target)
    writers = {
        name: methodcaller("write_text", text, "utf-8") for name, text in draft.texts.items()
    }
    return _write_new_files(target, writers), draft


def _write_new_files(target: Path, writers: Mapping[str, Callable[[Path], object]]) -> list[Path]:
    """Write the files and return their paths, or raise if any of them is already there."""
    if present := [target / name for name in writers if os.path.lexists(target / name)]:
        raise InputError(
            Problem(
                str(path), "The file already exists.", "Choose a new folder.", code="file-exists"
            )
            for path in present
        )
    return write_files(target, writers)


def _write_workbook(path: Path, tables: list[Path]) -> None:
    """Write a sheet of instructions, and then a sheet for each CSV file."""
    from emisfact.outputs.tables.workbook import new_workbook

    with new_workbook(path) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        text = book.add_format({"num_format": "@"})
        percent = book.add_format({"num_format": "0.00%"})
        # Text format keeps Excel from turning a range of hours or months into a date.
        styles = dict.fromkeys([*_DROP_DOWNS, "hours_ending"], text) | {"share": percent}
        guide = book.add_worksheet("instructions")
        guide.set_column(0, 0, 120, book.add_format({"text_wrap": True}))
        instructions = (bundled("templates") / "workbook_instructions.txt").read_text("utf-8")
        for row, line in enumerate(instructions.splitlines()):
            guide.write_string(row, 0, line.lstrip("# "), bold if line.startswith("#") else None)
        names = [table.stem for table in tables]
        for table in tables:
            sheet = book.add_worksheet(table.stem)
            headings, *rows = csv.reader(table.read_text("utf-8").splitlines())
            for column, heading in enumerate(headings):
                cells = [row[column] for row in rows]
                width = min(max(map(len, [heading, *cells])) + 3, 50)
                style = styles.get(heading) if table.stem in _TABLES else None
                sheet.set_column(column, column, width, style)
                sheet.write_string(0, column, heading, bold)
                for number, cell in enumerate(cells, 1):
                    _write_cell(sheet, number, column, cell, percent)
                if table.stem in _TABLES:
                    _add_drop_down(sheet, column, heading, names)
            sheet.freeze_panes(1, 1)


def _write_cell(sheet: Any, row: int, column: int, cell: str, percent: Any) -> None:
    if re.fullmatch(r"-?\d+(\.\d+)?%", cell):
        sheet.write_number(row, column, float(cell[:-1]) / 100, percent)
    elif re.fullmatch(r"-?\d+(\.\d+)?", cell):
        sheet.write_number(row, column, float(cell))
    elif cell:
        sheet.write_string(row, column, cell)


def _add_drop_down(sheet: Any, column: int, heading: str, sheets: list[str]) -> None:
    """Give a column a drop-down list. Only that of `type` forbids other values."""
    choices: list[str] | str | None = _DROP_DOWNS.get(heading)
    listed_in, letter = _LISTED_IN.get(heading, ("", ""))
    if listed_in in sheets and listed_in != sheet.name:
        choices = f"={listed_in}!${letter}$2:${letter}${_EDITABLE_ROWS}"
    if choices:
        rule = {"validate": "list", "source": choices, "show_error": heading == "type"}
        sheet.data_validation(1, column, _EDITABLE_ROWS, column, rule)
