"""Sample entropy (Richman and Moorman, 2000)."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latido.arrays import FloatArray
from latido.errors import LatidoError

_BLOCK = 4096


def sample_entropy(values: ArrayLike, m: int = 2, r: float = 0.35) -> float | None:
    """Minus the log of the chance that runs alike for `m` values, within `r` SD, stay alike for one more.

    None where no two runs are alike, or the values do not vary.
    """
    series = np.asarray(values, dtype=np.float64)
    if series.ndim != 1 or not np.isfinite(series).all() or m < 1 or not r > 0:
        raise LatidoError("sample entropy needs one row of finite values, m of 1 or more, and r above 0")
    runs = len(series) - m
    if runs < 2 or not np.ptp(series):
        return None
    tolerance = r * float(series.std())
    shorter = longer = -runs  # Each run matches itself.
    for first in range(0, runs, _BLOCK):
        last = min(first + _BLOCK, runs)
        near = (_near(series[k : k + runs], series[k + first : k + last], tolerance) for k in range(m + 1))
        alike = next(near)
        for _ in range(m - 1):
            alike &= next(near)
        shorter += int(np.bitwise_count(alike).sum())
        longer += int(np.bitwise_count(alike & next(near)).sum())
    return math.log(shorter / longer) if longer else None


def _near(values: FloatArray, others: FloatArray, tolerance: float) -> NDArray[np.uint64]:
    """For each value, a bit for each of the others that is within the tolerance: 64 comparisons a word."""
    order = np.argsort(others)
    below = np.zeros((len(others) + 1, -(-len(others) // 64)), dtype=np.uint64)
    below[np.arange(1, len(others) + 1), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
    np.bitwise_or.accumulate(below, axis=0, out=below)
    ordered = others[order]
    return np.asarray(
        below[ordered.searchsorted(values + tolerance, "right")]
        ^ below[ordered.searchsorted(values - tolerance)]
    )
