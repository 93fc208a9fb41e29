"""A page of samples as a run of pieces, so that a live recording grows without being rewritten.

Each has a mark and a checksum, by which a reader passes over what a crash or a full disk cut short.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.messages import check_version, pack_samples, unpack_samples

_VERSION = 1
_MARK = b"\x89ECG"
_FRAME = struct.Struct("<4sII")
"""The mark, and the length and CRC-32 of the body that follows."""
_HEADER = struct.Struct("<BI")
"""A body's version, and its first sample's place on the page. The packed samples follow."""


def pack_piece(first: int, samples: FloatArray) -> bytes:
    body = _HEADER.pack(_VERSION, first) + pack_samples(samples)
    return _FRAME.pack(_MARK, len(body), zlib.crc32(body)) + body


def unpack_page(content: bytes, size: int, expected: Iterable[tuple[int, int]]) -> FloatArray:
    """A later piece lies over an earlier one. The page is damaged if it lacks any of the expected ranges."""
    page, found = np.full(size, np.nan), np.zeros(size, dtype=bool)
    for body in _whole_bodies(content):
        version, first = _HEADER.unpack_from(body)
        check_version("the stored signal", version, _VERSION)
        samples = unpack_samples(body[_HEADER.size :], size - first)
        page[first : first + len(samples)] = samples
        found[first : first + len(samples)] = True
    if not all(found[start:stop].all() for start, stop in expected):
        raise LatidoError("the stored signal is damaged")
    return page


def _whole_bodies(content: bytes) -> Iterator[bytes]:
    at = 0
    while 0 <= (at := content.find(_MARK, at)) <= len(content) - _FRAME.size:
        _, length, checksum = _FRAME.unpack_from(content, at)
        body = content[at + _FRAME.size : at + _FRAME.size + length]
        if len(body) == length >= _HEADER.size and zlib.crc32(body) == checksum:
            yield body
            at += _FRAME.size + length
        else:
            at += 1
