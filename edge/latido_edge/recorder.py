"""Monitoring: classifies each second of one recording, raises its events and marks their strips."""

import logging
from typing import get_args

from latido.analysis import AfEvent, Monitor, Tick
from latido.arrays import FloatArray
from latido.messages import Danger, Event, Symptom
from latido.messages.device import DangerSign, Feeling
from latido_edge.classifier import Classifier
from latido_edge.outbox import Worth
from latido_edge.page_beats import PageBeats
from latido_edge.strips import Strips, around_symptom
from latido_edge.writer import Writer

_log = logging.getLogger(__name__)
_DAY_S = 86_400
_OVERTIME_S = 3600
_SAME_SYMPTOM_S = 10


class Recorder:
    def __init__(self, writer: Writer, classifier: Classifier) -> None:
        self.writer = writer
        self.tick: Tick | None = None
        self.symptoms = 0
        self._classifier = classifier
        self._monitor = Monitor(writer.header.fs, classifier)
        self._beats = PageBeats(writer.header.fs, classifier)
        self._strips = Strips()
        self._symptom_s: float | None = None

    @property
    def has_run_its_day(self) -> bool:
        """A day's recording can be read and signed while the next is made. An episode gets an hour to end."""
        overtime_s = _OVERTIME_S if self.tick and self.tick.in_af else 0
        return not self.writer.header.replayed and self.writer.length_s >= _DAY_S + overtime_s

    def push(self, samples: FloatArray) -> None:
        writer = self.writer
        self._beats.push(samples)
        if writer.add(samples):  # The slow work comes just after a save, when a power cut would cost least.
            writer.entry.beats |= self._beats.take(closed=False)
        events: list[Event | Danger] = []
        for tick in self._monitor.push(samples):
            self.tick = tick
            events += map(self._announce, tick.events)
            if tick.in_af:
                writer.keep(tick.time_s - 1, tick.time_s, Worth.EPISODE)
            for span in self._strips.after(tick):
                writer.keep(*span, Worth.STRIP)
            for sign in get_args(DangerSign):
                if sign in self._strips.new_signs:
                    events.append(Danger(recording=writer.header, sign=sign, at_s=tick.time_s))
        if events:
            writer.save(events)

    def mark_symptom(self, feeling: Feeling | None = None) -> None:
        """A feeling describes the last press, and so does another press just after it."""
        now_s, at_s = round(self.writer.length_s, 3), self._symptom_s
        if at_s is None or (feeling is None and now_s - at_s > _SAME_SYMPTOM_S):
            at_s = self._symptom_s = now_s
            self.symptoms += 1
            self.writer.keep(*around_symptom(at_s), Worth.STRIP)
        if self.writer.entry.stop:
            self.writer.save([Symptom(recording=self.writer.header, at_s=at_s, feeling=feeling)])

    def close(self) -> None:
        self.writer.save()
        self.writer.entry.beats |= self._beats.take(closed=True)
        self.writer.close([self._announce(event) for event in self._monitor.close()])

    def _announce(self, found: AfEvent) -> Event:
        _log.info("AF %s: the episode from %.0f s", found.kind, found.start_s)
        event = Event(
            recording=self.writer.header,
            kind=found.kind,
            start_s=found.start_s,
            end_s=found.end_s,
            model_version=self._classifier.version,
        )
        self.writer.entry.episode = None if found.kind == "end" else event
        return event
