"""The project's sources as SMOKE's: a point each, and a nonpoint for each county and SCC."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj

from emisfact.common.arrays import Floats
from emisfact.common.fixes import BLANK, Blank, Option
from emisfact.common.messages import Fix, Problems, bad_input, join_names, suggest
from emisfact.common.names import pollutant_key, unique_ids
from emisfact.common.output_table import Grams, OutputTable
from emisfact.common.units import SECONDS_PER_HOUR
from emisfact.core.deck import ModelSource
from emisfact.core.plan import ModelPlan, Piece, fit_groups
from emisfact.core.rates.emissions import Emissions
from emisfact.core.schemes import HOURLY_FIT
from emisfact.core.sources import Source
from emisfact.inputs.formats.ff10 import ID_WIDTH, NEI_CODES, SMOKE_NAMES, ProcessKey
from emisfact.models.smoke.release import PointRelease, check_releases, release_of
from emisfact.models.smoke.settings import SmokeSettings
from emisfact.models.smoke.write.counties import (
    CountyLayer,
    CountyPart,
    county_code,
    shapes_of,
    us_counties,
)

# A column and a row of a grid, counted from 1.
Cell = tuple[int, int]
# For each SCC and county, the part of the mass in each (column, row) of a grid.
Surrogates = dict[str, dict[str, dict[Cell, float]]]

_CODE_WIDTH = 16
# The inventory's code for each spelling of a pollutant that is known without a setting.
_CODES = {
    pollutant_key(name): code
    for ours, code in NEI_CODES.items()
    for name in (ours, code, SMOKE_NAMES.get(code, code))
} | {"MERCURY": NEI_CODES["Hg"]}


@dataclass(frozen=True)
class SmokeSetup:
    """The section [smoke], with the files that it names. `where` gives a setting's place."""

    settings: SmokeSettings = field(default_factory=SmokeSettings)
    crs: pyproj.CRS | None = None
    layer: CountyLayer | None = None
    known_counties: Collection[str] = ()
    where: Callable[[str], str] = "[smoke] {}".format


@dataclass
class Process:
    """One of SMOKE's sources, with the `pieces` of the project's sources that it stands for.

    `shapes` holds the geometry of each piece. Only a point has a `release`.
    """

    key: ProcessKey
    model: ModelSource
    release: PointRelease | None = None
    pieces: list[Piece] = field(default_factory=list)
    shapes: list[Any] = field(default_factory=list)

    def group_shares(self, emissions: Emissions) -> dict[str, float]:
        """Return the share of each group's emissions that it takes."""
        shares: dict[str, float] = {}
        for piece in self.pieces:
            group = emissions.sources[piece.source].group
            shares[group] = shares.get(group, 0.0) + emissions.beta[piece.source] * piece.share
        return shares


@dataclass
class SmokePlan(ModelPlan):
    processes: list[Process] = field(default_factory=list)
    surrogates: Surrogates = field(default_factory=dict)
    grid_name: str = ""


def make_plan(emissions: Emissions, setup: SmokeSetup) -> SmokePlan:
    """Return SMOKE's sources and pollutant codes for a project, or refuse one that lacks some."""
    problems = Problems()
    if not emissions.calendar.years:
        cause = "SMOKE's files are for one real year each, and the project has an average one."
        remedy = "Write such as years = [2024] at the top of the project file."
        problems.error("The setting 'years'", cause, remedy, code="smoke-needs-real-years")
    codes = _pollutant_codes(emissions, setup, problems)
    processes = _processes(emissions, setup, problems)
    problems.raise_errors()
    check_releases(emissions, setup.settings.ambient_temperature, setup.where, problems)
    return SmokePlan(
        model="smoke",
        title="SMOKE",
        mode=emissions.fit_mode("mass"),
        names=codes,
        pieces=[piece for process in processes for piece in process.pieces],
        fits=fit_groups(emissions, codes, lambda _: HOURLY_FIT),
        notes=list(problems.warnings),
        has_cards=False,
        tables=[_totals_table(emissions, processes, codes)],
        keeps_exhaust=False,
        processes=processes,
    )


