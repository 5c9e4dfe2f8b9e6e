"""Illustrative permits, the runs that model them rightly, and mistakes to plant in those runs.

Nothing here uses emisfact. A run has four digits of each value, as a consultant would type it.
"""

import csv
import math
import random
from dataclasses import dataclass, field, replace

import openpyxl

POUND_AN_HOUR = 453.59237 / 3600  # g/s
FOOT = 0.3048
# The pollutant as a run and as the permit name it, and the averaging times.
STANDARDS = [
    ("PM10", "PM10", "24"),
    ("PM25", "PM2.5", "24"),
    ("PM25", "PM2.5", "ANNUAL"),
    ("NO2", "NOx", "1"),
    ("NO2", "NOx", "ANNUAL"),
    ("SO2", "SO2", "1"),
    ("SO2", "SO2", "3 24 PERIOD"),
    ("CO", "CO", "1 8"),
]
# What AERMOD prints after the echo, as far as a reader needs it.
LISTING_END = """
 *** SETUP Finishes Successfully ***
 First 24 hours of scalar data
 21 01 01   1 01  200.0  0.300
 21 01 01   1 02  200.0  0.300
 First hour of profile data
 A Total of         8760 Hours Were Processed
"""


def run_text(cards, pollutant="PM10", averaging="24", station=1, title="Illustrative"):
    return (
        f"CO STARTING\nCO TITLEONE {title}\nCO MODELOPT DFAULT CONC\nCO AVERTIME {averaging}\n"
        f"CO POLLUTID {pollutant}\nCO RUNORNOT RUN\nCO FINISHED\nSO STARTING\n{cards.strip()}\n"
        "SO SRCGROUP ALL\nSO FINISHED\nRE STARTING\nRE DISCCART 500 500 0 0\nRE FINISHED\n"
        f"ME STARTING\nME SURFFILE w.sfc\nME PROFFILE w.pfl\nME SURFDATA {station} 2021\n"
        "ME UAIRDATA 1 2021\nME PROFBASE 0\nME FINISHED\n"
        "OU STARTING\nOU SUMMFILE s.sum\nOU FINISHED\n"
    )


def stack(name="GEN", pounds=1.0, release="7.62 700 30 0.3048", place="0 0 0", hours=24):
    """Return the cards of a stack that emits so many lb/hr in the first `hours` of each day."""
    cards = f"SO LOCATION {name} POINT {place}\n"
    cards += f"SO SRCPARAM {name} {pounds * POUND_AN_HOUR:.6g} {release}\n"
    return cards + f"SO EMISFACT {name} HROFDY {hours}*1 {24 - hours}*0\n" * (hours < 24)


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


def write_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@dataclass
class Unit:
    """A source as the permit has it: lb/hr by pollutant, ft, °F and ft/s."""

    name: str
    kind: str
    rates: dict
    hours_a_day: int
    hours_a_year: int
    height: float
    temperature: float
    velocity: float
    diameter: float
    is_intermittent: bool = False

    def tons(self, pollutant):
        return self.rates[pollutant] * self.hours_a_year / 2000


@dataclass
class Modeled:
    """A source as one run has it: g/s in all, shared by `divisor` m² or volumes, and SI."""

    unit: Unit
    rate: float
    hours: int
    x: float
    divisor: float
    height: float
    temperature: float
    velocity: float
    diameter: float

    def cards(self):
        name, rate, ids = self.unit.name.replace("-", ""), self.rate / self.divisor, []
        place = f"{self.x:.1f} 4400000 100"
        if self.unit.kind == "stack":
            release = (self.height, self.temperature, self.velocity, self.diameter)
            text = f"SO LOCATION {name} POINT {place}\n"
            text += f"SO SRCPARAM {name} {rate:.4g} {' '.join(f'{v:.4g}' for v in release)}\n"
        elif self.unit.kind == "area":
            text = f"SO LOCATION {name} AREA {place}\nSO SRCPARAM {name} {rate:.3E} 2 40 60\n"
        else:
            ids = [f"L{n:07}" for n in range(1, 7)]
            text = f"** LINE VOLUME Source ID = {name}\n"
            for n, piece in enumerate(ids):
                text += f"SO LOCATION {piece} VOLUME {self.x + 9 * n:.1f} 4400100 100\n"
            text += f"** End of LINE VOLUME Source ID = {name}\n"
            text += "".join(f"SO SRCPARAM {piece} {rate:.4g} 2.55 4.19 2.37\n" for piece in ids)
        for each in (ids or [name]) * (self.hours < 24):
            text += f"SO EMISFACT {each} HROFDY {24 - self.hours}*0 {self.hours}*1\n"
        return text


