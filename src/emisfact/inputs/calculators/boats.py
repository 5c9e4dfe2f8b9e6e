"""The boating table: a survey's answers, or their summary, as emissions and their timing.

An answer may be a range, which the survey calls a bin: `2-3 times per week`, `More than 8 hours` or
`Before 8:00 AM`.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.core.time.schedule import Profile, Shift
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.calculators.calculator_row import (
    CalculatorRow,
    as_term,
    calculator_layout,
    group_rows,
    missing,
    product_equation,
    show_terms,
)
from emisfact.inputs.cells.clock_ranges import parse_hours
from emisfact.inputs.cells.dates import parse_clock
from emisfact.inventory.boating import SEASONS, boating_hours, throttle_load, week_shape
from emisfact.inventory.catalog import Factor
from emisfact.inventory.engines import engine_emissions
from emisfact.inventory.quantities import divisor, fraction, magnitude

_NUMBER = r"\d+(?:\.\d+)?"
_WORDS = re.compile(r"\b(?:times?|trips?|per week|a week|hours?|hrs?|gallons?|gal)\b")
_CLOSED = re.compile(rf"({_NUMBER}) ?(?:-|to) ?({_NUMBER})")
_AT_MOST = re.compile(rf"(?:less than|under|<) ?({_NUMBER})|({_NUMBER}) or (?:less|fewer)")
_AT_LEAST = re.compile(rf"(?:more than|over|>) ?({_NUMBER})|({_NUMBER})(?: or more| ?\+)")

_THROTTLES = ("idle", "mid", "full")
_ENGINES = {"two-stroke": r"(two|2).?stroke", "four-stroke": r"(four|4).?stroke"}
_DRIVES = {"outboard": "outboard", "inboard": "inboard|stern", "jet": r"jet|water ?craft|pwc"}
_ALL_SEASONS = ("all", "all year", "all seasons")
# As the questionnaire has them after each season's name.
_SEASON_MONTHS = re.compile(r" ?\((?:dec ?- ?feb|mar ?- ?may|jun ?- ?aug|sep ?- ?nov)\)")
_CONTROLLED_FROM = 2010
_FUEL_TOLERANCE = 2  # the factor by which the gallons reported and burnt may differ


def _by_season(**questions: str) -> dict[str, str]:
    """Return the columns for these questions, alone and with each season's name before them."""
    return questions | {f"{season}_{name}": "" for season in SEASONS for name in questions}


BOATING = calculator_layout(
    "boating",
    text={
        "respondent": "",
        "boat": "boat type",
        "engine": "engine type",
        "drive": "propulsion, drive type",
        "model_year": "engine year",
        "season": "",
        **_by_season(launch="launch time"),
    },
    numeric={
        "boats": "count, number of boats",
        "power": "hp, horsepower, kw",
        **_by_season(trips_per_week="", weekday_share="weekdays", hours_per_trip=""),
        "load": "load factor",
        **{name: f"{name} throttle" for name in _THROTTLES},
        **{f"{name}_load": "" for name in _THROTTLES},
        "gallons": "fuel",
        "fuel_rate": "bsfc",
    },
)


