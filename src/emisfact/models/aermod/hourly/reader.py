"""What a HOUREMIS file emits, and what AERMOD would refuse in it.

The values go to an `HourlyStore` as they are read, so that memory does not grow with the file.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, Self

import numpy as np

from emisfact.common import limits
from emisfact.common.arrays import Floats, Ints, Mask, Times
from emisfact.common.files import FileVersion
from emisfact.common.hourly_store import HourlyStore
from emisfact.common.messages import InputError, Problem, Repeats
from emisfact.common.reuse import reused
from emisfact.core.deck import Deck, HourlyRecords, ModelSource, Option
from emisfact.core.time.calendar import HOUR, check_years, years_of
from emisfact.models.aermod.hourly.records import (
    MOST_VALUES,
    RecordBlock,
    column_shift,
    read_records,
)
from emisfact.models.aermod.syntax.cards import Card, Runstream
from emisfact.models.aermod.syntax.source_cards import SourceDraft
from emisfact.models.aermod.syntax.source_types import EXHAUST_NAMES, SOURCE_TYPES, is_stack
from emisfact.models.text import readable

# The `about` of each finding on the records themselves. A copy's hourly file has another name.
ABOUT_RECORDS = "hourly records"

_NO_EMISSION = -90  # AERMOD takes a rate of this or less for a missing one.
ENGINE_VALUES = 7  # An aircraft's records have this many more values.
COLDEST_K = 200

_BLANK_LINE = Problem(
    "",
    "The hourly file has a blank line or a comment before this record.",
    "Delete it.",
    "stops",
    code="aermod-hourly-blank-line",
    about=ABOUT_RECORDS,
)
_OUT_OF_ORDER = Problem(
    "",
    "The hourly records are out of order, or one is missing or surplus.",
    "Give each hour in turn, with one record for each listed source in the "
    "order of the LOCATION cards.",
    "stops",
    code="aermod-hourly-order",
    about=ABOUT_RECORDS,
)
_UNREADABLE = Problem(
    "",
    "AERMOD cannot read this hourly record.",
    "Give year, month, day, hour 1-24, id and rate from column 13; "
    "a point adds temperature and velocity.",
    "stops",
    code="aermod-hourly-unreadable",
    about=ABOUT_RECORDS,
)
_NO_RATE = Problem(
    "",
    "This record, and perhaps later ones, has no rate or one of -90 or less, so it emits nothing.",
    "Fill in the missing rates.",
    "silent",
    code="aermod-hourly-missing-rate",
    about=ABOUT_RECORDS,
)
_MIXED_FORMS = Problem(
    "",
    "A source has hourly heights and sigmas in some records only.",
    "Give them in every hour, or in none.",
    "stops",
    code="aermod-hourly-mixed-forms",
    about=ABOUT_RECORDS,
)
_NEGATIVE_VALUE = Problem(
    "",
    "An hourly height, sigma or buoyancy is negative.",
    "Correct it.",
    "stops",
    code="aermod-hourly-negative-value",
    about=ABOUT_RECORDS,
)
_SWAPPED_EXHAUST = Problem(
    "",
    "An hourly temperature and velocity seem to be swapped.",
    "Give the temperature in K first.",
    "stops",
    code="aermod-hourly-swapped-exhaust",
    about=ABOUT_RECORDS,
)


class _RecordForm(NamedTuple):
    """What one source's records hold. `counts` are the numbers of values that may follow the id."""

    id: str
    is_stack: bool
    engine_values: int
    counts: tuple[int, ...]

    @classmethod
    def of(cls, draft: SourceDraft) -> Self:
        source, engine_values = draft.source, ENGINE_VALUES * draft.is_aircraft
        kind = SOURCE_TYPES.get(source.type)
        counts = tuple(count + engine_values for count in kind.hourly_counts) if kind else ()
        return cls(source.id, is_stack(source), engine_values, counts)


