"""The tables for tilling, with its crop calendar, and for livestock."""

import calendar
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.core.time.calendar import MONTHS
from emisfact.core.time.schedule import Profile, Shift, Spans
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.calculators.worksheet import (
    Pace,
    Worksheet,
    even_part,
    grouped,
    layout,
    missing,
    pace_columns,
    product,
    stated_pace,
)
from emisfact.inputs.cells import dates as timing
from emisfact.inputs.cells.clock_ranges import parse_hours
from emisfact.inventory import fugitive
from emisfact.inventory.quantities import fraction, magnitude

_MONTHS = {
    name.lower(): ", ".join(word for word, month in timing.MONTH_WORDS.items() if month == index)
    for index, name in enumerate(MONTHS)
}
_DAY_OF_MONTH = re.compile(r"(?i)[a-z]\.? \d|\d [a-z]{3}|\d/\d")
_SUN = re.compile(r"(?i)light|daytime|night|dawn|dusk|sun")
_MONTH_DAYS = np.array([calendar.monthrange(2001, month)[1] for month in range(1, 13)])

TILLING = layout(
    "tilling",
    text={
        "crop": "",
        "practice": "tillage",
        "calendar": "crop calendar, tilling months",
        "days_of_week": "",
        "hours_of_day": "",
    },
    numeric={
        "area": "acres",
        "silt": "silt content",
        "passes": "tillings",
        "conservation": "conservation share",
        "reduction": "",
        **pace_columns("area"),
        **_MONTHS,
    },
    lenient=("practice", "calendar", "conservation", "reduction", *pace_columns("area"), *_MONTHS),
)
LIVESTOCK = layout("livestock", {"facility": "type"}, {"head": "animals", "days": "days per year"})


def estimate_tilling(sheet: Worksheet) -> list[Estimate]:
    area, silt, passes = sheet.required("area"), sheet.share("silt"), _passes(sheet)
    constant = sheet.cite(sheet.catalog.get("tilling", "constant", "c"), "c")
    estimates = []
    for multiplier in sheet.catalog.entry("tilling", "size multiplier"):
        terms = (area, silt, passes, constant, sheet.cite(multiplier, "k"))
        equation = "c × k × (silt in percent)^0.6 × passes × area"
        mass = fugitive.tilling_dust(*terms)
        estimates.append(sheet.estimate(multiplier.item, mass, equation, *terms))
    pace = stated_pace(sheet, Term("area", area.value * passes.value, area.unit))
    return [pace.apply(estimate) for estimate in estimates]


def _passes(sheet: Worksheet) -> Term:
    """Conservation tillage cuts the passes in proportion. CENRAP, section 7.2."""
    passes = sheet.required("passes")
    if not sheet.has("reduction") and not sheet.has("conservation"):
        return passes
    cut = fraction(sheet.share("reduction"), "reduction")
    part = fraction(sheet.share("conservation"), "conservation") if sheet.has("conservation") else 1
    usual = magnitude(passes, "", "passes")
    source = f"{usual:g} × (1 − conservation {part:.6g} × reduction {cut:.6g})"
    return Term("passes", usual * (1 - part * cut), source=source)


def time_tilling(sheets: Sequence[Worksheet]) -> list[ActivityRow]:
    """Each emitter's months, from its crops' calendars weighted by their dust."""
    rows = []
    for fields in grouped(sheets, "emitter"):
        if not any(sheet.has(name) for sheet in fields for name in ("calendar", *_MONTHS)):
            continue
        first, by_month, shift = fields[0], np.zeros(12), None
        for sheet in (sheet for sheet in fields if sheet.row.ok):
            with sheet.attempt():
                by_month += estimate_tilling(sheet)[0].grams * _month_shares(sheet)
        with first.attempt():
            shift = _shift(fields, Profile("of the crop calendar", by_month, is_share=True))
        is_sound = all(sheet.row.ok for sheet in fields)
        rows.append(ActivityRow(first.word("emitter"), "", shift, first.row.where(), is_sound))
    return rows


def _month_shares(sheet: Worksheet) -> Floats:
    terms = [sheet.optional(name) for name in _MONTHS]
    if any(terms) and sheet.has("calendar"):
        raise bad_input("The row has both a calendar and weights by month.", "Keep one of them.")
    if months := sheet.row.parse("calendar", _whole_months):
        weights = _MONTH_DAYS * [month in months for month in range(12)]
    else:
        weights = np.array([magnitude(term, "", term.name) if term else 0.0 for term in terms])
    if not weights.any():
        raise missing("calendar", "Give its months, as for the emitter's other crops.")
    return np.asarray(weights / weights.sum())


def _whole_months(cell: Any) -> frozenset[int]:
    if isinstance(cell, str) and _DAY_OF_MONTH.search(cell):
        raise bad_input(
            f"'{cell}' has dates, and a crop calendar has whole months.",
            "Write it like Apr-May, or give weights in columns Jan to Dec. For exact dates, "
            "clear it and give the emitter a row in the activity table.",
        )
    return timing.parse_months(cell)


def _clock_hours(cell: Any) -> Spans:
    if isinstance(cell, str) and _SUN.search(cell):
        raise bad_input(
            f"'{cell}' follows the sun, and this column takes clock times.",
            "Write it like 07:00-19:00, or clear it and give the emitter a row in the activity "
            "table.",
        )
    return parse_hours(cell)


def _shift(fields: Sequence[Worksheet], months: Profile) -> Shift:
    first = fields[0]
    for column, what in (("days_of_week", "on every day"), ("hours_of_day", "round the clock")):
        if any(sheet.key(column) not in ("", first.key(column)) for sheet in fields):
            raise bad_input(
                f"The rows of this emitter differ in '{column}'.",
                "Give it once, on the emitter's first row.",
            )
        if not first.has(column):
            first.assume(
                column,
                f"The crop calendar has no '{column}', so the tilling goes on {what}.",
                f"Give them, or accept that. {first.filling(column, 'all')}",
            )
    always = Shift()
    return Shift(
        days=first.row.parse("days_of_week", timing.parse_days) or always.days,
        spans=first.row.parse("hours_of_day", _clock_hours) or always.spans,
        month_profile=months,
    )


def estimate_livestock(sheet: Worksheet) -> list[Estimate]:
    factor = sheet.cite(sheet.catalog.get("livestock", sheet.word("facility"), "PM10"))
    days = sheet.optional("days", "day") or Term("days", 365, "day")
    terms = (sheet.required("head"), factor, days)
    mass, equation = fugitive.livestock_dust(*terms), product(*terms)
    ratio = sheet.cite(sheet.catalog.get("ratio", "livestock dust", "PM2.5/PM10"), "ratio")
    estimates = (
        sheet.estimate("PM10", mass, equation, *terms),
        sheet.estimate("PM2.5", mass * ratio.value, f"{equation} × ratio", *terms, ratio),
    )
    return [Pace(day=even_part("day", days)).apply(estimate) for estimate in estimates]
