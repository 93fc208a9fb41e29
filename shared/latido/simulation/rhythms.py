"""When the simulated heart beats, and from where."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from numpy.random import Generator

Scenario = Literal["sinus", "paroxysmal-af", "bigeminy", "loose-leads"]
SCENARIOS: tuple[Scenario, ...] = get_args(Scenario)

BREATHING_HZ = 0.24
_FIRST_AF_S = 22.0
_ECTOPY_BEFORE_AF_S = 25.0


@dataclass(frozen=True)
class Beat:
    time_s: float
    rr_s: float
    """Since the beat before."""
    label: Literal["N", "S", "V"] = "N"
    in_af: bool = False


class Heart:
    """One person's endless series of beats."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._resting_rr_s = 60 / rng.uniform(62, 80)
        self._drift = 0.0
        self._time_s = 0.5 - self._resting_rr_s

    def beats(self, scenario: Scenario) -> Iterator[Beat]:
        if scenario == "paroxysmal-af":
            return self._paroxysmal_af()
        if scenario == "bigeminy":
            return self._bigeminy()
        return (self._after(self._sinus_rr_s()) for _ in itertools.count())

    def _after(self, rr_s: float, label: Literal["N", "S", "V"] = "N", *, in_af: bool = False) -> Beat:
        self._time_s += rr_s
        return Beat(self._time_s, rr_s, label, in_af)

    def _sinus_rr_s(self) -> float:
        """The resting interval, swayed by breathing, by blood-pressure waves and by a slow drift."""
        self._drift = 0.95 * self._drift + self._rng.normal(0, 0.006)
        turn = 2 * math.pi * self._time_s
        sway = 0.025 * math.sin(BREATHING_HZ * turn) + 0.015 * math.sin(0.1 * turn)
        return self._resting_rr_s * (1 + sway + self._drift)

    def _bigeminy(self) -> Iterator[Beat]:
        coupling_s = self._resting_rr_s * self._rng.uniform(0.55, 0.62)
        yield self._after(self._sinus_rr_s())
        while True:
            early_s = coupling_s + self._rng.normal(0, 0.006)
            yield self._after(early_s, "V")
            yield self._after(2 * self._sinus_rr_s() - early_s)

    def _paroxysmal_af(self) -> Iterator[Beat]:
        onset_s = _FIRST_AF_S
        while True:
            yield from self._sinus_with_ectopy(onset_s)
            yield self._after(0.55 * self._resting_rr_s, "S")
            yield from self._fibrillation(self._time_s + self._rng.uniform(100, 160))
            yield self._after(1.4 * self._resting_rr_s)
            onset_s = self._time_s + self._rng.uniform(150, 240)

    def _sinus_with_ectopy(self, onset_s: float) -> Iterator[Beat]:
        """Premature atrial beats come closer together as the onset nears."""
        countdown = 9
        while self._time_s < onset_s:
            countdown -= 1
            near = onset_s - self._time_s < _ECTOPY_BEFORE_AF_S
            if countdown <= 0 or (near and countdown > 9):
                yield self._after(self._resting_rr_s * self._rng.uniform(0.62, 0.7), "S")
                yield self._after(1.12 * self._sinus_rr_s())
                countdown = int(self._rng.integers(6, 10) if near else self._rng.integers(30, 60))
            else:
                yield self._after(self._sinus_rr_s())

    def _fibrillation(self, end_s: float) -> Iterator[Beat]:
        """The AV node conducts at random once its refractory period is over."""
        spread_s = self._rng.uniform(0.085, 0.11)
        while self._time_s < end_s:
            yield self._after(0.34 + min(self._rng.gamma(2.8, spread_s), 1.0), in_af=True)
