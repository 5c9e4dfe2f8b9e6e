"""A control file, and the settings in it that bear on emissions."""

import math
import re
from contextlib import suppress
from pathlib import Path

from emisfact.common.messages import InputError, bad_input
from emisfact.core.deck import Deck
from emisfact.models.calpuff.geometry.precision import Grid
from emisfact.models.calpuff.geometry.projection import (
    ANGLE_COUNTS,
    ANGLES,
    WITH_FALSE_ORIGIN,
    Map,
    degrees,
)
from emisfact.models.calpuff.syntax.blocks import Block, parse_blocks
from emisfact.models.calpuff.syntax.source_groups import KINDS, BlockSorter
from emisfact.models.text import BYTE_ORDER_MARK, read_text, stated_calendar

# The model's own constants: grams a second in one unit of each code. Its year has 365 days.
UNIT_CODES = {1: 1.0, 2: 0.2777778, 3: 0.1260, 4: 0.0287671, 7: 0.0317098}
NOT_MASS_CODES = (5, 6, 8, 9)
# Version 7 looks for these before it reads the file, and only at the start of a line.
SCANNED_AHEAD = ("NRD1", "NSFRDS", "NRD2", "NRDDAT", "NSFTAB", "NSPT1", "NSAR1", "NSLN1", "NSVL1")
STOCK_LIMITS = {
    "calpuff5": {"POINT": 200, "AREA": 200, "VOLUME": 200, "species": 20},
    "calpuff7": {"POINT": 200, "AREA": 200, "VOLUME": 6670, "species": 35},
}


def version_title(model: str) -> str:
    return f"CALPUFF {model.removeprefix('calpuff')}"


