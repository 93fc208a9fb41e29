"""A device's view: judge the last 10 s every second, and raise an event when AF starts or ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

import numpy as np

from latido.af import Detector
from latido.af.episodes import CONFIRMED_S, EpisodeTracker
from latido.af.feature_sets import FEATURE_SETS
from latido.af.stretch import Stretch
from latido.analysis.danger import danger_signs
from latido.analysis.judge import judge_windows
from latido.analysis.results import ReviewReason, UnreadableReason
from latido.analysis.tally import REASONS
from latido.arrays import FloatArray
from latido.recording import check_fs

WINDOW_S = 10
_HISTORY_S = 20
"""The beats of the window are read together with those before it."""
_KEPT_S = max(_HISTORY_S, *(features.window_s for features in FEATURE_SETS.values()))
_LEAST_READABLE_S = 6
_LATEST_S = 4
_LAG_S = _LATEST_S / 2
_SWITCH_COST = 6.0
_FLAG_EVIDENCE = 1.0

_Result = TypeVar("_Result")


class Judge(Protocol):
    """Stands for a detector that can be replaced between two windows."""

    def run(self, work: Callable[[Detector], _Result]) -> _Result:
        """`work` changes nothing, so it may be tried with more than one detector."""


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
    review: tuple[ReviewReason, ...] = ()
    """Dangers other than AF in the window, such as a ventricular rhythm or a pause."""


class Monitor:
    """It cannot see ahead, so its episodes are prompt, and the stored signal's analysis is the record."""

    def __init__(self, fs: float, detector: Detector | Judge) -> None:
        check_fs(fs)
        self._fs = fs
        self._detector = detector
        self._samples: FloatArray = np.empty(0)
        self._first = 0
        self._seconds = 0
        self._tracker = EpisodeTracker(switch_cost=_SWITCH_COST, starts_clear=True)
        self._announced: AfEvent | None = None

    def push(self, samples: FloatArray) -> list[Tick]:
        """Take the next samples, NaN where missing. Returns a tick for each second that they complete."""
        self._samples = np.concatenate([self._samples, samples])
        ticks = []
        while (stop := round((self._seconds + 1) * self._fs) - self._first) <= len(self._samples):
            self._seconds += 1
            ticks.append(self._tick(stop))
            start = self._index_before(_KEPT_S)
            self._samples, self._first = self._samples[start:], self._first + start
        return ticks

    def close(self) -> tuple[AfEvent, ...]:
        """End the episode under way, if there is one."""
        ended = self._tracker.close()
        if ended and ended[1] == self._seconds - _LAG_S:
            ended = ended[0], float(self._seconds)  # the last window also speaks for its end
        return self._events(ended)

    def _index_before(self, seconds: int) -> int:
        return round(max(self._seconds - seconds, 0) * self._fs) - self._first

    def _read(self, stop: int, detector: Detector) -> tuple[Stretch, int, tuple[float, float] | None]:
        """The stretch, its last second, and the logits unless it is unreadable."""
        samples = self._samples[self._index_before(max(_HISTORY_S, detector.features.window_s)) : stop]
        stretch, end = detector.front_end.read(samples, self._fs), round(len(samples) / self._fs)
        return stretch, end, None if _unreadable(stretch, end) else _logits(stretch, end, detector)

    def _tick(self, stop: int) -> Tick:
        if self._seconds < WINDOW_S:
            return Tick(self._seconds, None, False, None, "too_short", ())
        if isinstance(self._detector, Detector):
            stretch, end, logits = self._read(stop, self._detector)
        else:
            stretch, end, logits = self._detector.run(lambda detector: self._read(stop, detector))
        unreadable, probability, evidence = _unreadable(stretch, end), None, None
        if logits:
            whole, latest = logits
            probability = round(1 / (1 + math.exp(-whole)), 4)
            evidence = latest if stretch.readable[end - _LATEST_S : end].all() else min(whole, 0)
        at_s = self._seconds - _LAG_S
        events = self._events(self._tracker.step(at_s - 1 if self._seconds > WINDOW_S else 0, at_s, evidence))
        rr_s = stretch.beats.between(end - WINDOW_S, end).rr_s
        rr_s = rr_s[np.isfinite(rr_s)]
        heart_rate_bpm = round(60 / float(rr_s.mean()), 1) if len(rr_s) and not unreadable else None
        in_af, review = self._announced is not None, danger_signs(stretch, end - WINDOW_S, end)
        return Tick(self._seconds, probability, in_af, heart_rate_bpm, unreadable, events, review)

    def _events(self, ended: tuple[float, float] | None) -> tuple[AfEvent, ...]:
        """An episode is announced at the first good evidence, and is withdrawn soon if no more comes."""
        events, tracker = [], self._tracker
        turned_s = tracker.turned_s or 0.0
        gathered = 0 if tracker.turned_s is None else tracker.lead + tracker.switch_cost
        if not self._announced and (tracker.in_af or gathered >= _FLAG_EVIDENCE):
            events.append(AfEvent("start", tracker.start_s if tracker.in_af else turned_s))
            self._announced = events[-1]
        if announced := self._announced:
            end_s = ended[1] if ended else tracker.read_to_s
            lasted_s = (turned_s if tracker.in_af else end_s if ended else 0) - announced.start_s
            if announced.kind == "start" and lasted_s >= CONFIRMED_S:
                events.append(AfEvent("confirmed", announced.start_s))
                self._announced = events[-1]
            if not tracker.in_af and gathered <= 0:
                events.append(AfEvent("end", announced.start_s, end_s))
                self._announced = None
        return tuple(events)


def _unreadable(stretch: Stretch, end: int) -> UnreadableReason | None:
    counts = np.bincount(stretch.state[end - WINDOW_S : end], minlength=len(REASONS) + 1)
    return None if counts[0] >= _LEAST_READABLE_S else REASONS[int(np.argmax(counts[1:])) + 1]


def _logits(stretch: Stretch, end: int, detector: Detector) -> tuple[float, float]:
    """For the whole window, and for its latest seconds if the detector can tell them apart."""
    features = detector.features
    widths_s = [features.window_s, _LATEST_S] if features.any_width else [features.window_s]
    logits = judge_windows(stretch, np.array([[max(end - width, 0), end] for width in widths_s]), detector)
    return float(logits[0]), float(logits[-1])
