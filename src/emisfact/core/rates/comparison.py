"""The comparison of two series of hourly rates, which the proof, the audit and `verify` share."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, Mask

Side = Literal["above", "below"]


class WorstHour(NamedTuple):
    """The position in two series at which they differ most, and their rates there in g/s.

    `error` is the difference as a fraction of the intended peak. It is infinite if something is
    emitted where the peak is 0.
    """

    step: int
    found: float
    intended: float
    error: float

    def exceeds(self, tolerance: float) -> bool:
        """Return True if the error is above the tolerance, or is not a number."""
        return not self.error <= tolerance


def worst_hour(
    found: Floats,
    intended: Floats,
    in_period: Mask | bool = True,
    *,
    peak: float | None = None,
    allowed: Collection[Side] = (),
) -> WorstHour:
    """Return the step of the period at which the found rate is furthest from the intended one.

    The error is relative to the intended peak and not to that hour's rate, so that rounding in a
    nearly idle hour does not count as a large error. Give `peak` if the series hold only some of
    the period's hours. A rate on an `allowed` side of the intended one counts as no difference.
    """
    excess = np.where(in_period, found - intended, 0.0)
    if "above" in allowed:
        excess = np.minimum(excess, 0.0)
    if "below" in allowed:
        excess = np.maximum(excess, 0.0)
    if peak is None:
        peak = float(np.max(intended, where=in_period, initial=0.0))
    step = int(abs(excess).argmax())
    error = abs(float(excess[step]))
    if error:
        error = error / peak if peak else np.inf
    return WorstHour(step, float(found[step]), float(intended[step]), error)
