import numpy as np
import pytest
import wfdb

from latido.errors import LatidoError
from latido.formats import read_file
from latido.formats.wfdb_annotations import BEAT_LABELS

STORED = np.random.default_rng(0).integers(-100, 100, (999, 3))


def write(folder, name="rec", fmt="16", stored=STORED, gain=200, names=("Resp", "ii", "ECG avr"), unit="mV"):
    n = stored.shape[1]
    scale = {"fmt": [fmt] * n, "adc_gain": [gain] * n, "baseline": [7] * n}
    wfdb.wrsamp(name, 250, [unit] * n, list(names[:n]), d_signal=stored, write_dir=folder, **scale)
    return folder / name


def assert_agrees_with_wfdb(path):
    recording, expected = read_file(path), wfdb.rdrecord(path).p_signal
    for lead in range(expected.shape[1]):
        np.testing.assert_allclose(recording.read(lead, 101, 338), expected[101:338, lead])
        np.testing.assert_allclose(recording.read(lead), expected[:, lead])


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "508", "516", "524"])
def test_written_formats_agree_with_wfdb(tmp_path, fmt):
    assert_agrees_with_wfdb(write(tmp_path, fmt=fmt))


@pytest.mark.parametrize("fmt", ["61", "160", "310", "311", "16+24", "212:3"])
def test_other_formats_offsets_and_skew_agree_with_wfdb(tmp_path, fmt):
    content = np.random.default_rng(1).integers(0, 256, 4100, dtype="u1")
    content[3::4] &= 0x3F  # Format 311 leaves these two bits unused.
    content.tofile(tmp_path / "rec.dat")
    (tmp_path / "rec.hea").write_text("rec 2 250 999\n" + f"rec.dat {fmt} 100 10 0 0 0 0 ECG\n" * 2)
    assert_agrees_with_wfdb(tmp_path / "rec")


def test_first_differences_add_up_from_the_initial_value_wherever_reading_starts(tmp_path):
    steps = np.random.default_rng(1).integers(-128, 128, 200_000, dtype="i1")
    steps.tofile(tmp_path / "rec.dat")
    (tmp_path / "rec.hea").write_text("rec 1 250\nrec.dat 8 100 10 0 40\n")
    np.testing.assert_allclose(
        read_file(tmp_path / "rec").read(0, 150_000), (40 + steps.cumsum())[150_000:] / 100
    )


@pytest.mark.parametrize("name", ["mitdb/100", "mitdb/101", "cinc2017/A00001", "ludb/1", "cudb/cu09"])
def test_real_records_agree_with_wfdb(data_dir, name):
    assert_agrees_with_wfdb(data_dir / name)


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_record_is_named_by_any_of_its_files_and_keeps_every_channel(tmp_path, suffix):
    assert read_file(f"{write(tmp_path)}{suffix}").leads == ("Resp", "II", "aVR")


def test_files_are_found_in_another_letter_case(tmp_path):
    write(tmp_path)
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / path.name.upper())
    assert read_file(tmp_path / "REC.DAT").n_samples == 999


def test_microvolts_become_millivolts_and_missing_samples_nan(tmp_path):
    recording = read_file(write(tmp_path, stored=np.array([[207], [-32768]]), unit="uV"))
    np.testing.assert_allclose(recording.read(0), [0.001, np.nan])


def test_an_ecg_with_several_samples_a_frame_keeps_its_own_rate(tmp_path):
    np.array([[10 * n, *range(4 * n, 4 * n + 4)] for n in range(50)], "<i2").tofile(tmp_path / "rec.dat")
    (tmp_path / "rec.hea").write_text(
        "rec 2 62.5\nrec.dat 16 1/mmHg 16 0 0 0 0 ABP\nrec.dat 16x4 1/mV 16 0 0 0 0 II\n"
    )
    recording = read_file(tmp_path / "rec")
    assert (recording.fs, recording.in_millivolts) == (250, True)
    np.testing.assert_array_equal(recording.read(1, 3, 198), np.arange(3, 198))
    np.testing.assert_allclose(recording.read(0, 4, 9), [10, 12.5, 15, 17.5, 20])


def test_segments_differ_in_gain_unit_and_signals_and_gaps_are_nan(tmp_path):
    write(tmp_path, "a", stored=STORED[:, :2], gain=100, names=("II", "V1"))
    write(tmp_path, "b", "516", stored=STORED[:, :1], gain=0.5, names=("V1",), unit="uV")
    (tmp_path / "all_layout.hea").write_text("all_layout 2 250 0\n~ 0 1 0 0 0 0 0 V1\n~ 0 1 0 0 0 0 0 II\n")
    (tmp_path / "all.hea").write_text("all/4 2 250 2498\nall_layout 0\na 999\n~ 500\nb 999\n")
    recording = read_file(tmp_path / "all.hea")
    assert recording.leads == ("V1", "II")
    expected = [(STORED[:, 1] - 7) / 100, np.full(500, np.nan), (STORED[:, 0] - 7) / 500]
    np.testing.assert_allclose(recording.read(0), np.concatenate(expected))
    assert np.isnan(recording.read(1, 999)).all()


