"""Which of a folder's files SMOKE would read together, told from their content and names."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

from emisfact.common.files import is_owner_file
from emisfact.common.messages import Problems, bad_input, join_names
from emisfact.inputs.formats.ff10 import ANNUAL_FORMATS, Ff10Header, ff10_header, head_of
from emisfact.inputs.formats.smoke_lines import numbered_lines
from emisfact.inputs.formats.smoke_profiles import read_profile_lines
from emisfact.inputs.formats.smoke_references import is_cross_reference
from emisfact.models.text import BYTE_ORDER_MARK

# A "dated" file holds hourly or daily rows, and "references" is a temporal cross-reference.
FileRole = Literal[
    "inventory", "dated", "references", "profiles", "holidays", "surrogates", "other"
]

_NO_HEADER = Ff10Header("", None)
_SAMPLE = 20_000
_OTHER_FILE = re.compile(r"#LIST|SMOKE input for ")
_HOLIDAY = re.compile(r"\s*\d+([\s,]+\d+){3}[\s,]+[A-Za-z]+day", re.I)
_PROFILE_HEADING = re.compile(r'^"?PROFILE_ID\b.*', re.I | re.M)
_FOR_POINTS = re.compile(r"(?<![a-z])pt(ref|pro)|(?<!non)point", re.I)
_FOR_NONPOINTS = re.compile(r"(?<![a-z])at(ref|pro)|nonpoint|area", re.I)


@dataclass(frozen=True)
class SmokeFile:
    """A file that SMOKE reads. Only an FF10 file has a `header`."""

    path: Path
    role: FileRole
    header: Ff10Header = _NO_HEADER


@dataclass(frozen=True)
class FileSet:
    """The files of one run of SMOKE: the points, or the nonpoints, of one year."""

    year: int
    is_point: bool
    files: list[SmokeFile]

    def of(self, role: FileRole) -> list[SmokeFile]:
        return [file for file in self.files if file.role == role]


def find_sets(path: Path) -> list[FileSet]:
    """Return the files of each run of SMOKE that a path stands for.

    An inventory stands for its own run. A folder, or any other file, stands for all the runs in the
    folder, which may instead hold a folder for each year.
    """
    folder = path if path.is_dir() else path.parent
    files = _files_in(folder)
    inventories = [file for file in files if file.role == "inventory"]
    inventories = [file for file in inventories if file.path == path] or inventories
    if inventories:
        return _sets(inventories, files)
    years = [p for p in sorted(folder.iterdir()) if p.is_dir() and re.fullmatch(r"\d{4}", p.name)]
    if path.is_dir() and years:
        return [found for year in years for found in find_sets(year)]
    raise bad_input(
        "There is no FF10 inventory here, so SMOKE has nothing to emit.",
        "Put the files of one run in one folder. For AERMOD or CALPUFF, name the input file.",
        folder.absolute().name,
        code="smoke-no-inventory",
    )


def role_of(head: str) -> FileRole | None:
    """Return what a file is to SMOKE, from its start, or None if it is not one of SMOKE's."""
    if header := ff10_header(head):
        return "inventory" if header.format in ANNUAL_FORMATS else "dated"
    if "\0" in head:
        return None
    if head.startswith("#GRID "):
        return "surrogates"
    if _OTHER_FILE.match(head):
        return "other"
    lines = islice(numbered_lines(without_heading(head)), 20)
    sample = "\n".join(line for _, line in lines)[:_SAMPLE]
    if _HOLIDAY.match(sample):
        return "holidays"
    if is_cross_reference(sample):
        return "references"
    return "profiles" if read_profile_lines(sample, "", Problems()) else None


def without_heading(text: str) -> str:
    """Return a profile file without its heading row, which to SMOKE is an unused profile."""
    return _PROFILE_HEADING.sub("", text.removeprefix(BYTE_ORDER_MARK), 1)


def _files_in(folder: Path) -> list[SmokeFile]:
    files = []
    for path in sorted(
        path for path in folder.iterdir() if path.is_file() and not is_owner_file(path)
    ):
        if role := role_of(head := head_of(path)):
            files.append(SmokeFile(path, role, ff10_header(head) or _NO_HEADER))
    return files


def _sets(inventories: list[SmokeFile], files: list[SmokeFile]) -> list[FileSet]:
    """Return a set for the points and one for the nonpoints, if there are any of each."""
    names = join_names([file.path.name for file in inventories])
    for file in inventories:
        if file.header.year is None:
            cause, remedy = "SMOKE stops without the year.", "Add a line #YEAR=2024."
            raise bad_input(
                cause, remedy, file.path.name, code="smoke-no-year", about=file.path.name
            )
    year, *others = {file.header.year for file in inventories}
    if others or year is None:
        raise bad_input(
            f"The inventories {names} are for different years.",
            "Name one of them.",
            code="smoke-differing-years",
        )
    sets = []
    for is_point in (True, False):
        if chosen := [file for file in inventories if file.header.is_point == is_point]:
            chosen += [f for f in files if f.role == "dated" and f.header.is_point == is_point]
            chosen += [file for file in files if file.role == "holidays"]
            chosen += [file for file in files if file.role == "surrogates" and not is_point]
            chosen += _temporal_files(files, "references", is_point)
            chosen += _temporal_files(files, "profiles", is_point)
            sets.append(FileSet(year, is_point, chosen))
    return sets


def _temporal_files(files: list[SmokeFile], role: FileRole, is_point: bool) -> list[SmokeFile]:
    """Return the files of a role, without those named for the other category if any remain."""
    foreign = _FOR_NONPOINTS if is_point else _FOR_POINTS
    found = [file for file in files if file.role == role]
    chosen = [file for file in found if not foreign.search(file.path.name)] or found
    if role == "references" and len(chosen) > 1:
        names = join_names([file.path.name for file in chosen])
        raise bad_input(
            f"SMOKE takes one cross-reference, but here are {names}.",
            "Name them ptref for points and atref for nonpoints, and move any others away.",
            code="smoke-several-cross-references",
        )
    return chosen
