"""Make the clips harder: ectopic beats, tall T waves, pacing spikes, blocked beats and noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from latido.arrays import FloatArray
from latido.signal.conditioning import RATE_HZ, condition
from latido.signal.filters import band_limit
from latido.training import clips, ectopy
from latido.training.clips import Clip
from latido.training.corpus import Corpus
from latido.training.examples import Example, Rhythm


class Augmenter:
    def __init__(self, corpus: Corpus, donors: Sequence[Example] = ()) -> None:
        """Ventricular beats come from mitdb, and as often from `donors` if there are any."""
        rng = np.random.default_rng(0)
        hiss = band_limit(rng.normal(size=600 * RATE_HZ), RATE_HZ, RATE_HZ)
        recorded = [lead for example in corpus["nstdb"] for lead in example.ecg]
        self._noises = [noise / clips.height(noise) for noise in [*recorded, hiss]]
        self._ventricular = ectopy.VentricularBeats(corpus["mitdb"], donors)

    def clip(
        self,
        example: Example,
        seconds: int,
        rng: np.random.Generator,
        *,
        around_s: float | None = None,
        ectopic: float = 0.3,
        for_labels: bool = False,
    ) -> Clip:
        """A clip with its rhythm varied and no noise added yet.

        `for_labels` adds what only beat labels need: runs of wide or atrial beats, and ectopic P waves.
        """
        clip = clips.cut(example, seconds, rng, around_s)
        if len(clip.beat) > 5 and (clip.label == "N").all() and (clip.rhythm == Rhythm.SINUS).all():
            if rng.random() < 0.15:
                clip = _with_sinus_arrhythmia(clip, rng)
            if for_labels and rng.random() < 0.16:
                clip = self._ventricular.in_runs(clip, rng)
            elif rng.random() < ectopic:
                in_runs = for_labels and rng.random() < 0.4
                clip = (ectopy.with_atrial_runs if in_runs else ectopy.with_atrial_ectopy)(clip, rng)
                if for_labels and rng.random() < 0.75:
                    clip = ectopy.with_other_p_waves(clip, rng)
            if rng.random() < ectopic:
                clip = self._ventricular.singly(clip, rng)
        if len(clip.beat) and rng.random() < 0.08:
            clip = _with_tall_t_waves(clip, rng)
        return clips.fit_length(clips.stretch(clip, float(np.exp(rng.uniform(-0.2, 0.2)))), seconds)

    def noise(self, size: int, rng: np.random.Generator) -> FloatArray:
        """Baseline, electrode or muscle noise, or hiss, about 1 high."""
        source = self._noises[rng.integers(len(self._noises))]
        start = rng.integers(len(source) - size)
        piece = source[start : start + size]
        return piece[:: sign(rng)] * sign(rng) / clips.height(piece)

    def no_heart(self, size: int, rng: np.random.Generator) -> FloatArray:
        """What a recorder gives with nobody attached: noise, or hum and drift in coarse steps."""
        if rng.random() < 0.4:
            return self.noise(size, rng)
        fs = int(rng.choice([128, 250, 300]))
        time_s = np.arange((size // RATE_HZ + 4) * fs) / fs
        parts = [
            np.sin(2 * np.pi * time_s * rng.choice([50, 60]) * rng.uniform(0.995, 1.005) + rng.uniform(0, 7)),
            np.sin(2 * np.pi * time_s * np.exp(rng.uniform(-3, 0.5)) + rng.uniform(0, 7)),
            np.cumsum(rng.normal(0, 0.03, len(time_s))),
            rng.normal(0, 0.02, len(time_s)),
        ]
        steps = np.exp(rng.uniform(3, 10))
        raw = np.round((rng.random(4) * rng.permutation([1, *rng.integers(2, size=2), 0])) @ parts * steps)
        start = rng.choice([0, 2 * RATE_HZ, 4 * RATE_HZ])
        return condition(raw, fs).ecg[start : start + size].astype(np.float64)

    def noisy(self, ecg: FloatArray, rng: np.random.Generator, most: float) -> FloatArray:
        """With noise up to `most` times the QRS's height, breathing, and a random tilt of the spectrum."""
        time_s = np.arange(len(ecg)) / RATE_HZ
        out = ecg * (1 + rng.uniform(0, 0.2) * np.sin(time_s * rng.uniform(0.5, 2.5) + rng.uniform(0, 7)))
        out = np.convolve(out, [(side := rng.uniform(-0.1, 0.25)), 1 - 2 * side, side], "same")
        for _ in range(2):
            level = most * rng.random() ** 3
            out += self.noise(len(ecg), rng) * level * (burst(len(ecg), rng) if rng.random() < 0.4 else 0.7)
        return np.where(ecg == 0, 0, out)


