"""The ways a signal misleads an ECG analysis, on simulated signals whose truth is known."""

import numpy as np
import pytest
from sleepecg import get_toy_ecg

from latido.analysis import analyze
from latido.evaluation.bench import resample
from latido.recording import Recording
from latido.simulation import simulate

FS = 250


def run(samples, fs=FS):
    return analyze(Recording.from_array(samples, fs))


def bumps(times_s, length, height, width_s):
    time_s = np.arange(length) / FS
    return height * np.exp(-0.5 * ((time_s - np.asarray(times_s)[:, None]) / width_s) ** 2).sum(axis=0)


def paced_at(bpm, seconds=30):
    """Narrow beats at a steady rate."""
    beats_s = np.arange(0.4, seconds - 0.3, 60 / bpm)
    rng = np.random.default_rng(0)
    t_waves = bumps(beats_s + 0.27 * np.sqrt(min(60 / bpm, 1.2)), seconds * FS, 0.25, 0.04)
    return bumps(beats_s, seconds * FS, 1, 0.011) + t_waves + rng.normal(0, 0.01, seconds * FS)


@pytest.fixture(scope="module")
def sinus():
    return simulate("sinus", 60, FS, seed=1)


@pytest.fixture(scope="module")
def paroxysm():
    return simulate("paroxysmal-af", 100, FS, seed=1)


def assert_same_beats(found_s, expected_s, within_s=0.02):
    inner = lambda times: times[(times > 0.3) & (times < expected_s[-1] - 0.2)]  # noqa: E731
    np.testing.assert_allclose(inner(found_s), inner(expected_s), atol=within_s)


def test_sinus_rhythm_is_clear(sinus):
    analysis = run(sinus.samples)
    assert (analysis.findings.verdict, analysis.findings.review, analysis.findings.af_burden) == (
        "no_af",
        [],
        0,
    )
    assert_same_beats(analysis.beats.time_s, sinus.beats.time_s)
    assert analysis.findings.heart_rate_bpm == pytest.approx(60 / np.diff(sinus.beats.time_s).mean(), abs=0.5)
    assert 100 < np.nanmedian(analysis.beats.pr_ms) < 210
    assert analysis.findings.evidence.p_wave_share > 0.9


def test_an_episode_is_found_where_it_starts_and_has_no_p_waves(paroxysm):
    analysis = run(paroxysm.samples)
    (episode,) = analysis.findings.episodes
    assert episode.start_s == pytest.approx(paroxysm.af_spans[0][0], abs=6)
    assert (episode.end_s, episode.confirmed, analysis.findings.verdict) == (100, True, "af")
    assert np.isnan(analysis.beats.between(episode.start_s + 5, 100).p_s).all()


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 3.3])
def test_a_gap_has_no_rr_across_it_and_changes_nothing_elsewhere(sinus, filler):
    samples = sinus.samples.copy()
    samples[20 * FS : 26 * FS] = filler
    analysis, whole = run(samples), run(sinus.samples)
    (span,) = analysis.findings.unreadable
    assert (span.start_s, span.end_s, span.reason) == (20, 26, "flat" if np.isfinite(filler) else "missing")
    assert np.nanmax(analysis.beats.rr_s) < 1.3
    assert analysis.findings.summary.pause_count == 0
    assert analysis.findings.readable_s == 54
    for start_s, end_s in ((0, 19.5), (26.5, 60)):
        kept, expected = analysis.beats.between(start_s, end_s), whole.beats.between(start_s, end_s)
        np.testing.assert_allclose(kept.time_s, expected.time_s, atol=0.005)


TIME_S = np.arange(30 * FS) / FS
NOISE = np.random.default_rng(0).normal(size=30 * FS)


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (np.zeros(30 * FS), "flat"),
        (np.full(30 * FS, 512.0), "flat"),
        (np.full(30 * FS, np.nan), "missing"),
        (np.sin(2 * np.pi * 50 * TIME_S), "noise"),
        (np.round(1000 * np.sin(2 * np.pi * 60 * TIME_S)), "noise"),
        (NOISE, "noise"),
        (np.cumsum(NOISE), "noise"),
        (np.sin(2 * np.pi * 0.2 * TIME_S), "noise"),
        (TIME_S, "noise"),
        (paced_at(70, 8), "too_short"),
        (NOISE[:3], "too_short"),
        (NOISE[:0], "too_short"),
    ],
    ids="zero level missing 50Hz 60Hz hiss walk drift ramp 8s 3-samples empty".split(),  # noqa: SIM905
)
def test_a_useless_signal_is_unreadable_with_its_reason(samples, reason):
    analysis = run(samples)
    findings = analysis.findings
    assert (findings.verdict, findings.af_probability, findings.af_burden) == ("unreadable", None, None)
    assert [span.reason for span in findings.unreadable] == [reason]
    assert len(analysis.beats) == 0
    assert "poor_signal" in findings.review


