"""The one way to write a file for the user: all of a command's files at once, or none.

Under a lock on the folder, files are written in a hidden work folder and then moved into place. No
input is replaced, and no other file of the user's. A build knows its own files from a manifest, so
that stale ones can go too. Other commands call `write_files`, and say what they may replace.
"""

import hashlib
import json
import os
import secrets
import shutil
import stat
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from emisfact._version import __version__
from emisfact.common.files import checksum
from emisfact.common.messages import InputError, Problem, bad_input
from emisfact.common.progress import announce

MANIFEST = ".emisfact-files.json"
# The manifest's entry for the inputs. No file of ours can have a colon in its name.
_INPUTS = ":inputs"
_WORK_PREFIX = ".emisfact-work-"
_JOURNAL = "journal.json"
_LOCK = ".emisfact-lock"
_LOCK_WAIT_SECONDS = 30
# A folder's limit, unless long paths are enabled. Past it, Windows often says "no such file".
_LONGEST_PATH = 247 if os.name == "nt" else None

_Identity = tuple[int, int] | Path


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
        protected = _identities(inputs)
        self.refuse_to_overwrite(
            new, protected, lambda name: name in earlier or checksum(out / name) == new[name]
        )
        others = {
            name: digest
            for name, digest in earlier.items()
            if name not in new and (out / name).is_file()
        }
        kept = {name: digest for name, digest in others.items() if keep(name)}
        # A file of ours that the user has edited, protected or made an input has become theirs.
        stale = [
            name
            for name, digest in others.items()
            if name not in kept
            and _identity(out / name) not in protected
            and not _is_read_only(out / name)
            and checksum(out / name) == digest
        ]
        # Files kept from other inputs make a mixed folder, which must never count as current.
        made_from = {} if kept and not is_current(out, inputs) else {_INPUTS: _fingerprint(inputs)}
        (self.staging / MANIFEST).write_text(
            json.dumps(kept | new | made_from, indent=1, sort_keys=True), "ascii"
        )
        self.swap([*new, MANIFEST], stale)
        for folder in (path for path in entries if path.is_dir()):
            (out / folder.relative_to(self.staging)).mkdir(exist_ok=True)
        return stale

    def refuse_to_overwrite(
        self, names: Iterable[str], inputs: Set[_Identity], may_replace: Callable[[str], bool]
    ) -> None:
        """Raise if one of these files would take the place of something that must stay."""
        problems = []
        for name in names:
            target = self.out / name
            if not os.path.lexists(target):
                continue
            if target.exists() and _identity(target) in inputs:
                code, cause = "output-overwrites-input", "The output would overwrite this input."
            elif not (target.is_file() and may_replace(name)):
                code = "output-in-the-way"
                cause = "This is in the way, and emisfact did not write it."
            elif _is_read_only(target):
                code, cause = "output-read-only", "This is in the way, and is read-only."
            else:
                continue
            remedy = "Give the output another name or folder."
            problems.append(Problem(str(target), cause, remedy, code=code, about=name))
        if problems:
            raise InputError(problems)

    def swap(self, names: Collection[str], stale: Collection[str] = ()) -> None:
        """Move these staged files into place, and the `stale` ones away, as `_undo` can reverse."""
        out = self.out
        for name in names:
            if (out / name).exists():
                with suppress(PermissionError):  # Some network drives have no modes to set.
                    shutil.copymode(out / name, self.staging / name)
        (self._work / _JOURNAL).write_text(json.dumps(list(names)), "ascii")
        for name in (*stale, *names):
            if (out / name).exists():
                _move(out / name, self._work / "old" / name)
        for name in names:
            _move(self.staging / name, out / name)
        (self._work / _JOURNAL).unlink()
        _remove_empty_folders(out, stale)


@contextmanager
def publication(out: Path) -> Iterator[Publication]:
    """Yield a `Publication` for `out`. Whatever goes wrong in the block, `out` stays as it was."""
    with _explain_write_errors(out), _made_folder(out), _locked(out):
        for abandoned in out.glob(f"{_WORK_PREFIX}*"):
            _undo(out, abandoned)
        # Not mkdtemp: on Windows its owner-only permissions would follow the files out.
        work = out / f"{_WORK_PREFIX}{secrets.token_hex(4)}"
        try:
            work.mkdir()
            yield Publication(out, work)
        finally:
            _undo(out, work)


def write_files(
    folder: Path,
    writers: Mapping[str, Callable[[Path], object]],
    *,
    inputs: Iterable[Path] = (),
    may_replace: Callable[[Path], bool] = lambda path: False,
) -> list[Path]:
    """Write a file of each name in `folder`, all or none, and return their paths.

    Each writer is given the path to write at. A file that is there already is replaced only if
    `may_replace` accepts it, as one that the user named or that we wrote, and it is no input.
    """
    with publication(folder) as output:
        for name, write in writers.items():
            write(output.staging / name)
        output.refuse_to_overwrite(
            writers, _identities(inputs), lambda name: may_replace(folder / name)
        )
        output.swap(writers.keys())
    return [folder / name for name in writers]


@contextmanager
def _made_folder(folder: Path) -> Iterator[None]:
    """Make a folder with its parents, and afterwards remove those of them that stayed empty."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, which the operating system releases if the process is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        announce(f"Waiting for another emisfact command that is writing in {folder} ...")
        try:
            lock.acquire(timeout=_LOCK_WAIT_SECONDS)
        except Timeout:
            raise bad_input(
                "Another emisfact command is writing in this folder.",
                "Try again when it has finished, or give the output another folder.",
                str(folder),
                code="output-folder-busy",
            ) from None
    try:
        yield
    finally:
        # Windows lets go of the file only when no one holds it. Elsewhere it must go while it is
        # still ours, and filelock then makes a waiting process start again with a new one.
        if os.name == "nt":
            lock.release()
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


@contextmanager
def _explain_write_errors(target: Path) -> Iterator[None]:
    """Turn an `OSError` in the block into an `InputError` that names the file and a remedy."""
    try:
        yield
    except OSError as error:
        path = Path(os.fsdecode(error.filename or target))
        parts = path.parts
        # Name the file by where it was to go, without the work folder and its subfolder.
        hidden = next((n for n, part in enumerate(parts) if part.startswith(_WORK_PREFIX)), None)
        final_path = Path(*parts) if hidden is None else Path(*parts[:hidden], *parts[hidden + 2 :])
        if final_path.name == _LOCK:
            final_path = final_path.parent
        if isinstance(error, PermissionError):
            remedy = "Close it in Excel or any other program, and check that you may write there."
        else:
            remedy = (
                "Check that the disk is not full, and that the path is a folder you can write in."
            )
        if _LONGEST_PATH and (length := len(str(path.absolute()))) > _LONGEST_PATH:
            remedy += (
                f" Or use a folder with a shorter path: this one needs {length} characters, "
                f"and Windows may allow only {_LONGEST_PATH}."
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


def _identity(path: Path) -> _Identity:
    """Return what is the same for every name of one file, through links and in either case."""
    status = path.stat()
    # Some network drives number no files.
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _identities(paths: Iterable[Path]) -> set[_Identity]:
    return {_identity(path) for path in paths if path.exists()}


def _is_read_only(path: Path) -> bool:
    return not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)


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
