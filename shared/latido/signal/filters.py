"""Zero-phase filtering and resampling.

These work on one stretch of signal through the FFT, with NumPy alone: importing scipy.signal takes
longer than analysing a strip.
"""

import math
from functools import lru_cache

import numpy as np

from latido.arrays import FloatArray, median

_PAD_S = 2.0
_SMOOTH_LENGTHS = np.unique(
    [2**a * 3**b * 5**c for a in range(30) for b in range(6) for c in range(4)]
).astype(np.int64)


def bridge_gaps(samples: FloatArray) -> FloatArray:
    """Replace what is not finite with straight lines, so that a filter does not ring at a gap."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    if not known.any():
        return np.zeros_like(samples)
    bridged = samples.copy()
    bridged[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), samples[known])
    return bridged


def band_limit(
    samples: FloatArray, fs: float, to_fs: float, low_hz: float = 0.5, stop_hz: float = 40.0
) -> FloatArray:
    """Remove the baseline and everything above `stop_hz`, and resample. Sample 0 keeps its time.

    The gain is a half at `low_hz`, and 1 from 1.5 times that to 80% of `stop_hz`. Samples must be finite.
    """
    n_out = round(len(samples) * to_fs / fs)
    if n_out == 0:
        return np.empty(0)
    size_in, size_out = _transform_sizes(len(samples), fs, to_fs)
    spectrum = np.fft.rfft(_close_loop(samples, size_in, fs))[: size_out // 2 + 1]
    spectrum *= _response(len(spectrum), fs / size_in, low_hz, min(stop_hz, fs / 2, to_fs / 2))
    return np.fft.irfft(spectrum, size_out)[:n_out] * (size_out / size_in)


def display_filter(samples: FloatArray, fs: float) -> FloatArray:
    """The signal without baseline wander or mains hum, in its own rate and units, gaps kept."""
    samples = np.asarray(samples, dtype=np.float64)
    return np.where(np.isfinite(samples), band_limit(bridge_gaps(samples), fs, fs, stop_hz=48.0), np.nan)


def _close_loop(samples: FloatArray, size: int, fs: float) -> FloatArray:
    """Pad with a line from the end's level back to the start's, since the FFT wraps around."""
    edge = max(1, round(0.1 * fs))  # a whole number of mains cycles at both 50 and 60 Hz
    level = samples - samples[:edge].mean()
    return np.concatenate([level, np.linspace(median(level[-edge:]), 0, size - len(samples))])


@lru_cache(maxsize=64)
def _transform_sizes(n: int, fs: float, to_fs: float) -> tuple[int, int]:
    """FFT lengths that span the same time at both rates, to within a millisecond."""
    least = math.ceil((n / fs + _PAD_S) * to_fs)
    fast = _SMOOTH_LENGTHS[(least <= _SMOOTH_LENGTHS) & (1.2 * least >= _SMOOTH_LENGTHS)]
    candidates = np.concatenate([fast, np.arange(least, least + 2000)])
    exact = candidates * fs / to_fs
    error_s = np.abs(exact - np.round(exact)) / fs
    best = int(np.argmin(np.maximum(error_s, 2e-4)))
    return round(exact[best]), int(candidates[best])


@lru_cache(maxsize=8)
def _response(bins: int, step_hz: float, low_hz: float, stop_hz: float) -> FloatArray:
    hz = np.arange(bins) * step_hz
    ramp = np.interp(hz, [0.5 * low_hz, 1.5 * low_hz, 0.8 * stop_hz, stop_hz], [0, 1, 1, 0])
    return np.asarray(np.sin(ramp * np.pi / 2) ** 2)
