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
from emisfact.init.table_drafts import Choice, Draft, draft_tables
from emisfact.inputs.activity import table as activity_table
from emisfact.inputs.cells.crs import parse_crs, reproject
from emisfact.inputs.cells.numbers import parse_number
from emisfact.inputs.formats import gis, spreadsheets
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.grid import WGS84, Grid
from emisfact.inputs.inventory import table as inventory_table
from emisfact.inputs.sources import table as source_layout
from emisfact.inputs.table.column_choice import referred_to
from emisfact.inputs.table.fixes import toml_line
from emisfact.models.detect import model_of

ACTIVITY_FILE = "activity.csv"
ROUND_THE_CLOCK = "emitter,months,days,hours\n*,all,all,all\n"
_KINDS = ("inventory", "apportionment", "activity", "sources", "profiles")
_LAYOUTS = (inventory_table.LAYOUT, source_layout.LAYOUT, activity_table.LAYOUT)


def draft_project(files: Sequence[str], target: Path) -> dict[str, str]:
    """The text of each file to write in `target`. The user's files stay where they are."""
    folder = InputFolder(Path(), Problems())
    drafts, unknown, runs = [], [], []
    for file in files:
        with folder.problems.catch(file):
            path, part = folder.find(file)
            name = _reference(path, target)
            if _is_run(path):
                runs.append(name)
                continue
            for suffix, grid in _grids(folder, path, part).items():
                found = draft_tables(name + suffix, grid)
                drafts += found
                unknown += [] if found else [name + suffix]
    folder.problems.raise_errors()
    lines = _settings(drafts, target)
    lines += _inputs(drafts, runs)
    for kind in dict.fromkeys([*_KINDS, *(draft.kind for draft in drafts)]):
        lines += _sections([draft for draft in drafts if draft.kind == kind])
    if unknown:
        lines += ["", *_comment(f"These look like none of the tables: {', '.join(unknown)}.")]
    texts = {"project.toml": "\n".join(lines) + "\n"}
    if all(draft.kind != "activity" for draft in drafts) and not (target / ACTIVITY_FILE).exists():
        texts[ACTIVITY_FILE] = ROUND_THE_CLOCK
    return texts


def _reference(path: Path, target: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), target.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return path.resolve().as_posix()


def _is_run(path: Path) -> bool:
    is_table = path.suffix.lower() in (".csv", *gis.SUFFIXES, *spreadsheets.SUFFIXES)
    return not is_table and model_of(path) is not None


def _grids(folder: InputFolder, path: Path, part: str) -> dict[str, Grid]:
    """Each sheet or layer that holds anything, by the ending that names it."""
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


def _settings(drafts: Sequence[Draft], target: Path) -> list[str]:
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


def _crs(draft: Draft) -> str | None:
    """A layer's own system if it is a UTM zone, else the zone in which the sources lie."""
    survey = draft.survey
    with suppress(InputError, ValueError, pyproj.exceptions.ProjError):
        if survey.grid.crs:
            own = parse_crs(survey.grid.crs)
            if own.utm_zone and own.axis_info[0].unit_name == "metre" and own.to_epsg():
                return f"EPSG:{own.to_epsg()}"
            shapes = [c for c in survey.cells(survey.fields["wkt"]) if shapely.is_geometry(c)]
            lon, lat = shapely.get_coordinates(reproject(shapes, own, parse_crs(WGS84))).T
            return _utm_zone(median(lon), median(lat))
        columns = [
            referred_to(draft.columns[name], survey.headings)[0]
            if name in draft.columns
            else survey.fields.get(name)
            for name in ("lon", "lat")
        ]
        if columns[0] and columns[1]:
            return _utm_zone(*(median(map(parse_number, survey.cells(h))) for h in columns if h))
    return None


def _utm_zone(lon: float, lat: float) -> str:
    return f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) % 360 // 6) + 1}"


def _inputs(drafts: Sequence[Draft], runs: Sequence[str]) -> list[str]:
    kinds = {draft.kind for draft in drafts}
    lines = ["", "[inputs]", '# unit = "ton/yr"  # of masses that state none; or tonne/yr, kg/yr']
    if "inventory" not in kinds and not any(draft.survey.layout.section for draft in drafts):
        lines.append('# inventory = "inventory.csv"  # none of the files looks like one')
    if "activity" not in kinds:
        lines.append("# No file says when the emitters work. This one says all the time; edit it.")
        lines.append(f"# {toml_line('activity', ACTIVITY_FILE)}")
    if "sources" in kinds:
        lines += [line for run in runs for line in _comment(f"Sources may also come from {run}.")]
    elif runs:
        lines.append(toml_line("sources", runs if runs[1:] else runs[0]))
    else:
        lines.append('# sources = "sources.csv"  # none of the files has positions')
    return lines


def _sections(drafts: Sequence[Draft]) -> list[str]:
    """Of several inventories in one workbook, one may sum up another, so only one is taken."""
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


def _section(draft: Draft, is_one_of_several: bool) -> list[str]:
    name = draft.survey.layout.section or f"inputs.{draft.kind}"
    options = [f"[[{name}]]" if is_one_of_several else f"[{name}]", toml_line("file", draft.file)]
    options += [toml_line(*item) for item in draft.options.items()]
    columns = [toml_line(*item) for item in draft.columns.items()]
    for choice in _with_one_ignore(draft.choices):
        mapped = [item for answer in choice.answers for item in answer.get("columns", {}).items()]
        own = [item for answer in choice.answers for item in answer.items() if item[0] != "columns"]
        if mapped:
            columns += [*_comment(choice.question), *(f"# {toml_line(*item)}" for item in mapped)]
        if own or not mapped:
            options += [*_comment(choice.question), *(f"# {toml_line(*item)}" for item in own)]
    return [*options, f"[{name}.columns]", *columns] if columns else options


def _with_one_ignore(choices: Sequence[Choice]) -> list[Choice]:
    """TOML allows a key once."""
    lists = [c for c in choices if c.answers and isinstance(c.answers[0].get("ignore"), list)]
    if not lists:
        return list(choices)
    headings = [heading for choice in lists for heading in choice.answers[0]["ignore"]]
    joined = Choice(" ".join(choice.question for choice in lists), [{"ignore": headings}])
    mappings = [
        Choice(choice.question, [{"columns": choice.answers[0]["columns"]}])
        for choice in lists
        if "columns" in choice.answers[0]
    ]
    return [*(choice for choice in choices if choice not in lists), *mappings, joined]
