"""Seeded, illustrative CALPUFF runs and projects, and random damage to them."""

import re

import pandas as pd
import shapely

import emisfact
from support import calpuff
from support.calpuff import block
from support.calpuff_files import external

HOURS = 4
SPECIES = ["SO2", "NOX", "PM10"]
_NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?![\w.])")
_ODD_NUMBERS = ["0", "0.", "1", "2", "3", "7", "-1.", "0.5", "25", "600.", "", "x", "1., 1."]


def _place(rng):
    return round(rng.uniform(582, 584), 3), round(rng.uniform(4814, 4816), 3)


def _factors(rng, version, names):
    chosen = [(name, s) for name in names for s in SPECIES if rng.random() < 0.25]
    if version == 7:
        return [block(f"SCALEFACTOR = {name}, {s}, {rng.choice('TU')}") for name, s in chosen]
    return [block(f"SRCNAM = {name}; IVARY = 1; {s} = 2*0.5, 22*2.") for name, s in chosen]


def _source(rng, kind, name, lists):
    """Its block, and those of its geometry."""
    (x, y), rates = _place(rng), ", ".join(rng.choice(["0.", "0.001", "0.02"]) for _ in SPECIES)
    if kind == "points":
        flag = rng.choice([0, 0, 1])
        names = ["HEIGHT", "WIDTH", "LENGTH", "XBADJ", "YBADJ"][:lists]
        buildings = block(f"SRCNAM = {name};" + ";".join(f"{n} = 36*20." for n in names))
        cap = rng.choice(["", "; FMFAC = 0.", "; FMFAC = 1.; SIGYZI = 1., 1."])
        values, geometry = (
            f"{x}, {y}, 30., 0., 1.5, 8., 400., {flag}., {rates}{cap}",
            buildings * flag,
        )
    elif kind == "areas":
        east, north = round(x + 0.1, 3), round(y + 0.1, 3)
        corners = f"XVERT = {x}, {east}, {east}, {x}; YVERT = {y}, {y}, {north}, {north}"
        values, geometry = f"1., 0., 1., {rates}", block(f"SRCNAM = {name}; {corners}")
    elif kind == "volumes":
        values, geometry = f"{x}, {y}, 5., 0., 4., 2., {rates}", ""
    else:
        points = block(f"XYZ = {x}, {y}, 0.") + block(f"XYZ = {x + 0.25:.3f}, {y}, 0.")
        values, geometry = f"1., 1.5, 3.5, {rates}", block(f"SRCNAM = {name}; NPTROAD = 2") + points
    return block(f"SRCNAM = {name}; X = {values}"), geometry


def write_run(rng, folder, version):
    """A valid run.inp with sources P0, A0, V0, R0 and so on, and PX, AX ... in external files."""
    kinds = {
        "points": ("NPT1", "IPTU", "NSPT1", "NPT2", "PTDAT", "PTEMARB"),
        "areas": ("NAR1", "IARU", "NSAR1", "NAR2", "ARDAT", "BAEMARB"),
        "volumes": ("NVL1", "IVLU", "NSVL1", "NVL2", "VOLDAT", "VOLEMARB"),
        "roads": ("NRD1", "", "NSFRDS", "NRD2", "RDDAT", "RDEMARB"),
    }
    method, groups, counts, listed = rng.choice([1, 2]), {}, [], ""
    for kind, (sources, unit, pairs, in_files, entry, file) in list(kinds.items())[: version - 2]:
        names = [f"{kind[0].upper()}{n}" for n in range(rng.randint(0, 2))]
        made = [_source(rng, kind, name, 2 if method == 1 else 5) for name in names]
        blocks, geometry = ("".join(own[n] for own in made) for n in (0, 1))
        factors, has_file = _factors(rng, version, names), rng.random() < 0.4
        header = f"{sources} = {len(names)}; {pairs} = {len(factors)}; {in_files} = {has_file:d}"
        header += f"; {unit} = {rng.choice([1, 1, 2, 3, 4, 7])}" if unit else ""
        rest = ["".join(factors), geometry][:: 1 if kind == "roads" else -1]
        groups[kind] = block(header) + blocks + "".join(rest)
        if has_file:
            formats = ["5.4"] if version == 5 else ["2.1", "1.54a", "1.6a"]
            dataset = "1.0" if kind == "roads" else rng.choice(formats)
            records = [(0, 1, "0.01 0.02 0."), (1, 3, "0.03 0. 0.01"), (3, 9, "0. 0.02 0.02")]
            text = external(file, dataset, records, [f"{kind[0].upper()}X"], "'NOX' 'SO2' 'PM10'")
            (folder / f"{kind}.dat").write_text(text, "utf-8")
            counts.append(f"N{entry} = 1")
            listed += block(f"{entry} = {kind}.dat")
    groups["tables"] = (
        block("NSFTAB = 2")
        + block("FACTORNAME = T; FACTORTYPE = HOUR24; FACTORTABLE = 2*0.5, 22*2.")
        + block("FACTORNAME = U; FACTORTYPE = DAY7; FACTORTABLE = 1., 3., 5*1.")
    )
    text = calpuff.control_file(
        version,
        calpuff.source_groups(version, **groups),
        SPECIES,
        hours=HOURS,
        entries=block(";".join(counts)) + listed,
    )
    (folder / "run.inp").write_text(text.replace("! MREG", f"! MBDW = {method} !\n! MREG"), "utf-8")
    calpuff.write_weather(folder, calpuff.NEW_YEAR, HOURS)
    return folder / "run.inp"


