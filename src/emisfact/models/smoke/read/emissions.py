"""What SMOKE emits from a set of files, in every hour of their years."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import pyproj

from emisfact.common.arrays import Floats, Times
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import InputError, Problem, counted
from emisfact.common.progress import track
from emisfact.core.deck import Deck, HourlyRecords, ModelSource, SourceEmission
from emisfact.core.time.calendar import check_years
from emisfact.inputs.cells.crs import parse_crs, transform_points
from emisfact.inputs.formats.ff10 import ProcessKey
from emisfact.inputs.formats.grid import WGS84
from emisfact.inputs.formats.smoke_lines import real
from emisfact.models.smoke.read.ff10 import (
    GRAMS_A_SECOND,
    Dated,
    DatedReader,
    Faults,
    Listed,
    Series,
    read_inventory,
    rows_of,
)
from emisfact.models.smoke.read.file_sets import FileSet, SmokeFile, find_sets
from emisfact.models.smoke.read.profiles import Assigner, Timing
from emisfact.models.smoke.release import STACK_PARAMETERS

_SAME_MASS = 1e-5
_SURROGATE_FIELDS = ("code", "county", "column", "row", "fraction")
_WIDEST_UTM_DEGREES = 12
_OUTLETS: dict[str, Literal["capped", "horizontal"]] = {
    "CAPPED": "capped",
    "HORIZONTAL": "horizontal",
}

_MOST_REASONS = 3


@dataclass
class _Run:
    """One year's points or nonpoints. `shares` holds each timing's hours, per ton."""

    files: FileSet
    sources: dict[ProcessKey, Listed]
    assigner: Assigner
    dated: Mapping[Series, Dated] = field(default_factory=dict)
    shares: dict[Timing, Floats] = field(default_factory=dict)
    # Where SMOKE does not emit the annual value: the place, that value, and what it does emit.
    changed: list[tuple[str, float, float]] = field(default_factory=list)

    def shares_of(self, timing: Timing) -> Floats:
        if timing not in self.shares:
            days = self.assigner.day_shares(timing)
            self.shares[timing] = days[:, np.newaxis] * self.assigner.hour_shares(timing)
        return self.shares[timing]

    def compare(self, series: Series, emitted: float) -> None:
        source = self.sources[series[0]]
        stated = source.tons[series[1]]
        if abs(emitted - stated) > _SAME_MASS * stated:
            self.changed.append((source.where, stated, emitted))


@dataclass
class _Hours:
    """Joins the years of each series. Those that profiles alone time alike share their hours."""

    runs: Sequence[_Run]
    indices: Mapping[Series, int]
    hourly_store: HourlyStore
    times: Times
    faults: Faults
    shared: dict[object, HourlyRecords] = field(default_factory=dict)

    def emission(self, series: Series) -> SourceEmission:
        key, code = series
        years = []
        for run in self.runs:
            if key in run.sources and code in (source := run.sources[key]).tons:
                timing = run.assigner.timing(key, code, source.where)
                if timing.unknown:
                    return SourceEmission(0.0, unknown=timing.unknown)
                if np.isnan(source.tons[code]):
                    return SourceEmission(0.0, unknown="SMOKE cannot read its mass")
                years.append((run, timing, source.tons[code]))
        index = self.indices[series]
        if any(series in run.dated for run, _, _ in years):
            for run, timing, tons in years:
                self._store(index, run, self._undated_hours(series, run, timing, tons))
            return SourceEmission(1.0, HourlyRecords(self.times, self.hourly_store, index))
        if not (total := sum(tons for _, _, tons in years)):
            return SourceEmission(0.0)
        pattern = tuple((id(run), timing, round(tons / total, 12)) for run, timing, tons in years)
        is_new = pattern not in self.shared
        for run, timing, tons in years:
            run.compare(series, tons * float(run.shares_of(timing).sum()))
            if is_new:
                self._store(index, run, run.shares_of(timing) * tons / total)
        records = self.shared.setdefault(
            pattern, HourlyRecords(self.times, self.hourly_store, index)
        )
        return SourceEmission(total, records, label=years[0][1].label)

    def _undated_hours(self, series: Series, run: _Run, timing: Timing, tons: float) -> Floats:
        """The tons on (day, hour) that hourly rows leave to daily rows, and those to profiles."""
        hours, hourly_tons = run.shares_of(timing) * tons, 0.0
        if dated := run.dated.get(series):
            has_total = ~np.isnan(dated.day_tons)
            by_day = dated.day_tons[:, np.newaxis] * run.assigner.hour_shares(timing)
            hours[has_total], hourly_tons = by_day[has_total], dated.hourly_tons
            hours[dated.has_hours] = 0
            if hours[~has_total].any():
                self.faults.add(
                    "silent",
                    run.sources[series[0]].where,
                    "Hours with no hourly or daily value fall back to the annual one and profiles.",
                    "Write zeros for idle hours and days.",
                )
        run.compare(series, hourly_tons + float(hours.sum()))
        return hours

    def _store(self, index: int, run: _Run, tons: Floats) -> None:
        times = run.assigner.year.hours
        self.hourly_store.add(np.full(len(times), index), times, tons.ravel() * GRAMS_A_SECOND)


def read(path: Path, crs: pyproj.CRS | None) -> Deck:
    """Hours are on the counties' own clock. Points are in `crs`, or else in their own zone."""
    sets, faults = find_sets(path), Faults()
    years = sorted({files.year for files in sets})
    check_years(years)
    runs = [_read_run(files, faults) for files in sets]
    listed = {key: source for run in runs for key, source in run.sources.items()}
    if not listed:
        reasons = [
            Problem(where, cause, remedy)
            for (severity, cause, remedy), where in faults.first.items()
            if severity != "note"
        ]
        cause, remedy = "The inventory has no row that SMOKE can read.", "Give it rows of FF10."
        raise InputError([Problem(path.name, cause, remedy), *reasons[:_MOST_REASONS]])
    every = [(key, code) for run in runs for key, own in run.sources.items() for code in own.tons]
    indices = {series: index for index, series in enumerate(dict.fromkeys(every))}
    hourly_store = HourlyStore(len(indices))
    for run in runs:
        own = {(k, code): indices[k, code] for k, s in run.sources.items() for code in s.tons}
        reader = DatedReader(run.assigner.year, own, hourly_store, faults)
        for file in run.files.of("dated"):
            reader.read(file)
        run.dated = reader.found

    times = np.unique(np.concatenate([run.assigner.year.hours for run in runs]))
    deck = Deck("smoke", "SMOKE", path.absolute().name, period=times)
    deck.pollutants = list(dict.fromkeys(code for _, code in indices))
    deck.files = list(dict.fromkeys(file.path for files in sets for file in files.files))
    hours, none = _Hours(runs, indices, hourly_store, times, faults), SourceEmission(0.0)
    sources = _model_sources(listed, crs)
    for key, source in track(sources.items(), "Timing SMOKE's sources", len(sources)):
        for code in deck.pollutants:
            source.emissions[code] = hours.emission((key, code)) if (key, code) in indices else none
        deck.sources.append(source)
        deck.groups.setdefault((key.ids or [key.county])[0].upper(), []).append(source.id)
    faults.report_to(deck)
    _report_changed_mass(deck, [change for run in runs for change in run.changed])
    return deck


