"""Masses that the inventory gives for a square metre, such as g/s/m2."""

import math
from collections.abc import Sequence
from dataclasses import replace

from emisfact.core.amounts import Estimate, Term
from emisfact.core.errors import Problems
from emisfact.core.names import name_key
from emisfact.core.sources import Source
from emisfact.project.ledger import Ledger


def with_areas(ledger: Ledger, sources: Sequence[Source], problems: Problems) -> Ledger:
    """Masses that were given for a square metre become those of their group's sources."""
    if not ledger.per_area:
        return ledger
    areas: dict[str, float] = {}
    for source in sources:
        areas[name_key(source.group)] = areas.get(name_key(source.group), 0.0) + source.area

    def in_all(estimate: Estimate) -> Estimate:
        if estimate.emitter not in ledger.per_area:
            return estimate
        group = estimate.group or estimate.emitter
        area = areas.get(name_key(group), math.nan)
        if math.isnan(area) and not (problems.errors and name_key(group) not in areas):
            problems.error(
                estimate.where,
                f"The mass is given per area, but '{group}' is no group of areas or lines.",
                "Name such a group in the row, or give its whole mass.",
            )
        return _times_area(estimate, Term("area", 0.0 if math.isnan(area) else area, "m2", group))

    # The area of an emitter that is not modeled may be unknown, and is then no fault.
    has_area = {name for name, area in areas.items() if not math.isnan(area)}
    not_chosen = (
        in_all(e) if name_key(e.group or e.emitter) in has_area else e for e in ledger.not_chosen
    )
    return replace(
        ledger,
        estimates=tuple(map(in_all, ledger.estimates)),
        not_chosen=tuple(not_chosen),
        per_area=frozenset(),
    )


def _times_area(estimate: Estimate, area: Term) -> Estimate:
    return replace(
        estimate.times(area.value),
        equation="mass per area × area",
        terms=(Term("mass per area", estimate.grams, "g/m2"), area),
    )
