"""An illustrative site with every kind of source, and its rates by the slow reference."""

import datetime as dt
from functools import cache

from support.reference import Work, rates

SETTINGS = """\
name = "Site"
crs = "EPSG:26913"
years = [2024]
{top}
[inputs]
inventory = "inventory.csv"
unit = "ton/yr"
apportionment = "apportionment.csv"
activity = "activity.csv"
sources = "sources.csv"
{bottom}
"""
TABLES = {
    "inventory.csv": """\
emitter,NOx,PM2.5
Loader,12,1.5
Truck,8,4
Boiler,20,0
Wind,0,3
Crusher,2,6
""",
    "apportionment.csv": """\
emitter,group,share
Loader,Pit,75%
Loader,Road,25%
Truck,Road,1
Boiler,Stacks,1
Wind,Pit,1
Crusher,Shed,1
""",
    "activity.csv": """\
emitter,group,months,days,hours,weight,start,end
Loader,,May-Aug,Mon-Fri,07:30-16:00,,,
Loader,Road,all,Mon-Sat,"06:00-08:00, 16:00-18:00",,,
Truck,,Oct-Apr,Fri,22:00-06:00,,,
Boiler,,winter,all,all,3,,
Boiler,,Mar-Nov,all,all,1,,
Wind,,all,all,all,,,
Crusher,,all,weekdays,7am-5pm,,,
""",
    "sources.csv": """\
id,group,type,x,y,elevation,height,temperature,velocity,diameter,sigma_y,sigma_z,width,wkt
STACK1,Stacks,point,583250,4815250,0,30,400,8,1.5,,,,
STACK2,Stacks,point,583290,4815250,0,25,450,9,1.1,,,,
SHED,Shed,volume,582750,4814750,0,5,,,,4,2,,
RING,Pit,area,,,0,2,,,,,1,,"POLYGON ((583000 4815000, 583200 4815000, 583200 4815100, 583000 4815100, 583000 4815000), (583050 4815025, 583150 4815025, 583150 4815075, 583050 4815075, 583050 4815025))"
PATCHES,Pit,area,,,0,2,,,,,1,,"MULTIPOLYGON (((582800 4815000, 582860 4815000, 582800 4815100, 582800 4815000)), ((582700 4815000, 582750 4815000, 582750 4815040, 582700 4815040, 582700 4815000)))"
HAUL,Road,line,,,0,3,,,,,2,3,"LINESTRING (582900.3 4814500.3, 583200.3 4814900.3, 583500.3 4814900.3)"
SPUR,Road,line,,,0,3,,,,,2,8,"LINESTRING (582500.1 4815300.2, 582560.1 4815380.2)"
""",
}
# On paper: RING is 15,000 m2 and PATCHES 5,000; HAUL is 800 m by 3 and SPUR 100 m by 8.
SHARES = {
    "STACK1": ("Stacks", 0.5),
    "STACK2": ("Stacks", 0.5),
    "SHED": ("Shed", 1.0),
    "RING": ("Pit", 0.75),
    "PATCHES": ("Pit", 0.25),
    "HAUL": ("Road", 0.75),
    "SPUR": ("Road", 0.25),
}
TONS = {"NOx": 42.0, "PM2.5": 14.5}
WEEKDAYS = (0, 1, 2, 3, 4)

REAL_CALENDAR = 'timezone = "America/Denver"\nholidays = ["2024-07-04", "2024-11-29", 2024-12-25]'
DATED_ACTIVITY = TABLES["activity.csv"].replace("7am-5pm,,,", "7am-5pm,,2024-07-01,2024-07-30")


def write(folder, top="", bottom="", **tables):
    """Tables are replaced by name: `activity="..."`."""
    folder.mkdir(parents=True, exist_ok=True)
    files = TABLES | {f"{name}.csv": text for name, text in tables.items()}
    files["project.toml"] = SETTINGS.format(top=top, bottom=bottom)
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8", newline="\n")  # Tests edit across line ends.
    return folder


@cache
def group_rates(real_calendar=False):
    """g/s in each hour of 2024, by group and pollutant."""
    calendar, dates = {}, None
    if real_calendar:
        holidays = {dt.date(2024, 7, 4), dt.date(2024, 11, 29), dt.date(2024, 12, 25)}
        calendar = {"zone": ("America/Denver", -7), "holidays": holidays}
        dates = dt.date(2024, 7, 1), dt.date(2024, 7, 30)
    jobs = [
        ("Pit", 9, 1.125, [Work((5, 6, 7, 8), WEEKDAYS, ((7.5, 16),))]),
        ("Pit", 0, 3, [Work()]),
        ("Road", 3, 0.375, [Work(days=(*WEEKDAYS, 5), hours=((6, 8), (16, 18)))]),
        ("Road", 8, 4, [Work((10, 11, 12, 1, 2, 3, 4), (4,), ((22, 30),))]),
        ("Stacks", 20, 0, [Work((12, 1, 2), weight=3), Work(tuple(range(3, 12)), weight=1)]),
        ("Shed", 2, 6, [Work(days=WEEKDAYS, hours=((7, 17),), dates=dates)]),
    ]
    totals = {}
    for group, nox, fine, works in jobs:
        per_ton = rates(1, works, 2024, **calendar)
        for pollutant, tons in (("NOx", nox), ("PM2.5", fine)):
            totals[group, pollutant] = totals.get((group, pollutant), 0) + tons * per_ton
    return totals


def source_rates(source, pollutant, real_calendar=False):
    group, share = SHARES[source]
    return share * group_rates(real_calendar)[group, pollutant]
