"""The hour that each row of a series stands for, on the models' clock of local standard time.

A "stamp" is a row's time as the row names it, in hours since 1970.
"""

import datetime as dt
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times
from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import Fix, bad_input
from emisfact.core.time.calendar import Calendar, model_hours, standard_offset
from emisfact.inputs.cells.dates import day_comes_first, full_year, parse_clock, parse_full_date
from emisfact.inputs.formats.delimited import Chunk
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.table.long_table import LongTable, distinct
from emisfact.inputs.table.settings import SeriesFile

_EPOCH = dt.date(1970, 1, 1)
_DATE_AND_TIME = re.compile(r"(.+?)[ T]+(\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?: ?[AP]M)?)", re.IGNORECASE)
_WITH_ZONE = re.compile(
    r"(?P<plain>.*\d:\d\d(?:\.0+)?) ?(?:Z|UTC|GMT|(?P<sign>[+-])(?P<h>\d\d):?(?P<m>\d\d)?)"
)
_DATE_PARTS = ("year", "month", "day")


@dataclass
class SeriesClock:
    """Gives the hour of each row of one series. It must see the chunks in their order.

    With `month_first`, a date such as 01/02/2024 is in January, unless another date shows
    otherwise. `_rows_seen` counts each emitter's rows for the hours that repeat when daylight
    saving ends. `_direction` is negative for a table that has its newest row first.
    """

    long_table: LongTable
    entry: SeriesFile
    calendar: Calendar
    month_first: bool
    _rows_seen: Counter[tuple[int, int]] = field(default_factory=Counter)
    _direction: int = 0
    _has_time_of_day: bool = False

    def check(self) -> None:
        """Refuse a series whose clock is not known, or that does not say which end names an hour.

        The rows cannot show the end, nor the clock unless their times state a zone.
        """
        table, entry = self.long_table.table, self.entry
        if entry.clock is None and self._zone is None:
            fix = table.ask(
                "Which clock does it follow?",
                Option("Local standard time, all year", {"clock": "standard"}),
                Option("Local time, with daylight saving", {"clock": "local"}),
                Option("UTC", {"clock": "utc"}),
                Option("Another", {"clock": BLANK}, Blank("its hours ahead of UTC", float)),
            )
            raise bad_input(
                "It is not stated which clock the series follows.",
                str(fix),
                table.where(),
                code="series-clock-not-stated",
                fix=fix,
            )
        if entry.hour is None:
            fix = table.ask(
                "Which names the hour from 07:00 to 08:00?",
                Option("Its start, 7", {"hour": "start"}),
                Option("Its end, 8", {"hour": "end"}),
            )
            raise bad_input(
                "It is not stated which end names an hour.",
                str(fix),
                table.where(),
                code="series-hour-not-stated",
                fix=fix,
            )
        clock = entry.clock if self._zone is None else f"UTC{self._zone:+g}"
        known = self.calendar.timezone if clock == "local" else self.calendar.utc_offset
        if clock != "standard" and known is None:
            raise bad_input(
                f"The series is on the clock '{clock}', and the site's is not known.",
                "Set 'timezone' in the project file.",
                table.where(),
                code="timezone-not-set",
            )
        if self._zone is not None and entry.clock is not None:
            daylight_saving = self._zone - self._stated_offset
            if daylight_saving not in ((0, 1) if entry.clock == "local" else (0,)):
                raise bad_input(
                    f"The series' times are in {clock}, which is not its clock '{entry.clock}'.",
                    "Remove the option 'clock', or take the zone off the times.",
                    table.where(),
                    code="series-clock-contradicted",
                )

    def check_is_hourly(self) -> None:
        """After the last row, refuse dates with no hours: a day's total is not one hour's."""
        table = self.long_table.table
        if "hour" not in table.fields and not self._has_time_of_day:
            raise bad_input(
                "The series has dates, but no time of day.",
                "Give it a row for each hour, with a column 'hour'. From CAMPD, download the "
                "hourly emissions.",
                table.where(),
                code="series-not-hourly",
            )
        if self._zone is not None and not self._has_time_of_day:
            raise bad_input(
                "The dates have a time zone, and their hours are in another column.",
                "Give plain dates, and state their zone with the option 'clock'.",
                table.where(),
                code="zoned-date-without-time",
            )

    def times(self, chunk: Chunk, emitters: Ints) -> Times:
        """Return the start of each row's hour on the models' clock. `emitters` has one a row."""
        stamps = self._stamps(chunk)
        self._has_time_of_day |= bool(((stamps + (self._zone or 0.0)) % 24).any())
        starts = stamps - (self.entry.hour == "end")
        if self._zone is not None:
            in_utc = starts
        elif self.entry.clock == "local":
            in_utc = starts - self._local_offsets(chunk, starts, emitters)
        else:
            in_utc = starts - self._stated_offset
        hours = in_utc + (self.calendar.utc_offset or 0.0)
        if (hours % 1).any():
            raise bad_input(
                "The series' clock differs from the models' by part of an hour.",
                "Give its times on the models' clock.",
                self.long_table.table.where(),
                code="series-clock-off-the-hour",
            )
        return hours.astype(np.int64).astype("M8[h]")

    @cached_property
    def _zone(self) -> float | None:
        """The hours by which the first time is ahead of UTC, or None if it states no zone."""
        table = self.long_table.table
        if "date" not in table.fields:
            return None
        return _zone_of(table.rows[0].raw(table.fields["date"]))

    @cached_property
    def _stated_offset(self) -> float:
        """The hours by which the option `clock` is ahead of UTC, without daylight saving."""
        calendar, clock = self.calendar, self.entry.clock
        if clock not in ("standard", "local"):
            return clock if isinstance(clock, float) else 0.0
        if calendar.timezone:
            return standard_offset(calendar.timezone, calendar.years)
        return calendar.utc_offset or 0.0

    @cached_property
    def _day_first(self) -> bool | None:
        """Whether dates have the day before the month, or None if nothing shows it.

        The first rows of an hourly table seldom show it, so this may take its own pass through the
        file.
        """
        heading = self.long_table.table.fields["date"]
        for chunk in self.long_table.chunks([]):
            cells = distinct(chunk.cells[heading.column])[0]
            if not any(isinstance(cell, str) and not cell[:4].isdigit() for cell in cells):
                break
            if (day_first := day_comes_first(cells)) is not None:
                return day_first
        return False if self.month_first else None

    def _stamps(self, chunk: Chunk) -> Floats:
        """Return each row's stamp, which is in UTC if the times state a zone."""
        long_table, fields = self.long_table, self.long_table.table.fields
        if "date" in fields:
            parse = partial(
                _parse_stamp, day_first=self._day_first, has_zone=self._zone is not None
            )
            stamps = long_table.parsed(chunk, fields["date"], parse)
        else:
            stamps = self._from_parts(chunk)
        if "hour" in fields and self._zone is None:
            hours = long_table.parsed(chunk, fields["hour"], _parse_hour)
            if self.entry.hour == "start" and (hours == 24).any():
                fix = Fix.setting("inputs.series", "hour", "end").of_entry(self.entry.position)
                raise bad_input(
                    "No hour starts at 24, so these hours seem to be named by their ends.",
                    'Give the series the option hour = "end".',
                    long_table.where(chunk.row_numbers[(hours == 24).argmax()], fields["hour"]),
                    code="hour-starts-at-24",
                    fix=fix,
                )
            stamps = stamps // 24 * 24 + hours
        if np.isnan(stamps).any():
            where = long_table.where(chunk.row_numbers[np.isnan(stamps).argmax()])
            raise bad_input(
                "The row has no valid date and hour.",
                "Correct it, or delete it.",
                where,
                code="invalid-date-and-hour",
            )
        return stamps

    def _from_parts(self, chunk: Chunk) -> Floats:
        """Return the stamp of each row's midnight from its year, month and day; NaN if invalid."""
        table = self.long_table.table
        if missing := [name for name in (*_DATE_PARTS, "hour") if name not in table.fields]:
            remedy = "Give it 'date' and 'hour', or 'year', 'month', 'day' and 'hour'."
            raise bad_input(
                f"The series has no column '{missing[0]}'.",
                remedy,
                table.where(),
                code="missing-column",
                about=missing[0],
            )
        parts = [self.long_table.numbers(chunk, table.fields[name]) for name in _DATE_PARTS]
        year, month, day = np.nan_to_num(parts, nan=-1).clip(-1, 9999).astype(np.intp)
        midnights = model_hours(year, month, day, hour=np.ones_like(year))
        return np.where(np.isnat(midnights), np.nan, midnights.astype(np.int64))

    def _local_offsets(self, chunk: Chunk, starts: Floats, emitters: Ints) -> Floats:
        """Return the hours by which each row's local time is ahead of UTC.

        The order of the rows tells apart the two hours that share a name when daylight saving ends.
        """
        before, after = self._offsets(starts)
        if (skipped := before < after).any() and self.entry.hour == "start":
            raise bad_input(
                "The local clock skipped this hour, for daylight saving.",
                'With 24 rows every day, a series is in standard time: set clock = "standard".',
                self.long_table.where(chunk.row_numbers[skipped.argmax()]),
                code="hour-skipped-by-clock",
                fix=Fix.confirm(
                    "inputs.series",
                    "Is it in standard time?",
                    {"clock": "standard"},
                    "correct the row",
                ).of_entry(self.entry.position),
            )
        # The hour that ends at 03:00 on that day began at 01:00 by the old time.
        offsets = np.where(skipped, after, before)
        # Named by their ends, the autumn hours may have 01:00 twice, or else 02:00.
        ends_twice = np.greater(*self._offsets(starts + 1)) & (self.entry.hour == "end")
        steps = np.sign(np.diff(starts[np.argsort(emitters, kind="stable")]))
        self._direction += int(steps.sum())
        for row in np.flatnonzero((before > after) | ends_twice).tolist():
            emitter, start = int(emitters[row]), int(starts[row])
            self._rows_seen[emitter, start] += 1
            is_second = self._rows_seen[emitter, start] > 1
            # The autumn's other name, and whether its rows have made up for the extra hour.
            other = start + 1 if ends_twice[row] else start - 1
            is_made_up = self._rows_seen[emitter, other] > 1
            if self._direction >= 0:
                is_later = is_second or is_made_up
            else:
                is_later = not is_second and not is_made_up
            offsets[row] -= is_later * (1 if ends_twice[row] else before[row] - after[row])
        return offsets

    def _offsets(self, clock_hours: Floats) -> tuple[Floats, Floats]:
        """Return the zone's offsets in hours at these local times, before and after any change."""
        assert self.calendar.timezone
        zone = ZoneInfo(self.calendar.timezone)
        hours, which = np.unique(clock_hours.astype(np.int64), return_inverse=True)
        times = hours.astype("M8[h]").tolist()

        def offsets(fold: int) -> Floats:
            found = (zone.utcoffset(time.replace(fold=fold)) or dt.timedelta() for time in times)
            return np.array([offset / dt.timedelta(hours=1) for offset in found])[which]

        return offsets(0), offsets(1)


