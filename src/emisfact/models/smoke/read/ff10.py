"""What Smkinven makes of FF10 rows: annual ones, and hourly or daily ones.

Hourly and daily rows take the place of the profiles on the days that they cover.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.units import METRES_PER_FOOT, convert
from emisfact.inputs.formats import ff10
from emisfact.inputs.formats.ff10 import ID_WIDTH, TON_AN_HOUR, Ff10Row, ProcessKey
from emisfact.inputs.formats.smoke_lines import fortran_real
from emisfact.models.smoke.read.file_sets import SmokeFile
from emisfact.models.smoke.read.findings import SmokeFindings
from emisfact.models.smoke.release import ERPTYPES, STACK_PARAMETERS, PointRelease
from emisfact.models.smoke.temporal import TemporalYear
from emisfact.models.text import BYTE_ORDER_MARK, readable

# One pollutant of one source: the source's key, and the pollutant's code.
SourcePollutant = tuple[ProcessKey, str]

# A gooseneck and a downward vent have no upward momentum either.
_RELEASE_TYPES = {code: name for name, code in ERPTYPES.items()}
_RELEASE_TYPES |= {"4": "HORIZONTAL", "6": "HORIZONTAL"}
# The fields in ft or ft/s, by their names in `Source`.
_STACK_FEET = {"height": "stkhgt", "diameter": "stkdiam", "velocity": "stkvel"}
_FUGITIVE_FEET = {"height": "fug_height"}
_SHORTEST_SCC = 8
_ROWS_PER_BATCH = 10_000
_QUOTE_TEXT = "Put quotes round any text with a blank or comma."


@dataclass
class InventorySource:
    """A source in an annual inventory, first named at `where`.

    `tons` holds short tons a year by pollutant code, with NaN where SMOKE cannot read them.
    """

    where: str
    tons: dict[str, float] = field(default_factory=dict)
    release: PointRelease | None = None


@dataclass
class DatedValues:
    """What hourly and daily rows give one pollutant of one source.

    `has_hours` marks the hours with a value, on (day, hour), and `hourly_tons` is their sum.
    `day_tons` holds each day's value from the daily rows, or NaN if it has none.
    """

    has_hours: Mask
    day_tons: Floats
    hourly_tons: float = 0.0


def read_inventory(
    file: SmokeFile, sources: dict[ProcessKey, InventorySource], findings: SmokeFindings
) -> None:
    """Add the rows of an annual inventory to `sources`."""
    layout, is_point = ff10.ANNUAL_FORMATS[file.header.format], file.header.is_point
    _check_header(file, findings)
    for row in ff10.read_rows(file.path, layout, as_smoke=True):
        key, pollutant, where = _smoke_key(row, is_point), row.text("poll"), row.where
        if not pollutant:
            cause = "The row is dropped, as it has no pollutant."
            findings.report("silent", where, cause, "Give one.", code="smoke-no-pollutant")
            continue
        if not row.text("region_cd").isdecimal():
            cause = "The row has no county code."
            findings.report(
                "stops", where, cause, _QUOTE_TEXT, code="smoke-no-county", about="region_cd"
            )
            continue
        _check_key(key, row, findings)
        source = sources.setdefault(key, InventorySource(where))
        if pollutant in source.tons and is_point:
            cause = "The source and pollutant are given again, and the rows add up."
            remedy = "Delete one, unless that is meant."
            findings.report("silent", where, cause, remedy, code="smoke-repeated-row")
        source.tons[pollutant] = source.tons.get(pollutant, 0.0) + _annual_tons(row, findings)
        if row.has_monthly_values:
            cause = "Monthly values are not counted: SMOKE uses them only with SMKINVEN_MONTH."
            findings.report("note", where, cause, code="smoke-monthly-values-ignored")
        if is_point:
            release = _release(row, findings)
            if source.release not in (None, release):
                cause = "The source has other release values in an earlier row. The last ones win."
                remedy = "Give each release point its own id."
                findings.report("silent", where, cause, remedy, code="smoke-differing-release")
            source.release = release


def _check_header(file: SmokeFile, findings: SmokeFindings) -> None:
    """Report what stops SMOKE in the # lines at the top of a file."""
    head, name = ff10.head_of(file.path), file.path.name
    if head.startswith((BYTE_ORDER_MARK, "\xff\xfe", "\xfe\xff")):
        cause, remedy = "The file starts with a byte-order mark.", "Save it as ASCII."
        findings.report(
            "stops", name, cause, remedy, code="smoke-byte-order-mark", about="encoding"
        )
    if not re.search(r"^#\s*COUNTRY", head, re.I | re.M):
        cause, remedy = "The file names no country.", "Add the line #COUNTRY=US."
        findings.report("stops", name, cause, remedy, code="smoke-no-country", about="#COUNTRY")
    # SMOKE acts on #DATA, #UNITS, CEM above the format line, and _point in a nonpoint file.
    patterns = [r"^#(DATA|UNITS)\b.*", r"\A(?:(?!.*FF10).*\n)*?#(?!.*FF10).*CEM.*"]
    if file.header.format == "NONPOINT":
        patterns.append(r"^#.*_point.*")
    for match in filter(None, (re.search(pattern, head, re.I | re.M) for pattern in patterns)):
        line = readable(match[0].strip().splitlines()[-1])[:40]
        cause, remedy = f"SMOKE takes '{line}' for a setting.", "Reword the comment."
        findings.report("stops", name, cause, remedy, code="smoke-comment-as-setting", about=line)


