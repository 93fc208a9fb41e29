"""What a device and ingest say to each other."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from latido.analysis.results import ReviewReason, UnreadableReason
from latido.arrays import FloatArray
from latido.messages.base import Message, Part
from latido.messages.samples import unpack_samples
from latido.recording import MAX_DURATION_S, MAX_FS_HZ, MIN_FS_HZ

MAX_CHUNK_SAMPLES = 16_384
MAX_LEAD_CHARACTERS = 64

_RecordingId = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
_Seconds = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]
_SampleIndex = Annotated[int, Field(ge=0, le=int(MAX_DURATION_S * MAX_FS_HZ))]
_ModelVersion = Annotated[str, Field(min_length=1, max_length=100)]


class RecordingHeader(Part):
    """It travels with every message about a recording, so they can arrive in any order."""

    id: _RecordingId
    fs: float = Field(ge=MIN_FS_HZ, le=MAX_FS_HZ)
    lead: str = Field(max_length=MAX_LEAD_CHARACTERS)
    started_at: AwareDatetime
    in_millivolts: bool
    simulated: bool
    replayed: bool

    @property
    def max_samples(self) -> int:
        return int(MAX_DURATION_S * self.fs)

    def check_length(self, n_samples: int) -> None:
        if n_samples > self.max_samples:
            raise ValueError(f"a recording may last {MAX_DURATION_S // 86_400} days at most")


class RecordingMessage(Message):
    recording: RecordingHeader


class Chunk(RecordingMessage):
    TOPIC = "latido/devices/{device}/up/signal"

    first_sample: _SampleIndex
    samples: bytes
    """From `pack_samples`."""

    @cached_property
    def values(self) -> FloatArray:
        return unpack_samples(self.samples, MAX_CHUNK_SAMPLES)

    @model_validator(mode="after")
    def _holds_samples(self) -> Self:
        if not len(self.values):
            raise ValueError("the chunk holds no samples")
        self.recording.check_length(self.first_sample + len(self.values))
        return self


class Event(RecordingMessage):
    TOPIC = "latido/devices/{device}/up/event"

    kind: Literal["start", "confirmed", "end"]
    start_s: _Seconds
    """Identifies the episode within its recording."""
    end_s: _Seconds | None = None
    model_version: _ModelVersion

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.kind == "end" and self.end_s is None:
            raise ValueError("an end event needs end_s")
        if self.end_s is not None and self.end_s < self.start_s:
            raise ValueError("end_s is before start_s")
        return self


class Close(RecordingMessage):
    TOPIC = "latido/devices/{device}/up/close"

    n_samples: _SampleIndex

    @model_validator(mode="after")
    def _is_not_too_long(self) -> Self:
        self.recording.check_length(self.n_samples)
        return self


class Reading(Part):
    """What the device makes of the last few seconds."""

    recording_id: _RecordingId
    simulated: bool
    in_af: bool
    af_probability: float | None = Field(ge=0, le=1)
    heart_rate_bpm: float | None = Field(ge=0)
    unreadable: UnreadableReason | None
    review: tuple[ReviewReason, ...] = Field((), max_length=16)


class Status(Message):
    TOPIC = "latido/devices/{device}/up/status"

    model_version: _ModelVersion
    backlog: int = Field(ge=0, lt=2**53)
    reading: Reading | None
    """None while the device is not recording."""


class Offline(Message):
    TOPIC = "latido/devices/{device}/up/offline"


class Receipt(Message):
    TOPIC = "latido/devices/{device}/down/receipt"

    stored: list[str]
    refused: dict[str, str]
