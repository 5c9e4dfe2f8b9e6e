"""Replacing a folder's output all at once, or not at all.

Files are written in a hidden work folder and then moved into place. A manifest lists our own
files, so that stale ones can go and the user's never do.
"""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from emisfact._version import __version__
from emisfact.common.files import checksum
from emisfact.common.messages import InputError, Problem, bad_input

MANIFEST = ".emisfact-files.json"
# The manifest's entry for the inputs. No file of ours can have a colon in its name.
_INPUTS = ":inputs"
_WORK_PREFIX = ".emisfact-work-"
_JOURNAL = "journal.json"


class Publication:
    """One replacement of a folder's output. Write into `staging`, then call `publish`."""

    def __init__(self, out: Path, work: Path) -> None:
        self.out, self._work, self.staging = out, work, work / "new"
        self.staging.mkdir()

    def publish(self, inputs: Mapping[Path, str], keep: Callable[[str], bool]) -> list[str]:
        """Move the staged files into place, and return the stale files that were removed.

        `inputs` are the project's files, with their checksums. An earlier file stays if `keep`
        accepts its name.
        """
        out, earlier = self.out, _read_manifest(self.out)
        entries = sorted(self.staging.rglob("*"))
        new = {
            path.relative_to(self.staging).as_posix(): checksum(path)
            for path in entries
            if path.is_file()
        }
        protected = {path.resolve() for path in inputs}
        self._refuse_to_overwrite(new, earlier, protected)
        others = {
            name: digest
            for name, digest in earlier.items()
            if name not in new and (out / name).is_file()
        }
        kept = {name: digest for name, digest in others.items() if keep(name)}
        # A file of ours that the user has edited, or now uses as input, has become theirs.
        stale = [
            name
            for name, digest in others.items()
            if name not in kept
            and (out / name).resolve() not in protected
            and checksum(out / name) == digest
        ]
        # Files kept from other inputs make a mixed folder, which must never count as current.
        made_from = {} if kept and not is_current(out, inputs) else {_INPUTS: _fingerprint(inputs)}
        (self.staging / MANIFEST).write_text(
            json.dumps(kept | new | made_from, indent=1, sort_keys=True), "ascii"
        )
        (self._work / _JOURNAL).write_text(json.dumps([*new, MANIFEST]), "ascii")
        for name in (*stale, *new, MANIFEST):
            if (out / name).exists():
                _move(out / name, self._work / "old" / name)
        for name in (*new, MANIFEST):
            _move(self.staging / name, out / name)
        for folder in (path for path in entries if path.is_dir()):
            (out / folder.relative_to(self.staging)).mkdir(exist_ok=True)
        (self._work / _JOURNAL).unlink()
        _remove_empty_folders(out, stale)
        return stale

    def _refuse_to_overwrite(
        self, new: dict[str, str], earlier: dict[str, str], protected: Collection[Path]
    ) -> None:
        """Raise if a new file would replace an input, or something that emisfact did not write."""
        problems = []
        for name, digest in new.items():
            target = self.out / name
            if target.resolve() in protected:
                problems.append(
                    Problem(
                        str(target),
                        "The build would overwrite this input of the project.",
                        "Move it, or build into another folder with -o.",
                        code="output-overwrites-input",
                        about=name,
                    )
                )
            elif target.is_dir() or (
                target.exists() and name not in earlier and checksum(target) != digest
            ):
                problems.append(
                    Problem(
                        str(target),
                        "This is in the way, and emisfact did not write it.",
                        "Move it, or build into another folder with -o.",
                        code="output-in-the-way",
                        about=name,
                    )
                )
        if problems:
            raise InputError(problems)


@contextmanager
def publication(out: Path) -> Iterator[Publication]:
    """Yield a `Publication` for `out`. Whatever goes wrong in the block, `out` stays as it was."""
    existed, work = out.exists(), None
    with explain_write_errors(out):
        try:
            out.mkdir(parents=True, exist_ok=True)
            for abandoned in out.glob(f"{_WORK_PREFIX}*"):
                _undo(out, abandoned)
            # Not mkdtemp: on Windows its owner-only permissions would follow the files out.
            work = out / f"{_WORK_PREFIX}{secrets.token_hex(4)}"
            work.mkdir()
            yield Publication(out, work)
        finally:
            if work:
                _undo(out, work)
            if not existed:
                with suppress(OSError):
                    out.rmdir()


def write_atomically(path: Path, write: Callable[[Path], object]) -> None:
    """Have `write` make one file, which replaces an earlier one only once it is complete."""
    with explain_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.stem}.partial{path.suffix}")
        try:
            write(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def explain_write_errors(target: Path) -> Iterator[None]:
    """Turn an `OSError` in the block into an `InputError` that names the file and a remedy."""
    try:
        yield
    except OSError as error:
        parts = Path(os.fsdecode(error.filename or target)).parts
        # Name the file by where it was to go, without the work folder and its subfolder.
        hidden = next((n for n, part in enumerate(parts) if part.startswith(_WORK_PREFIX)), None)
        final_path = Path(*parts) if hidden is None else Path(*parts[:hidden], *parts[hidden + 2 :])
        if isinstance(error, PermissionError):
            remedy = "Close it in Excel or any other program, and check that you may write there."
        else:
            remedy = (
                "Check that the disk is not full, and that the path is a folder you can write in."
            )
        raise bad_input(
            f"It cannot be written ({error.strerror or error}). Earlier output is as it was.",
            remedy,
            str(final_path),
            code="cannot-write",
        ) from error


def is_current(out: Path, inputs: Mapping[Path, str]) -> bool:
    """Return whether all the output in `out` was built from these inputs, by this version."""
    try:
        return json.loads((out / MANIFEST).read_text("ascii"))[_INPUTS] == _fingerprint(inputs)
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _fingerprint(inputs: Mapping[Path, str]) -> str:
    return hashlib.sha256(" ".join([__version__, *sorted(inputs.values())]).encode()).hexdigest()


def _undo(out: Path, work: Path) -> None:
    """Put back the earlier output if a swap was cut short, even by a kill; then remove `work`."""
    if (work / _JOURNAL).is_file():
        names = []
        with suppress(ValueError):  # A journal that is cut short means that no file had moved.
            names = list(filter(_is_inside, json.loads((work / _JOURNAL).read_text("ascii"))))
        for name in names:
            if not (work / "new" / name).exists() and (out / name).exists():
                _move(out / name, work / "new" / name)
        for path in [path for path in (work / "old").rglob("*") if path.is_file()]:
            _move(path, out / path.relative_to(work / "old"))
        (work / _JOURNAL).unlink()
        _remove_empty_folders(out, names)
    shutil.rmtree(work, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _remove_empty_folders(out: Path, names: Collection[str]) -> None:
    for folder in (parent for name in names for parent in PurePosixPath(name).parents[:-1]):
        with suppress(OSError):
            (out / folder).rmdir()


def _is_inside(name: str) -> bool:
    """Return whether a name from a manifest or journal stays within the output folder."""
    return (
        not any(mark in name for mark in (":", "\\"))
        and not name.startswith("/")
        and ".." not in name.split("/")
    )


def _read_manifest(out: Path) -> dict[str, str]:
    """Return the checksum of each file that an earlier build wrote, by its relative path."""
    try:
        listed = json.loads((out / MANIFEST).read_text("ascii"))
        return {name: digest for name, digest in listed.items() if _is_inside(name)}
    except (FileNotFoundError, ValueError, AttributeError):
        return {}
