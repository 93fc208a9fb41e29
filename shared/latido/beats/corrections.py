"""A reader's corrections to beat labels. They lie over the beats found, which are never rewritten."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from latido.beats.series import Beats
from latido.recording import MAX_DURATION_S

REACH_S = 0.075
"""A correction finds its beat by time, so it outlives a new analysis that moves the beat a little."""


class Correction(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    time_s: float = Field(ge=0, le=MAX_DURATION_S)
    label: Literal["N", "S", "V", "Q", "X"] = Field(description="X says that this is not a beat at all.")


def beat_at(beats: Beats, time_s: float) -> int | None:
    """The position of the nearest beat within reach."""
    first, stop = np.searchsorted(beats.time_s, [time_s - REACH_S, time_s + REACH_S])
    return int(first + np.argmin(np.abs(beats.time_s[first:stop] - time_s))) if stop > first else None


def corrected(beats: Beats, corrections: Sequence[Correction]) -> Beats:
    """The last correction of a beat stands. One that has no beat changes nothing."""
    label = beats.label.copy()
    for correction in corrections:
        if (position := beat_at(beats, correction.time_s)) is not None:
            label[position] = correction.label
    kept = np.flatnonzero(label != "X")
    relabelled = replace(beats, label=label)
    left = Beats(*(getattr(relabelled, f.name)[kept] for f in fields(Beats)))
    # A gap that followed a false beat now follows the last true one.
    return replace(left, gap_after=np.logical_or.reduceat(beats.gap_after, kept)) if len(kept) else left
