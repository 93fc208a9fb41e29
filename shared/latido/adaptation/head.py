"""Refits the default detector's head to a site, while it rehearses what it knew."""

import math
from collections.abc import Iterator

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from latido.adaptation.strips import Strips
from latido.af.detector import head_logits
from latido.af.episodes import AF_FROM
from latido.arrays import FloatArray
from latido.models.onnx import OnnxModel, sigmoid
from latido.training.sklearn_export import export_classifier

_REHEARSAL_WEIGHT = 300
"""All the public data together counts as this many of the site's strips."""
_CAUTION = 2
"""Or, for a cautious head, as this many times all of them."""
_JITTER = 0.25
_MOST_STRIPS_A_PATIENT = 5
_AF_LOGIT = math.log(AF_FROM / (1 - AF_FROM))
_RAISES = np.arange(0, 3, 0.05)


def adapted_heads(base: OnnxModel, site: Strips, rehearsal: Strips, seed: int) -> Iterator[bytes]:
    """Logistic regression on the site's labels, and on the base's own answers to public strips.

    The networks have seen those strips, so their true labels would make the head too sure of itself. With
    the base's answers in their place, it stays as it was wherever the site's labels say nothing.
    If the site has enough labels to outweigh the rehearsal, a cautious head follows the first.
    """
    rehearsal = rehearsal.where(rehearsal.row_counts > 0)
    public, own = rehearsal.means(rehearsal.rows), site.means(site.rows)
    jitter = _JITTER * public.std(axis=0) * np.random.default_rng(seed).normal(size=public.shape)
    rehearsed = np.vstack([public, public + jitter])
    said = sigmoid(head_logits(base, rehearsed))
    _, patient, strips = np.unique(site.patient, return_inverse=True, return_counts=True)
    weights = np.minimum(_MOST_STRIPS_A_PATIENT / strips[patient], 1)
    for in_all in sorted({_REHEARSAL_WEIGHT, max(_CAUTION * weights.sum(), _REHEARSAL_WEIGHT)}):
        each = in_all / len(rehearsed)
        head = make_pipeline(StandardScaler(), LogisticRegression(C=100, solver="newton-cholesky"))
        head.fit(
            np.vstack([rehearsed, rehearsed, own]),
            np.concatenate([np.ones(len(said)), np.zeros(len(said)), site.is_af]).astype(np.int64),
            logisticregression__sample_weight=np.concatenate([each * said, each * (1 - said), weights]),
        )
        head[-1].intercept_ += max(
            _raise_needed(base, head, af) for af in (own[site.is_af], public[rehearsal.is_af])
        )
        yield export_classifier(head, own.shape[1])


def _raise_needed(base: OnnxModel, head: Pipeline, af: FloatArray) -> float:
    """How far the log odds must rise to find as much of this AF as the base. Near misses count in part."""

    def found(logits: FloatArray) -> float:
        return float(sigmoid(2 * (logits - _AF_LOGIT)).sum())

    before, logits = found(head_logits(base, af)), head.decision_function(af)
    return float(next((by for by in _RAISES if found(logits + by) >= before), _RAISES[-1]))
