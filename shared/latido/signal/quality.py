"""Decide, second by second, whether the signal can be read."""

from enum import IntEnum

import numpy as np

from latido.arrays import BoolArray, FloatArray, IntArray, true_runs
from latido.signal.conditioning import Conditioned, per_second

_VOID_SHARE = 0.25
_NOISE_LOGIT, _NOISE_LOGIT_WITH_CLEAR_BEATS = -1.2, 1.0
_QUIET, _ARTEFACT = 0.25, 2.5
_PAUSE_REACH_S = 8
_SHORTEST_READABLE_S = 3


class State(IntEnum):
    """The numbers are stored in blocks, so they must not change."""

    READABLE = 0
    MISSING = 1
    FLAT = 2
    NOISE = 3


def states(signal: Conditioned, noise_logit: FloatArray, beats_s: FloatArray, clear: BoolArray) -> IntArray:
    """A `State` for each second. `clear` marks the beats that are beyond doubt."""
    missing, flat = (per_second(mask).mean(axis=1) for mask in (signal.missing, signal.flat))
    peak = per_second(np.abs(signal.ecg)).max(axis=1)
    clear_beats_s = beats_s[clear]
    # A rhythm can be read through some noise, as long as every beat nearby stands out from it.
    edges_s = np.arange(len(peak)) + np.array([[-0.5], [1.5]])
    (first, last), (first_clear, last_clear) = (
        beats_s.searchsorted(edges_s),
        clear_beats_s.searchsorted(edges_s),
    )
    stands_out = (last > first) & (last - first == last_clear - first_clear)
    noisy = smooth(noise_logit, 3) > np.where(stands_out, _NOISE_LOGIT_WITH_CLEAR_BEATS, _NOISE_LOGIT)
    # Quiet beside a clear beat is a pause, which must be reported and not waved off as noise. Quiet far
    # from any may as well be a loose lead.
    quiet = true_runs((peak < _QUIET) & (missing + flat < _VOID_SHARE))
    for start, stop in quiet[quiet[:, 1] > quiet[:, 0] + 1].tolist():
        seconds = np.arange(max(start - 2, 0), min(stop + 2, len(peak)))
        beside_s = clear_beats_s[(clear_beats_s > start - 2) & (clear_beats_s < stop + 2)]
        near = np.abs(seconds[:, None] - beside_s).min(axis=1, initial=np.inf) < _PAUSE_REACH_S
        noisy[start:stop] = True
        noisy[seconds[near & (peak[seconds] < _ARTEFACT)]] = False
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
