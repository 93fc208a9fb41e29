"""A reader's corrections to beats and to AF. They lie over what was found, which is never rewritten."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, model_validator

from latido.arrays import BoolArray, FloatArray
from latido.beats.series import Beats
from latido.recording import MAX_DURATION_S

REACH_S = 0.075
"""A correction finds its beat by time, so it outlives a new analysis that moves the beat a little."""
_SHORTEST_SPAN_S = 1.0

_Position = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]
_Positions = Annotated[
    tuple[_Position, _Position],
    WithJsonSchema(
        {"type": "array", "items": {"type": "number", "minimum": 0}, "minItems": 2, "maxItems": 2}
    ),
]
"""Some OpenAPI tools cannot read a tuple's own schema."""
Span = tuple[float, float]


class Correction(BaseModel):
    """Of one beat."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    time_s: _Position
    label: Literal["N", "S", "V", "Q", "X"] = Field(description="X says that this is not a beat at all.")
    missed: bool = Field(default=False, description="Adds a beat where none was found.")


class RhythmCorrection(BaseModel):
    """Removes AF from one span, then marks another as AF. With both, it moves an episode's edges."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    clear: _Positions | None = None
    mark: _Positions | None = None

    @model_validator(mode="after")
    def _has_spans(self) -> Self:
        if not (self.clear or self.mark):
            raise ValueError("give a span to clear, one to mark, or both")
        if self.clear and self.clear[1] <= self.clear[0]:
            raise ValueError("the span to clear must end after it starts")
        if self.mark and self.mark[1] - self.mark[0] < _SHORTEST_SPAN_S:
            raise ValueError(f"an episode must end at least {_SHORTEST_SPAN_S:g} s after it starts")
        return self

    @property
    def cleared(self) -> Sequence[Span]:
        return [self.clear] if self.clear else []


Corrections = Sequence[Correction | RhythmCorrection]
"""The oldest first. Where two disagree, the later stands."""


def beat_at(beats: Beats, time_s: float) -> int | None:
    """The position of the nearest beat within reach."""
    first, stop = np.searchsorted(beats.time_s, [time_s - REACH_S, time_s + REACH_S])
    return int(first + np.argmin(np.abs(beats.time_s[first:stop] - time_s))) if stop > first else None


def corrected(beats: Beats, corrections: Corrections, within: Span = (0, math.inf)) -> Beats:
    """`within` is the stretch that `beats` cover, where missed beats are added."""
    if not corrections:
        return beats
    of_beats = [one for one in corrections if isinstance(one, Correction)]
    for one in of_beats:
        if one.missed and within[0] <= one.time_s < within[1] and beat_at(beats, one.time_s) is None:
            beats = _with_beat_at(beats, one.time_s)
    early_in_af = (beats.label == "S") & inside(beats.time_s, corrected_spans([], corrections))
    label = np.where(early_in_af, "N", beats.label)  # In AF no beat is early.
    for one in of_beats:
        if (position := beat_at(beats, one.time_s)) is not None:
            label[position] = one.label
    kept = np.flatnonzero(label != "X")
    relabelled = replace(beats, label=label)
    kind = Beats if np.any(label[kept] != "N") else type(beats)
    left = kind(*(getattr(relabelled, f.name)[kept] for f in fields(Beats)))
    # A gap that followed a false beat now follows the last true one.
    return replace(left, gap_after=np.logical_or.reduceat(beats.gap_after, kept)) if len(kept) else left


def corrected_spans(af: Sequence[Span], corrections: Corrections) -> list[Span]:
    """The spans of AF, in order. One that is marked joins those that it touches."""
    spans = list(af)
    for one in corrections:
        if isinstance(one, Correction):
            continue
        for start, end in one.cleared:
            met = _meeting(spans, start, end)
            pieces = [piece for a, b in spans[met] for piece in ((a, min(b, start)), (max(a, end), b))]
            spans[met] = [(a, b) for a, b in pieces if b > a]
        if one.mark:
            met = _meeting(spans, *one.mark)
            joined = [one.mark, *spans[met]]
            spans[met] = [(min(a for a, _ in joined), max(b for _, b in joined))]
    return spans


def corrected_probability(af_probability: FloatArray, start_s: float, corrections: Corrections) -> FloatArray:
    """Of the seconds from `start_s`: certain where a reader has spoken, and still NaN where unreadable."""
    if not corrections:
        return af_probability
    middle_s = start_s + 0.5 + np.arange(len(af_probability))
    marked = inside(middle_s, corrected_spans([], corrections))
    cleared = ~inside(middle_s, corrected_spans([(0, math.inf)], corrections))
    spoken = (marked | cleared) & np.isfinite(af_probability)
    return np.where(spoken, marked, af_probability)


def inside(time_s: FloatArray, spans: Sequence[Span]) -> BoolArray:
    """The spans must be in order and must not overlap."""
    return np.asarray(np.searchsorted(np.ravel(spans), time_s, side="right") % 2 == 1)


def _meeting(spans: list[Span], start: float, end: float) -> slice:
    first = bisect_left(spans, start, key=lambda span: span[1])
    return slice(first, bisect_right(spans, end, key=lambda span: span[0]))


def _with_beat_at(beats: Beats, time_s: float) -> Beats:
    at = int(np.searchsorted(beats.time_s, time_s))
    values = (time_s, "N", at > 0 and beats.gap_after[at - 1], np.nan, np.nan)
    columns = (getattr(beats, f.name) for f in fields(Beats))
    return type(beats)(*(np.insert(old, at, new) for old, new in zip(columns, values, strict=True)))
