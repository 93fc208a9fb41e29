"""Puts rhythm, wave shapes and noise together, a second at a time."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from latido.arrays import FloatArray, true_runs
from latido.beats.series import Beats
from latido.errors import LatidoError
from latido.recording import Recording, check_fs
from latido.simulation.electrodes import Electrodes
from latido.simulation.rhythms import SCENARIOS, Beat, Heart, Scenario
from latido.simulation.waves import REACH_S, Body


@dataclass(frozen=True)
class Simulation:
    """A simulated signal and the truth about it."""

    samples: FloatArray
    """In millivolts."""
    fs: float
    beats: Beats
    af_spans: list[tuple[float, float]]
    """Start and end in seconds."""

    @property
    def recording(self) -> Recording:
        return Recording.from_array(self.samples, self.fs, simulated=True)


def stream(scenario: Scenario, fs: float = 250, seed: int = 0) -> Iterator[FloatArray]:
    """Endless ECG in millivolts, a second at a time. It begins with the samples of `simulate`."""
    _check(scenario, fs)
    return _seconds(scenario, fs, seed)


def simulate(scenario: Scenario, duration_s: float, fs: float = 250, seed: int = 0) -> Simulation:
    """A recording of one simulated person, who is chosen by `seed`.

    In `paroxysmal-af` the first episode starts after about 23 s and lasts 100 to 160 s. In `loose-leads`
    every 75 s hold noise from 20 to 45 s and a flat line from 45 to 60 s.
    """
    if not 0 < duration_s < math.inf:
        raise LatidoError(f"the duration must be a positive number of seconds, not {duration_s:g}")
    seconds = itertools.islice(stream(scenario, fs, seed), math.ceil(duration_s) + 1)
    samples = np.concatenate(list(seconds))[: round(duration_s * fs)]
    beats = list(itertools.takewhile(lambda beat: beat.time_s < duration_s, _beats(scenario, seed)))
    spans = [
        (beats[first - 1].time_s, beats[stop - 1].time_s if stop < len(beats) else duration_s)
        for first, stop in true_runs(np.array([beat.in_af for beat in beats], dtype=bool))
    ]
    return Simulation(samples, fs, Beats.at([b.time_s for b in beats], [b.label for b in beats]), spans)


def _check(scenario: str, fs: float) -> None:
    check_fs(fs)
    if scenario not in SCENARIOS:
        raise LatidoError(f"the scenario must be one of {', '.join(SCENARIOS)}, not {scenario!r}")


def _beats(scenario: Scenario, seed: int) -> Iterator[Beat]:
    return Heart(np.random.default_rng([seed, 0])).beats(scenario)


def _seconds(scenario: Scenario, fs: float, seed: int) -> Iterator[FloatArray]:
    beats = _beats(scenario, seed)
    body = Body(np.random.default_rng([seed, 1]))
    electrodes = Electrodes(np.random.default_rng([seed, 2]), fs, loose=scenario == "loose-leads")
    nearby = [next(beats)]
    for second in itertools.count():
        time_s = np.arange(round(second * fs), round((second + 1) * fs)) / fs
        while nearby[-1].time_s < second + 1 + REACH_S:
            nearby.append(next(beats))
        nearby = [beat for beat in nearby if beat.time_s > second - REACH_S]
        heart_mv, fibrillating = np.zeros_like(time_s), np.zeros_like(time_s)
        for beat in nearby:
            heart_mv += body.beat_mv(beat, time_s)
            if beat.in_af:
                fibrillating[(time_s > beat.time_s - beat.rr_s) & (time_s <= beat.time_s)] = 1
        yield electrodes.pick_up(heart_mv + fibrillating * body.f_waves_mv(time_s), time_s)
