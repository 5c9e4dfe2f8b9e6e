"""Finding and opening files, for every layer that reads them."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from emisfact.common import limits
from emisfact.common.messages import bad_input, closest

if TYPE_CHECKING:
    import jinja2


PathLike = str | os.PathLike[str]

# TOML reads "C:\temp" with a tab in it.
_TOML_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


def bundled(name: str) -> Path:
    """Return the folder `sources`, `templates` or `examples`, installed or in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parents[1] / name


@cache
def template(name: str) -> "jinja2.Template":
    """Return a bundled template. Those that end in .html escape all that they are given."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(bundled("templates")),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(name)


def locate(name: str, folder: Path) -> Path | None:
    """Return the file that `name` means on Windows, with either slash and any case, or None."""
    try:
        path = folder / name.replace("\\", "/")
        if path.is_file():
            return path
        found = Path(path.anchor)
        for part in path.parts[bool(path.anchor) :]:
            if not (found / part).exists():
                alike = [p.name for p in found.iterdir() if p.name.casefold() == part.casefold()]
                part = alike[0] if len(alike) == 1 else part
            found /= part
        return found if found.is_file() else None
    except (OSError, ValueError):
        return None


def require(name: str, folder: Path) -> Path:
    """Return the file that `name` means, or raise an error that offers the nearest one."""
    if re.match(r"[a-z][a-z0-9+]+://|/vsi", name, re.IGNORECASE):
        raise bad_input(
            f"'{name}' is a network address, and emisfact reads only files.",
            "Download it, and give the path of the copy.",
            code="network-address",
        )
    if path := locate(name, folder):
        return path
    try:
        wanted = folder / name
        match = closest(wanted.name, (p.name for p in wanted.parent.iterdir() if p.is_file()))
    except (OSError, ValueError):
        match = None
    if (typed := name.translate(_TOML_ESCAPES)) != name:
        name, remedy = typed, "In double quotes, \\ starts a special character. Write / instead."
    elif match:
        remedy = f"Did you mean '{match}'?"
    else:
        remedy = f"Check the path, which starts at {folder.absolute()}."
    raise bad_input(f"There is no file '{name}'.", remedy, code="no-such-file")


def is_owner_file(path: PathLike) -> bool:
    """Return whether this is the hidden file that Excel or Word keeps beside an open document."""
    return Path(path).name.startswith("~$")


@contextmanager
def open_input(path: Path) -> Iterator[BufferedReader]:
    """Yield a file to read as bytes, or raise an `InputError` if it is locked or unreadable."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise bad_input(
            f"The file cannot be read ({error.strerror}).",
            "Close it in other programs, and check that you may open it.",
            path.name,
            code="unreadable-file",
        ) from error


class FileVersion(NamedTuple):
    """A file as it now is. One that has been written to since is another version."""

    path: Path
    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> Self:
        with open_input(path) as file:
            status = os.fstat(file.fileno())
        return cls(path.parent.resolve() / path.name, status.st_size, status.st_mtime_ns)


def checksum(path: Path) -> str:
    """Return the file's SHA-256, without holding it in memory."""
    with open_input(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_bytes(path: Path, limit: int) -> bytes:
    with open_input(path) as file:
        limits.enforce(path.stat().st_size, limit, "bytes in the file", path.name)
        return file.read()
