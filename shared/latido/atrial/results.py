"""The atrial indices of one ECG. These models are also the JSON that `latido atrial` prints."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from latido.analysis import storage
from latido.analysis.results import ReviewReason
from latido.arrays import FloatArray
from latido.atrial.cancellation import Cancellation

METHOD = 1
"""It rises whenever a change moves the indices, since a model holds only for those it learnt from."""
INDICES = ("dominant_frequency_hz", "sample_entropy", "f_wave_power")
TRACE_HZ = 250
_TRACES_FORMAT = 1

Skip = Literal["noise", "not_af"]
LeadChoice = Literal["v1", "asked", "only", "clearest"]
Caution = Literal["no_signal", "not_af", "short", "skipped", "unclear", "low_peak", "not_v1", "excerpt"]


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Segment(_Result):
    start_s: float
    end_s: float
    skipped: Skip | None = None
    dominant_frequency_hz: float | None = None
    sample_entropy: float | None = None
    f_wave_power: float | None = None
    """The atrial signal's RMS, as a share of the R peak's height."""
    concentration: float | None = None
    """The share of the atrial signal's power that is within 1 Hz of the dominant frequency."""


class Spread(_Result):
    mean: float
    sd: float | None
    median: float
    first_quartile: float


class AtrialIndices(_Result):
    """The three indices are None when no segment could be used."""

    lead: str
    lead_choice: LeadChoice
    simulated: bool
    start_s: float
    end_s: float
    used_s: float
    dominant_frequency_hz: float | None
    """The mean over the segments."""
    sample_entropy: float | None
    f_wave_power: float | None
    """These two are medians."""
    summary: dict[str, Spread]
    segments: list[Segment]
    warnings: list[Caution]
    review: list[ReviewReason]
    """Whatever else in this stretch a clinician should look at."""
    cancellation: Cancellation
    method: int = METHOD
    detector_version: str

    @property
    def is_uncertain(self) -> bool:
        return "unclear" in self.warnings or "low_peak" in self.warnings

    @property
    def is_of_af(self) -> bool:
        """Without AF there are no f waves, and the indices describe something else."""
        return self.dominant_frequency_hz is not None and "not_af" not in self.warnings


@dataclass(frozen=True, eq=False)
class Traces:
    """What a picture needs: the most typical segment at `TRACE_HZ`, and every used segment's spectrum."""

    start_s: float
    in_millivolts: bool
    ecg: FloatArray
    atrial: FloatArray
    main_wave: FloatArray
    spectra: FloatArray

    def to_bytes(self) -> bytes:
        return storage.pack(_TRACES_FORMAT, {f.name: np.float32(getattr(self, f.name)) for f in fields(self)})

    @classmethod
    def from_bytes(cls, content: bytes) -> "Traces":
        return storage.unpack(
            content,
            _TRACES_FORMAT,
            "atrial signal",
            lambda kept: cls(
                float(kept["start_s"]), bool(kept["in_millivolts"]), *(kept[f.name] for f in fields(cls)[2:])
            ),
        )


@dataclass(frozen=True, eq=False)
class Atrial:
    indices: AtrialIndices
    traces: Traces
