"""What precedes the records of an external file: its header, and each source's fixed data."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from emisfact.common import limits
from emisfact.common.messages import InputError
from emisfact.models.calpuff.geometry.projection import (
    ANGLE_COUNTS,
    WITH_FALSE_ORIGIN,
    Map,
    degrees,
)
from emisfact.models.calpuff.source import BUILDING_LISTS, DIRECTIONS, CalpuffSource, Outflow
from emisfact.models.calpuff.syntax.external_formats import FileKind, parse_times
from emisfact.models.calpuff.syntax.list_input import ListInput, unquoted
from emisfact.models.calpuff.syntax.run_period import Window
from emisfact.models.text import BYTE_ORDER_MARK, readable

NAME_WIDTH, _SPECIES_WIDTH = 16, 12
_AREA_UNITS = ("g/s", "g/m2/s")
_FORMATS = {"1.5a": "5.0", "1.54a": "5.4", "1.6a": "6.0"}
_MOST_SPECIES = 1000
# The model ignores the rest of a line, where our files give the values that the stack has unless
# they are measured.
_OWN_EXHAUST = re.compile(r"stack (\d+\.\d+(?:E[-+]\d+)?) K (\d+\.\d+(?:E[-+]\d+)?) m/s")


@dataclass
class Head:
    """`format` is 5.0, 5.4, 6.0 or "new". Only CALPUFF 7's files have a `map` and a `utc_offset`.

    `names` are the sources' as spelt. `count_line` is the line that counts them, and `starts` are
    the first lines of their fixed data, and then of the records.
    """

    kind: FileKind
    format: str = "new"
    map: Map | None = None
    zone: int = 0
    utc_offset: int | None = None
    period: Window | None = None
    species: list[str] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    sources: list[CalpuffSource] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    count_line: int = 0
    starts: list[int] = field(default_factory=list)

    @property
    def by_hour_ends(self) -> bool:
        return self.format in ("5.0", "5.4")

    @property
    def is_version_5(self) -> bool:
        return self.map is None

    @property
    def lacks_sigmas(self) -> bool:
        return self.kind.type == "POINT" and self.format in ("5.0", "6.0")


def read_head(text: ListInput, kind: FileKind, is_version_5: bool, lists: int | None) -> Head:
    """`lists` is how many building lists a point with downwash has, if the run says."""
    head, is_per_area = Head(kind), False
    if text.peek().startswith((BYTE_ORDER_MARK, "\xff\xfe", "\xfe\xff")):
        raise text.fault("CALPUFF cannot read a byte-order mark.", "Save the file as ANSI.")
    version = "" if is_version_5 else _read_dataset(text, head)
    if is_version_5 or version in _FORMATS:
        count, species, is_per_area = _read_old_header(text, head, _FORMATS.get(version))
    else:
        head.period = _period(text, text.integers(8))
        head.count_line = text.number + 1
        count, species = text.integers(2)
    if not (0 < count <= limits.ROWS and 0 < species <= _MOST_SPECIES):
        raise text.fault(
            f"The header counts {count} sources and {species} species.", "Correct the counts."
        )
    head.species = [readable(unquoted(s, _SPECIES_WIDTH)) for s in text.items(species).values]
    head.weights = text.reals(species)
    if kind.type == "LINE":
        text.integers(2)
        for name in text.items(count).values:
            _add_source(text, head, name)
        return head
    for _ in range(count):
        head.starts.append(text.number + 1)
        _read_fixed_data(text, head, is_per_area, lists)
    head.starts.append(text.number + 1)
    is_skipped_by_line = not is_version_5 and kind.type in ("AREA", "VOLUME", "FLARE")
    if is_skipped_by_line and head.starts[-1] - head.starts[0] != count:
        raise text.fault(
            "CALPUFF 7 needs the fixed data of each source on one line, with no blank line.",
            "Correct the lines above.",
        )
    return head


def _read_dataset(text: ListInput, head: Head) -> str:
    """CALPUFF 7's lines down to the time zone, which are in fixed columns."""
    kind, first = head.kind, text.line()
    version = first[16:32].replace(" ", "")
    if first[:16].rstrip() != f"{kind.name}.DAT" or version not in kind.versions:
        raise text.fault(
            f"This is not a {kind.name} file in a format that CALPUFF 7 reads.",
            f"It must start with {kind.name}.DAT, and have {' or '.join(kind.versions)} from "
            "column 17. A file for CALPUFF 5 needs those header lines added.",
        )
    is_old = version in _FORMATS
    for _ in range(0 if is_old else text.integers(1)[0]):
        text.line()
    projection = _read_projection(text, version)
    if not re.fullmatch(r"[A-Z]{3}(-[A-Z0-9]{1,2})?", datum := _word(text, 8)):
        raise text.fault(f"'{readable(datum)}' is not a datum.", "Use the run's, such as WGS-84.")
    head.map = replace(projection, datum=datum, where=text.where)
    if not is_old and _word(text, 4) != "KM":
        raise text.fault("The unit of the coordinates is not KM.", "Write KM in columns 1 to 4.")
    zone = re.fullmatch(r"UTC([+-]\d\d)00", _word(text, 8))
    if not zone or abs(int(zone[1])) > 13:
        raise text.fault("This is not a time zone in whole hours.", "Write it as UTC-0700.")
    head.utc_offset = int(zone[1])
    return version


