import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from latido.af.episodes import AF_FROM, EpisodeTracker


def episodes(logits, cost=6.0):
    tracker, even = EpisodeTracker(switch_cost=cost), np.log(AF_FROM / (1 - AF_FROM))
    ended = [tracker.step(second, second + 1, logit and logit + even) for second, logit in enumerate(logits)]
    return [episode for episode in [*ended, tracker.close()] if episode]


def test_an_episode_is_dated_to_where_its_evidence_began():
    assert episodes([-3] * 20 + [1] * 40 + [-3] * 20) == [(20, 60)]


def test_a_brief_doubt_neither_starts_nor_splits_an_episode():
    assert episodes([-3] * 20 + [3] * 2 + [-3] * 20) == []
    assert episodes([3] * 20 + [-3] * 2 + [3] * 20) == [(0, 42)]


def test_short_unreadable_time_is_bridged_and_long_is_not():
    assert episodes([3] * 20 + [None] * 10 + [3] * 20) == [(0, 50)]
    assert episodes([3] * 20 + [None] * 11 + [3] * 20) == [(0, 20), (31, 51)]


def test_an_episode_does_not_run_into_unreadable_time():
    assert episodes([None] * 5 + [3] * 20 + [None] * 8 + [-3] * 20) == [(5, 25)]
    assert episodes([-3] * 20 + [None] * 8 + [3] * 20) == [(28, 48)]


@given(st.integers(0, 2**32))
def test_the_path_is_the_best_of_all_paths(seed):
    logits, cost = np.append(np.random.default_rng(seed).uniform(-4, 4, 10), [-4, -4]), 2.0
    paths = np.array(list(itertools.product([0, 1], repeat=len(logits))))
    best = paths[np.argmax(paths @ logits - cost * np.abs(np.diff(paths)).sum(axis=1))]
    found = episodes(logits.tolist(), cost)
    assert [any(start <= second < end for start, end in found) for second in range(12)] == best.astype(
        bool
    ).tolist()
