"""What holds for every format: recognition, archives, damage, privacy and long recordings."""

import gc
import gzip
import subprocess
import sys
import tempfile
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tests.formats import files
from tests.formats.reports import report
from tests.formats.test_sample_tables import stamps, table

from latido.errors import LatidoError
from latido.formats import read_file
from latido.recording import Recording

ECG = files.ecg_mv(1000)
CSV = table("time,ecg", np.arange(1000) / 250, ECG).encode()
HEADER = b"rec 1 250 1000\nrec.dat 16 1000/mV 16 0 0 0 0 II\n"
WHOLE = {
    "pdf": report([ECG]),
    "atc": files.atc([files.atc_format(), (b"ecg ", files.counts(ECG).tobytes())]),
    "edf": files.edf(("ECG", "mV", 250, ECG)).replace(b"EDF+C", b"EDF+D"),
    "ishne": files.ishne(files.counts(np.column_stack([ECG, ECG]))),
    "dicom": files.dicom({"I": ECG}),
    "muse": files.muse({"I": ECG}).encode(),
    "aecg": files.aecg(ECG).encode(),
    "xlsx": files.xlsx([("time", "ecg"), *zip(np.arange(50) / 250, ECG, strict=False)]),
    "zip": files.zipped({"rec.hea": HEADER, "rec.dat": files.counts(ECG).tobytes()}),
    "gzip": gzip.compress(CSV, mtime=0),
    "samples": f"Name,{files.PRIVATE}\n".encode() + CSV[: CSV.index(b"\n", 2000)],
    "intervals": table("t,rr,label", stamps("%x %X", range(30)), [990, 1010] * 15, "NV" * 15).encode(),
    "annotations": np.array([22 << 10, 63 << 10 | 2, 0x4E28, *[1 << 10 | 200] * 50, 0], "<u2").tobytes(),
}


@pytest.mark.parametrize("kind", WHOLE)
@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_damage_raises_only_latido_errors_and_never_shows_a_name(read, capfd, kind, data):
    content = bytearray(WHOLE[kind])
    place = st.integers(0, len(content) - 1) | st.integers(0, min(len(content) - 1, 600))
    for at, value in data.draw(st.lists(st.tuples(place, st.integers(0, 255)), max_size=4)):
        content[at] = value
    with warnings.catch_warnings(record=True, action="always") as shown:
        try:
            result = read(bytes(content[: data.draw(st.none() | place)]), 250)
            if isinstance(result, Recording):
                assert len(result.read(0, 0, 5000)) == min(result.n_samples, 5000)
        except LatidoError as error:
            result = error
    assert files.PRIVATE not in f"{result!r} {[str(w.message) for w in shown]} {capfd.readouterr()}"


@pytest.mark.parametrize(
    "kind", ["pdf", "atc", "edf", "dicom", "muse", "aecg", "xlsx", "zip", "gzip", "annotations"]
)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.97])
def test_a_truncated_file_is_never_read_as_a_shorter_one(read, kind, share):
    read(WHOLE[kind], 250)
    with pytest.raises(LatidoError):
        read(WHOLE[kind][: int(share * len(WHOLE[kind]))], 250)


@pytest.mark.parametrize("name", ["ecg.PDF", "ecg.dat", "ecg.edf", "año (1).atr"])
def test_content_decides_and_not_the_name(tmp_path, name):
    (tmp_path / name).write_bytes(CSV)
    assert read_file(tmp_path / name).n_samples == 1000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xff\xd8\xff\xe0" + bytes(99), "picture"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
        (np.random.default_rng(0).bytes(5000), "not recognised"),
        (bytes(5000), "not recognised"),
        (b'{"ecg": [' + b"1, " * 50 + b"1]}", "JSON"),
        (files.zipped({"a.csv": CSV, "b.csv": CSV}), "2 files"),
        (files.zipped({"a.zip": WHOLE["zip"]}), "another archive"),
        (files.zipped({"a.xlsx": files.zipped({"a.xlsx": WHOLE["zip"]})}), "another archive"),
        (files.zipped({"a.csv": b"0\n" * 10_000_000}), "expands"),
        (files.zipped({"xl/workbook.xml": bytes(20_000_000)}), "expands"),
        (gzip.compress(b"0\n" * 10_000_000, 1), "expands"),
    ],
    ids=range(12),
)
def test_a_file_that_is_not_a_recording_says_what_it_is(read, content, message):
    with pytest.raises(LatidoError, match=message):
        read(content)


