"""Tell a blocked amplifier from a pause.

A jolt to an electrode can drive the amplifier to its limit. For some seconds it then passes no ECG, and its
output sinks along the exponential of its high-pass filter.
"""

from dataclasses import replace

import numpy as np

from latido.arrays import BoolArray, FloatArray, median
from latido.signal.conditioning import RATE_HZ, Conditioned
from latido.signal.peaks import around

_SHORTEST_S = 3.0
_JOLT_S, _RETURN_S = 0.9, 0.3
"""The ends of the silence that are not fitted."""
_STEP_S = 0.1
"""A whole number of mains cycles, and about as long as a P wave."""
_TIME_CONSTANTS_S = np.geomspace(0.3, 4, 16)
_LEAST_FALL, _MOST_RIPPLE = 0.5, 0.04
"""In QRS heights. P waves with no QRS after them must not pass for ripple."""


def with_blocking_as_flat(signal: Conditioned, beats_s: FloatArray, clear: BoolArray) -> Conditioned:
    """`clear` marks the beats that are beyond doubt."""
    edges_s = np.concatenate([[0], beats_s, [len(signal.ecg) / RATE_HZ]])
    silences = np.flatnonzero(np.diff(edges_s) >= _SHORTEST_S)
    if not len(silences) or clear.sum() < 3:
        return signal
    reach = round(0.06 * signal.fs)
    complexes = around(signal.raw, (beats_s[clear] * signal.fs).astype(np.int64), reach, reach + 1)
    height, flat = median(np.ptp(complexes, axis=1)), signal.flat.copy()
    for start_s, end_s in zip(edges_s[silences], edges_s[silences + 1], strict=True):
        silent = slice(round((start_s + 0.05) * RATE_HZ), round((end_s - 0.05) * RATE_HZ))
        fitted = signal.raw[round((start_s + _JOLT_S) * signal.fs) : round((end_s - _RETURN_S) * signal.fs)]
        if height > 0 and not signal.void[silent].any() and _decays(fitted / height, signal.fs):
            flat[silent] = True
    return replace(signal, flat=flat)


def _decays(samples: FloatArray, fs: float) -> bool:
    step = round(_STEP_S * fs)
    means = samples[: len(samples) // step * step].reshape(-1, step).mean(axis=1)
    if abs(means[0] - means[-1]) < _LEAST_FALL:
        return False
    curves = np.exp(-np.arange(len(means)) * _STEP_S / _TIME_CONSTANTS_S[:, None])
    curves -= curves.mean(axis=1, keepdims=True)
    fits = curves * (curves @ means / (curves * curves).sum(axis=1))[:, None]
    return bool(np.abs(means - means.mean() - fits).max(axis=1).min() < _MOST_RIPPLE)
