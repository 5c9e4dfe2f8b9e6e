"""What a control file, or its source groups alone, makes CALPUFF emit."""

import math
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from emisfact.common.messages import bad_input, join_names
from emisfact.core.deck import Deck, ModelSource, SourceEmission
from emisfact.models.calpuff.external.reader import ExternalFile, RunSetup
from emisfact.models.calpuff.geometry.precision import ComputationalGrid
from emisfact.models.calpuff.read.external_sources import read_external
from emisfact.models.calpuff.read.factors import FactorReader
from emisfact.models.calpuff.read.geometry import read_corners, read_roads
from emisfact.models.calpuff.read.options import read_options
from emisfact.models.calpuff.source import (
    BUILDING_LISTS,
    DIRECTIONS,
    NAME_WIDTH,
    PARAMETERS_BY_TYPE,
    SPECIES_WIDTH,
    CalpuffSource,
    StackDetails,
    as_calpuff_source,
)
from emisfact.models.calpuff.syntax.blocks import Assignment, Block, single_precision
from emisfact.models.calpuff.syntax.control_file import (
    NOT_MASS_CODES,
    SCANNED_AHEAD,
    STOCK_LIMITS,
    UNIT_CODES,
    ControlFile,
)
from emisfact.models.calpuff.syntax.file_entries import PATH_LENGTH, is_file_setting
from emisfact.models.calpuff.syntax.run_period import read_run_period
from emisfact.models.calpuff.syntax.source_groups import InputGroupSection

T = TypeVar("T")
# What the block of counts of buoyant lines holds besides its counts.
_LINE_SETTINGS = {"XL", "HBL", "WBL", "WML", "DXL", "FPRIMEL", "MXNSEG", "NLRISE"}
# No rate from here up rounds to 0.
_SAFE_IN_SINGLE_PRECISION = 1e-37
_MOST_UNNAMED_SPECIES = 100


@dataclass(frozen=True)
class ParsedRun:
    """A control file and its external files, once read. `deck` has the sources and findings."""

    control: ControlFile
    setup: RunSetup
    files: Sequence[ExternalFile]

    @property
    def deck(self) -> Deck:
        return self.control.deck


def read_control(control: ControlFile, also_in: Sequence[Path] = ()) -> ParsedRun:
    """Read a run. Its external files are looked for beside it, and `also_in` these folders."""
    deck, setup = control.deck, _run_setup(control)
    grid = setup.grid
    if setup.period:
        deck.period, deck.coverage = setup.period.hours(), setup.period.coverage()
    with deck.refusing(deck.name):
        _check_settings(control)
    deck.pollutants = list(dict.fromkeys(control.species or _unnamed_species(control)))
    factors = FactorReader(control)
    for section in control.sections.values():
        with deck.refusing(section.counts.where):
            _check_counts(control, section)
        if section.kind.name == "TABLE":
            with deck.refusing(section.counts.where):
                _check_count_names(section)
            continue
        sources = _read_sources(control, section)
        if section.kind.name == "POINT":
            _read_stack_details(deck, section, sources, setup.building_list_count)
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
                    code="calpuff-outside-grid",
                    about=source.key,
                )
        factors.apply(section, sources)
        deck.sources += sources
    files = read_external(control, setup, also_in)
    for source in map(as_calpuff_source, deck.sources):
        source.map = setup.map
    read_options(control)
    return ParsedRun(control, setup, files)


def is_on_grid(source: ModelSource, grid: ComputationalGrid) -> bool:
    """Return whether the model finds a source on its grid. Of an area it tests only the centre."""
    points = [(x / 1000, y / 1000) for x, y in source.points]
    if source.shape == "area" and points:
        points = [(sum(x for x, _ in points) / 4, sum(y for _, y in points) / 4)]
    return all(grid.contains(x, y) for x, y in points)


def _run_setup(control: ControlFile) -> RunSetup:
    """Return the run's settings, with None and a finding for each that the model refuses."""

    def unless_refused(read: Callable[[], T]) -> T | None:
        with control.deck.refusing(control.deck.name):
            return read()
        return None

    return RunSetup(
        control.deck,
        period=unless_refused(partial(read_run_period, control)),
        grid=unless_refused(control.grid),
        map=unless_refused(control.map),
        utc_offset=unless_refused(control.utc_offset),
        building_list_count=unless_refused(control.building_list_count),
    )


