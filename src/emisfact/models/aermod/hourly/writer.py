"""Writing a HOUREMIS file, a few days at a time.

A stack's record also needs a temperature and a velocity. Those are the measured ones if the project
has any, else those in the hourly file of the user's run, else those on SRCPARAM.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, Times, positions_in
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import Assumption, Problem, counted
from emisfact.common.progress import track
from emisfact.core.deck import HourlyRecords, ModelSource
from emisfact.core.plan import ModelPlan, Piece, piece_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import Calendar, are_among, year_of
from emisfact.models.aermod.syntax.numbers import format_number
from emisfact.models.aermod.syntax.source_types import (
    EXHAUST_NAMES,
    fixed_exhaust,
    is_stack,
)
from emisfact.models.text import NUMBER_FIELDS, set_numbers

_RECORDS_AT_ONCE = 50_000
_SIGNED = np.dtype([("sign", "S2"), *NUMBER_FIELDS])
_EXHAUST_WIDTH = 2 * _SIGNED.itemsize
_HOUR_ENDINGS = np.array([f" {hour:2} " for hour in range(1, 25)], "S")


def write_hourly(
    path: Path,
    emissions: Emissions,
    plan: ModelPlan,
    pollutant: str,
    pieces: Sequence[Piece],
    shift: int = 0,
    hours: Times | None = None,
) -> None:
    """Write the hourly file of one pollutant, with the lines of `hourly_records`."""
    with path.open("wb") as file:
        for block in hourly_records(emissions, plan, pollutant, pieces, shift, hours):
            file.write(block.data)


def hourly_records(
    emissions: Emissions,
    plan: ModelPlan,
    pollutant: str,
    pieces: Sequence[Piece],
    shift: int,
    hours: Times | None = None,
) -> Iterator[Any]:
    """Yield blocks of fixed-width lines on (hour, piece). Each block is overwritten by the next.

    Lines are indented by `shift`, which must be that of the run (E100). `hours` are those of the
    project's period, unless given; any others emit nothing.
    """
    calendar, column = emissions.calendar, emissions.pollutants.index(pollutant)
    assert calendar.time is not None
    hours = calendar.time[calendar.in_period] if hours is None else hours
    names = [emissions.sources[piece.source].group for piece in pieces]
    groups, group_of = np.unique(names, return_inverse=True)
    rates = piece_rates(emissions, plan, pieces)[:, column]
    measured = {group for group in groups.tolist() if _measured_exhaust(emissions, plan, group)}
    varying = [
        index
        for index, piece in enumerate(pieces)
        if is_stack(piece.model) and (names[index] in measured or has_own_exhaust(piece.model))
    ]
    step = max(_RECORDS_AT_ONCE // len(pieces), 1)
    block, lead = _blank_records(pieces, step, shift, bool(varying)), " " * shift + "SO HOUREMIS"
    years = np.split(hours, np.flatnonzero(np.diff(year_of(hours))) + 1)
    work = [(year, start) for year in years for start in range(0, len(year), step)]
    factors = exhaust = np.empty((0, 0))
    for year, start in track(work, f"Writing hourly {plan.names[pollutant]}", len(work)):
        if start == 0:  # One year is held at a time.
            factors = _factors(emissions, plan, pollutant, groups.tolist(), year)
            exhaust = np.array(
                [exhaust_at(emissions, plan, pieces[index], year) for index in varying]
            )
        times = year[start : start + step]
        lines = block[: len(times)]
        lines["when"] = _line_starts(lead, times)[:, None]
        set_numbers(lines, factors[:, start : start + step].T[:, group_of] * rates)
        if varying:
            values = exhaust[:, :, start : start + step].transpose(2, 0, 1)
            lines["tail"][:, varying] = _exhaust_texts(values, lines["tail"].itemsize)
        yield lines


def _line_starts(lead: str, times: Times) -> Any:
    """Return each hour's bytes before the id: the `lead`, the date, and the hour from 1 to 24."""
    days, day_of = np.unique(times.astype("M8[D]"), return_inverse=True)
    dates = np.array([f"{lead} {d.year} {d.month:2} {d.day:2}" for d in days.tolist()], "S")
    return np.char.add(dates[day_of], _HOUR_ENDINGS[(times - days[day_of]).astype(np.intp)])


def _factors(
    emissions: Emissions, plan: ModelPlan, pollutant: str, groups: Sequence[str], hours: Times
) -> Floats:
    """Return what multiplies each group's rate, on (group, hour). It is 0 outside the period."""
    calendar, column = emissions.calendar, emissions.pollutants.index(pollutant)
    assert calendar.time is not None
    steps = positions_in(calendar.time, hours)
    factors = np.empty((len(groups), len(hours)))
    for row, group in zip(factors, groups, strict=True):
        fit = plan.fits[group, pollutant]
        row[:] = fit.applied(emissions.pollutant_factors(group, column), calendar)[steps]
        row /= plan.base(group, pollutant) or 1.0
    factors[:, (steps < 0) | ~calendar.in_period[steps]] = 0
    return factors


