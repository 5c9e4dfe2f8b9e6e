"""What SMOKE emits from a set of files, in every hour of their years."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyproj

from emisfact.common.arrays import Floats, Times
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import InputError, Problem, Repeat, Repeats, counted
from emisfact.common.progress import track
from emisfact.core.deck import Deck, HourlyRecords, ModelSource, SourceEmission
from emisfact.core.time.calendar import check_years
from emisfact.inputs.cells.crs import parse_crs, transform_points, utm_crs
from emisfact.inputs.formats.ff10 import TON_AN_HOUR, ProcessKey, read_rows
from emisfact.inputs.formats.grid import WGS84
from emisfact.models.smoke.read.ff10 import (
    DatedRowReader,
    DatedValues,
    InventorySource,
    SourcePollutant,
    read_inventory,
)
from emisfact.models.smoke.read.file_sets import FileSet, SmokeFile, find_sets
from emisfact.models.smoke.read.findings import SmokeFindings
from emisfact.models.smoke.read.profiles import AssignedProfiles, TemporalFiles
from emisfact.models.smoke.release import STACK_PARAMETERS

_SAME_MASS = 1e-5
_SURROGATE_LAYOUT = {"code": 0, "county": 1, "column": 2, "row": 3, "fraction": 4}
_WIDEST_UTM_DEGREES = 12
_OUTLETS: dict[str, Literal["capped", "horizontal"]] = {
    "CAPPED": "capped",
    "HORIZONTAL": "horizontal",
}
_MOST_REASONS = 3


def read_emissions(path: Path, crs: pyproj.CRS | None) -> Deck:
    """Return what SMOKE emits from a folder, or from the run that a file belongs to.

    Hours are on the counties' own clock. Points are in `crs`, or else in a plane that suits them.
    """
    sets, findings = find_sets(path), SmokeFindings()
    check_years(sorted({files.year for files in sets}))
    runs = [_read_run(files, findings) for files in sets]
    inventory = {key: source for run in runs for key, source in run.sources.items()}
    if not inventory:
        raise _empty_inventory(path, findings)
    every_series = dict.fromkeys(series for run in runs for series in run.series())
    indices = {series: index for index, series in enumerate(every_series)}
    hourly_store = HourlyStore(len(indices))
    for run in runs:
        in_run = {series: indices[series] for series in run.series()}
        reader = DatedRowReader(run.temporal.year, in_run, hourly_store, findings)
        for file in run.files.of("dated"):
            reader.read(file)
        run.dated = reader.found

    times = np.unique(np.concatenate([run.temporal.year.hours for run in runs]))
    deck = Deck("smoke", "SMOKE", path.absolute().name, period=times)
    deck.pollutants = list(dict.fromkeys(code for _, code in indices))
    deck.files = list(dict.fromkeys(file.path for files in sets for file in files.files))
    builder = _EmissionBuilder(runs, indices, hourly_store, times, findings)
    sources, nothing = _model_sources(inventory, crs), SourceEmission(0.0)
    for key, source in track(sources.items(), "Timing SMOKE's sources", len(sources)):
        for code in deck.pollutants:
            series = key, code
            source.emissions[code] = builder.emission(series) if series in indices else nothing
        deck.sources.append(source)
        group = key.ids[0] if key.is_point else key.county
        deck.groups.setdefault(group.upper(), []).append(source.id)
    deck.findings += findings
    deck.findings += _changed_mass_findings([change for run in runs for change in run.changed])
    return deck


class _ChangedMass(NamedTuple):
    """A row whose annual value SMOKE does not emit. Both are in short tons."""

    where: str
    stated: float
    emitted: float


@dataclass
class _SmokeRun:
    """One run of SMOKE: the points, or the nonpoints, of one year."""

    files: FileSet
    sources: dict[ProcessKey, InventorySource]
    temporal: TemporalFiles
    dated: Mapping[SourcePollutant, DatedValues] = field(default_factory=dict)
    shares: dict[AssignedProfiles, Floats] = field(default_factory=dict)
    changed: list[_ChangedMass] = field(default_factory=list)

    def series(self) -> list[SourcePollutant]:
        return [(key, code) for key, source in self.sources.items() for code in source.tons]

    def shares_of(self, profiles: AssignedProfiles) -> Floats:
        """Return each hour's share of the annual value, on (day, hour)."""
        if profiles not in self.shares:
            days = self.temporal.day_shares(profiles)
            self.shares[profiles] = days[:, np.newaxis] * self.temporal.hour_shares(profiles)
        return self.shares[profiles]

    def check_mass(self, series: SourcePollutant, emitted: float) -> None:
        """Keep a record if the `emitted` tons are not the inventory's."""
        key, code = series
        source = self.sources[key]
        stated = source.tons[code]
        if abs(emitted - stated) > _SAME_MASS * stated:
            self.changed.append(_ChangedMass(source.where, stated, emitted))


