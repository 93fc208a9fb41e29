"""Gather strips that are alike, after Scavino, Estragó and others (2022).

It does not separate AF from the rest, but it does put the hard strips together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latido.af.rr_features import describe_rr
from latido.af.stretch import Stretch
from latido.arrays import FloatArray, IntArray
from latido.errors import LatidoError
from latido.signal.conditioning import RATE_HZ
from latido.study.choices import Clustering, Distance

MOST_STRIPS = 10_000
_PIECE = RATE_HZ // 10
_LONGEST_S = 30
_WARP_PIECES = 15


@dataclass(frozen=True)
class Clusters:
    member_of: IntArray
    """For each strip, its cluster. Cluster 0 is the largest."""
    medoids: IntArray
    """For each cluster, the strip nearest to all its others."""
    silhouette: float


def distances(stretches: Sequence[Stretch], kind: Distance) -> FloatArray:
    if len(stretches) > MOST_STRIPS:
        raise LatidoError(f"{len(stretches):,} strips are over the limit of {MOST_STRIPS:,}; use --most")
    if kind is Distance.DTW:
        return _warped(stretches)
    return forest_distances(np.array([describe_rr(stretch.beats.rr_s) for stretch in stretches]))


def cluster(distance: FloatArray, count: int, how: Clustering) -> Clusters:
    import kmedoids
    from sklearn.cluster import AgglomerativeClustering
    from sklearn.metrics import silhouette_score

    if not 2 <= count < len(distance):
        raise LatidoError(
            f"there must be at least 2 clusters, and fewer than the {len(distance)} strips; not {count}"
        )
    if how is Clustering.K_MEDOIDS:
        labels = kmedoids.fasterpam(distance, count, random_state=0, n_cpu=1).labels
    else:
        labels = AgglomerativeClustering(count, metric="precomputed", linkage="complete").fit_predict(
            distance
        )
    groups = sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len, reverse=True)
    member_of = np.empty(len(distance), dtype=np.int64)
    for number, members in enumerate(groups):
        member_of[members] = number
    medoids = [members[np.argmin(distance[np.ix_(members, members)].sum(axis=1))] for members in groups]
    silhouette = silhouette_score(distance, member_of, metric="precomputed") if len(groups) > 1 else 0
    return Clusters(member_of, np.array(medoids), float(silhouette))


def _warped(stretches: Sequence[Stretch]) -> FloatArray:
    """Dynamic time warping, by up to 1.5 s, of each strip's means over 0.1 s. Short strips are repeated."""
    from dtaidistance import dtw

    rows = []
    for stretch in stretches:
        if stretch.morphology is None:
            raise LatidoError("time warping needs the ECG signal; for lists of beats use --distance forest")
        pieces = (
            np.resize(stretch.morphology.signal.ecg, _LONGEST_S * RATE_HZ).reshape(-1, _PIECE).mean(axis=1)
        )
        rows.append((pieces - pieces.mean()) / max(pieces.std(), 1e-9))
    return np.asarray(
        dtw.distance_matrix(np.array(rows, np.float64), window=_WARP_PIECES, use_c=True, parallel=False)
    )


def forest_distances(real: FloatArray) -> FloatArray:
    """How seldom two strips share a leaf, in a forest that tells real RR features from shuffled ones."""
    from scipy.sparse import csr_array
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.preprocessing import OneHotEncoder

    shuffled = np.random.default_rng(0).permuted(real, axis=0)
    forest = RandomForestClassifier(300, min_samples_leaf=5, random_state=0)
    forest.fit(np.vstack([real, shuffled]), np.repeat([1, 0], len(real)))
    leaves = csr_array(OneHotEncoder().fit_transform(forest.apply(real)))
    return np.asarray(np.sqrt(1 - (leaves @ leaves.T).toarray() / forest.n_estimators))
