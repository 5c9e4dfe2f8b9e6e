"""For each operation and year: what was stated, what the rates emit, and why the two differ."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from emisfact.common.arrays import Floats, ratio
from emisfact.core.operations import Operation
from emisfact.core.rates.emissions import Emissions, EmitterRate
from emisfact.core.rates.sets import RateSets
from emisfact.core.rates.spreading import Reason, SpreadMass


@dataclass(eq=False, slots=True)
class YearAccount:
    """Grams by pollutant. `stated` and the `differences` add up to what is `written`.

    `held` is the mass of the whole year, and `written` that of its modeled hours; both are summed
    from the finished rates. `planned` is what the spreading meant the year to hold.
    """

    stated: Floats
    planned: Floats
    held: Floats
    written: Floats
    differences: defaultdict[Reason, Floats]

    @classmethod
    def empty(cls, size: int) -> "YearAccount":
        stated, planned, held, written = np.zeros((4, size))
        return cls(stated, planned, held, written, defaultdict(partial(np.zeros, size)))


Reconciliation = dict[Operation, dict[int, YearAccount]]


def reconcile(rates: RateSets, annual: Emissions) -> Reconciliation:
    """Return each operation's accounts, in the order of their years."""
    return {
        operation: _accounts(masses, rates.sets["annual"][operation], annual)
        for operation, masses in rates.masses.items()
        if masses
    }


def _accounts(
    masses: Sequence[SpreadMass], rates: Sequence[EmitterRate], annual: Emissions
) -> dict[int, YearAccount]:
    size = len(annual.pollutants)
    accounts: defaultdict[int, YearAccount] = defaultdict(partial(YearAccount.empty, size))
    # What is stated is the whole figure, so that shares which do not add up to 1 will show.
    whole = sum(allocation.share for allocation in {mass.allocation for mass in masses})
    for mass in masses:
        spread, multiplier = mass.spread, mass.allocation.multiplier.value
        grams = mass.grams * float(ratio(mass.weight * mass.allocation.share, whole))
        for year, times in spread.stated.items():
            accounts[year].stated += grams * times
            if multiplier != 1:
                accounts[year].differences[Reason.SCENARIO] += grams * times * (multiplier - 1)
        for (year, reason), part in spread.left_out.items():
            if part:
                accounts[year].differences[reason] -= grams * part * multiplier
        for year, part in spread.planned.items():
            accounts[year].planned += grams * part * multiplier
    for rate in rates:
        for year, held, written in zip(
            annual.calendar.year_labels, *annual.grams_by_year(rate), strict=True
        ):
            accounts[year].held += held
            accounts[year].written += written
    has_rules = any(rate.allocation.activity.rules for rate in rates)
    for account in accounts.values():
        differences = account.differences
        explained = sum(differences.values(), account.stated)
        before_weather = account.planned if has_rules else account.held
        differences[Reason.UNEQUAL_YEARS] = before_weather - explained
        differences[Reason.WEATHER] = account.held - before_weather
        differences[Reason.NOT_MODELED] = account.written - account.held
    return dict(sorted(accounts.items()))
