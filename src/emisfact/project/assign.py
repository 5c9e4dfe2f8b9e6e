"""Joining the tables: each emitter's mass in each group, with its schedule, in one scenario."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import replace

from emisfact.core.emissions import Assignment, workload
from emisfact.core.errors import closest
from emisfact.core.schedule import Schedule
from emisfact.inputs.activity import ActivityRow
from emisfact.inputs.dates import NEEDS_YEARS
from emisfact.inventory.estimate import Estimate, Term
from emisfact.project.shares import Shares
from emisfact.project.tables import Tables


class Assigner:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.problems, self.groups = tables, tables.problems, tables.groups
        self.emitters = tables.emitters
        self.shares = Shares(tables)
        self.activity = tables.by_emitter(self._with_emitter(row) for row in tables.activity or ())
        self.scalings = tables.by_emitter(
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

    def assign(self, scenario: str | None) -> tuple[list[Assignment], list[Estimate]]:
        """The assignments, and the estimates as the scenario scales them."""
        assignments, scales = [], {}
        for emitter, parts in self.tables.masses.items():
            for given_group, mass in parts.items():
                shares = (
                    self.shares.given(emitter, given_group)
                    if given_group
                    else self.shares.apportioned(emitter, scenario)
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
                row for row in rows if id(row) not in self._used and emitter in self.tables.emitting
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

    def _multiplier(self, emitter: str, group: str, scenario: str | None) -> Term:
        rows = self.tables.best(self.scalings.get(emitter, ()), group)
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
        rows = self.tables.best(self.activity.get(emitter, ()), group)
        self._used.update(map(id, rows))
        schedule, calendar = (
            Schedule(tuple(row.shift for row in rows if row.shift)),
            self.tables.calendar,
        )
        where = rows[0].where if rows else self.tables.origin[emitter]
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
        else:
            self._warn_of_dates(emitter, schedule, years, where)
        return schedule, where

    def _warn_of_dates(self, emitter: str, schedule: Schedule, years: int, where: str) -> None:
        calendar = self.tables.calendar
        dates = [
            [day for day in (shift.start, shift.end) if isinstance(day, dt.date)]
            for shift in schedule.shifts
        ]
        if outside := [day for own in dates for day in own if day.year not in calendar.years]:
            self.problems.warn(
                where,
                f"The work of '{emitter}' reaches {outside[0]}, outside the project's years. "
                "All of its annual mass goes into the days that remain.",
                "Give the mass of those days alone, or add the other years.",
            )
        if years < calendar.year_count or (years > 1 and all(dates)):
            self.problems.warn(
                where,
                f"'{emitter}' works in {years} of the {calendar.year_count} years, "
                f"so the run holds {years} times its annual mass.",
                "If its mass is that of the whole job, divide it by that number."
                if years > 1
                else "To repeat the work every year, leave the year out of its dates.",
            )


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
