"""A build against the last one: which runs must be run again, and which results are out of date.

The staged files are compared with the published ones just before they replace them. A run is read
only if one of its files may have other bytes. Every name here is a path in the output folder.
"""

import filecmp
import json
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

import numpy as np

from emisfact.build.changes import BuildChanges
from emisfact.build.stale_results import StaleResults
from emisfact.common.files import checksum
from emisfact.common.names import pollutant_key
from emisfact.common.output_table import read_csv
from emisfact.common.progress import track
from emisfact.comparison.change import ADDITIVE_UNITS, Change
from emisfact.comparison.runs import compare_runs
from emisfact.comparison.words import units_for
from emisfact.core.deck import Deck
from emisfact.models.detect import model_for, model_of
from emisfact.outputs.publish import MANIFEST
from emisfact.project import Project

_RUN, _SOURCE_CARDS = ".inp", ".inc"
_LONG_AVERAGES = {"month", "period", "annual"}


def find_changes(
    staging: Path, root: Path, project: Project, untouched: tuple[str, ...]
) -> BuildChanges:
    """Return what publishing `staging` will change in `root`, and stage the list of stale results.

    `untouched` are the folders of the scenarios that this build leaves alone.
    """
    try:
        manifest = dict(json.loads((root / MANIFEST).read_text("ascii")))
    except (OSError, ValueError, TypeError):
        return BuildChanges()
    builds = _TwoBuilds(staging, root, manifest, untouched, project)
    results = StaleResults(root, staging, builds.on_disk - manifest.keys() - builds.new)
    runs = list(builds.differing_runs())
    for run in runs:
        if run.state in ("changed", "dropped") and run.changes_results:
            results.add(run.name, run.files, run.results)
    results.stage()

    def named(state: str, is_whole: bool = True) -> set[str]:
        chosen = (run for run in runs if (run.state, run.is_whole) == (state, is_whole))
        return {run.name for run in chosen if run.changes_results}

    outdated = {str(result.run) for result in results.stale.values()}
    current = {str(result.run) for result in results.restored.values()} - outdated
    waiting = {
        n for n in outdated if n.endswith(_RUN) and (n in builds.new or n.startswith(untouched))
    }
    return BuildChanges(
        by_run={run.name: run.changes for run in runs if run.state == "changed"},
        run_again=sorted((named("changed") | waiting) - current),
        new_runs=sorted(named("new") - waiting - current),
        dropped_runs=sorted(named("dropped")),
        included_files=sorted(named("changed", is_whole=False) - current),
        stale_results=sorted(results.stale),
        units={**units_for(project.unit), "g/yr": f"{project.unit}/yr"},
    )


class _DifferingRun(NamedTuple):
    """A run, or a file of sources if not whole, with the `files` and `results` that it had."""

    name: str
    state: Literal["new", "changed", "dropped"]
    is_whole: bool
    files: set[str]
    results: set[str]
    changes: Sequence[Change] = ()

    @property
    def changes_results(self) -> bool:
        return {change.kind for change in self.changes} != {"title"}


