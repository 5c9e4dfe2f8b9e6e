"""Pollutants that follow from others: by a ratio, or as CO2 equivalents."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from emisfact.common.messages import Problems, bad_input, join_names
from emisfact.common.names import name_key, pollutant_key
from emisfact.core.amounts import Amount, DateSpan, Estimate, Term, total
from emisfact.inventory.catalog import Catalog, built_in_catalog
from emisfact.inventory.quantities import Quantity, QuantityLike, magnitude, quantity


class _WorkKey(NamedTuple):
    """Estimates with the same key are for the same work, and add up."""

    emitter: str
    group: str
    phase: str
    dates: DateSpan | None
    scenario: str

    @classmethod
    def of(cls, estimate: Estimate) -> "_WorkKey":
        emitter, group, phase = map(name_key, (estimate.emitter, estimate.group, estimate.phase))
        return cls(emitter, group, phase, estimate.dates, name_key(estimate.scenario))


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
        raise bad_input(
            f"There is no warming potential for {join_names(missing)}.",
            "State it.",
            code="missing-warming-potential",
        )
    grams = (
        derived_mass(mass, stated[pollutant_key(gas)]).magnitude for gas, mass in masses.items()
    )
    return quantity(sum(grams), "g")


def warming_potentials(
    stated: Mapping[str, float] | str, catalog: Catalog | None = None
) -> dict[str, Term]:
    """Return each gas's potential: as stated, or that of an IPCC report such as "AR5"."""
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
    """Return estimates of CO2e for the emitters that have greenhouse gases and no CO2e."""
    ratios = {"CO2": Term("GWP of CO2", 1.0)} | warming_potentials(potentials, catalog)
    return derive(estimates, "CO2e", ratios, problems=problems)


def derive(
    estimates: Sequence[Estimate],
    pollutant: str,
    ratios: Mapping[str, Term],
    applies_to: Callable[[str], bool] = lambda emitter: True,
    problems: Problems | None = None,
) -> list[Estimate]:
    """Return new estimates of `pollutant`: Σ ratio × mass over the pollutants of `ratios`.

    Work that already has an estimate of `pollutant`, in whole or in part, gets none.
    """
    by_key = {pollutant_key(name): ratio for name, ratio in ratios.items()}
    existing: dict[_WorkKey, list[Estimate]] = {}
    stated: dict[tuple[str, str], list[Estimate]] = {}
    for estimate in estimates:
        if estimate.emits and pollutant_key(estimate.pollutant) == pollutant_key(pollutant):
            existing.setdefault(work := _WorkKey.of(estimate), []).append(estimate)
            if not _is_calculated(estimate):
                stated.setdefault((work.emitter, work.scenario), []).append(estimate)
    to_sum: dict[tuple[_WorkKey, str | None], list[Estimate]] = {}
    for estimate in estimates:
        if pollutant_key(estimate.pollutant) not in by_key or not applies_to(estimate.emitter):
            continue
        work = _WorkKey.of(estimate)
        others = existing.get(work) or [
            other
            for other in stated.get((work.emitter, work.scenario), ())
            if estimate.shares_work_with(other)
        ]
        if not others:
            per = estimate.mass.per if estimate.mass else None
            to_sum.setdefault((work, per), []).append(estimate)
        elif problems and estimate.emits and not any(_covers(other, estimate) for other in others):
            problems.assume(
                estimate.where,
                f"No {pollutant} is derived for this row, "
                f"because another row of '{estimate.emitter}' has its own.",
                f"Give the row an emitter of its own, or a factor for {pollutant}.",
                code="row-not-derived",
                about=(pollutant, estimate.emitter),
            )
    return [_weighted_sum(pollutant, parts, by_key) for parts in to_sum.values()]


def _is_calculated(estimate: Estimate) -> bool:
    return bool(estimate.mass and estimate.mass.origin == "calculated")


def _covers(other: Estimate, estimate: Estimate) -> bool:
    """Return whether `other` is for all the work of `estimate`, with which it shares some.

    The rows of a calculator add up, so one of them is not for the work of another.
    """
    if all(_is_calculated(each) and not each.is_ratio for each in (other, estimate)):
        return other.where == estimate.where
    is_for_one_group = other.group and not estimate.group
    is_for_some_time = (other.phase or other.dates) and not (estimate.phase or estimate.dates)
    return not (is_for_one_group or is_for_some_time)


def _weighted_sum(
    pollutant: str, parts: Sequence[Estimate], ratios: Mapping[str, Term]
) -> Estimate:
    """Return one estimate whose mass and rates are the sums of the parts' times their ratios."""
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
        """Return the summed rate, or None unless every part that emits has that rate."""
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
