"""What the top of a build's report says of the check."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emisfact.core.balance import Balance
from emisfact.core.errors import counted
from emisfact.core.plan import Plan
from emisfact.core.short_term import Averaging
from emisfact.project import Project

# What page one has room for.
_MOST_LINES = 3


class Verdict(NamedTuple):
    """`passed` is None if nothing was checked."""

    passed: bool | None
    sentence: str
    details: list[str]


def build_verdict(
    project: Project,
    plans_of: Mapping[Averaging, Sequence[Plan]],
    balances: Sequence[Balance],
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


def _what(project: Project, plans: Sequence[Plan]) -> str:
    short_term = " and ".join(name for name in project.sets if name != "annual")
    parts = ["the inventory"] if "annual" in project.sets else []
    parts += [f"the {short_term} rates"] if short_term else []
    peaked = (fit for plan in plans if plan.mode == "peak" for fit in plan.fits.values())
    what = "at least " * any(not fit.is_exact for fit in peaked) + ", and ".join(parts)
    models = (project.models[plan.model] for plan in plans)
    if scaled := {model.title: None for model in models if model.unit_rates}:
        what += f", scaled to 1 g/s for each group in {' and '.join(scaled)}"
    return what


def _lines(balances: Sequence[Balance]) -> list[str]:
    lines = [balance.verdict() for balance in balances[:_MOST_LINES]]
    if rest := balances[_MOST_LINES:]:
        lines.append(f"The same goes for {'; '.join(balance.title for balance in rest)}.")
    return lines


def _summary(balances: Sequence[Balance]) -> str:
    pairs = sum(balance.inventory.size for balance in balances)
    worst = max(float(balance.hourly_error.max()) for balance in balances)
    return (
        f"All {len(balances)} sets of files passed, for {pairs:,} source-pollutant pairs, hour by "
        f"hour (largest error in an hour {worst:.1e})."
    )
