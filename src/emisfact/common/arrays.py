"""Short names for the array types, and sums by position."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Times = NDArray[np.datetime64]
Points = tuple[tuple[float, float], ...]


def sums(positions: Ints, values: Floats | Mask, size: int = 0) -> Floats:
    """Return the total of the values at each position."""
    return np.bincount(positions, values, size).astype(float, copy=False)


def positions_in(known: Times, wanted: Times) -> Ints:
    """Return the position of each wanted time among the sorted `known` ones, or -1 if absent."""
    positions = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.where(known[positions] == wanted, positions, -1)


def as_slice_if_unbroken(positions: Ints) -> Ints | slice:
    """Return consecutive positions as a slice, which copies nothing, and any others as they are."""
    is_unbroken = len(positions) and (np.diff(positions) == 1).all()
    return slice(positions[0], positions[-1] + 1) if is_unbroken else positions


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Return the quotient, and 0 where the denominator is 0."""
    result = np.zeros(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)))
    return np.divide(numerator, denominator, out=result, where=np.not_equal(denominator, 0))
