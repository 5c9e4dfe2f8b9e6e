"""Where a source lies and how it releases, in two runs."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
import shapely

from emisfact.common.arrays import Floats, Points
from emisfact.comparison.change import Change, Precision
from emisfact.core.deck import Deck, ModelSource, RateEvaluator
from emisfact.core.rates.comparison import worst_hour
from emisfact.core.sources import ROOM_TEMPERATURES
from emisfact.core.time.calendar import Calendar
from emisfact.models.detect import model_for
from emisfact.models.protocol import Model

_UNITS = {"temperature": "K", "velocity": "m/s"}
_PRINTED_ELEVATION_M = 0.051

_Pieces = Sequence[ModelSource]


class ReleaseComparer:
    """Compares a source, or all the pieces of a road, with what stood for it in the old run."""

    def __init__(self, old: Deck, new: Deck, precision: Precision, is_one_model: bool) -> None:
        self.models = model_for(old), model_for(new)
        self.precision, self.is_one_model = precision, is_one_model
        # A listing's tables do not tell every type from every other.
        self.is_printed = bool(old.precision or new.precision)

    def compare(self, old: _Pieces, new: _Pieces) -> Iterator[Change]:
        was, now = old[0], new[0]
        if self.is_one_model and not self.is_printed and was.type != now.type:
            yield Change("parameter", "type", was.type, now.type)
        elif self.is_one_model and was.outlet != now.outlet:
            yield Change("parameter", "outlet", was.outlet, now.outlet)
        if len(old) != len(new):
            yield Change("parameter", "pieces", float(len(old)), float(len(new)))
        # Of a polygon, a listing's tables give only the first corner.
        lacks_corners = was.shape != now.shape and (was.is_unknown or now.is_unknown)
        if all(source.points for source in (*old, *new)) and not lacks_corners:
            yield from self._places(old, new)
        if all(source.parameters for source in (*old, *new)):
            yield from self._parameters(old, new)

    def _places(self, old: _Pieces, new: _Pieces) -> Iterator[Change]:
        """Yield a move of the whole, or else how far the outline has moved at most."""
        before, after = ([p for source in own for p in source.points] for own in (old, new))
        if before == after:
            return
        middles = [tuple(np.mean(points, axis=0).tolist()) for points in (before, after)]
        shift = np.subtract(middles[1], middles[0])
        near = self.precision.position
        outlines = _outline(old), _outline(new)
        if (furthest := float(shapely.hausdorff_distance(*outlines))) <= near:
            return
        moved = shapely.transform(outlines[0], lambda points: points + shift)
        places = [f"{x:.12g}, {y:.12g}" for x, y in np.round(middles, 2).tolist()]
        if shapely.hausdorff_distance(moved, outlines[1]) <= near:
            yield Change(
                "moved", "position", places[0], places[1], "m", distance=math.hypot(*shift)
            )
            return
        yield Change("moved", "outline", places[0], places[1], "m", distance=furthest)
        areas = [sum(source.area for source in own) for own in (old, new)]
        if not self.precision.is_same(*areas):
            yield Change("parameter", "area", areas[0], areas[1], "m²")

    def _parameters(self, old: _Pieces, new: _Pieces) -> Iterator[Change]:
        before, after = _releases(self.models[0], old), _releases(self.models[1], new)
        for name in dict.fromkeys([*after, *before]):
            label, unit = name.replace("_", " "), _UNITS.get(name, "m")
            if name not in before or name not in after:
                if self.is_one_model:
                    values = [fmean(own[name]) if name in own else None for own in (before, after)]
                    yield Change("parameter", label, values[0], values[1], unit)
                continue
            was, now, detail = _furthest_apart(before[name], after[name])
            if any(name in (source.exhaust or ()) for source in (old[0], new[0])):
                was, now, detail = _furthest_hour(old[0], new[0], name, was, now)
            if not self._is_same(name, was, now):
                yield Change("parameter", label, was, now, unit, detail=detail)

    def _is_same(self, name: str, old: float, new: float) -> bool:
        if name == "temperature" and min(old, new) <= 0 < max(old, new) and not self.is_one_model:
            # AERMOD's -10 is 10 K above the air, for which another model needs a temperature.
            return ROOM_TEMPERATURES[0] <= old + new <= ROOM_TEMPERATURES[1]
        if name == "elevation" and self.is_printed:
            return not abs(old - new) > _PRINTED_ELEVATION_M
        return self.precision.is_same(old, new)


def _outline(pieces: _Pieces) -> shapely.Geometry:
    """Return the points, courses or edges."""
    return shapely.GeometryCollection([_edge(s.points, s.shape == "area") for s in pieces])


def _edge(points: Points, is_closed: bool) -> shapely.Geometry:
    if len(points) == 1:
        return shapely.Point(points[0])
    return shapely.LineString([*points, points[0]] if is_closed else points)


def _releases(model: Model, pieces: _Pieces) -> dict[str, list[float]]:
    """Return each release parameter's value in each piece."""
    values: dict[str, list[float]] = {}
    for source in pieces:
        for name, value in model.release(source).items():
            values.setdefault(name, []).append(float(value))
    return values


def _furthest_apart(old: list[float], new: list[float]) -> tuple[float, float, str]:
    """Return a parameter's two values, and where they hold if the pieces are not all alike."""
    if len(set(old)) == len(set(new)) == 1:
        return old[0], new[0], ""
    if len(old) != len(new):
        return fmean(old), fmean(new), "on average"
    index = int(np.abs(np.subtract(old, new)).argmax())
    return old[index], new[index], f"in piece {index + 1:,}"


def _furthest_hour(
    old: ModelSource, new: ModelSource, name: str, was: float, now: float
) -> tuple[float, float, str]:
    """Return a stack's temperature or velocity in the hour in which the runs differ most.

    `was` and `now` are its constant values, which hold where it has no hourly records. If the
    records share no hour, their means are returned.
    """
    records = [(source.exhaust or {}).get(name) for source in (old, new)]
    hours = [own.times for own in records if own]
    if not len(shared := np.intersect1d(hours[0], hours[-1])):
        means = [float(own.values().mean()) for own in records if own]
        return means[0], means[1], "on average"
    evaluator = RateEvaluator(Calendar.covering(shared))
    calendar = evaluator.calendar

    def at_steps(side: int, constant: float) -> Floats:
        values = evaluator.shape(own) if (own := records[side]) else None
        return np.full(len(calendar.hours), constant) if values is None else values

    worst = worst_hour(at_steps(1, now), at_steps(0, was), calendar.in_period)
    if not worst.error:
        return was, was, ""
    return worst.intended, worst.found, calendar.describe_step(worst.step)
