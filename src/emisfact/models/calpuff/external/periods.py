"""The periods of an external file's records, as CALPUFF steps through them."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask, Times
from emisfact.common.messages import Problem, Repeats, Severity
from emisfact.core.deck import Deck
from emisfact.core.time.calendar import years_of
from emisfact.models.calpuff.syntax.run_period import HOUR_S, TimeSpan, clock_text

_YEAR_S = 8766 * HOUR_S
_LONG_AGO = -(2**40)
# Stands for the period of a run that does not state one.
_UNBOUNDED = TimeSpan(_LONG_AGO * HOUR_S, -_LONG_AGO * HOUR_S)


class RecordPeriods:
    """Follows one file's records through the run, and reports gaps and overlaps to `deck`.

    Times are seconds since 1970 on the run's clock, and `run` is None if its period is not known.
    `name` and `about` identify the file in findings. The file `covers_run` if the model finds a
    record for every step, and `is_sound` if it also reads to the end and counts nothing twice.
    """

    def __init__(self, deck: Deck, run: TimeSpan | None, name: str, about: Hashable) -> None:
        self.deck, self.name, self.about = deck, name, about
        self.knows_run, self.run = run is not None, run or _UNBOUNDED
        self.covers_run = self.is_sound = True
        self._reached: int | None = None  # The latest end of any record so far.
        self._hours: list[Times] = []
        self._repeats = Repeats()

    def add(self, lines: Ints, begin: Ints, end: Ints) -> Ints:
        """Take the next records, and return the time at which each takes effect.

        That is later than its begin if an earlier record has already served those time steps.
        """
        first = min(begin[0], self.run.start) if self.knows_run else begin[0]
        start = first if self._reached is None else self._reached
        reached = np.maximum.accumulate(np.append(start, end))
        earlier_end, self._reached = reached[:-1], int(reached[-1])
        limits.enforce((self._reached - begin.min()) / _YEAR_S, limits.YEARS, "years", self.name)
        effective = np.maximum(begin, self._step_start(earlier_end))
        needed_from = np.maximum(earlier_end, self.run.start)
        is_gap = (begin > needed_from) & (needed_from < self.run.end)
        is_missing = is_gap & (begin >= self._step_start(needed_from) + self.run.step)
        self.covers_run &= not (self.knows_run and is_missing.any())
        counts_twice = (effective < earlier_end) & self.is_in_run(
            effective, np.minimum(end, earlier_end)
        )
        is_ignored = (begin < effective) & self.is_in_run(begin, effective)

        def report(found: Mask, severity: Severity, cause: str, *, code: str) -> None:
            if not found.any():
                return
            record = found.argmax()
            remedy = "Let each record begin where the one before ends."
            if self.deck.model == "calpuff5":
                remedy += " Midnight is hour 0 of the next day."
            where = f"{self.name}, line {lines[record]}"
            cause = f"This record begins at {clock_text(begin[record])}. {cause}."
            finding = Problem(where, cause, remedy, severity, code=code, about=self.about)
            if self._repeats.add(finding):
                self.deck.findings.append(finding)

        report(
            is_missing,
            "stops" if self.knows_run else "note",
            "Hours are missing before it",
            code="calpuff-hours-missing",
        )
        report(
            is_gap & ~is_missing,
            "silent",
            "Part of an hour before it has no emissions",
            code="calpuff-gap-within-step",
        )
        report(
            counts_twice,
            "silent",
            "Part of an hour is in it and in the one before, and counts twice",
            code="calpuff-overlap-counts-twice",
        )
        report(
            is_ignored,
            "silent",
            "It overlaps the one before, which wins",
            code="calpuff-overlap-ignored",
        )
        self.is_sound &= not counts_twice.any()
        return effective

    def _step_start(self, seconds: Ints) -> Ints:
        return seconds - (seconds - self.run.start) % self.run.step

    def is_in_run(self, begin: Ints, end: Ints) -> Mask:
        return np.maximum(begin, self.run.start) < np.minimum(end, self.run.end)

    def by_hour(self, begin: Ints, end: Ints, most: int) -> Iterator[tuple[Ints, Times, Floats]]:
        """Cut records at each hour, and yield up to `most` parts at a time.

        Each part has its record's position, its hour, and the fraction of that hour that it
        covers. Of an hour in which the run starts or ends, only the run's part counts.
        """
        first = begin // HOUR_S
        counts = np.where(begin < end, -(-end // HOUR_S) - first, 0)
        ends = np.cumsum(counts)
        for start in range(0, int(ends[-1]), most):
            part = np.arange(start, min(start + most, ends[-1]))
            record = np.searchsorted(ends, part, "right")
            hour = first[record] + part - (ends - counts)[record]
            low, high = hour * HOUR_S, (hour + 1) * HOUR_S
            low = np.where((low < self.run.start) & (self.run.start < high), self.run.start, low)
            high = np.where((low < self.run.end) & (self.run.end < high), self.run.end, high)
            overlap = np.minimum(high, end[record]) - np.maximum(low, begin[record])
            self._hours.append(np.unique(hour).astype("M8[h]"))
            yield record, hour.astype("M8[h]"), np.maximum(overlap, 0) / (high - low)

    def break_off(self, problem: Problem) -> None:
        """Report that the model cannot read the next record.

        It reads a record only when it needs it, so a fault after the run's end stops nothing.
        """
        self.is_sound = False
        if self._reached is not None and self._reached >= self.run.end:
            cause = f"{problem.cause} The run ends before this."
            self.deck.findings.append(replace(problem, cause=cause, severity="note"))
        else:
            self.covers_run = False
            self.deck.findings.append(replace(problem, severity="stops"))

    def finish(self, where: str) -> Times:
        """Return the hours that have records, and report a file that ends too early."""
        times = np.unique(np.concatenate([np.empty(0, "M8[h]"), *self._hours]))
        if self._reached is None or not 0 < len(years_of(times)) <= limits.YEARS:
            self._falls_short(where, "The file has no usable period.", code="calpuff-no-records")
        elif self.knows_run and self._reached < self.run.end:
            cause = f"The file ends at {clock_text(self._reached)}, before the run does."
            self._falls_short(where, cause, code="calpuff-file-ends-early")
        self.is_sound &= self.covers_run
        return times

    def _falls_short(self, where: str, cause: str, *, code: str) -> None:
        """Report that the file does not cover the run, unless an earlier finding says so."""
        if self.covers_run:
            remedy = "Cover the whole run, with zeros if need be."
            self.deck.report("stops", where, cause, remedy, code=code, about=self.about)
        self.covers_run = False
