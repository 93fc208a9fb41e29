"""The dominant frequency of an atrial signal, and the wave at that frequency."""

import numpy as np

from latido.arrays import FloatArray
from latido.atrial.filters import RATE_HZ

BAND_HZ = (3.0, 9.0)
_WINDOW, _FFT = 4096, 8192
_TOP_HZ = 20
FREQUENCIES_HZ = np.arange(_TOP_HZ * _FFT // RATE_HZ + 1) * RATE_HZ / _FFT
_MAIN_WIDTH_HZ, _MAIN_TAPS = 3.0, 3001
_PEAK_REACH_HZ = 1.0


def welch(atrial: FloatArray) -> FloatArray:
    """The power density at `FREQUENCIES_HZ`, from Hamming windows that overlap by half."""
    pieces = np.lib.stride_tricks.sliding_window_view(atrial, _WINDOW)[:: _WINDOW // 2]
    window = np.hamming(_WINDOW + 1)[:-1]
    spectra = np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * window, _FFT)
    power = np.abs(spectra[:, : len(FREQUENCIES_HZ)]) ** 2
    return np.asarray(2 * power.mean(axis=0) / (RATE_HZ * window @ window))


def dominant_frequency_hz(power: FloatArray) -> float | None:
    """The highest peak in the band. A slope that runs into the band's edge is not a peak."""
    low, high = BAND_HZ
    is_peak = np.r_[False, (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]), False]
    peaks = np.flatnonzero(is_peak & (low <= FREQUENCIES_HZ) & (high >= FREQUENCIES_HZ))
    return float(FREQUENCIES_HZ[peaks[power[peaks].argmax()]]) if len(peaks) else None


def concentration(power: FloatArray, peak_hz: float) -> float:
    """The share of the power that lies within 1 Hz of the peak: how clear the f waves are."""
    return float(power[np.abs(FREQUENCIES_HZ - peak_hz) <= _PEAK_REACH_HZ].sum() / power.sum())


def main_wave(atrial: FloatArray, peak_hz: float) -> FloatArray:
    """Through a linear-phase FIR band-pass, 3 Hz wide around the peak, with its delay taken out."""
    time_s = (np.arange(_MAIN_TAPS) - _MAIN_TAPS // 2) / RATE_HZ
    low_pass = np.sinc(_MAIN_WIDTH_HZ * time_s) * np.hamming(_MAIN_TAPS)
    taps = 2 * low_pass / low_pass.sum() * np.cos(2 * np.pi * peak_hz * time_s)
    size = 2 ** int(np.ceil(np.log2(len(atrial) + _MAIN_TAPS)))
    filtered = np.fft.irfft(np.fft.rfft(atrial, size) * np.fft.rfft(taps, size), size)
    return filtered[_MAIN_TAPS // 2 :][: len(atrial)]
