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
    MapProjection,
    degrees,
)
from emisfact.models.calpuff.source import (
    BUILDING_LISTS,
    DIRECTIONS,
    NAME_WIDTH,
    SPECIES_WIDTH,
    CalpuffSource,
    CalpuffStackParameters,
    StackDetails,
)
from emisfact.models.calpuff.syntax.external_formats import ExternalFileType, parse_times
from emisfact.models.calpuff.syntax.list_input import ListInput, unquoted
from emisfact.models.calpuff.syntax.run_period import TimeSpan
from emisfact.models.text import BYTE_ORDER_MARK, readable

_AREA_UNITS = ("g/s", "g/m2/s")
# CALPUFF 7's versions that are an older format with five lines added above it.
_OLD_FORMATS = {"1.5a": "5.0", "1.54a": "5.4", "1.6a": "6.0"}
_MOST_SPECIES = 1000
# The model ignores what follows a point's fixed data on its line. Our files use that room for the
# stack's constant temperature and velocity, since their records may hold measured ones instead.
_STATED_EXHAUST = re.compile(r"stack (\d+\.\d+(?:E[-+]\d+)?) K (\d+\.\d+(?:E[-+]\d+)?) m/s")


@dataclass
class ExternalHeader:
    """An external file's header and fixed data.

    `format` is "5.0", "5.4", "6.0" or "new". Only CALPUFF 7's files have a `map` and a
    `utc_offset`, and only older formats have a UTM `zone` beside their counts. `weights` are
    molecular weights, and `names` are those of the `sources` as the file spells them.

    `count_line` is the number of the line that counts the sources. `starts` are the first line of
    each source's fixed data, and then the first line of the records.
    """

    file_type: ExternalFileType
    format: str = "new"
    map: MapProjection | None = None
    zone: int = 0
    utc_offset: int | None = None
    period: TimeSpan | None = None
    species: list[str] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    sources: list[CalpuffSource] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    count_line: int = 0
    starts: list[int] = field(default_factory=list)

    @property
    def identity(self) -> tuple[str, str]:
        """The file's type and first source, which stay the same when a copy renames the file."""
        return self.file_type.name, self.sources[0].id

    @property
    def by_hour_ends(self) -> bool:
        """Whether a record's period is two hour-ending labels, and not a begin and an end time."""
        return self.format in ("5.0", "5.4")

    @property
    def is_version_5(self) -> bool:
        return self.map is None

    @property
    def lacks_sigmas(self) -> bool:
        """Whether it is a file of points in a format without sigmas or momentum factors."""
        return self.file_type.type == "POINT" and self.format in ("5.0", "6.0")


def read_header(
    text: ListInput, file_type: ExternalFileType, is_version_5: bool, list_count: int | None
) -> ExternalHeader:
    """Read up to the first record, and raise what would stop the model.

    `list_count` is how many lists of building dimensions a point with downwash has, if the run
    says.
    """
    header, is_per_area = ExternalHeader(file_type), False
    if text.peek().startswith((BYTE_ORDER_MARK, "\xff\xfe", "\xfe\xff")):
        raise text.fault(
            "CALPUFF cannot read a byte-order mark.",
            "Save the file as ANSI.",
            code="calpuff-byte-order-mark",
        )
    version = "" if is_version_5 else _read_dataset(text, header)
    if is_version_5 or version in _OLD_FORMATS:
        source_count, species_count, is_per_area = _read_old_header(
            text, header, _OLD_FORMATS.get(version)
        )
    else:
        header.period = _period(text, text.integers(8))
        header.count_line = text.number + 1
        source_count, species_count = text.integers(2)
    if not (0 < source_count <= limits.ROWS and 0 < species_count <= _MOST_SPECIES):
        raise text.fault(
            f"The header counts {source_count} sources and {species_count} species.",
            "Correct the counts.",
            code="calpuff-bad-header-counts",
        )
    header.species = [
        readable(unquoted(s, SPECIES_WIDTH)) for s in text.items(species_count).values
    ]
    header.weights = text.reals(species_count)
    if file_type.type == "LINE":
        text.integers(2)  # The most segments, and the points of plume rise.
        for name in text.items(source_count).values:
            _add_source(text, header, name)
        return header
    for _ in range(source_count):
        header.starts.append(text.number + 1)
        _read_fixed_data(text, header, is_per_area, list_count)
    header.starts.append(text.number + 1)
    is_skipped_by_line = not is_version_5 and file_type.type in ("AREA", "VOLUME", "FLARE")
    if is_skipped_by_line and header.starts[-1] - header.starts[0] != source_count:
        raise text.fault(
            "CALPUFF 7 needs the fixed data of each source on one line, with no blank line.",
            "Correct the lines above.",
            code="calpuff-fixed-data-not-on-one-line",
        )
    return header


