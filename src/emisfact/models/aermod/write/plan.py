"""What AERMOD is given: the ids of the pieces, and the flag or hourly records of each group."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.fixes import Option
from emisfact.common.messages import Assumption, Fix, Problem, bad_input, join_names, suggest
from emisfact.common.names import pollutant_key, unique_ids
from emisfact.common.progress import announce
from emisfact.core.deck import ModelSource
from emisfact.core.plan import (
    LOWERED_PEAK,
    ModelPlan,
    Piece,
    fit_groups,
    name_pieces,
    peak_bases,
    percent_of_peak,
)
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import CONSTANT, HOURLY, HOURLY_FIT, Fit, best_fit, fit_scheme
from emisfact.core.time.activity import named_years
from emisfact.core.time.calendar import Calendar
from emisfact.core.time.series import Series
from emisfact.models.aermod.hourly.writer import (
    covers_period,
    fill_idle_hours,
    has_own_exhaust,
)
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.aermod.syntax.flags import FLAGS, WIND_FLAG, wind_scheme
from emisfact.models.aermod.syntax.ids import (
    BACKGROUND_WORDS,
    ID_WIDTH,
    IdIndex,
    as_ranges,
    group_tag,
)
from emisfact.models.aermod.syntax.source_types import is_stack
from emisfact.models.aermod.write.cards import CardWriter, card_writer_for, group_ids
from emisfact.models.aermod.write.shapes import model_parts

_LARGE_BYTES = 20e6
_RECORD_BYTES = 42  # and the id
_STACK_BYTES = 8
_FINEST_FLAG = "MHRDOW7"
# What a flag for dated work holds, in words.
_WEEKLY_FLAGS = {
    "HROFDY": "one day",
    "HRDOW": "a weekday, a Saturday and a Sunday",
    "HRDOW7": "one week",
}
_USE_FINEST_FLAG = Fix.confirm(
    "aermod", "May a flag approximate the hours?", {"scheme": _FINEST_FLAG}, "keep the hourly rates"
)
_USE_AUTO = Fix.setting("aermod", "scheme", "auto")

_MOST_COPIES = 1000  # extra tables of factors, beyond which ids get their group's tag
_LET_THEM_VARY = 'To keep them, set scheme = "auto" under [aermod].'


def make_plan(
    emissions: Emissions,
    settings: AermodSettings,
    pollutants: Sequence[str],
    wind_bounds: Sequence[float],
) -> ModelPlan:
    """Return AERMOD's plan for these pollutants.

    With the scheme "AUTO", a group gets the best flag if that is exact or there are no real dates,
    and otherwise hourly records.
    """
    calendar, scheme, mode = emissions.calendar, settings.scheme, emissions.fit_mode(settings.fit)

    def fit(factors: Floats) -> Fit:
        if scheme in FLAGS:
            return fit_scheme(FLAGS[scheme], factors, calendar, mode)
        if scheme == "HOURLY":
            return HOURLY_FIT
        best = best_fit(list(FLAGS.values()), factors, calendar, mode)
        return best if best.is_exact or calendar.time is None else HOURLY_FIT

    sources = emissions.sources
    parts = model_parts(sources, settings.roads)
    names = {pollutant: pollutant_key(pollutant) for pollutant in pollutants}
    pieces = name_pieces(emissions, parts, ID_WIDTH, reserved=("ALL", *BACKGROUND_WORDS))
    plan = ModelPlan("aermod", "AERMOD", mode, names, pieces, fit_groups(emissions, names, fit))
    if not settings.keep_ids and not any(source.original for source in sources):
        _tag_scattered_ids(emissions, plan)
    if scheme == "HOURLY":
        plan.fits = dict.fromkeys(plan.fits, HOURLY_FIT)
    if scheme == WIND_FLAG:
        _fit_wind_classes(emissions, plan, wind_bounds)
    plan.keeps_exhaust = scheme not in FLAGS
    plan.group_ids = group_ids(emissions.groups)
    cards = card_writer_for(emissions, plan)
    plan.notes += _plan_exhaust(cards)
    peaks_at_one = settings.unit_rates and emissions.is_short_term
    if settings.base == "peak" or (peaks_at_one and not settings.base):
        plan.bases = peak_bases(emissions, plan)
    if any(piece.model.type in ("BUOYLINE", "SWPOINT") for piece in pieces):
        check_timing_by_type(cards)
    if scheme != "HOURLY":
        _warn_if_files_are_large(emissions, plan)
    return plan


def check_scheme(scheme: str, calendar: Calendar) -> None:
    """Refuse a 'scheme' that AERMOD does not have, or that the calendar cannot serve."""
    choices = ["auto", "hourly", *FLAGS, WIND_FLAG]
    if scheme not in map(str.upper, choices):
        raise bad_input(
            f"'{scheme}' is not an AERMOD scheme.",
            suggest(scheme, choices),
            code="aermod-unknown-scheme",
        )
    if scheme == "HOURLY" and calendar.time is None:
        raise bad_input(
            "Hourly records need real dates.",
            "Set 'years' or 'surface_file'.",
            code="aermod-hourly-needs-dates",
        )
    if scheme == WIND_FLAG and calendar.weather is None:
        raise bad_input(
            "Wind classes need the weather.",
            "Set 'surface_file'.",
            code="aermod-wind-classes-need-weather",
        )


def check_timing_by_type(cards: CardWriter, with_buoyancy: Collection[str] = ()) -> None:
    """Refuse the timings that AERMOD cannot apply to some types of source.

    `with_buoyancy` are the buoyant lines whose hourly buoyancy the user's run gives.
    """
    for pollutant in cards.plan.names:
        hourly = {piece.model.id for piece in cards.hourly_pieces(pollutant)}
        for piece in cards.pieces:
            source, group = piece.model, cards.emissions.sources[piece.source].group
            varies = source.id in hourly or cards.plan.fits[group, pollutant].scheme is not CONSTANT
            if source.type == "SWPOINT" and varies:
                raise bad_input(
                    f"{source.id} is a SWPOINT, for which AERMOD ignores factors and refuses "
                    "hourly records, so it would emit in every hour.",
                    'Make it a POINT; or let it work at all hours, with scheme = "auto".',
                    source.where,
                    code="aermod-swpoint-cannot-vary",
                    about=source.id,
                )
            if source.type == "BUOYLINE" and source.id in hourly - set(with_buoyancy):
                raise bad_input(
                    f"The buoyant line {source.id} would need hourly records, "
                    "and those need its buoyancy.",
                    'Set scheme = "MHRDOW7" under [aermod].',
                    source.where,
                    code="aermod-buoyant-line-needs-buoyancy",
                    about=source.id,
                    fix=_USE_FINEST_FLAG,
                )


def follows_wind(plan: ModelPlan) -> bool:
    """Return whether any of the plan's factors are by wind class."""
    return any(fit.scheme.name == WIND_FLAG for fit in plan.fits.values())


