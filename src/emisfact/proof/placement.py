"""Each model source's position and release parameters, against the project's."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
import shapely

from emisfact.common.arrays import Floats
from emisfact.common.messages import Problem
from emisfact.core.deck import ModelSource, RateEvaluator
from emisfact.core.plan import ModelPlan, Piece
from emisfact.core.rates.emissions import Emissions
from emisfact.core.sources import ROOM_TEMPERATURES, Source
from emisfact.models.protocol import Model

# What is written for the plan's corners is read back to well within this.
_SAME_POINT_M = 0.02
# Single precision moves a point by up to a metre.
_NEAR_M = 2.0
# How far a release parameter may be rounded in our own files, and in those that a user typed.
WRITTEN_ROUNDING, _TYPED_ROUNDING = 1e-6, 0.01
# The temperatures, in K, that a model's settings may give the ambient air in our own files.
_WRITTEN_AIR = (170, 350)
_EXHAUST_UNITS = {"temperature": "K", "velocity": "m/s"}

# A source as it was read from a file, and a piece of the plan that it stands for.
Pair = tuple[ModelSource, Piece]


def departures_from_plan(pairs: Sequence[Pair]) -> Iterator[Problem]:
    """Yield where a source has another type or outline than its piece of the plan.

    The plan has the exact outline of each piece, and the project only that of the whole source.
    """
    for found, piece in pairs:
        planned = piece.model
        if found.type != planned.type:
            cause = f"{found.id} is a {found.type}, not a {planned.type}."
            yield Problem(found.where, cause, code="wrong-source-type", about=found.id)
        elif found.points != planned.points and (
            len(found.points) != len(planned.points)
            or max(map(math.dist, found.points, planned.points)) > _SAME_POINT_M
        ):
            cause = f"{found.id} has not the position or outline intended."
            yield Problem(found.where, cause, code="wrong-outline", about=found.id)


def departures_from_project(
    pairs: Sequence[Pair], emissions: Emissions, model: Model, as_typed: bool = False
) -> Iterator[Problem]:
    """Yield where a source has another position or release than the project gives it.

    With `as_typed`, the sources are the user's own. Their values may be rounded, and they may
    have an elevation or a sigma z that the project leaves at 0.
    """
    rounding = _TYPED_ROUNDING if as_typed else WRITTEN_ROUNDING
    coldest, hottest = ROOM_TEMPERATURES if as_typed else _WRITTEN_AIR
    placed = [found for found, _ in pairs if found.points]
    sources = [emissions.sources[piece.source] for found, piece in pairs if found.points]
    metres = _metres_outside(placed, sources)
    for row in np.flatnonzero(metres > _NEAR_M + np.array([source.width for source in sources])):
        cause = f"{placed[row].id} lies {metres[row]:,.0f} m from '{sources[row].id}'."
        yield Problem(placed[row].where, cause, code="wrong-position", about=placed[row].id)
    for found, piece in pairs:
        source = emissions.sources[piece.source]
        release = model.release(found)
        if "velocity" in release and not _is_same_outlet(found, source, model):
            cause = f"The outlet of {found.id} is {found.outlet}, not {source.outlet}."
            yield Problem(found.where, cause, code="wrong-outlet", about=found.id)
        for name, value in release.items():
            if value == (wanted := getattr(source, name)):
                continue
            is_ambient = (
                name == "temperature"
                and wanted <= 0
                and (source.kind != "point" or coldest <= value + wanted <= hottest)
            )
            is_left_out = as_typed and not wanted and name in ("elevation", "sigma_z")
            is_close = math.isclose(value, wanted, rel_tol=rounding, abs_tol=rounding)
            if not (is_close or is_ambient or is_left_out):
                yield Problem(
                    found.where,
                    f"The {name} of {found.id} is {_in_words(name, value)}, "
                    f"where the project has {_in_words(name, wanted)}.",
                    code="wrong-release-parameter",
                    about=(found.id, name),
                )


def _is_same_outlet(found: ModelSource, source: Source, model: Model) -> bool:
    if model.has_horizontal_outlets:
        return found.outlet == source.outlet
    return (found.outlet == "vertical") == (source.outlet == "vertical")


def _in_words(name: str, value: float) -> str:
    """Return a release parameter with its unit. A temperature of 0 or less is above the air's."""
    if name == "temperature" and value <= 0:
        return f"{-value:g} K above ambient air" if value else "ambient air"
    return f"{value:g} {_EXHAUST_UNITS.get(name, 'm')}"


def _metres_outside(placed: Sequence[ModelSource], sources: Sequence[Source]) -> Floats:
    """Return how far the middle of each model source is outside its project source's bounds."""
    if not placed:
        return np.zeros(0)
    counts = np.array([len(found.points) for found in placed])
    coordinates = chain.from_iterable(chain.from_iterable(found.points for found in placed))
    points = np.fromiter(coordinates, float).reshape(-1, 2)
    middles = np.add.reduceat(points, np.cumsum(counts) - counts) / counts[:, np.newaxis]
    south_west, north_east = np.hsplit(shapely.bounds([s.geometry for s in sources]), 2)
    return np.hypot(*(middles - np.clip(middles, south_west, north_east)).T)


def exhaust_faults(
    pairs: Sequence[Pair], emissions: Emissions, plan: ModelPlan, model: Model
) -> Iterator[Problem]:
    """Yield the first hour in which a stack has another temperature or velocity than intended.

    The intended value is the measured one, else that of the run's hourly file, else the constant.
    """
    evaluator, measured_in = RateEvaluator(emissions.calendar), {}
    for found, piece in pairs:
        source = emissions.sources[piece.source]
        if source.kind != "point":
            continue
        if source.group not in measured_in:
            # Only the latest group is kept, since the series are long.
            measured_in = {source.group: emissions.exhaust(source.group)}
        measured = measured_in[source.group] if plan.keeps_exhaust else {}
        if not (measured or found.exhaust or piece.model.exhaust):
            continue
        release = model.release(found)
        planned = model.release(piece.model) if piece.model.exhaust else release
        for name, unit in _EXHAUST_UNITS.items():
            if name not in release:
                continue
            written = _exhaust_at_steps(evaluator, found, name, release)
            intended = _exhaust_at_steps(evaluator, piece.model, name, planned)
            if name in measured:
                intended = np.where(np.isnan(measured[name]), intended, measured[name])
            is_wrong = ~np.isclose(written, intended, rtol=1e-5) & emissions.calendar.in_period
            is_wrong &= ~np.isnan(intended)
            if is_wrong.any():
                step = int(is_wrong.argmax())
                yield Problem(
                    found.where,
                    f"The {name} of {found.id} would be {written[step]:g} {unit} "
                    f"{emissions.calendar.describe_step(step)}, not {intended[step]:g}.",
                    code="wrong-hourly-exhaust",
                    about=(found.id, name),
                )


def _exhaust_at_steps(
    evaluator: RateEvaluator, source: ModelSource, name: str, release: Mapping[str, float]
) -> Floats:
    """Return a stack's temperature or velocity at each step; all NaN if its records lack hours."""
    steps = len(evaluator.calendar.hours)
    if records := (source.exhaust or {}).get(name):
        values = evaluator.shape(records)
        return np.full(steps, np.nan) if values is None else values
    return np.full(steps, release[name])
