"""From a recording to its atrial indices."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from latido.analysis import Analysis, analyze
from latido.analysis.results import Episode, UnreadableSpan
from latido.arrays import BoolArray
from latido.atrial import spectrum
from latido.atrial.cancellation import Cancellation
from latido.atrial.excerpt import MAX_S, Excerpt, cut_excerpt, is_v1
from latido.atrial.filters import RATE_HZ
from latido.atrial.results import INDICES, TRACE_HZ, Atrial, AtrialIndices, Caution, Segment, Spread, Traces
from latido.atrial.segments import SEGMENT_S, Lead, is_af, measure, segment_spans
from latido.beats import Beats
from latido.recording import Recording

PUBLISHED_S = 180
_UNCLEAR_CONCENTRATION, _UNSTEADY_HZ, _LOW_HZ = 0.2, 1.0, 4.0


@dataclass(frozen=True)
class _Measured:
    index: int
    lead: Lead | None
    segments: list[Segment]
    looks_like_af: bool

    @property
    def used(self) -> list[Segment]:
        return [segment for segment in self.segments if not segment.skipped]

    @property
    def clarity(self) -> float:
        """A skipped segment counts as nothing, so a noisy lead loses."""
        return sum(segment.concentration or 0 for segment in self.segments)


def atrial_indices(
    source: Recording | Beats,
    lead: str | int | None = None,
    *,
    start_s: float | None = None,
    duration_s: float = MAX_S,
    cancellation: Cancellation = Cancellation.SVD,
) -> Atrial:
    """Dominant frequency, sample entropy and f-wave power: of V1, or else of the clearest lead."""
    return measure_excerpt(cut_excerpt(source, lead, start_s, duration_s), cancellation)


def measure_excerpt(excerpt: Excerpt, cancellation: Cancellation = Cancellation.SVD) -> Atrial:
    rhythm = _analysis(excerpt, excerpt.rhythm_lead)

    def clearest(leads: Sequence[int]) -> _Measured:
        return max((_measure(excerpt, one, rhythm, cancellation) for one in leads), key=lambda m: m.clarity)

    best, choice = clearest(excerpt.candidates[: excerpt.preferred]), excerpt.choice
    others = excerpt.candidates[excerpt.preferred :]
    if not best.used and others and (second := clearest(others)).used:
        best, choice = second, "clearest"
    summary = {name: _spread([getattr(one, name) for one in best.used]) for name in INDICES if best.used}
    frequency, entropy, power = (summary.get(name) for name in INDICES)
    indices = AtrialIndices(
        lead=excerpt.leads[best.index],
        lead_choice=choice,
        simulated=excerpt.simulated,
        start_s=round(excerpt.start_s, 3),
        end_s=round(excerpt.start_s + excerpt.samples.shape[1] / excerpt.fs, 3),
        used_s=round(_used_s(best), 3),
        dominant_frequency_hz=frequency.mean if frequency else None,
        sample_entropy=entropy.median if entropy else None,
        f_wave_power=power.median if power else None,
        summary=summary,
        segments=best.segments,
        warnings=_warnings(excerpt, best, frequency),
        review=[reason for reason in rhythm.findings.review if reason not in ("af", "possible_af")],
        cancellation=cancellation,
        detector_version=rhythm.findings.model_version,
    )
    return Atrial(indices, _traces(excerpt, best))


def _analysis(excerpt: Excerpt, lead: int) -> Analysis:
    return analyze(Recording.from_array(excerpt.samples[lead], excerpt.fs))


def _measure(excerpt: Excerpt, index: int, rhythm: Analysis, cancellation: Cancellation) -> _Measured:
    """Beats and rhythm come from the lead that shows them best; noise is judged in both."""
    samples, seconds = excerpt.samples[index], math.ceil(excerpt.samples.shape[1] / excerpt.fs) + 1
    if not segment_spans(int(len(samples) / excerpt.fs * RATE_HZ)):
        return _Measured(index, None, [], False)
    own = rhythm if index == excerpt.rhythm_lead else _analysis(excerpt, index)
    unreadable = _seconds([*rhythm.findings.unreadable, *own.findings.unreadable], seconds)
    lead = Lead.of(samples, excerpt.fs, rhythm.beats.time_s, unreadable, cancellation)
    spans, in_af = segment_spans(len(lead.ecg)), _seconds(rhythm.findings.episodes, seconds)
    of_af = [is_af(span, in_af, unreadable) for span in spans]
    segments = [measure(lead, span, excerpt.start_s, af) for span, af in zip(spans, of_af, strict=True)]
    if any(not segment.skipped for segment in segments):
        return _Measured(index, lead, segments, True)
    return _Measured(index, lead, [measure(lead, span, excerpt.start_s, True) for span in spans], False)


def _seconds(spans: Iterable[Episode | UnreadableSpan], count: int) -> BoolArray:
    inside = np.zeros(count, dtype=bool)
    for span in spans:
        inside[int(span.start_s) : math.ceil(span.end_s)] = True
    return inside


def _spread(values: list[float]) -> Spread:
    return Spread(
        mean=round(float(np.mean(values)), 5),
        sd=round(float(np.std(values, ddof=1)), 5) if len(values) > 1 else None,
        median=round(float(np.median(values)), 5),
        first_quartile=round(float(np.percentile(values, 25)), 5),
    )


def _used_s(found: _Measured) -> float:
    return sum(segment.end_s - segment.start_s for segment in found.used)


def _warnings(excerpt: Excerpt, best: _Measured, frequency: Spread | None) -> list[Caution]:
    length_s = excerpt.samples.shape[1] / excerpt.fs
    if frequency is None:
        return ["no_signal", "short"] if length_s < PUBLISHED_S - 1 else ["no_signal"]
    concentration = np.median([segment.concentration or 0 for segment in best.used])
    applies: dict[Caution, bool] = {
        "not_af": not best.looks_like_af,
        "short": _used_s(best) < PUBLISHED_S - 1,
        "skipped": len(best.used) < len(best.segments),
        "unclear": bool(concentration < _UNCLEAR_CONCENTRATION or (frequency.sd or 0) > _UNSTEADY_HZ),
        "low_peak": best.looks_like_af and frequency.mean < _LOW_HZ,
        "not_v1": not is_v1(excerpt.leads[best.index]),
        "excerpt": not excerpt.is_whole,
    }
    return [warning for warning, holds in applies.items() if holds]


def _traces(excerpt: Excerpt, best: _Measured) -> Traces:
    nothing, step, lead = np.empty(0), RATE_HZ // TRACE_HZ, best.lead
    if lead is None or not best.used:
        ecg = lead.ecg[: SEGMENT_S * RATE_HZ : step] if lead else nothing
        return Traces(excerpt.start_s, excerpt.in_millivolts, ecg, nothing, nothing, nothing)
    spans = [
        span for span, s in zip(segment_spans(len(lead.ecg)), best.segments, strict=True) if not s.skipped
    ]
    peaks_hz = np.array([segment.dominant_frequency_hz for segment in best.used], dtype=np.float64)
    typical = int(np.abs(peaks_hz - peaks_hz.mean()).argmin())
    span = spans[typical]
    main = spectrum.main_wave(lead.atrial[span], float(peaks_hz[typical]))
    return Traces(
        best.used[typical].start_s,
        excerpt.in_millivolts,
        lead.ecg[span][::step],
        np.where(lead.lost[span], np.nan, lead.atrial[span])[::step],
        np.where(lead.lost[span], np.nan, main)[::step],
        np.array([spectrum.welch(lead.atrial[one]) for one in spans]),
    )
