"""Which of our tables an unknown sheet or layer is, and the options that would read it.

Whether an unknown sheet is a calculator's table, a catalog, or the scenarios.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from emisfact.common.messages import InputError, Problems, assumptions_among, join_names
from emisfact.common.names import heading_key
from emisfact.init.column_survey import Survey
from emisfact.inputs import apportionment as apportionment_table
from emisfact.inputs import scenarios as scenario_table
from emisfact.inputs.activity import profiles as profile_table
from emisfact.inputs.activity import table as activity_table
from emisfact.inputs.calculators import catalog as catalog_table
from emisfact.inputs.calculators.calculate import CALCULATORS
from emisfact.inputs.cells import clock_ranges
from emisfact.inputs.cells import dates as timing
from emisfact.inputs.cells.numbers import looks_numeric
from emisfact.inputs.cells.pollutant_names import (
    is_known_pollutant,
    is_other_figure,
    without_filler,
)
from emisfact.inputs.formats.grid import Grid
from emisfact.inputs.formats.readings import Readings
from emisfact.inputs.inventory import table as inventory_table
from emisfact.inputs.inventory.mass_units import as_mass_unit
from emisfact.inputs.sources import table as source_layout
from emisfact.inputs.table.column_choice import ANY_HEADING, ROW_NUMBER
from emisfact.inputs.table.fixes import offered_options
from emisfact.inputs.table.headings import Heading, unit_in
from emisfact.inputs.table.reader import table_of
from emisfact.inputs.table.settings import TableEntry

_IN_ALL = ("emitter", "phase", "covers", "control")
_SCENARIO = re.compile(
    r"(?i)scenario|alternative|\balt\b|baseline|existing|proposed|no.?action|future"
)


def _is_named(file: str, kind: str) -> bool:
    """Whether the sheet, or else the file, has the table's own name."""
    path, _, sheet = file.partition("#")
    return heading_key(sheet or PurePosixPath(path).stem) == heading_key(kind)


def _is_factor(heading: Heading) -> bool:
    return bool(re.match(r"(?i)(k?g|lbs?) ?(/|per )", heading.unit or ""))


def fitting_calculators(file: str, grid: Grid) -> list[Survey]:
    """Those that know most of the grid's columns. Several may know as many."""
    scored = []
    for calculator in CALCULATORS:
        survey = Survey(grid, calculator.layout)
        with suppress(InputError):
            own = [h for name, h in survey.fields.items() if name not in _IN_ALL]
            factors = [h for h in survey.others if calculator.own_factors and _is_factor(h)]
            unknown = [h for h in survey.others if h not in factors and survey.is_numeric(h)]
            figures = sum(map(survey.is_numeric, own)) + bool(factors)
            is_named = bool(own) and _is_named(file, calculator.layout.name)
            if is_named or (figures and len(own) + bool(factors) > max(len(unknown), 1)):
                scored.append(((is_named, len(own) + len(factors)), survey))
    best = max((score for score, _ in scored), default=None)
    return [survey for score, survey in scored if score == best]


def as_scenarios(file: str, grid: Grid) -> Survey | None:
    survey = Survey(grid, scenario_table.LAYOUT)
    figures = [heading for heading in survey.others if survey.is_numeric(heading)]
    if not figures or survey.fields.keys().isdisjoint(("emitter", "group")):
        return None
    are_cases = sum(bool(_SCENARIO.search(heading.text)) for heading in figures) > 1
    return survey if are_cases or _is_named(file, survey.layout.name) else None


def as_catalog(grid: Grid) -> Survey | None:
    survey = Survey(grid, catalog_table.LAYOUT)
    is_whole = all(need[0] in survey.fields for need in survey.layout.needs)
    return survey if is_whole else None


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
_TIMES = {
    "months": timing.parse_months,
    "days": timing.parse_days,
    "hours": clock_ranges.parse_hours,
}
_TIMED = ("months", "days", "hours", "schedule", "start_time", "hours_ending")
_MOST_CHOICES = 6


@dataclass(frozen=True)
class Choice:
    """What is open, and the options that would settle it one way or another."""

    question: str
    answers: list[dict[str, Any]]


@dataclass
class Draft:
    """One reading of a file. Its `options` and `columns` are those that are sure."""

    kind: str
    file: str
    survey: Survey
    options: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    choices: list[Choice] = field(default_factory=list)

    def name(self, ours: str, heading: Heading) -> None:
        self.columns[ours] = self.survey.reference(heading)

    def ask(self, question: str, ours: str, headings: list[Heading]) -> None:
        answers = [{"columns": {ours: self.survey.reference(h)}} for h in headings[:_MOST_CHOICES]]
        self.choices.append(Choice(question, answers))

    def name_rows(self, ours: str, *alternatives: str) -> Heading | None:
        """The column that names the rows: one that is known, sure, or else the likeliest."""
        if known := [
            self.survey.fields[n] for n in (ours, *alternatives) if n in self.survey.fields
        ]:
            return known[0]
        candidates, is_sure = self.survey.name_columns()
        if not candidates:
            self.columns[ours] = ROW_NUMBER
        elif is_sure:
            self.name(ours, candidates[0])
        else:
            self.ask(f"Which column is the {ours}?", ours, candidates)
        return candidates[0] if candidates else None


