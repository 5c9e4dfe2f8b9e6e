"""The table of rivers and their ports, whose work is known by its fuel."""

from collections.abc import Sequence
from dataclasses import replace

from emisfact.common.messages import bad_input, closest
from emisfact.common.units import same_dimension
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.calculator_row import (
    CalculatorRow,
    as_term,
    calculator_layout,
    group_rows,
    show_terms,
)
from emisfact.inventory import engines
from emisfact.inventory.fugitive import activity_emissions
from emisfact.inventory.quantities import divisor, magnitude

RIVERS = calculator_layout(
    "rivers",
    text={"river": "segment", "equipment": "type"},
    numeric={"port_fuel": "", "total_fuel": "", "fuel_rate": "bsfc", "fuel_density": ""},
)


def estimate_rivers(rows: Sequence[CalculatorRow]) -> list[Estimate]:
    """Return all rows' estimates. A river's `total_fuel` less its ports' is burnt underway."""
    _check_spellings(rows)
    estimates = []
    for river in group_rows(rows, "river", "phase"):
        totals = [row for row in river if row.has("total_fuel")]
        for row in river:
            with row.catch_errors():
                row.required_text("river")
                remedy = "Give a port its 'port_fuel', and the river its 'total_fuel'."
                if row.one_of("its fuel", remedy, "port_fuel", "total_fuel") == "port_fuel":
                    fuel = replace(row.required("port_fuel"), name="fuel")
                elif row is not totals[0]:
                    raise bad_input(
                        f"The river already has a total, at {totals[0].where()}.",
                        "Join the rows, or name each reach of the river.",
                        code="second-river-total",
                        about=("river", row.key("river")),
                    )
                else:
                    fuel = _underway(row, [port for port in river if port.has("port_fuel")])
                estimates += _fuel_estimates(row, fuel)
    return estimates


def _check_spellings(rows: Sequence[CalculatorRow]) -> None:
    """Record an assumption if a port's river seems misspelt, as its fuel would count twice."""
    totals = {row.key("river"): row for row in rows if row.has("total_fuel")}
    for port in rows:
        if not (name := port.key("river")) or name in totals:
            continue
        within = (other for other in totals if other and (other in name or name in other))
        if like := next(within, None) or closest(name, totals, cutoff=0.8):
            port.assume(
                "river",
                f"'{port.required_text('river')}' has no total, and this port's fuel is not "
                f"taken from that of '{totals[like].required_text('river')}'.",
                "Spell the river alike in both rows. If it is another, give it a 'total_fuel'.",
                code="port-river-misspelt",
                about=name,
            )


def _underway(row: CalculatorRow, ports: Sequence[CalculatorRow]) -> Term:
    """Return the river's total fuel less that of its ports."""
    total = row.required("total_fuel")
    whole = magnitude(total, total.unit or "gal", total.name)
    in_port = sum(magnitude(port.required("port_fuel"), total.unit, "port_fuel") for port in ports)
    if not ports:
        row.assume(
            "river",
            f"'{row.required_text('river')}' has no port, so all of its fuel is burnt underway.",
            "Spell the river alike in its ports' rows. If it has none, add one with a fuel of 0.",
            code="river-without-port",
            about=row.key("river"),
        )
    if in_port > whole * (1 + 1e-9):
        raise bad_input(
            f"'total_fuel' is less than the {in_port:,.0f} {total.unit} of the river's ports.",
            "Give the whole river's fuel, with that of its ports.",
            code="total-fuel-below-ports",
            about="total_fuel",
        )
    source = f"{show_terms(total)} − {in_port:.10g} {total.unit} in port"
    return Term("fuel", max(whole - in_port, 0.0), total.unit, source)


def _fuel_estimates(row: CalculatorRow, fuel: Term) -> list[Estimate]:
    """Return the estimates of burning this fuel."""
    name = row.text("equipment")
    published = row.catalog.entry("marine", name) if name else []
    unit = "kg" if fuel.unit and same_dimension(fuel.unit, "kg") else "gal"
    estimates = []
    for entry in row.factors(published, "equipment").values():
        factor = _per_fuel(row, row.cite(entry), unit)
        mass = activity_emissions(fuel, factor, unit)
        estimates.append(row.estimate(entry.item, mass, "fuel × factor", fuel, factor))
    return estimates


def _per_fuel(row: CalculatorRow, factor: Term, unit: str) -> Term:
    """Return a factor per work, mass or volume of fuel as one per `unit`: "kg" or "gal"."""
    if same_dimension(factor.unit, "g/kWh"):
        rate = row.required("fuel_rate")
        source = f"{show_terms(factor, rate, joint=' / ')}; {factor.source}"
        factor = as_term("factor", engines.fuel_based_factor(factor, rate), "g/kg", source)
    if same_dimension(factor.unit, f"g/{unit}"):
        return factor
    density = row.required("fuel_density")
    kg_per_gal = divisor(density, "kg/gal", "fuel_density")
    if unit == "gal":
        value, joint = magnitude(factor, "g/kg", "factor") * kg_per_gal, " × "
    else:
        value, joint = magnitude(factor, "g/gal", "factor") / kg_per_gal, " / "
    source = f"{show_terms(factor, density, joint=joint)}; {factor.source}"
    return Term("factor", value, f"g/{unit}", source)
