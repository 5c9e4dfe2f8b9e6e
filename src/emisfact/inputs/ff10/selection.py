"""Choose the rows of an FF10 inventory that a project asks for, as the file streams by."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import pyproj

from emisfact.common import limits
from emisfact.common.messages import bad_input, join_names, suggest
from emisfact.common.names import matches, pollutant_key
from emisfact.inputs.formats import ff10
from emisfact.inputs.formats.ff10 import NEI_CODES, SMOKE_NAMES, Ff10Header, Ff10Row, ProcessKey
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.smoke_lines import fortran_real, whole_code

# Stands for the pollutant of a row that has none, so that the row is kept and then refused.
NO_POLLUTANT = "?"
_NAMES_BY_CODE = {
    spelling: name
    for name, code in NEI_CODES.items()
    for spelling in (code, SMOKE_NAMES.get(code, code))
}
_SHORTEST_DEGREE_M = 110_500
_EARTH = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class SearchRadius:
    """The ground within some `metres` of a place, which is given in degrees."""

    longitude: float
    latitude: float
    metres: float

    def holds(self, fields: list[str]) -> bool:
        """Return whether a point's row lies within it.

        A row with no position counts as inside, so that it is refused later with its line.
        """
        latitude = fortran_real(fields[ff10.POINT["latitude"]])
        # Most rows of a national file fail this quick test.
        if abs(latitude - self.latitude) * _SHORTEST_DEGREE_M > self.metres:
            return False
        longitude = fortran_real(fields[ff10.POINT["longitude"]])
        return not _EARTH.inv(self.longitude, self.latitude, longitude, latitude)[2] > self.metres


@dataclass
class RowSelection:
    """The options that choose among one file's rows.

    `pollutants` lists those to keep, or maps the project's names to the file's codes. `where`
    holds patterns by FF10's names for its fields. `rows_seen` includes the rows not kept.
    """

    pollutants: Sequence[str] | Mapping[str, str] | None
    where: Mapping[str, Sequence[str]]
    radius: SearchRadius | None
    rows_seen: int = 0
    # The project's name for each code in the file, which is empty for one that is not wanted.
    _names: dict[str, str] = field(default_factory=dict)

    def read(self, path: Path, header: Ff10Header, folder: InputFolder) -> list[Ff10Row]:
        """Return the rows that are kept. Refuse a file that lacks what the options ask for."""
        layout = ff10.ANNUAL_FORMATS[header.format]
        tests = [_field_test(layout, name, patterns) for name, patterns in self.where.items()]
        if self.radius:
            tests.append(self.radius.holds)
        code_position, names = layout["poll"], self._names

        def keep(fields: list[str]) -> bool:
            self.rows_seen += 1
            if (code := fields[code_position]) not in names:
                names[code] = self._name_if_wanted(ff10.without_decimal(code.strip()))
            return bool(names[code]) and all(test(fields) for test in tests)

        kept: list[Ff10Row] = []
        rows = ff10.read_rows(path, layout, as_smoke=False, keep=keep, checksums=folder.checksums)
        for row in rows:
            kept.append(row)
            if len(kept) > limits.ROWS:
                raise bad_input(
                    f"More than {limits.ROWS:,} rows would be kept, which is the limit.",
                    "Choose some with 'pollutants', 'where', or 'radius' and 'centre'.",
                    path.name,
                    code="ff10-too-many-rows",
                )
        self._check_found(kept, path.name)
        return kept

    def pollutant_of(self, row: Ff10Row) -> str:
        """Return the project's name for the pollutant of a row that was kept."""
        return self._names[row.fields[row.layout["poll"]]]

    def _name_if_wanted(self, code: str) -> str:
        """Return the project's name for a pollutant's code, or "" if it is not wanted."""
        usual = _NAMES_BY_CODE.get(code.upper(), code or NO_POLLUTANT)
        if self.pollutants is None:
            return usual
        if isinstance(self.pollutants, Mapping):
            return next((name for name, stated in self.pollutants.items() if stated == code), "")
        return usual if pollutant_key(usual) in map(_wanted_key, self.pollutants) else ""

    def _check_found(self, kept: Sequence[Ff10Row], file: str) -> None:
        found = set(map(pollutant_key, self._names.values()))
        for wanted in self.pollutants or ():
            if found.isdisjoint((_wanted_key(wanted), pollutant_key(wanted))):
                raise bad_input(
                    f"No row has the pollutant '{wanted}'.",
                    suggest(wanted, list(self._names)[:2000]),
                    file,
                    code="unknown-pollutant",
                    about=wanted,
                )
        if not kept:
            options = [*(["where"] if self.where else ()), *(["radius"] if self.radius else ())]
            raise bad_input(
                f"None of its {self.rows_seen:,} rows is kept.",
                f"Check {join_names(options or ['the file'])}. A western longitude is negative.",
                file,
                code="ff10-no-row-kept",
            )


def process_key(row: Ff10Row) -> ProcessKey:
    """Return the key of a row's process, with its codes mended if a spreadsheet changed them."""
    ids = row.point_ids if row.layout is ff10.POINT else ()
    if row.layout is ff10.POINT and ids[0] != row.code("facility_id"):
        ids = tuple(map(ff10.without_decimal, ids))
    county, scc = row.text("region_cd").removesuffix(".0"), whole_code(row.text("scc"), "SCC")
    if not county.isdecimal():
        raise bad_input(
            "The row has no county code in its second field.",
            "Give one, or start the line with # if it is no data.",
            code="ff10-no-county",
        )
    return ProcessKey(county.zfill(5)[-5:], scc, ids, row.text("country_cd").upper())


def _wanted_key(name: str) -> str:
    """Return the key of a pollutant that the user asks for, by its name or by its code."""
    return pollutant_key(_NAMES_BY_CODE.get(name.upper(), name))


def _field_test(
    layout: ff10.Layout, name: str, patterns: Sequence[str]
) -> Callable[[list[str]], bool]:
    """Return a test of whether a row's field `name` matches one of the patterns."""
    if name.lower() not in layout:
        raise bad_input(
            f"FF10 has no field '{name}' for 'where'.",
            suggest(name, layout),
            code="ff10-unknown-field",
            about=name,
        )
    position = layout[name.lower()]

    @lru_cache(100_000)
    def is_match(text: str) -> bool:
        padded, unpadded = text, ff10.without_decimal(text)
        if position == layout["region_cd"]:
            # A spreadsheet, or a number in TOML, loses a county's leading zero.
            padded, unpadded = unpadded.zfill(5), unpadded.lstrip("0")
        return any(
            matches(pattern, padded) or ("*" not in pattern and matches(pattern, unpadded))
            for pattern in patterns
        )

    return lambda fields: is_match(fields[position].strip() if position < len(fields) else "")
