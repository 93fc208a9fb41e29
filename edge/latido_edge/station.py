"""What the device is doing with its samples. The source and the kiosk drive it from their own threads."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from latido.errors import LatidoError
from latido.messages import Reading, Status
from latido.messages.device import Contact, Feeling, Mode
from latido_edge.classifier import Classifier
from latido_edge.clock import Clock
from latido_edge.outbox import Outbox
from latido_edge.preferences import Preferences
from latido_edge.recorder import Recorder
from latido_edge.screening import ContactGuide, Result, Screening, most_serious
from latido_edge.sources import Piece, Source
from latido_edge.writer import Writer

Phase = Literal["idle", "contact", "screening", "result", "monitoring"]

_STATUS_EVERY_S, _METERED_STATUS_EVERY_S = 10, 60
_CHANGES_EVERY_S = 1
_RECENT_PIECES = 48


class Station:
    def __init__(
        self,
        source: Source | None,
        outbox: Outbox,
        classifier: Classifier,
        clock: Clock,
        state_dir: Path,
        timer: Callable[[], float] = time.monotonic,
    ) -> None:
        self.source = source
        self.outbox = outbox
        self.classifier = classifier
        self.clock = clock
        self.preferences = Preferences.load(state_dir)
        self.lock = threading.RLock()
        self.task: ContactGuide | Screening | Result | Recorder | None = None
        self.code: str | None = None
        self.mode: Mode = "screening"
        self.contact: Contact = "good"
        self.recent: deque[tuple[int, Piece]] = deque(maxlen=_RECENT_PIECES)
        """The last pieces with their serial numbers, for the kiosk to draw."""
        self._state_dir = state_dir
        self._timer = timer
        self._reported: tuple[float, object] = (-float("inf"), None)

    @property
    def phase(self) -> Phase:
        phases: dict[type, Phase] = {
            ContactGuide: "contact",
            Screening: "screening",
            Result: "result",
            Recorder: "monitoring",
        }
        return phases.get(type(self.task), "idle")

    def take(self, piece: Piece) -> None:
        with self.lock:
            self.contact = piece.contact
            self.recent.append((self.recent[-1][0] + 1 if self.recent else 0, piece))
            if isinstance(self.task, Recorder):
                if self.task.has_run_its_day:
                    self.task.close()
                    self.task = Recorder(self._writer(), self.classifier)
                self.task.push(piece.samples)
            elif isinstance(self.task, ContactGuide | Screening):
                self.task = self._with_history(result) if (result := self.task.push(piece)) else self.task
            self.report()

    def prepare(self, mode: Mode, code: str | None) -> None:
        """Watches the contact, and records nothing yet."""
        with self.lock:
            self._expect("idle", "result")
            self.task, self.mode, self.code = ContactGuide(self._source().fs, self.classifier), mode, code

    def start(self) -> None:
        with self.lock:
            self._expect("contact")
            kind = Screening if self.mode == "screening" else Recorder
            self.task = kind(self._writer(), self.classifier)

    def start_monitoring(self, code: str | None) -> None:
        with self.lock:
            self.prepare("monitoring", code)
            self.start()

    def mark_symptom(self, feeling: Feeling | None) -> None:
        with self.lock:
            if not isinstance(self.task, Recorder):
                raise LatidoError("the device is not monitoring")
            self.task.mark_symptom(feeling)

    def stop(self) -> None:
        """Ends monitoring. A screening that is not over is thrown away."""
        with self.lock:
            if isinstance(self.task, Recorder):
                self.task.close()
            elif isinstance(self.task, Screening):
                self.task.writer.discard()
            self.task = self.code = None
            self.report(at_once=True)

    def begin_workshop(self) -> None:
        """Its codes may be those of other people at the last one."""
        with self.lock:
            self.outbox.clear_screenings()
            self.prefer(urgent_codes=frozenset())

    def prefer(self, **changes: object) -> None:
        with self.lock:
            if (changed := self.preferences.model_copy(update=changes)) != self.preferences:
                self.preferences = changed
                changed.save(self._state_dir)

    def report(self, *, at_once: bool = False) -> None:
        """Gives the outbox a status if one is due, or if something changed that the site should know."""
        with self.lock:
            metered, reading = self.outbox.events_only, self._reading()
            period_s = _METERED_STATUS_EVERY_S if metered else _STATUS_EVERY_S
            news: list[object] = [self.classifier.version, metered, reading and reading.in_af]
            if reading and not metered:
                news += [reading.unreadable is None, reading.review, reading.contact]
            since_s = self._timer() - self._reported[0]
            if not (
                at_once or since_s >= period_s or (news != self._reported[1] and since_s >= _CHANGES_EVERY_S)
            ):
                return
            self._reported = self._timer(), news
            self.clock.check_network()
            if self.outbox.unclosed:
                self.outbox.save(None)
            backlog = self.outbox.backlog
            self.outbox.announce(
                Status(
                    model_version=self.classifier.version,
                    backlog=backlog.messages,
                    reading=reading,
                    backlog_s=round(backlog.signal_s),
                    lost_s=round(backlog.lost_s),
                    events_only=metered,
                    period_s=period_s,
                )
            )

    def _with_history(self, result: Result) -> Result:
        """A repeat never undoes a referral."""
        outcomes = [outcome for code, outcome in self.outbox.screenings() if code == self.code]
        worst = most_serious([*outcomes, result.outcome])
        if result.urgent:
            self.prefer(urgent_codes=self.preferences.urgent_codes | {self.code})
        if worst not in ("review", "possible_af"):
            return result
        earlier = None if worst == result.outcome else worst
        return replace(result, earlier=earlier, urgent=self.code in self.preferences.urgent_codes)

    def _reading(self) -> Reading | None:
        if not isinstance(self.task, Recorder) or (tick := self.task.tick) is None:
            return None
        return Reading(
            recording_id=self.task.writer.header.id,
            simulated=self.task.writer.header.simulated,
            in_af=tick.in_af,
            af_probability=tick.af_probability,
            heart_rate_bpm=tick.heart_rate_bpm,
            unreadable=tick.unreadable,
            review=tick.review,
            contact=self.contact,
        )

    def _source(self) -> Source:
        if self.source is None:
            raise LatidoError("the device has no signal to record")
        return self.source

    def _writer(self) -> Writer:
        return Writer(self._source(), self.outbox, self.clock, self.mode, self.code, self._timer)

    def _expect(self, *phases: Phase) -> None:
        if self.phase not in phases:
            raise LatidoError(f"that cannot be done now: the device's state is {self.phase}")
