"""SCP-ECG files."""

from pathlib import Path

from ecgdatakit.parsing.parsers.scp_ecg import SCPECGParser

from latido.errors import LatidoError
from latido.formats._clinical import leads_of, parse
from latido.formats._guards import MAX_DOCUMENT_BYTES, check_size
from latido.recording import Recording

_KIND = "SCP-ECG file"


def read(path: Path, fs: float | None) -> Recording:
    check_size(path, MAX_DOCUMENT_BYTES, _KIND)
    with path.open("rb") as file:
        stated = int.from_bytes(file.read(6)[2:], "little")
    if (size := path.stat().st_size) < stated:
        raise LatidoError(f"the {_KIND} is cut short: it has {size} of its {stated} bytes; copy it again")
    record = parse(SCPECGParser(), path, _KIND)
    if record.raw_metadata.get("checksum_valid") is False:
        raise LatidoError(f"the {_KIND} is damaged: a checksum is wrong; export it again")
    return leads_of(record, _KIND)
