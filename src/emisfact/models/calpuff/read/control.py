"""What a control file, or its source groups alone, makes CALPUFF emit.

Settings and counts of a control file that stop CALPUFF.

What a control file gives a point besides X: its momentum factor, sigmas and downwash.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from emisfact.common.messages import bad_input, join_names
from emisfact.core.deck import Deck, ModelSource, SourceEmission
from emisfact.models.calpuff.external.reader import ExternalFile, RunFacts
from emisfact.models.calpuff.geometry.precision import Grid
from emisfact.models.calpuff.read.external_sources import read_external
from emisfact.models.calpuff.read.factors import FactorReader
from emisfact.models.calpuff.read.geometry import read_corners, read_roads
from emisfact.models.calpuff.source import BUILDING_LISTS, DIRECTIONS, CalpuffSource, Outflow, own
from emisfact.models.calpuff.syntax.blocks import Assignment, Block, single
from emisfact.models.calpuff.syntax.control_file import (
    NOT_MASS_CODES,
    SCANNED_AHEAD,
    STOCK_LIMITS,
    UNIT_CODES,
    ControlFile,
)
from emisfact.models.calpuff.syntax.file_entries import PATH_LENGTH, is_file_setting
from emisfact.models.calpuff.syntax.run_period import run_window
from emisfact.models.calpuff.syntax.source_groups import Section


def read_outflows(
    deck: Deck, section: Section, sources: Sequence[CalpuffSource], lists: int | None
) -> None:
    """`lists` is how many building lists the run takes, if it says."""
    for source, block in zip(sources, section.blocks["sources"], strict=True):
        with deck.refusing(block.where, source):
            if "FMFAC" in block.named:
                source.set_momentum(block.named["FMFAC"].number(deck), block.named["FMFAC"].where)
            sigma_y, sigma_z = _values(deck, block, "SIGYZI", 2)
            source.outflow = Outflow((sigma_y, sigma_z), _values(deck, block, "ZPLTFM", 1)[0])
    flagged = {source.id: source for source in sources if any(source.parameters[7:])}
    blocks = section.blocks["geometry"]
    if len(flagged) != len(blocks):
        cause = f"{len(flagged)} points have downwash on, but group 13c has {len(blocks)} blocks."
        remedy = "Give each such point one block, and no other."
        deck.report("stops", section.counts.where, cause, remedy)
    for block in blocks:
        with deck.refusing(block.where):
            if (name := block.word("SRCNAM")) not in flagged:
                raise bad_input(f"No point '{name}' has downwash on.", "Correct the name or flag.")
            count = lists or (len(BUILDING_LISTS) if "LENGTH" in block.named else 2)
            buildings = tuple(_values(deck, block, n, DIRECTIONS) for n in BUILDING_LISTS[:count])
            if any(sum(sizes) <= 1 for sizes in buildings[1:3]):
                raise bad_input(
                    f"The buildings of {name} have no WIDTH, or under MBDW = 2 no LENGTH.",
                    "Give them, or switch its downwash off.",
                )
            flagged[name].outflow = flagged[name].outflow._replace(buildings=buildings)


def _values(deck: Deck, block: Block, name: str, count: int) -> tuple[float, ...]:
    """Those that are left out are 0."""
    given = block.named[name].numbers(deck) if name in block.named else []
    if len(given) > count:
        raise bad_input(f"{name} has more than {count} values.", "Count them.", block.where)
    return (*given, *[0.0] * (count - len(given)))


_SPECIES_LENGTH = 12


def check_settings(control: ControlFile) -> None:
    deck, settings = control.deck, control.settings
    if deck.model == "calpuff7":
        for name in (name for name in SCANNED_AHEAD if name in settings):
            _check_scanned(control, settings[name])
    for name, found in settings.items():
        if is_file_setting(name) and len(found.value.strip()) > PATH_LENGTH:
            cause = f"The path of {name} is longer than the {PATH_LENGTH} characters of CALPUFF."
            deck.report("stops", found.where, cause, "Keep the run nearer to its files.")
    if bad := [name for name in control.species if len(name) > _SPECIES_LENGTH or " " in name]:
        deck.report(
            "stops",
            settings["CSPEC"].where if "CSPEC" in settings else deck.name,
            f"A species name is too long or holds a blank: {join_names(bad)}.",
            "Use at most 12 characters.",
        )
    if "NSPEC" in settings and control.number("NSPEC") != len(control.species):
        raise bad_input(
            f"NSPEC is {control.number('NSPEC'):g}, but {len(control.species)} species are listed.",
            "Make them agree.",
            settings["NSPEC"].where,
        )


def _check_scanned(control: ControlFile, found: Assignment) -> None:
    cause = f"Version 7 sizes its arrays by {found.name}, and "
    if not found.is_first_on_line and control.number(found.name):
        cause += "sees it only as a line's first assignment."
        control.deck.report("stops", found.where, cause, "Give it a line of its own.")
    elif found.is_first_on_line and "." in found.items[0]:
        cause += "takes only a whole number."
        control.deck.report("stops", found.where, cause, "Remove the decimal point.")


def check_counts(control: ControlFile, section: Section) -> None:
    kind, deck = section.kind, control.deck
    for name, subgroup in ((kind.sources, "sources"), (kind.pairs, "factors")):
        stated, found = (
            max(control.whole(name, 0, section.counts), 0),
            len(section.blocks[subgroup]),
        )
        if name and stated != found:
            where = (
                section.counts.named[name].where
                if name in section.counts.named
                else section.counts.where
            )
            deck.report(
                "stops",
                where,
                f"{name} is {stated}, but {found} such blocks follow.",
                "Correct the count, or look for a missing !END!.",
            )
    limit = STOCK_LIMITS.get(deck.model, STOCK_LIMITS["calpuff5"]).get(kind.name, math.inf)
    external = control.number(kind.external, 0, section.counts)
    for name, count in ((kind.sources, len(section.blocks["sources"])), (kind.external, external)):
        if count > limit:
            deck.report(
                "note",
                section.counts.where,
                f"{name} is above {limit:,}, which stops the stock executable.",
                "Use one compiled with a higher limit.",
            )


T = TypeVar("T")

_LINE_SETTINGS = {"XL", "HBL", "WBL", "WML", "DXL", "FPRIMEL", "MXNSEG", "NLRISE"}
_SURELY_HELD = 1e-37
_NAME_BYTES = 16


@dataclass(frozen=True)
class Reading:
    """All that is known of a control file, once it and the files that it names have been read."""

    control: ControlFile
    facts: RunFacts
    files: Sequence[ExternalFile]

    @property
    def deck(self) -> Deck:
        return self.control.deck


def read_control(control: ControlFile, also_in: Sequence[Path] = ()) -> Reading:
    deck, facts = control.deck, _facts(control)
    grid = facts.grid
    if facts.window:
        deck.period, deck.coverage = facts.window.hours(), facts.window.coverage()
    with deck.refusing(deck.name):
        check_settings(control)
    deck.pollutants = list(dict.fromkeys(control.species or _unnamed_species(control)))
    factors = FactorReader(control)
    for section in control.sections.values():
        with deck.refusing(section.counts.where):
            check_counts(control, section)
        if section.kind.name == "TABLE":
            _unit(control, section)  # for its check of the names
            continue
        sources = _read_sources(control, section)
        if section.kind.name == "POINT":
            read_outflows(deck, section, sources, facts.building_lists)
        elif section.kind.name == "AREA":
            read_corners(deck, section, sources)
        elif section.kind.name == "ROAD":
            read_roads(deck, section, sources, grid)
        for source in sources:
            for emission in source.emissions.values():
                emission.rate *= source.size
            if grid and not is_on_grid(source, grid):
                deck.report(
                    "stops",
                    source.where,
                    f"{source.id} lies outside the computational grid.",
                    "Check its coordinates, which are in km.",
                )
        factors.apply(section, sources)
        deck.sources += sources
    files = read_external(control, facts, also_in)
    for source in map(own, deck.sources):
        source.map = facts.map
    return Reading(control, facts, files)


def _facts(control: ControlFile) -> RunFacts:
    def unless_refused(read: Callable[[], T]) -> T | None:
        with control.deck.refusing(control.deck.name):
            return read()
        return None

    return RunFacts(
        control.deck,
        window=unless_refused(partial(run_window, control)),
        grid=unless_refused(control.grid),
        map=unless_refused(control.map),
        utc_offset=unless_refused(control.utc_offset),
        building_lists=unless_refused(control.building_lists),
    )


def is_on_grid(source: ModelSource, grid: Grid) -> bool:
    """Of an area, the model tests only the mean of its corners."""
    points = [(x / 1000, y / 1000) for x, y in source.points]
    if source.shape == "area" and points:
        points = [(sum(x for x, _ in points) / 4, sum(y for _, y in points) / 4)]
    return all(grid.contains(x, y) for x, y in points)


def _unnamed_species(control: ControlFile) -> list[str]:
    counts = [
        sum(
            int(item.partition("*")[0]) if re.match(r"\d{1,2}\*", item) else 1
            for item in block.named["X"].items
        )
        - section.kind.parameters
        for section in control.sections.values()
        for block in section.blocks["sources"]
        if "X" in block.named
    ]
    return [f"species {n}" for n in range(1, min(max(counts, default=1), 100) + 1)] or ["species 1"]


def _unit(control: ControlFile, section: Section) -> tuple[float, str]:
    """g/s in one unit of the rates, or why there is none."""
    with control.deck.refusing(section.counts.where):
        kind = section.kind
        known = set(kind.settings)
        known |= _LINE_SETTINGS if kind.name == "LINE" else set()
        if unknown := sorted(section.counts.named.keys() - known):
            raise bad_input(
                f"Input group {kind.group} has no {join_names(unknown)}.", "Correct the name."
            )
        code = control.whole(kind.unit, 1, section.counts)
        if code in NOT_MASS_CODES:
            return 0.0, "its rates are in units of odour or radioactivity"
        if code not in UNIT_CODES:
            raise bad_input(f"{section.kind.unit} = {code:g} is not a unit code.", "Use 1 for g/s.")
        return UNIT_CODES[code], ""
    return 0.0, "its unit code is not valid"


def _read_sources(control: ControlFile, section: Section) -> list[CalpuffSource]:
    deck, kind = control.deck, section.kind
    unit, unit_fault = _unit(control, section)
    sources: list[CalpuffSource] = []
    names: set[str] = set()
    inherited = [math.nan] * len(deck.pollutants)
    for block in section.blocks["sources"]:
        source = CalpuffSource(block.word("SRCNAM") or f"({block.where})", kind.name, block.where)
        source.emissions = {name: SourceEmission(0.0) for name in deck.pollutants}
        sources.append(source)
        with deck.refusing(block.where, source):
            if source.id in names and kind.name == "ROAD":
                deck.report(
                    "silent",
                    block.where,
                    f"Two roads are called {source.id}, so their factors go astray.",
                    "Rename one.",
                )
            elif source.id in names:
                raise bad_input(
                    f"The name {source.id} is used twice.", "Names must differ by more than case."
                )
            names.add(source.id)
            if "SRCNAM" not in block.named:
                deck.report("silent", block.where, "The source has no name.", "Add SRCNAM.")
            elif len(block.named["SRCNAM"].value.strip()) > _NAME_BYTES:
                raise bad_input(
                    f"The name {source.id} is longer than {_NAME_BYTES} bytes.", "Shorten it."
                )
            inherited = _rates(
                control,
                source,
                block,
                kind.parameters,
                [0.0] * len(inherited) if kind.name == "ROAD" else inherited,
            )
            for emission, rate in zip(source.emissions.values(), inherited, strict=True):
                emission.rate = single(rate) * unit
                emission.unknown = unit_fault or (
                    "its rate is missing or overflows" if math.isnan(rate) else ""
                )
    return sources


def _rates(
    control: ControlFile,
    source: CalpuffSource,
    block: Block,
    parameters: int,
    inherited: list[float],
) -> list[float]:
    deck, values = control.deck, block.require("X").numbers(control.deck)
    where, rates = block.named["X"].where, values[parameters:]
    if len(values) < parameters or any(map(math.isnan, values[:parameters])):
        raise bad_input(
            f"X of {source.id} lacks some of its {parameters} parameters.", "Complete it.", where
        )
    source.set_parameters(tuple(values[:parameters]))
    if len(rates) != len(inherited):
        effect = (
            "the surplus is ignored"
            if rates[len(inherited) :]
            else "the missing rates are 0"
            if source.type == "ROAD"
            else "the missing rates come from the source before, or from whatever is in memory"
        )
        deck.report(
            "silent",
            where,
            f"{source.id} has {len(rates)} rates for {len(inherited)} species; {effect}.",
            "Give one rate for every modeled species, zeros included.",
        )
    rates = (rates + inherited[len(rates) :])[: len(inherited)]
    if any(rate < 0 for rate in rates):
        if source.type != "ROAD":
            raise bad_input(f"{source.id} has a negative rate.", "Correct it.", where)
        deck.report(
            "silent",
            where,
            f"Road {source.id} has a negative rate, and emits negative mass.",
            "Correct it.",
        )
    if not control.is_whole and all(not 0 < rate < _SURELY_HELD for rate in rates):
        return rates
    for name, rate in zip(deck.pollutants, rates, strict=True):
        flags = control.settings.get(name) if control.is_whole else None
        if rate > 0 and flags and flags.items[1:2] == ["0"]:
            deck.report(
                "silent",
                flags.where,
                f"{name} is flagged as not emitted, but sources with a rate for it emit "
                "it all the same.",
                "Set the flag to 1, or the rates to 0.",
            )
        if rate > 0 and not single(rate):
            deck.report(
                "silent",
                where,
                f"The {name} rate of {source.id} is too small for single precision, and becomes 0.",
            )
    return rates