@dataclass
class _EmissionBuilder:
    """Joins the years of each pollutant of each source into one `SourceEmission`.

    Those that are timed by the same profiles alone share one series of hours in the store.
    """

    runs: Sequence[_SmokeRun]
    indices: Mapping[SourcePollutant, int]
    hourly_store: HourlyStore
    times: Times
    findings: SmokeFindings
    shared: dict[object, HourlyRecords] = field(default_factory=dict)

    def emission(self, series: SourcePollutant) -> SourceEmission:
        key, code = series
        years = []
        for run in self.runs:
            if key in run.sources and code in (source := run.sources[key]).tons:
                profiles = run.temporal.assign(key, code, source.where)
                if profiles.unknown:
                    return SourceEmission(0.0, unknown=profiles.unknown)
                if np.isnan(source.tons[code]):
                    return SourceEmission(0.0, unknown="SMOKE cannot read its mass")
                years.append((run, profiles, source.tons[code]))
        index = self.indices[series]
        if any(series in run.dated for run, _, _ in years):
            for run, profiles, tons in years:
                self._store(index, run, self._undated_hours(series, run, profiles, tons))
            return SourceEmission(1.0, HourlyRecords(self.times, self.hourly_store, index))
        if not (total := sum(tons for _, _, tons in years)):
            return SourceEmission(0.0)
        # Series with the same profiles, and the same split between years, differ only in size.
        pattern = tuple(
            (id(run), profiles, round(tons / total, 12)) for run, profiles, tons in years
        )
        is_new = pattern not in self.shared
        for run, profiles, tons in years:
            run.check_mass(series, tons * float(run.shares_of(profiles).sum()))
            if is_new:
                self._store(index, run, run.shares_of(profiles) * tons / total)
        records = self.shared.setdefault(
            pattern, HourlyRecords(self.times, self.hourly_store, index)
        )
        return SourceEmission(total, records, label=years[0][1].label)

    def _undated_hours(
        self, series: SourcePollutant, run: _SmokeRun, profiles: AssignedProfiles, tons: float
    ) -> Floats:
        """Return the tons on (day, hour) in the hours that no hourly row covers.

        A day takes its total from a daily row if it has one, and otherwise from the profiles.
        """
        hours, hourly_tons = run.shares_of(profiles) * tons, 0.0
        if dated := run.dated.get(series):
            has_total = ~np.isnan(dated.day_tons)
            by_day = dated.day_tons[:, np.newaxis] * run.temporal.hour_shares(profiles)
            hours[has_total], hourly_tons = by_day[has_total], dated.hourly_tons
            hours[dated.has_hours] = 0
            if hours[~has_total].any():
                where = run.sources[series[0]].where
                self.findings.report(
                    "silent",
                    where,
                    "Hours with no hourly or daily value fall back to the annual one and profiles.",
                    "Write zeros for idle hours and days.",
                    code="smoke-hours-fall-back",
                )
        run.check_mass(series, hourly_tons + float(hours.sum()))
        return hours

    def _store(self, index: int, run: _SmokeRun, tons: Floats) -> None:
        times = run.temporal.year.hours
        self.hourly_store.add(np.full(len(times), index), times, tons.ravel() * TON_AN_HOUR)


def _read_run(files: FileSet, findings: SmokeFindings) -> _SmokeRun:
    sources: dict[ProcessKey, InventorySource] = {}
    for file in files.of("inventory"):
        read_inventory(file, sources, findings)
    for file in files.of("surrogates"):
        _check_surrogates(file, {key.county for key in sources}, findings)
    return _SmokeRun(files, sources, TemporalFiles.read(files, findings))


