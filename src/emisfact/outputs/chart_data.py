"""The numbers from which a report's page draws its profiles."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from emisfact.core.arrays import Floats, ratio, sums
from emisfact.core.calendar import BLOCKS, CUBE_SHAPE, Calendar
from emisfact.outputs.scene import Part, Scene

_MOST_GROUPS = 2000
_MOST_PARTS = 40_000


def chart_data(scene: Scene) -> dict[str, Any]:
    """Rates as parts × shapes × days, which is small because each level repeats the next.

    A group is its name, its parts, and the pollutants of which all its mass is unknown.
    """
    calendar = scene.calendar
    hours = calendar.hours if scene.is_known is None else calendar.hours * scene.is_known
    known_hours = _by_day(hours, calendar)
    days: dict[bytes, int] = {}
    shapes: dict[Hashable, tuple[int, list[int], list[float]]] = {}

    def packed(part: Part) -> list[Any]:
        if part.shape not in shapes:
            by_day = ratio(_by_day(scene.shape(part.shape) * hours, calendar), known_hours)
            tops = abs(by_day).max(axis=1)
            rows = np.round(by_day / np.where(tops > 0, tops, 1)[:, None], 5)
            shapes[part.shape] = (
                len(shapes),
                [days.setdefault(row.tobytes(), len(days)) for row in rows],
                _short(tops),
            )
        return [part.label, shapes[part.shape][0], _short(part.amounts)]

    selections = [
        ("All sources", range(len(scene.sources))),
        *list(scene.groups.items())[:_MOST_GROUPS],
    ]
    room = max(_MOST_PARTS // len(selections), 20)
    columns = range(len(scene.pollutants))
    groups = [
        [
            name,
            [packed(part) for part in _fewer(scene.parts(indices), room)],
            [column for column in columns if not scene.has_figures(indices, column)],
        ]
        for name, indices in selections
    ]
    return {
        "pollutants": list(scene.pollutants),
        "groups": groups,
        "shapes": [shape[1:] for shape in shapes.values()],
        "days": [_short(np.frombuffer(row)) for row in days],
        "hours": known_hours.ravel().round(5).tolist(),
    }


def _by_day(values: Floats, calendar: Calendar) -> Floats:
    """Sums on (month and day of the week, hour)."""
    totals = sums(calendar.standard.block, values, BLOCKS).reshape(CUBE_SHAPE)
    return totals.transpose(0, 2, 1).reshape(-1, 24)


def _fewer(parts: list[Part], room: int) -> list[Part]:
    """Beyond `room`, parts of one shape are added up without their names."""
    merged: dict[tuple[str, Hashable], Any] = {}
    for rank, part in enumerate(sorted(parts, key=lambda part: -abs(part.amounts).sum())):
        key = part.label if rank < room else "", part.shape
        merged[key] = merged.get(key, 0) + part.amounts
    return [
        Part(label, shape, amounts) for (label, shape), amounts in merged.items() if amounts.any()
    ]


def _short(values: Any) -> list[float]:
    return [float(f"{value:.6g}") or 0 for value in values.tolist()]
