"""A run of two days, written card by card, with a project that updates it. Illustrative."""

import datetime as dt
import json

import emisfact
from support import aermod

FIRST_DAY = dt.date(2024, 1, 1)
HOURS = 48
# 1 g/s on average in 2024. Work from 06:00 to 18:00 therefore emits 2 g/s.
GRAMS = 8784 * 3600
BY_DAY = ([0.0] * 6 + [2.0] * 12 + [0.0] * 6) * 2
ON_WEATHER = 'surface_file = "w.sfc"'


def stack(name, number=0, values="20 400 8 1"):
    east = 583000 + 50 * number
    return f"SO LOCATION {name} POINT {east} 4815000 0\nSO SRCPARAM {name} 1.0 {values}\n"


def write_run(
    folder,
    cards="",
    *,
    sources=None,
    label="PM10",
    options="CONC",
    control="",
    groups=None,
    outputs="",
    dates="",
    name="run.inp",
    first_day=FIRST_DAY,
    days=2,
):
    aermod.write_weather(folder, first_day, days)
    text = aermod.run_text(
        (stack("S1") if sources is None else sources) + cards,
        {"ALL": ""} if groups is None else groups,
        first_day.year,
        (585000, 4815000),
    )
    for old, new in {
        "OTHER\n": f"{label}\n{control}\n",
        "CONC FLAT": f"{options} FLAT",
        "ME FINISHED": f"{dates}\nME FINISHED",
        "OU FINISHED": f"{outputs}\nOU FINISHED",
    }.items():
        text = text.replace(old, new)
    (folder / name).write_text(text, "utf-8")
    return folder / name


def write_records(folder, values, first_day=FIRST_DAY, hours=HOURS):
    """`values` maps an id to a function from the hour's number, from 0, to the record's end."""
    times = (
        dt.datetime.combine(first_day, dt.time()) + dt.timedelta(hours=n) for n in range(hours)
    )
    (folder / "h.hre").write_text(
        "".join(
            f"SO HOUREMIS {t:%y %m %d} {t.hour + 1} {name} {ending(n)}\n"
            for n, t in enumerate(times)
            for name, ending in values.items()
        ),
        "utf-8",
    )


def write_project(
    folder,
    pollutants=("PM10",),
    *,
    settings="",
    hours=None,
    top=ON_WEATHER,
    deck='"run.inp"',
    new=None,
):
    """Each id in `hours` is a group of its own. `new` gives rows of a table of sources."""
    hours = hours or {"S1": "06:00-18:00"}
    masses = "".join(f"G{n}{f',{GRAMS}' * len(pollutants)}\n" for n in range(len(hours)))
    (folder / "inventory.csv").write_text(f"group,{','.join(pollutants)}\n{masses}", "utf-8")
    work = "".join(f"G{n},{when}\n" for n, when in enumerate(hours.values()))
    (folder / "activity.csv").write_text(f"emitter,hours\n{work}", "utf-8")
    groups = "".join(f"[groups.G{n}]\nids = {json.dumps([name])}\n" for n, name in enumerate(hours))
    if new:
        rows = "".join(f"{name},G{n},{new[name]}\n" for n, name in enumerate(hours))
        heading = "id,group,type,x,y,elevation,height,temperature,velocity,diameter,width,wkt"
        (folder / "sources.csv").write_text(f"{heading}\n{rows}", "utf-8")
    (folder / "project.toml").write_text(
        f'crs = "EPSG:26913"\n{top}\n[inputs]\ninventory = "inventory.csv"\nunit = "g/yr"\n'
        f'activity = "activity.csv"\nsources = "{"sources.csv" if new else "run.inp"}"\n'
        f"{'' if new else groups}[aermod]\ndeck = {deck}\n{settings}\n",
        "utf-8",
    )
    return folder


def build(folder, *arguments, **settings):
    result = emisfact.build_project(write_project(folder, *arguments, **settings), only=["aermod"])
    assert result.passed, result.warnings
    return result


def cards_of(result, pollutant):
    """The copy's cards, without their pathway."""
    lines = (result.folder / "aermod" / f"{pollutant}.inp").read_text("utf-8").splitlines()
    return [" ".join(line[3:].split()) for line in lines if line.strip() and line[:2] != "**"]


def records_of(result, pollutant, name):
    lines = (result.folder / "aermod" / f"{pollutant}.run.hourly").read_text("utf-8").splitlines()
    return [list(map(float, f[7:])) for f in map(str.split, lines) if f[6] == name]


def windy(folder, classes):
    """Winds of 1 to 8 m/s in turn. S1 emits above 5.5 m/s, and S2 by day."""
    write_run(folder, stack("S2", 1), dates=classes)
    heading, *lines = (folder / "w.sfc").read_text("utf-8").splitlines(True)
    winds = (line.replace(" 4.00 ", f" {n % 8 + 1}.00 ") for n, line in enumerate(lines))
    (folder / "w.sfc").write_text(heading + "".join(winds), "utf-8")
    settings = 'scheme = "WSPEED"\n[weather.windy]\nthreshold = 5.5'
    write_project(folder, hours={"S1": "all", "S2": "all"}, settings=settings)
    (folder / "activity.csv").write_text(
        "emitter,hours,weather\nG0,all,windy\nG1,06:00-18:00,\n", "utf-8"
    )
    result = emisfact.build_project(folder, only=["aermod"])
    assert result.passed, result.warnings
    return result
