"""Bring any lead from any recorder to the one form that the models read."""

import math
from dataclasses import dataclass

import numpy as np

from latido.arrays import BoolArray, FloatArray, IntArray, median, moved, running_median, true_runs
from latido.signal.filters import band_limit, bridge_gaps

RATE_HZ = 100
FLAT_S = 0.9
"""A living signal is never constant for this long."""
_BRIDGED_S = 0.03  # a dropout this short cannot hide a beat
_SCALE_REACH_S = 7
_MOST_RANGES = 2000
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Conditioned:
    """One stretch of one lead."""

    raw: FloatArray
    """The samples as they came, with gaps bridged."""
    fs: float
    ecg: FloatArray
    """At `RATE_HZ`, 0.5 to 36 Hz, upright, with QRS complexes about 1 high, and 0 in gaps."""
    missing: BoolArray
    flat: BoolArray
    """Both masks are at `RATE_HZ`."""

    @property
    def void(self) -> BoolArray:
        return self.missing | self.flat


def condition(samples: FloatArray, fs: float) -> Conditioned:
    """The result does not depend on the samples' unit, offset or sign."""
    samples = np.asarray(samples, dtype=np.float64)
    samples = _without_sentinels(samples)
    finite = np.isfinite(samples)
    absent = true_runs(~finite)
    still = true_runs((samples[1:] == samples[:-1]) & finite[1:]) + 1
    still = still[still[:, 1] - still[:, 0] >= FLAT_S * fs]
    raw = bridge_gaps(np.where(_mask(still, len(samples)), np.nan, samples) if len(still) else samples)
    ecg = band_limit(raw / (max(raw.max(initial=0), -raw.min(initial=0)) or 1.0), fs, RATE_HZ)
    missing = _mask(absent[absent[:, 1] - absent[:, 0] >= _BRIDGED_S * fs] * RATE_HZ / fs, len(ecg))
    flat = _mask(still * RATE_HZ / fs, len(ecg))
    ecg[missing | flat | (np.abs(ecg) < _ROUNDING)] = 0
    ecg = normalise(ecg)
    limited = ecg.clip(-2, 2)
    if (limited * limited) @ limited < 0:
        ecg = -ecg
    return Conditioned(raw, fs, ecg, missing, flat)


def normalise(ecg: FloatArray) -> FloatArray:
    """Divide by the usual height of the nearby QRS complexes. Zeros are gaps, and do not count."""
    heights = per_second(np.abs(ecg)).max(axis=1, initial=0)
    alive = np.flatnonzero(heights > 0)
    if not len(alive):
        return ecg.astype(np.float32)
    heights = heights[alive]
    heights = np.maximum(heights, moved(heights, 1))  # two seconds hold a beat even at 30 bpm
    # The floor keeps a long pause from being amplified until its noise looks like beats.
    scale = np.maximum(running_median(heights, _SCALE_REACH_S), 0.25 * median(heights))
    return np.asarray(ecg / np.interp(np.arange(len(ecg)), (alive + 0.5) * RATE_HZ, scale), np.float32)


def per_second(values: FloatArray | BoolArray) -> FloatArray:
    """Values at `RATE_HZ` as one row a second, the last row filled with zeros."""
    rows = np.zeros((-(-len(values) // RATE_HZ), RATE_HZ), dtype=np.float32)
    rows.reshape(-1)[: len(values)] = values
    return rows


def in_whole_seconds(ecg: FloatArray) -> FloatArray:
    return per_second(ecg).reshape(-1)


def _without_sentinels(samples: FloatArray) -> FloatArray:
    """Some recorders write a huge number for a lost sample, and the filter would spread it for minutes."""
    probe = samples[:: len(samples) // 499 + 1]
    if not len(probe := np.sort(probe[np.isfinite(probe)])):
        return samples
    low, high = float(probe[len(probe) // 20]), float(probe[-1 - len(probe) // 20])
    reach = _MOST_RANGES * (high - low)
    wild = (samples < low - reach) | (samples > high + reach)
    return np.where(wild, np.nan, samples) if reach and wild.any() else samples


def _mask(runs: IntArray | FloatArray, size: int) -> BoolArray:
    mask = np.zeros(size, dtype=bool)
    for start, stop in runs.tolist():
        mask[math.ceil(start) : math.ceil(stop)] = True
    return mask
