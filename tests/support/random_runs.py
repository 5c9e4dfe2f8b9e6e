"""Random AERMOD runs, each with a random project that updates it. All values are illustrative."""

import datetime as dt
import json
import random
from dataclasses import dataclass, field

from support import aermod

IDS = [
    ["S1", "S2", "S3", "S4", "S10"],
    ["STACK", "PIT1", "PIT2", "ROAD_1", "ROAD_2"],
    ["EP-1", "EP-2", "EP-T3", "GEN1", "EP4"],
    ["4711-1", "4711-2", "4712-1", "K1", "K01"],
]
# What follows the position on LOCATION, the rate on SRCPARAM, and the rate in an hourly record.
TYPES = {
    "POINT": ("", "20 400 8 1", "420 9"),
    "POINTCAP": ("", "12 0 0 1", "-15 6"),
    "POINTHOR": ("", "12 350 5 0.5", "350 5"),
    "VOLUME": ("", "3 4 2", "4 5 3"),
    "AREA": ("", "1 30 20", "2 1.5"),
    "AREACIRC": ("", "1 15", "2 1"),
    "OPENPIT": ("", "1 60 40 20000", ""),
    "LINE": ("{x} {y2}", "2 8 1", "3 2"),
    "RLINE": ("{x} {y2}", "2 8 1", "3 2"),
    "BUOYLINE": ("{x2} {y}", "15", "250"),
    "SWPOINT": ("", "5 40 20 20 20", ""),
}
NEW_SOURCES = [
    "point,{x},{y},0,15,380,7,0.8,,,,",
    "volume,{x},{y},0,4,,,,3,2,,",
    'area,,,0,1,,,,,1,,"POLYGON (({x} {y}, {x2} {y}, {x2} {y2}, {x} {y}))"',
    'line,,,0,2,,,,,2,9,"LINESTRING ({x} {y}, {x2} {y}, {x2} {y2})"',
]
SCHEDULES = ["all,all,all", "all,all,07:00-17:00", "all,Mon-Fri,06:30-15:00", "Nov-Mar,all,all"]
POLLUTANTS = ["PM10", "PM2.5", "NOx", "SO2", "CO", "Benzene", "Lead"]
LABELS = {"PM2.5": "PM25", "NOx": "NO2"}
DAYS = 3


@dataclass
class Draft:
    rng: random.Random
    folder: object
    first_day: dt.date
    pollutant: str
    kinds: dict
    options: list = field(default_factory=lambda: ["CONC", "FLAT", "ALPHA"])
    control: list = field(default_factory=list)
    sources: list = field(default_factory=list)
    groups: list = field(default_factory=lambda: ["SRCGROUP ALL"])
    outputs: list = field(default_factory=lambda: ["RECTABLE ALLAVE FIRST"])

    def chance(self, probability):
        return self.rng.random() < probability

    def some(self, items):
        chosen = set(self.rng.sample(items, self.rng.randint(1, len(items))))
        return [item for item in items if item in chosen]

    @property
    def plain_ids(self):
        return [name for name in self.kinds if "-" not in name]

    @property
    def hours(self):
        start = dt.datetime.combine(self.first_day, dt.time())
        return [start + dt.timedelta(hours=n) for n in range(DAYS * 24)]

    def each(self, keyword, *choices):
        """Cards for every source: one range, or a value for each."""
        if len(self.plain_ids) < len(self.kinds) or self.chance(0.5):
            return [f"{keyword} 0-~9999999~ {choices[0]}"]
        return [f"{keyword} {name} {self.rng.choice(choices)}" for name in self.kinds]


def place(number):
    x, y = 583000 + 90 * number, 4815000 + 70 * number
    return {"x": x, "y": y, "x2": x + 40, "y2": y + 30}


def add_sources(run):
    for number, (name, kind) in enumerate(run.kinds.items()):
        at, (end, values, _) = place(number), TYPES[kind]
        run.sources.append(f"LOCATION {name} {kind} {at['x']} {at['y']} {end.format(**at)} 0")
        run.sources.append(f"SRCPARAM {name} 0.01 {values}")
        if kind == "POINT" and "-" not in name and run.chance(0.2):
            sizes = {"BUILDHGT": 12, "BUILDWID": 20, "BUILDLEN": 20, "XBADJ": -10, "YBADJ": 0}
            run.sources += [f"{keyword} {name} 36*{size}." for keyword, size in sizes.items()]
    if "BUOYLINE" in run.kinds.values():
        run.sources.append("BLPINPUT 40 10 20 2 0 300")


