"""What one external file emits, stored on disk as it is read so that memory does not grow."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask, Times
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import InputError, Problem, Repeats, bad_input
from emisfact.common.progress import track
from emisfact.core.deck import Deck, HourlyRecords, SourceEmission
from emisfact.models.calpuff.external.checks import any_in_row, check_entries, off_grid
from emisfact.models.calpuff.external.header import ExternalHeader, read_header
from emisfact.models.calpuff.external.periods import RecordPeriods
from emisfact.models.calpuff.external.records import RecordBatch, RecordReader
from emisfact.models.calpuff.geometry.precision import ComputationalGrid, model_areas, model_length
from emisfact.models.calpuff.geometry.projection import MapProjection
from emisfact.models.calpuff.source import CalpuffSource
from emisfact.models.calpuff.syntax.external_formats import (
    ExternalFileType,
    corners_of,
    set_from_record,
)
from emisfact.models.calpuff.syntax.list_input import ListInput
from emisfact.models.calpuff.syntax.run_period import HOUR_S, TimeSpan

_VALUES_AT_ONCE = 500_000
_BYTES_A_TICK = 10_000_000


@dataclass(frozen=True)
class RunSetup:
    """The settings of a run that its sources and external files are read against.

    One is None if it cannot be read, or if the file has only source groups and does not state it.
    """

    deck: Deck
    period: TimeSpan | None
    grid: ComputationalGrid | None
    map: MapProjection | None
    utc_offset: float | None
    building_list_count: int | None

    @property
    def is_version_5(self) -> bool:
        return self.deck.model == "calpuff5"

    def clock_shift(self, header: ExternalHeader) -> int:
        """Return the seconds to add to a file's times to put them on the run's clock."""
        if header.utc_offset is None or self.utc_offset is None:
            return 0
        return round(self.utc_offset - header.utc_offset) * HOUR_S


@dataclass(frozen=True)
class ExternalFile:
    """A file that has been read. Its header's sources hold the emissions.

    `times` are the hours that it covers. It `is_sound` if the model reads all of it, finds the
    whole run in it, and counts nothing twice.
    """

    path: Path
    header: ExternalHeader
    times: Times
    is_sound: bool


def read_file(path: Path, file_type: ExternalFileType, run: RunSetup) -> ExternalFile:
    """Return the file, with the hourly emissions of its sources.

    A fault in the header is raised. Faults in the records are reported to the run's deck.
    """
    try:
        size = path.stat().st_size
        limits.enforce(size, limits.HOURLY_BYTES, "bytes in the file", path.name)
        with path.open("rb") as file, np.errstate(all="ignore"):
            text = ListInput(file, path.name, file_type.name)
            header = read_header(text, file_type, run.is_version_5, run.building_list_count)
            emissions = _FileEmissions(run, header, path.name)
            batches = RecordReader(text, header, emissions.report_once).batches()
            ticks = size // _BYTES_A_TICK + 1
            try:
                for tick in track(range(1, ticks + 1), f"Reading {path.name}", ticks):
                    while file.tell() <= tick * _BYTES_A_TICK and (batch := next(batches, None)):
                        emissions.add(batch)
            except InputError as error:
                emissions.periods.break_off(error.problems[0])
            times = emissions.finish(text.where)
            return ExternalFile(path, header, times, emissions.periods.is_sound)
    except OSError as error:
        raise bad_input(
            f"The file cannot be read ({error.strerror}).",
            "Check that you may open it.",
            path.name,
            code="calpuff-unreadable-file",
            about=file_type.name,
        ) from error


class _FileEmissions:
    """Checks one file's records, and stores them as hourly series for its sources.

    Each source has `series_count` series: its rates and then, for a stack, its temperature and
    velocity. In the methods, `is_used` marks the records that the run reads, and `owners` gives
    the source of each row of a batch's table.
    """

    def __init__(self, run: RunSetup, header: ExternalHeader, name: str) -> None:
        self.run, self.header, self.name = run, header, name
        self.type, self.sources = header.file_type.type, header.sources
        self.exhaust_columns = header.file_type.exhaust_columns
        self.series_count = len(header.species) + len(self.exhaust_columns)
        self.hourly_store = HourlyStore(len(self.sources) * self.series_count)
        self.periods = RecordPeriods(run.deck, run.period, name, header.identity)
        self.is_unknown = np.zeros((len(self.sources), len(header.species)), bool)
        self.exhaust_varies = np.zeros(len(self.sources), bool)
        self.unplaced = set(range(len(self.sources)))
        self._repeats = Repeats()
        # The model converts positions in another projection, so the grid cannot be held to them.
        is_converted = header.map is not None and run.map is not None and header.map != run.map
        self.grid = None if is_converted else run.grid

    def report_once(self, finding: Problem) -> None:
        """Report a finding about the records, if it is this file's first of its kind."""
        finding = replace(finding, about=self.header.identity)
        if self._repeats.add(finding):
            self.run.deck.findings.append(finding)

    def add(self, batch: RecordBatch) -> None:
        shift = self.run.clock_shift(self.header)
        batch = batch._replace(begin=batch.begin + shift, end=batch.end + shift)
        values, rates = np.hsplit(batch.table, [len(self.header.file_type.columns)])
        rates = rates.astype(np.float32).astype(float)
        owners = np.zeros(len(rates), np.intp)
        owners[batch.rows] = np.arange(len(self.sources))
        self._place(batch.rows, values)

        begin = self.periods.add(batch.line, batch.begin, batch.end)
        is_used = self.periods.is_in_run(begin, batch.end)
        is_dropped = self._check_grid(batch, is_used, values, owners)
        for rows, finding in check_entries(self.header.file_type, values, rates):
            self._report_rows(batch, is_used, rows, finding)
        if self.type == "LINE" and self.run.is_version_5:
            self._check_one_hour_each(batch, is_used)
        self.is_unknown |= ~np.isfinite(rates)[batch.rows[is_used]].all(axis=0)

        per_area = np.array([source.per_area for source in self.sources])
        if per_area.any():
            areas = np.nan_to_num(model_areas(corners_of(values)))
            rates *= np.where(per_area[owners], areas, 1.0)[:, np.newaxis]
        rates[is_dropped] = 0.0
        exhaust = values[:, list(self.exhaust_columns.values())]
        if self.exhaust_columns:
            differs = (exhaust != self._constant_exhaust()[owners]).any(axis=1)
            self.exhaust_varies |= differs[batch.rows].any(axis=0)
        series = np.hstack([rates, exhaust])
        self._store(batch._replace(begin=begin), np.where(np.isfinite(series), series, 0.0))

    def _place(self, rows: Ints, values: Floats) -> None:
        """Give each source that still lacks them the values of its first complete entry."""
        for index in sorted(self.unplaced):
            entries = values[rows[:, index]]
            if len(complete := entries[np.isfinite(entries).all(axis=1)]):
                set_from_record(self.sources[index], complete[0].tolist())
                self.unplaced.remove(index)

    def _constant_exhaust(self) -> Floats:
        """Return the temperature and velocity among each source's parameters, or NaN."""
        parameters = (source.named_parameters() for source in self.sources)
        return np.array(
            [[named.get(name, np.nan) for name in self.exhaust_columns] for named in parameters]
        )

    def _check_grid(self, batch: RecordBatch, is_used: Mask, values: Floats, owners: Ints) -> Mask:
        """Report sources outside the grid, and return the rows that the model silently drops."""
        positions = values
        if self.type == "POINT":
            positions = np.array([s.location or (np.nan, np.nan) for s in self.sources])[owners]
        is_outside = off_grid(self.type, positions, self.grid)
        model_drops = self.run.is_version_5 and self.type in ("POINT", "AREA")
        effect = ", and emits nothing" if model_drops else ""
        finding = Problem(
            "",
            f"lies outside the computational grid{effect}.",
            "Check its coordinates, which are in km.",
            "silent" if model_drops else "stops",
            code="calpuff-outside-grid",
        )
        self._report_rows(batch, is_used, is_outside, finding)
        return is_outside & model_drops

    def _check_one_hour_each(self, batch: RecordBatch, is_used: Mask) -> None:
        if (is_long := is_used & (batch.end - batch.begin > HOUR_S)).any():
            self.report_once(
                Problem(
                    f"{self.name}, line {batch.line[is_long.argmax()]}",
                    "CALPUFF 5 emits only the first hour of a longer record of lines, or crashes.",
                    "Write a record for every hour.",
                    "silent",
                    code="calpuff-long-line-record",
                )
            )
            self.is_unknown[:] = True

    def _report_rows(self, batch: RecordBatch, is_used: Mask, rows: Mask, finding: Problem) -> None:
        """Report a finding at the first record and source that has one of these `rows`."""
        if not rows.any():
            return
        found = rows[batch.rows] & is_used[:, np.newaxis]
        if finding.severity == "stops":
            self.is_unknown[found.any(axis=0)] = True
        if found.any():
            record, source = np.argwhere(found)[0]
            where = f"{self.name}, line {batch.line[record]}"
            cause = f"In this record, and perhaps others, {self.sources[source].id} {finding.cause}"
            self.report_once(replace(finding, where=where, cause=cause))

    def _store(self, batch: RecordBatch, table: Floats) -> None:
        """Add each record's values to its hours, weighted by its fraction of each."""
        count = len(self.sources) * self.series_count
        has_values = any_in_row(any_in_row(table)[batch.rows])
        at_once = max(_VALUES_AT_ONCE // count, 1)
        for record, hours, fractions in self.periods.by_hour(batch.begin, batch.end, at_once):
            chosen = has_values[record]
            values = table[batch.rows[record[chosen]]].reshape(-1, count) * fractions[chosen, None]
            at, series = np.nonzero(values)
            self.hourly_store.add(series, hours[chosen][at], values[at, series])

    def finish(self, where: str) -> Times:
        """Give each source its size and its emissions, and return the hours that have records."""
        times = self.periods.finish(where)
        for index, source in enumerate(self.sources):
            numbers = range(index * self.series_count, (index + 1) * self.series_count)
            series = (HourlyRecords(times, self.hourly_store, number) for number in numbers)
            self._measure(source)
            rate = source.size if self.type == "ROAD" else 1.0  # A road's records are in g/s/m.
            source.emissions = {name: SourceEmission(0.0) for name in self.run.deck.pollutants}
            for name, is_unknown in zip(self.header.species, self.is_unknown[index], strict=True):
                records, reason = next(series), "its records are faulty" if is_unknown else ""
                if name in source.emissions:
                    source.emissions[name] = SourceEmission(rate, records, reason)
            if self.exhaust_varies[index]:
                source.exhaust = dict(zip(self.exhaust_columns, series, strict=True))
            if not self.periods.covers_run:
                source.mark_unknown("its file does not give the whole run")
            self._check_position(source)
        return times

    def _measure(self, source: CalpuffSource) -> None:
        if source.points and self.type == "AREA":
            source.size = float(model_areas(np.reshape(source.location, (1, 4, 2)))[0])
        elif self.type == "ROAD":
            source.size = model_length(source.location, self.grid)

    def _check_position(self, source: CalpuffSource) -> None:
        """Check a position that the fixed data gives, which is that of a point or a road."""
        if self.type == "POINT" and not source.points:
            finding = Problem(
                source.where,
                f"A '/' cuts the fixed data of {source.id} short, so it has no position.",
                "Put its name in quotes.",
                "silent",
                code="calpuff-fixed-data-cut-short",
                about=source.key,
            )
            if self._repeats.add(finding):
                self.run.deck.findings.append(finding)
            source.mark_unknown("it has no position")
        if self.type != "ROAD":
            return
        points = np.reshape(source.location, (-1, 2)).tolist()
        if self.grid and not all(self.grid.contains(x, y) for x, y in points):
            self.run.deck.report(
                "stops",
                source.where,
                f"{source.id} lies outside the computational grid.",
                "Check its coordinates, in km.",
                code="calpuff-outside-grid",
                about=source.key,
            )
            source.mark_unknown("it lies outside the grid")
        if np.isnan(source.size):
            source.mark_unknown("it lies far outside the grid")