def read_hourly(
    run: Runstream,
    cards: Sequence[Card],
    drafts: Sequence[SourceDraft],
    last_hour: np.datetime64 | None,
    earliest_year: int,
) -> Times | None:
    """Give the sources their records, and return the file's hours, or None if it is unusable.

    AERMOD reads nothing after the run's `last_hour`, so no fault there stops it.
    """
    path, reason = _find(run, cards), "its hourly file is missing"
    if path and drafts and run.lacks_a_file:
        path, reason = None, "the hourly file may list sources of the missing included file"
    if path and drafts:
        shift = _check_columns(run, cards[0], path)
        forms = tuple(map(_RecordForm.of, drafts))
        if faultless := _read_faultless(FileVersion.of(path), shift, forms, earliest_year):
            times = faultless.finish(run.deck, [draft.source for draft in drafts])
        else:
            blocks = read_records(path, shift, [form.id for form in forms], earliest_year)
            times = collect_records(run.deck, path, drafts, blocks, last_hour)
        if times is not None:
            return times
        reason = "its hourly file has no usable records"
    for draft in drafts:
        draft.source.mark_unknown(reason)
    return None


def collect_records(
    deck: Deck,
    path: Path,
    drafts: Sequence[SourceDraft],
    blocks: Iterable[RecordBlock],
    last_hour: np.datetime64 | None = None,
) -> Times | None:
    """Give the sources these records, and return their hours, or None if none is usable."""
    collector = _RecordCollector(path.name, list(map(_RecordForm.of, drafts)), last_hour)
    for records in blocks:
        collector.add(records)
    return collector.finish(deck, [draft.source for draft in drafts])


@reused(1)
def _read_faultless(
    file: FileVersion, shift: int, forms: tuple[_RecordForm, ...], earliest_year: int
) -> "_RecordCollector | None":
    """Return all of a file's records, or None as soon as one has a fault.

    Only a fault's weight depends on where a run ends, so the runs of each year can share these.
    """
    collector = _RecordCollector(file.path.name, forms, last_hour=None)
    for records in read_records(file.path, shift, [form.id for form in forms], earliest_year):
        collector.add(records)
        if collector.first_record:
            return None
    return None if collector.stored_count % len(forms) else collector


def _find(run: Runstream, cards: Sequence[Card]) -> Path | None:
    """Return the file that the first HOUREMIS card names, or None if it is missing."""
    deck, name = run.deck, run.file_name(cards[0])
    for card in cards:
        if run.file_name(card) != name:
            deck.report(
                "silent",
                card.where,
                "AERMOD reads only the first hourly file, not this one.",
                "Put all records in one file.",
                code="aermod-second-hourly-file",
            )
    if path := run.find(cards[0]):
        limits.enforce(path.stat().st_size, limits.HOURLY_BYTES, "bytes in the file", path.name)
        deck.files.append(path)
    else:
        deck.report(
            "stops",
            cards[0].where,
            f"The hourly file '{readable(name)}' cannot be found.",
            "Put it beside the run, or correct the name.",
            code="aermod-missing-hourly-file",
            about=PureWindowsPath(readable(name)).name,
        )
    return path


def _check_columns(run: Runstream, card: Card, path: Path) -> int:
    """Return by how many columns the file is indented, which must be as many as the run."""
    if (shift := column_shift(path)) != run.shift:
        run.deck.report(
            "stops",
            card.where,
            "The hourly file is not indented as the run is, which spoils the rest of the run.",
            "Start the lines of both in column 1.",
            code="aermod-hourly-indent",
            about=card.keyword,
        )
    return shift


