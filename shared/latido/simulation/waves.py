"""What one simulated person's beats look like in lead II."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from latido.arrays import FloatArray
from latido.simulation.rhythms import BREATHING_HZ, Beat

REACH_S = 0.8
"""No wave of a beat is visible further than this from its R peak."""


class _Wave(NamedTuple):
    """A bell curve whose two sides can differ in width."""

    peak_s: float
    height_mv: float
    rise_s: float
    fall_s: float


class Body:
    """One person's wave shapes."""

    def __init__(self, rng: Generator) -> None:
        self._p = _Wave(-rng.uniform(0.145, 0.17), rng.uniform(0.12, 0.17), 0.023, 0.019)
        self._qrs = (
            _Wave(-0.028, -rng.uniform(0.05, 0.12), 0.007, 0.007),
            _Wave(0.0, rng.uniform(0.95, 1.35), 0.0115, 0.0095),
            _Wave(0.026, -rng.uniform(0.15, 0.32), 0.008, 0.012),
        )
        self._t_mv = rng.uniform(0.22, 0.34)
        self._f_hz = rng.uniform(5.5, 7.0)
        self._phases = rng.uniform(0, 2 * np.pi, 5)

    def beat_mv(self, beat: Beat, time_s: FloatArray) -> FloatArray:
        peak_s, height_mv, rise_s, fall_s = np.array(self._waves(beat)).T[:, :, None]
        offset_s = time_s - beat.time_s - peak_s
        bells = height_mv * np.exp(-0.5 * (offset_s / np.where(offset_s < 0, rise_s, fall_s)) ** 2)
        breath = 1 + 0.05 * math.sin(2 * math.pi * BREATHING_HZ * beat.time_s + 1)
        return np.asarray(breath * bells.sum(axis=0))

    def f_waves_mv(self, time_s: FloatArray) -> FloatArray:
        """A sawtooth that wanders in rate and height."""
        sway = np.sin(2 * np.pi * np.outer(time_s, [0.13, 0.47, 1.21, 0.31, 0.83]) + self._phases)
        phase = 2 * np.pi * self._f_hz * time_s + sway[:, :3] @ [3.0, 1.4, 0.6]
        height_mv = 0.04 + sway[:, 3:] @ [0.012, 0.012]
        return np.asarray(height_mv * (np.sin(phase) + 0.35 * np.sin(2 * phase) + 0.12 * np.sin(3 * phase)))

    def _waves(self, beat: Beat) -> list[_Wave]:
        if beat.label == "V":
            return [
                _Wave(-0.045, 0.35, 0.018, 0.02),
                _Wave(0.0, 1.45, 0.024, 0.026),
                _Wave(0.07, -0.35, 0.022, 0.04),
                _Wave(0.27, -0.55, 0.075, 0.05),
            ]
        # Repolarisation follows the rate, but over many beats, so one interval moves it little.
        qt = math.sqrt(0.75 * (0.62 if beat.in_af else 0.85) + 0.25 * min(beat.rr_s, 1.1))
        waves = [
            *self._qrs,
            _Wave(0.28 * qt, self._t_mv * (0.75 if beat.in_af else 1), 0.06 * qt, 0.038 * qt),
            _Wave(0.45 * qt, 0.015, 0.035, 0.035),
        ]
        if beat.label == "S":
            waves.append(_Wave(-0.125, -0.08, 0.018, 0.018))
        elif not beat.in_af:
            waves.append(self._p)
        return waves
