"""Input groups 13 to 19, and which of a control file's blocks belong to each."""

from array import array
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from emisfact.core.deck import Deck
from emisfact.models.calpuff.source import BUILDING_LISTS, PARAMETERS_BY_TYPE
from emisfact.models.calpuff.syntax.blocks import Block, BlockList, BlockNames, BlockStore


class InputGroup(NamedTuple):
    """One of the control file's source groups, such as number 13 for the type `name`d POINT.

    Its first block holds the settings whose names are given here, or "" where it has no such:
    `sources` counts its sources, `unit` is the code of their rates' unit, `pairs` counts its
    blocks of factors (one for a source and species), and `external` counts the sources in
    external files. The `subgroups` follow that block, in this order.
    """

    name: str
    number: int
    sources: str
    unit: str = ""
    pairs: str = ""
    external: str = ""
    subgroups: tuple[str, ...] = ("sources", "factors")

    @property
    def settings(self) -> tuple[str, ...]:
        """The names in its block of counts."""
        return self.sources, self.unit, self.pairs, self.external

    @property
    def parameter_count(self) -> int:
        """How many values of X precede the rates. Flares have values only in external files."""
        return 0 if self.name in ("FLARE", "TABLE") else len(PARAMETERS_BY_TYPE[self.name]._fields)


INPUT_GROUPS = {
    group.name: group
    for group in (
        InputGroup(
            "POINT", 13, "NPT1", "IPTU", "NSPT1", "NPT2", ("sources", "geometry", "factors")
        ),
        InputGroup("AREA", 14, "NAR1", "IARU", "NSAR1", "NAR2", ("sources", "geometry", "factors")),
        InputGroup("LINE", 15, "NLINES", "ILNU", "NSLN1", "NLN2"),
        InputGroup("VOLUME", 16, "NVL1", "IVLU", "NSVL1", "NVL2"),
        InputGroup("FLARE", 17, "NFL1", external="NFL2"),
        InputGroup("ROAD", 18, "NRD1", "", "NSFRDS", "NRD2", ("sources", "factors", "geometry")),
        InputGroup("TABLE", 19, "NSFTAB", subgroups=("sources",)),
    )
}
_COUNTS = {name for group in INPUT_GROUPS.values() for name in group.settings}
# What a block may set, if more than a source's name and X.
_ALLOWED_NAMES = {
    ("POINT", "sources"): {"SRCNAM", "X", "SIGYZI", "FMFAC", "ZPLTFM"},
    ("POINT", "geometry"): {"SRCNAM", *BUILDING_LISTS},
    ("AREA", "geometry"): {"SRCNAM", "XVERT", "YVERT"},
    ("ROAD", "geometry"): {"SRCNAM", "NPTROAD", "XYZ"},
    ("TABLE", "sources"): {"FACTORNAME", "FACTORTYPE", "FACTORTABLE"},
}


@dataclass
class InputGroupSection:
    """The part of a control file that holds one input group, whose layout is `kind`.

    `counts` is its first block, and `indices` are the others' positions in `store`, by subgroup.
    The subgroup "geometry" holds the downwash of points, the corners of areas, or the points of
    roads.
    """

    kind: InputGroup
    counts: Block
    store: BlockStore
    indices: "dict[str, array[int]]" = field(
        default_factory=lambda: {name: array("q") for name in ("sources", "geometry", "factors")}
    )

    @property
    def blocks(self) -> dict[str, BlockList]:
        return {name: BlockList(self.store, indices) for name, indices in self.indices.items()}

    def by_source(self, subgroup: str) -> Iterator[tuple[str, Block]]:
        """Yield each block of a subgroup with its source's name. Roads' points go by position."""
        roads, name = (block.word("SRCNAM") for block in self.blocks["sources"]), ""
        for block in self.blocks[subgroup]:
            if block.value("SCALEFACTOR") is not None:
                name = block.word("SCALEFACTOR").partition(",")[0].strip()
            elif (self.kind.name, subgroup) != ("ROAD", "geometry"):
                name = block.word("SRCNAM")
            elif block.value("XYZ") is None:
                name = next(roads, "")
            yield name, block


