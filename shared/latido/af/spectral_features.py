"""What the two deep models of Scavino, Estragó and others (2022) read, for 30 s at a time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from latido.af.stretch import Stretch
from latido.arrays import FloatArray, IntArray
from latido.signal.conditioning import RATE_HZ

_SAMPLES = 30 * RATE_HZ


def spectrograms(stretch: Stretch, windows: IntArray) -> FloatArray:
    """Log power by window, frequency (12 bands up to 37 Hz) and time (every 80 ms)."""
    return np.asarray(np.log(_power(stretch, windows, 32, 8)[..., :12] + 1e-2).swapaxes(1, 2))


def spectral_moments(stretch: Stretch, windows: IntArray) -> FloatArray:
    """By window and time (every 240 ms): instantaneous frequency in Hz, and spectral entropy from 0 to 1."""
    power = _power(stretch, windows, 48, 24) + 1e-9
    share = power / power.sum(axis=2, keepdims=True)
    entropy = -np.sum(share * np.log(share), axis=2) / np.log(share.shape[2])
    return np.stack([share @ np.fft.rfftfreq(48, 1 / RATE_HZ), entropy], axis=2)


def _power(stretch: Stretch, windows: IntArray, width: int, hop: int) -> FloatArray:
    """A signal shorter than the window is repeated."""
    assert stretch.morphology is not None
    rows = np.take(stretch.morphology.signal.ecg, windows[:, :1] * RATE_HZ + np.arange(_SAMPLES), mode="wrap")
    return np.asarray(
        np.abs(np.fft.rfft(sliding_window_view(rows, width, axis=1)[:, ::hop] * np.hanning(width))) ** 2
    )
