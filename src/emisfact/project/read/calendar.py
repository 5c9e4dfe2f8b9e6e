"""The project's calendar, from its years, time zone and holidays."""

import datetime as dt
import zoneinfo
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyproj

from emisfact.common.arrays import Times
from emisfact.common.files import locate
from emisfact.common.messages import Fix, InputError, Problems, bad_input, closest, join_names
from emisfact.core.sources import Source
from emisfact.core.time.calendar import Calendar, check_years, standard_offset, years_of
from emisfact.core.time.weather import Weather
from emisfact.inputs.cells.crs import site_position
from emisfact.inputs.cells.holidays import read_holidays
from emisfact.models.detect import read_deck
from emisfact.models.protocol import Model
from emisfact.models.surface_file import read_weather
from emisfact.project.read.models import years_of_runs
from emisfact.project.settings.file import ProjectFiles

NEEDS_YEARS = "Set 'years', or 'surface_file' to take the period from the weather."


_YEARS_OF_OLD_TIME = 2
_HALF_CENTURY = 50
# Weather from this year on is hardly of the next century, so no run is read to find out.
_RECENT_YEAR = 2000
# Few places keep a standard time that is further than this from the sun's.
_HOURS_FROM_THE_SUN = 2


def read_calendar(project_files: ProjectFiles) -> Calendar:
    weather = _read_weather(project_files)
    return replace(_calendar(project_files, weather.times if weather else None), weather=weather)


def _calendar(project_files: ProjectFiles, period: Times | None) -> Calendar:
    settings, file, problems = project_files.settings, project_files.file, project_files.problems
    years = sorted(set(settings.years))
    if not years and period is None:
        years = years_of_runs(project_files)
    if period is not None:
        if years and years != years_of(period):
            problems.error(
                file.where("years"),
                f"The surface file covers {join_names([str(y) for y in years_of(period)])}, "
                "not these years.",
                "Remove 'years': the surface file gives the period.",
                code="years-unlike-weather",
            )
        years = years_of(period)
    if not years:
        for name in ("timezone", "holidays"):
            if getattr(settings, name):
                problems.error(
                    file.where(name),
                    f"'{name}' needs real dates.",
                    NEEDS_YEARS,
                    code="needs-real-years",
                )
        return Calendar.average(settings.utc_offset)
    with problems.catch(file.where("years")):
        check_years(years)
        holidays = read_holidays(settings.holidays, years, file.where("holidays"), problems)
        with problems.catch(file.where("timezone")):
            timezone = _timezone(settings.timezone)
            calendar = Calendar.real(years, timezone, holidays, period, settings.utc_offset)
            _check_standard_time(project_files, calendar)
            return calendar
        return Calendar.real(years, period=period)
    return Calendar.average()


def _read_weather(project_files: ProjectFiles) -> Weather | None:
    if reference := project_files.settings.surface_file:
        with project_files.problems.catch(project_files.file.where("surface_file")):
            path = project_files.folder.find(reference)[0]
            project_files.folder.read(path)
            weather = read_weather(path)
            year = _stated_year(project_files, years_of(weather.times)[0])
            return read_weather(path, year - _HALF_CENTURY) if year else weather
    return None


def _stated_year(project_files: ProjectFiles, first_year: int) -> int | None:
    """Return a year that puts the weather in another century than that of `first_year`, or None.

    A surface file has only two digits of its years. `years` gives the rest, or else AERMOD's run.
    """
    years = list(project_files.settings.years)
    runs = getattr(project_files.settings.of_model("aermod"), "deck", None) or {}
    if not years and first_year < _RECENT_YEAR:
        for name in [runs] if isinstance(runs, str) else runs.values():
            with suppress(InputError):  # The model reports a run that cannot be read.
                if path := locate(name, project_files.folder.path):
                    years += read_deck(path).own_calendar().years
    return next((year for year in years if abs(year - first_year) > _HALF_CENTURY), None)


def _timezone(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        return zoneinfo.ZoneInfo(name).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError) as error:
        match = closest(name, sorted(zoneinfo.available_timezones()))
        raise bad_input(
            f"'{name}' is not a known time zone.",
            f"Did you mean '{match}'?" if match else "Use a name such as America/Denver.",
            code="unknown-time-zone",
        ) from error


def _check_standard_time(project_files: ProjectFiles, calendar: Calendar) -> None:
    """Warn if the zone's standard time has lately changed, as stations may keep the old one."""
    if calendar.timezone is None or project_files.settings.utc_offset is not None:
        return
    years = {*calendar.years, *range(calendar.years[0] - _YEARS_OF_OLD_TIME, calendar.years[0])}
    offsets = {standard_offset(calendar.timezone, [year]) for year in years}
    if len(offsets) > 1:
        project_files.problems.assume(
            project_files.file.where("timezone"),
            f"{calendar.timezone} has changed its standard time "
            f"({' and '.join(map(_utc, sorted(offsets)))}). "
            f"The weather is taken to be in {_utc(calendar.utc_offset or 0)}.",
            f"State the weather's clock, as in utc_offset = {calendar.utc_offset:g}.",
            code="changed-standard-time",
            fix=Fix.setting("", "utc_offset", *sorted(offsets), question="Which is its clock?"),
        )


def with_site_position(
    calendar: Calendar, crs: pyproj.CRS | None, sources: Sequence[Source]
) -> Calendar:
    """Return the calendar with the site's position, unless its coordinates are local ones."""
    if crs is None or not sources:
        return calendar
    return replace(calendar, position=site_position([source.geometry for source in sources], crs))


def check_clocks(project_files: ProjectFiles, calendar: Calendar, models: Iterable[Model]) -> None:
    """Check that the schedules' clock suits each model's, and the sun's time at the site."""
    for model in models:
        with project_files.problems.catch(project_files.file.where(model.section, "deck")):
            calendar.on_clock(model.utc_offset)
        offset = model.utc_offset if calendar.utc_offset is None else calendar.utc_offset
        if offset is None or calendar.timezone or calendar.position is None:
            continue
        by_the_sun = calendar.position[0] / 15
        error = abs((offset - by_the_sun + 12) % 24 - 12)
        if error > _HOURS_FROM_THE_SUN:
            keys = (model.section, "deck") if calendar.utc_offset is None else ("utc_offset",)
            project_files.problems.assume(
                project_files.file.where(*keys),
                f"The schedules are read on the model's clock, {_utc(offset)}, "
                f"which is {error:.0f} hours from the sun's time at the site.",
                'If they are in local time, name its zone, as in timezone = "America/Denver". '
                f'If not, set timezone = "Etc/GMT{-offset + 0:+g}".',
                code="clock-far-from-sun",
            )


def _utc(offset: float) -> str:
    return f"UTC{offset + 0:+g}"


def days_off(holidays: Sequence[Any], years: Sequence[int]) -> list[dt.date]:
    """Return the holidays of any years. Their faults are reported for the project's own."""
    return read_holidays(holidays, years, "", Problems())
