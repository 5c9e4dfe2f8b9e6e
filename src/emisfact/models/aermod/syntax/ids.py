"""Source ids, and the ranges such as S1-S9 that name several of them on one card."""

import re
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import itemgetter

from emisfact.common.messages import InputError, bad_input, join_names

ID_WIDTH = 12  # E230
GROUP_WIDTH = 8  # E245
# On SRCGROUP these name the background, so no source may have them as its id (E285).
BACKGROUND_WORDS = ("BACKGROUND", "BACKGRND")

# An id's leading letters, its number and the rest, which a range compares separately; and the id.
_IdParts = tuple[str, int, str, str]
_PARTS = re.compile(r"([^0-9]*)([0-9]*)(.*)", re.DOTALL)
_COMPARED = itemgetter(0, 1, 2)


class IdIndex:
    """A set of source ids that finds those in a range without trying each."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self._sorted: list[_IdParts] = []
        self._pending = list(ids)

    def add(self, source_id: str) -> None:
        self._pending.append(source_id)

    def _sort(self) -> None:
        """Take in the ids that were added since the last search."""
        new = list(map(_id_parts, self._pending))
        self._pending.clear()
        if len(new) < 16:
            for entry in new:
                insort(self._sorted, entry)
        else:
            self._sorted = sorted(self._sorted + new)

    def covered(self, field: str) -> list[str]:
        """Return the ids in the range `low-high`. One id is the range from itself to itself."""
        if self._pending:
            self._sort()
        first, _, last = field.partition("-")
        low, high = _id_parts(first), _id_parts(last or first)
        if low[0] > high[0] or low[1] > high[1] or low[2] > high[2]:
            raise bad_input(
                f"'{field}' is read as a range of ids, and runs backwards (E203).",
                "Take hyphens out of source ids, or correct the range.",
                code="aermod-backward-range",
                about=field,
            )
        start = bisect_left(self._sorted, low[:3], key=_COMPARED)
        stop = bisect_right(self._sorted, high[:3], key=_COMPARED)
        return [
            name
            for _, number, rest, name in self._sorted[start:stop]
            if low[1] <= number <= high[1] and low[2] <= rest <= high[2]
        ]


def as_ranges(ids: Sequence[str], everything: IdIndex) -> list[str]:
    """Return fields that name these ids, with consecutive ids joined as ranges.

    A range is used only if it covers no other id of `everything`. An id with a hyphen is given by
    its `address`, whatever else that covers.
    """
    fields = list(dict.fromkeys(address(name) for name in ids if "-" in name))
    named = {name for field in fields for name in everything.covered(field)}
    runs: list[list[_IdParts]] = []
    for parts in sorted(_id_parts(name) for name in ids if name not in named):
        if runs and _follows(runs[-1][-1], parts):
            runs[-1].append(parts)
        else:
            runs.append([parts])
    for run in runs:
        names = [parts[-1] for parts in run]
        field = f"{names[0]}-{names[-1]}"
        is_safe = len(run) > 1 and run[0][2] <= run[-1][2] and everything.covered(field) == names
        fields += [field] if is_safe else names
    return fields


def exact_ranges(ids: Sequence[str], everything: IdIndex, where: str) -> list[str]:
    """Return `as_ranges` of the ids, but refuse one that cannot be named without another."""
    wanted = set(ids)
    for name in ids:
        if "-" not in name:
            continue
        if others := [n for n in everything.covered(address(name)) if n not in wanted]:
            raise inseparable_ids_error(name, others, where)
    return as_ranges(ids, everything)


def address(source_id: str) -> str:
    """Return the field that names a source on a card that also takes ranges.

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


@lru_cache(maxsize=16384)
def _id_parts(source_id: str) -> _IdParts:
    """Return an id with its parts. AERMOD reads only the first eight digits of the number."""
    prefix, number, rest = _PARTS.findall(source_id[:ID_WIDTH])[0]
    return prefix, int(number[:8] or 0), rest, source_id


def inseparable_ids_error(source_id: str, others: Sequence[str], where: str) -> InputError:
    """Return the error for an id whose narrowest range also covers `others`."""
    return bad_input(
        f"No card can name {source_id} without {join_names(others)}: AERMOD reads a hyphen as a "
        "range, and compares the number in an id by its value.",
        f"Rename {source_id} in the run, say with _ for each hyphen.",
        where,
        code="aermod-inseparable-ids",
        about=source_id,
    )


def group_tag(number: int) -> str:
    """Return a prefix for a group's ids that lets one range cover them all."""
    return f"G{number}."


def _follows(before: _IdParts, after: _IdParts) -> bool:
    """Return whether two ids are consecutive.

    ROAD_2 follows ROAD_1, PIT3_2 follows PIT3_1, and any id follows another with its `group_tag`.
    """
    if before[0] != after[0]:
        return False
    if before[:2] == after[:2] and before[0] == "G" and before[2][:1] == after[2][:1] == ".":
        return True
    if before[2] == after[2]:
        return after[1] == before[1] + 1
    a, b = (re.fullmatch(r"(.*_)(\d+)", parts[2]) for parts in (before, after))
    return bool(before[1] == after[1] and a and b and a[1] == b[1] and int(b[2]) == int(a[2]) + 1)
