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

_TYPES = ("MONTHLY", "WEEKLY", "DAILY", "HOURLY", *DAY_TYPES)
_ANY = ("", "0", "-9")
_NO_IDS = ("", "", "", "")
_COUNTRY_DIGITS = {"US": "0", "CA": "1", "CANADA": "1", "MX": "2", "MEXICO": "2"}


class EntryScope(NamedTuple):
    """What an entry applies to. Empty text matches anything; codes have no leading zeros."""

    scc: str
    region: str
    ids: tuple[str, ...]
    pollutant: str


@dataclass(frozen=True)
class ReferenceEntry:
    """Gives the sources in `scope` one `profile` of one `type`, such as MONTHLY or WEEKEND.

    `is_old` marks one from a line of SMOKE 3.5, which names three profiles at once.
    """

    scope: EntryScope
    type: str
    profile: str
    where: str
    is_old: bool = False

    @property
    def slots(self) -> list[str]:
        """What it fills for a source: its type, or each weekday that it gives hours to."""
        days = DAY_TYPES.get(self.type)
        return [self.type] if days is None else [DAY_NAMES[day] for day in days]


# The entry that a source takes for each slot: MONTHLY, WEEKLY, DAILY, HOURLY or a day's name.
MatchedEntries = Mapping[str, ReferenceEntry]


@dataclass
class CrossReference:
    """The entries by scope and slot.

    `duplicates` pairs each entry whose slot was already filled with the earlier one, which is used.
    """

    entries: dict[EntryScope, dict[str, ReferenceEntry]] = field(default_factory=dict)
    duplicates: list[tuple[ReferenceEntry, ReferenceEntry]] = field(default_factory=list)

    def add(self, references: Iterable[ReferenceEntry]) -> None:
        for reference in references:
            slots = self.entries.setdefault(reference.scope, {})
            for slot in reference.slots:
                if (earlier := slots.setdefault(slot, reference)) is not reference:
                    self.duplicates.append((reference, earlier))

    def match(self, key: ProcessKey, pollutant: str) -> dict[str, ReferenceEntry]:
        """Return the best entry for each slot that has one. `pollutant` is SMOKE's name."""
        found: dict[str, ReferenceEntry] = {}
        for scope in scopes(key, pollutant):
            if scope in self.entries:
                found = self.entries[scope] | found
        return found


def profile_ids(match: MatchedEntries) -> tuple[tuple[str, str], ...]:
    """Return each slot's profile id, in a form that is equal for sources that are timed alike."""
    return tuple(sorted((slot, entry.profile) for slot, entry in match.items()))


def read_cross_reference(
    folder: InputFolder, names: Sequence[str], problems: Problems
) -> CrossReference | None:
    """Return the entries of a project's files together, or None if one of them has a fault."""
    references, faults = CrossReference(), Problems()
    for name in names:
        with faults.catch("cross_reference"):
            path, in_file = folder.find(name)[0], Problems()
            entries = read_entries(folder.text(path), path.name, in_file)
            if not entries:
                raise bad_input(
                    f"{path.name} is no cross-reference.",
                    "Name SMOKE's TREF file.",
                    code="smoke-not-a-cross-reference",
                    about=path.name,
                )
            in_file.raise_errors()
            references.add(entries)
    problems.errors |= faults.errors
    return None if faults.errors else references


def read_entries(text: str, name: str, problems: Problems) -> list[ReferenceEntry]:
    """Return the entries in the text of the file `name`. A faulty line goes to `problems`."""
    references = []
    for number, line in numbered_lines(text):
        fields, where = smoke_fields(line), f"{name}, line {number}"
        if not line.lstrip().startswith("/") and not _is_heading(fields):
            with problems.catch(where):
                references += (
                    _old_entries(fields, where)
                    if _is_old(fields)
                    else [_current_entry(fields, where)]
                )
    return references


def scopes(key: ProcessKey, pollutant: str) -> Iterator[EntryScope]:
    """Yield the scopes that match a source, best first, as in Temporal's routine ASGNTPRO."""
    country = _COUNTRY_DIGITS.get(key.country.upper(), "?")
    county, state = (
        f"{country}{code}".lstrip("0") if key.county else ""
        for code in (key.county, f"{key.county[:2]}000")
    )
    scc = key.scc.lstrip("0")
    codes = [scc]
    if len(scc) <= 10:
        # An entry may also name the SCC's left part, filled up with zeros.
        kept = 5 if key.is_point else 7
        codes.append(scc.zfill(10)[:kept].ljust(10, "0").lstrip("0"))
    if key.is_point:
        parts = [(*key.ids[:count], *_NO_IDS[count:]) for count in (4, 3, 2, 1)]
        for name in (pollutant, ""):
            yield from (EntryScope(scc, county, ids, name) for ids in parts)
        yield from (EntryScope("", county, ids, "") for ids in parts[2:])
    for name in (pollutant, ""):
        for region in (county, state, ""):
            yield from (EntryScope(code, region, _NO_IDS, name) for code in codes)
    yield from (EntryScope("", region, _NO_IDS, "") for region in (county, state, ""))


def is_cross_reference(text: str) -> bool:
    """Return whether the first line that is no heading reads as an entry."""
    for _, line in numbered_lines(text):
        if line.lstrip().upper().startswith("/POINT DEFN/"):
            return True
        if not _is_heading(fields := smoke_fields(line)):
            return _is_current(fields) or (len(fields) in (4, 5, 6) and _is_old(fields))
    return False


def _is_heading(fields: list[str]) -> bool:
    return bool(fields) and fields[0].upper() == "SCC"


def _is_current(fields: list[str]) -> bool:
    return len(fields) > 8 and fields[7].upper() in _TYPES


def _is_old(fields: list[str]) -> bool:
    is_scc = bool(fields) and bool(re.fullmatch(r"0|-9|\d\w{7,19}", fields[0]))
    has_profiles = len(fields) > 3 and all(code.isdecimal() for code in fields[1:4])
    return is_scc and has_profiles and not _is_current(fields)


def _code(text: str) -> str:
    """Return an SCC or region without leading zeros, or "" for one that matches anything."""
    return "" if text in _ANY else whole_code(text, "SCC or region").lstrip("0")


def _current_entry(fields: list[str], where: str) -> ReferenceEntry:
    if len(fields) < 9 or not fields[8]:
        raise bad_input(
            "The entry names no profile in its ninth field.",
            "Give the SCC, region, four point ids, pollutant, type and profile; "
            "leave those empty that do not apply.",
            code="smoke-entry-without-profile",
            about="profile",
        )
    if fields[7] not in _TYPES:
        raise bad_input(
            f"'{fields[7]}' is not a type of profile.",
            suggest(fields[7], _TYPES),
            code="smoke-unknown-profile-type",
            about=fields[7],
        )
    pollutant = "" if fields[6] in _ANY else fields[6]
    scope = EntryScope(_code(fields[0]), _code(fields[1]), tuple(fields[2:6]), pollutant)
    return ReferenceEntry(scope, fields[7], fields[8], where)


def _old_entries(fields: list[str], where: str) -> list[ReferenceEntry]:
    """Return the three entries in a line of SMOKE 3.5, which may leave off its last fields."""
    padded = fields + [""] * 6
    pollutant, region, *ids = ("" if text in _ANY else text for text in padded[4:10])
    scope = EntryScope(_code(fields[0]), _code(region), tuple(ids), pollutant)
    named = zip(("MONTHLY", "WEEKLY", "ALLDAY"), fields[1:4], strict=True)
    return [ReferenceEntry(scope, kind, profile, where, is_old=True) for kind, profile in named]
