"""The model that a device runs: the one its site rolls out, unless a person chose another."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

from latido.af import Detector, load_detector
from latido.messages import Enrolment, Message
from latido_edge.updates import Updater

_Result = TypeVar("_Result")


class Classifier:
    """`choice` is a detector's name or a bundle's path, or None to follow the site."""

    def __init__(self, state_dir: Path, enrolment: Enrolment, choice: str | None) -> None:
        self._folder = state_dir / "models"
        self._enrolment = enrolment
        self._send: Callable[[Message], None] = lambda _: None
        self._changing = threading.Lock()
        self.choice = choice
        self._updater = self._make_updater(load_detector(choice or "default"))
        self.topics = self._updater.topics

    def __enter__(self) -> Self:
        self._updater.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changing:
            self._updater.__exit__()

    @property
    def version(self) -> str:
        return self._updater.version

    def choose(self, choice: str | None) -> None:
        """Classifying goes on meanwhile, with the model before."""
        with self._changing:
            if choice == self.choice:
                return
            detector = load_detector(choice or "default")
            self._updater.__exit__()
            self.choice = choice
            self._updater = self._make_updater(detector).__enter__()
            self._updater.connected(self._send)

    def run(self, work: Callable[[Detector], _Result], windows: int = 1) -> _Result:
        return self._updater.run(work, windows)

    def connected(self, send: Callable[[Message], None]) -> None:
        self._send = send
        self._updater.connected(send)

    def receive(self, topic: str, payload: bytes) -> None:
        self._updater.receive(topic, payload)

    def _make_updater(self, detector: Detector) -> Updater:
        return Updater(self._folder, self._enrolment, detector, pinned=self.choice is not None)
