"""Which of our tables an unknown sheet or layer is, and the options that would read it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from emisfact.common.messages import InputError, Problem, Problems, assumptions_among, join_names
from emisfact.common.names import heading_key
from emisfact.init.candidate_table import CandidateTable
from emisfact.inputs import apportionment as apportionment_table
from emisfact.inputs import scenarios as scenario_table
from emisfact.inputs.activity import profiles as profile_table
from emisfact.inputs.activity import table as activity_table
from emisfact.inputs.calculators import catalog as catalog_table
from emisfact.inputs.calculators.calculate import CALCULATORS
from emisfact.inputs.cells import clock_ranges, dates
from emisfact.inputs.cells.numbers import looks_numeric
from emisfact.inputs.cells.pollutant_names import (
    is_known_pollutant,
    is_non_mass_heading,
    without_filler,
)
from emisfact.inputs.formats.grid import Grid
from emisfact.inputs.formats.readings import TableReadings
from emisfact.inputs.inventory import table as inventory_table
from emisfact.inputs.inventory.mass_units import as_mass_unit
from emisfact.inputs.sources import table as source_table
from emisfact.inputs.table.column_choice import ANY_HEADING, ROW_NUMBER
from emisfact.inputs.table.headings import Heading, unit_in
from emisfact.inputs.table.reader import table_from_grid
from emisfact.inputs.table.settings import TableEntry

# Most calculators have these columns, so they do not tell one from another.
_COMMON_COLUMNS = ("emitter", "phase", "covers", "control")
_SCENARIO = re.compile(
    r"(?i)scenario|alternative|\balt\b|baseline|existing|proposed|no.?action|future"
)

# The parameters of a source that a draft looks for, each with a unit of its dimension.
_PARAMETERS = {
    "lon": "",
    "lat": "",
    "elevation": "m",
    "height": "m",
    "diameter": "m",
    "velocity": "m/s",
    "temperature": "K",
    "sigma_y": "m",
    "sigma_z": "m",
}
_USUAL_UNITS = {"m": ("m", "ft"), "m/s": ("m/s", "ft/s"), "K": ("K", "C", "F")}
_TIME_PARSERS = {
    "months": dates.parse_months,
    "days": dates.parse_days,
    "hours": clock_ranges.parse_hours,
}
_TIME_COLUMNS = ("months", "days", "hours", "schedule", "start_time", "hours_ending")
_MOST_ANSWERS = 6
_MOST_QUESTIONS = 20


@dataclass(frozen=True)
class OpenQuestion:
    """What only the user can tell. Each of the `answers` is a set of the table's options."""

    text: str
    answers: Sequence[Mapping[str, Any]]


@dataclass
class TableDraft:
    """A file read as one `kind` of table.

    Its `options` and `columns` are those that are sure, and its `questions` cover the rest.
    """

    kind: str
    file: str
    candidate: CandidateTable
    options: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    questions: list[OpenQuestion] = field(default_factory=list)

    def map_column(self, field_name: str, heading: Heading) -> None:
        """Record that a column surely is this field."""
        self.columns[field_name] = self.candidate.reference(heading)

    def ask(self, question: str, field_name: str, headings: list[Heading]) -> None:
        """Ask which of these columns is the field."""
        answers = [
            {"columns": {field_name: self.candidate.reference(h)}} for h in headings[:_MOST_ANSWERS]
        ]
        self.questions.append(OpenQuestion(question, answers))

    def name_rows(self, field_name: str, *alternatives: str) -> Heading | None:
        """Return the column that most likely names the rows, and map it or ask about it.

        With no such column, the rows are named by their numbers.
        """
        for name in (field_name, *alternatives):
            if name in self.candidate.fields:
                return self.candidate.fields[name]
        headings, is_sure = self.candidate.name_columns()
        if not headings:
            self.columns[field_name] = ROW_NUMBER
        elif is_sure:
            self.map_column(field_name, headings[0])
        else:
            self.ask(f"Which column is the {field_name}?", field_name, headings)
        return headings[0] if headings else None


