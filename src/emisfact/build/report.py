"""What a build's report says: its verdict, its sections and its appendices."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from emisfact._version import __version__
from emisfact.build.runs import WrittenRun
from emisfact.common.messages import Problem, assumptions_among, counted, join_names, notes_among
from emisfact.common.output_table import OutputTable
from emisfact.core.balance import MassBalance
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.core.standards import Averaging
from emisfact.inventory.catalog import AGE_NOTICE
from emisfact.outputs.drawing.plot_data import project_plot_data
from emisfact.outputs.report.page import Report, ReportSection, input_table, problem_table
from emisfact.outputs.tables.models import balance_summary, failure_table, plan_tables, scheme_table
from emisfact.outputs.tables.project import (
    allocation_table,
    apportionment_table,
    calculation_tables,
    group_table,
    inventory_table,
    schedule_table,
    short_term_table,
)
from emisfact.outputs.tables.rates import RateSummary, SourceTables, site_totals
from emisfact.outputs.tables.readings import reading_tables
from emisfact.outputs.tables.reconciliation import model_reconciliation, reconciliation_table
from emisfact.outputs.tables.releases import SOURCE_SHEET
from emisfact.outputs.tables.runs import run_table
from emisfact.outputs.tables.workbook import MOST_COLUMNS
from emisfact.project import Project
from emisfact.project.settings.sections import MODEL_SECTIONS

# What page one has room for.
_MOST_VERDICT_LINES = 3

_BALANCE_NOTE = (
    "The files were read back from disk. Errors are relative: a source's mass to its part of the "
    "inventory, and an hour's rate to the source's highest. balance.csv has every source."
)


@dataclass(frozen=True)
class _BuiltSet:
    """One averaging time of the build."""

    averaging: Averaging
    emissions: Emissions
    plans: Sequence[ModelPlan]
    balances: Sequence[MassBalance]

    @property
    def suffix(self) -> str:
        """What ends the names of its tables."""
        return "" if self.averaging == "annual" else f", {self.averaging}"


class _Verdict(NamedTuple):
    """What the top of page one says of the proof. `passed` is None if nothing was checked."""

    passed: bool | None
    sentence: str
    details: list[str]


def build_report(
    project: Project,
    plans_of: Mapping[Averaging, Sequence[ModelPlan]],
    balances_of: Mapping[Averaging, Sequence[MassBalance]],
    warnings: Sequence[Problem],
    runs: Sequence[WrittenRun] = (),
) -> Report:
    """Return the report of a project, from the plans and balances of each of its sets."""
    sets = [
        _BuiltSet(one.averaging, one.emissions, plans_of[one.averaging], balances_of[one.averaging])
        for one in project.sets.values()
    ]
    first, unit = sets[0], project.unit
    plans = [plan for built in sets for plan in built.plans]
    balances = [balance for built in sets for balance in built.balances]
    balances += [written.balance for written in runs]
    faults = dict.fromkeys([*project.proof.faults, *(f for b in balances for f in b.faults)])
    assumptions = assumptions_among(warnings)
    notes = [note for note in notes_among(warnings) if note not in faults]
    verdict = _verdict(project, plans_of, balances, len(assumptions))
    sources = _source_tables(project, sets)
    failures = [
        failure_table(built.emissions, built.balances, unit, built.suffix) for built in sets
    ]
    summaries = [
        balance_summary(built.emissions, built.balances, unit, built.suffix) for built in sets
    ]
    of_runs = [written.balance for written in runs]
    failures.append(failure_table(project.emissions, of_runs, unit, ", runs"))
    summaries.append(balance_summary(project.emissions, of_runs, unit, ", runs"))
    source_tables = [*sources.releases.tables(), sources.id_table()]
    sheet_rows = sources.all_columns(project.crs).split_columns(MOST_COLUMNS)
    plot_data = project_plot_data(first.emissions, project.title)
    if first.averaging != "annual":
        plot_data.note = f"The rates are those of the {first.averaging} set."
    return Report(
        kind="build",
        title=project.title,
        facts=_facts(project, first.plans),
        passed=verdict.passed,
        verdict=verdict.sentence,
        details=verdict.details,
        concerns_title="Assumptions",
        concerns=assumptions,
        totals=site_totals(sources.sets, unit),
        plot_data=plot_data,
        sections=[
            ReportSection("What failed", [problem_table("Faults", faults), *failures]),
            ReportSection("Assumptions", [problem_table("Assumptions", assumptions)]),
            ReportSection("Sources", source_tables, _source_note(project), "map"),
            ReportSection("Emission rates", list(sources.rate_tables()), sources.definitions()),
            ReportSection("Runs", [run_table([written.run for written in runs])]),
            ReportSection("Check of the model files", summaries, _BALANCE_NOTE),
            ReportSection("Notes", [problem_table("Notes", notes)]),
        ],
        appendices=list(_appendices(project, sets)),
        sheets=[rows.as_table(SOURCE_SHEET, sources.definitions()) for rows in sheet_rows],
        plans=first.plans,
        settings="\n".join(_setting_lines(_settings(project, plans))),
        has_short_term_sets=any(name != "annual" for name in project.sets),
    )


def _verdict(
    project: Project,
    plans_of: Mapping[Averaging, Sequence[ModelPlan]],
    balances: Sequence[MassBalance],
    assumptions: int,
) -> _Verdict:
    """Return the verdict on all the sets that the report covers, which is the worst news first."""
    rests_on = f" It rests on {counted(assumptions, 'assumption')}." if assumptions else ""
    if faults_of_rates := project.proof.faults:
        sentence = "Mass check FAILED: the rates do not follow from the stated figures."
        return _Verdict(False, sentence, [f"First fault: {faults_of_rates[0]}"])
    if not balances:
        return _Verdict(None, f"No mass check: this build wrote no model files.{rests_on}", [])
    if failed := [balance for balance in balances if not balance.passed]:
        faults = [f"First fault: {fault}" for balance in failed for fault in balance.faults[:1]]
        sentence = "Mass check FAILED: do not use these model files."
        return _Verdict(False, sentence, [*_verdict_lines(failed), *faults[:1]])
    if stopped := [balance for balance in balances if balance.inherited_stops]:
        sentence = "The copy of your run WILL NOT RUN: correct your own run, and build again."
        return _Verdict(False, sentence + rests_on, _verdict_lines(stopped))
    details = (
        _verdict_lines(balances)
        if len(balances) <= _MOST_VERDICT_LINES
        else [_passed_summary(balances)]
    )
    # A short-term set always keeps its peaks, so only what an annual one loses is news.
    costs = [cost for plan in plans_of.get("annual", ()) if (cost := plan.worst_cost())]
    plans = [plan for set_plans in plans_of.values() for plan in set_plans]
    sentence = f"Mass check passed: the model files emit {_what_files_emit(project, plans)}."
    return _Verdict(True, sentence + rests_on, [*details, *costs[:_MOST_VERDICT_LINES]])


def _what_files_emit(project: Project, plans: Sequence[ModelPlan]) -> str:
    """Return the words that end "the model files emit ..."."""
    short_term = " and ".join(name for name in project.sets if name != "annual")
    parts = ["the inventory"] if "annual" in project.sets else []
    parts += [f"the {short_term} rates"] if short_term else []
    peaked = (fit for plan in plans if plan.mode == "peak" for fit in plan.fits.values())
    what = ", and ".join(parts)
    if any(not fit.is_exact for fit in peaked):
        what = f"at least {what}"
    models = (project.models[plan.model] for plan in plans)
    if scaled := {model.title: None for model in models if model.unit_rates}:
        what += f", scaled to 1 g/s for each group in {' and '.join(scaled)}"
    return what


def _verdict_lines(balances: Sequence[MassBalance]) -> list[str]:
    lines = [balance.verdict() for balance in balances[:_MOST_VERDICT_LINES]]
    if rest := balances[_MOST_VERDICT_LINES:]:
        lines.append(f"The same goes for {'; '.join(balance.title for balance in rest)}.")
    return lines


def _passed_summary(balances: Sequence[MassBalance]) -> str:
    """Return one line for balances that all passed, where page one has no room for each."""
    pairs = sum(balance.inventory.size for balance in balances)
    worst = max(float(balance.hourly_error.max()) for balance in balances)
    return (
        f"All {len(balances)} sets of files passed, for {pairs:,} source-pollutant pairs, hour by "
        f"hour (largest error in an hour {worst:.1e})."
    )


def _source_tables(project: Project, sets: Sequence[_BuiltSet]) -> SourceTables:
    rates = [RateSummary.of(built.averaging, built.emissions) for built in sets]
    modeled = {
        built.averaging: {
            plan.title: true.as_modeled(plan, project.models[plan.model].utc_offset)
            for plan in built.plans
        }
        for built, true in zip(sets, rates, strict=True)
    }
    return SourceTables(rates, modeled, sets[0].plans, project.unit)


def _source_note(project: Project) -> str:
    emissions, note = project.emissions, f"Coordinates are in {project.crs.name}."
    stacks = {source.group: None for source in emissions.sources if source.kind == "point"}
    if measured := [group for group in stacks if emissions.exhaust(group)]:
        note += (
            f" Measured hourly temperatures or velocities replace these in {join_names(measured)}."
        )
    return note


def _facts(project: Project, plans: Sequence[ModelPlan]) -> dict[str, str]:
    """Return the labelled facts under the report's title."""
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


