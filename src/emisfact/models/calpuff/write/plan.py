"""What each CALPUFF version is given: species, sources and the best table for each group.

What had to be changed, or taken for granted, to suit CALPUFF.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Assumption, Problem, join_names
from emisfact.core.deck import ModelSource
from emisfact.core.plan import ModelPlan, fit_groups, name_pieces
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import HOURLY_FIT, Fit, best_fit, fit_scheme
from emisfact.models.calpuff.source import CalpuffSource
from emisfact.models.calpuff.syntax.control_file import version_title
from emisfact.models.calpuff.syntax.factor_tables import IVARY, TABLES
from emisfact.models.calpuff.write.external import file_format
from emisfact.models.calpuff.write.options import Options
from emisfact.models.calpuff.write.shapes import AMBIENT_K, model_parts
from emisfact.models.calpuff.write.split import allot, limit_notes

# Below this length, a grid origin 100 km away can change a road's mass by more than 1e-4.
_SHORT_ROAD_M = 100
_CARRIED_WHOLE = (
    *("POINT", "POINTCAP", "POINTHOR", "VOLUME", "AREA", "AREAPOLY", "AREACIRC"),
    *("LINE", "RLINE", "RLINEXT", "ROAD"),
)


def change_notes(emissions: Emissions, plan: ModelPlan, options: Options) -> Iterator[Problem]:
    title, sources = plan.title, emissions.sources
    if left_out := [pollutant for pollutant in emissions.pollutants if pollutant not in plan.names]:
        yield Problem(
            title,
            f"The run has no species for {join_names(left_out)}, so that mass is left out.",
            "Add it to the species, or use 'rename' under [calpuff].",
        )
    late = [
        group
        for (group, _), fit in plan.fits.items()
        if fit.scheme.late_month
        and np.ptp(fit.values.reshape(-1, 24 if fit.scheme.size > 12 else 1)[:, -1])
    ]
    if late and not options.is_hourly:
        yield Problem(
            title,
            "This version gives the last hour of a month the next month's factor. "
            f"That shifts up to 12 hours a year of {join_names(list(dict.fromkeys(late)))}; "
            "the mass allows for it.",
        )
    ambient = [
        source.id for source in sources if source.kind == "point" and source.temperature <= 0
    ]
    if ambient and options.ambient is None:
        yield Assumption(
            "CALPUFF",
            "There is no ambient exit temperature, "
            f"so the air is taken as {AMBIENT_K} K for {join_names(ambient)}.",
            "Give the site's mean, as in ambient = 283 (kelvin) under [calpuff].",
        )
    yield from _losses(emissions, plan)
    short = [
        p.model.id
        for p in plan.pieces
        if p.model.type == "ROAD"
        and p.model.size < _SHORT_ROAD_M * (len(p.model.points) - 1) ** 0.5
    ]
    if short and options.grid is None:
        yield Problem(
            title,
            f"The length of a short road ({join_names(short)}) depends on the run's grid, "
            "by up to 0.1% with its origin 100 km away.",
            "Give 'deck' or 'grid' under [calpuff] to make it exact.",
        )


def _is_carried_whole(original: ModelSource) -> bool:
    if original.exhaust or original.type not in _CARRIED_WHOLE:
        return False
    if isinstance(original, CalpuffSource):  # Its LINE is buoyant, and AERMOD's is not.
        return not original.is_buoyant and original.type != "LINE"
    return True


def _losses(emissions: Emissions, plan: ModelPlan) -> Iterator[Problem]:
    stacks = dict.fromkeys(source.group for source in emissions.sources if source.kind == "point")
    if not plan.keeps_exhaust and (measured := list(filter(emissions.exhaust, stacks))):
        yield Problem(
            plan.title,
            f"The measured temperatures and velocities of {join_names(measured)} are left out.",
            'To keep them, set scheme = "hourly" under [calpuff].',
        )
    special = [s.id for s in emissions.sources if s.original and not _is_carried_whole(s.original)]
    if special:
        yield Problem(
            plan.title,
            "sources.inp does not carry over pit retention, the buoyancy of lines and areas, or "
            f"a run's own hourly exhaust: {join_names(special)}.",
        )


ID_WIDTH = 16
_SCHEMES = {"calpuff5": list(IVARY.values()), "calpuff7": list(TABLES.values())}
_SAME_FACTOR = 1e-9


def make_plan(emissions: Emissions, model: str, options: Options) -> ModelPlan:
    """`model` is calpuff5 or calpuff7."""
    asked = options.table
    forced = next(
        (scheme for scheme in _SCHEMES[model] if asked and scheme.axes == asked.axes), None
    )

    def fit(factors: Floats) -> Fit:
        if forced:
            return fit_scheme(forced, factors, emissions.calendar, options.mode)
        return best_fit(_SCHEMES[model], factors, emissions.calendar, options.mode)

    _, names = options.species_names(emissions.pollutants)
    parts = model_parts(emissions, model == "calpuff7", options)
    plan = ModelPlan(
        model,
        version_title(model),
        options.mode,
        names,
        name_pieces(emissions, parts, ID_WIDTH),
        fit_groups(emissions, names, fit),
        remedy='For every hour exact, set scheme = "hourly" under [calpuff].',
        keeps_exhaust=options.is_hourly,
    )
    if options.is_hourly:
        for group in (g for g in emissions.groups if not _is_held_by_tables(emissions, plan, g)):
            plan.fits.update({(group, pollutant): HOURLY_FIT for pollutant in names})
    if asked and not forced:
        cause = f"This version has no scheme like {asked.name}, so it gets the best that it has."
        plan.notes.append(Problem(plan.title, cause))
    runs = allot(emissions, plan, plan.pieces, options)
    if any(run.external for run in runs):
        file_format(emissions, options, model == "calpuff5")  # says what the files lack
    plan.notes += limit_notes(emissions, plan, runs, options, plan.title)
    plan.notes += change_notes(emissions, plan, options)
    return plan


def _is_held_by_tables(emissions: Emissions, plan: ModelPlan, group: str) -> bool:
    """In every modeled hour, version 5's last of a month included."""
    calendar, sources = emissions.calendar, emissions.members[group]
    if emissions.exhaust(group) and any(emissions.sources[n].kind == "point" for n in sources):
        return False
    for pollutant, factors in zip(emissions.pollutants, emissions.factors(group), strict=True):
        if pollutant in plan.names and factors.any():
            error = abs(plan.fits[group, pollutant].applied(factors, calendar) - factors)
            if error[calendar.in_period].max() > _SAME_FACTOR * np.max(factors):
                return False
    return True


def without_late_month(emissions: Emissions, plan: ModelPlan) -> ModelPlan:
    """Version 5's lists, for a later version that reads them without its month-end fault."""
    fits = dict(plan.fits)
    for (group, pollutant), fit in plan.fits.items():
        if fit.scheme.late_month:
            factors = emissions.factors(group)[emissions.pollutants.index(pollutant)]
            scheme = replace(fit.scheme, late_month=False)
            fits[group, pollutant] = fit_scheme(scheme, factors, emissions.calendar, plan.mode)
    return replace(plan, fits=fits)
