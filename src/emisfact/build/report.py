"""A build's report on all its scenarios: the verdict, the application and the QA appendix."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from emisfact._version import __version__
from emisfact.build import evidence
from emisfact.build.application import ApplicationTables
from emisfact.build.result import BuildResult
from emisfact.build.risk import phases_by_year
from emisfact.common.messages import Problem, assumptions_among, counted, join_names, notes_among
from emisfact.common.output_table import OutputTable
from emisfact.common.progress import step
from emisfact.core.balance import MassBalance
from emisfact.core.plan import ModelPlan
from emisfact.inventory.catalog import AGE_NOTICE
from emisfact.outputs.drawing.plot_data import project_plot_data
from emisfact.outputs.report.page import (
    Report,
    ReportSection,
    input_table,
    problem_table,
    write_report,
)
from emisfact.outputs.tables.project import reference_table
from emisfact.outputs.tables.releases import piece_table
from emisfact.outputs.tables.scenarios import join_tables
from emisfact.outputs.tables.units import report_units
from emisfact.outputs.tables.workbook import write_workbook
from emisfact.project import Project

T = TypeVar("T")

# What page one has room for.
_MOST_VERDICT_LINES = 3


class _Verdict(NamedTuple):
    """What the top of page one says of the proof. `passed` is None if nothing was checked."""

    passed: bool | None
    sentence: str
    details: list[str]


@step("Writing the report")
def write_report_files(results: Sequence[BuildResult], folder: Path) -> list[Path]:
    """Write the report on these scenarios, and return the paths of its page and its workbook."""
    report, page, workbook = build_report(results), folder / "report.html", folder / "report.xlsx"
    write_report(page, report)
    write_workbook(workbook, report.workbook_tables)
    return [page, workbook]


def build_report(results: Sequence[BuildResult]) -> Report:
    """Return one report on these scenarios of a project. Its pictures show the first."""
    project = results[0].project
    choices = project.settings.report
    units = report_units(choices.units, project.unit)
    # The appendix traces the inventory's figures, so it keeps their unit if the system allows.
    unit = project.unit if units is report_units(None, project.unit) else units.mass
    scenarios = [ApplicationTables(result, units) for result in results]
    joined = partial(_joined, results, scenarios)
    warnings = list(dict.fromkeys(problem for result in results for problem in result.warnings))
    balances = [b for result in results for own in result.with_sets for b in own.balances]
    faults = {fault: None for result in results for fault in result.project.proof.faults}
    faults |= {fault: None for balance in balances for fault in balance.faults}
    assumptions = assumptions_among(warnings)
    notes = [note for note in notes_among(warnings) if note not in faults]
    plans = _plans(results)
    verdict = _verdict(results, balances, len(assumptions))
    failures = joined(lambda own: evidence.failure_tables(own.result, unit))
    plot_data = project_plot_data(scenarios[0].project.emissions, project.title, project.receptors)
    if results[1:]:
        plot_data.note = f"The rates are those of {project.scenario}. {plot_data.note}".strip()
    return Report(
        kind="build",
        title=project.name if results[1:] else project.title,
        facts=_facts(results, plans),
        passed=verdict.passed,
        verdict=verdict.sentence,
        details=verdict.details,
        concerns_title="Assumptions",
        concerns=assumptions,
        totals=joined(ApplicationTables.emissions)[0],
        plot_data=plot_data,
        sections=[
            ReportSection("What failed", [problem_table("Faults", faults), *failures]),
            ReportSection("Assumptions", [problem_table("Assumptions", assumptions)]),
            ReportSection("Emissions by phase", _phase_tables(results, units.mass)),
            ReportSection(
                "Release parameters",
                joined(ApplicationTables.releases),
                _source_note(project),
                "map",
            ),
            ReportSection("Operating schedules", joined(ApplicationTables.schedules)),
            ReportSection("Model runs", joined(ApplicationTables.runs), _folder_note(results)),
            ReportSection("Rates for the risk model", joined(ApplicationTables.risk)),
        ],
        appendices=list(_appendices(results, unit, notes)) if choices.appendix else [],
        sheets=joined(lambda own: [piece_table(own.rows)]),
        settings=evidence.settings_text(project, [plan.model for plan in plans]),
        has_short_term_sets=any(name != "annual" for name in project.sets),
    )


def _joined(
    results: Sequence[BuildResult],
    items: Sequence[T],
    tables_of: Callable[[T], Iterable[OutputTable]],
) -> list[OutputTable]:
    """Return the tables that each scenario's item gives, with those of one name joined."""
    names = (result.project.scenario or "" for result in results)
    return join_tables(dict(zip(names, map(tables_of, items), strict=True)), _variant(results))


