"""A few minutes of one lead, with all that is known of it before AF is judged."""

from dataclasses import dataclass, field

import numpy as np

from latido.arrays import BoolArray, FloatArray, IntArray
from latido.beats import Beats
from latido.signal.conditioning import Conditioned
from latido.signal.quality import State


@dataclass(frozen=True)
class Morphology:
    """What only a signal can tell."""

    signal: Conditioned
    af_logit: FloatArray
    noise_logit: FloatArray
    ventricular_logit: FloatArray
    """The encoder's three outputs, for each second."""
    p_strength: FloatArray
    p_likeness: FloatArray
    qrs_strength: FloatArray
    """Three values for each beat."""


@dataclass(frozen=True)
class Stretch:
    """Times count from the stretch's own start."""

    beats: Beats
    state: IntArray
    """A `latido.signal.quality.State` for each second."""
    rhythm_logit: FloatArray
    """For each beat, how much its timing looks like AF."""
    morphology: Morphology | None
    """None for a list of beats."""
    features: dict[tuple[str, bytes], FloatArray] = field(default_factory=dict, repr=False)
    """Those already computed, so that several detectors can share them."""

    @property
    def seconds(self) -> int:
        return len(self.state)

    @property
    def readable(self) -> BoolArray:
        return np.asarray(self.state == State.READABLE)

    def windows(self, centres: IntArray, width_s: int) -> IntArray:
        """A row of (start, stop) seconds around each centre, moved as needed to lie inside the stretch."""
        start = np.clip(centres - (width_s - 1) // 2, 0, max(self.seconds - width_s, 0))
        return np.column_stack([start, np.minimum(start + width_s, self.seconds)])


def window_means(values: FloatArray, counted: BoolArray, windows: IntArray) -> FloatArray:
    """For each row of (start, stop), the mean of the counted values along the first axis; 0 if none is."""
    columns = values.reshape(len(values), -1 if len(values) else int(np.prod(values.shape[1:])))
    totals = np.zeros((len(values) + 1, columns.shape[1] + 1))
    np.cumsum(np.column_stack([np.where(counted[:, None], columns, 0), counted]), axis=0, out=totals[1:])
    sums = totals[windows[:, 1]] - totals[windows[:, 0]]
    return np.asarray(sums[:, :-1] / np.maximum(sums[:, -1:], 1)).reshape(len(windows), *values.shape[1:])
