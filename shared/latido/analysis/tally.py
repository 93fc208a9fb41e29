"""Fold a recording's blocks, in order, into its findings."""

import math
from bisect import bisect_left
from typing import Literal, get_args

import numpy as np
from pydantic import BaseModel, Field

from latido.af.episodes import AF_FROM, CONFIRMED_S, EpisodeTracker
from latido.analysis.beat_tally import BeatTally, long_pauses
from latido.analysis.block import BLOCK_S, Block
from latido.analysis.judge import SHORTEST_S
from latido.analysis.results import (
    BeatSummary,
    Episode,
    Evidence,
    Findings,
    ReviewReason,
    UnreadableReason,
    UnreadableSpan,
    Verdict,
)
from latido.errors import LatidoError
from latido.signal.quality import State

REASONS: dict[int, UnreadableReason] = {State.MISSING: "missing", State.FLAT: "flat", State.NOISE: "noise"}
POSSIBLE_AF, POSSIBLE_AF_FROM_BEATS = 0.02, 0.15
"""From these probabilities a strip goes to review. Timing alone never rules AF out as firmly."""
_SWITCH_COST = 16.0
_SWITCH_COST_FOR_BEATS = 40.0
"""Timing alone takes longer to be sure of a change."""
STRIP_S = BLOCK_S
_LEAST_READABLE_S = 6.0
_LEAST_AMID_NOISE_S = 15.0
_FEWEST_INTERVALS = 2
_POOR_QUALITY = 0.65
_POOR_SIGNAL_SHARE = 0.35
_FREQUENT_VENTRICULAR = 0.1
_FLUTTER_BPM = 120
"""From this rate the atrial waves hide in the T waves, so an even rhythm may be flutter conducted 2 to 1."""


