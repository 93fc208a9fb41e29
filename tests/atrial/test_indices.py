import json

import numpy as np
import pytest
from scipy.signal import resample_poly

from latido.atrial import atrial_indices
from latido.atrial.excerpt import Excerpt, cut_excerpt
from latido.atrial.whole import measure_excerpt
from latido.recording import Recording
from latido.simulation import simulate

FS = 250
SIMULATED = simulate("paroxysmal-af", 90, FS).samples
AF = SIMULATED[30 * FS :]
SINUS = simulate("sinus", 40, FS).samples
HISS = np.random.default_rng(0).normal(size=len(AF))


def indices_of(samples, fs=FS, leads=("ECG",), **options):
    return atrial_indices(Recording.from_array(samples, fs, leads), **options).indices


def test_the_indices_do_not_depend_on_unit_sign_offset_or_rate():
    usual, other = indices_of(AF), indices_of(500 - 1000 * resample_poly(AF, 4, 1), 1000)
    assert other.dominant_frequency_hz == pytest.approx(usual.dominant_frequency_hz, abs=0.1)
    assert other.sample_entropy == pytest.approx(usual.sample_entropy, rel=0.03)
    assert other.f_wave_power == pytest.approx(usual.f_wave_power, rel=0.03)
    assert 0.02 < usual.f_wave_power < 0.06  # The simulator's f waves are 0.03 mV RMS, and its R about 1 mV.
    assert usual.sample_entropy == np.median([segment.sample_entropy for segment in usual.segments])


@pytest.mark.parametrize(
    ("leads", "second", "expected"),
    [
        (("II", "V1"), AF + 0.02 * HISS, ("V1", "v1")),
        (("II", "V1"), np.zeros_like(AF), ("II", "clearest")),
        (("I", "II"), AF + 0.1 * np.sin(np.arange(len(AF)) * 2 * np.pi * 5 / FS), ("II", "clearest")),
    ],
)
def test_v1_is_used_if_it_can_be_and_otherwise_the_clearest_lead(leads, second, expected):
    found = indices_of([AF[: 20 * FS], second[: 20 * FS]], leads=leads)
    assert (found.lead, found.lead_choice) == expected
    assert ("not_v1" in found.warnings) == (found.lead != "V1")


@pytest.mark.parametrize("damage", [np.nan, HISS[: 16 * FS]])
def test_a_noisy_or_missing_segment_is_skipped(damage):
    samples = AF.copy()
    samples[22 * FS : 38 * FS] += damage
    found = indices_of(samples)
    assert [segment.skipped for segment in found.segments] == [None, "noise", None]
    assert (found.used_s, {"skipped", "short"} <= set(found.warnings)) == (40, True)


def test_a_peak_under_4_hz_is_doubted():
    found = indices_of(AF[: 20 * FS] + 0.08 * np.sin(np.arange(20 * FS) * 2 * np.pi * 3.5 / FS))
    assert (found.dominant_frequency_hz, found.is_uncertain) == (pytest.approx(3.5, abs=0.1), True)


def test_sinus_rhythm_is_said_not_to_be_af_and_is_skipped_beside_af():
    assert "not_af" in indices_of(SINUS).warnings
    mixed = indices_of(SIMULATED)
    assert (mixed.segments[0].skipped, mixed.is_of_af) == ("not_af", True)


@pytest.mark.parametrize(
    "samples", [np.zeros(30 * FS), np.full(30 * FS, np.nan), HISS[: 30 * FS], AF[:FS], []]
)
def test_a_useless_signal_is_a_result_without_indices(samples):
    found = indices_of(samples)
    assert (found.dominant_frequency_hz, found.warnings[0]) == (None, "no_signal")


def test_of_a_long_record_the_stretch_with_af_is_taken_and_survives_storage():
    excerpt = cut_excerpt(Recording.from_array(SIMULATED, FS), duration_s=40)
    found = measure_excerpt(Excerpt.from_bytes(excerpt.to_bytes())).indices
    assert 18 <= found.start_s <= 32
    assert (found.used_s, "excerpt" in found.warnings) == (40, True)


def test_the_command_gives_a_line_for_each_file(latido, data_dir, tmp_path):
    record = data_dir / "aftdb" / "n04.hea"
    result = latido("atrial", record, record.with_suffix(".qrs"), "--json", "--plot", tmp_path / "f.png")
    measured, refused = map(json.loads, result.out.splitlines())
    assert {"dominant_frequency_hz", "sample_entropy", "f_wave_power"} <= measured.keys() & measured[
        "segments"
    ][0].keys()
    assert (result.status, "list of beats" in refused["error"]) == (1, True)
    assert (tmp_path / "f-n04.png").stat().st_size > 20_000
