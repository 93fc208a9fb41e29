import numpy as np

from latido.af.rr_features import describe_rr
from latido.study.priority import Impression, half_af_first, hard_clusters_first, uncertain_first


def test_a_hard_cluster_brings_its_confident_strips_forward():
    rng = np.random.default_rng(0)
    steady = [Impression(0.1, 0.2, describe_rr(rng.normal(0.9, 0.01, 30))) for _ in range(15)]
    doubts = [0.9] * 13 + [0.0]
    ragged = [Impression(0.5, doubt, describe_rr(rng.uniform(0.3, 0.9, 40))) for doubt in doubts]
    assert uncertain_first(steady + ragged).tolist() == [*range(15, 28), *range(15), 28]
    assert hard_clusters_first(steady + ragged).tolist() == [*range(15, 29), *range(15)]


def test_a_calibration_takes_as_much_af_as_other_rhythms():
    strips = [Impression(p, 0, np.empty(0)) for p in [0.1, None, 0.2, 0.1, 0.1, 0.9, 0.1, 0.8]]
    assert half_af_first(strips).tolist() == [0, 5, 1, 7, 2, 3, 4, 6]
