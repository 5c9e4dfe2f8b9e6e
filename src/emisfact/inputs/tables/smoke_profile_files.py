"""SMOKE's profile files as a project's profiles, each with a mean weight of 1."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from emisfact.core.arrays import Floats, ratio
from emisfact.core.errors import Problem, Problems, counted
from emisfact.core.names import name_key
from emisfact.core.schedule import Profile
from emisfact.inputs.cells.numbers import looks_numeric, parse_number
from emisfact.inputs.formats.folder import Folder
from emisfact.inputs.formats.readings import Reading
from emisfact.inputs.formats.smoke_profiles import (
    DAY_TYPES,
    ProfileLine,
    hours_by_weekday,
    read_profile_lines,
)
from emisfact.inputs.tables.named_profiles import Profiles

_SUNDAY_FIRST = re.compile(r"^\W*#.*\bsun(day)?\W+mon(day)?\W+tue", re.I | re.M)
_KIND_WORDS = {"month": "monthly", "day": "weekly", "date": "day-of-month", "hour": "hourly"}


def read_smoke_profiles(
    text: str, name: str, folder: Folder, profiles: Profiles
) -> set[str] | None:
    """The kinds that the text holds, or None if it is no profile file of SMOKE's."""
    lines = read_profile_lines(text, name, folder.problems, partial(_number, folder.decimal or "."))
    if lines is None:
        return None
    by_name: dict[tuple[str, str], list[ProfileLine]] = {}
    for line in lines:
        by_name.setdefault((line.kind, name_key(line.name)), []).append(line)
    for (kind, _), own in by_name.items():
        is_share = None if kind == "month" else False
        profile = Profile(own[0].name, _weights(own), is_share)
        profiles.add(kind, profile, own[0].where)
        if fault := _contradiction(own):
            profiles.faults[profile] = fault
    counts = Counter(kind for kind, _ in by_name)
    if "day" in counts:
        _check_first_day(text, name, folder.problems)
    held = (counted(count, f"{_KIND_WORDS[kind]} profile") for kind, count in counts.items())
    folder.readings.add(Reading(name, "profiles", summary=f"SMOKE's format, {', '.join(held)}"))
    return set(counts)


def _number(decimal: str, text: str) -> float:
    return parse_number(text, decimal) if looks_numeric(text) else math.nan


def _around_one(weights: Floats) -> Floats:
    return ratio(weights, weights.mean(axis=-1, keepdims=True))


def _weights(lines: Sequence[ProfileLine]) -> Floats:
    if lines[0].kind == "hour":
        return np.broadcast_to(_around_one(hours_by_weekday(lines)), (12, 7, 24))
    if lines[0].kind != "date":
        return _around_one(lines[0].weights)
    weights = np.zeros((12, 31))
    for line in lines:
        weights[line.month, : len(line.weights)] = _around_one(line.weights)
        if len(line.weights) == 28:
            weights[1, 28] = weights[1, 27]
    return weights


def _contradiction(lines: Sequence[ProfileLine]) -> Problem | None:
    """EPA's own files repeat a line here and there, which does no harm if they agree."""
    seen: dict[tuple[int, str], ProfileLine] = {}
    for line in lines:
        first = seen.setdefault((line.month, line.days), line)
        if not np.array_equal(first.weights, line.weights):
            cause = f"The profile '{line.name}' is given twice, first at {first.where}."
            return Problem(line.where, cause, "Rename or delete one.")
    covered = {day for line in lines for day in DAY_TYPES[line.days or "ALLDAY"]}
    if not covered >= set(DAY_TYPES["WEEKDAY"]):
        cause = f"The profile '{lines[0].name}' has no hours for some weekdays."
        return Problem(lines[0].where, cause, "Add it to the packet /DIURNAL WEEKDAY/.")
    return None


def _check_first_day(text: str, name: str, problems: Problems) -> None:
    if _SUNDAY_FIRST.search(text):
        problems.assume(
            name,
            "A comment lists the days from Sunday, but the weights are read from Monday.",
            "Correct the comment, or make it a heading row: profile, Sun, Mon and so on.",
        )
