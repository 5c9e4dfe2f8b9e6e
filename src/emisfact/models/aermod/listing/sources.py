"""A listing's sources, factors and groups.

The cards have every digit, but they may not be echoed, or may be in an included file that has
changed since the run. The printed tables are rounded, but are what was run. So a source is taken
from its cards where the tables confirm them, and otherwise from the tables.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

from emisfact.common.messages import InputError, join_names
from emisfact.core.deck import Deck, ModelSource
from emisfact.models.aermod.syntax.cards import Runstream
from emisfact.models.aermod.syntax.flags import FLAGS, WIND_FLAG
from emisfact.models.aermod.syntax.numbers import parse_numbers, parse_repeated
from emisfact.models.aermod.syntax.source_cards import (
    HOURLY_FLAG,
    FactorCards,
    SourceCards,
    SourceDraft,
)
from emisfact.models.aermod.syntax.source_types import (
    OUTLETS,
    SOURCE_TYPES,
    CircleParameters,
    LineLocation,
    LineParameters,
    Location,
    Parameters,
    PolygonParameters,
    RlinextLocation,
    RlinextParameters,
    StackParameters,
    line_ends,
    parameters_of,
)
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

# The source type under each title. An RLINE is printed as an RLINEXT, with a rate for each metre.
_TABLE_TYPES = {
    **{
        name: name
        for name in ("POINT", "VOLUME", "AREA", "AREACIRC", "AREAPOLY", "OPENPIT", "LINE")
    },
    "RLINE/RLINEXT": "RLINEXT",
    "BUOYANT LINE": "BUOYLINE",
}
# A table prints the values of LOCATION and then of SRCPARAM. These types do so in another order.
_PRINTED_ORDER = {
    "OPENPIT": ("height", "x_length", "y_length", "angle", "volume"),
    "RLINEXT": ("offset", "sigma_z", "width"),
}

# Half of the last printed place, and a little more.
_RATE_ROUNDING = 5.01e-5
_POSITION_ROUNDING_M = 0.0501
_SIZE_ROUNDING_M = 0.00501
# Any other parameter has two decimals, but for a pit's volume, which has the digits of a rate.
_PARAMETER_ROUNDING = {"offset": _POSITION_ROUNDING_M, "vertices": 0.5}
# The parameters that the mass is in proportion to.
_SIZE_NAMES = {
    "AREA": ("x_length", "y_length"),
    "OPENPIT": ("x_length", "y_length"),
    "AREACIRC": ("radius", "radius"),
    "LINE": ("width",),
}
_WORTH_A_NOTE = 1e-3


@dataclass
class PrintedSource:
    """A row of a table of sources, with its factors as they are printed.

    A value of `location` or `parameters` is NaN where its column overflowed. Both are None if the
    table has other columns or units than the usual ones.
    """

    id: str
    type: str
    line: int
    rate: float
    flag: str
    location: Location | None = None
    parameters: Parameters | None = None
    factors: list[str] = field(default_factory=list)


@dataclass
class PrintedTables:
    sources: dict[str, PrintedSource] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)


def read_tables(lines: Iterable[str], first_number: int) -> PrintedTables:
    """Return the sources and groups in a listing's lines, which start at line `first_number`."""
    tables = PrintedTables()
    factors: list[str] = []
    for title, number, line in _titled(lines, first_number):
        kind, is_source_table, detail = title.partition(" SOURCE DATA")
        if is_source_table and kind in _TABLE_TYPES and (row := _SOURCE_ROW.match(line)):
            tables.sources[row[1]] = _printed_source(
                row, number, _TABLE_TYPES[kind], has_other_units=bool(detail)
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


def reconcile(cards: SourceCards, tables: PrintedTables, count: int, has_terrain: bool) -> None:
    """Make the drafts and the deck's groups those of the run, which had `count` sources.

    Only if the run `has_terrain` do the tables show the elevations on the cards.
    """
    deck, run, echoed = cards.deck, cards.run, cards.drafts
    confirmed = {
        name
        for name, draft in echoed.items()
        if draft.source.type == "SWPOINT"
        or _is_confirmed(draft, tables.sources.get(name), has_terrain)
    }
    printed = [source for name, source in tables.sources.items() if name not in confirmed]
    vertices = _vertices(run) if any(source.type == "AREAPOLY" for source in printed) else {}
    drafts = {name: echoed[name] for name in confirmed}
    drafts |= {source.id: _draft(source, run, vertices.get(source.id, [])) for source in printed}
    for name in drafts.keys() & echoed.keys():
        source, commented = drafts[name].source, echoed[name].source
        source.description, source.road = commented.description, commented.road
    in_groups = list(chain(tables.groups.get("ALL", ()), *tables.groups.values()))
    drafts |= {name: _unprinted(name, run) for name in in_groups if name not in drafts}
    if (missing := count - len(drafts)) > 0:
        stand_in = _unprinted(f"({missing:,} more)", run)
        stand_in.source.is_stand_in = True
        drafts[stand_in.source.id] = stand_in
    order = chain(tables.groups.get("ALL", ()), echoed, drafts)
    cards.drafts = {name: drafts[name] for name in order if name in drafts}
    deck.groups = {readable(name): list(map(readable, ids)) for name, ids in tables.groups.items()}
    changed = [d for name, d in echoed.items() if name not in confirmed and d.file is not run.main]
    if changed and not run.lacks_a_file and _echoes_all_sources(run):
        names = join_names([draft.source.id for draft in changed])
        deck.report(
            "note",
            changed[0].source.where,
            f"The cards of {names} are not those that were run.",
            "The figures are from the listing's tables.",
            code="aermod-listing-cards-changed",
        )
    _state_precision(deck, [source for source in printed if not drafts[source.id].unknown])


def _titled(lines: Iterable[str], first_number: int) -> Iterator[tuple[str, int, str]]:
    """Yield each line of a table, with the table's title and the line's number.

    The heading of a page is left out, since it holds the user's own words.
    """
    title = ""
    for number, line in enumerate(lines, first_number):
        if "*** AERMOD - VERSION" in line:
            title = ""
        elif "*" in line and (heading := _TITLE.fullmatch(line)):
            title = heading[1]
        elif title and line.strip():
            yield title, number, line.ljust(12)


def _printed_source(
    row: re.Match[str], line: int, type_name: str, has_other_units: bool
) -> PrintedSource:
    cells = _CELL.findall(row[3].replace("FLAT", " 0.0"))
    words = [cell for cell in cells if cell[0].isalpha()]
    numbers = [math.nan if cell[0] == "*" else float(cell) for cell in cells if cell not in words]
    flag = next((_FLAG_WORDS[word] for word in words if word in _FLAG_WORDS), "")
    outlet = next((word for word in words if word in ("CAP", "HOR")), "")
    source = PrintedSource(row[1], type_name + outlet, line, float(row[2]), flag)
    source_type = SOURCE_TYPES[type_name]
    count = len(source_type.location._fields)
    names = _PRINTED_ORDER.get(type_name, source_type.parameters._fields)
    if len(numbers) == count + len(names) and not has_other_units:
        source.location = source_type.location(*numbers[:count])
        source.parameters = source_type.parameters(**dict(zip(names, numbers[count:], strict=True)))
    return source


def _cards(run: Runstream) -> Runstream:
    """Return the run's cards once more, without reporting their findings again."""
    return Runstream(run.main.path, Deck("", "", ""), run.folders, run.main.lines)


def _echoes_all_sources(run: Runstream) -> bool:
    return any((card.pathway, card.keyword) == ("SO", "FINISHED") for card in _cards(run))


def _is_confirmed(draft: SourceDraft, printed: PrintedSource | None, has_terrain: bool) -> bool:
    """Return whether the tables show a source's rate, place, parameters and factors."""
    source = draft.source
    if printed is None or draft.rate is None or draft.flag != printed.flag or not source.location:
        return False
    if printed.location is None or printed.parameters is None:
        # RLEMCONV gives a table other units, so that table is no sign of a change.
        return not draft.unknown or draft.unit_keyword == "RLEMCONV"
    rate, location, parameters = draft.rate, source.location, parameters_of(source)
    if source.type == "RLINE" and printed.type == "RLINEXT":
        at, (height, width, sigma_z) = LineLocation(*location), LineParameters(*source.parameters)
        rate, parameters = rate * width, RlinextParameters(0.0, width, sigma_z)
        location = RlinextLocation(at.x, at.y, height, at.end_x, at.end_y, height, at.elevation)
    elif source.type != printed.type:
        return False
    factors = [v for cards in draft.factors for text in cards.texts for v in parse_repeated(text)]
    end = None if has_terrain else -1  # The elevation comes last.
    return (
        not draft.unknown
        and math.isclose(rate, printed.rate, rel_tol=_RATE_ROUNDING)
        and _are_near(location[:end], printed.location[:end], _POSITION_ROUNDING_M)
        and _are_same_parameters(parameters, printed.parameters)
        and (draft.is_hourly or _are_printed_as(factors, printed.factors))
    )


def _are_same_parameters(ours: Parameters, printed: Parameters) -> bool:
    """Return whether each value is printed as it would be, or as stars."""
    if isinstance(ours, StackParameters):  # AERMOD takes a negative velocity for 0.
        ours = ours._replace(velocity=max(ours.velocity, 0.0))
    return all(
        math.isnan(shown)
        or math.isclose(
            value,
            shown,
            rel_tol=_RATE_ROUNDING if name == "volume" else 0.0,
            abs_tol=_PARAMETER_ROUNDING.get(name, _SIZE_ROUNDING_M),
        )
        for name, value, shown in zip(ours._fields, ours, printed, strict=True)
    )


def _sizes(type_name: str, parameters: Parameters | None) -> list[float]:
    """Return the lengths, in m, whose product a source's mass is in proportion to."""
    names = _SIZE_NAMES.get(type_name, ()) if parameters else ()
    return [getattr(parameters, name) for name in names]


def _are_near(ours: Iterable[float], printed: Iterable[float], rounding: float) -> bool:
    """Return whether each pair is within `rounding`. A pair with a NaN counts as near."""
    return not any(abs(a - b) > rounding for a, b in zip(ours, printed, strict=True))


def _are_printed_as(factors: list[float], texts: list[str]) -> bool:
    return len(factors) == len(texts) and all(
        abs(factor - float(text)) <= _rounding(text) * factor * 1.01
        for factor, text in set(zip(factors, texts, strict=True))
    )


def _rounding(factor: str) -> float:
    """Return the relative error that a printed factor such as .333E+00 may hide."""
    digits = int(factor.partition("E")[0].partition(".")[2])
    return 0.5 / digits if digits else 0.0


def _vertices(run: Runstream) -> dict[str, list[float]]:
    """Return the x and y values on the AREAVERT cards of each id.

    A polygon's corners may be echoed although its LOCATION is in a file that is missing.
    """
    found: dict[str, list[float]] = {}
    for card in _cards(run):
        if card.keyword == "AREAVERT":
            name, _, rest = card.text.partition(" ")
            with suppress(InputError):
                values = parse_numbers(rest)
                found.setdefault(name, []).extend(values[: len(values) // 2 * 2])
    return found


def _draft(printed: PrintedSource, run: Runstream, vertices: list[float]) -> SourceDraft:
    """Return a source from its row in the tables, with any `vertices` from the echo."""
    source = ModelSource(
        readable(printed.id), printed.type, f"{run.main.name}, line {printed.line}"
    )
    source.outlet = OUTLETS.get(printed.type, "vertical")
    factors = (FactorCards(printed.id, printed.flag, [" ".join(printed.factors)]),)
    draft = SourceDraft(source, 0, run.main, flag=printed.flag, factors=factors, vertices=vertices)
    at, parameters = printed.location, printed.parameters
    if at is None or parameters is None or _has_overflowed(printed.type, at, parameters):
        draft.unknown = "its row in the listing's table cannot be read"
        return draft
    source.location, source.parameters = tuple(at), tuple(parameters)
    if printed.type == "AREAPOLY":
        if not (vertices and _are_near(vertices[:2], (at.x, at.y), _POSITION_ROUNDING_M)):
            source.points, draft.unknown = ((at.x, at.y),), "a listing does not print vertices"
            return draft
        source.location = (*vertices[:2], at.elevation)
    if printed.type == "RLINEXT" and draft.is_hourly:
        draft.unknown = "the listing does not say if its records are for a metre or a square metre"
    draft.rate = printed.rate
    return draft


def _has_overflowed(type_name: str, at: Location, parameters: Parameters) -> bool:
    """Return whether a value that places or sizes a source was printed as stars."""
    needed = [at.x, at.y, *_sizes(type_name, parameters)]
    if isinstance(parameters, PolygonParameters | CircleParameters):
        needed.append(parameters.vertices)
    if isinstance(at, LineLocation | RlinextLocation):
        needed += [at.end_x, at.end_y]
    return math.isnan(sum(needed))


def _unprinted(name: str, run: Runstream) -> SourceDraft:
    """Return a source of unknown mass, for one that the run had but no table lists."""
    source = ModelSource(readable(name), "", run.main.name)
    return SourceDraft(source, 0, run.main, unknown="the listing has no table of its type")


def _state_precision(deck: Deck, sources: list[PrintedSource]) -> None:
    """Set the deck's precision for the sources that are taken from the tables.

    A note is made only where the figures look rounded: 0.333 does, and 0.500 does not.
    """
    rough = []
    for source in sources:
        error = max(map(_rounding, set(source.factors)), default=0.0)
        error += _RATE_ROUNDING + _size_rounding(source)
        deck.precision = max(deck.precision, error)
        has_last_digit = any(not text.partition("E")[0].endswith("0") for text in source.factors)
        coordinates = source.location[:-1] if source.location else ()
        if error > _WORTH_A_NOTE and (has_last_digit or any(x % 1 for x in coordinates)):
            rough.append(readable(source.id))
    if rough:
        deck.report(
            "note",
            deck.name,
            f"The listing rounds the figures of {join_names(rough)}, "
            f"so a mass may be off by up to {deck.precision:.2%}.",
            "For every digit, audit the input files.",
            code="aermod-listing-rounded",
        )


def _size_rounding(source: PrintedSource) -> float:
    """Return the relative error of a source's area or length, from its rounded dimensions."""
    error = sum(_SIZE_ROUNDING_M / size for size in _sizes(source.type, source.parameters) if size)
    if source.location and source.type in ("LINE", "RLINEXT"):
        length = math.dist(*line_ends(source.location))
        error += 2 * math.sqrt(2) * _POSITION_ROUNDING_M / length if length else 0.0
    return error
