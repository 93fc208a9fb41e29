"""What the skin and the wires add to a simulated signal."""

import numpy as np
from numpy.random import Generator

from latido.arrays import FloatArray
from latido.simulation.rhythms import BREATHING_HZ

_LOOSE_CYCLE_S = 75.0
_RUBBING_S = (20.0, 45.0)
_DETACHED_S = (45.0, 60.0)
_RAIL_MV = 3.0


class _BandNoise:
    """Endless noise of unit variance within a band."""

    def __init__(self, rng: Generator, fs: float, low_hz: float, high_hz: float) -> None:
        from scipy.signal import butter  # A device that only records has no room for it.

        high_hz = min(high_hz, 0.45 * fs)
        self._rng = rng
        self._sections = butter(2, [low_hz, high_hz], "bandpass", fs=fs, output="sos")
        self._state = np.zeros((len(self._sections), 2))
        self._gain = np.sqrt(fs / 2 / (high_hz - low_hz))

    def take(self, count: int) -> FloatArray:
        from scipy.signal import sosfilt

        noise, self._state = sosfilt(self._sections, self._rng.normal(size=count), zi=self._state)
        return np.asarray(self._gain * noise)


class Electrodes:
    """Adds wander and muscle noise. Loose ones also rub, then come off, in every 75 s."""

    def __init__(self, rng: Generator, fs: float, *, loose: bool) -> None:
        self._loose = loose
        self._wander = _BandNoise(rng, fs, 0.03, 0.3)
        self._muscle = _BandNoise(rng, fs, 4, 60)
        self._motion = _BandNoise(rng, fs, 0.5, 9)

    def pick_up(self, heart_mv: FloatArray, time_s: FloatArray) -> FloatArray:
        muscle = self._muscle.take(len(time_s))
        breathing_mv = 0.03 * np.sin(2 * np.pi * BREATHING_HZ * time_s)
        signal = heart_mv + breathing_mv + 0.04 * self._wander.take(len(time_s)) + 0.008 * muscle
        if not self._loose:
            return np.asarray(signal)
        moment_s = time_s % _LOOSE_CYCLE_S
        rubbing = np.interp(moment_s, [_RUBBING_S[0], _RUBBING_S[0] + 1], [0, 1]) * (moment_s < _RUBBING_S[1])
        artefact = self._motion.take(len(time_s)) + 0.35 * muscle + 0.2 * np.sin(2 * np.pi * 50 * time_s)
        signal = np.clip(signal * (1 - 0.8 * rubbing) + rubbing * artefact, -_RAIL_MV, _RAIL_MV)
        return np.where((moment_s >= _DETACHED_S[0]) & (moment_s < _DETACHED_S[1]), 0.0, signal)
