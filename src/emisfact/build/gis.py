"""The content of a build's GIS files: the sources as given, and the pieces that each model gets."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from emisfact.core.plan import ModelPlan
from emisfact.core.rates.sets import Averaging
from emisfact.models.protocol import Model
from emisfact.outputs.gis import Features
from emisfact.outputs.tables.columns import Column
from emisfact.outputs.tables.rates import SetRates, Shares
from emisfact.outputs.tables.releases import Releases
from emisfact.project import Project


def build_features(
    project: Project, plans_of: Mapping[Averaging, Sequence[ModelPlan]]
) -> list[Features]:
    """`plans_of` are those that the build made; a covered model that has none is planned here."""
    sets = list(project.sets.values())
    rates = [SetRates.of(own.averaging, own.emissions) for own in sets]
    releases = Releases.of_project(project.emissions.sources)
    shares = Shares.of_sources(project.emissions)
    columns = [*releases.columns(), *_rate_columns(project, rates, shares)]
    features = [Features("sources", releases.geometries, columns)]
    made = {(name, plan.model): plan for name, plans in plans_of.items() for plan in plans}
    built = {model for _, model in made}
    for name, model in project.models.items():
        if name in built or project.settings.covers(name):
            plans = [
                made.get((own.averaging, name)) or model.plan(own.emissions_for(model))
                for own in sets
            ]
            features.append(_pieces(project, model, plans, rates))
    return features


def _pieces(
    project: Project, model: Model, plans: Sequence[ModelPlan], rates: Sequence[SetRates]
) -> Features:
    """`plans` and `rates` are those of each set. The first plan gives the shapes."""
    emissions, pieces = project.emissions, plans[0].pieces
    owners = np.array([piece.source for piece in pieces], np.intp)
    sources = [emissions.sources[owner] for owner in owners]
    releases = Releases.of_model(
        [piece.model for piece in pieces],
        [source.group for source in sources],
        [model.release(piece.model) for piece in pieces],
    )
    parts = emissions.beta[owners] * [piece.share for piece in pieces]
    shares = Shares(emissions.group_index[owners], parts, releases.areas)
    modeled = [own.as_modeled(p, model.utc_offset) for own, p in zip(rates, plans, strict=True)]
    ids, *others = releases.columns()
    columns = [
        ids,
        Column.of_text("Part of", [source.id for source in sources]),
        *others,
        *_rate_columns(project, modeled, shares, plans[0]),
    ]
    return Features(model.name, releases.geometries, columns)


def _rate_columns(
    project: Project, rates: Sequence[SetRates], shares: Shares, plan: ModelPlan | None = None
) -> Iterator[Column]:
    """With a `plan`, only for the pollutants that its model gets."""
    for index, pollutant in enumerate(project.pollutants):
        for own in rates if plan is None or pollutant in plan.names else ():
            for column in own.source_columns(index, shares, project.unit):
                yield own.label(column, index)
