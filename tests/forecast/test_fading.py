import numpy as np
import pytest
from scipy.signal import lfilter

from latido.forecast.fading import fading_sums


@pytest.mark.parametrize("shape", [(1,), (500,), (1, 9), (500, 9)])
def test_it_agrees_with_a_recursive_filter(shape):
    rng = np.random.default_rng(0)
    values, before = rng.random(shape), rng.random(shape[1:])
    expected, _ = lfilter([1], [1, -0.9], values, axis=0, zi=[0.9 * before])
    np.testing.assert_allclose(fading_sums(values, 0.9, before), expected, rtol=1e-13)


def test_two_pieces_give_exactly_the_whole():
    values = np.random.default_rng(0).random((100, 3))
    whole = fading_sums(values, 0.99, np.zeros(3))
    assert np.array_equal(fading_sums(values[37:], 0.99, whole[36]), whole[37:])