def _check_settings(control: ControlFile) -> None:
    """Report the settings outside the source groups that stop the model."""
    deck, settings = control.deck, control.settings
    if deck.model == "calpuff7":
        for name in SCANNED_AHEAD:
            if name in settings:
                _check_scanned(control, settings[name])
    for name, found in settings.items():
        if is_file_setting(name) and len(found.value.strip()) > PATH_LENGTH:
            cause = f"The path of {name} is longer than the {PATH_LENGTH} characters of CALPUFF."
            deck.report(
                "stops",
                found.where,
                cause,
                "Keep the run nearer to its files.",
                code="calpuff-path-too-long",
                about=name,
            )
    if bad := [name for name in control.species if len(name) > SPECIES_WIDTH or " " in name]:
        deck.report(
            "stops",
            settings["CSPEC"].where if "CSPEC" in settings else deck.name,
            f"A species name is too long or holds a blank: {join_names(bad)}.",
            "Use at most 12 characters.",
            code="calpuff-bad-species-name",
            about=tuple(bad),
        )
    if "NSPEC" in settings and control.number("NSPEC") != len(control.species):
        raise bad_input(
            f"NSPEC is {control.number('NSPEC'):g}, but {len(control.species)} species are listed.",
            "Make them agree.",
            settings["NSPEC"].where,
            code="calpuff-species-count-differs",
            about="NSPEC",
        )


def _check_scanned(control: ControlFile, found: Assignment) -> None:
    """Check a count that version 7 scans for, more crudely, before it reads the file."""
    cause = f"Version 7 sizes its arrays by {found.name}, and "
    if not found.is_first_on_line and control.number(found.name):
        cause += "sees it only as a line's first assignment."
        control.deck.report(
            "stops",
            found.where,
            cause,
            "Give it a line of its own.",
            code="calpuff-count-not-first-on-line",
            about=found.name,
        )
    elif found.is_first_on_line and "." in found.items[0]:
        cause += "takes only a whole number."
        control.deck.report(
            "stops",
            found.where,
            cause,
            "Remove the decimal point.",
            code="calpuff-count-with-decimal-point",
            about=found.name,
        )


def _check_counts(control: ControlFile, section: InputGroupSection) -> None:
    """Compare a group's counts with its blocks, and with the stock executable's limits."""
    group, deck = section.kind, control.deck
    for name, subgroup in ((group.sources, "sources"), (group.pairs, "factors")):
        stated = max(control.integer(name, 0, section.counts), 0)
        found = len(section.blocks[subgroup])
        if name and stated != found:
            where = section.counts.named.get(name, section.counts).where
            deck.report(
                "stops",
                where,
                f"{name} is {stated}, but {found} such blocks follow.",
                "Correct the count, or look for a missing !END!.",
                code="calpuff-count-differs",
                about=name,
            )
    limit = STOCK_LIMITS.get(deck.model, STOCK_LIMITS["calpuff5"]).get(group.name, math.inf)
    external = control.number(group.external, 0, section.counts)
    for name, count in (
        (group.sources, len(section.blocks["sources"])),
        (group.external, external),
    ):
        if count > limit:
            deck.report(
                "note",
                section.counts.where,
                f"{name} is above {limit:,}, which stops the stock executable.",
                "Use one compiled with a higher limit.",
                code="calpuff-above-stock-limit",
                about=name,
            )


def _check_count_names(section: InputGroupSection) -> None:
    """Refuse a name that does not belong in an input group's block of counts."""
    group = section.kind
    known = set(group.settings) | (_LINE_SETTINGS if group.name == "LINE" else set())
    if unknown := sorted(section.counts.named.keys() - known):
        raise bad_input(
            f"Input group {group.number} has no {join_names(unknown)}.",
            "Correct the name.",
            code="calpuff-unknown-name",
            about=(group.name, *unknown),
        )


def _unnamed_species(control: ControlFile) -> list[str]:
    """Return "species 1" and so on for the most rates that any source has."""
    most = 1
    for section in control.sections.values():
        for block in section.blocks["sources"]:
            if "X" in block.named:
                values = sum(map(_repeat_count, block.named["X"].items))
                most = max(most, values - section.kind.parameter_count)
    return [f"species {number}" for number in range(1, min(most, _MOST_UNNAMED_SPECIES) + 1)]


def _repeat_count(item: str) -> int:
    """Return 3 for "3*0.0", and 1 for a plain value."""
    repeat = re.match(r"(\d{1,2})\*", item)
    return int(repeat[1]) if repeat else 1


