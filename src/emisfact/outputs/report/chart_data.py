"""The numbers from which templates/report.js draws a report's profiles."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from emisfact.common.arrays import Floats, ratio, sums
from emisfact.core.time.calendar import BLOCKS, CUBE_SHAPE, Calendar
from emisfact.outputs.drawing.plot_data import PlotData, RateComponent

_MOST_GROUPS = 2000
_MOST_COMPONENTS = 40_000


def chart_data(plot_data: PlotData) -> dict[str, Any]:
    """Return the page's JSON, in which whatever repeats is stored once and referred to by index.

    - A group is its name, its components, and the pollutants of which all its mass is unknown.
    - A component is its label, the index of its shape, and its amount of each pollutant.
    - A shape has, for each month and day of the week, the index of a day and that day's peak.
    - A day is 24 values, as fractions of its peak.

    A rate in g/s is amount × peak × the day's value.
    """
    calendar = plot_data.calendar
    hours = calendar.hours if plot_data.is_known is None else calendar.hours * plot_data.is_known
    known_hours = _sums_by_day(hours, calendar)
    days: dict[bytes, int] = {}
    shapes: dict[Hashable, tuple[int, list[int], list[float]]] = {}

    def packed(component: RateComponent) -> list[Any]:
        if component.shape not in shapes:
            by_day = ratio(
                _sums_by_day(plot_data.shape(component.shape) * hours, calendar), known_hours
            )
            tops = abs(by_day).max(axis=1)
            rows = np.round(by_day / np.where(tops > 0, tops, 1)[:, None], 5)
            shapes[component.shape] = (
                len(shapes),
                [days.setdefault(row.tobytes(), len(days)) for row in rows],
                _six_digits(tops),
            )
        return [component.label, shapes[component.shape][0], _six_digits(component.amounts)]

    selections = [
        ("All sources", range(len(plot_data.sources))),
        *list(plot_data.groups.items())[:_MOST_GROUPS],
    ]
    room = max(_MOST_COMPONENTS // len(selections), 20)
    columns = range(len(plot_data.pollutants))
    groups = [
        [
            name,
            [
                packed(component)
                for component in _merge_smallest(plot_data.components(indices), room)
            ],
            [column for column in columns if not plot_data.has_figures(indices, column)],
        ]
        for name, indices in selections
    ]
    return {
        "pollutants": list(plot_data.pollutants),
        "groups": groups,
        "shapes": [shape[1:] for shape in shapes.values()],
        "days": [_six_digits(np.frombuffer(row)) for row in days],
        "hours": known_hours.ravel().round(5).tolist(),
    }


def _sums_by_day(values: Floats, calendar: Calendar) -> Floats:
    """Return the sums of the steps' values, on (month and day of the week, hour)."""
    totals = sums(calendar.standard.block, values, BLOCKS).reshape(CUBE_SHAPE)
    return totals.transpose(0, 2, 1).reshape(-1, 24)


def _merge_smallest(components: list[RateComponent], room: int) -> list[RateComponent]:
    """Return the components, with all but the `room` largest added up by shape and unnamed."""
    merged: dict[tuple[str, Hashable], Any] = {}
    for rank, component in enumerate(
        sorted(components, key=lambda component: -abs(component.amounts).sum())
    ):
        key = component.label if rank < room else "", component.shape
        merged[key] = merged.get(key, 0) + component.amounts
    return [
        RateComponent(label, shape, amounts)
        for (label, shape), amounts in merged.items()
        if amounts.any()
    ]


def _six_digits(values: Any) -> list[float]:
    return [float(f"{value:.6g}") or 0 for value in values.tolist()]
