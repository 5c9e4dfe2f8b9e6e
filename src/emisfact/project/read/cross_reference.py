"""Activity rows from SMOKE's cross-reference, and a check on the profiles that rows combine."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from emisfact.common.messages import InputError, Problems, bad_input, counted, join_names
from emisfact.common.names import matches, name_key
from emisfact.core.sources import Source
from emisfact.core.time.schedule import Profile, Shift
from emisfact.inputs.activity.profiles import Profiles
from emisfact.inputs.activity.table import ActivityRow
from emisfact.inputs.formats.ff10 import ProcessKey, smoke_name
from emisfact.inputs.formats.readings import TableReading
from emisfact.inputs.formats.smoke_profiles import DAY_NAMES
from emisfact.inputs.formats.smoke_references import (
    CrossReference,
    MatchedEntries,
    ReferenceEntry,
    profile_ids,
    read_cross_reference,
)
from emisfact.project.read.inventory import Inventory
from emisfact.project.read.work import WorkTables
from emisfact.project.settings.file import ProjectFiles

# Ids that no entry has, which mark a key as a point's.
_ANY_POINT = ("*",) * 4
_ACTIVITY_ROW = "a row in the activity table"


def apply_profiles(
    project_files: ProjectFiles,
    work: WorkTables,
    inventory: Inventory,
    sources: Sequence[Source],
    keys: Mapping[str, ProcessKey],
) -> WorkTables:
    """Return the tables, with activity rows added for what the cross-reference times.

    `keys` identify the emitters that come from FF10 files. Other emitters take the SCC of their
    group. A row of the activity table beats the cross-reference, unless it is for `*` and no group.
    """
    _warn_if_hour_weights_are_compared(work.activity or (), work.profiles, project_files.problems)
    inputs = project_files.settings.inputs
    if not inputs.cross_reference or (inputs.activity and work.activity is None):
        return work
    references = read_cross_reference(
        project_files.folder, inputs.cross_reference, project_files.problems
    )
    if references is None:
        return replace(work, activity=None)
    summary = f"SMOKE's format, entries for {counted(len(references.entries), 'kind')} of source"
    name = ", ".join(inputs.cross_reference)
    project_files.folder.readings.add(TableReading(name, "cross-reference", summary=summary))
    maker = _ActivityMaker(references, work.profiles, project_files.problems)
    stated = work.activity or ()
    timing = (row for row in stated if not row.only_limits)
    rows = [row for row in timing if row.emitter != "*" or row.group or row.weather]
    added = _added_rows(maker, rows, inventory, sources, keys)
    return replace(work, activity=[*stated, *added])


def _added_rows(
    maker: "_ActivityMaker",
    rows: Sequence[ActivityRow],
    inventory: Inventory,
    sources: Sequence[Source],
    keys: Mapping[str, ProcessKey],
) -> list[ActivityRow]:
    """Return a row for each FF10 emitter, and then each group, that `rows` leave untimed."""
    emitted: dict[str, dict[str, None]] = {}
    group_of = {estimate.emitter: estimate.group for estimate in inventory.estimates}
    for estimate in inventory.estimates:
        if estimate.grams:
            emitted.setdefault(estimate.emitter, {})[estimate.pollutant] = None
    untimed = [name for name in emitted if not _has_row(rows, name, group_of[name])]
    added = [
        row
        for name in untimed
        if name in keys
        for row in maker.rows(name, "", [keys[name]], emitted[name])
    ]
    others = [name for name in untimed if name not in keys]
    for group, group_keys in _group_keys(sources).items():
        working = [name for name in others if name_key(group_of[name]) in ("", name_key(group))]
        if working and not _has_row([row for row in rows if row.emitter == "*"], "*", group):
            pollutants = {pollutant: None for name in working for pollutant in emitted[name]}
            added += maker.rows("*", group, group_keys, pollutants)
    return added


def _has_row(rows: Iterable[ActivityRow], emitter: str, group: str) -> bool:
    """Return whether one of the rows times the emitter in that group.

    A row with a group and no emitter is for the emitter of that name.
    """
    return any(
        matches(row.emitter or row.group, emitter)
        and (not (row.group and group) or matches(row.group, group))
        for row in rows
    )


def _group_keys(sources: Sequence[Source]) -> dict[str, list[ProcessKey]]:
    """Return the keys under which each group's sources are matched, for groups with an SCC."""
    found: dict[str, dict[ProcessKey, None]] = {}
    for source in sources:
        county = source.county.zfill(5)[-5:] if source.county else ""
        ids = _ANY_POINT if source.kind in ("point", "volume") else ()
        key = ProcessKey(county, source.scc.replace("-", "").upper(), ids)
        found.setdefault(source.group, {})[key] = None
    return {group: list(keys) for group, keys in found.items() if any(key.scc for key in keys)}


