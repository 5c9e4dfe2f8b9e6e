"""A project that raises each message with a fix, an answer to it, and the right result.

All figures are illustrative, and the results are worked on paper.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyogrio.raw
import shapely
import xlsxwriter

from emisfact.common.fixes import merged
from support import calpuff, ff10, small_runs
from support.fixes import read_settings, write_settings
from support.reference import TON
from support.small_runs import stack, write_run
from support.weather import write_surface

TONNE, KG, LB = 1e6 / TON, 1e3 / TON, 1 / 2000
PLACE = "583000,4815000,0"
STACK = "height (m),temperature (K),velocity (m/s),diameter (m)"
SOURCES = f"id,x,y,elevation,{STACK}\nA,{PLACE},10,400,5,1\n"
SQUARE = (
    '"POLYGON ((583000 4815000, 583010 4815000, 583010 4815010, 583000 4815010, 583000 4815000))"'
)
FILES = {"i.csv": "emitter,CO (tpy)\nA,1\n", "a.csv": "emitter,hours\n*,all\n", "s.csv": SOURCES}
SETTINGS = {
    "crs": "EPSG:26913",
    "years": 2023,
    "models": ["aermod"],
    "inputs": {"inventory": "i.csv", "activity": "a.csv", "sources": "s.csv"},
}


@dataclass
class Case:
    """`label` names the option to choose. `typed` fills the blank of any option that has one.

    `result` is, after that answer: the tons a year of each pollutant; the first source's values,
    if `of` is "source"; or the hours a year in which anything is emitted, if it is "hours". Where
    it is None, the project must merely be valid. A `stage` of "inventory" reads nothing else, and
    "build" writes the models' files.
    """

    code: str
    label: str
    result: object = None
    typed: str | dict = "1"
    files: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    prepare: Callable | None = None
    of: str = "tons"
    stage: str = "project"
    patch: tuple = ()

    def write(self, folder):
        for name, text in (FILES | self.files).items():
            (folder / name).write_text(text, "utf-8")
        write_settings(folder, SETTINGS)
        if self.prepare:
            self.prepare(folder)
        write_settings(folder, merged(read_settings(folder), self.settings))


def inventory(code, table, label, result, typed="kg/yr", unit="ton/yr", **options):
    inputs = {"unit": unit, "inventory": {"file": "i.csv", **options} if options else "i.csv"}
    inputs |= {"activity": None, "sources": None}
    files = {"i.csv": table}
    return Case(code, label, result, typed, files, {"inputs": inputs}, stage="inventory")


def sources(code, headings, cells, label, result, typed="ft", title="", **settings):
    table = f"{title}id,x,y,elevation (m),{headings}\nA,{PLACE},{cells}\n"
    return Case(code, label, result, typed, {"s.csv": table}, settings, of="source")


def activity(code, table, label, hours, typed="07:00", files={}, **settings):
    return Case(code, label, hours, typed, {"a.csv": table, **files}, settings, of="hours")


def calculator(code, kind, table, label, typed="1", result=None, prepare=None, **settings):
    inputs = {"inventory": None, "activity": None, "sources": None}
    settings |= {"inputs": inputs, "calculators": {kind: "c.csv"}}
    return Case(code, label, result, typed, {"c.csv": table}, settings, prepare, stage="inventory")


def series(code, label, result, headings="CO (lb/hr)", cells="2", typed="-7", **changes):
    """Two days of 2 lb/hr from 11 March, which are 96 lb. `rows` replaces some, by number."""
    rows, first_hour = changes.pop("rows", {}), changes.pop("first_hour", 0)
    settings = changes.pop("settings", {})
    lines = [
        rows.get(n, f"A,2023-03-{11 + n // 24},{n % 24 + first_hour},{cells}") for n in range(48)
    ]
    table = f"emitter,date,hour,{headings}\n" + "".join(f"{line}\n" for line in lines if line)
    entry = merged({"file": "h.csv", "clock": "standard", "hour": "start"}, changes)
    inputs = {"inventory": None, "activity": None, "series": entry}
    top = {"years": None, "surface_file": "w.sfc", "timezone": "America/Denver", "inputs": inputs}

    def weather(folder):
        write_surface(folder / "w.sfc", [4.0] * 48, first_day=dt.date(2023, 3, 11))

    stage = "build" if settings else "project"
    files = {"h.csv": table}
    return Case(code, label, result, typed, files, top | settings, weather, "pounds", stage)


def point_file(code, rows, label, result, of="tons", **options):
    entry = {"file": "p.csv", "values": {"elevation": 0}, **options}
    settings = {"inputs": {"inventory": entry, "sources": None}}
    return Case(code, label, result, "30", {"p.csv": ff10.text("POINT", rows)}, settings, of=of)


def model(code, label, files={}, typed="1", patch=(), **settings):
    return Case(code, label, None, typed, files, settings, stage="build", patch=patch)


def run(code, label, of_run={}, of_project={}, typed="S1", more=None, **settings):
    def prepare(folder):
        write_run(folder, **of_run)
        small_runs.write_project(folder, **of_project)
        if more:
            more(folder)

    settings["models"] = ["aermod"]
    return Case(code, label, None, typed, {}, settings, prepare, stage="build")


def workbook(folder):
    with xlsxwriter.Workbook(folder / "i.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["emitter", "CO (tpy)", "NOx (tpy)"], ["A", 1, 2], ["B", 4, 8]]):
            sheet.write_row(at, 0, row)
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column(2, 2, options={"hidden": True})


def hidden(code, label, result):
    settings = {"inputs": {"inventory": "i.xlsx", "activity": None, "sources": None}}
    return Case(code, label, result, settings=settings, prepare=workbook, stage="inventory")


def layer(code, elevation, label, result, typed="ft", has_crs=True):
    def prepare(folder):
        values = {"id": "A", "group": "A", elevation: 10, "height": 2, "sigma_y": 2, "sigma_z": 2}
        data = [np.array([v], object if v == "A" else float) for v in values.values()]
        wkb = np.array([shapely.Point(583000, 4815000).wkb], object)
        pyogrio.raw.write(
            folder / "s.shp", wkb, data, list(values), crs="EPSG:26913", geometry_type="Point"
        )
        if not has_crs:
            (folder / "s.prj").unlink()

    settings = {"inputs": {"sources": "s.shp"}}
    return Case(code, label, result, typed, {}, settings, prepare, of="source")


def calpuff_run(code, label, result, datum="NAR-C", ids=("K1",)):
    def prepare(folder):
        stacks = calpuff.block("NPT1 = 2") + "".join(
            calpuff.block(f"SRCNAM = K{n}; X = 583., 4815., 40., 0., 2., 12., 400., 0., 1., {n}.")
            for n in (1, 2)
        )
        text = calpuff.control_file(7, calpuff.source_groups(7, points=stacks), ["CO", "SO2"])
        (folder / "run.inp").write_text(text.replace("NAR-C", datum), "utf-8")

    table = f"emitter,{','.join(f'{name} (tpy)' for name in result)}\nA{',1' * len(result)}\n"
    settings = {
        "inputs": {"sources": "run.inp"},
        "groups": {"A": {"ids": list(ids), "allocate": "rate"}},
    }
    settings |= {"models": ["calpuff7"], "calpuff": {"deck": "run.inp"}, "timezone": "UTC"}
    settings["pollutants"] = list(result)
    return Case(code, label, result, "", {"i.csv": table}, settings, prepare)


def for_five_days(folder):
    (folder / "activity.csv").write_text("emitter,start,end\nG0,2024-01-01,2024-01-05\n", "utf-8")


def with_exhaust(folder):
    small_runs.write_records(folder, {"S1": lambda hour: f"1.0 {400 + hour} 8"})


def calm(folder):
    write_surface(folder / "w.sfc", [4.0] * 48)


YEARS_AND_MEDIA = "emitter,Period,Medium,pollutant,mass (t)\nA,2022,Air,CO,10\nA,2023,Air,CO,12\n"
TWO_UNITS = "emitter,pollutant,Released,Measure\nA,CO,12,TON\nA,Pb,30,LB\n"
IN_TONS = {"mass (ton/yr)": "Released"}
INVENTORIES = [
    inventory("missing-column", "Plant,CO\nA,2\n", "'Plant'", {"CO": 2}, typed="A1"),
    inventory("missing-column", "Unit,CO\nA,2\n", "'Unit'", {"CO": 2}, typed="A1"),
    inventory("not-a-number", "emitter,CO,Pb\nA,NR,2\nB,1,NR\n", "No value", {"CO": 1, "Pb": 2}),
    inventory("not-a-number", "emitter,CO,Pb\nA,NR,2\nB,1,4\n", "do not count", {"CO": 1, "Pb": 4}),
    inventory("negative-value", "emitter,CO\nA,-9\nB,1\n", "do not count", {"CO": 1}),
    inventory("missing-value", "emitter,CO\nA,1\n,5\nB,2\n", "do not count", {"CO": 3}),
    inventory("not-a-year", "emitter,year,CO\nA,2023,1\nA,2023p,5\n", "do not count", {"CO": 1}),
    inventory(
        "total-as-pollutant",
        "emitter,pollutant,mass\nA,CO,1\nA,Total,1\n",
        "do not count",
        {"CO": 1},
    ),
    inventory(
        "unusable-pollutant-name",
        "emitter,pollutant,mass\nA,CO,1\nA,?,5\n",
        "do not count",
        {"CO": 1},
    ),
    inventory(
        "total-not-multiplied", "emitter,multiplier,CO\nA,4,1\nB,1,2\nTotal,,3\n", "Yes", {"CO": 3}
    ),
    inventory("missing-column", "emitter,pollutant,Low,High\nA,CO,1,2\n", "'High'", {"CO": 2}, "1"),
    inventory("no-pollutant", "emitter,What,Amount\nA,CO,2\n", "'What'", {"CO": 2}, "CO"),
    inventory("no-pollutant", "emitter,Amount\nA,2\n", "'Amount'", {"CO": 2}, "CO"),
    inventory(
        "inventory-without-unit",
        "emitter,CO,NOx\nA,2,4\n",
        "lb/yr",
        {"CO": 2 * LB, "NOx": 4 * LB},
        unit=None,
    ),
    inventory(
        "inventory-without-unit",
        TWO_UNITS.replace("Released", "mass"),
        "Each row's",
        {"CO": 12, "Pb": 30 * LB},
        unit=None,
    ),
    inventory("not-a-unit", "emitter,CO (kg/año)\nA,1500\n", "kg/yr", {"CO": 1500 * KG}),
    inventory("unknown-unit", "emitter,CO (t/jaar)\nA,2\n", "t/yr", {"CO": 2 * TONNE}, "t/yr"),
    inventory(
        "unknown-unit",
        "emitter,pollutant,mass,unit\nA,CO,2,ton\nA,Rn,9,Ci\n",
        "keep only",
        {"CO": 2},
    ),
    inventory("ambiguous-unit", "emitter,CO (T/yr)\nA,2\n", "tonne/yr", {"CO": 2 * TONNE}),
    inventory("wrong-dimension", "emitter,CO (m)\nA,2\n", "you name", {"CO": 2 * KG}),
    inventory("factor-as-mass", "emitter,CO (lb/MMBtu),Pb\nA,9,2\n", "leave out", {"Pb": 2}),
    inventory("heading-unit-not-understood", "emitter,Hg_kgpyr2\nA,2\n", "kg/yr", {"Hg": 2 * KG}),
    inventory(
        "heading-contradicts-unit",
        "emitter,CO kg jaar\nA,2\n",
        "kg/yr",
        {"CO": 2 * KG},
        columns={"CO": "CO kg jaar"},
    ),
    inventory(
        "conflicting-column-unit",
        "emitter,CO (kg/año)\nA,2\n",
        "kg/yr",
        {"CO": 2 * KG},
        columns={"CO (tpy)": "$B"},
    ),
    inventory(
        "conflicting-column-unit",
        "emitter,CO (t/año)\nA,2\n",
        "short ton",
        {"CO": 2},
        "t/yr",
        columns={"CO (tpy)": "$B"},
    ),
    inventory(
        "unit-column-unread", TWO_UNITS, "Each row's", {"CO": 12, "Pb": 30 * LB}, columns=IN_TONS
    ),
    inventory(
        "row-unit-contradicts-heading",
        TWO_UNITS,
        "Each row's",
        {"CO": 12, "Pb": 30 * LB},
        columns=IN_TONS | {"unit": "Measure"},
    ),
    inventory(
        "caption-contradicts-unit",
        "In pounds per year\nemitter,CO\nA,2\n",
        "pounds",
        {"CO": 2 * LB},
    ),
    inventory(
        "caption-mentions-other-unit",
        "emitter,Hg\nA,2\nHg is given as pounds yearly\n",
        "pounds",
        {"Hg": 2 * LB},
    ),
    inventory(
        "unit-unlike-other-columns",
        "emitter,Pb (lb/yr),CO\nA,2,4\n",
        "lb/yr",
        {"Pb": 2 * LB, "CO": 4 * LB},
    ),
    inventory("implausible-mass", "emitter,Hg\nA,40\n", "lb/yr", {"Hg": 40 * LB}),
    inventory("mt-read-as-metric-tons", "emitter,CO2 (MT)\nA,2\n", "million", {"CO2": 2e6 * TONNE}),
    inventory(
        "unknown-column-read-as-pollutant", "emitter,CO,Age2\nA,2,9\n", "leave out", {"CO": 2}
    ),
    inventory("co2-may-be-footnoted-co", "emitter,NOx¹,CO²\nA,2,9\n", "CO", {"NOx": 2, "CO": 9}),
    inventory("duplicate-mass-column", "emitter,CO,CO\nA,10,1\n", "(1)", {"CO": 1}),
    inventory(
        "second-rate-unused", "emitter,CO (tpy),CO (lb/hr),CO (g/s)\nA,1,2,9\n", "(9)", {"CO": 1}
    ),
    inventory(
        "cases-read-as-pollutants",
        "emitter,Actual CO (tpy),Allowed CO (tpy),Actual Pb (tpy),Allowed Pb (tpy)\nA,1,2,3,4\n",
        "Allowed",
        {"CO": 2, "Pb": 4},
    ),
    inventory("rate-read-as-annual-mean", "emitter,CO (lb/hr)\nA,2\n", "The mean", {"CO": 8.76}),
    inventory(
        "rate-without-annual-mass", "emitter,CO (lb/hr),CO (tpy)\nA,2,\n", "The mean", {"CO": 8.76}
    ),
    inventory(
        "mean-rate-with-operating-basis",
        "emitter,CO (ton/month)\nA,2\n",
        "Yes",
        {"CO": 24},
        basis="operating",
    ),
    inventory("less-than-amount", "emitter,CO\nA,<0.5\n", "Half", {"CO": 0.25}),
    inventory("ambiguous-decimal-mark", 'emitter,CO\nA,"1,500"\n', ",", {"CO": 1.5}),
    inventory("repeated-emitter", YEARS_AND_MEDIA, "is 2023", {"CO": 12 * TONNE}, "2023"),
    inventory("repeated-emitter", YEARS_AND_MEDIA, "added to the name", {"CO": 22 * TONNE}),
    inventory(
        "repeated-emitter", "emitter,Process,CO\nA,Oil,10\nA,Gas,1\n", "added up", {"CO": 11}
    ),
    inventory("repeated-emitter", "emitter,CO\nA,3\nA,3\n", "One of each", {"CO": 3}),
    inventory(
        "repeated-emitter",
        "emitter,CO (lb/yr)\nBefore\nA,8\nAfter\nA,2\n",
        "under 'After'",
        {"CO": 2 * LB},
    ),
    inventory(
        "repeated-emitter",
        "Before\nemitter,CO\nA,8\n\nAfter\nemitter,CO\nA,2\n",
        "under 'After'",
        {"CO": 2},
    ),
    inventory(
        "unused-columns",
        YEARS_AND_MEDIA,
        "by 'Period'",
        {"CO": 12 * TONNE},
        {"Keep": "2023", "Read": "year"},
        repeats="sum",
    ),
    inventory(
        "unused-columns",
        "emitter,pollutant,Qty,mass\nA,CO,4,10\n",
        "Read 'Qty'",
        {"CO": 40},
        "multiplier",
    ),
    inventory(
        "numbers-without-heading",
        "emitter,CO,,Pb\nA,2,9,1\n",
        "Read",
        {"CO": 2, "NOx": 9, "Pb": 1},
        "NOx (tpy)",
    ),
    inventory(
        "numbers-in-headings",
        "A,1\nB,2\n",
        "Data",
        {"CO": 3},
        columns={"emitter": "$A", "CO": "$B"},
    ),
    inventory("duplicate-column", "emitter,emitter,CO\nA,B,1\nA,C,2\n", "(B, C)", {"CO": 3}),
    inventory(
        "misspelt-column", "emitter,groupp,pollutant,mass\nA,G,CO,2\nA,H,CO,1\n", "Yes", {"CO": 3}
    ),
    inventory(
        "where-value-not-found",
        YEARS_AND_MEDIA,
        "other values",
        {"CO": 12 * TONNE},
        "2023",
        where={"Period": "23"},
    ),
    inventory("second-table", "emitter,CO\nA,10\n\nemitter,Pb\nB,2\n", "The second", {"Pb": 2}),
    inventory("rows-below-total", "emitter,CO\nA,1\nB,2\nTotal,3\nSpare,9\n", "Above", {"CO": 3}),
    inventory("threshold-row", "emitter,CO\nA,1\nThreshold,100\n", "Above", {"CO": 1}),
    inventory("row-equals-sum", "emitter,CO\nA,1\nB,1\nC,1\nD,3\n", "emitters too", {"CO": 6}),
    inventory("inventory-dates-unused", "emitter,Year,CO\nA,1998,1\nB,2004,2\n", "No", {"CO": 3}),
    inventory("rows-read-as-scenarios", "emitter,scenario,CO\nA,oil,1\nB,gas,2\n", "No", {"CO": 3}),
    hidden("hidden-or-struck-out-rows", "No", {"CO": 1}),
    hidden("hidden-column", "No", {"CO": 5}),
]
VOLUME = "sigma_y (m),sigma_z (m)"
ROAD = "type,x2,y2,width (m),vehicle_height (m)"
SOURCE_TABLES = [
    sources("missing-source-type", f"{STACK},{VOLUME}", "9,400,5,1,2,3", "Volumes", {"sigma_z": 3}),
    sources(
        "volume-lacks-parameter", f"Top (ft),{VOLUME}", "10,2,2", "'Top", {"height": 3.048}, "3"
    ),
    sources(
        "point-lacks-parameter",
        "height,temp,diameter,Q (m3/s)",
        "9,400,2,31.415927",
        "as flow",
        {"velocity": 10},
        "3",
    ),
    sources(
        "si-unit-assumed", "height,sigma_y (ft),sigma_z (ft)", "10,2,2", "ft", {"height": 3.048}
    ),
    sources(
        "unit-only-in-title",
        f"height,{VOLUME}",
        "10,2,2",
        "ft",
        {"height": 3.048},
        title="Vents (ft)\n",
    ),
    sources("unknown-unit", f"height (pies),{VOLUME}", "10,2,2", "ft", {"height": 3.048}),
    sources(
        "unit-column-unread",
        f"H,UOM,{VOLUME}",
        "10,FT,2,2",
        "FT",
        {"height": 3.048},
        inputs={"sources": {"file": "s.csv", "columns": {"height (m)": "H"}}},
    ),
    sources(
        "unit-column-unread",
        f"height (m),UOM,{VOLUME}",
        "10,FT,2,2",
        "something else",
        {"height": 10},
    ),
    sources(
        "flow-differs-from-velocity",
        f"{STACK},flow (m3/s)",
        "9,400,5,2,31.415927",
        "The flow",
        {"velocity": 10},
    ),
    sources("unknown-outlet", f"{STACK},outlet", "9,400,5,2,round", "No", {"outlet": "vertical"}),
    sources(
        "unused-parameter-column",
        f"{STACK},Vent",
        "9,400,5,2,Rain cap",
        "Yes",
        {"outlet": "capped"},
    ),
    sources(
        "length-runs-north",
        "type,height (m),length (ft),width (ft)",
        "area,1,100,50",
        "East",
        {"area": 464.5152},
    ),
    sources("road-width-differs-by-model", ROAD, "line,583100,4815000,8,3", "6.0", {"width": 14}),
    sources("utm-zone-differs", f"{STACK},zone", "9,400,5,2,14", "Zone 13", {"height": 9}),
    sources(
        "unknown-field",
        f"H,{VOLUME}",
        "10,2,2",
        "Another",
        {"height": 3.048},
        "height (ft)",
        inputs={"sources": {"file": "s.csv", "columns": {"tall": "H"}}},
    ),
    Case(
        "duplicate-source-id",
        "One of each",
        {"height": 10},
        files={"s.csv": f"{SOURCES}A,{PLACE},10,400,5,1\n"},
        of="source",
    ),
    Case(
        "undeclared-degrees",
        "EPSG:4326",
        None,
        "EPSG:4269",
        {"s.csv": SOURCES.replace(PLACE, "-104,43.5,0")},
    ),
    Case(
        "crs-far-out-of-scale",
        "x and y are in",
        None,
        "",
        {"s.csv": SOURCES.replace(PLACE, "-11577000,5388000,0")},
        {"crs": "EPSG:3857"},
    ),
    Case(
        "crs-distorted",
        "x and y are in",
        None,
        "",
        {"s.csv": SOURCES.replace(PLACE, "-1900000,2400000,0")},
        {"crs": "EPSG:5070"},
    ),
    Case(
        "mixed-kinds-in-group",
        "Yes",
        {"CO": 1},
        files={
            "s.csv": f"id,group,elevation,height,{VOLUME},wkt\nV,A,0,2,2,2,POINT (583000 4815000)\nP,A,0,2,,,{SQUARE}\n"
        },
    ),
    Case(
        "no-rate-to-allocate-by", "Yes", {"CO": 1}, settings={"groups": {"A": {"allocate": "rate"}}}
    ),
    layer("shapefile-lost-unit", "elevation_", "ft", {"elevation": 3.048}),
    layer("shapefile-may-have-lost-unit", "ground_ele", "ft", {"elevation": 3.048}),
    layer("crs-assumed", "elev", "This", {"elevation": 10}, "EPSG:26913", has_crs=False),
]
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
WITH_PROFILES = {"profiles": "p.csv"}
# 2023 has 260 days from Monday to Friday.
ACTIVITIES = [
    activity("working-time-without-times", "emitter,hours per day\nA,8\n", "The same", 2920),
    activity(
        "working-time-differs-from-schedule",
        "emitter,hours,hours per day\nA,08:00-12:00,8\n",
        "The schedule",
        1460,
    ),
    activity(
        "days-counted-from-monday",
        "emitter,hours,days per week\nA,08:00-12:00,5\n",
        "The same",
        1040,
        "Mon-Fri",
    ),
    activity("missing-emitter-column", "group,hours\n,08:00-12:00\n", "*", 1460, "A"),
    activity("unknown-time-heading", "emitter,hours,Tage\nA,08:00-12:00,Mon-Fri\n", "Yes", 1040),
    activity("unused-time-column", "emitter,months,Plan\nA,all,Mon-Fri 08:00-12:00\n", "Yes", 1040),
    activity(
        "schedule-cells-not-used", "emitter,hours,schedule\nA,08:00-12:00,ask Bob\n", "No", 1460
    ),
    activity("month-number-or-count", "emitter,months\nA,6\n", "The numbers", 720),
    activity(
        "marks-override-column", f"emitter,months,{MONTHS}\nA,Feb,X{',' * 11}\n", "The marks", 744
    ),
    activity("utc-offset-assumed", "emitter,hours\nA,daylight\n", "Another", None, "-6"),
    activity(
        "changed-standard-time",
        "emitter,hours\nA,all\n",
        "-7",
        8760,
        timezone="America/Whitehorse",
        years=2021,
    ),
    activity(
        "missing-monthly-basis",
        "emitter,profile\nA,P\n",
        "share",
        744,
        files={"p.csv": f"profile,{MONTHS}\nP,5{',0' * 11}\n"},
        inputs=WITH_PROFILES,
    ),
    activity(
        "hour-weights-read-as-rates",
        "emitter,days,profile\nA,Mon-Fri,P\nA,Sat-Sun,Q\n",
        "shape",
        730,
        files={
            "p.csv": f"profile,{','.join(map(str, range(1, 25)))}\nP,5,3{',0' * 22}\nQ,2,7{',0' * 22}\n"
        },
        inputs=WITH_PROFILES,
    ),
    activity("job-outside-years", "emitter,start,end\nA,2027-06-01,2027-06-10\n", "Yes", 240),
    activity(
        "job-partly-outside-years",
        "emitter,hours\nA,all\n",
        "Yes",
        240,
        files={"i.csv": "emitter,start,end,CO (ton)\nA,2023-12-22,2024-01-10,1\n"},
    ),
    activity(
        "project-year-without-work",
        "emitter,start,end\nA,2027-06-01,2027-06-10\n",
        "2027",
        240,
        project_year=2030,
    ),
    activity(
        "mean-year-with-short-term-sets",
        "emitter,start,end\nA,2023-12-22,2024-01-10\n",
        "each year",
        240,
        project_year="mean",
        averaging=["annual", "1-hour"],
    ),
]
DROP = "emitter,throughput (ton),drops,wind_speed (m/s),moisture"
ROADS = "emitter,length (mi),vehicle_weight (ton)"
ENGINE = "emitter,equipment,power (hp),hours,load"
CALCULATORS = [
    calculator(
        "missing-unit",
        "engines",
        "emitter,equipment,power,hours,load,tier,life_used\nA,diesel crane,100,10,50%,3,0\n",
        "you name",
        "hp",
    ),
    calculator(
        "typical-value-assumed",
        "engines",
        "emitter,equipment,power (hp),hours,tier,life_used\nA,diesel crane,100,10,3,0\n",
        "Another",
        "50%",
    ),
    calculator(
        "new-engine-assumed",
        "engines",
        f"{ENGINE},tier\nA,diesel crane,100,10,50%,3\n",
        "Another",
        "0",
    ),
    calculator("tier-0-assumed", "engines", f"{ENGINE}\nA,marine,900,10,50%\n", "Another", "2015"),
    calculator(
        "year-read-as-model-year",
        "engines",
        f"{ENGINE},year\nA,marine,900,10,50%,2015\n",
        "model year",
        "2015",
    ),
    calculator("percent-or-fraction", "material_handling", f"{DROP}\nA,1000,1,4,0.7\n", "Yes"),
    calculator(
        "fraction-assumed",
        "unpaved_roads",
        f"{ROADS},round_trips,wet_days,silt\nA,1,20,9,0,0.08\n",
        "Yes",
    ),
    calculator(
        "one-way-trips-assumed",
        "unpaved_roads",
        f"{ROADS},trips,wet_days,silt (%)\nA,1,20,9,0,8\n",
        "Round",
    ),
    calculator(
        "industrial-road-assumed",
        "unpaved_roads",
        f"{ROADS},round_trips,wet_days,silt (%),speed (mph),moisture (%)\nA,1,20,9,0,8,20,2\n",
        "Another",
        "public",
    ),
    calculator(
        "no-precipitation-data",
        "unpaved_roads",
        f"{ROADS},round_trips,silt (%)\nA,1,20,9,8\n",
        "Another",
        "70",
        prepare=calm,
        surface_file="w.sfc",
        years=None,
    ),
    calculator(
        "weather-incomplete",
        "material_handling",
        "emitter,throughput (ton),drops,moisture (%)\nA,1000,1,2\n",
        "Another",
        "4 m/s",
        prepare=calm,
        surface_file="w.sfc",
        years=None,
    ),
    calculator(
        "flat-surface-assumed",
        "wind_erosion",
        "emitter,area (m2),material,disturbances,fastest_mile (m/s)\nA,40,overburden,52,22\n",
        "Another",
        "cone",
    ),
    calculator(
        "average-conditions-assumed",
        "construction_dust",
        "emitter,method,area (acre),duration (month)\nA,area,2,3\n",
        "Another",
        "worst case",
    ),
    calculator(
        "tilling-times-assumed",
        "tilling",
        "emitter,crop,area (acre),silt,passes,calendar,days_of_week\nA,corn,640,52%,4,Apr,all\n",
        "Another",
        "07:00-19:00",
    ),
]
EXHAUST = {"headings": "CO (lb/hr),temperature (K)", "cells": "2,400"}
SERIES = [
    series("series-clock-not-stated", "Local standard", 96, clock=None),
    series("series-hour-not-stated", "Its start", 96, hour=None),
    series("hour-starts-at-24", "end", 96, first_hour=1),
    series("hour-skipped-by-clock", "Yes", 96, clock="local"),
    series("series-gap", "Nothing", 94, rows={5: ""}),
    series("series-repeat", "sum", 98, rows={5: "A,2023-03-11,5,2\nA,2023-03-11,5,2"}),
    series("not-a-number", "hour before", 96, rows={5: "A,2023-03-11,5,OOC"}),
    series("value-too-low", "Nothing", 94, rows={5: "A,2023-03-11,5,-999"}),
    series("missing-value-code", "mean", 96, rows={5: "A,2023-03-11,5,9999"}),
    series("series-without-values", "'Value'", 96, "Value", typed="CO (lb/hr)"),
    series("duplicate-column", "'CO (lb)':", 144, "CO (lb/hr),CO (lb)", "2,3"),
    series("assumed-unit", "C", 96, "CO (lb/hr),temperature", "2,400", typed="R"),
    series(
        "emitter-in-two-places",
        "Those of 1",
        96,
        "CO (lb/hr),facility",
        "2,1",
        "1",
        rows={5: "A,2023-03-11,5,2,1\nA,2023-03-11,5,9,2"},
    ),
    series(
        "aermod-measured-exhaust-lost",
        "auto",
        96,
        **EXHAUST,
        settings={"aermod": {"scheme": "HROFDY"}},
    ),
    series(
        "calpuff-exhaust-left-out",
        "hourly",
        96,
        **EXHAUST,
        settings={"models": ["calpuff7"], "calpuff": {"scheme": "HOUR24"}},
    ),
]
POINT_FILES = [
    point_file(
        "ff10-gooseneck", [ff10.STACK | {17: "4"}], "capped", {"outlet": "capped"}, "source"
    ),
    point_file(
        "ff10-unknown-release-type",
        [ff10.STACK | {17: "8"}],
        "capped",
        {"outlet": "capped"},
        "source",
    ),
    point_file("ff10-no-fugitive-angle", [ff10.FUGITIVE | {50: ""}], "Clockwise", {"NOx": 100}),
    point_file(
        "ff10-portable-equipment", [ff10.STACK, ff10.STACK | {2: "46777"}], "drop", {"NOx": 100}
    ),
    point_file("ff10-repeated-rows", [ff10.STACK] * 2, "Yes", {"NOx": 200}),
    point_file("ff10-repeats-once", [ff10.STACK] * 2, "Yes", {"NOx": 200}, repeats="once"),
    point_file("ff10-monthly-values-ignored", [ff10.STACK | {53: 100}], "Yes", {"NOx": 100}),
]
SMOKE = {"models": ["smoke"], "groups": {"A": {"county": "46033", "scc": "10200602"}}}
MANY = "".join(f"S{n},A,{583000 + n},4815000,0,10,400,5,1\n" for n in range(201))
MANY_STACKS = {"s.csv": f"id,group,x,y,elevation,{STACK}\n{MANY}"}
PLAN = "emisfact.models.aermod.write.plan"
NEW_STACK = {"hours": {"N1": "all"}, "new": {"N1": "point,583500,4815000,0,9,400,5,1,,"}}
NEW_ROAD = {
    "hours": {"N1": "all"},
    "new": {"N1": 'line,,,0,2,,,,8,"LINESTRING (583500 4815000, 583600 4815000)"'},
}
PARTICLES = {
    "cards": stack("S2", 1) + "SO METHOD_2 S1 0.8 1.5\nSO METHOD_2 S2 0.6 2.0\n",
    "options": "CONC ALPHA",
}
BUOYANT = {
    "sources": "SO LOCATION S1 BUOYLINE 583000 4815000 583100 4815000 0\nSO SRCPARAM S1 1 12\nSO BLPINPUT 100 10 20 2 0 250\n"
}
TWO_POLLUTANTS = {"pollutants": ("PM10", "PM2.5")}
SETTINGS_AND_MODELS = [
    Case("missing-table", "This", {"CO": 1}, "a.csv", settings={"inputs": {"activity": None}}),
    Case(
        "bad-choice",
        "once",
        {"CO": 1},
        settings={"inputs": {"inventory": [{"file": "i.csv", "repeats": "1"}]}},
    ),
    Case(
        "stated-rate-not-written",
        "",
        {"CO": 1},
        files={"i.csv": "emitter,CO (tpy),CO (lb/hr)\nA,1,9\n"},
    ),
    model(
        "unit-rates-not-acute",
        "1-hour",
        {"a.csv": "emitter,hours\nA,08:00-12:00\n"},
        aermod={"unit_rates": True},
    ),
    model("calpuff-unknown-scheme", "hourly", models=["calpuff7"], calpuff={"scheme": "often"}),
    model("calpuff-above-stock-limit", "split", MANY_STACKS, models=["calpuff5"]),
    model(
        "smoke-ambient-temperature",
        "Another",
        {"s.csv": SOURCES.replace("400", "0")},
        "9 C",
        **SMOKE,
    ),
    model(
        "smoke-no-pollutant-code",
        "Yes",
        {"i.csv": "emitter,CO (tpy),Odor (tpy)\nA,1,1\n"},
        "ODOR",
        **SMOKE,
    ),
    model(
        "aermod-large-hourly-files",
        "MHRDOW7",
        {"a.csv": "emitter,start,end\nA,2023-06-05,2023-06-09\n"},
        patch=(f"{PLAN}._LARGE_BYTES", 1),
    ),
    model(
        "aermod-ids-tagged",
        "True",
        {
            "i.csv": "emitter,CO (tpy)\nA,1\nB,1\n",
            "s.csv": f"id,group,x,y,elevation,{STACK}\n"
            + "".join(f"S{n},{'AB'[n % 2]},{PLACE},10,400,5,1\n" for n in range(4)),
        },
        patch=(f"{PLAN}._MOST_COPIES", 0),
    ),
    run("run-years-differ", "Yes", of_project={"top": "years = 2021"}),
    run(
        "run-differs-from-project",
        "project",
        {"days": 366},
        of_project={"new": {"S1": "point,583000,4815000,0,35,400,8,1,,"}},
        standards=["PM10 24-hour"],
    ),
    run(
        "aermod-buoyant-line-needs-buoyancy",
        "Yes",
        BUOYANT,
        {"top": "years = 2024"},
        more=for_five_days,
    ),
    run(
        "aermod-hourly-exhaust-lost",
        "auto",
        {"cards": "SO HOUREMIS h.hre S1\n"},
        more=with_exhaust,
        aermod={"scheme": "HROFDY"},
    ),
    Case(
        "names-differ-in-punctuation",
        "Yes",
        {"CO": 1},
        files={"i.csv": "emitter,CO (tpy)\nS-1,1\n"},
        settings={"inputs": {"sources": "run.inp"}},
        prepare=write_run,
    ),
    calpuff_run("calpuff-datum-may-differ", "Yes", {"CO": 1}, datum="NAS-C"),
    calpuff_run("unlike-shares-by-pollutant", "Yes", {"CO": 1, "SO2": 1}, ids=["K1", "K2"]),
    run("aermod-cards-dropped", "PM2.5", PARTICLES, TWO_POLLUTANTS),
    run("aermod-other-sources-keep-rates", "Yes", {"cards": stack("S2", 1)}, TWO_POLLUTANTS),
    run("aermod-added-sources-need-cards", "This", PARTICLES, NEW_STACK),
    run(
        "aermod-added-sources-cards-assumed",
        "This",
        {"cards": "SO METHOD_2 S1 0.8 1.5\n", "options": "CONC ALPHA"},
        NEW_STACK,
    ),
    run(
        "aermod-source-cannot-be-added",
        "volume",
        PARTICLES | {"options": "CONC DDEP ALPHA"},
        NEW_ROAD,
        aermod={"roads": "rline", "like": {"G0": "S1"}},
    ),
    run(
        "aermod-unit-rates-with-chemistry",
        "Yes",
        {"label": "NO2", "options": "CONC ARM2"},
        {"pollutants": ("NOx",)},
        aermod={"unit_rates": True},
    ),
]
CASES = [
    *INVENTORIES,
    *SOURCE_TABLES,
    *ACTIVITIES,
    *CALCULATORS,
    *SERIES,
    *POINT_FILES,
    *SETTINGS_AND_MODELS,
]
