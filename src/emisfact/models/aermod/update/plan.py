"""What the copies of one run are to emit: which sources are ours, and in which hours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from emisfact.common.arrays import Times
from emisfact.common.messages import Assumption, InputError, Problem, bad_input, join_names
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import Calendar, are_among, years_of
from emisfact.models.aermod.hourly.writer import fill_idle_hours, has_own_exhaust
from emisfact.models.aermod.read.run import RunReader
from emisfact.models.aermod.settings import AermodSettings
from emisfact.models.aermod.syntax.error_numbers import with_error_numbers
from emisfact.models.aermod.syntax.flags import WIND_BOUNDS
from emisfact.models.aermod.syntax.ids import ID_WIDTH, IdIndex
from emisfact.models.aermod.syntax.source_types import is_stack
from emisfact.models.aermod.update.edits import RunEditor
from emisfact.models.aermod.update.hourly_file import RunHourlyFile, has_sigmas, sound_hourly_file
from emisfact.models.aermod.update.parameters import take_parameters
from emisfact.models.aermod.write.cards import CardWriter
from emisfact.models.aermod.write.plan import check_timing_by_type, follows_wind, make_plan
from emisfact.models.matching import SourceMatch, match_run


@dataclass(frozen=True)
class OriginalRun:
    """A user's run, as read and as cards to edit.

    `modeled` lists the hours from its start to its end, and `weather` all those that it reads.
    `records` are its hourly file, if that is sound.
    """

    reader: RunReader
    edits: RunEditor
    modeled: Times | None
    weather: Times | None
    records: RunHourlyFile | None


@dataclass(frozen=True)
class CopyPlan:
    """What all the copies of one run share. `plan` holds only the pollutants that get a copy."""

    original: OriginalRun
    emissions: Emissions
    plan: ModelPlan
    match: SourceMatch

    @cached_property
    def our_ids(self) -> set[str]:
        return {piece.model.id for piece in self.match.pieces}

    @cached_property
    def order(self) -> dict[str, int]:
        """The place of each source's LOCATION card in a copy."""
        sources = (*self.original.reader.deck.sources, *(p.model for p in self.match.added))
        return {source.id: place for place, source in enumerate(sources)}

    @cached_property
    def replaced_hourly(self) -> list[str]:
        """Our sources that have records in the run's hourly file."""
        return [name for name in self.original.reader.hourly_ids if name in self.our_ids]

    @cached_property
    def their_hourly(self) -> list[str]:
        """The run's other sources that have records in its hourly file."""
        return [name for name in self.original.reader.hourly_ids if name not in self.our_ids]

    @cached_property
    def tails(self) -> dict[str, bytes]:
        """What follows the rate in the run's records, for our sources that are no stacks."""
        records, listed = self.original.records, set(self.replaced_hourly)
        sources = (piece.model for piece in self.match.existing)
        ids = [source.id for source in sources if source.id in listed and not is_stack(source)]
        return records.first_tails(ids) if records and ids else {}

    @cached_property
    def kept_hourly(self) -> list[str]:
        """The sources of which something is taken from the run's hourly file."""
        stacks = [p.model.id for p in self.match.existing if has_own_exhaust(p.model)]
        return [*self.their_hourly, *self.tails, *stacks]

    @cached_property
    def cards(self) -> CardWriter:
        index = IdIndex(self.order)
        return CardWriter(self.emissions, self.plan, self.match.pieces, index, self.kept_hourly)

    @cached_property
    def hourly_ids(self) -> list[str]:
        """Our sources that need hourly records for some pollutant."""
        pieces = (piece for name in self.plan.names for piece in self.cards.hourly_pieces(name))
        return list(dict.fromkeys(piece.model.id for piece in pieces))

    @cached_property
    def hours(self) -> Times | None:
        """The hours of a copy's hourly file, which must start where the weather does (E455)."""
        original, calendar = self.original, self.emissions.calendar
        if self.kept_hourly and original.records:
            return original.records.hours
        if original.weather is not None or calendar.time is None:
            return original.weather
        return calendar.time[calendar.in_period]


def plan_copies(
    original: OriginalRun,
    emissions: Emissions,
    pollutants: Sequence[str],
    settings: AermodSettings,
    plan: ModelPlan | None = None,
) -> CopyPlan:
    """Return the plan for a run's copies for these pollutants.

    `plan` is that of the .inc files. It serves unless the run has other hours or wind classes.
    """
    wind_bounds = original.reader.wind_bounds
    if plan is None or (wind_bounds != WIND_BOUNDS and follows_wind(plan)):
        plan = make_plan(emissions, settings, pollutants, wind_bounds)
    copies = _matched(original, emissions, pollutants, plan, settings)
    if copies.hourly_ids and (calendar := _calendar_of_records(copies)) is not emissions.calendar:
        emissions = emissions.on(calendar)
        plan = make_plan(emissions, settings, pollutants, wind_bounds)
        copies = _matched(original, emissions, pollutants, plan, settings)
    _check_records(copies)
    check_timing_by_type(copies.cards, copies.tails)
    for piece in copies.match.existing:
        copies.match.notes += fill_idle_hours(emissions, copies.plan, piece)
    return copies


