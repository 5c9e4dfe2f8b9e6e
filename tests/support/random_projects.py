"""Invented projects that combine the features at random, and their tables. All is illustrative."""

import csv
import datetime as dt
import json
import random
from dataclasses import replace

from support.slow_reference import Emitter, Figures, Row, Site
from support.weather import write_surface

GROUPS, POLLUTANTS = ("G1", "G2", "G3"), ("NOx", "PM10")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# A zone, and the hours by which the weather's clock is ahead of UTC.
CLOCKS = [(None, 0)] * 4 + [
    ("America/Denver", -7),
    ("America/Denver", 0),
    ("Australia/Sydney", 10),
    ("Pacific/Auckland", 0),
    ("America/Santiago", -4),
    ("Europe/Berlin", 1),
]
SHIFTS = [
    *[(0, 1440)] * 3,
    *[(7 * 60, 17 * 60)] * 3,
    (7 * 60 + 30, 16 * 60),
    (10 * 60 + 30, 11 * 60 + 30),
    (10 * 60, 10 * 60 + 15),
    (0, 60),
    (23 * 60, 24 * 60),
    (22 * 60, 30 * 60),
    (23 * 60 + 20, 30 * 60 + 40),
    (16 * 60, 23 * 60),
]


def random_site(seed):
    chance = random.Random(seed)
    zone, utc_offset = chance.choice(CLOCKS)
    site = Site(
        years=chance.choice([(2023,), (2024,), (2023,), (2023, 2024), (2020, 2021, 2022)]),
        emitters=(),
        zone=zone,
        utc_offset=utc_offset,
        holidays=tuple(chance.sample([(1, 1), (7, 4), (12, 25), (12, 31)], chance.choice([0, 2]))),
        project_year=chance.choice([None] * 7 + [2027, 2028, "each", "mean"]),
    )
    if chance.random() < 0.35:
        first_day, days = chance.choice(
            [((2023, 1, 1), 365), ((2022, 7, 1), 365), ((2023, 10, 1), 150), ((2024, 3, 1), 60)]
        )
        first_day = dt.date(*first_day)
        last_day = first_day + dt.timedelta(days - 1)
        winds = tuple(round(chance.uniform(0.5, 11), 2) for _ in range(days * 24))
        years = tuple(range(first_day.year, last_day.year + 1))
        site = replace(site, years=years, first_day=first_day, winds=winds)
    count = chance.choice([1, 1, 2, 3])
    emitters = [_emitter(chance, site, n) for n in range(count)]
    return replace(
        site,
        emitters=tuple(_with_permit_terms(chance, emitter) for emitter in emitters),
        splits_tables=chance.random() < 0.3,
        other_velocity=chance.choice([None, None, None, 4.5]),
    )


def _with_permit_terms(chance, emitter):
    """With multipliers, limits on its hours, and other figures for the second scenario."""
    multiplier = chance.choice([None, None, None, 4.0, 0.25])
    figures = [replace(own, multiplier=multiplier) for own in emitter.figures]
    for own in list(figures) if chance.random() < 0.3 else ():
        changed = {
            name: chance.choice([None, (getattr(own, name) or 6.0) * chance.choice([0.5, 2])])
            for name in ("mass", "hourly", "daily")
        }
        if any(changed.values()):
            figures.append(replace(own, scenario="other", **changed))
    is_limited = bool(emitter.rows) and chance.random() < 0.5
    return replace(
        emitter,
        figures=tuple(figures),
        max_hours_per_day=chance.choice([None, 0.5, 6, 9]) if is_limited else None,
        max_hours_per_year=chance.choice([None, 100, 2000]) if is_limited else None,
    )


def has_scenarios(site):
    in_rows = any(figures.scenario for emitter in site.emitters for figures in emitter.figures)
    return in_rows or bool(site.other_velocity) or any(e.multipliers for e in site.emitters)


def _emitter(chance, site, number):
    groups = chance.sample(GROUPS, chance.choice([1, 1, 2]))
    shares = dict(zip(groups, [0.75, 0.25] if groups[1:] else [1.0], strict=True))
    years = (2027, 2028) if site.project_year else site.years
    kinds = ["job", "job", "open", "year rows", "dated rows", "mixed"]
    if number or not site.project_year:
        kinds += ["plain"] * 4 + ["phases", "measured"]
    kind = chance.choice(kinds)
    emitter = Emitter(
        f"E{number}",
        shares,
        (),
        multipliers={g: chance.choice([0, 0.5, 1.4]) for g in groups if chance.random() < 0.4},
        intermittent=chance.random() < 0.1,
    )
    if kind == "measured":
        return replace(emitter, series=_series(chance, site), measured="NOx")
    parts = [{}]
    if kind == "year rows":
        listed = [*years, years[-1] + 1][: chance.choice([-1, None])]
        parts = [{"dates": (dt.date(year, 1, 1), dt.date(year, 12, 31))} for year in listed]
    elif kind == "dated rows":
        parts = [{"dates": _span(chance, years)}]
    elif kind == "phases":
        parts = [{"phase": "start-up"}, {"phase": "running"}]
    figures = tuple(
        _figures(chance, pollutant, kind, **part)
        for part in parts
        for pollutant in chance.sample(POLLUTANTS, chance.choice([1, 2]))
    )
    emitter = replace(emitter, figures=figures)
    if kind in ("plain", "year rows") and chance.random() < 0.15:
        return replace(emitter, series=_series(chance, site))
    if kind == "phases":
        start_up = Row(days=_days(chance), minutes=(420, 440), phase="start-up")
        running = Row(minutes=(chance.choice([420, 440, 450]), 900), phase="running")
        return replace(emitter, rows=(start_up, running))
    rows = _rows(chance, site, kind, years)
    if groups[1:] and chance.random() < 0.5:
        rows += [replace(row, group=groups[1]) for row in _rows(chance, site, kind, years)]
    return replace(emitter, rows=tuple(rows))


