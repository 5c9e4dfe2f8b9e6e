"""The files that input group 0 names."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from emisfact.common.messages import bad_input
from emisfact.core.deck import Deck
from emisfact.models.calpuff.syntax.blocks import Assignment, Block, parse_blocks
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.external_formats import EXTERNAL_FILE_TYPES, ExternalFileType
from emisfact.models.text import read_text

# Beside source groups that stand alone, this holds their entries for input group 0.
ENTRIES_FILE = "files.inp"
PATH_LENGTH = 132
_MOST_FILES = 12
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
_WEATHER_ENTRIES = ("METDAT", "DOMAIN")
_EXTERNAL_ENTRIES = [file_type.entry for file_type in EXTERNAL_FILE_TYPES.values()]


@dataclass
class FileEntries:
    """The file names of a run. `blocks` are input group 0, and then one for each listed file."""

    blocks: Sequence[Block]
    deck: Deck

    @cached_property
    def is_lower_case(self) -> bool:
        """Whether CALPUFF folds every path to lower case (LCFILES), rather than to upper case."""
        return not (self.blocks and self.blocks[0].word("LCFILES").lstrip(".").startswith("F"))

    def folded(self, name: str) -> str:
        """Return a path in the case in which the model will look for it."""
        data = name.encode("latin-1")
        return (data.lower() if self.is_lower_case else data.upper()).decode("latin-1")

    def assignments(self) -> list[Assignment]:
        """Return every assignment that names a file."""
        every = (found for block in self.blocks for found in block.assignments)
        return [found for found in every if is_file_setting(found.name) and found.value.strip()]

    def listed(self, file_type: ExternalFileType) -> list[Block]:
        """Return the blocks after input group 0 that each name a file of this type."""
        return [block for block in self.blocks[1:] if file_type.entry in block.named]

    def named(self, file_type: ExternalFileType) -> list[Assignment]:
        """Return the entries that the model uses. A list overrides a name in input group 0."""
        blocks = self.listed(file_type) or self.blocks[:1]
        found = (block.named[file_type.entry] for block in blocks if file_type.entry in block.named)
        return [entry for entry in found if entry.value.strip()]

    def last_before(self, file_type: ExternalFileType) -> Block:
        """Return the block after which the list of this type of file belongs."""
        earlier = (
            *_WEATHER_ENTRIES,
            *_EXTERNAL_ENTRIES[: _EXTERNAL_ENTRIES.index(file_type.entry)],
        )
        before = (b for b in self.blocks[1:] if any(n.startswith(earlier) for n in b.named))
        return [self.blocks[0], *before][-1]

    def check(self, file_type: ExternalFileType) -> None:
        """Refuse a list of files that is miscounted, out of order or too long."""
        if not self.blocks:
            return
        group, listed = self.blocks[0], self.listed(file_type)
        stated = group.named.get(file_type.counter)
        count = max(stated.number(self.deck) // 1, 0) if stated else 0
        where = (stated or group).where
        if count != len(listed):
            raise bad_input(
                f"{file_type.counter} is {count:g}, "
                f"but {len(listed)} blocks name a {file_type.entry}.",
                "Give each file a block of its own, after input group 0.",
                where,
                code="calpuff-file-count-differs",
                about=file_type.counter,
            )
        if listed and listed[0].start <= self.last_before(file_type).start:
            raise bad_input(
                f"The {file_type.entry} blocks are out of order.",
                f"After the weather files, list {', '.join(_EXTERNAL_ENTRIES)}.",
                listed[0].where,
                code="calpuff-file-blocks-out-of-order",
                about=file_type.entry,
            )
        most = most_files(file_type, self.deck.model == "calpuff5")
        if count > most and file_type.type != "ROAD":
            raise bad_input(
                f"{file_type.counter} is {count:g}, and this version takes {most}.",
                "Put the sources in fewer files.",
                where,
                code="calpuff-too-many-files",
                about=file_type.counter,
            )


def file_entries(control: ControlFile) -> FileEntries:
    """Return the entries of a control file, or those in files.inp beside lone source groups."""
    if not control.is_whole:
        return FileEntries(
            _read_entries_file(control.path.with_name(ENTRIES_FILE), control), control.deck
        )
    blocks = list(control.blocks[:1])
    list_entries = (*_WEATHER_ENTRIES, *_EXTERNAL_ENTRIES)
    for block in control.blocks[1:]:
        if not block.named or not all(name.startswith(list_entries) for name in block.named):
            break
        blocks.append(block)
    return FileEntries(blocks, control.deck)


def _read_entries_file(path: Path, control: ControlFile) -> list[Block]:
    if not (path.is_file() and any(map(control.external_count, EXTERNAL_FILE_TYPES))):
        return []
    entries_deck = Deck("", "", path.name, findings=control.deck.findings)
    control.deck.files.append(path)
    return list(parse_blocks(read_text(path)[0], 0, entries_deck))


def is_input(setting: str) -> bool:
    """Return whether a setting names one of the `INPUTS`. Nested grids have METDAT1 and so on."""
    return setting.rstrip("0123456789") in INPUTS


def is_file_setting(setting: str) -> bool:
    return is_input(setting) or setting in OUTPUTS or setting in _EXTERNAL_ENTRIES


def most_files(file_type: ExternalFileType, is_version_5: bool) -> int:
    """Return how many files of a type a run can have.

    Version 7 stops on a second file of points, and garbles a second file of roads.
    """
    is_single = file_type.type in ("LINE", "ROAD") or (
        file_type.type == "POINT" and not is_version_5
    )
    return 1 if is_single else _MOST_FILES
