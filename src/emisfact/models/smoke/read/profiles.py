"""The profiles that Temporal gives each source, and the hours that follow from them."""

import datetime as dt
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Problem, Problems
from emisfact.inputs.formats.ff10 import SMOKE_NAMES, ProcessKey
from emisfact.inputs.formats.smoke_lines import numbered_lines, smoke_fields
from emisfact.inputs.formats.smoke_profiles import (
    DAY_NAMES,
    DAY_TYPES,
    ProfileKind,
    ProfileLine,
    has_packets,
    hours_by_weekday,
    read_profile_lines,
)
from emisfact.inputs.formats.smoke_references import (
    CrossReference,
    ReferenceEntry,
    read_entries,
    scopes,
)
from emisfact.models.smoke import temporal
from emisfact.models.smoke.read.file_sets import FileSet, SmokeFile, without_heading
from emisfact.models.smoke.read.findings import SmokeFindings
from emisfact.models.smoke.temporal import TemporalYear
from emisfact.models.text import BYTE_ORDER_MARK, read_text

_KINDS: dict[str, ProfileKind] = {"MONTHLY": "month", "WEEKLY": "day", "DAILY": "date"}


class AssignedProfiles(NamedTuple):
    """The ids of a source's profiles, with one in `hourly` for each weekday.

    With no ids its mass is spread evenly. `unknown` says why its hours cannot be known, if so.
    """

    monthly: str = ""
    weekly: str = ""
    daily: str = ""
    hourly: tuple[str, ...] = ()
    unknown: str = ""

    @property
    def label(self) -> str:
        """What an audit shows as the source's scheme."""
        return "day-of-month" if self.daily else "weekly" if self.weekly else "constant"


