"""SMOKE's FF10 files: the positions of their fields, their header, and their rows.

`read_rows` is the one reader of rows. A project chooses among them in `inputs.ff10`, and an audit
applies SMOKE's rules to them in `models.smoke.read`.
"""

import codecs
import csv
import hashlib
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from emisfact.common import limits
from emisfact.common.files import open_input
from emisfact.common.messages import InputError, bad_input
from emisfact.common.names import pollutant_key
from emisfact.common.progress import track
from emisfact.common.units import GRAMS_PER_POUND, SECONDS_PER_HOUR
from emisfact.inputs.formats.smoke_lines import fortran_real, smoke_fields

# The position of each field in a row, counted from 0, by its name in SMOKE's manual.
Layout = Mapping[str, int]

# One short ton an hour, in g/s.
TON_AN_HOUR = 2000 * GRAMS_PER_POUND / SECONDS_PER_HOUR
# SMOKE keeps this many characters of each of a point's ids.
ID_WIDTH = 20
_BLOCK_BYTES = 8_000_000
_HEAD_BYTES = 500_000
_FORMAT = re.compile(r'^[ \t"]*#[ \t]*(?:FORMAT[ \t=]*)?FF10_(\w+)', re.I | re.M)
_YEAR = re.compile(r'^[ \t"]*#[ \t]*YEAR[ \t=]*(\d{4})', re.I | re.M)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_VALUES = tuple(f"{month}_value" for month in _MONTHS)
ID_FIELDS = ("facility_id", "unit_id", "rel_point_id", "process_id")


def _positions(*names: str) -> dict[str, int]:
    """Return the layout of these fields. An argument may hold several names."""
    return {name: position for position, name in enumerate(" ".join(names).split())}


_REGION = "country_cd region_cd tribal_code"
_CONTROL = "control_ids control_measures current_cost cumulative_cost projection_factor"
_MONTHLY = (*MONTH_VALUES, *(f"{month}_pctred" for month in _MONTHS), "comment")
_DATED = (_REGION, *ID_FIELDS, "scc poll op_type_cd calc_method date_updated")
POINT = _positions(
    _REGION,
    *ID_FIELDS,
    "agy_facility_id agy_unit_id agy_rel_point_id agy_process_id scc poll ann_value ann_pct_red",
    "facility_name erptype stkhgt stkdiam stktemp stkflow stkvel naics longitude latitude",
    "ll_datum horiz_coll_mthd design_capacity design_capacity_units reg_codes fac_source_type",
    "unit_type_code",
    _CONTROL,
    "submitter_id calc_method data_set_id facil_category_code oris_facility_code oris_boiler_id",
    "ipm_yn calc_year date_updated fug_height fug_width_xdim fug_length_ydim fug_angle zipcode",
    "annual_avg_hours_per_year",
    *_MONTHLY,
)
NONPOINT = _positions(
    _REGION,
    "census_tract_cd shape_id scc emis_type poll ann_value ann_pct_red",
    _CONTROL,
    "reg_codes calc_method calc_year date_updated data_set_id",
    *_MONTHLY,
)
HOURLY = _positions(*_DATED, "date daytot", *(f"hrval{hour}" for hour in range(24)), "comment")
DAILY = _positions(*_DATED, "monthnum monthtot", *(f"dayval{n}" for n in range(1, 32)), "comment")
ANNUAL_FORMATS = {"POINT": POINT, "NONPOINT": NONPOINT, "NONROAD": NONPOINT, "ONROAD": NONPOINT}
# A row of headings must have these in their places. Other headings have changed over the years.
_CHECKED_HEADINGS = (
    *("region_cd", "facility_id", "rel_point_id", "scc", "poll", "ann_value", "erptype", "stkhgt"),
    *("stkdiam", "stktemp", "stkflow", "stkvel", "longitude", "latitude", "fug_height"),
    "fug_angle",
)

# The National Emissions Inventory's codes, from EPA's INVTABLE. Platform files may hold SMOKE's
# own names for the particles in their place, and a cross-reference always does.
NEI_CODES = {
    "NOx": "NOX",
    "SO2": "SO2",
    "CO": "CO",
    "VOC": "VOC",
    "NH3": "NH3",
    "PM10": "PM10-PRI",
    "PM2.5": "PM25-PRI",
    "Pb": "7439921",
    "Hg": "7439976",
    "Benzene": "71432",
    "Formaldehyde": "50000",
}
SMOKE_NAMES = {
    "PM10-PRI": "PM10",
    "PM25-PRI": "PM2_5",
    "7439921": "LEAD",
    "71432": "BENZENE",
    "50000": "FORMALD",
}
_CODES_BY_KEY = {pollutant_key(name): code for name, code in NEI_CODES.items()}


