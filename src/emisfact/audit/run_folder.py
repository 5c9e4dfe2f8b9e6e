"""Finding the runs in a folder, each with its listing, and the old run that a new one replaces."""

import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from emisfact.common.files import is_owner_file
from emisfact.common.messages import Assumption, InputError, Problem, bad_input, join_names
from emisfact.common.names import pollutant_key
from emisfact.common.progress import track
from emisfact.comparison.change import Change
from emisfact.comparison.runs import compare_runs
from emisfact.core.deck import Deck
from emisfact.models.detect import model_of, read_deck
from emisfact.models.run_files import RunFileKind, kind_of

# AERMOD's summary file starts as a listing does.
_NO_RUN_CODE = "aermod-listing-without-sources"
_ARCHIVES = (".zip", ".7z", ".rar", ".tar", ".tgz", ".gz")


@dataclass(eq=False)
class RunFile:
    """A file that has been read. `name` is its path from the folder, with forward slashes.

    An input may have the `listing` that was made from it, and a listing may stand alone.
    """

    name: str
    path: Path
    deck: Deck
    is_listing: bool = False
    listing: "RunFile | None" = None

    @property
    def purpose(self) -> Hashable:
        """What two runs have in common if they are for the same standard."""
        deck = self.deck
        return frozenset(map(pollutant_key, deck.pollutants)), frozenset(deck.averaging_times)

    def changes_since(self, listing: "RunFile") -> list[Change]:
        return list(compare_runs(listing.deck, self.deck).changes)


@dataclass
class RunFolder:
    """The `runs` at a `path`, and the `problems` of the files that belong to none."""

    path: Path
    runs: list[RunFile] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    @classmethod
    def of_file(cls, path: Path) -> "RunFolder":
        """Return the one run of a file, or of a folder of SMOKE's files."""
        return cls(path, [RunFile(path.name, path, read_deck(path))])

    @property
    def name(self) -> str:
        return self.path.resolve().name

    @property
    def files(self) -> list[Path]:
        """Every file that was read."""
        read = (file for run in self.runs for file in (run, run.listing) if file)
        return list(dict.fromkeys(path for file in read for path in file.deck.files))


def find_runs(path: Path) -> RunFolder:
    """Read every run in a folder and below it.

    Files of sources alone count as runs only if there is no whole run that could include them.
    """
    folder = RunFolder(path)
    found: dict[RunFileKind, list[Path]] = {"input": [], "listing": [], "part": []}
    for file in _files_under(folder):
        try:
            if kind := kind_of(file):
                found[kind].append(file)
        except (OSError, InputError):
            _report_not_opened(folder, file)
    inputs = _read_all(folder, found["input"])
    listings = _read_listings(folder, found["listing"], inputs)
    folder.runs = sorted([*inputs, *_pair(inputs, listings)], key=lambda run: run.name.casefold())
    if folder.runs:
        _note_unused_parts(folder, found["part"])
    else:
        parts = _read_all(folder, found["part"])
        included = {file.resolve() for part in parts for file in part.deck.files[1:]}
        folder.runs = [part for part in parts if part.path.resolve() not in included]
    if not folder.runs:
        none = bad_input(
            "There is no AERMOD or CALPUFF run in this folder or below it, and no FF10 inventory.",
            "Name the folder that holds the input files or listings. Unpack any archive first.",
            folder.name,
            code="no-runs-in-folder",
        )
        raise InputError([p for p in folder.problems if p.severity == "fault"] or none.problems)
    return folder


def pair_with_old(new: Sequence[RunFile], old: Sequence[RunFile]) -> dict[RunFile, RunFile]:
    """Return the old run of each new one that has any.

    It has the same path, or else the same name, or else is the only one for the same standard.
    """
    if len(new) == len(old) == 1:
        return {new[0]: old[0]}
    keys: list[Callable[[RunFile], Hashable]] = [
        lambda run: run.name.casefold(),
        lambda run: run.path.stem.casefold(),
        lambda run: (run.purpose, run.deck.run_title),
        lambda run: (run.purpose, tuple(run.deck.own_calendar().years)),
        lambda run: run.purpose,
    ]
    pairs: dict[RunFile, RunFile] = {}
    for key in keys:
        before = _by_unique([run for run in old if run not in pairs.values()], key)
        after = _by_unique([run for run in new if run not in pairs], key)
        pairs |= {run: before[own] for own, run in after.items() if own in before}
    return pairs


def _by_unique(
    runs: Sequence[RunFile], key: Callable[[RunFile], Hashable]
) -> dict[Hashable, RunFile]:
    counts = Counter(map(key, runs))
    return {key(run): run for run in runs if counts[key(run)] == 1}


