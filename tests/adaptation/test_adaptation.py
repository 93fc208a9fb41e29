"""The public sets stand in for a site here: one half of the rehearsal set trains, and the other judges."""

from dataclasses import replace

import numpy as np
import pytest
from tests.adaptation.bundles import shifted

from latido.adaptation import gate
from latido.adaptation.choices import METHOD_NAMES
from latido.adaptation.head import adapted_heads
from latido.adaptation.inspection import holds_rows
from latido.adaptation.public import SHIPPED, PublicSet
from latido.adaptation.training import train_candidate
from latido.af import Detector, load_detector
from latido.af.feature_sets import DEFAULT_FEATURES, FEATURE_SETS
from latido.models import bundle, load_bundle
from latido.models.onnx import OnnxModel
from latido.study.methods import METHODS

REFERENCE, REHEARSAL = PublicSet.load("reference"), PublicSet.load("rehearsal")


@pytest.fixture(scope="module")
def site():
    strips = REHEARSAL.strips[DEFAULT_FEATURES]
    part = np.arange(len(strips)) % 8
    return strips.where(part == 0), strips.where(part == 1)


def broken(active, candidate, held_out):
    detectors = [Detector.from_bundle(one) for one in (active, candidate)]
    sets = held_out, REFERENCE.strips[DEFAULT_FEATURES]
    return gate.broken_rules(*(gate.compare(gate.answer(detectors, [one, one])) for one in sets))


def test_the_public_sets_fit_the_default_and_share_no_patient():
    assert REFERENCE.networks == REHEARSAL.networks == load_bundle().card.networks
    assert set(REFERENCE.strips) == set(FEATURE_SETS)
    assert not set(REFERENCE.strips[DEFAULT_FEATURES].patient) & set(
        REHEARSAL.strips[DEFAULT_FEATURES].patient
    )
    assert (
        sum(file.stat().st_size for folder in (SHIPPED, bundle.SHIPPED) for file in folder.rglob("*.*"))
        < 10**7
    )


def test_true_labels_mend_a_model_that_misses_af(site):
    base = shifted(-4)
    assert broken(base, train_candidate("default", base, site[0]), site[1]) == []


def test_shuffled_labels_do_not_pass(site):
    training, held_out = site
    shuffled = replace(training, is_af=np.random.default_rng(0).permutation(training.is_af))
    assert "site_gain" in broken(load_bundle(), train_candidate("default", load_bundle(), shuffled), held_out)


def test_a_better_score_does_not_make_up_for_lost_af(site):
    assert broken(shifted(3), load_bundle(), site[1]) == ["site_sensitivity", "reference_sensitivity"]


def test_a_model_is_no_gain_on_itself(site):
    assert broken(load_bundle(), load_bundle(), site[1]) == ["site_gain"]


def test_a_few_labels_leave_the_public_data_as_it_was(site):
    few = site[0].where(np.arange(len(site[0])) < 40)
    adapted = Detector.from_bundle(train_candidate("default", load_bundle(), few))
    answers = gate.answer([load_detector(), adapted], REFERENCE.in_common(DEFAULT_FEATURES, DEFAULT_FEATURES))
    assert answers.differ.mean() < 0.01


def test_many_strips_of_one_patient_do_not_narrow_the_interval():
    is_af = np.arange(400) % 2 == 0
    active, candidate = np.where(np.arange(400) < 40, 0.1, is_af), is_af * 1.0
    apart, together = (
        gate.compare(gate.Answers(is_af, (np.arange(400) // each).astype(str), active, candidate)).scores[
            "sensitivity"
        ]
        for each in (1, 40)
    )
    assert (apart.active.value, apart.change.value, together.change.value) == (0.9, 0.1, 0.1)
    assert apart.change.low > 0 == together.change.low


def test_a_gain_that_is_not_yet_proved_says_how_many_more_people_would_prove_it():
    """The candidate is surer of 12 strips in 20, and less sure of the rest. It changes no call."""

    def judged(count, *, is_reversed=False):
        is_af, right = np.arange(count) % 40 < 20, np.where(np.arange(count) % 20 < 12, 0.9, 0.7)
        said = [np.where(is_af, one, 1 - one) for one in (0.8, right)]
        answers = gate.Answers(is_af, np.arange(count).astype(str), *said[:: -1 if is_reversed else 1])
        trial = gate.compare(answers)
        return gate.broken_rules(trial, trial), gate.shortfall_to_prove(answers, trial, trial)

    rules, more = judged(80)
    assert rules == ["site_gain"] and more.with_af == more.without_af == pytest.approx(56, abs=12)
    assert judged(280) == ([], None)
    assert judged(80, is_reversed=True) == (["site_gain"], None)


def test_a_cautious_head_stands_in_for_one_that_forgets_the_public_data(site):
    """This site labels only a third of its AF as AF."""
    strips, reference = site[0], REFERENCE.strips[DEFAULT_FEATURES]
    strips = replace(strips, is_af=strips.is_af & (np.arange(len(strips)) % 3 == 0))
    base, rehearsal = load_detector().head, REHEARSAL.strips[DEFAULT_FEATURES]
    bold, cautious = adapted_heads(base, strips.where(strips.row_counts > 0), rehearsal, 0)
    moved = [
        np.abs(reference.probabilities(OnnxModel(head)) - reference.probabilities(base)).mean()
        for head in (bold, cautious)
    ]
    assert moved[1] < 0.7 * moved[0]
    chosen = train_candidate("default", load_bundle(), strips).files["head.onnx"]
    np.testing.assert_allclose(*(reference.probabilities(OnnxModel(one)) for one in (chosen, cautious)))


def test_the_shortfall_counts_people_and_allows_for_the_split():
    is_af, patient = np.array([True] * 5 + [False] * 12), np.array([*"aaaab", *"cdefghijklmn"])
    assert gate.shortfall(is_af, patient, 10, 1 / 3) == gate.Shortfall(with_af=24, without_af=0)


def test_every_published_classifier_that_needs_no_torch_is_offered():
    assert set(METHOD_NAMES) == {"default", *(name for name in METHODS if not name.startswith("deep"))}


@pytest.mark.parametrize("method", ["rr-linear-svm", "rr-rbf-svm", "rr-knn", "rr-tree", "wavelet-network"])
def test_a_published_classifier_is_fitted_and_known_by_whether_it_keeps_rows(method):
    strips = REFERENCE.in_common(METHODS[method].features, "wavelet-1")[0]
    candidate = train_candidate(method, load_bundle(), strips)
    probabilities = strips.probabilities(Detector.from_bundle(candidate).head)
    assert probabilities[strips.is_af].mean() > probabilities[~strips.is_af].mean() + 0.3
    assert holds_rows(candidate) == METHODS[method].keeps_rows
