"""What the copies of one run are to emit: which sources are ours, and in which hours.

The hourly file of a copy: AERMOD reads only one, and in step with the weather.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common.arrays import Times
from emisfact.common.messages import Assumption, InputError, Problem, bad_input, join_names
from emisfact.core.deck import HourlyRecords
from emisfact.core.plan import ModelPlan
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import Calendar, years_of
from emisfact.models.aermod.hourly.writer import fill_idle_hours, has_own_exhaust, is_stack
from emisfact.models.aermod.read.run import Reader
from emisfact.models.aermod.syntax.flags import WIND_BOUNDS
from emisfact.models.aermod.syntax.ids import ID_WIDTH, IdIndex
from emisfact.models.aermod.update.edits import Edits
from emisfact.models.aermod.write.cards import Cards
from emisfact.models.aermod.write.plan import check_types, follows_wind
from emisfact.models.matching import Match, match_run

_THROUGH_RATE = 6  # fields: the date's four, the id and the rate


@dataclass(frozen=True)
class RunRecords:
    """A run's own hourly file, in which each of `hours` has a record for each of `ids`."""

    path: Path
    ids: Sequence[str]
    hours: Times
    shift: int

    def by_hour(self) -> Iterator[dict[str, bytes]]:
        with self.path.open("rb") as file:
            lines = (line.rstrip(b"\n") + b"\n" for line in file if line.strip(b" \r\n\x1a"))
            for _ in self.hours:
                yield dict(zip(self.ids, islice(lines, len(self.ids)), strict=True))

    def after_rate(self, record: bytes) -> bytes | None:
        """None for a record without a rate."""
        fields = record[self.shift + 12 :].split(None, _THROUGH_RATE)
        return b"".join(fields[_THROUGH_RATE:]).strip() if len(fields) >= _THROUGH_RATE else None

    def first_tails(self, ids: Collection[str]) -> dict[str, bytes]:
        """For those that have any: heights, sigmas, buoyancy or an aircraft's values."""
        tails: dict[str, bytes | None] = dict.fromkeys(ids)
        for records in self.by_hour():
            waiting = [name for name, tail in tails.items() if tail is None]
            if not waiting:
                break
            tails |= {name: self.after_rate(records[name]) for name in waiting}
        return {name: tail for name, tail in tails.items() if tail}


def run_records(reader: Reader) -> RunRecords | None:
    """None if the run has no hourly file, or one that AERMOD would not get through."""
    sources, hours, needed = reader.hourly_sources, reader.record_hours, reader.dates.needed
    path = reader.run.find(reader.cards.hourly_cards[0]) if sources else None
    if path is None or hours is None:
        return None
    timings = (emission.timing for source in sources for emission in source.emissions.values())
    is_sound = (
        all(isinstance(timing, HourlyRecords) for timing in timings)
        and not any(stop.where.partition(", line")[0] == path.name for stop in reader.deck.stops)
        and (needed is None or np.array_equal(hours[: len(needed)], needed))
    )
    return RunRecords(path, reader.hourly_ids, hours, reader.run.shift) if is_sound else None


def merge_hourly(
    path: Path,
    original: RunRecords,
    ids: Sequence[str],
    our_ids: Sequence[str],
    blocks: Iterable[Any],
    tails: dict[str, bytes],
) -> None:
    """Write a record for each of `ids` in every hour. The run's own are copied byte for byte.

    `blocks` are the records of `our_ids`. Those that have `tails` keep all that followed the rate.
    """
    our_hours = ([line.tobytes() for line in hour] for block in blocks for hour in block)
    latest = dict(tails)
    with path.open("wb") as target:
        for records in original.by_hour():
            ours = dict(zip(our_ids, next(our_hours, ()), strict=True))
            for name in latest:
                latest[name] = original.after_rate(records[name]) or latest[name]
                ours[name] = b"%b %b\n" % (ours[name].rstrip(), latest[name])
            records |= ours
            target.writelines(records[name] for name in ids)


@dataclass(frozen=True)
class OriginalRun:
    """`modeled` lists the hours from its start to its end, and `weather` all that it reads."""

    reader: Reader
    edits: Edits
    modeled: Times | None
    weather: Times | None
    records: RunRecords | None


def read_original(path: Path) -> OriginalRun:
    reader, edits = Reader(path), Edits.of(path)
    reader.read()
    if reader.run.unreadable:
        raise InputError(reader.run.unreadable)
    modeled, weather = reader.dates.span(reader.record_hours), reader.dates.needed
    return OriginalRun(reader, edits, modeled, weather, run_records(reader))


