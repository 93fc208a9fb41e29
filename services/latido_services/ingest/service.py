"""Takes whatever has arrived as one batch, so that a backlog costs few writes."""

import logging
import queue
import threading
from collections import defaultdict
from contextlib import suppress

from redis import RedisError

from latido.errors import LatidoError
from latido.messages import topics
from latido_services.ingest.delivery import Delivery
from latido_services.runtime.bus import Bus
from latido_services.runtime.presence import on_the_bus
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_INBOX_MESSAGES = 4000
_BATCH_MESSAGES = 500


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    inbox: queue.Queue[tuple[str, bytes]] = queue.Queue(_INBOX_MESSAGES)

    def receive(topic: str, payload: bytes) -> None:
        with suppress(queue.Full):  # With no receipt, the device sends it again.
            inbox.put_nowait((topic, payload))

    subscription = topics.DEVICE_WRITES.format(device="+")
    with on_the_bus("ingest", settings, stores.health, [subscription], receive) as bus:
        while not stopping.is_set():
            try:
                batch = [inbox.get(timeout=0.2)]
            except queue.Empty:
                continue
            batch += [inbox.get() for _ in range(min(inbox.qsize(), _BATCH_MESSAGES))]
            try:
                _handle(batch, stores, bus)
            except RedisError as error:
                _log.warning("Redis failed, so devices will send again: %s", error)
                stopping.wait(1)


def _handle(batch: list[tuple[str, bytes]], stores: Stores, bus: Bus) -> None:
    by_device = defaultdict(list)
    for topic, payload in batch:
        try:
            by_device[topics.sender_of(topic)].append((topic, payload))
        except LatidoError as error:
            stores.rejects.add(topic, payload, str(error))
    for device_id, messages in by_device.items():
        try:
            Delivery(device_id, stores, bus).handle(messages)
        except RedisError:
            raise
        except Exception:  # The device sends these again and again, so a crash would shut out all the others.
            _log.exception("cannot handle the messages of device %s", device_id)
