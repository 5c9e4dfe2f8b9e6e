"""The hour that each row of a series stands for, on the models' clock.

The cells that name an hour of a series: a date, an hour, or both at once.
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
from emisfact.common.messages import bad_input
from emisfact.core.time.calendar import Calendar, model_hours, standard_offset
from emisfact.inputs.cells.dates import day_comes_first, parse_clock, parse_date
from emisfact.inputs.formats.delimited import Chunk
from emisfact.inputs.formats.grid import cell_text
from emisfact.inputs.table.long_table import LongTable, distinct
from emisfact.inputs.table.settings import SeriesFile

_EPOCH = dt.date(1970, 1, 1)
_DATE_AND_TIME = re.compile(r"(.+?)[ T]+(\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?: ?[AP]M)?)", re.IGNORECASE)
_WITH_ZONE = re.compile(
    r"(?P<plain>.*\d:\d\d(?:\.0+)?) ?(?:Z|UTC|GMT|(?P<sign>[+-])(?P<h>\d\d):?(?P<m>\d\d)?)"
)


def parse_hour(cell: Any) -> int:
    """0 to 24, from a number or from a clock time on the hour."""
    text = cell_text(cell).removesuffix(".0")
    if re.fullmatch(r"[01]?\d|2[0-4]", text):
        return int(text)
    hours, minutes = divmod(parse_clock(cell), 60)
    if minutes:
        raise bad_input(f"'{text}' is not on the hour.", "Give one row for each whole hour.")
    return hours


def zone_of(cell: Any) -> float | None:
    """Hours ahead of UTC, for a time that states them."""
    if isinstance(cell, dt.datetime):
        offset = cell.utcoffset()
        return None if offset is None else offset / dt.timedelta(hours=1)
    zoned = _WITH_ZONE.fullmatch(cell_text(cell))
    if not zoned:
        return None
    hours = int(zoned["h"] or 0) + int(zoned["m"] or 0) / 60
    return -hours if zoned["sign"] == "-" else hours


def parse_stamp(cell: Any, day_first: bool | None, has_zone: bool) -> float:
    """Hours since 1970 of a date at midnight, or of a date with a time; in UTC if it `has_zone`."""
    zone = zone_of(cell)
    if has_zone != (zone is not None):
        raise bad_input(
            f"'{cell_text(cell)}' has {'no' if has_zone else 'a'} time zone, unlike the first row.",
            "Give all of the times a zone, or none.",
        )
    if isinstance(cell, dt.datetime):
        cell = cell.replace(tzinfo=None)
    elif zoned := _WITH_ZONE.fullmatch(cell_text(cell)):
        cell = zoned["plain"]
    return _plain_stamp(cell, day_first) - (zone or 0.0)


def _plain_stamp(cell: Any, day_first: bool | None) -> int:
    if isinstance(cell, dt.datetime):
        # A spreadsheet's sums of 1/24 fall a little short of the hour.
        rounded = cell + dt.timedelta(seconds=30)
        return _hours(rounded.date()) + parse_hour(rounded.time().replace(second=0, microsecond=0))
    if both := _DATE_AND_TIME.fullmatch(cell_text(cell)):
        return _hours(_full_date(both[1], day_first)) + parse_hour(both[2].partition(".")[0])
    return _hours(_full_date(cell, day_first))


def _full_date(cell: Any, day_first: bool | None) -> dt.date:
    if packed := re.fullmatch(r"((?:19|20)?\d\d)([01]\d)([0-3]\d)", cell_text(cell)):
        year = int(packed[1])
        year += 0 if year > 99 else 2000 if year < 50 else 1900
        cell = f"{year}-{packed[2]}-{packed[3]}"
    date = parse_date(cell, day_first)
    if not isinstance(date, dt.date):
        raise bad_input(f"'{cell_text(cell)}' has no year.", "Write it like 2024-07-15.")
    return date


def _hours(date: dt.date) -> int:
    return (date - _EPOCH).days * 24


_DATE_PARTS = ("year", "month", "day")


@dataclass
class SeriesClock:
    """It follows the rows as they come.

    `_passes` counts each emitter's rows for the hours that autumn repeats. `_direction` is
    negative for a table that has its newest row first. With `month_first`, dates are read so
    unless one of them shows otherwise.
    """

    source: LongTable
    entry: SeriesFile
    calendar: Calendar
    month_first: bool
    _passes: Counter[tuple[int, int]] = field(default_factory=Counter)
    _direction: int = 0
    _has_time_of_day: bool = False

    def check(self) -> None:
        """The rows cannot tell the end of the hour; nor the clock, unless they state their zone."""
        table, entry = self.source.table, self.entry
        if entry.hour is None and self._zone is not None:
            remedy = f'Set hour to "start" or "end". {table.paste(hour="start")}'
            raise bad_input("It is not stated which end names an hour.", remedy, table.where())
        if entry.hour is None or (entry.clock is None and self._zone is None):
            raise bad_input(
                "It is not stated which clock the series follows, or which end names an hour.",
                'Set clock to "standard", "local" (with daylight saving), "utc" or the hours ahead '
                'of UTC; and hour to "start" or "end". '
                + str(table.paste(clock=entry.clock or "standard", hour=entry.hour or "start")),
                table.where(),
            )
        clock = entry.clock if self._zone is None else f"UTC{self._zone:+g}"
        known = self.calendar.timezone if clock == "local" else self.calendar.utc_offset
        if clock != "standard" and known is None:
            raise bad_input(
                f"The series is on the clock '{clock}', and the site's is not known.",
                "Set 'timezone' in the project file.",
                table.where(),
            )
        if self._zone is not None and entry.clock is not None:
            daylight_saving = self._zone - self._stated_offset
            if daylight_saving not in ((0, 1) if entry.clock == "local" else (0,)):
                raise bad_input(
                    f"The series' times are in {clock}, which is not its clock '{entry.clock}'.",
                    "Remove the option 'clock', or take the zone off the times.",
                    table.where(),
                )

    def check_is_hourly(self) -> None:
        """After the last row. A day's total must not be taken for that of its first hour."""
        table = self.source.table
        if "hour" not in table.fields and not self._has_time_of_day:
            raise bad_input(
                "The series has dates, but no time of day.",
                "Give it a row for each hour, with a column 'hour'. From CAMPD, download the "
                "hourly emissions.",
                table.where(),
            )
        if self._zone is not None and not self._has_time_of_day:
            raise bad_input(
                "The dates have a time zone, and their hours are in another column.",
                "Give plain dates, and state their zone with the option 'clock'.",
                table.where(),
            )

    def times(self, chunk: Chunk, emitters: Ints) -> Times:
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
                self.source.table.where(),
            )
        return hours.astype(np.int64).astype("M8[h]")

    @cached_property
    def _zone(self) -> float | None:
        """That of the first time, if the table's times state their own."""
        table = self.source.table
        if "date" not in table.fields:
            return None
        return zone_of(table.rows[0].raw(table.fields["date"]))

    @cached_property
    def _stated_offset(self) -> float:
        """Hours by which the option `clock` is ahead of UTC, without any daylight saving."""
        calendar, clock = self.calendar, self.entry.clock
        if clock not in ("standard", "local"):
            return clock if isinstance(clock, float) else 0.0
        if calendar.timezone:
            return standard_offset(calendar.timezone, calendar.years)
        return calendar.utc_offset or 0.0

    @cached_property
    def _day_first(self) -> bool | None:
        """The first rows of an hourly table cannot show it, so this may take a pass of its own."""
        heading = self.source.table.fields["date"]
        for chunk in self.source.chunks([heading]):
            cells = distinct(chunk.cells[heading.column])[0]
            if not any(isinstance(cell, str) and not cell[:4].isdigit() for cell in cells):
                break
            if (day_first := day_comes_first(cells)) is not None:
                return day_first
        return False if self.month_first else None

    def _stamps(self, chunk: Chunk) -> Floats:
        """Hours since 1970 as the rows name them."""
        source, fields = self.source, self.source.table.fields
        if "date" in fields:
            parse = partial(parse_stamp, day_first=self._day_first, has_zone=self._zone is not None)
            stamps = source.parsed(chunk, fields["date"], parse)
        else:
            stamps = self._from_parts(chunk)
        if "hour" in fields and self._zone is None:
            hours = source.parsed(chunk, fields["hour"], parse_hour)
            if self.entry.hour == "start" and (hours == 24).any():
                raise bad_input(
                    "No hour starts at 24, so these hours seem to be named by their ends.",
                    str(source.table.paste(hour="end")),
                    source.where(chunk.numbers[(hours == 24).argmax()], fields["hour"]),
                )
            stamps = stamps // 24 * 24 + hours
        if np.isnan(stamps).any():
            where = source.where(chunk.numbers[np.isnan(stamps).argmax()])
            raise bad_input(
                "The row has no valid date and hour.", "Correct it, or delete it.", where
            )
        return stamps

    def _from_parts(self, chunk: Chunk) -> Floats:
        table = self.source.table
        if missing := [name for name in (*_DATE_PARTS, "hour") if name not in table.fields]:
            remedy = "Give it 'date' and 'hour', or 'year', 'month', 'day' and 'hour'."
            raise bad_input(f"The series has no column '{missing[0]}'.", remedy, table.where())
        parts = [self.source.numbers(chunk, table.fields[name]) for name in _DATE_PARTS]
        year, month, day = np.nan_to_num(parts, nan=-1).clip(-1, 9999).astype(np.intp)
        midnights = model_hours(year, month, day, hour=np.ones_like(year))
        return np.where(np.isnat(midnights), np.nan, midnights.astype(np.int64))

    def _local_offsets(self, chunk: Chunk, starts: Floats, emitters: Ints) -> Floats:
        """From UTC. The order of the rows tells apart the two hours that share a name in autumn."""
        before, after = self._offsets(starts)
        if (skipped := before < after).any() and self.entry.hour == "start":
            raise bad_input(
                "The local clock skipped this hour, for daylight saving.",
                'With 24 rows every day, a series is in standard time: set clock = "standard".',
                self.source.where(chunk.numbers[skipped.argmax()]),
            )
        # The hour that ends at 03:00 on that day began at 01:00 by the old time.
        offsets = np.where(skipped, after, before)
        # Named by their ends, the autumn hours may have 01:00 twice, or else 02:00.
        ends_twice = np.greater(*self._offsets(starts + 1)) & (self.entry.hour == "end")
        steps = np.sign(np.diff(starts[np.argsort(emitters, kind="stable")]))
        self._direction += int(steps.sum())
        for row in np.flatnonzero((before > after) | ends_twice).tolist():
            emitter, start = int(emitters[row]), int(starts[row])
            self._passes[emitter, start] += 1
            is_second = self._passes[emitter, start] > 1
            # The autumn's other name, and whether its rows have made up for the extra hour.
            other = start + 1 if ends_twice[row] else start - 1
            is_made_up = self._passes[emitter, other] > 1
            if self._direction >= 0:
                is_later = is_second or is_made_up
            else:
                is_later = not is_second and not is_made_up
            offsets[row] -= is_later * (1 if ends_twice[row] else before[row] - after[row])
        return offsets

    def _offsets(self, walls: Floats) -> tuple[Floats, Floats]:
        """The zone's offsets at these times: just before any change of its clocks, and after."""
        assert self.calendar.timezone
        zone = ZoneInfo(self.calendar.timezone)
        hours, which = np.unique(walls.astype(np.int64), return_inverse=True)
        times = hours.astype("M8[h]").tolist()

        def offsets(fold: int) -> Floats:
            found = (zone.utcoffset(time.replace(fold=fold)) or dt.timedelta() for time in times)
            return np.array([offset / dt.timedelta(hours=1) for offset in found])[which]

        return offsets(0), offsets(1)
