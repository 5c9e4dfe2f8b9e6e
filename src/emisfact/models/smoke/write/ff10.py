"""One folder of SMOKE input for each year: inventories, profiles, and hourly data for the rest.

The profiles that make SMOKE emit a year's hours exactly, where there are any.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats, ratio
from emisfact.common.files import template
from emisfact.common.progress import track
from emisfact.common.units import METRES_PER_FOOT, SECONDS_PER_HOUR
from emisfact.core.rates.emissions import Emissions
from emisfact.inputs.formats import ff10
from emisfact.inputs.formats.ff10 import ProcessKey
from emisfact.inputs.formats.smoke_profiles import DAY_NAMES, DAY_TYPES, MONTH_DAYS
from emisfact.models.smoke.release import ERPTYPES, Release
from emisfact.models.smoke.temporal import LEAP_DAY, Year
from emisfact.models.smoke.write.plan import Process, SmokePlan
from emisfact.models.text import comment, write_text

Weights = tuple[float, ...]

_EXACT = 1e-9
# A weight of 0 on 29 February would become that of the 28th.
_NEXT_TO_NOTHING = 1e-30


@dataclass(frozen=True)
class ProfileSet:
    """It has `weekly` weights or the `daily` ones of each month. `hourly` is by day type."""

    monthly: Weights
    weekly: Weights
    daily: tuple[Weights, ...]
    hourly: tuple[tuple[str, Weights], ...]


FLAT = ProfileSet((1.0,) * 12, (1.0,) * 7, (), (("ALLDAY", (1.0,) * 24),))


def fit_profiles(hours: Floats, year: Year) -> ProfileSet | None:
    """`hours` is on (day, hour). The year's sum is to be the `ann_value`, so both must be right.

    Weekly profiles never count a month's weekdays, and so seldom keep the mass. Day-of-month
    profiles do, but add 29 February on top of it.
    """
    tolerance, days = _EXACT * hours.max(), hours.sum(axis=1)
    shapes = np.array([_shares(hours[year.weekday == day].sum(axis=0)) for day in range(7)])
    if abs(days[:, np.newaxis] * shapes[year.weekday] - hours).max() > tolerance:
        return None
    hourly = _day_types(shapes)

    cells = year.month * 7 + year.weekday
    means = (np.bincount(cells, days) / np.bincount(cells)).reshape(12, 7)
    by_month, by_weekday = means.sum(axis=1), _shares(means.sum(axis=0))
    by_weeks = by_month[year.month] / (by_month @ MONTH_DAYS) * 7 * by_weekday[year.weekday]
    if abs(by_weeks * days.sum() - days).max() <= tolerance:
        return ProfileSet(_rounded(by_month), _rounded(by_weekday), (), hourly)

    if year.is_leap and days[LEAP_DAY]:
        return None
    daily = [_rounded(days[year.month == month]) for month in range(12)]
    if year.is_leap and daily[1][-2]:
        daily[1] = (*daily[1][:-1], _NEXT_TO_NOTHING)
    masses = np.bincount(year.month, days).astype(float)
    return ProfileSet(_rounded(masses), (), tuple(daily), hourly)


def _shares(values: Floats) -> Floats:
    return ratio(values, values.sum())


def _rounded(values: Floats) -> Weights:
    """With the largest as 1, and to as many digits as are written, so that like ones are equal."""
    return tuple(float(f"{value:.9g}") for value in ratio(values, values.max()).tolist())


def _day_types(shapes: Floats) -> tuple[tuple[str, Weights], ...]:
    """The fewest entries that give each day its shape. An idle day may have any."""
    worked = {day: _rounded(shape) for day, shape in enumerate(shapes) if shape.any()}
    for names in (("ALLDAY",), ("WEEKDAY", "WEEKEND"), DAY_NAMES):
        found = {name: {worked[d] for d in DAY_TYPES[name] if d in worked} for name in names}
        if all(len(kinds) <= 1 for kinds in found.values()):
            break
    return tuple((name, kinds.pop() if kinds else (1.0,) * 24) for name, kinds in found.items())


_TONS_AN_HOUR = SECONDS_PER_HOUR / ff10.GRAMS_PER_TON
_FACILITY_NAME_WIDTH = 40
_PROFILE_FILES = ("MONTHLY", "WEEKLY", "DAILY", "HOURLY")


class Category(NamedTuple):
    """Points and nonpoints are separate runs. `prefix` starts the names of their temporal files."""

    format: str
    layout: Mapping[str, int]
    prefix: str
    inventory_prefix: str


POINTS = Category("POINT", ff10.POINT, "pt", "pt")
NONPOINTS = Category("NONPOINT", ff10.NONPOINT, "at", "ar")


@dataclass
class _Run:
    """The lines of one category's files. `profiles` gives the id of each kind's weights."""

    category: Category
    rows: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    profiles: dict[str, dict[tuple[Weights, ...], str]] = field(default_factory=dict)
    hourly: list[tuple[Process, str]] = field(default_factory=list)

    def refer(self, key: ProcessKey, chosen: ProfileSet) -> None:
        entries = [
            ("MONTHLY", "MONTHLY", (chosen.monthly,)),
            ("DAILY", "DAILY", chosen.daily)
            if chosen.daily
            else ("WEEKLY", "WEEKLY", (chosen.weekly,)),
            *((day_type, "HOURLY", (weights,)) for day_type, weights in chosen.hourly),
        ]
        for entry_type, kind, weights in entries:
            ids = self.profiles.setdefault(kind, {})
            profile = ids.setdefault(weights, f"EF{kind[0]}{len(ids) + 1}")
            # An entry that names no pollutant cannot miss one by its name in the user's INVTABLE.
            fields = [key.scc, f"0{key.county}", *(key.ids or [""] * 4), "", entry_type, profile]
            self.references.append(",".join(map(_quoted, fields)))


class _Tons:
    """Short tons on (day, hour) in one year, and the profiles that give them."""

    def __init__(self, emissions: Emissions, year: Year) -> None:
        self.emissions, self.year = emissions, year
        calendar = emissions.calendar
        self._in_year = calendar.year_index == calendar.years.index(year.number)
        # Processes come group by group.
        self._of_group = lru_cache(4 * len(emissions.pollutants))(self._compute)
        self._fits: dict[tuple[str, str], ProfileSet | None] = {}

    def _compute(self, group: str, pollutant: str) -> Floats:
        rates = self.emissions.pollutant_rates(group, self.emissions.pollutants.index(pollutant))
        return rates[self._in_year].reshape(-1, 24) * _TONS_AN_HOUR

    def of(self, process: Process, pollutant: str) -> Floats:
        shares = process.group_shares(self.emissions).items()
        first, *others = (self._of_group(group, pollutant) * share for group, share in shares)
        return sum(others, first)

    def profiles(self, process: Process, pollutant: str) -> ProfileSet | None:
        group, *others = process.group_shares(self.emissions)
        if others:
            return fit_profiles(self.of(process, pollutant), self.year)
        if (group, pollutant) not in self._fits:
            self._fits[group, pollutant] = fit_profiles(self._of_group(group, pollutant), self.year)
        return self._fits[group, pollutant]


def write_year(folder: Path, emissions: Emissions, plan: SmokePlan, title: str, year: Year) -> None:
    tons, runs = _Tons(emissions, year), {}
    for category in (POINTS, NONPOINTS):
        processes = [p for p in plan.processes if p.key.is_point == (category is POINTS)]
        if processes:
            run = runs[category.format] = _Run(category)
            for process in track(processes, f"Writing SMOKE for {year.number}", len(processes)):
                _add(run, process, plan.names, tons, title)
            _write_run(folder, run, plan.names, tons)
    note = template("smoke_readme.txt.jinja").render(
        title=comment(title),
        year=year.number,
        utc_offset=emissions.calendar.utc_offset,
        period="" if emissions.calendar.in_period.all() else emissions.calendar.describe(),
        is_short_term=emissions.is_short_term,
        codes={comment(name): code for name, code in plan.names.items()},
        counties=sorted({process.key.county for process in plan.processes}),
        runs=runs,
        files={path.name for path in folder.iterdir()},
        grid=plan.grid_name if plan.surrogates else "",
    )
    write_text(folder / "README.txt", note)


def _add(
    run: _Run,
    process: Process,
    codes: Mapping[str, str],
    tons: _Tons,
    title: str,
) -> None:
    """The profiles are those that serve most of its pollutants. The others get hourly data."""
    totals = {name: float(tons.of(process, name).sum()) for name in codes}
    fits = {name: tons.profiles(process, name) for name, total in totals.items() if total}
    votes = Counter(fit for fit in fits.values() if fit)
    chosen = max(votes, key=votes.__getitem__, default=FLAT)
    run.refer(process.key, chosen)
    run.hourly += [(process, name) for name, fit in fits.items() if fit != chosen]
    fields = _key_fields(process.key)
    if process.release:
        name = comment(title, _FACILITY_NAME_WIDTH).replace('"', "'")
        fields |= _release_fields(process.release) | {"facility_name": _quoted(name)}
    for pollutant, total in totals.items():
        own = fields | {"poll": _quoted(codes[pollutant]), "ann_value": f"{total:.10g}"}
        run.rows.append(",".join(own.get(name, "") for name in run.category.layout))


def _quoted(text: str) -> str:
    return f'"{text}"' if text else ""


def _key_fields(key: ProcessKey) -> dict[str, str]:
    texts = {"country_cd": key.country, "region_cd": key.county, "scc": key.scc}
    texts |= zip(ff10.ID_FIELDS, key.ids, strict=False)
    return {name: _quoted(text) for name, text in texts.items()}


def _release_fields(release: Release) -> dict[str, str]:
    feet = {name: value / METRES_PER_FOOT for name, value in release.parameters.items()}
    if release.type == "FUGITIVE":
        numbers = {"fug_height": feet["height"]}
    else:
        numbers = {
            "stkhgt": feet["height"],
            "stkdiam": feet["diameter"],
            "stktemp": release.parameters["temperature"] * 1.8 - 459.67,
            "stkflow": feet["velocity"] * math.pi * feet["diameter"] ** 2 / 4,
            "stkvel": feet["velocity"],
        }
    return {name: f"{value:.9g}" for name, value in numbers.items()} | {
        "erptype": _quoted(ERPTYPES[release.type]),
        "longitude": f"{release.longitude:.8f}",
        "latitude": f"{release.latitude:.8f}",
        "ll_datum": _quoted("003"),
    }


def _write_run(folder: Path, run: _Run, codes: Mapping[str, str], tons: _Tons) -> None:
    category = run.category
    year, start = tons.year.number, category.inventory_prefix
    heading = _heading(category.format, category.layout, year)
    _write(folder / f"{start}inv.csv", heading, run.rows)
    columns = "# SCC, region, facility, unit, release point, process, pollutant, type, profile"
    _write(folder / f"{category.prefix}ref.csv", [columns], run.references)
    for kind in (kind for kind in _PROFILE_FILES if kind in run.profiles):
        path = folder / f"{category.prefix}pro_{kind.lower()}.csv"
        _write(path, [f"# {kind.capitalize()} weights for {year}"], _profile_lines(run, kind))
    if run.hourly:
        heading = _heading(f"HOURLY_{category.format}", ff10.HOURLY, year)
        _write(folder / f"{start}hour.csv", heading, _hourly_lines(run, codes, tons))
        _write(folder / f"{start}hour.lst", ["#LIST"], [f"./{start}hour.csv"])


def _heading(format_name: str, layout: Iterable[str], year: int) -> list[str]:
    """No text of the user's goes here, as SMOKE acts on words that it finds in comments."""
    return [f"#FORMAT=FF10_{format_name}", "#COUNTRY=US", f"#YEAR={year}", ",".join(layout)]


