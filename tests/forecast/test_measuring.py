from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from latido.evaluation import forecast_scores as scores
from latido.evaluation.onsets import Onsets
from latido.evaluation.references import Reference
from latido.forecast import RiskModel
from latido.forecast.history import NAMES
from latido.training.forecast import build_forecast, fold_models
from latido.training.forecast_examples import Moments


def test_the_auc_is_scikit_learns_and_a_missing_value_counts_against_it():
    rng = np.random.default_rng(0)
    before, far = rng.normal(1, 1, (6, 3)).round(1), rng.normal(0, 1, (6, 20)).round(1)
    expected = roc_auc_score([1] * 18 + [0] * 120, np.append(before, far))
    assert scores.auc(before, far).startswith(f"{expected:.3f} (")
    assert scores.auc([np.array([np.nan, 2])], [np.array([1, np.nan])]).startswith("0.500")


def test_only_a_warning_in_the_half_hour_before_an_onset_leads_it():
    lead_s = scores.lead_times_s(np.array([100.0, 4000, 4500, 9000]), np.array([2000.0, 5000, 9000]))
    np.testing.assert_equal(lead_s, [np.nan, 1000, np.nan])


def test_an_onset_counts_only_after_30_recorded_minutes_without_af():
    change_s = np.array([0.0, 1000, 1100, 2000, 2050, 2100, 4000])
    rhythm = np.array(["N", "AFIB", "N", "AFIB", "AFIB", "N", "AFIB"])
    onsets = Onsets.of(Reference(np.empty(0), np.empty(0, dtype=str), change_s, rhythm))
    assert onsets.after_quiet(1800).tolist() == [4000]
    assert onsets.until_s(np.array([0.0, 3000, 5000])).tolist() == [1000, 1000, np.inf]
    assert onsets.since_s(np.array([0.0, 1050, 3000])).tolist() == [np.inf, -50, 900]


@pytest.fixture(scope="module")
def moments():
    """AF comes with a known probability, which depends on one feature."""
    rng, count = np.random.default_rng(0), 6000
    features = rng.normal(size=(count, len(NAMES))).astype(np.float32)
    truth = 1 / (1 + np.exp(1.5 - 2 * features[:, 3]))
    until_s = np.where(rng.random(count) < truth, rng.uniform(0, 100, count), np.inf)
    patient, time_s = np.arange(count) % 10, np.full(count, 2000.0)
    return Moments(features, patient, time_s, until_s, np.full(count, np.inf)), truth


def test_training_exports_a_model_that_recovers_known_probabilities(moments):
    days, truth = moments
    risk = RiskModel.from_bundle(build_forecast(days, days))(days.features)
    assert np.abs(risk - truth).mean() < 0.05  # a constant is off by over 0.2


def test_a_folds_model_learns_nothing_from_its_own_patients(moments):
    days, _ = moments
    altered = replace(days, until_af_s=np.where(days.patient == 7, np.inf, days.until_af_s))
    before, after = ([model.card.version for model in fold_models(m, m)] for m in (days, altered))
    assert [one == other for one, other in zip(before, after, strict=True)] == [
        False,
        False,
        True,
        False,
        False,
    ]
