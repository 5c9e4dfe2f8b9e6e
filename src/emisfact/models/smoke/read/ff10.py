"""FF10 files as Smkinven reads them: annual rows, and hourly or daily ones.

Hourly and daily FF10 rows, which take the place of the profiles on the days that they cover.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass, field

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import Severity, counted
from emisfact.common.units import METRES_PER_FOOT, SECONDS_PER_HOUR
from emisfact.core.deck import Deck
from emisfact.inputs.formats import ff10
from emisfact.inputs.formats.ff10 import ProcessKey
from emisfact.inputs.formats.smoke_lines import real, smoke_fields
from emisfact.models.smoke.read.file_sets import SmokeFile
from emisfact.models.smoke.release import ERPTYPES, Release
from emisfact.models.smoke.temporal import Year
from emisfact.models.smoke.write.plan import ID_WIDTH
from emisfact.models.text import BYTE_ORDER_MARK, readable

# A gooseneck and a downward vent have no upward momentum either.
_TYPES = {code: name for name, code in ERPTYPES.items()} | {"4": "HORIZONTAL", "6": "HORIZONTAL"}
_SHORTEST_SCC = 8


@dataclass
class Faults:
    """A national file may repeat a fault in every row, so each is reported once, with a count."""

    first: dict[tuple[Severity, str, str], str] = field(default_factory=dict)
    counts: dict[tuple[Severity, str, str], int] = field(default_factory=dict)

    def add(self, severity: Severity, where: str, cause: str, remedy: str = "") -> None:
        key = severity, cause, remedy
        self.first.setdefault(key, where)
        self.counts[key] = self.counts.get(key, 0) + 1

    def once(self, severity: Severity, where: str, cause: str, remedy: str) -> None:
        """For the fault of one line, which many sources may meet."""
        if (severity, cause, remedy) not in self.first:
            self.add(severity, where, cause, remedy)

    def report_to(self, deck: Deck) -> None:
        for (severity, cause, remedy), where in self.first.items():
            others = self.counts[severity, cause, remedy] - 1
            more = f" So it is in {counted(others, 'more case')}." if others else ""
            deck.report(severity, where, cause + more, remedy)


@dataclass
class Listed:
    """A source of an inventory. `tons` is by pollutant code, and NaN where it cannot be read."""

    where: str
    tons: dict[str, float] = field(default_factory=dict)
    release: Release | None = None


def rows_of(file: SmokeFile, layout: Sized) -> Iterator[tuple[str, list[str]]]:
    """The place and the fields of each row, which may leave off its last fields."""
    name, width = file.path.name, len(layout)
    for first, lines in ff10.line_blocks(file.path):
        for number, line in enumerate(lines, first):
            fields = smoke_fields(line)
            if any(fields) and not ff10.is_heading_row(fields):
                yield f"{name}, line {number}", fields + [""] * (width - len(fields))


def key_of(fields: list[str], layout: Mapping[str, int], is_point: bool) -> ProcessKey:
    """SMOKE keeps the first five characters of a county, and the first 20 of an id."""
    ids = tuple(text[:ID_WIDTH] for text in fields[3:7]) if is_point else ()
    return ProcessKey(fields[1][:5].zfill(5), fields[layout["scc"]], ids, fields[0].upper())


def check_heading(file: SmokeFile, faults: Faults) -> None:
    head, name = ff10.head_of(file.path), file.path.name
    if head.startswith((BYTE_ORDER_MARK, "\xff\xfe", "\xfe\xff")):
        faults.add("stops", name, "The file starts with a byte-order mark.", "Save it as ASCII.")
    if not re.search(r"^#\s*COUNTRY", head, re.I | re.M):
        faults.add("stops", name, "The file names no country.", "Add the line #COUNTRY=US.")
    patterns = [r"^#(DATA|UNITS)\b.*", r"\A(?:(?!.*FF10).*\n)*?#(?!.*FF10).*CEM.*"]
    if file.header.format == "NONPOINT":
        patterns.append(r"^#.*_point.*")
    for match in filter(None, (re.search(pattern, head, re.I | re.M) for pattern in patterns)):
        line = readable(match[0].strip().splitlines()[-1])[:40]
        faults.add("stops", name, f"SMOKE takes '{line}' for a setting.", "Reword the comment.")


def read_inventory(file: SmokeFile, sources: dict[ProcessKey, Listed], faults: Faults) -> None:
    """Add its rows to `sources`."""
    layout, is_point = ff10.ANNUAL_FORMATS[file.header.format], file.header.is_point
    months = slice(layout["jan_value"], layout["dec_value"] + 1)
    check_heading(file, faults)
    for where, fields in rows_of(file, layout):
        key, code = key_of(fields, layout, is_point), fields[layout["poll"]]
        if not code:
            faults.add("silent", where, "The row is dropped, as it has no pollutant.", "Give one.")
            continue
        if not fields[1].isdecimal():
            cause = "The row has no county code."
            faults.add("stops", where, cause, "Put quotes round any text with a blank or comma.")
            continue
        _check_key(key, fields, where, faults)
        source = sources.setdefault(key, Listed(where))
        if code in source.tons and is_point:
            cause = "The source and pollutant are given again, and the rows add up."
            faults.add("silent", where, cause, "Delete one, unless that is meant.")
        source.tons[code] = source.tons.get(code, 0.0) + _tons(fields, layout, where, faults)
        if any(fields[months]):
            cause = "Monthly values are not counted: SMOKE uses them only with SMKINVEN_MONTH."
            faults.add("note", where, cause)
        if is_point:
            release = _release(fields, where, faults)
            if source.release not in (None, release):
                cause = "The source has other release values in an earlier row. The last ones win."
                faults.add("silent", where, cause, "Give each release point its own id.")
            source.release = release


def _check_key(key: ProcessKey, fields: list[str], where: str, faults: Faults) -> None:
    if len(fields[1]) > len(key.county):
        cause = f"The county {fields[1]} is cut to {key.county}."
        faults.add("silent", where, cause, "Give five digits, without the country's.")
    if key.is_point and key.ids != tuple(fields[3:7]):
        cause = f"An id is cut to {ID_WIDTH} characters, so sources may merge."
        faults.add("silent", where, cause, "Shorten it.")
    if not key.is_point and len(key.scc) < _SHORTEST_SCC:
        faults.add("stops", where, f"The SCC '{key.scc}' is too short.", "Give 8 to 20 characters.")


def _tons(fields: list[str], layout: Mapping[str, int], where: str, faults: Faults) -> float:
    text = fields[layout["ann_value"]]
    tons = real(text) if text else -1.0
    if math.isnan(tons):
        faults.add("stops", where, "The annual value is not a number.", "Correct it.")
    elif tons < 0:
        faults.add("silent", where, "An empty or negative annual value emits nothing.", "Give one.")
    if real(fields[layout["ann_pct_red"]] or "0") > 0:
        faults.add("note", where, "ann_pct_red is not applied: the mass counts as controlled.")
    return 0.0 if tons < 0 else tons


def _release(fields: list[str], where: str, faults: Faults) -> Release | None:
    def number(name: str) -> float:
        return real(fields[ff10.POINT[name]] or "nan")

    longitude, latitude = number("longitude"), number("latitude")
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        cause = "The point has no longitude and latitude in fields 24 and 25."
        faults.add("stops", where, cause, "Put quotes round any text with a blank or comma.")
        return None
    kind = _TYPES.get(fields[ff10.POINT["erptype"]].lstrip("0"), "POINT")
    feet = {"height": "stkhgt", "diameter": "stkdiam", "velocity": "stkvel"}
    if kind == "FUGITIVE":
        feet = {"height": "fug_height"}
    given = {name: number(own) * METRES_PER_FOOT for name, own in feet.items() if number(own) > 0}
    if kind != "FUGITIVE":
        if number("stktemp") > 0:
            given["temperature"] = (number("stktemp") + 459.67) / 1.8
        if len(given) <= len(feet):
            cause = "A stack value is missing, so SMOKE takes one from its file PSTK."
            faults.add("note", where, cause)
    return Release(kind, longitude, latitude, given)


# One pollutant of one source, by its code.
Series = tuple[ProcessKey, str]

GRAMS_A_SECOND = ff10.GRAMS_PER_TON / SECONDS_PER_HOUR
_BATCH = 10_000


@dataclass
class Dated:
    """What one series was given. `has_hours` is on (day, hour); `day_tons` is NaN for none."""

    has_hours: Mask
    day_tons: Floats
    hourly_tons: float = 0.0


@dataclass
class DatedReader:
    """Hourly values go straight to `hourly_store`, at the index that `indices` gives their series."""

    year: Year
    indices: Mapping[Series, int]
    hourly_store: HourlyStore
    faults: Faults
    found: dict[Series, Dated] = field(default_factory=dict)

    def read(self, file: SmokeFile) -> None:
        check_heading(file, self.faults)
        if file.header.format.startswith("HOURLY"):
            self._read_hours(file)
        elif file.header.format.startswith("DAILY"):
            self._read_days(file)
        else:
            self.faults.add("note", file.path.name, f"FF10_{file.header.format} is not read.")

    def _series(self, fields: list[str], file: SmokeFile, where: str) -> Series | None:
        series = key_of(fields, ff10.HOURLY, file.header.is_point), fields[ff10.HOURLY["poll"]]
        if series not in self.indices:
            cause = "The row is dropped, as the inventory lacks its source or pollutant."
            self.faults.add("silent", where, cause, "Add that to the inventory.")
            return None
        if series not in self.found:
            days = len(self.year.dates)
            self.found[series] = Dated(np.zeros((days, 24), bool), np.full(days, np.nan))
        return series

    def _values(self, texts: list[str], where: str) -> Floats:
        """NaN for a blank or a word, which SMOKE takes for no value."""
        values = np.array([real(text) for text in texts])
        if (values < 0).any():
            self.faults.add("silent", where, "A negative value is emitted as it is.", "Correct it.")
        return values

    def _read_hours(self, file: SmokeFile) -> None:
        days = {f"{date:%Y%m%d}": day for day, date in enumerate(self.year.dates.tolist())}
        first, date = ff10.HOURLY["hrval0"], ff10.HOURLY["date"]
        batch: list[tuple[int, int, Floats]] = []
        last_key: list[str] = []
        series, parsed = None, dict[str, tuple[Floats, Mask]]()
        for where, fields in rows_of(file, ff10.HOURLY):
            if (day := days.get(fields[date])) is None:
                cause = f"The row's date is not in {self.year.number}, so it is not counted."
                self.faults.add("note", where, cause)
                continue
            # A series tends to fill many rows on end, and to repeat its days.
            if fields[:date] != last_key or series is None:
                last_key, series, parsed = fields[:date], self._series(fields, file, where), {}
            if series is None:
                continue
            texts = fields[first : first + 24]
            if (text := ",".join(texts)) not in parsed:
                values = self._values(texts, where)
                parsed[text] = np.nan_to_num(values), ~np.isnan(values)
            own, (tons, is_given) = self.found[series], parsed[text]
            if own.has_hours[day].any():
                cause = "The source, pollutant and date are given again, and the rows add up."
                self.faults.add("silent", where, cause, "Delete one.")
            own.has_hours[day] |= is_given
            own.hourly_tons += float(tons.sum())
            batch.append((self.indices[series], day, tons))
            if len(batch) == _BATCH:
                self._store(batch)
        self._store(batch)

    def _store(self, batch: list[tuple[int, int, Floats]]) -> None:
        if batch:
            indices, days, tons = map(np.array, zip(*batch, strict=True))
            times = self.year.hours.reshape(-1, 24)[days]
            self.hourly_store.add(indices.repeat(24), times.ravel(), tons.ravel() * GRAMS_A_SECOND)
        batch.clear()

    def _read_days(self, file: SmokeFile) -> None:
        first = ff10.DAILY["dayval1"]
        for where, fields in rows_of(file, ff10.DAILY):
            days = np.flatnonzero(self.year.month + 1 == real(fields[ff10.DAILY["monthnum"]]))
            if not len(days):
                self.faults.add("stops", where, "The row has no month from 1 to 12.", "Correct it.")
            elif series := self._series(fields, file, where):
                tons = self.found[series].day_tons
                given = self._values(fields[first : first + len(days)], where)
                is_given = ~np.isnan(given)
                tons[days[is_given]] = np.nan_to_num(tons[days[is_given]]) + given[is_given]
