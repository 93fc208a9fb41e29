"""The two published QRS detectors. Both give times in seconds."""

import numpy as np

from latido.arrays import FloatArray, IntArray
from latido.signal.conditioning import RATE_HZ, Conditioned, normalise
from latido.signal.filters import band_limit
from latido.signal.peaks import around, centroids, find_peaks

_REFRACTORY = round(0.22 * RATE_HZ)


def pan_tompkins(signal: Conditioned) -> FloatArray:
    """Pan and Tompkins (1985), as implemented by sleepecg."""
    from sleepecg import detect_heartbeats

    if len(signal.ecg) < 3 * RATE_HZ or np.count_nonzero(signal.ecg) < 3 * RATE_HZ:
        return np.empty(0)
    found = detect_heartbeats(band_limit(signal.ecg, RATE_HZ, 2 * RATE_HZ), 2 * RATE_HZ)
    return _on_main_deflection(signal.ecg, found // 2)


def wavelet(signal: Conditioned) -> FloatArray:
    """Peaks in the energy of the two Symlet-4 detail bands that hold the QRS, 6 to 25 Hz."""
    import pywt

    n = len(signal.ecg)
    if n < RATE_HZ:
        return np.empty(0)
    _, slow, fast, _ = pywt.mra(np.pad(signal.ecg, (0, -n % 8)), "sym4", level=3, transform="swt")
    envelope = normalise(np.sqrt(np.convolve((slow + fast)[:n] ** 2, np.hanning(13), "same")))
    return _on_main_deflection(signal.ecg, find_peaks(envelope, 0.3, _REFRACTORY + 6))


def _on_main_deflection(ecg: FloatArray, rough: IntArray) -> FloatArray:
    """Marks that hop between R and S would look like an irregular rhythm, so R is preferred."""
    if not len(rough):
        return np.empty(0)
    rough = np.minimum(rough, len(ecg) - 1)
    rows = around(ecg, rough, 7, 8)
    inverted = -rows.min(axis=1) > 3 * rows.max(axis=1)
    peaks = np.clip(rough + np.where(inverted, rows.argmin(axis=1), rows.argmax(axis=1)) - 7, 0, len(ecg) - 1)
    peaks = peaks[np.diff(peaks, prepend=-_REFRACTORY) >= _REFRACTORY - 4]
    return centroids(ecg**4, peaks, 1) / RATE_HZ