def _appendices(project: Project, sets: Sequence[_BuiltSet]) -> Iterator[ReportSection]:
    emissions, unit = project.emissions, project.unit
    calculations, references = calculation_tables(project.estimates, unit)
    inventory = [
        replace(calculations, note=f"{calculations.note} {AGE_NOTICE}".strip()),
        references,
        short_term_table(project.estimates),
    ]
    # The masses of a short-term set are not the inventory's, and must not pass for them.
    if project.averaging == "annual":
        inventory.insert(0, inventory_table(emissions, unit))
        sharing, note = [apportionment_table(emissions, unit)], ""
    else:
        sharing = []
        note = f"Masses are what the {project.averaging} rates add up to, not the inventory's."
    sharing += [
        group_table(emissions, unit),
        schedule_table(emissions),
        allocation_table(emissions, unit),
    ]
    yield ReportSection("Inventory", inventory)
    if project.averaging == "annual":
        yield ReportSection(
            "From the stated figures to the files", _reconciliation(project, sets[0])
        )
    yield ReportSection("Where and when the emitters work", sharing, note)
    yield ReportSection("Profiles", extra="profiles")
    if sets[0].plans:
        yield ReportSection(
            "What each model is given", list(_model_tables(sets, unit)), extra="pieces"
        )
    yield ReportSection("Method", extra="method")
    inputs = [input_table(project.checksums, project.folder), _reading_table(project)]
    yield ReportSection("Inputs", inputs, extra="settings")