def _pollutant_codes(emissions: Emissions, setup: SmokeSetup, problems: Problems) -> dict[str, str]:
    """Return the inventory's code for each pollutant that is to be written."""
    settings = setup.settings
    ours = {pollutant_key(name): name for name in emissions.pollutants}
    for setting, names in (("pollutants", settings.pollutants), ("codes", settings.codes)):
        for name in names:
            if pollutant_key(name) not in ours:
                cause = f"The project has no pollutant '{name}'."
                problems.error(
                    setup.where(setting),
                    cause,
                    suggest(name, ours.values()),
                    code="unknown-pollutant",
                    about=name,
                )
    chosen = set(map(pollutant_key, settings.pollutants or ours))
    known = _CODES | {pollutant_key(name): code for name, code in settings.codes.items()}
    codes: dict[str, str] = {}
    lacking = []
    for key, name in ours.items():
        if key not in chosen:
            continue
        # A toxic that came from an FF10 file is called by its code, a CAS number.
        code = known.get(key, name if name.isdecimal() else None)
        if code is None:
            lacking.append(name)
        elif not re.fullmatch(rf"[A-Za-z0-9][A-Za-z0-9_.+-]{{0,{_CODE_WIDTH - 1}}}", code):
            cause = f"'{code}' cannot be a pollutant's code in SMOKE."
            remedy = f"Use up to {_CODE_WIDTH} letters, digits, hyphens or underscores."
            problems.error(
                setup.where("codes"), cause, remedy, code="smoke-bad-pollutant-code", about=code
            )
        elif same_code := [p for p in codes if pollutant_key(codes[p]) == pollutant_key(code)]:
            cause = f"{same_code[0]} and {name} would both have the code {code}."
            problems.error(
                setup.where("codes"),
                cause,
                "Give each its own, or leave one out.",
                code="smoke-duplicate-pollutant-code",
                about=code,
            )
        else:
            codes[name] = code
    if lacking:
        coded = ", ".join(f'"{name}"' for name in codes)
        problems.error(
            setup.where("codes"),
            f"There is no SMOKE code for {join_names(lacking, 12)}.",
            f'Under [smoke], give the code in your INVTABLE: codes = {{ "{lacking[0]}" = "..." }}'
            + (f"; or write only the others: pollutants = [{coded}]." if codes else "."),
            code="smoke-no-pollutant-code",
            fix=Fix.choice(
                "smoke",
                f"Should {lacking[0]} be written?",
                Option("Yes", {"codes": {lacking[0]: BLANK}}, Blank("its code in your INVTABLE")),
                *([Option(f"No, only {coded}", {"pollutants": list(codes)})] if codes else []),
            ),
        )
    return codes


def _processes(emissions: Emissions, setup: SmokeSetup, problems: Problems) -> list[Process]:
    """Return SMOKE's sources. A point's unit is its group, and its release point is its id."""
    sources = emissions.sources
    source_ids = unique_ids([source.id for source in sources], [1] * len(sources), ID_WIDTH)
    group_ids = unique_ids(emissions.groups, [1] * len(emissions.groups), ID_WIDTH)
    is_emitting = emissions.by_source(emissions.annual_mass).sum(axis=1) > 0
    processes: dict[ProcessKey, Process] = {}
    for (unit,), members in zip(group_ids, emissions.members.values(), strict=True):
        for index in members:
            source, parts, scc = sources[index], [], ""
            # A source that emits nothing is left out if SMOKE has no place for it.
            source_problems = problems if is_emitting[index] else Problems()
            with source_problems.catch(source.where):
                scc = _scc(source, setup)
            with source_problems.catch(source.where):
                parts = _county_parts(source, setup)
            is_point = source.kind in ("point", "volume")
            ids = (setup.settings.facility.upper(), unit, source_ids[index][0], "1")
            if not scc:
                continue
            for part in parts:
                key = ProcessKey(part.county, scc, ids if is_point else ())
                with source_problems.catch(source.where):
                    if key not in processes:
                        processes[key] = _process(key, source, setup)
                    processes[key].pieces.append(Piece(index, part.share, processes[key].model))
                    processes[key].shapes.append(part.shapes)
    return list(processes.values())


