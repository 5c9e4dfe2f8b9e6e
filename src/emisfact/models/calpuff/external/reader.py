"""What one external file emits, spooled as it is read so that memory does not grow with it.

The periods of an external file's records, as CALPUFF steps through them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask, Times
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import InputError, Problem, Severity, bad_input
from emisfact.common.progress import track
from emisfact.core.deck import Deck, HourlyRecords, SourceEmission
from emisfact.core.time.calendar import years_of
from emisfact.models.calpuff.external.header import Head, read_head
from emisfact.models.calpuff.external.records import (
    Flaw,
    RecordReader,
    Records,
    any_in_row,
    flaws,
    off_grid,
)
from emisfact.models.calpuff.geometry.precision import Grid, model_areas, model_length
from emisfact.models.calpuff.geometry.projection import Map
from emisfact.models.calpuff.source import CalpuffSource, release
from emisfact.models.calpuff.syntax.external_formats import (
    EXHAUST_COLUMNS,
    FileKind,
    corners_of,
    set_from_record,
)
from emisfact.models.calpuff.syntax.list_input import ListInput
from emisfact.models.calpuff.syntax.run_period import HOUR_S, Window, clock_text

_YEAR_S = 8766 * HOUR_S
_LONG_AGO = -(2**40)
_UNBOUNDED = Window(_LONG_AGO * HOUR_S, -_LONG_AGO * HOUR_S)


class Timeline:
    """The model reads a record only when it needs it, so a fault after the run stops nothing.

    `run` is None where the run's period is not known.
    """

    def __init__(self, deck: Deck, run: Window | None, name: str) -> None:
        self.deck, self.name = deck, name
        self.knows_run, self.run = run is not None, run or _UNBOUNDED
        self.covers_run = self.is_sound = True
        self._reached: int | None = None
        self._hours: list[Times] = []
        self._reported: set[str] = set()

    def add(self, lines: Ints, begin: Ints, end: Ints) -> Ints:
        """When each record takes effect: in a step that has passed, the earlier one has won."""
        first = min(begin[0], self.run.start) if self.knows_run else begin[0]
        start = first if self._reached is None else self._reached
        reached = np.maximum.accumulate(np.append(start, end))
        before, self._reached = reached[:-1], int(reached[-1])
        limits.enforce((self._reached - begin.min()) / _YEAR_S, limits.YEARS, "years", self.name)
        effective = np.maximum(begin, self._step_start(before))
        wanted = np.maximum(before, self.run.start)
        is_gap = (begin > wanted) & (wanted < self.run.end)
        is_missing = is_gap & (begin >= self._step_start(wanted) + self.run.step)
        self.covers_run &= not (self.knows_run and is_missing.any())
        counts_twice = (effective < before) & self.is_in_run(effective, np.minimum(end, before))
        is_ignored = (begin < effective) & self.is_in_run(begin, effective)
        checks: tuple[tuple[Mask, Severity, str], ...] = (
            (is_missing, "stops" if self.knows_run else "note", "Hours are missing before it"),
            (is_gap & ~is_missing, "silent", "Part of an hour before it has no emissions"),
            (
                counts_twice,
                "silent",
                "Part of an hour is in it and in the one before, and counts twice",
            ),
            (is_ignored, "silent", "It overlaps the one before, which wins"),
        )
        for found, severity, cause in checks:
            if found.any() and cause not in self._reported:
                self._reported.add(cause)
                record = found.argmax()
                self.deck.report(
                    severity,
                    f"{self.name}, line {lines[record]}",
                    f"This record begins at {clock_text(begin[record])}. {cause}.",
                    "Let each record begin where the one before ends."
                    + " Midnight is hour 0 of the next day." * (self.deck.model == "calpuff5"),
                )
        self.is_sound &= not counts_twice.any()
        return effective

    def _step_start(self, seconds: Ints) -> Ints:
        return seconds - (seconds - self.run.start) % self.run.step

    def is_in_run(self, begin: Ints, end: Ints) -> Mask:
        return np.maximum(begin, self.run.start) < np.minimum(end, self.run.end)

    def pieces(self, begin: Ints, end: Ints, most: int) -> Iterator[tuple[Ints, Times, Floats]]:
        """Records cut at each hour: the record, the hour, and its part of that hour.

        Of an hour in which the run starts or ends, only the run's part counts.
        """
        first = begin // HOUR_S
        counts = np.where(begin < end, -(-end // HOUR_S) - first, 0)
        ends = np.cumsum(counts)
        for start in range(0, int(ends[-1]), most):
            piece = np.arange(start, min(start + most, ends[-1]))
            record = np.searchsorted(ends, piece, "right")
            hour = first[record] + piece - (ends - counts)[record]
            low, high = hour * HOUR_S, (hour + 1) * HOUR_S
            low = np.where((low < self.run.start) & (self.run.start < high), self.run.start, low)
            high = np.where((low < self.run.end) & (self.run.end < high), self.run.end, high)
            overlap = np.minimum(high, end[record]) - np.maximum(low, begin[record])
            self._hours.append(np.unique(hour).astype("M8[h]"))
            yield record, hour.astype("M8[h]"), np.maximum(overlap, 0) / (high - low)

    def break_off(self, problem: Problem) -> None:
        """The model cannot read the next record."""
        self.is_sound = False
        if self._reached is not None and self._reached >= self.run.end:
            cause = f"{problem.cause} The run ends before this."
            self.deck.report("note", problem.where, cause, problem.remedy)
        else:
            self.covers_run = False
            self.deck.report("stops", problem.where, problem.cause, problem.remedy)

    def finish(self, where: str) -> Times:
        """The hours that have records."""
        times = np.unique(np.concatenate([np.empty(0, "M8[h]"), *self._hours]))
        cause = ""
        if self._reached is None or not 0 < len(years_of(times)) <= limits.YEARS:
            cause = "The file has no usable period."
        elif self.knows_run and self._reached < self.run.end:
            cause = f"The file ends at {clock_text(self._reached)}, before the run does."
        if cause and self.covers_run:
            self.deck.report("stops", where, cause, "Cover the whole run, with zeros if need be.")
        self.covers_run &= not cause
        self.is_sound &= self.covers_run
        return times


_VALUES_AT_ONCE = 500_000
_BYTES_A_TICK = 10_000_000


@dataclass(frozen=True)
class RunFacts:
    """What a control file tells about its external files. Source groups alone leave some None."""

    deck: Deck
    window: Window | None
    grid: Grid | None
    map: Map | None
    utc_offset: float | None
    building_lists: int | None

    @property
    def is_version_5(self) -> bool:
        return self.deck.model == "calpuff5"

    def shift(self, head: Head) -> int:
        """Seconds from the file's clock to the run's."""
        if head.utc_offset is None or self.utc_offset is None:
            return 0
        return round(self.utc_offset - head.utc_offset) * HOUR_S


@dataclass(frozen=True)
class ExternalFile:
    """`times` are the hours that it covers. It `is_sound` if the model reads all of it."""

    path: Path
    head: Head
    times: Times
    is_sound: bool


def read_file(path: Path, kind: FileKind, run: RunFacts) -> ExternalFile:
    """A fault in the header is raised. Later ones go to the deck."""
    try:
        size = path.stat().st_size
        limits.enforce(size, limits.HOURLY_BYTES, "bytes in the file", path.name)
        with path.open("rb") as file, np.errstate(all="ignore"):
            text = ListInput(file, path.name)
            head = read_head(text, kind, run.is_version_5, run.building_lists)
            tally = _Tally(run, head, path.name)
            blocks = RecordReader(text, head, tally.oddity).blocks()
            ticks = size // _BYTES_A_TICK + 1
            try:
                for tick in track(range(1, ticks + 1), f"Reading {path.name}", ticks):
                    while file.tell() <= tick * _BYTES_A_TICK and (records := next(blocks, None)):
                        tally.add(records)
            except InputError as error:
                tally.timeline.break_off(error.problems[0])
            return ExternalFile(path, head, tally.finish(text.where), tally.timeline.is_sound)
    except OSError as error:
        raise bad_input(
            f"The file cannot be read ({error.strerror}).", "Check that you may open it.", path.name
        ) from error


class _Tally:
    """The series of a source are its rates and then, for a stack, its temperature and velocity."""

    def __init__(self, run: RunFacts, head: Head, name: str) -> None:
        self.run, self.head, self.name = run, head, name
        self.kind, self.sources = head.kind.type, head.sources
        self.exhaust = EXHAUST_COLUMNS.get(self.kind, {})
        self.width = len(head.species) + len(self.exhaust)
        self.hourly_store = HourlyStore(len(self.sources) * self.width)
        self.timeline = Timeline(run.deck, run.window, name)
        self.is_unknown = np.zeros((len(self.sources), len(head.species)), bool)
        self.varies = np.zeros(len(self.sources), bool)
        self.unplaced = set(range(len(self.sources)))
        self.reported: set[str] = set()
        is_converted = head.map is not None and run.map is not None and head.map != run.map
        self.grid = None if is_converted else run.grid

    def oddity(self, where: str, cause: str, remedy: str) -> None:
        if cause not in self.reported:
            self.reported.add(cause)
            self.run.deck.report("silent", where, cause, remedy)

    def add(self, records: Records) -> None:
        shift = self.run.shift(self.head)
        records = records._replace(begin=records.begin + shift, end=records.end + shift)
        values, rates = np.hsplit(records.table, [self.head.kind.values])
        rates = rates.astype(np.float32).astype(float)
        owners = np.zeros(len(rates), np.intp)
        owners[records.rows] = np.arange(len(self.sources))
        self._place(records.rows, values)
        begin = self.timeline.add(records.line, records.begin, records.end)
        is_used = self.timeline.is_in_run(begin, records.end)
        dropped = self._check_grid(records, is_used, values, owners)
        for flaw in flaws(self.kind, values, rates):
            self._report(records, is_used, flaw)
        if self.kind == "LINE" and self.run.is_version_5:
            self._check_hourly(records, is_used)
        self.is_unknown |= ~np.isfinite(rates)[records.rows[is_used]].all(axis=0)
        if self.kind == "AREA" and (per_area := [s.per_area for s in self.sources]).count(True):
            areas = np.nan_to_num(model_areas(corners_of(values)))
            rates *= np.where(np.array(per_area)[owners], areas, 1.0)[:, np.newaxis]
        rates[dropped] = 0.0
        exhaust = values[:, list(self.exhaust.values())]
        if self.exhaust:
            own = [[release(s).get(name, np.nan) for name in self.exhaust] for s in self.sources]
            self.varies |= (exhaust != np.array(own)[owners]).any(axis=1)[records.rows].any(axis=0)
        series = np.hstack([rates, exhaust])
        self._spool(records._replace(begin=begin), np.where(np.isfinite(series), series, 0.0))

    def _place(self, rows: Ints, values: Floats) -> None:
        for index in sorted(self.unplaced):
            own = values[rows[:, index]]
            if len(complete := own[np.isfinite(own).all(axis=1)]):
                set_from_record(self.sources[index], complete[0].tolist())
                self.unplaced.remove(index)

    def _check_grid(self, records: Records, is_used: Mask, values: Floats, owners: Ints) -> Mask:
        """The rows that the model drops."""
        if self.kind == "POINT":
            values = np.array([s.location or (np.nan, np.nan) for s in self.sources])[owners]
        outside = off_grid(self.kind, values, self.grid)
        is_dropped = self.run.is_version_5 and self.kind in ("POINT", "AREA")
        severity: Severity = "silent" if is_dropped else "stops"
        cause = "lies outside the computational grid" + ", and emits nothing" * is_dropped + "."
        remedy = "Check its coordinates, which are in km."
        self._report(records, is_used, Flaw(outside, severity, cause, remedy))
        return outside & is_dropped

    def _check_hourly(self, records: Records, is_used: Mask) -> None:
        if (is_long := is_used & (records.end - records.begin > HOUR_S)).any():
            self.oddity(
                f"{self.name}, line {records.line[is_long.argmax()]}",
                "CALPUFF 5 emits only the first hour of a longer record of lines, or crashes.",
                "Write a record for every hour.",
            )
            self.is_unknown[:] = True

    def _report(self, records: Records, is_used: Mask, flaw: Flaw) -> None:
        if not flaw.rows.any():
            return
        found = flaw.rows[records.rows] & is_used[:, np.newaxis]
        if flaw.severity == "stops":
            self.is_unknown[found.any(axis=0)] = True
        if found.any() and flaw.cause not in self.reported:
            self.reported.add(flaw.cause)
            record, source = np.argwhere(found)[0]
            self.run.deck.report(
                flaw.severity,
                f"{self.name}, line {records.line[record]}",
                f"In this record, and perhaps others, {self.sources[source].id} {flaw.cause}",
                flaw.remedy,
            )

    def _spool(self, records: Records, table: Floats) -> None:
        count = len(self.sources) * self.width
        emits = any_in_row(any_in_row(table)[records.rows])
        at_once = max(_VALUES_AT_ONCE // count, 1)
        for record, hours, parts in self.timeline.pieces(records.begin, records.end, at_once):
            chosen = emits[record]
            values = table[records.rows[record[chosen]]].reshape(-1, count) * parts[chosen, None]
            at, series = np.nonzero(values)
            self.hourly_store.add(series, hours[chosen][at], values[at, series])

    def finish(self, where: str) -> Times:
        times = self.timeline.finish(where)
        for index, source in enumerate(self.sources):
            first = index * self.width
            series = (HourlyRecords(times, self.hourly_store, first + n) for n in range(self.width))
            self._measure(source)
            rate = source.size if self.kind == "ROAD" else 1.0
            source.emissions = {name: SourceEmission(0.0) for name in self.run.deck.pollutants}
            for name, is_unknown in zip(self.head.species, self.is_unknown[index], strict=True):
                emission = SourceEmission(
                    rate, next(series), "its records are faulty" * int(is_unknown)
                )
                if name in source.emissions:
                    source.emissions[name] = emission
            if self.varies[index]:
                source.exhaust = dict(zip(self.exhaust, series, strict=True))
            for reason in self._doubts(source):
                source.doubt(reason)
        return times

    def _measure(self, source: CalpuffSource) -> None:
        if source.points and self.kind == "AREA":
            source.size = float(model_areas(np.reshape(source.location, (1, 4, 2)))[0])
        elif self.kind == "ROAD":
            source.size = model_length(source.location, self.grid)

    def _doubts(self, source: CalpuffSource) -> Iterator[str]:
        if not self.timeline.covers_run:
            yield "its file does not give the whole run"
        if self.kind == "POINT" and not source.points:
            self.oddity(
                source.where,
                f"A '/' cuts the fixed data of {source.id} short, so it has no position.",
                "Put its name in quotes.",
            )
            yield "it has no position"
        grid, points = self.grid, np.reshape(source.location, (-1, 2)).tolist()
        if self.kind == "ROAD" and grid and not all(grid.contains(*xy) for xy in points):
            cause = f"{source.id} lies outside the computational grid."
            self.run.deck.report("stops", source.where, cause, "Check its coordinates, in km.")
            yield "it lies outside the grid"
        if self.kind == "ROAD" and np.isnan(source.size):
            yield "it lies far outside the grid"
