"""One model's files, written and then proved from disk."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from emisfact.common.arrays import ratio
from emisfact.common.messages import Assumption, Fix, InputError, Problem, join_names
from emisfact.common.output_table import write_csv
from emisfact.common.progress import step, track
from emisfact.core.balance import MassBalance
from emisfact.core.deck import Deck
from emisfact.core.plan import ModelPlan, Piece, WrittenRates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source
from emisfact.core.standards import rate_set_for
from emisfact.models.protocol import Model, UpdatedRun
from emisfact.outputs.tables.risk import unit_rate_table
from emisfact.project import Project
from emisfact.proof.model_files import (
    as_modeled,
    differences_from_run,
    new_stops,
    prove_copies,
    prove_files,
)

_MOST_FINDINGS = 10
_NOTABLE_CHANGE = 0.01


@dataclass
class WrittenModel:
    """What writing one model's files gave: the plan, the proofs, the pieces and the notes.

    `pieces` is keyed by each balance's `model`: the model's name, with "-deck" for a user's run.
    `sources` are those that a copy of that run models otherwise than the project, by index. `rates`
    are those of the model's own files, and then of the copies of each run.
    """

    plan: ModelPlan
    balances: list[MassBalance] = field(default_factory=list)
    pieces: dict[str, list[Piece]] = field(default_factory=dict)
    notes: list[Problem] = field(default_factory=list)
    sources: dict[int, Source] = field(default_factory=dict)
    rates: list[WrittenRates] = field(default_factory=list)


def write_model(project: Project, model: Model, folder: Path, final_folder: Path) -> WrittenModel:
    """Write a model's files and any copies of the user's runs, read them back, and prove them.

    They are written in `folder`, but refer to each other as they will lie in `final_folder`.
    """
    emissions = project.emissions_for(model)
    with step(f"Planning {model.title}"):
        plan = model.plan(emissions)
    folder.mkdir(parents=True)
    paths = model.write(folder, emissions, plan, project.title)
    decks = (
        model.read_written(path, final_folder)
        for path in track(paths, f"Checking {plan.title}", len(paths))
    )
    balance = prove_files(emissions, plan, model, decks)
    balance = replace(balance, faults=(*project.proof.faults, *balance.faults))
    notes = [*plan.notes, *_mass_moved_by_clock(project, model)]
    written = WrittenModel(plan, [balance], {balance.model: plan.pieces}, notes)
    written.rates.append(WrittenRates([path.name for path in paths], emissions, plan, plan.pieces))
    for update in model.update(folder, final_folder, emissions, plan) if model.has_run else ():
        balance, notes = prove_update(project, model, update, emissions)
        written.balances.append(balance)
        pieces = [*written.pieces.get(balance.model, ()), *update.match.pieces]
        written.pieces[balance.model] = pieces
        written.notes += [*notes, *_lacks_average(project, update.original)]
        written.sources = as_modeled(emissions, model, update) | written.sources
        names, own = [copy.name for copy in update.copies], update.emissions or emissions
        written.rates.append(WrittenRates(names, own, update.plan, update.match.pieces))
    labels: list[str] = [] if project.averaging == "annual" else [project.averaging]
    if model.unit_rates:
        write_csv(folder / "unit_rates.csv", unit_rate_table(project.emissions, plan))
        labels.append("unit rates")
        written.notes += _lacks_acute_files(project, model)
        written.balances = [replace(b, is_check_sum=True) for b in written.balances]
    written.balances = [replace(b, title=", ".join([b.title, *labels])) for b in written.balances]
    return written


def prove_update(
    project: Project, model: Model, update: UpdatedRun, emissions: Emissions
) -> tuple[MassBalance, list[Problem]]:
    """Return the balance of the copies of one of the user's runs, and the notes on them."""
    _refuse_unknown_mass(update)
    emissions = update.emissions or emissions
    notes = [
        *update.match.notes,
        *differences_from_run(emissions, model, update),
        *_notes_on_run(project, update.original),
    ]
    return prove_copies(emissions, model, update), notes