def _blank_records(pieces: Sequence[Piece], hours: int, shift: int, has_exhaust: bool) -> Any:
    """Return lines on (hour, piece) in which all but the dates and the rates is filled in."""
    ids = [piece.model.id.encode() for piece in pieces]
    tails = [_fixed_tail(piece).encode() for piece in pieces]
    id_width, tail_width = (
        max(map(len, ids)) + 1,
        max(_EXHAUST_WIDTH * has_exhaust, *map(len, tails)),
    )
    layout = [
        ("when", f"S{26 + shift}"),
        ("id", f"S{id_width}"),
        *NUMBER_FIELDS,
        ("tail", f"S{tail_width + 1}"),
    ]
    block = np.zeros((hours, len(pieces)), layout)
    block["id"] = [name.ljust(id_width) for name in ids]
    block["tail"] = [tail.ljust(tail_width) + b"\n" for tail in tails]
    return block


def _exhaust_texts(values: Floats, width: int) -> Any:
    """Return the ends of the lines, from values on (hour, stack, temperature or velocity)."""
    texts = np.zeros(
        values.shape[:2], [("pair", _SIGNED, 2), ("end", f"S{width - _EXHAUST_WIDTH}")]
    )
    texts["pair"]["sign"] = np.where(values < 0, b" -", b"  ")
    set_numbers(texts["pair"], abs(values))
    texts["end"] = b"\n".rjust(width - _EXHAUST_WIDTH)
    return texts.view(f"S{width}")


def _fixed_tail(piece: Piece) -> str:
    """Return what follows the rate in a record: for a stack, its exhaust from SRCPARAM."""
    values = fixed_exhaust(piece.model).values() if is_stack(piece.model) else ()
    return "".join(f" {format_number(value)}" for value in values)


def exhaust_at(emissions: Emissions, plan: ModelPlan, piece: Piece, hours: Times) -> list[Floats]:
    """Return a stack's temperature in K and its velocity in m/s, in each of these hours."""
    source, steps = piece.model, emissions.calendar.time
    measured = _measured_exhaust(emissions, plan, emissions.sources[piece.source].group)
    found = []
    for name, fixed in fixed_exhaust(source).items():
        values = np.full(len(hours), float(fixed))
        if records := (source.exhaust or {}).get(name):
            is_listed = are_among(hours, records.times)
            values[is_listed] = records.hourly_store.series(records.index, hours)[is_listed]
        if name in measured and steps is not None:
            given = at_hours(measured[name], steps, hours, np.nan)
            values = np.where(np.isnan(given), values, given)
        found.append(values)
    return found


def has_own_exhaust(source: ModelSource) -> bool:
    """Return whether a stack's hourly temperatures or velocities differ from those on SRCPARAM."""
    if not (records := source.exhaust):
        return False
    fixed = fixed_exhaust(source)
    return any((records[name].values() != fixed.get(name)).any() for name in records)


def covers_period(source: ModelSource, calendar: Calendar) -> bool:
    """Return whether a stack's hourly exhaust is given for every hour of the calendar's period."""
    times = (source.exhaust or {})["temperature"].times
    return calendar.time is not None and bool(
        are_among(calendar.time[calendar.in_period], times).all()
    )


def _measured_exhaust(emissions: Emissions, plan: ModelPlan, group: str) -> dict[str, Floats]:
    return emissions.exhaust(group) if plan.keeps_exhaust else {}


def at_hours(values: Floats, times: Times, hours: Times, otherwise: float) -> Floats:
    """Return for each of `hours` its value among the sorted `times`, or else `otherwise`."""
    rows = positions_in(times, hours)
    return np.where(rows >= 0, values[rows], otherwise)


def fill_idle_hours(emissions: Emissions, plan: ModelPlan, piece: Piece) -> list[Problem]:
    """Give a piece the exhaust of a working stack where it emits but the user's run has it off.

    A run's records hold zeros in those hours, which would let no plume rise. Return the assumption
    that was made, if any.
    """
    source, calendar = piece.model, emissions.calendar
    if not source.exhaust or calendar.time is None:
        return []
    group, times = emissions.sources[piece.source].group, source.exhaust["temperature"].times
    temperature, velocity = (source.exhaust[name].values() for name in EXHAUST_NAMES)
    _, planned_velocity = exhaust_at(emissions, plan, piece, times)
    is_filled = (velocity <= 0) & (planned_velocity <= 0)
    if is_filled.any():
        rates = emissions.rates(group).sum(axis=0) * calendar.in_period
        is_filled &= at_hours(rates, calendar.time, times, 0.0) > 0
    as_read = source if source.emissions else emissions.sources[piece.source].original or source
    for emission in as_read.emissions.values():
        if isinstance(emission.timing, HourlyRecords):
            is_filled &= emission.timing.values() <= 0
    records, working = {"temperature": temperature, "velocity": velocity}, fixed_exhaust(source)
    if working["velocity"] <= 0 and (velocity > 0).any():
        working = {name: float(np.median(records[name][velocity > 0])) for name in records}
    if not is_filled.any() or working["velocity"] <= 0:
        return []
    hourly_store = HourlyStore(len(EXHAUST_NAMES))
    for index, (name, values) in enumerate(records.items()):
        hourly_store.add(
            np.full(len(times), index), times, np.where(is_filled, working[name], values)
        )
    filled = {
        name: HourlyRecords(times, hourly_store, index) for index, name in enumerate(EXHAUST_NAMES)
    }
    piece.model = replace(source, exhaust=filled)
    return [
        Assumption(
            source.where,
            f"The project emits from {source.id} in {counted(int(is_filled.sum()), 'hour')} when "
            f"the run's hourly file has it off. "
            f"It gets {working['temperature']:g} K and {working['velocity']:g} m/s then.",
            "Give those hours a temperature and velocity in the hourly file, or in a 'series'.",
            code="aermod-idle-stack-emits",
            about=source.id,
        )
    ]
