"""The whole years of a run's weather, which AERMOD counts from its first hour."""

from dataclasses import dataclass

import numpy as np

from emisfact.common.arrays import Times
from emisfact.core.time.calendar import HOUR, years_of


@dataclass(frozen=True, eq=False)
class WeatherYears:
    """A run's `hours`: its `whole` years, and the `rest` from the first year that lacks an hour."""

    hours: Times
    whole: list[Times]
    rest: Times

    @property
    def has_gap(self) -> bool:
        """Whether hours are missing within a year, and not only at the end of the last."""
        return bool((np.diff(self.rest) != HOUR).any())


def weather_years(hours: Times) -> WeatherYears:
    """Divide these rising hours into years. One need not start in January, or follow the last."""
    whole, rest = [], hours
    while len(rest):
        month = rest[0].astype("M8[M]")
        end = month + np.timedelta64(12, "M") + (rest[0] - month)
        year = rest[rest < end]
        if len(year) < (end - rest[0]) / HOUR:
            break
        whole.append(year)
        rest = rest[len(year) :]
    return WeatherYears(hours, whole, rest)


def years_label(hours: Times) -> str:
    """Return the calendar years that these hours touch, as in 2021 or 2019-2023."""
    years = years_of(hours)
    return f"{years[0]}-{years[-1]}" if years[1:] else str(years[0])
