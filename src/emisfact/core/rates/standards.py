"""The rates that each standard is modeled at, and what the standards need of each set."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from emisfact.core.rates.emissions import Emissions
from emisfact.core.rates.sets import Intermittent, RateSets, flattened
from emisfact.core.standards import Averaging, Standard


@dataclass(frozen=True, eq=False)
class StandardRates:
    """The rates for one standard. `unit` is the one that runs, of those that run one at a time."""

    standard: Standard
    unit: str
    emissions: Emissions


def standard_rates(
    standard: Standard, rates: RateSets, annual: Emissions
) -> Iterator[StandardRates]:
    """Yield the standard's rates: once, or once for each unit that runs alone and emits."""
    name, column = standard.rate_set, annual.pollutants.index(standard.pollutant)
    averaged = dict.fromkeys(standard.intermittent, annual.pollutants)
    emitter_rates = flattened(rates.with_annual_rates({name: averaged}).sets[name])
    emitting = {rate.emitter for rate in emitter_rates if rate.base_rate[column]}
    for unit in [unit for unit in standard.one_at_a_time if unit in emitting] or [""]:
        off = set(standard.one_at_a_time) - {unit}
        running = [rate for rate in emitter_rates if rate.emitter not in off]
        emissions = replace(annual, emitter_rates=running, is_short_term=name != "annual")
        yield StandardRates(standard, unit, emissions)


@dataclass(frozen=True)
class SetChoice:
    """What a project wants of each set.

    `pollutants` are those that something is modeled for. `intermittent` are those of each emitter
    that keep their annual rates.
    """

    pollutants: Mapping[Averaging, Collection[str]]
    intermittent: Intermittent

    def takes_rate(self, name: Averaging, emitter: str, pollutant: str) -> bool:
        """Return whether this set is to have the emitter's own rate of the pollutant."""
        averaged = self.intermittent.get(name, {}).get(emitter, ())
        return pollutant in self.pollutants[name] and pollutant not in averaged


def choose_sets(
    asked: Sequence[Averaging],
    standards: Sequence[Standard],
    intermittent: Collection[str],
    pollutants: Sequence[str],
) -> SetChoice:
    """Return the choice that the sets under `averaging`, and the standards, make together.

    Without standards, the `intermittent` emitters are so for every pollutant and set. With them,
    an emitter is so only where all the standards that share a set and a pollutant agree.
    """
    wanted = {name: set(pollutants) for name in asked}
    if not standards:
        everywhere = dict.fromkeys(intermittent, pollutants)
        return SetChoice(wanted, dict.fromkeys(["annual", *asked], everywhere))
    agreed: dict[tuple[Averaging, str], set[str]] = {}
    for standard in standards:
        wanted.setdefault(standard.rate_set, set()).add(standard.pollutant)
        key, own = (standard.rate_set, standard.pollutant), set(standard.intermittent)
        agreed[key] = agreed.get(key, own) & own
    averaged: dict[Averaging, dict[str, list[str]]] = {}
    for (name, pollutant), emitters in agreed.items():
        for emitter in emitters:
            averaged.setdefault(name, {}).setdefault(emitter, []).append(pollutant)
    return SetChoice(wanted, averaged)
