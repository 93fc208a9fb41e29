import numpy as np

from latido.beats.shape import SHAPE_SAMPLES, shape_inputs


def test_one_odd_beat_after_a_pause_is_not_taken_for_the_usual_one():
    def beat(width):
        return np.exp(-0.5 * ((np.arange(SHAPE_SAMPLES) - 30) / width) ** 2).astype(np.float32)

    shapes, rr_s = np.tile(beat(4), (40, 1)), np.full(40, 0.7)
    shapes[20], rr_s[20] = -beat(1), 2.8
    channels, _ = shape_inputs(shapes, rr_s, np.zeros(40), np.ones(40))
    np.testing.assert_allclose(channels[0, 2, 0], beat(4), atol=0.01)
