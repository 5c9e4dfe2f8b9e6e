"""Write a year of SMOKE input: inventories, profiles, and hourly data where no profile fits."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from emisfact.common.arrays import Floats
from emisfact.common.files import template
from emisfact.common.output_table import FORMULA_START
from emisfact.common.progress import track
from emisfact.common.units import METRES_PER_FOOT, convert
from emisfact.core.rates.emissions import Emissions
from emisfact.inputs.formats import ff10
from emisfact.inputs.formats.ff10 import ProcessKey
from emisfact.models.smoke.release import ERPTYPES, PointRelease
from emisfact.models.smoke.temporal import TemporalYear
from emisfact.models.smoke.write.plan import Process, SmokePlan
from emisfact.models.smoke.write.profiles import FLAT, ProfileSet, Weights, fit_profiles
from emisfact.models.text import comment, write_text

_FACILITY_NAME_WIDTH = 40


class _SourceCategory(NamedTuple):
    """Points or nonpoints, which SMOKE takes in separate runs.

    `prefix` starts the names of their temporal files, and `inventory_prefix` those of the others.
    """

    format: str
    layout: ff10.Layout
    prefix: str
    inventory_prefix: str


_POINTS = _SourceCategory("POINT", ff10.POINT, "pt", "pt")
_NONPOINTS = _SourceCategory("NONPOINT", ff10.NONPOINT, "at", "ar")


def write_year(
    folder: Path, emissions: Emissions, plan: SmokePlan, title: str, year: TemporalYear
) -> None:
    """Write the files for the points and the nonpoints, and a README with SMOKE's settings."""
    tons, runs = _HourlyTons(emissions, year), {}
    for category in (_POINTS, _NONPOINTS):
        processes = [p for p in plan.processes if p.key.is_point == (category is _POINTS)]
        if processes:
            run = runs[category.format] = _RunFiles(category)
            for process in track(processes, f"Writing SMOKE for {year.number}", len(processes)):
                _add_process(run, process, plan.names, tons, title)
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


@dataclass
class _RunFiles:
    """What the files of one category will hold.

    `rows` and `references` are lines of the inventory and the cross-reference. `profiles` gives the
    id of each set of weights, by kind. `hourly` lists the pollutants of processes that need hourly
    data.
    """

    category: _SourceCategory
    rows: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    profiles: dict[str, dict[tuple[Weights, ...], str]] = field(default_factory=dict)
    hourly: list[tuple[Process, str]] = field(default_factory=list)

    def add_entries(self, key: ProcessKey, chosen: ProfileSet) -> None:
        """Add the cross-reference entries that give a source these profiles."""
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


class _HourlyTons:
    """What each process emits in one year, and the profiles that give it."""

    def __init__(self, emissions: Emissions, year: TemporalYear) -> None:
        self.emissions, self.year = emissions, year
        calendar = emissions.calendar
        self._in_year = calendar.year_index == calendar.years.index(year.number)
        # Processes come group by group, so only the last few groups need be kept.
        self._of_group = lru_cache(4 * len(emissions.pollutants))(self._compute)
        self._fits: dict[tuple[str, str], ProfileSet | None] = {}

    def _compute(self, group: str, pollutant: str) -> Floats:
        rates = self.emissions.pollutant_rates(group, self.emissions.pollutants.index(pollutant))
        return rates[self._in_year].reshape(-1, 24) / ff10.TON_AN_HOUR

    def of(self, process: Process, pollutant: str) -> Floats:
        """Return short tons on (day, hour)."""
        shares = process.group_shares(self.emissions).items()
        first, *others = (self._of_group(group, pollutant) * share for group, share in shares)
        return sum(others, first)

    def profiles(self, process: Process, pollutant: str) -> ProfileSet | None:
        """Return the profiles that give those hours exactly, or None if there are none."""
        group, *others = process.group_shares(self.emissions)
        if others:
            return fit_profiles(self.of(process, pollutant), self.year)
        if (group, pollutant) not in self._fits:
            self._fits[group, pollutant] = fit_profiles(self._of_group(group, pollutant), self.year)
        return self._fits[group, pollutant]


