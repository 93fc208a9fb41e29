"""Put ectopic beats into clips of sinus rhythm."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from latido.arrays import FloatArray, IntArray
from latido.signal.conditioning import RATE_HZ
from latido.training import clips
from latido.training.clips import Clip
from latido.training.examples import Example

_V_BEFORE, _V_AFTER = 16, 48
_V_TAPER = np.interp(np.arange(_V_BEFORE + _V_AFTER), [0, 5, 52, 63], [0, 1, 1, 0])


class VentricularBeats:
    """Real ones, drawn as often from each source."""

    def __init__(self, *sources: Sequence[Example]) -> None:
        found = [[beats for one in source if len(beats := _ventricular_beats(one))] for source in sources]
        self._sources = [people for people in found if people]

    def singly(self, clip: Clip, rng: np.random.Generator) -> Clip:
        """Replace some beats by an earlier ventricular one, which leaves the usual compensatory pause."""
        ecg, beat, label = clip.ecg.copy(), clip.beat.copy(), clip.label.copy()
        foci = [self._focus(rng) for _ in range(rng.integers(1, 3))]
        for i in _pattern(len(beat), rng):
            rr = beat[i] - beat[i - 1]
            shape, coupling = foci[rng.integers(len(foci))]
            at = round(beat[i - 1] + max(min(38, 0.9 * rr), rr * (coupling + rng.normal(0, 0.025))))
            start, stop = round(beat[i] - min(24, 0.35 * rr)), round(beat[i] + min(44, 0.6 * rr))
            if min(start, at - _V_BEFORE) < 0 or max(stop, at + _V_AFTER) >= len(ecg):
                continue
            ecg[start:stop] = np.linspace(ecg[start], ecg[stop], stop - start)
            ecg[at - _V_BEFORE : at + _V_AFTER] += shape * rng.uniform(0.88, 1.12)
            beat[i], label[i] = at, "V"
        return replace(clip, ecg=ecg, beat=beat, label=label)

    def in_runs(self, clip: Clip, rng: np.random.Generator) -> Clip:
        """Ventricular runs, or a bundle-branch block that comes and goes, which keeps rate and P waves."""
        conducted = rng.random() < 0.35
        wide, at = np.zeros(len(clip.beat), dtype=bool), int(rng.integers(1, min(20, len(clip.beat) - 3)))
        usual_lengths = np.exp(rng.uniform(0.5, 4 if conducted else 3.5)), np.exp(rng.uniform(1, 4))
        while at < len(wide) - 1:
            length, rest = (3 + int(rng.exponential(usual)) for usual in usual_lengths)
            wide[at : at + length], at = True, at + length + rest
        if not conducted:
            rr = np.diff(clip.beat)
            cycle = max(rng.uniform(0.45, 0.98) * float(np.median(rr)), 0.33 * RATE_HZ)
            clip = clips.retime(clip, np.where(wide[1:], cycle / rr, np.where(wide[:-1], 1.3, 1)))
        ecg, beat, label = clip.ecg.copy(), clip.beat.copy(), clip.label.copy()
        (shape, _), added, rr = self._focus(rng), np.zeros(len(ecg)), np.diff(beat, append=np.inf)
        shape = shape * np.exp(rng.uniform(-0.2, 0.6))
        for i in np.flatnonzero(wide & (beat > 30) & (beat < len(ecg) - _V_AFTER - 5)):
            at = round(beat[i]) + 3
            start, stop = at - (9 if conducted else 27), at + round(min(40, 0.55 * rr[i]))
            ecg[start:stop] = np.linspace(ecg[start], ecg[stop], stop - start)
            added[at - _V_BEFORE : at + _V_AFTER] += shape * rng.uniform(0.92, 1.08)
            beat[i], label[i] = at, "N" if conducted else "V"
        return replace(clip, ecg=ecg + added, beat=beat, label=label)

    def _focus(self, rng: np.random.Generator) -> tuple[FloatArray, float]:
        """A real ventricular beat from another person, seen from any side, and how early it comes."""
        people = self._sources[rng.integers(len(self._sources))]
        beats = people[rng.integers(len(people))]
        shape = rng.normal(size=beats.shape[1]) @ beats[rng.integers(len(beats))]
        offsets = np.arange(len(shape)) - _V_BEFORE
        shape = np.interp(offsets * rng.uniform(0.85, 1.25), offsets, shape) * _V_TAPER
        gain = np.exp(rng.uniform(-0.6, 1.0)) / np.abs(shape).max()
        return shape * gain, rng.uniform(0.5, 0.9)


def with_atrial_ectopy(clip: Clip, rng: np.random.Generator) -> Clip:
    early = _pattern(len(clip.beat), rng)
    ratio, label = np.ones(len(clip.beat) - 1), clip.label.copy()
    ratio[early] = rng.uniform(1, 1.25, len(early))
    ratio[early - 1] = np.minimum(rng.uniform(0.55, 0.8) + rng.normal(0, 0.04, len(early)), 0.84)
    label[early] = "S"
    return clips.retime(replace(clip, label=label), ratio)


def with_other_p_waves(clip: Clip, rng: np.random.Generator) -> Clip:
    """The premature atrial beats come from one focus, whose P wave is not the sinus node's."""
    ecg, gain, size = clip.ecg.copy(), rng.uniform(-1, 0.7), 19
    bump = np.exp(-0.5 * ((np.arange(size) - rng.uniform(5, 14)) / 2.2) ** 2) * rng.normal(0, 0.06)
    for start in np.round(clip.beat[clip.label == "S"]).astype(np.int64) - size - 6:
        if 0 <= start < len(ecg) - size:
            wave = ecg[start : start + size]
            level = np.linspace(wave[0], wave[-1], size)
            ecg[start : start + size] = level + gain * (wave - level) + bump
    return replace(clip, ecg=ecg)


