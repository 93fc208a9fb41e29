"""Which topics exist, and who may use them."""

import re
from collections.abc import Iterable

from latido.errors import LatidoError
from latido.messages.base import Message
from latido.messages.device import (
    Chunk,
    Close,
    Danger,
    Dating,
    Event,
    Offline,
    Omission,
    Receipt,
    Status,
    Symptom,
)
from latido.messages.rollout import ModelReport, ModelsChanged, Piece, PieceWanted, WantedModel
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

FROM_DEVICE: tuple[type[Message], ...] = (
    Chunk,
    Omission,
    Event,
    Danger,
    Symptom,
    Dating,
    Close,
    Status,
    Offline,
    ModelReport,
    PieceWanted,
)
TO_DEVICE: tuple[type[Message], ...] = (Receipt, WantedModel, Piece)
WITHIN_SITE: tuple[type[Message], ...] = (
    RecordingStored,
    RecordingAnalysed,
    ForecastChanged,
    HeartprintChanged,
    HeartprintWanted,
    AlertChanged,
    DeviceChanged,
    ModelsChanged,
    SurgeryWanted,
    SurgeryChanged,
)
ALERTS = (Event, Danger, Symptom)
"""What must not wait behind signal."""

DEVICE_WRITES = "latido/devices/{device}/up/#"
DEVICE_READS = "latido/devices/{device}/down/#"
SERVICES_USE = "latido/#"


def topic_of(kind: type[Message], device_id: str | None = None) -> str:
    """Topics within the site take no device."""
    return kind.TOPIC if device_id is None else kind.TOPIC.format(device=device_id)


def carries(topic: str, kinds: Iterable[type[Message]]) -> bool:
    """Whether it is any device's topic for one of these."""
    return any(topic.endswith(kind.TOPIC.rpartition("}")[2]) for kind in kinds)


def sender_of(topic: str) -> str:
    """The device that published on a topic. The broker has checked that it is who it says."""
    if match := re.match(r"latido/devices/([0-9a-f]{12})/up(/|$)", topic):
        return match[1]
    raise LatidoError("the topic names no device")


def decode_from_device(topic: str, payload: bytes) -> Message:
    device_id = sender_of(topic)
    for kind in FROM_DEVICE:
        if topic == topic_of(kind, device_id):
            return kind.decode(payload)
    raise LatidoError("there is no such topic")