@dataclass
class _TwoBuilds:
    """The staged files and the published ones. `manifest` has the checksums of the latter."""

    staging: Path
    root: Path
    manifest: Mapping[str, str]
    untouched: tuple[str, ...]
    project: Project

    @cached_property
    def on_disk(self) -> set[str]:
        return set(_files_in(self.root))

    @cached_property
    def new(self) -> set[str]:
        return set(_files_in(self.staging))

    @cached_property
    def old(self) -> set[str]:
        """The earlier build's files, but for those that are gone and are not written again."""
        known = self.manifest.keys() & (self.on_disk | self.new)
        return {name for name in known if not name.startswith(self.untouched)}

    def differing_runs(self) -> Iterator[_DifferingRun]:
        """Yield each run that is new or dropped, or with which the model would do otherwise."""
        ours = self.old | self.new
        runs = set(filter(None, map(_run_of, ours)))
        folders = tuple({_folder_of(run) for run in runs})
        differing = {n for n in ours if n.startswith(folders) and not self._is_same(n)}
        touched = [run for run in runs if self._may_differ(run, differing)]
        # Whole runs come first, so that the files of sources that they repeat can be passed over.
        touched.sort(key=lambda run: (not run.endswith(_RUN), run))
        repeated: set[str] = set()
        for name in track(touched, "Comparing with the last build", len(touched)):
            if name in repeated:
                continue
            is_old, is_new = bool(_within(name, self.old)), bool(_within(name, self.new))
            new = self._read(self.staging, name) if is_new else None
            if new and _is_whole(new):
                path = PurePosixPath(name)
                repeated |= {str(path.with_suffix(_SOURCE_CARDS)), str(path.parent / "sources.inp")}
            if new and (not new.sources or differing.isdisjoint(self._files_of(name, [new]))):
                continue  # Nothing that it reads differs, or it only holds the groups of others.
            old = self._read(self.root, name) if is_old else None
            if not (decks := [deck for deck in (new, old) if deck]):
                # It is no model's input, as a list of files is not, or it is dropped and damaged.
                if not is_new:
                    yield _DifferingRun(name, "dropped", False, set(), set())
                continue
            files = self._files_of(name, decks)
            results = self._names_of(path for deck in decks for path in deck.results)
            run = _DifferingRun(name, "changed", _is_whole(decks[0]), files, results)
            if not (is_old and is_new):
                yield run._replace(state="new" if is_new else "dropped")
            elif (changes := _compare(old, new, differing & files)) is not None:
                changes = _in_users_terms(changes, name, decks[0], self.project)
                yield run._replace(changes=_by_group(changes, _id_rows(self.staging, name)))

    def _may_differ(self, run: str, differing: set[str]) -> bool:
        """Return False if it is plain without reading a run that none of its files differs."""
        beside = _within(_folder_of(run), differing)
        if run in beside or any(not name.endswith((_RUN, _SOURCE_CARDS)) for name in beside):
            return True
        text = (self.staging / run).read_bytes() if beside else b""
        return any(os.fsencode(PurePosixPath(name).name) in text for name in beside)

    def _is_same(self, name: str) -> bool:
        if name not in self.old or name not in self.new:
            return False
        try:
            return filecmp.cmp(self.root / name, self.staging / name, shallow=False)
        except OSError:
            return self.manifest[name] == checksum(self.staging / name)

    def _files_of(self, run: str, decks: Iterable[Deck]) -> set[str]:
        """Return the builds' files that a run reads, with its own."""
        ours, read = self.old | self.new, (path for deck in decks for path in deck.files)
        return _within(run, ours) | (self._names_of(read) & ours)

    def _names_of(self, paths: Iterable[Path]) -> set[str]:
        """Return the names of those files that lie in either build."""
        names = set()
        for path in paths:
            for folder in (self.staging, self.root):  # The first lies within the second.
                with suppress(ValueError):
                    names.add(_normal(path).relative_to(_normal(folder)).as_posix())
                    break
        return names

    def _read(self, folder: Path, run: str) -> Deck | None:
        """Return a run with its sources under the project's names, or None if it is unreadable."""
        path, final_folder = folder / run, (self.root / run).parent
        try:
            if not (model := model_of(path)):
                return None
            if path.suffix == _SOURCE_CARDS:
                deck = model.read_written(path, final_folder)
            else:
                deck = model.read(path, [final_folder])
            _name_sources(deck, _id_rows(folder, run))
        except Exception:  # Whatever has become of an earlier file, the build must go on.
            return None
        calendar = self.project.emissions.calendar
        if calendar.time is not None and (deck.period is None or deck.period_source):
            # A file that does not give its hours was made for the project's.
            deck.period, deck.period_source = calendar.time[calendar.in_period], "the project's"
            deck.weather = deck.weather or calendar.weather
        return deck


def _compare(old: Deck | None, new: Deck | None, differing: set[str]) -> Sequence[Change] | None:
    """Return a run's changes, which are none if they cannot be told; or None if it is the same.

    `differing` are those of its files that have other bytes.
    """
    if not (old and new) or {stop.topic for stop in old.stops} - {stop.topic for stop in new.stops}:
        return []  # The earlier file is damaged, so what was read of it is not to be trusted.
    try:
        comparison = compare_runs(old, new)
    except Exception:  # Whatever has become of an earlier file, the build must go on.
        return []
    # An hourly file may hold more than is compared, such as each hour's height of a volume.
    has_other_records = any(not name.endswith((_RUN, _SOURCE_CARDS)) for name in differing)
    is_same = not (comparison.changes or comparison.not_compared or has_other_records)
    return None if is_same else comparison.changes