def _lacks_average(project: Project, run: Deck) -> list[Problem]:
    """Return an assumption if the run computes no average that this set's rates are meant for."""
    averages, name = run.averaging_times, project.averaging
    is_computed = any(rate_set_for(average) == name for average in averages)
    if is_computed or not averages or project.settings.sets == ["annual"]:
        return []
    return [
        Assumption(
            run.name,
            f"The run computes no {name} average, only {join_names(averages)}. So its copies in "
            f"the {name} set give no result that those rates are meant for.",
            "List 'standards' in place of 'averaging', to get runs with the right average and "
            "rank. Or add the average to the run.",
            code="run-lacks-average",
            about=(run.name, name),
        )
    ]


def _lacks_acute_files(project: Project, model: Model) -> list[Problem]:
    """Return a note if annual unit rates have no files beside them that peak at 1 g/s."""
    if project.averaging != "annual" or "1-hour" in project.settings.sets:
        return []
    is_mean = len(project.project_years) > 1
    return [
        Problem(
            model.title,
            "The unit rates average 1 g/s, so their hourly results times lb/hr are too high "
            "wherever a rate varies. risk.csv therefore has no lb/hr.",
            "For acute results, add \"1-hour\" to 'averaging'"
            + (', and set project_year = "each".' if is_mean else "."),
            code="unit-rates-not-acute",
            fix=None
            if is_mean
            else Fix.setting("", "averaging", [*project.settings.sets, "1-hour"]),
        )
    ]


def _mass_moved_by_clock(project: Project, model: Model) -> list[Problem]:
    """Return a note if the model's time zone moves a notable mass into or out of the period."""
    emissions = project.emissions
    on_model_clock = emissions.on(emissions.calendar.on_clock(model.utc_offset))
    changes = ratio(on_model_clock.period_mass - emissions.period_mass, emissions.period_mass)
    row, column = np.unravel_index(abs(changes).argmax(), changes.shape)
    if project.averaging != "annual" or abs(changes[row, column]) < _NOTABLE_CHANGE:
        return []
    cause = (
        f"On its clock, UTC{model.utc_offset:+g}, the period begins and ends at other moments. "
        f"That changes the {emissions.pollutants[column]} of group '{emissions.groups[row]}' "
        f"in the run by {changes[row, column]:+.1%}."
    )
    return [
        Problem(
            model.title,
            cause,
            "Each hour has the same emission as in the other models.",
            code="mass-moved-by-model-clock",
            about=model.name,
        )
    ]


def _notes_on_run(project: Project, run: Deck) -> list[Problem]:
    """Return what is wrong with the user's run itself, which the proof does not judge."""
    notes: list[Problem] = [finding for finding in run.findings if finding.severity != "note"]
    if len(notes) > _MOST_FINDINGS:
        notes[_MOST_FINDINGS:] = [
            Problem(
                run.name,
                "There are more findings.",
                "See them with 'emisfact audit'.",
                code="more-findings",
                about=run.name,
            )
        ]
    calendar, run_calendar = project.emissions.calendar, run.own_calendar()
    if run_calendar.years and not set(run_calendar.years) <= set(calendar.years):
        cause = (
            f"The run covers {run_calendar.describe()}, "
            f"but the factors are for {calendar.describe()}."
        )
        years = {"years": list(run_calendar.years)}
        fix = Fix.confirm("", "Are the run's years the right ones?", years, "change the run")
        notes.append(
            Assumption(
                run.name,
                cause,
                "Set 'years' or 'surface_file' to match the run.",
                code="run-years-differ",
                about=run.name,
                fix=fix,
            )
        )
    return notes


def _refuse_unknown_mass(update: UpdatedRun) -> None:
    """Raise if a fault of the user's run leaves the mass of one of our sources unknown.

    A copy that has stops of its own is skipped, since the proof reports those.
    """
    ours = {piece.model.id for piece in update.match.pieces}
    wanted, name = set(update.plan.names.values()), update.original.name
    for copy in update.copies:
        if new_stops(update.original, copy):
            continue
        unknown = [
            f"the mass of {source.id} cannot be proved"
            + ("" if update.original.stops else f": {emission.unknown}")
            for source in copy.sources
            for key, emission in source.emissions.items()
            if source.id in ours and key in wanted and emission.unknown
        ]
        if unknown:
            remedy = "Correct that in the run; 'emisfact audit' shows its findings."
            problem = Problem(
                name,
                f"In a copy of this run, {unknown[0]}.",
                remedy,
                code="unknown-mass-in-run",
                about=name,
            )
            raise InputError([problem, *(update.original.stops or copy.stops)])