@dataclass(frozen=True)
class CopyPlan:
    original: OriginalRun
    emissions: Emissions
    plan: ModelPlan
    match: Match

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
        return [name for name in self.original.reader.hourly_ids if name in self.our_ids]

    @cached_property
    def their_hourly(self) -> list[str]:
        return [name for name in self.original.reader.hourly_ids if name not in self.our_ids]

    @cached_property
    def tails(self) -> dict[str, bytes]:
        """Of our sources that are no stacks, but have more than a rate in the run's records."""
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
    def cards(self) -> Cards:
        index = IdIndex(self.order)
        return Cards(self.emissions, self.plan, self.match.pieces, index, self.kept_hourly)

    @cached_property
    def hourly_ids(self) -> list[str]:
        """Ours that need records for some pollutant."""
        pieces = (piece for name in self.plan.names for piece in self.cards.hourly_pieces(name))
        return list(dict.fromkeys(piece.model.id for piece in pieces))

    @cached_property
    def hours(self) -> Times | None:
        """Those of a copy's hourly file, which must start where the weather does (E455)."""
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
    plan: ModelPlan,
    plan_for: Callable[[Emissions, Sequence[float]], ModelPlan],
) -> CopyPlan:
    """`plan_for` serves where the copies must have other hours, or other wind classes."""
    wind_bounds = original.reader.wind_bounds
    if wind_bounds != WIND_BOUNDS and follows_wind(plan):
        plan = plan_for(emissions, wind_bounds)
    copies = _matched(original, emissions, pollutants, plan)
    if copies.hourly_ids and (calendar := _calendar(copies)) is not emissions.calendar:
        emissions = emissions.on(calendar)
        copies = _matched(original, emissions, pollutants, plan_for(emissions, wind_bounds))
    _check_records(copies)
    check_types(copies.cards, copies.tails)
    for piece in copies.match.existing:
        copies.match.notes += fill_idle_hours(emissions, copies.plan, piece)
    return copies


def _matched(
    original: OriginalRun, emissions: Emissions, pollutants: Sequence[str], plan: ModelPlan
) -> CopyPlan:
    names = {pollutant: name for pollutant, name in plan.names.items() if pollutant in pollutants}
    plan, deck = replace(plan, names=names), original.reader.deck
    match = match_run(emissions, plan, deck, ID_WIDTH, notes_others=False)
    if unknown := [p.model for p in match.existing if not p.model.points]:
        raise InputError(deck.stops or [Problem(unknown[0].where, "The source is incomplete.")])
    return CopyPlan(original, emissions, plan, match)


def _calendar(copies: CopyPlan) -> Calendar:
    """The project's, cut to the hours of the copies' hourly file."""
    original, calendar, hours = copies.original, copies.emissions.calendar, copies.hours
    needed = f"The copy needs hourly records for {join_names(copies.hourly_ids)}"
    remedy = "Set 'surface_file' to the run's weather."
    if hours is None:
        raise bad_input(f"{needed}, and those need real dates.", remedy, original.reader.deck.name)
    modeled = hours if original.modeled is None else original.modeled
    if calendar.time is None:
        return Calendar.real(years_of(modeled), period=modeled, utc_offset=calendar.utc_offset)
    if not np.isin(modeled, calendar.time[calendar.in_period]).all():
        raise bad_input(
            f"{needed}, but the run covers {Calendar.covering(modeled).describe()}, "
            f"and the project {calendar.describe()}.",
            remedy,
            original.reader.deck.name,
        )
    in_period = calendar.in_period & np.isin(calendar.time, hours)
    is_whole = np.array_equal(in_period, calendar.in_period)
    return calendar if is_whole else replace(calendar, in_period=in_period)


def _check_records(copies: CopyPlan) -> None:
    original, notes = copies.original, copies.match.notes
    if original.records is None and (cards := original.reader.cards.hourly_cards):
        cause = "The run's hourly file is missing, damaged or not in step with its weather"
        remedy = "Put it beside the run, and check it with 'emisfact audit'."
        if copies.their_hourly and (copies.hourly_ids or copies.replaced_hourly):
            cause += ", and the records of its other sources are needed."
            raise bad_input(cause, remedy, cards[0].where)
        if copies.replaced_hourly:
            cause += (
                f", so the values on SRCPARAM stand for any hourly temperatures, velocities "
                f"or sigmas of {join_names(copies.replaced_hourly)}."
            )
            notes.append(Assumption(cards[0].where, cause, remedy))
    surface = original.reader.controls.get("SURFFILE")
    if copies.hourly_ids and surface and original.weather is None and not copies.kept_hourly:
        notes.append(
            Assumption(
                surface.where,
                "This weather cannot be read, so it is taken to start with the project's first "
                "hour, as the copy's hourly file does (E455).",
                "Put the surface file where the run names it.",
            )
        )