class _RecordCollector:
    """Stores a file's records by source, and notes the first record that has each fault."""

    def __init__(
        self, name: str, forms: Sequence[_RecordForm], last_hour: np.datetime64 | None
    ) -> None:
        self.name, self.last_hour, self.source_count = name, last_hour, len(forms)
        self.checks = _RecordChecks(forms)
        self.rates = HourlyStore(len(forms))
        self.exhaust = {name: HourlyStore(len(forms)) for name in EXHAUST_NAMES}
        self.hours: list[Times] = []
        # A source has each hour once if its records agree with the hours in count, sum and squares.
        self.moments = np.zeros((3, len(forms)))
        # The sum of each value after the rate, such as a volume's height and sigmas.
        self.extra_sums = np.zeros((len(forms), MOST_VALUES))
        self.refused = np.zeros(len(forms), bool)
        self.findings = Repeats()
        self.first_record: dict[str, int] = {}  # for the code of each finding, counted from 0
        self.read_count: int | None = None  # how many the model reads, once that is known
        self.dated_count = self.stored_count = 0
        self.is_cut = False  # whether a fault after the run's last hour has ended the reading

    def add(self, records: RecordBlock) -> None:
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
        for rows, finding in self.checks.faults(records, unreadable):
            if rows.any():
                row = int(rows.argmax())
                where = f"{self.name}, line {records.line[row]}"
                if self.findings.add(replace(finding, where=where)):
                    self.first_record[finding.code] = start + row
            if finding.severity == "stops" and (late := rows & ~is_read).any():
                kept[late.argmax() :], self.is_cut = False, True
        self.refused[records.source[unreadable & is_read & (records.source >= 0)]] = True
        self._store(RecordBlock._make(column[kept] for column in records), is_read[kept])

    def _look_for_last_hour(self, records: RecordBlock, start: int) -> None:
        """Set `read_count` if the run's last hour is in this block, after `start` records."""
        count = self.source_count
        first = -start % count
        if len(found := np.flatnonzero(records.time[first::count] == self.last_hour)):
            self.read_count = start + first + (int(found[0]) + 1) * count

    def _store(self, records: RecordBlock, is_read: Mask) -> None:
        source, time = records.source, records.time
        is_new = np.append(True, time[1:] != time[:-1])[: len(time)]
        self.hours.append(np.unique(time[is_new]))
        self.stored_count += len(time)
        self.moments += [
            np.bincount(source, weights * is_read, self.source_count) for weights in _powers(time)
        ]
        self.rates.add(source, time, np.where(_lacks_rate(records), 0.0, records.rate))
        if not self.checks.is_stack.all():
            for column, values in enumerate(records.extras.T):
                self.extra_sums[:, column] += np.bincount(source, values, self.source_count)
        if self.checks.is_stack.any():
            rows = self.checks.is_stack[source]
            for hourly_store, values in zip(self.exhaust.values(), records.extras.T, strict=False):
                hourly_store.add(source[rows], time[rows], values[rows])

    @cached_property
    def _all_hours(self) -> Times:
        """The sorted hours of the file, once its last record has been added."""
        return np.unique(np.concatenate([np.empty(0, "M8[h]"), *self.hours]))

    def finish(self, deck: Deck, sources: Sequence[ModelSource]) -> Times | None:
        """Report the faults, give the sources their series, and return the file's hours."""
        count, read_count = self.source_count, self.read_count or self.dated_count or 1
        findings = [found for found in self.findings if self.first_record[found.code] < read_count]
        deck.findings += findings
        times = self._all_hours
        try:
            check_years(years_of(times))
        except InputError:
            self._stop(
                deck,
                1,
                "The hourly file has no usable period.",
                "Fill it.",
                code="aermod-hourly-no-period",
            )
            return None
        if (read_count % count or self.dated_count < read_count) and not findings:
            self._stop(
                deck,
                self.dated_count,
                "The hourly file ends in the middle of an hour.",
                "Complete it.",
                code="aermod-hourly-incomplete-hour",
            )
        last_read = self.last_hour if self.read_count else None
        read_times = times if last_read is None else times[times <= last_read]
        if self.stored_count % count and len(times) > len(read_times):
            times = times[:-1]
        if (np.diff(times) != HOUR).any():
            deck.report(
                "note",
                self.name,
                f"The {len(times):,} hours of the hourly file have gaps between them; "
                "only those hours are counted.",
                code="aermod-hourly-gaps",
            )
        expected = np.sum(_powers(read_times), axis=1)
        is_complete = (expected == self.moments.T).all(axis=1) & ~self.refused
        self._hand_over(deck, sources, times, is_complete)
        return times

    def _hand_over(
        self, deck: Deck, sources: Sequence[ModelSource], times: Times, is_complete: Mask
    ) -> None:
        """Give each source its series, if its records are complete.

        Temperatures stay as the file has them: 0 is the ambient one, and -10 is 10 K above that.
        """
        for n, source in enumerate(sources):
            if not is_complete[n]:
                source.mark_unknown("its hourly records are damaged, repeated or incomplete")
                continue
            emission = source.emissions[deck.pollutants[0]]
            emission.rate, emission.timing = source.size, HourlyRecords(times, self.rates, n)
            if self.checks.is_stack[n]:
                source.exhaust = {
                    name: HourlyRecords(times, hourly_store, n)
                    for name, hourly_store in self.exhaust.items()
                }
            elif self.extra_sums[n].any() and "source" in deck.options:
                means = tuple(np.trim_zeros(self.extra_sums[n] / len(times), "b").tolist())
                name = "mean hourly height and sigmas"
                deck.options["source"].append(Option(name, means, source=source.id))

    def _stop(self, deck: Deck, line: int, cause: str, remedy: str, *, code: str) -> None:
        where = f"{self.name}, line {line}"
        deck.report("stops", where, cause, remedy, code=code, about=ABOUT_RECORDS)


