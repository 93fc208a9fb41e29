"""One device's messages: sorted, stored, and answered with one receipt."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from latido.errors import LatidoError
from latido.messages import (
    AlertChanged,
    DeviceChanged,
    Event,
    Offline,
    Receipt,
    RecordingMessage,
    RecordingStored,
    Status,
    digest,
)
from latido.messages.topics import decode_from_device
from latido_services.ingest.intake import store
from latido_services.runtime.bus import Bus
from latido_services.runtime.database import LeaseUnavailable
from latido_services.runtime.recordings import stream_id
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)

_Raw = tuple[str, bytes]
"""A topic and a payload."""


class Delivery:
    def __init__(self, device_id: str, stores: Stores, bus: Bus) -> None:
        self._device_id = device_id
        self._stores = stores
        self._bus = bus
        self._stored: list[str] = []
        self._refused: dict[str, str] = {}

    def handle(self, arrivals: Sequence[_Raw]) -> None:
        if not self._stores.devices.accounts.is_open(self._device_id):
            for raw in arrivals:
                self._refuse(raw, "the device is not enrolled")
        else:
            self._accept(arrivals)
        if self._stored or self._refused:
            self._bus.publish(Receipt(stored=self._stored, refused=self._refused), self._device_id)

    def _accept(self, arrivals: Sequence[_Raw]) -> None:
        by_recording: dict[str, dict[_Raw, RecordingMessage]] = defaultdict(dict)
        status, online = None, True
        for raw in arrivals:
            try:
                message = decode_from_device(*raw)
            except LatidoError as error:
                self._refuse(raw, str(error))
                continue
            online = not isinstance(message, Offline)
            if isinstance(message, RecordingMessage):
                by_recording[stream_id(self._device_id, message.recording.id)][raw] = message
            elif isinstance(message, Status):
                status = message
                self._stored.append(digest(raw[1]))
        for recording_id, messages in by_recording.items():
            self._store(recording_id, messages)
        self._stores.devices.heard_from(self._device_id, status, online=online)
        if status or not online:
            self._bus.publish(DeviceChanged(device_id=self._device_id))

    def _store(self, recording_id: str, messages: dict[_Raw, RecordingMessage]) -> None:
        try:
            refusals = store(self._stores, self._device_id, recording_id, list(messages.values()))
        except LeaseUnavailable:
            return
        except OSError as error:
            _log.error("cannot write recording %s, so its device will send again: %s", recording_id, error)
            return
        for raw, refusal in zip(messages, refusals, strict=True):
            if refusal:
                self._refuse(raw, refusal)
            else:
                self._stored.append(digest(raw[1]))
        if any(isinstance(message, Event) for message in messages.values()):
            self._bus.publish(AlertChanged(recording_id=recording_id))
        self._bus.publish(RecordingStored(recording_id=recording_id))

    def _refuse(self, raw: _Raw, reason: str) -> None:
        if not self._refused:
            _log.warning("set aside a message from device %s: %s", self._device_id, reason)
        self._stores.rejects.add(*raw, reason)
        self._refused[digest(raw[1])] = reason
