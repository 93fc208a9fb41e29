"""Screening: 30 s of one participant, and one result."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from latido.af import Detector
from latido.analysis import Findings, analyze
from latido.analysis.results import ReviewReason, UnreadableReason
from latido.arrays import FloatArray
from latido.messages import Event
from latido.messages.device import Contact, Outcome
from latido.recording import Recording
from latido_edge.classifier import Classifier
from latido_edge.sources import Piece
from latido_edge.writer import Writer

SCREENING_S = 30
_TRIAL_S = 5
_DANGERS: tuple[ReviewReason, ...] = ("ventricular_rhythm", "pause", "fast_rate", "slow_rate")
_BY_CONCERN: tuple[Outcome, ...] = ("unreadable", "no_af", "review", "possible_af")

Signal = Contact | Literal["settling", "noise", "flat"]


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    reasons: tuple[ReviewReason | UnreadableReason | Contact, ...]
    """Why it needs review, or why it cannot be read."""
    urgent: bool
    """It should not wait for the site's clinician."""
    heart_rate_bpm: float | None
    saved: bool
    earlier: Outcome | None = None
    """A more serious result of the same participant, whose advice stands."""


class ContactGuide:
    """Judges the last few seconds, so that the volunteer knows when to start."""

    def __init__(self, fs: float, classifier: Classifier) -> None:
        self.signal: Signal = "settling"
        self._fs = fs
        self._classifier = classifier
        self._samples: FloatArray = np.empty(0)

    def push(self, piece: Piece) -> None:
        if piece.contact != "good":
            self.signal, self._samples = piece.contact, np.empty(0)
            return
        self._samples = np.concatenate([self._samples, piece.samples])
        if len(self._samples) >= _TRIAL_S * self._fs:
            self.signal = self._classifier.run(self._judge)
            self._samples = self._samples[-round((_TRIAL_S - 1) * self._fs) :]
        elif self.signal in ("lead_off", "saturated", "no_adc"):
            self.signal = "settling"

    def _judge(self, detector: Detector) -> Signal:
        stretch = detector.front_end.read(self._samples, self._fs)
        if stretch.readable[:_TRIAL_S].all() and len(stretch.beats) >= 2:
            return "good"
        return "flat" if stretch.morphology and stretch.morphology.signal.void.mean() > 0.25 else "noise"


class Screening:
    def __init__(self, writer: Writer, classifier: Classifier) -> None:
        self.writer = writer
        self._classifier = classifier
        self._pieces: list[FloatArray] = []
        self._faults: Counter[Contact] = Counter()

    def push(self, piece: Piece) -> Result | None:
        """The result, once the recording is long enough."""
        wanted = round(SCREENING_S * self.writer.header.fs)
        self._pieces.append(piece.samples[: wanted - self.writer.entry.stop])
        self.writer.add(self._pieces[-1])
        if piece.contact != "good":
            self._faults[piece.contact] += 1
        return self._finish() if self.writer.entry.stop >= wanted else None

    def _finish(self) -> Result:
        header = self.writer.header
        self.writer.save()
        recording = Recording.from_array(np.concatenate(self._pieces), header.fs)
        findings = self._classifier.run(lambda one: analyze(recording, detector=one), SCREENING_S).findings
        outcome = outcome_of(findings)
        events = [
            Event(
                recording=header,
                kind=kind,
                start_s=one.start_s,
                end_s=one.end_s if kind == "end" else None,
                model_version=findings.model_version,
            )
            for one in findings.episodes
            for kind in _kinds(one.confirmed)
        ]
        return Result(
            outcome,
            self._why_unreadable(findings) if outcome == "unreadable" else tuple(findings.review),
            outcome != "unreadable" and any(reason in _DANGERS for reason in findings.review),
            None if outcome == "unreadable" else findings.heart_rate_bpm,
            self.writer.close(events, outcome),
        )

    def _why_unreadable(self, findings: Findings) -> tuple[UnreadableReason | Contact]:
        longest = max(findings.unreadable, key=lambda span: span.end_s - span.start_s, default=None)
        if self._faults and (longest is None or longest.reason != "noise"):
            return (self._faults.most_common(1)[0][0],)
        return (longest.reason if longest else "noise",)


def outcome_of(findings: Findings) -> Outcome:
    """Nobody is told that no AF was detected on a poor signal."""
    review = set(findings.review)
    if findings.verdict == "af":
        return "possible_af"
    if review & set(_DANGERS):
        return "review"
    if findings.verdict == "unreadable" or review & {"poor_signal", "flat_line"}:
        return "unreadable"
    return "review" if review else "no_af"


def most_serious(outcomes: list[Outcome]) -> Outcome:
    return max(outcomes, key=_BY_CONCERN.index)


def tally(screenings: list[tuple[str, Outcome]]) -> dict[Outcome, int]:
    """Each participant counts once, by their most serious result."""
    worst = dict(sorted(screenings, key=lambda screening: _BY_CONCERN.index(screening[1])))
    return {outcome: list(worst.values()).count(outcome) for outcome in _BY_CONCERN}


def _kinds(confirmed: bool) -> tuple[Literal["confirmed", "end"], ...]:
    return ("confirmed", "end") if confirmed else ("end",)
