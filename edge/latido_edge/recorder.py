"""Turns one recording's samples into messages: it classifies each second and fills the outbox."""

import logging
import secrets
import time
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from latido.af import Detector
from latido.analysis import AfEvent, Monitor, Tick
from latido.arrays import FloatArray
from latido.messages import (
    MAX_CHUNK_SAMPLES,
    MAX_LEAD_CHARACTERS,
    Chunk,
    Close,
    Event,
    Message,
    Reading,
    RecordingHeader,
    Status,
    pack_samples,
)
from latido_edge.outbox import Outbox
from latido_edge.sources import Source

_log = logging.getLogger(__name__)
_SAVE_EVERY_S = 0.9
"""Of wall time: each second's samples when live, and larger chunks when a replay runs fast."""
_STATUS_EVERY_S = 2.5


class Recorder:
    def __init__(self, source: Source, detector: Detector, outbox: Outbox) -> None:
        self._header = RecordingHeader(
            id=secrets.token_hex(8),
            fs=source.fs,
            lead=source.lead[:MAX_LEAD_CHARACTERS],
            started_at=datetime.now(UTC).replace(microsecond=0),
            in_millivolts=source.in_millivolts,
            simulated=source.simulated,
            replayed=source.replayed,
        )
        self._monitor = Monitor(source.fs, detector)
        self._model_version = detector.version
        self._outbox = outbox
        self._unsaved: FloatArray = np.empty(0)
        self._n_saved = 0
        self._tick: Tick | None = None
        self._open_episode_s: float | None = None
        self._saved_at = self._status_at = -np.inf

    def has_room_for(self, samples: FloatArray) -> bool:
        return self._n_saved + len(self._unsaved) + len(samples) <= self._header.max_samples

    def push(self, samples: FloatArray) -> None:
        self._unsaved = np.concatenate([self._unsaved, samples])
        ticks = self._monitor.push(samples)
        self._tick = ticks[-1] if ticks else self._tick
        events = [self._announce(event) for tick in ticks for event in tick.events]
        now = time.monotonic()
        if not events and now - self._saved_at < _SAVE_EVERY_S:
            return
        messages: list[Message] = [*events, *self._take_chunks()]
        if events or now - self._status_at >= _STATUS_EVERY_S:
            messages.append(self._status(self._reading()))
            self._status_at = now
        self._outbox.put(messages, self._endings())
        self._saved_at = now

    def close(self) -> None:
        events = [self._announce(event) for event in self._monitor.close()]
        self._outbox.put([*events, *self._take_chunks(), *self._endings(), self._status(None)])

    def _take_chunks(self) -> list[Chunk]:
        samples, first = self._unsaved, self._n_saved
        self._unsaved, self._n_saved = np.empty(0), first + len(samples)
        return [
            Chunk(
                recording=self._header,
                first_sample=first + offset,
                samples=pack_samples(samples[offset : offset + MAX_CHUNK_SAMPLES]),
            )
            for offset in range(0, len(samples), MAX_CHUNK_SAMPLES)
        ]

    def _endings(self) -> list[Message]:
        """What ends the recording at its last saved sample."""
        close = Close(recording=self._header, n_samples=self._n_saved)
        if self._open_episode_s is None:
            return [close] if self._n_saved else []
        return [self._event("end", self._open_episode_s, self._n_saved / self._header.fs), close]

    def _announce(self, event: AfEvent) -> Event:
        _log.info("AF %s: the episode from %.0f s", event.kind, event.start_s)
        self._open_episode_s = None if event.kind == "end" else event.start_s
        return self._event(event.kind, event.start_s, event.end_s)

    def _event(
        self, kind: Literal["start", "confirmed", "end"], start_s: float, end_s: float | None
    ) -> Event:
        return Event(
            recording=self._header, kind=kind, start_s=start_s, end_s=end_s, model_version=self._model_version
        )

    def _reading(self) -> Reading | None:
        if (tick := self._tick) is None:
            return None
        return Reading(
            recording_id=self._header.id,
            simulated=self._header.simulated,
            in_af=tick.in_af,
            af_probability=tick.af_probability,
            heart_rate_bpm=tick.heart_rate_bpm,
            unreadable=tick.unreadable,
            review=tick.review,
        )

    def _status(self, reading: Reading | None) -> Status:
        return Status(model_version=self._model_version, backlog=self._outbox.waiting, reading=reading)
