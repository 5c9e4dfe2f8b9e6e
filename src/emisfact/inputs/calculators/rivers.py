"""The table of rivers and their ports, whose work is known by its fuel."""

from collections.abc import Sequence
from dataclasses import replace

from emisfact.common.messages import bad_input, closest
from emisfact.common.units import measures
from emisfact.core.amounts import Estimate, Term
from emisfact.inputs.calculators.worksheet import Worksheet, as_term, grouped, layout, working
from emisfact.inventory import engines
from emisfact.inventory.fugitive import activity_emissions
from emisfact.inventory.quantities import divisor, magnitude

RIVERS = layout(
    "rivers",
    text={"river": "segment", "equipment": "type"},
    numeric={"port_fuel": "", "total_fuel": "", "fuel_rate": "bsfc", "fuel_density": ""},
)


def estimate_rivers(sheets: Sequence[Worksheet]) -> list[Estimate]:
    """A row with the river's `total_fuel` is the traffic underway: the total less the ports'."""
    _doubt_spellings(sheets)
    estimates = []
    for rows in grouped(sheets, "river", "phase"):
        totals = [sheet for sheet in rows if sheet.has("total_fuel")]
        for sheet in rows:
            with sheet.attempt():
                sheet.word("river")
                remedy = "Give a port its 'port_fuel', and the river its 'total_fuel'."
                if sheet.one_of("its fuel", remedy, "port_fuel", "total_fuel") == "port_fuel":
                    fuel = replace(sheet.required("port_fuel"), name="fuel")
                elif sheet is not totals[0]:
                    raise bad_input(
                        f"The river already has a total, at {totals[0].row.where()}.",
                        "Join the rows, or name each reach of the river.",
                    )
                else:
                    fuel = _underway(sheet, [port for port in rows if port.has("port_fuel")])
                estimates += _burnt(sheet, fuel)
    return estimates


def _doubt_spellings(sheets: Sequence[Worksheet]) -> None:
    """A port whose river is spelt otherwise would have its fuel counted twice."""
    totals = {sheet.key("river"): sheet for sheet in sheets if sheet.has("total_fuel")}
    for port in sheets:
        if not (name := port.key("river")) or name in totals:
            continue
        within = (other for other in totals if other and (other in name or name in other))
        if like := next(within, None) or closest(name, totals, cutoff=0.8):
            port.assume(
                "river",
                f"'{port.word('river')}' has no total, and this port's fuel is not taken from "
                f"that of '{totals[like].word('river')}'.",
                "Spell the river alike in both rows. If it is another, give it a 'total_fuel'.",
            )


def _underway(sheet: Worksheet, ports: Sequence[Worksheet]) -> Term:
    total = sheet.required("total_fuel")
    whole = magnitude(total, total.unit or "gal", total.name)
    in_port = sum(magnitude(port.required("port_fuel"), total.unit, "port_fuel") for port in ports)
    if not ports:
        sheet.assume(
            "river",
            f"'{sheet.word('river')}' has no port, so all of its fuel is burnt underway.",
            "Spell the river alike in its ports' rows. If it has none, add one with a fuel of 0.",
        )
    if in_port > whole * (1 + 1e-9):
        raise bad_input(
            f"'total_fuel' is less than the {in_port:,.0f} {total.unit} of the river's ports.",
            "Give the whole river's fuel, with that of its ports.",
        )
    source = f"{working(total)} − {in_port:.10g} {total.unit} in port"
    return Term("fuel", max(whole - in_port, 0.0), total.unit, source)


def _burnt(sheet: Worksheet, fuel: Term) -> list[Estimate]:
    name = sheet.row.text("equipment")
    published = sheet.catalog.entry("marine", name) if name else []
    unit = "kg" if fuel.unit and measures(fuel.unit, "kg") else "gal"
    estimates = []
    for entry in sheet.factors(published, "equipment").values():
        factor = _per_fuel(sheet, sheet.cite(entry), unit)
        mass = activity_emissions(fuel, factor, unit)
        estimates.append(sheet.estimate(entry.item, mass, "fuel × factor", fuel, factor))
    return estimates


def _per_fuel(sheet: Worksheet, factor: Term, unit: str) -> Term:
    """A factor per work, mass or volume of fuel, as one per `unit`: "kg" or "gal"."""
    if measures(factor.unit, "g/kWh"):
        rate = sheet.required("fuel_rate")
        source = f"{working(factor, rate, joint=' / ')}; {factor.source}"
        factor = as_term("factor", engines.fuel_based_factor(factor, rate), "g/kg", source)
    if measures(factor.unit, f"g/{unit}"):
        return factor
    density = sheet.required("fuel_density")
    kg_per_gal = divisor(density, "kg/gal", "fuel_density")
    if unit == "gal":
        value, joint = magnitude(factor, "g/kg", "factor") * kg_per_gal, " × "
    else:
        value, joint = magnitude(factor, "g/gal", "factor") / kg_per_gal, " / "
    source = f"{working(factor, density, joint=joint)}; {factor.source}"
    return Term("factor", value, f"g/{unit}", source)