def _is_whole(deck: Deck) -> bool:
    """Return whether a model can run the file as it is, unlike one that holds only sources."""
    return "outputs" in deck.options


def _files_in(folder: Path) -> Iterator[str]:
    """Yield the names of the files in a folder and below it, but for those in hidden folders."""
    for parent, folders, files in os.walk(folder):
        folders[:] = (name for name in folders if not name.startswith(".emisfact"))
        start = Path(parent).relative_to(folder)
        yield from ((start / name).as_posix() for name in files)


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _run_of(name: str) -> str | None:
    """Return a file's name if it may be a run or hold sources. SMOKE's years are one, "smoke/"."""
    if name.endswith((_RUN, _SOURCE_CARDS)):
        return name
    year = PurePosixPath(name).parent
    return f"{year.parent}/" if year.parent.name == "smoke" and year.name.isdecimal() else None


def _folder_of(run: str) -> str:
    return run[: run.rfind("/") + 1]


def _within(name: str, names: set[str]) -> set[str]:
    """Return those of `names` that are this file, or lie in this folder, which ends in a slash."""
    return {n for n in names if n.startswith(name)} if name.endswith("/") else names & {name}


def _id_rows(build: Path, run: str) -> list[dict[str, str]]:
    """Return the rows of the nearest source_ids.csv that are for a run's model."""
    path = PurePosixPath(run)
    for folder in path.parents:
        if rows := read_csv(build / folder / "source_ids.csv"):
            model = path.relative_to(folder).parts[0]
            return [row for row in rows if row.get("model", "").startswith(model)]
    return []


def _name_sources(deck: Deck, id_rows: Iterable[Mapping[str, str]]) -> None:
    """Make each model source a piece of the project's source that it stands for."""
    names = {row["model_id"]: row["source"] for row in id_rows}
    for source in deck.sources:
        # The volumes of a road in the user's own run are each a source of the project.
        if source.id in names and not (source.road and names[source.id].upper() == source.id):
            source.road = names[source.id]


def _in_users_terms(
    changes: Sequence[Change], run: str, deck: Deck, project: Project
) -> list[Change]:
    """Return the changes with the inventory's pollutants. A short-term run's mass means nothing."""
    names = {pollutant_key(name): name for name in project.emissions.pollutants}
    for modeled, emitted in model_for(deck).stands_for.items():
        if emitted in names:
            names.setdefault(modeled, names[emitted])
    is_in_short_set = not project.short_term.keys().isdisjoint(PurePosixPath(run).parts)
    has_long_average = not deck.averaging_times or _LONG_AVERAGES & set(deck.averaging_times)
    if is_in_short_set or not has_long_average:
        changes = [change for change in changes if change.name != "mass"] or changes
    return [
        replace(change, pollutant=names.get(pollutant_key(change.pollutant), change.pollutant))
        for change in changes
    ]


def _by_group(changes: Sequence[Change], id_rows: Iterable[Mapping[str, str]]) -> list[Change]:
    """Return the changes, with one for a whole group where its sources' rates all changed alike."""
    group_of = {row["source"]: row["group"] for row in id_rows}
    sizes = Counter(group_of.values())

    def topic(change: Change) -> tuple[str, Hashable]:
        group = group_of.get(change.source, "") if change.kind in ("rate", "hours") else ""
        values: Hashable = change.old, change.new
        if change.unit in ADDITIVE_UNITS and change.old is not None and change.new is not None:
            values = change.relative and f"{change.relative:.3g}"
        return group, (change.pollutant, change.name, change.detail, values)

    alike: dict[tuple[str, Hashable], list[Change]] = {}
    for change in changes:
        alike.setdefault(topic(change), []).append(change)
    found = []
    for change in changes:
        own = alike[key := topic(change)]
        if not 1 < len(own) == sizes[group := key[0]] or change.old is None or change.new is None:
            found.append(change)
        elif change is own[0] and change.unit in ADDITIVE_UNITS:
            old, new = np.array([(c.old, c.new) for c in own], float).sum(axis=0).tolist()
            found.append(replace(change, source=group, old=old, new=new))
        elif change is own[0]:
            found.append(replace(change, source=group))
    return found
