"""Joins the site."""

import threading

from latido.messages import RecordingAnalysed
from latido_services.runtime.presence import on_the_bus
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    with on_the_bus("surgery", settings, stores.health, [RecordingAnalysed.TOPIC], lambda *_: None):
        stopping.wait()
