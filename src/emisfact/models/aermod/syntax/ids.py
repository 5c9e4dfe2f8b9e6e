"""Source ids and the ranges that cover them."""

import re
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import itemgetter

from emisfact.common.messages import InputError, bad_input, join_names

ID_WIDTH = 12  # E230
GROUP_WIDTH = 8  # E245

Parts = tuple[str, int, str]
_PARTS = re.compile(r"([^0-9]*)([0-9]*)(.*)", re.DOTALL)


@lru_cache(maxsize=16384)
def id_parts(source_id: str) -> Parts:
    """A range compares these separately. Of the number, the model reads eight digits."""
    prefix, number, rest = _PARTS.findall(source_id[:ID_WIDTH])[0]
    return prefix, int(number[:8] or 0), rest


class IdIndex:
    """Finds the ids in a range without trying every id."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self._sorted: list[tuple[Parts, str]] = []
        self._pending = list(ids)

    def add(self, source_id: str) -> None:
        self._pending.append(source_id)

    def copy(self) -> "IdIndex":
        """Which need not sort these ids again."""
        self._sort()
        other = IdIndex()
        other._sorted = self._sorted.copy()
        return other

    def _sort(self) -> None:
        new = [(id_parts(name), name) for name in self._pending]
        self._pending.clear()
        if len(new) < 16:
            for entry in new:
                insort(self._sorted, entry)
        else:
            self._sorted = sorted(self._sorted + new)

    def covered(self, field: str) -> list[str]:
        """The ids in `low-high`. One id stands for the range from itself to itself."""
        if self._pending:
            self._sort()
        first, _, last = field.partition("-")
        low, high = id_parts(first), id_parts(last or first)
        if low[0] > high[0] or low[1] > high[1] or low[2] > high[2]:
            raise bad_input(
                f"'{field}' is read as a range of ids, and runs backwards (E203).",
                "Take hyphens out of source ids, or correct the range.",
            )
        start = bisect_left(self._sorted, low, key=itemgetter(0))
        stop = bisect_right(self._sorted, high, key=itemgetter(0))
        return [
            name
            for (_, number, rest), name in self._sorted[start:stop]
            if low[1] <= number <= high[1] and low[2] <= rest <= high[2]
        ]


def address(source_id: str) -> str:
    """The field that names a source on a card that also takes ranges.

    A hyphen in an id would be read as a range. So EP-1 is named by the narrowest range around it,
    EP+1-EP.1: the hyphen sorts between those signs. That covers EP-A1 too, but not EP-2.
    """
    if "-" not in source_id:
        return source_id
    prefix, number, rest = _PARTS.findall(source_id)[0]
    low, high = (
        re.sub("-.*", sign, prefix) + number + re.sub("-.*", sign, rest) for sign in ("+", ".")
    )
    return f"{low}-{high}"


def exact_ranges(ids: Sequence[str], everything: IdIndex, where: str) -> list[str]:
    """As `as_ranges`, but refuses ids that no field can name without naming another source."""
    wanted = set(ids)
    for name in (name for name in ids if "-" in name):
        if others := [n for n in everything.covered(address(name)) if n not in wanted]:
            raise inseparable(name, others, where)
    return as_ranges(ids, everything)


def inseparable(source_id: str, others: Sequence[str], where: str) -> InputError:
    return bad_input(
        f"No card can name {source_id} without {join_names(others)}: AERMOD reads a hyphen as a "
        "range, and compares the number in an id by its value.",
        f"Rename {source_id} in the run, say with _ for each hyphen.",
        where,
    )


def as_ranges(ids: Sequence[str], everything: IdIndex) -> list[str]:
    """The ids, with unbroken runs as ranges, each of which is proved to cover no other id.

    An id with a hyphen is given by its `address`, whatever else that covers.
    """
    fields = list(dict.fromkeys(address(name) for name in ids if "-" in name))
    named = {name for field in fields for name in everything.covered(field)}
    runs: list[list[tuple[Parts, str]]] = []
    for entry in sorted((id_parts(name), name) for name in ids if name not in named):
        if runs and _follows(runs[-1][-1][0], entry[0]):
            runs[-1].append(entry)
        else:
            runs.append([entry])
    for run in runs:
        names = [name for _, name in run]
        field = f"{names[0]}-{names[-1]}"
        is_safe = (
            len(run) > 1 and run[0][0][2] <= run[-1][0][2] and everything.covered(field) == names
        )
        fields += [field] if is_safe else names
    return fields


def group_tag(number: int) -> str:
    """A start for ids that lets one range cover them all, whatever follows it."""
    return f"G{number}."


def _follows(before: Parts, after: Parts) -> bool:
    """ROAD_2 after ROAD_1, PIT3_2 after PIT3_1, or any two ids with one group's tag."""
    if before[0] != after[0]:
        return False
    if before[:2] == after[:2] and before[0] == "G" and before[2][:1] == after[2][:1] == ".":
        return True
    if before[2] == after[2]:
        return after[1] == before[1] + 1
    a, b = (re.fullmatch(r"(.*_)(\d+)", parts[2]) for parts in (before, after))
    return bool(before[1] == after[1] and a and b and a[1] == b[1] and int(b[2]) == int(a[2]) + 1)