def _write(path: Path, heading: Sequence[str], lines: Iterable[str]) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for part in (heading, lines) for line in part)


def _numbers(values: Iterable[float]) -> str:
    return ",".join(f"{value:.9g}" for value in values)


def _profile_lines(run: _Run, kind: str) -> Iterator[str]:
    for lines, profile in run.profiles[kind].items():
        for month, weights in enumerate(lines, 1):
            start = f"{_quoted(profile)},{month}" if kind == "DAILY" else _quoted(profile)
            yield f"{start},{_numbers(weights)}"


def _hourly_lines(run: _Run, codes: Mapping[str, str], tons: _Tons) -> Iterator[str]:
    """Idle days too, since a day with no row falls back to the profiles."""
    dates = [f"{date:%Y%m%d}" for date in tons.year.dates.tolist()]
    before_date = list(ff10.HOURLY)[: ff10.HOURLY["date"]]
    for process, pollutant in track(run.hourly, "Writing SMOKE's hours", len(run.hourly)):
        fields = _key_fields(process.key) | {"poll": _quoted(codes[pollutant])}
        start = ",".join(fields.get(name, "") for name in before_date)
        texts: dict[bytes, str] = {}
        for date, day in zip(dates, tons.of(process, pollutant), strict=True):
            if (key := day.tobytes()) not in texts:
                texts[key] = _numbers([day.sum(), *day.tolist()])
            yield f"{start},{date},{texts[key]},"