@dataclass
class BlockSorter:
    """Sorts a file's blocks into input groups, and reports misplaced ones to `deck`.

    `dataset` is the version on the file's first line.
    """

    blocks: BlockList
    deck: Deck
    dataset: float
    species: Sequence[str]

    def sections(self, first_positions: Mapping[str, int]) -> dict[str, InputGroupSection]:
        """Return the blocks of each input group. `first_positions` is where each name first is.

        A group's block of counts is known by its names, or by its position if it is a bare !END!.
        """
        groups = self._expected_groups()
        receptors_at = first_positions.get("NREC", 0)
        counts_at: dict[str, int] = {}
        for group in groups:
            if found := [first_positions[n] for n in group.settings if n in first_positions]:
                counts_at[group.name] = min(found)
        if not counts_at and receptors_at >= len(groups):
            counts_at = {groups[0].name: receptors_at - len(groups)}
        if not counts_at:
            self.deck.report(
                "stops",
                self.deck.name,
                "The file has no source counts, such as NPT1.",
                "Add input groups 13 to 16.",
                code="calpuff-no-source-groups",
                about="NPT1",
            )
            return {}
        sections = self._sort_blocks(groups, counts_at, receptors_at)
        for group in groups:
            if group.name not in sections:
                self.deck.report(
                    "stops",
                    self.deck.name,
                    f"Input group {group.number} is missing.",
                    "Add it, with counts of 0.",
                    code="calpuff-missing-input-group",
                    about=group.name,
                )
        return sections

    def _expected_groups(self) -> list[InputGroup]:
        """Return the groups of this version. Dataset 3.0 adds flares and roads, and 3.1 tables."""
        if self.deck.model != "calpuff7":
            last = 16
        elif self.dataset == 3:
            last = 18
        else:
            last = 19
        return [group for group in INPUT_GROUPS.values() if group.number <= last]

    def _first_position(self, counts_at: Mapping[str, int]) -> int:
        """Return where the source groups start: groups before the first known may be bare."""
        first = min(counts_at, key=counts_at.__getitem__)
        position = counts_at[first]
        earliest = max(position - list(INPUT_GROUPS).index(first), 0)
        while position > earliest and not self.blocks[position - 1].assignments:
            position -= 1
        return position

    def _sort_blocks(
        self, groups: Sequence[InputGroup], counts_at: Mapping[str, int], receptors_at: int
    ) -> dict[str, InputGroupSection]:
        """Go through the blocks up to the receptors, and put each in the group that is open."""
        start = self._first_position(counts_at)
        opened_at = {index: INPUT_GROUPS[name] for name, index in counts_at.items()}
        sections: dict[str, InputGroupSection] = {}
        # A block with the same names as a faultless one of the open subgroup needs no parsing.
        subgroup_of: dict[BlockNames, array[int]] = {}
        for index, names in enumerate(self.blocks[start:].names(), start):
            if names in subgroup_of:
                subgroup_of[names].append(index)
                continue
            block, finding_count = self.blocks[index], len(self.deck.findings)
            expected = next((group for group in groups if group.name not in sections), None)
            if "NREC" in block.named:
                if strays := _COUNTS.intersection(block.named):
                    self._misplaced(
                        block,
                        f"{min(strays)} is among the receptors' counts.",
                        code="calpuff-count-among-receptors",
                        about=min(strays),
                    )
                break
            is_bare = not block.assignments
            if is_bare and expected is None and index + 1 in (receptors_at, len(self.blocks)):
                if receptors_at:
                    cause = "This !END! is taken for the receptors' counts, so the run has none."
                    self.deck.report(
                        "silent", block.where, cause, "Delete it.", code="calpuff-receptors-lost"
                    )
                break
            starting = opened_at.get(index)
            if not starting and is_bare and expected and expected.name not in counts_at:
                starting = expected
            if starting:
                if expected and starting is not expected:
                    self._misplaced(
                        block,
                        f"Input group {expected.number} should come before this one.",
                        code="calpuff-input-groups-out-of-order",
                        about=expected.name,
                    )
                self.check_repeats(block)
                sections[starting.name] = InputGroupSection(starting, block, self.blocks.store)
                subgroup_of = {}
            elif sections:
                subgroup = self._add_to_subgroup(block, index, list(sections.values())[-1])
                subgroup_of = {
                    key: known for key, known in subgroup_of.items() if known is subgroup
                }
                if len(self.deck.findings) == finding_count:
                    subgroup_of[names] = subgroup
        return sections

    def _add_to_subgroup(
        self, block: Block, index: int, section: InputGroupSection
    ) -> "array[int]":
        """Put the block in the subgroup that its names imply, and return that one's indices."""
        names, order = block.named.keys(), section.kind.subgroups
        subgroup = "geometry"
        if names & {"X", "FACTORNAME", "FACTORTABLE"} and "IVARY" not in names:
            subgroup = "sources"
        elif names & {"IVARY", "SCALEFACTOR", *self.species}:
            subgroup = "factors"
        known = _ALLOWED_NAMES.get((section.kind.name, subgroup), {"SRCNAM", "X"})
        if not names:
            self._misplaced(
                block,
                "This !END! closes nothing.",
                code="calpuff-stray-end",
                about=section.kind.name,
            )
        elif subgroup not in order:
            self._misplaced(
                block,
                f"This block does not belong in input group {section.kind.number}.",
                code="calpuff-block-in-wrong-group",
                about=section.kind.name,
            )
        elif subgroup != "factors" and not names & known:
            self._misplaced(
                block,
                f"This block has no place in input group {section.kind.number}.",
                code="calpuff-unknown-block",
                about=section.kind.name,
            )
        else:
            if subgroup != "factors" and not names <= known:
                cause = f"Input group {section.kind.number} has no {min(names - known)} here."
                self.deck.report(
                    "stops",
                    block.where,
                    cause,
                    "Correct the name.",
                    code="calpuff-unknown-name",
                    about=(section.kind.name, min(names - known)),
                )
            if any(section.indices[later] for later in order[order.index(subgroup) + 1 :]):
                self._misplaced(
                    block,
                    "This block comes after a later subgroup.",
                    code="calpuff-subgroups-out-of-order",
                    about=section.kind.name,
                )
            self.check_repeats(block)
            section.indices[subgroup].append(index)
        return section.indices[subgroup]

    def check_repeats(self, block: Block) -> None:
        """Report a block that sets a name twice.

        The model appends a second list to the first and ignores the surplus, but stops on other
        names.
        """
        if len(block.named) == len(block.assignments):
            return
        repeated = {a.name for a in block.assignments if block.named[a.name] is not a}
        if repeated <= {"X", "XVERT", "YVERT", "FACTORTABLE", *self.species}:
            cause = f"The block has {min(repeated)} twice, and only the first counts."
            self.deck.report(
                "silent",
                block.where,
                cause,
                "Delete one.",
                code="calpuff-list-given-twice",
                about=min(repeated),
            )
        else:
            self._misplaced(
                block,
                "The block sets one name twice, as if an !END! were missing.",
                code="calpuff-name-set-twice",
                about=min(repeated),
            )

    def _misplaced(self, block: Block, cause: str, *, code: str, about: Hashable) -> None:
        remedy = "CALPUFF knows blocks by position: check the order, the counts and each !END!."
        self.deck.report("stops", block.where, cause, remedy, code=code, about=about)