@pytest.mark.parametrize(("fmt", "present"), [("16", "10000"), ("516", r"\d+")])
def test_a_short_signal_file_gets_an_error_with_both_lengths(tmp_path, fmt, present):
    signal = write(tmp_path, fmt=fmt, stored=np.resize(STORED, (20_000, 1))).with_suffix(".dat")
    signal.write_bytes(signal.read_bytes()[: signal.stat().st_size // 2])
    with pytest.raises(LatidoError, match=f"holds {present} samples.*promises 20000"):
        read_file(signal)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("rec 1\nrec.dat 16\n", "--fs"),
        ("rec 1 250\nother.dat 16\n", "needs other.dat"),
        ("rec 1 250\n../rec.dat 16\n", "another folder"),
        ("rec 2 250\nrec.dat 16\n", "1 of its 2 signals"),
        ("rec 0 250 0\n", "name its annotation file"),
        ("rec/1 1 250 5\nrec 5\n", "plain record"),
    ],
)
def test_a_header_that_cannot_be_used_says_why(tmp_path, header, message):
    write(tmp_path).with_suffix(".hea").write_text(header)
    with pytest.raises(LatidoError, match=message):
        read_file(tmp_path / "rec.hea")


def annotate(folder, samples, symbols, **fields):
    wfdb.wrann("rec", "atr", np.array(samples), list(symbols), write_dir=folder, **fields)
    return folder / "rec.atr"


def test_only_beats_are_beats_and_take_aami_labels(tmp_path):
    symbols = '+NLRBejn~AaJS|VEr"F/fQ![]xpt()'
    notes = ["(AFIB\0"] + [""] * (len(symbols) - 1)
    beats = read_file(annotate(tmp_path, 2000 * np.arange(len(symbols)), symbols, aux_note=notes, fs=200))
    assert "".join(beats.label) == "NNNNNNNSSSSVVVQQQQ"
    assert beats.time_s[:2].tolist() == [10, 20]


def test_the_rate_comes_from_the_file_then_the_header_then_the_option(tmp_path):
    path = annotate(tmp_path, [1000], "N")
    with pytest.raises(LatidoError, match="--fs"):
        read_file(path)
    assert read_file(path, 100).time_s == [10]
    (tmp_path / "rec.hea").write_text("rec 0 200 99999999\n")
    assert read_file(path, 100).time_s == [5]
    assert read_file(annotate(tmp_path, [1000], "N", fs=500), 100).time_s == [2]


@pytest.mark.parametrize("symbol", "L/A")
def test_annotations_whose_bytes_are_all_printable_are_not_text(tmp_path, symbol):
    assert len(read_file(annotate(tmp_path, 305 * np.arange(1, 400), symbol * 399), 360)) == 399


def test_a_beat_marked_twice_or_on_two_channels_is_one_beat(tmp_path):
    path = annotate(tmp_path, [100, 100, 300, 302], "NNVV", chan=np.array([0, 0, 0, 1]), fs=100)
    assert read_file(path).time_s.tolist() == [1, 3]


def test_annotations_out_of_order_are_sorted(read):
    words = [1 << 10 | 500, 59 << 10, 0xFFFF, 0x10000 - 400, 5 << 10, 0]
    beats = read(np.array(words, "<u2").tobytes(), 100)
    assert (beats.time_s.tolist(), "".join(beats.label)) == ([1, 5], "VN")


def test_truncated_annotations_are_an_error(tmp_path, read):
    with pytest.raises(LatidoError, match="cut short"):
        read(annotate(tmp_path, 300 * np.arange(1, 99), "N" * 98, fs=360).read_bytes()[:-20])


def test_the_annotation_files_of_every_real_set_read(data_dir):
    paths = [p for p in data_dir.glob("*/*") if p.suffix in (".atr", ".qrs", ".qrsc", ".ari", ".ii")]
    empty = {f"{path.parent.name}{path.suffix}" for path in sorted(paths)[::5] if not len(read_file(path))}
    assert empty == {"afdb.atr"}  # Those hold rhythm notes only.


@pytest.mark.parametrize("name", ["mitdb/207.atr", "afdb/04015.qrs", "cudb/cu02.atr", "aftdb/n01.qrs"])
def test_real_annotations_agree_with_wfdb(data_dir, name):
    path = data_dir / name
    notes = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    expected = [(at / notes.fs, BEAT_LABELS.get(s)) for at, s in zip(notes.sample, notes.symbol, strict=True)]
    beats = read_file(path)
    assert list(zip(beats.time_s, beats.label, strict=True)) == [beat for beat in expected if beat[1]]
