"""A first project.toml for the user's own workbooks and layers."""

import os
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median

import pyproj
import shapely

from emisfact.common.messages import InputError, Problems
from emisfact.common.names import heading_key
from emisfact.common.output_table import printable
from emisfact.init.table_drafts import OpenQuestion, TableDraft, draft_tables
from emisfact.inputs.activity import table as activity_table
from emisfact.inputs.cells.crs import parse_crs, reproject
from emisfact.inputs.cells.numbers import parse_number
from emisfact.inputs.formats import gis, spreadsheets
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import WGS84, Grid
from emisfact.inputs.inventory import table as inventory_table
from emisfact.inputs.sources import table as source_table
from emisfact.inputs.table.column_choice import headings_named
from emisfact.inputs.table.fixes import toml_line
from emisfact.models.detect import model_of

_ACTIVITY_FILE = "activity.csv"
_ROUND_THE_CLOCK = "emitter,months,days,hours\n*,all,all,all\n"
_KINDS = ("inventory", "apportionment", "activity", "sources", "profiles")
_LAYOUTS = (inventory_table.LAYOUT, source_table.LAYOUT, activity_table.LAYOUT)


def draft_project(files: Sequence[str], target: Path) -> dict[str, str]:
    """Return the text of each file to write in `target`. The user's files stay where they are."""
    folder = InputFolder(Path(), Problems())
    drafts, unknown, runs = [], [], []
    for file in files:
        with folder.problems.catch(file):
            path, part = folder.find(file)
            name = _reference(path, target)
            if _is_model_input(path):
                runs.append(name)
                continue
            for suffix, grid in _grids(folder, path, part).items():
                found = draft_tables(name + suffix, grid)
                drafts += found
                unknown += [] if found else [name + suffix]
    folder.problems.raise_errors()
    lines = _top_lines(drafts, target)
    lines += _inputs_section(drafts, runs)
    for kind in dict.fromkeys([*_KINDS, *(draft.kind for draft in drafts)]):
        lines += _sections([draft for draft in drafts if draft.kind == kind])
    if unknown:
        lines += ["", *_comment(f"These look like none of the tables: {', '.join(unknown)}.")]
    texts = {"project.toml": "\n".join(lines) + "\n"}
    if all(draft.kind != "activity" for draft in drafts) and not (target / _ACTIVITY_FILE).exists():
        texts[_ACTIVITY_FILE] = _ROUND_THE_CLOCK
    return texts


def _reference(path: Path, target: Path) -> str:
    """Return the path as project.toml names it: relative to `target`, if that is possible."""
    try:
        return Path(os.path.relpath(path.resolve(), target.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return path.resolve().as_posix()


def _is_model_input(path: Path) -> bool:
    """Return True if the file is a model's input, from which sources can be taken."""
    is_table = path.suffix.lower() in (".csv", *gis.SUFFIXES, *spreadsheets.SUFFIXES)
    return not is_table and model_of(path) is not None


def _grids(folder: InputFolder, path: Path, part: str) -> dict[str, Grid]:
    """Return each sheet or layer that holds anything, by the ending that names it: "#Sheet1"."""
    if path.suffix.lower() in gis.SUFFIXES:
        layers = gis.read_layers(folder, path, part)
        return {f"#{grid.layer}" if part or layers[1:] else "": grid for grid in layers}
    grids = {}
    for sheet in [part] if part else folder.sheet_names(path) or [""]:
        ending = f"#{sheet}" if sheet else ""
        grid = folder.grid(f"{path}{ending}", "", _is_heading)
        if any(grid.rows):
            grids[ending] = grid
    return grids


def _is_heading(text: str) -> bool:
    return any(layout.is_heading(text) for layout in _LAYOUTS)


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(" ".join(printable(text).split()), 98)]


def _top_lines(drafts: Sequence[TableDraft], target: Path) -> list[str]:
    """Return the lines at the top of project.toml."""
    systems = (_crs(draft) for draft in drafts if draft.kind == "sources")
    crs = next(filter(None, systems), None)
    return [
        "# A draft. The lines that start with # are choices: remove the # from the right ones.",
        "# 'emisfact check' then shows how each table is read, and what is still open.",
        toml_line("name", target.resolve().name or "Project"),
        f"{toml_line('crs', crs)}  # the models' coordinates; this one suits the sources"
        if crs
        else '# crs = "EPSG:26913"  # the system of the sources\' x and y: projected, in metres',
        "# years = [2024]  # the years of your weather data",
    ]


def _crs(draft: TableDraft) -> str | None:
    """Return a layer's own system if it is a UTM zone, else the zone in which the sources lie."""
    candidate = draft.candidate
    with suppress(InputError, ValueError, pyproj.exceptions.ProjError):
        if candidate.grid.crs:
            layer_crs = parse_crs(candidate.grid.crs)
            if (
                layer_crs.utm_zone
                and layer_crs.axis_info[0].unit_name == "metre"
                and layer_crs.to_epsg()
            ):
                return f"EPSG:{layer_crs.to_epsg()}"
            shapes = [c for c in candidate.cells(candidate.fields["wkt"]) if shapely.is_geometry(c)]
            lon, lat = shapely.get_coordinates(reproject(shapes, layer_crs, parse_crs(WGS84))).T
            return _utm_zone(median(lon), median(lat))
        columns = [
            headings_named(draft.columns[name], candidate.headings)[0]
            if name in draft.columns
            else candidate.fields.get(name)
            for name in ("lon", "lat")
        ]
        if columns[0] and columns[1]:
            return _utm_zone(*(median(map(parse_number, candidate.cells(h))) for h in columns if h))
    return None


def _utm_zone(lon: float, lat: float) -> str:
    return f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) % 360 // 6) + 1}"


