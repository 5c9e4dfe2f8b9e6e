"""A seeded, illustrative permit application: 40 runs of 30 sources on five years of weather."""

import csv
import datetime as dt
import random
from collections.abc import Iterator
from pathlib import Path

_POLLUTANTS = ("PM10", "PM2.5", "NOx", "SO2", "CO")
_GENERATORS = [f"GEN{n}" for n in range(1, 5)]
_FEW_SCHEDULES = (
    ("all", "all", "all"),
    ("all", "Mon-Fri", "07:00-17:00"),
    ("Mar-Nov", "Mon-Sat", "06:00-18:00"),
)
_MANY_SCHEDULES = tuple(
    (months, days, f"{start:02}:00-{end}:00")
    for months in ("all", "Mar-Nov", "Apr-Oct")
    for days in ("all", "Mon-Fri", "Mon-Sat")
    for start in range(5, 9)
    for end in range(16, 19)
)
_EXHAUST = ("temperature", "velocity", "diameter")
_SIGMAS = ("sigma_y", "sigma_z")
_FIRST_DAY, _END = dt.date(2019, 1, 1), dt.date(2024, 1, 1)
_X, _Y = 583_000, 4_815_000
_SETTINGS = """\
name = "Benchmark"
crs = "EPSG:26913"
models = ["aermod"]
{clock}
standards = [
  "PM10 24-hour", "PM2.5 24-hour", "PM2.5 annual", "NO2 annual",
  "SO2 1-hour", "SO2 3-hour", "CO 1-hour", "CO 8-hour",
  {{ name = "NO2 1-hour", one_at_a_time = ["GEN*"] }},
  {{ name = "PM10 24-hour", test = "increment" }},
  {{ name = "PM2.5 24-hour", test = "increment" }},
  {{ name = "PM10 24-hour", test = "significance" }},
  {{ name = "PM2.5 24-hour", test = "significance" }},
]

[inputs]
inventory = {{ file = "inventory.csv", basis = "operating" }}
activity = "activity.csv"
sources = "sources.csv"

[aermod]
deck = "site.inp"
"""
_RUN = """\
CO STARTING
   TITLEONE Benchmark
   MODELOPT CONC FLAT
   AVERTIME 1 24 PERIOD
   POLLUTID OTHER
   RUNORNOT RUN
CO FINISHED
SO STARTING
{sources}
   SRCGROUP ALL
SO FINISHED
RE STARTING
{receptors}
RE FINISHED
ME STARTING
   SURFFILE site.sfc
   PROFFILE site.pfl
   SURFDATA 0 2019
   UAIRDATA 0 2019
   PROFBASE 1100
ME FINISHED
OU STARTING
   RECTABLE ALLAVE FIRST
OU FINISHED
"""


def generate_permit(folder: Path, has_summer_time: bool = False, is_large: bool = False) -> Path:
    """With summer time, no table of factors holds a schedule, so the runs get hourly files.

    A large plant has 150 sources, which draw on 108 schedules.
    """
    rng, schedules = random.Random(7), _MANY_SCHEDULES if is_large else _FEW_SCHEDULES
    stacks = [*(f"STACK{n}" for n in range(1, 97 if is_large else 17)), *_GENERATORS]
    fugitives = [f"YARD{n}" for n in range(1, 51 if is_large else 11)]
    names = [*stacks, *fugitives]
    places = {name: (_X + rng.randrange(500), _Y + rng.randrange(500)) for name in names}
    rates = {name: [rng.randint(1, 80) / 10 for _ in _POLLUTANTS] for name in names}
    tables = {
        "inventory": [["emitter", "group", *(f"{name} (lb/hr)" for name in _POLLUTANTS)]]
        + [[name, name, *rates[name]] for name in names],
        "activity": [["emitter", "months", "days", "hours"]]
        + [[name, *rng.choice(schedules)] for name in names],
        "sources": [["id", "type", "x", "y", "elevation", "height", *_EXHAUST, *_SIGMAS]]
        + [[name, "point", *places[name], 1100, 20, 400, 12, 1, "", ""] for name in stacks]
        + [[name, "volume", *places[name], 1100, 3, "", "", "", 4, 2] for name in fugitives],
    }
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    sources = (
        f"   LOCATION {name} POINT {places[name][0]} {places[name][1]} 1100\n"
        f"   SRCPARAM {name} 1 20 400 12 1"
        for name in stacks
    )
    receptors = (
        f"   DISCCART {_X + east:.2f} {_Y + north:.2f}"
        for east in range(-2500, 2500, 100)
        for north in range(-2500, 2500, 100)
    )
    texts = {
        "project.toml": _SETTINGS.format(clock='timezone = "America/Denver"' * has_summer_time),
        "site.inp": _RUN.format(sources="\n".join(sources), receptors="\n".join(receptors)),
        "site.sfc": "".join(_surface_lines(rng)),
        "site.pfl": "".join(f"{d:%y %m %d} {h} 10 1 270 3 15 99 99\n" for d, h in _hours()),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def _hours() -> Iterator[tuple[dt.date, int]]:
    for days in range((_END - _FIRST_DAY).days):
        for hour in range(1, 25):
            yield _FIRST_DAY + dt.timedelta(days), hour


def _surface_lines(rng: random.Random) -> Iterator[str]:
    """Yield lines as wide as AERMET's."""
    yield "   43.490N  103.970W          UA_ID: 0  SF_ID: 0  OS_ID:      VERSION: 24142\n"
    for day, hour in _hours():
        yield (
            f"{day:%y} {day.month:2} {day.day:2} {day.timetuple().tm_yday:3} {hour:2}  -10.0  0.160"
            " -9.000 -9.000 -999.  147.     31.7  0.1000   1.50   0.20"
            f" {rng.uniform(0.5, 9):7.2f} {rng.randrange(360):6.1f}   10.0  288.0    2.0     0"
            "   0.00    45.   890.     3 NAD-SFC NoSubs\n"
        )
