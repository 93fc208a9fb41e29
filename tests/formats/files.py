"""Builds files in each format from the formats' descriptions."""

import base64
import datetime
import io
import struct
import zipfile
import zlib

import edfio
import numpy as np
import openpyxl
import pydicom

PRIVATE = "SURNAME_TO_HIDE"


def ecg_mv(n_samples, fs=250, seed=0):
    """Narrow spikes at uneven intervals on a little noise, in whole microvolts."""
    random = np.random.default_rng(seed)
    time_s = np.arange(n_samples) / fs
    samples = random.normal(0, 0.01, n_samples)
    for beat_s in np.cumsum(random.uniform(0.6, 1.0, int(time_s[-1] / 0.6) + 1)):
        samples += np.exp(-(((time_s - beat_s) / 0.015) ** 2))
    return samples.round(3)


def counts(samples_mv, nanovolts=1000):
    return np.rint(np.asarray(samples_mv) * 1e6 / nanovolts).astype("<i2")


def atc(blocks):
    packed = (name + struct.pack("<I", len(body)) + body for name, body in blocks)
    return b"ALIVE\0\0\0\4\0\0\0" + b"".join(block + struct.pack("<I", sum(block)) for block in packed)


def atc_format(fs=300, nanovolts=500):
    return b"fmt ", struct.pack("<BHHBH", 1, fs, nanovolts, 0, 0)


def ishne(stored, fs=200, claimed=None):
    """`stored` has a column for lead II and one for V5, in units of 2.5 µV."""
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, 0, claimed or len(stored), 522, 522)
    header[28 : 28 + len(PRIVATE)] = PRIVATE.encode()
    struct.pack_into("<37h", header, 156, 2, 6, 15, *[-9] * 10, *[0] * 12, 2500, 2500, *[-9] * 10)
    struct.pack_into("<h", header, 272, fs)
    return bytes(header) + np.asarray(stored, "<i2").tobytes()


def edf(*signals, plus=True):
    """Each signal is its label, unit, rate and samples."""
    file = edfio.Edf(
        [edfio.EdfSignal(x, fs, label=label, physical_dimension=unit) for label, unit, fs, x in signals],
        patient=edfio.Patient(name=PRIVATE, birthdate=datetime.date(1950, 3, 4)),
        annotations=[] if plus else None,
    )
    return file.to_bytes()


def muse(leads, fs=500):
    def waveform(kind, length):
        parts = [f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{fs}</SampleBase>"]
        for name, samples in leads.items():
            stored = counts(samples[:length], 4880).tobytes()
            parts.append(
                f"<LeadData><LeadID>{name}</LeadID><LeadAmplitudeUnitsPerBit>4.88</LeadAmplitudeUnitsPerBit>"
                f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
                f"<LeadDataCRC32>{zlib.crc32(stored)}</LeadDataCRC32>"
                f"<WaveFormData>{base64.encodebytes(stored).decode()}</WaveFormData></LeadData>"
            )
        return "".join(parts) + "</Waveform>"

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG><PatientDemographics><PatientLastName>{PRIVATE}</PatientLastName></PatientDemographics>"
        f"{waveform('Median', 100)}{waveform('Rhythm', None)}</RestingECG>"
    )


def aecg(samples_mv, increment_s=0.002, n_series=1):
    digits = " ".join(map(str, counts(samples_mv, 2500)))
    series = (
        '<component><series><code code="RHYTHM"/><component><sequenceSet><component><sequence>'
        '<code code="TIME_RELATIVE"/><value><head value="0" unit="s"/>'
        f'<increment value="{increment_s}" unit="s"/>'
        '</value></sequence></component><component><sequence><code code="MDC_ECG_LEAD_II"/><value>'
        f'<origin value="0" unit="uV"/><scale value="2.5" unit="uV"/><digits>{digits}</digits>'
        "</value></sequence></component></sequenceSet></component></series></component>"
    )
    return f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PRIVATE}</name>{series * n_series}</AnnotatedECG>'


def _item(**attributes):
    item = pydicom.Dataset()
    item.update(attributes)
    return item


def dicom(leads, fs=500, syntax=pydicom.uid.ExplicitVRLittleEndian, **attributes):
    channels = [
        _item(
            ChannelSourceSequence=[_item(CodeMeaning=f"Lead {name}")],
            ChannelSensitivity="2.5",
            ChannelSensitivityCorrectionFactor="2",
            ChannelSensitivityUnitsSequence=[_item(CodeValue="uV", CodingSchemeDesignator="UCUM")],
        )
        for name in leads
    ]
    file = _item(PatientName=PRIVATE, SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2.3")
    file.update(attributes)
    if leads:
        stored = counts(np.column_stack(list(leads.values())), 5000)
        file.WaveformSequence = [
            _item(
                NumberOfWaveformChannels=len(leads),
                NumberOfWaveformSamples=len(stored),
                SamplingFrequency=str(fs),
                ChannelDefinitionSequence=channels,
                WaveformBitsAllocated=16,
                WaveformSampleInterpretation="SS",
                WaveformData=stored.tobytes(),
            )
        ]
    file.file_meta = pydicom.dataset.FileMetaDataset()
    file.file_meta.TransferSyntaxUID = syntax
    file.save_as(buffer := io.BytesIO(), enforce_file_format=True)
    return buffer.getvalue()


def xlsx(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()