def _read_dataset(text: ListInput, header: ExternalHeader) -> str:
    """Read CALPUFF 7's lines in fixed columns, down to the time zone, and return the version."""
    file_type, first = header.file_type, text.line()
    version = first[16:32].replace(" ", "")
    if first[:16].rstrip() != f"{file_type.name}.DAT" or version not in file_type.versions:
        raise text.fault(
            f"This is not a {file_type.name} file in a format that CALPUFF 7 reads.",
            f"It must start with {file_type.name}.DAT, and have "
            f"{' or '.join(file_type.versions)} from column 17. "
            "A file for CALPUFF 5 needs those header lines added.",
            code="calpuff-unknown-file-format",
        )
    is_old = version in _OLD_FORMATS
    for _ in range(0 if is_old else text.integers(1)[0]):
        text.line()
    projection = _read_projection(text, version)
    if not re.fullmatch(r"[A-Z]{3}(-[A-Z0-9]{1,2})?", datum := _word(text, 8)):
        raise text.fault(
            f"'{readable(datum)}' is not a datum.",
            "Use the run's, such as WGS-84.",
            code="calpuff-unknown-datum",
            about=datum,
        )
    header.map = replace(projection, datum=datum, where=text.where)
    if not is_old and _word(text, 4) != "KM":
        raise text.fault(
            "The unit of the coordinates is not KM.",
            "Write KM in columns 1 to 4.",
            code="calpuff-coordinates-not-km",
        )
    zone = re.fullmatch(r"UTC([+-]\d\d)00", _word(text, 8))
    if not zone or abs(int(zone[1])) > 13:
        raise text.fault(
            "This is not a time zone in whole hours.",
            "Write it as UTC-0700.",
            code="calpuff-bad-time-zone",
        )
    header.utc_offset = int(zone[1])
    return version


def _read_projection(text: ListInput, version: str) -> MapProjection:
    kind = _word(text, 8)
    if kind not in ANGLE_COUNTS:
        raise text.fault(
            f"'{readable(kind)}' is not a projection.",
            f"Use one of {', '.join(ANGLE_COUNTS)}.",
            code="calpuff-unknown-projection",
            about=kind,
        )
    if kind == "UTM":
        line = text.line()
        zone, hemisphere = line[:4].strip(), line[4:8].strip().upper()
        if not (re.fullmatch("[0-9]+", zone) and 1 <= int(zone) <= 60 and hemisphere in ("N", "S")):
            raise text.fault(
                "This is not a UTM zone.",
                "End its number in column 4, as in '  13N'.",
                code="calpuff-bad-utm-zone",
            )
        return MapProjection(kind, int(zone), hemisphere)
    is_old = version in _OLD_FORMATS
    angles: tuple[float, ...] = ()
    if not is_old or (kind == "LCC" and version != "1.54a"):
        line = text.line()
        angles = _angles(text, [line[16 * n : 16 * n + 16] for n in range(ANGLE_COUNTS[kind])])
    has_false_origin = kind == "LCC" or (kind in WITH_FALSE_ORIGIN and not is_old)
    false_origin = tuple(text.reals(2)) if has_false_origin else ()
    return MapProjection(kind, angles=angles, false_origin=false_origin)


