"""The types of variable emission factors: version 5's IVARY lists and version 7's tables."""

from emisfact.core.schemes import DAYS_FROM_SUNDAY, EACH_MONTH, HOURS, SEASONS, Scheme

# Version 5 takes an hour's month from its end, so a month's last hour has the next one's factor.
IVARY = {
    1: Scheme("IVARY1", (HOURS,)),
    2: Scheme("IVARY2", (EACH_MONTH,), late_month=True),
    3: Scheme("IVARY3", (SEASONS, HOURS), late_month=True),
}
IVARY_CODES = {scheme.name: code for code, scheme in IVARY.items()}
# These vary by wind speed and stability class, and by temperature.
WEATHER_IVARY = (4, 5)
TABLES = {
    scheme.name: scheme
    for scheme in (
        Scheme("CONSTANT1"),
        Scheme("DAY7", (DAYS_FROM_SUNDAY,)),
        Scheme("MONTH12", (EACH_MONTH,)),
        Scheme("HOUR24", (HOURS,)),
        Scheme("HOUR24_DAY7", (DAYS_FROM_SUNDAY, HOURS)),
        Scheme("HOUR24_MONTH12", (EACH_MONTH, HOURS)),
    )
}
WEATHER_TABLES = ("WSP6", "WSP6_PGCLASS6", "TEMPERATURE12")
MOST_IVARY_VALUES, MOST_TABLE_VALUES = 96, 288
