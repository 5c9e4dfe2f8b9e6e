"""The profiles that Temporal gives each source, and the hours that follow from them."""

import datetime as dt
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import Problems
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
    Reference,
    read_references,
    scopes,
)
from emisfact.models.smoke import temporal
from emisfact.models.smoke.read.ff10 import Faults
from emisfact.models.smoke.read.file_sets import FileSet, SmokeFile, without_heading
from emisfact.models.smoke.temporal import Year
from emisfact.models.text import BYTE_ORDER_MARK, read_text

_KINDS: dict[str, ProfileKind] = {"MONTHLY": "month", "WEEKLY": "day", "DAILY": "date"}
_OLD_FORMAT = "SMOKE has not read this format since version 3.5. The figures follow today's rules."
_CONVERT = "Convert it to the comma-separated format."


class Timing(NamedTuple):
    """The ids of a source's profiles, `hourly` by weekday; or why its hours cannot be known."""

    monthly: str = ""
    weekly: str = ""
    daily: str = ""
    hourly: tuple[str, ...] = ()
    unknown: str = ""

    @property
    def label(self) -> str:
        return "day-of-month" if self.daily else "weekly" if self.weekly else "constant"


@dataclass
class Assigner:
    """One run's temporal files. `references` is None if it has no cross-reference."""

    year: Year
    faults: Faults
    references: CrossReference | None = None
    profiles: dict[tuple[str, str], list[ProfileLine]] = field(default_factory=dict)
    has_hours: bool = False

    @classmethod
    def read(cls, files: FileSet, faults: Faults) -> Self:
        holidays = {d: day for f in files.of("holidays") for d, day in _holidays(f, faults).items()}
        assigner, problems = cls(Year.of(files.year, holidays), faults), Problems()
        for file in files.of("references"):
            entries = read_references(_text(file), file.path.name, problems)
            assigner._take_references(entries, files.is_point)
        for problem in problems.errors:
            faults.add("stops", problem.where, problem.cause, problem.remedy)
        for file in files.of("profiles"):
            assigner._take_profiles(file)
        if assigner.references is None:
            cause = "No cross-reference lies beside the inventory, so its mass is spread evenly."
            remedy = "Put the cross-reference and profiles in its folder to see the hours."
            faults.add("note", files.files[0].path.name, cause, remedy)
        return assigner

    def _take_references(self, entries: list[Reference], is_point: bool) -> None:
        self.references = CrossReference()
        self.references.add(entries)
        self.has_hours = any(entry.type in (*DAY_TYPES, "HOURLY") for entry in entries)
        for entry in [entry for entry in entries if entry.is_old][:1]:
            self.faults.add("stops", entry.where, _OLD_FORMAT, _CONVERT)
        for entry in (entry for entry in entries if not entry.is_old):
            scope = entry.scope
            if "-9" in scope.ids and not is_point:
                cause = "The entry is dropped, as it has -9 for a point id."
                self.faults.add("silent", entry.where, cause, "Leave those fields empty.")
            elif (
                is_point
                and any(scope.ids)
                and not (scope.region and (scope.scc or not scope.ids[2]))
            ):
                cause = "The entry matches nothing, as it has point ids but no county or no SCC."
                self.faults.add("silent", entry.where, cause, "Give the county, SCC and ids.")
            if scope.pollutant in SMOKE_NAMES:
                cause = f"The entry matches nothing, as {scope.pollutant} is an inventory's code."
                remedy = f"Write its name in INVTABLE, usually {SMOKE_NAMES[scope.pollutant]}."
                self.faults.add("silent", entry.where, cause, remedy)

    def _take_profiles(self, file: SmokeFile) -> None:
        text, problems = without_heading(_text(file)), Problems()
        if has_packets(text):
            self.faults.add("stops", file.path.name, _OLD_FORMAT, _CONVERT)
        for line in read_profile_lines(text, file.path.name, problems) or ():
            self.profiles.setdefault((line.kind, line.name), []).append(line)
        # SMOKE reads only the lines that are referred to, and those are missed where they are.
        for problem in problems.errors:
            self.faults.add("note", problem.where, problem.cause, problem.remedy)

    def timing(self, key: ProcessKey, code: str, where: str) -> Timing:
        if self.references is None:
            return Timing()
        name = SMOKE_NAMES.get(code, code)
        found = self.references.match(key, name)
        if "HOURLY" in found:
            return Timing(unknown="its hours come from a NetCDF file of weather-based profiles")
        self._check_rivals(key, name)
        days = "DAILY" if "DAILY" in found else "WEEKLY"
        if days == "DAILY" and "WEEKLY" in found:
            order = list(scopes(key, name))
            if order.index(found["WEEKLY"].scope) < order.index(found["DAILY"].scope):
                cause = "This DAILY entry beats a WEEKLY entry that fits the source more closely."
                self.faults.add("silent", found["DAILY"].where, cause, "Narrow it, or delete it.")
        hours = DAY_NAMES if self.has_hours else ()
        for slot in ("MONTHLY", days, *hours):
            if slot not in found:
                cause = f"The cross-reference gives the source no {slot} profile."
                self.faults.add("stops", where, cause, "Add an entry for it, or a default.")
                return Timing(unknown=f"it has no {slot} profile")
            if not self._is_usable(found[slot], _KINDS.get(slot, "hour")):
                return Timing(unknown=f"SMOKE cannot read its profile '{found[slot].profile}'")
        by_day = {days.lower(): found[days].profile}
        hourly = tuple(found[day].profile for day in hours)
        return Timing(monthly=found["MONTHLY"].profile, hourly=hourly, **by_day)

    def _check_rivals(self, key: ProcessKey, name: str) -> None:
        assert self.references
        own = set(scopes(key, name)) if self.references.rivals else set()
        for entry, earlier in self.references.rivals:
            if entry.scope in own:
                cause = f"The entry is for the same sources and days as that at {earlier.where}."
                self.faults.once("stops", entry.where, cause, "Delete one.")

    def _is_usable(self, entry: Reference, kind: ProfileKind) -> bool:
        lines = self.profiles.get((kind, entry.profile), [])
        if not lines or entry.profile == "0":
            cause = f"SMOKE finds no profile '{entry.profile}' for this {entry.type} entry."
            remedy = "Add it to a profile file in this folder. Its id cannot be 0."
            self.faults.once("stops", entry.where, cause, remedy)
            return False
        seen: dict[tuple[int, str], ProfileLine] = {}
        for line in lines:
            first = seen.setdefault((line.month, line.days), line)
            if not np.array_equal(first.weights, line.weights):
                cause = f"Profile '{line.name}' is given twice, and SMOKE uses either."
                self.faults.once("silent", line.where, cause, "Rename one.")
                return False
            if kind == "date" and line.has_comment and len(line.weights) == 31:
                cause = "A line of 31 days cannot end with a comment."
                self.faults.once("stops", line.where, cause, "Delete the comment.")
            if kind == "date" and self.year.is_leap and len(line.weights) == 28:
                cause = f"February of {self.year.number} has 29 days, but the line has 28 weights."
                self.faults.once("stops", line.where, cause, "Add one.")
                return False
        return True

    def hour_shares(self, timing: Timing) -> Floats:
        """Each hour's part of its day, on (day, hour)."""
        weights = np.ones((7, 24))
        for day, name in enumerate(timing.hourly):
            weights[day] = hours_by_weekday(self.profiles["hour", name])[day]
        return temporal.hour_shares(self.year, weights)

    def day_shares(self, timing: Timing) -> Floats:
        """Each day's part of the annual value."""
        if not timing.monthly:
            return np.full(len(self.year.dates), 1 / len(self.year.dates))
        monthly = self.profiles["month", timing.monthly][0].weights
        if not timing.daily:
            weekly = self.profiles["day", timing.weekly][0].weights
            return temporal.weekly_day_shares(self.year, monthly, weekly)
        daily = np.zeros((12, 31))
        for line in self.profiles["date", timing.daily]:
            daily[line.month, : len(line.weights)] = line.weights
        return temporal.daily_day_shares(self.year, monthly, daily)


def _text(file: SmokeFile) -> str:
    return read_text(file.path)[0].removeprefix(BYTE_ORDER_MARK)


def _holidays(file: SmokeFile, faults: Faults) -> dict[dt.date, int]:
    days = {}
    for number, line in numbered_lines(_text(file)):
        try:
            _, month, day, year, name = smoke_fields(line)[:5]
            days[dt.date(int(year), int(month), int(day))] = DAY_NAMES.index(name.upper())
        except (ValueError, OverflowError):
            where, remedy = f"{file.path.name}, line {number}", "Write it as 0 07 04 2024 Sunday."
            faults.add("stops", where, "The line is not a holiday.", remedy)
    return days
