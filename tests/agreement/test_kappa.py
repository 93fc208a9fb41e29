import numpy as np
import pytest
from statsmodels.stats import inter_rater

from latido.agreement import Reading, cohen_kappa, fleiss_kappa, measure_agreement
from latido.errors import LatidoError


def ratings(count, readers, right, seed, shares=(0.6, 0.25, 0.1, 0.05)):
    """A row for each item. Readers who are not `right` guess, so the true kappa is `right` squared."""
    rng = np.random.default_rng(seed)
    truth, guesses = (
        rng.choice(len(shares), (count, 1), p=shares),
        rng.choice(len(shares), (count, readers), p=shares),
    )
    return np.where(rng.random((count, readers)) < right, truth, guesses)


def peer_fleiss(rows):
    return inter_rater.fleiss_kappa(inter_rater.aggregate_raters(rows)[0])


@pytest.mark.parametrize(("count", "right"), [(12, 0.7), (60, 0.1), (60, 0.9), (2000, 0.8)])
def test_cohens_kappa_and_its_error_are_those_of_statsmodels(count, right):
    rows = ratings(count, 2, right, seed=count)
    rows[::5, 1] = 1  # The second reader has a bias.
    ours, peer = cohen_kappa(*rows.T.tolist()), inter_rater.cohens_kappa(inter_rater.to_table(rows)[0])
    assert (ours.value, ours.standard_error) == pytest.approx((peer.kappa, peer.std_kappa), abs=1e-12)
    assert (ours.low, ours.high) == pytest.approx((peer.kappa_low, peer.kappa_upp), abs=3 / count)


@pytest.mark.parametrize("readers", [2, 3, 7])
def test_fleiss_kappa_is_that_of_statsmodels_and_its_error_that_of_a_jackknife(readers):
    rows = ratings(300, readers, 0.75, seed=readers)
    ours, table = fleiss_kappa(rows.tolist()), inter_rater.aggregate_raters(rows)[0]
    without_each = [inter_rater.fleiss_kappa(np.delete(table, item, axis=0)) for item in range(300)]
    assert ours.value == pytest.approx(peer_fleiss(rows), abs=1e-12)
    assert ours.standard_error == pytest.approx(np.std(without_each) * np.sqrt(299), rel=0.02)


@pytest.mark.parametrize(
    ("count", "right", "readers"), [(20, 0.95, 2), (30, 0.8, 2), (30, 0.9, 4), (200, 0.8, 3)]
)
def test_the_intervals_hold_the_true_kappa_even_in_a_small_round(count, right, readers):
    draws = [ratings(count, readers, right, seed).tolist() for seed in range(400)]
    found = [cohen_kappa(*zip(*rows, strict=True)) if readers == 2 else fleiss_kappa(rows) for rows in draws]
    assert 0.92 <= np.mean([one.low <= right**2 <= one.high for one in found]) <= 0.99


def test_the_interval_allows_for_a_rare_rhythm_that_readers_have_not_yet_agreed_on():
    found = [cohen_kappa(*ratings(30, 2, 0.4, seed, (0.9, 0.1)).T.tolist()) for seed in range(400)]
    assert np.mean([one.low <= 0.16 <= one.high for one in found if one.value is not None]) > 0.92


def test_items_may_have_different_numbers_of_readers():
    rows = ratings(3000, 4, 0.8, seed=1).tolist()
    found = fleiss_kappa(row[: 1 + number % 4] for number, row in enumerate(rows))
    assert found.count == 2250
    assert found.low < 0.64 < found.high < found.low + 0.06


def test_full_agreement_on_a_few_strips_is_not_taken_for_certainty():
    found = cohen_kappa("aaaaabbbbb", "aaaaabbbbb")
    assert (found.value, found.high, found.low) == pytest.approx((1, 1, 0.445), abs=0.001)


def test_kappa_is_undefined_without_variety_or_items():
    assert cohen_kappa("aaa", "aaa").model_dump(exclude_none=True) == {"count": 3, "observed": 1}
    assert [cohen_kappa("a", "b").value, cohen_kappa([], []).value, fleiss_kappa(["a", "b"]).value] == [
        None
    ] * 3
    with pytest.raises(LatidoError, match="have 2 and 1"):
        cohen_kappa("ab", "a")


def test_repeats_count_only_within_readers_and_the_reference_only_against_it():
    said = {"ana": "aabb", "eva": "abbb", "luz": "--b-"}
    readings = [
        Reading(str(i), who, one) for who, all_ in said.items() for i, one in enumerate(all_) if one != "-"
    ]
    readings += [Reading("0", "ana", "b", True), Reading("3", "ana", "a", True)]
    found = measure_agreement(readings, dict(zip("0123", "aabb", strict=True)))
    assert found.between_all == fleiss_kappa(["aa", "ab", "bbb", "bb"])
    assert [(pair.first, pair.second, pair.kappa.value) for pair in found.between] == [
        ("ana", "eva", 0.5),
        ("ana", "luz", None),
        ("eva", "luz", None),
    ]
    assert {who: one.value for who, one in found.within.items()} == {"ana": -1}
    assert (found.within_all.count, found.within_all.value) == (2, -1)
    assert {who: one.value for who, one in found.against_reference.items()} == {
        "ana": 1,
        "eva": 0.5,
        "luz": None,
    }
