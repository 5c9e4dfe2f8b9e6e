"""An illustrative plant with a run of its own, for the tests of `standards`."""

import datetime as dt
import functools
import random
import re

import emisfact
from support.files import rows

LB_HR = 453.59237 / 3600  # g/s
RATES = """\
emitter,NOx (lb/hr),NOx (tpy),PM10 (lb/hr),PM10 (lb/day),PM10 (tpy)
DRUM,22,13.75,9.2,92,5.75
GEN1,10.6,0.2756,0.33,0.33,0.00858
GEN2,5.3,0.1378,0.2,0.2,0.005
"""
HOURS = "emitter,schedule\nDRUM,Mon-Sat 5am-9pm\nGEN*,Mon-Fri 9am-4pm\n"
STACKS = {
    "DRUM": ("620000 3350000 150", "10.668 408.15 19.8 1.3716"),
    "GEN1": ("620060 3349960 150", "4.267 755.4 52.2 0.254"),
    "GEN2": ("620070 3349960 150", "4.267 755.4 52.2 0.254"),
}
_HEADING = f"{'30.000N   97.000W':>20}{'':10}UA_ID: 9  SF_ID: 9  OS_ID:      VERSION: 24142\n"


@functools.cache
def _weather(first_day, days):
    """Winds that change in every hour, so that no two ranks or years have one value."""
    chance, surface, profile = random.Random(1), [_HEADING], []
    for n in range(days * 24):
        day, hour = first_day + dt.timedelta(n // 24), n % 24 + 1
        speed, direction = f"{chance.uniform(2, 7):.2f}", f"{chance.uniform(180, 360):.0f}"
        surface.append(
            f"{day:%y %m %d %j} {hour} 150 0.4 1.7 0.01 1200 600 -38 0.05 0.8 0.18 {speed} "
            f"{direction} 10 285 2 0 0 60 990 2 NAD-SFC NoSubs\n"
        )
        profile.append(f"{day:%y %m %d} {hour} 10 1 {direction} {speed} 12 99 99\n")
    return "".join(surface), "".join(profile)


def write_weather(folder, first_day=dt.date(2020, 1, 1), days=731):
    for name, text in zip(("w.sfc", "w.pfl"), _weather(first_day, days), strict=True):
        (folder / name).write_text(text, "utf-8")


def run_text(
    pollutant="PM10",
    averages="24 ANNUAL",
    options="DFAULT CONC",
    rates=None,
    co=(),
    so=("SRCGROUP ALL",),
    me=(),
    ou=("RECTABLE 24 6TH",),
    weather="w",
):
    sources = [f"LOCATION {name} POINT {place}" for name, (place, _) in STACKS.items()]
    sources += [f"SRCPARAM {n} {(rates or {}).get(n, 1.0)} {own}" for n, (_, own) in STACKS.items()]
    control = ["TITLEONE Plant - PM10", "TITLETWO 24-hour", f"MODELOPT {options}"]
    control += [f"AVERTIME {averages}", f"POLLUTID {pollutant}", *co, "RUNORNOT RUN"]
    met = [f"SURFFILE {weather}.sfc", f"PROFFILE {weather}.pfl", "SURFDATA 9 2020"]
    pathways = {
        "CO": control,
        "SO": [*sources, *so],
        "RE": ["DISCCART 620300 3350000 150 150"],
        "ME": [*met, "UAIRDATA 9 2020", "PROFBASE 150", *me],
        "OU": ou,
    }
    return "".join(
        f"{name} STARTING\n" + "".join(f"   {card}\n" for card in cards) + f"{name} FINISHED\n"
        for name, cards in pathways.items()
    )


def write_plant(folder, standards, top="", aermod="", rates=RATES, days=731, sources=None, **run):
    """Write the project and its files. `standards` is the text between the list's brackets."""
    if days:
        write_weather(folder, days=days)
    hours = HOURS if "GEN" in rates else HOURS.partition("GEN")[0]
    files = {"rates.csv": rates, "hours.csv": hours, "site.inp": run_text(**run)}
    files |= {"stacks.csv": sources} if sources else {}
    files["project.toml"] = (
        f'name = "Plant"\ncrs = "EPSG:26914"\nstandards = [{standards}]\n{top}\n'
        + 'models = ["aermod"]\n' * ("models" not in top)
        + '[inputs]\ninventory = "rates.csv"\nactivity = "hours.csv"\n'
        f'sources = "{"stacks.csv" if sources else "site.inp"}"\n'
        f'[aermod]\ndeck = "site.inp"\n{aermod}\n'
    )
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def build(folder, *arguments, strict=True, only=("aermod",), **keywords):
    write_plant(folder, *arguments, **keywords)
    result = emisfact.build_project(folder, only=only, strict=strict)
    assert result.passed, result.warnings
    return result


def cards(path):
    """The words of each card, by keyword."""
    found = {}
    for line in path.read_text("utf-8").splitlines():
        if match := re.fullmatch(r"(?:[A-Z]{2}|  ) (\w+) *(.*)", line):
            found.setdefault(match[1], []).append(" ".join(match[2].split()))
    return found


def card_rates(path):
    """The g/s on each SRCPARAM card."""
    return {own.split()[0]: float(own.split()[1]) for own in cards(path)["SRCPARAM"]}


def listed_runs(folder):
    return {row["run"]: row for row in rows(folder / "out" / "runs" / "runs.csv")}
