"""Tells a file's format from its first bytes."""

import re
from pathlib import Path
from typing import NamedTuple

from latido.errors import LatidoError
from latido.formats._text import decode, encoding_of, is_text
from latido.formats._wfdb_header import header_of_signal_file, looks_like_header, sibling
from latido.formats.wfdb_annotations import looks_like_annotations


class Format(NamedTuple):
    module: str
    """The module whose `read(path, fs)` reads it."""
    kind: str
    """Its name in messages."""


_WFDB = Format("_wfdb_signals", "WFDB record")
_SCP = Format("_scp", "SCP-ECG file")
_SIGNATURES = {
    rb"(?s).{0,1024}?%PDF-\d": Format("_kardia_pdf", "PDF"),
    rb"ALIVE\0\0\0": Format("_kardia_atc", "Kardia ATC file"),
    rb"ISHNE1\.0": Format("_ishne", "ISHNE file"),
    rb"(?s)(0 {7}|\xffBIOSEMI).{160}[ \d]\d\D[ \d]\d\D": Format("_edf", "EDF file"),
    rb"(?s).{128}DICM": Format("_dicom", "DICOM file"),
    rb"(?s).{16}SCPECG": _SCP,
    rb"PK\x03\x04|PK\x05\x06|\x1f\x8b\x08": Format("_archive", "archive"),
}
_PICTURE = "this is a picture, which holds no samples; export the recording itself from the device's app"
_REFUSALS = {
    rb"(?s)\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|.{4}ftyp": _PICTURE,
    rb"\xd0\xcf\x11\xe0": "this is an old or password-protected Office file; save it as .xlsx or CSV",
    rb"Rar!|7z\xbc\xaf|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": "this is an archive; unpack it first",
    rb"ANN  1\.0": "this is an ISHNE annotation file; name the .ecg file that holds the signal",
    rb'\s*\[?\s*\{\s*"': "this is JSON, which is not read; export the recording as CSV, EDF or PDF",
    rb"\{\\rtf": "this is a rich-text document; save it as plain text",
    rb"MATLAB \d": "this is a MATLAB file with no WFDB header beside it; add its .hea or save it as CSV",
}
_HEAD_BYTES = 16_384


def recognise(path: Path) -> tuple[Path, Format]:
    """The file to open, which for a WFDB record is its header, and its format."""
    if not path.is_file():
        if path.name and path.parent.is_dir() and (header := sibling(path, f"{path.name}.hea")):
            return header, _WFDB
        if path.is_dir():
            raise LatidoError("this is a folder; name the files in it")
        raise LatidoError("this is not a regular file" if path.exists() else "the file does not exist")
    if header := header_of_signal_file(path, search=False):
        return header, _WFDB
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise LatidoError("the file is empty")
    for signature, found in _SIGNATURES.items():
        if re.match(signature, head):
            return path, found
    # Early SCP-ECG has no signature: it states its own size, then opens section 0.
    if head[8:10] == b"\0\0" and int.from_bytes(head[2:6], "little") == path.stat().st_size:
        return path, _SCP
    for signature, reason in _REFUSALS.items():
        if re.match(signature, head):
            raise LatidoError(reason)
    if is_text(head) and not (_ends_like_annotations(path, head) and looks_like_annotations(head)):
        return path, _text_format(path, decode(head))
    if header := header_of_signal_file(path, search=True):
        return header, _WFDB
    if path.suffix.lower() in (".dat", ".mat"):
        raise LatidoError("this looks like a WFDB signal file; put its .hea header beside it")
    if head == b"\0\0" or looks_like_annotations(head):
        return path, Format("wfdb_annotations", "annotation file")
    raise LatidoError(
        "the format is not recognised; Latido reads Kardia, Apple Watch, WFDB, EDF, SCP-ECG, ISHNE, DICOM, "
        "HL7 aECG and MUSE files, and tables of samples or RR intervals"
    )


def _ends_like_annotations(path: Path, head: bytes) -> bool:
    """The bytes for some kinds of beat are all printable, but no text ends in two NULs."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return file.read() == b"\0\0" and encoding_of(head) != "utf-32"


def _text_format(path: Path, text: str) -> Format:
    if re.match(r"\s*<[?!A-Za-z]", text):
        return Format("_xml", "XML file")
    # A header too damaged to be recognised is still better reported as a header than as a table.
    if looks_like_header(text) or (path.suffix.lower() == ".hea" and text.count("\n") < 100):
        return _WFDB
    return Format("_tables", "table")
