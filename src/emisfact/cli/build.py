"""The `build` command."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emisfact import models
from emisfact.cli.console import (
    ProjectArgument,
    StrictOption,
    say,
    show_problems,
    show_warnings,
    table_text,
    with_assumptions,
    wrapped,
)
from emisfact.common.messages import join_names

if TYPE_CHECKING:
    from emisfact.build.result import BuildResult

_MOST_CHANGES = 40
_MOST_FAILURES = 10
_MOST_NOTES = 5


def build(
    project: ProjectArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "--output", "-o", help="Where to write. Default: 'out' beside the project."
        ),
    ] = None,
    only: Annotated[
        str | None, typer.Option(help=f"Some of {','.join(models.NAMES)},cube,report,gis.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(help="One scenario. Default: all.")] = None,
    strict: StrictOption = False,
) -> None:
    """Write the model input, and prove its mass."""
    from emisfact.build.scenarios import build_scenarios

    results = build_scenarios(project, out, only, scenario, strict=strict)
    first = results[0]
    set_results = [set_result for result in results for set_result in result.with_sets]
    faults = {fault: None for result in results for fault in result.project.proof.faults}
    faults |= {
        fault: None for set_result in set_results for b in set_result.balances for fault in b.faults
    }
    warnings = {problem: None for r in results for problem in r.warnings if problem not in faults}

    for result in results:
        _show_verdicts(result)
    if not all(result.passed for result in results):
        show_problems("fault", list(faults), most=_MOST_FAILURES)
        failed = (
            set_result
            for set_result in set_results
            if not all(b.passed for b in set_result.balances)
        )
        evidence = next((f" See {set_result.folder / 'balance.csv'}." for set_result in failed), "")
        say(f"No model file was written, and earlier output is as it was.{evidence}")
        raise typer.Exit(1)
    _show_totals(results)
    _show_runs(first)
    _show_worst_costs(first)
    show_warnings(warnings, most_notes=_MOST_NOTES)
    if first.removed:
        say(f"Removed, as this build does not write them: {join_names(first.removed)}.")
    for line in first.changes.lines(most=_MOST_CHANGES):
        say(line)
    folder = first.folder.parent if results[1:] else first.folder
    say(f"Written to {folder}{with_assumptions(warnings)}")


def _show_verdicts(result: "BuildResult") -> None:
    """Print each model's verdict, and the first sources that fail."""
    from emisfact.core.balance import verdict_on_runs
    from emisfact.outputs.tables.project import balance_table

    if result.project.scenario:
        say(result.project.scenario)
    for set_result in result.with_sets:
        runs = [run.balance for run in set_result.written_runs.runs]
        sound = [balance for balance in runs if balance.passed and not balance.inherited_stops]
        for balance in set_result.balances:
            if balance not in sound:
                say(balance.verdict())
        if sound:
            say(verdict_on_runs(sound))
        failures = balance_table(
            set_result.project.emissions,
            set_result.balances,
            set_result.project.unit,
            only_failures=True,
        )
        if failures.rows:
            say(table_text(replace(failures, rows=failures.rows[:_MOST_FAILURES])))


def _show_totals(results: "Sequence[BuildResult]") -> None:
    from emisfact.outputs.tables.project import scenario_table, totals_table

    first = results[0].project
    if first.scenario is None:
        # Each standard has rates of its own, which the peaks of the sets would misstate.
        with_peaks = not first.standard_rates
        totals = totals_table(first.emissions, first.short_term, first.unit, with_peaks)
    else:
        scenarios = {result.project.scenario or "": result.project.emissions for result in results}
        totals = scenario_table(scenarios, first.unit, by_group=False)
    say(f"\n{table_text(totals)}\n")


def _show_runs(result: "BuildResult") -> None:
    from emisfact.outputs.tables.runs import standard_table

    if runs := [written.run for written in result.written_runs.runs]:
        scope = "Each scenario has these. " if result.project.scenario else ""
        say(f"{table_text(standard_table(runs))}\n{scope}runs/runs.csv lists them.\n")


def _show_worst_costs(result: "BuildResult") -> None:
    """Print the most that each model's schemes lose in the annual set.

    A short-term set always keeps its peaks, so it has nothing to report.
    """
    plans = [files.plan for files in result.written]
    plans += [run.plan for run in result.written_runs.runs if run.plan.mode == "mass"]
    if lossy := {(cost, plan.remedy): None for plan in plans if (cost := plan.worst_cost())}:
        costs, remedies = [cost for cost, _ in lossy], {remedy: None for _, remedy in lossy}
        more = " ".join([*filter(None, remedies), "'emisfact check' names the groups."])
        say("\n".join([*costs, wrapped(more), ""]))