def _files_under(folder: RunFolder) -> Iterator[Path]:
    """Yield the files in order, but for hidden ones, and report whatever cannot be looked into."""

    def report(error: OSError) -> None:
        _report_not_opened(folder, Path(error.filename))

    closed = []
    for parent, folders, names in os.walk(folder.path, onerror=report):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        closed += [name for name in folders if Path(parent, name).is_symlink()]
        for path in (Path(parent, name) for name in sorted(names)):
            if path.name.startswith(".") or is_owner_file(path):
                continue
            if not Path(path).exists():
                _report_not_opened(folder, path)
            elif path.suffix.lower() in _ARCHIVES:
                closed.append(path.name)
            elif path.is_file():
                yield path
    if closed:
        cause = f"Any runs in {join_names(closed, 3)} were not reviewed."
        remedy = "Put the content of each archive or linked folder in its place, or remove it."
        folder.problems.append(Assumption(folder.name, cause, remedy, code="archive-not-opened"))


def _read_all(
    folder: RunFolder, paths: Sequence[Path], inputs: Sequence[RunFile] = ()
) -> list[RunFile]:
    """Read these files. A listing may find the files that it names beside one of the `inputs`."""
    files = []
    for path in track(paths, "Reading runs", len(paths)):
        name = path.relative_to(folder.path).as_posix()
        also_in = [file.path.parent for file in _namesakes(path, inputs)]
        try:
            model = model_of(path)
            files.append(
                RunFile(name, path, model.read(path, also_in) if model else read_deck(path))
            )
        except InputError as error:
            folder.problems += [
                replace(problem, where=name, severity="fault")
                for problem in error.problems
                if problem.code != _NO_RUN_CODE
            ]
    return files


def _read_listings(
    folder: RunFolder, paths: Sequence[Path], inputs: Sequence[RunFile]
) -> list[RunFile]:
    """Read the listings, without the summary files in which a failed run repeats its errors."""
    listings: list[RunFile] = []
    reported = set()
    for file in _read_all(folder, sorted(paths, key=lambda path: -path.stat().st_size), inputs):
        errors = file.path.parent, frozenset(stop.cause for stop in file.deck.stops)
        if file.deck.sources or errors not in reported:
            listings.append(replace(file, is_listing=True))
        reported.add(errors)
    return sorted(listings, key=lambda file: file.name)


def _namesakes(listing: Path, inputs: Sequence[RunFile]) -> list[RunFile]:
    """Return the inputs that have a listing's name but for the suffix, and lie nearest to it."""
    stem = listing.stem.casefold()
    named = [f for f in inputs if stem in (f.path.stem.casefold(), f.path.name.casefold())]
    nearest = max((_nearness(file, listing) for file in named), default=None)
    return [file for file in named if _nearness(file, listing) == nearest]


def _nearness(file: RunFile, listing: Path) -> tuple[bool, int]:
    """Return whether two files lie in one folder, and how many names their folders share."""
    ours, theirs = file.path.parent, listing.parent
    return ours == theirs, len(set(ours.parts) & set(theirs.parts))


def _pair(inputs: Sequence[RunFile], listings: Sequence[RunFile]) -> list[RunFile]:
    """Give the inputs their listings, and return the listings that are left.

    Each sign is tried on all the listings before the next, which is less sure.
    """
    inputs_in, listings_in = (Counter(f.path.parent for f in own) for own in (inputs, listings))

    def is_beside(file: RunFile, listing: RunFile) -> bool:
        return file.path.parent == listing.path.parent

    def is_namesake(file: RunFile, listing: RunFile) -> bool:
        return file in _namesakes(listing.path, inputs)

    def is_made_from(file: RunFile, listing: RunFile) -> bool:
        return file.purpose == listing.purpose and not file.changes_since(listing)

    def is_sole_pair(listing: RunFile) -> bool:
        return inputs_in[listing.path.parent] == listings_in[listing.path.parent] == 1

    signs: list[Callable[[RunFile, RunFile], bool]] = [
        lambda file, out: is_beside(file, out) and is_namesake(file, out),
        lambda file, out: is_beside(file, out) and is_made_from(file, out),
        lambda file, out: is_namesake(file, out) and is_made_from(file, out),
        lambda file, out: is_beside(file, out) and is_sole_pair(out),
        is_made_from,
        is_namesake,
        lambda file, out: (file.purpose, file.deck.run_title) == (out.purpose, out.deck.run_title),
    ]
    left = list(listings)
    for sign in signs:
        for listing in list(left):
            fitting = [file for file in inputs if not file.listing and sign(file, listing)]
            if fitting[1:]:
                fitting.sort(key=lambda file: len(file.changes_since(listing)))
            if fitting:
                fitting[0].listing = listing
                left.remove(listing)
    return left


def _report_not_opened(folder: RunFolder, path: Path) -> None:
    cause = f"{path.name} could not be opened, so any run in it was not reviewed."
    remedy = "Close any program that holds it, and check that you may read it."
    folder.problems.append(Problem(folder.name, cause, remedy, "fault", code="file-not-opened"))


def _note_unused_parts(folder: RunFolder, parts: Sequence[Path]) -> None:
    used = {path.resolve() for path in folder.files}
    if unused := [p.relative_to(folder.path).as_posix() for p in parts if p.resolve() not in used]:
        folder.problems.append(
            Problem(
                folder.name,
                f"No run includes {join_names(unused, 3)}, so those sources were not reviewed.",
                "If they matter, audit each file by itself.",
                code="sources-in-no-run",
            )
        )
