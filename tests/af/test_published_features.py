import statistics

import numpy as np
import pytest
import pywt
from scipy.signal import welch

from latido.af.rr_features import RR_FEATURES, describe_rr
from latido.af.wavelet_features import detail_spectra, packet_energies


def described(rr_s):
    return dict(zip(RR_FEATURES, describe_rr(np.array(rr_s)), strict=True))


def test_rr_features_match_their_definitions():
    rr_s = [0.8, 0.6, 1.0, 0.7, 0.72, 1.2, 0.9, 0.5, 0.85, 0.73]
    steps = [-0.2, 0.4, -0.3, 0.02, 0.48, -0.3, -0.4, 0.35, -0.12]
    expected = {
        "rr_mean": 0.8,
        "rr_median": 0.765,
        "rr_sd": statistics.stdev(rr_s),
        "rr_mad": 0.15,
        "rr_min_over_max": 0.5 / 1.2,
        "heart_rate_bpm": 75,
        "step_mean": 2.57 / 9 / 0.8,
        "step_rms": statistics.fmean(step**2 for step in steps) ** 0.5 / 0.8,
        "step_signed_mean": -0.07 / 9 / 0.8,
        "steps_over_50_ms": 8 / 9,
        "rr_above_p90": 1.2,
        "rr_p50_to_p80": 0.85,
        "rr_long_minus_middle": 0.35,
    }
    found = described(rr_s)
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_no_difference_is_taken_across_a_gap():
    assert described([0.5, 0.5, 0.5, np.nan, 1, 1, 1])["step_rms"] == 0


def test_too_few_beats_leave_features_undefined():
    assert np.isnan(list(described([0.8, 0.9]).values())).all()
    sparse = described([0.8, np.nan, 0.9, np.nan, 1.0])
    assert sparse["rr_mean"] == pytest.approx(0.9)
    assert np.isnan(sparse["step_rms"])


def test_detail_spectra_match_scipy():
    row = np.random.default_rng(0).normal(size=2500)
    details = [detail for _, detail in pywt.swt(np.pad(row, (0, 60), mode="symmetric"), "db4", level=7)]
    expected = welch(np.array(details), 250, "hamming", 256, detrend=False)[1]
    np.testing.assert_allclose(detail_spectra(row[None])[0], expected.ravel(), rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("band", [0, 2, 7])
def test_a_tone_lands_in_its_packet_band(band):
    tone = np.sin(2 * np.pi * (band + 0.5) * 125 / 32 * np.arange(2500) / 250)
    assert packet_energies(tone[None])[0].argmax() == band