@dataclass
class TemporalFiles:
    """The holidays, cross-reference and profiles of one run of SMOKE.

    `references` is None if it has no cross-reference. `profiles` holds the lines by kind and id.
    `has_hours` is False if no entry at all gives hours, and SMOKE then makes them flat.
    """

    year: TemporalYear
    findings: SmokeFindings
    references: CrossReference | None = None
    profiles: dict[tuple[str, str], list[ProfileLine]] = field(default_factory=dict)
    has_hours: bool = False
    _references_file: str = ""

    @classmethod
    def read(cls, files: FileSet, findings: SmokeFindings) -> Self:
        holidays: dict[dt.date, int] = {}
        for file in files.of("holidays"):
            holidays |= _holidays(file, findings)
        temporal_files = cls(TemporalYear.of(files.year, holidays), findings)
        for file in files.of("references"):
            temporal_files._read_references(file, files.is_point)
        for file in files.of("profiles"):
            temporal_files._read_profiles(file)
        if temporal_files.references is None:
            cause = "No cross-reference lies beside the inventory, so its mass is spread evenly."
            remedy = "Put the cross-reference and profiles in its folder to see the hours."
            inventory = files.files[0].path.name
            findings.report("note", inventory, cause, remedy, code="smoke-no-cross-reference")
        return temporal_files

    def _read_references(self, file: SmokeFile, is_point: bool) -> None:
        problems = Problems()
        entries = read_entries(_text(file), file.path.name, problems)
        self.references, self._references_file = CrossReference(), file.path.name
        self.references.add(entries)
        self.has_hours = any(entry.type in (*DAY_TYPES, "HOURLY") for entry in entries)
        if first_old := next((entry for entry in entries if entry.is_old), None):
            self.findings.add(_old_format(first_old.where))
        for entry in entries:
            if not entry.is_old:
                self._check_can_match(entry, is_point)
        self.findings.extend(replace(problem, severity="stops") for problem in problems.errors)

    def _check_can_match(self, entry: ReferenceEntry, is_point: bool) -> None:
        """Report an entry that SMOKE accepts, but never gives to any source."""
        scope, where = entry.scope, entry.where
        # An entry for a whole facility or unit may leave out the SCC.
        lacks_scc = bool(scope.ids[2]) and not scope.scc
        if "-9" in scope.ids and not is_point:
            cause = "The entry is dropped, as it has -9 for a point id."
            remedy = "Leave those fields empty."
            self.findings.report("silent", where, cause, remedy, code="smoke-entry-dropped")
        elif is_point and any(scope.ids) and (lacks_scc or not scope.region):
            cause = "The entry matches nothing, as it has point ids but no county or no SCC."
            remedy = "Give the county, SCC and ids."
            self.findings.report(
                "silent", where, cause, remedy, code="smoke-incomplete-point-entry"
            )
        if scope.pollutant in SMOKE_NAMES:
            cause = f"The entry matches nothing, as {scope.pollutant} is an inventory's code."
            remedy = f"Write its name in INVTABLE, usually {SMOKE_NAMES[scope.pollutant]}."
            self.findings.report(
                "silent",
                where,
                cause,
                remedy,
                code="smoke-entry-with-inventory-code",
                about=scope.pollutant,
            )

    def _read_profiles(self, file: SmokeFile) -> None:
        text, problems = without_heading(_text(file)), Problems()
        if has_packets(text):
            self.findings.add(_old_format(file.path.name))
        for line in read_profile_lines(text, file.path.name, problems) or ():
            self.profiles.setdefault((line.kind, line.name), []).append(line)
        # A faulty line stops SMOKE only if an entry names it, which `_is_usable` then reports.
        self.findings.extend(replace(problem, severity="note") for problem in problems.errors)

    def assign(self, key: ProcessKey, pollutant_code: str, where: str) -> AssignedProfiles:
        """Return the profiles for one pollutant of the source that is listed at `where`."""
        if self.references is None:
            return AssignedProfiles()
        name = SMOKE_NAMES.get(pollutant_code, pollutant_code)
        found = self.references.match(key, name)
        if "HOURLY" in found:
            return AssignedProfiles(
                unknown="its hours come from a NetCDF file of weather-based profiles"
            )
        self._check_duplicates(key, name)
        days = "DAILY" if "DAILY" in found else "WEEKLY"
        if days == "DAILY" and "WEEKLY" in found:
            order = list(scopes(key, name))
            if order.index(found["WEEKLY"].scope) < order.index(found["DAILY"].scope):
                cause = "This DAILY entry beats a WEEKLY entry that fits the source more closely."
                remedy = "Narrow it, or delete it."
                self.findings.report(
                    "silent", found["DAILY"].where, cause, remedy, code="smoke-daily-beats-weekly"
                )
        hours = DAY_NAMES if self.has_hours else ()
        for slot in ("MONTHLY", days, *hours):
            if slot not in found:
                cause = f"The cross-reference gives the source no {slot} profile."
                remedy = "Add an entry for it, or a default."
                self.findings.report(
                    "stops", where, cause, remedy, code="smoke-no-profile-assigned", about=slot
                )
                return AssignedProfiles(unknown=f"it has no {slot} profile")
            if not self._is_usable(found[slot], _KINDS.get(slot, "hour")):
                return AssignedProfiles(
                    unknown=f"SMOKE cannot read its profile '{found[slot].profile}'"
                )
        return AssignedProfiles(
            monthly=found["MONTHLY"].profile,
            weekly=found[days].profile if days == "WEEKLY" else "",
            daily=found[days].profile if days == "DAILY" else "",
            hourly=tuple(found[day].profile for day in hours),
        )

    def _check_duplicates(self, key: ProcessKey, name: str) -> None:
        """Report the duplicate entries that match this source. SMOKE ignores any others."""
        assert self.references
        matching = set(scopes(key, name)) if self.references.duplicates else set()
        for entry, earlier in self.references.duplicates:
            if entry.scope in matching:
                cause = f"The entry is for the same sources and days as that at {earlier.where}."
                # An old line stands for three entries, but is one fault.
                about = self._references_file, earlier.scope, "" if earlier.is_old else earlier.type
                self.findings.report(
                    "stops",
                    entry.where,
                    cause,
                    "Delete one.",
                    code="smoke-duplicate-entry",
                    about=about,
                )

    def _is_usable(self, entry: ReferenceEntry, kind: ProfileKind) -> bool:
        """Return whether the weights of an entry's profile are known, and report its faults."""
        lines = self.profiles.get((kind, entry.profile), [])
        if not lines or entry.profile == "0":
            cause = f"SMOKE finds no profile '{entry.profile}' for this {entry.type} entry."
            remedy = "Add it to a profile file in this folder. Its id cannot be 0."
            self.findings.report(
                "stops",
                entry.where,
                cause,
                remedy,
                code="smoke-unknown-profile",
                about=(entry.type, entry.profile),
            )
            return False
        seen: dict[tuple[int, str], ProfileLine] = {}
        for line in lines:
            first = seen.setdefault((line.month, line.days), line)
            if not np.array_equal(first.weights, line.weights):
                cause = f"Profile '{line.name}' is given twice, and SMOKE uses either."
                self.findings.report(
                    "silent",
                    line.where,
                    cause,
                    "Rename one.",
                    code="smoke-duplicate-profile",
                    about=line.name,
                )
                return False
            if kind == "date" and line.has_comment and len(line.weights) == 31:
                cause = "A line of 31 days cannot end with a comment."
                self.findings.report(
                    "stops",
                    line.where,
                    cause,
                    "Delete the comment.",
                    code="smoke-comment-after-31-days",
                    about="DAILY",
                )
            if kind == "date" and self.year.is_leap and len(line.weights) == 28:
                cause = f"February of {self.year.number} has 29 days, but the line has 28 weights."
                self.findings.report(
                    "stops",
                    line.where,
                    cause,
                    "Add one.",
                    code="smoke-no-leap-day-weight",
                    about=self.year.number,
                )
                return False
        return True

    def hour_shares(self, assigned: AssignedProfiles) -> Floats:
        """Return each hour's share of its day, on (day, hour)."""
        weights = np.ones((7, 24))
        for day, name in enumerate(assigned.hourly):
            weights[day] = hours_by_weekday(self.profiles["hour", name])[day]
        return temporal.hour_shares(self.year, weights)

    def day_shares(self, assigned: AssignedProfiles) -> Floats:
        """Return each day's share of the annual value."""
        if not assigned.monthly:
            return np.full(len(self.year.dates), 1 / len(self.year.dates))
        monthly = self.profiles["month", assigned.monthly][0].weights
        if not assigned.daily:
            weekly = self.profiles["day", assigned.weekly][0].weights
            return temporal.weekly_day_shares(self.year, monthly, weekly)
        daily = np.zeros((12, 31))
        for line in self.profiles["date", assigned.daily]:
            daily[line.month, : len(line.weights)] = line.weights
        return temporal.daily_day_shares(self.year, monthly, daily)


def _old_format(where: str) -> Problem:
    return Problem(
        where,
        "SMOKE has not read this format since version 3.5. The figures follow today's rules.",
        "Convert it to the comma-separated format.",
        "stops",
        code="smoke-old-format",
        about="3.5",
    )


def _text(file: SmokeFile) -> str:
    return read_text(file.path)[0].removeprefix(BYTE_ORDER_MARK)


def _holidays(file: SmokeFile, findings: SmokeFindings) -> dict[dt.date, int]:
    """Return the weekday that each holiday counts as, with 0 for Monday."""
    days = {}
    for number, line in numbered_lines(_text(file)):
        try:
            _, month, day, year, name = smoke_fields(line)[:5]
            days[dt.date(int(year), int(month), int(day))] = DAY_NAMES.index(name.upper())
        except (ValueError, OverflowError):
            where, remedy = f"{file.path.name}, line {number}", "Write it as 0 07 04 2024 Sunday."
            cause = "The line is not a holiday."
            findings.report(
                "stops", where, cause, remedy, code="smoke-bad-holiday", about="HOLIDAYS"
            )
    return days
