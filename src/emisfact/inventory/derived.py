"""Pollutants that follow from others: by a ratio, or as CO2 equivalents."""

from collections.abc import Callable, Mapping, Sequence

from emisfact.core.errors import bad_input, listing
from emisfact.core.names import name_key, pollutant_key
from emisfact.inventory.estimate import Estimate, Term
from emisfact.inventory.quantities import Amount, Quantity, magnitude, quantity


def derived_mass(mass: Amount, ratio: Amount) -> Quantity:
    """One pollutant as a ratio of another, such as PM2.5 from PM10."""
    return quantity(magnitude(mass, "g", "mass") * magnitude(ratio, "", "ratio"), "g")


def co2_equivalent(masses: Mapping[str, Amount], potentials: Mapping[str, Amount]) -> Quantity:
    """Σ mass × warming potential. That of CO2 is 1; all others must be stated."""
    stated = {"CO2": 1.0} | {pollutant_key(gas): value for gas, value in potentials.items()}
    if missing := [gas for gas in masses if pollutant_key(gas) not in stated]:
        raise bad_input(f"There is no warming potential for {listing(missing)}.", "State it.")
    grams = (
        derived_mass(mass, stated[pollutant_key(gas)]).magnitude for gas, mass in masses.items()
    )
    return quantity(sum(grams), "g")


def derive(
    estimates: Sequence[Estimate],
    pollutant: str,
    ratios: Mapping[str, Term],
    applies_to: Callable[[str], bool] = lambda emitter: True,
) -> list[Estimate]:
    """Σ ratio × mass over the pollutants of `ratios`, for emitters with none of `pollutant`."""
    by_key = {pollutant_key(name): ratio for name, ratio in ratios.items()}
    has_own = {
        (name_key(e.emitter), name_key(e.group))
        for e in estimates
        if e.grams and pollutant_key(e.pollutant) == pollutant_key(pollutant)
    }
    totals: dict[tuple[str, str], dict[str, list[Estimate]]] = {}
    for estimate in estimates:
        key, of = (
            (name_key(estimate.emitter), name_key(estimate.group)),
            pollutant_key(estimate.pollutant),
        )
        if of in by_key and key not in has_own and applies_to(estimate.emitter):
            totals.setdefault(key, {}).setdefault(of, []).append(estimate)
    derived = []
    for parts in totals.values():
        first = next(iter(parts.values()))[0]
        pairs = [
            (Term(rows[0].pollutant, sum(row.grams for row in rows), "g"), by_key[of])
            for of, rows in parts.items()
        ]
        derived.append(
            Estimate(
                first.emitter,
                pollutant,
                sum(derived_mass(mass, ratio).magnitude for mass, ratio in pairs),
                first.where,
                first.group,
                " + ".join(f"{mass.name} × {ratio.name}" for mass, ratio in pairs),
                tuple(term for pair in pairs for term in pair),
            )
        )
    return derived


def derive_co2e(estimates: Sequence[Estimate], potentials: Mapping[str, float]) -> list[Estimate]:
    """CO2e by the stated warming potentials; that of CO2 is 1."""
    ratios = {
        gas: Term(f"GWP of {gas}", potential, source="the project's warming_potentials")
        for gas, potential in potentials.items()
    }
    return derive(estimates, "CO2e", {"CO2": Term("GWP of CO2", 1.0)} | ratios)
