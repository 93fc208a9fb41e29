"""What a forecast says. `Forecast` is also the JSON that `latido forecast` prints."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from latido.arrays import BoolArray, FloatArray
from latido.forecast.markov import STATES

Undefined = Literal["af", "unreadable", "too_short"]


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Markov(_Result):
    """The published rule. It often fires in healthy people, so it is for research and alerts no one."""

    p_normal: float | None
    """The stationary probability of state A."""
    alarm: bool
    """Whether `p_normal` has now been under 0.95 for 30 s."""
    alarm_count: int
    stationary: dict[str, float] | None
    ergodicity: float | None
    """0 when the chain has converged; near 1 in a strictly periodic rhythm such as bigeminy."""


class Forecast(_Result):
    """At the end of a recording, or of as much of it as has been analysed."""

    duration_s: int
    risk: float | None
    """That AF starts in the next 30 minutes, in someone who has paroxysmal AF."""
    undefined: Undefined | None
    """Why there is no risk."""
    alerts_s: list[int]
    markov: Markov
    model_version: str


@dataclass(frozen=True, eq=False)
class Course:
    """One row a second, as known at its end. NaN where a value is undefined."""

    risk: FloatArray
    stationary: FloatArray
    """A column for each state, A to G."""
    ergodicity: FloatArray
    alarm: BoolArray
    in_af: BoolArray

    @classmethod
    def join(cls, parts: Sequence["Course"]) -> "Course":
        if not parts:
            return cls(np.empty(0), np.empty((0, len(STATES))), np.empty(0), *np.empty((2, 0), dtype=bool))
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)))
