"""External files in every format, with what CALPUFF makes of them.

The audit and the model are both held to it. Each run is the first four hours of 2024, for SO2.
"""

from typing import NamedTuple

from support import calpuff
from support.calpuff import block

HOURS = 4
# For each kind: its entry, its count of sources, its group, and a source's fixed data and values.
KINDS = {
    "PTEMARB": ("PTDAT", "NPT2", "points", "583.25 4815.25 30. 1.5 0. 0. 1. 0.", "400. 8. 0. 0."),
    "BAEMARB": (
        *("ARDAT", "NAR2", "areas", "'g/s' 0. 0."),
        "583. 583.125 583.125 583. 4815. 4815. 4815.125 4815.125 1. 0. 283. 0. 0. 1.",
    ),
    "VOLEMARB": ("VOLDAT", "NVL2", "volumes", "0.", "582.75 4814.75 5. 0. 4. 2."),
    "FLEMARB": (
        *("FLDAT", "NFL2", "flares", "1 0 0 0 0 0 0 0"),
        "582.5 4815. 30. 0. 1. 1200. 0. 0. 20. 0. 0.",
    ),
    "RDEMARB": (
        *("RDDAT", "NRD2", "roads"),
        "2\n1 582.875 4814.5 0. 0 0 0 0\n2 583.125 4814.5 0. 0 0 0 0",
        "1. 3.5 1.5",
    ),
    "LNEMARB": ("LNDAT", "NLN2", "lines", "", "582.5 4815. 582.6 4815. 15. 0."),
}
STEPS = ((0, 1, "1."), (1, 4, "2."))
MAP = "UTM\n  13N\nNAR-C\n"


def stamp(begin, end, by_ends):
    if by_ends:
        return f"2024001 {begin + 1} 2024001 {end}"
    return " ".join(f"2024 1 {int(hour)} {round(hour % 1 * 3600)}" for hour in (begin, end))


def external(kind, version, records=STEPS, names=("S",), species="'SO2'"):
    """`version` is the file's: 5.0, 5.4, 1.5a, 1.54a, 1.6a, or else 2.1 or 1.0."""
    *_, fixed, values = KINDS[kind]
    old = {"1.5a": "5.0", "1.54a": "5.4", "1.6a": "6.0"}.get(version, version)
    by_ends, counts = old in ("5.0", "5.4"), f"{len(names)} {len(species.split())}"
    period, text = stamp(0, 9, by_ends), f"{kind + '.DAT':16}{version}\n"
    if version in ("2.1", "1.0"):
        text += f"1\nA comment\n{MAP}  KM\nUTC-0700\n{period}\n{counts}\n"
    else:
        text = "" if version == old else f"{text}{MAP}UTC-0700\n"
        spares = "1 0 0 " if old == "6.0" and kind != "VOLEMARB" else ""
        text += f"'{kind}' {counts} {spares}13 {period} '{old}' 'test'\n"
        text += "'0.0N' '0.0N' '0.0N' '0.0E'\n" * (old == "5.4")
    if old in ("5.0", "6.0"):
        fixed = fixed.replace("1. 0.", "0.") if kind == "PTEMARB" else ""
        values = values.removesuffix(" 0. 0.") if kind == "PTEMARB" else values
    text += f"{species}\n{'64. ' * len(species.split())}\n" + "7 6\n" * (kind == "LNEMARB")
    text += "".join(f"'{name}' {fixed}\n" for name in names)
    group = f"1\n{len(names)} 100. 15. 20. 3. 10. 500.\n" * (kind == "LNEMARB")
    for begin, end, rate in records:
        text += f"{stamp(begin, end, by_ends)}\n{group}"
        text += "".join(f"'{name}' {values} {rate}\n" for name in names)
    return text


class Case(NamedTuple):
    """`rates` are the mean g/s in each hour; None is unknown. `change` is made to the run."""

    model: int
    kind: str
    files: tuple
    rates: tuple | None = (1, 2, 2, 2)
    finding: str = ""
    severity: str = "silent"
    change: tuple = ("", "")


def case(model, kind, *edit, version=None, records=STEPS, **expected):
    newest = "5.4" if model == 5 else "1.0" if kind in ("FLEMARB", "RDEMARB") else "2.1"
    text = external(kind, version or newest, records)
    assert not edit or edit[0] in text
    return Case(model, kind, (text.replace(*edit) if edit else text,), **expected)


def stop(words, model, kind, *edit, **keywords):
    return case(model, kind, *edit, rates=None, finding=words, severity="stops", **keywords)


