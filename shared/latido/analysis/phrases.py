"""Findings in words, for the command line and the plots."""

from latido.analysis.results import Evidence, ReviewReason, UnreadableReason, Verdict

VERDICTS: dict[Verdict, str] = {"af": "AF detected", "no_af": "No AF detected", "unreadable": "Unreadable"}
UNREADABLE: dict[UnreadableReason, str] = {
    "missing": "missing signal",
    "flat": "flat line",
    "noise": "noise",
    "too_short": "shorter than 9 s",
}
REVIEW: dict[ReviewReason, str] = {
    "af": "AF",
    "possible_af": "possible AF",
    "ventricular_rhythm": "possible ventricular tachycardia or fibrillation",
    "pause": "a pause of 3 s or more",
    "flat_line": "a flat line (a loose lead, or asystole)",
    "fast_rate": "a fast rate",
    "slow_rate": "a slow rate",
    "frequent_ventricular_beats": "frequent ventricular beats",
    "poor_signal": "poor signal",
}


def clock(time_s: float) -> str:
    """Time from the start, as 3:07 or 26:03:07."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes}:{seconds:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def review_text(reasons: list[ReviewReason]) -> str:
    return "; ".join(REVIEW[reason] for reason in reasons)


def evidence_text(evidence: Evidence) -> str:
    parts = {
        "RR varies {:.0%} from beat to beat": evidence.rr_irregularity,
        "P waves before {:.0%} of beats": evidence.p_wave_share,
        "signal quality {:.0%}": evidence.signal_quality,
    }
    said = ", ".join(text.format(value) for text, value in parts.items() if value is not None)
    return f"{said or 'too few beats'} ({clock(evidence.start_s)} to {clock(evidence.end_s)})"