def _figures(chance, pollutant, kind, **part):
    hourly = chance.choice([None, None, 0.5, 10.0])
    daily = chance.choice([None, None, 8.0, 80.0])
    is_operating = (hourly or daily) and chance.random() < 0.3
    per = chance.choice(["job", "job", "year"] if kind != "plain" else ["year"] * 4 + ["job"])
    mass = None if is_operating else float(chance.choice([100, 2000, 24000]))
    return Figures(pollutant, mass, per, hourly, daily, **part)


def _rows(chance, site, kind, years):
    rows = [_row(chance, site) for _ in range(chance.choice([1, 1, 2]))]
    if kind in ("job", "mixed"):
        spans = [_span(chance, years) for _ in rows]
        rows = [replace(r, start=a, end=b) for r, (a, b) in zip(rows, spans, strict=True)]
    if kind == "mixed":
        rows.append(_row(chance, site))
    if kind == "open":
        side = chance.choice(["start", "start", "end"])
        rows = [replace(row, **{side: _date(chance, years)}) for row in rows]
    if kind == "plain" and chance.random() < 0.2:
        season = chance.choice([((7, 14), (7, 16)), ((12, 20), (1, 10)), ((4, 15), (10, 15))])
        rows[0] = replace(rows[0], season=season, months=Row.months)
    if chance.random() < 0.2:
        first = _date(chance, years)
        closures = [
            Row(closed=True, season=((7, 1), (7, 14))),
            Row(closed=True, months=(8,)),
            Row(closed=True, start=first, end=first + dt.timedelta(chance.choice([0, 30]))),
        ]
        rows.append(chance.choice(closures))
    return rows


def _row(chance, site):
    def sometimes(size):
        weights = tuple(float(chance.choice([0, 1, 1, 2, 3])) for _ in range(size - 1))
        return (*weights, 1.0) if chance.random() < 0.15 else None

    month_rates = sometimes(12)
    return Row(
        months=chance.choice([Row.months] * 6 + [(1, 2, 11, 12), (5, 6, 7, 8), (7,)]),
        days=_days(chance),
        minutes=chance.choice(SHIFTS),
        weight=chance.choice([None, None, None, 1.0, 2.5]),
        month_rates=month_rates,
        month_shares=None if month_rates else sometimes(12),
        day_weights=sometimes(7),
        windy=site.winds is not None and chance.random() < 0.4,
    )


def _days(chance):
    return chance.choice([Row.days, Row.days, (0, 1, 2, 3, 4), (0, 1, 2, 3, 4), (5,), (4, 6)])


def _date(chance, years):
    year = chance.choice(years)
    edges = [dt.date(year, 1, 1), dt.date(year, 12, 31), dt.date(year, 3, 1) - dt.timedelta(1)]
    others = [dt.date(year, 1, 1) + dt.timedelta(chance.randrange(365)) for _ in range(3)]
    return chance.choice([*edges, *others, dt.date(year + 1, 1, 1)])


def _span(chance, years):
    first = _date(chance, years)
    return first, first + dt.timedelta(chance.choice([0, 1, 6, 45, 45, 200, 540]))


def _series(chance, site):
    hours = site.modeled_hours()
    style = chance.choice(["noisy", "noisy", "idle first year", "one hour"])
    if style == "one hour":
        return tuple(float(number == 30) for number in range(len(hours)))
    is_idle = style == "idle first year" and len(site.years) > 1
    return tuple(
        0.0 if is_idle and time.year == site.years[0] else float(chance.choice([0, 1, 4, 9]))
        for time in hours
    )