def add_timing(run, indent):
    names, choice = list(run.kinds), run.rng.random()
    if choice < 0.2:
        run.sources.append("EMISFACT 0-~9999999~ SEASON 1 2 3 4")
    elif choice < 0.4 and run.plain_ids:
        for name in run.some(run.plain_ids):
            run.sources += [f"EMISFACT {name} HROFDY 12*0.5", f"EMISFACT {name} HROFDY 12*1.5"]
    elif choice < 0.75:
        listed = run.some(run.plain_ids) if run.plain_ids and run.chance(0.6) else names
        run.sources.append(f"HOUREMIS h.hre {'ALL' if listed is names else ' '.join(listed)}")
        tails = {name: TYPES[run.kinds[name]][2] for name in listed}
        for name in (n for n in listed if run.kinds[n][:5] not in ("POINT", "BUOYL")):
            tails[name] *= run.chance(0.5)
        idle = run.rng.choice([(), (), (3, 4, 12)])
        records = (
            f"{indent}SO HOUREMIS {t:%y %m %d} {t.hour + 1} {name} "
            + ("" if t.hour in idle else f"0.0{t.hour + 1} {tail}")
            for t in run.hours
            for name, tail in tails.items()
        )
        (run.folder / "h.hre").write_text("\n".join(records) + "\n", "utf-8")


def add_chemistry(run):
    method = run.rng.choice(["ARM2", "OLM", "OLM", "PVMRM", "GRSM"])
    run.options.append(method)
    if method == "ARM2":
        run.control += ["ARMRATIO 0.5 0.9"] * run.chance(0.5)
        return
    run.control += run.rng.choice([["OZONEVAL 40 PPB"], ["O3VALUES ANNUAL 40", "OZONUNIT PPB"]])
    run.control += ["NOXVALUE 10 PPB"] * (method == "GRSM")
    if run.chance(0.5):
        run.control.append("NO2STACK 0.2")
    else:
        run.sources += run.each("NO2RATIO", "0.1", "0.3")
    if method == "OLM" and run.plain_ids:
        named = [f"OLMGROUP G{n} {name}" for n, name in enumerate(run.some(run.plain_ids))]
        run.sources += run.rng.choice([["OLMGROUP ALL"], named])
        run.control += ["DEBUGOPT OLM olm.dbg"] * run.chance(0.2)
    if method == "PVMRM" and run.chance(0.4):
        run.options.append("PSDCREDIT")
        run.groups = ["PSDGROUP INCRCONS 0-~9999999~"]
        if len(run.plain_ids) == len(run.kinds):
            kinds = zip(
                ["INCRCONS", "NONRBASE"], [run.plain_ids[:1], run.plain_ids[1:]], strict=True
            )
            run.groups = [f"PSDGROUP {kind} {' '.join(ids)}" for kind, ids in kinds if ids]


def add_deposition(run):
    run.options += run.rng.choice([[], ["DDEP"], ["DEPOS", "DRYDPLT"], ["NODRYDPLT", "NOWETDPLT"]])
    if "DDEP" in run.options and run.chance(0.5):
        run.options.remove("CONC")
    choice = run.rng.random()
    if choice < 0.5:
        run.sources += run.each("PARTDIAM", "2 8", "3 9")
        run.sources += run.each("MASSFRAX", "0.4 0.6") + run.each("PARTDENS", "2.5 2.5")
    elif choice < 0.75:
        run.sources += run.each("METHOD_2", "0.8 1.2", "0.5 2")
    else:
        run.control += ["GDSEASON 12*1", "GDLANUSE 36*3"]
        run.sources += run.each("GASDEPOS", "0.1 0.00002 80 72")


