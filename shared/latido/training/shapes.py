"""Train the network that labels beats by their shape, on the beats that the wave network finds."""

import logging
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from latido.arrays import FloatArray
from latido.beats import LABELS
from latido.beats.shape import beat_shapes, shape_inputs
from latido.beats.waves import WaveMap
from latido.evaluation.matching import match
from latido.models.onnx import OnnxModel
from latido.signal.conditioning import RATE_HZ, normalise
from latido.training import augment, clips, fitting
from latido.training.corpus import Corpus
from latido.training.examples import UNLABELLED, Example, Rhythm
from latido.training.networks import ShapeNet
from latido.training.sampling import Pools
from latido.training.teaching import DOUBTFUL, model_labelled

log = logging.getLogger(__name__)
CLIPS = 28_000
STEPS = 12_000
_TEACHER_EFFORT = 0.35
_BATCH = 256
_PLAIN_BEATS_A_CLIP = 12
_TARGETS = {
    **dict(zip(LABELS, np.eye(4), strict=True)),
    "F": np.array([0.6, 0, 0.4, 0]),
    UNLABELLED: np.array([1.0, 0, 0, 0]),
}


def train(corpus: Corpus, work: Path, effort: float, waves: OnnxModel, rhythm: OnnxModel) -> bytes:
    """A first network learns from the marked beats and labels others, and a second learns from both."""
    teacher = OnnxModel(_fit(corpus, work / "shapes-teacher", effort * _TEACHER_EFFORT, waves, []))
    unmarked = [e for e in corpus["cinc2017"] if e.rhythm[0] in (Rhythm.OTHER, Rhythm.AF)]
    taught = model_labelled([*unmarked, *corpus["afpdb"], *corpus["aftdb"]], waves, rhythm, teacher)
    return _fit(corpus, work / "shapes", effort, waves, taught)


def _fit(corpus: Corpus, stem: Path, effort: float, waves: OnnxModel, taught: list[Example]) -> bytes:
    stored = stem.with_suffix(".npz")
    if not stored.exists():
        log.info("collecting beats")
        columns = _collect(corpus, round(CLIPS * effort), waves, taught)
        np.savez(partial := stored.with_suffix(".partial.npz"), *columns)
        partial.replace(stored)
    with np.load(stored) as arrays:
        shapes, context, target = arrays.values()
    torch.manual_seed(0)
    network = ShapeNet()

    def loss(rng: np.random.Generator) -> Tensor:
        rows = rng.integers(len(target), size=_BATCH)
        flipped = shapes[rows] * rng.choice([-1, 1], (_BATCH, 1, 1, 1)).astype(np.float32)
        logits = network(fitting.tensor(flipped), fitting.tensor(context[rows]))
        return functional.cross_entropy(logits, fitting.tensor(target[rows]), label_smoothing=0.01)

    fitting.fit(network, loss, round(STEPS * effort), stem.with_suffix(".pt"), rate=3e-3)
    return fitting.export(network, {"shapes": shapes[:8], "context": context[:8]}, 0)


def _collect(corpus: Corpus, count: int, waves: OnnxModel, taught: list[Example]) -> list[FloatArray]:
    def having(label: str, leads: int) -> list[Example]:
        return [e for e in taught if len(e.ecg) == leads and label in e.label]

    augmenter = augment.Augmenter(corpus, having("V", 1) + having("V", 2))
    pools = Pools(
        (40, corpus["mitdb"]),
        (14, having("V", 2)),
        (8, having("S", 2)),
        (8, having("V", 1)),
        (6, having("S", 1)),
        (14, taught),
        (32, [e for e in corpus["cinc2017"] if clips.has_labelled_beats(e)]),
        (20, [e for e in corpus["ludb"] if clips.has_labelled_beats(e)]),
        (
            8,
            [
                e
                for name in ("cinc2017", "chapman_af", "aftdb")
                for e in corpus[name]
                if _is_af_of_one_shape(e)
            ],
        ),
    )
    rng = np.random.default_rng(0)
    drawn = [rows for _ in range(count) if (rows := _draw(pools.draw(rng), augmenter, waves, rng))]
    return [np.concatenate(column) for column in zip(*drawn, strict=True)]


def _is_af_of_one_shape(example: Example) -> bool:
    """AF whose beats all look alike has no ventricular ones, however early they come."""
    if example.rhythm[0] != Rhythm.AF or not len(example.beat_s):
        return False
    qrs = beat_shapes(example.ecg[0], example.beat_s)[:, 20:44]
    return bool(np.corrcoef(qrs, np.median(qrs, axis=0))[-1].min() > 0.9)


def _draw(
    example: Example, augmenter: augment.Augmenter, waves: OnnxModel, rng: np.random.Generator
) -> list[FloatArray]:
    seconds = min(int(rng.choice([10, 20, 30, 60, 120, 180])), example.ecg.shape[1] // RATE_HZ)
    clip = augmenter.clip(example, seconds, rng, ectopic=0.35, for_labels=True)
    ecg = normalise(augmenter.noisy(clip.ecg, rng, 0.8))
    found = WaveMap(waves, ecg)
    time_s = found.qrs_s()
    if len(time_s) < 4 or len(clip.beat) < 4:
        return []
    rr_s = np.diff(time_s, prepend=np.nan)
    shapes, context = shape_inputs(
        beat_shapes(ecg, time_s), rr_s, found.p_strength(time_s), found.qrs_strength(time_s)
    )
    true, mine = match(clip.beat / RATE_HZ, time_s, 0.15)
    label = np.full(len(time_s), "Q")  # a detection with no beat behind it is an artefact
    label[mine] = clip.label[true]
    at = np.minimum(time_s * RATE_HZ, len(ecg) - 1).astype(np.int64)
    usable = (at > clip.beat[0] - 10) & (at < clip.beat[-1] + 10)
    usable &= (label != "Q") | (clip.rhythm[at] != Rhythm.VENTRICULAR)
    usable &= label != DOUBTFUL
    plain = np.isin(label, ["N", UNLABELLED])
    # Odd-looking normal beats are the ones to learn from, so they are all kept.
    keep = (rng.random(len(label)) < _PLAIN_BEATS_A_CLIP / max(plain.sum(), 1)) | (context[:, 7] > 1.2)
    keep = np.where(plain, keep, True) & usable
    keep &= rng.random(len(label)) < 3 * _PLAIN_BEATS_A_CLIP / max(keep.sum(), 1)
    target = np.array([_TARGETS[name] for name in label[keep]], dtype=np.float32).reshape(-1, len(LABELS))
    return [shapes[keep].astype(np.float16), context[keep], target]