def _fit_wind_classes(emissions: Emissions, plan: ModelPlan, bounds: Sequence[float]) -> None:
    """Give wind classes to the groups and pollutants whose rates follow the wind."""
    calendar, scheme = emissions.calendar, wind_scheme(bounds)
    windy = {
        (rate.group, column)
        for rate in emissions.emitter_rates
        if rate.follows_wind
        for column in np.flatnonzero(emissions.grams_by_year(rate).any(axis=(0, 1))).tolist()
        if emissions.pollutants[column] in plan.names
    }
    for group, column in windy:
        factors = emissions.pollutant_factors(group, column)
        fit = fit_scheme(scheme, factors, calendar, plan.mode)
        plan.fits[group, emissions.pollutants[column]] = fit
    if not follows_wind(plan):
        cause = "No rate follows the wind, so none is given wind classes."
        plan.notes.append(
            Problem(
                plan.title,
                cause,
                "Name a weather rule in the activity table.",
                code="aermod-no-rate-follows-wind",
            )
        )


def _plan_exhaust(cards: CardWriter) -> Iterator[Problem]:
    """Give hourly records to the stacks whose temperature or velocity varies.

    Only such records can carry those. Yield a message wherever they are lost instead.
    """
    emissions, plan = cards.emissions, cards.plan
    fixed: list[ModelSource] = []
    for group, pieces in cards.by_group.items():
        stacks = [piece for piece in pieces if is_stack(piece.model)]
        varies = bool(stacks and emissions.exhaust(group))
        if varies and not plan.keeps_exhaust:
            cause = f"A flag cannot carry the measured temperatures and velocities of '{group}'."
            yield Problem(
                plan.title,
                cause,
                _LET_THEM_VARY,
                code="aermod-measured-exhaust-lost",
                about=group,
                fix=_USE_AUTO,
            )
        for piece in stacks:
            if not has_own_exhaust(piece.model):
                continue
            if plan.keeps_exhaust and covers_period(piece.model, emissions.calendar):
                varies = True
                yield from fill_idle_hours(emissions, plan, piece)
            else:
                fixed.append(piece.model)
                piece.model.exhaust = None
        if varies and plan.keeps_exhaust:
            plan.fits |= {(group, pollutant): HOURLY_FIT for pollutant in plan.names}
    if fixed:
        names = join_names([source.id for source in fixed])
        yield Assumption(
            fixed[0].where,
            f"The .inc files give {names} the temperature and "
            "velocity on SRCPARAM, in place of the hourly ones. A copy of the run keeps those.",
            "Set 'surface_file' to that run's weather." if plan.keeps_exhaust else _LET_THEM_VARY,
            code="aermod-hourly-exhaust-lost",
            fix=None if plan.keeps_exhaust else _USE_AUTO,
        )