def _word(text: ListInput, width: int) -> str:
    return text.line()[:width].replace(" ", "").upper()


def _read_projection(text: ListInput, version: str) -> Map:
    kind = _word(text, 8)
    if kind not in ANGLE_COUNTS:
        raise text.fault(
            f"'{readable(kind)}' is not a projection.", f"Use one of {', '.join(ANGLE_COUNTS)}."
        )
    if kind == "UTM":
        line = text.line()
        zone, hemisphere = line[:4].strip(), line[4:8].strip().upper()
        if not (re.fullmatch("[0-9]+", zone) and 1 <= int(zone) <= 60 and hemisphere in ("N", "S")):
            raise text.fault(
                "This is not a UTM zone.", "End its number in column 4, as in '  13N'."
            )
        return Map(kind, int(zone), hemisphere)
    is_old = version in _FORMATS
    angles: tuple[float, ...] = ()
    if not is_old or (kind == "LCC" and version != "1.54a"):
        line = text.line()
        angles = _angles(text, [line[16 * n : 16 * n + 16] for n in range(ANGLE_COUNTS[kind])])
    has_false_origin = kind == "LCC" or (kind in WITH_FALSE_ORIGIN and not is_old)
    return Map(kind, angles=angles, false_origin=tuple(text.reals(2 * has_false_origin)))


def _read_old_header(text: ListInput, head: Head, stated: str | None) -> tuple[int, int, bool]:
    """The counts of sources and species, and whether all areas have rates in g/m2/s."""
    kind = head.kind
    spares = 3 * (stated == "6.0" and kind.type != "VOLUME")
    times = 8 if stated == "6.0" else 4
    if stated is None and text.peek().startswith(f"{kind.name}.DAT"):
        raise text.fault("This file is for CALPUFF 7.", "Write it in format 5.4 for CALPUFF 5.")
    head.count_line = text.number + 1
    name, *fields, version, _ = text.items(6 + spares + times).values
    numbers = [text.integer(value) for value in fields]
    head.zone, head.format = numbers[2 + spares], stated or ""
    if stated:
        head.period = _period(text, numbers[-times:])
        if head.map and head.map.kind == "UTM":  # Of the two zones, the model keeps this one.
            head.map = replace(head.map, zone=head.zone)
    else:
        number = text.real(unquoted(version, 12))
        head.format = "5.4" if number > 5.35 else "5.0"
        is_known = number > (5.35 if kind.type == "VOLUME" else 4.95)
        if unquoted(name, 12) not in (kind.name, kind.name.lower()) or not is_known:
            raise text.fault(
                f"This is not a {kind.name} file in a format that CALPUFF 5 reads.",
                f"Its first line must have '{kind.name}' and '5.4'.",
            )
    if head.format == "5.4":
        parallel_1, parallel_2, *origin = (unquoted(v, 16) for v in text.items(4).values)
        angles = _angles(text, [*origin, parallel_1, parallel_2])
        if head.map and head.map.kind == "LCC":
            head.map = replace(head.map, angles=angles)
    if spares and kind.type == "AREA" and numbers[2] not in (1, 2):
        raise text.fault(f"{numbers[2]} is not a unit.", "Use 1 for g/s, or 2 for g/m2/s.")
    return numbers[0], numbers[1], bool(spares) and numbers[2] == 2


