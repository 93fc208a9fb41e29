"""A device's view: judge the last 10 s every second, and raise an event when AF starts or ends."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from latido.af import Detector
from latido.af.episodes import CONFIRMED_S, EpisodeTracker
from latido.af.stretch import Stretch
from latido.analysis.judge import judge_windows
from latido.analysis.results import UnreadableReason
from latido.analysis.tally import REASONS
from latido.arrays import FloatArray
from latido.recording import check_fs

WINDOW_S = 10
_HISTORY_S = 20
"""The beats of the window are read together with those before it."""
_LEAST_READABLE_S = 6
_SWITCH_COST = 3.0


@dataclass(frozen=True)
class AfEvent:
    kind: Literal["start", "confirmed", "end"]
    start_s: float
    """The same in every event of one episode."""
    end_s: float | None = None


@dataclass(frozen=True)
class Tick:
    time_s: float
    """The end of the window."""
    af_probability: float | None
    in_af: bool
    heart_rate_bpm: float | None
    unreadable: UnreadableReason | None
    events: tuple[AfEvent, ...]


class Monitor:
    """It cannot see ahead, so its episodes are prompt, and the stored signal's analysis is the record."""

    def __init__(self, fs: float, detector: Detector) -> None:
        check_fs(fs)
        self._fs = fs
        self._detector = detector
        self._samples: FloatArray = np.empty(0)
        self._first = 0
        self._seconds = 0
        self._tracker = EpisodeTracker(switch_cost=_SWITCH_COST)
        self._announced: AfEvent | None = None

    def push(self, samples: FloatArray) -> list[Tick]:
        """Take the next samples, NaN where missing. Returns a tick for each second that they complete."""
        self._samples = np.concatenate([self._samples, samples])
        ticks = []
        while (stop := round((self._seconds + 1) * self._fs) - self._first) <= len(self._samples):
            self._seconds += 1
            start = (
                round(max(self._seconds - max(_HISTORY_S, self._detector.features.window_s), 0) * self._fs)
                - self._first
            )
            ticks.append(self._tick(self._samples[start:stop]))
            self._samples, self._first = self._samples[start:], self._first + start
        return ticks

    def close(self) -> tuple[AfEvent, ...]:
        """End the episode under way, if there is one."""
        ended = self._tracker.close()
        if ended and ended[1] == self._seconds - WINDOW_S / 2:
            ended = ended[0], float(self._seconds)  # the last window also speaks for its end
        return self._events(ended)

    def _tick(self, samples: FloatArray) -> Tick:
        if self._seconds < WINDOW_S:
            return Tick(self._seconds, None, False, None, "too_short", ())
        stretch = self._detector.front_end.read(samples, self._fs)
        end = round(len(samples) / self._fs)
        unreadable, logit = _unreadable(stretch, end), None
        if not unreadable:
            window = np.array([[max(end - self._detector.features.window_s, 0), end]])
            logit = float(judge_windows(stretch, window, self._detector)[0])
        # A window speaks for its middle, except that the first also speaks for its start.
        middle_s = self._seconds - WINDOW_S / 2
        ended = self._tracker.step(middle_s - 1 if self._seconds > WINDOW_S else 0, middle_s, logit)
        rr_s = stretch.beats.between(end - WINDOW_S, end).rr_s
        rr_s = rr_s[np.isfinite(rr_s)]
        return Tick(
            self._seconds,
            None if logit is None else round(1 / (1 + math.exp(-logit)), 4),
            self._tracker.in_af,
            round(60 / float(rr_s.mean()), 1) if len(rr_s) and not unreadable else None,
            unreadable,
            self._events(ended),
        )

    def _events(self, ended: tuple[float, float] | None) -> tuple[AfEvent, ...]:
        events, tracker = [], self._tracker
        if tracker.in_af and not self._announced:
            events.append(AfEvent("start", tracker.start_s))
            self._announced = events[-1]
        if announced := self._announced:
            reached_s = ended[1] if ended else tracker.turned_s or 0
            if announced.kind == "start" and reached_s - announced.start_s >= CONFIRMED_S:
                events.append(AfEvent("confirmed", announced.start_s))
                self._announced = events[-1]
            if ended:
                events.append(AfEvent("end", *ended))
                self._announced = None
        return tuple(events)


def _unreadable(stretch: Stretch, end: int) -> UnreadableReason | None:
    counts = np.bincount(stretch.state[end - WINDOW_S : end], minlength=len(REASONS) + 1)
    return None if counts[0] >= _LEAST_READABLE_S else REASONS[int(np.argmax(counts[1:])) + 1]
