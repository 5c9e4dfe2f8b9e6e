"""What a HOUREMIS file emits, spooled as it is read so that memory does not grow with it.

What AERMOD demands of hourly records: their order, their fields and their values.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask, Times
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import InputError, Problem, Severity
from emisfact.core.deck import Deck, HourlyRecords
from emisfact.core.time.calendar import HOUR, check_years, years_of
from emisfact.models.aermod.hourly.records import MOST_VALUES, Records, column_shift, read_records
from emisfact.models.aermod.syntax.cards import Card, Run
from emisfact.models.aermod.syntax.source_cards import Draft
from emisfact.models.aermod.syntax.source_types import SOURCE_TYPES
from emisfact.models.text import readable

NO_EMISSION = -90
_ENGINE_VALUES = 7
_COLDEST_K = 200


class Fault(NamedTuple):
    """`rows` marks the records that have it."""

    rows: Mask
    cause: str
    remedy: str
    severity: Severity = "stops"


class RecordChecks:
    """For a file's records, which arrive a block at a time."""

    def __init__(self, drafts: Sequence[Draft]) -> None:
        forms = [_forms(draft) for draft in drafts]
        self.is_stack = np.array([draft.source.type.startswith("POINT") for draft in drafts])
        self.seen = 0
        self._allowed = np.array(
            [[n in (0, *own) for n in range(MOST_VALUES + 1)] for own in forms]
        )
        # The count of values with a height and sigmas, for the types that may also do without.
        self._long_form = np.array([own[-1] if own[1:] else -1 for own in forms])
        self._engine_values = np.array([_ENGINE_VALUES * draft.is_aircraft for draft in drafts])
        self._starts_long = np.zeros(len(drafts), bool)
        self._previous = np.datetime64("NaT", "h")

    def unreadable(self, records: Records) -> Mask:
        has_wrong_count = (records.source >= 0) & ~self._allowed[records.source, records.values]
        has_wrong_field = np.isnan(records.rate + records.extras.sum(axis=1))
        return np.isnat(records.time) | has_wrong_field | has_wrong_count

    def faults(self, records: Records, unreadable: Mask) -> Iterator[Fault]:
        position = self.seen + np.arange(len(records.line))
        yield Fault(
            records.line != position + 1,
            "The hourly file has a blank line or a comment before this record (E384).",
            "Delete it.",
        )
        yield Fault(
            self._is_out_of_order(records, position % len(self.is_stack)),
            "The hourly records are out of order, or one is missing or surplus (E342, E455).",
            "Give each hour in turn, with one record for each listed source in the "
            "order of the LOCATION cards.",
        )
        yield Fault(
            unreadable,
            "AERMOD cannot read this hourly record (E208, E384).",
            "Give year, month, day, hour 1-24, id and rate from column 13; "
            "a point adds temperature and velocity.",
        )
        yield Fault(
            is_absent(records) & ~unreadable,
            "This record, and perhaps later ones, has no rate or one of -90 or less, "
            "so it emits nothing.",
            "Fill in the missing rates.",
            "silent",
        )
        if records.extras.size or self._starts_long.any():
            for fault in self._value_faults(records, position < len(self.is_stack)):
                yield fault._replace(rows=fault.rows & (records.source >= 0) & ~unreadable)
        self.seen, self._previous = self.seen + len(position), records.time[-1]

    def _is_out_of_order(self, records: Records, expected: Ints) -> Mask:
        before = np.append(self._previous, records.time[:-1])
        in_time = np.where(expected == 0, records.time > before, records.time == before)
        return (records.source != expected) | ~(in_time | np.isnat(before) | np.isnat(records.time))

    def _value_faults(self, records: Records, in_first_hour: Mask) -> Iterator[Fault]:
        source, extras = records.source, records.extras
        is_long = records.values == self._long_form[source]
        self._starts_long[source[in_first_hour & is_long]] = True
        yield Fault(
            (is_long != self._starts_long[source]) & (records.values > 0),
            "A source has hourly heights and sigmas in some records only (E345).",
            "Give them in every hour, or in none.",
        )
        size_count = np.where(
            self.is_stack[source], 0, records.values - self._engine_values[source]
        )
        is_size = np.arange(1, extras.shape[1] + 1) < size_count[:, np.newaxis]
        yield Fault(
            np.count_nonzero(is_size & (extras < 0), axis=1) > 0,
            "An hourly height, sigma or buoyancy is negative (E209).",
            "Correct it.",
        )
        if extras.shape[1] > 1:
            is_cold = (extras[:, 0] > 0) & (extras[:, 0] < _COLDEST_K)
            emits = (records.rate != 0) & ~is_absent(records)
            yield Fault(
                self.is_stack[source] & emits & is_cold & (extras[:, 1] > _COLDEST_K),
                "An hourly temperature and velocity seem to be swapped (E320).",
                "Give the temperature in K first.",
            )


