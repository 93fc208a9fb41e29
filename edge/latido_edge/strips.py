"""Which stretches of a recording matter most: those are sent first, and never dropped."""

from collections.abc import Iterator

from latido.analysis import Tick
from latido.analysis.results import ReviewReason

Span = tuple[float, float]

_AROUND_EDGE_S = 30
_BEFORE_SYMPTOM_S, _AFTER_SYMPTOM_S = 60, 30
_STANDS_AFTER_S = 10
"""A flag that is withdrawn sooner raises no alert at the site."""
_IN_AF_EVERY_S = 3600
_DANGER_EVERY_S: dict[ReviewReason, int] = {
    "ventricular_rhythm": 60,
    "pause": 60,
    "fast_rate": 1800,
    "slow_rate": 1800,
    "flat_line": 1800,
}


def around_symptom(at_s: float) -> Span:
    return at_s - _BEFORE_SYMPTOM_S, at_s + _AFTER_SYMPTOM_S


class Strips:
    """The recording's start, both ends of each episode and each hour of it, and signs of other dangers."""

    def __init__(self) -> None:
        self._episode_s: float | None = None
        self._due_s: dict[str, float] = {}
        self.new_signs: list[ReviewReason] = []
        """Those for which the last tick brought a strip."""

    def after(self, tick: Tick) -> Iterator[Span]:
        now_s = tick.time_s
        if self._is_due("start", now_s, float("inf")):
            yield 0, _AROUND_EDGE_S
        for event in tick.events:
            self._episode_s = event.start_s if event.end_s is None else None
            if event.end_s is not None and event.end_s - event.start_s >= _STANDS_AFTER_S:
                yield from (_around(event.start_s), _around(event.end_s))
            if event.kind == "start":
                self._due_s.pop("af", None)
        if self._episode_s is not None and now_s - self._episode_s >= _STANDS_AFTER_S:
            is_onset = "af" not in self._due_s
            if self._is_due("af", now_s, _IN_AF_EVERY_S):
                yield _around(self._episode_s if is_onset else now_s)
        self.new_signs = [
            sign
            for sign in tick.review
            if self._is_due(sign, now_s, _DANGER_EVERY_S.get(sign, _IN_AF_EVERY_S))
        ]
        if self.new_signs:
            yield _around(now_s)

    def _is_due(self, kind: str, now_s: float, every_s: float) -> bool:
        if is_due := now_s >= self._due_s.get(kind, 0):
            self._due_s[kind] = now_s + every_s
        return is_due


def _around(at_s: float) -> Span:
    return at_s - _AROUND_EDGE_S, at_s + _AROUND_EDGE_S
