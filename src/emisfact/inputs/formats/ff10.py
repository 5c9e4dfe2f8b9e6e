"""SMOKE's FF10 files: their heading lines, the places of their fields, and a stream of lines."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from emisfact.common import limits
from emisfact.common.messages import bad_input
from emisfact.common.names import pollutant_key
from emisfact.common.progress import track
from emisfact.common.units import GRAMS_PER_POUND

GRAMS_PER_TON = 2000 * GRAMS_PER_POUND
_BLOCK_BYTES = 8_000_000
_HEAD_BYTES = 500_000
_FORMAT = re.compile(r'^[ \t"]*#[ \t]*(?:FORMAT[ \t=]*)?FF10_(\w+)', re.I | re.M)
_YEAR = re.compile(r'^[ \t"]*#[ \t]*YEAR[ \t=]*(\d{4})', re.I | re.M)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_VALUES = tuple(f"{month}_value" for month in _MONTHS)
ID_FIELDS = ("facility_id", "unit_id", "rel_point_id", "process_id")


def _positions(*names: str) -> dict[str, int]:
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


def smoke_name(pollutant: str) -> str:
    """What a cross-reference calls a pollutant of ours."""
    codes = (
        code for name, code in NEI_CODES.items() if pollutant_key(name) == pollutant_key(pollutant)
    )
    code = next(codes, pollutant)
    return SMOKE_NAMES.get(code, code)


class ProcessKey(NamedTuple):
    """What SMOKE calls a source. `ids` are a point's four, and empty for a nonpoint."""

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
    """`format` is what follows `FF10_`, such as POINT or HOURLY_NONPOINT."""

    format: str
    year: int | None

    @property
    def is_point(self) -> bool:
        return self.format.rpartition("_")[2] == "POINT"


def head_of(path: Path) -> str:
    """The start of a file, each byte as one character."""
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES).decode("latin-1")
    except OSError as error:
        raise _unreadable(path, error) from error


def ff10_header(head: str) -> Ff10Header | None:
    """None if this is not the start of an FF10 file."""
    if head.startswith(("\xff\xfe", "\xfe\xff")):
        head = head.encode("latin-1").decode("utf-16", "ignore")
    head = head.removeprefix(codecs.BOM_UTF8.decode("latin-1")).replace("\r", "\n")
    if not (stated := _FORMAT.search(head)):
        return None
    year = _YEAR.search(head)
    return Ff10Header(stated[1].upper(), int(year[1]) if year else None)


def line_blocks(
    path: Path, checksums: dict[Path, str] | None = None
) -> Iterator[tuple[int, list[str]]]:
    """A file of any size as (first line's number, lines), with its comments made empty."""
    digest, number, rest = hashlib.sha256(), 1, ""
    try:
        size = path.stat().st_size
        limits.enforce(size, limits.HOURLY_BYTES, "bytes in the file", path.name)
        with path.open("rb") as file:
            is_wide = file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            decoder = codecs.getincrementaldecoder("utf-16" if is_wide else "utf-8-sig")("replace")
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
    except OSError as error:
        raise _unreadable(path, error) from error
    if checksums is not None:
        checksums[path] = digest.hexdigest()


def is_heading_row(fields: list[str]) -> bool:
    return fields[0].strip().lower() in ("country_cd", "country")


def _unreadable(path: Path, error: OSError) -> Exception:
    return bad_input(
        f"The file cannot be read ({error.strerror}).",
        "Close it in other programs, and check that you may open it.",
        path.name,
    )
