"""Takes one recording to the outbox, with one small write every second and a half."""

import secrets
import time
from collections.abc import Callable, Sequence

import numpy as np

from latido.arrays import FloatArray
from latido.messages import MAX_LEAD_CHARACTERS, Close, Message, RecordingHeader
from latido.messages.device import Mode, Outcome
from latido_edge.clock import Clock, uptime_s
from latido_edge.outbox import PAGE_SAMPLES, Entry, Outbox, Worth
from latido_edge.sources import PIECE_S, Source

_SAVE_EVERY_S = 1.5 - PIECE_S / 2
"""Of wall time, so that a fast replay writes whole pages."""
_MOST_UNSAVED = 8 * PAGE_SAMPLES
"""What waits in memory for a disk that takes no writes."""


class Writer:
    def __init__(
        self,
        source: Source,
        outbox: Outbox,
        clock: Clock,
        mode: Mode,
        code: str | None,
        timer: Callable[[], float] = time.monotonic,
    ) -> None:
        started_s = uptime_s()
        self.header = RecordingHeader(
            id=secrets.token_hex(8),
            fs=source.fs,
            lead=source.lead[:MAX_LEAD_CHARACTERS],
            started_at=clock.at(started_s),
            in_millivolts=source.in_millivolts,
            simulated=source.simulated,
            replayed=source.replayed,
            mode=mode,
            participant_code=code,
            clock=clock.state,
        )
        self.entry = Entry(self.header, clock.boot, started_s)
        self._outbox = outbox
        self._timer = timer
        self._saved_at = -np.inf

    @property
    def length_s(self) -> float:
        return self.entry.stop / self.header.fs

    def add(self, samples: FloatArray) -> bool:
        """Returns whether it was time to save."""
        entry, page = self.entry, self.entry.stop // PAGE_SAMPLES
        entry.samples = np.concatenate([entry.samples, samples])
        is_due = self._timer() - self._saved_at >= _SAVE_EVERY_S or entry.stop // PAGE_SAMPLES > page
        if is_due:
            self.save()
        return is_due

    def keep(self, start_s: float, stop_s: float, worth: Worth) -> None:
        first, last = (int(max(at_s, 0) * self.header.fs) // PAGE_SAMPLES for at_s in (start_s, stop_s))
        for page in range(first, last + 1):
            self.entry.worths[page] = max(worth, self.entry.worths.get(page, worth))

    def save(self, messages: Sequence[Message] = ()) -> bool:
        entry, self._saved_at = self.entry, self._timer()
        saved = self._outbox.save(entry if entry.stop else None, messages)
        done = len(entry.samples) if saved else max(len(entry.samples) - _MOST_UNSAVED, 0)
        entry.first, entry.samples = entry.first + done, entry.samples[done:]
        page = entry.first // PAGE_SAMPLES
        if saved:
            entry.worths = {index: worth for index, worth in entry.worths.items() if index >= page}
            entry.beats = {}
        return saved

    def close(self, messages: Sequence[Message] = (), outcome: Outcome | None = None) -> bool:
        self.entry.close = Close(recording=self.header, n_samples=self.entry.stop, outcome=outcome)
        return self.save(messages)

    def discard(self) -> None:
        self._outbox.discard(self.header.id)
