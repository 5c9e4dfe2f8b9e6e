"""A run against a permit: its masses and rates, its hours, and its stack data."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from emisfact.audit.averaging import Averaging
from emisfact.audit.causes import (
    ANNUAL_MEAN,
    LikelyCause,
    is_near,
    rate_cause,
    size_cause,
    typed_cause,
)
from emisfact.audit.differences import (
    ANNUAL_MASS,
    HIGHEST_DAY,
    HIGHEST_HOUR,
    HOURS_A_DAY,
    HOURS_A_YEAR,
    Difference,
    DisplayUnit,
    Tolerance,
    names_in_file,
    notes_on_more_hours,
)
from emisfact.audit.permit.names import Intermittent, SourceNames
from emisfact.audit.permit.stacks import stack_differences
from emisfact.audit.permit.table import NO_LIMIT, ZERO, Limit, Permit, PermitLimits
from emisfact.audit.totals import AuditTotals, has_stand_ins
from emisfact.common.messages import (
    Problem,
    assumptions_among,
    counted,
    details_of,
    join_names,
    suggest,
)
from emisfact.common.units import HOURS_PER_YEAR, SECONDS_PER_HOUR
from emisfact.core.deck import Deck, ModelSource, SourceEmission
from emisfact.core.rates.comparison import Side
from emisfact.inputs.inventory.mass_units import MassPeriod, parse_mass_unit

TABLE_TOLERANCE = 0.01
_FIGURES: dict[MassPeriod, str] = {"year": ANNUAL_MASS, "day": HIGHEST_DAY, "hour": HIGHEST_HOUR}
_ADJECTIVES: dict[MassPeriod, str] = {"year": "annual", "day": "daily", "hour": "hourly"}
_DAYS_PER_YEAR = 365

# The side of a limit on which a run may rightly lie by any amount, if there is one.
_Excused = tuple[Side, ...]


@dataclass(frozen=True)
class _LimitRow:
    """A row's `limits` on one pollutant, with the run's `sources` that it names.

    `hours` are those that the permit allows them, by `HOURS_A_DAY` and `HOURS_A_YEAR`. `found` has
    the run's grams in a year, in its highest day and in its highest hour.
    """

    limits: PermitLimits
    sources: Sequence[ModelSource]
    hours: Mapping[str, float]
    found: Mapping[MassPeriod, float]

    @property
    def daily_grams(self) -> float | None:
        """The most that the permit allows in a day, if less than 24 hours at the hourly limit."""
        grams = self.limits.grams
        if "day" not in grams and "hour" in grams and HOURS_A_DAY in self.hours:
            return grams["hour"] * self.hours[HOURS_A_DAY]
        return grams.get("day")

    @property
    def annual_grams(self) -> float | None:
        """The most that the permit allows in a year, by its tons or else by its hours."""
        grams = self.limits.grams
        if "year" in grams or "hour" not in grams or not self.hours:
            return grams.get("year")
        hours = self.hours.get(HOURS_A_YEAR, HOURS_PER_YEAR)
        return min(grams["hour"] * hours, (self.daily_grams or math.inf) * _DAYS_PER_YEAR)


def notes_on_unused_limits(permit: Permit, differences: Iterable[Difference]) -> Iterator[Problem]:
    """Yield a note on the limits that suit no run, though the runs have their pollutant."""
    compared: dict[tuple[str, str], set[str]] = {}
    for difference in differences:
        compared.setdefault((difference.name, difference.pollutant), set()).add(difference.figure)
    unused: dict[str, dict[str, None]] = {}
    for row in permit.limits:
        figures = compared.get((row.name, row.pollutant))
        for period in row.by_period:
            if figures and _FIGURES[period] not in figures:
                unused.setdefault(_ADJECTIVES[period], {})[row.pollutant] = None
    if unused:
        kinds = [f"{kind} limits for {join_names(list(own), 12)}" for kind, own in unused.items()]
        yield Problem(
            permit.name,
            f"The {', and the '.join(kinds)} were not compared: no run has their averaging time.",
            "Check that no standard needs such a run.",
            "note",
            code="limit-without-run",
        )


@dataclass
class PermitComparison:
    """Compares a deck with a permit. `caveats` collects what qualifies the verdict.

    A run that `is_alone`, and not one of a submittal, also gets notes on how the permit was read,
    and on what only the permit or only the run has.
    """

    deck: Deck
    permit: Permit
    totals: AuditTotals
    tolerance: Tolerance
    averaging: Averaging
    intermittent: Intermittent
    is_alone: bool = True
    caveats: list[str] = field(default_factory=list)

    def compare(self) -> list[Difference]:
        """Return each limit beside the file's figure, and report any notes on the deck."""
        for remark in self.permit.remarks if self.is_alone else ():
            self.deck.report(
                "note", remark.where, remark.cause, remark.remedy, **details_of(remark)
            )
        if count := len(assumptions_among(self.permit.remarks)):
            assumptions = counted(count, "assumption")
            self.caveats.append(f"The table was read with {assumptions}; see the notes.")
        rows = [row for row in self.permit.limits if row.pollutant in self.species]
        compared = [self._row(row) for row in rows if row.by_period or self._blank_is_zero]
        differences = [difference for row in compared for difference in self._differences(row)]
        differences += self._hour_differences()
        differences += stack_differences(
            self.permit.conditions, self._names, self.tolerance.relative
        )
        for pollutant in self.species:
            its_rows = [row for row in rows if row.pollutant == pollutant]
            self._note_blanks(pollutant, its_rows)
            self._note_uncovered(pollutant, its_rows)
        self._note_only_annual(compared)
        if self.is_alone:
            self.deck.findings += notes_on_more_hours(differences)
            self._note_unknown_names(compared)
            self._note_other_pollutants()
            self.deck.findings += notes_on_unused_limits(self.permit, differences)
        return differences

    @cached_property
    def species(self) -> dict[str, str]:
        """The file's name for each of the permit's pollutants that it has."""
        return names_in_file(self.deck, self.permit.pollutants)

    @cached_property
    def _names(self) -> SourceNames:
        return SourceNames(self.deck, self.permit.lists_groups)

    @cached_property
    def _blank_is_zero(self) -> bool:
        """Whether a blank is a limit of 0, rather than no limit.

        Unless the option `blanks` says, it is so in a table of annual masses alone. That may be an
        inventory, where a blank means no mass.
        """
        if self.permit.blanks:
            return self.permit.blanks == ZERO
        return self.permit.has_only_annual_masses

    @cached_property
    def _is_annual_mass_exact(self) -> bool:
        """Whether a short-term run must not exceed the tons either, as it otherwise may.

        That is so if the user asks whether it stays within the limits, or compares this one run
        with nothing but annual masses.
        """
        is_inventory = self.is_alone and self.permit.has_only_annual_masses
        return is_inventory or "below" in self.tolerance.allowed_sides

    @cached_property
    def _permitted_hours(self) -> list[tuple[set[str], str, float]]:
        """The ids, the figure and the value of each limit on hours."""
        return [
            ({source.id for source in self._names.sources(each.name)}, each.figure, each.value)
            for each in self.permit.conditions
            if each.is_hours
        ]

    def _is_excused(self, name: str) -> bool:
        return self.averaging.is_one_hour and self.intermittent.covers(name, self._names)

    def _row(self, limits: PermitLimits) -> _LimitRow:
        if not limits.by_period:
            nothing = Limit(0.0, parse_mass_unit("ton/yr"), limits.where)
            limits = replace(limits, by_period={"year": nothing})
        sources, totals = self._names.sources(limits.name), self.totals
        emissions = [source.emissions[self.species[limits.pollutant]] for source in sources]
        hours: dict[str, float] = {}
        for ids, figure, value in self._permitted_hours:
            if sources and all(source.id in ids for source in sources):
                hours[figure] = min(value, hours.get(figure, value))
        found: dict[MassPeriod, float] = {
            "year": totals.annual_mass(emissions),
            "day": totals.highest_day(emissions),
            "hour": totals.highest_hour(emissions),
        }
        return _LimitRow(limits, sources, hours, found)

    def _differences(self, row: _LimitRow) -> Iterator[Difference]:
        for period, (limit, excused) in self._held_to(row).items():
            # A missing source fails a limit above 0. It meets one of 0, unless it may be unnamed.
            is_needed = bool(limit.grams) and "below" not in excused
            is_unknown = not row.sources and (is_needed or has_stand_ins(self.deck))
            unit = DisplayUnit(limit.unit.text, limit.unit.grams)
            difference = Difference(
                row.limits.name,
                row.limits.pollutant,
                limit.grams,
                math.nan if is_unknown else row.found[period],
                self.tolerance.allowing(*excused),
                _FIGURES[period],
                unit=None if period == "year" else unit,
                where=limit.where,
                stated_unit=unit,
                is_missing=not row.sources and not has_stand_ins(self.deck),
            )
            if not limit.grams or difference.direction in ("", "unknown"):
                yield difference
            elif difference.direction in excused:
                ratio = row.found[period] / limit.grams
                is_only_check = period == "year" and len(row.limits.by_period) == 1
                cause = size_cause(ratio, row.sources[:1]) if is_only_check else None
                yield replace(difference, cause=cause)
            else:
                yield replace(difference, cause=self._cause(row, period, limit.grams))

    def _held_to(self, row: _LimitRow) -> dict[MassPeriod, tuple[Limit, _Excused]]:
        """Return the limits that suit the run's averaging times."""
        stated = row.limits.by_period
        if not self.averaging.is_stated:
            return {period: (limit, ()) for period, limit in stated.items()}
        if not self.averaging.short:
            return self._held_in_annual_run(row)
        held = self._held_in_short_term_run(row)
        if "year" in stated and (self.averaging.has_annual or not held):
            held["year"] = stated["year"], () if self._is_annual_mass_exact else ("above",)
        if self._is_excused(row.limits.name):
            for period, (limit, excused) in held.items():
                if period != "year" or not self.averaging.has_annual:
                    held[period] = limit, (*excused, "below")
        return held

    def _held_in_annual_run(self, row: _LimitRow) -> dict[MassPeriod, tuple[Limit, _Excused]]:
        """Return the tons; or what the permitted hours allow; or else the nearest limit."""
        stated = row.limits.by_period
        if "year" not in stated and (grams := row.annual_grams) is not None:
            hourly = stated["hour"]
            is_within = row.found["hour"] <= hourly.grams * (1 + self.tolerance.relative)
            limit = Limit(grams, parse_mass_unit("ton/yr"), hourly.where)
            return {"year": (limit, ("above",) if is_within else ())}
        longest = next(period for period in _FIGURES if period in stated)
        return {longest: (stated[longest], ())}

    def _held_in_short_term_run(self, row: _LimitRow) -> dict[MassPeriod, tuple[Limit, _Excused]]:
        """Return the limits on the day and the hour.

        Where both hold, a run can seldom meet both exactly. One for 24-hour means may spread the
        day's mass over the day, and one for shorter means may keep the hourly rate all day.
        """
        stated, shortest = row.limits.by_period, self.averaging.short[0]
        held: dict[MassPeriod, tuple[Limit, _Excused]] = {}
        if "day" in stated:
            may_exceed = shortest < 24 or ("hour" in stated and HOURS_A_DAY in row.hours)
            held["day"] = stated["day"], ("above",) if may_exceed else ()
        if "hour" in stated:
            least = (row.daily_grams or math.inf) * (1 - self.tolerance.relative)
            is_spread = min(row.found["day"], row.found["hour"] * shortest) >= least
            # A wrong daily mass is the day's mismatch, and not the hour's too.
            is_left_to_day = "day" in stated and shortest >= 24
            held["hour"] = stated["hour"], ("below",) if is_spread or is_left_to_day else ()
        return held

    def _cause(self, row: _LimitRow, period: MassPeriod, expected: float) -> LikelyCause | None:
        """Return the likely cause of a mismatch. An innocent one comes before a mistake."""
        found, grams = row.found, row.limits.grams
        has_hourly_limit = is_near(found["hour"], grams.get("hour", 0))
        if has_hourly_limit and period != "hour":
            more = "more" if found[period] > expected else "fewer"
            return LikelyCause(f"the hourly limit in {more} hours than this one allows", False)
        could_be_short = bool(self.averaging.short) or not self.averaging.is_stated
        is_mean = found[period] < expected and is_near(found["year"], row.annual_grams or 0)
        if could_be_short and period != "year" and is_mean:
            return ANNUAL_MEAN._replace(is_mistake=self.averaging.is_stated)
        if cause := rate_cause(found[period] / expected, row.sources):
            return cause
        # The mistake may have been made in a rate that was spread over the day or the year.
        spread = row.daily_grams if self.averaging.short[:1] == (24,) else None
        if spread and (cause := rate_cause(found["day"] / spread, row.sources)):
            return cause
        for own, allowed in grams.items():
            if allowed and (cause := size_cause(found[own] / allowed, row.sources[:1])):
                return cause
        for other in self.permit.limits:
            is_sibling = other.name == row.limits.name and other is not row.limits
            if is_sibling and is_near(found[period], other.grams.get(period, 0)):
                return LikelyCause(f"the rate of {other.pollutant}", is_mistake=False)
        return typed_cause(found["hour"] / SECONDS_PER_HOUR, grams.items())

    def _hour_differences(self) -> list[Difference]:
        """Return the permitted hours beside the modeled ones. More than permitted agree."""
        differences: dict[tuple[str, str, float], Difference] = {}
        for limit in self.permit.conditions:
            emissions = self._emissions_of(limit.name) if limit.is_hours else []
            if not emissions or self._is_excused(limit.name):
                continue
            is_daily = limit.figure == HOURS_A_DAY
            found = (self.totals.hours_a_day if is_daily else self.totals.hours_a_year)(emissions)
            differences[limit.name, limit.figure, limit.value] = Difference(
                limit.name,
                "",
                limit.value,
                found,
                self.tolerance.allowing("above"),
                limit.figure,
                limit.unit,
                where=limit.where,
            )
        return list(differences.values())

    def _emissions_of(self, name: str) -> list[SourceEmission]:
        """Return what the sources of a name emit or may emit, of any pollutant."""
        emissions = (e for source in self._names.sources(name) for e in source.emissions.values())
        return [emission for emission in emissions if emission.rate or emission.unknown]

    def _emits(self, source: ModelSource, pollutant: str) -> bool:
        """Return True if the source emits the pollutant, or may do so."""
        emission = source.emissions[self.species[pollutant]]
        return bool(emission.rate or emission.unknown or source.is_unknown)

    def _note_only_annual(self, rows: Sequence[_LimitRow]) -> None:
        """Say where a short-term run's rate had nothing to be checked against."""
        if not self.averaging.short or self._is_annual_mass_exact:
            return
        names = [
            r.limits.name for r in rows if r.limits.grams.keys() == {"year"} and r.found["year"]
        ]
        if names := list(dict.fromkeys(names)):
            self.deck.report(
                "note",
                self.permit.name,
                f"There is no hourly or daily limit for {join_names(names)}, so a short-term run "
                "was held only to at least the annual mass.",
                "Add a column in lb/hr or lb/day.",
                code="no-short-term-limit",
            )
            self.caveats.append(f"No short-term limit covers {join_names(names, 3)}.")

    def _note_unknown_names(self, rows: Sequence[_LimitRow]) -> None:
        places = {row.limits.name: row.limits.where for row in rows}
        if not self.permit.limits:
            places = {condition.name: condition.where for condition in self.permit.conditions}
        for name, where in places.items():
            if not self._names.sources(name) and not self._is_excused(name):
                self.deck.report(
                    "note",
                    where,
                    f"{self.deck.name} has no source or group '{name}'.",
                    suggest(name.upper(), self._names.known),
                    code="permit-unknown-source",
                    about=name,
                )

    def _note_blanks(self, pollutant: str, rows: Sequence[PermitLimits]) -> None:
        """Say how a blank was read where it matters, since it may mean no limit or no emission."""
        doubtful = [
            row
            for row in rows
            if not row.by_period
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
        emitting = (source.road or source.id for source in others if self._emits(source, pollutant))
        if uncovered := list(dict.fromkeys(emitting)):
            what = self.species[pollutant] if self.is_alone else "emission"
            self.deck.report(
                "note",
                self.permit.name,
                f"No row covers {join_names(uncovered)}, so that {what} was compared with nothing.",
                "Add rows, or one for the group ALL.",
                code="source-not-in-permit",
                about=pollutant,
            )
            self.caveats.append(f"No row covers the {pollutant} of {join_names(uncovered, 3)}.")

    def _note_other_pollutants(self) -> None:
        """Name the pollutants that only the table has, and those that only the file has."""
        deck, table = self.deck, self.permit.name
        if others := [name for name in self.permit.pollutants if name not in self.species]:
            deck.report(
                "note",
                table,
                f"The limits for {join_names(others, 12)} were not compared, "
                f"as {deck.name} is for {join_names(deck.pollutants)}.",
                code="permit-pollutant-not-in-file",
            )
        if unlimited := [name for name in deck.pollutants if name not in self.species.values()]:
            cause = f"The table has no limit for {join_names(unlimited, 12)}."
            deck.report("note", table, cause, code="pollutant-not-in-permit")
