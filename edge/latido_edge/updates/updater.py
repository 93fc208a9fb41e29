"""Follows the site's wanted model in a thread of its own, and reports how it goes."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from latido.adaptation.self_test import self_test
from latido.af import Detector
from latido.errors import LatidoError
from latido.messages import Enrolment, Message
from latido.messages.rollout import ModelReport, Offer, Piece, WantedModel
from latido.messages.topics import topic_of
from latido_edge.updates import checks
from latido_edge.updates.checks import Refused
from latido_edge.updates.download import Download
from latido_edge.updates.shelf import Shelf
from latido_edge.updates.slots import Slots

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")
_REPORT_EVERY_S = 60
_PARTING_S = 10


class _Superseded(Exception):
    """Another model is wanted now, or the agent is stopping."""


class Updater:
    """With `pinned`, the device stays on its own model whatever the site wants."""

    def __init__(self, folder: Path, enrolment: Enrolment, own: Detector, *, pinned: bool = False) -> None:
        self.topics = [topic_of(kind, enrolment.device_id) for kind in (WantedModel, Piece)]
        self._key = enrolment.model_key
        self._pinned = pinned
        self._shelf = Shelf(folder)
        self._slots = Slots(self._shelf, self._key, own)
        self._heard = self._slots.state.wanted
        self._pieces: queue.Queue[Piece] = queue.Queue(8)
        self._send: Callable[[Message], None] = lambda _: None
        self._share_fetched = 0.0
        self._reported: ModelReport | None = None
        self._report_at = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="updates", daemon=True)

    def __enter__(self) -> Self:
        if not self._pinned:
            self._slots.open()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(_PARTING_S)
        self._slots.close()
        self._report()

    @property
    def detector(self) -> Detector:
        return self._slots.detector

    @property
    def version(self) -> str:
        return self.detector.version

    def run(self, work: Callable[[Detector], _Result], windows: int = 1) -> _Result:
        """If a rolled-out model fails or hangs, the previous one does the work, and stays.

        It counts as `windows` towards a new model's trial.
        """
        return self._slots.run(work, windows)

    def connected(self, send: Callable[[Message], None]) -> None:
        self._send, self._report_at = send, 0

    def receive(self, topic: str, payload: bytes) -> None:
        try:
            if topic == self.topics[0]:
                self._heard = WantedModel.decode(payload)
            else:
                with suppress(queue.Full):
                    self._pieces.put_nowait(Piece.decode(payload))
        except LatidoError as error:
            _log.warning("ignoring a message about models: %s", error)

    def _follow(self) -> None:
        while not self._stopping.is_set():
            if self._heard != self._slots.state.wanted:
                self._slots.note(wanted=self._heard)
            if not self._pinned:
                self._slots.leave_withdrawn()
            if self._standing()["state"] == "downloading":
                self._change_to(self._slots.state.wanted.offer)
                self._share_fetched = 0
            self._report()
            self._stopping.wait(0.2)

    def _change_to(self, offer: Offer | None) -> None:
        if offer is None:
            self._slots.swap(None)
            return
        try:
            self._install(offer)
        except _Superseded:
            return
        except Refused as refusal:
            self._slots.note_failure(offer, refusal)
        except OSError as error:
            self._slots.note_failure(offer, Refused("disk", f"cannot store it: {error.strerror}"))
        except Exception as error:  # This thread must live to hear of a rollback.
            self._slots.note_failure(offer, Refused("crashed", repr(error)))

    def _install(self, offer: Offer) -> None:
        checks.check_signature(offer, self._key)
        with checks.failing_as("damaged"):
            Download(self._shelf, self._pieces, lambda message: self._send(message), self._pause).fetch(offer)
        with self._slots.risking(offer), checks.failing_as("self_test"):
            detector = checks.load(self._shelf, offer, self._key)
            self_test(detector, checks.read_seal(self._shelf, offer).probes)
        self._pause(1)
        self._slots.swap(offer, detector)

    def _pause(self, share_fetched: float) -> None:
        if self._stopping.is_set() or self._heard != self._slots.state.wanted:
            raise _Superseded
        self._share_fetched = round(share_fetched, 1)
        self._report()

    def _standing(self) -> dict[str, Any]:
        state = self._slots.state
        offer, failure = state.wanted.offer, state.failure
        if self._pinned or not self._key:
            if offer and offer.version == self.version:
                return {"state": "running"}
            return {"state": "unmanaged", "fault": "pinned" if self._pinned else "no_key"}
        if offer == state.current:
            return {"state": "on_trial" if state.on_trial else "running"}
        if offer and failure and (failure.serial, failure.version) == (state.wanted.serial, offer.version):
            return {"state": "failed", "fault": failure.fault, "reason": failure.reason}
        return {"state": "downloading", "share_fetched": self._share_fetched}

    def _report(self) -> None:
        wanted = self._slots.state.wanted
        version = wanted.offer.version if wanted.offer else None
        report = ModelReport(**self._standing(), running=self.version, serial=wanted.serial, wanted=version)
        if report != self._reported or time.monotonic() >= self._report_at:
            self._reported, self._report_at = report, time.monotonic() + _REPORT_EVERY_S
            self._send(report)
