"""The content of a build's report."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from emisfact._version import __version__
from emisfact.building.verdict import build_verdict
from emisfact.core.balance import Balance
from emisfact.core.emissions import Emissions
from emisfact.core.errors import Problem, assumptions_among, listing, notes_among
from emisfact.core.plan import Plan
from emisfact.core.short_term import Averaging
from emisfact.inventory.catalog import AGE_NOTICE
from emisfact.outputs import build_listings, model_listings
from emisfact.outputs.listing import Listing
from emisfact.outputs.rate_columns import SetRates
from emisfact.outputs.reading_listings import reading_listings
from emisfact.outputs.reconciliation_tables import model_reconciliation, reconciliation_table
from emisfact.outputs.release_columns import SOURCE_SHEET
from emisfact.outputs.report import Report, Section, input_table, problem_table
from emisfact.outputs.scene import project_scene
from emisfact.outputs.source_listings import SourceListings, site_totals
from emisfact.outputs.xlsx_writer import MOST_COLUMNS
from emisfact.project import Project
from emisfact.project.settings import MODEL_SECTIONS

_BALANCE_NOTE = (
    "The files were read back from disk. Errors are relative: a source's mass to its part of the "
    "inventory, and an hour's rate to the source's highest. balance.csv has every source."
)


@dataclass(frozen=True)
class _Set:
    """One averaging time of the build."""

    averaging: Averaging
    emissions: Emissions
    plans: Sequence[Plan]
    balances: Sequence[Balance]

    @property
    def suffix(self) -> str:
        """What ends the titles of its tables."""
        return "" if self.averaging == "annual" else f", {self.averaging}"


def build_report(
    project: Project,
    plans_of: Mapping[Averaging, Sequence[Plan]],
    balances_of: Mapping[Averaging, Sequence[Balance]],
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
        note += f" Measured hourly temperatures or velocities replace these in {listing(measured)}."
    return note


def _facts(project: Project, plans: Sequence[Plan]) -> dict[str, str]:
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


def _reconciliation(project: Project, first: _Set) -> list[Listing]:
    balances = {
        balance: model.unit_rates
        for balance in first.balances
        if first.averaging == "annual" and (model := project.models.get(balance.model))
    }
    return [
        reconciliation_table(project.proof.reconciliation, project.not_chosen, project.unit),
        model_reconciliation(project.emissions, balances, project.unit),
    ]


def _reading_table(project: Project) -> Listing:
    """Each input table is named once, beside its first column."""
    rows = []
    for table in reading_listings(project.readings):
        own = [*table.rows, *(["", "", line, ""] for line in table.note.splitlines())]
        rows += [["" if n else table.title, *row] for n, row in enumerate(own)]
    headings = ["Table", "Column", "Heading", "Read as", "Unit"]
    return Listing("How the tables were read", headings, rows)


def _model_tables(sets: Sequence[_Set], unit: str) -> Iterator[Listing]:
    for own in sets:
        yield model_listings.scheme_table(own.plans, own.suffix)
        yield from model_listings.plan_tables(own.plans, unit, own.suffix)


def _settings(project: Project, plans: Sequence[Plan]) -> dict[str, Any]:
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
