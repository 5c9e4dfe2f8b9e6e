"""PTEMARB, BAEMARB, VOLEMARB and RDEMARB: format 5.4 for version 5, and 2.1 or 1.0 for later.

The values that change from record to record in one of our external files.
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
from emisfact.models.calpuff.external.header import Head
from emisfact.models.calpuff.geometry.projection import Map
from emisfact.models.calpuff.source import CalpuffSource, own
from emisfact.models.calpuff.syntax.blocks import format_exact
from emisfact.models.calpuff.syntax.external_formats import (
    EXHAUST_COLUMNS,
    FILE_KINDS,
    record_values,
    time_lines,
)
from emisfact.models.calpuff.syntax.list_input import quoted
from emisfact.models.calpuff.syntax.run_period import HOUR_S, Window
from emisfact.models.calpuff.write.options import Options
from emisfact.models.text import NUMBER_FIELDS, repeats, set_numbers, wrap

_HELD_VALUES = 8_000_000
_VALUES_AT_ONCE = 100_000


class Series(NamedTuple):
    """A group's factors for a pollutant, or one of its stacks' measured values."""

    group: str
    name: str
    is_exhaust: bool = False


@dataclass(frozen=True)
class HourlyValues:
    """Each is its `scale` times the shape at `shape_of`, both on (piece, column).

    The columns are the file's species, and then temperature and velocity if any are measured.
    NaN stands for the value that the source has of its own.
    """

    emissions: Emissions
    plan: ModelPlan
    shapes: Sequence[Series | FactorTable]
    shape_of: Ints
    scale: Floats

    def record_starts(self, steps: Ints) -> Ints:
        """The positions in `steps` at which anything changes, or the hours jump."""
        assert self.emissions.calendar.time is not None
        changes = np.diff(self.emissions.calendar.time[steps].astype(np.intp)) != 1
        for shape in self._shapes_at(steps):
            changes |= np.diff(np.nan_to_num(shape, nan=-1.0)) != 0
        return np.flatnonzero(np.append(True, changes))

    def records(self, steps: Ints, starts: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Blocks of begins and ends in seconds, and values on (record, piece, column)."""
        assert self.emissions.calendar.time is not None
        seconds = self.emissions.calendar.time[steps].astype(np.intp) * HOUR_S
        begin, end = seconds[starts], seconds[np.append(starts[1:], len(steps)) - 1] + HOUR_S
        at_once = self.records_at_once
        held = max(_HELD_VALUES // len(self.shapes) // at_once, 1) * at_once
        for first in range(0, len(starts), held):
            shapes = np.column_stack(list(self._shapes_at(steps[starts[first : first + held]])))
            for row in range(0, len(shapes), at_once):
                own = slice(first + row, first + row + at_once)
                values = shapes[row : row + at_once].take(self.shape_of, axis=1) * self.scale
                yield begin[own], end[own], values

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
                own = factors[emissions.pollutants.index(shape.name)]
                yield self.plan.fits[shape.group, shape.name].applied(own, calendar)[steps]


def hourly_values(
    emissions: Emissions, plan: ModelPlan, pieces: Sequence[Piece], species: Sequence[str]
) -> HourlyValues:
    """In g/s, and g/s/m for roads. A source of the user's keeps its other species."""
    kind, pollutant_of = pieces[0].model.type, {name: p for p, name in plan.names.items()}
    groups = [emissions.sources[piece.source].group for piece in pieces]
    exhaust = list(EXHAUST_COLUMNS.get(kind, ())) if plan.keeps_exhaust else []
    measured = {group: set(emissions.exhaust(group)) if exhaust else set() for group in set(groups)}
    exhaust = exhaust if any(measured.values()) else []
    shapes: dict[Series | FactorTable, int] = {}
    scale = np.empty((len(pieces), len(species) + len(exhaust)))
    shape_of = np.empty(scale.shape, np.intp)
    all_rates = piece_rates(emissions, plan, pieces)
    for row, (piece, group) in enumerate(zip(pieces, groups, strict=True)):
        size, columns = piece.model.size, []
        unit = size if kind == "ROAD" else 1.0
        for name in species:
            shape: Series | FactorTable = UNVARYING
            rate, kept = 0.0, piece.model.emissions.get(name)
            if pollutant := pollutant_of.get(name):
                shape = Series(group, pollutant)
                rate = all_rates[row, emissions.pollutants.index(pollutant)] * size
            elif kept and isinstance(kept.timing, FactorTable):
                shape, rate = kept.timing, kept.rate
            elif kept:
                rate = np.nan
            columns.append((shape, rate / unit))
        for name in exhaust:
            is_measured = name in measured[group]
            columns.append((Series(group, name, True), 1.0) if is_measured else (UNVARYING, np.nan))
        shape_of[row] = [shapes.setdefault(shape, len(shapes)) for shape, _ in columns]
        scale[row] = [value for _, value in columns]
    return HourlyValues(emissions, plan, list(shapes), shape_of, scale)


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
class FileFormat:
    """What the files of one run share. `steps` are those of the calendar that they cover."""

    is_version_5: bool
    species: Sequence[str]
    weights: Sequence[float]
    map: Map
    utc_offset: int
    steps: Ints

    def like(self, other: Head) -> "FileFormat":
        """Files of one kind must agree in these."""
        zone = other.zone if self.is_version_5 else self.map.zone
        return replace(
            self, species=other.species, weights=other.weights, map=replace(self.map, zone=zone)
        )


def file_format(
    emissions: Emissions, options: Options, is_version_5: bool, run: Window | None = None
) -> FileFormat:
    """For the project's period, and the run's if that is known. Version 5 has no map or clock."""
    calendar, species = emissions.calendar, options.emitted_species(emissions.pollutants)
    if calendar.time is None:
        raise bad_input(
            "The run has sources of the project in an hourly file, which needs real dates.",
            "Set 'years' to those of the run.",
            "CALPUFF",
        )
    if run and not np.isin(run.hours(), calendar.time).all():
        raise bad_input(
            f"The run covers {run.describe()}, but the project only {calendar.describe()}.",
            "Hourly files must cover the run: add every year that it touches to 'years'.",
            "CALPUFF",
        )
    wanted = calendar.in_period | (np.isin(calendar.time, run.hours()) if run else False)
    first, last = np.flatnonzero(wanted)[[0, -1]]
    offset = calendar.utc_offset if options.utc_offset is None else options.utc_offset
    if not is_version_5:
        _check_clock_and_map(offset, options.map)
    # The model never uses the molecular weights.
    weights, steps = [0.0] * len(species), np.arange(first, last + 1)
    return FileFormat(is_version_5, species, weights, options.map or Map(), int(offset or 0), steps)


def _check_clock_and_map(offset: float | None, run_map: Map | None) -> None:
    if offset is None:
        raise bad_input(
            "Its hourly files must state their time zone, and the model's clock is not known.",
            "Set 'timezone', or 'utc_offset' to the run's ABTZ, or give 'deck' under [calpuff].",
            "CALPUFF 7",
        )
    if offset % 1 or abs(offset) > _LARGEST_ZONE:
        raise bad_input(
            f"Its hourly files cannot be in UTC{offset:+g}, but only in whole hours up to 13.",
            "Run the model in such a zone, and set 'utc_offset' to it.",
            "CALPUFF 7",
        )
    if run_map is None:
        raise bad_input(
            "Its hourly files must state their projection and datum, "
            "and the project's 'crs' is none that CALPUFF has.",
            "Set 'crs' to the run's, such as a UTM zone, and if need be 'datum' under [calpuff].",
            "CALPUFF 7",
        )


def write_file(
    path: Path, form: FileFormat, emissions: Emissions, plan: ModelPlan, pieces: Sequence[Piece]
) -> None:
    """`pieces` are of one type."""
    sources = [own(piece.model) for piece in pieces]
    values = hourly_values(emissions, plan, pieces, form.species)
    starts = values.record_starts(form.steps)
    entries = Entries(sources, len(form.species))
    count = -(-len(starts) // values.records_at_once)
    with path.open("wb") as file:
        names = [source.id for source in sources]
        file.write(head_text(form, sources, names, span(form, emissions)))
        blocks = track(values.records(form.steps, starts), f"Writing {path.name}", count)
        for begin, end, numbers in blocks:
            file.write(entries.records(time_lines(begin, end, form.is_version_5), numbers).data)


def span(form: FileFormat, emissions: Emissions) -> Window:
    assert emissions.calendar.time is not None
    first, last = emissions.calendar.time[form.steps[[0, -1]]].astype(np.intp).tolist()
    return Window(first * HOUR_S, (last + 1) * HOUR_S)


class Entries:
    """Lines of one width, in a block that keeps its names and constant values from use to use."""

    def __init__(self, sources: Sequence[CalpuffSource], species: int) -> None:
        self.sources, self.species = sources, species
        self._block: Any = None

    def records(self, times: Sequence[str], values: Floats) -> Any:
        """`values` are as `HourlyValues` gives them. The next call overwrites the result."""
        rates, exhaust = values[..., : self.species], values[..., self.species :]
        if is_measured := bool(exhaust.size):
            constant = np.array([record_values(source) for source in self.sources], float)
            stack = np.tile(constant, (len(values), 1, 1))
            stack[..., :2] = np.where(np.isnan(exhaust), stack[..., :2], exhaust)
            rates = np.concatenate([stack, rates], axis=-1)
        if self._block is None or len(self._block) < len(times):
            self._block = self._blank(len(times), len(times[0]), rates.shape[-1], is_measured)
        block = self._block[: len(times)]
        block["when"] = times
        set_numbers(block["entries"]["numbers"], rates)
        return block

    def _blank(self, records: int, time_width: int, numbers: int, is_measured: bool) -> Any:
        width = max(len(quoted(source.id)) for source in self.sources)
        leads = [
            " ".join([quoted(s.id).ljust(width), *([] if is_measured else record_values(s))])
            for s in self.sources
        ]
        width = max(map(len, leads)) + 1
        number = np.dtype([("gap", "S1"), *NUMBER_FIELDS])
        entry = np.dtype([("lead", f"S{width}"), ("numbers", number, (numbers,)), ("end", "S1")])
        block = np.zeros(records, [("when", f"S{time_width}"), ("entries", entry, (len(leads),))])
        entries = block["entries"]
        entries["lead"] = [lead.ljust(width).encode("latin-1") for lead in leads]
        entries["numbers"]["gap"], entries["end"] = b" ", b"\n"
        return block


def head_text(
    form: FileFormat, sources: Sequence[CalpuffSource], names: Sequence[str], period: Window
) -> bytes:
    kind, on = FILE_KINDS[sources[0].type], form.map
    counts = f"{len(sources)} {len(form.species)}"
    when = time_lines(np.array([period.start]), np.array([period.end]), form.is_version_5)[0]
    if form.is_version_5:
        lines = [
            f"'{kind.name}' {counts} {on.zone} {when.rstrip()} '5.4' 'emisfact'",
            "'0.0N' '0.0N' '0.0N' '0.0E'",
        ]
    else:
        is_utm = on.kind == "UTM"
        lines = [
            f"{kind.name + '.DAT':16}{kind.versions[0]:16}Written by emisfact",
            "1",
            f"Each entry: name, {_LEGENDS[kind.type]}",
            on.kind,
            f"{on.zone:4}{on.hemisphere}"
            if is_utm
            else "".join(f"{a:16}" for a in on.angle_texts()),
            *([" ".join(map(format_exact, on.false_origin))] if on.false_origin else []),
            on.datum,
            "  KM",
            f"UTC{form.utc_offset:+03}00",
            when.rstrip(),
            counts,
        ]
    lines += [" ".join(map(quoted, form.species)), " ".join(map(format_exact, form.weights))]
    for source, name in zip(sources, names, strict=True):
        first, *more = _fixed_data(source)
        lines += [f"{quoted(name)} {first}", *more]
    return "".join(f"{line}\n" for line in lines).encode("latin-1")


def _fixed_data(source: CalpuffSource) -> list[str]:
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
    x, y, height, ground, diameter, speed, kelvin, downwash = map(format_exact, source.parameters)
    momentum = "1.0" if source.outlet == "vertical" else "0.0"
    first = f"{x} {y} {height} {diameter} {ground} {downwash} {momentum} 0.0"
    lines = [f"{first}   stack {kelvin} K {speed} m/s"]
    if round(source.parameters[-1]) == 2:
        lines.append(format_exact(source.outflow.platform))
    for values in source.outflow.buildings:
        lines += [" ".join(line) for line in wrap(repeats(list(map(format_exact, values))), _WIDTH)]
    return lines