def _reconciliation(project: Project, first: _BuiltSet) -> list[OutputTable]:
    """Return the tables that lead from the stated figures to each model's own annual files."""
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
    """Return how all the input tables were read. Each is named once, beside its first column."""
    rows = []
    for table in reading_tables(project.readings):
        lines = [*table.rows, *(["", "", line, ""] for line in table.note.splitlines())]
        rows += [["" if n else table.title, *row] for n, row in enumerate(lines)]
    headings = ["Table", "Column", "Heading", "Read as", "Unit"]
    return OutputTable("How the tables were read", headings, rows)


def _model_tables(sets: Sequence[_BuiltSet], unit: str) -> Iterator[OutputTable]:
    for built in sets:
        yield scheme_table(built.plans, built.suffix)
        yield from plan_tables(built.plans, unit, built.suffix)


def _settings(project: Project, plans: Sequence[ModelPlan]) -> dict[str, Any]:
    """Return the settings that were changed, and all those of each model in the report."""
    models = [project.models[plan.model] for plan in plans] or project.covered_models
    dump = project.settings.model_dump
    settings = dump(mode="json", exclude_defaults=True, exclude=set(MODEL_SECTIONS))
    return settings | dump(mode="json", include={m.section for m in models}, exclude_none=True)


def _setting_lines(settings: Mapping[str, Any]) -> Iterator[str]:
    """Yield "name = value" for each setting, with a section's name before those in it."""
    for name, value in settings.items():
        entries = (
            {f"{name}.{key}": item for key, item in value.items()}
            if isinstance(value, dict)
            else {name: value}
        )
        yield from (
            f"{key} = {json.dumps(item, ensure_ascii=False)}" for key, item in entries.items()
        )
