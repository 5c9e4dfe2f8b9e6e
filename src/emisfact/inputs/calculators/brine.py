"""The table for gas from the brine of salt caverns."""

from emisfact.common.messages import bad_input
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import (
    CalculatorRow,
    calculator_layout,
    product_equation,
    show_terms,
)
from emisfact.inputs.calculators.short_term import ShortTermShares, steady_share
from emisfact.inputs.cells.pollutant_names import check_pollutant_name
from emisfact.inventory import fugitive
from emisfact.inventory.quantities import divisor, magnitude, quantity

BRINE = calculator_layout(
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


def estimate_brine(row: CalculatorRow) -> list[Estimate]:
    pollutant = _pollutant(row)
    if row.has("stage") and not (row.has("days") and row.has("concentration")):
        concentration, flow, days = _cavern(row, pollutant)
    else:
        concentration, flow = row.required("concentration"), row.required("flow")
        days = row.required("days", "day")
        if row.has("capacity"):
            row.assume(
                "capacity",
                "'capacity' is not used, as 'days' is given.",
                "Clear one.",
                code="capacity-unused",
            )
    if not concentration.unit:
        raise bad_input(
            "'concentration' has no unit.",
            "Give one, such as ppm.",
            code="missing-unit",
            about="concentration",
        )
    terms = (concentration, flow, row.or_default("density", "brine"))
    released = tuple(row.filled_terms("released").values())
    mass = fugitive.brine_gas_rate(*terms, *released) * quantity(row.hours(days), "hr")
    inputs = (*terms, *released, days)
    estimate = row.estimate(pollutant, mass, product_equation(*inputs), *inputs)
    return [
        ShortTermShares(steady_share("hr", days), steady_share("day", days)).add_rates(estimate)
    ]


def _pollutant(row: CalculatorRow) -> str:
    """Return the row's gas. One that takes a stage's concentration has the study's only gas."""
    if row.has("stage") and not (row.has("pollutant") or row.has("concentration")):
        return "NMHC"
    return check_pollutant_name(row.required_text("pollutant"))


def _cavern(row: CalculatorRow, pollutant: str) -> tuple[Term, Term, Term]:
    """Return a stage's concentration, flow and days, scaled to the site. SPR EIS, section A.6."""

    def of_stage(item: str, name: str) -> Term:
        return row.cite(row.catalog.get("cavern", row.required_text("stage"), item), name)

    studied_flow, studied_days = of_stage("flow", "flow"), of_stage("duration", "duration")
    concentration = row.optional("concentration") or of_stage(pollutant, "concentration")
    is_filling = row.key("stage") == "final fill"
    flow = studied_flow if is_filling and not row.has("flow") else row.required("flow")
    if days := row.optional("days", "day"):
        return concentration, flow, days
    capacity = row.required("capacity")
    studied_capacity = row.catalog.get("default", "cavern", "capacity").term("capacity")
    size = magnitude(capacity, "bbl", "capacity") / divisor(studied_capacity, "bbl", "capacity")
    speed = divisor(flow, "bbl/day", "flow") / divisor(studied_flow, "bbl/day", "flow")
    duration = magnitude(studied_days, "day", "duration") * size / speed
    source = (
        f"the stage lasts {duration:.6g} days: {show_terms(studied_days)} × {size:.6g} of the "
        f"capacity / {speed:.6g} of the flow; {studied_days.source}"
    )
    return (
        concentration,
        flow,
        Term("days", duration if row.is_job else min(duration, 365), "day", source),
    )
