"""What two runs of one model set besides their sources' places and rates."""

import filecmp
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import get_args

import numpy as np

from emisfact.comparison.change import Change, Comparison, NotCompared, Precision, Value
from emisfact.core.deck import Deck, Option, OptionKind

_DIRECTIONS = 36
_SUBJECTS: dict[OptionKind, str] = {
    "averaging": "averaging times",
    "model": "model options",
    "building": "building dimensions",
    "source": "options of the sources",
}


def compare_options(
    old: Deck,
    new: Deck,
    names_before: Mapping[str, str],
    names_after: Mapping[str, str],
    precision: Precision,
) -> Comparison:
    """Return the options that differ. The `names` give, by id, what each source is called.

    A source that only one run has is left out.
    """
    changes, not_compared = [], []
    shared = {"", *(set(names_before.values()) & set(names_after.values()))}
    for kind in get_args(OptionKind):
        if kind not in old.options or kind not in new.options:
            if kind in old.options or kind in new.options:
                silent = new if kind in old.options else old
                reason = f"{silent.name} does not give them all"
                not_compared.append(NotCompared(_SUBJECTS.get(kind, kind), reason, is_option=True))
            continue
        before = _by_name(old.options[kind], names_before)
        after = _by_name(new.options[kind], names_after)
        for source, name in after | before:
            was, now = before.get((source, name), []), after.get((source, name), [])
            if source in shared and (change := _first_change(kind, source, was, now, precision)):
                changes.append(change)
    return Comparison(tuple(changes), tuple(not_compared))


def _by_name(
    options: Sequence[Option], names: Mapping[str, str]
) -> dict[tuple[str, str], list[Option]]:
    """Return the options by source and name. A road has one for each value among its pieces."""
    found: dict[tuple[str, str], dict[object, Option]] = {}
    for option in options:
        source = names.get(option.source, option.source)
        found.setdefault((source, option.name), {}).setdefault(option.value, option)
    return {key: list(distinct.values()) for key, distinct in found.items()}


def _first_change(
    kind: OptionKind, source: str, old: list[Option], new: list[Option], precision: Precision
) -> Change | None:
    for n in range(max(len(old), len(new))):
        was, now = (own[n] if n < len(own) else None for own in (old, new))
        if found := _difference(kind, was, now, precision):
            option = (new or old)[0]
            return Change(kind, option.name, *found[:2], option.unit, source, detail=found[2])
    return None


def _difference(
    kind: OptionKind, old: Option | None, new: Option | None, precision: Precision
) -> tuple[Value, Value, str] | None:
    """Return the two values to show and a detail, or None if the options are the same."""
    if old is None or new is None:
        return _shown(kind, old), _shown(kind, new), "at most" if kind == "building" else ""
    shown = _shown(kind, old), _shown(kind, new)
    if old.file and new.file:
        with suppress(OSError):
            if old.file.samefile(new.file) or filecmp.cmp(old.file, new.file, shallow=False):
                return None
            return *shown, "other content" if old.value == new.value else ""
    if old.digest != new.digest:
        return *shown, "other places or heights" if old.value == new.value else ""
    was, now = _numbers(old), _numbers(new)
    if len(was) > 1 and len(was) == len(now):
        n = int(np.abs(np.subtract(was, now)).argmax())
        is_by_direction = kind == "building" and len(was) == _DIRECTIONS
        detail = f"at {10 * (n + 1)}°" if is_by_direction else f"in value {n + 1}"
        return None if precision.is_same(was[n], now[n]) else (was[n], now[n], detail)
    if len(was) == len(now) == 1:
        return None if precision.is_same(was[0], now[0]) else (was[0], now[0], "")
    if was or now:
        return None if was == now else (_listed(was), _listed(now), "")
    return None if _words(old) == _words(new) else (*shown, "")


def _numbers(option: Option) -> list[float]:
    return [float(value) for value in option.value if not isinstance(value, str)]


def _words(option: Option) -> set[str]:
    """Return the words in the one spelling that Windows gives a path."""
    return {str(word).casefold().replace("\\", "/") for word in option.value}


def _listed(numbers: Sequence[float]) -> str:
    return " ".join(f"{number:g}" for number in numbers)


def _shown(kind: OptionKind, option: Option | None) -> Value:
    if option is None:
        return None
    if not (numbers := _numbers(option)):
        return tuple(map(str, option.value))
    return max(numbers, key=abs) if kind == "building" or len(numbers) == 1 else _listed(numbers)
