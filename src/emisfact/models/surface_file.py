"""An AERMET surface file, as AERMOD 24142 reads it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask, Times
from emisfact.common.files import FileVersion
from emisfact.common.messages import bad_input
from emisfact.common.reuse import reused
from emisfact.core.time.calendar import check_years, model_hours, years_of
from emisfact.core.time.weather import Weather
from emisfact.models.text import read_text

USUAL_EARLIEST_YEAR = 1950
_REMEDY = "Give the .sfc file as AERMET wrote it."
# Positions in a record, from 0.
_FRICTION, _CONVECTIVE_SCALE, _CONVECTIVE_HEIGHT, _MECHANICAL_HEIGHT, _OBUKHOV = 6, 7, 9, 10, 11
_SPEED, _DIRECTION, _WIND_HEIGHT, _TEMPERATURE, _PRECIPITATION = 15, 16, 17, 18, 21
_DATE = re.compile(r"\s*(?:[0-9]{1,4}\s+){4}[0-9]{1,4}(?!\S)")
_NO_DATE = "-1 -1 -1 -1 -1"
# The roughness length of open, erodible ground in AP-42 section 13.2.5.
_ROUGHNESS_M = 0.005


class Heading(NamedTuple):
    """A line of a surface file that is no record, and the number of records above it."""

    line: int
    text: str
    records_above: int


@dataclass(frozen=True)
class SurfaceFile:
    """The start of each hour that a file has a record for, and the `lines` of those records.

    The first line always counts as a heading. Files that were joined may repeat it.
    """

    path: Path
    hours: Times
    lines: Sequence[int]
    headings: Sequence[Heading]
    has_two_digit_years: bool


@dataclass(frozen=True, eq=False)
class _Records:
    """The text of each record of the file `name`, its line number, and the headings between."""

    name: str
    texts: Sequence[str]
    lines: Sequence[int]
    headings: Sequence[Heading]

    @cached_property
    def dates(self) -> Ints:
        """Year, month, day, day of the year and hour, on (5, record); -1 where there is no date."""
        dates = (date[0] if date else _NO_DATE for date in map(_DATE.match, self.texts))
        return np.array(" ".join(dates).split(), np.intp).reshape(-1, 5).T

    @cached_property
    def values(self) -> Floats:
        """The numbers up to the precipitation, on (position, record)."""
        try:
            positions = range(_PRECIPITATION + 1)
            return np.loadtxt(self.texts, comments=None, usecols=positions, ndmin=2).T
        except ValueError:  # Some record is short, or has a field that is no number.
            return np.array([_numbers(text) for text in self.texts]).T


def read_surface_file(path: Path, earliest_year: int | None = None) -> SurfaceFile:
    """Return a file's hours and headings. `full_years` says what `earliest_year` does."""
    records = _records(FileVersion.of(path))
    hours, first_year = _hours(records, earliest_year), int(records.dates[0, 0])
    return SurfaceFile(path, hours, records.lines, records.headings, first_year < 100)


def full_years(years: Ints, earliest_year: int) -> Ints:
    """Return each year of two digits as the first that ends in them, from `earliest_year` on."""
    in_window = earliest_year + (years - earliest_year) % 100
    return np.where((years >= 0) & (years < 100), in_window, years)


def read_weather(path: Path, earliest_year: int | None = None) -> Weather:
    """Return each hour's wind in m/s and precipitation in mm, with NaN where one is missing."""
    return _weather(_records(FileVersion.of(path)), earliest_year)


@reused(2)
def _weather(records: _Records, earliest_year: int | None) -> Weather:
    times, values = _hours(records, earliest_year), records.values
    speed, height, rain = values[_SPEED], values[_WIND_HEIGHT], values[_PRECIPITATION]
    is_calm = speed == 0
    speed = np.where((speed >= 0) & (speed < 90), speed, np.nan)
    measured_at = np.where(height > _ROUGHNESS_M, height, np.nan)
    to_10m = np.log(10 / _ROUGHNESS_M) / np.log(measured_at / _ROUGHNESS_M)
    return Weather(
        name=records.name,
        times=times,
        speed=speed,
        height=height,
        speed_at_10m=np.where(is_calm, 0.0, speed * to_10m),
        precipitation=np.where((rain >= 0) & (rain <= 900), rain, np.nan),
        is_calm=is_calm,
        is_missing=~is_calm & (np.isnan(speed) | _lacks_other_values(values)),
    )


@reused(2)  # The runs of a permit share their weather.
def _records(file: FileVersion) -> _Records:
    text, name = read_text(file.path)[0], file.path.name
    records: dict[int, str] = {}
    headings = []
    for number, line in enumerate(text.rstrip("\x1a").split("\n"), 1):
        if number == 1 or "_ID" in line or "VERSION" in line:
            headings.append(Heading(number, line.rstrip("\r"), len(records)))
        elif line.strip():
            records[number] = line.replace(",", " ")
    if not records:
        raise bad_input("The surface file has no hours.", _REMEDY, name, code="surface-file-empty")
    return _Records(name, list(records.values()), list(records), headings)


@reused(4)
def _hours(records: _Records, earliest_year: int | None) -> Times:
    """Return the start of each record's hour. The hours must be valid and rising.

    Without an `earliest_year`, a first year of two digits lies between 1950 and 2049.
    """
    year, month, day, _, hour = records.dates
    first = int(full_years(year[:1], earliest_year or USUAL_EARLIEST_YEAR)[0])
    # A year that goes back is a fault, and not the next century.
    times = model_hours(full_years(year, first - 10), month, day, hour)
    faults = np.isnat(times) | np.append(False, times[1:] <= times[:-1])
    if faults.any():
        raise bad_input(
            "The line does not start with a valid date and hour, later than the one before.",
            _REMEDY,
            f"{records.name}, line {records.lines[faults.argmax()]}",
            code="surface-file-bad-date",
        )
    check_years(years_of(times))
    return times


def _numbers(record: str) -> list[float]:
    """Return a record's values, which are NaN from the first field that is absent or no number."""
    values = [np.nan] * (_PRECIPITATION + 1)
    for position, field in enumerate(record.split()[: len(values)]):
        try:
            values[position] = float(field)
        except ValueError:
            break
    return values


def _lacks_other_values(values: Floats) -> Mask:
    """Return the hours that AERMOD skips for a missing value other than the wind speed."""
    is_convective = values[_OBUKHOV] < 0
    is_valid = (
        (values[_DIRECTION] > -9)
        & (values[_DIRECTION] <= 900)
        & (values[_TEMPERATURE] > 0)
        & (values[_TEMPERATURE] <= 900)
        & (values[_OBUKHOV] >= -99990)
        & (values[_FRICTION] >= 0)
        & (values[_FRICTION] < 9)
        & _is_mixing_height(values[_MECHANICAL_HEIGHT])
    )
    has_convection = (values[_CONVECTIVE_SCALE] >= 0) & _is_mixing_height(
        values[_CONVECTIVE_HEIGHT]
    )
    return ~is_valid | (is_convective & ~has_convection)


def _is_mixing_height(metres: Floats) -> Mask:
    return (metres >= 0) & (metres <= 90_000)
