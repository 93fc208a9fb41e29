import numpy as np
import pytest
from tests.formats.files import xlsx
from tests.formats.test_sample_tables import stamps, table

from latido.beats.series import Beats
from latido.errors import LatidoError
from latido.formats import read_file

RR_MS = np.random.default_rng(0).integers(500, 1300, 240)
TIME_S = np.cumsum(RR_MS) / 1000
LABELS = ["N", "N", "V", "N", "S", "N"] * 40


@pytest.mark.parametrize(
    "content",
    [
        table("", RR_MS),
        table("", RR_MS / 1000),
        table("", RR_MS / 1000).replace(".", ","),
        table("", [f"{rr:,}" for rr in RR_MS]),
        table("RR", [f"{rr:,}".replace(",", ".") for rr in RR_MS]),
        table("", [f"{rr} ms" for rr in RR_MS]),
        table("ms", RR_MS),
        table("RRIntervals", RR_MS),
        table("Intervalo R-R (s)", RR_MS / 1000),
        table("", TIME_S, RR_MS / 1000, separator="\t"),
        table("", range(240), RR_MS),
        table("timestamp,hr,rr", stamps("%H:%M:%S", TIME_S), 60_000 // RR_MS, RR_MS),
        table("", np.append(0, TIME_S)),
        table("time (ms)", np.append(0, np.cumsum(RR_MS))),
        ", ".join(map(str, RR_MS)),
        xlsx([("IBI",), *((int(rr),) for rr in RR_MS)]),
    ],
    ids=range(16),
)
def test_every_usual_list_gives_the_same_intervals(read, content):
    beats = read(content)
    np.testing.assert_allclose(beats.rr_s[1:] * 1000, RR_MS)
    assert beats.is_sinus.all()


@pytest.mark.parametrize(
    "text",
    [
        table("", RR_MS, LABELS, separator=" "),
        table("", LABELS, RR_MS / 1000),
        table("rr;tipo", RR_MS, [label.lower() for label in LABELS], separator=";"),
        table("rr,beat", RR_MS, [{"N": "Normal", "V": "PVC", "S": "A"}[label] for label in LABELS]),
        table("time,rr,label", TIME_S, RR_MS, LABELS),
        table("time,label", TIME_S, LABELS),
    ],
    ids=range(6),
)
def test_a_label_belongs_to_the_beat_that_ends_its_interval(read, text):
    beats = read(text)
    assert beats.label[-240:].tolist() == LABELS
    np.testing.assert_allclose(beats.time_s[-240:], TIME_S)


def test_times_show_when_an_interval_follows_its_beat_instead(read):
    assert read(table("time,rr,label", TIME_S - RR_MS / 1000, RR_MS, LABELS)).label[:240].tolist() == LABELS


def test_rdann_text_gives_beats_without_its_other_marks(read):
    rows = [
        "      Time   Sample #  Type  Sub Chan  Num\tAux",
        "    0:00.050       18     +    0    0    0\t(N",
    ]
    for time_s, label in zip(TIME_S, LABELS, strict=True):
        rows.append(f"{time_s // 60:5.0f}:{time_s % 60:06.3f} {time_s * 360:8.0f}     {label}    0    0    0")
    beats = read("\n".join(rows))
    assert beats.label.tolist() == LABELS
    np.testing.assert_allclose(beats.time_s, TIME_S)


def test_beats_as_sample_numbers_need_the_rate(read):
    text = table("", (TIME_S * 500).round().astype(int))
    with pytest.raises(LatidoError, match="--fs"):
        read(text)
    np.testing.assert_allclose(read(text, 500).time_s, TIME_S, atol=0.0011)


def test_the_rate_option_makes_bare_numbers_samples_but_not_a_headed_list(read):
    assert read(table("", RR_MS), 250).n_samples == 240
    assert len(read(table("RR", RR_MS), 250)) == 241


@pytest.mark.parametrize("swing_ms", [0, 40])
def test_a_steady_or_smoothly_breathing_rhythm_is_still_intervals(read, swing_ms):
    assert len(read(table("", (800 + swing_ms * np.sin(np.arange(300) / 2)).round()))) == 301


def test_a_dropout_in_the_timestamps_is_a_gap(read):
    kept = np.r_[:100, 130:240]
    beats = read(table("Phone timestamp,RR-interval [ms]", stamps("%H:%M:%S.%f", TIME_S[kept]), RR_MS[kept]))
    assert np.flatnonzero(beats.gap_after).tolist() == [100]
    np.testing.assert_allclose(beats.rr_s[~np.isnan(beats.rr_s)] * 1000, RR_MS[kept])
    assert beats.time_s[-1] == pytest.approx(TIME_S[-1])


@pytest.mark.parametrize("cell", ["NaN", 0])
def test_a_missing_interval_is_a_gap_and_a_pause_is_kept(read, cell):
    beats = read(table("RR", [800, 810, cell, 790, 6000, 800]))
    np.testing.assert_allclose(beats.rr_s, [np.nan, 0.8, 0.81, np.nan, 0.79, 6, 0.8])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("RR", [*RR_MS, -5]), "line 242 has a negative"),
        (table("RR", [*RR_MS, RR_MS.sum()]), "line 242 is the total"),
        (table("RR", [*RR_MS, 0.8]), "line 242.*one unit"),
        (table("RR", RR_MS // 20), "neither seconds nor milliseconds"),
        (table("RR", [*RR_MS, 1e12]), "limit is 62"),
        (table("rr,label", RR_MS, [*LABELS[:-1], "zz"]), "line 241 has an unknown beat label"),
        (table("rr,label", RR_MS, [0, 1] * 120), "labels are numbers"),
    ],
    ids=range(7),
)
def test_a_list_that_cannot_be_used_says_why(read, text, message):
    with pytest.raises(LatidoError, match=message):
        read(text)


@pytest.mark.parametrize(
    "name", ["mitdb/100", "mitdb/119", "mitdb/203", "mitdb/232", "afpdb/p02", "cudb/cu01"]
)
def test_real_counts_are_never_intervals_and_real_intervals_are(data_dir, read, name):
    counts = np.nan_to_num(read_file(data_dir / name).read(0, 0, 5000) * 200 + 1024).astype(int)
    with pytest.raises(LatidoError, match="--fs"):
        read(table("", counts))
    beats = read_file(data_dir / f"{name}.{'qrs' if 'afpdb' in name else 'atr'}")
    assert isinstance(read(table("", (np.diff(beats.time_s) * 1000).astype(int))), Beats)
