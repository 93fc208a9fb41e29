import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.af import load_detector
from latido.analysis import analyze
from latido.analysis.beat_tally import BeatTally
from latido.beats import Beats
from latido.errors import LatidoError
from latido.simulation import simulate


def summarise(beats, cuts=()):
    tally = BeatTally()
    for start_s, end_s in zip([0, *cuts], [*cuts, np.inf], strict=True):
        part = beats.between(start_s, end_s)
        tally = BeatTally.model_validate_json(tally.model_dump_json())
        tally.add(part, np.zeros(len(part), dtype=bool))
    return tally.summary()


def test_ectopy_is_counted_as_singles_couplets_and_runs():
    labels = "NNVNNVVNSNVVVVNSSNSSSNQVV"
    gap_after = np.arange(len(labels)) == len(labels) - 2
    summary = summarise(Beats.at(np.arange(len(labels)), list(labels), gap_after))
    assert summary.ventricular.model_dump() == {
        "count": 9,
        "burden": 0.36,
        "couplets": 1,
        "runs": 1,
        "longest_run": 4,
    }
    assert summary.supraventricular.model_dump() == {
        "count": 6,
        "burden": 0.24,
        "couplets": 1,
        "runs": 1,
        "longest_run": 3,
    }
    assert summary.unclassified_count == 1


def test_variability_uses_only_intervals_between_sinus_beats():
    rr_s = [0.8, 0.9] * 6 + [0.4, 1.3] + [0.8, 0.9] * 6
    hrv = summarise(Beats.at(np.cumsum([0, *rr_s]), list("N" * 13 + "V" + "N" * 13))).hrv
    assert (hrv.nn_count, hrv.mean_nn_ms, hrv.rmssd_ms, hrv.pnn50) == (24, 850, 100, 1)
    assert hrv.sdnn_ms == pytest.approx(50 * np.sqrt(24 / 23), abs=0.05)


def test_long_term_variability_compares_five_minute_means():
    hrv = summarise(Beats.at(np.concatenate([np.arange(0, 300, 1.0), np.arange(300, 611, 0.6)]))).hrv
    assert hrv.sdann_ms == pytest.approx(400 / np.sqrt(2), abs=1)


def test_rates_and_pauses():
    summary = summarise(Beats.at(np.cumsum([0] + [1] * 30 + [0.5] * 60 + [1] * 30 + [2.5] + [1] * 30)))
    assert (summary.max_heart_rate_bpm, summary.pause_count, summary.longest_pause_s) == (120, 1, 2.5)
    assert summary.mean_heart_rate_bpm == pytest.approx(60 * 151 / 122.5, abs=0.05)
    assert 48 < summary.min_heart_rate_bpm < 56


@given(seed=st.integers(0, 2**32), cuts=st.sets(st.integers(1, 70), max_size=6))
def test_the_summary_does_not_depend_on_where_blocks_end(seed, cuts):
    rng = np.random.default_rng(seed)
    labels = rng.choice(list("NSVQ"), 700, p=[0.6, 0.15, 0.2, 0.05])
    beats = Beats.at(np.cumsum(rng.integers(3, 18, 700) / 8), labels, rng.random(700) < 0.05)
    assert summarise(beats, [10 * cut for cut in sorted(cuts)]) == summarise(beats)


def test_af_is_found_from_beat_times_alone():
    simulation = simulate("paroxysmal-af", 260, seed=3)
    times_s = np.concatenate([simulate("sinus", 120, seed=3).beats.time_s, simulation.beats.time_s + 120.4])
    analysis = analyze(Beats.at(times_s))
    longest = max(analysis.findings.episodes, key=lambda episode: episode.end_s - episode.start_s)
    onset_s, end_s = np.add(simulation.af_spans[0], 120.4)
    assert onset_s - 24 < longest.start_s < onset_s + 10  # The dense ectopy before it may pass for AF.
    assert longest.end_s == pytest.approx(end_s, abs=12)
    assert analysis.beats.time_s.tolist() == pytest.approx(times_s.tolist())
    assert analysis.lead is None


def test_lost_time_in_a_list_is_unreadable_and_a_short_silence_is_a_pause():
    times_s = np.concatenate([np.arange(50, 100), np.arange(103, 200), np.arange(500, 600)]) + 0.2
    findings = analyze(Beats.at(times_s)).findings
    assert [(span.start_s, span.end_s) for span in findings.unreadable] == [(0, 49), (200, 499)]
    assert (findings.summary.pause_count, findings.summary.longest_pause_s) == (1, 4)
    assert "pause" in findings.review


def test_a_long_silence_in_a_list_goes_to_review_unless_it_is_marked_as_a_gap():
    times_s = np.concatenate([np.arange(0, 300), np.arange(320, 600)])
    assert analyze(Beats.at(times_s)).findings.review == ["flat_line"]
    assert analyze(Beats.at(times_s, gap_after=times_s == 299)).findings.review == []


def test_a_listed_ventricular_run_goes_to_review():
    rr_s = [0.8] * 30 + [0.4] * 3 + [0.8] * 30
    assert (
        "ventricular_rhythm"
        in analyze(Beats.at(np.cumsum(rr_s), list("N" * 30 + "VVV" + "N" * 30))).findings.review
    )


@pytest.mark.parametrize("times_s", [[], [0], [0.5, 1.3], [5, 400], list(range(12, 360, 12))])
def test_next_to_no_beats_is_unreadable(times_s):
    assert analyze(Beats.at(times_s)).findings.verdict == "unreadable"


@pytest.mark.parametrize("sd_s", [0.005, 0.015])
def test_a_short_regular_list_does_not_go_to_review(sd_s):
    assert analyze(Beats.at(np.cumsum(np.random.default_rng(0).normal(0.8, sd_s, 75)))).findings.review == []


def test_a_detector_that_needs_the_signal_says_so():
    with pytest.raises(LatidoError, match="list of beats"):
        analyze(Beats.at(np.arange(60)), detector=load_detector("wavelet-vote"))


@pytest.mark.parametrize(
    "bad", [{"time_s": [2, 1]}, {"time_s": [1, np.nan]}, {"time_s": [1], "label": ["X"]}]
)
def test_beats_that_make_no_sense_are_refused(bad):
    with pytest.raises(LatidoError, match="beat"):
        Beats.at(**bad)
