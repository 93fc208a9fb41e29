import numpy as np
import pytest

from latido.models.onnx import OnnxModel
from latido.study.bundles import feature_rows
from latido.study.methods import METHODS, choose_methods
from latido.training.sklearn_export import export_classifier


def labelled_rows(strips, name):
    rows, owner = feature_rows(strips, METHODS[name].features)
    return rows, np.array([strip.is_af for strip in strips])[owner]


def export(name, fitted, rows):
    return fitted.to_onnx() if name.startswith("deep") else export_classifier(fitted, rows.shape[1])


def test_the_published_families_are_complete():
    assert [len(choose_methods([family])) for family in ("wavelet", "rr", "deep")] == [4, 15, 2]


@pytest.mark.parametrize("name", METHODS)
def test_the_onnx_export_agrees_with_its_source_model(strips, name):
    rows, is_af = labelled_rows(strips, name)
    # A few wrong labels keep the probabilities away from 0 and 1, where any two models would agree.
    # The count is odd: an even count's median, which fills gaps, lies exactly where trees split.
    fitted = METHODS[name].fit(rows[:95], is_af[:95] ^ (np.arange(95) % 11 == 0))
    unseen = rows[96:].copy()
    if name.startswith("rr"):
        unseen[0] = np.nan
    exported = OnnxModel(export(name, fitted, rows))(unseen)
    if name == "wavelet-vote":
        assert (exported[:, 1] > 0.5).tolist() == fitted.predict(unseen).astype(bool).tolist()
    else:
        # Rounding to 32 bits can send a row down another branch of one tree among many.
        errors = np.abs(exported - fitted.predict_proba(unseen))
        assert np.quantile(errors, 0.9) < 1e-3
        assert errors.max() < 0.03


@pytest.mark.parametrize("name", METHODS)
def test_the_onnx_export_scores_af_higher_in_unseen_people(strips, name):
    rows, is_af = labelled_rows(strips, name)
    graph = export(name, METHODS[name].fit(rows[:96], is_af[:96]), rows)
    exported = OnnxModel(graph)(rows[96:])
    assert exported[is_af[96:], 1].mean() > exported[~is_af[96:], 1].mean()