def draft_tables(file: str, grid: Grid) -> list[TableDraft]:
    """Return a draft for each table that the grid may be, such as both inventory and sources."""
    drafts: list[TableDraft] = []
    for drafter in (
        _draft_inventory,
        _draft_sources,
        _draft_activity,
        _draft_apportionment,
        _draft_profiles,
    ):
        with suppress(InputError):
            is_taken = bool(drafts) and drafter in (_draft_apportionment, _draft_profiles)
            if not is_taken and (draft := drafter(file, grid)):
                drafts.append(draft)
    if [draft.kind for draft in drafts[:2]] == ["inventory", "sources"]:
        _group_by_emitter(*drafts[:2])
    with suppress(InputError):
        if catalog := _as_catalog(grid):
            return [TableDraft("catalog", file, catalog)]
        if any(map(_rules_out_calculator, drafts)):
            return drafts
        if draft := _draft_scenarios_or_calculator(file, grid):
            # A calculator's hours a day are no schedule, but it may have clock times as well.
            is_timed = any(c.timing for c in CALCULATORS if c.layout is draft.candidate.layout)
            timings = [d for d in drafts if d.kind == "activity" and _says_when(d)]
            return [draft] if is_timed else [draft, *timings]
    return drafts


def _rules_out_calculator(draft: TableDraft) -> bool:
    """Return True if it has masses, shares or positions, which no calculator's table has."""
    candidate = draft.candidate
    if draft.kind == "inventory":
        return "mass" in candidate.fields or any(map(_is_mass, candidate.others))
    if draft.kind == "apportionment":
        return "share" in candidate.fields
    return draft.kind != "activity"


def _draft_inventory(file: str, grid: Grid) -> TableDraft | None:
    draft = TableDraft("inventory", file, CandidateTable(grid, inventory_table.LAYOUT))
    label = draft.name_rows("emitter", "group")
    field_name = "group" if label and label == draft.candidate.fields.get("group") else "emitter"
    reference = draft.candidate.reference(label) if label else ""
    if field_name == "emitter":
        # With its names known, a second row of headings can be told from data.
        draft.candidate = CandidateTable(grid, inventory_table.LAYOUT, reference)
    candidate = draft.candidate
    numeric = [heading for heading in candidate.headings if candidate.is_numeric(heading)]
    named = [h for h in candidate.headings if h not in numeric and candidate.has_pollutants(h)]
    named = named or [
        h for h in candidate.headings if h.key.startswith("pollut") and h not in numeric
    ]
    if "pollutant" not in candidate.fields and named:
        draft.map_column("pollutant", named[0])
    is_long = "pollutant" in candidate.fields or bool(named)
    if not (numeric if is_long else any(map(_is_mass, numeric))):
        return None
    _try_inventory(draft, {field_name: reference} if label else {})
    return draft


def _is_mass(heading: Heading) -> bool:
    """Return True if a heading names a pollutant's mass, and not a weight or another figure."""
    unit = heading.unit or unit_in(heading.text)
    if mass := as_mass_unit(unit):
        is_weight = mass.is_bare and not is_known_pollutant(without_filler(heading.name))
        return not is_non_mass_heading(heading.name) and not is_weight
    return not heading.unit and is_known_pollutant(without_filler(heading.name))


def _try_inventory(draft: TableDraft, label: dict[str, str]) -> None:
    """Read the inventory as drafted, and turn its errors and assumptions into questions."""
    problems = Problems()
    entry = TableEntry(file=draft.file, columns=label | draft.columns)
    with problems.catch():
        table = table_from_grid(
            draft.candidate.grid, inventory_table.LAYOUT, entry, TableReadings(problems)
        )
        inventory_table.read_inventory(table, None)
    for problem in (*problems.errors, *assumptions_among(problems.warnings))[:_MOST_QUESTIONS]:
        _ask_about(draft, problem)


def _ask_about(draft: TableDraft, problem: Problem) -> None:
    """Add a question for a message that one of the inventory table's options would settle."""
    if problem.code == "inventory-without-unit":
        draft.questions.append(OpenQuestion(f"{problem.cause} Set 'unit' under [inputs].", []))
        return
    if not problem.fix or problem.fix.section != "inputs.inventory":
        return
    answers = [option.settings for option in problem.fix.options if option.settings]
    unmapped = [
        name
        for options in answers
        for name, heading in options.get("columns", {}).items()
        if heading == ANY_HEADING
    ]
    if unmapped:
        numeric = list(filter(draft.candidate.is_numeric, draft.candidate.others))
        masses = [heading for heading in numeric if not is_non_mass_heading(heading.name)]
        draft.ask("Which column is the mass, and in which unit?", unmapped[0], masses or numeric)
    elif answers:
        draft.questions.append(OpenQuestion(problem.cause, answers))


