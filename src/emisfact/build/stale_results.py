"""The model's results in an output folder that are not from the runs that lie there now.

They are listed in a hidden file, so that each build names them until the model writes them anew.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath

from emisfact.common.files import checksum
from emisfact.common.messages import InputError

STALE_LIST = ".emisfact-stale.json"
_LISTING_SUFFIXES = (".out", ".lst", ".ado")
_SAMPLE_BYTES = 1_000_000


@dataclass(frozen=True)
class _StaleResult:
    """The `run` that gave a result, and the checksum that each of its files had then.

    `content` and `modified` tell whether the result has been written again.
    """

    run: str
    made_from: dict[str, str]
    content: str
    modified: float


class StaleResults:
    """The results in `root` that are stale once `staging` is published. Names are paths in both.

    `others` are the files in `root` that no build wrote. `restored` are the results that were
    stale, but whose runs will again be as they were when they gave them.
    """

    def __init__(self, root: Path, staging: Path, others: Collection[str]) -> None:
        self.root, self.staging = root, staging
        self._others = {name.casefold(): name for name in others}
        self.stale: dict[str, _StaleResult] = {}
        self.restored: dict[str, _StaleResult] = {}
        # A list that is missing or damaged has nothing to tell.
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            for name, result in self._unrenewed():
                (self.restored if self._is_staged(result.made_from) else self.stale)[name] = result

    def add(self, run: str, files: Iterable[str], named: Iterable[str]) -> None:
        """Add the listings of a run that is about to change, and the results `named` in it.

        `files` are those that the run reads.
        """
        path = PurePosixPath(run)
        names = [*named, *(str(path.with_suffix(suffix)) for suffix in _LISTING_SUFFIXES)]
        found = {self._others[key] for name in names if (key := name.casefold()) in self._others}
        beside = (n for n in self._others.values() if PurePosixPath(n).parent == path.parent)
        found |= {name for name in beside if _is_listing_of(self.root / name, self.root / run)}
        found -= self.stale.keys() | self.restored.keys()
        made_from = {name: _checksum(self.root / name) for name in files} if found else {}
        for name in found:
            with suppress(OSError):
                modified = (self.root / name).stat().st_mtime
                self.stale[name] = _StaleResult(run, made_from, _sample(self.root / name), modified)

    def stage(self) -> None:
        """Write the list in `staging`, unless no result has ever been stale."""
        if not (self.stale or (self.root / STALE_LIST).is_file()):
            return
        path, written = self.staging / STALE_LIST, int(time.time()) // 2 * 2  # FAT's step is 2 s.
        results = {name: asdict(result) for name, result in sorted(self.stale.items())}
        path.write_text(json.dumps({"written": written, "results": results}, indent=1), "ascii")
        with suppress(OSError):
            os.utime(path, (written, written))

    def _unrenewed(self) -> Iterator[tuple[str, _StaleResult]]:
        """Yield the listed results that are still there, and have not been written since."""
        path = self.root / STALE_LIST
        listed = json.loads(path.read_text("ascii"))
        # Copying the folder may have given every file a new time, and then only content counts.
        has_true_times = path.stat().st_mtime == listed["written"]
        for name in listed["results"].keys() & self._others.values():
            result, file = _StaleResult(**listed["results"][name]), self.root / name
            is_touched = has_true_times and file.stat().st_mtime != result.modified
            if not is_touched and _sample(file) in (result.content, ""):
                yield name, result

    def _is_staged(self, checksums: Mapping[str, str]) -> bool:
        return bool(checksums) and all(
            digest and _checksum(self.staging / name) == digest
            for name, digest in checksums.items()
        )


def _checksum(path: Path) -> str:
    try:
        return checksum(path)
    except InputError:
        return ""


def _head(path: Path) -> bytes:
    """Return the start of a file, or nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(_SAMPLE_BYTES)
    except OSError:
        return b""


def _sample(path: Path) -> str:
    """Return a digest of a file's size and start, since results run to gigabytes; or "" if none."""
    head = _head(path)
    return hashlib.sha256(b"%d %b" % (path.stat().st_size, head)).hexdigest() if head else ""


def _is_listing_of(path: Path, run: Path) -> bool:
    """Return whether a listing under any name, such as aermod.out, echoes or includes a run."""
    if path.suffix.lower() not in _LISTING_SUFFIXES:
        return False
    text, cards = _head(path), _head(run).split()[:-1]  # The last word may be cut short.
    words = text.split()[:-1]
    if cards and words[:1] == cards[:1] and all(map(bytes.__eq__, words, cards)):
        return True
    included = rb'^[^*\n]*INCLUDED +"?%b"?\s' % re.escape(os.fsencode(run.name))
    return bool(re.search(included, text, re.IGNORECASE | re.MULTILINE))
