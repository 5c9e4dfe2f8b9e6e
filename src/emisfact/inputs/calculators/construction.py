"""The table for construction dust."""

from itertools import chain
from typing import NamedTuple

from emisfact.common.messages import bad_input, suggest
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import (
    CalculatorRow,
    calculator_layout,
    product_equation,
    show_terms,
)
from emisfact.inputs.calculators.short_term import ShortTermShares, steady_share
from emisfact.inventory import fugitive
from emisfact.inventory.quantities import Quantity, magnitude, quantity

CONSTRUCTION = calculator_layout(
    "construction_dust",
    text={"method": "", "conditions": "condition"},
    numeric={
        "area": "acres",
        "duration": "months",
        "onsite_volume": "",
        "offsite_volume": "",
        "work_hours": "",
        "scraper_hours": "",
        "haul_hours": "",
        "length": "miles",
        "easement": "easement width",
        "trench_width": "",
        "trench_depth": "",
        "wet_days": "",
        "work_days": "",
    },
    lenient=("length", "easement", "trench_width", "trench_depth", "work_days"),
)
_METHOD_COLUMNS = {
    "area": ("area", "duration", "conditions"),
    "earthwork": ("area", "duration", "onsite_volume", "offsite_volume"),
    "equipment": ("area", "work_hours", "scraper_hours", "haul_hours"),
    "pipeline": ("length", "easement", "trench_width", "trench_depth"),
}


class _DustProduct(NamedTuple):
    """One product in a method's sum, and its mass in a dry year."""

    terms: tuple[Term, ...]
    mass: Quantity


def estimate_construction(row: CalculatorRow) -> list[Estimate]:
    method = _method(row)
    parts = _pipeline(row) if method == "pipeline" else _site(row, method)
    wet = row.optional("wet_days") or Term("wet_days", 0.0)
    dry_grams = sum(float(part.mass.magnitude) for part in parts)
    mass = quantity(dry_grams * fugitive.dry_fraction(wet), "g")
    equation = (
        f"({' + '.join(product_equation(*part.terms) for part in parts)}) × (365 − wet_days) / 365"
    )
    terms = [*(term for part in parts for term in part.terms), wet]
    hours, days = row.optional("work_hours", "hr"), row.optional("work_days", "day")
    short_term = ShortTermShares(steady_share("hr", hours), steady_share("day", days))
    ratio = row.cite(row.catalog.get("ratio", "construction dust", "PM2.5/PM10"), "ratio")
    fine = row.estimate("PM2.5", mass * ratio.value, f"{equation} × ratio", *terms, ratio)
    return [
        short_term.add_rates(row.estimate("PM10", mass, equation, *terms), dry_grams),
        short_term.add_rates(fine, dry_grams * ratio.value),
    ]


def _method(row: CalculatorRow) -> str:
    row.required_text("method")
    if (method := row.key("method")) not in _METHOD_COLUMNS:
        raise bad_input(
            f"'{method}' is not a method.",
            suggest(method, _METHOD_COLUMNS),
            code="unknown-construction-method",
            about=("method", method),
        )
    for column in chain(*_METHOD_COLUMNS.values()):
        if row.has(column) and column not in _METHOD_COLUMNS[method]:
            cause = f"The method '{method}' does not use '{column}'."
            if column not in _METHOD_COLUMNS["pipeline"]:
                raise bad_input(
                    cause,
                    "Clear it, or change the method.",
                    code="column-of-other-method",
                    about=(method, column),
                )
            row.assume(
                column,
                cause,
                "Clear it, or change the method.",
                code="column-of-other-method",
                about=method,
            )
    return method


def _factor(row: CalculatorRow, entry: str, name: str = "factor") -> Term:
    return row.cite(row.catalog.get("construction", entry, "PM10"), name)


def _site(row: CalculatorRow, method: str) -> list[_DustProduct]:
    """Return the dust of the site's area, and that of any earthwork or hauling."""
    area = row.required("area")
    is_hourly = method == "equipment"
    time = row.required("work_hours", "hr") if is_hourly else row.required("duration")
    general = _factor(row, _conditions(row) if method == "area" else f"{method}, general")
    mass = fugitive.area_dust(area, "1 hr", general) * row.hours(time)
    parts = [_DustProduct((area, time, general), mass)]
    if method != "area":
        dust = fugitive.haulage_dust if is_hourly else fugitive.earthwork_dust
        for column, place in zip(_METHOD_COLUMNS[method][2:], ("onsite", "offsite"), strict=True):
            if amount := row.optional(column, "hr" if is_hourly else ""):
                rate = _factor(row, f"{method}, {place}", f"{place} factor")
                parts.append(_DustProduct((amount, rate), dust(amount, rate)))
    return parts


def _conditions(row: CalculatorRow) -> str:
    if not row.has("conditions"):
        row.assume_value(
            "conditions",
            "average",
            "The conditions are taken to be average. The worst case has four times the dust.",
            "Write average, unmitigated or worst case.",
            code="average-conditions-assumed",
        )
    return row.text("conditions") or "average"


def _pipeline(row: CalculatorRow) -> list[_DustProduct]:
    """Return the dust of a pipeline's easement and trench. SPR EIS, section A.4.

    Each stretch is open for the month in which it is laid.
    """
    length, easement = row.required("length"), row.required("easement")
    trench = [row.or_default(name, "pipeline") for name in ("trench_width", "trench_depth")]
    along, across, wide, deep = (magnitude(t, "yd", t.name) for t in (length, easement, *trench))
    acres = magnitude(Term("area", along * across, "yd2"), "acre", "area")
    area = Term("area", acres, "acre", show_terms(length, easement))
    volume = Term("onsite_volume", along * wide * deep, "yd3", show_terms(length, *trench))
    month = Term("duration", 1.0, "month")
    general = _factor(row, "earthwork, general")
    digging = _factor(row, "earthwork, onsite", "onsite factor")
    return [
        _DustProduct((area, month, general), fugitive.area_dust(area, month, general)),
        _DustProduct((volume, digging), fugitive.earthwork_dust(volume, digging)),
    ]
