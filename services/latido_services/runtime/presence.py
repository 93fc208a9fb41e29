"""Puts a service on the bus, and keeps saying whether it is connected."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from redis import RedisError

from latido_services.runtime.bus import Bus, Receiver
from latido_services.runtime.health import Health
from latido_services.runtime.settings import Settings

_REPORT_EVERY_S = 3


@contextmanager
def on_the_bus(
    service: str, settings: Settings, health: Health, topics: Sequence[str], receive: Receiver
) -> Iterator[Bus]:
    leaving = threading.Event()
    with Bus(settings, topics, receive) as bus:
        reporter = threading.Thread(target=_report, args=(service, bus, health, leaving), daemon=True)
        reporter.start()
        try:
            yield bus
        finally:
            leaving.set()
            reporter.join()


def _report(service: str, bus: Bus, health: Health, leaving: threading.Event) -> None:
    reported, reported_at = False, time.monotonic()
    while not leaving.wait(0.1):
        connected = bus.connected
        if connected != reported or (connected and time.monotonic() - reported_at > _REPORT_EVERY_S):
            with suppress(RedisError):
                health.report(service, connected=connected)
                reported, reported_at = connected, time.monotonic()
    with suppress(RedisError):
        health.report(service, connected=False)
