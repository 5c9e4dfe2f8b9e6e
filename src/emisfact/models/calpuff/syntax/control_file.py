"""A control file, and the settings in it that bear on emissions."""

import math
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from emisfact.common.messages import InputError, bad_input
from emisfact.core.deck import Deck
from emisfact.models.calpuff.geometry.precision import ComputationalGrid
from emisfact.models.calpuff.geometry.projection import (
    ANGLE_COUNTS,
    ANGLES,
    WITH_FALSE_ORIGIN,
    MapProjection,
    degrees,
)
from emisfact.models.calpuff.syntax.blocks import Block, parse_blocks
from emisfact.models.calpuff.syntax.source_groups import INPUT_GROUPS, BlockSorter
from emisfact.models.text import BYTE_ORDER_MARK, read_text, stated_calendar

# The model's own constants: grams a second in one unit of each code. Its year has 365 days.
UNIT_CODES = {1: 1.0, 2: 0.2777778, 3: 0.1260, 4: 0.0287671, 7: 0.0317098}
# Units of odour and radioactivity.
NOT_MASS_CODES = (5, 6, 8, 9)
# Version 7 looks for these before it reads the file, and only at the start of a line.
SCANNED_AHEAD = ("NRD1", "NSFRDS", "NRD2", "NRDDAT", "NSFTAB", "NSPT1", "NSAR1", "NSLN1", "NSVL1")
_HEADING_LENGTH = 20_000
# The most sources of each type, and species, that the distributed executables take.
STOCK_LIMITS = {
    "calpuff5": {"POINT": 200, "AREA": 200, "VOLUME": 200, "species": 20},
    "calpuff7": {"POINT": 200, "AREA": 200, "VOLUME": 6670, "species": 35},
}