class _RecordChecks:
    """AERMOD's rules for records, which arrive a block at a time. `seen` counts them."""

    def __init__(self, forms: Sequence[_RecordForm]) -> None:
        self.is_stack = np.array([form.is_stack for form in forms])
        self.seen = 0
        self._allowed = np.array(
            [[n in (0, *form.counts) for n in range(MOST_VALUES + 1)] for form in forms]
        )
        # The count of values with a height and sigmas, for the types that may also do without.
        self._long_form = np.array([form.counts[-1] if form.counts[1:] else -1 for form in forms])
        self._engine_values = np.array([form.engine_values for form in forms])
        self._starts_long = np.zeros(len(forms), bool)
        self._previous = np.datetime64("NaT", "h")

    def unreadable(self, records: RecordBlock) -> Mask:
        """Return which records have a bad date, a bad number or a wrong count of values."""
        has_wrong_count = (records.source >= 0) & ~self._allowed[records.source, records.values]
        has_wrong_field = np.isnan(records.rate + records.extras.sum(axis=1))
        return np.isnat(records.time) | has_wrong_field | has_wrong_count

    def faults(self, records: RecordBlock, unreadable: Mask) -> Iterator[tuple[Mask, Problem]]:
        """Yield for each rule the records that break it, and its finding without a place."""
        position = self.seen + np.arange(len(records.line))
        yield records.line != position + 1, _BLANK_LINE
        yield self._is_out_of_order(records, position % len(self.is_stack)), _OUT_OF_ORDER
        yield unreadable, _UNREADABLE
        yield _lacks_rate(records) & ~unreadable, _NO_RATE
        if records.extras.size or self._starts_long.any():
            for rows, finding in self._value_faults(records, position < len(self.is_stack)):
                yield rows & (records.source >= 0) & ~unreadable, finding
        self.seen, self._previous = self.seen + len(position), records.time[-1]

    def _is_out_of_order(self, records: RecordBlock, expected: Ints) -> Mask:
        """Return which records are not for the `expected` source, or are in the wrong hour."""
        before = np.append(self._previous, records.time[:-1])
        in_time = np.where(expected == 0, records.time > before, records.time == before)
        return (records.source != expected) | ~(in_time | np.isnat(before) | np.isnat(records.time))

    def _value_faults(
        self, records: RecordBlock, in_first_hour: Mask
    ) -> Iterator[tuple[Mask, Problem]]:
        """Yield the same as `faults`, for the values that follow the rate."""
        source, extras = records.source, records.extras
        is_long = records.values == self._long_form[source]
        self._starts_long[source[in_first_hour & is_long]] = True
        yield (is_long != self._starts_long[source]) & (records.values > 0), _MIXED_FORMS
        size_count = np.where(
            self.is_stack[source], 0, records.values - self._engine_values[source]
        )
        is_size = np.arange(1, extras.shape[1] + 1) < size_count[:, np.newaxis]
        yield np.count_nonzero(is_size & (extras < 0), axis=1) > 0, _NEGATIVE_VALUE
        if extras.shape[1] > 1:
            temperature, velocity = extras.T[:2]
            is_swapped = (temperature > 0) & (temperature < COLDEST_K) & (velocity > COLDEST_K)
            emits = (records.rate != 0) & ~_lacks_rate(records)
            yield self.is_stack[source] & emits & is_swapped, _SWAPPED_EXHAUST


def _lacks_rate(records: RecordBlock) -> Mask:
    return (records.values == 0) | (records.rate <= _NO_EMISSION)


def _powers(times: Times) -> list[Floats]:
    """Return 1, the hour and its reduced square, whose sums tell one set of hours from another.

    They are small whole numbers, so that the sums are exact in any order.
    """
    hours = times.astype(np.int64)
    return [np.ones(len(hours)), hours.astype(float), (hours * hours % 1_000_003).astype(float)]
