"""IVARY lists and named tables, with what CALPUFF silently makes of faulty ones."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emisfact.common.messages import bad_input, join_names
from emisfact.core.deck import UNVARYING, FactorTable, HourlyRecords, ModelSource, SourceEmission
from emisfact.core.schemes import Scheme
from emisfact.models.calpuff.syntax import factor_tables
from emisfact.models.calpuff.syntax.blocks import Assignment, Block, Opening
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.source_groups import Section

_WEATHER = "its factors depend on the weather"


def named_pairs(block: Block) -> tuple[str, list[str]]:
    """The source that a factor block is for, and its species."""
    if "SCALEFACTOR" in block.named:
        source, *rest = block.word("SCALEFACTOR").split(",")
        return source.strip(), [name.strip() for name in rest[:1]]
    return block.word("SRCNAM"), [name for name in block.named if name not in ("SRCNAM", "IVARY")]


def _name_and_rest(opening: Opening | None) -> tuple[str, tuple[str, str] | None]:
    """The source that a plain block of factors is for, and all else that it says."""
    setting, value, rest = opening or ("", "", "")
    name, comma, table = value.partition(",")
    is_usual = setting == "SCALEFACTOR" if comma else setting == "SRCNAM"
    if not is_usual or "SCALEFACTOR" in rest:
        return "", None
    return name.strip(" ").upper(), (table, rest)


class FactorReader:
    """A table is held as an `SourceEmission` without a rate, so that it can be unknown too."""

    def __init__(self, control: ControlFile) -> None:
        self.control, self.deck = control, control.deck
        self._shared: dict[tuple[str, str], FactorTable] = {}
        self._tables: dict[str, SourceEmission] = {}
        section = control.sections.get("TABLE")
        for block in section.blocks["sources"] if section else ():
            name = block.word("FACTORNAME")
            if name in self._tables:
                self.deck.report(
                    "silent",
                    block.where,
                    f"Two tables are called {name}; this one wins.",
                    "Rename one.",
                )
            self._tables[name] = SourceEmission(
                0.0, unknown=f"CALPUFF refuses its table ({block.where})"
            )
            with self.deck.refusing(block.where):
                self._tables[name] = self._named_table(block)

    def apply(self, section: Section, sources: Sequence[ModelSource]) -> None:
        positions: dict[str, list[int]] = {}
        for index, source in enumerate(sources):
            positions.setdefault(source.id, []).append(index)
        # Sources share their factors, so most blocks repeat one that was without fault.
        sound: dict[tuple[str, str] | None, tuple[str, FactorTable | HourlyRecords]] = {}
        blocks = section.blocks["factors"]
        for position, (name, rest) in enumerate(map(_name_and_rest, blocks.openings())):
            own = positions.get(name, [])
            if len(own) == 1 and (known := sound.get(rest)) and " " not in name:
                emission = sources[own[0]].emissions[known[0]]
                if emission.timing is UNVARYING and not (emission.label or emission.unknown):
                    emission.timing = known[1]
                    continue
            block, findings = blocks[position], len(self.deck.findings)
            own = positions.get(named_pairs(block)[0], [])
            with self.deck.refusing(block.where, sources[own[-1]] if own else None):
                species = self._apply_block(block, sources, own)
                found = sources[own[0]].emissions.get(species)
                if rest and found and not found.unknown and len(self.deck.findings) == findings:
                    sound[rest] = species, found.timing

    def _apply_block(self, block: Block, sources: Sequence[ModelSource], own: Sequence[int]) -> str:
        """`own` are the positions of the sources that it names. Returns its first species."""
        name, species = named_pairs(block)
        if not own:
            raise bad_input(
                f"These factors are for '{name}', which is no source of this type.",
                "Correct the name.",
            )
        source = sources[own[0]]
        if source.type == "LINE" and self.deck.model != "calpuff5":
            raise bad_input(
                f"CALPUFF 7 stops on any factors for a buoyant line, such as {name}.",
                "Keep its rate constant, or put it in an LNEMARB file.",
            )
        if own[1:] or not self.control.species:
            reason = "its name is used twice" if own[1:] else "the file does not list its species"
            for index in own:
                sources[index].doubt(reason)
            return ""
        if unknown := [each for each in species or ["(none)"] if each not in source.emissions]:
            raise bad_input(f"The run has no species {join_names(unknown)}.", "Correct the name.")
        if "SCALEFACTOR" not in block.named:
            self._ivary(block, source, species, sources[own[0] + 1 : own[0] + 2])
        elif " " in name:
            raise bad_input(
                f"SCALEFACTOR cannot name '{name}', which holds a blank.", "Rename the source."
            )
        else:
            self._set(block, source, species[0], self._referenced(block))
        return species[0]

    def _set(self, block: Block, source: ModelSource, species: str, table: SourceEmission) -> None:
        emission = source.emissions[species]
        if emission.timing is not UNVARYING or emission.label:
            self.deck.report(
                "silent",
                block.where,
                f"{source.id} has factors for {species} twice; these replace the earlier ones.",
                "A source and species can have one set only.",
            )
        emission.timing, emission.label = table.timing, table.label
        emission.unknown = (
            "" if emission.unknown == _WEATHER else emission.unknown
        ) or table.unknown

    def _referenced(self, block: Block) -> SourceEmission:
        name = block.word("SCALEFACTOR").rpartition(",")[2].strip()
        if name not in self._tables:
            raise bad_input(f"There is no table '{name}'.", "Add it to input group 19.")
        return self._tables[name]

    def _named_table(self, block: Block) -> SourceEmission:
        kind = block.require("FACTORTYPE").word
        if kind in factor_tables.WEATHER_TABLES:
            return SourceEmission(0.0, unknown=_WEATHER, label=kind)
        if kind not in factor_tables.TABLES:
            raise bad_input(
                f"'{kind}' is not a table type.", f"Use one of {', '.join(factor_tables.TABLES)}."
            )
        if not (given := block.named.get("FACTORTABLE")):
            self.deck.report("silent", block.where, "The table has no factors.", "Add FACTORTABLE.")
            return SourceEmission(0.0, unknown="its table has no factors", label=kind)
        return self._table(
            factor_tables.TABLES[kind],
            given,
            given.numbers(self.deck),
            factor_tables.MOST_TABLE_VALUES,
        )

    def _ivary(
        self,
        block: Block,
        source: ModelSource,
        species: list[str],
        following: Sequence[ModelSource],
    ) -> None:
        deck, code = self.deck, int(block.require("IVARY").number(self.deck))
        if self.control.dataset > 3:
            raise bad_input(
                "From dataset version 3.1, IVARY is not allowed.", "Use SCALEFACTOR and a table."
            )
        if code not in factor_tables.IVARY and code not in factor_tables.WEATHER_IVARY:
            raise bad_input(f"IVARY = {code:g} is not a type.", "Use 1 to 5.")
        lists = {
            name: block.named[name].numbers(deck) for name in source.emissions if name in species
        }
        first_positive = {
            name: next((n for n, v in enumerate(values) if v > 0), math.inf)
            for name, values in lists.items()
        }
        scaled = min(first_positive, key=first_positive.__getitem__)
        if len(lists) > 1:
            deck.report(
                "silent",
                block.where,
                f"The block has lists for {join_names(species)}, but only {scaled} is scaled.",
                "Give each species a block of its own.",
            )
        if first_positive[scaled] == math.inf and min(lists[scaled], default=0) == 0:
            deck.report(
                "silent",
                block.named[scaled].where,
                f"The IVARY list of {source.id} is all zero. "
                "CALPUFF then emits at the full rate, and corrupts the next source.",
                "Set the rate to 0 and delete the block.",
            )
            source.emissions[scaled].unknown = "an all-zero IVARY list corrupts it"
            for other in following:
                other.emissions[
                    deck.pollutants[0]
                ].unknown = "the all-zero IVARY list before it corrupts it"
        elif code in factor_tables.WEATHER_IVARY:
            self._set(
                block, source, scaled, SourceEmission(0.0, unknown=_WEATHER, label=f"IVARY{code:g}")
            )
        else:
            scheme = factor_tables.IVARY[code]
            scheme = scheme if deck.model == "calpuff5" else replace(scheme, late_month=False)
            self._set(
                block,
                source,
                scaled,
                self._table(
                    scheme, block.named[scaled], lists[scaled], factor_tables.MOST_IVARY_VALUES
                ),
            )

    def _table(
        self, scheme: Scheme, given: Assignment, values: list[float], most: int
    ) -> SourceEmission:
        if len(values) == scheme.size and (known := self._shared.get((scheme.name, given.value))):
            return SourceEmission(0.0, known)
        if len(values) > most or any(value < 0 for value in values):
            raise bad_input(
                f"The list has a negative factor, or more than {most}.", "Correct it.", given.where
            )
        if len(values) != scheme.size:
            amount, effect = (
                ("few", "the rest are 0")
                if len(values) < scheme.size
                else ("many", "the surplus is ignored")
            )
            self.deck.report(
                "silent",
                given.where,
                f"There are too {amount} factors: {len(values)}, "
                f"where {scheme.name} takes {scheme.size}; {effect}.",
                "Count them.",
            )
        padded = np.array((values + [0.0] * scheme.size)[: scheme.size], np.float32).astype(float)
        if np.isnan(padded).any():
            return SourceEmission(0.0, unknown="one of its factors overflows", label=scheme.name)
        return SourceEmission(
            0.0,
            self._shared.setdefault((scheme.name, given.value), FactorTable(scheme, padded)),
        )
