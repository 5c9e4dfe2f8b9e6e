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
from emisfact.inputs.calculators.calculator_row import (
    CalculatorRow,
    calculator_layout,
    group_rows,
    missing,
    product_equation,
)
from emisfact.inputs.calculators.short_term import (
    ShortTermShares,
    short_term_columns,
    stated_shares,
    steady_share,
)
from emisfact.inputs.cells import dates
from emisfact.inputs.cells.clock_ranges import parse_hours
from emisfact.inventory import fugitive
from emisfact.inventory.quantities import fraction, magnitude

_MONTHS = {
    name.lower(): ", ".join(word for word, month in dates.MONTH_WORDS.items() if month == index)
    for index, name in enumerate(MONTHS)
}
_DAY_OF_MONTH = re.compile(r"(?i)[a-z]\.? \d|\d [a-z]{3}|\d/\d")
_SUN = re.compile(r"(?i)light|daytime|night|dawn|dusk|sun")
_MONTH_DAYS = np.array([calendar.monthrange(2001, month)[1] for month in range(1, 13)])

TILLING = calculator_layout(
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
        **short_term_columns("area"),
        **_MONTHS,
    },
    lenient=(
        "practice",
        "calendar",
        "conservation",
        "reduction",
        *short_term_columns("area"),
        *_MONTHS,
    ),
)
LIVESTOCK = calculator_layout(
    "livestock", {"facility": "type"}, {"head": "animals", "days": "days per year"}
)


def estimate_tilling(row: CalculatorRow) -> list[Estimate]:
    area, silt, passes = row.required("area"), row.share("silt"), _passes(row)
    constant = row.cite(row.catalog.get("tilling", "constant", "c"), "c")
    estimates = []
    for multiplier in row.catalog.entry("tilling", "size multiplier"):
        terms = (area, silt, passes, constant, row.cite(multiplier, "k"))
        equation = "c × k × (silt in percent)^0.6 × passes × area"
        mass = fugitive.tilling_dust(*terms)
        estimates.append(row.estimate(multiplier.item, mass, equation, *terms))
    short_term = stated_shares(row, Term("area", area.value * passes.value, area.unit))
    return [short_term.add_rates(estimate) for estimate in estimates]


def _passes(row: CalculatorRow) -> Term:
    """Return the passes a year, less the cut from conservation tillage. CENRAP, section 7.2."""
    passes = row.required("passes")
    if not row.has("reduction") and not row.has("conservation"):
        return passes
    cut = fraction(row.share("reduction"), "reduction")
    part = fraction(row.share("conservation"), "conservation") if row.has("conservation") else 1
    usual = magnitude(passes, "", "passes")
    source = f"{usual:g} × (1 − conservation {part:.6g} × reduction {cut:.6g})"
    return Term("passes", usual * (1 - part * cut), source=source)


def time_tilling(rows: Sequence[CalculatorRow]) -> list[ActivityRow]:
    """Return each emitter's schedule, whose months are its crops' calendars weighted by dust."""
    activities = []
    for crops in group_rows(rows, "emitter"):
        if not any(row.has(name) for row in crops for name in ("calendar", *_MONTHS)):
            continue
        first, by_month, shift = crops[0], np.zeros(12), None
        for row in crops:
            if not row.ok:
                continue
            with row.catch_errors():
                by_month += estimate_tilling(row)[0].grams * _month_shares(row)
        with first.catch_errors():
            shift = _shift(crops, Profile("of the crop calendar", by_month, is_share=True))
        is_sound = all(row.ok for row in crops)
        activities.append(
            ActivityRow(first.required_text("emitter"), "", shift, first.where(), is_sound)
        )
    return activities


def _month_shares(row: CalculatorRow) -> Floats:
    """Return the twelve months' shares of the row's tilling, which add up to 1."""
    terms = [row.optional(name) for name in _MONTHS]
    if any(terms) and row.has("calendar"):
        raise bad_input(
            "The row has both a calendar and weights by month.",
            "Keep one of them.",
            code="given-in-several-ways",
            about=("calendar", "months"),
        )
    if months := row.table_row.parse("calendar", _whole_months):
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
            code="crop-calendar-with-dates",
        )
    return dates.parse_months(cell)


def _clock_hours(cell: Any) -> Spans:
    if isinstance(cell, str) and _SUN.search(cell):
        raise bad_input(
            f"'{cell}' follows the sun, and this column takes clock times.",
            "Write it like 07:00-19:00, or clear it and give the emitter a row in the activity "
            "table.",
            code="hours-follow-sun",
        )
    return parse_hours(cell)


def _shift(crops: Sequence[CalculatorRow], months: Profile) -> Shift:
    """Return the emitter's shift: these months, and the days and hours of its first row."""
    first = crops[0]
    for column, what in (("days_of_week", "on every day"), ("hours_of_day", "round the clock")):
        if any(row.key(column) not in ("", first.key(column)) for row in crops):
            raise bad_input(
                f"The rows of this emitter differ in '{column}'.",
                "Give it once, on the emitter's first row.",
                code="emitter-rows-differ",
                about=("column", column),
            )
        if not first.has(column):
            first.assume_value(
                column,
                "all",
                f"The crop calendar has no '{column}', so the tilling goes on {what}.",
                "Give them, or accept that.",
                code="tilling-times-assumed",
            )
    always = Shift()
    return Shift(
        days=first.table_row.parse("days_of_week", dates.parse_days) or always.days,
        spans=first.table_row.parse("hours_of_day", _clock_hours) or always.spans,
        month_profile=months,
    )


def estimate_livestock(row: CalculatorRow) -> list[Estimate]:
    factor = row.cite(row.catalog.get("livestock", row.required_text("facility"), "PM10"))
    days = row.optional("days", "day") or Term("days", 365, "day")
    terms = (row.required("head"), factor, days)
    mass, equation = fugitive.livestock_dust(*terms), product_equation(*terms)
    ratio = row.cite(row.catalog.get("ratio", "livestock dust", "PM2.5/PM10"), "ratio")
    estimates = (
        row.estimate("PM10", mass, equation, *terms),
        row.estimate("PM2.5", mass * ratio.value, f"{equation} × ratio", *terms, ratio),
    )
    return [
        ShortTermShares(day=steady_share("day", days)).add_rates(estimate) for estimate in estimates
    ]
