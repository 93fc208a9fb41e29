import binascii

import numpy as np
import pytest
from tests.formats.reports import SIX_LEADS

from latido.errors import LatidoError
from latido.formats import read_file


@pytest.fixture
def sample(data_dir):
    return lambda name: read_file(data_dir / "formats" / name)


def test_the_kardia_pdf_holds_the_samples_of_its_edf(sample):
    pdf, edf = sample("kardia-ios-1l.pdf"), sample("kardia-ios-1l.edf")
    assert (pdf.fs, pdf.leads, pdf.n_samples) == (edf.fs, edf.leads, edf.n_samples) == (300, ("I",), 9000)
    np.testing.assert_allclose(pdf.read(0), edf.read(0), atol=1e-4)


@pytest.mark.parametrize("name", ["kardia-ios-6l.pdf", "kardia-6l.atc"])
def test_six_kardia_leads_obey_einthoven(sample, name):
    recording = sample(name)
    assert (recording.fs, recording.leads, recording.duration_s) == (300, SIX_LEADS, 30)
    one, two, three, avr, avl, avf = map(recording.read, range(6))
    derived = [two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    np.testing.assert_allclose([three, avr, avl, avf], derived, atol=0.003)


def test_the_one_lead_atc_is_in_millivolts(sample):
    recording = sample("kardia-1l.atc")
    assert (recording.fs, recording.leads, recording.duration_s) == (300, ("I",), 30)
    assert 0.5 < np.ptp(recording.read(0, 900)) < 5


@pytest.mark.parametrize("name", ["apple-watch.csv", "apple-watch-decimal-comma.csv"])
def test_the_apple_export_is_the_strip_it_was_made_from(sample, data_dir, name):
    recording, source = sample(name), read_file(data_dir / "cinc2017" / "A00004")
    assert (recording.fs, recording.leads, recording.in_millivolts) == (513.625, ("I",), True)
    at_300_hz = np.interp(np.arange(9000) / 300, np.arange(recording.n_samples) / 513.625, recording.read(0))
    assert np.std(at_300_hz - source.read(0)) < 0.1 * np.std(source.read(0))


def test_scp_and_aecg_hold_the_same_twelve_leads(sample):
    scp, aecg = sample("twelve-lead.scp"), sample("twelve-lead-aecg.xml")
    assert (scp.fs, scp.duration_s, len(scp.leads), scp.leads) == (500, 10, 12, aecg.leads)
    for lead in range(12):
        np.testing.assert_allclose(scp.read(lead), aecg.read(lead), atol=0.003)


def test_scp_is_recognised_without_the_signature_that_early_files_lack(data_dir, read):
    content = bytearray((data_dir / "formats" / "twelve-lead.scp").read_bytes())
    content[16:22] = bytes(6)
    first_section_end = 6 + int.from_bytes(content[10:14], "little")
    for at, end in ((6, first_section_end), (0, len(content))):
        content[at : at + 2] = binascii.crc_hqx(content[at + 2 : end], 0xFFFF).to_bytes(2, "little")
    assert read(bytes(content)).duration_s == 10


def test_scp_damage_is_named(data_dir, read):
    whole = (data_dir / "formats" / "twelve-lead.scp").read_bytes()
    with pytest.raises(LatidoError, match="cut short"):
        read(whole[:20_000])
    with pytest.raises(LatidoError, match="damaged"):
        read(whole[:20_000] + bytes([whole[20_000] ^ 1]) + whole[20_001:])


def test_the_holter_is_as_long_as_its_samples_and_agrees_with_ecgdatakit(sample, data_dir):
    from ecgdatakit import FileParser

    recording = sample("holter-ishne.ecg")
    assert (recording.fs, recording.leads, recording.duration_s) == (200, ("X", "Y", "Z"), 1500)
    reference = FileParser.parse(data_dir / "formats" / "holter-ishne.ecg")
    np.testing.assert_allclose(recording.read(2), reference.leads[2].samples)


@pytest.mark.parametrize(("name", "skip"), [("rr-one-column.txt", 0), ("rr-polar-h10.txt", 1)])
def test_rr_exports_keep_every_interval(sample, data_dir, name, skip):
    beats = sample(name)
    rr_ms = np.loadtxt(data_dir / "formats" / name, delimiter=";", skiprows=skip, usecols=-1)
    np.testing.assert_allclose(beats.rr_s[1:] * 1000, rr_ms)
    assert beats.is_sinus.all()