def write_run(folder, case):
    entry, count, group = KINDS[case.kind][:3]
    names = [f"file{n}.dat" for n in range(len(case.files))]
    for name, text in zip(names, case.files, strict=True):
        (folder / name).write_text(text, "utf-8", newline="")
    entries = block(f"N{entry} = {len(names)}") + "".join(block(f"{entry} = {n}") for n in names)
    if (case.model, case.kind) == (5, "LNEMARB"):
        entries = block(f"LNDAT = {names[0]}")
    groups = calpuff.source_groups(case.model, **{group: block(f"{count} = {len(names)}")})
    text = calpuff.control_file(case.model, groups, ["SO2"], hours=HOURS, entries=entries)
    assert case.change[0] in text
    (folder / "run.inp").write_text(text.replace(*case.change), "utf-8")
    calpuff.write_weather(folder, calpuff.NEW_YEAR, HOURS)
    return folder / "run.inp"


HOURLY = ((0, 1, "1."), (1, 2, "2."), (2, 3, "2."), (3, 4, "2."))
ROAD = ((0, 1, "0.004"), (1, 4, "0.008"))  # on 250 m
POINT, AREA, VOLUME = "PTEMARB", "BAEMARB", "VOLEMARB"
BUILDINGS = "0. 1. 1. 0.\n36*20.\n36*30.\n"
FORMATS = {
    f"{kind} {version}": case(5 if version[0] == "5" else 7, kind, version=version)
    for kind in (POINT, AREA, VOLUME)
    for version in ("5.0", "5.4", "1.5a", "1.54a", "1.6a", "2.1")
    if not (kind == VOLUME and version in ("5.0", "1.5a"))
}
CASES = FORMATS | {
    "flare": case(7, "FLEMARB"),
    "road": case(7, "RDEMARB", records=ROAD),
    "line 5.0": case(5, "LNEMARB", version="5.0", records=HOURLY),
    "line 5.4": case(5, "LNEMARB", records=HOURLY),
    "line 1.54a": case(7, "LNEMARB", version="1.54a"),
    "line 2.1": case(7, "LNEMARB"),
    "rates per area": case(
        7, AREA, "'g/s'", "'g/m2/s'", records=((0, 4, "0.001"),), rates=(15.625,) * 4
    ),
    "unit in the header": case(
        *(7, AREA, "1 0 0 13", "2 0 0 13"),
        version="1.6a",
        records=((0, 4, "0.001"),),
        rates=(15.625,) * 4,
    ),
    "downwash": case(7, POINT, "0. 0. 1. 0.\n", BUILDINGS),
    "no exit speed": case(7, POINT, "400. 8.", "400. 0."),
    "no diameter": case(5, POINT, "30. 1.5", "30. 0."),
    "idle and cold": case(
        *(7, POINT, "400. 8. 0. 0. 0.", "0. 0. 0. 0. 0."),
        records=((0, 1, "0."), (1, 4, "2.")),
        rates=(0, 2, 2, 2),
    ),
    "commas and wrapping": case(5, POINT, "400. 8. 0. 0.", "400.,8.,\n 2*0.,"),
    "CRLF": case(7, VOLUME, "\n", "\r\n"),
    "D exponent": case(7, VOLUME, records=((0, 4, "0.2D+01"),), rates=(2, 2, 2, 2)),
    "two-digit years": case(5, VOLUME, "2024001", "24001"),
    "parts of an hour": case(7, VOLUME, records=((0, 0.25, "4."), (0.25, 1, "0."), (1, 4, "2."))),
    "named in group 0": case(7, POINT, change=("! NPTDAT = 1 !\n!END!\n", "")),
    "two files": Case(
        5, POINT, (external(POINT, "5.4"), external(POINT, "5.0", names="T")), (2, 4, 4, 4)
    ),
    "fault after the run": case(
        7, VOLUME, records=(*STEPS, (4, 5, "x")), finding="ends before this", severity="note"
    ),
    "several files of roads": Case(
        7,
        "RDEMARB",
        tuple(external("RDEMARB", "1.0", ROAD, name) for name in "ST"),
        None,
        "emits roads again",
    ),
    "count left at 0": case(
        *(7, "RDEMARB"), change=("NRD2 = 1", "NRD2 = 0"), rates=(0,) * 4, finding="ignores"
    ),
    "point off the grid": case(
        5, POINT, "583.25", "593.25", rates=(0,) * 4, finding="and emits nothing"
    ),
    "area off the grid": case(5, AREA, "583.", "593.", rates=(0,) * 4, finding="and emits nothing"),
    "hours named by their starts": case(
        *(5, VOLUME, "2024001 1 2024001 4", "2024001 0 2024001 23"),
        records=((0, 4, "2."),),
        rates=(2,) * 4,
        finding="an hour early",
    ),
    "another datum": case(7, VOLUME, "NAR-C", "NAS-C", finding="moves its sources"),
    "another zone": case(
        *(7, VOLUME, "UTC-0700", "UTC-0600"),
        records=((0, 2, "1."), (2, 9, "2.")),
        finding="by -1 hours",
        severity="note",
    ),
    "gap in an hour": case(
        *(7, VOLUME), records=((0, 1, "1."), (1.5, 4, "2.")), rates=(1, 1, 2, 2), finding="no emis"
    ),
    "overlap in an hour": case(
        *(7, VOLUME), records=((0, 1.5, "1."), (1, 4, "2.")), rates=(1, 2.5, 2, 2), finding="twice"
    ),
    "overlap of hours": case(
        *(5, VOLUME), records=((0, 2, "1."), (1, 4, "2.")), rates=(1, 1, 2, 2), finding="which wins"
    ),
    "no momentum": case(7, POINT, "0. 1. 0.", "0. 0. 0.", finding="momentum", severity="note"),
    "5.4 labelled 5.0": case(
        *(5, POINT, "400. 8.", "400. 8. 3. 4."), version="5.0", rates=(3,) * 4, finding="sigmas"
    ),
    "rate missing": case(
        *(7, VOLUME), records=((0, 4, ""), (4, 5, "1.")), rates=(2024,) * 4, finding="takes a rate"
    ),
    "decimal comma": case(7, VOLUME, records=((0, 4, "1,5"),), rates=(1,) * 4, finding="comma"),
    "nan": case(7, VOLUME, records=((0, 4, "nan"),), rates=None, finding="no finite number"),
    "slash": case(5, POINT, records=((0, 1, "1."), (1, 4, "/")), rates=(1,) * 4, finding="'/'"),
    "slash in a name": case(5, POINT, "'S'", "S/1", rates=None, finding="has no position"),
    "area of no size": case(7, AREA, "583.125", "583.", finding="has no area"),
    "radius without rise": case(7, AREA, "283. 0. 0.", "283. 0. 10.", finding="widens"),
    "rise without radius": case(7, AREA, "283. 0. 0.", "283. 0.001 0.", finding="are NaN"),
    "long record of lines": case(5, "LNEMARB", rates=None, finding="only the first hour"),
    "in both places": case(
        *(7, VOLUME),
        change=(
            "! NVL2 = 1 !\n!END!\n",
            block("NVL2 = 1; NVL1 = 1") + block("SRCNAM = S; X = 583., 4815., 5., 0., 4., 2., 1."),
        ),
        rates=(2, 3, 3, 3),
        finding="both emit",
    ),
    "missing hour": stop("missing before", 7, AREA, records=((0, 1, "1."), (2, 4, "2."))),
    "early end": stop("before the run does", 5, AREA, records=((0, 3, "1."),)),
    "another year": stop("Hours are missing", 5, AREA, "2024", "2025"),
    "header's period": stop("header's period", 7, AREA, "2024 1 9 0", "2024 1 3 0"),
    "hour 24": stop(
        *("Midnight is hour 0", 5, VOLUME, "2024001 0 2024001 0", "2023365 24 2023365 24"),
        records=((-1, 0, "1."), *STEPS),
        change=("IBHR = 1", "IBHR = 0"),
    ),
    "negative rate": stop("negative rate", 7, POINT, records=((0, 4, "-1."),)),
    "volume off the grid": stop("outside the comp", 5, VOLUME, "582.75", "592.75"),
    "another name": stop("expects 'S' here", 7, VOLUME, "'S' 582", "'T' 582"),
    "species in lower case": stop("the run emits SO2", 7, POINT, "'SO2'", "'so2'"),
    "wrong count": stop("have 1 sources", 7, POINT, change=("NPT2 = 1", "NPT2 = 2")),
    "count of 0": stop("NPT2 is 0", 5, POINT, change=("NPT2 = 1", "NPT2 = 0")),
    "missing file": stop("cannot be found", 7, POINT, change=("file0", "other")),
    "file of version 5": stop("CALPUFF 7 reads", 7, POINT, version="5.4"),
    "file of version 7": stop("is for CALPUFF 7", 5, POINT, version="2.1"),
    "byte-order mark": stop("byte-order", 7, POINT, "PTEMARB.DAT", "\ufeffPTEMARB.DAT"),
    "no datum": stop("not a datum", 7, POINT, "NAR-C", "NAD83"),
    "no latitude": stop("as a latitude", 5, POINT, "'0.0E'", "'0.0'"),
    "file named twice": stop(
        "one name twice", 5, POINT, change=("file0.dat !", "file0.dat !\n! PTDAT = file0.dat !")
    ),
    "half-hour zone": stop("whole hours", 7, POINT, "UTC-0700", "UTC+0530"),
    "blank line": stop("no blank line", 7, AREA, "'S' 'g/s'", "\n'S' 'g/s'"),
    "the other downwash": stop(
        *("five with MBDW = 2", 7, POINT, "0. 0. 1. 0.\n", BUILDINGS),
        change=("! MREG", "! MBDW = 2 !\n! MREG"),
    ),
    "two files of points": Case(
        7, POINT, (external(POINT, "2.1"),) * 2, None, "this version takes 1", "stops"
    ),
}
