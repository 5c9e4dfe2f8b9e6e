"""What AERMOD demands of a run's surface file, and the century in which it puts its years.

Only the first heading is read during the setup. AERMOD meets any other fault while it runs, so
`RUNORNOT NOT` does not find it.
"""

import calendar
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emisfact.common.arrays import Mask, Times
from emisfact.common.messages import Problem, Repeats, counted
from emisfact.core.time.calendar import HOUR, year_of
from emisfact.models.aermod.rules.facts import RunFacts
from emisfact.models.surface_file import (
    USUAL_EARLIEST_YEAR,
    Heading,
    SurfaceFile,
    read_surface_file,
)
from emisfact.models.text import readable

# The `about` of each finding on the file. A copy reaches the same file by another path.
ABOUT_WEATHER = "surface file"

_HEADING_LENGTH = 256
_OLD_VERSION_COLUMNS = slice(92, 98)
_OLDEST_VERSION, _NEWEST_VERSION = 12345, 90000  # AERMET's versions are a year and a day.
# AERMOD prints this many records first, and looks for no heading among or directly after them.
_PRINTED_RECORDS = 24
_LAST_YEAR = 2147
_LIKE_YEAR_0 = 2000  # The calendar repeats every 400 years.


def earliest_year_near(year: int | None) -> int:
    """Return the start of the century that has the year on SURFDATA in its middle."""
    return year - 50 if year else USUAL_EARLIEST_YEAR


def read_surface(facts: RunFacts, path: Path, year: int | None) -> tuple[SurfaceFile, int]:
    """Return the file with the dates that AERMOD gives it, and the earliest year of its century.

    AERMOD misreads weather that starts before the `year` on SURFDATA, and this is reported.
    """
    file, earliest = read_surface_file(path, earliest_year_near(year)), earliest_year_near(year)
    first, lost = int(year_of(file.hours[:1])[0]), _lost_year(facts, file)
    if not (year and lost and first < year and first <= lost) or first == lost == _LIKE_YEAR_0:
        return file, earliest
    card, deck = facts.cards("SURFDATA")[0], facts.sources.deck
    cause = f"SURFDATA says {year}, but the weather starts in {first}, so AERMOD"
    remedy = f"Write {first} on SURFDATA."
    if first == lost:
        cause += " dates it in the year 0, which has other weekdays."
    elif first + 100 <= _LAST_YEAR:
        cause += f" takes that for {first + 100}, which has other weekdays."
        file, earliest = read_surface_file(path, lost), lost
    else:
        cause += f" takes that for {first + 100}, which it refuses (E365)."
        facts.stop(card, cause, remedy, code="aermod-weather-too-late", about=ABOUT_WEATHER)
        return file, earliest
    deck.report("silent", card.where, cause, remedy, code="aermod-weather-century", about=first)
    return file, earliest


def _lost_year(facts: RunFacts, file: SurfaceFile) -> int | None:
    """Return the year after which AERMOD's century starts, or None if the file needs no century.

    AERMOD gives this year itself no century at all.
    """
    fields = [field for card in facts.cards("SURFDATA")[:1] for field in card.words[1:2]]
    if not (file.has_two_digit_years and fields and fields[0].isdecimal() and len(fields[0]) < 5):
        return None
    if (stated := int(fields[0])) < 100:
        return 1950 if stated >= 50 else 2000
    return stated - 1 if stated % 100 else stated


def check_surface_file(facts: RunFacts, file: SurfaceFile, end: np.datetime64 | None) -> None:
    """Report the first fault of each kind in the part that AERMOD reads, up to the run's `end`."""
    # It reads one more record before it finds that the run has ended.
    read_count = len(file.hours) + 1 if end is None else int((file.hours <= end).sum()) + 1
    faults = [
        *_version_faults(file, is_screening=facts.options.has("SCREEN")),
        *_heading_faults(file, read_count),
    ]
    if facts.options.checks_dates:
        faults += _gaps(file, read_count)
        faults += _lacking_leap_day(file, read_count, _lost_year(facts, file))
    facts.sources.deck.findings += Repeats().extend(faults)


