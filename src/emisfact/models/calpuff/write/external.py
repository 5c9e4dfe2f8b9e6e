"""Writing PTEMARB, BAEMARB, VOLEMARB and RDEMARB files.

Version 5 gets format 5.4, and later versions get 2.1, or 1.0 for roads. A record lasts for as
long as none of the file's values changes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Ints
from emisfact.common.messages import bad_input
from emisfact.common.progress import track
from emisfact.core.deck import UNVARYING, FactorTable
from emisfact.core.plan import ModelPlan, Piece, piece_rates
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.calendar import are_among
from emisfact.models.calpuff.external.header import ExternalHeader
from emisfact.models.calpuff.geometry.projection import MapProjection
from emisfact.models.calpuff.source import CalpuffSource, as_calpuff_source
from emisfact.models.calpuff.syntax.blocks import format_exact
from emisfact.models.calpuff.syntax.external_formats import (
    EXTERNAL_FILE_TYPES,
    record_values,
    time_lines,
)
from emisfact.models.calpuff.syntax.list_input import quoted
from emisfact.models.calpuff.syntax.run_period import HOUR_S, TimeSpan
from emisfact.models.calpuff.write.options import CalpuffOptions
from emisfact.models.text import NUMBER_FIELDS, set_numbers, with_repeat_counts, wrap

# How many values of the shapes are held in memory, and how many are formatted at a time.
_HELD_VALUES = 8_000_000
_VALUES_AT_ONCE = 100_000
_WIDTH = 100
_LARGEST_ZONE = 13
_LEGENDS = {
    "POINT": "K, exit speed m/s, sigma y m, sigma z m; g/s",
    "AREA": "4 x km, 4 y km, height m, ground m, K, rise m/s, radius m, sigma z m; rates",
    "VOLUME": "x km, y km, height m, ground m, sigma y m, sigma z m; g/s",
    "FLARE": "x km, y km, height m, ground m, diameter m, K, 3 speeds m/s, 2 sigmas m; g/s",
    "ROAD": "height m, sigma y m, sigma z m; g/s/m",
}


@dataclass(frozen=True)
class ExternalFileSpec:
    """What the external files of one run share. `steps` are the calendar's that they cover."""

    is_version_5: bool
    species: Sequence[str]
    weights: Sequence[float]
    map: MapProjection
    utc_offset: int
    steps: Ints

    def matching(self, other: ExternalHeader) -> "ExternalFileSpec":
        """Return it with the species, weights and zone of a file of the same type."""
        zone = other.zone if self.is_version_5 else self.map.zone
        return replace(
            self, species=other.species, weights=other.weights, map=replace(self.map, zone=zone)
        )


def external_file_spec(
    emissions: Emissions,
    options: CalpuffOptions,
    is_version_5: bool,
    run_period: TimeSpan | None = None,
) -> ExternalFileSpec:
    """Return what a run's files share. They cover the project's period and the run's.

    Version 5's files state no projection or clock, so only later versions need those.
    """
    calendar, species = emissions.calendar, options.emitted_species(emissions.pollutants)
    if calendar.time is None:
        raise bad_input(
            "The run has sources of the project in an hourly file, which needs real dates.",
            "Set 'years' to those of the run.",
            "CALPUFF",
            code="calpuff-hourly-needs-dates",
        )
    if run_period and not are_among(run_period.hours(), calendar.time).all():
        raise bad_input(
            f"The run covers {run_period.describe()}, but the project only {calendar.describe()}.",
            "Hourly files must cover the run: add every year that it touches to 'years'.",
            "CALPUFF",
            code="calpuff-run-beyond-project",
        )
    wanted = calendar.in_period | (
        are_among(calendar.time, run_period.hours()) if run_period else False
    )
    first, last = np.flatnonzero(wanted)[[0, -1]]
    offset = calendar.utc_offset if options.utc_offset is None else options.utc_offset
    if not is_version_5:
        _check_clock_and_map(offset, options.map)
    # The model never uses the molecular weights.
    weights, steps = [0.0] * len(species), np.arange(first, last + 1)
    return ExternalFileSpec(
        is_version_5, species, weights, options.map or MapProjection(), int(offset or 0), steps
    )


