"""Input groups 13 to 19, and which of a control file's blocks belong to each."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from emisfact.core.deck import Deck
from emisfact.models.calpuff.source import BUILDING_LISTS
from emisfact.models.calpuff.syntax.blocks import Block, BlockList, BlockStore, Names


class Kind(NamedTuple):
    """An input group: its counts, how many values of X precede the rates, and its subgroups."""

    name: str
    group: int
    sources: str
    unit: str = ""
    pairs: str = ""
    external: str = ""
    parameters: int = 0
    subgroups: tuple[str, ...] = ("sources", "factors")

    @property
    def settings(self) -> tuple[str, ...]:
        """The names in its block of counts."""
        return self.sources, self.unit, self.pairs, self.external


KINDS = {
    kind.name: kind
    for kind in (
        Kind("POINT", 13, "NPT1", "IPTU", "NSPT1", "NPT2", 8, ("sources", "geometry", "factors")),
        Kind("AREA", 14, "NAR1", "IARU", "NSAR1", "NAR2", 3, ("sources", "geometry", "factors")),
        Kind("LINE", 15, "NLINES", "ILNU", "NSLN1", "NLN2", 6),
        Kind("VOLUME", 16, "NVL1", "IVLU", "NSVL1", "NVL2", 6),
        Kind("FLARE", 17, "NFL1", external="NFL2"),
        Kind("ROAD", 18, "NRD1", "", "NSFRDS", "NRD2", 3, ("sources", "factors", "geometry")),
        Kind("TABLE", 19, "NSFTAB", subgroups=("sources",)),
    )
}
_COUNTS = {name for kind in KINDS.values() for name in kind.settings}
# What a block may set, if more than a source's name and X.
_NAMES = {
    ("POINT", "sources"): {"SRCNAM", "X", "SIGYZI", "FMFAC", "ZPLTFM"},
    ("POINT", "geometry"): {"SRCNAM", *BUILDING_LISTS},
    ("AREA", "geometry"): {"SRCNAM", "XVERT", "YVERT"},
    ("ROAD", "geometry"): {"SRCNAM", "NPTROAD", "XYZ"},
    ("TABLE", "sources"): {"FACTORNAME", "FACTORTYPE", "FACTORTABLE"},
}


@dataclass
class Section:
    """`geometry` holds the downwash of points, the corners of areas, or the points of roads."""

    kind: Kind
    counts: Block
    store: BlockStore
    indices: "dict[str, array[int]]" = field(
        default_factory=lambda: {name: array("q") for name in ("sources", "geometry", "factors")}
    )

    @property
    def blocks(self) -> dict[str, BlockList]:
        return {name: BlockList(self.store, own) for name, own in self.indices.items()}

    def by_source(self, subgroup: str) -> Iterator[tuple[str, Block]]:
        """Each block with the name of its source. Roads take their points by position."""
        roads, name = (block.word("SRCNAM") for block in self.blocks["sources"]), ""
        for block in self.blocks[subgroup]:
            if "SCALEFACTOR" in block.named:
                name = block.word("SCALEFACTOR").partition(",")[0].strip()
            elif (self.kind.name, subgroup) != ("ROAD", "geometry"):
                name = block.word("SRCNAM")
            elif "XYZ" not in block.named:
                name = next(roads, "")
            yield name, block


@dataclass
class BlockSorter:
    """`dataset` is the version on the file's first line. Faults are reported to `deck`."""

    blocks: BlockList
    deck: Deck
    dataset: float
    species: Sequence[str]

    def sections(self, first_positions: Mapping[str, int]) -> dict[str, Section]:
        """Count blocks are known by their names, or by position where one is a bare !END!."""
        kinds = list(KINDS.values())[
            : 4 if self.deck.model != "calpuff7" else 6 if self.dataset == 3 else 7
        ]
        named: dict[str, int] = {}
        for group in kinds:
            if found := [first_positions[n] for n in group.settings if n in first_positions]:
                named[group.name] = min(found)
        receptors = first_positions.get("NREC", 0)
        if not named and receptors >= len(kinds):
            named = {kinds[0].name: receptors - len(kinds)}
        if not named:
            self.deck.report(
                "stops",
                self.deck.name,
                "The file has no source counts, such as NPT1.",
                "Add input groups 13 to 16.",
            )
            return {}
        first = min(named, key=named.__getitem__)
        start = max(named[first] - list(KINDS).index(first), 0)
        start = next(
            (i + 1 for i in range(named[first] - 1, start - 1, -1) if self.blocks[i].assignments),
            start,
        )
        sections: dict[str, Section] = {}
        opens = {index: KINDS[name] for name, index in named.items()}
        # Where blocks that set these names go, since the last change of subgroup.
        filed: dict[Names, array[int]] = {}
        for index, names in enumerate(self.blocks[start:].names(), start):
            if names in filed:
                filed[names].append(index)
                continue
            block, findings = self.blocks[index], len(self.deck.findings)
            following = next((kind for kind in kinds if kind.name not in sections), None)
            if "NREC" in block.named:
                if strays := _COUNTS.intersection(block.named):
                    self._misplaced(block, f"{min(strays)} is among the receptors' counts.")
                break
            if (
                following is None
                and not block.assignments
                and index + 1 in (receptors, len(self.blocks))
            ):
                if receptors:
                    cause = "This !END! is taken for the receptors' counts, so the run has none."
                    self.deck.report("silent", block.where, cause, "Delete it.")
                break
            if kind := opens.get(index) or (
                following
                if not block.assignments and following and following.name not in named
                else None
            ):
                if kind is not following and following:
                    self._misplaced(
                        block, f"Input group {following.group} should come before this one."
                    )
                self.check_repeats(block)
                sections[kind.name], filed = Section(kind, block, self.blocks.store), {}
            elif sections:
                subgroup = self._file(block, index, list(sections.values())[-1])
                filed = {key: own for key, own in filed.items() if own is subgroup}
                if len(self.deck.findings) == findings:
                    filed[names] = subgroup
        for kind in (kind for kind in kinds if kind.name not in sections):
            self.deck.report(
                "stops",
                self.deck.name,
                f"Input group {kind.group} is missing.",
                "Add it, with counts of 0.",
            )
        return sections

    def _file(self, block: Block, index: int, section: Section) -> "array[int]":
        """Put the block in its subgroup, and return that."""
        names, order = block.named.keys(), section.kind.subgroups
        subgroup = "geometry"
        if names & {"X", "FACTORNAME", "FACTORTABLE"} and "IVARY" not in names:
            subgroup = "sources"
        elif names & {"IVARY", "SCALEFACTOR", *self.species}:
            subgroup = "factors"
        known = _NAMES.get((section.kind.name, subgroup), {"SRCNAM", "X"})
        if not names:
            self._misplaced(block, "This !END! closes nothing.")
        elif subgroup not in order:
            self._misplaced(
                block, f"This block does not belong in input group {section.kind.group}."
            )
        elif subgroup != "factors" and not names & known:
            self._misplaced(block, f"This block has no place in input group {section.kind.group}.")
        else:
            if subgroup != "factors" and not names <= known:
                cause = f"Input group {section.kind.group} has no {min(names - known)} here."
                self.deck.report("stops", block.where, cause, "Correct the name.")
            if any(section.indices[later] for later in order[order.index(subgroup) + 1 :]):
                self._misplaced(block, "This block comes after a later subgroup.")
            self.check_repeats(block)
            section.indices[subgroup].append(index)
        return section.indices[subgroup]

    def check_repeats(self, block: Block) -> None:
        """A list that is given twice runs on, and what it gains is surplus."""
        if len(block.named) == len(block.assignments):
            return
        repeated = {a.name for a in block.assignments if block.named[a.name] is not a}
        if repeated <= {"X", "XVERT", "YVERT", "FACTORTABLE", *self.species}:
            cause = f"The block has {min(repeated)} twice, and only the first counts."
            self.deck.report("silent", block.where, cause, "Delete one.")
        else:
            self._misplaced(block, "The block sets one name twice, as if an !END! were missing.")

    def _misplaced(self, block: Block, cause: str) -> None:
        self.deck.report(
            "stops",
            block.where,
            cause,
            "CALPUFF knows blocks by position: check the order, the counts and each !END!.",
        )
