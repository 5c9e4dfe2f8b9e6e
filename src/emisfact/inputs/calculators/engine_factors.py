"""What the catalog holds for the engine that a row names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from emisfact.common.fixes import BLANK, Blank
from emisfact.common.messages import bad_input, suggest
from emisfact.core.amounts import Term
from emisfact.inputs.calculators.calculator_row import CalculatorRow, missing
from emisfact.inventory.catalog import Factor
from emisfact.inventory.engines import marine_entry, marine_standard_entry, marine_tier
from emisfact.inventory.quantities import magnitude

_VESSELS = ("marine", "dredge", "tug")
_LOCOMOTIVES = {"line haul locomotive": "line haul", "switch locomotive": "switch"}
_OTHERS = ("marine standard", "stationary diesel", *_LOCOMOTIVES)
_TIER = re.compile(r"(?:(?:tier|t)[ -]?)?([0-4])(?:\.0)?[ ,(-]*(i|interim|f|final)?\)?")
_YEAR = r"(?:19|20)\d\d"


@dataclass(frozen=True)
class EngineFactors:
    """The catalog's values for one engine.

    `factors` are its emission factors, and `load` is its typical load factor. `ageing` has the rise
    of each emission factor over a median life. `so2_per_sulfur` is for each percent of sulfur in
    the fuel.
    """

    factors: Sequence[Factor] = ()
    load: Factor | None = None
    fuel_rate: Factor | None = None
    ageing: Sequence[Factor] = ()
    so2_per_sulfur: Factor | None = None


def engine_factors_for(row: CalculatorRow, power: Term) -> EngineFactors:
    """Return the catalog's values for the row's `equipment`, which are none if it is empty."""
    name, catalog = row.key("equipment"), row.catalog
    diesel = _diesel_name(row, name)
    if not name:
        return EngineFactors()
    for kind in ("marine", "marine sulfur", "nonroad"):
        if name != "marine" and catalog.has(kind, name):
            if diesel and row.has("tier") and diesel != name:
                _assume_tier_unused(row, f"The entry '{name}' is the same for every tier.", diesel)
            return EngineFactors(catalog.entry(kind, name))
    if name in _VESSELS:
        return _vessel(row, name, power)
    if name in _OTHERS:
        return _standard(row, name, power)
    if diesel and (row.has("tier") or diesel == name):
        return _nonroad_diesel(row, diesel, power)
    if diesel:
        remedy = f"For NONROAD's '{diesel}', give its 'tier'."
    else:
        names = [*catalog.names("nonroad"), *catalog.names("nonroad duty"), *_VESSELS, *_OTHERS]
        remedy = f"{suggest(name, names)} You can add it in a table named by 'catalog'."
    raise bad_input(
        f"The catalog has no nonroad entry '{row.required_text('equipment')}'.",
        remedy,
        code="unknown-catalog-entry",
        about=("nonroad", name),
    )


def model_year(row: CalculatorRow) -> int | None:
    """Return the model year: the older of `2004/2006`, and None if it is unknown."""
    text = re.sub(r"[.,]0+$", "", row.key("model_year"))
    if text in ("", "unknown", "don't know"):
        return None
    if not re.fullmatch(rf"{_YEAR}(?: ?[/,-] ?{_YEAR})*", text):
        raise bad_input(
            f"'model_year' cannot be '{text}'.",
            "Write 2004, 2004/2006 or unknown.",
            code="not-a-model-year",
            about="model_year",
        )
    return min(map(int, re.findall(r"\d+", text)))


def check_year_heading(row: CalculatorRow) -> None:
    """Record an assumption if a column headed just `year` is read as the model year."""
    heading = row.table.fields.get("model_year")
    if heading and heading.key == "year" and not heading.declared and row.has("model_year"):
        table = row.table
        kept = {table.fixes.reference(heading): BLANK}
        label, year = "The year of the work; keep one", Blank("the year")
        fix = table.ask(
            f"Which year is {table.fixes.shown(heading)}?",
            table.option("The engine's model year", {"model_year": heading}),
            table.option(label, ignore=[heading], blank=year, where=kept),
        )
        row.assume(
            "model_year",
            f"'{heading.text}' is read as the engine's model year, so rows of different years "
            "add up in one.",
            str(fix),
            code="year-read-as-model-year",
            fix=fix,
        )


def _diesel_name(row: CalculatorRow, name: str) -> str | None:
    """Return NONROAD's name for this equipment as a diesel, or None if it has none."""
    full = name if name.startswith("diesel ") else f"diesel {name}"
    spellings = (full, full.removesuffix("s"), full.removesuffix("s").removesuffix(" set"))
    return next((s for s in spellings if row.catalog.has("nonroad duty", s)), None)


