"""The rows of an FF10 inventory that a project asks for, chosen as the file streams by."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import pyproj

from emisfact.common import limits
from emisfact.common.messages import InputError, bad_input, join_names, suggest
from emisfact.common.names import matches, pollutant_key
from emisfact.inputs.formats import ff10
from emisfact.inputs.formats.ff10 import NEI_CODES, SMOKE_NAMES, Ff10Header, ProcessKey
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.smoke_lines import real, smoke_fields, whole_code

Test = Callable[[list[str]], bool]

_OUR_NAMES = {
    spelling: name
    for name, code in NEI_CODES.items()
    for spelling in (code, SMOKE_NAMES.get(code, code))
}
_PLACED = frozenset(
    [
        "region_cd",
        "facility_id",
        "rel_point_id",
        "scc",
        "poll",
        "ann_value",
        "erptype",
        "stkhgt",
        "stkdiam",
        "stktemp",
        "stkflow",
        "stkvel",
        "longitude",
        "latitude",
        "fug_height",
        "fug_angle",
    ]
)
_SHORTEST_DEGREE_M = 110_500
_EARTH = pyproj.Geod(ellps="WGS84")
_ROW_ENDS = "Give every field up to the annual value, and for a point up to its latitude."


@dataclass(frozen=True, slots=True)
class Ff10Row:
    number: int
    fields: list[str]
    layout: Mapping[str, int]
    pollutant: str

    def text(self, name: str) -> str:
        at = self.layout[name]
        return self.fields[at].strip() if at < len(self.fields) else ""

    def value(self, name: str) -> float | None:
        """None for a blank or -9."""
        if not (text := self.text(name)):
            return None
        if math.isnan(value := real(text)):
            raise bad_input(
                f"'{text[:40]}' in the field {name} is not a number.",
                "Correct it. If the fields have shifted, put quotes round text with a comma.",
            )
        return None if value == -9 else value

    @property
    def key(self) -> ProcessKey:
        ids = tuple(map(self.text, ff10.ID_FIELDS)) if self.layout is ff10.POINT else ()
        county, scc = self.text("region_cd").removesuffix(".0"), whole_code(self.text("scc"), "SCC")
        if not county.isdecimal():
            cause = "The row has no county code in its second field."
            raise bad_input(cause, "Give one, or start the line with # if it is no data.")
        return ProcessKey(county.zfill(5)[-5:], scc, ids, self.text("country_cd").upper())


@dataclass(frozen=True)
class Circle:
    longitude: float
    latitude: float
    metres: float

    def holds(self, fields: list[str]) -> bool:
        """A row with no position is let through, to be refused with its line."""
        latitude = real(fields[ff10.POINT["latitude"]])
        if abs(latitude - self.latitude) * _SHORTEST_DEGREE_M > self.metres:
            return False
        longitude = real(fields[ff10.POINT["longitude"]])
        return not _EARTH.inv(self.longitude, self.latitude, longitude, latitude)[2] > self.metres


@dataclass
class Selection:
    """`where` holds patterns by FF10's names for its fields. `count` is of all rows seen."""

    pollutants: Sequence[str] | Mapping[str, str] | None
    where: Mapping[str, Sequence[str]]
    circle: Circle | None
    count: int = 0
    names: dict[str, str] = field(default_factory=dict)

    def rows(self, path: Path, header: Ff10Header, folder: InputFolder) -> list[Ff10Row]:
        layout, names = ff10.ANNUAL_FORMATS[header.format], self.names
        tests = [_field_test(layout, name, patterns) for name, patterns in self.where.items()]
        tests += [self.circle.holds] if self.circle else []
        code_at, width = layout["poll"], layout["latitude" if header.is_point else "ann_value"] + 1
        kept: list[Ff10Row] = []
        for first, lines in ff10.line_blocks(path, folder.checksums):
            for number, fields in _records(lines, first, width, path.name):
                if (name := names.get(code := fields[code_at])) is None:
                    if ff10.is_heading_row(fields):
                        _check_order(fields, layout, f"{path.name}, line {number}")
                        continue
                    name = names[code] = self._name(code.strip())
                self.count += 1
                if name and all(test(fields) for test in tests):
                    kept.append(Ff10Row(number, fields, layout, name))
            if len(kept) > limits.ROWS:
                raise bad_input(
                    f"More than {limits.ROWS:,} rows would be kept, which is the limit.",
                    "Choose some with 'pollutants', 'where', or 'radius' and 'centre'.",
                    path.name,
                )
        self._check_found(kept, path.name)
        return kept

    def _name(self, code: str) -> str:
        """Our name for a pollutant, or nothing if it is not wanted."""
        usual = _OUR_NAMES.get(code.upper(), code or "?")
        if self.pollutants is None:
            return usual
        if isinstance(self.pollutants, Mapping):
            return next((name for name, own in self.pollutants.items() if own == code), "")
        return usual if pollutant_key(usual) in map(_wanted_key, self.pollutants) else ""

    def _check_found(self, kept: Sequence[Ff10Row], name: str) -> None:
        found = set(map(pollutant_key, self.names.values()))
        for wanted in self.pollutants or ():
            if found.isdisjoint((_wanted_key(wanted), pollutant_key(wanted))):
                remedy = suggest(wanted, list(self.names)[:2000])
                raise bad_input(f"No row has the pollutant '{wanted}'.", remedy, name)
        if not kept:
            options = [*(["where"] if self.where else ()), *(["radius"] if self.circle else ())]
            raise bad_input(
                f"None of its {self.count:,} rows is kept.",
                f"Check {join_names(options or ['the file'])}. A western longitude is negative.",
                name,
            )


