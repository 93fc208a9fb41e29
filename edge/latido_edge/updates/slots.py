"""The model that classifies now, and the one to go back to."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeVar

from latido.af import Detector
from latido.af.stretch import Stretch
from latido.arrays import FloatArray, IntArray
from latido.messages.rollout import MAX_REASON_CHARACTERS, Offer
from latido_edge.updates import checks
from latido_edge.updates.checks import Refused
from latido_edge.updates.shelf import Failure, Shelf

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

TRIAL_WINDOWS = 60
_MOST_STRIKES = 3
"""Fewer could all be power cuts."""
_REMEMBERED_VERSIONS = 20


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
        self._tried = False
        self.state = shelf.state()

    def open(self) -> None:
        """Loads the current model. If its files have gone bad, it is fetched again like a new one."""
        if (offer := self.state.current) is None:
            return
        try:
            with self.risking(offer):
                self.detector = checks.load(self._shelf, offer, self._key)
        except Refused as refusal:
            _log.warning("cannot start with model %s: %s", offer.version, refusal)
            if refusal.fault == "crashed":
                self.note_failure(offer, refusal)
            self._go_back(*self._fallback())

    def close(self) -> None:
        with self._lock:
            if self.state.current and self.state.on_trial and self._tried:
                self._strike(self.state.current, -_MOST_STRIKES)

    def run(self, work: Callable[[Detector], _Result]) -> _Result:
        with self._lock:
            if (offer := self.state.current) is None or self.detector is self._own:
                return work(self._own)
            if self.state.on_trial and not self._tried:
                self._tried = True
                self._strike(offer, 1)
            watched = _Watched(self.detector.card, self.detector.front_end, self.detector.head)
            try:
                result = work(watched)
            except Exception as error:
                previous, detector = self._fallback()
                try:
                    result = work(detector)
                except Exception:
                    previous, detector = None, self._own
                    result = work(detector)  # If this fails too, no model is to blame.
                self.note_failure(offer, Refused("crashed", str(error) or type(error).__name__))
                self._go_back(previous, detector)
                return result
            self._windows += any(watched.judged)
            if self.state.on_trial and self._windows >= TRIAL_WINDOWS:
                self.note(on_trial=False)
                self._strike(offer, -_MOST_STRIKES)
            return result

    def swap(self, offer: Offer | None, detector: Detector | None = None) -> None:
        """To the device's own model, given None. It never keeps one on trial, or withdrawn, to go back to."""
        with self._lock:
            previous = self.state.previous if self.state.on_trial else self.state.current
            if (
                offer is None
                or offer in (previous, self.state.previous)
                or offer.version in self.state.replaced
            ):
                previous = None
            left = [one.version for one in [self.state.current] if one]
            replaced = (*self.state.replaced, *left)[-_REMEMBERED_VERSIONS:]
            saved = self.note(
                current=offer, previous=previous, replaced=replaced, on_trial=offer is not None, strikes={}
            )
            self.detector, self._windows, self._tried = detector or self._own, 0, False
        _log.info("now classifying with model %s", self.detector.version)
        if saved:
            with suppress(Refused, OSError):
                kept = [one for one in (offer, previous) if one]
                files = [digest for one in kept for digest in checks.read_seal(self._shelf, one).sizes]
                self._shelf.keep_only([*files, *(one.seal_sha256 for one in kept)])

    @contextmanager
    def risking(self, offer: Offer) -> Iterator[None]:
        """Around what could take the whole process down, so that it is not tried for ever."""
        if self.state.strikes.get(offer.version, 0) >= _MOST_STRIKES:
            self._strike(offer, -_MOST_STRIKES)
            raise Refused("crashed", f"the agent died {_MOST_STRIKES} times in a row while trying it")
        self._strike(offer, 1)
        try:
            yield
        finally:
            self._strike(offer, -1)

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

    def _strike(self, offer: Offer, change: int) -> None:
        with self._lock:
            strikes = self.state.strikes | {offer.version: self.state.strikes.get(offer.version, 0) + change}
            self.note(strikes={version: count for version, count in strikes.items() if count > 0})

    def _fallback(self) -> tuple[Offer | None, Detector]:
        if previous := self.state.previous:
            with suppress(Refused):
                return previous, checks.load(self._shelf, previous, self._key)
        return None, self._own

    def _go_back(self, offer: Offer | None, detector: Detector) -> None:
        _log.warning("back to model %s", detector.version)
        self.detector = detector
        self.note(current=offer, previous=None, on_trial=False)
