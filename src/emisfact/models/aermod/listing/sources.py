"""A listing's sources: from the cards where the printed tables confirm them, else from those.

The cards have every digit, but may be unechoed, or in a file that has changed since the run.

The tables of sources, factors and groups that AERMOD prints in its listing.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from emisfact.common.messages import InputError, join_names
from emisfact.core.deck import Deck, ModelSource
from emisfact.models.aermod.syntax.cards import Run
from emisfact.models.aermod.syntax.flags import FLAGS, WIND_FLAG
from emisfact.models.aermod.syntax.numbers import parse_numbers, parse_repeated
from emisfact.models.aermod.syntax.source_cards import HOURLY_FLAG, Draft, FactorCards, SourceCards
from emisfact.models.aermod.syntax.source_types import OUTLETS, SOURCE_TYPES
from emisfact.models.text import readable

_EXPONENTIAL = r"-?\d?\.\d{1,9}E[-+]\d\d"
_FACTOR = re.compile(_EXPONENTIAL)
_TITLE = re.compile(r" +\*{1,3} ?([A-Z].*?) ?\*{1,3} *")
_SOURCE_ROW = re.compile(rf" ?(\S+) +(?:\d+|METH2) +({_EXPONENTIAL})(.*)")
# Wide values run into each other, and one that is too wide for its column is stars.
_CELL = re.compile(rf"{_EXPONENTIAL}|-?\d{{0,12}}\.\d{{1,9}}|\d{{1,9}}(?!\w)|\*+|[A-Z]\w*")
_FACTOR_HEADING = re.compile(r" +SOURCE ID = (\S+) *; +SOURCE TYPE = .*:")
_GROUP_ROW = re.compile(r"  (.{8})  ((?: +\S+? *,)*) *")
_FLAG_WORDS = {name: name for name in (*FLAGS, WIND_FLAG, HOURLY_FLAG)} | {"HRLYSIG": HOURLY_FLAG}


class _Columns(NamedTuple):
    """Which of the numbers after the rate are those of LOCATION and of SRCPARAM."""

    type: str
    location: tuple[int, ...]
    parameters: tuple[int, ...]


_TABLES = {
    "POINT": _Columns("POINT", (0, 1, 2), (3, 4, 5, 6)),
    "VOLUME": _Columns("VOLUME", (0, 1, 2), (3, 4, 5)),
    "AREA": _Columns("AREA", (0, 1, 2), (3, 4, 5, 6, 7)),
    "AREACIRC": _Columns("AREACIRC", (0, 1, 2), (3, 4, 5, 6)),
    "AREAPOLY": _Columns("AREAPOLY", (0, 1, 2), (3, 4, 5)),
    "OPENPIT": _Columns("OPENPIT", (0, 1, 2), (3, 4, 5, 7, 6)),
    "LINE": _Columns("LINE", (0, 1, 2, 3, 4), (5, 6, 7)),
    # Both types are printed as an RLINEXT, with a rate for each metre.
    "RLINE/RLINEXT": _Columns("RLINEXT", (0, 1, 2, 3, 4, 5, 6), (7, 9, 8)),
    "BUOYANT LINE": _Columns("BUOYLINE", (0, 1, 2, 3, 4), (5,)),
}


@dataclass
class PrintedSource:
    """`location` and `parameters` are as on the cards, and NaN where a column overflowed.

    Both are empty if the table has other columns than those we know. `factors` are as printed.
    """

    id: str
    type: str
    line: int
    rate: float
    flag: str
    location: tuple[float, ...] = ()
    parameters: tuple[float, ...] = ()
    factors: list[str] = field(default_factory=list)


@dataclass
class PrintedTables:
    sources: dict[str, PrintedSource] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)


def read_tables(lines: Iterable[str], first_number: int) -> PrintedTables:
    """`first_number` is that of the first of these lines in the file."""
    tables = PrintedTables()
    factors: list[str] = []
    for title, number, line in _titled(lines, first_number):
        kind, is_source_table, detail = title.partition(" SOURCE DATA")
        if is_source_table and kind in _TABLES and (row := _SOURCE_ROW.match(line)):
            tables.sources[row[1]] = _source(
                row, number, _TABLES[kind], has_other_units=bool(detail)
            )
        elif title.startswith("SOURCE EMISSION RATE SCALARS"):
            if heading := _FACTOR_HEADING.match(line):
                source = tables.sources.get(heading[1])
                factors = source.factors if source else []
            else:
                factors += _FACTOR.findall(line)
        elif title == "SOURCE IDs DEFINING SOURCE GROUPS" and (row := _GROUP_ROW.fullmatch(line)):
            name = row[1].strip() or next(reversed(tables.groups), "")
            members = row[2].replace(",", " ").split()
            tables.groups.setdefault(name, []).extend(m for m in members if m != "BACKGROUND")
    return tables


def _titled(lines: Iterable[str], first_number: int) -> Iterator[tuple[str, int, str]]:
    """Each line under the title of its table. A page's heading has the user's own words."""
    title = ""
    for number, line in enumerate(lines, first_number):
        if "*** AERMOD - VERSION" in line:
            title = ""
        elif "*" in line and (heading := _TITLE.fullmatch(line)):
            title = heading[1]
        elif title and line.strip():
            yield title, number, line.ljust(12)


def _source(
    row: re.Match[str], line: int, columns: _Columns, has_other_units: bool
) -> PrintedSource:
    cells = _CELL.findall(row[3].replace("FLAT", " 0.0"))
    words = [cell for cell in cells if cell[0].isalpha()]
    numbers = [math.nan if cell[0] == "*" else float(cell) for cell in cells if cell not in words]
    flag = next((_FLAG_WORDS[word] for word in words if word in _FLAG_WORDS), "")
    outlet = next((word for word in words if word in ("CAP", "HOR")), "")
    source = PrintedSource(row[1], columns.type + outlet, line, float(row[2]), flag)
    if len(numbers) == len(columns.location + columns.parameters) and not has_other_units:
        source.location = tuple(numbers[n] for n in columns.location)
        source.parameters = tuple(numbers[n] for n in columns.parameters)
    return source


# Half of the last printed place, and a little more.
_RATE_ROUNDING = 5.01e-5
_POSITION_ROUNDING_M = 0.0501
_SIZE_ROUNDING_M = 0.00501
# The positions, among the parameters, of the lengths that the mass is proportional to.
_SIZES = {"AREA": (1, 2), "OPENPIT": (1, 2), "AREACIRC": (1, 1), "LINE": (1,)}
_WORTH_A_NOTE = 1e-3


def reconcile(cards: SourceCards, tables: PrintedTables, count: int) -> None:
    """Make the drafts and groups those of the run, which had `count` sources."""
    deck, run, echoed = cards.deck, cards.run, cards.drafts
    confirmed = {
        name
        for name, draft in echoed.items()
        if draft.source.type == "SWPOINT" or _is_confirmed(draft, tables.sources.get(name))
    }
    printed = [source for name, source in tables.sources.items() if name not in confirmed]
    vertices = _vertices(run) if any(source.type == "AREAPOLY" for source in printed) else {}
    drafts = {name: echoed[name] for name in confirmed}
    drafts |= {source.id: _draft(source, run, vertices.get(source.id, [])) for source in printed}
    in_groups = list(chain(tables.groups.get("ALL", ()), *tables.groups.values()))
    drafts |= {name: _unprinted(name, run) for name in in_groups if name not in drafts}
    if (missing := count - len(drafts)) > 0:
        drafts[f"({missing:,} more)"] = _unprinted(f"({missing:,} more)", run)
    order = chain(tables.groups.get("ALL", ()), echoed, drafts)
    cards.drafts = {name: drafts[name] for name in order if name in drafts}
    deck.groups = {readable(name): list(map(readable, ids)) for name, ids in tables.groups.items()}
    changed = [d for name, d in echoed.items() if name not in confirmed and d.file is not run.main]
    if changed and not run.lacks_a_file and _echoes_all_sources(run):
        deck.report(
            "note",
            changed[0].source.where,
            f"The cards of {join_names([d.source.id for d in changed])} are not those that were run.",
            "The figures are from the listing's tables.",
        )
    _state_precision(deck, [source for source in printed if not drafts[source.id].unknown])


def _cards(run: Run) -> Run:
    """The same cards once more, without their findings."""
    return Run(run.main.path, Deck("", "", ""), run.folders, run.main.lines)


def _echoes_all_sources(run: Run) -> bool:
    return any((card.pathway, card.keyword) == ("SO", "FINISHED") for card in _cards(run))


def _is_confirmed(draft: Draft, printed: PrintedSource | None) -> bool:
    source = draft.source
    if printed is None or draft.rate is None or draft.flag != printed.flag or not source.location:
        return False
    if not printed.location:
        return not draft.unknown or "RLEMCONV" in draft.unknown
    rate, location, parameters = draft.rate, source.location, source.parameters
    if source.type == "RLINE" and printed.type == "RLINEXT":
        rate *= parameters[1]
        location = (*location[:2], math.nan, *location[2:4], math.nan, location[4])
    elif source.type != printed.type:
        return False
    if source.type == "AREA" and len(parameters) == 2:
        parameters += parameters[1:]
    factors = [v for cards in draft.factors for text in cards.texts for v in parse_repeated(text)]
    sizes = list(_SIZES.get(source.type, ()))
    return (
        not draft.unknown
        and math.isclose(rate, printed.rate, rel_tol=_RATE_ROUNDING)
        and _are_near(location[:-1], printed.location[:-1], _POSITION_ROUNDING_M)
        and _are_near(
            np.take(parameters, sizes), np.take(printed.parameters, sizes), _SIZE_ROUNDING_M
        )
        and (draft.is_hourly or _are_printed_as(factors, printed.factors))
    )


def _are_near(ours: Iterable[float], printed: Iterable[float], rounding: float) -> bool:
    return not any(abs(a - b) > rounding for a, b in zip(ours, printed, strict=True))


def _are_printed_as(factors: list[float], texts: list[str]) -> bool:
    return len(factors) == len(texts) and all(
        abs(factor - float(text)) <= _rounding(text) * factor * 1.01
        for factor, text in set(zip(factors, texts, strict=True))
    )


def _rounding(factor: str) -> float:
    """The relative error that a text such as .333E+00 may hide."""
    digits = int(factor.partition("E")[0].partition(".")[2])
    return 0.5 / digits if digits else 0.0


def _vertices(run: Run) -> dict[str, list[float]]:
    """A polygon's corners may be echoed although its LOCATION is in a file that is missing."""
    found: dict[str, list[float]] = {}
    for card in (card for card in _cards(run) if card.keyword == "AREAVERT"):
        name, _, rest = card.text.partition(" ")
        with suppress(InputError):
            values = parse_numbers(rest)
            found.setdefault(name, []).extend(values[: len(values) // 2 * 2])
    return found


def _draft(printed: PrintedSource, run: Run, vertices: list[float]) -> Draft:
    source = ModelSource(
        readable(printed.id), printed.type, f"{run.main.name}, line {printed.line}"
    )
    source.outlet = OUTLETS.get(printed.type, "vertical")
    factors = (FactorCards(printed.id, printed.flag, [" ".join(printed.factors)]),)
    draft = Draft(source, 0, run.main, 0, flag=printed.flag, factors=factors, vertices=vertices)
    at = printed.location
    sizes = [printed.parameters[n] for n in _SIZES.get(printed.type, ()) if at]
    if not at or math.isnan(sum(at[:2]) + sum(at[3:5]) + sum(sizes)):
        draft.unknown = "its row in the listing's table cannot be read"
        return draft
    source.location, source.parameters = at, printed.parameters
    if printed.type == "AREAPOLY":
        if not (vertices and _are_near(vertices[:2], at[:2], _POSITION_ROUNDING_M)):
            source.points, draft.unknown = ((at[0], at[1]),), "a listing does not print vertices"
            return draft
        source.location = (*vertices[:2], at[2])
    if printed.type == "RLINEXT" and draft.is_hourly:
        draft.unknown = "the listing does not say if its records are for a metre or a square metre"
    draft.rate = printed.rate
    return draft


def _unprinted(name: str, run: Run) -> Draft:
    source = ModelSource(readable(name), "", run.main.name)
    return Draft(source, 0, run.main, 0, unknown="the listing has no table of its type")


def _state_precision(deck: Deck, sources: list[PrintedSource]) -> None:
    """Say so only where the figures look rounded: 0.333 does, and 0.500 does not."""
    rough = []
    for source in sources:
        error = max(map(_rounding, set(source.factors)), default=0.0)
        error += _RATE_ROUNDING + _size_rounding(source)
        deck.precision = max(deck.precision, error)
        has_last_digit = any(not text.partition("E")[0].endswith("0") for text in source.factors)
        if error > _WORTH_A_NOTE and (has_last_digit or any(x % 1 for x in source.location[:-1])):
            rough.append(readable(source.id))
    if rough:
        deck.report(
            "note",
            deck.name,
            f"The listing rounds the figures of {join_names(rough)}, "
            f"so a mass may be off by up to {deck.precision:.2%}.",
            "For every digit, audit the input files.",
        )


def _size_rounding(source: PrintedSource) -> float:
    at = source.location
    sizes = [source.parameters[n] for n in _SIZES.get(source.type, ())]
    error = sum(_SIZE_ROUNDING_M / size for size in sizes if size)
    if source.type in ("LINE", "RLINEXT"):
        end = SOURCE_TYPES[source.type].coordinates // 2
        length = math.dist(at[:2], at[end : end + 2])
        error += 2 * math.sqrt(2) * _POSITION_ROUNDING_M / length if length else 0.0
    return error
