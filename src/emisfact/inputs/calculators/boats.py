"""The boating table: a survey's answers, or their summary, as emissions and their timing.

A survey's answer as a range: `2-3 times per week`, `More than 8 hours`, `Before 8:00 AM`.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.core.time.schedule import Profile, Shift
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.calculators.worksheet import (
    Worksheet,
    as_term,
    grouped,
    layout,
    missing,
    product,
    working,
)
from emisfact.inputs.cells import dates as timing
from emisfact.inputs.cells.clock_ranges import parse_hours
from emisfact.inventory.boating import SEASONS, boating_hours, throttle_load, week_shape
from emisfact.inventory.catalog import Factor
from emisfact.inventory.engines import engine_emissions
from emisfact.inventory.quantities import divisor, fraction, magnitude

_NUMBER = r"\d+(?:\.\d+)?"
_WORDS = re.compile(r"\b(?:times?|trips?|per week|a week|hours?|hrs?|gallons?|gal)\b")
_CLOSED = re.compile(rf"({_NUMBER}) ?(?:-|to) ?({_NUMBER})")
_AT_MOST = re.compile(rf"(?:less than|under|<) ?({_NUMBER})|({_NUMBER}) or (?:less|fewer)")
_AT_LEAST = re.compile(rf"(?:more than|over|>) ?({_NUMBER})|({_NUMBER})(?: or more| ?\+)")


class Bin(NamedTuple):
    low: float
    high: float


def answer_bin(sheet: Worksheet, column: str, unit: str = "") -> Bin:
    """A bin that is open above ends at infinity. A number is a bin of no width."""
    if not sheet.has(column):
        raise missing(column)
    if not (found := _typed_bin(sheet.key(column))):
        value = magnitude(sheet.required(column, unit), unit, column)
        return Bin(value, value)
    heading_unit = sheet.table.fields[column].unit
    if not heading_unit or _WORDS.search(sheet.key(column)):
        return found
    scale = magnitude(sheet.term(column, 1.0, unit), unit, column)
    return Bin(found.low * scale, found.high * scale)


def _typed_bin(answer: str) -> Bin | None:
    text = " ".join(_WORDS.sub("", answer).split())
    if match := _CLOSED.fullmatch(text):
        return Bin(*sorted(map(float, match.groups())))
    if match := _AT_MOST.fullmatch(text):
        return Bin(0.0, float(match[1] or match[2]))
    if match := _AT_LEAST.fullmatch(text):
        return Bin(float(match[1] or match[2]), math.inf)
    if re.fullmatch(_NUMBER, text) and text != answer:
        return Bin(float(text), float(text))
    return None


def answer_value(sheet: Worksheet, column: str, name: str, unit: str = "") -> Term:
    """The value that the catalog gives the answer, or else the middle of its bin."""
    answer = sheet.row.text(column)
    if sheet.catalog.has("survey bin", answer):
        return Term(name, _stated(sheet, column, "value", unit), unit, f"'{answer}'")
    low, high = answer_bin(sheet, column, unit)
    value = _stated(sheet, column, "value", unit) if math.isinf(high) else (low + high) / 2
    return Term(name, value, unit, f"the middle of '{answer}'" if low < high else "")


def launch_bin(sheet: Worksheet, column: str) -> Bin:
    """In hours after midnight."""
    cell, text = sheet.row.cell(column), sheet.key(column)
    if cell is None:
        raise missing(column)
    word, _, clock = text.partition(" ")
    if word in ("before", "after"):
        bound = timing.parse_clock(clock) / 60
        end = _stated(sheet, column, "earliest" if word == "before" else "latest")
        found = Bin(end, bound) if word == "before" else Bin(bound, end)
    elif isinstance(cell, str) and re.search(r"-| to ", text):
        spans = parse_hours(cell)
        found = Bin(spans[0][0] / 60, spans[0][1] / 60 if len(spans) == 1 else -1)
    else:
        found = Bin(*[timing.parse_clock(cell) / 60] * 2)
    if not 0 <= found.low <= found.high <= 24:
        raise bad_input(
            f"'{column}' is not one range within a day.", "Write it like 8:00 AM - 11:00 AM."
        )
    return found


def _stated(sheet: Worksheet, column: str, item: str, unit: str = "hr") -> float:
    answer = sheet.row.text(column)
    if not sheet.catalog.has("survey bin", answer):
        example = "an hour of the day, from 0 to 24" if item != "value" else "its typical value"
        raise bad_input(
            f"'{column}' has the open-ended answer '{answer}', and the study gives it no value.",
            "Add a row to a table named by 'catalog' under [inputs]: the kind 'survey bin', "
            f"this answer as its name, the item '{item}', and {example}.",
        )
    stated = sheet.catalog.get("survey bin", answer, item).term()
    return magnitude(stated, unit, column) if stated.unit else stated.value


_THROTTLES = ("idle", "mid", "full")
_ENGINES = {"two-stroke": r"(two|2).?stroke", "four-stroke": r"(four|4).?stroke"}
_DRIVES = {"outboard": "outboard", "inboard": "inboard|stern", "jet": r"jet|water ?craft|pwc"}
_ALL_SEASONS = ("all", "all year", "all seasons")
# As the questionnaire has them after each season's name.
_SEASON_MONTHS = re.compile(r" ?\((?:dec ?- ?feb|mar ?- ?may|jun ?- ?aug|sep ?- ?nov)\)")
_CONTROLLED_FROM = 2010
_FUEL_TOLERANCE = 2


def _by_season(**questions: str) -> dict[str, str]:
    return questions | {f"{season}_{name}": "" for season in SEASONS for name in questions}


BOATING = layout(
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


@dataclass(frozen=True)
class _Use:
    """What a row's boats do in one season. `kwh` is the work of one of them."""

    season: str
    hours: Term
    kwh: float
    trip_hours: float
    weekday_share: float
    launch: Bin