def _read_old_header(
    text: ListInput, header: ExternalHeader, stated_format: str | None
) -> tuple[int, int, bool]:
    """Return the counts of sources and species, and whether all areas have rates in g/m2/s.

    `stated_format` is the one that CALPUFF 7's first line gives. CALPUFF 5 finds it in this
    header.
    """
    file_type = header.file_type
    spares = 3 if stated_format == "6.0" and file_type.type != "VOLUME" else 0
    times = 8 if stated_format == "6.0" else 4
    if stated_format is None and text.peek().startswith(f"{file_type.name}.DAT"):
        raise text.fault(
            "This file is for CALPUFF 7.",
            "Write it in format 5.4 for CALPUFF 5.",
            code="calpuff-file-for-later-version",
        )
    header.count_line = text.number + 1
    name, *fields, version, _ = text.items(6 + spares + times).values
    source_count, species_count, *numbers = (text.integer(value) for value in fields)
    header.zone, header.format = numbers[spares], stated_format or ""
    if stated_format:
        header.period = _period(text, numbers[-times:])
        if header.map and header.map.kind == "UTM":  # Of the two zones, the model keeps this one.
            header.map = replace(header.map, zone=header.zone)
    else:
        number = text.real(unquoted(version, 12))
        header.format = "5.4" if number > 5.35 else "5.0"
        is_known = number > (5.35 if file_type.type == "VOLUME" else 4.95)
        if unquoted(name, 12) not in (file_type.name, file_type.name.lower()) or not is_known:
            raise text.fault(
                f"This is not a {file_type.name} file in a format that CALPUFF 5 reads.",
                f"Its first line must have '{file_type.name}' and '5.4'.",
                code="calpuff-unknown-file-format",
            )
    if header.format == "5.4":
        parallel_1, parallel_2, *origin = (unquoted(v, 16) for v in text.items(4).values)
        angles = _angles(text, [*origin, parallel_1, parallel_2])
        if header.map and header.map.kind == "LCC":
            header.map = replace(header.map, angles=angles)
    unit_code = numbers[0] if spares else 1
    if file_type.type == "AREA" and unit_code not in (1, 2):
        raise text.fault(
            f"{unit_code} is not a unit.",
            "Use 1 for g/s, or 2 for g/m2/s.",
            code="calpuff-unknown-unit-code",
            about=unit_code,
        )
    return source_count, species_count, unit_code == 2


def _read_fixed_data(
    text: ListInput, header: ExternalHeader, is_per_area: bool, list_count: int | None
) -> None:
    """Read one source's name and the values that hold for all its records."""
    source_type = header.file_type.type
    # How many values follow the name.
    counts = {
        "POINT": 7 if header.lacks_sigmas else 8,
        "AREA": 0 if header.format in ("5.0", "6.0") else 3,
        "VOLUME": 0 if header.format == "6.0" else 1,
        "FLARE": 8,
        "ROAD": 1,
    }
    items = text.items(1 + counts[source_type])
    name, *values = items.values
    source = _add_source(text, header, name)
    if source_type == "AREA" and values:
        unit = unquoted(values.pop(0), NAME_WIDTH)
        if unit not in _AREA_UNITS:
            raise text.fault(
                f"{source.id} has no unit.",
                "Write 'g/s' or 'g/m2/s', with quotes.",
                code="calpuff-area-without-unit",
                about=source.id,
            )
        is_per_area = unit == _AREA_UNITS[1]
    numbers = [text.real(value) for value in values]
    if source_type == "AREA":
        source.per_area = is_per_area
    elif source_type == "ROAD":
        _read_road(text, source, text.integer(values[0]))
    elif source_type == "FLARE" and numbers[0] != 1:
        raise text.fault(
            f"The type of flare {source.id} is not 1.",
            "Correct it.",
            code="calpuff-bad-flare-type",
            about=source.id,
        )
    elif source_type == "POINT" and None not in values:
        x, y, height, diameter, elevation, downwash, momentum = numbers[:7]
        stated = _STATED_EXHAUST.search(items.rest)
        kelvin, velocity = map(float, stated.groups()) if stated else (math.nan, math.nan)
        source.set_parameters(
            CalpuffStackParameters(x, y, height, elevation, diameter, velocity, kelvin, downwash)
        )
        source.set_momentum(1.0 if header.lacks_sigmas else momentum, text.where)
        if downwash >= 0.5:
            source.stack_details = _read_downwash(text, 1.5 <= downwash < 2.5, list_count)


