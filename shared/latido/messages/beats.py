"""Beats in about two bytes each, for signal that is not sent."""

import numpy as np

from latido.beats import LABELS, Beats
from latido.errors import LatidoError
from latido.messages.samples import pack_samples, unpack_samples

_MAX_BEATS = 4096
_MAX_CODE = 2**28


def pack_beats(beats: Beats) -> bytes:
    """Times are rounded down to milliseconds, and P waves are left out."""
    label = np.argmax(beats.label[:, None] == np.array(LABELS), axis=1)
    return pack_samples(np.floor(beats.time_s * 1000 + 1e-6) * 8 + label * 2 + beats.gap_after)


def unpack_beats(packed: bytes) -> Beats:
    values = unpack_samples(packed, _MAX_BEATS)
    if not np.all((values == np.rint(values)) & (np.abs(values) < _MAX_CODE)):
        raise LatidoError("the beats are damaged")
    codes = values.astype(np.int64)
    return Beats.at((codes >> 3) / 1000, np.array(LABELS)[codes >> 1 & 3], codes & 1)