def _check_clock_and_map(offset: float | None, run_map: MapProjection | None) -> None:
    if offset is None:
        raise bad_input(
            "Its hourly files must state their time zone, and the model's clock is not known.",
            "Set 'timezone', or 'utc_offset' to the run's ABTZ, or give 'deck' under [calpuff].",
            "CALPUFF 7",
            code="calpuff-clock-unknown",
        )
    if offset % 1 or abs(offset) > _LARGEST_ZONE:
        raise bad_input(
            f"Its hourly files cannot be in UTC{offset:+g}, but only in whole hours up to 13.",
            "Run the model in such a zone, and set 'utc_offset' to it.",
            "CALPUFF 7",
            code="calpuff-bad-time-zone",
        )
    if run_map is None:
        raise bad_input(
            "Its hourly files must state their projection and datum, "
            "and the project's 'crs' is none that CALPUFF has.",
            "Set 'crs' to the run's, such as a UTM zone, and if need be 'datum' under [calpuff].",
            "CALPUFF 7",
            code="calpuff-projection-unknown",
        )


def write_file(
    path: Path,
    spec: ExternalFileSpec,
    emissions: Emissions,
    plan: ModelPlan,
    pieces: Sequence[Piece],
) -> None:
    """Write the external file of these pieces, which are of one type."""
    sources = [as_calpuff_source(piece.model) for piece in pieces]
    values = hourly_values(emissions, plan, pieces, spec.species)
    starts = values.record_starts(spec.steps)
    formatter = RecordFormatter(sources, len(spec.species))
    count = -(-len(starts) // values.records_at_once)
    with path.open("wb") as file:
        names = [source.id for source in sources]
        file.write(header_text(spec, sources, names, covered_period(spec, emissions)))
        batches = track(values.records(spec.steps, starts), f"Writing {path.name}", count)
        for begin, end, numbers in batches:
            file.write(formatter.records(time_lines(begin, end, spec.is_version_5), numbers).data)


def covered_period(spec: ExternalFileSpec, emissions: Emissions) -> TimeSpan:
    """Return the time from the start of the files' first hour to the end of their last."""
    assert emissions.calendar.time is not None
    first, last = emissions.calendar.time[spec.steps[[0, -1]]].astype(np.intp).tolist()
    return TimeSpan(first * HOUR_S, (last + 1) * HOUR_S)


def header_text(
    spec: ExternalFileSpec, sources: Sequence[CalpuffSource], names: Sequence[str], period: TimeSpan
) -> bytes:
    """Return a file's header and fixed data. `names` spell the sources as its records will."""
    file_type, projection = EXTERNAL_FILE_TYPES[sources[0].type], spec.map
    counts = f"{len(sources)} {len(spec.species)}"
    when = time_lines(np.array([period.start]), np.array([period.end]), spec.is_version_5)[0]
    if spec.is_version_5:
        lines = [
            f"'{file_type.name}' {counts} {projection.zone} {when.rstrip()} '5.4' 'emisfact'",
            "'0.0N' '0.0N' '0.0N' '0.0E'",
        ]
    else:
        is_utm = projection.kind == "UTM"
        lines = [
            f"{file_type.name + '.DAT':16}{file_type.versions[0]:16}Written by emisfact",
            "1",
            f"Each entry: name, {_LEGENDS[file_type.type]}",
            projection.kind,
            f"{projection.zone:4}{projection.hemisphere}"
            if is_utm
            else "".join(f"{a:16}" for a in projection.angle_texts()),
            *(
                [" ".join(map(format_exact, projection.false_origin))]
                if projection.false_origin
                else []
            ),
            projection.datum,
            "  KM",
            f"UTC{spec.utc_offset:+03}00",
            when.rstrip(),
            counts,
        ]
    lines += [" ".join(map(quoted, spec.species)), " ".join(map(format_exact, spec.weights))]
    for source, name in zip(sources, names, strict=True):
        first, *more = _fixed_data(source)
        lines += [f"{quoted(name)} {first}", *more]
    return "".join(f"{line}\n" for line in lines).encode("latin-1")


def _fixed_data(source: CalpuffSource) -> list[str]:
    """Return the lines of a source's fixed data, without its name."""
    if source.type == "AREA":
        return ["'g/m2/s' 0.0 0.0" if source.per_area else "'g/s' 0.0 0.0"]
    if source.type == "ROAD":
        points = zip(source.location[::2], source.location[1::2], source.elevations, strict=True)
        return [str(len(source.elevations))] + [
            f"{number} {' '.join(map(format_exact, point))} 0.0 0.0 0.0 0.0"
            for number, point in enumerate(points, 1)
        ]
    if source.type != "POINT":
        return ["1 0 0 0 0 0 0 0" if source.type == "FLARE" else "0.0"]
    stack = source.stack
    momentum = 1.0 if source.outlet == "vertical" else 0.0
    fixed = (stack.x, stack.y, stack.height, stack.diameter, stack.elevation, stack.downwash)
    first = " ".join(map(format_exact, (*fixed, momentum, 0.0)))
    # The model ignores this remark, from which our reader takes the stack's constant values.
    remark = f"stack {format_exact(stack.temperature)} K {format_exact(stack.velocity)} m/s"
    lines = [f"{first}   {remark}"]
    if round(stack.downwash) == 2:
        lines.append(format_exact(source.stack_details.platform))
    for values in source.stack_details.buildings:
        lines += [
            " ".join(line)
            for line in wrap(with_repeat_counts(list(map(format_exact, values))), _WIDTH)
        ]
    return lines


class _GroupSeries(NamedTuple):
    """Names an hourly series of a group: a pollutant's factors, or a measured exhaust value."""

    group: str
    name: str
    is_exhaust: bool = False


@dataclass(frozen=True)
class HourlyValues:
    """The values that change from record to record in one file.

    Each is its `scale` times the shape at index `shape_of`, both on (piece, column). The columns
    are the file's species, and then temperature and velocity if any are measured. NaN means that
    the source keeps the value that it already has.
    """

    emissions: Emissions
    plan: ModelPlan
    shapes: Sequence[_GroupSeries | FactorTable]
    shape_of: Ints
    scale: Floats

    def record_starts(self, steps: Ints) -> Ints:
        """Return the positions in `steps` at which any value changes, or the hours jump."""
        assert self.emissions.calendar.time is not None
        changes = np.diff(self.emissions.calendar.time[steps].astype(np.intp)) != 1
        for shape in self._shapes_at(steps):
            changes |= np.diff(np.nan_to_num(shape, nan=-1.0)) != 0
        return np.flatnonzero(np.append(True, changes))

    def records(self, steps: Ints, starts: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield batches of begins and ends in seconds, and values on (record, piece, column)."""
        assert self.emissions.calendar.time is not None
        seconds = self.emissions.calendar.time[steps].astype(np.intp) * HOUR_S
        begin, end = seconds[starts], seconds[np.append(starts[1:], len(steps)) - 1] + HOUR_S
        at_once = self.records_at_once
        held = max(_HELD_VALUES // len(self.shapes) // at_once, 1) * at_once
        for first in range(0, len(starts), held):
            shapes = np.column_stack(list(self._shapes_at(steps[starts[first : first + held]])))
            for row in range(0, len(shapes), at_once):
                records = slice(first + row, first + row + at_once)
                values = shapes[row : row + at_once].take(self.shape_of, axis=1) * self.scale
                yield begin[records], end[records], values

    @property
    def records_at_once(self) -> int:
        return max(_VALUES_AT_ONCE // self.scale.size, 1)

    def _shapes_at(self, steps: Ints) -> Iterator[Floats]:
        emissions, calendar = self.emissions, self.emissions.calendar
        group, factors = None, np.empty(0)
        for shape in self.shapes:
            if isinstance(shape, FactorTable):
                yield shape.values[shape.scheme.positions(calendar)[steps]]
            elif shape.is_exhaust:
                yield emissions.exhaust(shape.group)[shape.name][steps]
            else:
                if shape.group != group:
                    group, factors = shape.group, emissions.factors(shape.group)
                series = factors[emissions.pollutants.index(shape.name)]
                yield self.plan.fits[shape.group, shape.name].applied(series, calendar)[steps]


def hourly_values(
    emissions: Emissions, plan: ModelPlan, pieces: Sequence[Piece], species: Sequence[str]
) -> HourlyValues:
    """Return the values of these pieces, which are of one type, in g/s or a road's g/s/m.

    A source of the user's keeps its rates of the species that the project does not have.
    """
    source_type, pollutant_of = pieces[0].model.type, {name: p for p, name in plan.names.items()}
    groups = [emissions.sources[piece.source].group for piece in pieces]
    exhaust = list(EXTERNAL_FILE_TYPES[source_type].exhaust_columns) if plan.keeps_exhaust else []
    measured = {group: set(emissions.exhaust(group)) if exhaust else set() for group in set(groups)}
    exhaust = exhaust if any(measured.values()) else []
    shapes: dict[_GroupSeries | FactorTable, int] = {}
    scale = np.empty((len(pieces), len(species) + len(exhaust)))
    shape_of = np.empty(scale.shape, np.intp)
    all_rates = piece_rates(emissions, plan, pieces)
    for row, (piece, group) in enumerate(zip(pieces, groups, strict=True)):
        size, columns = piece.model.size, []
        unit = size if source_type == "ROAD" else 1.0
        for name in species:
            shape: _GroupSeries | FactorTable = UNVARYING
            rate, kept = 0.0, piece.model.emissions.get(name)
            if pollutant := pollutant_of.get(name):
                shape = _GroupSeries(group, pollutant)
                rate = all_rates[row, emissions.pollutants.index(pollutant)] * size
            elif kept and isinstance(kept.timing, FactorTable):
                shape, rate = kept.timing, kept.rate
            elif kept:
                rate = np.nan
            columns.append((shape, rate / unit))
        for name in exhaust:
            is_measured = name in measured[group]
            columns.append(
                (_GroupSeries(group, name, True), 1.0) if is_measured else (UNVARYING, np.nan)
            )
        shape_of[row] = [shapes.setdefault(shape, len(shapes)) for shape, _ in columns]
        scale[row] = [value for _, value in columns]
    return HourlyValues(emissions, plan, list(shapes), shape_of, scale)


class RecordFormatter:
    """Formats records as lines of one width.

    They are written into a buffer that keeps the sources' names and constant values from one
    batch to the next, so that only times and rates are formatted again.
    """

    def __init__(self, sources: Sequence[CalpuffSource], species: int) -> None:
        self.sources, self.species = sources, species
        self._buffer: Any = None

    def records(self, times: Sequence[str], values: Floats) -> Any:
        """Return a structured array whose bytes are the records. The next call overwrites it.

        `times` are their time lines, and `values` are as `HourlyValues.records` yields them.
        """
        rates, exhaust = values[..., : self.species], values[..., self.species :]
        if is_measured := bool(exhaust.size):
            constant = np.array([record_values(source) for source in self.sources], float)
            stack = np.tile(constant, (len(values), 1, 1))
            stack[..., :2] = np.where(np.isnan(exhaust), stack[..., :2], exhaust)
            rates = np.concatenate([stack, rates], axis=-1)
        if self._buffer is None or len(self._buffer) < len(times):
            self._buffer = self._new_buffer(len(times), len(times[0]), rates.shape[-1], is_measured)
        buffer = self._buffer[: len(times)]
        buffer["when"] = times
        set_numbers(buffer["entries"]["numbers"], rates)
        return buffer

    def _new_buffer(self, records: int, time_width: int, numbers: int, is_measured: bool) -> Any:
        width = max(len(quoted(source.id)) for source in self.sources)
        leads = [
            " ".join([quoted(s.id).ljust(width), *([] if is_measured else record_values(s))])
            for s in self.sources
        ]
        width = max(map(len, leads)) + 1
        number = np.dtype([("gap", "S1"), *NUMBER_FIELDS])
        entry = np.dtype([("lead", f"S{width}"), ("numbers", number, (numbers,)), ("end", "S1")])
        buffer = np.zeros(records, [("when", f"S{time_width}"), ("entries", entry, (len(leads),))])
        entries = buffer["entries"]
        entries["lead"] = [lead.ljust(width).encode("latin-1") for lead in leads]
        entries["numbers"]["gap"], entries["end"] = b" ", b"\n"
        return buffer
