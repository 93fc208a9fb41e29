"""The wavelet features of Maya González (2018), before the principal components that a model takes of them.

The thesis does not name its wavelet; this is Daubechies 4. One step is added: each window is scaled to
unit variance, so that the recorder's gain does not matter.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from latido.af.stretch import Stretch
from latido.arrays import FloatArray, IntArray
from latido.signal.conditioning import Conditioned
from latido.signal.filters import band_limit

SPECTRUM_VALUES = 7 * 129
ENERGIES = 20
_FS = 250
_SAMPLES = 10 * _FS
_WAVELET = "db4"
_SEGMENT = 256


def wavelet_features(stretch: Stretch, windows: IntArray) -> FloatArray:
    """The 903 spectral values, then the 20 relative energies."""
    assert stretch.morphology is not None
    rows = wavelet_windows(stretch.morphology.signal, windows[:, 0])
    return np.hstack([detail_spectra(rows), packet_energies(rows)])


def wavelet_windows(signal: Conditioned, starts_s: IntArray) -> FloatArray:
    """Ten seconds from each start, at 250 Hz and from 0.05 to 40 Hz. A shorter signal is repeated."""
    ecg = band_limit(signal.raw, signal.fs, _FS, low_hz=0.05, stop_hz=45)
    rows = np.take(ecg, starts_s[:, None] * _FS + np.arange(_SAMPLES), mode="wrap")
    rows -= rows.mean(axis=1, keepdims=True)
    return np.asarray(rows / np.maximum(rows.std(axis=1, keepdims=True), 1e-30), dtype=np.float32)


def detail_spectra(rows: FloatArray) -> FloatArray:
    """Welch's power spectral density of each of the seven stationary-wavelet detail bands."""
    import pywt

    padded = np.pad(rows, ((0, 0), (0, -_SAMPLES % 2**7)), mode="symmetric")
    details = np.stack(pywt.swt(padded, _WAVELET, level=7, trim_approx=True, axis=1)[1:], axis=1)
    taper = np.hamming(_SEGMENT + 1)[:-1].astype(np.float32)
    segments = sliding_window_view(details, _SEGMENT, axis=2)[:, :, :: _SEGMENT // 2]
    density = np.mean(np.abs(np.fft.rfft(segments * taper)) ** 2, axis=2) / (_FS * taper @ taper)
    density[..., 1:-1] *= 2
    return np.asarray(density.reshape(len(rows), SPECTRUM_VALUES))


def packet_energies(rows: FloatArray) -> FloatArray:
    """The share of the energy in each of the 20 lowest bands of a level-5 wavelet packet."""
    import pywt

    bands = pywt.WaveletPacket(rows, _WAVELET, mode="symmetric", maxlevel=5, axis=1).get_level(
        5, order="freq"
    )
    energy = np.column_stack([np.sum(band.data**2, axis=1) for band in bands])
    return np.asarray(energy[:, :ENERGIES] / np.maximum(energy.sum(axis=1, keepdims=True), 1e-30))
