"""One device's messages: sorted, stored, and answered with one receipt."""

import logging
import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime

from latido.errors import LatidoError
from latido.messages import (
    AlertChanged,
    DeviceChanged,
    Offline,
    Receipt,
    RecordingMessage,
    RecordingStored,
    Status,
    digest,
)
from latido.messages.topics import ALERTS, decode_from_device
from latido_services.ingest.mailroom import Letter
from latido_services.ingest.roll import Roll
from latido_services.runtime.bus import Bus
from latido_services.runtime.database import LeaseUnavailable
from latido_services.runtime.intake import store
from latido_services.runtime.recordings import stream_id
from latido_services.runtime.stores import Stores
from latido_services.runtime.tombstones import is_erased

_log = logging.getLogger(__name__)
_WAITS_S = (0.01, 0.02, 0.05, 0.05, 0.1, 0.1, 0.2, 0.2)
"""For another replica to finish its turn on the recording."""


class Delivery:
    def __init__(self, device_id: str, stores: Stores, bus: Bus, roll: Roll) -> None:
        self._device_id = device_id
        self._stores = stores
        self._bus = bus
        self._roll = roll
        self._stored: list[str] = []
        self._refused: dict[str, str] = {}

    def handle(self, arrivals: Sequence[Letter]) -> None:
        if not self._roll.is_enrolled(self._device_id):
            for raw in arrivals:
                self._refuse(raw, "the device is not enrolled")
        else:
            self._accept(arrivals)
        if self._stored or self._refused:
            receipt = Receipt(stored=self._stored, refused=self._refused, site_time=datetime.now(UTC))
            self._bus.publish(receipt, self._device_id)

    def _accept(self, arrivals: Sequence[Letter]) -> None:
        by_recording: dict[str, dict[Letter, RecordingMessage]] = defaultdict(dict)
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
        if (
            status
            and status.reading
            and is_erased(self._stores.redis, stream_id(self._device_id, status.reading.recording_id))
        ):
            status = status.model_copy(update={"reading": None})
        self._roll.heard_from(self._device_id, status, online=online)
        if status or not online:
            self._bus.note(DeviceChanged(device_id=self._device_id))

    def _store(self, recording_id: str, messages: dict[Letter, RecordingMessage]) -> None:
        try:
            refusals = self._store_when_free(recording_id, list(messages.values()))
        except LeaseUnavailable:
            return
        except LatidoError as error:
            refusals = [str(error)] * len(messages)
        except OSError as error:
            _log.error("cannot write recording %s, so its device will send again: %s", recording_id, error)
            return
        for raw, refusal in zip(messages, refusals, strict=True):
            if refusal:
                self._refuse(raw, refusal)
            else:
                self._stored.append(digest(raw[1]))
        if any(isinstance(message, ALERTS) for message in messages.values()):
            self._bus.publish(AlertChanged(recording_id=recording_id))
        self._bus.note(RecordingStored(recording_id=recording_id))

    def _store_when_free(self, recording_id: str, messages: list[RecordingMessage]) -> list[str | None]:
        for wait_s in _WAITS_S:
            try:
                return store(self._stores, self._device_id, recording_id, messages)
            except LeaseUnavailable:
                time.sleep(wait_s)
        raise LeaseUnavailable

    def _refuse(self, raw: Letter, reason: str) -> None:
        if not self._refused:
            _log.warning("set aside a message from device %s: %s", self._device_id, reason)
        self._stores.rejects.add(*raw, reason)
        self._refused[digest(raw[1])] = reason