def _add_process(
    run: _RunFiles, process: Process, codes: Mapping[str, str], tons: _HourlyTons, title: str
) -> None:
    """Add a process's rows and entries.

    It takes the profiles that fit most of its pollutants, and the others get hourly data.
    """
    totals = {name: float(tons.of(process, name).sum()) for name in codes}
    fits = {name: tons.profiles(process, name) for name, total in totals.items() if total}
    votes = Counter(fit for fit in fits.values() if fit)
    chosen = max(votes, key=votes.__getitem__, default=FLAT)
    run.add_entries(process.key, chosen)
    run.hourly += [(process, name) for name, fit in fits.items() if fit != chosen]
    fields = _key_fields(process.key)
    if process.release:
        fields |= _release_fields(process.release) | {"facility_name": _facility_name(title)}
    for pollutant, total in totals.items():
        row = fields | {"poll": _quoted(codes[pollutant]), "ann_value": f"{total:.10g}"}
        run.rows.append(",".join(row.get(name, "") for name in run.category.layout))


def _facility_name(title: str) -> str:
    """Return the title as a field. An apostrophe keeps a spreadsheet from running it."""
    name = comment(title, _FACILITY_NAME_WIDTH).replace('"', "'")
    if name.lstrip().startswith(FORMULA_START):
        name = f"'{name}"[:_FACILITY_NAME_WIDTH]
    return _quoted(name)


def _quoted(text: str) -> str:
    """Return a text field that no spreadsheet takes for a formula.

    An id such as -A1 gets a blank before it, which SMOKE drops. An apostrophe would change the id.
    """
    if text.startswith(FORMULA_START):
        text = f" {text}"
    return f'"{text}"' if text else ""


def _key_fields(key: ProcessKey) -> dict[str, str]:
    texts = {"country_cd": key.country, "region_cd": key.county, "scc": key.scc}
    texts |= zip(ff10.ID_FIELDS, key.ids, strict=False)
    return {name: _quoted(text) for name, text in texts.items()}


def _release_fields(release: PointRelease) -> dict[str, str]:
    """Return a point's fields by name, in FF10's units of ft, ft/s, ft³/s and °F."""
    feet = {name: value / METRES_PER_FOOT for name, value in release.parameters.items()}
    if release.type == "FUGITIVE":
        numbers = {"fug_height": feet["height"]}
    else:
        numbers = {
            "stkhgt": feet["height"],
            "stkdiam": feet["diameter"],
            "stktemp": convert(release.parameters["temperature"], "K", "F"),
            "stkflow": feet["velocity"] * math.pi * feet["diameter"] ** 2 / 4,
            "stkvel": feet["velocity"],
        }
    return {name: f"{value:.9g}" for name, value in numbers.items()} | {
        "erptype": _quoted(ERPTYPES[release.type]),
        "longitude": f"{release.longitude:.8f}",
        "latitude": f"{release.latitude:.8f}",
        "ll_datum": _quoted("003"),
    }


def _write_run(folder: Path, run: _RunFiles, codes: Mapping[str, str], tons: _HourlyTons) -> None:
    category = run.category
    year, start = tons.year.number, category.inventory_prefix
    heading = _heading(category.format, category.layout, year)
    _write(folder / f"{start}inv.csv", heading, run.rows)
    columns = "# SCC, region, facility, unit, release point, process, pollutant, type, profile"
    _write(folder / f"{category.prefix}ref.csv", [columns], run.references)
    for kind in run.profiles:
        path = folder / f"{category.prefix}pro_{kind.lower()}.csv"
        _write(path, [f"# {kind.capitalize()} weights for {year}"], _profile_lines(run, kind))
    if run.hourly:
        heading = _heading(f"HOURLY_{category.format}", ff10.HOURLY, year)
        _write(folder / f"{start}hour.csv", heading, _hourly_lines(run, codes, tons))
        _write(folder / f"{start}hour.lst", ["#LIST"], [f"./{start}hour.csv"])


def _heading(format_name: str, layout: Iterable[str], year: int) -> list[str]:
    """Return a file's first lines. They hold no text of the user's, as SMOKE acts on comments."""
    return [f"#FORMAT=FF10_{format_name}", "#COUNTRY=US", f"#YEAR={year}", ",".join(layout)]


def _write(path: Path, heading: Sequence[str], lines: Iterable[str]) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for part in (heading, lines) for line in part)


def _numbers(values: Iterable[float]) -> str:
    return ",".join(f"{value:.9g}" for value in values)


def _profile_lines(run: _RunFiles, kind: str) -> Iterator[str]:
    for lines, profile in run.profiles[kind].items():
        for month, weights in enumerate(lines, 1):
            start = f"{_quoted(profile)},{month}" if kind == "DAILY" else _quoted(profile)
            yield f"{start},{_numbers(weights)}"


def _hourly_lines(run: _RunFiles, codes: Mapping[str, str], tons: _HourlyTons) -> Iterator[str]:
    """Yield a row for every day, even if idle, since a day with none falls back to profiles."""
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