def add_background(run):
    values = ["BACKGRND ANNUAL 12"]
    if run.chance(0.3):
        (run.folder / "bg.dat").write_text(
            "".join(f"{t:%y %m %d} {t.hour + 1} 9.0\n" for t in run.hours), "utf-8"
        )
        values.append("BACKGRND HOURLY bg.dat")
    sectors = ["BGSECTOR 0 180", "BACKGRND SECT1 ANNUAL 5", "BACKGRND SECT2 SEASON 4*7"]
    run.sources += run.rng.choice([values, sectors]) + ["BACKUNIT UG/M3"] * run.chance(0.4)
    if "PSDCREDIT" not in run.options:
        run.groups = ["SRCGROUP ALL " + run.rng.choice(["BACKGROUND", "NOBACKGROUND"])]
        if run.chance(0.4):
            run.groups.insert(0, "SRCGROUP BG BACKGROUND")
            run.outputs = ["PLOTFILE 1 BG FIRST bg.plt", "RECTABLE 1 FIRST", "NOHEADER PLOTFILE"]
            run.outputs.insert(0, run.outputs.pop(1))


def add_site(run):
    if run.chance(0.25):
        run.control.append("URBANOPT 200000")
        some = " ".join(run.some(run.plain_ids)) if run.plain_ids else "ALL"
        run.sources.append(f"URBANSRC {run.rng.choice(['ALL', some])}")
    if "PSDCREDIT" in run.options:
        return
    if run.plain_ids and run.chance(0.4):
        run.groups.insert(0, f"SRCGROUP SOME {' '.join(run.some(run.plain_ids))}")
    if run.groups[-1].startswith("SRCGROUP ALL") and run.chance(0.7):
        (run.folder / "results").mkdir()
        name = run.rng.choice(["post.txt", "results/post.txt", '"my post.txt"'])
        run.outputs += [f"POSTFILE 1 ALL PLOT {name}", "SUMMFILE run.sum"]
    elif len(run.groups) > 1:
        run.groups.pop()
    run.control += [card for card in ("ERRORFIL", "EVENTFIL ev.inp") if run.chance(0.2)]


def as_lines(run, pathway, cards, indent):
    """With the pathway, or a repeated keyword, left blank now and then."""
    lines, previous = [], ""
    for card in cards:
        keyword, _, rest = card.partition(" ")
        shown = "" if keyword == previous and run.chance(0.5) else keyword
        lines.append(f"{indent}{run.rng.choice([pathway, '  '])} {shown:8} {rest}".rstrip())
        previous = keyword
    return lines


def write_run(run, label):
    rng, indent = run.rng, " " * run.rng.choice([0, 0, 0, 1])
    add_sources(run)
    add_timing(run, indent)
    if label == "NO2" and run.chance(0.8):
        add_chemistry(run)
    elif run.chance(0.35):
        add_deposition(run)
    if run.chance(0.35):
        add_background(run)
    add_site(run)
    run.control += ["HALFLIFE 3600"] * run.chance(0.1)
    last = run.first_day + dt.timedelta(DAYS - rng.randint(1, 2))
    dates = [f"STARTEND {run.first_day + dt.timedelta(1):%Y %m %d} {last:%Y %m %d}"]
    sources = run.sources
    if run.chance(0.25):
        cut = rng.randint(1, len(sources))
        included = [f"{indent}** sources", *as_lines(run, "SO", sources[:cut], indent)]
        (run.folder / "sources.so").write_text("\n".join(included) + "\n", "utf-8")
        sources = ["INCLUDED sources.so", *sources[cut:]]
    pathways = {
        "CO": [
            "TITLEONE random",
            f"MODELOPT {' '.join(run.options)}",
            f"AVERTIME 1 {rng.choice(['', '24', 'PERIOD'])}",
            f"POLLUTID {label} {'H1H' * (label in ('NO2', 'SO2', 'PM25'))}",
            *run.control,
            "RUNORNOT RUN",
        ],
        "SO": sources + run.groups,
        "RE": ["DISCCART 585000 4815100"],
        "ME": [
            *("SURFFILE w.sfc", "PROFFILE w.pfl", "PROFBASE 0"),
            *(f"{keyword} 9 {run.first_day.year}" for keyword in ("SURFDATA", "UAIRDATA")),
            *dates * (run.first_day.year < 2024 or run.chance(0.3)),
        ],
        "OU": run.outputs,
    }
    lines = []
    for name, cards in pathways.items():
        lines += [f"{indent}{name} STARTING", *as_lines(run, name, cards, indent)]
        lines.append(f"{indent}{name} FINISHED")
    (run.folder / "run.inp").write_bytes(rng.choice(["\n", "\r\n"]).join([*lines, ""]).encode())