def _smoke_key(row: Ff10Row, is_point: bool) -> ProcessKey:
    """Return the key as SMOKE keeps it: five characters of the county, and 20 of each id."""
    ids = tuple(text[:ID_WIDTH] for text in row.point_ids) if is_point else ()
    county = row.text("region_cd")[:5].zfill(5)
    return ProcessKey(county, row.text("scc"), ids, row.text("country_cd").upper())


def _check_key(key: ProcessKey, row: Ff10Row, findings: SmokeFindings) -> None:
    county = row.text("region_cd")
    if len(county) > len(key.county):
        cause = f"The county {county} is cut to {key.county}."
        remedy = "Give five digits, without the country's."
        findings.report("silent", row.where, cause, remedy, code="smoke-county-cut", about=county)
    if key.is_point and key.ids != row.point_ids:
        cause = f"An id is cut to {ID_WIDTH} characters, so sources may merge."
        findings.report("silent", row.where, cause, "Shorten it.", code="smoke-id-cut")
    if not key.is_point and len(key.scc) < _SHORTEST_SCC:
        cause, remedy = f"The SCC '{key.scc}' is too short.", "Give 8 to 20 characters."
        findings.report("stops", row.where, cause, remedy, code="smoke-short-scc", about=key.scc)


def _annual_tons(row: Ff10Row, findings: SmokeFindings) -> float:
    """Return the short tons that SMOKE takes from a row, or NaN if it cannot read them."""
    tons = row.number_or_nan("ann_value")
    if tons < 0 or not row.text("ann_value"):
        tons = 0.0
        cause = "An empty or negative annual value emits nothing."
        findings.report("silent", row.where, cause, "Give one.", code="smoke-no-annual-value")
    elif math.isnan(tons):
        cause, remedy = "The annual value is not a number.", "Correct it."
        findings.report(
            "stops", row.where, cause, remedy, code="smoke-not-a-number", about="ann_value"
        )
    if row.number_or_nan("ann_pct_red") > 0:
        cause = "ann_pct_red is not applied: the mass counts as controlled."
        findings.report("note", row.where, cause, code="smoke-reduction-ignored")
    return tons


def _release(row: Ff10Row, findings: SmokeFindings) -> PointRelease | None:
    """Return a point's release, or None if it has no place. SMOKE uses only values above 0."""
    longitude, latitude = row.number_or_nan("longitude"), row.number_or_nan("latitude")
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        cause = "The point has no longitude and latitude in fields 24 and 25."
        findings.report(
            "stops", row.where, cause, _QUOTE_TEXT, code="smoke-no-position", about="longitude"
        )
        return None
    release_type = _RELEASE_TYPES.get(row.text("erptype").lstrip("0"), "POINT")
    is_stack = release_type != "FUGITIVE"
    parameters = {}
    for name, ff10_name in (_STACK_FEET if is_stack else _FUGITIVE_FEET).items():
        if (feet := row.number_or_nan(ff10_name)) > 0:
            parameters[name] = feet * METRES_PER_FOOT
    if is_stack and (fahrenheit := row.number_or_nan("stktemp")) > 0:
        parameters["temperature"] = convert(fahrenheit, "F", "K")
    if is_stack and len(parameters) < len(STACK_PARAMETERS):
        cause = "A stack value is missing, so SMOKE takes one from its file PSTK."
        findings.report("note", row.where, cause, code="smoke-missing-stack-value")
    return PointRelease(release_type, longitude, latitude, parameters)


