"""An audit's figures by source and by group, and how they depend on the year and the weather.

A figure that cannot be known is NaN, and comes with the reason.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emisfact.common.arrays import Floats
from emisfact.common.messages import join_names
from emisfact.common.units import SECONDS_PER_HOUR
from emisfact.core.deck import (
    Deck,
    FactorTable,
    HourlyRecords,
    ModelSource,
    RateEvaluator,
    SourceEmission,
)
from emisfact.core.rates.drift import Drift, drift_range
from emisfact.core.time.calendar import Calendar
from emisfact.outputs.tables.emissions import most_in_a_day

# A leap year alone adds 0.27%.
_LEAST_STATED_DRIFT = 0.005


class MassAndPeak(NamedTuple):
    """Grams in the period, grams a year, hours with any emission, and the highest g/s.

    `note` says why any of them is NaN.
    """

    mass: float = math.nan
    annual: float = math.nan
    operating_hours: float = math.nan
    peak: float = math.nan
    note: str = ""


class AuditTotals:
    """Adds up what sources emit over the period of a calendar."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self._evaluator = calendar, RateEvaluator(calendar)

    @cached_property
    def _whole_years(self) -> RateEvaluator | None:
        """For a period that is no whole number of years, the calendar years that it lies in."""
        if self.calendar.period_years:
            return None
        return RateEvaluator(
            replace(Calendar.real(self.calendar.years), weather=self.calendar.weather)
        )

    def source(self, emission: SourceEmission) -> MassAndPeak:
        """Return the figures of one pollutant of one source."""
        totals = self._evaluator.totals(emission)
        if totals is None:
            return MassAndPeak(note=f"Unknown: {_why_unknown(emission)}.")
        if self._whole_years is None:
            annual = totals.mass / (self.calendar.period_years or 1)
        elif whole := self._whole_years.totals(emission):
            annual = whole.mass / self.calendar.year_count
        else:
            note = _no_annual_mass(emission, "its records")
            return MassAndPeak(totals.mass, math.nan, totals.operating_hours, totals.peak, note)
        return MassAndPeak(totals.mass, annual, totals.operating_hours, totals.peak)

    def group(self, sources: Sequence[ModelSource], pollutant: str) -> MassAndPeak:
        """Return the figures of these sources together. The peak is that of their hourly sum."""
        emissions = [source.emissions[pollutant] for source in sources]
        members = [self.source(emission) for emission in emissions]
        unknown, note = [], ""
        for source, emission, member in zip(sources, emissions, members, strict=True):
            if math.isnan(member.mass):
                unknown.append(source.id)
            elif member.note and not note:
                note = _no_annual_mass(emission, "some records")
        if unknown:
            return MassAndPeak(note=f"Unknown, because of {join_names(unknown, 3)}.")
        rates = self.rates(emissions)
        assert rates is not None
        together = self._evaluator.sum(rates)
        return MassAndPeak(
            mass=sum((member.mass for member in members), 0.0),
            annual=sum((member.annual for member in members), 0.0),
            operating_hours=together.operating_hours,
            peak=together.peak,
            note=note,
        )

    def rates(self, emissions: Sequence[SourceEmission]) -> Floats | None:
        """Return their g/s together at each step of the calendar, or None if one is unknown."""
        by_timing: dict[FactorTable | HourlyRecords, float] = {}
        for emission in emissions:
            if emission.unknown:
                return None
            by_timing[emission.timing] = by_timing.get(emission.timing, 0.0) + emission.rate
        total = np.zeros(len(self.calendar.hours))
        for timing, rate in by_timing.items():
            if (shape := self._evaluator.shape(timing)) is None:
                return None
            total += shape * rate
        return total

    def highest_hour(self, emissions: Sequence[SourceEmission]) -> float:
        """Return the most grams that they emit together in an hour."""
        rates = self.rates(emissions)
        return math.nan if rates is None else self._evaluator.sum(rates).peak * SECONDS_PER_HOUR

    def highest_day(self, emissions: Sequence[SourceEmission]) -> float:
        """Return the most grams that they emit together in a calendar day of the model's clock."""
        rates = self.rates(emissions)
        return math.nan if rates is None else self._most_in_a_day(rates) * SECONDS_PER_HOUR

    def annual_mass(self, emissions: Sequence[SourceEmission]) -> float:
        """Return the grams that they emit together in a year."""
        return sum((self.source(emission).annual for emission in emissions), 0.0)

    def hours_a_day(self, emissions: Sequence[SourceEmission]) -> float:
        """Return the most hours of a calendar day in which any of them emits."""
        rates = self.rates(emissions)
        return math.nan if rates is None else self._most_in_a_day((rates != 0).astype(float))

    def hours_a_year(self, emissions: Sequence[SourceEmission]) -> float:
        """Return the mean hours a year in which any of them emits."""
        whole = self if self._whole_years is None else AuditTotals(self._whole_years.calendar)
        rates, calendar = whole.rates(emissions), whole.calendar
        if rates is None:
            return math.nan
        return float(calendar.period_hours[rates != 0].sum()) / (calendar.period_years or 1)

    def _most_in_a_day(self, values: Floats) -> float:
        calendar = self.calendar
        modeled = values if calendar.time is None else values * calendar.period_hours
        return most_in_a_day(modeled, calendar)


