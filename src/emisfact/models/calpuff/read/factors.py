"""IVARY lists and named tables, with what CALPUFF silently makes of faulty ones."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emisfact.common.messages import bad_input, join_names
from emisfact.core.deck import UNVARYING, FactorTable, HourlyRecords, ModelSource
from emisfact.core.schemes import Scheme
from emisfact.models.calpuff.syntax import factor_tables
from emisfact.models.calpuff.syntax.blocks import Assignment, Block, BlockNames
from emisfact.models.calpuff.syntax.control_file import ControlFile
from emisfact.models.calpuff.syntax.source_groups import InputGroupSection


class _Factors(NamedTuple):
    """A list or table as it was read. `unknown` and `label` are as in `SourceEmission`."""

    table: FactorTable = UNVARYING
    unknown: str = ""
    label: str = ""
    needs_weather: bool = False

    @classmethod
    def by_weather(cls, label: str) -> "_Factors":
        return cls(unknown="its factors depend on the weather", label=label, needs_weather=True)


class FactorReader:
    """Reads a run's named tables, and then gives each input group's sources their factors."""

    def __init__(self, control: ControlFile) -> None:
        self.control, self.deck = control, control.deck
        self._shared: dict[tuple[str, str], FactorTable] = {}
        self._tables: dict[str, _Factors] = {}
        # The (type, id, species) whose mass is unknown only because its factors need the weather.
        self._awaiting_weather: set[tuple[str, str, str]] = set()
        section = control.sections.get("TABLE")
        for block in section.blocks["sources"] if section else ():
            name = block.word("FACTORNAME")
            if name in self._tables:
                self.deck.report(
                    "silent",
                    block.where,
                    f"Two tables are called {name}; this one wins.",
                    "Rename one.",
                    code="calpuff-duplicate-table",
                    about=name,
                )
            self._tables[name] = _Factors(unknown=f"CALPUFF refuses its table ({block.where})")
            with self.deck.refusing(block.where):
                self._tables[name] = self._named_table(block)

    def apply(self, section: InputGroupSection, sources: Sequence[ModelSource]) -> None:
        """Give the sources of one input group the factors that its blocks assign them."""
        positions: dict[str, list[int]] = {}
        for index, source in enumerate(sources):
            positions.setdefault(source.id, []).append(index)
        by_sole_name = {
            name: sources[named[0]]
            for name, named in positions.items()
            if len(named) == 1 and " " not in name
        }
        # Sources share their factors, so most blocks differ only in the source's name from one that
        # had no fault. This holds the species and factors of those, by the rest of their text.
        faultless: dict[Hashable, tuple[str, FactorTable | HourlyRecords]] = {}
        blocks = section.blocks["factors"]
        for position, (names, first_value, rest) in enumerate(blocks.openings()):
            name, comma, after_name = first_value.partition(",")
            all_but_name = names, comma, after_name, rest
            sole = by_sole_name.get(name.strip(" ").upper())
            if sole and (known := faultless.get(all_but_name)):
                species, timing = known
                emission = sole.emissions[species]
                if emission.timing is UNVARYING and not (emission.label or emission.unknown):
                    emission.timing = timing
                    continue
            block, finding_count = blocks[position], len(self.deck.findings)
            named = positions.get(source_and_species(block)[0], [])
            with self.deck.refusing(block.where, sources[named[-1]] if named else None):
                species = self._apply_block(block, sources, named)
                found = sources[named[0]].emissions.get(species)
                if not found or found.unknown or len(self.deck.findings) > finding_count:
                    continue
                if _opens_with_source(names, first_value):
                    faultless[all_but_name] = species, found.timing

    def _apply_block(
        self, block: Block, sources: Sequence[ModelSource], named: Sequence[int]
    ) -> str:
        """Apply a block to the sources at the positions `named`, and return its first species."""
        name, species = source_and_species(block)
        if not named:
            raise bad_input(
                f"These factors are for '{name}', which is no source of this type.",
                "Correct the name.",
                code="calpuff-factors-for-unknown-source",
                about=name,
            )
        source = sources[named[0]]
        if source.type == "LINE" and self.deck.model != "calpuff5":
            raise bad_input(
                f"CALPUFF 7 stops on any factors for a buoyant line, such as {name}.",
                "Keep its rate constant, or put it in an LNEMARB file.",
                code="calpuff-factors-on-buoyant-line",
                about=name,
            )
        is_repeated = len(named) > 1
        if is_repeated or not self.control.species:
            reason = (
                "its name is used twice" if is_repeated else "the file does not list its species"
            )
            for index in named:
                sources[index].mark_unknown(reason)
            return ""
        if unknown := [each for each in species or ["(none)"] if each not in source.emissions]:
            raise bad_input(
                f"The run has no species {join_names(unknown)}.",
                "Correct the name.",
                code="calpuff-unknown-species",
                about=tuple(unknown),
            )
        if "SCALEFACTOR" not in block.named:
            self._apply_ivary(block, source, species, sources[named[0] + 1 : named[0] + 2])
        elif " " in name:
            raise bad_input(
                f"SCALEFACTOR cannot name '{name}', which holds a blank.",
                "Rename the source.",
                code="calpuff-blank-in-source-name",
                about=name,
            )
        else:
            self._assign(block, source, species[0], self._referenced(block))
        return species[0]

    def _assign(self, block: Block, source: ModelSource, species: str, factors: _Factors) -> None:
        """Give a source's species these factors, in place of any earlier ones."""
        emission = source.emissions[species]
        if emission.timing is not UNVARYING or emission.label:
            self.deck.report(
                "silent",
                block.where,
                f"{source.id} has factors for {species} twice; these replace the earlier ones.",
                "A source and species can have one set only.",
                code="calpuff-factors-given-twice",
                about=(source.id, species),
            )
        emission.timing, emission.label = factors.table, factors.label
        key = source.type, source.id, species
        if not emission.unknown or key in self._awaiting_weather:
            self._set_unknown(source, species, factors.unknown)
            if factors.needs_weather:
                self._awaiting_weather.add(key)

    def _set_unknown(self, source: ModelSource, species: str, reason: str) -> None:
        source.emissions[species].unknown = reason
        self._awaiting_weather.discard((source.type, source.id, species))

    def _referenced(self, block: Block) -> _Factors:
        name = block.word("SCALEFACTOR").rpartition(",")[2].strip()
        if name not in self._tables:
            raise bad_input(
                f"There is no table '{name}'.",
                "Add it to input group 19.",
                code="calpuff-unknown-table",
                about=name,
            )
        return self._tables[name]

    def _named_table(self, block: Block) -> _Factors:
        table_type = block.require("FACTORTYPE").word
        if table_type in factor_tables.WEATHER_TABLES:
            return _Factors.by_weather(table_type)
        if table_type not in factor_tables.TABLES:
            raise bad_input(
                f"'{table_type}' is not a table type.",
                f"Use one of {', '.join(factor_tables.TABLES)}.",
                code="calpuff-unknown-factor-type",
                about=table_type,
            )
        if not (given := block.named.get("FACTORTABLE")):
            self.deck.report(
                "silent",
                block.where,
                "The table has no factors.",
                "Add FACTORTABLE.",
                code="calpuff-table-without-factors",
                about=block.word("FACTORNAME"),
            )
            return _Factors(unknown="its table has no factors", label=table_type)
        return self._checked_table(
            factor_tables.TABLES[table_type],
            given,
            given.numbers(self.deck),
            factor_tables.MOST_TABLE_VALUES,
        )

    def _apply_ivary(
        self,
        block: Block,
        source: ModelSource,
        species: list[str],
        following: Sequence[ModelSource],
    ) -> None:
        """Apply an IVARY block. `following` holds the next source, if there is one."""
        deck, ivary = self.deck, int(block.require("IVARY").number(self.deck))
        if self.control.dataset > 3:
            raise bad_input(
                "From dataset version 3.1, IVARY is not allowed.",
                "Use SCALEFACTOR and a table.",
                code="calpuff-ivary-not-allowed",
                about="IVARY",
            )
        if ivary not in factor_tables.IVARY and ivary not in factor_tables.WEATHER_IVARY:
            raise bad_input(
                f"IVARY = {ivary:g} is not a type.",
                "Use 1 to 5.",
                code="calpuff-unknown-factor-type",
                about=ivary,
            )
        lists = {
            name: block.named[name].numbers(deck) for name in source.emissions if name in species
        }
        # Of several lists in a block, the model keeps the one with the earliest positive factor.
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
                code="calpuff-several-species-in-block",
                about=source.id,
            )
        if first_positive[scaled] == math.inf and min(lists[scaled], default=0) == 0:
            deck.report(
                "silent",
                block.named[scaled].where,
                f"The IVARY list of {source.id} is all zero. "
                "CALPUFF then emits at the full rate, and corrupts the next source.",
                "Set the rate to 0 and delete the block.",
                code="calpuff-all-zero-ivary",
                about=(source.id, scaled),
            )
            self._set_unknown(source, scaled, "an all-zero IVARY list corrupts it")
            for other in following:
                reason = "the all-zero IVARY list before it corrupts it"
                self._set_unknown(other, deck.pollutants[0], reason)
        elif ivary in factor_tables.WEATHER_IVARY:
            self._assign(block, source, scaled, _Factors.by_weather(f"IVARY{ivary:g}"))
        else:
            scheme = factor_tables.IVARY[ivary]
            scheme = scheme if deck.model == "calpuff5" else replace(scheme, late_month=False)
            most = factor_tables.MOST_IVARY_VALUES
            factors = self._checked_table(scheme, block.named[scaled], lists[scaled], most)
            self._assign(block, source, scaled, factors)

    def _checked_table(
        self, scheme: Scheme, given: Assignment, values: list[float], most: int
    ) -> _Factors:
        """Return the values as the model holds them: cut or padded to the scheme's size."""
        if len(values) == scheme.size and (known := self._shared.get((scheme.name, given.value))):
            return _Factors(known)
        if len(values) > most or any(value < 0 for value in values):
            raise bad_input(
                f"The list has a negative factor, or more than {most}.",
                "Correct it.",
                given.where,
                code="calpuff-bad-factors",
                about=given.name,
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
                code="calpuff-factor-count-differs",
                about=given.name,
            )
        padded = np.array((values + [0.0] * scheme.size)[: scheme.size], np.float32).astype(float)
        if np.isnan(padded).any():
            return _Factors(unknown="one of its factors overflows", label=scheme.name)
        return _Factors(
            self._shared.setdefault((scheme.name, given.value), FactorTable(scheme, padded)),
        )


def source_and_species(block: Block) -> tuple[str, list[str]]:
    """Return the source that a block of factors is for, and the species that it names."""
    if "SCALEFACTOR" in block.named:
        source, *rest = block.word("SCALEFACTOR").split(",")
        return source.strip(), [name.strip() for name in rest[:1]]
    return block.word("SRCNAM"), [name for name in block.named if name not in ("SRCNAM", "IVARY")]


def _opens_with_source(names: BlockNames, first_value: str) -> bool:
    """Return whether a block of factors names its source at the start of its `first_value`."""
    if not first_value or "SCALEFACTOR" in names[1:]:
        return False
    return names[0] == ("SCALEFACTOR" if "," in first_value else "SRCNAM")