def _read_run(files: FileSet, faults: Faults) -> _Run:
    sources: dict[ProcessKey, Listed] = {}
    for file in files.of("inventory"):
        read_inventory(file, sources, faults)
    for file in files.of("surrogates"):
        _check_surrogates(file, {key.county for key in sources}, faults)
    return _Run(files, sources, Assigner.read(files, faults))


def _check_surrogates(file: SmokeFile, counties: set[str], faults: Faults) -> None:
    """Grdmat scales a sum over 1 down, but loses what a sum under 1 lacks."""
    sums: dict[tuple[str, str], float] = {}
    for _, fields in rows_of(file, _SURROGATE_FIELDS):
        code, county = fields[0], fields[1].zfill(5)[-5:]
        if county in counties and not math.isnan(share := real(fields[4])):
            sums[code, county] = sums.get((code, county), 0.0) + share
    for (code, county), total in sums.items():
        if total < 1 - _SAME_MASS:
            cause = f"Surrogate {code} grids only {total:.2%} of the mass in county {county}."
            faults.add("silent", file.path.name, cause, "Check that the rest is off the grid.")


def _model_sources(
    listed: Mapping[ProcessKey, Listed], crs: pyproj.CRS | None
) -> dict[ProcessKey, ModelSource]:
    counts = Counter(key.name.upper() for key in listed)
    releases = [source.release for source in listed.values() if source.release]
    degrees = np.array([(release.longitude, release.latitude) for release in releases])
    metres = degrees
    if releases:
        metres = transform_points(degrees, parse_crs(WGS84), crs or _own_zone(degrees))
    places, sources = iter(metres.tolist()), {}
    for key, own in listed.items():
        name = key.name.upper()
        if counts[name] > 1:
            name = f"{key.name}/{key.country}{key.county}/{key.scc}"
        source = sources[key] = ModelSource(
            name, "POINT" if key.is_point else "NONPOINT", own.where
        )
        if own.release:
            x, y = next(places)
            source.type, source.points = own.release.type, ((x, y),)
            source.outlet = _OUTLETS.get(own.release.type, "vertical")
            # 0 stands for a value that is missing, as it does in the file.
            source.parameters = tuple(own.release.parameters.get(p, 0.0) for p in STACK_PARAMETERS)
    return sources


def _own_zone(degrees: Floats) -> pyproj.CRS:
    """UTM for the points of a region, and an equal-area plane for those of a nation."""
    longitude, latitude = np.median(degrees, axis=0).tolist()
    if np.ptp(degrees[:, 0]) > _WIDEST_UTM_DEGREES:
        return pyproj.CRS(proj="laea", lon_0=longitude, lat_0=latitude, datum="WGS84")
    zone = int((longitude + 180) // 6) % 60 + 1
    return pyproj.CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)


def _report_changed_mass(deck: Deck, changed: Sequence[tuple[str, float, float]]) -> None:
    if changed:
        where, stated, emitted = max(changed, key=lambda row: abs(row[2] - row[1]))
        others = f" It differs, by less, in {counted(len(changed) - 1, 'more row')}."
        deck.report(
            "silent",
            where,
            f"SMOKE emits {emitted:,.6g} tons where the inventory has {stated:,.6g}."
            + (others if changed[1:] else ""),
            "Weekly profiles do not count a month's weekdays, and no profile allows for "
            "29 February. Use day-of-month profiles, or hourly data that add up to the value.",
        )
