"""An audited file against a permit: the year's mass, the highest day and the highest hour."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from emisfact.audit.differences import (
    ANNUAL_MASS,
    Difference,
    DisplayUnit,
    Tolerance,
    shared_pollutants,
)
from emisfact.audit.permit_table import NO_LIMIT, ZERO, PermitLimits, PermitTable, SourceNames
from emisfact.audit.totals import AuditTotals, has_stand_ins
from emisfact.common.messages import assumptions_among, bad_input, counted, join_names, suggest
from emisfact.core.deck import Deck, ModelSource, SourceEmission
from emisfact.inputs.inventory.mass_units import MassPeriod, parse_mass_unit

TABLE_TOLERANCE = 0.01
_NO_MASS: dict[MassPeriod, float] = {"year": 0.0}
_FIGURE_NAMES: dict[MassPeriod, str] = {
    "year": ANNUAL_MASS,
    "day": "highest day",
    "hour": "highest hour",
}


@dataclass
class PermitComparison:
    """Compares a deck with a permit's table. `caveats` collects what qualifies the verdict."""

    deck: Deck
    permit: PermitTable
    totals: AuditTotals
    tolerance: Tolerance
    caveats: list[str] = field(default_factory=list)

    def compare(self) -> list[Difference]:
        """Return each limit beside the file's figure, and report any notes on the deck."""
        for remark in self.permit.remarks:
            self.deck.report(
                "note",
                remark.where,
                remark.cause,
                remark.remedy,
                code=remark.code,
                about=remark.about,
                fix=remark.fix,
            )
        if count := len(assumptions_among(self.permit.remarks)):
            assumptions = counted(count, "assumption")
            self.caveats.append(f"The table was read with {assumptions}; see the notes.")
        rows = [row for row in self.permit.limits if row.pollutant in self._species]
        compared = [row for row in rows if row.grams or self._blank_is_zero]
        if not compared:
            cause = f"The table has no figure for {join_names(list(self._species))}."
            raise bad_input(
                cause, "Fill in its limits.", self.permit.name, code="permit-without-limits"
            )
        differences = [difference for row in compared for difference in self._differences(row)]
        for pollutant in self._species:
            its_rows = [row for row in rows if row.pollutant == pollutant]
            self._note_blanks(pollutant, its_rows)
            self._note_uncovered(pollutant, its_rows)
        self._note_other_pollutants()
        return differences

    @cached_property
    def _names(self) -> SourceNames:
        return SourceNames(self.deck, self.permit.lists_groups)

    @cached_property
    def _pollutants(self) -> list[str]:
        return list(dict.fromkeys(row.pollutant for row in self.permit.limits))

    @cached_property
    def _species(self) -> dict[str, str]:
        """The file's name for each of the table's pollutants that it has."""
        return shared_pollutants(self.deck, self._pollutants, self.permit.name)

    @cached_property
    def _blank_is_zero(self) -> bool:
        """Whether a blank is a limit of 0, rather than no limit.

        Unless the option `blanks` says, it is so in a table of annual masses alone. That may be an
        inventory, where a blank means no mass.
        """
        if self.permit.blanks:
            return self.permit.blanks == ZERO
        periods = set(self.permit.units).union(*(row.grams for row in self.permit.limits))
        return periods <= {"year"}

    def _differences(self, row: PermitLimits) -> Iterator[Difference]:
        deck, sources = self.deck, self._names.sources(row.name)
        if not sources:
            cause = f"{deck.name} has no source or group '{row.name}'."
            remedy = suggest(row.name.upper(), self._names.known)
            deck.report(
                "note", row.where, cause, remedy, code="permit-unknown-source", about=row.name
            )
        emissions = [source.emissions[self._species[row.pollutant]] for source in sources]
        for period, grams in (row.grams or _NO_MASS).items():
            # A missing source fails a limit above 0. It meets one of 0, unless it may be unnamed.
            is_unknown = not sources and (grams or has_stand_ins(deck))
            found = math.nan if is_unknown else self._found(emissions, period)
            figure, unit = _FIGURE_NAMES[period], self._display_unit(period)
            yield Difference(row.name, row.pollutant, grams, found, self.tolerance, figure, unit)

    def _found(self, emissions: Sequence[SourceEmission], period: MassPeriod) -> float:
        """Return the grams of the sources together in a year, or in their highest day or hour."""
        if period == "year":
            return sum((self.totals.source(emission).annual for emission in emissions), 0.0)
        highest = self.totals.highest_day if period == "day" else self.totals.highest_hour
        return highest(emissions)

    def _display_unit(self, period: MassPeriod) -> DisplayUnit | None:
        """Return the table's own unit for a day or an hour, and None for an annual mass."""
        if period == "year":
            return None
        usual = parse_mass_unit("lb/day" if period == "day" else "lb/hr")
        unit = self.permit.units.get(period, usual)
        return DisplayUnit(unit.text, unit.grams)

    def _emits(self, source: ModelSource, pollutant: str) -> bool:
        """Return True if the source emits the pollutant, or may do so."""
        emission = source.emissions[self._species[pollutant]]
        return bool(emission.rate or emission.unknown or source.is_unknown)

    def _note_blanks(self, pollutant: str, rows: Sequence[PermitLimits]) -> None:
        """Say how a blank was read where it matters, since it may mean no limit or no emission."""
        doubtful = [
            row
            for row in rows
            if not row.grams
            and any(self._emits(source, pollutant) for source in self._names.sources(row.name))
        ]
        if not doubtful or self.permit.blanks:
            return
        names = join_names([row.name for row in doubtful])
        reading = "a limit of 0" if self._blank_is_zero else "no limit"
        self.deck.report(
            "note",
            doubtful[0].where,
            f"The file has {pollutant} from {names}, for which the table has a blank or a dash. "
            f"That is read as {reading}.",
            f'Write 0 where none is allowed, or give the table the option blanks = "{NO_LIMIT}" '
            f'or "{ZERO}".',
            code="permit-blank-limit",
            about=pollutant,
        )
        self.caveats.append(f"The blank for {pollutant} from {names} was read as {reading}.")

    def _note_uncovered(self, pollutant: str, rows: Sequence[PermitLimits]) -> None:
        """Name the sources that emit the pollutant, but that no row of the table covers."""
        named = (self._names.sources(row.name) for row in rows)
        covered = {source.id for sources in named for source in sources}
        others = (source for source in self.deck.sources if source.id not in covered)
        if uncovered := [source.id for source in others if self._emits(source, pollutant)]:
            self.deck.report(
                "note",
                self.permit.name,
                f"No row covers {join_names(uncovered)}, "
                f"so that {self._species[pollutant]} was compared with nothing.",
                "Add rows, or one for the group ALL.",
                code="source-not-in-permit",
                about=pollutant,
            )
            self.caveats.append(f"No row covers the {pollutant} of {join_names(uncovered, 3)}.")

    def _note_other_pollutants(self) -> None:
        """Name the pollutants that only the table has, and those that only the file has."""
        deck, table = self.deck, self.permit.name
        if others := [name for name in self._pollutants if name not in self._species]:
            deck.report(
                "note",
                table,
                f"The limits for {join_names(others, 12)} were not compared, "
                f"as {deck.name} is for {join_names(deck.pollutants)}.",
                code="permit-pollutant-not-in-file",
            )
        if unlimited := [name for name in deck.pollutants if name not in self._species.values()]:
            cause = f"The table has no limit for {join_names(unlimited, 12)}."
            deck.report("note", table, cause, code="pollutant-not-in-permit")
