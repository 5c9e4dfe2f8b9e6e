"""The table for everything else: activity × factor × (1 − control)."""

import re
from collections.abc import Sequence
from dataclasses import replace

from emisfact.common.messages import bad_input, join_names
from emisfact.common.names import name_key, pollutant_key
from emisfact.common.units import is_unit, same_dimension
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import (
    TYPICAL,
    CalculatorRow,
    calculator_layout,
    control_of,
    show_terms,
    show_value,
)
from emisfact.inputs.calculators.short_term import (
    ShortTermShares,
    short_term_columns,
    stated_shares,
    steady_share,
)
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inventory.catalog import built_in_catalog
from emisfact.inventory.fugitive import activity_emissions
from emisfact.inventory.quantities import LONGEST_YEAR_HOURS, Quantity, divisor, magnitude

OTHER = calculator_layout(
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
    lenient=("catalog_entry", "heating_value", *short_term_columns("activity")),
)
_BATCH = re.compile(r"(?:10\^(\d)|1((?:,?000){1,3})) ?([A-Za-z].*)")  # as in lb/1000 gal
_A_YEAR = re.compile(r"(?i)\s*([-/]|per )(yr|year)$")
_PER_SCF = re.compile(r"(?i)\bscf$")
_DUST = ("PM", "TSP")
_MILLION_SCF = ("mmscf", "mmcf")


def estimate_other(row: CalculatorRow) -> list[Estimate]:
    activity = _with_unit_column(row, "activity")
    short_term = _short_term_shares(row, activity)
    estimates, factors = [], _factors(row)
    for pollutant, factor in factors:
        control, amount = control_of(row, pollutant), _as_gas(row, activity, factor)
        mass = _activity_times_factor(amount, factor, control)
        equation = "activity × factor × (1 − control)"
        estimate = row.estimate(pollutant, mass, equation, amount, factor, control)
        estimates.append(short_term.add_rates(estimate))
    _check_heating_value(row, activity, [factor for _, factor in factors])
    return estimates


def _with_unit_column(row: CalculatorRow, column: str) -> Term:
    """Return the cell as a term. Its unit may be in a column such as `activity_unit`."""
    unit = row.text(f"{column}_unit")
    term = row.required(column, unit)
    if unit and _singular(_A_YEAR.sub("", unit)) != _singular(term.unit) and unit != "tpy":
        row.assume(
            f"{column}_unit",
            f"The {column} is read in {term.unit}, though this cell says {unit}.",
            "Give the unit in one place.",
            code="unit-given-twice",
            about=(term.unit, unit),
        )
    return term


def _short_term_shares(row: CalculatorRow, activity: Term) -> ShortTermShares:
    """Return the stated shares. An activity in hours or days of work gives one by itself."""
    short_term = stated_shares(row, activity, activity.unit)
    is_time = is_unit(activity.unit) and same_dimension(activity.unit, "hr")
    if is_time and magnitude(activity, "hr", "activity") <= LONGEST_YEAR_HOURS:
        hours_per_unit = magnitude(replace(activity, value=1.0), "hr", "activity")
        if hours_per_unit <= 1 + 1e-9:
            return replace(short_term, hour=short_term.hour or steady_share("hr", activity))
        if round(hours_per_unit, 6) == 24:
            return replace(short_term, day=short_term.day or steady_share("day", activity))
    return short_term