def _angles(text: ListInput, fields: list[str]) -> tuple[float, ...]:
    """The origin's latitude and longitude, and then any parallels."""
    angles = tuple(degrees(given.upper()) for given in fields)
    for given, angle, letters in zip(fields, angles, ("NS", "EW", "NS", "NS"), strict=False):
        if math.isnan(angle) or not set(letters) & set(given.upper()):
            cause = f"CALPUFF cannot read '{readable(given.strip())}' as a latitude or longitude."
            raise text.fault(cause, "Write them as 40.0N and 97.0W.")
    return angles


def _period(text: ListInput, fields: list[int]) -> Window:
    begin, end, is_valid = parse_times(np.array([fields]))
    if not is_valid[0]:
        raise text.fault("The header's dates do not give a period.", "Correct them.")
    return Window(int(begin[0]), int(end[0]))


def _add_source(text: ListInput, head: Head, name: str | None) -> CalpuffSource:
    head.names.append(unquoted(name, NAME_WIDTH))
    source = CalpuffSource(readable(head.names[-1]).upper(), head.kind.type, text.where)
    source.file = text.name
    head.sources.append(source)
    return source


def _read_fixed_data(text: ListInput, head: Head, is_per_area: bool, lists: int | None) -> None:
    kind = head.kind.type
    counts = {
        "POINT": 7 if head.lacks_sigmas else 8,
        "AREA": 0 if head.format in ("5.0", "6.0") else 3,
        "VOLUME": 0 if head.format == "6.0" else 1,
        "FLARE": 8,
        "ROAD": 1,
    }
    items = text.items(1 + counts[kind])
    name, *values = items.values
    source = _add_source(text, head, name)
    if kind == "AREA" and values:
        unit = unquoted(values.pop(0), NAME_WIDTH)
        if unit not in _AREA_UNITS:
            raise text.fault(f"{source.id} has no unit.", "Write 'g/s' or 'g/m2/s', with quotes.")
        is_per_area = unit == _AREA_UNITS[1]
    numbers = [text.real(value) for value in values]
    if kind == "AREA":
        source.per_area = is_per_area
    elif kind == "ROAD":
        _read_road(text, source, text.integer(values[0]))
    elif kind == "FLARE" and numbers[0] != 1:
        raise text.fault(f"The type of flare {source.id} is not 1.", "Correct it.")
    elif kind == "POINT" and None not in values:
        x, y, height, diameter, elevation, downwash, momentum = numbers[:7]
        stated = _OWN_EXHAUST.search(items.rest)
        kelvin, velocity = map(float, stated.groups()) if stated else (math.nan, math.nan)
        source.set_parameters((x, y, height, elevation, diameter, velocity, kelvin, downwash))
        source.set_momentum(1.0 if head.lacks_sigmas else momentum, text.where)
        if downwash >= 0.5:
            source.outflow = _read_downwash(text, 1.5 <= downwash < 2.5, lists)


def _read_downwash(text: ListInput, has_platform: bool, lists: int | None) -> Outflow:
    platform = text.reals(1)[0] if has_platform else 0.0
    buildings = _read_lists(text, 2)
    if lists is None:  # A name or a date has no decimal point at its start.
        lists = len(BUILDING_LISTS) if re.match(r"(\d+\*)?[-+]?\d*\.", text.peek()) else 2
    if has_platform and lists > 2:
        raise text.fault("A platform (downwash flag 2) needs MBDW = 1.", "Set the flag to 1.")
    buildings += _read_lists(text, lists - 2)
    return Outflow(platform=platform, buildings=tuple(buildings))


def _read_lists(text: ListInput, count: int) -> list[tuple[float, ...]]:
    try:
        return [tuple(text.reals(DIRECTIONS)) for _ in range(count)]
    except InputError as error:
        raise text.fault(
            "A point's building dimensions break off here.",
            f"Give lists of {DIRECTIONS} values: two with MBDW = 1, and five with MBDW = 2.",
        ) from error


def _read_road(text: ListInput, source: CalpuffSource, count: int) -> None:
    points = []
    for number in range(1, count + 1):
        index, *point = text.reals(8)[:4]
        if not abs(index - number) < 0.5 or not np.isfinite(point).all():
            raise text.fault(f"This is not point {number} of {source.id}.", "Number them from 1.")
        points.append(point)
    source.shape, source.elevations = "line", tuple(z for _, _, z in points)
    source.place(tuple(value for x, y, _ in points for value in (x, y)))
