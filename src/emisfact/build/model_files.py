"""One model's files, written and then proved from disk."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from emisfact.common.arrays import ratio
from emisfact.common.messages import Assumption, InputError, Problem
from emisfact.common.output_table import write_csv
from emisfact.common.progress import track
from emisfact.core.balance import MassBalance
from emisfact.core.deck import Deck
from emisfact.core.plan import ModelPlan, Piece
from emisfact.models.protocol import Model, UpdatedRun
from emisfact.outputs.tables.project import unit_rate_table
from emisfact.project import Project
from emisfact.proof.model_files import kept_from_run, new_stops, prove_copies, prove_files

_MOST_FINDINGS = 10
_NOTABLE_CHANGE = 0.01


@dataclass
class Written:
    """`pieces` is keyed as the balances are: by the model, and by its `-deck` for a user's run."""

    plan: ModelPlan
    balances: list[MassBalance] = field(default_factory=list)
    pieces: dict[str, list[Piece]] = field(default_factory=dict)
    notes: list[Problem] = field(default_factory=list)


def write_model(project: Project, model: Model, folder: Path, final_folder: Path) -> Written:
    emissions = project.emissions_for(model)
    plan = model.plan(emissions)
    folder.mkdir(parents=True)
    paths = model.write(folder, emissions, plan, project.title)
    decks = (
        model.read(path, [final_folder])
        for path in track(paths, f"Checking {plan.title}", len(paths))
    )
    balance = prove_files(emissions, plan, model, decks)
    balance = replace(balance, faults=(*project.proof.faults, *balance.faults))
    notes = [*plan.notes, *_mass_moved_by_clock(project, model)]
    written = Written(plan, [balance], {balance.model: plan.pieces}, notes)
    for update in model.update(folder, final_folder, emissions, plan) if model.has_run else ():
        pieces = update.match.pieces
        _refuse_unknown_mass(update)
        own = update.emissions or emissions
        balance = prove_copies(own, model, update)
        written.balances.append(balance)
        written.pieces[balance.model] = [*written.pieces.get(balance.model, ()), *pieces]
        written.notes += [
            *update.match.notes,
            *kept_from_run(own, model, update),
            *_notes_on_run(project, update.original),
        ]
    labels: list[str] = [] if project.averaging == "annual" else [project.averaging]
    if model.unit_rates:
        write_csv(folder / "unit_rates.csv", unit_rate_table(project.emissions, plan))
        labels.append("unit rates")
    written.balances = [replace(b, title=", ".join([b.title, *labels])) for b in written.balances]
    return written


def _mass_moved_by_clock(project: Project, model: Model) -> list[Problem]:
    """A run in another zone begins and ends at other moments than the project's period."""
    own = project.emissions
    theirs = own.on(own.calendar.on_clock(model.utc_offset))
    changes = ratio(theirs.period_mass - own.period_mass, own.period_mass)
    row, column = np.unravel_index(abs(changes).argmax(), changes.shape)
    if project.averaging != "annual" or abs(changes[row, column]) < _NOTABLE_CHANGE:
        return []
    cause = (
        f"On its clock, UTC{model.utc_offset:+g}, the period begins and ends at other moments. "
        f"That changes the {own.pollutants[column]} of group '{own.groups[row]}' in the run by "
        f"{changes[row, column]:+.1%}."
    )
    return [Problem(model.title, cause, "Each hour has the same emission as in the other models.")]


def _notes_on_run(project: Project, run: Deck) -> list[Problem]:
    """What is wrong with the user's run itself, which the proof does not judge."""
    notes: list[Problem] = [finding for finding in run.findings if finding.severity != "note"]
    if len(notes) > _MOST_FINDINGS:
        notes[_MOST_FINDINGS:] = [
            Problem(run.name, "There are more findings.", "See them with 'emisfact audit'.")
        ]
    calendar, own = project.emissions.calendar, run.own_calendar()
    if own.years and not set(own.years) <= set(calendar.years):
        cause = f"The run covers {own.describe()}, but the factors are for {calendar.describe()}."
        notes.append(Assumption(run.name, cause, "Set 'years' or 'surface_file' to match the run."))
    return notes


def _refuse_unknown_mass(update: UpdatedRun) -> None:
    """Unless the copy is at fault, which the proof reports, that comes from the user's run."""
    ours = {piece.model.id for piece in update.match.pieces}
    wanted, name = set(update.plan.names.values()), update.original.name
    for copy in (copy for copy in update.copies if not new_stops(update.original, copy)):
        unknown = [
            f"the mass of {source.id} cannot be proved"
            + ("" if update.original.stops else f": {emission.unknown}")
            for source in copy.sources
            for key, emission in source.emissions.items()
            if source.id in ours and key in wanted and emission.unknown
        ]
        if unknown:
            remedy = "Correct that in the run; 'emisfact audit' shows its findings."
            problem = Problem(name, f"In a copy of this run, {unknown[0]}.", remedy)
            raise InputError([problem, *(update.original.stops or copy.stops)])
