"""Fit the default detector's head, on what each encoder says of the people it never saw."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from latido.af.default_features import default_features
from latido.af.frontend import FrontEnd
from latido.arrays import FloatArray
from latido.signal.conditioning import RATE_HZ
from latido.training.corpus import Corpus
from latido.training.examples import Example, Rhythm, fold_of

log = logging.getLogger(__name__)
_STRIP_S = 30
_WEIGHTS = {"cinc2017": 1.0, "mitdb": 0.3, "afpdb": 0.25, "aftdb": 0.25, "chapman_af": 0.15, "ludb": 0.3}
"""A half-hour is many strips of one person, so they count for less."""


@dataclass(frozen=True)
class Row:
    features: FloatArray
    is_af: bool
    weight: float


def collect(corpus: Corpus, front_ends: Sequence[FrontEnd]) -> list[Row]:
    """`front_ends` has one for each fold, with the encoder that was trained without it."""
    found: list[Row] = []
    for dataset in _WEIGHTS:
        log.info("reading %s with the networks", dataset)
        for number, example in enumerate(corpus[dataset]):
            if dataset != "afpdb" or example.rhythm[0] == Rhythm.AF or number % 2 == 0:
                found += _rows(example, front_ends[fold_of(example)], number % len(example.ecg))
    return found


def fit(rows: Sequence[Row]) -> Pipeline:
    """Logistic regression, which keeps the probabilities calibrated."""
    head = make_pipeline(StandardScaler(), LogisticRegression(C=0.3, max_iter=500))
    weights = [row.weight for row in rows]
    return head.fit(
        [row.features for row in rows],
        [int(row.is_af) for row in rows],
        logisticregression__sample_weight=weights,
    )


def _rows(example: Example, front_end: FrontEnd, lead: int) -> Iterator[Row]:
    """One row for each 30 s of one rhythm: the mean of its windows, which is what a verdict rests on."""
    for piece_s in range(0, len(example.rhythm), 6 * _STRIP_S):
        samples = example.ecg[lead, piece_s * RATE_HZ : (piece_s + 6 * _STRIP_S) * RATE_HZ]
        if len(samples) < 9 * RATE_HZ:
            return
        stretch = front_end.read(samples, RATE_HZ)
        features = default_features(stretch, stretch.windows(np.arange(stretch.seconds), 10))
        strips = np.array_split(np.arange(stretch.seconds), max(stretch.seconds // _STRIP_S, 1))
        for seconds in strips:
            rhythm, readable = example.rhythm[piece_s + seconds], seconds[stretch.readable[seconds]]
            is_af = rhythm == Rhythm.AF
            if len(readable) >= 6 and (is_af.all() or not is_af.any()) and (rhythm != Rhythm.UNKNOWN).all():
                share = 1 / len(strips) if example.dataset == "cinc2017" else 1
                yield Row(features[readable].mean(axis=0), bool(is_af[0]), _WEIGHTS[example.dataset] * share)
