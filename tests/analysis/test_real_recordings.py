"""Floors on a few real recordings, so that a broken pipeline fails. `latido evaluate` gives the figures."""

import numpy as np
import pytest

from latido.af import PWaveMethod, QrsMethod, load_detector
from latido.analysis import analyze
from latido.evaluation import beat_tasks
from latido.evaluation.bench import Bench, in_episode, read_lead
from latido.evaluation.metrics import count, score
from latido.evaluation.references import cinc_labels, read_reference
from latido.formats import read_file


@pytest.fixture(scope="module")
def bench(data_dir):
    return Bench(data_dir, load_detector())


def test_mitdb_202_has_its_af_where_the_reference_does(bench):
    record = bench.data / "mitdb" / "202"
    reference, time_s = read_reference(record), np.arange(1805) + 0.5
    said = in_episode(bench.analysis(record).findings, time_s)
    assert said[reference.in_af(time_s)].mean() > 0.9
    assert said[reference.rhythm_at(time_s) == "N"].mean() < 0.05


@pytest.mark.parametrize("name", ["100", "119", "233"])
def test_records_without_af_have_no_confirmed_episode(bench, name):
    assert bench.analysis(bench.data / "mitdb" / name).findings.verdict == "no_af"


def test_ventricular_beats_are_labelled(bench):
    record = bench.data / "mitdb" / "233"
    assert (
        score([beat_tasks.label_counts(read_reference(record), bench.analysis(record).beats, "V")], "F1")[0]
        > 0.93
    )


@pytest.mark.parametrize("method", QrsMethod)
def test_every_qrs_method_finds_the_beats_of_a_clean_record(bench, method):
    record = bench.data / "mitdb" / "100"
    found = Bench(bench.data, bench.detector.using(qrs=method)).analysis(record)
    assert score([beat_tasks.qrs_counts(read_reference(record).beat_s, found.beats.time_s)], "F1")[0] > 0.998
    assert (method in found.findings.model_version) == (method != "network")


@pytest.mark.parametrize("method", PWaveMethod)
def test_every_p_wave_method_finds_the_p_waves_of_a_clean_record(bench, method):
    samples, fs = read_lead(bench.data / "mitdb" / "100")
    beats = Bench(bench.data, bench.detector.using(p_waves=method)).analyze(samples[: 60 * 360], fs).beats
    before_s = beats.time_s - beats.p_s
    assert np.mean((before_s > 0.13) & (before_s < 0.22)) > 0.9


def test_strips_kept_out_of_training_are_told_apart(bench):
    labels = cinc_labels(bench.data)
    counts = [
        count(labels[r.name] == "A", bench.analysis(r).findings.verdict == "af")
        for r in bench.records("cinc2017")[:400]
    ]
    assert score(counts, "F1")[0] > 0.78


def test_ventricular_fibrillation_is_never_reassuring(bench):
    for record in bench.records("cudb")[:6]:
        assert "ventricular_rhythm" in bench.analysis(record).findings.review


@pytest.mark.parametrize(
    ("name", "verdict", "bpm"),
    [
        ("kardia-ios-1l.pdf", "no_af", 76),
        ("kardia-ios-1l.edf", "no_af", 76),
        ("kardia-ios-6l.pdf", "no_af", 87),
        ("apple-watch.csv", "af", None),
        ("apple-watch-decimal-comma.csv", "af", None),
    ],
)
def test_recorders_own_files_get_their_known_reading(data_dir, name, verdict, bpm):
    findings = analyze(read_file(data_dir / "formats" / name)).findings
    assert findings.verdict == verdict
    assert bpm is None or findings.heart_rate_bpm == pytest.approx(bpm, abs=3)
