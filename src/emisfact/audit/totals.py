"""An audit's figures, by source and by group. What cannot be known is NaN, with the reason.

How far an audit's figures depend on the choice of year, and on the weather.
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
from emisfact.core.time.calendar import CUBE_SHAPE, Calendar


class Figures(NamedTuple):
    """Grams in the period, grams a year, hours with any emission, and the highest g/s."""

    mass: float = math.nan
    annual: float = math.nan
    operating_hours: float = math.nan
    peak: float = math.nan
    note: str = ""


class AuditTotals:
    """Weighs sources over a calendar's period and, for a part year, over the whole years."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar, self._meter = calendar, RateEvaluator(calendar)

    @cached_property
    def _whole_years(self) -> RateEvaluator | None:
        if self.calendar.period_years:
            return None
        return RateEvaluator(
            replace(Calendar.real(self.calendar.years), weather=self.calendar.weather)
        )

    def source(self, emission: SourceEmission) -> Figures:
        totals = self._meter.totals(emission)
        if totals is None:
            return Figures(note=f"Unknown: {_why_unknown(emission)}.")
        if self._whole_years is None:
            annual = totals.mass / (self.calendar.period_years or 1)
        elif whole := self._whole_years.totals(emission):
            annual = whole.mass / self.calendar.year_count
        else:
            lack = "the weather covers" if follows_wind(emission) else "its records cover"
            note = f"No annual mass: {lack} part of a year."
            return Figures(totals.mass, math.nan, *totals[1:], note)
        return Figures(totals.mass, annual, *totals[1:])

    def group(self, sources: Sequence[ModelSource], pollutant: str) -> Figures:
        """The peak is that of the sum, hour by hour."""
        emissions = [source.emissions[pollutant] for source in sources]
        parts = [self.source(emission) for emission in emissions]
        if unknown := [
            s.id for s, part in zip(sources, parts, strict=True) if math.isnan(part.mass)
        ]:
            return Figures(note=f"Unknown, because of {join_names(unknown, 3)}.")
        figures = Figures(
            sum((part.mass for part in parts), 0.0), sum((part.annual for part in parts), 0.0)
        )
        rates = self.rates(emissions)
        assert rates is not None
        totals = self._meter.sum(rates)
        note = next((part.note for part in parts if part.note), "").replace(" its ", " some ")
        return figures._replace(operating_hours=totals.operating_hours, peak=totals.peak, note=note)

    def rates(self, emissions: Sequence[SourceEmission]) -> Floats | None:
        """Their g/s together at each step, unless one is unknown."""
        by_timing: dict[FactorTable | HourlyRecords, float] = {}
        for emission in emissions:
            if emission.unknown:
                return None
            by_timing[emission.timing] = by_timing.get(emission.timing, 0.0) + emission.rate
        total = np.zeros(len(self.calendar.hours))
        for timing, rate in by_timing.items():
            if (shape := self._meter.shape(timing)) is None:
                return None
            total += shape * rate
        return total

    def highest_hour(self, emissions: Sequence[SourceEmission]) -> float:
        """Grams."""
        rates = self.rates(emissions)
        return math.nan if rates is None else self._meter.sum(rates).peak * SECONDS_PER_HOUR

    def highest_day(self, emissions: Sequence[SourceEmission]) -> float:
        """Grams from midnight to midnight, on the model's clock."""
        calendar, rates = self.calendar, self.rates(emissions)
        if rates is None:
            return math.nan
        if calendar.time is None:
            days = rates.reshape(CUBE_SHAPE).sum(axis=1)
        else:
            days = (rates * calendar.period_hours).reshape(-1, 24).sum(axis=1)
        return float(days.max()) * SECONDS_PER_HOUR


def follows_wind(emission: SourceEmission) -> bool:
    return any(axis.bounds for axis in emission.timing.scheme.axes)


def _why_unknown(emission: SourceEmission) -> str:
    if emission.unknown:
        return emission.unknown
    if follows_wind(emission):
        return "its factors depend on the wind speed, and the weather of these hours is not at hand"
    return "its hourly file is for other hours"


def has_stand_ins(deck: Deck) -> bool:
    """Whether some of its sources cannot even be named, as when an included file is missing."""
    return any(source.is_unknown and source.id.startswith("(") for source in deck.sources)


def groups_of(deck: Deck) -> dict[str, list[ModelSource]]:
    """The deck's groups, and ALL."""
    by_id = {source.id: source for source in deck.sources}
    groups = {
        name: [by_id[member] for member in dict.fromkeys(ids)]
        for name, ids in deck.groups.items()
        if name != "ALL"
    }
    return groups | {"ALL": deck.sources}


# A leap year alone adds 0.27%.
_WORTH_STATING = 0.005


def source_drift(deck: Deck, scales: AuditTotals) -> Drift | None:
    """Over the average year: the source whose mass a real year would change most, if it matters."""
    calendar = scales.calendar
    if calendar.time is not None:
        return None
    tables = {
        emission.timing: source.id
        for source in reversed(deck.sources)
        for emission in source.emissions.values()
        if emission.rate and isinstance(emission.timing, FactorTable) and not emission.unknown
    }
    usable = (table for table in tables if table.scheme.applies_to(calendar))
    shapes = {table: table.values[table.scheme.positions(calendar)] for table in usable}
    drifts = [
        Drift(tables[table], *drift_range(shape / shape.mean()))
        for table, shape in shapes.items()
        if shape.any()
    ]
    worst = max(drifts, key=largest_error, default=None)
    return worst if worst and largest_error(worst) >= _WORTH_STATING else None


def largest_error(drift: Drift) -> float:
    return max(-drift.least, drift.most)


def describe_drift(drift: Drift) -> str:
    return (
        "The file names no year, so its months are taken as equal. In a real year the mass of "
        f"{drift.group} would drift by {drift.least:+.1%} to {drift.most:+.1%}, "
        "and no other by more."
    )


def note_windless_hours(deck: Deck, scales: AuditTotals) -> None:
    """Factors for the lowest wind class put mass in hours that the model then skips."""
    calendar, weather = scales.calendar, scales.calendar.weather
    if weather is None:
        return
    windy = [
        (source.id, emission)
        for source in deck.sources
        for emission in source.emissions.values()
        if follows_wind(emission) and scales.source(emission).mass >= 0
    ]
    rates = scales.rates([emission for _, emission in windy])
    if rates is None or not (grams := rates * calendar.period_hours).any():
        return
    is_skipped = np.append(weather.is_calm | weather.is_missing, False)[calendar.weather_rows]
    if share := grams[is_skipped].sum() / grams.sum():
        deck.report(
            "note",
            weather.name,
            f"{share:.1%} of the mass of {join_names([name for name, _ in windy])} falls in calm or "
            "missing hours, for which the model computes nothing.",
            "A missing wind counts as the lowest class.",
        )
