"""Train the networks that read AF, noise and ventricular rhythms from the signal.

There is one for each fold of the patients. The head is fitted on what each says of the fold it never
saw, and their mean is shipped.
"""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from latido.arrays import FloatArray
from latido.signal.conditioning import RATE_HZ
from latido.training import augment, clips, fitting
from latido.training.corpus import Corpus
from latido.training.examples import Example, Rhythm, fold_of
from latido.training.networks import Encoder, Mean
from latido.training.quantising import quantised
from latido.training.sampling import Batches, Pools

STEPS = 7000
_CALIBRATION_CLIPS = 300
_SECONDS = 10
_SIZE = _SECONDS * RATE_HZ
_FRAME = RATE_HZ // 5


def train_fold(corpus: Corpus, work: Path, effort: float, fold: int) -> nn.Module:
    augmenter, pools = augment.Augmenter(corpus), _pools(corpus, fold)
    torch.manual_seed(fold)
    network = Encoder()
    batches = Batches(lambda rng: _draw(pools.draw(rng), augmenter, rng))

    def loss(rng: np.random.Generator) -> Tensor:
        ecg, target, weight = batches.draw(rng)
        logits = network(ecg)
        share = weight[:, 0] / weight[:, 0].sum(dim=1, keepdim=True).clamp(min=1)
        whole = fitting.weighted_cross_entropy(
            (logits[:, 0] * share).sum(dim=1), (target[:, 0] * share).sum(dim=1), weight[:, 0].mean(dim=1)
        )
        return whole + 1.5 * fitting.weighted_cross_entropy(logits, target, weight)

    fitting.fit(network, loss, round(STEPS * effort), work / f"encoder-{fold}.pt", seed=fold)
    return network


def export(members: list[nn.Module], corpus: Corpus) -> bytes:
    """Their mean, in 8 bits."""
    augmenter, pools, rng = augment.Augmenter(corpus), _pools(corpus, None), np.random.default_rng(0)
    drawn = [_draw(pools.draw(rng), augmenter, rng)[0][None, None, None] for _ in range(_CALIBRATION_CLIPS)]
    return quantised(fitting.export(Mean(members), {"ecg": drawn[0]}, 3), drawn)


def _pools(corpus: Corpus, without_fold: int | None) -> Pools:
    def of(*datasets: str, having: Rhythm | None = None) -> list[Example]:
        examples = [e for name in datasets for e in corpus[name] if fold_of(e) != without_fold]
        return [e for e in examples if having is None or (e.rhythm == having).any()]

    return Pools(
        (19, of("cinc2017", having=Rhythm.AF)),
        (18, of("cinc2017", having=Rhythm.SINUS)),
        (22, of("cinc2017", having=Rhythm.OTHER)),
        (3, of("cinc2017", having=Rhythm.NOISE)),
        (8, of("mitdb")),
        (8, of("afpdb", having=Rhythm.OTHER)),
        (5, of("afpdb", having=Rhythm.AF)),
        (2, of("aftdb")),
        (4, of("chapman_af")),
        (5, [e for e in of("ludb") if len(e.ecg) > 1]),
        (5, [e for e in corpus["cudb"] + corpus["mitdb"] if (e.rhythm == Rhythm.VENTRICULAR).sum() > 9]),
        (2, corpus["nstdb"]),
    )


def _draw(example: Example, augmenter: augment.Augmenter, rng: np.random.Generator) -> tuple[FloatArray, ...]:
    """A clip, with a target and a weight for each output and frame."""
    ventricular = np.flatnonzero(example.rhythm == Rhythm.VENTRICULAR)
    around_s = rng.choice(ventricular) if len(ventricular) and rng.random() < 0.7 else None
    clip = augmenter.clip(example, _SECONDS, rng, around_s=around_s, ectopic=0.25)
    if rng.random() < 0.02:
        clip = augment.with_pacing_spikes(clip, rng)
    ecg = augmenter.no_heart(_SIZE, rng) if example.dataset == "nstdb" else clip.ecg
    ecg, rhythm = augmenter.noisy(ecg, rng, 0.45), clip.rhythm.copy()
    if rng.random() < 0.07:
        envelope = augment.burst(_SIZE, rng)
        ecg = ecg * (1 - envelope * rng.uniform(0.5, 1)) + envelope * augmenter.noise(
            _SIZE, rng
        ) * rng.uniform(1.2, 4)
        rhythm[envelope > 0.5] = Rhythm.NOISE
    ecg /= clips.height(ecg)
    rhythm = rhythm[_FRAME // 2 :: _FRAME]
    known = rhythm != Rhythm.UNKNOWN
    target = np.stack([rhythm == Rhythm.AF, rhythm == Rhythm.NOISE, rhythm == Rhythm.VENTRICULAR])
    return ecg, target, np.stack([known * np.where(rhythm == Rhythm.NOISE, 0.3, 1), known, known])
