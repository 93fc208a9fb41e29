import numpy as np
import pytest

from latido.forecast import STATES
from latido.forecast.markov import Chain, long_run

A, B, C, D, E, F, G = range(7)


def table(transitions):
    counts = np.zeros((7, 7))
    for step, count in transitions.items():
        counts[step] = count
    return counts


def follow(rr_s, pr_ms=None):
    chain, rr_s = Chain(), np.array(rr_s, dtype=float)
    pr_ms = np.full(len(rr_s), np.nan) if pr_ms is None else np.array(pr_ms, dtype=float)
    return chain, *chain.add(rr_s, pr_ms, np.arange(1, len(rr_s) + 1))


def test_a_chain_of_two_states_matches_its_closed_form():
    leave, come_back = 0.02, 0.08
    stationary, ergodicity = long_run(table({(A, A): 98, (A, F): 2, (F, A): 8, (F, F): 92}))
    remembered = (1 - leave - come_back) ** 20
    assert stationary[A] == pytest.approx((come_back + leave * remembered) / (leave + come_back))
    assert (stationary.sum(), ergodicity) == pytest.approx((1, remembered))


def test_a_chain_of_seven_states_settles_on_its_eigenvector():
    counts = np.random.default_rng(0).integers(1, 30, (7, 7)).astype(float)
    values, vectors = np.linalg.eig((counts / counts.sum(axis=1, keepdims=True)).T)
    expected = vectors[:, values.real.argmax()].real
    stationary, ergodicity = long_run(counts)
    assert stationary == pytest.approx(expected / expected.sum())
    assert ergodicity < 1e-9


def test_bigeminy_is_never_in_state_a_and_never_converges():
    _, stationary, ergodicity = follow([0.5, 1.1] * 100)
    assert stationary[-1] == pytest.approx([0, 0, 0.5, 0, 0, 0.5, 0])
    assert ergodicity[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("rr_s", "pr_ms", "state"),
    [
        *[(1.0, pr_ms, "A") for pr_ms in (100, 160, 240)],
        (0.6, 100, "B"),
        (1.4, 160, "C"),
        (1.4, 240, "D"),
        (0.6, 240, "E"),
        (0.6, 160, "F"),
        (1.4, 100, "G"),
        (0.6, np.nan, "F"),
        (0.81, 160, "A"),  # 85% of a mean that includes it is 0.8095
        (0.809, 160, "F"),
        (1.21, 160, "A"),  # and 115% is 1.2105
        (1.211, 160, "C"),
    ],
)
def test_each_beat_gets_the_published_state(rr_s, pr_ms, state):
    chain, _, _ = follow([1.0] * 5 + [rr_s], [160] * 5 + [pr_ms])
    assert list(STATES)[chain.states[-1]] == state


def test_a_premature_beat_counts_for_120_transitions_and_is_then_forgotten():
    _, stationary, _ = follow([0.8] * 130 + [0.5, 1.1] + [0.8] * 130)
    assert np.isnan(stationary[:20]).all()
    assert stationary[[129, 140, 249, 252], A] == pytest.approx([1, 118 / 120, 118 / 120, 1])