@pytest.mark.parametrize(
    ("gain", "offset"), [(-1, 0), (1e-3, 0), (1e3, 0), (-200, 2048), (1, 300), (1e200, 0)]
)
def test_sign_unit_and_offset_change_nothing(paroxysm, gain, offset):
    changed, plain = run(paroxysm.samples.astype(float) * gain + offset), run(paroxysm.samples)
    assert changed.findings.episodes == plain.findings.episodes
    np.testing.assert_allclose(changed.beats.time_s, plain.beats.time_s, atol=1e-4)
    assert changed.beats.label.tolist() == plain.beats.label.tolist()


@pytest.mark.parametrize("fs", [100, 128, 500, 513.625, 2000])
def test_the_sampling_rate_changes_nothing(paroxysm, fs):
    changed, plain = run(*resample(paroxysm.samples, FS, fs)), run(paroxysm.samples)
    assert changed.findings.verdict == "af"
    assert changed.findings.af_burden == pytest.approx(plain.findings.af_burden, abs=0.02)
    assert_same_beats(changed.beats.time_s, plain.beats.time_s, 0.004)


@pytest.mark.parametrize("trap", ["tall T waves", "pacing spikes", "R and S trading places"])
def test_misleading_waves_cause_no_double_beats_or_jitter(sinus, trap):
    beats_s, n = sinus.beats.time_s, len(sinus.samples)
    deep = np.random.default_rng(0).random(len(beats_s)) < 0.5
    added = {
        "tall T waves": bumps(beats_s + 0.26, n, 1.1, 0.045),
        "pacing spikes": bumps(np.round((beats_s - 0.19) * FS) / FS, n, 4, 0.001),
        "R and S trading places": bumps(beats_s + 0.035, n, -0.7, 0.01)
        + bumps(beats_s[deep] + 0.035, n, -0.4, 0.01),
    }[trap]
    analysis = run(sinus.samples + added)
    assert analysis.findings.verdict == "no_af"
    assert_same_beats(analysis.beats.time_s, beats_s, 0.04)
    true_rr_s = np.diff(beats_s[np.abs(beats_s[:, None] - analysis.beats.time_s).argmin(axis=0)])
    assert np.std(np.diff(analysis.beats.time_s) - true_rr_s) < 0.008


@pytest.mark.parametrize("seed", range(3))
def test_bigeminy_is_not_af_and_its_intervals_are_not_corrected(seed):
    bigeminy = simulate("bigeminy", 120, FS, seed)
    analysis = run(bigeminy.samples)
    assert (analysis.findings.verdict, analysis.findings.episodes) == ("no_af", [])
    assert "frequent_ventricular_beats" in analysis.findings.review
    assert analysis.findings.summary.ventricular.count == pytest.approx(
        bigeminy.beats.is_ventricular.sum(), abs=2
    )
    assert_same_beats(analysis.beats.time_s, bigeminy.beats.time_s, 0.06)


@pytest.mark.parametrize("rhythm", ["sinus arrhythmia", "frequent atrial ectopy"])
def test_an_irregular_rhythm_with_p_waves_is_not_af(rhythm):
    rng = np.random.default_rng(0)
    early = rng.random(70) < 0.2
    rr_s = {
        "sinus arrhythmia": 0.95 + 0.17 * np.sin(np.arange(70) * 1.2),
        "frequent atrial ectopy": np.where(early, 0.6, np.where(np.roll(early, 1), 1.05, 0.9)),
    }[rhythm]
    beats_s, n = np.cumsum(rr_s + rng.normal(0, 0.01, 70)), 55 * FS
    waves = (
        bumps(beats_s - 0.16, n, 0.14, 0.022)
        + bumps(beats_s, n, 1, 0.011)
        + bumps(beats_s + 0.25, n, 0.3, 0.045)
    )
    findings = run(waves + rng.normal(0, 0.01, n)).findings
    assert (findings.verdict, findings.episodes) == ("no_af", [])


@pytest.mark.parametrize(
    ("bpm", "reason"), [(25, "slow_rate"), (35, "slow_rate"), (160, "fast_rate"), (220, "fast_rate")]
)
def test_extreme_rates_go_to_review(bpm, reason):
    findings = run(paced_at(bpm)).findings
    assert reason in findings.review
    assert findings.heart_rate_bpm == pytest.approx(bpm, rel=0.02)


@pytest.mark.parametrize(("bpm", "review"), [(110, []), (124, ["possible_af"]), (136, ["possible_af"])])
def test_an_even_strip_as_fast_as_flutter_goes_to_review(sinus, bpm, review):
    faster = bpm / run(sinus.samples).findings.heart_rate_bpm
    findings = run(sinus.samples, FS * faster).findings
    assert (findings.verdict, findings.review) == ("no_af", review)


