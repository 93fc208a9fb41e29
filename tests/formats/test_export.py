from dataclasses import replace

import numpy as np
import pytest
import wfdb

from latido.analysis.results import Episode, UnreadableSpan
from latido.beats.series import Beats
from latido.errors import LatidoError
from latido.formats import read_file
from latido.formats.export import write_annotations, write_beats_csv, write_spans_csv

BEATS = Beats.at([0, 1, 2, 9, 10, 400, 401], list("NSVNQNN"), [0, 0, 1, 0, 1, 0, 0])
EPISODES = [Episode(start_s=9, end_s=10.5, confirmed=False)]
UNREADABLE = [UnreadableSpan(start_s=3, end_s=8, reason="noise")]


@pytest.mark.parametrize("fs", [250, 513.625])
def test_wfdb_reads_the_beats_rhythm_notes_and_noise_marks(tmp_path, fs):
    write_annotations(tmp_path / "out.atr", BEATS, EPISODES, UNREADABLE, fs)
    notes = wfdb.rdann(str(tmp_path / "out"), "atr")
    assert (notes.fs, "".join(notes.symbol)) == (fs, "NSV~~+NQ~+~NN")
    assert [note for note in notes.aux_note if note] == ["(AFIB", "(N"]
    assert notes.subtype[3:5].tolist() == [-1, 0]
    np.testing.assert_allclose(notes.sample[[3, 4, 5, 9, 12]] / fs, [3, 8, 9, 10.5, 401], atol=1 / fs)


@pytest.mark.parametrize(
    "beats", [BEATS, Beats.at([]), Beats.at([1, 30 * 86_400])], ids=["gaps", "none", "month"]
)
def test_annotations_read_back(tmp_path, beats):
    write_annotations(tmp_path / "out", beats, EPISODES, [], 2000)
    assert read_file(tmp_path / "out") == beats


@pytest.mark.parametrize("count", [0, 1, 2, 7])
@pytest.mark.parametrize("start_s", [0.5, 50_000])
def test_the_beats_csv_reads_back_with_labels_gaps_and_p_waves(tmp_path, count, start_s):
    waves = replace(
        BEATS, p_s=np.where(BEATS.is_sinus, BEATS.time_s - 0.125, np.nan), pr_ms=BEATS.time_s + 150
    )
    beats = waves.between(0, np.append(BEATS.time_s, np.inf)[count]).shifted(start_s)
    write_beats_csv(tmp_path / "out.csv", beats)
    assert read_file(tmp_path / "out.csv") == beats


def test_spans_are_listed_in_time_order(tmp_path):
    write_spans_csv(tmp_path / "out.csv", EPISODES, UNREADABLE)
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "start_s,end_s,duration_s,kind,detail",
        "3.000,8.000,5.000,unreadable,noise",
        "9.000,10.500,1.500,af,unconfirmed",
    ]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(LatidoError, match=r"cannot write .*nowhere"):
        write_beats_csv(tmp_path / "nowhere" / "out.csv", BEATS)
