"""HL7 aECG and GE MUSE XML files."""

import re
import tempfile
from pathlib import Path
from typing import Any

from ecgdatakit.parsing.parsers.ge_muse_xml import GEMuseXMLParser
from ecgdatakit.parsing.parsers.hl7_aecg import HL7aECGParser

from latido.errors import LatidoError
from latido.formats._clinical import leads_of, parse
from latido.formats._guards import MAX_DOCUMENT_BYTES, check_size
from latido.formats._text import decode
from latido.recording import Recording

_MAX_TAGS = 1_000_000


def read(path: Path, fs: float | None) -> Recording:
    with path.open("rb") as file:
        start = decode(file.read(65_536))
    if "<HealthData" in start or "DOCTYPE HealthData" in start:
        raise LatidoError("this is Apple Health's index; name the files in its electrocardiograms folder")
    check_size(path, MAX_DOCUMENT_BYTES, "XML file")
    text = decode(path.read_bytes())
    if "<!ENTITY" in text:
        raise LatidoError("the XML file declares entities, which can expand without limit and are refused")
    if text.count("<") > _MAX_TAGS:
        raise LatidoError(f"the XML file has more than the limit of {_MAX_TAGS:,} tags")
    if re.search(r"<(\w+:)?AnnotatedECG\b", start):
        return _read_aecg(text)
    if re.search(r"<RestingECG\b", start):
        return _read_muse(text)
    raise LatidoError("this XML or HTML file is neither HL7 aECG nor GE MUSE; export the ECG as one of those")


def _parse_text(parser: Any, text: str, kind: str) -> Any:
    """The library is given UTF-8, since it fails on East Asian encodings and on a wrong declaration."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ecg.xml"
        path.write_text(re.sub(r"^\s*(<\?xml[^>]*>)?", "", text), encoding="utf-8")
        return parse(parser, path, kind)


def _read_aecg(text: str) -> Recording:
    kind = "HL7 aECG file"
    # The library would read the first and drop the others without a word.
    if (n_series := len(re.findall(r"<(?:\w+:)?series[\s>]", text))) > 1:
        raise LatidoError(f"the {kind} holds {n_series} recordings; export one to a file")
    return leads_of(_parse_text(HL7aECGParser(), text, kind), kind)


def _read_muse(text: str) -> Recording:
    kind = "MUSE file"
    record = _parse_text(GEMuseXMLParser(), text, kind)
    unset = re.search(r"<LeadDataCRC32>\s*0\s*<", text)
    if record.raw_metadata.get("checksum_valid") is False and not unset:
        raise LatidoError(f"the {kind} is damaged: a checksum is wrong; export it again")
    return leads_of(record, kind)
