"""Puts a service on the bus, and keeps saying whether it is connected."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from redis import RedisError

from latido_services.runtime.bus import Bus, Receiver
from latido_services.runtime.health import Health
from latido_services.runtime.meters import Queue, reading
from latido_services.runtime.settings import Settings

_REPORT_EVERY_S = 3


@contextmanager
def on_the_bus(
    service: str,
    settings: Settings,
    health: Health,
    topics: Sequence[str],
    receive: Receiver,
    *,
    shared: bool = False,
    queue: Queue | None = None,
) -> Iterator[Bus]:
    """With `shared`, each message goes to one of the service's replicas, where the broker can do that."""
    leaving = threading.Event()

    def report() -> None:
        reported, reported_at = False, time.monotonic()
        while not leaving.wait(0.2):
            connected = bus.connected
            if connected != reported or (connected and time.monotonic() - reported_at > _REPORT_EVERY_S):
                with suppress(RedisError):
                    (health.report if connected else health.withdraw)(reading(service, queue))
                    reported, reported_at = connected, time.monotonic()
        with suppress(RedisError):
            health.withdraw(reading(service, queue))

    if shared and settings.shared_subscriptions:
        topics = [f"$share/{service}/{topic}" for topic in topics]
    with Bus(settings, topics, receive) as bus:
        reporter = threading.Thread(target=report, daemon=True)
        reporter.start()
        try:
            yield bus
        finally:
            leaving.set()
            reporter.join()