def _read_sources(control: ControlFile, section: InputGroupSection) -> list[CalpuffSource]:
    """Return a group's sources, with rates in g/s, or g/s per m² of an area or m of a road."""
    deck, group = control.deck, section.kind
    unit, unit_fault = _rate_unit(control, section)
    sources: list[CalpuffSource] = []
    names: set[str] = set()
    # The model keeps one array of rates, so a source that lacks some has the previous source's.
    rates = [math.nan] * len(deck.pollutants)
    parameter_count = group.parameter_count
    for block in section.blocks["sources"]:
        name = block.word("SRCNAM")
        source = CalpuffSource(name or f"({block.where})", group.name, block.where)
        source.is_stand_in = not name  # Without a name, it could be any source.
        source.emissions = {species: SourceEmission(0.0) for species in deck.pollutants}
        sources.append(source)
        with deck.refusing(block.where, source):
            is_repeated = source.id in names
            names.add(source.id)
            _check_name(deck, source, block, is_repeated)
            defaults = [0.0] * len(rates) if group.name == "ROAD" else rates
            rates = _read_values(control, source, block, parameter_count, defaults)
            # The model stores its rates in single precision.
            for emission, rate in zip(source.emissions.values(), array("f", rates), strict=True):
                emission.rate = rate * unit
                if unit_fault:
                    emission.unknown = unit_fault
                elif math.isnan(rate):
                    emission.unknown = "its rate is missing or overflows"
    return sources


def _rate_unit(control: ControlFile, section: InputGroupSection) -> tuple[float, str]:
    """Return the g/s in one unit of a group's rates, or 0 and the reason that it is unknown."""
    with control.deck.refusing(section.counts.where):
        _check_count_names(section)
        setting = section.kind.unit
        unit_code = control.integer(setting, 1, section.counts)
        if unit_code in NOT_MASS_CODES:
            return 0.0, "its rates are in units of odour or radioactivity"
        if unit_code not in UNIT_CODES:
            raise bad_input(
                f"{setting} = {unit_code:g} is not a unit code.",
                "Use 1 for g/s.",
                code="calpuff-unknown-unit-code",
                about=setting,
            )
        return UNIT_CODES[unit_code], ""
    return 0.0, "its unit code is not valid"


def _check_name(deck: Deck, source: CalpuffSource, block: Block, is_repeated: bool) -> None:
    if is_repeated and source.type == "ROAD":
        deck.report(
            "silent",
            block.where,
            f"Two roads are called {source.id}, so their factors go astray.",
            "Rename one.",
            code="calpuff-duplicate-road",
            about=source.key,
        )
    elif is_repeated:
        raise bad_input(
            f"The name {source.id} is used twice.",
            "Names must differ by more than case.",
            code="calpuff-duplicate-source",
            about=source.key,
        )
    if (written := block.value("SRCNAM")) is None:
        deck.report(
            "silent",
            block.where,
            "The source has no name.",
            "Add SRCNAM.",
            code="calpuff-source-without-name",
        )
    elif len(written.strip()) > NAME_WIDTH:
        raise bad_input(
            f"The name {source.id} is longer than {NAME_WIDTH} bytes.",
            "Shorten it.",
            code="calpuff-source-name-too-long",
            about=source.key,
        )


def _read_values(
    control: ControlFile,
    source: CalpuffSource,
    block: Block,
    count: int,
    defaults: list[float],
) -> list[float]:
    """Set the source's parameters from the first `count` values of X, and return its rates.

    The rates are in the file's unit, one for each species, with `defaults` for those that X
    lacks.
    """
    deck, values = control.deck, block.numbers("X", control.deck)
    rates = values[count:]
    if len(values) < count or any(map(math.isnan, values[:count])):
        raise bad_input(
            f"X of {source.id} lacks some of its {count} parameters.",
            "Complete it.",
            block.named["X"].where,
            code="calpuff-parameters-missing",
            about=source.key,
        )
    if count:
        source.set_parameters(PARAMETERS_BY_TYPE[source.type]._make(values[:count]))
    if len(rates) != len(defaults):
        if len(rates) > len(defaults):
            effect = "the surplus is ignored"
        elif source.type == "ROAD":
            effect = "the missing rates are 0"
        else:
            effect = "the missing rates come from the source before, or from whatever is in memory"
        deck.report(
            "silent",
            block.named["X"].where,
            f"{source.id} has {len(rates)} rates for {len(defaults)} species; {effect}.",
            "Give one rate for every modeled species, zeros included.",
            code="calpuff-rate-count-differs",
            about=source.key,
        )
        rates = (rates + defaults[len(rates) :])[: len(defaults)]
    tiny_or_negative = [rate for rate in rates if rate < _SAFE_IN_SINGLE_PRECISION and rate]
    if tiny_or_negative and min(tiny_or_negative) < 0:
        where = block.named["X"].where
        if source.type != "ROAD":
            raise bad_input(
                f"{source.id} has a negative rate.",
                "Correct it.",
                where,
                code="calpuff-negative-rate",
                about=source.key,
            )
        deck.report(
            "silent",
            where,
            f"Road {source.id} has a negative rate, and emits negative mass.",
            "Correct it.",
            code="calpuff-negative-rate",
            about=source.key,
        )
    if control.is_whole or tiny_or_negative:
        _check_each_rate(control, source, rates, block)
    return rates


