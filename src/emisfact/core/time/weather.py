"""Hourly weather, as far as emissions follow it."""

from dataclasses import dataclass

from emisfact.common.arrays import Floats, Mask, Times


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