def _phase_tables(results: Sequence[BuildResult], unit: str) -> list[OutputTable]:
    """Return each phase's mass by year. One table has all the project years of a scenario."""
    years: dict[str, list[Project]] = {}
    for project in (result.project for result in results):
        if project.averaging == "annual":
            years.setdefault(project.inventory_scenario or "", []).append(project)
    return join_tables({name: [phases_by_year(own, unit)] for name, own in years.items()})


def _variant(results: Sequence[BuildResult]) -> str:
    """Return the word for what tells the builds apart."""
    has_scenarios = any(result.project.inventory_scenario for result in results)
    return "Scenario" if has_scenarios else "Project year"


def _plans(results: Sequence[BuildResult]) -> list[ModelPlan]:
    """Return the plan of every run and of every set of files."""
    sets = [own for result in results for own in result.with_sets]
    of_runs = [run.plan for own in sets for run in own.written_runs.runs]
    return of_runs + [files.plan for own in sets for files in own.written]


def _appendices(
    results: Sequence[BuildResult], unit: str, notes: Sequence[Problem]
) -> Iterator[ReportSection]:
    project, references = results[0].project, dict[str, int]()

    def joined(tables_of: Callable[[BuildResult, str], list[OutputTable]]) -> list[OutputTable]:
        return _joined(results, results, lambda result: tables_of(result, unit))

    checks = [*joined(evidence.check_tables), problem_table("Notes", notes)]
    yield ReportSection("Check of the model files", checks)
    inventory = joined(partial(evidence.inventory_tables, references=references))
    notice = AGE_NOTICE if project.settings.calculators.model_fields_set else ""
    yield ReportSection("Inventory", [*inventory, reference_table(references, notice)])
    yield ReportSection(
        "From the stated figures to the files", joined(evidence.reconciliation_tables)
    )
    yield ReportSection("Profiles", extra="profiles")
    yield ReportSection("Method", extra="method")
    inputs = [input_table(project.checksums, project.folder), evidence.reading_table(project)]
    yield ReportSection("Inputs", inputs, extra="settings", has_sheets=False)


def _verdict(
    results: Sequence[BuildResult], balances: Sequence[MassBalance], assumptions: int
) -> _Verdict:
    """Return the verdict on all that the report covers, which is the worst news first."""
    rests_on = f" It rests on {counted(assumptions, 'assumption')}." if assumptions else ""
    if faults_of_rates := [fault for result in results for fault in result.project.proof.faults]:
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
    # A short-term set always keeps its peaks, so only what an annual one loses is news.
    annual = [f.plan for r in results if r.project.averaging == "annual" for f in r.written]
    annual += [
        written.plan
        for result in results
        for written in result.written_runs.runs
        if written.run.rates.standard.rate_set == "annual"
    ]
    costs = list(dict.fromkeys(cost for plan in annual if (cost := plan.worst_cost())))
    what = _what_files_emit(results[0].project, _plans(results))
    sentence = f"Mass check passed: the model files emit {what}."
    return _Verdict(True, sentence + rests_on, costs[:_MOST_VERDICT_LINES])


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


def _source_note(project: Project) -> str:
    emissions = project.emissions
    stacks = {source.group: None for source in emissions.sources if source.kind == "point"}
    if measured := [group for group in stacks if emissions.exhaust(group)]:
        return f"Measured temperatures or velocities replace these in {join_names(measured)}."
    return ""


def _folder_note(results: Sequence[BuildResult]) -> str:
    return f"Each {_variant(results).lower()} has these in its own folder." if results[1:] else ""


def _facts(results: Sequence[BuildResult], plans: Sequence[ModelPlan]) -> dict[str, str]:
    """Return the labelled facts under the report's title."""
    project = results[0].project
    settings, authority = project.settings, project.crs.to_authority(min_confidence=100)
    names = [result.project.scenario or "" for result in results] if results[1:] else []
    facts = {
        "Prepared by": settings.preparer or "",
        "Date": str(settings.date or ""),
        f"{_variant(results)}s": "; ".join(names),
        "Weather" if project.project_years else "Period": project.emissions.calendar.describe(),
        "Models": ", ".join({plan.title: None for plan in plans}),
        "Coordinates": project.crs.name + (f" ({':'.join(authority)})" if authority else ""),
        "Made with": f"emisfact {__version__}",
    }
    return {name: value for name, value in facts.items() if value}
