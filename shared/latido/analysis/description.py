"""The RR and wavelet features that are stored beside each block."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from latido.af.rr_features import describe_rr
from latido.af.wavelet_features import packet_energies, wavelet_windows
from latido.analysis import storage
from latido.analysis.block import Block, block_samples
from latido.arrays import FloatArray
from latido.signal.conditioning import condition

_FORMAT = 1
_WINDOW_S = 10


@dataclass(frozen=True, eq=False)
class BlockFeatures:
    """A row for each 10 s window, with NaN for what is undefined."""

    start_s: FloatArray
    rr: FloatArray
    """The columns are `latido.af.rr_features.RR_FEATURES`."""
    wavelet: FloatArray
    """The relative energies of the 20 lowest wavelet-packet bands."""

    def to_bytes(self) -> bytes:
        return storage.pack(_FORMAT, {"start_s": self.start_s, "rr": self.rr, "wavelet": self.wavelet})

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        return storage.unpack(
            content, _FORMAT, "features", lambda s: cls(s["start_s"], s["rr"], s["wavelet"])
        )


def describe_block(samples: FloatArray, fs: float, index: int, block: Block) -> BlockFeatures:
    """`samples`, `fs` and `index` are those that `analyze_block` made `block` from."""
    start_s = np.arange(block.start_s, block.end_s, _WINDOW_S)
    rr = [describe_rr(block.beats.between(at_s, at_s + _WINDOW_S).rr_s) for at_s in start_s]
    origin_s = round(block_samples(index, fs)[0] / fs)
    wavelet = packet_energies(wavelet_windows(condition(samples, fs), start_s.astype(np.int64) - origin_s))
    unreadable = np.maximum.reduceat(block.state, np.arange(0, len(block.state), _WINDOW_S)) > 0
    wavelet[unreadable | (start_s + _WINDOW_S > block.end_s)] = np.nan
    return BlockFeatures(start_s, np.array(rr, dtype=np.float32), wavelet.astype(np.float32))
