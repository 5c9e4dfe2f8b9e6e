"""Real SMOKE, run on a folder with the settings that its README.txt gives."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

BIN = os.environ.get("SMOKE_BIN")
needs_smoke = pytest.mark.skipif(not BIN, reason="SMOKE_BIN is not set")
NAMES = {"PM25-PRI": "PM2_5", "PM10-PRI": "PM10", "NOX": "NOX", "SO2": "SO2"}
COUNTIES = ("46033", "46047", "56027")


class Stopped(Exception):
    pass


def _support_files(year, days):
    counties = [f" XX County{'':15}0{code}{'':8}MSTX" for code in COUNTIES]
    states = [f"0{state}XX State" for state in sorted({code[:2] for code in COUNTIES})]
    pollutants = [
        f"{name:<16}{code:<25}Y 1     N N N N     {'tons/yr':<17}{name}"
        for code, name in NAMES.items()
    ]
    return {
        "COSTCY": ["/COUNTRY/", "0 US", "/STATE/", *states, "/COUNTY/", *counties],
        "INVTABLE": pollutants,
        "HOLIDAYS": ["# none"],
        "PSTK": ["0,0,5,0.5,300,3"],
        "SCCDESC": ["#DELIMITED", '"0000000000","any"'],
        "ORISDESC": ['"0","00000",-9,-9,"any"'],
        "PROCDATES": [f"{year}0101 000000 {days * 24}0000"],
    }


def _call(program, work, settings):
    done = subprocess.run(
        [Path(BIN, program)],
        cwd=work,
        env=os.environ | settings,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="latin-1",
        check=False,
    )
    if done.returncode or "Normal Completion" not in done.stdout:
        raise Stopped(done.stdout[-3000:] + done.stderr[-500:])


def readme_settings(folder, category):
    """Those for every run, and those under 'Point run' or 'Nonpoint run'."""
    paragraphs = (folder / "README.txt").read_text("utf-8").split("\n\n")
    own = [p for p in paragraphs if p.startswith(("Settings", f"{category} run"))]
    return dict(re.findall(r"(\w+)=([\w./]+)", "\n".join(own)))


def _import(folder, work, settings, days):
    shutil.copytree(folder, work)
    letter = settings["SMK_SOURCE"]
    inventory, listing = ("PNTS", "PSRC") if letter == "P" else ("AREA", "ASRC")
    support = _support_files(settings["BASE_YEAR"], days)
    for name, lines in support.items():
        (work / name).write_text("\n".join(lines) + "\n", "utf-8")
    (work / f"{inventory.lower()}_dat").mkdir()
    made = [letter + suffix for suffix in ("SCC", "TMP", "TSUP", "HOUR", "DAY")]
    everything = {name: str(work / name) for name in [*support, *made, "REPINVEN"]} | {
        inventory: str(work / "map.txt"),
        "INVNAME1": inventory.lower(),
        "INVNAME2": listing.lower(),
        f"{letter}TMPNAME": str(work / "hours_"),
        f"{letter}TSUPNAME": str(work / "profiles_"),
        "PROMPTFLAG": "N",
        "SMK_TMPDIR": str(work),
        "OUTZONE": "7",
    }
    everything |= settings
    _call("smkinven", work, everything)
    return everything, (work / f"{listing.lower()}.txt").read_text("utf-8").splitlines()


def _source_names(listing, is_point):
    """As an audit names them."""
    rows = [line.split() for line in listing[int(listing[0].split(",")[0]) + 1 :]]
    if is_point:
        return ["/".join(row[2:6]) for row in rows]
    return [f"{row[1][-5:]}/{row[2].lstrip('0')}" for row in rows]


def hourly_tons(folder, work, settings, days):
    """By (source, inventory code), from 1 January in the counties' standard time."""
    everything, listing = _import(folder, work, settings, days)
    _call("temporal", work, everything)
    names = _source_names(listing, settings["SMK_SOURCE"] == "P")
    with netCDF4.Dataset(next(work.glob("hours_*"))) as file:
        return {
            (source, code): np.array(file[name][:, 0, index, 0], float)
            for code, name in NAMES.items()
            if name in file.variables
            for index, source in enumerate(names)
        }


def gridded_shares(folder, work, settings):
    """Grdmat's part of each nonpoint source in each cell, which counts from 0 row by row."""
    everything, listing = _import(folder, work, settings | {"HOUR_SPECIFIC_YN": "N"}, 1)
    outputs = {name: str(work / name) for name in ("AGMAT", "AGSUP")}
    _call("grdmat", work, everything | outputs)
    with netCDF4.Dataset(work / "AGMAT") as file:
        file.set_auto_mask(False)
        counts, sources, shares = (v[:].ravel() for k, v in file.variables.items() if k != "TFLAG")
    cells, names = np.repeat(np.arange(len(counts)), counts), _source_names(listing, False)
    return {
        (names[s - 1], int(c)): float(v) for c, s, v in zip(cells, sources, shares, strict=False)
    }
