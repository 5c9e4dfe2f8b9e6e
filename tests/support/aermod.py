"""A whole AERMOD run on unchanging weather, so that concentration follows emission."""

import contextlib
import datetime as dt
import os
import re
import subprocess

import numpy as np
import pytest

needs_aermod = pytest.mark.skipif("AERMOD_EXE" not in os.environ, reason="AERMOD_EXE is not set")

_RECORD = np.dtype([("head", "i4", 3), ("group", "S8"), ("value", "f8"), ("tail", "i4")])


def write_weather(folder, first_day, days):
    hours = [(first_day + dt.timedelta(n // 24), n % 24 + 1) for n in range(days * 24)]
    surface = (
        "150.0 0.400 1.700 0.010 1200. 600. -38.0 0.0500 0.80 0.18 4.00 270.0 10.0 "
        "285.0 2.0 0 0.00 60. 990. 2"
    )
    heading = f"{'43.000N  104.000W':>20}{'':10}UA_ID: 9  SF_ID: 9  OS_ID:      VERSION: 24142\n"
    (folder / "w.sfc").write_text(
        heading
        + "".join(f"{day:%y %m %d %j} {hour} {surface} NAD-SFC NoSubs\n" for day, hour in hours),
        "utf-8",
    )
    (folder / "w.pfl").write_text(
        "".join(f"{day:%y %m %d} {hour} 10.0 1 270.0 4.00 12.0 99.0 99.0\n" for day, hour in hours),
        "utf-8",
    )


def run_text(cards, groups, year=2024, receptor=(603000, 4815000)):
    """`groups` maps a group id to the ids of its sources."""
    lines = [
        "CO STARTING",
        "CO TITLEONE test",
        "CO MODELOPT CONC FLAT ALPHA",
        "CO AVERTIME 1",
        "CO POLLUTID OTHER",
        "CO RUNORNOT RUN",
        "CO FINISHED",
        "SO STARTING",
        cards.rstrip("\n"),
        *(f"SO SRCGROUP {name} {ids}" for name, ids in groups.items()),
        "SO FINISHED",
        "RE STARTING",
        f"RE DISCCART {receptor[0]} {receptor[1]}",
        "RE FINISHED",
        "ME STARTING",
        "ME SURFFILE w.sfc",
        "ME PROFFILE w.pfl",
        f"ME SURFDATA 9 {year}",
        f"ME UAIRDATA 9 {year}",
        "ME PROFBASE 0",
        "ME FINISHED",
        "OU STARTING",
        *(f"OU POSTFILE 1 {name} UNFORM {name}.post" for name in groups),
        "OU FINISHED",
    ]
    return "\n".join(lines) + "\n"


def execute(path):
    """The model's error codes; none if it ran."""
    subprocess.run(
        [os.environ["AERMOD_EXE"], path.name, "run.out"], cwd=path.parent, capture_output=True
    )
    listing = (path.parent / "run.out").read_text("latin-1")
    codes = set(re.findall(r"^ \w\w (E\d\d\d) ", listing, re.MULTILINE))
    assert bool(codes) != ("AERMOD Finishes Successfully" in listing)
    return codes


def finishes(path):
    """Whether the model runs to its end, and its error codes. A crash is no end."""
    listing = path.with_name("run.out")
    listing.write_text("", "utf-8")
    with contextlib.suppress(subprocess.TimeoutExpired):
        subprocess.run(
            [os.environ["AERMOD_EXE"], path.name, listing.name],
            cwd=path.parent,
            capture_output=True,
            timeout=60,
        )
    text = listing.read_text("latin-1")
    return "AERMOD Finishes Successfully" in text, set(re.findall(r"(?m)^ .. (E\d\d\d) ", text))


def concentration(folder, group):
    return np.fromfile(folder / f"{group}.post", _RECORD)["value"]


def multipliers(folder, cards, ids, first_day, days):
    """What AERMOD multiplies each source's SRCPARAM rate by, hour by hour."""
    groups = {f"P{n}": name for n, name in enumerate(ids)}
    steady = re.sub(r"(?m)^SO (EMISFACT|HOUREMIS).*\n", "", cards)
    found = []
    for text, length in ((steady, 1), (cards, days)):
        write_weather(folder, first_day, length)
        (folder / "run.inp").write_text(run_text(text, groups, first_day.year), "utf-8")
        assert not execute(folder / "run.inp")
        found.append({name: concentration(folder, group) for group, name in groups.items()})
    return {name: found[1][name] / found[0][name][0] for name in ids}
