"""Answers devices in the main thread. Runs, re-analysis and drift each have a thread of their own."""

import logging
import queue
import threading
from collections.abc import Callable
from contextlib import suppress

from redis import RedisError

from latido.messages import ModelReport, ModelsChanged, PieceWanted, RecordingStored
from latido.messages.topics import topic_of
from latido_services.retraining.courier import Courier
from latido_services.retraining.drift import DriftKeeper
from latido_services.retraining.runner import Runner
from latido_services.runtime.fleet import Fleet
from latido_services.runtime.models import installed_bundle
from latido_services.runtime.presence import on_the_bus
from latido_services.runtime.reanalysis import Reanalysis
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_INBOX_MESSAGES = 2000


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    installed = installed_bundle(settings.model).card.version
    inbox: queue.Queue[tuple[str, bytes]] = queue.Queue(_INBOX_MESSAGES)

    def receive(topic: str, payload: bytes) -> None:
        with suppress(queue.Full):  # Devices say it again.
            inbox.put_nowait((topic, payload))

    def reanalyse() -> None:
        if Reanalysis(stores).feed(Fleet(stores.redis).plan().active or installed):
            bus.publish(RecordingStored(recording_id=""))

    def keep_drift() -> None:
        if drift.update():
            bus.publish(ModelsChanged())

    topics = [topic_of(kind, "+") for kind in (ModelReport, PieceWanted)]
    with on_the_bus("retraining", settings, stores.health, topics, receive) as bus:
        drift, runner = DriftKeeper(stores, stopping), Runner(settings, stores, bus, stopping)
        threads = [
            threading.Thread(target=_repeat, args=(task, 1, stopping))
            for task in (runner.take_turn, reanalyse, keep_drift)
        ]
        for thread in threads:
            thread.start()
        _repeat(Courier(stores, bus, inbox).serve, 0, stopping)
        for thread in threads:
            thread.join()


def _repeat(task: Callable[[], None], every_s: float, stopping: threading.Event) -> None:
    pause_s = 0.0
    while not stopping.wait(pause_s):
        try:
            task()
            pause_s = every_s
        except RedisError as error:
            _log.warning("Redis failed: %s", error)
            pause_s = 3
        except Exception:  # One task's trouble must not end the others.
            _log.exception("%s failed; trying again soon", task.__name__)
            pause_s = 10
