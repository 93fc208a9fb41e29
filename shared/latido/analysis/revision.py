"""Findings with a reader's corrections laid over them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from latido.af.episodes import CONFIRMED_S
from latido.analysis.beat_tally import BeatTally, long_pauses
from latido.analysis.danger import signs_in_beats
from latido.analysis.results import BeatSummary, Episode, Findings, ReviewReason
from latido.analysis.tally import STRIP_S, has_frequent_ventricular_beats
from latido.arrays import FloatArray
from latido.beats import Beats
from latido.beats.corrections import Corrections, Span, corrected, corrected_spans, inside

_PIECE_S = 3600


def revise(findings: Findings, beats: Beats, corrections: Corrections) -> Findings:
    """`findings` and `beats` are as found. The model's probability and evidence stay its own."""
    if not corrections or findings.verdict == "unreadable":
        return findings
    episodes = revised_episodes(findings, corrections)
    spans, marked = spans_of(episodes), corrected_spans([], corrections)
    beats = cut_at_unreadable(beats, findings)
    now = corrected(beats, corrections)
    summary = _summary(now, spans, findings)
    is_strip = findings.readable_s <= STRIP_S
    is_af = any(episode.confirmed for episode in episodes) or (
        is_strip and bool(episodes) and (bool(marked) or findings.verdict == "af")
    )
    still_doubtful = "possible_af" in findings.review and episodes == findings.episodes
    decided: dict[ReviewReason, bool] = {
        "af": is_af,
        "possible_af": not is_af and (bool(episodes) or still_doubtful),
        "frequent_ventricular_beats": has_frequent_ventricular_beats(summary),
    }
    # A sign of danger may also rest on the signal itself, so a correction can raise one and never clears it.
    signs = {*findings.review, *(signs_in_beats(now) - signs_in_beats(beats))}
    af_s = readable_af_s(episodes, findings, np.array([0, findings.duration_s]))[0]
    return findings.model_copy(
        update={
            "verdict": "af" if is_af else "no_af",
            "review": [one for one in get_args(ReviewReason) if decided.get(one, one in signs)],
            "heart_rate_bpm": summary.mean_heart_rate_bpm,
            "af_burden": round(min(float(af_s) / findings.readable_s, 1), 4),
            "episodes": episodes,
            "summary": summary,
        }
    )


def revised_episodes(findings: Findings, corrections: Corrections) -> list[Episode]:
    if findings.verdict == "unreadable":
        return []
    return [
        Episode(start_s=a, end_s=b, confirmed=b - a >= CONFIRMED_S)
        for a, b in corrected_spans(spans_of(findings.episodes), corrections)
    ]


def spans_of(episodes: Sequence[Episode]) -> list[Span]:
    return [(episode.start_s, episode.end_s) for episode in episodes]


def readable_until_s(findings: Findings, time_s: FloatArray) -> FloatArray:
    """How much readable time lies before each moment."""
    lost = np.array([(span.start_s, span.end_s) for span in findings.unreadable]).reshape(-1, 2)
    return np.asarray(time_s - _accumulated(lost, np.diff(lost)[:, 0], time_s))


def readable_af_s(episodes: Sequence[Episode], findings: Findings, edges_s: FloatArray) -> FloatArray:
    """The readable time in AF between each edge and the next."""
    # On a clock that stops while the signal is unreadable, an episode's length is its readable time.
    spans = readable_until_s(findings, np.array(spans_of(episodes)).reshape(-1, 2))
    return np.diff(_accumulated(spans, np.diff(spans)[:, 0], readable_until_s(findings, edges_s)))


def cut_at_unreadable(beats: Beats, findings: Findings) -> Beats:
    """No interval reaches across an unreadable span. An uploaded list does not mark them all."""
    gap_after = beats.gap_after.copy()
    starts, ends = np.array([(span.start_s, span.end_s) for span in findings.unreadable]).reshape(-1, 2).T
    after = np.asarray(np.searchsorted(beats.time_s, starts))
    gap_after[after[(after > 0) & (after == np.searchsorted(beats.time_s, ends))] - 1] = True
    return replace(beats, gap_after=gap_after)


def pauses_across_unreadable(beats: Beats, findings: Findings) -> FloatArray:
    return long_pauses(beats.time_s, [(s.start_s, s.end_s, s.reason) for s in findings.unreadable])


def _accumulated(spans: FloatArray, lengths_s: FloatArray, time_s: FloatArray) -> FloatArray:
    if not len(spans):
        return np.zeros_like(time_s)
    total_s = np.cumsum(lengths_s)
    return np.interp(time_s, spans.ravel(), np.column_stack([total_s - lengths_s, total_s]).ravel())


def _summary(beats: Beats, af: list[Span], findings: Findings) -> BeatSummary:
    tally = BeatTally()
    for start_s in range(0, int(findings.duration_s) + _PIECE_S, _PIECE_S):
        piece = beats.between(start_s, start_s + _PIECE_S)
        tally.add(piece, inside(piece.time_s, af))
    tally.add_pauses(np.diff(pauses_across_unreadable(beats, findings))[:, 0])
    return tally.summary()