def test_paths_that_are_not_files_and_impossible_rates_are_errors(tmp_path, read):
    with pytest.raises(LatidoError, match="does not exist"):
        read_file(tmp_path / "nothing")
    with pytest.raises(LatidoError, match="folder"):
        read_file(tmp_path)
    with pytest.raises(LatidoError, match="sampling rate must be"):
        read(CSV, 0)


def test_an_archive_is_unpacked_in_one_folder_that_goes_with_its_recording(read, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    members = {"../rec.hea": HEADER, "a/rec.dat": files.counts(ECG).tobytes(), "__MACOSX/._rec.hea": b"x"}
    recording = read(files.zipped(members))
    np.testing.assert_allclose(recording.read(0), ECG)
    assert len(list(scratch.iterdir())) == 1
    del recording
    gc.collect()
    assert not list(scratch.iterdir())


def sparse(path, head, n_bytes):
    with path.open("wb") as file:
        file.write(head)
        file.truncate(len(head) + n_bytes)
    return path


def long_recording(folder, kind, days):
    n_samples = days * 86_400 * 250
    if kind == "wfdb":
        (folder / "rec.hea").write_bytes(HEADER.replace(b" 1000\n", b"\n"))
        return sparse(folder / "rec.dat", b"", 2 * n_samples)
    if kind == "ishne":
        return sparse(folder / "rec", files.ishne(np.empty((0, 2)), 250), 4 * n_samples)
    head = files.edf(("ECG", "mV", 250, ECG), plus=False)[:512]
    return sparse(folder / "rec", head[:236] + b"%-8d" % (days * 86_400) + head[244:], 2 * n_samples)


@pytest.mark.parametrize("kind", ["wfdb", "ishne", "edf"])
def test_a_month_is_read_in_little_memory_and_three_are_refused(tmp_path, kind):
    path = long_recording(tmp_path, kind, 30)
    tracemalloc.start()
    recording = read_file(path)
    for start in range(recording.n_samples - 3_000_000, recording.n_samples, 30_000):
        recording.read(0, start, start + 45_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (recording.duration_s, peak < 40e6) == (30 * 86_400, True)
    with pytest.raises(LatidoError, match="limit is 62"):
        read_file(long_recording(tmp_path, kind, 90))


def test_overlapping_and_backward_reads_give_the_same_samples_even_if_the_caller_edits_them(read):
    stored = np.random.default_rng(0).integers(-999, 999, (1_500_000, 2))
    recording = read(files.ishne(stored))
    for start in [*range(0, 1_500_000, 30_000), 700_000, 5]:
        for lead in (0, 1):
            samples = recording.read(lead, start, start + 45_000)
            assert np.allclose(samples, stored[start : start + 45_000, lead] / 400)
            samples[:] = 0


def test_a_file_that_vanishes_while_it_is_read_is_an_error(tmp_path):
    recording = read_file(path := long_recording(tmp_path, "wfdb", 1))
    path.unlink()
    with pytest.raises(LatidoError, match="cannot read"):
        recording.read(0, 0, 10)


def test_common_formats_load_no_slow_library(tmp_path):
    for kind in ("samples", "zip", "edf"):
        (tmp_path / kind).write_bytes(WHOLE[kind])
    script = (
        "import sys; from latido.formats import read_file; [read_file(p) for p in sys.argv[1:]];"
        "sys.exit(any(m in sys.modules for m in ('scipy', 'pandas', 'wfdb', 'pypdfium2', 'openpyxl')))"
    )
    subprocess.run([sys.executable, "-c", script, *tmp_path.iterdir()], check=True)
