import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.neighbors import KDTree

from latido.atrial import Cancellation, atrial_indices, filters, sample_entropy, spectrum
from latido.atrial.cancellation import _window, cancel_qrst
from latido.evaluation.bench import read_lead
from latido.evaluation.known_f_waves import with_f_waves
from latido.formats import read_file
from latido.recording import Recording

NOISE = np.random.default_rng(0).normal(size=20_000)
TIME_S = np.arange(20_000) / 1000


def tree_entropy(values, m, r):
    """By counting neighbours in scikit-learn's k-d tree, which shares nothing with Latido's bit sets."""
    runs = np.lib.stride_tricks.sliding_window_view(values, m + 1)
    shorter, longer = (
        KDTree(part, metric="chebyshev").query_radius(part, r * values.std(), count_only=True).sum()
        - len(part)
        for part in (runs[:, :m], runs)
    )
    return np.log(shorter / longer) if longer else None


@given(
    st.integers(0, 99), st.integers(5, 300), st.integers(1, 3), st.sampled_from([0.2, 0.35]), st.booleans()
)
def test_sample_entropy_agrees_with_a_neighbour_count(seed, size, m, r, with_ties):
    values = np.random.default_rng(seed).normal(size=size).cumsum().round(0 if with_ties else 9)
    if np.ptp(values):
        assert sample_entropy(values, m, r) == pytest.approx(tree_entropy(values, m, r))


def test_sample_entropy_of_a_whole_segment_and_of_white_noise():
    wave = spectrum.main_wave(NOISE, 6)[::4]
    assert sample_entropy(wave) == pytest.approx(tree_entropy(wave, 2, 0.35))
    assert sample_entropy(NOISE[:5000], r=0.2) == pytest.approx(2.185, abs=0.03)  # -ln erf(r / 2)
    assert sample_entropy(np.ones(100)) is None


def test_the_filters_and_the_spectrum_are_scipys():
    chebyshev = signal.sosfiltfilt(signal.cheby2(8, 40, 80, fs=1000, output="sos"), NOISE)
    assert np.allclose(filters.low_pass(NOISE)[1000:-1000], chebyshev[1000:-1000], atol=1e-6)
    hz, power = signal.welch(NOISE, 1000, "hamming", 4096, nfft=8192)
    assert np.allclose(spectrum.welch(NOISE)[1:], power[hz <= 20][1:])
    taps = signal.firwin(3001, [4.5, 7.5], pass_zero=False, fs=1000)
    assert np.allclose(spectrum.main_wave(NOISE, 6), np.convolve(NOISE, taps, "same"), atol=1e-3)


@pytest.mark.parametrize("mains_hz", [50, 59.9])
def test_cleaning_takes_out_hum_and_drift_and_delays_nothing(mains_hz):
    wave, hum = np.sin(2 * np.pi * 6 * TIME_S), (1 + TIME_S / 20) * np.sin(2 * np.pi * mains_hz * TIME_S)
    cleaned = filters.clean(wave + hum + 5 * np.sin(0.5 * TIME_S) + 100, 1000)
    assert np.abs(cleaned - wave)[2000:-2000].max() < 0.03


def mixture(data_dir, record, hz):
    path = data_dir / "mitdb" / record
    return with_f_waves(*read_lead(path, 1), read_file(path.with_suffix(".atr")), hz, seed=1)


@pytest.mark.parametrize(("record", "hz"), [("109", 4.3), ("119", 6.0), ("230", 8.2)])
def test_a_known_f_wave_is_recovered_from_real_complexes_with_less_residue_than_the_baseline(
    data_dir, record, hz
):
    made = mixture(data_dir, record, hz)
    found = atrial_indices(Recording.from_array(made.ecg, 1000)).indices
    assert found.dominant_frequency_hz == pytest.approx(hz, abs=0.25)
    assert made.qrs_residue(Cancellation.SVD) < 0.85 * made.qrs_residue(Cancellation.AVERAGE)


def test_one_false_beat_spoils_only_its_own_second(data_dir):
    made = mixture(data_dir, "230", 6)
    ecg, with_false = filters.clean(made.ecg, 1000), np.insert(made.peaks, 4, made.peaks[3] + 200)
    right, wrong = ((cancel_qrst(ecg, p / 1000) - made.f_waves)[10_000:] for p in (made.peaks, with_false))
    assert np.nanstd(wrong) < 1.1 * np.nanstd(right)
    published = [_window(peaks, Cancellation.PUBLISHED) for peaks in (made.peaks, with_false)]
    assert published[1] == pytest.approx(published[0], rel=0.1)