def with_atrial_runs(clip: Clip, rng: np.random.Generator) -> Clip:
    """Runs from one focus, each followed by a pause while the sinus node recovers."""
    early = np.zeros(len(clip.beat), dtype=bool)
    starts, goes_on = rng.uniform(0.05, 0.5), rng.uniform(0.4, 0.92)
    for i, chance in enumerate(rng.random(len(early) - 3).tolist(), start=2):
        early[i] = chance < (goes_on if early[i - 1] else starts)
    rr = np.diff(clip.beat)
    cycle = max(rng.uniform(0.45, 0.78) * float(np.median(rr)), 0.33 * RATE_HZ)
    ratio = np.where(early[:-1], rng.uniform(1, 1.35), 1)
    ratio[early[1:]] = (cycle * np.exp(rng.normal(0, 0.04, len(rr))) / rr)[early[1:]]
    return clips.retime(replace(clip, label=np.where(early, "S", clip.label)), ratio)


def _pattern(beats: int, rng: np.random.Generator) -> IntArray:
    """Which beats are ectopic: every second, third or fourth, or some at random."""
    inner = np.arange(1, beats - 1)
    if rng.random() < 0.35:
        return inner[rng.integers(2) :: rng.integers(2, 5)]
    return inner[rng.random(len(inner)) < rng.uniform(0.04, 0.3)]


def _ventricular_beats(example: Example) -> FloatArray:
    """Each ventricular beat that no neighbour overlaps, as leads by samples, on a level baseline."""
    rr = np.diff(example.beat_s)
    clear = (example.label[1:-1] == "V") & (rr[:-1] > 0.42) & (rr[1:] > 0.65)
    at = np.round(example.beat_s[1:-1][clear] * RATE_HZ).astype(np.int64)
    beats = example.ecg[:, at[:, None] + np.arange(-_V_BEFORE, _V_AFTER)].swapaxes(0, 1)
    return np.asarray(beats - np.linspace(beats[..., 0], beats[..., -1], beats.shape[-1], axis=-1))