def _draft_sources(file: str, grid: Grid) -> TableDraft | None:
    candidate = CandidateTable(grid, source_table.LAYOUT)
    draft = TableDraft("sources", file, candidate)
    if "wkt" not in candidate.fields:
        shapes = next(filter(candidate.has_shapes, candidate.others), None)
        if shapes:
            draft.map_column("wkt", shapes)
    for name, unit in _PARAMETERS.items():
        if name in ("lon", "lat") and {"x", "y"} <= candidate.fields.keys():
            continue
        if name not in candidate.fields:
            _find_parameter(draft, name, unit)
        elif unit and not candidate.fields[name].unit and candidate.fields[name].text != name:
            _ask_unit(draft, name, unit)
    found = {*candidate.fields, *draft.columns}
    if not any(position <= found for position in ({"wkt"}, {"x", "y"}, {"lon"})):
        return None
    if grid.origin != "features":
        label = draft.name_rows("id")
        if label and candidate.has_repeats(label):
            draft.options["repeats"] = "once"
    return draft


def _group_by_emitter(inventory: TableDraft, sources: TableDraft) -> None:
    """Put each source in the group of its row's emitter, in a file that is both tables."""
    label = inventory.candidate.fields.get("emitter")
    names = inventory.columns.get("emitter") or (label and inventory.candidate.reference(label))
    is_grouped = any("group" in draft.candidate.fields for draft in (inventory, sources))
    id_column = sources.candidate.fields.get("id")
    ids = sources.columns.get("id") or (id_column and sources.candidate.reference(id_column))
    if names and not is_grouped and (names != ids or sources.candidate.grid.origin == "features"):
        sources.columns["group"] = names


def _ask_unit(draft: TableDraft, name: str, unit: str) -> None:
    heading = draft.candidate.fields[name]
    reference = draft.candidate.reference(heading)
    answers = [{"columns": {f"{name} ({other})": reference}} for other in _USUAL_UNITS[unit]]
    draft.questions.append(OpenQuestion(f"'{heading.text}' has no unit. Which is it in?", answers))


def _find_parameter(draft: TableDraft, name: str, unit: str) -> None:
    """Map a source's parameter to a column, or ask which column it is.

    It is sure where just one column has both a word for it and a unit of its dimension.
    """
    candidate = draft.candidate
    spelt = candidate.spelt_like(name)
    fitting = candidate.measuring(unit, spelt or candidate.others) if unit else spelt
    if not spelt and unit == "m":  # Many things are lengths, but H and D are customary.
        fitting = [heading for heading in fitting if heading.key == name[0]]
    if len(fitting) == 1 and len(spelt) <= 1:
        draft.map_column(name, fitting[0])
    elif spelt or fitting:
        has_units = not unit or fitting == (spelt or fitting)
        question = f"Which column is the {name}{'' if has_units else ', and in which unit'}?"
        field_name = name if has_units else f"{name} ({unit})"
        draft.ask(question, field_name, list(dict.fromkeys([*fitting, *spelt])))


def _draft_activity(file: str, grid: Grid) -> TableDraft | None:
    candidate = CandidateTable(grid, activity_table.LAYOUT)
    draft = TableDraft("activity", file, candidate)
    for heading in candidate.others:
        if candidate.fraction_passing(heading, looks_numeric) > 0:
            continue
        kinds = [
            name
            for name, parse in _TIME_PARSERS.items()
            if candidate.fraction_passing(heading, parse) == 1
        ]
        if len(kinds) == 1 and kinds[0] not in (*candidate.fields, *draft.columns):
            draft.map_column(kinds[0], heading)
    # A schedule may be a grid with an X for each month, day or hour of work.
    is_marked = sum(map(candidate.has_only_marks, candidate.others)) > 2
    has_figures = any(name in candidate.fields for name in ("hours_per_day", "days_per_week"))
    if not (draft.columns or is_marked or has_figures or _says_when(draft)):
        return None
    draft.name_rows("emitter", "group")
    unread = [
        h.text for h in candidate.others if candidate.reference(h) not in draft.columns.values()
    ]
    if unread and not is_marked:
        question = f"Do none of these say when it works: {join_names(unread, 8)}?"
        draft.questions.append(OpenQuestion(question, [{"ignore": "others"}]))
    return draft


