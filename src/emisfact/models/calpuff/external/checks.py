"""Values in an external file's records that stop CALPUFF, or that silently spoil its results.

Each check looks at a table of entries, split into their `values` and their `rates`. It yields a
mask of the rows that fail it, and a finding whose cause is to follow the name of a source.
"""

from collections.abc import Iterator

import numpy as np

from emisfact.common.arrays import Floats, Mask
from emisfact.common.messages import Problem
from emisfact.models.calpuff.geometry.precision import ComputationalGrid, model_areas
from emisfact.models.calpuff.syntax.external_formats import ExternalFileType, corners_of

_NO_RISE = "For an area that does not rise, write 293 K, a speed of 0 and a radius of 0."


def check_entries(
    file_type: ExternalFileType, values: Floats, rates: Floats
) -> Iterator[tuple[Mask, Problem]]:
    """Yield the result of every check that applies to this type of file."""
    negative = Problem(
        "",
        "has a negative rate.",
        "Correct it.",
        "silent" if file_type.type == "ROAD" else "stops",
        code="calpuff-negative-rate",
    )
    yield any_in_row(rates < 0), negative
    cause = "has a rate that is no finite number, and CALPUFF emits it."
    not_finite = Problem("", cause, "Correct it.", "silent", code="calpuff-rate-not-finite")
    yield any_in_row(~np.isfinite(rates)), not_finite
    if file_type.type == "FLARE":
        east, north = file_type.column(values, "velocity_x"), file_type.column(values, "velocity_y")
        sideways = Problem(
            "", "has a sideways speed.", "Write 0 twice.", "stops", code="calpuff-sideways-flare"
        )
        yield (east != 0) | (north != 0), sideways
    if file_type.type == "AREA":
        yield from _check_areas(file_type, values, emits=any_in_row(rates))


def _check_areas(
    file_type: ExternalFileType, values: Floats, emits: Mask
) -> Iterator[tuple[Mask, Problem]]:
    kelvin = file_type.column(values, "temperature")
    speed = file_type.column(values, "rise_speed")
    radius = file_type.column(values, "radius")

    cause = "has no area, so with slugs its concentrations are NaN."
    no_area = Problem("", cause, "Check its corners.", "silent", code="calpuff-no-area")
    yield emits & ~(model_areas(corners_of(values)) > 0), no_area

    cause = "has a temperature of 0, or rises with a radius of 0, so its concentrations are NaN."
    bad_rise = Problem("", cause, _NO_RISE, "silent", code="calpuff-bad-area-rise")
    yield emits & ((kelvin <= 0) | ((speed > 0) & (radius <= 0))), bad_rise

    cause = "does not rise, but its radius widens its puffs, which lowers concentrations."
    widened = Problem("", cause, _NO_RISE, "silent", code="calpuff-radius-without-rise")
    yield emits & (speed == 0) & (radius > 0), widened


def off_grid(source_type: str, positions: Floats, grid: ComputationalGrid | None) -> Mask:
    """Return which rows lie outside the computational grid.

    Each row of `positions` starts with an area's corners, or with x and y. Roads have their points
    in the fixed data, and are not tested here.
    """
    if grid is None or grid.bounds is None or source_type == "ROAD":
        return np.zeros(len(positions), bool)
    xy = corners_of(positions).mean(axis=1) if source_type == "AREA" else positions[:, :2]
    south_west, north_east = grid.bounds[:2], grid.bounds[2:]
    return any_in_row((xy < south_west) | (xy >= north_east))


def any_in_row(table: Floats | Mask) -> Mask:
    return np.asarray(table.any(axis=1))