def _inputs_section(drafts: Sequence[TableDraft], runs: Sequence[str]) -> list[str]:
    """Return the lines of [inputs], with hints for the tables that no file gives."""
    kinds = {draft.kind for draft in drafts}
    lines = ["", "[inputs]", '# unit = "ton/yr"  # of masses that state none; or tonne/yr, kg/yr']
    if "inventory" not in kinds and not any(draft.candidate.layout.section for draft in drafts):
        lines.append('# inventory = "inventory.csv"  # none of the files looks like one')
    if "activity" not in kinds:
        lines.append("# No file says when the emitters work. This one says all the time; edit it.")
        lines.append(f"# {toml_line('activity', _ACTIVITY_FILE)}")
    if "sources" in kinds:
        lines += [line for run in runs for line in _comment(f"Sources may also come from {run}.")]
    elif runs:
        lines.append(toml_line("sources", runs if runs[1:] else runs[0]))
    else:
        lines.append('# sources = "sources.csv"  # none of the files has positions')
    return lines


def _sections(drafts: Sequence[TableDraft]) -> list[str]:
    """Return the sections for the drafts of one kind of table.

    Of several inventories in one workbook, one may sum up another, so all but one are commented
    out.
    """
    lines: list[str] = []
    workbooks = set()
    for draft in sorted(drafts, key=lambda d: not heading_key(d.file).endswith(d.kind)):
        section = _section(draft, is_one_of_several=len(drafts) > 1 and draft.kind != "scenarios")
        workbook = draft.file.rpartition("#")[0]
        if draft.kind == "inventory" and workbook and workbook in workbooks:
            note = "# This sheet holds masses too. Add it unless it repeats those above."
            section = [note, *(f"# {line}".rstrip() for line in section)]
        elif draft.kind == "scenarios" and lines:
            section = ["# A project has one table of scenarios.", *(f"# {s}" for s in section)]
        workbooks.add(workbook)
        lines += ["", *section]
    return lines


def _section(draft: TableDraft, is_one_of_several: bool) -> list[str]:
    """Return the lines of one table, with the answers to its questions commented out."""
    name = draft.candidate.layout.section or f"inputs.{draft.kind}"
    options = [f"[[{name}]]" if is_one_of_several else f"[{name}]", toml_line("file", draft.file)]
    options += [toml_line(*item) for item in draft.options.items()]
    columns = [toml_line(*item) for item in draft.columns.items()]
    for question in _with_one_ignore(draft.questions):
        mapped = [item for answer in question.answers for item in answer.get("columns", {}).items()]
        settings = [
            item for answer in question.answers for item in answer.items() if item[0] != "columns"
        ]
        if mapped:
            columns += [*_comment(question.text), *(f"# {toml_line(*item)}" for item in mapped)]
        if settings or not mapped:
            options += [*_comment(question.text), *(f"# {toml_line(*item)}" for item in settings)]
    return [*options, f"[{name}.columns]", *columns] if columns else options


def _with_one_ignore(questions: Sequence[OpenQuestion]) -> list[OpenQuestion]:
    """Return the questions with their lists under `ignore` joined, as TOML allows a key once."""
    lists = [
        question
        for question in questions
        if question.answers and isinstance(question.answers[0].get("ignore"), list)
    ]
    if not lists:
        return list(questions)
    headings = [heading for question in lists for heading in question.answers[0]["ignore"]]
    joined = OpenQuestion(" ".join(question.text for question in lists), [{"ignore": headings}])
    mappings = [
        OpenQuestion(question.text, [{"columns": question.answers[0]["columns"]}])
        for question in lists
        if "columns" in question.answers[0]
    ]
    return [*(question for question in questions if question not in lists), *mappings, joined]
