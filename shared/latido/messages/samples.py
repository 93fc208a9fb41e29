"""Lossless compression of samples, for the wire and for the disk.

An ADC's samples are whole multiples of one step, so they are stored as the differences between those
whole numbers. Anything else is stored as float64. Either way the very same values come back.
"""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latido.arrays import FloatArray, IntArray
from latido.errors import LatidoError
from latido.messages.faults import check_version

_VERSION = 1
_HEADER = struct.Struct("<BIBI")
"""Version, count, decimals and step. A step of 0 means float64."""
_MAX_DECIMALS = 6
_MAX_WHOLE = 2**29


def pack_samples(samples: FloatArray) -> bytes:
    """Values that are not finite come back as NaN, which means missing."""
    values = np.asarray(samples, dtype=np.float64)
    missing = ~np.isfinite(values)
    values = np.where(missing, 0.0, values)
    decimals, step, words = 0, 0, values.astype("<f8")
    if exact := _as_whole_numbers(values):
        decimals, whole = exact
        step = max(int(np.gcd.reduce(whole)), 1)
        change = np.diff(whole // step, prepend=0)
        words = ((change << 1) ^ (change >> 63)).astype("<u4")
    body = np.packbits(missing).tobytes() + _byte_planes(words)
    return _HEADER.pack(_VERSION, len(values), decimals, step) + zlib.compress(body)


def unpack_samples(packed: bytes, max_count: int) -> FloatArray:
    """The inverse of `pack_samples`. It never expands to more than `max_count` samples."""
    if len(packed) < _HEADER.size:
        raise LatidoError("the samples are cut short")
    version, count, decimals, step = _HEADER.unpack_from(packed)
    check_version("the signal", version, _VERSION)
    if count > max_count:
        raise LatidoError(f"there are {count} samples; the limit is {max_count}")
    if version == 0 or decimals > _MAX_DECIMALS:
        raise LatidoError("the samples' header is damaged")
    word = np.dtype("<u4" if step else "<f8")
    mask_size = (count + 7) // 8
    body = np.frombuffer(_inflate(packed[_HEADER.size :], mask_size + count * word.itemsize), np.uint8)
    values = body[mask_size:].reshape(word.itemsize, count).T.copy().view(word).ravel()
    if step:
        zigzag = values.astype(np.int64)
        values = np.cumsum((zigzag >> 1) ^ -(zigzag & 1)) * float(step) / 10**decimals
    missing = np.unpackbits(body[:mask_size], count=count).astype(bool)
    return np.where(missing | ~np.isfinite(values), np.nan, values)


def _as_whole_numbers(values: FloatArray) -> tuple[int, IntArray] | None:
    largest = float(np.abs(values).max(initial=0))
    for decimals in range(_MAX_DECIMALS + 1):
        if largest * 10**decimals >= _MAX_WHOLE:
            break
        whole = np.rint(values * 10**decimals)
        if np.array_equal(whole / 10**decimals, values):
            return decimals, whole.astype(np.int64)
    return None


def _byte_planes(words: NDArray[Any]) -> bytes:
    """All first bytes, then all second bytes and so on, which compresses far better."""
    return words.view(np.uint8).reshape(-1, words.itemsize).T.tobytes()


def _inflate(compressed: bytes, size: int) -> bytes:
    inflater = zlib.decompressobj()
    try:
        body = inflater.decompress(compressed, size + 1)
    except zlib.error:
        raise LatidoError("the samples are damaged") from None
    if len(body) != size or not inflater.eof or inflater.unused_data:
        raise LatidoError("the samples are not as long as their header says")
    return body
