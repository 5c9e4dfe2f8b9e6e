"""From spread masses to the finished rates of each averaging time."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from emisfact.core.arrays import Floats
from emisfact.core.emissions import EmitterRate
from emisfact.core.operations import GroupAllocation, Operation
from emisfact.core.short_term import Averaging, ShortTermRates
from emisfact.core.spreading import SpreadMass
from emisfact.core.timeline import Timeline, Timing
from emisfact.core.units import SECONDS_PER_HOUR

Rates = Mapping[Operation, Sequence[EmitterRate]]


@dataclass(frozen=True, eq=False)
class RateSets:
    """Each operation's rates in each set, and the masses that the annual ones come from.

    `sets` has the annual rates even where no annual files are written.
    """

    timeline: Timeline
    masses: Mapping[Operation, Sequence[SpreadMass]]
    sets: Mapping[Averaging, Rates]


def rate_sets(
    masses: Mapping[Operation, Sequence[SpreadMass]],
    timeline: Timeline,
    wanted: Iterable[Averaging],
    intermittent: Collection[str],
) -> RateSets:
    """The `intermittent` emitters keep their annual rates in every set."""
    annual = {
        operation: _annual_rates(operation, own, timeline) for operation, own in masses.items()
    }
    short_term = ShortTermRates(annual)
    sets: dict[Averaging, Rates] = {"annual": annual}
    for averaging in wanted:
        if averaging != "annual":
            sets[averaging] = annual | {
                operation: list(short_term.rates(operation, averaging))
                for operation, own in annual.items()
                if own and operation.has_rates and operation.emitter not in intermittent
            }
    return RateSets(timeline, masses, sets)


def _annual_rates(
    operation: Operation, masses: Sequence[SpreadMass], timeline: Timeline
) -> list[EmitterRate]:
    """Return one rate for each group and project year: mass × share × scenario, by its spread."""
    nothing = np.zeros(len(operation.pollutants))
    if not masses:  # The tables still show where and when it would work.
        return [
            EmitterRate(
                operation, allocation, nothing, Timing(allocation.activity, timeline.run.years)
            )
            for allocation in operation.allocations
        ]
    base_rates: dict[tuple[GroupAllocation, Timing], Floats] = {}
    for mass in masses:
        if timing := mass.spread.timing:
            part = mass.weight * mass.allocation.share * mass.allocation.multiplier.value
            key = mass.allocation, timing
            base_rates[key] = base_rates.get(key, nothing) + mass.grams * part * (
                mass.spread.per_hour / SECONDS_PER_HOUR
            )
    return [
        EmitterRate(operation, allocation, own, timing)
        for (allocation, timing), own in base_rates.items()
    ]