def _empty_inventory(path: Path, findings: SmokeFindings) -> InputError:
    """Return the error for an inventory with no usable row, with the first few reasons."""
    cause, remedy = "The inventory has no row that SMOKE can read.", "Give it rows of FF10."
    summary = Problem(path.name, cause, remedy, code="smoke-empty-inventory")
    faults = [finding for finding in findings.uncounted() if finding.severity != "note"]
    reasons = [replace(fault, severity="error") for fault in faults[:_MOST_REASONS]]
    return InputError([summary, *reasons])


def _check_surrogates(file: SmokeFile, counties: set[str], findings: SmokeFindings) -> None:
    """Report fractions that add up to less than 1, as Grdmat then loses the rest of the mass."""
    sums: dict[tuple[str, str], float] = {}
    for row in read_rows(file.path, _SURROGATE_LAYOUT, as_smoke=True):
        code, county = row.text("code"), row.text("county").zfill(5)[-5:]
        if county in counties and not math.isnan(share := row.number_or_nan("fraction")):
            sums[code, county] = sums.get((code, county), 0.0) + share
    for (code, county), total in sums.items():
        if total < 1 - _SAME_MASS:
            cause = f"Surrogate {code} grids only {total:.2%} of the mass in county {county}."
            remedy, about = "Check that the rest is off the grid.", (code, county, round(total, 4))
            findings.report(
                "silent",
                file.path.name,
                cause,
                remedy,
                code="smoke-surrogate-loses-mass",
                about=about,
            )


def _model_sources(
    inventory: Mapping[ProcessKey, InventorySource], crs: pyproj.CRS | None
) -> dict[ProcessKey, ModelSource]:
    """Return the sources, with no emissions yet. Those that share a name get a longer one."""
    counts = Counter(key.name.upper() for key in inventory)
    releases = [source.release for source in inventory.values() if source.release]
    degrees = np.array([(release.longitude, release.latitude) for release in releases])
    metres = degrees
    if releases:
        metres = transform_points(degrees, parse_crs(WGS84), crs or _plane_for(degrees))
    places, sources = iter(metres.tolist()), {}
    for key, stated in inventory.items():
        name = key.name.upper()
        if counts[name] > 1:
            name = f"{key.name}/{key.country}{key.county}/{key.scc}"
        source = sources[key] = ModelSource(
            name, "POINT" if key.is_point else "NONPOINT", stated.where
        )
        if release := stated.release:
            x, y = next(places)
            source.type, source.points = release.type, ((x, y),)
            source.outlet = _OUTLETS.get(release.type, "vertical")
            # 0 stands for a value that is missing, as it does in the file.
            source.parameters = tuple(release.parameters.get(p, 0.0) for p in STACK_PARAMETERS)
    return sources


def _plane_for(degrees: Floats) -> pyproj.CRS:
    """Return UTM for the points of a region, or an equal-area plane for those of a nation."""
    longitude, latitude = np.median(degrees, axis=0).tolist()
    if np.ptp(degrees[:, 0]) > _WIDEST_UTM_DEGREES:
        return pyproj.CRS(proj="laea", lon_0=longitude, lat_0=latitude, datum="WGS84")
    return parse_crs(utm_crs(longitude, latitude))


def _changed_mass_findings(changes: Sequence[_ChangedMass]) -> Repeats:
    """Return one finding, on the row whose mass SMOKE changes most, that counts the others."""

    def others(repeat: Repeat) -> str:
        return f"It differs, by less, in {counted(repeat.others, 'more row')}."

    largest_first = sorted(changes, key=lambda row: abs(row.emitted - row.stated), reverse=True)
    return Repeats(others).extend(
        Problem(
            row.where,
            f"SMOKE emits {row.emitted:,.6g} tons where the inventory has {row.stated:,.6g}.",
            "Weekly profiles do not count a month's weekdays, and no profile allows for "
            "29 February. Use day-of-month profiles, or hourly data that add up to the value.",
            "silent",
            code="smoke-mass-changed",
        )
        for row in largest_first
    )