@dataclass
class _ActivityMaker:
    """Turns the entries that match an emitter into its row of the activity table."""

    references: CrossReference
    profiles: Profiles
    problems: Problems
    _shifts: dict[tuple[tuple[str, str], ...], Shift] = field(default_factory=dict)

    def rows(
        self, emitter: str, group: str, keys: Sequence[ProcessKey], pollutants: Iterable[str]
    ) -> Iterator[ActivityRow]:
        """Yield the emitter's one row, or none if no entry matches it."""
        names = list(map(smoke_name, pollutants))
        found = [self.references.match(key, name) for key in keys for name in names]
        subject = f"the group '{group}'" if group else f"'{emitter}'"
        needed_row = f"{_ACTIVITY_ROW}, for the emitter * in that group" if group else _ACTIVITY_ROW
        match = found[0]
        if len({profile_ids(each) for each in found}) > 1:
            match = self.references.match(keys[0], "")
            # The only difference may be that some sources match no entry.
            entries = [entry for each in found for entry in each.values()]
            differing = next((e for e in entries if e not in match.values()), entries[0])
            self.problems.assume(
                differing.where,
                f"The pollutants or sources of {subject} have different profiles. All take those "
                f"of SCC {keys[0].scc} that name no pollutant.",
                f"Give it {needed_row}.",
                code="smoke-differing-profiles",
                about=group or emitter,
            )
        if not match:
            return
        self._check_entries(match, keys, subject)
        where, shift = next(iter(match.values())).where, None
        with self.problems.catch(where):
            shift = self._shift(match, needed_row)
        yield ActivityRow(emitter, group, shift, where, ok=shift is not None)

    def _check_entries(
        self, match: MatchedEntries, keys: Sequence[ProcessKey], subject: str
    ) -> None:
        """Report the entries that the user may expect to apply, but that are not used."""
        for entry, earlier in self.references.duplicates:
            if entry.profile != earlier.profile and earlier in match.values():
                cause = (
                    f"The entry is for the same sources as that at {earlier.where}, which is used."
                )
                self.problems.assume(
                    entry.where,
                    cause,
                    "Delete one of them.",
                    code="smoke-duplicate-entry",
                    about=(entry.scope, entry.type),
                )
        for scc in {key.scc.lstrip("0") for key in keys if not key.county}:
            scopes = (s for s in self.references.entries if s.scc == scc and s.region)
            if regional := next(scopes, None):
                self.problems.assume(
                    next(iter(self.references.entries[regional].values())).where,
                    f"Entries for single states or counties are passed over, as {subject} has no "
                    "county.",
                    "Set its 'county' under [groups.NAME].",
                    code="smoke-regional-entry-passed-over",
                    about=scc,
                )

    def _shift(self, match: MatchedEntries, needed_row: str) -> Shift:
        """Return the shift with the matched profiles. `needed_row` words the way round a fault."""
        ids = profile_ids(match)
        if ids in self._shifts:
            return self._shifts[ids]
        if "HOURLY" in match:
            cause = "The entry names weather-based profiles, which are not read."
            raise bad_input(
                cause,
                f"Give its emitters {needed_row}.",
                match["HOURLY"].where,
                code="smoke-weather-based-profiles",
            )
        days = "DAILY" if "DAILY" in match else "WEEKLY"
        hours = DAY_NAMES if not match.keys().isdisjoint(DAY_NAMES) else ()
        if missing := [slot for slot in ("MONTHLY", days, *hours) if slot not in match]:
            cause = f"The sources of this entry get no profile of type {join_names(missing)}."
            raise bad_input(
                cause,
                "Add an entry for them, or a default.",
                code="smoke-no-profile-assigned",
                about=tuple(missing),
            )
        self._shifts[ids] = Shift(
            month_profile=self._profile("month", match["MONTHLY"]),
            day_profile=self._profile("day", match[days]) if days == "WEEKLY" else None,
            date_profile=self._profile("date", match[days]) if days == "DAILY" else None,
            hour_profile=_by_weekday([self._profile("hour", match[day]) for day in hours]),
        )
        return self._shifts[ids]

    def _profile(self, kind: str, entry: ReferenceEntry) -> Profile:
        """Return the profile that an entry names. An error with no place is put at the entry."""
        found = Problems()
        with found.catch(entry.where):
            return self.profiles.get(kind, entry.profile)
        raise InputError(found.errors)


def _by_weekday(profiles: Sequence[Profile]) -> Profile | None:
    """Return one hour profile that takes each weekday from its own, given seven or none."""
    if len(set(profiles)) < 2:
        return next(iter(profiles), None)
    weights = np.stack([each.weights[:, day] for day, each in enumerate(profiles)], axis=1)
    return Profile(" and ".join(dict.fromkeys(each.name for each in profiles)), weights)


def _warn_if_hour_weights_are_compared(
    rows: Iterable[ActivityRow], profiles: Profiles, problems: Problems
) -> None:
    """Report hour profiles of doubtful overall size, where that size changes the result.

    It does so only when an emitter has rows with different hour profiles.
    """
    together: dict[tuple[str, ...], set[Profile | None]] = {}
    for row in rows:
        if shift := row.shift:
            # Beside weights for days, hours give just the shape.
            hours = None if shift.day_profile or shift.date_profile else shift.hour_profile
            labels = tuple(map(name_key, (row.emitter, row.group, row.phase)))
            together.setdefault(labels, set()).add(hours)
    for used in together.values():
        if len(used) > 1:
            problems.add(note for profile, note in profiles.unscaled.items() if profile in used)