def _says_when(activity: TableDraft) -> bool:
    """Return True if an activity table has months, days or times that are not bare numbers."""
    candidate = activity.candidate
    timed = (candidate.fields[name] for name in _TIME_COLUMNS if name in candidate.fields)
    return any(not candidate.is_numeric(heading) for heading in timed)


def _draft_apportionment(file: str, grid: Grid) -> TableDraft | None:
    candidate = CandidateTable(grid, apportionment_table.LAYOUT)
    if not {"emitter", "group"} <= candidate.fields.keys():
        return None
    draft = TableDraft("apportionment", file, candidate)
    numeric = list(filter(candidate.is_numeric, candidate.others))
    if numeric and candidate.fields.keys().isdisjoint(apportionment_table.LAYOUT.numeric):
        draft.ask("Which column is the share?", "share", numeric)
    return draft


def _draft_profiles(file: str, grid: Grid) -> TableDraft | None:
    candidate = CandidateTable(grid, profile_table.LAYOUT)
    times = [h for h in candidate.others if candidate.is_numeric(h) and _is_time(h.text)]
    if len(times) not in (7, 12, 24, 19, 31, 36, 43):  # Days, months and hours, alone or together.
        return None
    draft = TableDraft("profiles", file, candidate)
    draft.name_rows("profile")
    return draft


def _is_time(text: str) -> bool:
    """Return True if a heading names months, days of the week or hours."""
    for parse in (dates.parse_months, dates.parse_days, clock_ranges.parse_hours_ending):
        with suppress(InputError):
            return bool(parse(text))
    return text == "0"


def _as_catalog(grid: Grid) -> CandidateTable | None:
    candidate = CandidateTable(grid, catalog_table.LAYOUT)
    is_whole = all(need[0] in candidate.fields for need in candidate.layout.needs)
    return candidate if is_whole else None


def _draft_scenarios_or_calculator(file: str, grid: Grid) -> TableDraft | None:
    """Return a draft of the scenarios or of a calculator's table, if the grid fits one."""
    if candidate := _as_scenarios(file, grid):
        return TableDraft(candidate.layout.name, file, candidate)
    candidates = _fitting_calculators(file, grid)
    if not candidates:
        return None
    draft = TableDraft(candidates[0].layout.name, file, candidates[0])
    draft.name_rows("emitter")
    if rivals := [candidate.layout.name for candidate in candidates[1:]]:
        question = (
            f"Its columns also fit {join_names(rivals)}. If that is meant, rename the section."
        )
        draft.questions.append(OpenQuestion(question, []))
    return draft


def _as_scenarios(file: str, grid: Grid) -> CandidateTable | None:
    candidate = CandidateTable(grid, scenario_table.LAYOUT)
    figures = [heading for heading in candidate.others if candidate.is_numeric(heading)]
    if not figures or candidate.fields.keys().isdisjoint(("emitter", "group")):
        return None
    are_cases = sum(bool(_SCENARIO.search(heading.text)) for heading in figures) > 1
    return candidate if are_cases or _is_named(file, candidate.layout.name) else None


def _fitting_calculators(file: str, grid: Grid) -> list[CandidateTable]:
    """Return the grid as the table of each calculator that knows the most of its columns."""
    scored = []
    for calculator in CALCULATORS:
        candidate = CandidateTable(grid, calculator.layout)
        with suppress(InputError):
            known = [h for name, h in candidate.fields.items() if name not in _COMMON_COLUMNS]
            factors = [h for h in candidate.others if calculator.own_factors and _is_factor(h)]
            unknown = [h for h in candidate.others if h not in factors and candidate.is_numeric(h)]
            figures = sum(map(candidate.is_numeric, known)) + bool(factors)
            is_named = bool(known) and _is_named(file, calculator.layout.name)
            if is_named or (figures and len(known) + bool(factors) > max(len(unknown), 1)):
                scored.append(((is_named, len(known) + len(factors)), candidate))
    best = max((score for score, _ in scored), default=None)
    return [candidate for score, candidate in scored if score == best]


def _is_named(file: str, kind: str) -> bool:
    """Return True if the sheet, or else the file, has the name of this kind of table."""
    path, _, sheet = file.partition("#")
    return heading_key(sheet or PurePosixPath(path).stem) == heading_key(kind)


def _is_factor(heading: Heading) -> bool:
    return bool(re.match(r"(?i)(k?g|lbs?) ?(/|per )", heading.unit or ""))