def _check_order(headings: list[str], layout: Mapping[str, int], where: str) -> None:
    """FF10 goes by position. Other headings than these have changed over the years."""
    for position, name in enumerate(heading.strip().lower() for heading in headings):
        if name in _PLACED and layout.get(name, position) != position:
            raise bad_input(
                f"'{name}' is field {position + 1} here, but field {layout[name] + 1} in FF10.",
                "Restore the columns; or delete the #FORMAT line, and read it as a plain table.",
                where,
            )


def _wanted_key(name: str) -> str:
    return pollutant_key(_OUR_NAMES.get(name.upper(), name))


def _field_test(layout: Mapping[str, int], name: str, patterns: Sequence[str]) -> Test:
    if name.lower() not in layout:
        raise bad_input(f"FF10 has no field '{name}' for 'where'.", suggest(name, layout))
    at = layout[name.lower()]

    @lru_cache(100_000)
    def fits(text: str) -> bool:
        # A spreadsheet, or a number in TOML, loses a county's leading zero.
        texts = (text.zfill(5), text.lstrip("0")) if at == layout["region_cd"] else (text,)
        exact = (matches(p, texts[-1]) for p in patterns if "*" not in p)
        return any(matches(pattern, texts[0]) for pattern in patterns) or any(exact)

    return lambda fields: fits(fields[at].strip() if at < len(fields) else "")


def _records(
    lines: list[str], first: int, width: int, name: str
) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and fields. Blanks part them only where nothing else does."""
    sample = next(filter(None, lines), "")
    reader = csv.reader(lines, delimiter=max(",;\t", key=sample.count), skipinitialspace=True)
    number = first - 1
    try:
        for number, fields in enumerate(reader, first):
            if reader.line_num != number - first + 1:
                raise _open_quote(f"{name}, line {number}")
            if len(fields) < width:
                fields = smoke_fields(lines[number - first])
                if any(fields) and len(fields) < width and not ff10.is_heading_row(fields):
                    raise bad_input("The row ends early.", _ROW_ENDS, f"{name}, line {number}")
            if len(fields) >= width and (fields[1] or any(fields)):
                yield number, fields
    except csv.Error as error:
        raise _open_quote(f"{name}, line {number + 1}") from error


def _open_quote(where: str) -> InputError:
    cause = "A double quote opens here and is not closed, or the line is damaged."
    return bad_input(cause, "Close the quote, or remove it.", where)