def write_project(site, folder, extra=""):
    """`extra` are further lines for the top of project.toml."""
    folder.mkdir(parents=True, exist_ok=True)
    tables = {
        "apportionment": [
            {"emitter": e.name, "group": group, "share": share}
            for e in site.emitters
            for group, share in e.shares.items()
        ],
        "sources": [
            {"id": group, "group": group, "x": 583000 + 100 * number, "y": 4815000, "elevation": 0}
            | {"height": 10, "temperature (K)": 400, "velocity": 9, "diameter": 1, "scenario": ""}
            for number, group in enumerate(GROUPS)
        ],
        "scenarios": [
            {"emitter": e.name, "group": group, "base": 1, "other": multiplier}
            for e in site.emitters
            for group, multiplier in e.multipliers.items()
        ],
    }
    if has_scenarios(site):
        tables["scenarios"].append({"emitter": "*", "group": "", "base": 1, "other": 1})
    if site.other_velocity:
        tables["sources"].append(
            {"id": GROUPS[0], "velocity": site.other_velocity, "scenario": "other"}
        )
    figures = list(_inventory(site))
    daily = [row for row in figures if row["unit"] == "lb/day" and site.splits_tables]
    inventories = {"daily": daily, "inventory": [row for row in figures if row not in daily]}
    tables["activity"], months, days = _activity(site)
    inputs = {name: f"{name}.csv" for name, rows in tables.items() if rows}
    profiles = {"months": months, "days": days}
    series = {e.name: _series_rows(site, e) for e in site.emitters if e.series}
    for name, rows in (tables | inventories | profiles | series).items():
        _write_csv(folder / f"{name}.csv", rows)
    inputs["profiles"] = [f"{name}.csv" for name, rows in profiles.items() if rows]
    lines = [extra, *_toml(_settings(site, folder)), "[inputs]", 'basis = "operating"']
    lines += _toml(inputs)
    for name in (name for name, rows in inventories.items() if rows):
        columns = 'columns = { start = "start", end = "end", scenario = "scenario" }'
        lines += ["[[inputs.inventory]]", f'file = "{name}.csv"', columns]
    for name in series:
        clock = site.utc_offset if site.zone else "standard"
        options = {"file": f"{name}.csv", "clock": clock, "hour": "start"}
        lines += ["[[inputs.series]]", *_toml(options)]
    if any(row.windy for emitter in site.emitters for row in emitter.rows):
        lines += ["[weather.windy]", *_toml({"threshold": site.threshold, "exponent": 3})]
    (folder / "project.toml").write_text("\n".join(lines) + "\n", "utf-8")
    return folder


def _settings(site, folder):
    if site.winds:
        write_surface(folder / "site.sfc", site.winds, first_day=site.first_day)
    return {
        "crs": "EPSG:26913",
        "years": list(site.years),
        "surface_file": site.winds and "site.sfc",
        "timezone": site.zone,
        "utc_offset": site.utc_offset if site.zone else None,
        "holidays": [f"{day} {MONTHS[month - 1]}" for month, day in site.holidays],
        "project_year": site.project_year,
        "averaging": None if site.project_year == "mean" else ["annual", "24-hour", "1-hour"],
        "intermittent": [emitter.name for emitter in site.emitters if emitter.intermittent],
    }


def _toml(settings):
    given = {name: value for name, value in settings.items() if value not in (None, [])}
    return [f"{name} = {json.dumps(value)}" for name, value in given.items()]


def _inventory(site):
    for emitter in site.emitters:
        for figures in emitter.figures:
            start, end = figures.dates or ("", "")
            row = {"emitter": emitter.name, "phase": figures.phase, "start": start, "end": end}
            row |= {"scenario": figures.scenario, "multiplier": figures.multiplier}
            units = {"lb/yr" if figures.per == "year" else "lb": figures.mass}
            for unit, mass in (units | {"lb/hr": figures.hourly, "lb/day": figures.daily}).items():
                if mass is not None:
                    yield row | {"pollutant": figures.pollutant, "mass": mass, "unit": unit}


def _activity(site):
    rows, months, days = [], [], []
    for emitter in site.emitters:
        for row in emitter.rows:
            name = f"P{len(rows)}"
            first, last = (f"{m // 60 % 24:02}:{m % 60:02}" for m in row.minutes)
            hours = "all" if row.minutes == Row.minutes else f"{first}-{last}"
            dates = [f"{day} {MONTHS[month - 1]}" for month, day in row.season or ()]
            start, end = dates or (row.start, row.end)
            if weights := row.month_rates or row.month_shares:
                labels = {"profile": name, "basis": "rate" if row.month_rates else "share"}
                months.append(labels | dict(zip(MONTHS, weights, strict=True)))
            if row.day_weights:
                days.append({"profile": name} | dict(zip(DAYS, row.day_weights, strict=True)))
            rows.append(
                {
                    "emitter": emitter.name,
                    "group": row.group,
                    "phase": row.phase,
                    "months": ", ".join(MONTHS[month - 1] for month in row.months),
                    "days": ", ".join(DAYS[day] for day in row.days),
                    "hours": "closed" if row.closed else hours,
                    "start": start,
                    "end": end,
                    "weight": row.weight,
                    "month_profile": weights and name,
                    "day_profile": row.day_weights and name,
                    "weather": "windy" if row.windy else "",
                    "max_hours_per_day": emitter.max_hours_per_day,
                    "max_hours_per_year": emitter.max_hours_per_year,
                }
            )
    return rows, months, days


def _series_rows(site, emitter):
    heading = f"{emitter.measured} (lb/hr)" if emitter.measured else "activity"
    return [
        {"emitter": emitter.name, "date": time.date(), "hour": time.hour, heading: value}
        for time, value in zip(site.modeled_hours(), emitter.series, strict=True)
    ]


def _write_csv(path, rows):
    if rows:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
