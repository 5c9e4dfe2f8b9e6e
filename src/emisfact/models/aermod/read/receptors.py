"""A run's receptors: their number and positions, and a digest that changes if any of them does."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import InputError
from emisfact.common.reuse import reused
from emisfact.core.deck import ModelSource, Option, no_receptors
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
_LARGEST_MAPPED_GRID = 1_000_000

# The fields of each part of a grid, such as XYINC.
_Grid = dict[str, list[str]]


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

    def positions(self, sources: Sequence[ModelSource]) -> Callable[[], Floats]:
        """Return the function for `Deck.receptors`. Polar receptors may lie round `sources`."""
        return partial(_positions, "\n".join(self._lines), sources)


@reused(1)  # The copies of a run all have its receptors.
def _summary(text: str) -> tuple[int, str]:
    """Return the count and the digest. Neither depends on layout, order or a number's spelling."""
    cards, grids = _parse(text)
    entries = [*map(" ".join, cards), *(repr(sorted(grid.items())) for grid in grids)]
    digest = hashlib.sha256("\n".join(sorted(entries)).encode()).hexdigest()
    return sum(card[0] in _DISCRETE for card in cards) + sum(map(_grid_size, grids)), digest


def _positions(text: str, sources: Sequence[ModelSource]) -> Floats:
    """Return x and y in metres, on (receptor, 2). A card that cannot be read gives none."""
    cards, grids = _parse(text)
    origins = {tuple(normalized([s.id])): s.location[:2] for s in sources}
    parts = [no_receptors()]
    for keyword, *fields in cards:
        with suppress(KeyError, ValueError):
            if keyword == "DISCPOLR":
                distance, degrees = map(float, fields[1:3])
                parts.append(_polar(origins[tuple(fields[:1])], [distance], [degrees]))
            elif keyword in _DISCRETE:
                parts.append(np.array(fields[:2], float).reshape(1, 2))
    for grid in grids:
        if 0 < _grid_size(grid) <= _LARGEST_MAPPED_GRID:
            with suppress(KeyError, ValueError):
                parts.append(_grid_positions(grid, origins))
    positions = np.concatenate(parts)
    return positions[np.isfinite(positions).all(axis=1)]


def _grid_positions(grid: _Grid, origins: Mapping[tuple[str, ...], Sequence[float]]) -> Floats:
    def numbers(part: str) -> list[float]:
        return list(map(float, grid[part]))

    def stepped(first: float, count: float, step: float) -> list[float]:
        return [first + n * step for n in range(int(count))]

    if grid["DIST"]:
        origin = origins[tuple(grid["ORIG"])] if len(grid["ORIG"]) == 1 else numbers("ORIG")
        degrees = numbers("DDIR")
        if grid["GDIR"]:
            count, first, step = numbers("GDIR")
            degrees = stepped(first, count, step)
        return _polar(origin or (0.0, 0.0), numbers("DIST"), degrees)
    east, north = numbers("XPNTS"), numbers("YPNTS")
    if grid["XYINC"]:
        x, columns, dx, y, rows, dy = numbers("XYINC")
        east, north = stepped(x, columns, dx), stepped(y, rows, dy)
    return np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)


def _polar(origin: Sequence[float], distances: Sequence[float], degrees: Sequence[float]) -> Floats:
    """Return each distance in each direction, which is clockwise from north."""
    (x, y), angles = origin, np.radians(degrees)
    east, north = np.outer(distances, np.sin(angles)), np.outer(distances, np.cos(angles))
    return np.stack([x + east.ravel(), y + north.ravel()], axis=-1)


def _parse(text: str) -> tuple[list[list[str]], list[_Grid]]:
    """Return the grids, after the other cards. Each of those is its keyword and then its fields."""
    cards: list[list[str]] = []
    grids: list[_Grid] = []
    keyword = ""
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
            cards.append([keyword, *normalized(words)])
    return cards, grids


def _add_to_grid(grids: list[_Grid], words: list[str]) -> None:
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


def _grid_size(grid: _Grid) -> int:
    counts = Counter({part: len(values) for part, values in grid.items()})
    steps, directions = grid.get("XYINC", []), grid.get("GDIR", [])
    if steps:
        return _whole(steps[1:2]) * _whole(steps[4:5])
    radials = _whole(directions[:1]) or counts["DDIR"]
    return counts["XPNTS"] * counts["YPNTS"] + counts["DIST"] * radials


def _whole(fields: Iterable[str]) -> int:
    """Return the first field as a count, or 0 if it is none."""
    return next((int(field) for field in fields if field.isdecimal() and len(field) < 10), 0)
