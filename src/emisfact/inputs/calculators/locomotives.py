"""The table of locomotives: fuel × the factors of a tier or a fleet."""

import re
from dataclasses import replace

from emisfact.common.messages import bad_input
from emisfact.common.names import pollutant_key
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import (
    COUNT,
    TYPICAL,
    CalculatorRow,
    as_term,
    calculator_layout,
    missing,
    show_terms,
)
from emisfact.inputs.calculators.engine_factors import check_year_heading, model_year
from emisfact.inputs.calculators.short_term import (
    ShortTermShares,
    share_of,
    short_term_columns,
    stated_shares,
    steady_share,
)
from emisfact.inventory import transport
from emisfact.inventory.quantities import fraction, magnitude

LOCOMOTIVES = calculator_layout(
    "locomotives",
    text={"service": "type", "tier": "fleet", "model_year": "year", "railroad": ""},
    numeric={
        "fuel": "gallons",
        "traffic": "",
        "fuel_index": "fuel consumption index",
        "system_share": "",
        "count": f"{COUNT}, yard engines",
        "days": "days per year",
        "work_per_fuel": "",
        **short_term_columns("fuel"),
    },
    lenient=("system_share", "count", "days", "work_per_fuel", *short_term_columns("fuel")),
)
_SERVICES = {"linehaul": "line haul", "yard": "switch", "switching": "switch", "switcher": "switch"}
_CLASSES = {"class 1": "class i", "class 2": "class ii", "class 3": "class iii"}
# 40 CFR 1033.101. The study's tiers end before it.
_TIER_3_FROM = {"line haul": 2012, "switch": 2011}
_FLEET_PART = re.compile(r"(\d+(?:\.\d+)?) ?% ?([^,;+]*[^,;+ ])")


def estimate_locomotives(row: CalculatorRow) -> list[Estimate]:
    check_year_heading(row)
    row.required_text("service")
    service = row.key("service").replace("-", " ")
    service = _SERVICES.get(service, service)
    (fuel, short_term), fleet = _fuel(row, service), _fleet(row, service)
    if not fleet and not row.own_factors():
        raise missing("tier", "Give 'tier' (such as tier 0, or class I) or 'model_year'.")
    own = row.own_factors() if fleet else row.factors((), "tier")
    factors = {key: (factor.item, row.cite(factor)) for key, factor in own.items()}
    by_tier = [_tier_factors(row, service, tier.name) for tier in fleet]
    for item in dict.fromkeys(item for tier in by_tier for item in tier):
        if any(item not in tier for tier in by_tier):
            raise bad_input(
                f"Not every tier has a factor for {item}.",
                "Add it to the catalog.",
                code="tier-without-factor",
                about=("pollutant", item),
            )
        tiers = [tier[item] for tier in by_tier]
        parts = zip(fleet, tiers, strict=True)
        source = " + ".join(
            f"{s.value:g}{s.unit} × {t.value:g} {t.unit} ({t.source})" for s, t in parts
        )
        mixed = transport.fleet_factor(fleet, tiers)
        factor = as_term("factor", mixed, "g/gal", source if tiers[1:] else tiers[0].source)
        factors.setdefault(pollutant_key(item), (item, factor))
    estimates = []
    for item, factor in factors.values():
        mass = transport.locomotive_emissions(fuel, factor)
        estimates.append(
            short_term.add_rates(row.estimate(item, mass, "fuel × factor", fuel, factor))
        )
    return estimates


def _fleet(row: CalculatorRow, service: str) -> list[Term]:
    """Return each tier with its share of the fleet.

    The cell may say `tier 1`, `class I` or `14% uncontrolled, 86% tier 0`.
    """
    text = _CLASSES.get(row.key("tier"), row.key("tier"))
    if not text:
        year = model_year(row)
        if year and year >= (newer := _TIER_3_FROM.get(service, year + 1)):
            row.assume(
                "model_year",
                f"A locomotive from {newer} on gets the factors of Tier 2, the study's last.",
                "Give its 'tier': 3 or 4 for the federal limits, or 2 to keep these.",
                code="tier-2-locomotive-assumed",
                about=newer,
            )
        return [Term(transport.locomotive_tier(year), 1.0)] if year else []
    if row.catalog.has("fleet", text):
        return [factor.term(factor.item) for factor in row.catalog.entry("fleet", text)]
    if mixture := _FLEET_PART.findall(text):
        return [Term(tier, float(share), "%") for share, tier in mixture]
    return [Term(f"tier {text[0]}" if re.fullmatch(r"\d(\.0)?", text) else text, 1.0)]


