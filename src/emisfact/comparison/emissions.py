"""What a source emits in two runs: its highest rate, its mass, and its hours.

Rates are compared hour by hour, so it does not matter whether a run gives them as a mean with
factors, as a peak with factors, or in an hourly file.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.common.names import pollutant_key
from emisfact.comparison.change import ADDITIVE_UNITS, Change, NotCompared
from emisfact.core.deck import Deck, FactorTable, HourlyRecords, ModelSource, RateEvaluator
from emisfact.core.time.calendar import DAYS, MONTHS, Calendar
from emisfact.models.detect import model_for

# The sum of some sources' emissions: a rate in g/s for each of their timings.
_Terms = tuple[tuple[FactorTable | HourlyRecords, float], ...]
_CLOCK_HOURS = tuple(f"{hour:02}:00" for hour in range(25))
# A change in fewer of the hours than this is told by its dates, not by months and weekdays.
_REGULAR = 0.5
# The hours of a change are those that have this much of its largest.
_ALIKE = 0.5
_TIE = 1e-3


class EmissionComparer:
    """Compares pairs of sources. Pairs that differ in the same way are worked out only once."""

    def __init__(self, old: Deck, new: Deck, tolerance: float, is_one_model: bool) -> None:
        self.decks, self.tolerance = (old, new), tolerance
        self.pollutants = _pollutant_pairs(old, new, is_one_model)
        self.not_compared: list[NotCompared] = []
        self._known: dict[tuple[_Terms | None, _Terms | None], list[Change]] = {}

    def compare(self, old: Sequence[ModelSource], new: Sequence[ModelSource]) -> list[Change]:
        """Return the changes for each pollutant. A list is empty if its run lacks the source."""
        changes: list[Change] = []
        for names in self.pollutants:
            pollutant = names[1] if new and names[1] else names[0]
            emitted = [
                [source.emissions[name] for source in sources if name in source.emissions]
                for sources, name in zip((old, new), names, strict=True)
            ]
            written = [math.fsum(emission.rate for emission in own) for own in emitted]
            if reason := next((e.unknown for own in emitted for e in own if e.unknown), ""):
                source = (new or old)[0]
                self.not_compared.append(NotCompared("rates", reason, source.road or source.id))
                if old and new and all(written) and not self._is_same(*written):
                    changes.append(
                        Change(
                            "rate", "rate as written", written[0], written[1], pollutant=pollutant
                        )
                    )
                continue
            scale = abs(written[0] or written[1]) or 1.0
            was, now = (_terms((e.timing, e.rate / scale) for e in own) for own in emitted)
            key = (was if old else None, now if new else None)
            if key not in self._known:
                self._known[key] = list(self._changes(*key))
            changes += (_scaled(change, scale, pollutant) for change in self._known[key])
        return changes

    @cached_property
    def _evaluators(self) -> list[RateEvaluator]:
        """The calendars on which to compare, best first. Hourly records suit only some."""
        old, new = self.decks
        calendars = [new.own_calendar(), old.own_calendar()]
        if old.period is not None and new.period is not None:
            shared = np.intersect1d(old.period, new.period)
            calendars += [Calendar.covering(shared)] if len(shared) else []
        # A part of a year would hide a change in the factors of the rest.
        calendars.insert(1 if calendars[0].period_years else 0, Calendar.average())
        return list(map(RateEvaluator, calendars))

    def _is_same(self, old: float, new: float) -> bool:
        return math.isclose(old, new, rel_tol=self.tolerance)

    def _changes(self, old: _Terms | None, new: _Terms | None) -> Iterator[Change]:
        if old is not None and new is not None:
            for evaluator in self._evaluators:
                was, now = _rates(evaluator, old), _rates(evaluator, new)
                if was is not None and now is not None:
                    yield from self._on_one_calendar(evaluator, was, now)
                    return
        # One run lacks the source, or the two have no hour in common.
        peaks = [None if terms is None else self._peak(terms) for terms in (old, new)]
        if any(peaks) and not self._is_same(peaks[0] or 0.0, peaks[1] or 0.0):
            yield Change("rate", "highest rate", peaks[0], peaks[1], "g/s")
        if old is not None and new is not None and not _is_same_table(old, new):
            reason = "the runs' hourly rates or winds are not known for the same hours"
            self.not_compared.append(NotCompared("hours and masses", reason))
            if not self._is_same(_mean(old), _mean(new)):
                yield Change("rate", "mean of the listed rates", _mean(old), _mean(new), "g/s")

    def _peak(self, terms: _Terms) -> float:
        for evaluator in self._evaluators:
            if (rates := _rates(evaluator, terms)) is not None:
                return _highest(rates)
        return sum(_highest(rate * _values(timing)) for timing, rate in terms)

    def _on_one_calendar(
        self, evaluator: RateEvaluator, old: Floats, new: Floats
    ) -> Iterator[Change]:
        if np.array_equal(old, new):
            return
        calendar = evaluator.calendar
        if not self._is_same(_highest(old), _highest(new)):
            yield Change("rate", "highest rate", _highest(old), _highest(new), "g/s")
        masses = [evaluator.sum(rates).mass / (calendar.period_years or 1) for rates in (old, new)]
        if not self._is_same(*masses):
            yield Change(
                "rate", "mass", masses[0], masses[1], "g/yr" if calendar.period_years else "g"
            )
        if old.any() and new.any():
            yield from _operating_hours(calendar, old != 0, new != 0)
            yield from self._levels(calendar, old, new)

    def _levels(self, calendar: Calendar, old: Floats, new: Floats) -> Iterator[Change]:
        """Yield a change in some of the hours that both runs work, beyond any in all of them."""
        both = (old != 0) & (new != 0)
        if not both.any():
            return
        ratios = np.divide(new, old, out=np.ones(len(old)), where=both)
        usual = 1.0
        if not np.isclose(ratios[both], 1.0, rtol=self.tolerance, atol=0).any():
            usual = float(np.quantile(ratios[both], 0.5, method="lower"))
        differs = both & ~np.isclose(ratios, usual, rtol=2 * self.tolerance, atol=0)
        if differs.any():
            # Of the hours that differ most, take the first, so that rounding does not choose.
            errors = np.abs(new - old * usual) * differs
            step = int((errors >= errors.max() * (1 - _TIE)).argmax())
            # The same mass in fewer hours raises the others a little, which is not the change.
            excess = (ratios - usual) / (ratios[step] - usual)
            when = _when(calendar, differs & (excess > _ALIKE), both)
            was, now = float(old[step]), float(new[step])
            yield Change("hours", "rate", was, now, "g/s", detail=when)


def _pollutant_pairs(old: Deck, new: Deck, is_one_model: bool) -> list[tuple[str, str]]:
    """Return the old and the new name of each pollutant, with "" where a run lacks it."""
    if len(old.pollutants) == len(new.pollutants) == 1:
        return [(old.pollutants[0], new.pollutants[0])]

    def by_key(deck: Deck) -> dict[str, str]:
        stands_for = model_for(deck).stands_for
        return {stands_for.get(pollutant_key(n), pollutant_key(n)): n for n in deck.pollutants}

    before, after = by_key(old), by_key(new)
    pairs = [(before.get(key, ""), after.get(key, "")) for key in after | before]
    return [pair for pair in pairs if is_one_model or all(pair)]


def _terms(emissions: Iterable[tuple[FactorTable | HourlyRecords, float]]) -> _Terms:
    rates: dict[FactorTable | HourlyRecords, float] = {}
    for timing, rate in emissions:
        rates[timing] = rates.get(timing, 0.0) + rate
    return tuple((timing, float(f"{rate:.12g}")) for timing, rate in rates.items() if rate)


def _values(timing: FactorTable | HourlyRecords) -> Floats:
    return timing.values if isinstance(timing, FactorTable) else timing.values()


def _mean(terms: _Terms) -> float:
    return sum(rate * float(_values(timing).mean()) for timing, rate in terms)


def _is_same_table(old: _Terms, new: _Terms) -> bool:
    return len(old) == len(new) and all(
        isinstance(was, FactorTable)
        and was.scheme == now.scheme
        and np.array_equal(was.values, _values(now))
        for (was, _), (now, _) in zip(old, new, strict=True)
    )


def _rates(evaluator: RateEvaluator, terms: _Terms) -> Floats | None:
    """Return the g/s at each step, with 0 outside the period, or None if some are not known."""
    rates = np.zeros(len(evaluator.calendar.hours))
    for timing, rate in terms:
        if (shape := evaluator.shape(timing)) is None:
            return None
        rates += rate * shape
    return rates * evaluator.calendar.in_period


def _highest(rates: Floats) -> float:
    """Return the rate furthest from 0. A source that was shut down has negative ones."""
    return float(rates[np.abs(rates).argmax()])


def _scaled(change: Change, scale: float, pollutant: str) -> Change:
    if change.unit not in ADDITIVE_UNITS:
        return replace(change, pollutant=pollutant)
    old, new = (v * scale if isinstance(v, float) else v for v in (change.old, change.new))
    return replace(change, old=old, new=new, pollutant=pollutant)


def _operating_hours(calendar: Calendar, old: Mask, new: Mask) -> Iterator[Change]:
    """Yield the simplest figure that tells how the hours with any emission have changed."""
    if not (differs := old != new).any():
        return
    clock, works = calendar.standard, old | new
    days = clock.day_numbers - clock.day_numbers.min()
    changed_days = np.unique(days[differs])
    on_those_days = np.isin(days, changed_days) & works
    when = _when(calendar, on_those_days, works)
    was, now = (np.unique(np.bincount(days, own)[changed_days]).tolist() for own in (old, new))
    if len(was) == len(now) == 1 and was != now:
        yield Change("hours", "hours a day", float(was[0]), float(now[0]), "hr/day", detail=when)
        return
    times = [_spans(clock.hour[own & on_those_days], _CLOCK_HOURS) for own in (old, new)]
    if len(was) == len(now) == 1 and times[0] != times[1]:
        yield Change("hours", "hours of the day", times[0], times[1], detail=when)
        return
    years = calendar.period_years
    totals = [float(calendar.period_hours[own].sum()) / (years or 1) for own in (old, new)]
    name, unit = ("hours a year", "hr/yr") if years else ("hours in the period", "hr")
    yield Change("hours", name, totals[0], totals[1], unit, detail=when)


def _when(calendar: Calendar, chosen: Mask, among: Mask) -> str:
    """Return which of the steps `among` are `chosen`, as "Dec-Feb, Sat", or "" if all of them."""
    clock, within, parts = calendar.standard, among.copy(), []
    for values, labels in ((clock.month, MONTHS), (clock.dow, DAYS), (clock.hour, _CLOCK_HOURS)):
        is_inside = np.isin(values, np.unique(values[chosen]))
        if (within & ~is_inside).any():
            parts.append(_spans(values[chosen], labels))
        within &= is_inside
    if clock.date is not None and chosen.sum() < _REGULAR * within.sum():
        dates = np.unique(clock.date[chosen])
        return (
            f"{dates[0]}" if len(dates) == 1 else f"{len(dates):,} days, {dates[0]} to {dates[-1]}"
        )
    if calendar.year_count > 1 and (within & ~np.isin(clock.year, clock.year[chosen])).any():
        parts.append(" and ".join(map(str, np.unique(clock.year[chosen]))))
    return ", ".join(parts)


def _spans(positions: Iterable[int], labels: Sequence[str]) -> str:
    """Return months, weekdays or hours as spans, such as "Nov-Feb" or "22:00-06:00"."""
    is_clock = labels is _CLOCK_HOURS
    count, chosen = len(labels) - is_clock, set(np.unique(np.asarray(positions)).tolist())
    spans = []
    for first in sorted(n for n in chosen if (n - 1) % count not in chosen) or [0]:
        last = first
        while (last + 1) % count in chosen and (last + 1) % count != first:
            last = (last + 1) % count
        end = labels[last + is_clock]
        spans.append(end if end == labels[first] else f"{labels[first]}-{end}")
    return " and ".join(spans)
