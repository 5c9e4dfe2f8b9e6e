"""Valid runs of three hours that between them use every card of the source pathway.

A run is one text. A line `=== name` starts another of its files.
"""

import datetime as dt

from support import aermod

_FRAME = """\
CO STARTING
CO TITLEONE test
CO MODELOPT {options}
CO AVERTIME 1
CO POLLUTID {pollutant}
{control}CO RUNORNOT RUN
CO FINISHED
SO STARTING
{sources}SO FINISHED
RE STARTING
RE DISCCART 3000 0 0 0
RE FINISHED
ME STARTING
ME SURFFILE w.sfc
ME PROFFILE w.pfl
ME SURFDATA 9 2024
ME UAIRDATA 9 2024
ME PROFBASE 0
ME STARTEND 24 1 1 1 24 1 1 3
ME FINISHED
OU STARTING
OU RECTABLE 1 FIRST
OU FINISHED
"""
_STACKS = """\
SO LOCATION S1 POINT 0 0 0
SO SRCPARAM S1 1.0 10 400 5 1
SO LOCATION S2 POINTCAP 0 10 0
SO SRCPARAM S2 2.0 12 0 6 1.5
"""
_VOLUME = "SO LOCATION V1 VOLUME 0 20 0\nSO SRCPARAM V1 3.0 2 4 2\n"
_AREA = "SO LOCATION A1 AREA 0 30 0\nSO SRCPARAM A1 1.0E-03 1 10 20 30 1\n"
_ALL = "SO SRCGROUP ALL\n"


def _run(sources, options="CONC", pollutant="OTHER", control="", files=""):
    frame = _FRAME.format(options=options, pollutant=pollutant, control=control, sources=sources)
    return frame + files


def _hourly(*records):
    lines = (f"SO HOUREMIS 24 1 1 {hour} {record}\n" for hour in (1, 2, 3, 4) for record in records)
    return "=== h.txt\n" + "".join(lines)