def _factors(row: CalculatorRow) -> list[tuple[str, Term]]:
    """Return each pollutant with its factor: the catalog entry's, and then the row's own."""
    own = row.own_factors()
    factors = [(factor.item, factor.term()) for factor in own.values()]
    if row.has("factor") or not (own or row.has("catalog_entry")):
        factor = _with_unit_column(row, "factor")
        source = row.text("citation") or row.where()
        pollutant = check_pollutant_name(row.required_text("pollutant"))
        if pollutant_key(pollutant) in own:
            row.assume(
                "factor",
                f"The row has two factors for {pollutant}, and both count.",
                "Keep one.",
                code="two-factors-for-pollutant",
                about=pollutant,
            )
        factors.append((pollutant, replace(factor, source=source)))
    if not (name := row.text("catalog_entry")):
        return factors
    stated = {pollutant_key(pollutant) for pollutant, _ in factors}
    entry = [f for f in row.catalog.entry("process", name) if pollutant_key(f.item) not in stated]
    known = stated | {pollutant_key(factor.item) for factor in entry}
    if "PM10" in known and "PM25" not in known:
        row.table.problems.warn(
            row.table.where(row.table.fields["catalog_entry"]),
            f"The catalog has no PM2.5 for '{name}'.",
            "If you model it, give its factor in a column, or derive it.",
            code="catalog-entry-without-pm25",
            about=name,
        )
    gases = [factor.item for factor in entry if not pollutant_key(factor.item).startswith(_DUST)]
    if gases and entry[1:] and control_of(row, entry[0].item).value:
        row.assume(
            "control",
            f"The control lowers every pollutant of '{name}' alike, "
            f"{join_names(gases)} among them.",
            f"Clear it, and give each controlled factor in a column, such as "
            f"'{gases[0]} ({entry[0].unit})'.",
            code="control-applied-to-gases",
            about=(name, *gases),
        )
    if name_key(name).endswith(", wet") and row.has("control"):
        row.warn(
            "control",
            f"The factors of '{name}' are already those of a wet process.",
            code="control-of-wet-process",
            about=name,
        )
    return [*((factor.item, row.cite(factor)) for factor in entry), *factors]


def _as_gas(row: CalculatorRow, activity: Term, factor: Term) -> Term:
    """Return gas that is given in MMscf or MMBtu in scf, if the factor is per scf."""
    unit = activity.unit.lower()
    if not _PER_SCF.search(factor.unit):
        return activity
    if unit in _MILLION_SCF:
        return Term("activity", activity.value * 1e6, "scf", show_terms(activity))
    if unit != "mmbtu":
        return activity
    heat = row.or_default("heating_value", "natural gas")
    if heat.unit.lower() != "btu/scf":
        raise bad_input(
            "'heating_value' is not in Btu/scf.",
            "Give it in that unit, and say so.",
            code="heating-value-unit",
            about="heating_value",
        )
    scf = activity.value * 1e6 / divisor(heat.value, "", "heating_value")
    return Term("activity", scf, "scf", show_terms(activity, heat, joint=" / "))


def _check_heating_value(row: CalculatorRow, activity: Term, factors: Sequence[Term]) -> None:
    """Record an assumption if the built-in factors per scf are used for a gas unlike theirs."""
    if row.key("heating_value") in ("", TYPICAL) or not row.has("catalog_entry"):
        return
    built_in = built_in_catalog()
    entry = row.catalog.entry("process", row.text("catalog_entry"))
    of_gas = (f for f in entry if _PER_SCF.search(f.unit) and f in built_in)
    if not (used := [factor for factor in of_gas if factor.term() in factors]):
        return
    heat, usual = (
        row.required("heating_value"),
        built_in.get("default", "natural gas", "heating value"),
    )
    if heat.value == usual.value:
        return
    use = "only turns the heat into a volume" if activity.unit.lower() == "mmbtu" else "is not used"
    row.assume(
        "heating_value",
        f"The heating value of {show_value(heat)} {use}. The factors of '{used[0].name}' are "
        f"those of gas at {usual.value:g} {usual.unit}, and are not scaled to this gas.",
        f"Give the factors for this gas in columns such as '{used[0].item} ({used[0].unit})', "
        f"or write '{TYPICAL}' to take the gas as {usual.value:g} {usual.unit}.",
        code="gas-factors-not-scaled",
        about=use,
    )


def _activity_times_factor(activity: Term, factor: Term, control: Term) -> Quantity:
    """Return the mass in g. The factor may be for a batch, as lb/1000 gal is."""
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
