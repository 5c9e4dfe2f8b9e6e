"""HOUREMIS records, streamed a few days at a time.

A stack's hourly temperature and velocity: measured, else those of the user's run, else fixed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, Times
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import Assumption, Problem, counted
from emisfact.common.progress import track
from emisfact.core.deck import HourlyRecords, ModelSource
from emisfact.core.plan import ModelPlan, Piece, piece_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import Calendar, year_of
from emisfact.models.aermod.syntax.numbers import format_number
from emisfact.models.text import NUMBER_FIELDS, set_numbers

NAMES = ("temperature", "velocity")


def is_stack(source: ModelSource) -> bool:
    return source.type.startswith("POINT")


def has_own_exhaust(source: ModelSource) -> bool:
    """Whether its hourly records say more than its SRCPARAM card does."""
    records = source.exhaust or {}
    fixed = dict(zip(NAMES, source.parameters[1:3], strict=False))
    return any((records[name].values() != fixed.get(name)).any() for name in records)


def covers_period(source: ModelSource, calendar: Calendar) -> bool:
    times = (source.exhaust or {})[NAMES[0]].times
    return calendar.time is not None and bool(
        np.isin(calendar.time[calendar.in_period], times).all()
    )


def measured_exhaust(emissions: Emissions, plan: ModelPlan, group: str) -> dict[str, Floats]:
    return emissions.exhaust(group) if plan.keeps_exhaust else {}


def exhaust_at(emissions: Emissions, plan: ModelPlan, piece: Piece, hours: Times) -> list[Floats]:
    """The temperature and the velocity in each of these hours."""
    source, steps = piece.model, emissions.calendar.time
    measured = measured_exhaust(emissions, plan, emissions.sources[piece.source].group)
    found = []
    for name, fixed in zip(NAMES, source.parameters[1:3], strict=True):
        values = np.full(len(hours), float(fixed))
        if records := (source.exhaust or {}).get(name):
            is_listed = np.isin(hours, records.times)
            values[is_listed] = records.hourly_store.series(records.index, hours)[is_listed]
        if name in measured and steps is not None:
            given = at_hours(measured[name], steps, hours, np.nan)
            values = np.where(np.isnan(given), values, given)
        found.append(values)
    return found


def at_hours(values: Floats, times: Times, hours: Times, otherwise: float) -> Floats:
    """Values that are given for the sorted `times`."""
    rows = np.minimum(np.searchsorted(times, hours), len(times) - 1)
    return np.where(times[rows] == hours, values[rows], otherwise)


def fill_idle_hours(emissions: Emissions, plan: ModelPlan, piece: Piece) -> list[Problem]:
    """A run's records hold zeros while its stack is off, and those would let no plume rise.

    Where the project emits in such an hour, the piece gets the values of a working stack.
    """
    source, calendar = piece.model, emissions.calendar
    if not source.exhaust or calendar.time is None:
        return []
    group, times = emissions.sources[piece.source].group, source.exhaust[NAMES[0]].times
    temperature, velocity = (source.exhaust[name].values() for name in NAMES)
    is_filled = (velocity <= 0) & (exhaust_at(emissions, plan, piece, times)[1] <= 0)
    if is_filled.any():
        rates = emissions.rates(group).sum(axis=0) * calendar.in_period
        is_filled &= at_hours(rates, calendar.time, times, 0.0) > 0
    as_read = source if source.emissions else emissions.sources[piece.source].original or source
    for emission in as_read.emissions.values():
        if isinstance(emission.timing, HourlyRecords):
            is_filled &= emission.timing.values() <= 0
    working = source.parameters[1:3]
    if working[1] <= 0 and (velocity > 0).any():
        working = tuple(float(np.median(v[velocity > 0])) for v in (temperature, velocity))
    if not is_filled.any() or working[1] <= 0:
        return []
    hourly_store = HourlyStore(len(NAMES))
    for index, values in enumerate((temperature, velocity)):
        hourly_store.add(
            np.full(len(times), index), times, np.where(is_filled, working[index], values)
        )
    filled = {name: HourlyRecords(times, hourly_store, index) for index, name in enumerate(NAMES)}
    piece.model = replace(source, exhaust=filled)
    return [
        Assumption(
            source.where,
            f"The project emits from {source.id} in {counted(int(is_filled.sum()), 'hour')} when "
            f"the run's hourly file has it off. "
            f"It gets {working[0]:g} K and {working[1]:g} m/s then.",
            "Give those hours a temperature and velocity in the hourly file, or in a 'series'.",
        )
    ]


_RECORDS_AT_ONCE = 50_000
_SIGNED = np.dtype([("sign", "S2"), *NUMBER_FIELDS])
_EXHAUST_WIDTH = 2 * _SIGNED.itemsize


def write_hourly(
    path: Path,
    emissions: Emissions,
    plan: ModelPlan,
    pollutant: str,
    pieces: Sequence[Piece],
    shift: int = 0,
    hours: Times | None = None,
) -> None:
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
    """Blocks of fixed-width lines on (hour, piece). Each is overwritten by the next.

    Lines are indented by `shift`, which must be that of the run (E100). `hours` are those of the
    project's period, unless given; any others emit nothing.
    """
    calendar, column = emissions.calendar, emissions.pollutants.index(pollutant)
    assert calendar.time is not None
    hours = calendar.time[calendar.in_period] if hours is None else hours
    names = [emissions.sources[piece.source].group for piece in pieces]
    groups, group_of = np.unique(names, return_inverse=True)
    rates = piece_rates(emissions, plan, pieces)[:, column]
    measured = {group for group in groups.tolist() if measured_exhaust(emissions, plan, group)}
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
        times = year[start : start + step].tolist()
        lines = block[: len(times)]
        lines["when"] = np.array(
            [f"{lead} {t.year} {t.month:2} {t.day:2} {t.hour + 1:2} " for t in times], "S"
        )[:, None]
        set_numbers(lines, factors[:, start : start + step].T[:, group_of] * rates)
        if varying:
            values = exhaust[:, :, start : start + step].transpose(2, 0, 1)
            lines["tail"][:, varying] = _exhaust_texts(values, lines["tail"].itemsize)
        yield lines


def _factors(
    emissions: Emissions, plan: ModelPlan, pollutant: str, groups: Sequence[str], hours: Times
) -> Floats:
    """On (group, hour)."""
    calendar, column = emissions.calendar, emissions.pollutants.index(pollutant)
    assert calendar.time is not None
    steps = np.minimum(np.searchsorted(calendar.time, hours), len(calendar.time) - 1)
    factors = np.empty((len(groups), len(hours)))
    for row, group in zip(factors, groups, strict=True):
        fit = plan.fits[group, pollutant]
        row[:] = fit.applied(emissions.pollutant_factors(group, column), calendar)[steps]
    factors[:, (calendar.time[steps] != hours) | ~calendar.in_period[steps]] = 0
    return factors


def _blank_records(pieces: Sequence[Piece], hours: int, shift: int, has_exhaust: bool) -> Any:
    ids = [piece.model.id.encode() for piece in pieces]
    tails = [_other_values(piece).encode() for piece in pieces]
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
    """The ends of the lines, from values on (hour, stack, temperature or velocity)."""
    texts = np.zeros(
        values.shape[:2], [("pair", _SIGNED, 2), ("end", f"S{width - _EXHAUST_WIDTH}")]
    )
    texts["pair"]["sign"] = np.where(values < 0, b" -", b"  ")
    set_numbers(texts["pair"], abs(values))
    texts["end"] = b"\n".rjust(width - _EXHAUST_WIDTH)
    return texts.view(f"S{width}")


def _other_values(piece: Piece) -> str:
    """A stack's record repeats its temperature and velocity."""
    values = piece.model.parameters[1:3] if is_stack(piece.model) else ()
    return "".join(f" {format_number(value)}" for value in values)
