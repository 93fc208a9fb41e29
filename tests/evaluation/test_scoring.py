import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from latido.beats import Beats
from latido.evaluation import splits
from latido.evaluation.beat_tasks import label_counts, qrs_counts
from latido.evaluation.metrics import score
from latido.evaluation.references import Reference


@given(st.integers(0, 2**32))
def test_beat_matching_agrees_with_wfdb(seed):
    rng = np.random.default_rng(seed)
    reference = np.cumsum(rng.integers(600, 1200, 100))
    kept = reference[rng.random(100) < 0.9]
    found = np.sort(np.concatenate([kept + rng.integers(-140, 140, len(kept)), reference[::9] + 300]))
    theirs = compare_annotations(reference, found, 150)
    assert qrs_counts(reference / 1000, found / 1000) == (theirs.tp, theirs.fp, theirs.fn, 0)


def test_missed_and_invented_beats_count_against_a_label():
    reference = Reference(np.arange(1.0, 6), np.array(list("VVNFV")), np.empty(0), np.empty(0, dtype=str))
    assert label_counts(reference, Beats.at([1, 2, 3, 4, 4.5], list("VNVVV")), "V") == (1, 2, 2, 0)


def test_intervals_resample_patients_and_not_seconds():
    value, low, high = score([(1000, 0, 0, 0)] * 4 + [(0, 0, 1000, 0)], "Se")
    assert (value, high) == (0.8, 1)
    assert low <= 0.4


@pytest.mark.parametrize("dataset", ["cinc2017", "mitdb", "afpdb", "ludb", "cudb", "chapman_af"])
def test_no_patient_both_trains_and_tests(data_dir, dataset):
    train, test = (
        {splits.patient(dataset, record.name) for record in splits.records(data_dir, dataset, test=test)}
        for test in (False, True)
    )
    assert train and test and not train & test


def test_evaluate_prints_a_task_and_says_how_to_get_missing_data(latido, data_dir, tmp_path):
    result = json.loads(latido("evaluate", "p-waves", "--data", data_dir, "--json").out)
    assert float(result["figures"]["P waves, network, F1"].split()[0]) > 0.9
    assert "latido data fetch mitdb" in latido("evaluate", "qrs", "--data", tmp_path).err
