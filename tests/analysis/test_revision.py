import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.analysis import analyze, revise
from latido.analysis.outline import landmarks, trend, verdict_at
from latido.analysis.revision import cut_at_unreadable
from latido.beats import Beats, UnlabelledBeats
from latido.beats.corrections import (
    Correction,
    RhythmCorrection,
    corrected,
    corrected_probability,
    corrected_spans,
    inside,
)
from latido.heartprint import heartprint
from latido.recording import Recording
from latido.simulation import simulate

TIME_S = np.delete(np.arange(1.0, 601), [*range(300, 359), 99, 100])
"""One beat a second, but for a pause from 99 to 102 s and a silence from 300 to 360 s."""
BEATS = Beats.at(TIME_S, np.where(TIME_S == 50, "S", "N"))
SPANS = st.tuples(st.integers(0, 30), st.integers(1, 12)).map(lambda one: (one[0], one[0] + one[1]))


@pytest.fixture(scope="module")
def found():
    return analyze(BEATS).findings


@given(st.lists(st.tuples(st.none() | SPANS, st.none() | SPANS).filter(any), max_size=8))
def test_episodes_are_what_painting_second_by_second_gives(edits):
    log = [RhythmCorrection(clear=clear, mark=mark) for clear, mark in edits]
    painted = np.array([0.9] * 5 + [0.1] * 10 + [0.9] * 10 + [0.1] * 20)
    probability = corrected_probability(painted.copy(), 0, log)
    for clear, mark in edits:
        painted[slice(*clear or (0, 0))] = 0
        painted[slice(*mark or (0, 0))] = 1
    spans = corrected_spans([(0, 5), (15, 25)], log)
    assert (np.diff(np.ravel(spans)) > 0).all()
    assert inside(np.arange(45) + 0.5, spans).tolist() == (painted > 0.5).tolist()
    assert probability.tolist() == painted.tolist()


def test_an_added_episode_counts_only_its_readable_time(found):
    (lost,) = found.unreadable
    revised = revise(found, BEATS, [RhythmCorrection(mark=(40, 400))])
    assert (found.verdict, revised.verdict, revised.review[0]) == ("no_af", "af", "af")
    assert revised.af_burden == round((360 - (lost.end_s - lost.start_s)) / found.readable_s, 4)
    assert (found.summary.supraventricular.count, revised.summary.supraventricular.count) == (1, 0)
    assert revised.summary.hrv.nn_count == 38 + 200
    assert [verdict_at(revised, at_s) for at_s in (10, 50, 700)] == ["no_af", "af", None]
    assert verdict_at(found, 330) == "unreadable"
    assert np.isnan(corrected_probability(np.array([np.nan]), 330, [RhythmCorrection(mark=(40, 400))])[0])


def test_a_brief_episode_in_a_long_recording_is_only_possible_af(found):
    revised = revise(found, BEATS, [RhythmCorrection(mark=(10, 25))])
    assert (revised.verdict, revised.review[0]) == ("no_af", "possible_af")


def test_a_correction_that_changes_no_beat_leaves_the_figures_as_found(found):
    assert revise(found, BEATS, [Correction(time_s=10, label="N")]) == found


def test_missed_beats_end_a_false_pause_and_its_flag_stays_for_the_reader(found):
    revised = revise(found, BEATS, [Correction(time_s=at_s, label="N", missed=True) for at_s in (100, 101)])
    assert (found.summary.pause_count, revised.summary.pause_count) == (1, 0)
    assert (revised.summary.beat_count, revised.summary.min_heart_rate_bpm) == (len(BEATS) + 2, 60)
    assert "pause" in revised.review


def test_relabelled_beats_are_counted_and_can_raise_a_flag():
    beats = Beats.at(np.arange(1, 200) / 2)
    log = [Correction(time_s=at_s, label="V") for at_s in (20, 20.5, 21, 21.5)]
    revised = revise(found := analyze(beats).findings, beats, log)
    assert (revised.summary.ventricular.runs, revised.summary.ventricular.longest_run) == (1, 4)
    assert set(revised.review) - set(found.review) == {"ventricular_rhythm"}
    run = landmarks(corrected(beats, log), revised)[0]
    assert (run.kind, run.time_s, run.value) == ("ventricular_run", 20, 4)


def test_the_trend_adds_up_to_the_summary_and_has_no_rate_where_nothing_is_readable(found):
    revised = revise(found, BEATS, [RhythmCorrection(mark=(110, 130))])
    beats = cut_at_unreadable(BEATS, revised)
    course = trend(beats, revised, 20)
    assert (sum(course.readable_s), course.af_s[4:8]) == (found.readable_s, [0, 10, 10, 0])
    assert (course.mean_bpm[0], course.mean_bpm[16], sum(course.pauses)) == (60, None, 1)
    pause = landmarks(beats, revised)[0]
    assert (pause.kind, pause.time_s, pause.value) == ("pause", 99, 3)


def test_a_pause_too_long_to_be_readable_throughout_is_measured_even_across_blocks():
    sinus = simulate("sinus", 170)
    samples, (before_s, *_, after_s) = sinus.samples.copy(), sinus.beats.between(105, 135).time_s
    quiet = slice(round((before_s + 0.45) * 250), round((after_s - 0.25) * 250))
    hiss = 0.01 * np.random.default_rng(0).normal(size=quiet.stop - quiet.start)
    samples[quiet] = np.linspace(samples[quiet.start], samples[quiet.stop], len(hiss)) + hiss
    analysis = analyze(Recording.from_array(samples, 250))
    summary = analysis.findings.summary
    assert analysis.findings.unreadable
    assert (summary.pause_count, summary.longest_pause_s) == (1, pytest.approx(after_s - before_s, abs=0.03))
    revised = revise(analysis.findings, analysis.beats, [RhythmCorrection(mark=(0, 40))])
    assert revised.summary.longest_pause_s == summary.longest_pause_s


def test_a_list_without_labels_has_no_count_of_ventricular_beats_until_one_is_labelled():
    beats = UnlabelledBeats.of(Beats.at(TIME_S))
    assert (heartprint(beats).pvc_count, heartprint(beats).pvc_per_hour) == (None, None)
    assert heartprint(corrected(beats, [Correction(time_s=5, label="X")])).pvc_count is None
    assert heartprint(corrected(beats, [Correction(time_s=5, label="V")])).pvc_count == 1
    assert heartprint(Beats.at(TIME_S)).pvc_count == 0
