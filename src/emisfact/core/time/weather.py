"""Hourly weather, as far as emissions follow it."""

from dataclasses import dataclass

import numpy as np

from emisfact.common.arrays import Floats, Ints, Mask, Times


@dataclass(frozen=True, eq=False)
class Weather:
    """The hours of a surface file, each by its start.

    `speed` is in m/s at `height` m as measured, and `speed_at_10m` adjusted from it. Both are NaN
    where the wind is missing. `precipitation` is in mm, and NaN where it is not given. AERMOD
    computes nothing in an hour that `is_calm` or `is_missing`.
    """

    name: str
    times: Times
    speed: Floats
    height: Floats
    speed_at_10m: Floats
    precipitation: Floats
    is_calm: Mask
    is_missing: Mask

    def rows_at(self, times: Times) -> Ints:
        """Return the row of each of these hours, and -1 for one that the file lacks."""
        rows = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
        return np.where(self.times[rows] == times, rows, -1)