def _check_each_rate(
    control: ControlFile, source: CalpuffSource, rates: Sequence[float], block: Block
) -> None:
    """Warn of a rate whose species is not flagged as emitted, or that rounds to 0."""
    deck = control.deck
    for name, rate in zip(deck.pollutants, rates, strict=True):
        flags = control.settings.get(name) if control.is_whole else None
        if rate > 0 and flags and flags.items[1:2] == ["0"]:
            deck.report(
                "silent",
                flags.where,
                f"{name} is flagged as not emitted, but sources with a rate for it emit "
                "it all the same.",
                "Set the flag to 1, or the rates to 0.",
                code="calpuff-species-not-flagged",
                about=name,
            )
        if rate > 0 and not single_precision(rate):
            deck.report(
                "silent",
                block.named["X"].where,
                f"The {name} rate of {source.id} is too small for single precision, and becomes 0.",
                code="calpuff-rate-rounds-to-zero",
                about=(source.key, name),
            )


def _read_stack_details(
    deck: Deck, section: InputGroupSection, sources: Sequence[CalpuffSource], list_count: int | None
) -> None:
    """Give the points their momentum factors, sigmas, platforms and building dimensions.

    `list_count` is how many lists of building dimensions the run takes, if it says.
    """
    for source, block in zip(sources, section.blocks["sources"], strict=True):
        with deck.refusing(block.where, source):
            if block.value("FMFAC") is not None:
                source.set_momentum(block.named["FMFAC"].number(deck), block.named["FMFAC"].where)
            sigma_y, sigma_z = _padded(deck, block, "SIGYZI", 2)
            source.stack_details = StackDetails(
                (sigma_y, sigma_z), _padded(deck, block, "ZPLTFM", 1)[0]
            )
    flagged = {source.id: source for source in sources if source.has_downwash}
    blocks = section.blocks["geometry"]
    if len(flagged) != len(blocks):
        cause = f"{len(flagged)} points have downwash on, but group 13c has {len(blocks)} blocks."
        remedy = "Give each such point one block, and no other."
        deck.report(
            "stops",
            section.counts.where,
            cause,
            remedy,
            code="calpuff-downwash-blocks-differ",
            about=(len(flagged), len(blocks)),
        )
    for block in blocks:
        with deck.refusing(block.where):
            if (name := block.word("SRCNAM")) not in flagged:
                raise bad_input(
                    f"No point '{name}' has downwash on.",
                    "Correct the name or flag.",
                    code="calpuff-buildings-without-downwash",
                    about=name,
                )
            count = list_count or (len(BUILDING_LISTS) if "LENGTH" in block.named else 2)
            buildings = tuple(_padded(deck, block, n, DIRECTIONS) for n in BUILDING_LISTS[:count])
            if any(sum(sizes) <= 1 for sizes in buildings[1:3]):
                raise bad_input(
                    f"The buildings of {name} have no WIDTH, or under MBDW = 2 no LENGTH.",
                    "Give them, or switch its downwash off.",
                    code="calpuff-buildings-without-size",
                    about=name,
                )
            flagged[name].stack_details = flagged[name].stack_details._replace(buildings=buildings)


def _padded(deck: Deck, block: Block, name: str, count: int) -> tuple[float, ...]:
    """Return `count` values of a list, with 0 for those that are left out."""
    given = [] if block.value(name) is None else block.numbers(name, deck)
    if len(given) > count:
        raise bad_input(
            f"{name} has more than {count} values.",
            "Count them.",
            block.where,
            code="calpuff-too-many-values",
            about=(block.word("SRCNAM"), name),
        )
    return (*given, *[0.0] * (count - len(given)))