def is_absent(records: Records) -> Mask:
    return (records.values == 0) | (records.rate <= NO_EMISSION)


def _forms(draft: Draft) -> tuple[int, ...]:
    """The numbers of values that may follow its id."""
    kind = SOURCE_TYPES.get(draft.source.type)
    return (
        tuple(count + _ENGINE_VALUES * draft.is_aircraft for count in kind.hourly) if kind else ()
    )


_EXHAUST = ("temperature", "velocity")


def read_hourly(
    run: Run, cards: Sequence[Card], drafts: Sequence[Draft], last_hour: np.datetime64 | None
) -> Times | None:
    """Give the sources their records, and return the file's hours.

    AERMOD reads nothing after the run's `last_hour`, so no fault there stops it.
    """
    path, reason = _find(run, cards), "its hourly file is missing"
    if path and drafts and run.lacks_a_file:
        path, reason = None, "the hourly file may list sources of the missing included file"
    if path and drafts:
        tally = _Tally(run.deck, path.name, drafts, last_hour)
        shift = _check_columns(run, cards[0], path)
        for records in read_records(path, shift, [draft.source.id for draft in drafts]):
            tally.add(records)
        if (times := tally.finish()) is not None:
            return times
        reason = "its hourly file has no usable records"
    for draft in drafts:
        draft.source.doubt(reason)
    return None


def _find(run: Run, cards: Sequence[Card]) -> Path | None:
    deck, name = run.deck, run.file_name(cards[0])
    for card in (card for card in cards if run.file_name(card) != name):
        deck.report(
            "silent",
            card.where,
            "AERMOD reads only the first hourly file, not this one.",
            "Put all records in one file.",
        )
    if path := run.find(cards[0]):
        limits.enforce(path.stat().st_size, limits.HOURLY_BYTES, "bytes in the file", path.name)
        deck.files.append(path)
    else:
        deck.report(
            "stops",
            cards[0].where,
            f"The hourly file '{readable(name)}' cannot be found (E500).",
            "Put it beside the run, or correct the name.",
        )
    return path


def _check_columns(run: Run, card: Card, path: Path) -> int:
    if (shift := column_shift(path)) != run.shift:
        run.deck.report(
            "stops",
            card.where,
            "The hourly file is not indented as the run is, "
            "which spoils the rest of the run (E100).",
            "Start the lines of both in column 1.",
        )
    return shift


