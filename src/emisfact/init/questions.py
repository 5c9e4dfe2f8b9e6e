"""A project's open questions: its messages that have a fix, in the order in which to put them.

Those about the project as a whole get their options here, where the user's sheets are known: what
an undecided sheet holds, where a missing table is, and which coordinate system suits.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from emisfact.common.fixes import BLANK, Blank, Fix, Option, merged
from emisfact.common.messages import InputError, Problem
from emisfact.common.setting_types import listed
from emisfact.init.draft import ACTIVITY_FILE, ROUND_THE_CLOCK
from emisfact.init.reading import Reading
from emisfact.init.sheets import LAYOUTS, Sheet, read_sheet, with_open_unit, with_tables
from emisfact.init.table_menu import table_menu
from emisfact.init.zones import suitable_crs
from emisfact.project.settings.file import ProjectFiles

_OF_THE_PROJECT = ("missing-table", "missing-crs")
_HOLDS = {
    ("inventory",): "Emissions: the masses or rates of pollutants",
    ("sources",): "Sources: their positions, and stack data or sizes",
    ("inventory", "sources"): "Both emissions and sources",
    ("activity",): "When each emitter works: months, days and hours",
    ("apportionment",): "The share of each emitter in each group of sources",
    ("profiles",): "Profiles: weights by month, day or hour",
    ("scenarios",): "Scenarios: a column of throughputs or multipliers for each",
    ("series",): "Measurements, hour by hour",
    ("catalog",): "A catalog of emission factors",
}


class WithActivityFile(Option):
    """An answer that names activity.csv. If there is none, one is written that says "always"."""


def identity(question: Problem) -> Hashable:
    """Return what is equal for a question that is put again, with the same options."""
    assert question.fix
    options = [option.settings for option in question.fix.options]
    return question.topic, question.fix.section, question.fix.entry, repr(options)


def open_questions(reading: Reading) -> Iterator[Problem]:
    """Yield the messages that have a fix, as questions.

    The inventory's lead, since the other tables depend on it. Unread columns wait for the rest of
    the tables' questions, whose answers may read them.
    """
    for problem in sorted(reading.problems, key=_rank):
        if problem.fix and problem.code not in _OF_THE_PROJECT:
            yield problem
    if not reading.files:
        return
    yield from _at_dead_end(reading, reading.files)
    for problem in reading.problems:
        if problem.code == "missing-table" and (fix := _missing_table(problem, reading)):
            yield replace(problem, fix=fix)
    for problem in reading.problems:
        if problem.code == "missing-crs":
            yield replace(problem, fix=_missing_crs(reading.files))


def undecided_files(settings: Mapping[str, Any]) -> list[str]:
    return list(dict.fromkeys(listed(settings.get("draft", {}).get("undecided", []))))


def undecided_sheets(reading: Reading) -> list[Sheet]:
    """Return the sheets that the draft has left undecided. Raise if one of them is gone."""
    if not reading.files:
        return []
    return [read_sheet(reading.files.folder, file) for file in undecided_files(reading.settings)]


def with_undecided(settings: Mapping[str, Any], sheets: Sequence[Sheet]) -> dict[str, Any]:
    """Return the settings with only these sheets left undecided."""
    return merged(settings, {"draft": {"undecided": [sheet.file for sheet in sheets] or None}})


def sheet_question(sheet: Sheet, settings: Mapping[str, Any]) -> Problem:
    """Return the question of what an undecided sheet holds."""
    rest = [file for file in undecided_files(settings) if file != sheet.file]
    decided = {"draft": {"undecided": rest or None}}
    calculators = [(kind,) for kind in sheet.possible_kinds if (kind,) not in _HOLDS]
    options = [
        Option(
            _HOLDS.get(kinds) or f"Activity data for the calculator '{kinds[0]}'",
            merged(decided, with_tables(settings, sheet, kinds)),
        )
        for kinds in (*_HOLDS, *calculators)
        if kinds != ("scenarios",) or "scenarios" not in settings.get("inputs", {})
    ]
    options.append(Option("Nothing that is needed; leave it out", decided))
    fix = Fix("", tuple(options), "What does it hold?", columns=sheet.columns)
    cause = "Its headings do not settle which table it is."
    return Problem(
        sheet.name, cause, "", "error", code="undecided-sheets", about=sheet.file, fix=fix
    )


def leaving_unit_open(fix: Fix, option: Option) -> Option:
    """Return an answer that names a source's parameter, so that a lacking unit is asked next."""
    columns = option.settings.get("columns")
    if fix.section != "inputs.sources" or not columns:
        return option
    headings = {f"${column.letter}": column.heading for column in fix.columns}
    named = {
        with_open_unit(ours, headings.get(theirs, theirs))
        if isinstance(theirs, str)
        else ours: theirs
        for ours, theirs in columns.items()
    }
    replaced = dict.fromkeys(columns.keys() - named.keys())
    return replace(option, settings={**option.settings, "columns": replaced | named})


