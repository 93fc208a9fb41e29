"""EDF, ISHNE, DICOM, HL7 aECG and MUSE."""

import edfio
import numpy as np
import pytest
from pydicom import uid
from tests.formats.files import aecg, counts, dicom, ecg_mv, edf, ishne, muse

from latido.errors import LatidoError

ONE, TWO = ecg_mv(2500), ecg_mv(2500, seed=1)


@pytest.mark.parametrize("plus", [False, True])
def test_edf_keeps_the_ecg_at_its_own_rate_among_faster_and_slower_channels(read, plus):
    others = [("Resp", "", 10, np.arange(100.0)), ("EMG", "uV", 1000, np.arange(10_000.0))]
    recording = read(edf(*others, ("ECG II", "uV", 250, ONE * 1000), plus=plus))
    assert (recording.fs, recording.leads, recording.in_millivolts) == (250, ("Resp", "EMG", "II"), True)
    np.testing.assert_allclose(recording.read(2, 123, 2011), ONE[123:2011], atol=1e-4)
    np.testing.assert_allclose(recording.read(0, 250, 276)[[0, 25]], [10, 11], atol=0.01)


def test_edf_with_no_unit_is_not_claimed_to_be_in_millivolts(read):
    assert not read(edf(("ECG", "", 250, ONE))).in_millivolts


def test_bdf_has_three_bytes_a_sample(read):
    file = edfio.Bdf([edfio.BdfSignal(ONE, 250, label="ECG", physical_dimension="mV")])
    np.testing.assert_allclose(read(file.to_bytes()).read(0), ONE, atol=1e-5)


def interrupted(onsets):
    content = edf(("ECG", "mV", 250, ONE[:1000])).replace(b"EDF+C", b"EDF+D")
    for record, onset in reversed(list(enumerate(onsets))):
        content = content.replace(b"+%d\x14\x14" % record, b"+%d\x14\x14" % onset, 1)
    return content


def test_the_pauses_in_a_discontinuous_edf_are_nan(read):
    expected = np.concatenate([ONE[:500], np.full(1250, np.nan), ONE[500:1000]])
    np.testing.assert_allclose(read(interrupted([0, 1, 7, 8])).read(0), expected, atol=1e-4)


def test_edf_records_out_of_order_are_an_error(read):
    with pytest.raises(LatidoError, match="out of order"):
        read(interrupted([0, 1, 8, 7]))


def test_a_truncated_edf_names_both_lengths_unless_it_never_stated_one(read):
    content = edf(("ECG", "mV", 250, ONE), plus=False)[:-600]
    with pytest.raises(LatidoError, match=r"holds 8 s.*promises 10 s"):
        read(content)
    assert read(content[:236] + b"-1      " + content[244:]).duration_s == 8


def test_ishne_scales_its_leads_and_marks_lead_faults(read):
    recording = read(ishne([[400, 1], [-32768, 2], [-400, 3]], claimed=10**6))
    assert (recording.fs, recording.leads) == (200, ("II", "V5"))
    np.testing.assert_allclose(recording.read(0), [1, np.nan, -1])


def test_ishne_cut_within_a_sample_is_an_error(read):
    with pytest.raises(LatidoError, match=r"2499 samples.*2500"):
        read(ishne(counts(np.column_stack([ONE, TWO])))[:-1])


@pytest.mark.parametrize(
    "syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian, uid.DeflatedExplicitVRLittleEndian]
)
def test_dicom_applies_its_sensitivity_and_keeps_a_fractional_rate(read, syntax):
    recording = read(dicom({"I": ONE, "aVF": TWO}, 256.41, syntax))
    assert (recording.fs, recording.leads, recording.in_millivolts) == (256.41, ("I", "aVF"), True)
    np.testing.assert_allclose(recording.read(1), TWO, atol=0.003)


def test_dicom_without_its_whole_waveform_is_an_error(read):
    with pytest.raises(LatidoError, match="no waveform"):
        read(dicom({}))
    with pytest.raises(LatidoError, match="damaged or incomplete"):
        read(dicom({"I": ONE})[:-1000])


def test_dicom_that_expands_is_refused(read):
    with pytest.raises(LatidoError, match="expands"):
        read(dicom({}, syntax=uid.DeflatedExplicitVRLittleEndian, EncapsulatedDocument=bytes(65_000_000)))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_muse_gives_the_rhythm_and_not_the_median_beat(read, encoding):
    recording = read(muse({"I": ONE, "II": TWO}), encoding=encoding)
    assert (recording.fs, recording.leads[:2], recording.in_millivolts) == (500, ("I", "II"), True)
    np.testing.assert_allclose(recording.read(1), TWO, atol=0.003)


def test_muse_with_a_wrong_checksum_is_an_error(read):
    with pytest.raises(LatidoError, match="checksum"):
        read(muse({"I": ONE}).replace("<LeadDataCRC32>", "<LeadDataCRC32>1"))


def test_aecg_keeps_a_fractional_rate(read):
    recording = read(aecg(ONE, increment_s=0.003))
    assert recording.fs == pytest.approx(1000 / 3)
    np.testing.assert_allclose(recording.read(0), ONE, atol=0.002)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (aecg(ONE, n_series=2), "2 recordings"),
        (aecg(ONE)[:-500], "damaged or incomplete"),
        ('<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><AnnotatedECG>&c;</AnnotatedECG>', "entities"),
        ("<AnnotatedECG>" + "<a/>" * 1_000_000, "tags"),
        ("<html><body>Sign in</body></html>", "neither HL7 aECG nor GE MUSE"),
    ],
    ids=range(5),
)
def test_xml_that_cannot_be_used_says_why(read, content, message):
    with pytest.raises(LatidoError, match=message):
        read(content)
