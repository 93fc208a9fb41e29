"""Names for the array types used throughout."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
StrArray = NDArray[np.str_]


def true_runs(mask: BoolArray) -> IntArray:
    """One row of (start, stop) for each run of true values."""
    edged = np.zeros(len(mask) + 2, dtype=bool)
    edged[1:-1] = mask
    return np.asarray(edged[1:] != edged[:-1]).nonzero()[0].reshape(-1, 2)


def median(values: FloatArray) -> float:
    """Of one value or more. On a few dozen, `np.median`'s checks cost ten times the work."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def running_median(values: FloatArray, reach: int) -> FloatArray:
    """The median of each value and `reach` on either side, mirrored at the ends."""
    return np.sort(values[_neighbours(len(values), reach)], axis=1)[:, reach]


@lru_cache(maxsize=256)
def _neighbours(count: int, reach: int) -> IntArray:
    at = (np.arange(count)[:, None] + np.arange(-reach, reach + 1)) % (2 * count)
    return np.asarray(np.minimum(at, 2 * count - 1 - at))


def moved(values: FloatArray, by: int) -> FloatArray:
    """As `np.roll`, but the end value is repeated instead of wrapping around."""
    return values.take(np.arange(-by, len(values) - by), mode="clip")
