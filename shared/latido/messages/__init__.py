"""Every MQTT topic and payload, and the enrolment file. docs/messages.md describes them."""

from latido.messages import topics
from latido.messages.base import MAX_PAYLOAD_BYTES, Message, digest
from latido.messages.beats import pack_beats, unpack_beats
from latido.messages.device import (
    MAX_CHUNK_SAMPLES,
    MAX_LEAD_CHARACTERS,
    Chunk,
    Close,
    Danger,
    Dating,
    Event,
    Offline,
    Omission,
    Reading,
    Receipt,
    RecordingHeader,
    RecordingMessage,
    Status,
    Symptom,
)
from latido.messages.enrolment import Enrolment
from latido.messages.faults import check_version, explain
from latido.messages.rollout import ModelReport, ModelsChanged, Piece, PieceWanted, WantedModel
from latido.messages.samples import pack_samples, unpack_samples
from latido.messages.site import (
    AlertChanged,
    DeviceChanged,
    ForecastChanged,
    HeartprintChanged,
    HeartprintWanted,
    RecordingAnalysed,
    RecordingStored,
    SurgeryChanged,
    SurgeryWanted,
)

__all__ = [
    "MAX_CHUNK_SAMPLES",
    "MAX_LEAD_CHARACTERS",
    "MAX_PAYLOAD_BYTES",
    "AlertChanged",
    "Chunk",
    "Close",
    "Danger",
    "Dating",
    "DeviceChanged",
    "Enrolment",
    "Event",
    "ForecastChanged",
    "HeartprintChanged",
    "HeartprintWanted",
    "Message",
    "ModelReport",
    "ModelsChanged",
    "Offline",
    "Omission",
    "Piece",
    "PieceWanted",
    "Reading",
    "Receipt",
    "RecordingAnalysed",
    "RecordingHeader",
    "RecordingMessage",
    "RecordingStored",
    "Status",
    "SurgeryChanged",
    "SurgeryWanted",
    "Symptom",
    "WantedModel",
    "check_version",
    "digest",
    "explain",
    "pack_beats",
    "pack_samples",
    "topics",
    "unpack_beats",
    "unpack_samples",
]