@pytest.mark.parametrize(("start_s", "end_s"), [(20, 25), (20, 40), (52, 60), (0, 6)])
def test_asystole_goes_to_review_wherever_it_lies(sinus, start_s, end_s):
    samples = sinus.samples.copy()
    samples[start_s * FS : end_s * FS] = 0.01 * NOISE[: (end_s - start_s) * FS]
    assert "pause" in run(samples).findings.review


def test_a_pause_is_measured_and_a_long_silence_is_not_free_of_af(sinus):
    samples, (before_s, *_, after_s) = sinus.samples.copy(), sinus.beats.between(20, 25).time_s
    quiet = slice(round((before_s + 0.45) * FS), round((after_s - 0.25) * FS))
    samples[quiet] = np.linspace(samples[quiet.start], samples[quiet.stop], quiet.stop - quiet.start)
    findings = run(samples).findings
    assert (findings.unreadable, findings.summary.longest_pause_s) == (
        [],
        pytest.approx(after_s - before_s, abs=0.02),
    )
    samples[30 * FS :] = 0.01 * NOISE
    assert run(samples).findings.readable_s < 40


@pytest.mark.parametrize(
    "baseline", [0.08 * NOISE, 0.02 * NOISE + 0.3 * np.sin(np.pi * TIME_S)], ids=["hiss", "wander"]
)
@pytest.mark.parametrize("start_s", [0, 50, 90])
def test_asystole_on_an_unsteady_baseline_goes_to_review(baseline, start_s):
    samples = simulate("sinus", 120, FS).samples
    samples[start_s * FS : (start_s + 30) * FS] = baseline
    assert "pause" in run(samples).findings.review


def test_a_blocked_amplifier_is_a_flat_line_and_no_pause():
    samples, fs = get_toy_ecg()  # MIT-BIH 208: its annotators mark beats all through the decay at 210 s.
    findings = run(samples, fs).findings
    assert "flat_line" in findings.review and "pause" not in findings.review
    assert [(span.reason, span.start_s) for span in findings.unreadable] == [("flat", 209)]


@pytest.mark.parametrize(("p_wave", "reason"), [(0, "flat_line"), (0.15, "pause")])
def test_p_waves_on_a_sinking_baseline_are_a_standstill(p_wave, reason):
    samples, since_s = paced_at(60, 60), np.arange(40 * FS) / FS
    samples[round(19.9 * FS) : 25 * FS] = 0.01 * NOISE[: round(5.1 * FS)]
    samples += bumps(np.arange(20.25, 25), len(samples), p_wave, 0.025)
    samples[20 * FS :] += 2 * (np.exp(-since_s / 1.5) - np.exp(-since_s / 0.06))
    assert {"flat_line", "pause"}.intersection(run(samples).findings.review) == {reason}


def test_loud_noise_is_not_called_a_pause():
    samples = simulate("sinus", 120, FS).samples
    samples[50 * FS : 80 * FS] += 0.8 * NOISE
    assert "pause" not in run(samples).findings.review


@pytest.mark.parametrize("sentinel", [-32768, 2**31 - 1, 1e30])
def test_a_huge_number_for_a_lost_sample_spoils_nothing_else(sinus, sentinel):
    samples = sinus.samples.astype(float)
    samples[5000] = sentinel
    analysis = run(samples)
    assert analysis.findings.unreadable == []
    assert_same_beats(analysis.beats.time_s, sinus.beats.time_s)


def test_a_flat_line_goes_to_review_because_it_could_be_asystole(sinus):
    samples = sinus.samples.copy()
    samples[20 * FS : 25 * FS] = 0
    assert "flat_line" in run(samples).findings.review


@pytest.mark.parametrize("hz", [2.8, 3.5, 5])
def test_a_ventricular_rhythm_goes_to_review(sinus, hz):
    samples, time_s = sinus.samples.copy(), TIME_S[: 12 * FS]
    phase = 2 * np.pi * hz * time_s + 0.8 * np.sin(1.7 * time_s)
    samples[30 * FS : 42 * FS] = (np.sin(phase) + 0.3 * np.sin(2 * phase + 1)) * (
        0.8 + 0.2 * np.sin(2.3 * time_s)
    )
    assert "ventricular_rhythm" in run(samples).findings.review


def test_loose_leads_are_unreadable_and_not_af():
    findings = run(simulate("loose-leads", 150, FS).samples).findings
    assert findings.episodes == []
    assert {span.reason for span in findings.unreadable} == {"noise", "flat"}
    assert 60 < findings.readable_s < 95
    assert "poor_signal" in findings.review


def test_too_few_beats_leave_variability_undefined():
    findings = run(paced_at(45, 10)).findings
    assert findings.summary.hrv is None
    assert findings.heart_rate_bpm == pytest.approx(45, abs=1)
