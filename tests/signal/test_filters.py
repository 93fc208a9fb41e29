import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks as scipy_find_peaks

from latido.signal import band_limit, display_filter
from latido.signal.peaks import find_peaks


def sine(hz, fs, seconds=20):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs)


@pytest.mark.parametrize("fs", [100, 128, 243.7, 250, 300, 360, 513.625, 2000])
def test_resampling_keeps_a_wave_in_time_and_height(fs):
    out = band_limit(sine(7, fs, 180), fs, 100)
    assert len(out) == 18_000
    np.testing.assert_allclose(out[300:-300], sine(7, 100, 180)[300:-300], atol=0.02)


@pytest.mark.parametrize("hz", [0.1, 50, 60])
def test_wander_and_mains_are_removed(hz):
    assert np.abs(band_limit(sine(hz, 250) + 500, 250, 100)[300:-300]).max() < 0.01
    assert np.abs(display_filter(sine(hz, 250) + 500, 250)[750:-750]).max() < 0.01


def test_the_display_filter_keeps_gaps_and_units():
    samples = 3 * sine(10, 250)
    samples[1000:1100] = np.nan
    shown = display_filter(samples, 250)
    assert np.array_equal(np.isnan(shown), np.isnan(samples))
    np.testing.assert_allclose(shown[2000:4000], samples[2000:4000], atol=0.02)


@pytest.mark.parametrize("length", [0, 1, 2, 30])
def test_a_scrap_of_signal_can_be_filtered(length):
    assert len(display_filter(np.ones(length), 250)) == length


@given(seed=st.integers(0, 2**32), distance=st.integers(2, 30))
def test_peaks_are_apart_and_include_the_highest(seed, distance):
    values = np.concatenate([[0], np.random.default_rng(seed).random(300), [0]])
    peaks = find_peaks(values, 0.5, distance)
    assert np.diff(peaks).min() >= distance
    assert set(peaks) <= set(scipy_find_peaks(values, height=0.5)[0])
    alone = [
        i for i in range(len(values)) if values[i] == values[max(i - distance, 0) : i + distance].max() > 0.5
    ]
    assert set(alone) <= set(peaks)
