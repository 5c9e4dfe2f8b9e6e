"""What the catalog holds for the engine that a row names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from emisfact.common.messages import bad_input, suggest
from emisfact.core.amounts import Term
from emisfact.inputs.calculators.worksheet import Worksheet, missing
from emisfact.inventory.catalog import Factor
from emisfact.inventory.engines import marine_entry, marine_standard_entry
from emisfact.inventory.quantities import magnitude

_VESSELS = ("marine", "dredge", "tug")
_LOCOMOTIVES = {"line haul locomotive": "line haul", "switch locomotive": "switch"}
_OTHERS = ("marine standard", "stationary diesel", *_LOCOMOTIVES)
_TIER = re.compile(r"(?:(?:tier|t)[ -]?)?([0-4])(?:\.0)?[ ,(-]*(i|interim|f|final)?\)?")
_YEAR = r"(?:19|20)\d\d"


@dataclass(frozen=True)
class Published:
    """`ageing` is the rise of each factor over a median life."""

    factors: Sequence[Factor] = ()
    load: Factor | None = None
    fuel_rate: Factor | None = None
    ageing: Sequence[Factor] = ()
    so2_per_sulfur: Factor | None = None


def published_for(sheet: Worksheet, power: Term) -> Published:
    name, catalog = sheet.key("equipment"), sheet.catalog
    diesel = _diesel_name(sheet, name)
    if not name:
        return Published()
    for kind in ("marine", "marine sulfur", "nonroad"):
        if name != "marine" and catalog.has(kind, name):
            if diesel and sheet.has("tier") and diesel != name:
                _doubt_tier(sheet, f"The entry '{name}' is the same for every tier.", diesel)
            return Published(catalog.entry(kind, name))
    if name in _VESSELS:
        return _vessel(sheet, name, power)
    if name in _OTHERS:
        return _standard(sheet, name, power)
    if diesel and (sheet.has("tier") or diesel == name):
        return _nonroad_diesel(sheet, diesel, power)
    if diesel:
        remedy = f"For NONROAD's '{diesel}', give its 'tier'."
    else:
        names = [*catalog.names("nonroad"), *catalog.names("nonroad duty"), *_VESSELS, *_OTHERS]
        remedy = f"{suggest(name, names)} You can add it in a table named by 'catalog'."
    raise bad_input(f"The catalog has no nonroad entry '{sheet.word('equipment')}'.", remedy)


def model_year(sheet: Worksheet) -> int | None:
    """The older of `2004/2006`, and None for an unknown year."""
    text = re.sub(r"[.,]0+$", "", sheet.key("model_year"))
    if text in ("", "unknown", "don't know"):
        return None
    if not re.fullmatch(rf"{_YEAR}(?: ?[/,-] ?{_YEAR})*", text):
        raise bad_input(f"'model_year' cannot be '{text}'.", "Write 2004, 2004/2006 or unknown.")
    return min(map(int, re.findall(r"\d+", text)))


def doubt_year_heading(sheet: Worksheet) -> None:
    heading = sheet.table.fields.get("model_year")
    if heading and heading.key == "year" and not heading.declared and sheet.has("model_year"):
        sheet.assume(
            "model_year",
            f"'{heading.text}' is read as the engine's model year, so rows of different years "
            "add up in one.",
            "If it is the year of the work, choose one with 'where'. "
            f"If not, say so. {sheet.table.mapping('model_year', heading)}",
        )


def _diesel_name(sheet: Worksheet, name: str) -> str | None:
    full = name if name.startswith("diesel ") else f"diesel {name}"
    spellings = (full, full.removesuffix("s"), full.removesuffix("s").removesuffix(" set"))
    return next((s for s in spellings if sheet.catalog.has("nonroad duty", s)), None)


def _doubt_tier(sheet: Worksheet, why: str, equipment: str) -> None:
    sheet.assume(
        "tier",
        f"The tier is not used. {why}",
        f"For factors by tier, write '{equipment}' as the equipment. If not, clear the tier.",
    )


def _tier(sheet: Worksheet) -> tuple[str, str]:
    """Such as ("tier 4", "interim"). The stage is "" if it is not given."""
    if not sheet.has("tier"):
        raise missing("tier", "Give the engine's tier, from 0 to 4.")
    if not (match := _TIER.fullmatch(sheet.key("tier"))):
        raise bad_input(
            f"'tier' cannot be '{sheet.word('tier')}'.", "Write 0 to 3, 4 interim or 4 final."
        )
    return f"tier {match[1]}", {"i": "interim", "f": "final", "": ""}[(match[2] or "")[:1]]


def _vessel(sheet: Worksheet, name: str, power: Term) -> Published:
    category = sheet.optional("category")
    if category and category.value % 1:
        raise bad_input(f"'category' cannot be {category.value:g}.", "Use 1 or 2.")
    if sheet.row.raw("model_year") is None:
        sheet.assume(
            "model_year",
            "The engine has no model year, so it is taken to be Tier 0.",
            f"Give the year, or accept that. {sheet.filling('model_year', 'unknown')}",
        )
    entry = marine_entry(power, model_year(sheet), int(category.value) if category else None)
    if (
        sheet.has("tier")
        and re.findall(r"\d", sheet.key("tier"))[:1] != re.findall(r"\d", entry)[:1]
    ):
        _doubt_tier(sheet, f"'{name}' goes by the model year, up to Tier 2.", "marine standard")
    load = sheet.catalog.get("default", name, "load") if name != "marine" else None
    return Published(sheet.catalog.entry("marine", entry), load)


def _standard(sheet: Worksheet, name: str, power: Term) -> Published:
    catalog = sheet.catalog
    if name == "stationary diesel":
        if sheet.has("tier"):
            _doubt_tier(sheet, f"A '{name}' is uncontrolled.", "diesel generator")
        band = catalog.band(name, "uncontrolled", magnitude(power, "hp", "power"))
        return Published(
            catalog.entry(name, f"uncontrolled, {band}"),
            so2_per_sulfur=catalog.get("default", name, "SO2 per percent of sulfur"),
        )
    tier, _ = _tier(sheet)
    if name in _LOCOMOTIVES:
        return Published(catalog.entry("locomotive standard", f"{_LOCOMOTIVES[name]}, {tier}"))
    displacement = sheet.optional("displacement", "l")
    if displacement:
        unit = re.sub(r"(?i)/cyl\w*$", "", displacement.unit)
        displacement = Term("displacement", displacement.value, unit)
    entry = marine_standard_entry(tier, power, displacement, model_year(sheet))
    return Published(catalog.entry(name, entry))


def _nonroad_diesel(sheet: Worksheet, name: str, power: Term) -> Published:
    catalog, horsepower = sheet.catalog, magnitude(power, "hp", "power")
    tier, stage = _tier(sheet)
    if tier == "tier 4":
        if not stage:
            sheet.assume(
                "tier",
                "Tier 4 is read as final. An interim engine can emit nine times the NOx.",
                "Write '4 final' or '4 interim'.",
            )
        tier = f"tier 4 {stage or 'final'}"
    load = catalog.entry("nonroad duty", name)[0]
    duty = load.item
    band = catalog.band("nonroad diesel", f"{duty}, tier 0", horsepower)
    if not catalog.has("nonroad diesel", f"{duty}, {tier}, {band}"):
        raise bad_input(
            f"'tier' cannot be {tier} for {horsepower:.0f} hp: that power had no such tier.",
            "Check the engine's label.",
        )
    fuel_band = catalog.band("nonroad fuel", duty, horsepower)
    return Published(
        factors=catalog.entry("nonroad diesel", f"{duty}, {tier}, {band}"),
        load=load,
        fuel_rate=catalog.get("nonroad fuel", f"{duty}, {fuel_band}", "fuel rate"),
        ageing=catalog.entry("nonroad ageing", tier),
    )
