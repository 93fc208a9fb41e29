"""Takes devices' messages from the bus, and stores them a device's turn at a time."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor

from redis import RedisError

from latido.errors import LatidoError
from latido.messages import topics
from latido.messages.rollout import ModelReport, PieceWanted
from latido_services.ingest.delivery import Delivery
from latido_services.ingest.mailroom import Mailroom, Turn
from latido_services.ingest.roll import Roll
from latido_services.runtime.bus import Bus
from latido_services.runtime.meters import counts
from latido_services.runtime.presence import on_the_bus
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_THREADS = 4
"""Most of a turn is spent waiting for the disk, and Redis syncs simultaneous writes together."""
_SUSPENSION_S = 60
_NOBODY = ""
_FOR_RETRAINING = (ModelReport, PieceWanted)
_ANNOUNCE_EVERY_S = 0.2


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    mailroom, roll = Mailroom(), Roll(stores.devices)

    def receive(topic: str, payload: bytes) -> None:
        if not topics.carries(topic, _FOR_RETRAINING):
            counts["messages" if mailroom.add(_sender(topic), (topic, payload)) else "dropped"] += 1

    def serve(bus: Bus) -> None:
        while not stopping.is_set():
            with mailroom.turn(wait_s=0.5) as turn:
                try:
                    if turn:
                        _handle(turn, stores, bus, roll)
                except RedisError as error:
                    _log.warning("Redis failed, so devices will send again: %s", error)
                    stopping.wait(1)
                except Exception:  # The device sends these again, so a crash would shut out all others.
                    _log.exception("cannot handle the messages of device %s", turn and turn.device_id)

    subscriptions = [topics.DEVICE_WRITES.format(device="+")]
    with (
        on_the_bus(
            "ingest", settings, stores.health, subscriptions, receive, shared=True, queue=mailroom.waiting
        ) as bus,
        ThreadPoolExecutor(_THREADS) as threads,
    ):
        serving = threads.map(serve, [bus] * _THREADS)
        while not stopping.wait(_ANNOUNCE_EVERY_S):
            bus.publish_noted()
        list(serving)


def _sender(topic: str) -> str:
    try:
        return topics.sender_of(topic)
    except LatidoError:
        return _NOBODY


def _handle(turn: Turn, stores: Stores, bus: Bus, roll: Roll) -> None:
    if turn.device_id == _NOBODY:
        for letter in turn.letters:
            stores.rejects.add(*letter, "the topic names no device")
    elif not turn.is_flooding:
        Delivery(turn.device_id, stores, bus, roll).handle(turn.letters)
    elif stores.devices.accounts.suspend(turn.device_id, _SUSPENSION_S):
        reason = f"the device sends far more than is acknowledged, and is shut out for {_SUSPENSION_S} s"
        _log.warning("device %s: %s", turn.device_id, reason)
        stores.rejects.add(topics.DEVICE_WRITES.format(device=turn.device_id), b"", reason)
