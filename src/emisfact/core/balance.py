"""The result of the proof for one model's files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emisfact.common.arrays import Floats, Mask, ratio
from emisfact.common.messages import Problem, counted
from emisfact.core.schemes import FitMode


@dataclass(frozen=True, eq=False)
class MassBalance:
    """What one model's files emit, beside what the inventory states.

    The arrays are on (source, pollutant). `inventory` and `written` are grams in the period, and
    `written` is NaN where it cannot be known. `peak_ratio` is the written peak over the true one.
    `hourly_error` is the largest difference from the intended rate in any hour, over its peak.

    `period_years` is None if the period is no whole number of years. `faults` say what else is
    wrong with the files, and any of them fails the proof. `inherited_stops` counts what would stop
    the model in a user's run even before it was copied. With `is_check_sum`, the grams are sums of
    short-term or unit rates, which prove the files but are no emission.
    """

    model: str
    title: str
    pollutants: tuple[str, ...]
    inventory: Floats
    written: Floats
    peak_ratio: Floats
    hourly_error: Floats
    tolerance: float
    mode: FitMode
    period_years: int | None
    faults: tuple[Problem, ...] = ()
    inherited_stops: int = 0
    is_check_sum: bool = False

    @property
    def relative_error(self) -> Floats:
        return relative_error(self.written, self.inventory)

    @property
    def failures(self) -> Mask:
        """Whether each source and pollutant fails.

        A peak fit overstates on purpose, so it may have too much mass, but not too little mass or
        too low a peak.
        """
        error = self.relative_error
        within = abs(error) <= self.tolerance
        if self.mode == "peak":
            within = np.minimum(error, self.peak_ratio - 1) >= -self.tolerance
        return ~(within & np.isfinite(error) & (self.hourly_error <= self.tolerance))

    @property
    def passed(self) -> bool:
        return not self.faults and not self.failures.any()

    def verdict(self) -> str:
        """Return a sentence on whether the files passed, and by what margin."""
        checked, failed = self.inventory.size, int(self.failures.sum())
        if not self.passed:
            faults = f", with {counted(len(self.faults), 'fault')}" if self.faults else ""
            return (
                f"{self.title}: mass check FAILED for {failed:,} of {checked:,} source-pollutant "
                f"pairs (tolerance {self.tolerance:.0e}){faults}."
            )
        excess = np.max(relative_error(self.written.sum(axis=0), self.inventory.sum(axis=0)))
        if self.mode == "peak" and abs(self.relative_error).max() > self.tolerance:
            detail = f"the peak fit adds up to {max(excess, 0.001):.1%} to a total, as intended"
        else:
            worst = max(abs(self.relative_error).max(), self.hourly_error.max())
            detail = f"largest error {worst:.1e}, tolerance {self.tolerance:.0e}"
        scope = f"{counted(checked, 'source-pollutant pair')}, hour by hour ({detail})"
        if self.inherited_stops:
            return (
                f"{self.title}: the copy is right for {scope}, but WILL NOT RUN: "
                f"your own run has {counted(self.inherited_stops, 'error')}."
            )
        return f"{self.title}: mass check passed for {scope}."


def verdict_on_runs(balances: Sequence[MassBalance]) -> str:
    """Return one sentence on the runs for the standards that have passed."""
    worst = max(float(balance.hourly_error.max()) for balance in balances)
    return (
        f"{counted(len(balances), 'run')} passed: each emits its rates, hour by hour (largest "
        f"error {worst:.1e}), and is set to compute its standard."
    )


def relative_error(written: Floats, expected: Floats) -> Floats:
    """Return written / expected - 1: infinite if no mass is expected, and NaN if it is unknown."""
    error = np.where((expected == 0) & (written != 0), np.inf, ratio(written - expected, expected))
    return np.where(np.isnan(written), np.nan, error)
