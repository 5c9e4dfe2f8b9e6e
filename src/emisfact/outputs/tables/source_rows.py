"""Which sources share a row of a report's tables, and what each row is called.

A stack always has a row of its own. The pieces of a road share one, and so does a crowd of like
sources in one group.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

import numpy as np

from emisfact.common.arrays import Floats, Ints
from emisfact.common.messages import join_names
from emisfact.common.names import name_key
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import Source

_MOST_ROWS_OF_A_GROUP = 5
_MOST_NAMED = 3


class SourceRows:
    """`members` has the indices of each row's sources, and `row_of` the row of each source."""

    def __init__(self, emissions: Emissions) -> None:
        self.emissions = emissions
        alike = Counter(map(_likeness, emissions.sources))
        found: dict[Hashable, list[int]] = {}
        for index, source in enumerate(emissions.sources):
            is_crowd = alike[_likeness(source)] > _MOST_ROWS_OF_A_GROUP
            found.setdefault(_row_key(source, is_crowd), []).append(index)
        self.members = list(found.values())
        self.row_of: Ints = np.empty(len(emissions.sources), np.intp)
        self.row_of[np.concatenate(self.members)] = np.repeat(
            np.arange(len(self.members)), [len(own) for own in self.members]
        )
        self.firsts: Ints = np.array([own[0] for own in self.members])

    @cached_property
    def names(self) -> list[str]:
        """Each row's name: that of its one source, its road or its whole group, or "A1 to A9"."""
        sources, names = self.emissions.sources, []
        for members in self.members:
            first, last = sources[members[0]], sources[members[-1]]
            if first is last:
                names.append(first.id)
            elif road := _road(first):
                names.append(road)
            elif members == self.emissions.members[first.group]:
                names.append(first.group)
            else:
                names.append(f"{first.id} to {last.id}")
        return names

    @cached_property
    def descriptions(self) -> list[str]:
        """Each row's description. Without one, it has its group's emitters or its group's name."""
        of_groups = {group: self._work_in(group) for group in self.emissions.groups}
        descriptions = []
        for name, index in zip(self.names, self.firsts.tolist(), strict=True):
            source = self.emissions.sources[index]
            choices = (_description(source), of_groups[source.group], source.group)
            new = (text for text in choices if text and name_key(text) != name_key(name))
            descriptions.append(next(new, ""))
        return descriptions

    def _work_in(self, group: str) -> str:
        """Return the descriptions or names of a group's emitters; of many, the first few."""
        words: dict[str, str] = {}
        for rate in self.emissions.rates_in[group]:
            words[rate.emitter] = words.get(rate.emitter) or rate.operation.description
        distinct = dict.fromkeys(text or emitter for emitter, text in words.items())
        return join_names(list(distinct), _MOST_NAMED)

    def total(self, by_source: Floats) -> Floats:
        """Return the sum of each row's sources."""
        totals = np.zeros((len(self.members), *by_source.shape[1:]))
        np.add.at(totals, self.row_of, by_source)
        return totals

    def highest(self, rates: Callable[[str], Floats], peak: Callable[[Floats], Floats]) -> Floats:
        """Return the `peak` of each row's rates, on (row, pollutant).

        `rates` gives those of a whole group on (pollutant, step), and `peak` reduces the steps.
        """
        emissions = self.emissions
        of_groups = np.array([peak(rates(group)) for group in emissions.groups])
        peaks = self.total(emissions.by_source(of_groups))
        # The peaks of different groups may fall in different hours, and then do not add up.
        is_stray = emissions.group_index != emissions.group_index[self.firsts][self.row_of]
        for row in np.unique(self.row_of[is_stray]).tolist():
            parts = (
                emissions.beta[index] * rates(emissions.sources[index].group)
                for index in self.members[row]
            )
            peaks[row] = peak(np.asarray(sum(parts)))
        return peaks


def span_of(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """Return a few names in full, and more as the first, the last and their number."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{names[0]} to {names[-1]} ({len(names):,})"


def _road(source: Source) -> str:
    return source.original.road if source.original else ""


def _description(source: Source) -> str:
    return source.description or (source.original.description if source.original else "")


def _likeness(source: Source) -> Hashable:
    return source.group, source.kind, _description(source)


def _row_key(source: Source, is_crowd: bool) -> Hashable:
    """Return a value that is equal for the sources that share a row."""
    if source.kind == "point":
        return source.id
    if road := _road(source):
        return road, source.kind
    if is_crowd:
        return _likeness(source)
    if source.kind == "line":  # The pieces of a road differ only in the number that ends their id.
        return _likeness(source), source.id.rstrip("0123456789")
    return source.id
