"""Every MQTT topic and payload, and the enrolment file. docs/messages.md describes them."""

from latido.messages import topics
from latido.messages.base import MAX_PAYLOAD_BYTES, Message, digest
from latido.messages.beats import pack_beats, unpack_beats
from latido.messages.device import (
    MAX_CHUNK_SAMPLES,
    MAX_LEAD_CHARACTERS,
    Chunk,
    Close,
    Dating,
    Omission,
    Symptom,
    Event,
    Offline,
    Reading,
    Receipt,
    RecordingHeader,
    RecordingMessage,
    Status,
)
from latido.messages.enrolment import Enrolment
from latido.messages.faults import check_version, explain
from latido.messages.samples import pack_samples, unpack_samples
from latido.messages.site import (
    AlertChanged,
    DeviceChanged,
    ForecastChanged,
    HeartprintChanged,
    HeartprintWanted,
    RecordingAnalysed,
    RecordingStored,
)

__all__ = [
    "MAX_CHUNK_SAMPLES",
    "MAX_LEAD_CHARACTERS",
    "MAX_PAYLOAD_BYTES",
    "AlertChanged",
    "Chunk",
    "Close",
    "Dating",
    "Omission",
    "Symptom",
    "pack_beats",
    "unpack_beats",
    "DeviceChanged",
    "Enrolment",
    "Event",
    "ForecastChanged",
    "HeartprintChanged",
    "HeartprintWanted",
    "Message",
    "Offline",
    "Reading",
    "Receipt",
    "RecordingAnalysed",
    "RecordingHeader",
    "RecordingMessage",
    "RecordingStored",
    "Status",
    "check_version",
    "digest",
    "explain",
    "pack_samples",
    "topics",
    "unpack_samples",
]
