"""Train the network that marks QRS complexes and P waves."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from latido.arrays import FloatArray
from latido.signal.conditioning import RATE_HZ
from latido.training import augment, clips, fitting
from latido.training.clips import Clip
from latido.training.corpus import Corpus
from latido.training.examples import Example, Rhythm
from latido.training.networks import WaveNet
from latido.training.sampling import Batches, Pools

STEPS = 9000
_SECONDS = 8
_SIZE = _SECONDS * RATE_HZ
_P_NEAREST, _P_FURTHEST = 7, 31


def train(corpus: Corpus, work: Path, effort: float) -> bytes:
    augmenter = augment.Augmenter(corpus)
    cinc = [e for e in corpus["cinc2017"] if len(e.beat_s)]
    others = [e for name in ("afpdb", "aftdb", "chapman_af") for e in corpus[name] if len(e.beat_s)]
    pools = Pools(
        (38, corpus["mitdb"]),
        (20, [e for e in corpus["ludb"] if len(e.qrs_onset_s)]),
        (8, [e for e in corpus["ludb"] if len(e.ecg) > 1 and len(e.beat_s)]),
        (16, [e for e in cinc if e.rhythm[0] != Rhythm.AF]),
        (5, [e for e in cinc if e.rhythm[0] == Rhythm.AF]),
        (5, [e for e in others if e.rhythm[0] != Rhythm.AF]),
        (5, [e for e in others if e.rhythm[0] == Rhythm.AF]),
        (4, corpus["nstdb"]),
    )
    torch.manual_seed(0)
    network = WaveNet()
    batches = Batches(lambda rng: _draw(pools.draw(rng), augmenter, rng))

    def loss(rng: np.random.Generator) -> Tensor:
        ecg, target, weight = batches.draw(rng)
        logits = network(ecg)
        # Where only the rhythm is known, a sinus beat still says that a P wave lies somewhere before it.
        before = functional.pad(logits[:, 1:2], (_P_FURTHEST, -_P_NEAREST), value=-10)
        somewhere = functional.max_pool1d(before, _P_FURTHEST - _P_NEAREST + 1, 1)
        return 10 * fitting.weighted_cross_entropy(torch.cat([logits, somewhere], dim=1), target, weight)

    fitting.fit(network, loss, round(STEPS * effort), work / "waves.pt")
    return fitting.export(network, {"ecg": np.random.default_rng(0).normal(size=(1, 1, 1, _SIZE))}, 3)


def _draw(example: Example, augmenter: augment.Augmenter, rng: np.random.Generator) -> tuple[FloatArray, ...]:
    """A clip, with targets and weights for the four outputs and for "a P wave comes before this"."""
    unusual = example.beat_s[np.isin(example.label, ["S", "V", "F"])]
    around_s = rng.choice(unusual) if len(unusual) and rng.random() < 0.4 else None
    clip = augmenter.clip(example, _SECONDS, rng, around_s=around_s, ectopic=0.15)
    marked = len(example.qrs_onset_s) > 0
    blocked = not marked and len(clip.beat) > 3 and (clip.label == "N").all() and rng.random() < 0.1
    if blocked:
        clip = augment.with_blocked_beats(clip, rng)
    if rng.random() < 0.04:
        clip = augment.with_pacing_spikes(clip, rng)
    if example.dataset == "nstdb":
        clip = replace(
            clip, ecg=augmenter.no_heart(_SIZE, rng), beat=np.array([-1e3, 1e4]), label=np.array(["N"] * 2)
        )
    ecg = augmenter.noisy(clip.ecg, rng, 0.5 if marked else 1.3)
    ecg /= max(clips.height(ecg), 0.25)
    target, weight = _targets(clip, marked)
    if blocked:
        weight[1:] = 0
    return ecg, target, weight


def _targets(clip: Clip, marked: bool) -> tuple[FloatArray, FloatArray]:
    at = np.arange(_SIZE)
    target, weight = np.zeros((2, 5, _SIZE))
    if not len(clip.beat):
        return target, weight
    known = (at > clip.beat[0] - 12) & (at < clip.beat[-1] + 25) & (clip.rhythm != Rhythm.VENTRICULAR)
    target[0], weight[0] = _bumps(clip.beat, 2.2), 3.0 * known
    if marked:
        target[1:4] = _bumps(clip.p, 2.0), _bumps(clip.p_onset, 2.0), _bumps(clip.qrs_onset, 1.6)
        weight[1:4] = np.outer([4, 1.5, 1.5], known)
        return target, weight
    inside = (clip.beat >= _P_FURTHEST) & (clip.beat < _SIZE - 1)
    sinus = np.round(clip.beat[inside & (clip.label == "N")]).astype(np.int64)
    sinus = sinus[clip.rhythm[sinus] == Rhythm.SINUS]
    target[4, sinus], weight[4, sinus] = 0.95, 2.0
    following = clip.beat[np.minimum(np.searchsorted(clip.beat, at), len(clip.beat) - 1)] - at
    far_from_p = (clip.rhythm == Rhythm.SINUS) & ((following > 38) | (following < 4))
    weight[1] = known * (1.5 * np.isin(clip.rhythm, [Rhythm.AF, Rhythm.NOISE]) + far_from_p)
    return target, weight


def _bumps(centres: FloatArray, width: float) -> FloatArray:
    offsets = (np.arange(_SIZE) - centres[(centres > -9) & (centres < _SIZE + 9), None]) / width
    return np.asarray(np.exp(-0.5 * np.minimum(np.min(offsets**2, axis=0, initial=np.inf), 40)))
