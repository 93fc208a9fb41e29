import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.agreement import deal
from latido.errors import LatidoError

PERCENT = st.integers(0, 100)


@given(st.integers(0, 120), st.integers(2, 6), PERCENT, PERCENT, st.booleans(), st.data())
def test_a_deal_has_the_overlap_and_repeats_that_were_set(count, readers, overlap, repeats, keep_order, data):
    each = data.draw(st.integers(2, readers))
    design = {"overlap": overlap / 100, "overlap_readers": each, "repeats": repeats / 100}
    hands = deal(count, "abcdef"[:readers], np.random.default_rng(count), **design, keep_order=keep_order)
    firsts = [[turn.item for turn in hand if not turn.is_repeat] for hand in hands.values()]
    shared, read = math.ceil(count * overlap / 100), Counter(item for hand in firsts for item in set(hand))
    assert sorted(read[item] for item in range(count)) == [1] * (count - shared) + [each] * shared
    assert max(map(len, firsts)) - min(map(len, firsts)) <= 1
    for hand, first in zip(hands.values(), firsts, strict=True):
        again = [turn for turn in hand if turn.is_repeat]
        assert len(set(again)) == len(hand) - len(set(first)) == math.ceil(len(first) * repeats / 100)
        gap = max(min(20, len(first) // 2, len(first) - len(again)), 1)
        assert all(hand.index(turn) - hand.index((turn.item, False)) >= gap for turn in again)
        assert not keep_order or first == sorted(first)


def test_who_gets_what_and_with_whom_is_left_to_chance():
    hands = deal(1200, "abcd", np.random.default_rng(0), overlap=1)
    items = {reader: {turn.item for turn in hand} for reader, hand in hands.items()}
    assert all(160 < len(items["a"] & items[other]) < 240 for other in "bcd")
    assert abs(np.corrcoef(range(600), [turn.item for turn in hands["a"]])[0, 1]) < 0.15


@pytest.mark.parametrize(
    ("readers", "design", "message"),
    [
        ("aa", {}, "named twice"),
        ("a", {"overlap": 0.5}, "an overlap needs"),
        ("ab", {"repeats": 2}, "shares"),
    ],
)
def test_an_impossible_design_is_refused(readers, design, message):
    with pytest.raises(LatidoError, match=message):
        deal(5, readers, np.random.default_rng(0), **design)