class _SurveyBin(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class _SeasonUse:
    """What a row's boats do in one season. `kwh` is the work of one of them."""

    season: str
    hours: Term
    kwh: float
    trip_hours: float
    weekday_share: float
    launch: _SurveyBin


def estimate_boating(rows: Sequence[CalculatorRow]) -> list[Estimate]:
    estimates = []
    for row in rows:
        with row.catch_errors():
            estimates += _estimate(row)
    answered = (row for row in rows if row.ok and row.has("gallons"))
    for boat in group_rows(
        answered, "emitter", "respondent", "engine", "drive", "power", "gallons"
    ):
        with boat[0].catch_errors():
            _check_fuel(boat)
    return estimates


def time_boating(rows: Sequence[CalculatorRow]) -> list[ActivityRow]:
    """Return each emitter's profile by month, day and hour, which follows its engines' work."""
    activities = []
    for fleet in group_rows(rows, "emitter"):
        weights = np.zeros((12, 7, 24))
        for row in fleet:
            if not row.ok:
                continue
            for use in _uses(row):
                season = SEASONS[use.season]
                daily_work = row.required("boats").value * use.kwh / season.days
                shape = week_shape(use.weekday_share, use.launch, use.trip_hours)
                weights[list(season.months)] += daily_work * shape
        profile = Profile("of the boating survey", weights / (weights.max() or 1))
        first, is_sound = fleet[0], all(row.ok for row in fleet)
        shift = Shift(hour_profile=profile)
        activities.append(
            ActivityRow(first.required_text("emitter"), "", shift, first.where(), is_sound)
        )
    return activities


def _estimate(row: CalculatorRow) -> list[Estimate]:
    power, boats, uses = row.required("power"), row.required("boats"), _uses(row)
    source = " + ".join(use.hours.source for use in uses) or "never in use"
    hours, load = Term("hours", sum(use.hours.value for use in uses), "hr", source), _load(row)
    published = _catalog_factors(row, "boat")
    year = re.fullmatch(r"(\d{4})(\.0)?", row.key("model_year"))
    if published and year and int(year[1]) >= _CONTROLLED_FROM:
        row.assume(
            "model_year",
            f"An engine from {_CONTROLLED_FROM} on gets the factors of one with no controls.",
            "Give its own factors and clear its 'drive', or clear its model year.",
            code="uncontrolled-boat-assumed",
        )
    estimates = []
    for factor in row.factors(published, "drive").values():
        terms = (power, hours, row.cite(factor), load, boats)
        mass = engine_emissions(*terms[:4]) * magnitude(boats, "", "boats")
        estimates.append(row.estimate(factor.item, mass, product_equation(*terms), *terms))
    return estimates


def _uses(row: CalculatorRow) -> list[_SeasonUse]:
    """Return the boats' use in each season in which they go out."""
    kilowatts = magnitude(row.required("power"), "kW", "power") * fraction(_load(row), "load")
    uses = []
    for season in _seasons(row):
        column = partial(_question_column, row, season)
        trips = _answer_value(row, column("trips_per_week"), "trips_per_week")
        if not trips.value:
            continue
        trip = _answer_value(row, column("hours_per_trip"), "hours_per_trip", "hr")
        days = Term(season, SEASONS[season].days, "day")
        source = f"{show_terms(trips, trip, days)} / 7"
        hours = as_term("hours", boating_hours(trips, trip, days), "hr", source)
        if hours.value:
            weekdays = _weekday_share(row, column("weekday_share"))
            launch = _launch_bin(row, column("launch"))
            uses.append(
                _SeasonUse(season, hours, kilowatts * hours.value, trip.value, weekdays, launch)
            )
    return uses


def _question_column(row: CalculatorRow, season: str, question: str) -> str:
    """Return the column that answers a question: the season's, or else that for all seasons."""
    seasonal = f"{season}_{question}"
    return seasonal if row.has(seasonal) or question not in row.table.fields else question


def _seasons(row: CalculatorRow) -> list[str]:
    """Return the seasons that the row lists, or else those for which the table has columns."""
    text = _SEASON_MONTHS.sub("", row.key("season")).replace("autumn", "fall").strip()
    if text in _ALL_SEASONS:
        return list(SEASONS)
    if text:
        named = re.split(r" ?(?:,(?: and)?|[;&+/]|\band\b) ?", text)
        if unknown := [word for word in named if word not in SEASONS]:
            raise bad_input(
                f"'season' cannot be '{unknown[0]}'.",
                "Write winter, spring, summer or fall; several, with commas; or all.",
                code="unknown-choice",
                about="season",
            )
        return list(dict.fromkeys(named))
    if with_columns := [
        season for season in SEASONS if f"{season}_trips_per_week" in row.table.fields
    ]:
        return with_columns
    raise missing("season", "Give it, or columns such as 'summer_trips_per_week'.")


def _weekday_share(row: CalculatorRow, column: str) -> float:
    """Return the fraction of the use on weekdays, which may be written as `25% | 75%`."""
    if pair := re.fullmatch(r"(\d+) ?% ?[|/] ?(\d+) ?%", row.key(column)):
        if (total := int(pair[1]) + int(pair[2])) != 100:
            raise bad_input(
                f"'{column}' has shares that total {total}%.",
                "Make them total 100%.",
                code="week-shares-not-whole",
                about=column,
            )
        return fraction(f"{pair[1]}%", column)
    return fraction(row.share(column), column)


def _load(row: CalculatorRow) -> Term:
    """Return the load factor: as given, from the time at each throttle setting, or typical."""
    if row.has("load") or not any(map(row.has, _THROTTLES)):
        if any(map(row.has, _THROTTLES)):
            row.assume(
                "load",
                "The throttle's shares are not used, as 'load' is given.",
                "Clear one.",
                code="throttle-shares-unused",
            )
        return row.or_typical("load", lambda: row.catalog.get("default", _fuel(row), "load"))
    shares = [row.share(name) for name in _THROTTLES if row.has(name)]
    for share in shares:
        if not row.has(f"{share.name}_load"):
            raise missing(
                f"{share.name}_load",
                "Give the part of the rated power at each setting. The study has none.",
            )
    loads = [row.share(f"{share.name}_load") for share in shares]
    source = " + ".join(show_terms(*pair) for pair in zip(shares, loads, strict=True))
    return Term("load", throttle_load(shares, loads), source=source)


def _fuel(row: CalculatorRow) -> str:
    """Return the name of the catalog's defaults for the boat's fuel."""
    row.required_text("engine")
    return "diesel boat" if "diesel" in row.key("engine") else "gasoline boat"


def _catalog_factors(row: CalculatorRow, kind: str) -> list[Factor]:
    """Return the catalog's factors of this kind for the boat's drive, engine and power."""
    if not row.has("drive"):
        return []
    engine = "diesel" if _fuel(row) == "diesel boat" else _choice(row, "engine", _ENGINES)
    series = f"{_choice(row, 'drive', _DRIVES)}, {engine}"
    band = row.catalog.band(kind, series, magnitude(row.required("power"), "hp", "power"))
    return row.catalog.entry(kind, f"{series}, {band}")


def _choice(row: CalculatorRow, column: str, patterns: dict[str, str]) -> str:
    """Return the name of the only pattern that the cell matches."""
    found = [name for name, pattern in patterns.items() if re.search(pattern, row.key(column))]
    if len(found) != 1:
        raise bad_input(
            f"'{column}' cannot be '{row.required_text(column)}'.",
            f"Write {' or '.join(patterns)}; or clear 'drive' and give the row its own factors.",
            code="unknown-choice",
            about=column,
        )
    return found[0]


def _check_fuel(rows: Sequence[CalculatorRow]) -> None:
    """Warn if the gallons that an owner reports are far from those that the work would burn."""
    first = rows[0]
    rates = [factor.term("fuel_rate") for factor in _catalog_factors(first, "boat fuel")]
    if not (rate := first.optional("fuel_rate") or next(iter(rates), None)):
        first.warn(
            "gallons",
            "The gallons cannot be checked.",
            "Give the engine's 'fuel_rate'.",
            code="gallons-unchecked",
        )
        return
    by_season: dict[str, list[float]] = {}
    for row in rows:
        for use in _uses(row):
            by_season.setdefault(use.season, []).append(use.kwh)
    kwh = sum(float(np.mean(work)) for work in by_season.values())
    density = first.catalog.get("default", _fuel(first), "fuel density").term()
    burnt = kwh * magnitude(rate, "g/kWh", "fuel_rate") / divisor(density, "g/gal", "density")
    low, high = _answer_bin(first, "gallons", "gal")
    if not low / _FUEL_TOLERANCE <= burnt <= high * _FUEL_TOLERANCE:
        first.warn(
            "gallons",
            f"A boat's hours and load burn {burnt:,.0f} gallons a year, "
            f"but its answer is '{first.required_text('gallons')}'.",
            "Check the trips, hours and load, from which the emissions follow.",
            code="gallons-contradict-work",
        )


def _answer_bin(row: CalculatorRow, column: str, unit: str = "") -> _SurveyBin:
    """Return the answer's range in `unit`. An open one ends at infinity; a number has no width."""
    if not row.has(column):
        raise missing(column)
    if not (found := _typed_bin(row.key(column))):
        value = magnitude(row.required(column, unit), unit, column)
        return _SurveyBin(value, value)
    heading_unit = row.table.fields[column].unit
    if not heading_unit or _WORDS.search(row.key(column)):
        return found
    scale = magnitude(row.term(column, 1.0, unit), unit, column)
    return _SurveyBin(found.low * scale, found.high * scale)


def _typed_bin(answer: str) -> _SurveyBin | None:
    text = " ".join(_WORDS.sub("", answer).split())
    if match := _CLOSED.fullmatch(text):
        return _SurveyBin(*sorted(map(float, match.groups())))
    if match := _AT_MOST.fullmatch(text):
        return _SurveyBin(0.0, float(match[1] or match[2]))
    if match := _AT_LEAST.fullmatch(text):
        return _SurveyBin(float(match[1] or match[2]), math.inf)
    if re.fullmatch(_NUMBER, text) and text != answer:
        return _SurveyBin(float(text), float(text))
    return None


def _answer_value(row: CalculatorRow, column: str, name: str, unit: str = "") -> Term:
    """Return the value that the catalog gives the answer, or else the middle of its bin."""
    answer = row.text(column)
    if row.catalog.has("survey bin", answer):
        return Term(name, _catalog_value(row, column, "value", unit), unit, f"'{answer}'")
    low, high = _answer_bin(row, column, unit)
    value = _catalog_value(row, column, "value", unit) if math.isinf(high) else (low + high) / 2
    return Term(name, value, unit, f"the middle of '{answer}'" if low < high else "")


def _launch_bin(row: CalculatorRow, column: str) -> _SurveyBin:
    """Return the range of times at which the boats set out, in hours after midnight."""
    cell, text = row.table_row.cell(column), row.key(column)
    if cell is None:
        raise missing(column)
    word, _, clock = text.partition(" ")
    if word in ("before", "after"):
        bound = parse_clock(clock) / 60
        end = _catalog_value(row, column, "earliest" if word == "before" else "latest")
        found = _SurveyBin(end, bound) if word == "before" else _SurveyBin(bound, end)
    elif isinstance(cell, str) and re.search(r"-| to ", text):
        spans = parse_hours(cell)
        found = _SurveyBin(spans[0][0] / 60, spans[0][1] / 60 if len(spans) == 1 else -1)
    else:
        found = _SurveyBin(*[parse_clock(cell) / 60] * 2)
    if not 0 <= found.low <= found.high <= 24:
        raise bad_input(
            f"'{column}' is not one range within a day.",
            "Write it like 8:00 AM - 11:00 AM.",
            code="launch-not-in-one-day",
            about=column,
        )
    return found


def _catalog_value(row: CalculatorRow, column: str, item: str, unit: str = "hr") -> float:
    """Return the value or the missing bound that the catalog gives an answer, in `unit`."""
    answer = row.text(column)
    if not row.catalog.has("survey bin", answer):
        example = "an hour of the day, from 0 to 24" if item != "value" else "its typical value"
        raise bad_input(
            f"'{column}' has the open-ended answer '{answer}', and the study gives it no value.",
            "Add a row to a table named by 'catalog' under [inputs]: the kind 'survey bin', "
            f"this answer as its name, the item '{item}', and {example}.",
            code="open-ended-answer",
            about=column,
        )
    stated = row.catalog.get("survey bin", answer, item).term()
    return magnitude(stated, unit, column) if stated.unit else stated.value
