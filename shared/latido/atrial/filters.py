"""The published chain of filters. None of them moves a wave in time."""

import numpy as np
import pywt

from latido.arrays import FloatArray
from latido.signal.filters import band_limit, bridge_gaps

RATE_HZ = 1000
"""Every lead is brought to this rate first, so that no index depends on the recorder's."""
_LOW_PASS_HZ, _LOW_PASS_ORDER, _STOP_BAND_DB = 80, 8, 40
_WAVELET, _NOISY_LEVELS = "db8", 4
_MAINS_HZ, _MAINS_WINDOW_S = (50, 60), 1
_HIGH_PASS_HZ = 0.5


def clean(samples: FloatArray, fs: float) -> FloatArray:
    """One lead at `RATE_HZ`, without baseline, mains or muscle noise. Gaps become straight lines."""
    ecg = band_limit(bridge_gaps(samples), fs, RATE_HZ, _HIGH_PASS_HZ, stop_hz=RATE_HZ / 2)
    # The notch goes first: shrinking the wavelets would leave the hum in bursts, which no notch can follow.
    return denoise(low_pass(without_mains(ecg)))


def high_pass(ecg: FloatArray) -> FloatArray:
    return band_limit(ecg, RATE_HZ, RATE_HZ, _HIGH_PASS_HZ, stop_hz=RATE_HZ / 2)


def low_pass(ecg: FloatArray) -> FloatArray:
    """Chebyshev II, forwards and backwards. Its response goes through the FFT, to spare importing SciPy."""
    size = 2 ** int(np.ceil(np.log2(len(ecg) + RATE_HZ)))
    warped = np.tan(np.pi * np.fft.rfftfreq(size)[1:])
    ratio = np.tan(np.pi * _LOW_PASS_HZ / RATE_HZ) / warped
    ripple = np.polynomial.chebyshev.chebval(ratio, [0] * _LOW_PASS_ORDER + [1]) ** 2
    gain = np.append(1, ripple / (ripple + 10 ** (_STOP_BAND_DB / 10) - 1))
    return np.fft.irfft(np.fft.rfft(ecg, size) * gain, size)[: len(ecg)]


def denoise(ecg: FloatArray) -> FloatArray:
    """Drop the wavelet details above 31 Hz that do not stand out from their level's noise."""
    coarse, *details = pywt.wavedec(ecg, _WAVELET, level=_NOISY_LEVELS)
    for detail in details:
        noise = np.median(np.abs(detail)) / 0.6745
        detail[np.abs(detail) < 3 * noise] = 0
    return np.asarray(pywt.waverec([coarse, *details], _WAVELET)[: len(ecg)])


def without_mains(ecg: FloatArray) -> FloatArray:
    """Follow the height and phase of the hum at 50 and 60 Hz over each second, and subtract it."""
    step = RATE_HZ // 10  # a whole number of cycles of either
    rows = np.pad(ecg, (0, -len(ecg) % step)).reshape(-1, step)
    window = np.hanning(10 * _MAINS_WINDOW_S + 3)[1:-1]
    centres, at = (np.arange(len(rows)) + 0.5) * step, np.arange(rows.size)

    def smoothed(values: FloatArray) -> FloatArray:
        return np.convolve(values, window)[len(window) // 2 :][: len(values)]

    hum = np.zeros_like(rows)
    for hz in _MAINS_HZ:
        phase = 2 * np.pi * hz * np.arange(step) / RATE_HZ
        for wave in (np.cos(phase), np.sin(phase)):
            height = smoothed(rows @ wave * 2 / step) / smoothed(np.ones(len(rows)))
            hum += np.interp(at, centres, height).reshape(rows.shape) * wave
    return ecg - hum.reshape(-1)[: len(ecg)]