def mutate(rng, folder):
    """Drop, repeat, move or alter a line or block that bears on emissions. Says what it did."""
    path = rng.choice([folder / "run.inp"] * 3 + sorted(folder.glob("*s.dat")))
    lines = path.read_text("utf-8").splitlines(keepends=True)
    eligible = range(len(lines))
    if path.name == "run.inp":
        first, last = (lines.index(f"! {word} !\n") for word in ("XLONIN = 104.", "NREC = 1"))
        entries = [n for n, line in enumerate(lines) if re.match("! N?(PT|AR|VOL|RD)DAT", line)]
        eligible = [*entries, *range(first + 2, last)]
    start = end = rng.choice(eligible)
    action = rng.choice(["drop", "repeat", "move", "number", "number", "number", "letter"])
    if path.name == "run.inp" and action in ("drop", "repeat", "move") and rng.random() < 0.5:
        while lines[start - 1] != "!END!\n" and start - 1 in eligible:
            start -= 1
        end = lines.index("!END!\n", start) if start > first else end
    old = lines[start : end + 1]
    new = {"drop": [], "move": [], "repeat": old * 2}.get(action) or []
    if action in ("number", "letter"):
        pattern = _NUMBER if action == "number" else re.compile("[A-Z]")
        found = rng.choice([*pattern.finditer(old[0])] or [re.match("", old[0])])
        text = rng.choice(_ODD_NUMBERS if action == "number" else ["Q", "", found[0].lower()])
        new = [old[0][: found.start()] + text + old[0][found.end() :]]
    lines[start : end + 1] = new
    if action == "move":
        at = min(max(start + rng.choice([-6, -3, -1, 1, 3, 6]), min(eligible)), len(lines))
        if path.name == "run.inp":
            at = min(max(at, first + 2), lines.index("! NREC = 1 !\n")) if start > first else start
        lines[at:at] = old
    path.write_text("".join(lines), "utf-8")
    return f"{path.name}, line {start + 1}: {action} {''.join(old)!r} {''.join(new)!r}"


def project(rng, run):
    """Some of its sources have the names of those that the run may have."""
    names = rng.sample(["P0", "P1", "A0", "V0", "R0", "PX", "AX", "VX", "RX", "New 1", "N-2"], 4)
    sources = []
    for name in names:
        x, y = (1000 * km for km in _place(rng))
        size, turn = rng.choice([3, 40, 300]), rng.uniform(-30, 30)
        shapes = [
            {"type": "point", "x": x, "y": y, "diameter": rng.choice([0.001, 1, 6])}
            | {"temperature": rng.choice([0, 300, 900]), "velocity": rng.choice([0.001, 15])}
            | {"outlet": rng.choice(["vertical", "capped", "horizontal"])},
            {"type": "volume", "x": x, "y": y, "sigma_y": rng.choice([0, 4]), "sigma_z": 2},
            {"wkt": shapely.Point(x, y).buffer(size, quad_segs=rng.randint(1, 3))},
            {"wkt": shapely.LineString([(x, y), (x + size, y + turn), (x, y + 50)]), "width": 6},
        ]
        common = {"id": name, "group": name, "height": rng.choice([0, 2, 30]), "elevation": 0}
        sources.append(common | rng.choice(shapes))
    work = [
        {"hours": "all"},
        {"hours": "01:00-03:30", "days": "Mon-Fri"},
        {"hours": "22:00-02:00", "months": "Dec-Jan", "days": "Sun-Mon"},
        {"hours": "all", "months": "Jun-Aug"},
        {"hours": "00:00-02:00", "start": "2024-01-01", "end": "2024-01-09"},
    ]
    masses = [{s: rng.choice([0, 0.001, 40]) for s in SPECIES[1:]} for _ in names]
    settings = {"deck": str(run), "scheme": rng.choice(["auto", "hourly", "hourly", "HOUR24"])}
    return emisfact.make_project(
        crs=26913,
        unit="ton/yr",
        years=2024,
        timezone=rng.choice([None, "America/Denver", "America/Chicago"]),
        inventory=pd.DataFrame(masses).assign(emitter=names, group=names),
        activity=pd.DataFrame([{"emitter": name} | rng.choice(work) for name in names]),
        sources=pd.DataFrame(sources),
        calpuff=settings | {"fit": rng.choice(["mass", "peak"]), "split": rng.random() < 0.3},
    )