@dataclass
class Run:
    name: str
    pollutid: str
    pollutant: str
    averaging: str
    sources: list
    as_run: list = field(default_factory=list)  # what the listing has, if not the same

    @property
    def is_annual(self):
        return self.averaging == "ANNUAL"

    def text(self, sources):
        return run_text("".join(s.cards() for s in sources), self.pollutid, self.averaging)


class Submittal:
    """A random permit, with the right runs for at least four standards."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.units = [self._unit(f"EP-{n}", "stack") for n in range(1, pick.randint(3, 6))]
        self.units += [self._unit("PILE", "area"), self._unit("HAUL", "road")]
        engine = self._unit("GEN1", "stack")
        self.units.append(replace(engine, hours_a_day=24, hours_a_year=500, is_intermittent=True))
        self.has_days, self.has_listings = pick.random() < 0.5, pick.random() < 0.5
        suffix, folder = pick.choice([".inp", ".ADI", ".dta", ""]), pick.choice(["", "runs/"])
        chosen = STANDARDS[:3] + pick.sample(STANDARDS[3:], pick.randint(1, 5))
        self.runs = []
        for n, (pollutid, pollutant, averaging) in enumerate(chosen):
            run = Run(f"{folder}case{n}{suffix}", pollutid, pollutant, averaging, [])
            modeled = (self._modeled(run, unit) for unit in self.units if pollutant in unit.rates)
            run.sources = list(filter(None, modeled))
            self.runs.append(run)

    def _unit(self, name, kind):
        pick = self.random
        pollutants = ["PM10", "PM2.5"]
        if kind == "stack" and (name in ("EP-1", "GEN1") or pick.random() < 0.6):
            pollutants += ["NOx", "SO2", "CO"]
        daily = pick.choice([24, 24, 16, 12])
        return Unit(
            name,
            kind,
            {each: float(f"{10 ** pick.uniform(-1.5, 1.5):.3g}") for each in pollutants},
            daily,
            daily * pick.choice([365, 300, 200]),
            height=pick.randint(12, 150),
            temperature=pick.choice([pick.randint(120, 500), pick.randint(650, 950)]),
            velocity=round(pick.uniform(15, 140), 1),
            diameter=round(pick.uniform(0.5, 6), 2),
        )

    def _modeled(self, run, unit):
        """Return a source in one of the ways in which a run may rightly have it."""
        pick, hours = self.random, unit.hours_a_day
        rate = unit.rates[run.pollutant] * POUND_AN_HOUR
        if unit.is_intermittent and run.averaging == "1":
            rate *= pick.choice([0, unit.hours_a_year / 8760, 1])
        elif run.is_annual:
            hours = pick.choice([24, hours])
            rate *= unit.hours_a_year / (365 * hours)
        elif (way := pick.choice(["as permitted", "all day", "spread"])) != "as permitted":
            rate *= hours / 24 if (way, run.averaging) == ("spread", "24") else 1
            hours = 24
        return rate and Modeled(
            unit,
            rate,
            hours,
            x=500_000 + 100 * self.units.index(unit),
            divisor={"stack": 1, "area": 2400, "road": 6}[unit.kind],
            height=unit.height * FOOT,
            temperature=(unit.temperature + 459.67) / 1.8,
            velocity=unit.velocity * FOOT,
            diameter=unit.diameter * FOOT,
        )

    def write(self, folder):
        """Write the runs in `folder`/submittal, and return that and the permit."""
        files = {"notes.txt": "Location of the sources: see the report.\n"}
        for run in self.runs:
            files[run.name] = run.text(run.sources)
            if self.has_listings:
                stem = run.name.partition(".")[0].replace("runs/", "results/")
                files[f"{stem}.out"] = run.text(run.as_run or run.sources) + LISTING_END
        return write_files(folder / "submittal", files), self._write_permit(folder)

    def _write_permit(self, folder):
        limits, hours, stacks = self._limits(), self._hours(), self._stacks()
        if self.random.random() < 0.5:
            rows = [a + b[1:] + c[1:] for a, b, c in zip(limits, hours, stacks, strict=True)]
            with (folder / "permit.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
            return folder / "permit.csv"
        sheets = {"Cover": [["An illustrative permit"]], "Table 1": [["Limits"], [], *limits]}
        sheets |= {"Table 2": [row for row in stacks if row[1] != "--"], "Table 3": hours}
        return write_workbook(folder / "permit.xlsx", sheets)

    def _limits(self):
        pollutants = list(dict.fromkeys(name for unit in self.units for name in unit.rates))
        rate, size = self.random.choice([("lb/hr", 1), ("kg/h", 0.45359237)])
        units = [rate, "tpy", *["lb/day"] * self.has_days]
        rows = [["EPN", *(f"{name} ({unit})" for name in pollutants for unit in units)]]
        for unit in self.units:
            rows.append([unit.name])
            for name in pollutants:
                pounds = unit.rates.get(name)
                values = pounds and [pounds * size, unit.tons(name), pounds * unit.hours_a_day]
                cells = [float(f"{value:.4g}") for value in values] if values else ["--"] * 3
                rows[-1] += cells[: len(units)]
        return rows

    def _hours(self):
        headings = self.random.choice(
            [["Limit (hr/day)", "Limit (hr/yr)"], ["Hours per day", "Annual operating hours"]]
        )
        rows = [[unit.name, unit.hours_a_day, unit.hours_a_year] for unit in self.units]
        return [["EPN", *headings], *rows]

    def _stacks(self):
        columns = self.random.choice(
            [
                {
                    "Stack Height (ft)": lambda unit: unit.height,
                    "Exit Temp. (°F)": lambda unit: unit.temperature,
                    "Exit Velocity (ft/s)": lambda unit: unit.velocity,
                    "Inside Diameter (in)": lambda unit: unit.diameter * 12,
                },
                {
                    "Release height (m)": lambda unit: unit.height * FOOT,
                    "Temperature (°C)": lambda unit: (unit.temperature - 32) / 1.8,
                    "Exhaust flow (acfm)": lambda u: u.velocity * 15 * math.pi * u.diameter**2,
                    "Diameter (m)": lambda unit: unit.diameter * FOOT,
                },
            ]
        )
        rows = [["EPN", *columns]]
        for unit in self.units:
            cells = [round(value(unit), 2) for value in columns.values()]
            rows.append([unit.name, *(cells if unit.kind == "stack" else ["--"] * 4)])
        return rows

    def plant(self, mistake):
        """Make a mistake, and return the run, the source, and the code and cause to be found."""
        kind, suits, code, cause = MISTAKES[mistake]
        run, source = self.random.choice(
            [
                (run, source)
                for run in self.runs
                for source in run.sources
                if kind in ("", source.unit.kind) and suits(run, source.unit)
                if not (source.unit.is_intermittent and run.averaging == "1")
            ]
        )
        unit = source.unit
        match mistake:
            case "lb/hr for g/s":
                source.rate /= POUND_AN_HOUR
            case "tons for g/s":
                source.rate = unit.tons(run.pollutant)
            case "a rate too low":
                source.rate *= 0.45
            case "not divided by the area" | "the road's rate on each volume":
                source.divisor = 1
            case "an annual mean":
                source.rate = unit.tons(run.pollutant) * 2000 / 8760 * POUND_AN_HOUR
                source.hours = 24
            case "too few hours":
                source.rate, source.hours = unit.rates[run.pollutant] * POUND_AN_HOUR, 8
            case "feet for metres":
                source.height = unit.height
            case "°F for K":
                source.temperature = unit.temperature
            case "a taller stack":
                source.height *= 1.3
            case "a moved stack":
                source.x += 40
            case "a source left out":
                run.sources.remove(source)
            case "a stale listing":
                self.has_listings = True
                old = replace(source, rate=source.rate * 0.7)
                run.as_run = [old if each is source else each for each in run.sources]
        return run.name, unit.name.replace("-", ""), code, cause


def anywhere(run, unit):
    return True


def short_term(run, unit):
    return not run.is_annual


# The kind of source and the runs that each can be made in, and the code and cause of its finding.
MISTAKES = {
    "lb/hr for g/s": ("", anywhere, "emission-differs", "lb/hr typed as g/s"),
    "tons for g/s": ("", short_term, "emission-differs", "ton/yr typed as g/s"),
    "a rate too low": ("", anywhere, "emission-differs", ""),
    "not divided by the area": ("area", anywhere, "emission-differs", "not divided by its area"),
    "the road's rate on each volume": ("road", anywhere, "emission-differs", "on each of its 6"),
    "an annual mean": (
        "",
        lambda run, unit: not run.is_annual and unit.hours_a_year < 365 * unit.hours_a_day,
        "emission-differs",
        "an annual mean in a short-term run",
    ),
    "too few hours": ("", short_term, "hours-differ", ""),
    "feet for metres": ("stack", anywhere, "release-differs", "feet typed as metres"),
    "°F for K": ("stack", lambda _, unit: unit.temperature > 200, "release-differs", "°F typed"),
    "a taller stack": ("stack", anywhere, "release-differs", ""),
    "a moved stack": ("stack", anywhere, "release-differs-between-runs", ""),
    "a source left out": ("", anywhere, "source-missing-from-run", ""),
    "a stale listing": ("", anywhere, "listing-not-from-input", ""),
}
