"""The content of a build's report.

What the top of a build's report says of the check.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from emisfact._version import __version__
from emisfact.common.messages import Problem, assumptions_among, counted, join_names, notes_among
from emisfact.common.output_table import OutputTable
from emisfact.core.balance import MassBalance
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.sets import Averaging
from emisfact.inventory.catalog import AGE_NOTICE
from emisfact.outputs.drawing.plot_data import project_scene
from emisfact.outputs.report.page import Report, Section, input_table, problem_table
from emisfact.outputs.tables import models as model_listings
from emisfact.outputs.tables import project as build_listings
from emisfact.outputs.tables.rates import SetRates, SourceListings, site_totals
from emisfact.outputs.tables.readings import reading_listings
from emisfact.outputs.tables.reconciliation import model_reconciliation, reconciliation_table
from emisfact.outputs.tables.releases import SOURCE_SHEET
from emisfact.outputs.tables.workbook import MOST_COLUMNS
from emisfact.project import Project
from emisfact.project.settings.sections import MODEL_SECTIONS

# What page one has room for.
_MOST_LINES = 3


class Verdict(NamedTuple):
    """`passed` is None if nothing was checked."""

    passed: bool | None
    sentence: str
    details: list[str]


def build_verdict(
    project: Project,
    plans_of: Mapping[Averaging, Sequence[ModelPlan]],
    balances: Sequence[MassBalance],
    assumptions: int,
) -> Verdict:
    """The plans and balances are those of all the sets that the report covers."""
    rests_on = f" It rests on {counted(assumptions, 'assumption')}." if assumptions else ""
    if faults_of_rates := project.proof.faults:
        sentence = "Mass check FAILED: the rates do not follow from the stated figures."
        return Verdict(False, sentence, [f"First fault: {faults_of_rates[0]}"])
    if not balances:
        return Verdict(None, f"No mass check: this build wrote no model files.{rests_on}", [])
    if failed := [balance for balance in balances if not balance.passed]:
        faults = [f"First fault: {fault}" for balance in failed for fault in balance.faults[:1]]
        sentence = "Mass check FAILED: do not use these model files."
        return Verdict(False, sentence, [*_lines(failed), *faults[:1]])
    if stopped := [balance for balance in balances if balance.own_stops]:
        sentence = "The copy of your run WILL NOT RUN: correct your own run, and build again."
        return Verdict(False, sentence + rests_on, _lines(stopped))
    details = _lines(balances) if len(balances) <= _MOST_LINES else [_summary(balances)]
    # A short-term set always keeps its peaks, so only what an annual one loses is news.
    costs = [cost for plan in plans_of.get("annual", ()) if (cost := plan.worst_cost())]
    plans = [plan for own in plans_of.values() for plan in own]
    sentence = f"Mass check passed: the model files emit {_what(project, plans)}."
    return Verdict(True, sentence + rests_on, [*details, *costs[:_MOST_LINES]])


def _what(project: Project, plans: Sequence[ModelPlan]) -> str:
    short_term = " and ".join(name for name in project.sets if name != "annual")
    parts = ["the inventory"] if "annual" in project.sets else []
    parts += [f"the {short_term} rates"] if short_term else []
    peaked = (fit for plan in plans if plan.mode == "peak" for fit in plan.fits.values())
    what = "at least " * any(not fit.is_exact for fit in peaked) + ", and ".join(parts)
    models = (project.models[plan.model] for plan in plans)
    if scaled := {model.title: None for model in models if model.unit_rates}:
        what += f", scaled to 1 g/s for each group in {' and '.join(scaled)}"
    return what


def _lines(balances: Sequence[MassBalance]) -> list[str]:
    lines = [balance.verdict() for balance in balances[:_MOST_LINES]]
    if rest := balances[_MOST_LINES:]:
        lines.append(f"The same goes for {'; '.join(balance.title for balance in rest)}.")
    return lines


def _summary(balances: Sequence[MassBalance]) -> str:
    pairs = sum(balance.inventory.size for balance in balances)
    worst = max(float(balance.hourly_error.max()) for balance in balances)
    return (
        f"All {len(balances)} sets of files passed, for {pairs:,} source-pollutant pairs, hour by "
        f"hour (largest error in an hour {worst:.1e})."
    )


_BALANCE_NOTE = (
    "The files were read back from disk. Errors are relative: a source's mass to its part of the "
    "inventory, and an hour's rate to the source's highest. balance.csv has every source."
)


@dataclass(frozen=True)
class _Set:
    """One averaging time of the build."""

    averaging: Averaging
    emissions: Emissions
    plans: Sequence[ModelPlan]
    balances: Sequence[MassBalance]

    @property
    def suffix(self) -> str:
        """What ends the titles of its tables."""
        return "" if self.averaging == "annual" else f", {self.averaging}"


def build_report(
    project: Project,
    plans_of: Mapping[Averaging, Sequence[ModelPlan]],
    balances_of: Mapping[Averaging, Sequence[MassBalance]],
    warnings: Sequence[Problem],
) -> Report:
    """The plans and balances are those of the project itself, and of its short-term sets."""
    sets = [
        _Set(own.averaging, own.emissions, plans_of[own.averaging], balances_of[own.averaging])
        for own in project.sets.values()
    ]
    first, unit = sets[0], project.unit
    plans = [plan for own in sets for plan in own.plans]
    balances = [balance for own in sets for balance in own.balances]
    faults = dict.fromkeys([*project.proof.faults, *(f for b in balances for f in b.faults)])
    assumptions = assumptions_among(warnings)
    notes = [note for note in notes_among(warnings) if note not in faults]
    verdict = build_verdict(project, plans_of, balances, len(assumptions))
    sources = _source_listings(project, sets)
    failures = [
        model_listings.failure_table(own.emissions, own.balances, unit, own.suffix) for own in sets
    ]
    summaries = [
        model_listings.balance_summary(own.emissions, own.balances, unit, own.suffix)
        for own in sets
    ]
    source_tables = [*sources.releases.tables(), sources.id_table()]
    whole = sources.whole(project.crs).in_widths(MOST_COLUMNS)
    scene = project_scene(first.emissions, project.title)
    if first.averaging != "annual":
        scene.note = f"The rates are those of the {first.averaging} set."
    return Report(
        kind="build",
        title=project.title,
        facts=_facts(project, first.plans),
        passed=verdict.passed,
        verdict=verdict.sentence,
        details=verdict.details,
        doubts_title="Assumptions",
        doubts=assumptions,
        totals=site_totals(sources.sets, unit),
        scene=scene,
        sections=[
            Section("What failed", [problem_table("Faults", faults), *failures]),
            Section("Assumptions", [problem_table("Assumptions", assumptions)]),
            Section("Sources", source_tables, _source_note(project), "map"),
            Section("Emission rates", list(sources.rate_tables()), sources.meanings()),
            Section("Check of the model files", summaries, _BALANCE_NOTE),
            Section("Notes", [problem_table("Notes", notes)]),
        ],
        appendices=list(_appendices(project, sets)),
        sheets=[part.listing(SOURCE_SHEET, sources.meanings()) for part in whole],
        plans=first.plans,
        settings="\n".join(_setting_lines(_settings(project, plans))),
    )


def _source_listings(project: Project, sets: Sequence[_Set]) -> SourceListings:
    rates = [SetRates.of(own.averaging, own.emissions) for own in sets]
    modeled = {
        own.averaging: {
            plan.title: true.as_modeled(plan, project.models[plan.model].utc_offset)
            for plan in own.plans
        }
        for own, true in zip(sets, rates, strict=True)
    }
    return SourceListings(rates, modeled, sets[0].plans, project.unit)


def _source_note(project: Project) -> str:
    emissions, note = project.emissions, f"Coordinates are in {project.crs.name}."
    stacks = {source.group: None for source in emissions.sources if source.kind == "point"}
    if measured := [group for group in stacks if emissions.exhaust(group)]:
        note += (
            f" Measured hourly temperatures or velocities replace these in {join_names(measured)}."
        )
    return note


def _facts(project: Project, plans: Sequence[ModelPlan]) -> dict[str, str]:
    settings, authority = project.settings, project.crs.to_authority(min_confidence=100)
    facts = {
        "Prepared by": settings.preparer or "",
        "Date": str(settings.date or ""),
        "Period": project.emissions.calendar.describe(),
        "Averaging": ", ".join(project.sets),
        "Models": ", ".join(plan.title for plan in plans),
        "Coordinates": project.crs.name + (f" ({':'.join(authority)})" if authority else ""),
        "Made with": f"emisfact {__version__}",
    }
    return {name: value for name, value in facts.items() if value}


def _appendices(project: Project, sets: Sequence[_Set]) -> Iterator[Section]:
    emissions, unit = project.emissions, project.unit
    calculations, references = build_listings.calculation_tables(project.estimates, unit)
    inventory = [
        replace(calculations, note=f"{calculations.note} {AGE_NOTICE}".strip()),
        references,
        build_listings.short_term_table(project.estimates),
    ]
    # The masses of a short-term set are not the inventory's, and must not pass for them.
    if project.averaging == "annual":
        inventory.insert(0, build_listings.inventory_table(emissions, unit))
        sharing, note = [build_listings.apportionment_table(emissions, unit)], ""
    else:
        sharing = []
        note = f"Masses are what the {project.averaging} rates add up to, not the inventory's."
    sharing += [
        build_listings.group_table(emissions, unit),
        build_listings.schedule_table(emissions),
        build_listings.allocation_table(emissions, unit),
    ]
    yield Section("Inventory", inventory)
    if project.averaging == "annual":
        yield Section("From the stated figures to the files", _reconciliation(project, sets[0]))
    yield Section("Where and when the emitters work", sharing, note)
    yield Section("Profiles", extra="profiles")
    if sets[0].plans:
        yield Section("What each model is given", list(_model_tables(sets, unit)), extra="pieces")
    yield Section("Method", extra="method")
    inputs = [input_table(project.checksums, project.folder), _reading_table(project)]
    yield Section("Inputs", inputs, extra="settings")


def _reconciliation(project: Project, first: _Set) -> list[OutputTable]:
    balances = {
        balance: model.unit_rates
        for balance in first.balances
        if first.averaging == "annual" and (model := project.models.get(balance.model))
    }
    return [
        reconciliation_table(project.proof.reconciliation, project.not_chosen, project.unit),
        model_reconciliation(project.emissions, balances, project.unit),
    ]


def _reading_table(project: Project) -> OutputTable:
    """Each input table is named once, beside its first column."""
    rows = []
    for table in reading_listings(project.readings):
        own = [*table.rows, *(["", "", line, ""] for line in table.note.splitlines())]
        rows += [["" if n else table.title, *row] for n, row in enumerate(own)]
    headings = ["Table", "Column", "Heading", "Read as", "Unit"]
    return OutputTable("How the tables were read", headings, rows)


def _model_tables(sets: Sequence[_Set], unit: str) -> Iterator[OutputTable]:
    for own in sets:
        yield model_listings.scheme_table(own.plans, own.suffix)
        yield from model_listings.plan_tables(own.plans, unit, own.suffix)


def _settings(project: Project, plans: Sequence[ModelPlan]) -> dict[str, Any]:
    """Those that were changed, and all of each model that the report covers."""
    models = [project.models[plan.model] for plan in plans] or project.covered_models
    dump = project.settings.model_dump
    settings = dump(mode="json", exclude_defaults=True, exclude=set(MODEL_SECTIONS))
    return settings | dump(mode="json", include={m.section for m in models}, exclude_none=True)


def _setting_lines(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        entries = (
            {f"{name}.{key}": item for key, item in value.items()}
            if isinstance(value, dict)
            else {name: value}
        )
        yield from (
            f"{key} = {json.dumps(item, ensure_ascii=False)}" for key, item in entries.items()
        )