class ProcessKey(NamedTuple):
    """What identifies a source in SMOKE. `ids` are a point's four, and empty for a nonpoint."""

    county: str
    scc: str
    ids: tuple[str, ...] = ()
    country: str = "US"

    @property
    def is_point(self) -> bool:
        return bool(self.ids)

    @property
    def name(self) -> str:
        return "/".join(self.ids or (self.county, self.scc))


@dataclass(frozen=True)
class Ff10Header:
    """What a file's # lines state. `format` follows `FF10_`, as in POINT or HOURLY_NONPOINT."""

    format: str
    year: int | None

    @property
    def is_point(self) -> bool:
        return self.format.rpartition("_")[2] == "POINT"


@dataclass(slots=True)
class Ff10Row:
    """The `fields` on one `line` of a `file`, which `layout` gives their names."""

    file: str
    line: int
    fields: list[str]
    layout: Layout

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def point_ids(self) -> tuple[str, ...]:
        """The ids of the facility, unit, release point and process."""
        return tuple(map(self.text, ID_FIELDS))

    @property
    def has_monthly_values(self) -> bool:
        months = self.fields[self.layout["jan_value"] : self.layout["dec_value"] + 1]
        return any(map(str.strip, months))

    def text(self, name: str) -> str:
        """Return a field's text, which is empty if the row ends before it."""
        position = self.layout[name]
        return self.fields[position].strip() if position < len(self.fields) else ""

    def code(self, name: str) -> str:
        """Return a field of digits without the ".0" that a data frame's export adds."""
        return without_decimal(self.text(name))

    def number_or_nan(self, name: str) -> float:
        """Return a field's number in the file's unit, or NaN for a blank or a word."""
        text = self.text(name)
        return fortran_real(text) if text else math.nan

    def checked_number(self, name: str) -> float | None:
        """Return a field's number in the file's unit, or None for a blank or -9. Refuse a word."""
        if not (text := self.text(name)):
            return None
        if math.isnan(value := fortran_real(text)):
            raise bad_input(
                f"'{text[:40]}' in the field {name} is not a number.",
                "Correct it. If the fields have shifted, put quotes round text with a comma.",
                code="ff10-not-a-number",
                about=name,
            )
        return None if value == -9 else value


def without_decimal(text: str) -> str:
    """Return 2 for "2.0", and any other text as it is."""
    digits = text.removesuffix(".0")
    return digits if digits.lstrip("-").isdecimal() else text


def read_rows(
    path: Path,
    layout: Layout,
    *,
    as_smoke: bool,
    keep: Callable[[list[str]], bool] | None = None,
    checksums: dict[Path, str] | None = None,
) -> Iterator[Ff10Row]:
    """Yield the rows of a file of any size, without its comments, empty lines and headings.

    An audit must see what SMOKE would see, so `as_smoke` splits each line by SMOKE's rules and
    refuses none. A project must see what the author meant, so otherwise an annual inventory is
    split as a spreadsheet would save it, and a damaged row or a moved column is refused.

    `keep` chooses rows by their fields before anything else is done with them, which makes a
    national file quick to read. `checksums` gains the file's SHA-256 once all of it is read.
    """
    name = path.name
    for first, lines in _line_blocks(path, checksums):
        if as_smoke:
            records = _split_as_smoke(lines, first, layout)
        else:
            records = _split_as_spreadsheet(lines, first, layout, name)
        for number, fields in records:
            if _is_heading_row(fields) or (not as_smoke and _has_headings(fields)):
                if not as_smoke:
                    _check_heading_order(Ff10Row(name, number, fields, layout))
            elif keep is None or keep(fields):
                yield Ff10Row(name, number, fields, layout)


def head_of(path: Path) -> str:
    """Return the start of a file, with each byte as one character, whatever its encoding."""
    with open_input(path) as file:
        return file.read(_HEAD_BYTES).decode("latin-1")