class _Tally:
    """The rates of each source, and the first place of each kind of fault."""

    def __init__(
        self, deck: Deck, name: str, drafts: Sequence[Draft], last_hour: np.datetime64 | None
    ) -> None:
        self.deck, self.name, self.last_hour = deck, name, last_hour
        self.sources = [draft.source for draft in drafts]
        self.checks = RecordChecks(drafts)
        self.rates = HourlyStore(len(drafts))
        self.exhaust = {name: HourlyStore(len(drafts)) for name in _EXHAUST}
        self.hours: list[Times] = []
        # A source has each hour once if its records agree with the hours in count, sum and squares.
        self.moments = np.zeros((3, len(drafts)))
        self.refused = np.zeros(len(drafts), bool)
        # Positions count records from 0.
        self.findings: dict[str, tuple[int, Problem]] = {}
        self.read_count: int | None = None  # how many the model reads, once that is known
        self.dated_count = self.stored_count = 0
        self.is_cut = False

    def add(self, records: Records) -> None:
        if self.is_cut:
            return
        start, unreadable = self.checks.seen, self.checks.unreadable(records)
        if len(dated := np.flatnonzero(~np.isnat(records.time))):
            self.dated_count = start + int(dated[-1]) + 1
        if self.read_count is None and self.last_hour is not None:
            self._look_for_last_hour(records, start)
        kept = ~unreadable & (records.source >= 0)
        is_read = np.ones(len(kept), bool)
        if self.read_count is not None:
            is_read[max(self.read_count - start, 0) :] = False
        for fault in self.checks.faults(records, unreadable):
            if fault.rows.any() and fault.cause not in self.findings:
                row = int(fault.rows.argmax())
                where = f"{self.name}, line {records.line[row]}"
                finding = Problem(where, fault.cause, fault.remedy, fault.severity)
                self.findings[fault.cause] = start + row, finding
            if fault.severity == "stops" and (late := fault.rows & ~is_read).any():
                kept[late.argmax() :], self.is_cut = False, True
        self.refused[records.source[unreadable & is_read & (records.source >= 0)]] = True
        self._store(Records._make(column[kept] for column in records), is_read[kept])

    def _look_for_last_hour(self, records: Records, start: int) -> None:
        count = len(self.sources)
        first = -start % count
        if len(found := np.flatnonzero(records.time[first::count] == self.last_hour)):
            self.read_count = start + first + (int(found[0]) + 1) * count

    def _store(self, records: Records, is_read: Mask) -> None:
        source, time = records.source, records.time
        is_new = np.append(True, time[1:] != time[:-1])[: len(time)]
        self.hours.append(np.unique(time[is_new]))
        self.stored_count += len(time)
        self.moments += [
            np.bincount(source, weights * is_read, len(self.sources)) for weights in _powers(time)
        ]
        self.rates.add(source, time, np.where(is_absent(records), 0.0, records.rate))
        if self.checks.is_stack.any():
            rows = self.checks.is_stack[source]
            for hourly_store, values in zip(self.exhaust.values(), records.extras.T, strict=False):
                hourly_store.add(source[rows], time[rows], values[rows])

    def finish(self) -> Times | None:
        count, read_count = len(self.sources), self.read_count or self.dated_count or 1
        findings = [found for position, found in self.findings.values() if position < read_count]
        self.deck.findings += findings
        times = np.unique(np.concatenate([np.empty(0, "M8[h]"), *self.hours]))
        try:
            check_years(years_of(times))
        except InputError:
            self._stop(1, "The hourly file has no usable period (E580).", "Fill it.")
            return None
        if (read_count % count or self.dated_count < read_count) and not findings:
            self._stop(
                self.dated_count,
                "The hourly file ends in the middle of an hour (E580).",
                "Complete it.",
            )
        read_times = times[times <= self.last_hour] if self.read_count else times
        if self.stored_count % count and len(times) > len(read_times):
            times = times[:-1]
        if (np.diff(times) != HOUR).any():
            self.deck.report(
                "note",
                self.name,
                f"The {len(times):,} hours of the hourly file have gaps between them; "
                "only those hours are counted.",
            )
        expected = np.sum(_powers(read_times), axis=1)
        self._hand_over(times, (expected == self.moments.T).all(axis=1) & ~self.refused)
        return times

    def _hand_over(self, times: Times, is_complete: Mask) -> None:
        """Exhaust is as the file has it: 0 is the ambient temperature, and -10 is 10 K above."""
        for n, source in enumerate(self.sources):
            if not is_complete[n]:
                source.doubt("its hourly records are damaged, repeated or incomplete")
                continue
            emission = source.emissions[self.deck.pollutants[0]]
            emission.rate, emission.timing = source.size, HourlyRecords(times, self.rates, n)
            if self.checks.is_stack[n]:
                source.exhaust = {
                    name: HourlyRecords(times, hourly_store, n)
                    for name, hourly_store in self.exhaust.items()
                }

    def _stop(self, line: int, cause: str, remedy: str) -> None:
        self.deck.report("stops", f"{self.name}, line {line}", cause, remedy)


def _powers(times: Times) -> list[Floats]:
    """Small whole numbers, so that their sums are exact in any order."""
    hours = times.astype(np.int64)
    return [np.ones(len(hours)), hours.astype(float), (hours * hours % 1_000_003).astype(float)]
