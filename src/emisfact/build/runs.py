"""The runs for a project's standards, written and then proved from disk."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from emisfact.build.model_files import prove_update
from emisfact.common.messages import Problem
from emisfact.common.output_table import write_csv
from emisfact.common.progress import track
from emisfact.core.balance import MassBalance
from emisfact.core.plan import ModelPlan, Piece, StandardRun, WrittenRates
from emisfact.core.sources import Source
from emisfact.outputs.tables.runs import run_table
from emisfact.project import Project
from emisfact.proof.model_files import as_modeled

RUNS_FOLDER = "runs"


@dataclass(frozen=True)
class WrittenRun:
    """One run, with the plan that it was written from, its proof, and its model sources."""

    run: StandardRun
    plan: ModelPlan
    balance: MassBalance
    pieces: list[Piece]
    rates: WrittenRates


@dataclass
class WrittenRuns:
    """All the runs of one scenario. `sources` are those that a run models otherwise, by index."""

    runs: list[WrittenRun] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    sources: dict[int, Source] = field(default_factory=dict)


def write_runs(project: Project, folder: Path, final_folder: Path) -> WrittenRuns:
    """Write each standard's runs and runs.csv in `folder`, to be run in `final_folder`."""
    model, written = project.standards_model, WrittenRuns()
    assert model is not None
    folder.mkdir(parents=True)
    plan_notes: dict[object, Problem] = {}
    for rates in track(project.standard_rates, "Writing runs", len(project.standard_rates)):
        for run, update in model.write_runs(folder, final_folder, rates, project.title):
            balance, notes = prove_update(project, model, update, rates.emissions)
            balance = replace(
                balance,
                model=f"{RUNS_FOLDER}/{run.file}",
                title=run.file,
                faults=(*project.proof.faults, *balance.faults),
            )
            pieces = update.match.pieces
            own = WrittenRates([run.file], update.emissions or rates.emissions, update.plan, pieces)
            written.runs.append(WrittenRun(run, update.plan, balance, pieces, own))
            written.notes += notes
            written.sources = as_modeled(rates.emissions, model, update) | written.sources
            plan_notes = {note.topic: note for note in update.plan.notes} | plan_notes
    written.notes = list(dict.fromkeys([*plan_notes.values(), *written.notes]))
    write_csv(folder / "runs.csv", run_table([own.run for own in written.runs]))
    return written