def ff10_header(head: str) -> Ff10Header | None:
    """Return the header in the start of a file, or None if the file is not FF10."""
    if head.startswith(("\xff\xfe", "\xfe\xff")):
        head = head.encode("latin-1").decode("utf-16", "ignore")
    head = head.removeprefix(codecs.BOM_UTF8.decode("latin-1")).replace("\r", "\n")
    if not (stated := _FORMAT.search(head)):
        return None
    year = _YEAR.search(head)
    return Ff10Header(stated[1].upper(), int(year[1]) if year else None)


def smoke_name(pollutant: str) -> str:
    """Return the name that a cross-reference uses for a project's pollutant: PM2_5 for PM2.5."""
    code = _CODES_BY_KEY.get(pollutant_key(pollutant), pollutant)
    return SMOKE_NAMES.get(code, code)


def _line_blocks(path: Path, checksums: dict[Path, str] | None) -> Iterator[tuple[int, list[str]]]:
    """Yield a file in blocks of (first line's number, lines), with its comments made empty."""
    digest, number, rest = hashlib.sha256(), 1, ""
    with open_input(path) as file:
        size = path.stat().st_size
        limits.enforce(size, limits.HOURLY_BYTES, "bytes in the file", path.name)
        is_utf16 = file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        encoding = "utf-16" if is_utf16 else "utf-8-sig"
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        count = size // _BLOCK_BYTES + 1
        blocks = range(count)
        for block in track(blocks, f"Reading {path.name}", count) if count > 1 else blocks:
            digest.update(data := file.read(_BLOCK_BYTES))
            text = rest + decoder.decode(data, final=block == count - 1)
            lines = text.rstrip("\x1a").split("\n" if "\n" in text else "\r")
            rest = lines.pop() if block < count - 1 else ""
            limits.enforce(len(rest), _BLOCK_BYTES, "characters in a line", path.name)
            yield number, ["" if line.lstrip(' "')[:1] == "#" else line for line in lines]
            number += len(lines)
    if checksums is not None:
        checksums[path] = digest.hexdigest()


def _split_as_smoke(
    lines: list[str], first: int, layout: Layout
) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and fields, with blanks for the last ones if it leaves them off."""
    for number, line in enumerate(lines, first):
        fields = smoke_fields(line)
        if any(fields):
            yield number, fields + [""] * (len(layout) - len(fields))


def _split_as_spreadsheet(
    lines: list[str], first: int, layout: Layout, name: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and fields, split at the block's comma, semicolon or tab.

    Blanks separate fields only in a line that would otherwise be too short.
    """
    width = layout["latitude" if layout is POINT else "ann_value"] + 1
    sample = next(filter(None, lines), "")
    reader = csv.reader(lines, delimiter=max(",;\t", key=sample.count), skipinitialspace=True)
    number = first - 1
    try:
        for number, fields in enumerate(reader, first):
            if reader.line_num != number - first + 1:
                raise _open_quote(f"{name}, line {number}")
            if len(fields) < width:
                fields = smoke_fields(lines[number - first])
                if any(fields) and len(fields) < width and not _is_heading_row(fields):
                    raise bad_input(
                        "The row ends early.",
                        "Give every field up to the annual value, and for a point up to its "
                        "latitude.",
                        f"{name}, line {number}",
                        code="ff10-short-row",
                    )
            if len(fields) >= width and any(fields):
                yield number, fields
    except csv.Error as error:
        raise _open_quote(f"{name}, line {number + 1}") from error


def _is_heading_row(fields: list[str]) -> bool:
    return fields[0].strip().lower() in ("country_cd", "country")


def _has_headings(fields: list[str]) -> bool:
    """Return whether a row holds the headings, in any order."""
    return "ann_value" in fields or "ANN_VALUE" in fields


def _check_heading_order(headings: Ff10Row) -> None:
    """Refuse headings that show a moved column, since FF10's fields are read by position."""
    for position, heading in enumerate(headings.fields):
        name = heading.strip().lower()
        expected = headings.layout.get(name, position)
        if name in _CHECKED_HEADINGS and expected != position:
            raise bad_input(
                f"'{name}' is field {position + 1} here, but field {expected + 1} in FF10.",
                "Restore the columns; or delete the #FORMAT line, and read it as a plain table.",
                headings.where,
                code="ff10-moved-column",
                about=name,
            )


def _open_quote(where: str) -> InputError:
    cause = "A double quote opens here and is not closed, or the line is damaged."
    return bad_input(cause, "Close the quote, or remove it.", where, code="ff10-open-quote")