def is_of_table(fix: Fix, reading: Reading) -> bool:
    """Return whether a fix is about one of the tables that project.toml names."""
    entries = _entries(fix, reading.settings) if reading.files and fix.columns else []
    return len(entries) == 1 if fix.entry is None else fix.entry < len(entries)


def without_table(fix: Fix, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings without the table that a fix is about."""
    parent, _, kind = fix.section.partition(".")
    rest = [own for at, own in enumerate(_entries(fix, settings)) if at != (fix.entry or 0)]
    return merged(settings, {parent: {kind: rest or None}})


def _entries(fix: Fix, settings: Mapping[str, Any]) -> list[Any]:
    parent, _, kind = fix.section.partition(".")
    is_table = parent in ("inputs", "calculators") and kind in LAYOUTS
    return listed(settings.get(parent, {}).get(kind, [])) if is_table else []


def _rank(problem: Problem) -> tuple[bool, bool, bool]:
    section = problem.fix.section if problem.fix else ""
    return (
        problem.severity == "note" and problem.code != "unused-columns",
        problem.code == "unused-columns",
        section not in ("inputs", "inputs.inventory"),
    )


def _at_dead_end(reading: Reading, files: ProjectFiles) -> Iterator[Problem]:
    """Offer the menu of each inventory table, if errors with no fix keep them from being read."""
    if all(problem.fix or problem.severity != "error" for problem in reading.problems):
        return
    if not isinstance(failure := reading.totals, InputError):
        return
    first, entries = failure.problems[0], files.settings.inputs.inventory
    if not any(problem.fix for problem in failure.problems):
        for entry in entries:
            with suppress(InputError):
                menu = table_menu(reading, "inputs.inventory", entry.position)
                cause = f"{first.cause} {first.remedy} Or read the table in another way."
                yield replace(first, cause=cause, fix=menu)


def _missing_table(problem: Problem, reading: Reading) -> Fix | None:
    """Return the question of where the sources or the activity are. Any inventory may have them."""
    kind, files, path = str(problem.about), reading.files, reading.reader.path
    if not files or not (files.settings.inputs.inventory or "calculators" in reading.settings):
        return None
    options: list[Option] = []
    is_activity, ours = kind == "activity", path.parent / ACTIVITY_FILE
    if is_activity:
        is_edited = ours.is_file() and ours.read_bytes().split() != ROUND_THE_CLOCK.encode().split()
        label = f"{ACTIVITY_FILE} says it" if is_edited else "They all work all the time"
        options.append(WithActivityFile(label, {"inputs": {kind: ACTIVITY_FILE}}))
    for file in dict.fromkeys(entry.file for entry in files.settings.inputs.inventory):
        with suppress(InputError):
            sheet = read_sheet(files.folder, file, "inventory")
            if sheet.has_times or not is_activity:
                entry = sheet.entry(kind, with_inventory=True)
                options.append(Option(f"Columns of {sheet.name} say it", {"inputs": {kind: entry}}))
    blank = Blank(f"its path from {path.name}, with #Sheet for a sheet of a workbook")
    options.append(Option("Another file says it", {"inputs": {kind: BLANK}}, blank))
    question = "When do the emitters work?" if is_activity else "Where are the sources?"
    return Fix.choice("", question, *options)


def _missing_crs(files: ProjectFiles) -> Fix:
    """Return the question of the models' coordinate system."""
    zones = set()
    for entry in files.settings.inputs.sources:
        with suppress(InputError):
            zones.add(suitable_crs(read_sheet(files.folder, entry.file, "sources").grid, entry))
    options = [
        Option(f"{crs}, the UTM zone of the sources", {"crs": crs})
        for crs in sorted(filter(None, zones))
    ]
    blank = Blank("its code, as in EPSG:26913 for NAD83 UTM zone 13N")
    label = "Another one" if options else "The one that the sources' x and y are in"
    question = "Which coordinate system, in metres, do the models use?"
    return Fix.choice("", question, *options, Option(label, {"crs": BLANK}, blank))
