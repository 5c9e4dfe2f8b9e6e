"""What each CALPUFF version is given: species, sources, and the best factors for each group."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Assumption, Fix, Problem, join_names
from emisfact.core.deck import ModelSource
from emisfact.core.plan import ModelPlan, fit_groups, name_pieces
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import HOURLY_FIT, Fit, best_fit, fit_scheme
from emisfact.models.calpuff.source import NAME_WIDTH, CalpuffSource
from emisfact.models.calpuff.syntax.control_file import version_title
from emisfact.models.calpuff.syntax.factor_tables import IVARY, TABLES
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.calpuff.write.shapes import AMBIENT_K, model_parts
from emisfact.models.calpuff.write.split import assign_to_runs, limit_notes

# Below this length, a grid origin 100 km away can change a road's mass by more than 1e-4.
_SHORT_ROAD_M = 100
# The types of either model's sources that lose nothing when they are written for CALPUFF.
_CARRIED_WHOLE = (
    *("POINT", "POINTCAP", "POINTHOR", "VOLUME", "AREA", "AREAPOLY", "AREACIRC"),
    *("LINE", "RLINE", "RLINEXT", "ROAD"),
)
_SCHEMES = {"calpuff5": list(IVARY.values()), "calpuff7": list(TABLES.values())}
# A table is exact if it errs by no more than this part of the highest factor.
_SAME_FACTOR = 1e-9


def make_plan(emissions: Emissions, model: str, options: CalpuffOptions) -> ModelPlan:
    """Return the plan for `model`, which is "calpuff5" or "calpuff7"."""
    asked = options.requested_scheme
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
        name_pieces(emissions, parts, NAME_WIDTH),
        fit_groups(emissions, names, fit),
        remedy='For every hour exact, set scheme = "hourly" under [calpuff].',
        keeps_exhaust=options.is_hourly,
    )
    if options.is_hourly:
        for group in emissions.groups:
            if not _is_held_by_tables(emissions, plan, group):
                plan.fits.update({(group, pollutant): HOURLY_FIT for pollutant in names})
    if asked and not forced:
        cause = f"This version has no scheme like {asked.name}, so it gets the best that it has."
        plan.notes.append(Problem(plan.title, cause, code="calpuff-scheme-not-in-version"))
    runs = assign_to_runs(emissions, plan, plan.pieces, options)
    if any(run.external for run in runs):
        from emisfact.models.calpuff.write.external import external_file_spec

        # This raises now, before anything is written, if the files lack a clock or a projection.
        external_file_spec(emissions, options, model == "calpuff5")
    plan.notes += limit_notes(emissions, plan, runs, options, plan.title)
    plan.notes += _notes_on_changes(emissions, plan, options)
    return plan


def without_late_month(emissions: Emissions, plan: ModelPlan) -> ModelPlan:
    """Return version 5's plan refitted for a later version, which lacks its month-end fault."""
    fits = dict(plan.fits)
    for (group, pollutant), fit in plan.fits.items():
        if fit.scheme.late_month:
            factors = emissions.factors(group)[emissions.pollutants.index(pollutant)]
            scheme = replace(fit.scheme, late_month=False)
            fits[group, pollutant] = fit_scheme(scheme, factors, emissions.calendar, plan.mode)
    return replace(plan, fits=fits)


def _is_held_by_tables(emissions: Emissions, plan: ModelPlan, group: str) -> bool:
    """Return whether a group needs no external file, since its factors are exact in every hour."""
    calendar, sources = emissions.calendar, emissions.members[group]
    if emissions.exhaust(group) and any(emissions.sources[n].kind == "point" for n in sources):
        return False
    for pollutant, factors in zip(emissions.pollutants, emissions.factors(group), strict=True):
        if pollutant in plan.names and factors.any():
            error = abs(plan.fits[group, pollutant].applied(factors, calendar) - factors)
            if error[calendar.in_period].max() > _SAME_FACTOR * np.max(factors):
                return False
    return True


def _notes_on_changes(
    emissions: Emissions, plan: ModelPlan, options: CalpuffOptions
) -> Iterator[Problem]:
    """Yield what had to be changed, or taken for granted, to suit CALPUFF."""
    title, sources = plan.title, emissions.sources
    if left_out := [pollutant for pollutant in emissions.pollutants if pollutant not in plan.names]:
        yield Problem(
            title,
            f"The run has no species for {join_names(left_out)}, so that mass is left out.",
            "Add it to the species, or use 'rename' under [calpuff].",
            code="calpuff-pollutant-left-out",
        )
    late = [group for (group, _), fit in plan.fits.items() if _shifts_month_ends(fit)]
    if late and not options.is_hourly:
        yield Problem(
            title,
            "This version gives the last hour of a month the next month's factor. "
            f"That shifts up to 12 hours a year of {join_names(list(dict.fromkeys(late)))}; "
            "the mass allows for it.",
            code="calpuff-month-end-shift",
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
            code="calpuff-ambient-temperature",
        )
    yield from _notes_on_losses(emissions, plan)
    short = [piece.model.id for piece in plan.pieces if _is_short_road(piece.model)]
    if short and options.grid is None:
        yield Problem(
            title,
            f"The length of a short road ({join_names(short)}) depends on the run's grid, "
            "by up to 0.1% with its origin 100 km away.",
            "Give 'deck' or 'grid' under [calpuff] to make it exact.",
            code="calpuff-short-road-needs-grid",
        )


def _notes_on_losses(emissions: Emissions, plan: ModelPlan) -> Iterator[Problem]:
    stacks = dict.fromkeys(source.group for source in emissions.sources if source.kind == "point")
    if not plan.keeps_exhaust and (measured := list(filter(emissions.exhaust, stacks))):
        yield Problem(
            plan.title,
            f"The measured temperatures and velocities of {join_names(measured)} are left out.",
            'To keep them, set scheme = "hourly" under [calpuff].',
            code="calpuff-exhaust-left-out",
            fix=Fix.setting("calpuff", "scheme", "hourly"),
        )
    special = [s.id for s in emissions.sources if s.original and not _is_carried_whole(s.original)]
    if special:
        yield Problem(
            plan.title,
            "sources.inp does not carry over pit retention, the buoyancy of lines and areas, or "
            f"a run's own hourly exhaust: {join_names(special)}.",
            code="calpuff-features-left-out",
        )


def _shifts_month_ends(fit: Fit) -> bool:
    """Return whether it matters that version 5 gives a month's last hour the next one's factor."""
    if not fit.scheme.late_month:
        return False
    hours_a_day = 24 if fit.scheme.size > 12 else 1
    return bool(np.ptp(fit.values.reshape(-1, hours_a_day)[:, -1]))


def _is_short_road(source: ModelSource) -> bool:
    """Return whether the grid's origin could change a road's length by a notable part."""
    return source.type == "ROAD" and source.size < _SHORT_ROAD_M * (len(source.points) - 1) ** 0.5


def _is_carried_whole(original: ModelSource) -> bool:
    if original.exhaust or original.type not in _CARRIED_WHOLE:
        return False
    if isinstance(original, CalpuffSource):  # Its LINE is buoyant, and AERMOD's is not.
        return not original.is_buoyant and original.type != "LINE"
    return True
