"""Each emitter's shares of its groups."""

import math
from collections.abc import Sequence
from functools import cached_property

from emisfact.common.names import name_key
from emisfact.core.sources import Source
from emisfact.inputs.apportionment import ApportionmentRow, rows_in_force
from emisfact.project.allocate.joined_tables import JoinedTables

_SHARE_TOLERANCE = 0.001 + 1e-9


class Apportionment:
    """Gives each emitter's shares by group in one scenario, or none if its rows have a fault."""

    def __init__(self, tables: JoinedTables, scenario: str | None) -> None:
        self.sources = tables.site.present_in(scenario)
        self.tables, self.problems = tables, tables.problems
        self.emitters, self.groups = tables.emitters, tables.groups
        self.portions = tables.portions or {}

    def given(self, emitter: str, group: str) -> dict[str, float]:
        """Return the one group that the inventory gives for the emitter."""
        if rows := [
            row for row in self.portions.get(emitter, ()) if self.emitters.get(row.emitter)
        ]:
            self.problems.error(
                rows[0].where,
                f"The inventory already gives the mass of '{emitter}' by group.",
                "Delete its rows here, or its groups there.",
                code="apportioned-by-two-tables",
            )
        if self.tables.masses[emitter][group].any():
            self.groups.require(group, self.tables.origin[emitter])
        return {known: 1.0} if (known := self.groups.get(group)) else {}

    def _remedy_for_no_group(self, emitter: str) -> str:
        """Return how to give the emitter a group, which is easiest if a source has its name."""
        source = self._sources_by_id.get(name_key(emitter))
        if source is None or self.portions:
            return "Add a row for it to the apportionment table."
        return (
            f"The source of that name is in the group '{source.group}'. To make each source a "
            'group of its own, give their file the option columns = { group = "id" }, with the '
            "heading of its ids. Or add a row for the emitter to an apportionment table."
        )

    @cached_property
    def _sources_by_id(self) -> dict[str, Source]:
        return {name_key(source.id): source for source in self.sources}

    def apportioned(self, emitter: str, scenario: str | None) -> dict[str, float]:
        """Return the shares that the apportionment table gives it, which add up to 1."""
        rows = rows_in_force(self.portions.get(emitter, ()), emitter, scenario)
        has_mass = emitter in self.tables.emitting
        if not rows:
            # In a project that apportions nothing, an emitter may have a group of its name.
            may_be_group = emitter in self.tables.inventory.own_group or not self.portions
            if may_be_group and (group := self.groups.get(emitter)):
                return {group: 1.0}
            if has_mass and emitter in self.tables.inventory.own_group:
                self.groups.require(emitter, self.tables.origin[emitter])
            elif has_mass and self.tables.portions is not None:
                if may_be_group and self.groups.report_near_match(
                    emitter, self.tables.origin[emitter]
                ):
                    return {}
                self.problems.error(
                    self.tables.origin[emitter],
                    f"'{emitter}' has mass but no group to put it in.",
                    self._remedy_for_no_group(emitter),
                    code="emitter-without-group",
                )
            return {}
        if not all(row.ok for row in rows):
            return {}
        self._check_bases(emitter, rows)
        amounts = self._in_scenario(emitter, self._amounts(emitter, rows), rows, scenario)
        total = sum(amounts.values())
        if (
            rows[0].share is not None
            and abs(total - 1) > _SHARE_TOLERANCE
            and (has_mass or total)
            and amounts
        ):
            self.problems.error(
                rows[0].where,
                f"The shares of '{emitter}' total {total:.2%}, not 100%.",
                f"Correct them ({' + '.join(f'{a:.2%}' for a in amounts.values())}), "
                "or head the column 'weight' to have them normalised.",
                code="shares-not-100-percent",
            )
        elif not total and has_mass and amounts:
            self.problems.error(
                rows[0].where,
                f"Every weight of '{emitter}' is 0.",
                "Give it a weight in at least one group.",
                code="zero-weights",
            )
        return {
            known: amount / total
            for group, amount in amounts.items()
            if amount and (known := self.groups.get(group))
        }

    def _check_bases(self, emitter: str, rows: Sequence[ApportionmentRow]) -> None:
        """Make an assumption if the weights count different things, such as tons and hours."""
        weighted = [row for row in rows if row.weight]
        if other := next((row for row in weighted if row.basis != weighted[0].basis), None):
            self.problems.assume(
                other.where,
                f"'{emitter}' is weighted by {other.basis} here, but by {weighted[0].basis} at "
                f"{weighted[0].where}. The two numbers are compared as they stand.",
                "Give all its rows the same column, with any unit in the heading: length (mi).",
                code="unlike-weights",
            )

    def _amounts(self, emitter: str, rows: Sequence[ApportionmentRow]) -> dict[str, float]:
        """Return each group's share or weight as the rows give it, times any measures."""
        amounts: dict[str, float] = {}
        for row in rows:
            groups = self.groups.covered_by(row.group) or [row.group]
            if (row.share is None) != (rows[0].share is None) or (
                row.share is None and row.weight is None and len(rows) + len(groups) > 2
            ):
                self.problems.error(
                    row.where,
                    f"Some rows of '{emitter}' have a share or weight and others do not.",
                    "Give each of them a share, or each a weight.",
                    code="mixed-shares-and-weights",
                )
                return {}
            for group in groups:
                if group in amounts:
                    self.problems.error(
                        row.where,
                        f"'{emitter}' is apportioned to '{group}' twice.",
                        "Join the rows into one.",
                        code="apportioned-twice",
                    )
                amount = next(
                    (value for value in (row.share, row.weight) if value is not None), 1.0
                )
                amounts[group] = amounts.get(group, 0.0) + amount * math.prod(
                    self._measure(group, name, row) for name in row.measures
                )
        return amounts

    def _in_scenario(
        self,
        emitter: str,
        amounts: dict[str, float],
        rows: Sequence[ApportionmentRow],
        scenario: str | None,
    ) -> dict[str, float]:
        """Return the weights. One that describes another scenario grows with the throughput."""
        scaled = dict(amounts)
        for row in rows:
            if row.relative_to and amounts:
                for group in self.groups.covered_by(row.group) or [row.group]:
                    scalings = self.tables.best(self.tables.scalings.get(emitter, ()), group)
                    multipliers = scalings[0].multipliers if scalings else {}
                    by_key = {name_key(name): value for name, value in multipliers.items()}
                    if base := by_key.get(name_key(row.relative_to)):
                        scaled[group] *= by_key.get(name_key(scenario or ""), 1.0) / base
                    else:
                        self.problems.error(
                            row.where,
                            f"'{group}' has no throughput in a scenario '{row.relative_to}'.",
                            "Give it one in the scenarios table, or clear 'relative_to'.",
                            code="no-throughput-in-scenario",
                        )
        # A scenario with no work keeps the split.
        return scaled if any(scaled.values()) else amounts

    def _measure(self, group: str, name: str, row: ApportionmentRow) -> float:
        """Return the count, the area in m² or the length in m of the group's sources."""
        members = [source for source in self.sources if source.group == group]
        kinds = {"length": ("line",), "area": ("line", "area")}.get(name)
        if kinds and any(source.kind not in kinds for source in members):
            self.problems.error(
                row.where,
                f"Not every source of '{group}' has a {name}.",
                f"Give the {name} in a column.",
                code="source-without-measure",
            )
            return 1.0
        return float(
            sum(
                1 if name == "count" else s.area if name == "area" else s.geometry.length
                for s in members
            )
        )
