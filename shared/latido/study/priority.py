"""Which strips a reader's time is best spent on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latido.af.rr_features import describe_rr
from latido.analysis import Block
from latido.arrays import FloatArray, IntArray
from latido.models.onnx import sigmoid
from latido.study.choices import Clustering
from latido.study.clustering import cluster, forest_distances

_UNREADABLE = 0.5
"""Doubt about a strip that the detector cannot read: behind its toss-ups, ahead of what it is sure of."""
_STRIPS_A_CLUSTER = 10
_MOST_CLUSTERS = 12


@dataclass(frozen=True)
class Impression:
    """What the detector made of a strip."""

    af_probability: float | None
    """None if it could read none of it."""
    doubt: float
    """From 0, sure either way, to 1, a toss-up."""
    rr_features: FloatArray

    @classmethod
    def of(cls, block: Block, start_s: float, end_s: float) -> "Impression":
        """For a strip that lies within the block."""
        logit = block.af_logit[int(start_s - block.start_s) : int(np.ceil(end_s - block.start_s))]
        features = describe_rr(block.beats.between(start_s, end_s).rr_s)
        if not (readable := np.isfinite(logit)).any():
            return cls(None, _UNREADABLE, features)
        probability = float(sigmoid(logit[readable].mean(keepdims=True))[0])
        doubt = max(1 - abs(2 * probability - 1), _UNREADABLE * (1 - float(readable.mean())))
        return cls(probability, doubt, features)


def uncertain_first(strips: Sequence[Impression]) -> IntArray:
    return np.argsort([-strip.doubt for strip in strips], kind="stable")


def hard_clusters_first(strips: Sequence[Impression]) -> IntArray:
    """Among clusters of like RR intervals, those with more than the mean doubt come first.

    That brings forward the strips that the detector is sure of, but that look like those it is not. Both
    parts keep the order given, since one cluster after another would give a reader runs of one rhythm.
    """
    if (count := min(len(strips) // _STRIPS_A_CLUSTER, _MOST_CLUSTERS)) < 2:
        return uncertain_first(strips)
    apart = forest_distances(np.array([strip.rr_features for strip in strips]))
    member_of = cluster(apart, count, Clustering.K_MEDOIDS).member_of
    doubt = np.array([strip.doubt for strip in strips])
    is_hard = np.bincount(member_of, doubt) / np.bincount(member_of) > doubt.mean()
    return np.argsort(~is_hard[member_of], kind="stable")


def half_af_first(strips: Sequence[Impression]) -> IntArray:
    """Alternates what the detector calls AF and the rest, since kappa says little of a rare class."""
    called = np.array([(strip.af_probability or 0) >= 0.5 for strip in strips], dtype=bool)
    return np.argsort(np.where(called, called.cumsum(), (~called).cumsum()), kind="stable")
