"""SMOKE's temporal cross-reference, old or new, and the order in which its entries match."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from emisfact.common.messages import Problems, bad_input, suggest
from emisfact.inputs.formats.ff10 import ProcessKey
from emisfact.inputs.formats.folder import InputFolder
from emisfact.inputs.formats.smoke_lines import numbered_lines, smoke_fields, whole_code
from emisfact.inputs.formats.smoke_profiles import DAY_NAMES, DAY_TYPES

TYPES = ("MONTHLY", "WEEKLY", "DAILY", "HOURLY", *DAY_TYPES)
_ANY = ("", "0", "-9")
_NO_IDS = ("", "", "", "")
_COUNTRY_DIGITS = {"US": "0", "CA": "1", "CANADA": "1", "MX": "2", "MEXICO": "2"}


class Scope(NamedTuple):
    """What an entry applies to. Empty text matches anything; codes have no leading zeros."""

    scc: str
    region: str
    ids: tuple[str, ...]
    pollutant: str


@dataclass(frozen=True)
class Reference:
    """`is_old` marks a line of SMOKE 3.5, which names three profiles at once."""

    scope: Scope
    type: str
    profile: str
    where: str
    is_old: bool = False

    @property
    def slots(self) -> list[str]:
        """Its type, or each weekday that it gives hours to."""
        days = DAY_TYPES.get(self.type)
        return [self.type] if days is None else [DAY_NAMES[day] for day in days]


Match = Mapping[str, Reference]


def profile_ids(match: Match) -> tuple[tuple[str, str], ...]:
    """Equal for matches that give the same timing."""
    return tuple(sorted((slot, entry.profile) for slot, entry in match.items()))


@dataclass
class CrossReference:
    """`rivals` pairs each entry with an earlier one for the same sources and type."""

    entries: dict[Scope, dict[str, Reference]] = field(default_factory=dict)
    rivals: list[tuple[Reference, Reference]] = field(default_factory=list)

    def add(self, references: Iterable[Reference]) -> None:
        for reference in references:
            slots = self.entries.setdefault(reference.scope, {})
            for slot in reference.slots:
                if (earlier := slots.setdefault(slot, reference)) is not reference:
                    self.rivals.append((reference, earlier))

    def match(self, key: ProcessKey, pollutant: str) -> dict[str, Reference]:
        """The best entry of MONTHLY, WEEKLY, DAILY, HOURLY and each weekday, where there is one."""
        found: dict[str, Reference] = {}
        for scope in scopes(key, pollutant):
            if scope in self.entries:
                found = self.entries[scope] | found
        return found


def scopes(key: ProcessKey, pollutant: str) -> Iterator[Scope]:
    """Best first, as in Temporal's ASGNTPRO."""
    country = _COUNTRY_DIGITS.get(key.country.upper(), "?")
    county, state = (
        f"{country}{code}".lstrip("0") if key.county else ""
        for code in (key.county, f"{key.county[:2]}000")
    )
    scc = key.scc.lstrip("0")
    codes = [scc]
    if len(scc) <= 10:
        kept = 5 if key.is_point else 7
        codes.append(scc.zfill(10)[:kept].ljust(10, "0").lstrip("0"))
    if key.is_point:
        parts = [(*key.ids[:count], *_NO_IDS[count:]) for count in (4, 3, 2, 1)]
        for name in (pollutant, ""):
            yield from (Scope(scc, county, ids, name) for ids in parts)
        yield from (Scope("", county, ids, "") for ids in parts[2:])
    for name in (pollutant, ""):
        for region in (county, state, ""):
            yield from (Scope(code, region, _NO_IDS, name) for code in codes)
    yield from (Scope("", region, _NO_IDS, "") for region in (county, state, ""))


def is_cross_reference(text: str) -> bool:
    """From its first line that is no heading."""
    for _, line in numbered_lines(text):
        if line.lstrip().upper().startswith("/POINT DEFN/"):
            return True
        if not _is_heading(fields := smoke_fields(line)):
            return _is_new(fields) or (len(fields) in (4, 5, 6) and _is_old(fields))
    return False


def read_cross_reference(
    folder: InputFolder, names: Sequence[str], problems: Problems
) -> CrossReference | None:
    """The entries of a project's files, or None if one of them has a fault."""
    references, faults = CrossReference(), Problems()
    for name in names:
        with faults.catch("cross_reference"):
            path, own = folder.find(name)[0], Problems()
            entries = read_references(folder.text(path), path.name, own)
            if not entries:
                raise bad_input(f"{path.name} is no cross-reference.", "Name SMOKE's TREF file.")
            own.raise_errors()
            references.add(entries)
    problems.errors |= faults.errors
    return None if faults.errors else references


def read_references(text: str, name: str, problems: Problems) -> list[Reference]:
    references = []
    for number, line in numbered_lines(text):
        fields, where = smoke_fields(line), f"{name}, line {number}"
        if not line.lstrip().startswith("/") and not _is_heading(fields):
            with problems.catch(where):
                references += _old(fields, where) if _is_old(fields) else [_new(fields, where)]
    return references


def _is_heading(fields: list[str]) -> bool:
    return bool(fields) and fields[0].upper() == "SCC"


def _is_new(fields: list[str]) -> bool:
    return len(fields) > 8 and fields[7].upper() in TYPES


def _is_old(fields: list[str]) -> bool:
    is_scc = bool(fields) and bool(re.fullmatch(r"0|-9|\d\w{7,19}", fields[0]))
    has_profiles = len(fields) > 3 and all(code.isdecimal() for code in fields[1:4])
    return is_scc and has_profiles and not _is_new(fields)


def _code(text: str) -> str:
    return "" if text in _ANY else whole_code(text, "SCC or region").lstrip("0")


def _new(fields: list[str], where: str) -> Reference:
    if len(fields) < 9 or not fields[8]:
        raise bad_input(
            "The entry names no profile in its ninth field.",
            "Give the SCC, region, four point ids, pollutant, type and profile; "
            "leave those empty that do not apply.",
        )
    if fields[7] not in TYPES:
        raise bad_input(f"'{fields[7]}' is not a type of profile.", suggest(fields[7], TYPES))
    pollutant = "" if fields[6] in _ANY else fields[6]
    scope = Scope(_code(fields[0]), _code(fields[1]), tuple(fields[2:6]), pollutant)
    return Reference(scope, fields[7], fields[8], where)


def _old(fields: list[str], where: str) -> list[Reference]:
    pollutant, region, *ids = ("" if text in _ANY else text for text in [*fields, *[""] * 6][4:10])
    scope = Scope(_code(fields[0]), _code(region), tuple(ids), pollutant)
    named = zip(("MONTHLY", "WEEKLY", "ALLDAY"), fields[1:4], strict=True)
    return [Reference(scope, kind, profile, where, is_old=True) for kind, profile in named]
