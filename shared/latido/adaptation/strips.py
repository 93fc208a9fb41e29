"""Labelled strips as the features that a head reads, and what a head makes of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from latido.af.detector import head_logits
from latido.af.feature_sets import FEATURE_SETS
from latido.af.stretch import Stretch, window_means
from latido.arrays import BoolArray, FloatArray, IntArray, StrArray
from latido.models.onnx import OnnxModel, sigmoid

UNREADABLE = 0.2
"""What stands for the probability of an unreadable strip: it is not called AF, and it goes to review."""
_LEAST_READABLE_S = 6
_FEWEST_BEATS = 3
_ROWS_AT_ONCE = 512


def describe(stretch: Stretch, features: str) -> FloatArray:
    """A row for each readable one of the windows that cover a strip."""
    kind = FEATURE_SETS[features]
    count = math.ceil(stretch.seconds / kind.window_s)
    windows = stretch.windows(
        (2 * np.arange(count) + 1) * (stretch.seconds - 1) // (2 * count), kind.window_s
    )
    readable_s = np.diff(np.append(0, np.cumsum(stretch.readable))[windows])[:, 0]
    beats = np.diff(np.searchsorted(stretch.beats.time_s, windows))[:, 0]
    windows = windows[(readable_s >= _LEAST_READABLE_S) & (beats >= _FEWEST_BEATS)]
    return kind(stretch, windows) if len(windows) else np.empty((0, *kind.row_shape), np.float32)


@dataclass(frozen=True)
class Strips:
    rows: FloatArray
    """Every strip's rows from `describe`, one strip after another."""
    row_counts: IntArray
    is_af: BoolArray
    patient: StrArray
    """These three have a value for each strip."""

    @classmethod
    def of(cls, rows: Sequence[FloatArray], is_af: ArrayLike, patient: ArrayLike) -> Self:
        counts = np.array([len(one) for one in rows])
        return cls(np.concatenate(rows), counts, np.asarray(is_af, bool), np.asarray(patient, np.str_))

    def __len__(self) -> int:
        return len(self.is_af)

    def where(self, wanted: BoolArray) -> "Strips":
        rows = self.rows[np.repeat(wanted, self.row_counts)]
        return Strips(rows, self.row_counts[wanted], self.is_af[wanted], self.patient[wanted])

    def means(self, by_row: FloatArray) -> FloatArray:
        stops = np.cumsum(self.row_counts)
        return window_means(
            by_row, np.ones(len(by_row), bool), np.column_stack([stops - self.row_counts, stops])
        )

    def probabilities(self, head: OnnxModel) -> FloatArray:
        """Of AF, from the mean log odds of each strip's windows."""
        starts = range(0, len(self.rows), _ROWS_AT_ONCE)
        logits = [head_logits(head, self.rows[start : start + _ROWS_AT_ONCE]) for start in starts]
        return np.where(self.row_counts, sigmoid(self.means(np.concatenate([[], *logits]))), UNREADABLE)
