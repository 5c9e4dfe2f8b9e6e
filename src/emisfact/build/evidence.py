"""One scenario's tables for the QA appendix: the proof, and how the figures came about."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from emisfact.build.result import BuildResult
from emisfact.common.output_table import OutputTable
from emisfact.outputs.tables.models import balance_summary, failure_table, plan_tables
from emisfact.outputs.tables.project import calculation_table, inventory_table
from emisfact.outputs.tables.readings import reading_tables
from emisfact.outputs.tables.reconciliation import model_reconciliation, reconciliation_table
from emisfact.project import Project
from emisfact.project.settings.sections import MODEL_SECTIONS


def failure_tables(result: BuildResult, unit: str) -> list[OutputTable]:
    balances = [balance for own in result.with_sets for balance in own.balances]
    return [failure_table(result.project.emissions, balances, unit)]


def check_tables(result: BuildResult, unit: str) -> list[OutputTable]:
    """Return the proof of the files, with what their schemes lose and the models' own tables."""
    balances = [balance for own in result.with_sets for balance in own.balances]
    summary = balance_summary(balances, unit)
    costs = dict.fromkeys(cost for own in result.with_sets for cost in own.costs)
    # A model's own tables are of masses, which a short-term set does not have.
    plans = [files.plan for files in result.written if result.project.averaging == "annual"]
    return [replace(summary, note="\n".join([summary.note, *costs])), *plan_tables(plans, unit)]


def inventory_tables(
    result: BuildResult, unit: str, references: dict[str, int]
) -> list[OutputTable]:
    """Return the calculations, and each emitter's mass unless the emitters are the groups."""
    emissions = result.project.emissions
    calculations = calculation_table(result.project.estimates, unit, references)
    places = {(rate.emitter, rate.group) for rate in emissions.emitter_rates}
    is_one_to_one = all(len(set(names)) == len(places) for names in zip(*places, strict=True))
    if is_one_to_one or emissions.is_short_term:
        return [calculations]
    return [inventory_table(emissions, unit), calculations]


def reconciliation_tables(result: BuildResult, unit: str) -> list[OutputTable]:
    """Return the tables that lead from the stated figures to each model's own annual files."""
    project = result.project
    if project.averaging != "annual":
        return []
    own_files = (files.balances[0] for files in result.written)
    balances = [balance for balance in own_files if not balance.is_check_sum]
    return [
        reconciliation_table(project.proof.reconciliation, project.not_chosen, unit),
        model_reconciliation(project.emissions, balances, unit),
    ]


def reading_table(project: Project) -> OutputTable:
    """Return how all the input tables were read. Each is named once, beside its first column."""
    rows = []
    for table in reading_tables(project.readings):
        lines = [*table.rows, *(["", "", line, ""] for line in table.note.splitlines())]
        rows += [["" if n else table.title, *row] for n, row in enumerate(lines)]
    headings = ["Table", "Column", "Heading", "Read as", "Unit"]
    return OutputTable("How the tables were read", headings, rows)


def settings_text(project: Project, built: Sequence[str]) -> str:
    """Return the settings that were changed, and all those of the models that were `built`."""
    models = [project.models[name] for name in built] or project.covered_models
    dump = project.settings.model_dump
    settings = dump(mode="json", exclude_defaults=True, exclude=set(MODEL_SECTIONS))
    settings |= dump(mode="json", include={m.section for m in models}, exclude_none=True)
    return "\n".join(_setting_lines(settings))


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
