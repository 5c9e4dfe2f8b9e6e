"""The files that input group 0 names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from emisfact.common.messages import bad_input
from emisfact.core.deck import Deck
from emisfact.models.calpuff.syntax.blocks import Assignment, Block, parse_blocks
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import FILE_KINDS, MOST_FILES, FileKind
from emisfact.models.text import read_text

# Beside source groups that stand alone, this holds their entries for input group 0.
ENTRIES_FILE = "files.inp"
PATH_LENGTH = 132
# Each file that the model may read, but for the external ones, with its name if none is given.
INPUTS = {
    "METDAT": "CALMET.DAT",
    "ISCDAT": "ISCMET.DAT",
    "PLMDAT": "PLMMET.DAT",
    "PRFDAT": "PROFILE.DAT",
    "SFCDAT": "SURFACE.DAT",
    "RSTARTB": "RESTARTB.DAT",
    "OZDAT": "OZONE.DAT",
    "VDDAT": "VD.DAT",
    "CHEMDAT": "CHEM.DAT",
    "H2O2DAT": "H2O2.DAT",
    "NH3ZDAT": "NH3Z.DAT",
    "HILDAT": "HILL.DAT",
    "RCTDAT": "HILLRCT.DAT",
    "CSTDAT": "COASTLN.DAT",
    "BDYDAT": "FLUXBDY.DAT",
    "BCNDAT": "BCON.DAT",
}
OUTPUTS = (
    *("PUFLST", "CONDAT", "DFDAT", "WFDAT", "VISDAT", "T2DDAT", "RHODAT", "RSTARTE"),
    *("DEBUG", "FLXDAT", "BALDAT", "FOGDAT", "RISDAT", "TRKDAT"),
)
_WEATHER = ("METDAT", "DOMAIN")
_ORDER = [kind.entry for kind in FILE_KINDS.values()]


@dataclass
class FileEntries:
    """`blocks` are input group 0, and then those that each name one file of a list."""

    blocks: Sequence[Block]
    deck: Deck

    @cached_property
    def is_lower_case(self) -> bool:
        """CALPUFF folds every path to one case."""
        return not (self.blocks and self.blocks[0].word("LCFILES").lstrip(".").startswith("F"))

    def folded(self, name: str) -> str:
        data = name.encode("latin-1")
        return (data.lower() if self.is_lower_case else data.upper()).decode("latin-1")

    def assignments(self) -> list[Assignment]:
        """Those that name a file."""
        every = (found for block in self.blocks for found in block.assignments)
        return [found for found in every if is_file_setting(found.name) and found.value.strip()]

    def listed(self, kind: FileKind) -> list[Block]:
        return [block for block in self.blocks[1:] if kind.entry in block.named]

    def named(self, kind: FileKind) -> list[Assignment]:
        """A list overrides a name in the group itself."""
        blocks = self.listed(kind) or self.blocks[:1]
        found = (block.named[kind.entry] for block in blocks if kind.entry in block.named)
        return [entry for entry in found if entry.value.strip()]

    def last_before(self, kind: FileKind) -> Block:
        """The block after which this kind's list belongs."""
        earlier = (*_WEATHER, *_ORDER[: _ORDER.index(kind.entry)])
        before = (b for b in self.blocks[1:] if any(n.startswith(earlier) for n in b.named))
        return [self.blocks[0], *before][-1]

    def check(self, kind: FileKind) -> None:
        if not self.blocks:
            return
        group, listed = self.blocks[0], self.listed(kind)
        stated = group.named.get(kind.counter)
        count, where = (
            (max(stated.number(self.deck) // 1, 0), stated.where) if stated else (0, group.where)
        )
        if count != len(listed):
            raise bad_input(
                f"{kind.counter} is {count:g}, but {len(listed)} blocks name a {kind.entry}.",
                "Give each file a block of its own, after input group 0.",
                where,
            )
        if listed and listed[0].start <= self.last_before(kind).start:
            raise bad_input(
                f"The {kind.entry} blocks are out of order.",
                f"After the weather files, list {', '.join(_ORDER)}.",
                listed[0].where,
            )
        if (
            count > (most := most_files(kind, self.deck.model == "calpuff5"))
            and kind.type != "ROAD"
        ):
            raise bad_input(
                f"{kind.counter} is {count:g}, and this version takes {most}.",
                "Put the sources in fewer files.",
                where,
            )


def is_input(setting: str) -> bool:
    """Nested grids have METDAT1, METDAT2 and so on."""
    return setting.rstrip("0123456789") in INPUTS


def is_file_setting(setting: str) -> bool:
    return is_input(setting) or setting in OUTPUTS or setting in _ORDER


def most_files(kind: FileKind, is_version_5: bool) -> int:
    """Version 7 stops on a second file of points, and garbles a second of roads."""
    is_single = kind.type in ("LINE", "ROAD") or (kind.type == "POINT" and not is_version_5)
    return 1 if is_single else MOST_FILES


def file_entries(control: ControlFile) -> FileEntries:
    if not control.is_whole:
        return FileEntries(_beside(control.path.with_name(ENTRIES_FILE), control), control.deck)
    blocks = list(control.blocks[:1])
    for block in control.blocks[1:]:
        if not block.named or not all(n.startswith((*_WEATHER, *_ORDER)) for n in block.named):
            break
        blocks.append(block)
    return FileEntries(blocks, control.deck)


def _beside(path: Path, control: ControlFile) -> list[Block]:
    if not (path.is_file() and any(map(control.external_count, FILE_KINDS))):
        return []
    own = Deck("", "", path.name, findings=control.deck.findings)
    control.deck.files.append(path)
    return list(parse_blocks(read_text(path)[0], 0, own))