def sign(rng: np.random.Generator) -> int:
    return 1 if rng.random() < 0.5 else -1


def burst(size: int, rng: np.random.Generator) -> FloatArray:
    """An envelope that is 1 for between half a second and eight."""
    start, length = rng.uniform(-RATE_HZ, size), rng.uniform(0.5, 8) * RATE_HZ
    return np.interp(np.arange(size), [start - 20, start, start + length, start + length + 20], [0, 1, 1, 0])


def with_pacing_spikes(clip: Clip, rng: np.random.Generator) -> Clip:
    """A spike before each beat, as an atrial or a ventricular lead leaves after the low-pass filter."""
    spikes = np.zeros(len(clip.ecg))
    at = np.round(clip.beat - rng.uniform(4, 24)).astype(np.int64)
    spikes[at[(at >= 0) & (at < len(spikes))]] = rng.uniform(-1.5, 1.5)
    offsets = np.arange(-6, 7)
    return replace(clip, ecg=clip.ecg + np.convolve(spikes, np.sinc(0.72 * offsets) * np.hanning(13), "same"))


def with_blocked_beats(clip: Clip, rng: np.random.Generator) -> Clip:
    """Remove a run of QRS complexes and their T waves, and leave their P waves."""
    first = int(rng.integers(1, len(clip.beat) - 1))
    gone = np.arange(first, min(first + int(rng.integers(1, 7)), len(clip.beat) - 1))
    ecg = clip.ecg.copy()
    for i in gone:
        start, stop = np.clip(
            [clip.beat[i] - 9, min(clip.beat[i] + 50, clip.beat[i + 1] - 9)], 0, len(ecg) - 1
        ).astype(int)
        ecg[start:stop] = np.linspace(ecg[start], ecg[stop], stop - start)
    return replace(clip, ecg=ecg, beat=np.delete(clip.beat, gone), label=np.delete(clip.label, gone))


def _with_sinus_arrhythmia(clip: Clip, rng: np.random.Generator) -> Clip:
    return clips.retime(clip, np.exp(breathing(len(clip.beat) - 1, rng)))


def breathing(beats: int, rng: np.random.Generator) -> FloatArray:
    """How a young or sleeping heart's log RR swings with uneven breaths."""
    phase = np.cumsum(2 * np.pi / rng.uniform(3, 8) * np.exp(rng.normal(0, 0.2, beats)))
    depth = np.interp(
        np.arange(beats), np.arange(0, beats + 6, 6), rng.uniform(0.3, 1, len(range(0, beats + 6, 6)))
    )
    return np.asarray(rng.uniform(0.03, 0.2) * depth * (np.sin(phase) + rng.normal(0, 0.15, beats)))


def _with_tall_t_waves(clip: Clip, rng: np.random.Generator) -> Clip:
    waves = np.zeros(len(clip.ecg))
    rr = np.diff(clip.beat, append=clip.beat[-1] + RATE_HZ)
    at = np.round(clip.beat + rng.uniform(24, 31) * np.sqrt(np.minimum(rr, 120) / RATE_HZ)).astype(np.int64)
    waves[at[(at >= 0) & (at < len(waves))]] = rng.uniform(0.4, 1.6) * sign(rng)
    shape = np.exp(-0.5 * (np.arange(-18, 19) / rng.uniform(3.2, 5.5)) ** 2)
    added = np.convolve(waves, shape, "same")
    return replace(clip, ecg=clip.ecg + added - added.mean())
