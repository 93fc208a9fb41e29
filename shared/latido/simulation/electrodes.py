"""What the skin and the wires add to a simulated signal."""

import math

import numpy as np
from numpy.random import Generator

from latido.arrays import FloatArray
from latido.simulation.rhythms import BREATHING_HZ

_LOOSE_CYCLE_S = 75.0
_RUBBING_S = (20.0, 45.0)
_DETACHED_S = (45.0, 60.0)
_RAIL_MV = 3.0
_NOISE_LOOP_S = 251.0


class _BandNoise:
    """Noise of unit variance within a band. It repeats after about four minutes."""

    def __init__(self, rng: Generator, fs: float, low_hz: float, high_hz: float) -> None:
        high_hz = min(high_hz, 0.45 * fs)
        count = 2 ** math.ceil(math.log2(8 * high_hz * _NOISE_LOOP_S))
        hz = np.arange(1, count // 2) / _NOISE_LOOP_S
        butterworth = (1 + ((hz**2 - low_hz * high_hz) / (hz * (high_hz - low_hz))) ** 4) ** -0.5
        loop = np.fft.irfft(np.append(0, butterworth * np.exp(2j * np.pi * rng.random(len(hz)))), count)
        self._loop = np.append(loop, loop[0]) / loop.std()
        self._time_s = np.linspace(0, _NOISE_LOOP_S, count + 1)

    def at(self, time_s: FloatArray) -> FloatArray:
        return np.asarray(np.interp(time_s % _NOISE_LOOP_S, self._time_s, self._loop))


class Electrodes:
    """Adds wander and muscle noise. Loose ones also rub, then come off, in every 75 s."""

    def __init__(self, rng: Generator, fs: float, *, loose: bool) -> None:
        self._loose = loose
        self._wander = _BandNoise(rng, fs, 0.03, 0.3)
        self._muscle = _BandNoise(rng, fs, 4, 60)
        self._motion = _BandNoise(rng, fs, 0.5, 9)

    def pick_up(self, heart_mv: FloatArray, time_s: FloatArray) -> FloatArray:
        muscle = self._muscle.at(time_s)
        breathing_mv = 0.03 * np.sin(2 * np.pi * BREATHING_HZ * time_s)
        signal = heart_mv + breathing_mv + 0.04 * self._wander.at(time_s) + 0.008 * muscle
        if not self._loose:
            return np.asarray(signal)
        moment_s = time_s % _LOOSE_CYCLE_S
        rubbing = np.interp(moment_s, [_RUBBING_S[0], _RUBBING_S[0] + 1], [0, 1]) * (moment_s < _RUBBING_S[1])
        artefact = self._motion.at(time_s) + 0.35 * muscle + 0.2 * np.sin(2 * np.pi * 50 * time_s)
        signal = np.clip(signal * (1 - 0.8 * rubbing) + rubbing * artefact, -_RAIL_MV, _RAIL_MV)
        return np.where((moment_s >= _DETACHED_S[0]) & (moment_s < _DETACHED_S[1]), 0.0, signal)