class ControlFile:
    """A whole control file, or only its source groups. Faults are reported to `deck`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text, self.is_wide = read_text(path)
        self.deck = deck = Deck(
            "calpuff5", "", path.name, files=[path], made_for=stated_calendar(self.text)
        )
        heading = re.match(r"(?:\xef\xbb\xbf)?CALPUFF\.INP +(\d+\.?\d*)", self.text)
        self.dataset = float(heading[1]) if heading else 0.0
        self.is_whole = bool(re.search(r"! *[CcNn](?i:SPEC) *=", self.text))
        self.blocks = parse_blocks(self.text, 3 + bool(heading) if self.is_whole else 0, deck)
        positions = self.blocks.first_positions()
        firsts = {position: self.blocks[position] for position in set(positions.values())}
        self.settings = {name: firsts[position].named[name] for name, position in positions.items()}
        if self.dataset >= 3 or self.settings.keys() & {"NFL2", "NRD1", "NSFTAB"}:
            deck.model = "calpuff7"
        elif heading or self.settings.keys() & {"ABTZ", "NSECDT", "IEYR"}:
            deck.model = "calpuff6"
        deck.title = version_title(deck.model)
        if self.is_wide:
            deck.report(
                "stops",
                f"{path.name}, line 1",
                "The file is UTF-16, which CALPUFF cannot read.",
                "Save it as ANSI.",
            )
        elif heading and self.text.startswith(BYTE_ORDER_MARK):
            deck.report(
                "silent",
                f"{path.name}, line 1",
                "A byte-order mark hides the version line, so CALPUFF expects the old format.",
                "Save the file without the mark.",
            )
        self.species = [
            block.word("CSPEC") for block in self.blocks.having("CSPEC")
        ] or self._stated_species()
        self.sorter = BlockSorter(self.blocks, deck, self.dataset, self.species)
        self.sections = self.sorter.sections(positions)

    def number(self, name: str, default: float | None = None, block: Block | None = None) -> float:
        found = (block.named if block else self.settings).get(name)
        if found:
            return found.number(self.deck)
        if default is None:
            raise bad_input(f"{name} is not set.", "Set it in the control file.", self.path.name)
        return default

    def whole(self, name: str, default: int, block: Block) -> int:
        """The model drops the fraction of a count or a code."""
        return int(self.number(name, default, block))

    def word(self, name: str) -> str:
        return self.settings[name].word if name in self.settings else ""

    def _stated_species(self) -> list[str]:
        """Source groups alone do not name their species, except in our heading."""
        stated = re.search(
            r"^Species, in this order: ([^!]+?)\.\s", self.text[:20_000], re.MULTILINE
        )
        return [name.strip() for name in stated[1].split(",")] if stated else []

    def grid(self) -> Grid | None:
        if self.settings.keys() >= {"XORIGKM", "YORIGKM", "DGRIDKM"}:
            x, y, cell = (self.number(name) for name in ("XORIGKM", "YORIGKM", "DGRIDKM"))
            first = [self.number(name, 1) - 1 for name in ("IBCOMP", "JBCOMP")]
            last = [
                self.number(end, self.number(size, math.inf))
                for end, size in (("IECOMP", "NX"), ("JECOMP", "NY"))
            ]
            bounds = (
                x + first[0] * cell,
                y + first[1] * cell,
                x + last[0] * cell,
                y + last[1] * cell,
            )
            return Grid(x, y, cell, bounds) if cell > 0 else None
        stated = re.search(
            r"^Grid: XORIGKM (-?\d+\.\d+), YORIGKM (-?\d+\.\d+), DGRIDKM (\d+\.\d+)\s",
            self.text[:20_000],
            re.MULTILINE,
        )
        return (
            Grid(float(stated[1]), float(stated[2]), float(stated[3]))
            if stated and float(stated[3])
            else None
        )

    def utc_offset(self) -> float | None:
        """Hours by which the run's clock is ahead of UTC, if it says."""
        if match := re.fullmatch(r"UTC([+-]\d\d)(\d\d)", self.word("ABTZ")):
            return math.copysign(abs(int(match[1])) + int(match[2]) / 60, float(match[1]))
        if "XBTZ" in self.settings:
            return -self.number("XBTZ")
        stated = re.search(r"^Factors are for .+, in UTC([+-]\d+)\.\s", self.text[:20_000], re.M)
        return float(stated[1]) if stated and not self.is_whole else None

    def map(self) -> Map | None:
        if not self.is_whole:
            return None
        kind, datum = self.word("PMAP") or "UTM", self.word("DATUM") or "WGS-84"
        names = ("IUTMZN", "PMAP") if kind == "UTM" else ("PMAP",)
        where = next((self.settings[n].where for n in names if n in self.settings), self.path.name)
        if kind == "UTM":
            zone, hemisphere = int(self.number("IUTMZN", 0)), self.word("UTMHEM") or "N"
            return Map(kind, zone, hemisphere, datum=datum, where=where)
        angles = [degrees(self.word(name) or "0") for name in ANGLES[: ANGLE_COUNTS.get(kind, 0)]]
        offsets = ("FEAST", "FNORTH") if kind in WITH_FALSE_ORIGIN else ()
        false_origin = tuple(self.number(name, 0.0) for name in offsets)
        return Map(kind, angles=tuple(angles), false_origin=false_origin, datum=datum, where=where)

    def emitted_species(self) -> list[str]:
        """Those that input group 3 flags so, which are the ones that external files list."""
        if not self.is_whole:
            return self.species
        flagged = (name for name in self.species if name in self.settings)
        return [name for name in flagged if self.settings[name].items[1:2] == ["1"]]

    def external_count(self, kind: str) -> int:
        """How many sources of a kind it takes from external files; 0 if that cannot be read."""
        if kind in self.sections:
            with suppress(InputError):
                return max(self.whole(KINDS[kind].external, 0, self.sections[kind].counts), 0)
        return 0

    def building_lists(self) -> int | None:
        """How many lists the run's method of downwash takes for each point."""
        return (5 if self.number("MBDW", 1) == 2 else 2) if self.is_whole else None