def _parse_stamp(cell: Any, day_first: bool | None, has_zone: bool) -> float:
    """Return the stamp of a date with a time, or of its midnight; in UTC if it `has_zone`."""
    zone = _zone_of(cell)
    if has_zone != (zone is not None):
        raise bad_input(
            f"'{cell_text(cell)}' has {'no' if has_zone else 'a'} time zone, unlike the first row.",
            "Give all of the times a zone, or none.",
            code="mixed-time-zones",
        )
    if isinstance(cell, dt.datetime):
        cell = cell.replace(tzinfo=None)
    elif zoned := _WITH_ZONE.fullmatch(cell_text(cell)):
        cell = zoned["plain"]
    return _plain_stamp(cell, day_first) - (zone or 0.0)


def _zone_of(cell: Any) -> float | None:
    """Return the hours by which a time is ahead of UTC, or None if it states no zone."""
    if isinstance(cell, dt.datetime):
        offset = cell.utcoffset()
        return None if offset is None else offset / dt.timedelta(hours=1)
    zoned = _WITH_ZONE.fullmatch(cell_text(cell))
    if not zoned:
        return None
    hours = int(zoned["h"] or 0) + int(zoned["m"] or 0) / 60
    return -hours if zoned["sign"] == "-" else hours


def _plain_stamp(cell: Any, day_first: bool | None) -> int:
    if isinstance(cell, dt.datetime):
        # A spreadsheet's sums of 1/24 fall a little short of the hour.
        rounded = cell + dt.timedelta(seconds=30)
        return _hours_since_1970(rounded.date()) + _parse_hour(
            rounded.time().replace(second=0, microsecond=0)
        )
    if both := _DATE_AND_TIME.fullmatch(cell_text(cell)):
        return _hours_since_1970(_full_date(both[1], day_first)) + _parse_hour(
            both[2].partition(".")[0]
        )
    return _hours_since_1970(_full_date(cell, day_first))


def _parse_hour(cell: Any) -> int:
    """Return the hour, from 0 to 24, of a number or of a clock time on the hour."""
    text = cell_text(cell).removesuffix(".0")
    if re.fullmatch(r"[01]?\d|2[0-4]", text):
        return int(text)
    hours, minutes = divmod(parse_clock(cell), 60)
    if minutes:
        raise bad_input(
            f"'{text}' is not on the hour.",
            "Give one row for each whole hour.",
            code="not-on-the-hour",
        )
    return hours


def _full_date(cell: Any, day_first: bool | None) -> dt.date:
    """Return a date that has a year. It may be packed, as in 240715 or 20240715."""
    if packed := re.fullmatch(r"((?:19|20)?\d\d)([01]\d)([0-3]\d)", cell_text(cell)):
        cell = f"{full_year(packed[1])}-{packed[2]}-{packed[3]}"
    return parse_full_date(cell, day_first)


def _hours_since_1970(date: dt.date) -> int:
    return (date - _EPOCH).days * 24
