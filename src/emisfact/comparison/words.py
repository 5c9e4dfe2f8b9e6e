"""Changes in plain words: "DRUM, NOx: 22 to 24.75 lb/hr; winter hours, 16 to 10 a day"."""

from collections.abc import Iterable, Mapping, Sequence

from emisfact.common.messages import join_names
from emisfact.common.units import convert
from emisfact.comparison.change import Change, Value

# The unit to show in place of each of a change's own. Any other is shown as it is.
Units = Mapping[str, str]
PERMIT_UNITS: Units = {"g/s": "lb/hr", "g/yr": "ton/yr", "g": "lb"}
METRIC_UNITS: Units = {"g/yr": "tonne/yr", "g": "kg"}

_SEASONS = {"Dec-Feb": "winter", "Mar-May": "spring", "Jun-Aug": "summer", "Sep-Nov": "autumn"}
_LONGEST_LIST = 60


def units_for(mass_unit: str) -> Units:
    """Return the units to show beside an inventory or an audit in this unit of mass."""
    return PERMIT_UNITS if mass_unit in ("ton", "lb") else METRIC_UNITS


def describe(change: Change, units: Units = PERMIT_UNITS) -> str:
    """Return one change without its source and pollutant, such as "height 4.27 to 7.62 m"."""
    old, new, unit = shown_values(change, units)
    values = f"{old} to {new} {unit}".strip()
    if unit and (change.new is None or _is_ambient(change.new, change.unit)):
        first = old if _is_ambient(change.old, change.unit) else f"{old} {unit}"
        values = f"{first} to {new}"
    match change.kind, change.name:
        case "added" | "removed", _:
            return f"{change.kind} ({change.new if change.kind == 'added' else change.old})"
        case "renamed", _:
            return f"renamed from {old}"
        case "moved", name:
            length = units.get("m", "m")
            distance = f"{_number(_converted(change.distance or 0.0, 'm', length), 3)} {length}"
            return f"moved {distance}" if name == "position" else f"outline moved up to {distance}"
        case "rate", "highest rate" if change.old is None or change.new is None:
            return f"{old if change.new is None else new} {unit} of {change.pollutant}"
        case "rate", "highest rate" | "mass":
            return values + " in the period" * (change.unit == "g")
        case "hours", _:
            return _hours(change, f"{old} to {new}", unit)
        case "title", _:
            return f"title '{old}' to '{new}'"
    name = f"group {change.name}" if change.kind == "group" else change.name
    if change.kind == "building":
        name = f"building dimension {name}"
    if change.old == change.new:
        return f"{name} ({new}): {change.detail}"
    if _is_list(change):
        return f"{name} {_gains_and_losses(change)}"
    return f"{name} {values} {change.detail}".strip()


def summarize(changes: Iterable[Change], units: Units = PERMIT_UNITS) -> list[str]:
    """Return a line for each source and pollutant, and one for each change to the whole run.

    Sources that changed alike share a line.
    """
    by_subject: dict[tuple[str, str], list[Change]] = {}
    of_run = []
    changes = list(changes)
    in_one_run = {change.source for change in changes if change.kind in ("added", "removed")}
    for change in changes:
        if change.source:
            pollutant = "" if change.source in in_one_run else change.pollutant
            by_subject.setdefault((change.source, pollutant), []).append(change)
        else:
            of_run.append(describe(change, units))
    sources: dict[tuple[str, str], list[str]] = {}
    for (source, pollutant), own in by_subject.items():
        sources.setdefault((pollutant, _clauses(own, units)), []).append(source)
    lines = [
        f"{', '.join(filter(None, [join_names(names), pollutant]))}: {text}"
        for (pollutant, text), names in sources.items()
    ]
    return lines + [text[0].upper() + text[1:] for text in of_run]


def shown_values(change: Change, units: Units = PERMIT_UNITS) -> tuple[str, str, str]:
    """Return the old and the new value as text, with digits enough to differ, and their unit."""
    unit = "" if change.kind == "moved" else units.get(change.unit, change.unit)

    def shown(value: Value, digits: int) -> str:
        if isinstance(value, float):
            if _is_ambient(value, change.unit):
                return f"ambient + {-value:g} K" if value else "ambient"
            return _number(_converted(value, change.unit, unit), digits)
        if isinstance(value, tuple):
            return (", " if any(" " in word for word in value) else " ").join(value) or "none"
        return "none" if value is None else value

    for digits in range(4, 9):
        old, new = shown(change.old, digits), shown(change.new, digits)
        if old != new or change.old == change.new:
            break
    return old, new, unit


def _clauses(changes: Sequence[Change], units: Units) -> str:
    """Return one source's changes. One building dimension stands for all five."""
    # A new highest rate needs no mention beside the hours in which it holds.
    in_some_hours = {(c.old, c.new) for c in changes if (c.kind, c.name) == ("hours", "rate")}
    changes = [
        c for c in changes if c.name != "highest rate" or (c.old, c.new) not in in_some_hours
    ]
    buildings = [change for change in changes if change.kind == "building"]
    clauses = [describe(change, units) for change in changes if change not in buildings[1:]]
    if others := [change.name for change in buildings[1:]]:
        clauses[changes.index(buildings[0])] += f", and {join_names(others)}"
    return "; ".join(clauses)


def _hours(change: Change, values: str, unit: str) -> str:
    """Return such as "10 to 16 hours a day", or "winter hours (Dec-Feb), 16 to 10 a day"."""
    noun = "rate" if change.name == "rate" else "hours"
    per = unit if noun == "rate" else change.name.removeprefix("hours").removesuffix("of the day")
    if not change.detail:
        if change.name in ("rate", "hours of the day"):
            return f"{'rate in some hours,' if noun == 'rate' else noun} {values} {unit}".strip()
        return f"{values} {change.name}"
    season = _SEASONS.get(change.detail.partition(",")[0], "")
    return f"{season} {noun} ({change.detail}), {values} {per.strip()}".strip()


def _is_list(change: Change) -> bool:
    """Return whether the values are lists that are better told by what differs in them."""
    lists = [value for value in (change.old, change.new) if isinstance(value, tuple)]
    is_long = any(value[1:] and len(" ".join(value)) > _LONGEST_LIST for value in lists)
    return change.kind == "group" or is_long


def _gains_and_losses(change: Change) -> str:
    old, new = (value if isinstance(value, tuple) else () for value in (change.old, change.new))
    if change.old is None or change.new is None:
        return f"{'added' if change.old is None else 'removed'} ({join_names(old or new)})"
    in_old, in_new = set(old), set(new)
    parts = {
        "gains": [word for word in new if word not in in_old],
        "loses": [word for word in old if word not in in_new],
    }
    return " and ".join(f"{verb} {join_names(words)}" for verb, words in parts.items() if words)


def _is_ambient(value: Value, unit: str) -> bool:
    """Return whether a value is a temperature of 0, the air's own, or one that is added to that."""
    return unit == "K" and isinstance(value, float) and value <= 0


def _converted(value: float, unit: str, to: str) -> float:
    return value if unit == to else convert(value, unit, to)


def _number(value: float, digits: int) -> str:
    """Return a number to so many significant digits, but with all those before the point."""
    whole_digits = len(f"{abs(value):.0f}")
    return f"{value:,.{max(digits, whole_digits) if whole_digits < 13 else digits}g}"
