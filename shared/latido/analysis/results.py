"""What an analysis finds. These models are also the JSON that `latido analyze` prints."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Verdict = Literal["af", "no_af", "unreadable"]
UnreadableReason = Literal["missing", "flat", "noise", "too_short"]
ReviewReason = Literal[
    "af",
    "possible_af",
    "ventricular_rhythm",
    "pause",
    "flat_line",
    "fast_rate",
    "slow_rate",
    "frequent_ventricular_beats",
    "poor_signal",
]

DISCLAIMER = "Latido is screening and research software, not a certified medical device."


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Episode(_Result):
    start_s: float
    end_s: float
    confirmed: bool
    """True once the episode is 30 s long, the clinical definition of AF."""


class UnreadableSpan(_Result):
    start_s: float
    end_s: float
    reason: UnreadableReason


class Evidence(_Result):
    """What a clinician can check on the trace, over the 30 s that look most like AF."""

    start_s: float
    end_s: float
    rr_irregularity: float | None
    """Median difference between successive RR intervals, as a share of the median interval."""
    p_wave_share: float | None
    """Share of the non-ventricular beats that follow a P wave."""
    signal_quality: float | None
    """From 0, noise, to 1, clean. None for a list of beats."""


class Ectopy(_Result):
    count: int
    burden: float
    """Share of all beats."""
    couplets: int
    runs: int
    """Three or more in a row."""
    longest_run: int


class Hrv(_Result):
    """Time-domain variability of the intervals between sinus beats, outside AF."""

    nn_count: int
    mean_nn_ms: float
    sdnn_ms: float
    rmssd_ms: float | None
    pnn50: float | None
    sdann_ms: float | None
    sdnn_index_ms: float | None


class BeatSummary(_Result):
    beat_count: int
    min_heart_rate_bpm: float | None
    mean_heart_rate_bpm: float | None
    max_heart_rate_bpm: float | None
    supraventricular: Ectopy
    ventricular: Ectopy
    unclassified_count: int
    pause_count: int
    longest_pause_s: float | None
    hrv: Hrv | None


class Findings(_Result):
    """The result for a whole recording, or for as much of it as has been analysed."""

    duration_s: float
    verdict: Verdict
    af_probability: float | None
    """None when the verdict is `unreadable`."""
    review: list[ReviewReason]
    heart_rate_bpm: float | None
    af_burden: float | None
    """Share of the readable time spent in AF. None when the verdict is `unreadable`."""
    readable_s: float
    episodes: list[Episode]
    unreadable: list[UnreadableSpan]
    evidence: Evidence | None
    summary: BeatSummary
    model_version: str