def _tag_scattered_ids(emissions: Emissions, plan: ModelPlan) -> None:
    """Start each id with its group's tag, if ranges would otherwise cover too few of them.

    A source that no range covers needs its own copy of up to 2,016 factors.
    """
    groups: dict[str, list[Piece]] = {}
    for piece in plan.pieces:
        groups.setdefault(emissions.sources[piece.source].group, []).append(piece)
    index = IdIndex(piece.model.id for piece in plan.pieces)
    copies = accumulate(
        len(as_ranges([p.model.id for p in members], index)) - 1 for members in groups.values()
    )
    if not any(count > _MOST_COPIES for count in copies):
        return
    for number, pieces in enumerate(groups.values(), 1):
        tag = group_tag(number)
        ids = unique_ids([p.model.id for p in pieces], [1] * len(pieces), ID_WIDTH - len(tag))
        for piece, (model_id,) in zip(pieces, ids, strict=True):
            piece.model.id = tag + model_id
    plan.notes.append(
        Problem(
            plan.title,
            f"Ids start with their group's number, as in {plan.pieces[0].model.id}, so that each "
            "group's factors are written once. source_ids.csv lists them.",
            "To keep your own ids, in much larger files, set keep_ids = true under [aermod].",
            code="aermod-ids-tagged",
            fix=Fix.setting("aermod", "keep_ids", True),
        )
    )


def announce_large_files(emissions: Emissions, plan: ModelPlan) -> None:
    """Tell the user at once if the plan has noted large hourly files, which are slow to write."""
    if any(note.code == "aermod-large-hourly-files" for note in plan.notes):
        hourly = _hourly_pollutants(plan)
        size = _hourly_bytes(emissions, plan, hourly)
        announce(
            f"Writing about {size / 1e6:,.0f} MB of hourly files for {plan.title}; "
            f'scheme = "{_small_flags(emissions, hourly)[0]}" would avoid them.'
        )


def _warn_if_files_are_large(emissions: Emissions, plan: ModelPlan) -> None:
    """Note why large hourly files are needed, and what a flag would cost instead."""
    hourly = _hourly_pollutants(plan)
    size = _hourly_bytes(emissions, plan, hourly) if hourly else 0
    if size < _LARGE_BYTES:
        return
    flags = _small_flags(emissions, hourly)
    costs = [_cost_of_flag(emissions, plan, hourly, flag) for flag in flags]
    why = _why_hourly(emissions.calendar)
    remedy = f'For small files, set scheme = "{flags[0]}" under [aermod]: then {costs[0]}.'
    if flags[1:]:
        why = "the dates of the work"
        remedy = (
            f'Dated work is usually given scheme = "{flags[0]}" under [aermod], a table of the '
            f"hours of {_WEEKLY_FLAGS[flags[0]]} that holds all year: then {costs[0]}. "
            f'With "{flags[1]}", which also follows the months, {costs[1]}.'
        )
    options = (
        Option(f"Yes, {flag}: {cost}", {"scheme": flag})
        for flag, cost in zip(flags, costs, strict=True)
    )
    keep = Option("No: keep the hourly rates", {})
    plan.notes.append(
        Problem(
            plan.title,
            f"The hourly files take about {size / 1e6:,.0f} MB and will slow the model, since no "
            f"flag can follow {why} in {join_names(list(hourly))}.",
            remedy,
            code="aermod-large-hourly-files",
            fix=Fix.choice("aermod", "May a flag approximate the hours?", *options, keep),
        )
    )