def _tier_factors(row: CalculatorRow, service: str, tier: str) -> dict[str, Term]:
    """Return factors per gallon: the study's, or else the federal limit × a gallon's work."""
    catalog, entry = row.catalog, f"{service}, {tier}"
    standard = entry.removesuffix(" standard")
    if catalog.has("locomotive", entry) or not catalog.has("locomotive standard", standard):
        return {factor.item: row.cite(factor) for factor in catalog.entry("locomotive", entry)}
    if service == "switch" and row.key("work_per_fuel") in ("", TYPICAL):
        raise missing("work_per_fuel", "Give it in hp-hr/gal. The catalog has none for switching.")
    work = row.or_default("work_per_fuel", service)
    per_gallon = {}
    for factor in catalog.entry("locomotive standard", standard):
        limit = row.cite(factor, "limit")
        value = magnitude(limit, "g/kWh", "limit") * magnitude(work, "kWh/gal", "work_per_fuel")
        source = f"{show_terms(limit, work)}; {limit.source}"
        per_gallon[factor.item] = Term("factor", value, "g/gal", source)
    return per_gallon


def _fuel(row: CalculatorRow, service: str) -> tuple[Term, ShortTermShares]:
    """Return the row's fuel, and its shares in an hour and in a day."""
    amounts = ("fuel", "traffic", "system_share")
    if row.has("count") and not any(map(row.has, amounts)):
        return _yard_fuel(row, service)
    way = row.one_of(
        "its fuel",
        "Give 'fuel'; 'traffic' with 'fuel_index' or 'railroad'; 'system_share' with 'railroad'; "
        "or the 'count' of yard engines.",
        *amounts,
    )
    for column in filter(row.has, ("count", "days")):
        row.assume(
            column,
            f"'{column}' is not used, because '{way}' is taken as the row's whole amount.",
            f"Clear it, and multiply '{way}' by it if that is meant.",
            code="column-not-used-with",
            about=way,
        )
    if way == "fuel":
        fuel = row.required("fuel")
    elif way == "traffic":
        fuel = _fuel_from_traffic(row, service)
    else:
        whole = row.catalog.get("railroad", row.required_text("railroad"), service).term(
            "system's fuel"
        )
        share = row.share("system_share")
        source = f"{show_terms(share, whole)} {whole.source}"
        fuel = Term("fuel", whole.value * fraction(share, share.name), whole.unit, source)
    return fuel, stated_shares(row, fuel)


def _fuel_from_traffic(row: CalculatorRow, service: str) -> Term:
    traffic, index = row.required("traffic"), row.optional("fuel_index")
    if index is None:
        system = [
            row.catalog.get("railroad", row.required_text("railroad"), item).term(item)
            for item in ("traffic", service)
        ]
        index = as_term("fuel_index", transport.fuel_index(*system), "ton-mi/gal", system[0].source)
    source = f"{show_terms(traffic, index, joint=' / ')} {index.source}".rstrip()
    return as_term("fuel", transport.fuel_from_traffic(traffic, index), "gal", source)


def _yard_fuel(row: CalculatorRow, service: str) -> tuple[Term, ShortTermShares]:
    """Return the fuel of `count` yard engines. `fuel_per_day` and `fuel_per_hour` are one's."""
    if service != "switch" and not row.has("fuel_per_day"):
        raise missing("fuel_per_day", "Give one engine's. Only switching has a typical one.")
    count, daily = row.required("count"), row.or_default("fuel_per_day", service)
    days = row.optional("days", "day") or Term("days", 365, "day")
    each = Term("fuel", magnitude(daily, "gal", daily.name) * row.hours(days) / 24, "gal")
    source = f"{show_terms(count, daily, days)} {daily.source}".rstrip()
    fuel = replace(each, value=each.value * magnitude(count, "", "count"), source=source)
    return fuel, ShortTermShares(
        share_of(row.optional("fuel_per_hour"), each), steady_share("day", days)
    )