def _follows_wind(emission: SourceEmission) -> bool:
    return any(axis.bounds for axis in emission.timing.scheme.axes)


def _no_annual_mass(emission: SourceEmission, records: str) -> str:
    subject = "the weather covers" if _follows_wind(emission) else f"{records} cover"
    return f"No annual mass: {subject} part of a year."


def _why_unknown(emission: SourceEmission) -> str:
    if emission.unknown:
        return emission.unknown
    if _follows_wind(emission):
        return "its factors depend on the wind speed, and the weather of these hours is not at hand"
    return "its hourly file is for other hours"


def is_same_period(first: Calendar, second: Calendar) -> bool:
    """Return True if both calendars model the same real hours, or both the average year."""
    if first.time is None or second.time is None:
        return first.time is None and second.time is None
    return np.array_equal(first.time[first.in_period], second.time[second.in_period])


def is_emitting(source: ModelSource) -> bool:
    """Return True if a source emits any pollutant, or may do so."""
    return any(emission.rate or emission.unknown for emission in source.emissions.values())


def has_stand_ins(deck: Deck) -> bool:
    """Return True if the file has sources that cannot even be named.

    That is so when an included file is missing. A source that seems absent may then be one of them.
    """
    return any(source.is_unknown and source.is_stand_in for source in deck.sources)


def groups_of(deck: Deck) -> dict[str, list[ModelSource]]:
    """Return the sources of each of the deck's groups, and last those of ALL."""
    by_id = {source.id: source for source in deck.sources}
    groups = {
        name: [by_id[member] for member in dict.fromkeys(ids)]
        for name, ids in deck.groups.items()
        if name != "ALL"
    }
    return groups | {"ALL": deck.sources}


def roads_of(deck: Deck) -> dict[str, list[ModelSource]]:
    """Return the pieces of each road that the run's comments name."""
    roads: dict[str, list[ModelSource]] = {}
    for source in deck.sources:
        if source.road:
            roads.setdefault(source.road, []).append(source)
    return roads


def source_drift(deck: Deck, totals: AuditTotals) -> Drift | None:
    """Return the largest drift of any source's mass, from the average year to a real one.

    Return None if the period is of real hours, or if the drift is too small to matter.
    """
    calendar = totals.calendar
    if calendar.time is not None:
        return None
    # Sources may share a table. In reverse order, the first of them is the one to be named.
    source_of = {
        emission.timing: source.id
        for source in reversed(deck.sources)
        for emission in source.emissions.values()
        if emission.rate and isinstance(emission.timing, FactorTable) and not emission.unknown
    }
    usable = (table for table in source_of if table.scheme.applies_to(calendar))
    shapes = {table: table.values[table.scheme.positions(calendar)] for table in usable}
    drifts = [
        Drift(source_of[table], *drift_range(shape / shape.mean()))
        for table, shape in shapes.items()
        if shape.any()
    ]
    worst = max(drifts, key=largest_error, default=None)
    return worst if worst and largest_error(worst) >= _LEAST_STATED_DRIFT else None


def largest_error(drift: Drift) -> float:
    """Return the size of a drift in whichever direction it is larger, as a fraction."""
    return max(-drift.least, drift.most)


def describe_drift(drift: Drift) -> str:
    return (
        "The file names no year, so its months are taken as equal. In a real year the mass of "
        f"{drift.group} would drift by {drift.least:+.1%} to {drift.most:+.1%}, "
        "and no other by more."
    )


def note_windless_hours(deck: Deck, totals: AuditTotals) -> None:
    """Report the mass that wind-speed factors put in calm or missing hours."""
    calendar, weather = totals.calendar, totals.calendar.weather
    if weather is None:
        return
    windy = [
        (source.id, emission)
        for source in deck.sources
        for emission in source.emissions.values()
        if _follows_wind(emission) and totals.source(emission).mass >= 0  # False if unknown
    ]
    rates = totals.rates([emission for _, emission in windy])
    if rates is None or not (grams := rates * calendar.period_hours).any():
        return
    is_skipped = np.append(weather.is_calm | weather.is_missing, False)[calendar.weather_rows]
    if share := grams[is_skipped].sum() / grams.sum():
        names = join_names([name for name, _ in windy])
        deck.report(
            "note",
            weather.name,
            f"{share:.1%} of the mass of {names} falls in calm or missing hours, "
            "for which the model computes nothing.",
            "A missing wind counts as the lowest class.",
            code="mass-in-calm-hours",
        )