class Tally(BaseModel):
    """The state is small and is plain JSON, so a service can store it and carry on later."""

    format: Literal[1] = 1
    duration_s: float = 0.0
    has_signal: bool = True
    tracker: EpisodeTracker = Field(default_factory=lambda: EpisodeTracker(switch_cost=_SWITCH_COST))
    episodes: list[tuple[float, float]] = Field(default_factory=list)
    unreadable: list[tuple[float, float, UnreadableReason]] = Field(default_factory=list)
    signs: list[ReviewReason] = Field(default_factory=list)
    sustained_logit: float | None = None
    evidence: Evidence | None = None
    beats: BeatTally = Field(default_factory=BeatTally)
    last_beat_s: float | None = None

    def add(self, block: Block) -> None:
        if block.start_s != self.duration_s:
            raise LatidoError(
                f"the next block must start at {self.duration_s:g} s, not at {block.start_s:g} s"
            )
        self.duration_s, self.has_signal = block.end_s, block.has_signal
        self.tracker.switch_cost = _SWITCH_COST if block.has_signal else _SWITCH_COST_FOR_BEATS
        for second, (logit, state) in enumerate(
            zip(block.af_logit.tolist(), block.state.tolist(), strict=True)
        ):
            start_s = block.start_s + second
            end_s = min(start_s + 1, block.end_s)
            if ended := self.tracker.step(start_s, end_s, None if state else logit):
                self.episodes.append(ended)
            if state:
                self._add_unreadable(start_s, end_s, REASONS[state])
        self.signs += [sign for sign in block.review if sign not in self.signs]
        if block.evidence and (self.sustained_logit is None or block.sustained_logit > self.sustained_logit):
            self.sustained_logit, self.evidence = block.sustained_logit, block.evidence
        seconds = np.clip(block.beats.time_s - block.start_s, 0, len(block.state) - 1).astype(np.int64)
        if block.state[: seconds[0] if len(seconds) else None].any():
            self.beats.break_off()
        self.beats.add(block.beats, block.af_logit[seconds] > 0)
        if len(block.beats):
            time_s = np.append([] if self.last_beat_s is None else self.last_beat_s, block.beats.time_s)
            self.beats.add_pauses(np.diff(long_pauses(time_s, self.unreadable))[:, 0])
            self.last_beat_s = float(time_s[-1])

    def findings(self, model_version: str) -> Findings:
        """The findings if the recording ended with the blocks added so far."""
        readable_s = self.duration_s - sum(end_s - start_s for start_s, end_s, _ in self.unreadable)
        amid_noise = self._lost_s("noise") > readable_s
        too_little = readable_s < (_LEAST_AMID_NOISE_S if amid_noise else _LEAST_READABLE_S)
        if self.duration_s < SHORTEST_S or too_little or self.beats.rr.count < _FEWEST_INTERVALS:
            return self._unreadable_findings(model_version)
        spans = [*self.episodes, *filter(None, [self.tracker.pending()])]
        episodes = [Episode(start_s=a, end_s=round(b, 3), confirmed=b - a >= CONFIRMED_S) for a, b in spans]
        probability = 1 / (1 + math.exp(-(self.sustained_logit or 0)))
        # A strip may be too short to confirm anything, so there an episode that dominates it is enough.
        is_strip = readable_s <= STRIP_S
        is_af = any(e.confirmed for e in episodes) or (is_strip and bool(episodes) and probability >= AF_FROM)
        verdict: Verdict = "af" if is_af else "no_af"
        summary = self.beats.summary()
        doubtful_from = POSSIBLE_AF if self.has_signal else POSSIBLE_AF_FROM_BEATS
        doubtful = probability >= (doubtful_from if is_strip else AF_FROM)
        may_be_flutter = is_strip and (summary.mean_heart_rate_bpm or 0) >= _FLUTTER_BPM
        reasons: dict[ReviewReason, bool] = {
            "af": is_af,
            "possible_af": not is_af and (bool(episodes) or doubtful or may_be_flutter),
            "frequent_ventricular_beats": has_frequent_ventricular_beats(summary),
            "poor_signal": self._has_poor_signal(readable_s),
        }
        return Findings(
            duration_s=round(self.duration_s, 3),
            verdict=verdict,
            af_probability=round(max(probability, AF_FROM) if is_af else min(probability, AF_FROM - 1e-4), 4),
            review=self._review([reason for reason, present in reasons.items() if present]),
            heart_rate_bpm=summary.mean_heart_rate_bpm,
            af_burden=round(min(sum(map(self._readable_within_s, spans)) / readable_s, 1), 4),
            readable_s=round(readable_s, 3),
            episodes=episodes,
            unreadable=[
                UnreadableSpan(start_s=a, end_s=round(b, 3), reason=why) for a, b, why in self.unreadable
            ],
            evidence=self.evidence,
            summary=summary,
            model_version=model_version,
        )

    def _unreadable_findings(self, model_version: str) -> Findings:
        """Too little can be read for any of it to count, so all of it is unreadable, for its main reason."""
        main = max(reversed(REASONS.values()), key=self._lost_s)
        too_short = self.duration_s < SHORTEST_S
        end_s = round(self.duration_s, 3)
        return Findings(
            duration_s=end_s,
            verdict="unreadable",
            af_probability=None,
            review=self._review(["poor_signal"]),
            heart_rate_bpm=None,
            af_burden=None,
            readable_s=0,
            episodes=[],
            unreadable=[UnreadableSpan(start_s=0, end_s=end_s, reason="too_short" if too_short else main)],
            evidence=None,
            summary=BeatTally().summary(),
            model_version=model_version,
        )

    def _lost_s(self, reason: UnreadableReason) -> float:
        return sum(end_s - start_s for start_s, end_s, why in self.unreadable if why == reason)

    def _has_poor_signal(self, readable_s: float) -> bool:
        quality = self.evidence.signal_quality if self.evidence and readable_s <= STRIP_S else None
        is_noisy_strip = quality is not None and quality < _POOR_QUALITY
        return is_noisy_strip or readable_s < (1 - _POOR_SIGNAL_SHARE) * self.duration_s

    def _review(self, more: list[ReviewReason]) -> list[ReviewReason]:
        return [reason for reason in get_args(ReviewReason) if reason in self.signs or reason in more]

    def _add_unreadable(self, start_s: float, end_s: float, reason: UnreadableReason) -> None:
        if self.unreadable and self.unreadable[-1][1:] == (start_s, reason):
            start_s = self.unreadable.pop()[0]
        self.unreadable.append((start_s, end_s, reason))

    def _readable_within_s(self, span: tuple[float, float]) -> float:
        first, last = (bisect_left(self.unreadable, at_s, key=lambda lost: lost[0]) for at_s in span)
        return span[1] - span[0] - sum(end_s - start_s for start_s, end_s, _ in self.unreadable[first:last])


def has_frequent_ventricular_beats(summary: BeatSummary) -> bool:
    return summary.ventricular.count >= 3 and summary.ventricular.burden >= _FREQUENT_VENTRICULAR
