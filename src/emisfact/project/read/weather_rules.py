"""The project's weather rules: checked against its surface file."""

from collections.abc import Iterator, Sequence

import numpy as np

from emisfact.common.messages import Problem, bad_input, counted, join_names, suggest
from emisfact.common.names import name_key
from emisfact.core.rates.emissions import Emissions
from emisfact.core.time.weather import Weather
from emisfact.core.time.weather_rules import HANDLING_WINDS, WeatherRule
from emisfact.inputs.activity.table import ActivityRow
from emisfact.project.settings.file import ProjectFiles

_TALL_TOWER_M = 30
_NOTABLE_GAPS = 0.1


def read_weather_rules(
    project_files: ProjectFiles, rows: Sequence[ActivityRow], weather: Weather | None
) -> dict[str, WeatherRule]:
    """Return the rules that can be applied, by the key of their name."""
    problems, sections = project_files.problems, project_files.settings.weather
    known, named = set(map(name_key, sections)), {name_key(row.weather) for row in rows}
    for row in rows:
        if row.weather and name_key(row.weather) not in known:
            remedy = suggest(row.weather, sections, f"Define it under [weather.{row.weather}].")
            problems.error(
                row.where,
                f"There is no weather rule '{row.weather}'.",
                remedy,
                code="unknown-weather-rule",
            )
    rules = {}
    for name, section in sections.items():
        rule, where = (
            WeatherRule(name, **section.model_dump()),
            project_files.file.where("weather", name),
        )
        if name_key(name) not in named:
            remedy = "Name it in the activity table's column 'weather', or remove it."
            problems.assume(
                where,
                f"No activity row uses the weather rule '{name}'.",
                remedy,
                code="unused-weather-rule",
            )
        elif weather:
            with problems.catch(where):
                problems.add(_check_weather_data(rule, weather, where))
                rules[name_key(name)] = rule
        elif not project_files.settings.surface_file:
            remedy = "Set 'surface_file' to the AERMET surface file of your run."
            problems.error(
                where,
                "A weather rule needs the weather.",
                remedy,
                code="weather-rule-without-weather",
            )
    return rules


def _check_weather_data(rule: WeatherRule, weather: Weather, where: str) -> Iterator[Problem]:
    if rule.dry and not (weather.precipitation > 0).any():
        raise bad_input(
            f"{weather.name} has no rain data, so every hour would count as dry.",
            "Use a surface file with precipitation, or remove 'dry' from the rule.",
            code="no-rain-data",
        )
    if rule.dry and (gaps := np.isnan(weather.precipitation).mean()) > _NOTABLE_GAPS:
        total = np.nansum(weather.precipitation)
        cause = f"{weather.name} has {total:,.0f} mm of rain, but no figure in {gaps:.0%} of hours."
        yield Problem(where, cause, "Those hours count as dry.", code="gaps-in-rain-data")
    if not rule.uses_wind:
        return
    if np.isnan(weather.speed_at_10m).all():
        raise bad_input(
            f"{weather.name} has no wind speeds.",
            "Give the file as AERMET wrote it.",
            code="no-wind-data",
        )
    if (height := np.nanmax(weather.height)) > _TALL_TOWER_M:
        cause = (
            f"The wind of {weather.name} is from {height:g} m, and is only roughly that at 10 m."
        )
        yield Problem(
            where, cause, "It is brought down by a logarithmic profile.", code="tall-wind-tower"
        )
    if rule.handling and (hours := int((weather.speed_at_10m > HANDLING_WINDS[1]).sum())):
        yield Problem(
            where,
            f"In {counted(hours, 'hour')} the wind is above {HANDLING_WINDS[1]} m/s, the most that "
            "the handling equation was tested in. The equation is used there too.",
            code="wind-above-handling-range",
        )


def mass_in_skipped_hours(emissions: Emissions) -> Iterator[Problem]:
    """Yield a note on the mass that falls in calm and missing hours, which AERMOD drops."""
    calendar = emissions.calendar
    if calendar.weather is None:
        return
    weather, rows = calendar.weather, calendar.weather_rows
    is_skipped = (weather.is_calm | weather.is_missing)[rows] & (rows >= 0)
    if not is_skipped.any():
        return
    rates = emissions.site_rates() * calendar.period_hours
    shares = [
        f"{own[is_skipped].sum() / own.sum():.1%} of the {pollutant}"
        for pollutant, own in zip(emissions.pollutants, rates, strict=True)
        if own[is_skipped].any()
    ]
    if not shares:
        return
    yield Problem(
        weather.name,
        f"Its {int(weather.is_calm.sum()):,} calm and {int(weather.is_missing.sum()):,} missing "
        f"hours hold {join_names(shares)}.",
        "AERMOD drops that mass: it computes nothing then, and averages over the other hours.",
        code="mass-in-skipped-hours",
    )
