"""Joining the tables: each emitter's mass in each group, with its schedule, in one scenario."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from emisfact.core.arrays import Floats
from emisfact.core.calendar import Calendar
from emisfact.core.emissions import Assignment, workload
from emisfact.core.errors import Problems, closest
from emisfact.core.names import name_key
from emisfact.core.schedule import Schedule
from emisfact.core.sources import Source
from emisfact.inputs.activity import ActivityRow
from emisfact.inputs.apportionment import Portion
from emisfact.inputs.dates import NEEDS_YEARS
from emisfact.inputs.scenarios import Scaling
from emisfact.inventory.estimate import Estimate, Term
from emisfact.project.ledger import Ledger
from emisfact.project.names import Names

_SHARE_TOLERANCE = 0.001 + 1e-9


class _Rule(Protocol):
    @property
    def emitter(self) -> str: ...
    @property
    def group(self) -> str: ...
    @property
    def where(self) -> str: ...


R = TypeVar("R", bound=_Rule)


@dataclass
class Tables:
    """`portions` or `activity` is None where its table could not be read."""

    ledger: Ledger
    groups: Names
    sources: Sequence[Source]
    portions: Sequence[Portion] | None
    activity: Sequence[ActivityRow] | None
    scalings: Sequence[Scaling]
    calendar: Calendar
    problems: Problems


class Assigner:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.problems, self.groups = tables, tables.problems, tables.groups
        self.emitters, pollutants = tables.ledger.emitters, tables.ledger.pollutants
        self.masses: dict[str, dict[str, Floats]] = {}
        self.origin: dict[str, str] = {}
        for estimate in tables.ledger.estimates:
            mass = self.masses.setdefault(estimate.emitter, {}).setdefault(
                estimate.group, np.zeros(len(pollutants))
            )
            mass[pollutants.index(estimate.pollutant)] += estimate.grams
            self.origin.setdefault(estimate.emitter, estimate.where)
        self.emitting = {
            name for name, parts in self.masses.items() if any(m.any() for m in parts.values())
        }
        self.portions = self._by_emitter(tables.portions or ())
        self.activity = self._by_emitter(self._with_emitter(row) for row in tables.activity or ())
        self.scalings = self._by_emitter(
            replace(s, emitter=s.emitter or "*") for s in tables.scalings
        )
        self._used: set[int] = set()
        self._checked: dict[Schedule, tuple[float, int]] = {}

    def _with_emitter(self, row: ActivityRow) -> ActivityRow:
        """Mass given by group is an emitter of the group's name."""
        if not row.emitter and self.emitters.get(row.group) not in self.tables.ledger.own_group:
            self.problems.error(
                row.where, "The emitter is missing.", "Fill it in; * stands for every emitter."
            )
            return replace(row, emitter="*", ok=False)
        return row if row.emitter else replace(row, emitter=row.group, group="")

    def _by_emitter(self, rows: Iterable[R]) -> dict[str, list[R]]:
        found: dict[str, list[R]] = {}
        for row in rows:
            names = self.emitters.require(row.emitter, row.where)
            for name in names:
                found.setdefault(name, []).append(row)
            is_idle = bool(names) and self.emitting.isdisjoint(names)
            if row.group and not is_idle and getattr(row, "share", None) != 0:
                self.groups.require(row.group, row.where)
        return found

    def _best(self, rows: Sequence[R], group: str) -> list[R]:
        """The rows that name this emitter, and then this group, most exactly."""
        ranked = [
            ((self.emitters.specificity(row.emitter), self.groups.specificity(row.group)), row)
            for row in rows
            if not row.group or group in self.groups.covered_by(row.group)
        ]
        top = max((rank for rank, _ in ranked), default=None)
        return [row for rank, row in ranked if rank == top]

    def assign(self, scenario: str | None) -> tuple[list[Assignment], list[Estimate]]:
        """The assignments, and the estimates as the scenario scales them."""
        assignments, scales = [], {}
        for emitter, parts in self.masses.items():
            for given_group, mass in parts.items():
                shares = (
                    self._direct(emitter, given_group)
                    if given_group
                    else self._shares(emitter, scenario)
                )
                multipliers = {
                    group: self._multiplier(emitter, group, scenario) for group in shares or [""]
                }
                scales[emitter, given_group] = [
                    (shares.get(group, 1.0), multiplier)
                    for group, multiplier in multipliers.items()
                ]
                for group, share in shares.items():
                    schedule, where = self._schedule(
                        emitter, group, needed=bool(mass.any()) and share > 0
                    )
                    own = None if given_group else share
                    assignments.append(
                        Assignment(
                            emitter,
                            group,
                            own,
                            mass * share * multipliers[group].value,
                            schedule,
                            where,
                        )
                    )
        return assignments, [
            _scaled(e, scales[e.emitter, e.group]) for e in self.tables.ledger.estimates
        ]

    def warn_of_unused(self, assignments: Iterable[Assignment]) -> None:
        for emitter, rows in self.activity.items():
            for row in (
                row for row in rows if id(row) not in self._used and emitter in self.emitting
            ):
                if row.group and self.emitters.get(row.emitter):
                    self.problems.warn(
                        row.where,
                        f"The row is not used: '{emitter}' has no share in '{row.group}'.",
                        "Check the apportionment.",
                    )
        used = dict.fromkeys(assignment.group for assignment in assignments)
        idle = set(self.groups.spelling.values()) - used.keys()
        for source in self.tables.sources:
            if source.group in idle:
                idle.remove(source.group)
                self.problems.warn(
                    source.where,
                    f"No emitter works in group '{source.group}', so its sources get a rate of 0.",
                    f"Did you mean '{like}'?"
                    if (like := closest(source.group, used, 0.8))
                    else "Check the apportionment.",
                )

    def _direct(self, emitter: str, group: str) -> dict[str, float]:
        if rows := [
            row for row in self.portions.get(emitter, ()) if self.emitters.get(row.emitter)
        ]:
            self.problems.error(
                rows[0].where,
                f"The inventory already gives the mass of '{emitter}' by group.",
                "Delete its rows here, or its groups there.",
            )
        if self.masses[emitter][group].any():
            self.groups.require(group, self.origin[emitter])
        return {known: 1.0} if (known := self.groups.get(group)) else {}

    def _shares(self, emitter: str, scenario: str | None) -> dict[str, float]:
        rows = [
            row
            for row in self.portions.get(emitter, ())
            if name_key(row.scenario) in ("", name_key(scenario or ""))
        ]
        ranks = [(self.emitters.specificity(row.emitter), bool(row.scenario)) for row in rows]
        rows = [row for row, rank in zip(rows, ranks, strict=True) if rank == max(ranks)]
        has_mass = emitter in self.emitting
        if not rows:
            if emitter in self.tables.ledger.own_group and (group := self.groups.get(emitter)):
                return {group: 1.0}
            if has_mass and emitter in self.tables.ledger.own_group:
                self.groups.require(emitter, self.origin[emitter])
            elif has_mass and self.tables.portions is not None:
                self.problems.error(
                    self.origin[emitter],
                    f"'{emitter}' has mass but no group to put it in.",
                    "Add a row for it to the apportionment table.",
                )
            return {}
        if not all(row.ok for row in rows):
            return {}
        amounts = self._amounts(emitter, rows)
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
                f"Correct them ({' + '.join(f'{a:.2%}' for a in amounts.values())}), or head the column 'weight' to have them normalised.",
            )
        elif not total and has_mass and amounts:
            self.problems.error(
                rows[0].where,
                f"Every weight of '{emitter}' is 0.",
                "Give it a weight in at least one group.",
            )
        return {
            known: amount / total
            for group, amount in amounts.items()
            if amount and (known := self.groups.get(group))
        }

    def _amounts(self, emitter: str, rows: Sequence[Portion]) -> dict[str, float]:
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
                )
                return {}
            for group in groups:
                if group in amounts:
                    self.problems.error(
                        row.where,
                        f"'{emitter}' is apportioned to '{group}' twice.",
                        "Join the rows into one.",
                    )
                amount = next(
                    (value for value in (row.share, row.weight) if value is not None), 1.0
                )
                amounts[group] = amounts.get(group, 0.0) + amount * math.prod(
                    self._measure(group, name, row) for name in row.measures
                )
        return amounts

    def _measure(self, group: str, name: str, row: Portion) -> float:
        members = [source for source in self.tables.sources if source.group == group]
        kinds = {"length": ("line",), "area": ("line", "area")}.get(name)
        if kinds and any(source.kind not in kinds for source in members):
            self.problems.error(
                row.where,
                f"Not every source of '{group}' has a {name}.",
                f"Give the {name} in a column.",
            )
            return 1.0
        return float(
            sum(
                1 if name == "count" else s.area if name == "area" else s.geometry.length
                for s in members
            )
        )

    def _multiplier(self, emitter: str, group: str, scenario: str | None) -> Term:
        rows = self._best(self.scalings.get(emitter, ()), group)
        if scenario is None or not rows:
            return Term("scenario", 1.0)
        if rows[1:]:
            self.problems.error(
                rows[1].where,
                f"This row and that at {rows[0].where} both scale '{emitter}'.",
                "Delete one, or make it more specific.",
            )
        return Term("scenario", rows[0].multipliers[scenario], source=rows[0].where)

    def _schedule(self, emitter: str, group: str, needed: bool) -> tuple[Schedule, str]:
        rows = self._best(self.activity.get(emitter, ()), group)
        self._used.update(map(id, rows))
        schedule, calendar = (
            Schedule(tuple(row.shift for row in rows if row.shift)),
            self.tables.calendar,
        )
        where = rows[0].where if rows else self.origin[emitter]
        if not needed or self.tables.activity is None or not all(row.ok for row in rows):
            return schedule, where
        dates = [day for shift in schedule.shifts for day in (shift.start, shift.end) if day]
        if dates and calendar.time is None:
            self.problems.error(where, "Dated work needs real years.", NEEDS_YEARS)
            return schedule, where
        if schedule not in self._checked:
            load = workload(schedule.activity(calendar), calendar)
            self._checked[schedule] = load.hours, load.years
        hours, years = self._checked[schedule]
        if not hours:
            remedy = (
                "Check its months, days, hours, weights and dates against the project's years."
                if schedule.shifts
                else "Give it a row in the activity table; write 'all' for round-the-clock work."
            )
            self.problems.error(
                where, f"'{emitter}' has mass in '{group}' but no active hour.", remedy
            )
        elif years < calendar.year_count or (
            years > 1 and any(hasattr(day, "year") for day in dates)
        ):
            self.problems.warn(
                where,
                f"'{emitter}' works in {years} of the {calendar.year_count} years, so the run holds {years} times its annual mass.",
                "If its mass is that of the whole job, divide it by that number."
                if years > 1
                else "To repeat the work every year, leave the year out of its dates.",
            )
        return schedule, where


def _scaled(estimate: Estimate, parts: Sequence[tuple[float, Term]]) -> Estimate:
    if all(term.value == 1 for _, term in parts):
        return estimate
    source = " + ".join(
        f"{share:.2%} × {term.value:.6g} ({term.source or 'not scaled'})" for share, term in parts
    )
    scale = Term("scenario", sum(share * term.value for share, term in parts), source=source)
    equation = f"({estimate.equation})" if "+" in estimate.equation else estimate.equation
    return replace(
        estimate,
        grams=estimate.grams * scale.value,
        equation=f"{equation} × scenario",
        terms=(*estimate.terms, scale),
    )
