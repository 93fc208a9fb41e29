"""AliveCor's ATC files: a version, then checksummed blocks in any order."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from latido.errors import LatidoError
from latido.formats._channels import Channel, assemble
from latido.formats._guards import MAX_DOCUMENT_BYTES, check_size
from latido.recording import Recording

_LEADS = {b"ecg ": "I", b"ecg2": "II", b"ecg3": "III", b"ecg4": "aVR", b"ecg5": "aVL", b"ecg6": "aVF"}
_FIRST_BLOCK = 12
_SIXTEEN_BITS = 1


def read(path: Path, fs: float | None) -> Recording:
    check_size(path, MAX_DOCUMENT_BYTES, "Kardia ATC file")
    blocks = dict(_blocks(path.read_bytes()))
    if b"fmt " not in blocks:
        raise LatidoError(
            "the Kardia ATC file is incomplete: the block that gives its sampling rate is missing"
        )
    encoding, rate, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
    if encoding != _SIXTEEN_BITS:
        raise LatidoError(f"the Kardia ATC file stores its samples in an unknown way (format {encoding})")
    unit, scale = ("nV", float(nanovolts)) if nanovolts else ("", 1.0)
    channels = [
        Channel.of(lead, unit, float(rate), np.frombuffer(blocks[block], "<i2") * scale)
        for block, lead in _LEADS.items()
        if block in blocks
    ]
    return assemble(channels, "Kardia ATC file")


def _blocks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = _FIRST_BLOCK
    while start < len(content):
        end = start + 8 + int.from_bytes(content[start + 4 : start + 8], "little")
        if end + 4 > len(content):
            raise LatidoError(
                f"the Kardia ATC file is cut short: it has {len(content)} bytes "
                f"and needs at least {end + 4}; export it again"
            )
        if end == start + 8 and not any(content[start:end]):
            raise LatidoError("the Kardia ATC file is damaged: part of it is blank; export it again")
        stated, body = int.from_bytes(content[end : end + 4], "little"), content[start + 8 : end]
        if stated != sum(content[start:end]) % 2**32:
            raise LatidoError("the Kardia ATC file is damaged: a checksum is wrong; export it again")
        yield content[start : start + 4], body
        start = end + 4
