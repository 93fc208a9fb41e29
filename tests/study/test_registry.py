import zipfile

import numpy as np
import pytest
import wfdb

from latido.errors import LatidoError
from latido.formats import read_file
from latido.recording import Recording
from latido.study.labelled import read_strips
from latido.study.registry import Entry, registry_archive

WAVE = np.sin(np.arange(3000) / 9)


def unpacked(folder, *entries):
    (folder / "registry.zip").write_bytes(b"".join(registry_archive(entries, [])))
    zipfile.ZipFile(folder / "registry.zip").extractall(folder)
    return folder / "registry"


@pytest.mark.parametrize(
    ("scale", "offset", "in_millivolts"), [(1, 300, True), (4e6, 8e6, False), (1e-3, 0, False)]
)
def test_wfdb_and_latido_read_a_strip_back_with_its_gaps(tmp_path, scale, offset, in_millivolts):
    samples = np.where(np.arange(3000) // 100 == 7, np.nan, scale * WAVE + offset)
    signal = Recording.from_array(
        samples, 513.625, ["Ana Pérez"], in_millivolts=in_millivolts, simulated=True
    )
    folder = unpacked(tmp_path, Entry("s1", "p1", "flutter", signal, {}))
    peer, ours = wfdb.rdrecord(folder / "s1"), read_file(folder / "s1.hea")
    for read in (peer.p_signal[:, 0], ours.read(0)):
        np.testing.assert_allclose(read, samples - np.nanmedian(samples), atol=scale / 10_000)
    assert (peer.fs, peer.sig_name, ours.in_millivolts, ours.simulated) == (
        513.625,
        ["ECG"],
        in_millivolts,
        True,
    )
    assert peer.checksum[0] % 2**16 == wfdb.rdrecord(folder / "s1", physical=False).calc_checksum()[0]
    assert wfdb.rdann(str(folder / "s1"), "atr").aux_note == ["(AFL"]


def test_a_strip_whose_signal_is_gone_is_counted_and_left_out(tmp_path):
    kept = Entry("s2", "p1", "unreadable", Recording.from_array(WAVE, 250, ["lead II"]), {})
    folder = unpacked(tmp_path, Entry("s1", "p1", "af", None, {}), kept)
    assert "1 settled strips were left out" in (folder / "README.txt").read_text()
    assert [(s.name, s.is_af, s.simulated) for s in read_strips(tmp_path / "registry.zip")] == [
        ("s2.hea", False, False)
    ]


def test_an_empty_registry_is_refused_by_its_name(tmp_path):
    unpacked(tmp_path)
    with pytest.raises(LatidoError, match=r"^registry\.zip has no labelled strips"):
        read_strips(tmp_path / "registry.zip")
