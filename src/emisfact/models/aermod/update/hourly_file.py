"""The hourly file of a copy. AERMOD reads only one, so ours and the run's records are merged.

A record's "tail" is what follows its rate: heights, sigmas, buoyancy or an aircraft's values.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from emisfact.common.arrays import Times
from emisfact.core.deck import HourlyRecords
from emisfact.models.aermod.hourly.reader import ABOUT_RECORDS, ENGINE_VALUES
from emisfact.models.aermod.read.run import RunReader

_THROUGH_RATE = 6  # fields: the date's four, the id and the rate


@dataclass(frozen=True)
class RunHourlyFile:
    """A run's own hourly file, in which each of `hours` has a record for each of `ids`."""

    path: Path
    ids: Sequence[str]
    hours: Times
    shift: int

    def by_hour(self) -> Iterator[dict[str, bytes]]:
        """Yield the lines of each hour, by source id."""
        with self.path.open("rb") as file:
            lines = (line.rstrip(b"\n") + b"\n" for line in file if line.strip(b" \r\n\x1a"))
            for _ in self.hours:
                yield dict(zip(self.ids, islice(lines, len(self.ids)), strict=True))

    def after_rate(self, record: bytes) -> bytes | None:
        """Return a record's tail, or None if it has not even a rate."""
        fields = record[self.shift + 12 :].split(None, _THROUGH_RATE)
        return b"".join(fields[_THROUGH_RATE:]).strip() if len(fields) >= _THROUGH_RATE else None

    def first_tails(self, ids: Collection[str]) -> dict[str, bytes]:
        """Return the tail of each source's first record with a rate, unless that tail is empty."""
        tails: dict[str, bytes | None] = dict.fromkeys(ids)
        for records in self.by_hour():
            waiting = [name for name, tail in tails.items() if tail is None]
            if not waiting:
                break
            tails |= {name: self.after_rate(records[name]) for name in waiting}
        return {name: tail for name, tail in tails.items() if tail}


def has_sigmas(tail: bytes) -> bool:
    """Return whether a tail has a height and sigmas, not just a buoyancy or an engine's values."""
    return len(tail.split()) not in (1, ENGINE_VALUES)


def sound_hourly_file(reader: RunReader) -> RunHourlyFile | None:
    """Return a run's hourly file, or None if it has none that AERMOD would get through."""
    sources, hours, needed = reader.hourly_sources, reader.record_hours, reader.dates.needed
    path = reader.run.find(reader.cards.hourly_cards[0]) if sources else None
    if path is None or hours is None:
        return None
    timings = (emission.timing for source in sources for emission in source.emissions.values())
    is_sound = (
        all(isinstance(timing, HourlyRecords) for timing in timings)
        and not any(stop.about == ABOUT_RECORDS for stop in reader.deck.stops)
        and (needed is None or np.array_equal(hours[: len(needed)], needed))
    )
    return RunHourlyFile(path, reader.hourly_ids, hours, reader.run.shift) if is_sound else None


def merge_hourly(
    path: Path,
    original: RunHourlyFile,
    ids: Sequence[str],
    our_ids: Sequence[str],
    blocks: Iterable[Any],
    tails: dict[str, bytes],
) -> None:
    """Write a record for each of `ids` in every hour. The run's own are copied byte for byte.

    `blocks` are the records of `our_ids`. Those that have `tails` keep all that followed the rate.
    """
    our_hours = ([line.tobytes() for line in hour] for block in blocks for hour in block)
    latest = dict(tails)
    with path.open("wb") as target:
        for records in original.by_hour():
            ours = dict(zip(our_ids, next(our_hours, ()), strict=True))
            for name in latest:
                latest[name] = original.after_rate(records[name]) or latest[name]
                ours[name] = b"%b %b\n" % (ours[name].rstrip(), latest[name])
            records |= ours
            target.writelines(records[name] for name in ids)
