"""The result for one block of a recording.

A recording is cut into blocks at fixed times, and each is analysed from its own samples and a fixed
context on either side, with nothing carried over. That is why the chunks in which the samples arrive
cannot change the result.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latido.analysis import storage
from latido.analysis.results import Evidence, ReviewReason
from latido.arrays import FloatArray, IntArray
from latido.beats import Beats
from latido.models.onnx import sigmoid

BLOCK_S = 120
CONTEXT_S = 15
"""Half of the longest window that is judged."""
SPILL_S = 0.6
"""A block's beats may run this far past its end, because the cut is made between two beats."""
_FORMAT = 1
_LEAST_S = 0.02


def block_samples(index: int, fs: float) -> tuple[int, int]:
    """The samples that a block needs. The stop may lie past the end of a finished recording."""
    return round(max(index * BLOCK_S - CONTEXT_S, 0) * fs), round(((index + 1) * BLOCK_S + CONTEXT_S) * fs)


def blocks_ready(n_samples: int, fs: float, closed: bool) -> int:
    """How many blocks can be analysed from a recording's first `n_samples`."""
    count = max(math.ceil((n_samples / fs - _LEAST_S) / BLOCK_S), 0)
    while not closed and count and block_samples(count - 1, fs)[1] > n_samples:
        count -= 1
    return count


@dataclass(frozen=True, eq=False)
class Block:
    """The arrays have one value for each second, the last of which may be partial."""

    start_s: float
    end_s: float
    has_signal: bool
    """False for a block of a list of beats."""
    beats: Beats
    af_logit: FloatArray
    """NaN where the signal is unreadable."""
    quality: FloatArray
    """From 0, unreadable, to 1, clean."""
    state: IntArray
    """0 readable, 1 missing, 2 flat, 3 noise."""
    review: tuple[ReviewReason, ...]
    sustained_logit: float
    """The highest mean of `af_logit` over 30 s, or NaN if none is readable."""
    evidence: Evidence | None
    """For those 30 s."""

    @property
    def af_probability(self) -> FloatArray:
        return sigmoid(self.af_logit)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Block) and self.to_bytes() == other.to_bytes()

    def to_bytes(self) -> bytes:
        plain = ("start_s", "end_s", "has_signal", "af_logit", "quality", "state", "sustained_logit")
        return storage.pack(
            _FORMAT,
            {name: getattr(self, name) for name in plain}
            | {f"beat_{f.name}": getattr(self.beats, f.name) for f in fields(Beats)}
            | {
                "review": np.array(self.review, dtype=np.str_),
                "evidence": self.evidence.model_dump_json() if self.evidence else "",
            },
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> "Block":
        def build(stored: Mapping[str, NDArray[Any]]) -> "Block":
            evidence = str(stored["evidence"])
            return cls(
                float(stored["start_s"]),
                float(stored["end_s"]),
                bool(stored["has_signal"]),
                Beats(*(stored[f"beat_{f.name}"] for f in fields(Beats))),
                stored["af_logit"],
                stored["quality"],
                stored["state"],
                tuple(stored["review"].tolist()),
                float(stored["sustained_logit"]),
                Evidence.model_validate_json(evidence) if evidence else None,
            )

        return storage.unpack(content, _FORMAT, "block", build)