RUNS = {
    "shapes": _run(
        "SO ELEVUNIT METERS\n"
        + _AREA
        + """\
SO LOCATION C1 AREACIRC 0 60 0
SO SRCPARAM C1 2.0E-03 1 10 12 1
SO LOCATION P1 AREAPOLY 0 80 0
SO SRCPARAM P1 3.0E-03 1 4 1
SO AREAVERT P1 0 80 10 80
SO AREAVERT P1 10 90 0 95
SO LOCATION O1 OPENPIT 0 100 0
SO SRCPARAM O1 4.0E-03 1 10 20 900 15
SO LOCATION L1 LINE 0 130 30 170 0
SO SRCPARAM L1 5.0E-03 1 5 1
SO LOCATION R1 RLINE 0 200 3 204 0
SO SRCPARAM R1 6.0E-03 2 5 1
SO EMISFACT A1 SEASON 1 2 3 4
SO EMISFACT C1-P1 MONTH 6*1
SO EMISFACT C1-P1 MONTH 6*2
SO SRCGROUP AREAS A1 C1-P1
SO SRCGROUP ALL
""",
        "DFAULT CONC",
    ),
    "downwash": _run(
        """\
SO INCLUDED s.so
SO BUILDHGT S1 36*8
SO BUILDWID S1 18*20
            S1 18*25
SO BUILDLEN S1-S1A 36*15
SO XBADJ    S1 36*-5
SO YBADJ    S1 36*2
SO EMISFACT S2 HROFDY 12*1 12*0
SO EMISFACT V1 WSPEED 0 0 1 1 2 2
SO URBANSRC S1-S2 V1
SO EMISUNIT 1.0E6 GRAMS/SEC UG/M3
SO SRCGROUP STACKS S1
SO SRCGROUP STACKS S2
SO SRCGROUP ALL
""",
        control="CO URBANOPT 50000\n",
        files="=== s.so\n" + _STACKS + _VOLUME,
    ),
    "hourly": _run(
        _STACKS + _VOLUME + _AREA + "SO HOUREMIS h.txt S1-S2\nSO HOUREMIS h.txt V1 A1\n" + _ALL,
        files=_hourly("S1 1.5 400 5", "S2 2.5 -10 6", "V1 3.5 2 4 2", "A1 2.0E-03"),
    ),
    "dust": _run(
        _STACKS
        + _VOLUME
        + """\
SO PARTDIAM S1-S2 2.5 10
SO MASSFRAX S1-S2 2*0.5
SO PARTDENS S1-S2 2.0 2.5
SO METHOD_2 V1 0.8 1.5
SO CONCUNIT 1.0E6 GRAMS/SEC UG/M3
SO DEPOUNIT 3600 GRAMS/SEC G/M2
"""
        + _ALL,
        "CONC DDEP ALPHA",
        "PM10",
    ),
    "gas": _run(
        _STACKS + "SO GASDEPOS S1 0.1 1.0E-05 700 70\nSO GASDEPOS S2 0.2 2.0E-05 600 60\n" + _ALL,
        "CONC DEPOS ALPHA",
        control="CO GDSEASON 12*1\nCO GDLANUSE 36*2\n",
    ),
    "ozone": _run(
        _STACKS
        + _VOLUME
        + """\
SO NO2RATIO S1-S2 0.1
SO NO2RATIO V1 0.2
SO OLMGROUP NEAR S1 S2
SO OLMGROUP FAR V1
SO BACKGRND SEASON 10 20
SO BACKGRND SEASON 2*30
SO BACKUNIT PPB
SO SRCGROUP STACKS S1-S2 BACKGROUND
SO SRCGROUP ALL BACKGROUND
""",
        "CONC OLM",
        "NO2 H1H",
        "CO OZONEVAL 40 PPB\n",
    ),
    "increment": _run(
        _STACKS + _VOLUME + "SO PSDGROUP INCRCONS S1 S2\nSO PSDGROUP RETRBASE V1\n",
        "CONC PVMRM PSDCREDIT ALPHA",
        "NO2 H1H",
        "CO OZONEVAL 40 PPB\nCO NO2STACK 0.2\n",
    ),
    "cities": _run(
        _STACKS
        + """\
SO URBANSRC NORTH S1
SO URBANSRC SOUTH S2
SO BGSECTOR 0 180
SO BACKGRND SECT1 ANNUAL 5
SO BACKGRND SECT2 MONTH 12*6
"""
        + _ALL,
        control="CO URBANOPT NORTH 50000\nCO URBANOPT SOUTH 90000\n",
    ),
    "buoyant": _run(
        """\
SO LOCATION B1 BUOYLINE 0 0 100 0 0
SO SRCPARAM B1 1.0 10
SO LOCATION B2 BUOYLINE 0 30 100 30 0
SO SRCPARAM B2 2.0 10
SO LOCATION B3 BUOYLINE 0 200 100 200 0
SO SRCPARAM B3 3.0 12
SO BLPINPUT G1 100 10 20 2 10 300
SO BLPINPUT G2 100 12 20 2 0 300
SO BLPGROUP G1 B1-B2
SO BLPGROUP G2 B3
SO HOUREMIS h.txt B1 B2
"""
        + _VOLUME
        + _ALL,
        files=_hourly("B1 1.5 300", "B2 2.5 300"),
    ),
    "research": _run(
        _STACKS
        + _VOLUME
        + """\
SO LOCATION W1 SWPOINT 0 40 0
SO SRCPARAM W1 1.0 5 40 20 20 20
SO LOCATION X1 RLINEXT 0 60 1 0 64 1 FLAT
SO SRCPARAM X1 0.01 0 10 1.5
SO RBARRIER X1 4 10
SO RDEPRESS X1 -3 30 20
SO PLATFORM S2 5 10 20
SO HBPSRCID S1
SO HOUREMIS h.txt V1
SO ARCFTSRC V1
"""
        + _ALL,
        "CONC FLAT ELEV ALPHA HBP",
        control="CO ARCFTOPT\n",
        files=_hourly("V1 1.0 5 4 2 500 100000 50 45 5 -99999 0"),
    ),
}


def write(folder, text):
    if not (folder / "w.sfc").exists():
        aermod.write_weather(folder, dt.date(2024, 1, 1), 2)
    for part in f"run.inp\n{text}".split("=== "):
        name, _, content = part.partition("\n")
        (folder / name).write_text(content, "utf-8")
    return folder / "run.inp"
