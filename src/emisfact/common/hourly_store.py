"""Hourly values of many series, kept on disk so that memory does not grow with a file's length."""

import os
import tempfile
import threading
import weakref
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, Ints, Times, sums

_BATCH = 100_000
# Each series takes one seek in each batch, so many series get larger batches.
_SERIES_A_BATCH, _LARGEST_BATCH = 250, 500_000
_ENTRY = np.dtype([("hour", np.int32), ("value", np.float64)])


class ScratchFile:
    """Bytes that move to a temporary file once they are many. Threads may share it."""

    def __init__(self, content: bytes = b"") -> None:
        self._file = tempfile.SpooledTemporaryFile(_BATCH * _ENTRY.itemsize)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)
        self.append(content)

    def __reduce__(self) -> tuple[Any, ...]:
        return ScratchFile, (self.read(0, -1),)

    def append(self, content: bytes | memoryview) -> None:
        with self._lock:
            self._file.seek(0, os.SEEK_END)
            self._file.write(content)

    def read(self, start: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


class HourlyStore:
    """Values arrive hour by hour for all series, and are asked for series by series.

    So each batch is sorted by series and stored, and a series is gathered from all the batches.
    """

    def __init__(self, series_count: int = 0) -> None:
        self._series_count = series_count  # It grows with the highest index that is added.
        self._file = ScratchFile()
        self._waiting: list[tuple[Ints, Times, Floats]] = []
        self._waiting_count = self._stored_count = 0
        self._starts: list[Ints] = []  # for each batch, where each series starts in the file

    def add(self, series: Ints, times: Times, values: Floats) -> None:
        """Store three arrays of one length. Values for one series and hour add up."""
        given = values != 0
        self._waiting.append((series[given], times[given], values[given]))
        self._waiting_count += int(given.sum())
        batch = _BATCH * (1 + self._series_count // _SERIES_A_BATCH)
        if self._waiting_count >= min(batch, _LARGEST_BATCH):
            self._store()

    def series(self, index: int, times: Times) -> Floats:
        """Return its value in each of the sorted `times`, and 0 where it was given none.

        The first call stores what is still waiting. After that, threads may share the store.
        """
        parts = []
        self._store()
        for starts in self._starts:
            if index + 1 < len(starts):
                first, end = starts[index : index + 2] * _ENTRY.itemsize
                parts.append(self._file.read(first, end - first))
        entries = np.frombuffer(b"".join(parts), _ENTRY)
        hours = times.astype(np.int32)
        is_unbroken = len(hours) and hours[-1] - hours[0] == len(hours) - 1
        at = entries["hour"] - hours[0] if is_unbroken else np.searchsorted(hours, entries["hour"])
        at = at.clip(0, len(hours) - 1).astype(np.intp)
        is_wanted = hours[at] == entries["hour"]
        return sums(at[is_wanted], entries["value"][is_wanted], len(hours))

    def _store(self) -> None:
        if not self._waiting_count:
            return
        series, times, values = map(np.concatenate, zip(*self._waiting, strict=True))
        self._series_count = max(self._series_count, int(series.max()) + 1)
        # A stable sort of small integers is a radix sort, which is far quicker.
        order = np.argsort(series.astype(np.min_scalar_type(self._series_count)), kind="stable")
        entries = np.empty(len(order), _ENTRY)
        entries["hour"], entries["value"] = times.astype(np.int32)[order], values[order]
        self._file.append(entries.data)
        counts = np.bincount(series, minlength=self._series_count)
        self._starts.append(self._stored_count + np.append(0, np.cumsum(counts)))
        self._stored_count += len(entries)
        self._waiting, self._waiting_count = [], 0
