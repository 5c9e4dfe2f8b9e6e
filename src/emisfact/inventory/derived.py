"""Pollutants that follow from others: by a ratio, or as CO2 equivalents."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from emisfact.common.messages import Problems, bad_input, join_names
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Amount, Estimate, Term, total
from emisfact.inventory.catalog import Catalog, built_in_catalog
from emisfact.inventory.quantities import Quantity, QuantityLike, magnitude, quantity


class _Work(NamedTuple):
    """The estimates that share this add up to one figure."""

    emitter: str
    group: str
    phase: str
    dates: tuple[dt.date, dt.date] | None

    @classmethod
    def of(cls, estimate: Estimate) -> "_Work":
        names = map(name_key, (estimate.emitter, estimate.group, estimate.phase))
        emitter, group, phase = names
        return cls(emitter, group, phase, estimate.dates)


def derived_mass(mass: QuantityLike, ratio: QuantityLike) -> Quantity:
    """One pollutant as a ratio of another, such as PM2.5 from PM10.

    Parameters
    ----------
    mass : amount
        The known pollutant's mass, such as ton.
    ratio : amount
        A plain number or a percentage.

    Returns
    -------
    pint.Quantity
        The mass, in g.

    References
    ----------
    The catalog's entries of the kind "ratio" cite their studies.

    Examples
    --------
    >>> mass = derived_mass("2 ton", 0.15)
    >>> round(mass.m_as("ton"), 2)
    0.3
    """
    return quantity(magnitude(mass, "g", "mass") * magnitude(ratio, "", "ratio"), "g")


def co2_equivalent(
    masses: Mapping[str, QuantityLike], potentials: Mapping[str, QuantityLike] | str
) -> Quantity:
    """Σ mass × warming potential.

    Parameters
    ----------
    masses : mapping of str to amount
        Each gas's mass, such as tonne.
    potentials : mapping of str to amount, or str
        That of each gas but CO2, or an IPCC report: "SAR", "TAR", "AR4", "AR5" or "AR6".

    Returns
    -------
    pint.Quantity
        The mass of CO2e, in g.

    References
    ----------
    IPCC assessment reports, potentials over 100 years.

    Examples
    --------
    >>> mass = co2_equivalent({"CO2": "1 tonne", "CH4": "2 kg"}, "AR5")
    >>> round(mass.m_as("kg"), 1)
    1056.0
    """
    named = warming_potentials(potentials) if isinstance(potentials, str) else potentials
    stated = {"CO2": 1.0} | {pollutant_key(gas): value for gas, value in named.items()}
    if missing := [gas for gas in masses if pollutant_key(gas) not in stated]:
        raise bad_input(f"There is no warming potential for {join_names(missing)}.", "State it.")
    grams = (
        derived_mass(mass, stated[pollutant_key(gas)]).magnitude for gas, mass in masses.items()
    )
    return quantity(sum(grams), "g")


def warming_potentials(
    stated: Mapping[str, float] | str, catalog: Catalog | None = None
) -> dict[str, Term]:
    """Each gas's potential: as stated, or that of an IPCC report such as "AR5"."""
    if isinstance(stated, str):
        entry = (catalog or built_in_catalog()).entry("warming potential", stated)
        return {factor.item: factor.term(f"GWP of {factor.item}") for factor in entry}
    return {
        gas: Term(f"GWP of {gas}", potential, source="the project's warming_potentials")
        for gas, potential in stated.items()
    }


def derive_co2e(
    estimates: Sequence[Estimate],
    potentials: Mapping[str, float] | str,
    catalog: Catalog | None = None,
    problems: Problems | None = None,
) -> list[Estimate]:
    ratios = {"CO2": Term("GWP of CO2", 1.0)} | warming_potentials(potentials, catalog)
    return derive(estimates, "CO2e", ratios, problems=problems)


def derive(
    estimates: Sequence[Estimate],
    pollutant: str,
    ratios: Mapping[str, Term],
    applies_to: Callable[[str], bool] = lambda emitter: True,
    problems: Problems | None = None,
) -> list[Estimate]:
    """Σ ratio × mass over the pollutants of `ratios`, for emitters with none of `pollutant`."""
    by_key = {pollutant_key(name): ratio for name, ratio in ratios.items()}
    own: dict[_Work, list[Estimate]] = {}
    for estimate in estimates:
        if estimate.emits and pollutant_key(estimate.pollutant) == pollutant_key(pollutant):
            own.setdefault(_Work.of(estimate), []).append(estimate)
    totals: dict[tuple[_Work, str | None], list[Estimate]] = {}
    for estimate in estimates:
        if pollutant_key(estimate.pollutant) not in by_key or not applies_to(estimate.emitter):
            continue
        work = _Work.of(estimate)
        if work not in own:
            totals.setdefault((work, estimate.mass.per if estimate.mass else None), []).append(
                estimate
            )
        elif problems and _is_left_out(estimate, own[work]):
            problems.assume(
                estimate.where,
                f"No {pollutant} is derived for this row, "
                f"because another row of '{estimate.emitter}' has its own.",
                f"Give the row an emitter of its own, or a factor for {pollutant}.",
            )
    return [_sum(pollutant, parts, by_key) for parts in totals.values()]


def _is_left_out(estimate: Estimate, own: Sequence[Estimate]) -> bool:
    """Whether a calculator's row lacks what only other rows of its emitter have."""
    is_computed = bool(estimate.terms) and not estimate.is_ratio
    covered = any(o.where == estimate.where or o.is_ratio or not o.terms for o in own)
    return is_computed and estimate.emits and not covered


def _sum(pollutant: str, parts: Sequence[Estimate], ratios: Mapping[str, Term]) -> Estimate:
    by_pollutant: dict[str, list[Estimate]] = {}
    for part in parts:
        by_pollutant.setdefault(pollutant_key(part.pollutant), []).append(part)
    pairs = [
        (Term(rows[0].pollutant, sum(row.grams for row in rows), "g"), ratios[key])
        for key, rows in by_pollutant.items()
    ]
    equation = " + ".join(f"{mass.name} × {ratio.name}" for mass, ratio in pairs)
    scaled = [p.times(magnitude(ratios[pollutant_key(p.pollutant)], "", "ratio")) for p in parts]

    def rate(amounts: Sequence[Amount | None], adjective: str) -> Amount | None:
        """None unless every part that emits has that rate."""
        summed = total([a for a, part in zip(amounts, parts, strict=True) if a or part.emits])
        return summed and replace(summed, working=f"{equation}, on the {adjective} rates")

    return replace(
        parts[0],
        pollutant=pollutant,
        mass=total([part.mass for part in scaled]),
        hourly=rate([part.hourly for part in scaled], "hourly"),
        daily=rate([part.daily for part in scaled], "daily"),
        equation=equation,
        terms=tuple(term for pair in pairs for term in pair),
        is_ratio=True,
    )
