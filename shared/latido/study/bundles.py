"""Train a published method on strips, and bundle it."""

from collections.abc import Sequence

import numpy as np

from latido.af.detector import HEAD
from latido.af.feature_sets import FEATURE_SETS
from latido.arrays import BoolArray, FloatArray, IntArray
from latido.models import Bundle, Card
from latido.study.labelled import Strip
from latido.study.methods import METHODS

MOST_ROWS = 8000
"""More would make the nearest-neighbour and SVM graphs too large for a device on a poor link."""


def feature_rows(strips: Sequence[Strip], features: str) -> tuple[FloatArray, IntArray]:
    """Every window's features, and the strip that each came from."""
    rows = [strip.features(FEATURE_SETS[features]) for strip in strips]
    return np.concatenate(rows), np.repeat(np.arange(len(rows)), [len(windows) for windows in rows])


def train_head(name: str, rows: FloatArray, is_af: BoolArray) -> bytes:
    """Above `MOST_ROWS`, the commoner class is thinned at random."""
    kept = np.arange(len(rows))
    if len(rows) > MOST_ROWS:
        rng = np.random.default_rng(0)
        rare, common = sorted(
            (rng.permutation(np.flatnonzero(is_af == label)) for label in (False, True)), key=len
        )
        kept = np.sort(np.concatenate([rare[: MOST_ROWS // 2], common])[:MOST_ROWS])
    return METHODS[name].head(rows[kept], is_af[kept])


def build_published(name: str, strips: Sequence[Strip], training_data: list[str]) -> Bundle:
    method = METHODS[name]
    rows, owner = feature_rows(strips, method.features)
    limits = [
        "Screening and research software, not a certified medical device.",
        "A published method, kept for comparison. The default detector is the one meant for use.",
        "Its probabilities are not calibrated for the thresholds that send a strip to review.",
    ]
    if method.keeps_rows:
        limits.append(
            "The graph holds features of the training strips, so share it only as you would share those."
        )
    card = Card(
        name=name,
        description=f"{method.title}, after {method.authors}.",
        features=method.features,
        training_data=training_data,
        limits=limits,
    )
    return Bundle.of(card, {HEAD: train_head(name, rows, np.array([strip.is_af for strip in strips])[owner])})
