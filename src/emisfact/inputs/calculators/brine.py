"""The table for gas from the brine of salt caverns."""

from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.worksheet import (
    Pace,
    Worksheet,
    even_part,
    layout,
    product,
    working,
)
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inventory import fugitive
from emisfact.inventory.quantities import divisor, magnitude, quantity

BRINE = layout(
    "brine",
    text={"pollutant": "gas", "stage": ""},
    numeric={
        "concentration": "",
        "flow": "pumping rate",
        "density": "",
        "released": "",
        "days": "days per year",
        "capacity": "",
    },
    lenient=("stage", "capacity"),
)


def estimate_brine(sheet: Worksheet) -> list[Estimate]:
    pollutant = _pollutant(sheet)
    if sheet.has("stage") and not (sheet.has("days") and sheet.has("concentration")):
        concentration, flow, days = _cavern(sheet, pollutant)
    else:
        concentration, flow = sheet.required("concentration"), sheet.required("flow")
        days = sheet.required("days", "day")
        if sheet.has("capacity"):
            sheet.assume("capacity", "'capacity' is not used, as 'days' is given.", "Clear one.")
    if not concentration.unit:
        raise bad_input("'concentration' has no unit.", "Give one, such as ppm.")
    terms = (concentration, flow, sheet.or_default("density", "brine"))
    released = tuple(sheet.given("released").values())
    mass = fugitive.brine_gas_rate(*terms, *released) * quantity(sheet.hours(days), "hr")
    inputs = (*terms, *released, days)
    estimate = sheet.estimate(pollutant, mass, product(*inputs), *inputs)
    return [Pace(even_part("hr", days), even_part("day", days)).apply(estimate)]


def _pollutant(sheet: Worksheet) -> str:
    """A row that takes a stage's concentration need not name the one gas that the study has."""
    if sheet.has("stage") and not (sheet.has("pollutant") or sheet.has("concentration")):
        return "NMHC"
    return check_pollutant_name(sheet.word("pollutant"))


def _cavern(sheet: Worksheet, pollutant: str) -> tuple[Term, Term, Term]:
    """A stage's concentration, flow and days, scaled to the site. SPR EIS, section A.6."""

    def of_stage(item: str, name: str) -> Term:
        return sheet.cite(sheet.catalog.get("cavern", sheet.word("stage"), item), name)

    studied_flow, studied_days = of_stage("flow", "flow"), of_stage("duration", "duration")
    concentration = sheet.optional("concentration") or of_stage(pollutant, "concentration")
    is_filling = sheet.key("stage") == "final fill"
    flow = studied_flow if is_filling and not sheet.has("flow") else sheet.required("flow")
    if days := sheet.optional("days", "day"):
        return concentration, flow, days
    capacity = sheet.required("capacity")
    studied_capacity = sheet.catalog.get("default", "cavern", "capacity").term("capacity")
    size = magnitude(capacity, "bbl", "capacity") / divisor(studied_capacity, "bbl", "capacity")
    speed = divisor(flow, "bbl/day", "flow") / divisor(studied_flow, "bbl/day", "flow")
    duration = magnitude(studied_days, "day", "duration") * size / speed
    source = (
        f"the stage lasts {duration:.6g} days: {working(studied_days)} × {size:.6g} of the "
        f"capacity / {speed:.6g} of the flow; {studied_days.source}"
    )
    return (
        concentration,
        flow,
        Term("days", duration if sheet.is_job else min(duration, 365), "day", source),
    )
