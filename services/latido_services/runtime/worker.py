"""Works through a backlog whenever a message says it has grown, and every few seconds regardless."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from redis import RedisError
from redis.client import Pipeline

from latido.errors import LatidoError
from latido.messages import Message
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.bus import Bus
from latido_services.runtime.database import Lease, LeaseUnavailable
from latido_services.runtime.meters import counts
from latido_services.runtime.presence import on_the_bus
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_SWEEP_EVERY_S = 3.0
_GATHER_S = 0.1
"""A busy site announces something all the time, and one sweep can serve many announcements."""
_RETRY_AFTER_S = 60.0


@dataclass(frozen=True)
class Job:
    """What one service does to recordings."""

    service: str
    woken_by: Sequence[type[Message]]
    backlog: Backlog
    is_behind: Callable[[StoredRecording], bool]
    advance: Callable[[str, Lease], None]
    """One turn on one recording, short enough not to hold up the others."""
    set_failure: Callable[[Pipeline, str, str], None]
    announcement: Callable[[str], Message]


def work(job: Job, settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    news, topics = threading.Event(), [kind.TOPIC for kind in job.woken_by]
    with on_the_bus(job.service, settings, stores.health, topics, lambda *_: news.set(), shared=True) as bus:
        worker = _Worker(job, stores, bus, stopping)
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
            stopping.wait(0 if more_to_do else _GATHER_S)


class _Worker:
    def __init__(self, job: Job, stores: Stores, bus: Bus, stopping: threading.Event) -> None:
        self._job = job
        self._stores = stores
        self._bus = bus
        self._stopping = stopping
        self._retry_at: dict[str, float] = {}

    def sweep(self) -> bool:
        """Gives each recording one turn. Returns whether any moved on."""
        backlog, now, moved, done = self._job.backlog, time.monotonic(), False, {}
        due = {one: marks for one, marks in backlog.marks().items() if now >= self._retry_at.get(one, 0)}
        recordings = self._stores.recordings.many(due)
        for recording_id, marks in due.items():
            if self._stopping.is_set():
                break
            if recording_id in recordings and self._job.is_behind(recordings[recording_id]):
                moved |= self._take_turn(recording_id)
            else:
                done[recording_id] = marks
        backlog.clear_many(done)
        return moved

    def _take_turn(self, recording_id: str) -> bool:
        try:
            with Lease(self._stores.redis, f"{self._job.service}:{recording_id}") as lease:
                self._advance_or_fail(recording_id, lease)
        except LeaseUnavailable:
            return False
        counts["turns"] += 1
        self._bus.publish(self._job.announcement(recording_id))
        return True

    def _advance_or_fail(self, recording_id: str, lease: Lease) -> None:
        try:
            self._job.advance(recording_id, lease)
        except (RedisError, LeaseUnavailable):
            raise
        except OSError as error:  # A full disk or an absent bucket is no fault of the recording.
            _log.warning("recording %s must wait for the storage: %s", recording_id, error)
            self._retry_at[recording_id] = time.monotonic() + _SWEEP_EVERY_S
        except Exception as error:  # One recording must not stop the others.
            _log.exception("cannot analyse recording %s; trying again in a minute", recording_id)
            self._retry_at[recording_id] = time.monotonic() + _RETRY_AFTER_S
            counts["failures"] += 1
            known = isinstance(error, LatidoError)
            reason = str(error) if known else f"see the {self._job.service} service's log"
            with lease.transaction() as changes:
                self._job.set_failure(changes, recording_id, reason)
        else:
            self._retry_at.pop(recording_id, None)
