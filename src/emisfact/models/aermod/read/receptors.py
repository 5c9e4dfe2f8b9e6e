"""How many receptors a run has, and a digest that changes if any of them does."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache

from emisfact.common.messages import InputError
from emisfact.core.deck import Option
from emisfact.models.aermod.syntax.cards import KEYWORDS, Card, Runstream
from emisfact.models.aermod.syntax.numbers import normalized
from emisfact.models.text import read_text, readable

_DISCRETE = ("DISCCART", "DISCPOLR", "EVALCART")
_GRIDS = ("GRIDCART", "GRIDPOLR")
_GRID_PARTS = frozenset(
    (
        "STA",
        "END",
        "XYINC",
        "XPNTS",
        "YPNTS",
        "ORIG",
        "DIST",
        "DDIR",
        "GDIR",
        "ELEV",
        "HILL",
        "FLAG",
    )
)
# These give a row's number and then its values, over as many cards as their author likes.
_ROWS = ("ELEV", "HILL", "FLAG")


class Receptors:
    """Collects the cards of the RE pathway, with those of the files that it includes."""

    def __init__(self, run: Runstream) -> None:
        self.run = run
        self._lines: list[str] = []
        self._missing_files: list[str] = []

    def add(self, card: Card) -> None:
        if card.keyword != "INCLUDED":
            self._lines.append(f"{card.keyword} {card.text}")
        elif (text := self._included_text(card)) is None:
            self._missing_files.append(readable(self.run.file_name(card)))
        else:
            self._lines.append(text)

    def _included_text(self, card: Card) -> str | None:
        try:
            return read_text(path)[0] if (path := self.run.find(card)) else None
        except InputError:
            return None

    def options(self) -> list[Option]:
        """Return the receptors' count with their digest, and the name of any missing file."""
        count, digest = _summary("\n".join(self._lines))
        found = [Option("receptors", (float(count),), digest=digest)]
        if self._missing_files:
            found.append(Option("receptors in a file not at hand", tuple(self._missing_files)))
        return found


@lru_cache(maxsize=1)  # The copies of a run all have its receptors.
def _summary(text: str) -> tuple[int, str]:
    """Return the count and the digest. Neither depends on layout, order or a number's spelling."""
    entries: list[str] = []
    grids: list[dict[str, list[str]]] = []
    keyword, count = "", 0
    for line in text.upper().split("\n"):
        words = line.split()
        if words[:1] == ["RE"]:
            del words[0]
        if not words or words[0].startswith("**"):
            continue
        if words[0] in KEYWORDS["RE"]:
            keyword = words.pop(0)
        if keyword in _GRIDS:
            _add_to_grid(grids, words)
        elif keyword in _DISCRETE or (keyword == "ELEVUNIT" and words != ["METERS"]):
            entries.append(" ".join([keyword, *normalized(words)]))
            count += keyword in _DISCRETE
    entries += [repr(sorted(grid.items())) for grid in grids]
    digest = hashlib.sha256("\n".join(sorted(entries)).encode()).hexdigest()
    return count + sum(map(_grid_size, grids)), digest


def _add_to_grid(grids: list[dict[str, list[str]]], words: list[str]) -> None:
    """Add one card of a grid, which may leave out the grid's id."""
    start = next((n for n, word in enumerate(words[:2]) if word in _GRID_PARTS), None)
    if start is None:
        return
    part, values = words[start], normalized(words[start + 1 :])
    if part == "STA" or not grids:
        grids.append(defaultdict(list))
    if part in _ROWS and values:
        part = f"{part} {values.pop(0)}"
    grids[-1][part] += values


def _grid_size(grid: dict[str, list[str]]) -> int:
    counts = Counter({part: len(values) for part, values in grid.items()})
    steps, directions = grid.get("XYINC", []), grid.get("GDIR", [])
    if steps:
        return _whole(steps[1:2]) * _whole(steps[4:5])
    radials = _whole(directions[:1]) or counts["DDIR"]
    return counts["XPNTS"] * counts["YPNTS"] + counts["DIST"] * radials


def _whole(fields: Iterable[str]) -> int:
    """Return the first field as a count, or 0 if it is none."""
    return next((int(field) for field in fields if field.isdecimal() and len(field) < 10), 0)
