"""The table for construction dust."""

from typing import NamedTuple

from emisfact.common.messages import bad_input, suggest
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.worksheet import (
    Pace,
    Worksheet,
    even_part,
    layout,
    product,
    working,
)
from emisfact.inventory import fugitive
from emisfact.inventory.quantities import Quantity, magnitude, quantity

CONSTRUCTION = layout(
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


class _Part(NamedTuple):
    """One product in a method's sum, and its mass in a dry year."""

    terms: tuple[Term, ...]
    mass: Quantity


def estimate_construction(sheet: Worksheet) -> list[Estimate]:
    method = _method(sheet)
    parts = _pipeline(sheet) if method == "pipeline" else _site(sheet, method)
    wet = sheet.optional("wet_days") or Term("wet_days", 0.0)
    dry_grams = sum(float(part.mass.magnitude) for part in parts)
    mass = quantity(dry_grams * fugitive.dry_fraction(wet), "g")
    equation = f"({' + '.join(product(*part.terms) for part in parts)}) × (365 − wet_days) / 365"
    terms = [*(term for part in parts for term in part.terms), wet]
    hours, days = sheet.optional("work_hours", "hr"), sheet.optional("work_days", "day")
    pace = Pace(even_part("hr", hours), even_part("day", days))
    ratio = sheet.cite(sheet.catalog.get("ratio", "construction dust", "PM2.5/PM10"), "ratio")
    fine = sheet.estimate("PM2.5", mass * ratio.value, f"{equation} × ratio", *terms, ratio)
    return [
        pace.apply(sheet.estimate("PM10", mass, equation, *terms), dry_grams),
        pace.apply(fine, dry_grams * ratio.value),
    ]


def _method(sheet: Worksheet) -> str:
    sheet.word("method")
    if (method := sheet.key("method")) not in _METHOD_COLUMNS:
        raise bad_input(f"'{method}' is not a method.", suggest(method, _METHOD_COLUMNS))
    for column in (c for columns in _METHOD_COLUMNS.values() for c in columns):
        if sheet.has(column) and column not in _METHOD_COLUMNS[method]:
            fault = f"The method '{method}' does not use '{column}'."
            if column not in _METHOD_COLUMNS["pipeline"]:
                raise bad_input(fault, "Clear it, or change the method.")
            sheet.assume(column, fault, "Clear it, or change the method.")
    return method


def _factor(sheet: Worksheet, entry: str, name: str = "factor") -> Term:
    return sheet.cite(sheet.catalog.get("construction", entry, "PM10"), name)


def _site(sheet: Worksheet, method: str) -> list[_Part]:
    area = sheet.required("area")
    is_hourly = method == "equipment"
    time = sheet.required("work_hours", "hr") if is_hourly else sheet.required("duration")
    general = _factor(sheet, _conditions(sheet) if method == "area" else f"{method}, general")
    mass = fugitive.area_dust(area, "1 hr", general) * sheet.hours(time)
    parts = [_Part((area, time, general), mass)]
    if method != "area":
        dust = fugitive.haulage_dust if is_hourly else fugitive.earthwork_dust
        for column, place in zip(_METHOD_COLUMNS[method][2:], ("onsite", "offsite"), strict=True):
            if amount := sheet.optional(column, "hr" if is_hourly else ""):
                rate = _factor(sheet, f"{method}, {place}", f"{place} factor")
                parts.append(_Part((amount, rate), dust(amount, rate)))
    return parts


def _conditions(sheet: Worksheet) -> str:
    if not sheet.has("conditions"):
        sheet.assume(
            "conditions",
            "The conditions are taken to be average. The worst case has four times the dust.",
            "Write average, unmitigated or worst case. " + sheet.filling("conditions", "average"),
        )
    return sheet.row.text("conditions") or "average"


def _pipeline(sheet: Worksheet) -> list[_Part]:
    """Each stretch is open for the month in which it is laid. SPR EIS, section A.4."""
    length, easement = sheet.required("length"), sheet.required("easement")
    trench = [sheet.or_default(name, "pipeline") for name in ("trench_width", "trench_depth")]
    along, across, wide, deep = (magnitude(t, "yd", t.name) for t in (length, easement, *trench))
    acres = magnitude(Term("area", along * across, "yd2"), "acre", "area")
    area = Term("area", acres, "acre", working(length, easement))
    volume = Term("onsite_volume", along * wide * deep, "yd3", working(length, *trench))
    month = Term("duration", 1.0, "month")
    general = _factor(sheet, "earthwork, general")
    digging = _factor(sheet, "earthwork, onsite", "onsite factor")
    return [
        _Part((area, month, general), fugitive.area_dust(area, month, general)),
        _Part((volume, digging), fugitive.earthwork_dust(volume, digging)),
    ]
