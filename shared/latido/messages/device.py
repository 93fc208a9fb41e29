"""What a device and ingest say to each other."""

from datetime import UTC, datetime
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from latido.analysis.results import ReviewReason, UnreadableReason
from latido.arrays import FloatArray
from latido.beats import Beats
from latido.messages.base import Message, Part
from latido.messages.beats import unpack_beats
from latido.messages.samples import unpack_samples
from latido.recording import MAX_DURATION_S, MAX_FS_HZ, MIN_FS_HZ

MAX_CHUNK_SAMPLES = 16_384
MAX_LEAD_CHARACTERS = 64
PARTICIPANT_CODE = r"^[A-Z0-9][A-Z0-9-]{0,23}$"

Mode = Literal["screening", "monitoring"]
ClockState = Literal["unchecked", "estimated", "set", "verified"]
"""From the least trusted: the device's own clock, moved to fit, typed by a person, from the network."""
Outcome = Literal["no_af", "possible_af", "review", "unreadable"]
Feeling = Literal["palpitations", "dizziness", "chest_pain", "breathlessness"]
DangerSign = Literal["ventricular_rhythm", "pause", "fast_rate", "slow_rate"]
OmissionReason = Literal["events_only", "disk_full", "damaged"]
Contact = Literal["good", "lead_off", "saturated", "no_adc"]

_RecordingId = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
_Seconds = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]
_SampleIndex = Annotated[int, Field(ge=0, le=int(MAX_DURATION_S * MAX_FS_HZ))]
_Moment = Annotated[
    AwareDatetime, Field(ge=datetime(1900, 1, 1, tzinfo=UTC), lt=datetime(3000, 1, 1, tzinfo=UTC))
]
_ModelVersion = Annotated[str, Field(min_length=1, max_length=100)]


class RecordingHeader(Part):
    """It travels with every message about a recording, so they can arrive in any order."""

    id: _RecordingId
    fs: float = Field(ge=MIN_FS_HZ, le=MAX_FS_HZ)
    lead: str = Field(max_length=MAX_LEAD_CHARACTERS)
    started_at: _Moment
    in_millivolts: bool
    simulated: bool
    replayed: bool
    mode: Mode = "monitoring"
    participant_code: str | None = Field(default=None, pattern=PARTICIPANT_CODE)
    clock: ClockState | None = None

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


class Omission(RecordingMessage):
    """Signal that the device recorded and will not send. If its samples come after all, they count."""

    TOPIC = "latido/devices/{device}/up/omission"

    first_sample: _SampleIndex
    n_samples: int = Field(ge=1, le=int(MAX_DURATION_S * MAX_FS_HZ))
    reason: OmissionReason
    beats: bytes | None = None
    """From `pack_beats`, counted from `first_sample`."""

    @property
    def found_beats(self) -> Beats | None:
        return None if self.beats is None else unpack_beats(self.beats)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        self.recording.check_length(self.first_sample + self.n_samples)
        if (beats := self.found_beats) is not None:
            if self.first_sample % MAX_CHUNK_SAMPLES or self.n_samples > MAX_CHUNK_SAMPLES:
                raise ValueError(f"beats go with one page, which starts at a multiple of {MAX_CHUNK_SAMPLES}")
            if beats.time_s.max(initial=0) > self.n_samples / self.recording.fs:
                raise ValueError("a beat lies after the omitted samples")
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


class Danger(RecordingMessage):
    """A sign other than AF that should not wait for the signal before it."""

    TOPIC = "latido/devices/{device}/up/danger"

    sign: DangerSign
    at_s: _Seconds
    """The end of the 10 s that showed it."""


class Symptom(RecordingMessage):
    TOPIC = "latido/devices/{device}/up/symptom"

    at_s: _Seconds
    """When the button was pressed. It identifies the symptom within its recording."""
    feeling: Feeling | None = None


class Dating(RecordingMessage):
    """A better start time than the header's, which cannot change."""

    TOPIC = "latido/devices/{device}/up/dating"

    started_at: _Moment
    clock: ClockState
    revision: int = Field(ge=1, lt=2**31)
    """The highest counts."""


class Close(RecordingMessage):
    TOPIC = "latido/devices/{device}/up/close"

    n_samples: _SampleIndex
    outcome: Outcome | None = None
    """What a screening's participant was told."""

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
    contact: Contact = "good"


class Status(Message):
    TOPIC = "latido/devices/{device}/up/status"

    model_version: _ModelVersion
    backlog: int = Field(ge=0, lt=2**53)
    reading: Reading | None
    """None while the device is not recording."""
    backlog_s: float = Field(default=0, ge=0)
    lost_s: float = Field(default=0, ge=0)
    events_only: bool = False
    period_s: int = Field(default=10, ge=1, le=600)
    """The next status is due within this time."""


class Offline(Message):
    TOPIC = "latido/devices/{device}/up/offline"


class Receipt(Message):
    TOPIC = "latido/devices/{device}/down/receipt"

    stored: list[str]
    refused: dict[str, str]
    site_time: _Moment | None = None
    """For a device that has no other way to learn the time."""
