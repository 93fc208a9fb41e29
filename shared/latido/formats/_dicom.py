"""DICOM ECG waveforms."""

import zlib
from pathlib import Path

from ecgdatakit.parsing.parsers.dicom_waveform import DICOMWaveformParser

from latido.errors import LatidoError
from latido.formats._clinical import leads_of, parse
from latido.formats._guards import MAX_DOCUMENT_BYTES, MEGABYTE, check_size
from latido.recording import Recording

_KIND = "DICOM file"
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_WAVEFORM_TAGS = (b"\x00\x54\x00\x01", b"\x54\x00\x01\x00")
_META_START = 144


def read(path: Path, fs: float | None) -> Recording:
    check_size(path, MAX_DOCUMENT_BYTES, _KIND)
    body = _body(path.read_bytes())
    if not any(tag in body for tag in _WAVEFORM_TAGS):
        raise LatidoError(
            f"the {_KIND} holds no waveform: it is a picture or a report, or is cut short; "
            "export the ECG as a DICOM waveform"
        )
    return leads_of(parse(DICOMWaveformParser(), path, _KIND), _KIND)


def _body(content: bytes) -> bytes:
    if _DEFLATED not in content[:4096]:
        return content
    start = _META_START + int.from_bytes(content[_META_START - 4 : _META_START], "little")
    body = zlib.decompressobj(-zlib.MAX_WBITS).decompress(content[start:], MAX_DOCUMENT_BYTES + 1)
    if len(body) > MAX_DOCUMENT_BYTES:
        raise LatidoError(f"the {_KIND} expands beyond the limit of {MAX_DOCUMENT_BYTES // MEGABYTE} MB")
    return body
