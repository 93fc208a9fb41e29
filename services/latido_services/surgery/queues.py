"""Works through a backlog of patients or cohorts."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from redis import Redis, RedisError

from latido.errors import LatidoError
from latido.messages import SurgeryChanged
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.bus import Bus
from latido_services.runtime.database import Lease, LeaseUnavailable

_log = logging.getLogger(__name__)
_SWEEP_EVERY_S, _PULSE_EVERY_S = 3.0, 2.0

Pulse = Callable[[Callable[[], None]], None]
"""Call it often during long work. Now and then it renews the lease, runs its argument and tells the pages."""


class Queue:
    """A lease only spares replicas from doing one job twice: each job checks that it may commit."""

    def __init__(self, backlog: Backlog, do: Callable[[str, Pulse], bool], stopping: threading.Event) -> None:
        """`do` says whether that entry is finished with."""
        self.news = threading.Event()
        self._backlog = backlog
        self._do = do
        self._stopping = stopping

    def work(self, redis: Redis, bus: Bus) -> None:
        while not self._stopping.is_set():
            self.news.clear()
            try:
                for entry, marks in self._backlog.marks().items():
                    with suppress(LeaseUnavailable), Lease(redis, f"surgery-queue:{entry}") as lease:
                        if not self._stopping.is_set() and self._do(entry, _pulse(lease, bus)):
                            self._backlog.clear(entry, marks)
                            bus.publish(SurgeryChanged())
            except (RedisError, OSError) as error:
                _log.warning("waiting for the stores: %s", error)
            except Exception:  # The thread must outlive any one fault.
                _log.exception("a sweep failed")
            self.news.wait(_SWEEP_EVERY_S)


def reason_for(error: Exception) -> str:
    """What users are told of a job that failed. Faults that waiting can mend are raised again."""
    if isinstance(error, RedisError | OSError | LeaseUnavailable):
        raise error
    if isinstance(error, LatidoError):
        return str(error)
    _log.error("a job failed", exc_info=error)
    return "see the surgery service's log"


def _pulse(lease: Lease, bus: Bus) -> Pulse:
    last = time.monotonic()

    def pulse(report: Callable[[], None]) -> None:
        nonlocal last
        if time.monotonic() - last > _PULSE_EVERY_S:
            last = time.monotonic()
            lease.renew()
            report()
            bus.publish(SurgeryChanged())

    return pulse
