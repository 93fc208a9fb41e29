"""The model that classifies now, and the one to go back to."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeVar

from latido.adaptation.self_test import PATIENCE_S
from latido.af import Detector
from latido.af.stretch import Stretch
from latido.arrays import FloatArray, IntArray
from latido.messages.rollout import MAX_REASON_CHARACTERS, Offer
from latido.models.onnx import time_limit
from latido_edge.clock import boot_id
from latido_edge.updates import checks
from latido_edge.updates.checks import Refused
from latido_edge.updates.shelf import Failure, Shelf

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

TRIAL_WINDOWS = 60
_MOST_DEATHS = 3
"""Fewer could be chance."""


@dataclass(frozen=True)
class _Watched(Detector):
    """Notes whether its head was given any signal that can be read."""

    judged: list[bool] = field(default_factory=list)

    def af_logits(self, stretch: Stretch, windows: IntArray) -> FloatArray:
        self.judged.append(bool(stretch.readable.any()))
        return super().af_logits(stretch, windows)


class Slots:
    def __init__(self, shelf: Shelf, key: bytes | None, own: Detector) -> None:
        self._shelf = shelf
        self._key = key
        self._own = self.detector = own
        self._lock = threading.RLock()
        self._windows = 0
        self._boot = boot_id()
        self.state = shelf.state()

    def open(self) -> None:
        """Loads the current model. If its files have gone bad, it is fetched again like a new one.

        A start in the same boot as one that never stopped means a crash, or a hang that systemd's watchdog
        ended. A start in a new boot may follow a power cut, which says nothing of the model.
        """
        if (offer := self.state.current) is None:
            return
        deaths = self.state.unfinished_starts if self.state.boot == self._boot else 0
        self.note(boot=self._boot, unfinished_starts=deaths + 1)
        try:
            if deaths >= _MOST_DEATHS:
                raise Refused("crashed", f"the agent died or hung {deaths} times while running it")
            self.detector = checks.load(self._shelf, offer, self._key)
        except Refused as refusal:
            _log.warning("cannot start with model %s: %s", offer.version, refusal)
            if refusal.fault == "crashed":
                self.note_failure(offer, refusal)
            self._go_back(*self._fallback())

    def close(self) -> None:
        if self.state.unfinished_starts:
            self.note(unfinished_starts=0)

    def leave_withdrawn(self) -> None:
        """At once, however long the wanted model takes to come."""
        with self._lock:
            withdrawn = self.state.wanted.withdrawn
            if self.state.previous and self.state.previous.version in withdrawn:
                self.note(previous=None)
            if self.state.current and self.state.current.version in withdrawn:
                self._go_back(*self._fallback())

    def run(self, work: Callable[[Detector], _Result], windows: int) -> _Result:
        with self._lock:
            if (offer := self.state.current) is None or self.detector is self._own:
                return work(self._own)
            watched = _Watched(self.detector.card, self.detector.front_end, self.detector.head)
            try:
                with time_limit(PATIENCE_S):
                    result = work(watched)
            except Exception as error:
                previous, detector = self._fallback()
                try:
                    with time_limit(PATIENCE_S):
                        result = work(detector)
                except Exception:
                    previous, detector = None, self._own
                    result = work(detector)  # If this fails too, no model is to blame.
                self.note_failure(offer, Refused("crashed", str(error) or type(error).__name__))
                self._go_back(previous, detector)
                return result
            self._windows += windows * any(watched.judged)
            if self.state.on_trial and self._windows >= TRIAL_WINDOWS:
                self.note(on_trial=False)
            return result

    def swap(self, offer: Offer | None, detector: Detector | None = None) -> None:
        """To the device's own model, given None. It never keeps one that is on trial to go back to."""
        with self._lock:
            previous = self.state.previous if self.state.on_trial else self.state.current
            if offer in (None, previous):
                previous = None
            saved = self._begin(offer, detector or self._own, previous, on_trial=offer is not None)
        _log.info("now classifying with model %s", self.detector.version)
        if saved:
            with suppress(Refused, OSError):
                kept = [one for one in (offer, previous) if one]
                files = [digest for one in kept for digest in checks.read_seal(self._shelf, one).sizes]
                self._shelf.keep_only([*files, *(one.seal_sha256 for one in kept)])

    @contextmanager
    def risking(self, offer: Offer) -> Iterator[None]:
        """Around what could take the whole device down, so that it is not tried for ever.

        A death meanwhile is not held against the current model.
        """
        if (deaths := self.state.strikes.get(offer.version, 0)) >= _MOST_DEATHS:
            self.note(strikes={})
            raise Refused("crashed", f"the agent died {deaths} times in a row while trying it")
        self.note(strikes={offer.version: deaths + 1}, unfinished_starts=0)
        try:
            yield
        finally:
            self.note(strikes={}, unfinished_starts=1)

    def note_failure(self, offer: Offer, refusal: Refused) -> None:
        _log.warning("model %s failed: %s", offer.version, refusal)
        reason, serial = str(refusal)[:MAX_REASON_CHARACTERS], self.state.wanted.serial
        self.note(failure=Failure(serial=serial, version=offer.version, fault=refusal.fault, reason=reason))

    def note(self, **changes: object) -> bool:
        """Returns whether they were saved. They hold regardless: a full disk must not prevent a rollback."""
        with self._lock:
            self.state = self.state.model_copy(update=changes)
            try:
                self._shelf.save(self.state)
            except OSError as error:
                _log.warning("cannot save the models' state: %s", error)
                return False
            return True

    def _fallback(self) -> tuple[Offer | None, Detector]:
        if previous := self.state.previous:
            with suppress(Refused):
                return previous, checks.load(self._shelf, previous, self._key)
        return None, self._own

    def _go_back(self, offer: Offer | None, detector: Detector) -> None:
        _log.warning("back to model %s", detector.version)
        self._begin(offer, detector, None, on_trial=False)

    def _begin(
        self, offer: Offer | None, detector: Detector, previous: Offer | None, *, on_trial: bool
    ) -> bool:
        self.detector, self._windows = detector, 0
        return self.note(
            current=offer, previous=previous, on_trial=on_trial, boot=self._boot, unfinished_starts=1
        )
