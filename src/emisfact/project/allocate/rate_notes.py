"""What a project's sets lack: an emitter's short-term figures, or a set for those that it has."""

from collections.abc import Collection, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from emisfact.common.messages import Assumption, Fix, Problem, join_names
from emisfact.common.names import substance_key
from emisfact.core.rates.sets import RateSets, grams_before_scenario
from emisfact.core.rates.standards import SetChoice
from emisfact.core.standards import INTERMITTENT_SUBSTANCES
from emisfact.proof.laws import ROUNDING, pounds

_LACKS_AND_TAKES = {
    "1-hour": ("hourly", "daily or annual"),
    "24-hour": ("daily or hourly", "annual"),
}


def missing_rates(rates: RateSets, choice: SetChoice, where: str) -> Iterator[Problem]:
    """Yield one assumption for each set, on all the emitters that lack its figure."""
    for averaging in choice.pollutants:
        if averaging == "annual":
            continue
        lacking: dict[str, dict[str, None]] = {}
        for operation, own in rates.sets["annual"].items():
            if not own or operation.is_measured:
                continue
            # The hourly rate serves for a day, but the daily mass not for an hour.
            lacks = np.isnan(operation.hourly) & (
                np.isnan(operation.daily) | (averaging == "1-hour")
            )
            for name in compress(operation.pollutants, lacks):
                if choice.takes_rate(averaging, operation.emitter, name):
                    lacking.setdefault(operation.emitter, {})[name] = None
        if not lacking:
            continue
        emitters = [f"{emitter} ({', '.join(names)})" for emitter, names in lacking.items()]
        example = next(name for names in lacking.values() for name in names)
        rate, basis = _LACKS_AND_TAKES[averaging]
        remedy = f"Add a column such as '{example} (lb/hr)' to the inventory"
        if any(own.emitter in lacking and own.has_rates for own in rates.masses):
            remedy += ". Under 'intermittent', an emitter would lose the rates that it has."
        else:
            remedy += ", or list these emitters under 'intermittent' to keep their annual rates."
        yield Assumption(
            where,
            f"With no {rate} rate, the {averaging} set has the rate that follows from the "
            f"{basis} mass for {join_names(emitters)}.",
            remedy,
            code="missing-short-term-rate",
        )


class _Shortfall(NamedTuple):
    """Grams in an hour: the most that the files have, and what the inventory states."""

    what: str
    written: float
    stated: float


def dropped_rates(rates: RateSets, choice: SetChoice, where: str) -> Iterator[Problem]:
    """Yield a note on the short-term figures that `intermittent` takes out of the sets.

    Those of NOx and SO2 for an hour are what the setting is for, and get no note.
    """
    dropped = []
    for name, emitters in choice.intermittent.items():
        for operation, own in rates.sets[name].items():
            annual = rates.sets["annual"][operation]
            if operation.emitter not in emitters or own is annual or not own:
                continue
            full, kept = (
                grams_before_scenario(r, rates.timeline).max(axis=1) for r in (own, annual)
            )
            dropped += [
                f"{pollutant} from '{operation.emitter}' in the {name} set "
                f"({pounds(low)}/hr, not {pounds(high)}/hr)"
                for pollutant, high, low in zip(operation.pollutants, full, kept, strict=True)
                if high > low * ROUNDING
                and not (name == "1-hour" and substance_key(pollutant) in INTERMITTENT_SUBSTANCES)
            ]
    if dropped:
        yield Problem(
            where,
            f"This lowers more than 1-hour NOx and SO2: {join_names(dropped)}.",
            "EPA's memo on intermittent sources covers only those two. With 'standards' in place "
            "of 'averaging', the setting reaches no others.",
            code="intermittent-drops-rate",
        )


def peaks_not_written(
    rates: RateSets, intermittent: Collection[str], where: str
) -> Iterator[Problem]:
    """Yield a note if the annual files of a project with no other set miss a stated lb/hr."""
    shortfalls = []
    for operation, own in rates.sets["annual"].items():
        is_blend = any(mass.weight < 1 for mass in rates.masses[operation])
        if not own or not operation.has_stated_rates or is_blend:
            continue
        if operation.emitter in intermittent:
            continue
        scale = min(rate.allocation.multiplier.value for rate in own)
        peaks = grams_before_scenario(own, rates.timeline).max(axis=1) * scale
        figures = zip(operation.pollutants, peaks, operation.hourly * scale, strict=True)
        shortfalls += [
            _Shortfall(f"{pollutant} from '{operation.emitter}'", written, stated)
            for pollutant, written, stated in figures
            if stated > written * ROUNDING
        ]
    if shortfalls:
        worst = min(shortfalls, key=lambda shortfall: shortfall.written / shortfall.stated)
        others = f" {len(shortfalls) - 1:,} more fall short too." if shortfalls[1:] else ""
        yield Problem(
            where,
            f"The annual files write {worst.what} at {pounds(worst.written)}/hr at most, "
            f"below its stated {pounds(worst.stated)}/hr.{others}",
            'For short-term standards, set averaging = ["annual", "24-hour", "1-hour"].',
            code="stated-rate-not-written",
            fix=Fix.setting("", "averaging", ["annual", "24-hour", "1-hour"]),
        )
