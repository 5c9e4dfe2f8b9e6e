"""The ten calendar flags of EMISFACT."""

from emisfact.core.schemes import DAY_TYPES, DAYS_FROM_MONDAY, EACH_MONTH, HOURS, SEASONS, Scheme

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