def read_original(path: Path) -> OriginalRun:
    """Read a user's run. Refuse it if one of its files is missing or in the wrong encoding."""
    reader, edits = RunReader(path), RunEditor.of(path)
    reader.read()
    if reader.run.unreadable:
        raise InputError(map(with_error_numbers, reader.run.unreadable))
    modeled, weather = reader.dates.span(reader.record_hours), reader.dates.needed
    return OriginalRun(reader, edits, modeled, weather, sound_hourly_file(reader))


def _matched(
    original: OriginalRun,
    emissions: Emissions,
    pollutants: Sequence[str],
    plan: ModelPlan,
    settings: AermodSettings,
) -> CopyPlan:
    """Return the plan for these pollutants, with its sources matched to the run's."""
    names = {pollutant: name for pollutant, name in plan.names.items() if pollutant in pollutants}
    plan, deck = replace(plan, names=names), original.reader.deck
    match = match_run(emissions, plan, deck, ID_WIDTH, notes_others=False)
    if unknown := [p.model for p in match.existing if not p.model.points]:
        raise InputError(
            deck.stops
            or [
                Problem(
                    unknown[0].where,
                    "The source is incomplete.",
                    code="aermod-incomplete-source",
                    about=unknown[0].id,
                )
            ]
        )
    copies = CopyPlan(original, emissions, plan, match)
    if settings.parameters != "run":
        take_parameters(
            match,
            emissions,
            of_all=settings.parameters == "project",
            on_flat_ground={draft.source.id for draft in original.reader.cards.on_flat_ground},
            with_hourly_sigmas={name for name, tail in copies.tails.items() if has_sigmas(tail)},
        )
    return copies


def _calendar_of_records(copies: CopyPlan) -> Calendar:
    """Return the project's calendar, cut to the hours of the copies' hourly file."""
    original, calendar, hours = copies.original, copies.emissions.calendar, copies.hours
    needed = f"The copy needs hourly records for {join_names(copies.hourly_ids)}"
    remedy = "Set 'surface_file' to the run's weather."
    if hours is None:
        raise bad_input(
            f"{needed}, and those need real dates.",
            remedy,
            original.reader.deck.name,
            code="aermod-hourly-needs-dates",
        )
    modeled = hours if original.modeled is None else original.modeled
    if calendar.time is None:
        return Calendar.real(years_of(modeled), period=modeled, utc_offset=calendar.utc_offset)
    if not are_among(modeled, calendar.time[calendar.in_period]).all():
        raise bad_input(
            f"{needed}, but the run covers {Calendar.covering(modeled).describe()}, "
            f"and the project {calendar.describe()}.",
            remedy,
            original.reader.deck.name,
            code="aermod-run-outside-project-period",
        )
    in_period = calendar.in_period & are_among(calendar.time, hours)
    is_whole = np.array_equal(in_period, calendar.in_period)
    return calendar if is_whole else replace(calendar, in_period=in_period)


def _check_records(copies: CopyPlan) -> None:
    """Refuse or note what follows if the run's hourly file or its weather cannot be read."""
    original, notes = copies.original, copies.match.notes
    if original.records is None and (cards := original.reader.cards.hourly_cards):
        cause = "The run's hourly file is missing, damaged or not in step with its weather"
        remedy = "Put it beside the run, and check it with 'emisfact audit'."
        if copies.their_hourly and (copies.hourly_ids or copies.replaced_hourly):
            cause += ", and the records of its other sources are needed."
            raise bad_input(cause, remedy, cards[0].where, code="aermod-run-records-needed")
        if copies.replaced_hourly:
            cause += (
                f", so the values on SRCPARAM stand for any hourly temperatures, velocities "
                f"or sigmas of {join_names(copies.replaced_hourly)}."
            )
            notes.append(
                Assumption(cards[0].where, cause, remedy, code="aermod-run-records-unusable")
            )
    surface = original.reader.controls.get("SURFFILE")
    if copies.hourly_ids and surface and original.weather is None and not copies.kept_hourly:
        notes.append(
            Assumption(
                surface.where,
                "This weather cannot be read, so it is taken to start with the project's first "
                "hour, as the copy's hourly file does (E455).",
                "Put the surface file where the run names it.",
                code="aermod-weather-start-assumed",
            )
        )
