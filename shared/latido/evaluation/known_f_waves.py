"""An ECG whose atrial signal is known: real QRST complexes, laid over a simulated f wave."""

from dataclasses import dataclass

import numpy as np

from latido.arrays import FloatArray, IntArray
from latido.atrial import Cancellation
from latido.atrial.cancellation import cancel_qrst
from latido.atrial.filters import RATE_HZ, clean
from latido.beats import Beats
from latido.signal.filters import band_limit
from latido.signal.peaks import around

_SECONDS, _F_WAVE_MV, _LEAST_BEATS = 60, 0.05, 100
_BEFORE, _AFTER, _EDGE, _QRS_REACH = 90, 430, 20, 50


@dataclass(frozen=True, eq=False)
class Mixture:
    """In millivolts, at `RATE_HZ`."""

    ecg: FloatArray
    f_waves: FloatArray
    peaks: IntArray

    def qrs_residue(self, method: Cancellation) -> float:
        """The RMS error of the atrial signal within 50 ms of each R peak."""
        error = cancel_qrst(clean(self.ecg, RATE_HZ), self.peaks / RATE_HZ, method) - self.f_waves
        return float(np.sqrt(np.nanmean(around(error, self.peaks, _QRS_REACH, _QRS_REACH) ** 2)))


def with_f_waves(samples: FloatArray, fs: float, beats: Beats, hz: float, seed: int) -> Mixture | None:
    """Consecutive beats, ectopic ones too, without their P waves. None if too few stand apart."""
    rng, size = np.random.default_rng(seed), _SECONDS * RATE_HZ
    apart_s = beats.time_s[1:-1][np.diff(beats.time_s)[1:] > 0.6][:_LEAST_BEATS]
    if len(apart_s) < _LEAST_BEATS:
        return None
    source = band_limit(samples[: round((apart_s[-1] + 2) * fs)], fs, RATE_HZ, stop_hz=150)
    rows = around(source, np.round(apart_s * RATE_HZ).astype(np.int64), _BEFORE, _AFTER)
    rows -= np.linspace(rows[:, :_EDGE].mean(axis=1), rows[:, -_EDGE:].mean(axis=1), rows.shape[1], axis=1)
    peaks = np.cumsum(380 + rng.gamma(3, 100, len(rows))).astype(np.int64)
    peaks = peaks[peaks < size - _AFTER]
    at = peaks[:, None] + np.arange(-_BEFORE, _AFTER)
    ventricles = np.bincount(at.ravel(), rows[: len(peaks)].ravel(), size)
    # A sawtooth whose rate and height sway.
    time_s = np.arange(size) / RATE_HZ
    phase = 2 * np.pi * hz * time_s + np.sin(2 * np.pi * 0.1 * time_s + rng.uniform(0, 6))
    height = _F_WAVE_MV * (1 + 0.25 * np.sin(2 * np.pi * 0.08 * time_s))
    f_waves = height * sum(np.sin(k * phase) / k for k in (1, 2, 3))
    return Mixture(ventricles + f_waves, f_waves, peaks)