@dataclass
class DatedRowReader:
    """Reads the hourly and daily files of one run into `found`.

    Hourly values go straight to `hourly_store` in g/s, under the number that `indices` gives each
    pollutant of each source.
    """

    year: TemporalYear
    indices: Mapping[SourcePollutant, int]
    hourly_store: HourlyStore
    findings: SmokeFindings
    found: dict[SourcePollutant, DatedValues] = field(default_factory=dict)

    def read(self, file: SmokeFile) -> None:
        _check_header(file, self.findings)
        if file.header.format.startswith("HOURLY"):
            self._read_hours(file)
        elif file.header.format.startswith("DAILY"):
            self._read_days(file)
        else:
            name, unread = file.path.name, file.header.format
            cause = f"FF10_{unread} is not read."
            self.findings.report("note", name, cause, code="smoke-unread-format", about=unread)

    def _series(self, row: Ff10Row, file: SmokeFile) -> SourcePollutant | None:
        """Return the source and pollutant of a row, or None if the inventory lacks them."""
        series = _smoke_key(row, file.header.is_point), row.text("poll")
        if series not in self.indices:
            cause = "The row is dropped, as the inventory lacks its source or pollutant."
            remedy = "Add that to the inventory."
            self.findings.report("silent", row.where, cause, remedy, code="smoke-not-in-inventory")
            return None
        if series not in self.found:
            days = len(self.year.dates)
            self.found[series] = DatedValues(np.zeros((days, 24), bool), np.full(days, np.nan))
        return series

    def _values(self, texts: list[str], where: str) -> Floats:
        """Return the numbers, with NaN for a blank or a word, which SMOKE takes for no value."""
        values = np.array([fortran_real(text) for text in texts])
        if (values < 0).any():
            cause, remedy = "A negative value is emitted as it is.", "Correct it."
            self.findings.report("silent", where, cause, remedy, code="smoke-negative-value")
        return values

    def _read_hours(self, file: SmokeFile) -> None:
        days = {f"{date:%Y%m%d}": day for day, date in enumerate(self.year.dates.tolist())}
        first, date = ff10.HOURLY["hrval0"], ff10.HOURLY["date"]
        batch: list[tuple[int, int, Floats]] = []
        last_key: list[str] = []
        series, parsed = None, dict[str, tuple[Floats, Mask]]()
        for row in ff10.read_rows(file.path, ff10.HOURLY, as_smoke=True):
            fields, where = row.fields, row.where
            if (day := days.get(fields[date])) is None:
                cause = f"The row's date is not in {self.year.number}, so it is not counted."
                self.findings.report(
                    "note", where, cause, code="smoke-date-outside-year", about=self.year.number
                )
                continue
            # A series tends to fill many rows in turn and to repeat its days, so both are cached.
            if fields[:date] != last_key or series is None:
                last_key, series, parsed = fields[:date], self._series(row, file), {}
            if series is None:
                continue
            texts = fields[first : first + 24]
            if (text := ",".join(texts)) not in parsed:
                values = self._values(texts, where)
                parsed[text] = np.nan_to_num(values), ~np.isnan(values)
            dated = self.found[series]
            tons, is_given = parsed[text]
            if dated.has_hours[day].any():
                cause = "The source, pollutant and date are given again, and the rows add up."
                self.findings.report(
                    "silent", where, cause, "Delete one.", code="smoke-repeated-date"
                )
            dated.has_hours[day] |= is_given
            dated.hourly_tons += float(tons.sum())
            batch.append((self.indices[series], day, tons))
            if len(batch) == _ROWS_PER_BATCH:
                self._store(batch)
                batch = []
        self._store(batch)

    def _store(self, batch: list[tuple[int, int, Floats]]) -> None:
        """Store rows, each given as its series' index, its day and its 24 values in tons."""
        if batch:
            indices, days, tons = map(np.array, zip(*batch, strict=True))
            times = self.year.hours.reshape(-1, 24)[days]
            self.hourly_store.add(indices.repeat(24), times.ravel(), tons.ravel() * TON_AN_HOUR)

    def _read_days(self, file: SmokeFile) -> None:
        first = ff10.DAILY["dayval1"]
        for row in ff10.read_rows(file.path, ff10.DAILY, as_smoke=True):
            where = row.where
            days = np.flatnonzero(self.year.month + 1 == row.number_or_nan("monthnum"))
            if not len(days):
                cause, remedy = "The row has no month from 1 to 12.", "Correct it."
                self.findings.report(
                    "stops", where, cause, remedy, code="smoke-bad-month", about="monthnum"
                )
            elif series := self._series(row, file):
                tons = self.found[series].day_tons
                given = self._values(row.fields[first : first + len(days)], where)
                is_given = ~np.isnan(given)
                tons[days[is_given]] = np.nan_to_num(tons[days[is_given]]) + given[is_given]