class ControlFile:
    """A parsed control file, whose faults are reported to its `deck`.

    It `is_whole` unless it holds only source groups, as sources.inp does. `dataset` is the
    version on its first line, or 0. `settings` has the first assignment of each name, and
    `sections` has the blocks of each source group, by type of source.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        text, self.is_utf16 = read_text(path)
        self.deck = Deck("calpuff5", "", path.name, files=[path], made_for=stated_calendar(text))
        version_line = re.match(r"(?:\xef\xbb\xbf)?CALPUFF\.INP +(\d+\.?\d*)", text)
        self.dataset = float(version_line[1]) if version_line else 0.0
        self.is_whole = bool(re.search(r"! *[CcNn](?i:SPEC) *=", text))
        title_lines = 3 + bool(version_line) if self.is_whole else 0
        self.blocks = parse_blocks(text, title_lines, self.deck)
        self._heading = text[:_HEADING_LENGTH]
        if self.is_whole:
            self.text = text

        positions = self.blocks.first_positions()
        firsts = {position: self.blocks[position] for position in set(positions.values())}
        self.settings = {name: firsts[position].named[name] for name, position in positions.items()}
        if self.dataset >= 3 or self.settings.keys() & {"NFL2", "NRD1", "NSFTAB"}:
            self.deck.model = "calpuff7"
        elif version_line or self.settings.keys() & {"ABTZ", "NSECDT", "IEYR"}:
            self.deck.model = "calpuff6"
        self.deck.title = version_title(self.deck.model)
        self._check_encoding(has_version_line=bool(version_line))

        listed = [block.word("CSPEC") for block in self.blocks.having("CSPEC")]
        self.species = listed or self._stated_species()
        self.sorter = BlockSorter(self.blocks, self.deck, self.dataset, self.species)
        self.sections = self.sorter.sections(positions)

    @cached_property
    def text(self) -> str:
        """The file's text. Lone source groups can be hundreds of MB, so theirs is read again."""
        return read_text(self.path)[0]

    def _check_encoding(self, has_version_line: bool) -> None:
        where = f"{self.path.name}, line 1"
        if self.is_utf16:
            self.deck.report(
                "stops",
                where,
                "The file is UTF-16, which CALPUFF cannot read.",
                "Save it as ANSI.",
                code="calpuff-utf-16",
                about="control file",
            )
        elif has_version_line and self._heading.startswith(BYTE_ORDER_MARK):
            self.deck.report(
                "silent",
                where,
                "A byte-order mark hides the version line, so CALPUFF expects the old format.",
                "Save the file without the mark.",
                code="calpuff-version-line-hidden",
            )

    def number(self, name: str, default: float | None = None, block: Block | None = None) -> float:
        """Return a setting of the file, or of `block`. Without a default, it must be there."""
        found = (block.named if block else self.settings).get(name)
        if found:
            return found.number(self.deck)
        if default is None:
            raise bad_input(
                f"{name} is not set.",
                "Set it in the control file.",
                self.path.name,
                code="calpuff-missing-setting",
                about=name,
            )
        return default

    def integer(self, name: str, default: int, block: Block) -> int:
        """Return a count or a code of `block` without its fraction, which the model drops."""
        return int(self.number(name, default, block))

    def word(self, name: str) -> str:
        return self.settings[name].word if name in self.settings else ""

    def _in_heading(self, pattern: str) -> re.Match[str] | None:
        """Search the heading that emisfact writes above source groups that stand alone."""
        return re.search(pattern, self._heading, re.MULTILINE)

    def _stated_species(self) -> list[str]:
        stated = self._in_heading(r"^Species, in this order: ([^!]+?)\.\s")
        return [name.strip() for name in stated[1].split(",")] if stated else []

    def grid(self) -> ComputationalGrid | None:
        """Return the grid of input group 4, or else that of our heading, if there is one."""
        if not self.settings.keys() >= {"XORIGKM", "YORIGKM", "DGRIDKM"}:
            return self._stated_grid()
        x, y, cell = (self.number(name) for name in ("XORIGKM", "YORIGKM", "DGRIDKM"))
        # The edges of the computational grid, in cells from the origin.
        west = self.number("IBCOMP", 1) - 1
        south = self.number("JBCOMP", 1) - 1
        east = self.number("IECOMP", self.number("NX", math.inf))
        north = self.number("JECOMP", self.number("NY", math.inf))
        bounds = (x + west * cell, y + south * cell, x + east * cell, y + north * cell)
        return ComputationalGrid(x, y, cell, bounds) if cell > 0 else None

    def _stated_grid(self) -> ComputationalGrid | None:
        stated = self._in_heading(
            r"^Grid: XORIGKM (-?\d+\.\d+), YORIGKM (-?\d+\.\d+), DGRIDKM (\d+\.\d+)\s"
        )
        if not stated:
            return None
        x, y, cell = map(float, stated.groups())
        return ComputationalGrid(x, y, cell) if cell else None

    def utc_offset(self) -> float | None:
        """Return the hours by which the run's clock is ahead of UTC, if the file says."""
        if match := re.fullmatch(r"UTC([+-]\d\d)(\d\d)", self.word("ABTZ")):
            return math.copysign(abs(int(match[1])) + int(match[2]) / 60, float(match[1]))
        if "XBTZ" in self.settings:
            return -self.number("XBTZ")
        stated = self._in_heading(r"^Factors are for .+, in UTC([+-]\d+)\.\s")
        return float(stated[1]) if stated and not self.is_whole else None

    def map(self) -> MapProjection | None:
        """Return the run's projection, or None for source groups that stand alone."""
        if not self.is_whole:
            return None
        kind, datum = self.word("PMAP") or "UTM", self.word("DATUM") or "WGS-84"
        names = ("IUTMZN", "PMAP") if kind == "UTM" else ("PMAP",)
        where = next((self.settings[n].where for n in names if n in self.settings), self.path.name)
        if kind == "UTM":
            zone, hemisphere = int(self.number("IUTMZN", 0)), self.word("UTMHEM") or "N"
            return MapProjection(kind, zone, hemisphere, datum=datum, where=where)
        angles = [degrees(self.word(name) or "0") for name in ANGLES[: ANGLE_COUNTS.get(kind, 0)]]
        offsets = ("FEAST", "FNORTH") if kind in WITH_FALSE_ORIGIN else ()
        false_origin = tuple(self.number(name, 0.0) for name in offsets)
        return MapProjection(
            kind, angles=tuple(angles), false_origin=false_origin, datum=datum, where=where
        )

    def emitted_species(self) -> list[str]:
        """Return the species that input group 3 flags as emitted, which external files list."""
        if not self.is_whole:
            return self.species
        flagged = (name for name in self.species if name in self.settings)
        return [name for name in flagged if self.settings[name].items[1:2] == ["1"]]

    def external_count(self, source_type: str) -> int:
        """Return how many sources of a type are in external files, or 0 if that is unreadable."""
        if source_type in self.sections:
            with suppress(InputError):
                return max(
                    self.integer(
                        INPUT_GROUPS[source_type].external, 0, self.sections[source_type].counts
                    ),
                    0,
                )
        return 0

    def building_list_count(self) -> int | None:
        """Return how many lists of building dimensions a point with downwash has, if known."""
        if not self.is_whole:
            return None
        return 5 if self.number("MBDW", 1) == 2 else 2


def version_title(model: str) -> str:
    return f"CALPUFF {model.removeprefix('calpuff')}"
