"""The content of a build's GIS files: the sources as given, and the pieces that each model gets."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from emisfact.core.plan import ModelPlan
from emisfact.core.standards import Averaging
from emisfact.models.protocol import Model
from emisfact.outputs.gis import FeatureSet
from emisfact.outputs.tables.columns import LazyColumn
from emisfact.outputs.tables.rates import GroupShares, RateSummary
from emisfact.outputs.tables.releases import ReleaseArrays
from emisfact.project import Project


def build_features(
    project: Project, plans_of: Mapping[Averaging, Sequence[ModelPlan]]
) -> list[FeatureSet]:
    """Return the sources as given, and then the pieces of each model.

    `plans_of` holds the plans that the build made. A model of the project that was not built is
    planned here.
    """
    sets = list(project.sets.values())
    rates = [RateSummary.of(set_project.averaging, set_project.emissions) for set_project in sets]
    releases = ReleaseArrays.of_project(project.emissions.sources)
    shares = GroupShares.of_sources(project.emissions)
    columns = [*releases.columns(), *_rate_columns(project, rates, shares)]
    features = [FeatureSet("sources", releases.geometries, columns)]
    made = {(name, plan.model): plan for name, plans in plans_of.items() for plan in plans}
    built = {model for _, model in made}
    for name, model in project.models.items():
        if name in built or project.settings.covers(name):
            plans = [
                made.get((set_project.averaging, name))
                or model.plan(set_project.emissions_for(model))
                for set_project in sets
            ]
            features.append(_piece_features(project, model, plans, rates))
    return features


def _piece_features(
    project: Project, model: Model, plans: Sequence[ModelPlan], rates: Sequence[RateSummary]
) -> FeatureSet:
    """Return a model's pieces. `plans` and `rates` are by set, and the first plan gives shapes."""
    emissions, pieces = project.emissions, plans[0].pieces
    owners = np.array([piece.source for piece in pieces], np.intp)
    sources = [emissions.sources[owner] for owner in owners]
    releases = ReleaseArrays.of_model(
        [piece.model for piece in pieces],
        [source.group for source in sources],
        [model.release(piece.model) for piece in pieces],
    )
    parts = emissions.beta[owners] * [piece.share for piece in pieces]
    shares = GroupShares(emissions.group_index[owners], parts, releases.areas)
    modeled = [
        summary.as_modeled(plan, model.utc_offset)
        for summary, plan in zip(rates, plans, strict=True)
    ]
    ids, *others = releases.columns()
    columns = [
        ids,
        LazyColumn.of_text("Part of", [source.id for source in sources]),
        *others,
        *_rate_columns(project, modeled, shares, plans[0]),
    ]
    return FeatureSet(model.name, releases.geometries, columns)


def _rate_columns(
    project: Project,
    rates: Sequence[RateSummary],
    shares: GroupShares,
    plan: ModelPlan | None = None,
) -> Iterator[LazyColumn]:
    """Yield every set's rates of each pollutant; with a `plan`, only of those its model gets."""
    for index, pollutant in enumerate(project.pollutants):
        if plan is not None and pollutant not in plan.names:
            continue
        for summary in rates:
            yield from summary.source_columns(index, shares, project.unit)
