"""An audited file against a project: each source's mass, and then its hours."""

import math
from collections.abc import Sequence

import numpy as np

from emisfact.audit.against import ANNUAL_MASS, Difference, Leeway, Side, shared_pollutants
from emisfact.audit.hour_by_hour import Counterpart, HourCheck
from emisfact.audit.scales import Scales, has_stand_ins
from emisfact.core.deck import Deck
from emisfact.core.emissions import Emissions
from emisfact.core.errors import listing
from emisfact.core.plan import Plan
from emisfact.models.matching import match_run
from emisfact.models.protocol import Model


def against_project(
    deck: Deck,
    emissions: Emissions,
    model: Model,
    scales: Scales,
    tolerance: float | None,
    allowed: frozenset[Side],
) -> list[Difference]:
    """Masses are a year's, or those of the period where that is the project's and a part year."""
    plan, calendar = model.plan(emissions), emissions.calendar
    leeway = Leeway(
        model.tolerance + deck.precision if tolerance is None else tolerance,
        allowed | ({"above"} if plan.mode == "peak" else frozenset()),
    )
    is_own_period = scales.calendar.describe() == calendar.describe()
    years = calendar.period_years or 1
    figure = "mass in the period" if is_own_period and not calendar.period_years else ANNUAL_MASS
    by_group = emissions.period_mass / years if is_own_period else emissions.annual_mass
    audited = np.isin(calendar.years, scales.calendar.years)
    if not is_own_period and 0 < audited.sum() == len(scales.calendar.years):
        by_group = emissions.mass_by_year[:, audited].mean(axis=1)
    expected = emissions.by_source(by_group)

    def found(counterpart: Counterpart, species: str) -> float:
        if not counterpart.sources and has_stand_ins(deck):
            return math.nan
        figures = [scales.source(source.emissions[species]) for source in counterpart.sources]
        return sum((each.mass / years if is_own_period else each.annual for each in figures), 0.0)

    counterparts, differences = _counterparts(deck, emissions, plan, model), []
    in_file = shared_pollutants(deck, list(plan.names.values()), "the project")
    for pollutant, name in plan.names.items():
        if name not in in_file:
            continue
        column = emissions.pollutants.index(pollutant)
        hours = HourCheck(emissions, plan, pollutant, in_file[name], leeway, deck.weather)
        for each in counterparts:
            grams = sum(
                float(expected[index, column]) * part for index, part in each.shares.items()
            )
            mass = Difference(
                each.name, pollutant, grams, found(each, in_file[name]), leeway, figure
            )
            differences.append(mass)
            if mass.agrees and (worst := hours.worst_hour(each)):
                differences.append(worst)
        if hours.coarser:
            deck.report(
                "note",
                deck.name,
                f"The {pollutant} of {listing(hours.coarser)} is the project's, but averaged over "
                "hours that the project tells apart, so its peaks are lower.",
                "For short-term standards, build with a finer scheme.",
            )
    return differences


def _counterparts(
    deck: Deck, emissions: Emissions, plan: Plan, model: Model
) -> Sequence[Counterpart]:
    """A user's run may hold other sources. Any other file should hold only the project's."""
    if len({piece.model.id for piece in plan.pieces}) < len(plan.pieces):
        ours = _by_model_id(deck, plan)
    else:
        ours = [Counterpart(s.id, {n: 1.0}, []) for n, s in enumerate(emissions.sources)]
        for piece in match_run(emissions, plan, deck, model.id_width).existing:
            ours[piece.source].sources.append(piece.model)
    claimed = {id(source) for counterpart in ours for source in counterpart.sources}
    others = [] if model.has_run else [s for s in deck.sources if id(s) not in claimed]
    return ours + [Counterpart(source.id, {}, [source]) for source in others]


def _by_model_id(deck: Deck, plan: Plan) -> list[Counterpart]:
    """Where one source of the model stands for several of the project's."""
    found = {piece.model.id: Counterpart(piece.model.id, {}, []) for piece in plan.pieces}
    for piece in plan.pieces:
        shares = found[piece.model.id].shares
        shares[piece.source] = shares.get(piece.source, 0.0) + piece.share
    for source in (source for source in deck.sources if source.id in found):
        found[source.id].sources.append(source)
    return list(found.values())