def _stop(file: SurfaceFile, line: int, cause: str, remedy: str, *, code: str) -> Problem:
    where = f"{file.path.name}, line {line}"
    return Problem(where, cause, remedy, "stops", code=code, about=ABOUT_WEATHER)


def _version(heading: Heading) -> str | None:
    """Return the six characters after `VERSION:`, or None if the heading has no such word."""
    _, marker, rest = heading.text[:_HEADING_LENGTH].partition("VERSION:")
    return rest[:6].ljust(6) if marker else None


def _first_version(file: SurfaceFile) -> str:
    first = file.headings[0]
    return _version(first) or first.text[_OLD_VERSION_COLUMNS].ljust(6)


def _version_faults(file: SurfaceFile, is_screening: bool) -> Iterator[Problem]:
    version = _first_version(file)
    digits = version[1:].replace(" ", "")
    if _version(file.headings[0]) is None and not version.strip():
        cause = "The first line is no heading with AERMET's version (E395)."
    elif is_screening or not re.fullmatch(r"(?:[-+]?\d+)?", digits, re.ASCII):
        return
    elif not _OLDEST_VERSION <= int(digits or 0) <= _NEWEST_VERSION:
        cause = f"AERMOD refuses weather from AERMET version '{readable(version.strip())}' (E395)."
    else:
        return
    remedy = "Use weather from a current AERMET, with the heading that it wrote."
    yield _stop(file, 1, cause, remedy, code="aermod-weather-version")


def _heading_faults(file: SurfaceFile, read_count: int) -> Iterator[Problem]:
    """Yield each later heading that is out of place, or is from another version of AERMET."""
    for heading in file.headings[1:]:
        above = heading.records_above
        if above >= max(read_count, _PRINTED_RECORDS + 1):
            return
        follows_a_year = (
            above > _PRINTED_RECORDS
            and heading.line == file.lines[above - 1] + 1
            and _ends_a_year(file.hours[above - 1 : above])[0]
        )
        if not (follows_a_year and ":" in heading.text[:_HEADING_LENGTH]):
            yield _stop(
                file,
                heading.line,
                "AERMOD takes another heading only directly after the last hour of 31 December, "
                "and none in the file's first day (E510).",
                "Delete this line, if the weather below it is from the same station and AERMET.",
                code="aermod-weather-heading",
            )
        elif (version := _version(heading)) != _first_version(file):
            names = (
                readable((own or "").strip()) or "none" for own in (_first_version(file), version)
            )
            yield _stop(
                file,
                heading.line,
                "The weather changes from AERMET version {} to {} (E395).".format(*names),
                "Process all the years with one version of AERMET.",
                code="aermod-weather-two-versions",
            )


def _gaps(file: SurfaceFile, read_count: int) -> Iterator[Problem]:
    """Yield the first gap between hours. Whole years may be left out."""
    hours = file.hours[:read_count]
    jumps = np.flatnonzero(np.diff(hours) != HOUR)
    skips_years = _ends_a_year(hours[jumps]) & _ends_a_year(hours[jumps + 1] - HOUR)
    for row in jumps[~skips_years][:1]:
        missing = int((hours[row + 1] - hours[row]) / HOUR) - 1
        yield _stop(
            file,
            file.lines[row + 1],
            f"The weather lacks {counted(missing, 'hour')} before this one (E450).",
            "Give the .sfc and .pfl files as AERMET wrote them, with every hour.",
            code="aermod-weather-gap",
        )


def _lacking_leap_day(file: SurfaceFile, read_count: int, lost: int | None) -> Iterator[Problem]:
    """Yield the gap that AERMOD sees in a common year that it takes for the leap year 0."""
    if lost and not calendar.isleap(lost):
        march = np.datetime64(f"{lost:04}-03-01T00")
        for row in np.flatnonzero(file.hours[1:read_count] == march).tolist():
            yield _stop(
                file,
                file.lines[row + 1],
                f"AERMOD takes {lost} for a leap year, and misses its 29 February (E450).",
                f"Write {year_of(file.hours)[0]} on SURFDATA, with all four digits.",
                code="aermod-weather-leap-day",
            )


def _ends_a_year(hours: Times) -> Mask:
    return np.asarray(year_of(hours + HOUR) > year_of(hours))