def _process(key: ProcessKey, source: Source, setup: SmokeSetup) -> Process:
    if not key.is_point:
        return Process(key, ModelSource(key.name, "NONPOINT", source.where))
    assert setup.crs
    release = release_of(source, setup.crs, setup.settings.ambient_temperature)
    points = ((source.geometry.centroid.x, source.geometry.centroid.y),)
    return Process(key, ModelSource(key.name, release.type, source.where, points=points), release)


def _scc(source: Source, setup: SmokeSetup) -> str:
    """Return a source's own SCC, or else the section's, as SMOKE takes it."""
    stated = source.scc or setup.settings.scc
    if not stated:
        raise bad_input(
            "SMOKE needs an SCC for every source.",
            "Set 'scc' under [smoke] or [groups.NAME], or give the sources a column 'scc'.",
            setup.where("scc"),
            code="smoke-no-scc",
        )
    # Lists of SCCs often separate the levels with hyphens, which SMOKE does not take.
    scc = stated.replace("-", "").upper()
    if not re.fullmatch(r"[A-Z0-9]{8,20}", scc) or not scc.strip("0"):
        raise bad_input(
            f"SMOKE would refuse the SCC '{stated}'.",
            'Give 8 to 20 digits or letters, such as "2311000000".',
            "" if source.scc else setup.where("scc"),
            code="smoke-bad-scc",
            about=stated,
        )
    return scc


def _county_parts(source: Source, setup: SmokeSetup) -> list[CountyPart]:
    """Return a source's parts by county: from its own code, the layer, or the section's code."""
    known, problems = setup.known_counties or us_counties(), Problems()
    if source.county:
        return [CountyPart(county_code(source.county, known), 1.0, shapes_of(source))]
    parts = []
    with problems.catch(setup.where("county")):
        if setup.layer:
            parts = [
                CountyPart(county_code(part.county, known), part.share, part.shapes)
                for part in setup.layer.cut(source)
            ]
        elif setup.settings.county:
            parts = [CountyPart(county_code(setup.settings.county, known), 1.0, shapes_of(source))]
        else:
            raise bad_input(
                "SMOKE needs a county for every source.",
                "Set 'county' under [smoke] to a code or a layer of counties, "
                "or give the sources a column 'county'.",
                code="smoke-source-without-county",
            )
    problems.raise_errors()
    return parts


def _totals_table(
    emissions: Emissions, processes: list[Process], codes: Mapping[str, str]
) -> OutputTable:
    """Return the table of mass a year by county and SCC, for the report."""
    columns = [emissions.pollutants.index(name) for name in codes]
    years = emissions.calendar.year_count
    seconds_a_year = float(emissions.calendar.hours.sum()) * SECONDS_PER_HOUR / years
    by_source = emissions.by_source(emissions.mean_rate)[:, columns] * seconds_a_year
    totals: dict[tuple[str, str, str], Floats] = {}
    for process in processes:
        key = process.key
        labels = key.county, key.scc, "point" if key.is_point else "nonpoint"
        total = totals.setdefault(labels, np.zeros(len(columns)))
        for piece in process.pieces:
            total += by_source[piece.source] * piece.share
    rows = [[*labels, *map(Grams, totals[labels])] for labels in sorted(totals)]
    return OutputTable("Totals by county and SCC", ["County", "SCC", "Kind", *codes], rows)
