"""Works through the backlog whenever a message says it has grown, and every few seconds regardless."""

import logging
import threading
import time

from redis import RedisError

from latido.af import Detector, load_detector
from latido.errors import LatidoError
from latido.messages import RecordingAnalysed, RecordingStored
from latido_services.features.advance import advance, is_behind
from latido_services.runtime.bus import Bus
from latido_services.runtime.database import Lease, LeaseUnavailable
from latido_services.runtime.presence import on_the_bus
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_SWEEP_EVERY_S = 3.0
_RETRY_AFTER_S = 60.0


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    detector = load_detector(settings.model)
    news = threading.Event()
    with on_the_bus(
        "features", settings, stores.health, [RecordingStored.TOPIC], lambda *_: news.set()
    ) as bus:
        worker = _Worker(stores, detector, bus, stopping)
        sweep_at = 0.0
        while not stopping.is_set():
            if not news.is_set() and time.monotonic() < sweep_at:
                news.wait(0.2)
                continue
            news.clear()
            try:
                more_to_do = worker.sweep()
            except RedisError as error:
                _log.warning("Redis failed: %s", error)
                more_to_do = False
            sweep_at = 0 if more_to_do else time.monotonic() + _SWEEP_EVERY_S


class _Worker:
    def __init__(self, stores: Stores, detector: Detector, bus: Bus, stopping: threading.Event) -> None:
        self._stores = stores
        self._detector = detector
        self._bus = bus
        self._stopping = stopping
        self._retry_at: dict[str, float] = {}

    def sweep(self) -> bool:
        """Gives each recording one turn. Returns whether any moved on."""
        backlog, moved = self._stores.recordings.to_analyse, False
        for recording_id, marks in backlog.marks().items():
            if self._stopping.is_set() or time.monotonic() < self._retry_at.get(recording_id, 0):
                continue
            recording = self._stores.recordings.get(recording_id)
            if recording and is_behind(recording):
                moved |= self._take_turn(recording_id)
            else:
                backlog.clear(recording_id, marks)
        return moved

    def _take_turn(self, recording_id: str) -> bool:
        try:
            with Lease(self._stores.redis, f"features:{recording_id}") as lease:
                self._advance_or_fail(recording_id, lease)
        except LeaseUnavailable:
            return False
        self._bus.publish(RecordingAnalysed(recording_id=recording_id))
        return True

    def _advance_or_fail(self, recording_id: str, lease: Lease) -> None:
        try:
            advance(self._stores, recording_id, self._detector, lease, self._stopping)
        except (RedisError, LeaseUnavailable):
            raise
        except Exception as error:  # One recording must not stop the others.
            _log.exception("cannot analyse recording %s; trying again in a minute", recording_id)
            self._retry_at[recording_id] = time.monotonic() + _RETRY_AFTER_S
            reason = str(error) if isinstance(error, LatidoError) else "see the features service's log"
            with lease.transaction() as changes:
                self._stores.recordings.set_failure(changes, recording_id, reason)
        else:
            self._retry_at.pop(recording_id, None)