def estimate_boating(sheets: Sequence[Worksheet]) -> list[Estimate]:
    estimates = []
    for sheet in sheets:
        with sheet.attempt():
            estimates += _estimate(sheet)
    answered = (sheet for sheet in sheets if sheet.row.ok and sheet.has("gallons"))
    for rows in grouped(answered, "emitter", "respondent", "engine", "drive", "power", "gallons"):
        with rows[0].attempt():
            _check_fuel(rows)
    return estimates


def time_boating(sheets: Sequence[Worksheet]) -> list[ActivityRow]:
    """Each emitter's month, day and hour profile: that of the work of its engines."""
    rows = []
    for fleet in grouped(sheets, "emitter"):
        weights = np.zeros((12, 7, 24))
        for sheet in (sheet for sheet in fleet if sheet.row.ok):
            for use in _uses(sheet):
                season = SEASONS[use.season]
                daily_work = sheet.required("boats").value * use.kwh / season.days
                shape = week_shape(use.weekday_share, use.launch, use.trip_hours)
                weights[list(season.months)] += daily_work * shape
        profile = Profile("of the boating survey", weights / (weights.max() or 1))
        first, is_sound = fleet[0], all(sheet.row.ok for sheet in fleet)
        shift = Shift(hour_profile=profile)
        rows.append(ActivityRow(first.word("emitter"), "", shift, first.row.where(), is_sound))
    return rows


def _estimate(sheet: Worksheet) -> list[Estimate]:
    power, boats, uses = sheet.required("power"), sheet.required("boats"), _uses(sheet)
    source = " + ".join(use.hours.source for use in uses) or "never in use"
    hours, load = Term("hours", sum(use.hours.value for use in uses), "hr", source), _load(sheet)
    published = _published(sheet, "boat")
    year = re.fullmatch(r"(\d{4})(\.0)?", sheet.key("model_year"))
    if published and year and int(year[1]) >= _CONTROLLED_FROM:
        sheet.assume(
            "model_year",
            f"An engine from {_CONTROLLED_FROM} on gets the factors of one with no controls.",
            "Give its own factors and clear its 'drive', or clear its model year.",
        )
    estimates = []
    for factor in sheet.factors(published, "drive").values():
        terms = (power, hours, sheet.cite(factor), load, boats)
        mass = engine_emissions(*terms[:4]) * magnitude(boats, "", "boats")
        estimates.append(sheet.estimate(factor.item, mass, product(*terms), *terms))
    return estimates


def _uses(sheet: Worksheet) -> list[_Use]:
    """The seasons in which the boats go out."""
    kilowatts = magnitude(sheet.required("power"), "kW", "power") * fraction(_load(sheet), "load")
    uses = []
    for season in _seasons(sheet):

        def column(question: str, season: str = season) -> str:
            own = f"{season}_{question}"
            return own if sheet.has(own) or question not in sheet.table.fields else question

        trips = answer_value(sheet, column("trips_per_week"), "trips_per_week")
        if not trips.value:
            continue
        trip = answer_value(sheet, column("hours_per_trip"), "hours_per_trip", "hr")
        days = Term(season, SEASONS[season].days, "day")
        source = f"{working(trips, trip, days)} / 7"
        hours = as_term("hours", boating_hours(trips, trip, days), "hr", source)
        if hours.value:
            weekdays = _weekday_share(sheet, column("weekday_share"))
            launch = launch_bin(sheet, column("launch"))
            uses.append(_Use(season, hours, kilowatts * hours.value, trip.value, weekdays, launch))
    return uses


