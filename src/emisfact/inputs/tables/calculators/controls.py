"""The column `control`: an efficiency, or the name of a measure in the catalog."""

from typing import NamedTuple

from emisfact.core.amounts import Term
from emisfact.inputs.tables.calculators.worksheet import Worksheet
from emisfact.inventory.catalog import built_in_catalog


class _Place(NamedTuple):
    """Where a measure's efficiency is known, and the tables of such places."""

    name: str
    tables: tuple[str, ...]


_TRANSFER = _Place("a conveyor or transfer point", ("material_handling", "other"))
_PLACES = {
    "wind screen": _Place(
        "a pile or transfer point", ("storage_piles", "wind_erosion", *_TRANSFER.tables)
    ),
    **dict.fromkeys(
        ("broom sweeping", "vacuum sweeping"), _Place("a paved road", ("paved_roads", "other"))
    ),
}


def control_of(sheet: Worksheet, pollutant: str) -> Term:
    name = sheet.key("control")
    if name in ("", "none"):
        return Term("control", 0.0)
    if not name[0].isalpha():
        return sheet.share("control")
    measure, place = sheet.catalog.get("control", name, pollutant), _PLACES.get(name, _TRANSFER)
    if sheet.table.layout.name not in place.tables and measure in built_in_catalog():
        sheet.assume(
            "control",
            f"The efficiency of '{name}' is that at {place.name}, and is taken to hold here too.",
            "Write the efficiency that you can justify, such as 75%.",
        )
    return sheet.cite(measure, "control")
