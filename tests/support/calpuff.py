"""A whole CALPUFF run on one weather station, and the mass that it reports as emitted."""

import datetime as dt
import os
import re
import subprocess

import numpy as np
import pytest

VERSIONS = [
    pytest.param(
        v,
        marks=pytest.mark.skipif(
            f"CALPUFF{v}_EXE" not in os.environ, reason=f"CALPUFF{v}_EXE is not set"
        ),
    )
    for v in (5, 7)
]
NEW_YEAR = dt.datetime(2024, 1, 1)


def block(text=""):
    """`A = 1; B = 2` as one assignment a line, closed by !END!."""
    return "".join(f"! {part.strip()} !\n" for part in text.split(";") if part.strip()) + "!END!\n"


def source_groups(
    version, points="", areas="", volumes="", roads="", tables="", lines="", flares=""
):
    """Each argument is a group with its counts. Those left out have no sources."""
    text = (
        (points or block("NPT1 = 0"))
        + (areas or block("NAR1 = 0"))
        + (lines or block("NLINES = 0"))
        + (volumes or block("NVL1 = 0"))
    )
    if version == 7:
        text += (
            (flares or block("NFL2 = 0"))
            + (roads or block("NRD1 = 0"))
            + (tables or block("NSFTAB = 0"))
        )
    return text


def control_file(version, sources, species, start=NEW_YEAR, hours=24, entries="!END!\n"):
    """The grid is 4 km square, round 583 km east and 4815 km north in UTM zone 13.

    `entries` close input group 0, as those of files.inp do.
    """

    def moment(prefix, time):
        return (
            f"{prefix}YR = {time.year}; {prefix}MO = {time.month}; {prefix}DY = {time.day}; "
            f"{prefix}HR = {time.hour}"
        )

    if version == 5:
        first_line, period = (
            "",
            f"{moment('IB', start + dt.timedelta(hours=1))}; IRLG = {hours}; XBTZ = 7.",
        )
    else:
        end = start + dt.timedelta(hours=hours)
        first_line = "CALPUFF.INP     7.0\n"
        period = (
            f"{moment('IB', start)}; IBMIN = 0; IBSEC = 0; {moment('IE', end)}; IEMIN = 0; "
            "IESEC = 0; ABTZ = UTC-0700; NSECDT = 3600"
        )
    settings = [
        f"METRUN = 0; {period}; METFM = 2; NSPEC = {len(species)}; NSE = {len(species)}",
        "MREG = 0; MCHEM = 0; MDRY = 0; MWET = 0; MCTADJ = 0; MPARTL = 0",
        *(f"CSPEC = {name}" for name in species),
        ";".join(f"{name} = 1, 1, 0, 0" for name in species),
        "PMAP = UTM; IUTMZN = 13; UTMHEM = N; DATUM = NAR-C; XORIGKM = 581.0; YORIGKM = 4813.0; "
        "DGRIDKM = 0.5;"
        "NX = 8; NY = 8; NZ = 1; ZFACE = 0., 3000.; IBCOMP = 1; IECOMP = 8; JBCOMP = 1; JECOMP = 8;"
        "LSAMP = F; IBSAMP = 1; IESAMP = 1; JBSAMP = 1; JESAMP = 1",
        "IMBAL = 1; IMESG = 0; IQAPLOT = 0; ICON = 0; IDRY = 0; IWET = 0; IVIS = 0",
        "MHILL = 2; NHILL = 0; NCTREC = 0",
        *[""] * 5,
        "MXNEW = 1; XLATIN = 43.5; XLONIN = 104.",
    ]
    receptor = block("NREC = 1") + block("X = 583.5, 4815.5, 0., 0.")
    files = block("ISCDAT = station.txt; PUFLST = list.txt; BALDAT = balance.txt; LCFILES = T")
    files = files.replace("!END!\n", entries)
    return f"{first_line}Test run\n\n\n{files}{''.join(map(block, settings))}{sources}{receptor}"


def write_weather(folder, start, hours):
    times = (start + dt.timedelta(hours=n) for n in range(hours))
    records = (
        f"{t:%y%m%d}{t.hour + 1:02}  45.0000  12.0000 288.0 4  800.0  800.0\n" for t in times
    )
    (folder / "station.txt").write_text(
        f"     1     {start:%y}      1     {start:%y}\n" + "".join(records), "utf-8"
    )


def execute(version, path, species):
    """Grams in each hour, by species; None if the model stopped."""
    folder = path.parent
    subprocess.run(
        [os.environ[f"CALPUFF{version}_EXE"], path.name],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=600,
    )
    if not (folder / "list.txt").exists() or "End of run" not in (folder / "list.txt").read_text(
        "latin-1"
    ):
        return None
    records = [
        line.split()
        for line in (folder / "balance.txt").read_text("utf-8").splitlines()
        if line[:4].isdigit()
    ]
    return {
        name: np.array([float(r[r.index(name) + 1]) for r in records if name in r])
        for name in species
    }


def emitted(version, folder, sources, species, start=NEW_YEAR, hours=24):
    """With the entries of files.inp, if the folder has one."""
    write_weather(folder, start, hours)
    entries = (
        (folder / "files.inp").read_text("utf-8") if (folder / "files.inp").exists() else "!END!\n"
    )
    text = control_file(version, sources, species, start, hours, entries)
    (folder / "calpuff.inp").write_text(text, "utf-8")
    return execute(version, folder / "calpuff.inp", species)


def concentrations(version, path):
    """Of the one species at the one receptor in each hour, from a run of `control_file`."""
    text = path.read_text("utf-8").replace("! ICON = 0 !", "! ICON = 1 !\n! LCOMPRS = F !")
    name = re.search(r"CSPEC = (\S+)", text)[1]
    text = text.replace("! IMBAL", f"! {name} = 0, 1, 0, 0, 0, 0, 0 !\n! IMBAL")
    path.write_text(text.replace("MXNEW = 1 ", "MXNEW = 99 "), "utf-8")
    hours = len(execute(version, path, [name])[name])
    # A record is its length, the species and layer in 15 bytes, the value, and its length again.
    record = rb"\x13\0\0\0%b.{3}(.{4})\x13\0\0\0" % name.ljust(12).encode()
    values = re.findall(record, (path.parent / "conc.dat").read_bytes(), re.DOTALL)
    return np.frombuffer(b"".join(values[-hours:]), np.float32)
