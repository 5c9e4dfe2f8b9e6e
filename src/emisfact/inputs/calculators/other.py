"""The table for everything else: activity × factor × (1 − control)."""

import re
from dataclasses import replace

from emisfact.common.messages import bad_input, join_names
from emisfact.common.names import name_key, pollutant_key
from emisfact.common.units import measures
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.worksheet import (
    Pace,
    Worksheet,
    control_of,
    even_part,
    layout,
    pace_columns,
    stated_pace,
    working,
)
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inputs.table.headings import is_unit
from emisfact.inventory.fugitive import activity_emissions
from emisfact.inventory.quantities import LONGEST_YEAR_HOURS, Quantity, divisor, magnitude

OTHER = layout(
    "other",
    text={
        "pollutant": "",
        "catalog_entry": "",
        "activity_unit": "",
        "factor_unit": "",
        "citation": "source, reference",
    },
    numeric={
        "activity": "throughput",
        "factor": "emission factor",
        "control": "control efficiency",
        "heating_value": "",
        "activity_per_hour": "hourly activity, throughput per hour, hourly throughput",
        "activity_per_day": "daily activity, throughput per day, daily throughput",
    },
    lenient=("catalog_entry", "heating_value", *pace_columns("activity")),
)
_BATCH = re.compile(r"(?:10\^(\d)|1((?:,?000){1,3})) ?([A-Za-z].*)")  # as in lb/1000 gal
_A_YEAR = re.compile(r"(?i)\s*([-/]|per )(yr|year)$")
_DUST = ("PM", "TSP")
_MILLION_SCF = ("mmscf", "mmcf")


def estimate_other(sheet: Worksheet) -> list[Estimate]:
    activity = _with_unit_column(sheet, "activity")
    pace = _pace(sheet, activity)
    estimates = []
    for pollutant, factor in _factors(sheet):
        control, amount = control_of(sheet, pollutant), _as_gas(sheet, activity, factor)
        mass = _activity_times_factor(amount, factor, control)
        equation = "activity × factor × (1 − control)"
        estimate = sheet.estimate(pollutant, mass, equation, amount, factor, control)
        estimates.append(pace.apply(estimate))
    return estimates


def _with_unit_column(sheet: Worksheet, column: str) -> Term:
    unit = sheet.row.text(f"{column}_unit")
    term = sheet.required(column, unit)
    if unit and _singular(_A_YEAR.sub("", unit)) != _singular(term.unit) and unit != "tpy":
        sheet.assume(
            f"{column}_unit",
            f"The {column} is read in {term.unit}, though this cell says {unit}.",
            "Give the unit in one place.",
        )
    return term


def _pace(sheet: Worksheet, activity: Term) -> Pace:
    """An activity that is a year's hours or days of work gives the rate by itself."""
    pace = stated_pace(sheet, activity, activity.unit)
    is_time = is_unit(activity.unit) and measures(activity.unit, "hr")
    if is_time and magnitude(activity, "hr", "activity") <= LONGEST_YEAR_HOURS:
        hours_per_unit = magnitude(replace(activity, value=1.0), "hr", "activity")
        if hours_per_unit <= 1 + 1e-9:
            return replace(pace, hour=pace.hour or even_part("hr", activity))
        if round(hours_per_unit, 6) == 24:
            return replace(pace, day=pace.day or even_part("day", activity))
    return pace


def _factors(sheet: Worksheet) -> list[tuple[str, Term]]:
    own = sheet.own_factors()
    factors = [(factor.item, factor.term()) for factor in own.values()]
    if sheet.has("factor") or not (own or sheet.has("catalog_entry")):
        factor = _with_unit_column(sheet, "factor")
        source = sheet.row.text("citation") or sheet.row.where()
        pollutant = check_pollutant_name(sheet.word("pollutant"))
        if pollutant_key(pollutant) in own:
            sheet.assume(
                "factor", f"The row has two factors for {pollutant}, and both count.", "Keep one."
            )
        factors.append((pollutant, replace(factor, source=source)))
    if not (name := sheet.row.text("catalog_entry")):
        return factors
    stated = {pollutant_key(pollutant) for pollutant, _ in factors}
    entry = [f for f in sheet.catalog.entry("process", name) if pollutant_key(f.item) not in stated]
    known = stated | {pollutant_key(factor.item) for factor in entry}
    if "PM10" in known and "PM25" not in known:
        sheet.table.problems.warn(
            sheet.table.where(sheet.table.fields["catalog_entry"]),
            f"The catalog has no PM2.5 for '{name}'.",
            "If you model it, give its factor in a column, or derive it.",
        )
    gases = [factor.item for factor in entry if not pollutant_key(factor.item).startswith(_DUST)]
    if gases and entry[1:] and control_of(sheet, entry[0].item).value:
        sheet.assume(
            "control",
            f"The control lowers every pollutant of '{name}' alike, {join_names(gases)} among them.",
            f"Clear it, and give each controlled factor in a column, such as "
            f"'{gases[0]} ({entry[0].unit})'.",
        )
    if name_key(name).endswith(", wet") and sheet.has("control"):
        sheet.note("control", f"The factors of '{name}' are already those of a wet process.")
    return [*((factor.item, sheet.cite(factor)) for factor in entry), *factors]


def _as_gas(sheet: Worksheet, activity: Term, factor: Term) -> Term:
    """Gas in millions of scf, or by its heat, as the scf that a factor may be for."""
    unit = activity.unit.lower()
    if not re.search(r"\bscf$", factor.unit, re.IGNORECASE):
        return activity
    if unit in _MILLION_SCF:
        return Term("activity", activity.value * 1e6, "scf", working(activity))
    if unit != "mmbtu":
        return activity
    heat = sheet.or_default("heating_value", "natural gas")
    if heat.unit.lower() != "btu/scf":
        raise bad_input("'heating_value' is not in Btu/scf.", "Give it in that unit, and say so.")
    scf = activity.value * 1e6 / divisor(heat.value, "", "heating_value")
    return Term("activity", scf, "scf", working(activity, heat, joint=" / "))


def _activity_times_factor(activity: Term, factor: Term, control: Term) -> Quantity:
    mass_unit, _, per = re.sub(r"(?i) per ", "/", factor.unit).partition("/")
    value = factor.value
    if _singular(per) != _singular(activity.unit):
        per = _A_YEAR.sub("", per)  # The activity is one year's.
    if _singular(per) != _singular(activity.unit) and (batch := _BATCH.fullmatch(per.strip())):
        value, per = value / 10 ** int(batch[1] or batch[2].count("0")), batch[3]
    if _singular(per) == _singular(activity.unit):  # Any unit cancels itself: MMBtu, blasts.
        each = replace(factor, value=value, unit=mass_unit)
        return activity_emissions(activity.value, each, "", control)
    each = replace(factor, value=value, unit=f"{mass_unit}/{per}" if per else mass_unit)
    return activity_emissions(activity, each, activity.unit, control)


def _singular(unit: str) -> str:
    unit = unit.strip()
    return re.sub(r"s$", "", unit.lower()) if len(unit) > 2 else unit