def _seasons(sheet: Worksheet) -> list[str]:
    """A row is for the seasons that it lists, or has a set of columns for each."""
    text = _SEASON_MONTHS.sub("", sheet.key("season")).replace("autumn", "fall").strip()
    if text in _ALL_SEASONS:
        return list(SEASONS)
    if text:
        named = re.split(r" ?(?:,(?: and)?|[;&+/]|\band\b) ?", text)
        for word in (word for word in named if word not in SEASONS):
            raise bad_input(
                f"'season' cannot be '{word}'.",
                "Write winter, spring, summer or fall; several, with commas; or all.",
            )
        return list(dict.fromkeys(named))
    if own := [season for season in SEASONS if f"{season}_trips_per_week" in sheet.table.fields]:
        return own
    raise missing("season", "Give it, or columns such as 'summer_trips_per_week'.")


def _weekday_share(sheet: Worksheet, column: str) -> float:
    """Also as the questionnaire has it, with the weekend's after it: `25% | 75%`."""
    if pair := re.fullmatch(r"(\d+) ?% ?[|/] ?(\d+) ?%", sheet.key(column)):
        if (total := int(pair[1]) + int(pair[2])) != 100:
            raise bad_input(f"'{column}' has shares that total {total}%.", "Make them total 100%.")
        return fraction(f"{pair[1]}%", column)
    return fraction(sheet.share(column), column)


def _load(sheet: Worksheet) -> Term:
    if sheet.has("load") or not any(map(sheet.has, _THROTTLES)):
        if any(map(sheet.has, _THROTTLES)):
            sheet.assume(
                "load", "The throttle's shares are not used, as 'load' is given.", "Clear one."
            )
        return sheet.or_typical("load", lambda: sheet.catalog.get("default", _fuel(sheet), "load"))
    shares = [sheet.share(name) for name in _THROTTLES if sheet.has(name)]
    for share in shares:
        if not sheet.has(f"{share.name}_load"):
            raise missing(
                f"{share.name}_load",
                "Give the part of the rated power at each setting. The study has none.",
            )
    loads = [sheet.share(f"{share.name}_load") for share in shares]
    source = " + ".join(working(*pair) for pair in zip(shares, loads, strict=True))
    return Term("load", throttle_load(shares, loads), source=source)


def _fuel(sheet: Worksheet) -> str:
    sheet.word("engine")
    return "diesel boat" if "diesel" in sheet.key("engine") else "gasoline boat"


def _published(sheet: Worksheet, kind: str) -> list[Factor]:
    if not sheet.has("drive"):
        return []
    engine = "diesel" if _fuel(sheet) == "diesel boat" else _choice(sheet, "engine", _ENGINES)
    series = f"{_choice(sheet, 'drive', _DRIVES)}, {engine}"
    band = sheet.catalog.band(kind, series, magnitude(sheet.required("power"), "hp", "power"))
    return sheet.catalog.entry(kind, f"{series}, {band}")


def _choice(sheet: Worksheet, column: str, patterns: dict[str, str]) -> str:
    found = [name for name, pattern in patterns.items() if re.search(pattern, sheet.key(column))]
    if len(found) != 1:
        raise bad_input(
            f"'{column}' cannot be '{sheet.word(column)}'.",
            f"Write {' or '.join(patterns)}; or clear 'drive' and give the row its own factors.",
        )
    return found[0]


def _check_fuel(rows: Sequence[Worksheet]) -> None:
    """The gallons that a boat's owner reports, against those that its work would burn."""
    first = rows[0]
    rates = [factor.term("fuel_rate") for factor in _published(first, "boat fuel")]
    if not (rate := first.optional("fuel_rate") or next(iter(rates), None)):
        first.note("gallons", "The gallons cannot be checked.", "Give the engine's 'fuel_rate'.")
        return
    by_season: dict[str, list[float]] = {}
    for sheet in rows:
        for use in _uses(sheet):
            by_season.setdefault(use.season, []).append(use.kwh)
    kwh = sum(float(np.mean(work)) for work in by_season.values())
    density = first.catalog.get("default", _fuel(first), "fuel density").term()
    burnt = kwh * magnitude(rate, "g/kWh", "fuel_rate") / divisor(density, "g/gal", "density")
    low, high = answer_bin(first, "gallons", "gal")
    if not low / _FUEL_TOLERANCE <= burnt <= high * _FUEL_TOLERANCE:
        first.note(
            "gallons",
            f"A boat's hours and load burn {burnt:,.0f} gallons a year, "
            f"but its answer is '{first.word('gallons')}'.",
            "Check the trips, hours and load, from which the emissions follow.",
        )
