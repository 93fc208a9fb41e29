"""Pair detected events with reference events."""

import numpy as np

from latido.arrays import FloatArray, IntArray


def match(reference_s: FloatArray, found_s: FloatArray, within_s: float) -> tuple[IntArray, IntArray]:
    """Indices of the pairs that are each other's nearest and no further apart than `within_s`."""
    if not len(reference_s) or not len(found_s):
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
    partner = _nearest(found_s, reference_s)
    mutual = _nearest(reference_s, found_s)[partner] == np.arange(len(reference_s))
    paired = np.flatnonzero(mutual & (np.abs(found_s[partner] - reference_s) <= within_s + 1e-9))
    return paired, partner[paired]


def _nearest(among: FloatArray, to: FloatArray) -> IntArray:
    return np.searchsorted((among[:-1] + among[1:]) / 2, to)
