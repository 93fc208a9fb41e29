"""Train the network that reads AF and premature atrial beats from beat times."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from latido.arrays import BoolArray, FloatArray, StrArray
from latido.beats.rhythm import RHYTHM_INPUTS, rhythm_inputs
from latido.training import augment, clips, fitting
from latido.training.corpus import Corpus
from latido.training.examples import Example, Rhythm
from latido.training.networks import RhythmNet

STEPS = 4500
_BEATS_A_STEP = 2048
_LENGTHS = (12, 20, 32, 64, 128, 128, 256)


class _Series:
    """One person's beats, and the places worth drawing from."""

    def __init__(self, example: Example) -> None:
        self.time_s, self.label = example.beat_s, example.label
        self.rhythm = example.rhythm[np.minimum(self.time_s.astype(np.int64), len(example.rhythm) - 1)]
        af = self.rhythm == Rhythm.AF
        self.places = [
            np.flatnonzero(mask)
            for mask in (af, ~af, self.label == "S", (self.label == "V") & ~af, np.diff(af, prepend=af[0]))
        ]


_SHARES = (0.31, 0.42, 0.18, 0.04, 0.05)


def train(corpus: Corpus, work: Path, effort: float) -> bytes:
    people = [
        _Series(example)
        for example in corpus["ltafdb"] + corpus["mitdb"]
        if clips.has_labelled_beats(example)
    ]
    # A person counts by the root of what they offer, so that no one patient's ectopy becomes the rule.
    odds = np.sqrt(
        np.minimum([[len(person.places[kind]) for person in people] for kind in range(len(_SHARES))], 5000)
    )
    odds = (odds / np.maximum(odds.sum(axis=1, keepdims=True), 1) * np.array(_SHARES)[:, None]).ravel()
    edges = np.cumsum(odds)
    torch.manual_seed(0)
    network = RhythmNet()

    def loss(rng: np.random.Generator) -> Tensor:
        length = rng.choice(_LENGTHS)
        kinds, whose = np.divmod(
            np.searchsorted(edges, rng.uniform(0, edges[-1], _BEATS_A_STEP // length)), len(people)
        )
        drawn = [_draw(people[who], kind, length, rng) for kind, who in zip(kinds, whose, strict=True)]
        timing, target, weight = (fitting.tensor(column) for column in zip(*drawn, strict=True))
        return 2 * fitting.weighted_cross_entropy(network(timing[:, :, None]), target, weight)

    fitting.fit(network, loss, round(STEPS * effort), work / "rhythm.pt", rate=4e-3)
    return fitting.export(
        network, {"timing": np.random.default_rng(0).normal(size=(1, RHYTHM_INPUTS, 1, 40))}, 3
    )


def _draw(person: _Series, kind: int, length: int, rng: np.random.Generator) -> tuple[FloatArray, ...]:
    places = person.places[kind]
    spare = length + 24
    start = np.clip(places[rng.integers(len(places))] - rng.integers(length), 0, len(person.time_s) - spare)
    time_s, label, rhythm = (x[start : start + spare] for x in (person.time_s, person.label, person.rhythm))
    rr = np.diff(time_s, prepend=time_s[0] - 0.8) * np.exp(rng.uniform(-0.25, 0.3))
    if (rhythm == Rhythm.SINUS).all() and np.mean(label == "N") > 0.95:
        choice = rng.random()
        if choice < 0.5:
            rr = _with_vagal_tone(rr, label == "N", rng)
        elif choice < 0.75:
            rr, label = (_with_atrial_runs if choice < 0.68 else _with_block)(rr, rng)
    elif (rhythm == Rhythm.AF).all() and rr.mean() < 0.75 and rng.random() < 0.3:
        rr = rr.mean() * (rr / rr.mean()) ** rng.uniform(0.5, 1)  # fast AF can be evener than these were
    time_s = np.cumsum(rr) + rng.normal(0, 0.012 * rng.random() ** 2, spare)
    source = np.arange(spare)
    if rng.random() < 0.25:  # as a QRS detector errs in noise
        errors = rng.uniform(0, 0.06)
        source = np.sort(
            np.concatenate([source[rng.random(spare) > errors], source[1:][rng.random(spare - 1) < errors]])
        )
        false = np.diff(source, append=spare) == 0
        time_s = time_s[source] - false * rr[source] * rng.uniform(0.25, 0.7, len(source))
        label = np.where(false, "Q", label[source])
    label, rhythm, rr = (
        np.resize(x, length) for x in (label, rhythm[source], np.diff(time_s, prepend=np.nan))
    )
    rr[rng.random(length) < 0.004] = np.nan
    ventricular = ((label == "V") & (rng.random(length) < 0.95)) | (rng.random(length) < 0.004)
    told = rng.random() < 0.6  # a plain list of beats does not say which are ventricular
    weight = np.stack([rhythm != Rhythm.UNKNOWN, np.isin(label, ["N", "S"]) * 1.5])
    return rhythm_inputs(rr, ventricular & told), np.stack([rhythm == Rhythm.AF, label == "S"]), weight


def _with_vagal_tone(rr: FloatArray, sinus: BoolArray, rng: np.random.Generator) -> FloatArray:
    """The sinus arrhythmia of the young and the sleeping, whom ltafdb lacks."""
    usual = float(np.median(rr))
    if rng.random() < 0.2:  # the person's own, magnified
        own = np.where(sinus & np.roll(sinus, 1), np.log(rr / usual), 0).clip(-0.1, 0.1)
        swing = own * min(rng.uniform(0.05, 0.14) / (own.std() + 1e-3), 3)
    else:
        breaths = augment.breathing(len(rr), rng)
        memory = rng.uniform(0.45, 0.92) ** np.arange(20)
        drift = np.convolve(rng.normal(size=len(rr) + 19), memory / np.linalg.norm(memory), "valid")
        tone = breaths / breaths.std() * rng.uniform(0, 1.2) + drift * rng.uniform(0.3, 1)
        tone /= tone.std()
        # The vagus only ever slows the node, so the intervals rise from a floor, and may reach a ceiling.
        if rng.random() < 0.6:
            tone = np.tanh(rng.uniform(0.5, 1.5) * (tone - rng.uniform(0, 1.2)))
        swing = (tone - tone.mean()) / (tone.std() + 1e-3) * rng.uniform(0.04, 0.17)
    return np.asarray(rr / usual * rng.uniform(0.68, 1.3) * np.exp(swing + rng.normal(0, 0.015, len(rr))))


def _with_atrial_runs(rr: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, StrArray]:
    """Repeated runs from one atrial focus, over a sinus node that may be slow and slow to recover."""
    sinus = rr * np.exp(rng.uniform(0, 0.9) + rng.normal(0, rng.uniform(0, 0.15), len(rr)))
    cycle = min(rng.uniform(0.35, 0.85), 0.7 * float(np.median(sinus)))
    starts, goes_on = rng.uniform(0.1, 1), rng.uniform(0, 0.85)
    ectopic = np.zeros(len(rr), dtype=bool)
    for i, chance in enumerate(rng.random(len(rr)).tolist()):
        ectopic[i] = chance < (goes_on if ectopic[i - 1] else starts)
    recovery = np.where(np.roll(ectopic, 1), rng.uniform(1, 1.3), 1)
    runs = cycle * np.exp(rng.normal(0, rng.uniform(0.01, 0.06), len(rr)))
    return np.where(ectopic, runs, np.minimum(sinus * recovery, 3.5)), np.where(ectopic, "S", "N")


def _with_block(rr: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, StrArray]:
    """Second-degree block also groups the beats, but its pauses are two cycles or a little under."""
    dropped = rng.random(len(rr)) < rng.uniform(0.05, 0.6)
    return rr * np.where(dropped, min(rng.uniform(1.75, 2.2), 2), 1), np.full(len(rr), "N")