def write_project(run):
    rng, folder = run.rng, run.folder
    pollutants = list(dict.fromkeys([run.pollutant, *rng.sample(POLLUTANTS, rng.randint(0, 2))]))
    ours, sections = run.some(list(run.kinds)), []
    groups = {name: f"Group{rng.randint(1, 3)}" for name in ours}
    if run.chance(0.5):
        sources = "run.inp"
        for group in dict.fromkeys(groups.values()):
            ids = json.dumps([name for name in ours if groups[name] == group])
            sections.append(f'[groups.{group}]\nids = {ids}\nallocate = "equal"')
    else:
        sources = "sources.csv"
        groups |= {name: f"New{name}" for name in run.some(["S5", "A1", "Haul road"])}
        rows = [
            f"{name},{group},1,{rng.choice(NEW_SOURCES).format(**place(8 + number))}"
            for number, (name, group) in enumerate(groups.items())
        ]
        heading = "id,group,weight,type,x,y,elevation,height,temperature,velocity,diameter,"
        (folder / sources).write_text(
            "\n".join([heading + "sigma_y,sigma_z,width,wkt", *rows]), "utf-8"
        )
    names = list(dict.fromkeys(groups.values()))
    masses = (
        f"{name},{','.join(str(rng.choice([0, 1, 7, 30])) for _ in pollutants)}"
        for name in names[1:]
    )
    first = f"{names[0]}{',5' * len(pollutants)}"
    (folder / "inventory.csv").write_text(
        "\n".join([f"group,{','.join(pollutants)}", first, *masses]), "utf-8"
    )
    schedules = (f"{name},{rng.choice(SCHEDULES)}" for name in names)
    (folder / "activity.csv").write_text(
        "\n".join(["emitter,months,days,hours", *schedules]), "utf-8"
    )
    calendar = rng.choice(
        ["", "years = [2024]", 'surface_file = "w.sfc"', 'surface_file = "w.sfc"']
    )
    if calendar and run.chance(0.5):
        calendar += '\ntimezone = "America/Denver"\nholidays = [2024-01-01]'
    each = ", ".join(f'"{name}" = "run.inp"' for name in run.some(pollutants))
    like = ", ".join(f'"{name}" = "{rng.choice(list(run.kinds))}"' for name in names)
    choices = {
        f'scheme = "{rng.choice(["MONTH", "HRDOW", "hourly" if calendar else "auto"])}"': 0.3,
        f'roads = "{rng.choice(["rline", "volume"])}"': 0.4,
        'fit = "peak"': 0.1,
        "unit_rates = true": 0.1,
        f"keep_cards = {json.dumps(run.some(pollutants))}": 0.3,
        f"like = {{ {like} }}": 0.5,
    }
    settings = [
        'crs = "EPSG:26913"',
        calendar,
        '[inputs]\ninventory = "inventory.csv"\nunit = "ton/yr"\nactivity = "activity.csv"',
        f'sources = "{sources}"',
        *sections,
        "[aermod]",
        f"deck = {{ {each} }}" if run.chance(0.2) else 'deck = "run.inp"',
        *(setting for setting, probability in choices.items() if run.chance(probability)),
    ]
    (folder / "project.toml").write_text("\n".join(settings) + "\n", "utf-8")


def write(folder, seed):
    """The run is meant to be valid, but only the model can tell."""
    rng = random.Random(seed)
    folder.mkdir(parents=True)
    ids = rng.sample(rng.choice(IDS), rng.randint(1, 5))
    weights = [8, 2, 2, 4, 2, 1, 1, 1, 1, 0.5, 0.2]
    kinds = dict(zip(ids, rng.choices(list(TYPES), weights, k=len(ids)), strict=True))
    first_day = rng.choice([dt.date(2023, 12, 31), dt.date(2024, 1, 1), dt.date(2024, 3, 9)])
    run = Draft(rng, folder, first_day, rng.choice([*POLLUTANTS, "NOx", "NOx"]), kinds)
    aermod.write_weather(folder, first_day, DAYS)
    write_run(
        run, "OTHER" if run.chance(0.15) else LABELS.get(run.pollutant, run.pollutant.upper())
    )
    write_project(run)
    return folder
