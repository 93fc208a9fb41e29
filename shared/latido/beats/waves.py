"""Turn the wave network's output into QRS complexes, P waves and PR intervals."""

from dataclasses import dataclass

import numpy as np

from latido.arrays import FloatArray, IntArray
from latido.models.onnx import OnnxModel, sigmoid
from latido.signal.conditioning import RATE_HZ, in_whole_seconds
from latido.signal.peaks import around, centroids, find_peaks

_QRS_THRESHOLD = 0.33
_P_THRESHOLD = 0.25
_REFRACTORY = round(0.19 * RATE_HZ)
_P_FURTHEST, _P_NEAREST = round(0.42 * RATE_HZ), round(0.05 * RATE_HZ)


@dataclass(frozen=True)
class PWaves:
    """For each beat. The times are NaN where it has no P wave."""

    peak_s: FloatArray
    pr_ms: FloatArray


class WaveMap:
    """How much each sample looks like a QRS complex, a P peak, a P onset and a QRS onset."""

    def __init__(self, network: OnnxModel, ecg: FloatArray) -> None:
        logits = network(in_whole_seconds(ecg)[None, None, None])[0, :, : len(ecg)]
        self._qrs, p, self._p_onset, self._qrs_onset = sigmoid(logits)
        # A P wave raises the map for some 50 ms, and a mere guess for one sample.
        self._p = np.convolve(p, np.full(5, 0.2, dtype=np.float32))[2:-2]

    def qrs_s(self) -> FloatArray:
        peaks = find_peaks(self._qrs, _QRS_THRESHOLD, _REFRACTORY)
        return centroids(self._qrs**2, peaks, 5) / RATE_HZ

    def qrs_strength(self, time_s: FloatArray) -> FloatArray:
        return np.asarray(around(self._qrs, _samples(time_s), 3, 4).max(axis=1))

    def p_strength(self, time_s: FloatArray) -> FloatArray:
        return np.asarray(self._before(time_s).max(axis=1))

    def p_waves(self, time_s: FloatArray) -> PWaves:
        rows, beats = self._before(time_s), _samples(time_s)
        peaks = np.maximum(beats - _P_FURTHEST + rows.argmax(axis=1), 0)
        pr = _best(self._qrs_onset, beats, 12) - _best(self._p_onset, peaks, 12)
        absent = np.where(rows.max(axis=1) > _P_THRESHOLD, 0, np.nan)
        return PWaves(centroids(self._p**2, peaks, 3) / RATE_HZ + absent, pr * 1000 / RATE_HZ + absent)

    def _before(self, time_s: FloatArray) -> FloatArray:
        """The P map before each beat, as far back as the end of the previous QRS."""
        beats = _samples(time_s)
        rows = around(self._p, beats, _P_FURTHEST, 0)[:, :-_P_NEAREST]
        room = np.diff(beats, prepend=-_P_FURTHEST * 2) - round(0.15 * RATE_HZ)
        return np.asarray(rows * (np.arange(_P_FURTHEST, _P_NEAREST, -1) <= room[:, None]))


def _samples(time_s: FloatArray) -> IntArray:
    return np.round(time_s * RATE_HZ).astype(np.int64)


def _best(strength: FloatArray, ends: IntArray, reach: int) -> FloatArray:
    """The position of the highest value in the `reach` samples before each end."""
    peaks = np.maximum(ends - reach + around(strength, ends, reach, 0).argmax(axis=1), 0)
    return centroids(strength**2, peaks, 2)
