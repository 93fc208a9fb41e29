"""Decide, second by second, whether the signal can be read."""

from enum import IntEnum

import numpy as np

from latido.arrays import BoolArray, FloatArray, IntArray, true_runs
from latido.signal.conditioning import Conditioned, per_second

_VOID_SHARE = 0.25
_NOISE_LOGIT = 0.8
_QUIET = 0.3
_SHORTEST_READABLE_S = 3


class State(IntEnum):
    """The numbers are stored in blocks, so they must not change."""

    READABLE = 0
    MISSING = 1
    FLAT = 2
    NOISE = 3


def states(signal: Conditioned, noise_logit: FloatArray) -> IntArray:
    """A `State` for each second."""
    missing, flat = (per_second(mask).mean(axis=1) for mask in (signal.missing, signal.flat))
    # A quiet stretch between beats is a pause, which must be reported and not waved off as noise.
    loud = per_second(np.abs(signal.ecg)).max(axis=1) > _QUIET
    noisy = (smooth(noise_logit, 3) > _NOISE_LOGIT) & (smooth(loud, 3) > 0)
    state = np.where(
        missing + flat >= _VOID_SHARE,
        np.where(missing >= flat, State.MISSING, State.FLAT),
        noisy * State.NOISE,
    )
    for start, stop in true_runs(state == State.READABLE):
        if stop - start < _SHORTEST_READABLE_S and noisy[max(start - 1, 0) : stop + 1].any():
            state[start:stop] = State.NOISE
    return state.astype(np.uint8)


def smooth(values: FloatArray | BoolArray, width: int) -> FloatArray:
    """A centred moving mean, over fewer values at the ends."""
    total = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    at = np.arange(len(values))
    first, last = np.maximum(at - width // 2, 0), np.minimum(at + width // 2 + 1, len(values))
    return np.asarray((total[last] - total[first]) / (last - first))
