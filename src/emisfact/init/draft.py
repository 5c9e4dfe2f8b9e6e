"""A first project.toml for the user's own workbooks and layers."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emisfact.common.fixes import merged
from emisfact.common.messages import Problems
from emisfact.common.output_table import printable
from emisfact.init.editing import with_settings
from emisfact.init.sheets import Sheet, read_sheets, with_entry, with_tables
from emisfact.init.zones import suitable_crs
from emisfact.inputs.formats import gis, spreadsheets
from emisfact.inputs.formats.ff10 import ff10_header, head_of
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.table.fixes import toml_line
from emisfact.inputs.table.settings import SourceFile
from emisfact.models.detect import model_of

ACTIVITY_FILE = "activity.csv"
ROUND_THE_CLOCK = "emitter,months,days,hours\n*,all,all,all\n"


@dataclass(frozen=True)
class Draft:
    """The text of each file to write, and what each of the user's sheets was taken for.

    `folder` holds the workbooks as they were read, so that the questions need not read them again.
    """

    texts: Mapping[str, str]
    verdicts: Sequence[tuple[str, str]]
    folder: InputFolder


def draft_project(files: Sequence[str], target: Path) -> Draft:
    """Return the draft of a project in `target`. The user's files stay where they are."""
    folder = InputFolder(Path(), Problems())
    settings: dict[str, Any] = {"name": target.resolve().name or "Project", "draft": {}}
    verdicts: list[tuple[str, str]] = []
    for file in dict.fromkeys(files):
        with folder.problems.catch(file):
            path = folder.find(file)[0]
            name = reference_from(target, path)
            if kind := _kind_of_model_file(path):
                settings = merged(settings, with_entry(settings, kind, {"file": name}))
                verdicts.append((path.name, kind))
                continue
            sheets = read_sheets(folder, file, name)
            for sheet in sheets:
                kinds = _sure_kinds(sheet, sheets, settings)
                settings = _with_sheet(settings, sheet, kinds)
                verdicts.append((sheet.name, _verdict(sheet, kinds)))
    folder.problems.raise_errors()
    texts = {"project.toml": with_settings(_opening(verdicts, settings), settings)}
    if "activity" not in settings.get("inputs", {}) and not (target / ACTIVITY_FILE).exists():
        texts[ACTIVITY_FILE] = ROUND_THE_CLOCK
    return Draft(texts, verdicts, folder)


def reference_from(target: Path, path: Path) -> str:
    """Return the path as project.toml names it: relative to `target`, if that is possible."""
    try:
        return Path(os.path.relpath(path.resolve(), target.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return path.resolve().as_posix()


def _kind_of_model_file(path: Path) -> str | None:
    """Return "inventory" for an FF10 file, "sources" for a model's run, and None for a table."""
    if path.suffix.lower() in (*gis.SUFFIXES, *spreadsheets.SUFFIXES):
        return None
    if ff10_header(head_of(path)):
        return "inventory"
    return "sources" if path.suffix.lower() != ".csv" and model_of(path) else None


def _sure_kinds(sheet: Sheet, workbook: Sequence[Sheet], settings: Mapping[str, Any]) -> list[str]:
    """Return the tables that a sheet surely is, given the other sheets of its workbook.

    Of several sheets with masses or with sources, one may sum up another or show another case.
    """
    is_sheet = sheet.grid.origin == "sheet"
    for kind in {"inventory", "sources"}.intersection(sheet.kinds) - {sheet.named_kind}:
        if is_sheet and any(kind in other.kinds for other in workbook if other is not sheet):
            return []
    is_taken = "scenarios" in sheet.kinds and "scenarios" in settings.get("inputs", {})
    return [] if is_taken else sheet.kinds


def _with_sheet(settings: dict[str, Any], sheet: Sheet, kinds: Sequence[str]) -> dict[str, Any]:
    """Return the settings with the sheet as these tables, or else among the undecided ones."""
    if not kinds and sheet.is_table:
        undecided = [*settings["draft"].get("undecided", ()), sheet.file]
        return merged(settings, {"draft": {"undecided": undecided}})
    if "sources" in kinds and "crs" not in settings:
        entry = SourceFile.model_validate(sheet.entry("sources"))
        settings = merged(settings, {"crs": suitable_crs(sheet.grid, entry)})
    return merged(settings, with_tables(settings, sheet, kinds))


def _verdict(sheet: Sheet, kinds: Sequence[str]) -> str:
    if not sheet.is_table:
        return "no table; left out"
    if kinds:
        return " and ".join(kinds)
    return f"undecided; looks like {' and '.join(sheet.kinds)}" if sheet.kinds else "undecided"


def _opening(verdicts: Sequence[tuple[str, str]], settings: Mapping[str, Any]) -> str:
    """Return the top of project.toml, with the comments that help to finish it by hand."""
    lines = [
        "# While there is a section [draft], open questions stop a build. To answer them, run",
        "# 'emisfact check --ask'. This is what the headings showed each file or sheet to be:",
        *(f"#   {printable(' '.join(name.split()))}: {verdict}" for name, verdict in verdicts),
        "",
        toml_line("name", settings["name"]),
        "# years = [2024]  # the years of your weather data",
    ]
    if "crs" in settings:
        lines.append(f"{toml_line('crs', settings['crs'])}  # the UTM zone of the sources")
    lines += ["", "[draft]"]
    return "\n".join(lines) + "\n"