def _small_flags(emissions: Emissions, groups: Collection[str]) -> list[str]:
    """Return the flags to offer in place of these groups' hourly records, the usual one first.

    Dated work usually takes the smallest that tells its working days from its days off.
    """
    activities = (rate.allocation.activity for g in groups for rate in emissions.rates_in[g])
    if not any(named_years(own.spans) for own in activities if not isinstance(own, Series)):
        return [_FINEST_FLAG]
    clock = emissions.calendar.standard
    worked = np.zeros((len(emissions.groups), 7, 24), bool)
    for row, group in enumerate(emissions.groups):  # The flag would hold for every group.
        is_on = emissions.rates(group).any(axis=0)
        worked[row, clock.dow[is_on], clock.hour[is_on]] = True
    is_like_monday = (worked == worked[:, :1]).all(axis=(0, 2))
    weekly = "HROFDY" if is_like_monday.all() else "HRDOW" if is_like_monday[:5].all() else "HRDOW7"
    return [weekly, _FINEST_FLAG]


def _hourly_pollutants(plan: ModelPlan) -> dict[str, list[str]]:
    """Return the pollutants that have hourly records, for each group that has any."""
    hourly: dict[str, list[str]] = {}
    for (group, pollutant), fit in plan.fits.items():
        if fit.scheme is HOURLY:
            hourly.setdefault(group, []).append(pollutant)
    return hourly


def _hourly_bytes(emissions: Emissions, plan: ModelPlan, hourly: dict[str, list[str]]) -> int:
    """Return about how many bytes the hourly files take together."""
    width = _RECORD_BYTES + max(len(piece.model.id) for piece in plan.pieces)
    width += _STACK_BYTES * any(source.kind == "point" for source in emissions.sources)
    records = sum(len(hourly.get(emissions.sources[p.source].group, ())) for p in plan.pieces)
    return records * width * int(emissions.calendar.in_period.sum())


def _why_hourly(calendar: Calendar) -> str:
    """Return, in words, what in the calendar no flag can follow."""
    causes = []
    if (calendar.local.hour != calendar.standard.hour).any() and calendar.timezone:
        causes.append("daylight saving time (from 'timezone')")
    if calendar.holidays:
        causes.append("the 'holidays'")
    return f"the timing with {' and '.join(causes)}" if causes else "the timing"


def _cost_of_flag(
    emissions: Emissions, plan: ModelPlan, hourly: dict[str, list[str]], flag: str
) -> str:
    """Return, as a clause, what the flag would lose."""
    with_flag = partial(fit_scheme, FLAGS[flag], calendar=emissions.calendar, mode=plan.mode)
    fits = [
        fit
        for (group, _), fit in fit_groups(emissions, plan.names, with_flag).items()
        if group in hourly or flag != _FINEST_FLAG
    ]
    if plan.mode == "peak":
        excess = max(fit.mass_ratio for fit in fits) - 1
        cost = f"a group's mass is overstated by up to {excess:.1%}"
        if emissions.is_short_term:  # Its mass is no emission.
            cost = "each hour of the table has its highest rate, even on days without work"
    else:
        moved = max(0.001, *(fit.misplaced for fit in fits))
        cost = f"up to {moved:.1%} of a group's mass moves to other hours"
        if (peak := min(fit.peak_ratio for fit in fits)) < LOWERED_PEAK:
            cost += f", and a peak falls to {percent_of_peak(peak)} of the true one"
    if any(map(emissions.exhaust, hourly)):
        cost += "; and measured temperatures and velocities are lost"
    return cost
