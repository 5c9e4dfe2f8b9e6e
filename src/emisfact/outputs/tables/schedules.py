"""When each emitter works, in plain words."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np

from emisfact.common.arrays import sums
from emisfact.common.messages import join_names
from emisfact.common.names import name_key
from emisfact.common.output_table import NumberStyle, OutputTable, Share
from emisfact.common.units import convert
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.activity import hour_fraction
from emisfact.core.time.calendar import MONTHS, Calendar
from emisfact.core.time.timeline import Timeline, Timing
from emisfact.core.time.weather_rules import HANDLING_EXPONENT, WeatherRule
from emisfact.outputs.tables.source_rows import SourceRows, span_of
from emisfact.outputs.tables.units import US, ReportUnits

_MOST_NAMED = 12
_HOURS = "Scheduled hours a year"


def operating_table(sources: SourceRows, units: ReportUnits) -> OutputTable:
    """Return each schedule once, with the emitters that keep it and the hours that it has."""
    emissions = sources.emissions
    places = {
        group: span_of([sources.names[row] for row in dict.fromkeys(sources.row_of[own].tolist())])
        for group, own in emissions.members.items()
    }
    hours_of = cache(lambda timing: _most_hours(timing, emissions.timeline))
    emitters: dict[tuple[Any, ...], dict[str, None]] = {}
    hours: dict[tuple[Any, ...], float] = {}
    rules: dict[WeatherRule, None] = {}
    for rate in emissions.emitter_rates:
        if not rate.base_rate.any():
            continue
        operation, activity = rate.operation, rate.allocation.activity
        share = None if rate.share in (None, 1) else Share(rate.allocation.share)
        place = "" if name_key(places[rate.group]) == name_key(rate.emitter) else places[rate.group]
        key = operation.phase, place, share, activity.description, operation.limits.description
        emitters.setdefault(key, {})[rate.emitter] = None
        hours[key] = max(hours.get(key, 0.0), hours_of(rate.pattern.timing))
        rules |= dict.fromkeys(activity.rules)
    rows = []
    for key, own in emitters.items():
        *labels, words, limits = key
        names, schedule = join_names(list(own), _MOST_NAMED), words[:1].upper() + words[1:]
        rows.append([names, *labels, schedule, hours[key], limits])
    headings = ["Emitters", "Phase", "Sources", "Share", "Schedule", _HOURS, "Limit"]
    note = " ".join(_notes(emissions, rules, units))
    styles = {_HOURS: NumberStyle(0)}
    return OutputTable("Schedules", headings, rows, note, styles=styles).without_blanks()


def _most_hours(timing: Timing, timeline: Timeline) -> float:
    """Return the scheduled hours in the year that has the most, ignoring weather rules."""
    years = (timing.project_year,) if timing.project_year else timing.years
    calendar = timeline.calendar_of(years)
    worked = hour_fraction(timeline.own_work(timing.activity, years).minutes) * calendar.hours
    return float(np.max(sums(calendar.local_year_index, worked * calendar.in_local_years)))


def _notes(emissions: Emissions, rules: Iterable[WeatherRule], units: ReportUnits) -> Iterator[str]:
    calendar = emissions.calendar
    if calendar.timezone:
        yield f"Times are on the local clock ({calendar.timezone})."
    else:
        yield "Times are local standard time."
    yield from _holidays(calendar)
    project_years = {rate.pattern.timing.project_year for rate in emissions.emitter_rates} - {None}
    if project_years:
        yield "Dated work is modeled on the same days of the year in each year of the weather."
    if len(project_years) > 1 or (calendar.year_count > 1 and not project_years):
        yield "The hours are those of the year that has the most."
    for rule in rules:
        yield f"Under the weather rule {rule.name}, {_rule_in_words(rule, units)}."


def _holidays(calendar: Calendar) -> Iterator[str]:
    days = [day for day in calendar.holidays if day.year in calendar.years]
    if days:
        year = days[0].year
        dates = ", ".join(f"{d.day} {MONTHS[d.month - 1]}" for d in days if d.year == year)
        yield f"Holidays count as Sundays; in {year} they are {dates}."


def _rule_in_words(rule: WeatherRule, units: ReportUnits) -> str:
    parts = []
    if rule.threshold is not None:
        unit = "mph" if units is US else "m/s"
        speed = convert(rule.threshold, "m/s", unit)
        parts.append(f"there is emission only in winds above {speed:.3g} {unit} at 10 m")
    if exponent := HANDLING_EXPONENT if rule.handling else rule.exponent:
        wind = "the wind's excess over that" if rule.excess else "the wind speed"
        parts.append(f"the rate follows {wind} to the power {exponent:g}")
    if rule.dry:
        parts.append(f"there is none in a wet {rule.dry}")
    return ", and ".join(parts)
