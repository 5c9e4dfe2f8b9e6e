"""The flags of EMISFACT: ten for the calendar, and one for the wind."""

from collections.abc import Sequence

from emisfact.core.schemes import (
    DAY_TYPES,
    DAYS_FROM_MONDAY,
    EACH_MONTH,
    HOURS,
    SEASONS,
    Scheme,
    wind_classes,
)

FLAGS = {
    scheme.name: scheme
    for scheme in (
        Scheme("SEASON", (SEASONS,)),
        Scheme("MONTH", (EACH_MONTH,)),
        Scheme("HROFDY", (HOURS,)),
        Scheme("HRDOW", (DAY_TYPES, HOURS)),
        Scheme("SEASHR", (SEASONS, HOURS)),
        Scheme("HRDOW7", (DAYS_FROM_MONDAY, HOURS)),
        Scheme("SHRDOW", (DAY_TYPES, SEASONS, HOURS)),
        Scheme("SHRDOW7", (DAYS_FROM_MONDAY, SEASONS, HOURS)),
        Scheme("MHRDOW", (DAY_TYPES, EACH_MONTH, HOURS)),
        Scheme("MHRDOW7", (DAYS_FROM_MONDAY, EACH_MONTH, HOURS)),
    )
}
WIND_FLAG, WIND_CLASSES = "WSPEED", 6
WIND_BOUNDS = (1.54, 3.09, 5.14, 8.23, 10.8)


def wind_scheme(bounds: Sequence[float] = WIND_BOUNDS) -> Scheme:
    """Return the scheme of WSPEED.

    `bounds` are the tops of the first five wind classes in m/s, as on WINDCATS.
    """
    return Scheme(WIND_FLAG, (wind_classes(bounds),))