def draft_tables(file: str, grid: Grid) -> list[Draft]:
    """All that the grid may serve as. It may be both the inventory and the sources."""
    drafts: list[Draft] = []
    for drafter in (_inventory, _sources, _activity, _apportionment, _profiles):
        with suppress(InputError):
            is_taken = bool(drafts) and drafter in (_apportionment, _profiles)
            if not is_taken and (draft := drafter(file, grid)):
                drafts.append(draft)
    if [draft.kind for draft in drafts[:2]] == ["inventory", "sources"]:
        _share_names(*drafts[:2])
    with suppress(InputError):
        if catalog := as_catalog(grid):
            return [Draft("catalog", file, catalog)]
        if not any(map(_is_certain, drafts)) and (draft := _calculation(file, grid)):
            # A calculator's hours a day are no schedule, but it may have clock times as well.
            is_timed = any(c.timing for c in CALCULATORS if c.layout is draft.survey.layout)
            timings = [d for d in drafts if d.kind == "activity" and _says_when(d)]
            return [draft] if is_timed else [draft, *timings]
    return drafts


def _is_certain(draft: Draft) -> bool:
    """Whether it has masses, shares or positions, which no table of a calculation has."""
    survey = draft.survey
    if draft.kind == "inventory":
        return "mass" in survey.fields or any(map(_is_mass, survey.others))
    return "share" in survey.fields if draft.kind == "apportionment" else draft.kind != "activity"


def _says_when(activity: Draft) -> bool:
    survey = activity.survey
    timed = (survey.fields[name] for name in _TIMED if name in survey.fields)
    return any(not survey.is_numeric(heading) for heading in timed)


def _calculation(file: str, grid: Grid) -> Draft | None:
    if survey := as_scenarios(file, grid):
        return Draft(survey.layout.name, file, survey)
    surveys = fitting_calculators(file, grid)
    if not surveys:
        return None
    draft = Draft(surveys[0].layout.name, file, surveys[0])
    draft.name_rows("emitter")
    if rivals := [survey.layout.name for survey in surveys[1:]]:
        question = (
            f"Its columns also fit {join_names(rivals)}. If that is meant, rename the section."
        )
        draft.choices.append(Choice(question, []))
    return draft


def _inventory(file: str, grid: Grid) -> Draft | None:
    draft = Draft("inventory", file, Survey(grid, inventory_table.LAYOUT))
    label = draft.name_rows("emitter", "group")
    ours = "group" if label and label == draft.survey.fields.get("group") else "emitter"
    reference = draft.survey.reference(label) if label else ""
    if ours == "emitter":  # With its names known, a second row of headings can be told from data.
        draft.survey = Survey(grid, inventory_table.LAYOUT, reference)
    survey = draft.survey
    numeric = [heading for heading in survey.headings if survey.is_numeric(heading)]
    named = [h for h in survey.headings if h not in numeric and survey.is_pollutants(h)]
    named = named or [h for h in survey.headings if h.key.startswith("pollut") and h not in numeric]
    if "pollutant" not in survey.fields and named:
        draft.name("pollutant", named[0])
    is_long = "pollutant" in survey.fields or bool(named)
    if not (numeric if is_long else any(map(_is_mass, numeric))):
        return None
    _try_inventory(draft, {ours: reference} if label else {})
    return draft


def _is_mass(heading: Heading) -> bool:
    unit = heading.unit or unit_in(heading.text)
    if mass := as_mass_unit(unit):
        is_weight = mass.is_bare and not is_known_pollutant(without_filler(heading.name))
        return not is_other_figure(heading.name) and not is_weight
    return not heading.unit and is_known_pollutant(without_filler(heading.name))


def _try_inventory(draft: Draft, label: dict[str, str]) -> None:
    """Read it. What the reader then doubts or refuses is what the user has to choose."""
    problems = Problems()
    entry = TableEntry(file=draft.file, columns=label | draft.columns)
    with problems.catch():
        table = table_of(draft.survey.grid, inventory_table.LAYOUT, entry, Readings(problems))
        inventory_table.read_inventory(table, None)
    for problem in (*problems.errors, *assumptions_among(problems.warnings))[:20]:
        options = offered_options(problem.remedy, inventory_table.LAYOUT)
        if open_names := [
            n for n, text in options.get("columns", {}).items() if text == ANY_HEADING
        ]:
            numeric = list(filter(draft.survey.is_numeric, draft.survey.others))
            numeric = [
                heading for heading in numeric if not is_other_figure(heading.name)
            ] or numeric
            draft.ask("Which column is the mass, and in which unit?", open_names[0], numeric)
        elif options:
            draft.choices.append(Choice(problem.cause, [options]))
        elif "what unit" in problem.cause:
            draft.choices.append(Choice(f"{problem.cause} Set 'unit' under [inputs].", []))


