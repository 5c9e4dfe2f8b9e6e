"""What the shells of Windows leave to each program: expanding `~`, variables and wildcards."""

import glob
import os
from collections.abc import Iterator, Sequence

from emisfact.common.files import is_owner_file

# Their patterns are for the names of emitters and sources, not of files.
_TAKE_A_PATTERN = ("--emitter", "--intermittent")


def expanded(words: Sequence[str]) -> Iterator[str]:
    """Yield the arguments, with a pattern replaced by the files that match it.

    Unlike in Typer's own expansion, brackets stand for themselves, or the folder "Site [2]" would
    be taken for "Site 2".
    """
    for previous, word in zip(["", *words], words, strict=False):
        if previous in _TAKE_A_PATTERN or os.path.lexists(word):
            yield word
            continue
        # pathlib would rewrite the slashes of a word that is no path.
        word = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
        matches = glob.glob(word.replace("[", "[[]"), recursive=True)  # noqa: PTH207
        yield from sorted(name for name in matches if not is_owner_file(name)) or [word]