def _assume_tier_unused(row: CalculatorRow, why: str, equipment: str) -> None:
    row.assume(
        "tier",
        f"The tier is not used. {why}",
        f"For factors by tier, write '{equipment}' as the equipment. If not, clear the tier.",
        code="tier-unused",
        about=row.key("equipment"),
    )


def _tier(row: CalculatorRow) -> tuple[str, str]:
    """Return the tier and its stage, such as ("tier 4", "interim"). The stage may be ""."""
    if not row.has("tier"):
        raise missing("tier", "Give the engine's tier, from 0 to 4.")
    if not (match := _TIER.fullmatch(row.key("tier"))):
        raise bad_input(
            f"'tier' cannot be '{row.required_text('tier')}'.",
            "Write 0 to 3, 4 interim or 4 final.",
            code="unknown-choice",
            about="tier",
        )
    return f"tier {match[1]}", {"i": "interim", "f": "final", "": ""}[(match[2] or "")[:1]]


def _vessel(row: CalculatorRow, name: str, power: Term) -> EngineFactors:
    """Return the Missouri River study's values for a marine engine, by its model year."""
    category = row.optional("category")
    if category and category.value % 1:
        raise bad_input(
            f"'category' cannot be {category.value:g}.",
            "Use 1 or 2.",
            code="unknown-choice",
            about="category",
        )
    if row.table_row.raw("model_year") is None:
        row.assume_value(
            "model_year",
            "unknown",
            "The engine has no model year, so it is taken to be Tier 0.",
            "Give the year, or accept that.",
            code="tier-0-assumed",
        )
    entry = marine_entry(power, model_year(row), int(category.value) if category else None)
    tier = str(marine_tier(model_year(row)))
    if row.has("tier") and re.findall(r"\d", row.key("tier"))[:1] != [tier]:
        _assume_tier_unused(
            row, f"'{name}' goes by the model year, up to Tier 2.", "marine standard"
        )
    load = row.catalog.get("default", name, "load") if name != "marine" else None
    return EngineFactors(row.catalog.entry("marine", entry), load)


def _standard(row: CalculatorRow, name: str, power: Term) -> EngineFactors:
    """Return a federal emission standard, or the factors of an uncontrolled stationary diesel."""
    catalog = row.catalog
    if name == "stationary diesel":
        if row.has("tier"):
            _assume_tier_unused(row, f"A '{name}' is uncontrolled.", "diesel generator")
        band = catalog.band(name, "uncontrolled", magnitude(power, "hp", "power"))
        return EngineFactors(
            catalog.entry(name, f"uncontrolled, {band}"),
            so2_per_sulfur=catalog.get("default", name, "SO2 per percent of sulfur"),
        )
    tier, _ = _tier(row)
    if name in _LOCOMOTIVES:
        return EngineFactors(catalog.entry("locomotive standard", f"{_LOCOMOTIVES[name]}, {tier}"))
    displacement = row.optional("displacement", "l")
    if displacement:
        unit = re.sub(r"(?i)/cyl\w*$", "", displacement.unit)
        displacement = Term("displacement", displacement.value, unit)
    entry = marine_standard_entry(tier, power, displacement, model_year(row))
    return EngineFactors(catalog.entry(name, entry))


def _nonroad_diesel(row: CalculatorRow, name: str, power: Term) -> EngineFactors:
    """Return NONROAD's values for a diesel of this tier and power."""
    catalog, horsepower = row.catalog, magnitude(power, "hp", "power")
    tier, stage = _tier(row)
    if tier == "tier 4":
        if not stage:
            row.assume(
                "tier",
                "Tier 4 is read as final. An interim engine can emit nine times the NOx.",
                "Write '4 final' or '4 interim'.",
                code="tier-4-final-assumed",
            )
        tier = f"tier 4 {stage or 'final'}"
    load = catalog.entry("nonroad duty", name)[0]
    duty = load.item
    band = catalog.band("nonroad diesel", f"{duty}, tier 0", horsepower)
    if not catalog.has("nonroad diesel", f"{duty}, {tier}, {band}"):
        raise bad_input(
            f"'tier' cannot be {tier} for {horsepower:.0f} hp: that power had no such tier.",
            "Check the engine's label.",
            code="no-such-tier-for-power",
            about="tier",
        )
    fuel_band = catalog.band("nonroad fuel", duty, horsepower)
    return EngineFactors(
        factors=catalog.entry("nonroad diesel", f"{duty}, {tier}, {band}"),
        load=load,
        fuel_rate=catalog.get("nonroad fuel", f"{duty}, {fuel_band}", "fuel rate"),
        ageing=catalog.entry("nonroad ageing", tier),
    )