def _sources(file: str, grid: Grid) -> Draft | None:
    survey = Survey(grid, source_layout.LAYOUT)
    draft = Draft("sources", file, survey)
    if "wkt" not in survey.fields and (shapes := list(filter(survey.is_shapes, survey.others))):
        draft.name("wkt", shapes[0])
    for name, unit in _PARAMETERS.items():
        if name in ("lon", "lat") and {"x", "y"} <= survey.fields.keys():
            continue
        if name not in survey.fields:
            _find_parameter(draft, name, unit)
        elif unit and not survey.fields[name].unit and survey.fields[name].text != name:
            _ask_unit(draft, name, unit)
    found = {*survey.fields, *draft.columns}
    if not any(position <= found for position in ({"wkt"}, {"x", "y"}, {"lon"})):
        return None
    if grid.origin != "features":
        label = draft.name_rows("id")
        if label and survey.repeats(label):
            draft.options["repeats"] = "once"
    return draft


def _share_names(inventory: Draft, sources: Draft) -> None:
    """In a file that is both, each emitter's sources are its own rows."""
    label = inventory.survey.fields.get("emitter")
    names = inventory.columns.get("emitter") or (label and inventory.survey.reference(label))
    is_grouped = any("group" in draft.survey.fields for draft in (inventory, sources))
    own = sources.survey.fields.get("id")
    ids = sources.columns.get("id") or (own and sources.survey.reference(own))
    if names and not is_grouped and (names != ids or sources.survey.grid.origin == "features"):
        sources.columns["group"] = names


def _ask_unit(draft: Draft, name: str, unit: str) -> None:
    heading = draft.survey.fields[name]
    reference = draft.survey.reference(heading)
    answers = [{"columns": {f"{name} ({other})": reference}} for other in _USUAL_UNITS[unit]]
    draft.choices.append(Choice(f"'{heading.text}' has no unit. Which is it in?", answers))


def _find_parameter(draft: Draft, name: str, unit: str) -> None:
    """It is sure where one column has both a word for it and a unit of its kind."""
    survey = draft.survey
    spelt = survey.spelt_like(name)
    fitting = survey.measuring(unit, spelt or survey.others) if unit else spelt
    if not spelt and unit == "m":  # Many things are lengths, but H and D are customary.
        fitting = [heading for heading in fitting if heading.key == name[0]]
    if len(fitting) == 1 and len(spelt) <= 1:
        draft.name(name, fitting[0])
    elif spelt or fitting:
        has_units = not unit or fitting == (spelt or fitting)
        question = f"Which column is the {name}{'' if has_units else ', and in which unit'}?"
        ours = name if has_units else f"{name} ({unit})"
        draft.ask(question, ours, list(dict.fromkeys([*fitting, *spelt])))


def _activity(file: str, grid: Grid) -> Draft | None:
    survey = Survey(grid, activity_table.LAYOUT)
    draft = Draft("activity", file, survey)
    for heading in (h for h in survey.others if survey.share(h, looks_numeric) == 0):
        kinds = [name for name, parse in _TIMES.items() if survey.share(heading, parse) == 1]
        if len(kinds) == 1 and kinds[0] not in (*survey.fields, *draft.columns):
            draft.name(kinds[0], heading)
    is_marked = (
        sum(survey.share(h, lambda cell: cell in ("x", "X")) == 1 for h in survey.others) > 2
    )
    has_figures = any(name in survey.fields for name in ("hours_per_day", "days_per_week"))
    if not (draft.columns or is_marked or has_figures or _says_when(draft)):
        return None
    draft.name_rows("emitter", "group")
    unread = [h.text for h in survey.others if survey.reference(h) not in draft.columns.values()]
    if unread and not is_marked:
        question = f"Do none of these say when it works: {join_names(unread, 8)}?"
        draft.choices.append(Choice(question, [{"ignore": "others"}]))
    return draft


def _apportionment(file: str, grid: Grid) -> Draft | None:
    survey = Survey(grid, apportionment_table.LAYOUT)
    if not {"emitter", "group"} <= survey.fields.keys():
        return None
    draft = Draft("apportionment", file, survey)
    numeric = list(filter(survey.is_numeric, survey.others))
    if numeric and survey.fields.keys().isdisjoint(apportionment_table.LAYOUT.numeric):
        draft.ask("Which column is the share?", "share", numeric)
    return draft


def _profiles(file: str, grid: Grid) -> Draft | None:
    survey = Survey(grid, profile_table.LAYOUT)
    times = [h for h in survey.others if survey.is_numeric(h) and _is_time(h.text)]
    if len(times) not in (7, 12, 24, 19, 31, 36, 43):  # Days, months and hours, alone or together.
        return None
    draft = Draft("profiles", file, survey)
    draft.name_rows("profile")
    return draft


def _is_time(text: str) -> bool:
    for parse in (timing.parse_months, timing.parse_days, clock_ranges.parse_hours_ending):
        with suppress(InputError):
            return bool(parse(text))
    return text == "0"