def _add_source(text: ListInput, header: ExternalHeader, name: str | None) -> CalpuffSource:
    header.names.append(unquoted(name, NAME_WIDTH))
    source = CalpuffSource(readable(header.names[-1]).upper(), header.file_type.type, text.where)
    source.file = text.name
    header.sources.append(source)
    return source


def _read_downwash(text: ListInput, has_platform: bool, list_count: int | None) -> StackDetails:
    platform = text.reals(1)[0] if has_platform else 0.0
    buildings = _read_lists(text, 2)
    if list_count is None:  # A name or a date has no decimal point at its start.
        list_count = len(BUILDING_LISTS) if re.match(r"(\d+\*)?[-+]?\d*\.", text.peek()) else 2
    if has_platform and list_count > 2:
        raise text.fault(
            "A platform (downwash flag 2) needs MBDW = 1.",
            "Set the flag to 1.",
            code="calpuff-platform-with-prime",
        )
    buildings += _read_lists(text, list_count - 2)
    return StackDetails(platform=platform, buildings=tuple(buildings))


def _read_lists(text: ListInput, count: int) -> list[tuple[float, ...]]:
    try:
        return [tuple(text.reals(DIRECTIONS)) for _ in range(count)]
    except InputError as error:
        raise text.fault(
            "A point's building dimensions break off here.",
            f"Give lists of {DIRECTIONS} values: two with MBDW = 1, and five with MBDW = 2.",
            code="calpuff-building-lists-break-off",
        ) from error


def _read_road(text: ListInput, source: CalpuffSource, count: int) -> None:
    points = []
    for number in range(1, count + 1):
        index, *point = text.reals(8)[:4]
        if not abs(index - number) < 0.5 or not np.isfinite(point).all():
            raise text.fault(
                f"This is not point {number} of {source.id}.",
                "Number them from 1.",
                code="calpuff-bad-road-point",
                about=source.id,
            )
        points.append(point)
    source.shape, source.elevations = "line", tuple(z for _, _, z in points)
    source.place(tuple(value for x, y, _ in points for value in (x, y)))


def _angles(text: ListInput, fields: list[str]) -> tuple[float, ...]:
    """Return the degrees of the origin's latitude and longitude, and then of any parallels."""
    angles = tuple(degrees(given.upper()) for given in fields)
    for given, angle, letters in zip(fields, angles, ("NS", "EW", "NS", "NS"), strict=False):
        if math.isnan(angle) or not set(letters) & set(given.upper()):
            cause = f"CALPUFF cannot read '{readable(given.strip())}' as a latitude or longitude."
            raise text.fault(
                cause,
                "Write them as 40.0N and 97.0W.",
                code="calpuff-bad-angle",
                about=given.strip(),
            )
    return angles


def _period(text: ListInput, fields: list[int]) -> TimeSpan:
    begin, end, is_valid = parse_times(np.array([fields]))
    if not is_valid[0]:
        raise text.fault(
            "The header's dates do not give a period.",
            "Correct them.",
            code="calpuff-bad-header-dates",
        )
    return TimeSpan(int(begin[0]), int(end[0]))


def _word(text: ListInput, width: int) -> str:
    return text.line()[:width].replace(" ", "").upper()
