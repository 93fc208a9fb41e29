"""The indices of each 20 s of one lead."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from latido.arrays import BoolArray, FloatArray
from latido.atrial import spectrum
from latido.atrial.cancellation import Cancellation, cancel_qrst
from latido.atrial.entropy import sample_entropy
from latido.atrial.filters import RATE_HZ, clean
from latido.atrial.results import Segment, Skip
from latido.signal.peaks import around

SEGMENT_S, _LEAST_S = 20, 9
ENTROPY_HZ = 250
_MOST_LOST, _LEAST_AF, _LEAST_BEATS = 0.3, 0.8, 4
_ARTEFACT, _ARTEFACT_SAMPLES, _FADE_SAMPLES, _R_REACH = 2.5, 500, 60, 60


@dataclass(frozen=True, eq=False)
class Lead:
    """Cleaned, at `RATE_HZ`. The atrial signal fades to zero wherever it is `lost`."""

    ecg: FloatArray
    atrial: FloatArray
    lost: BoolArray
    peaks_s: FloatArray

    @classmethod
    def of(
        cls, samples: FloatArray, fs: float, beats_s: FloatArray, unreadable: BoolArray, method: Cancellation
    ) -> "Lead":
        """`unreadable` has a value for each second."""
        ecg = clean(samples, fs)
        lost = np.repeat(unreadable, RATE_HZ)[: len(ecg)]
        beats_s = beats_s[~unreadable[beats_s.astype(np.int64)]]
        atrial = np.where(lost, np.nan, cancel_qrst(np.where(lost, 0, ecg), beats_s, method))
        lost = np.isnan(atrial) | _artefacts(atrial)
        fade = 1 - 2 * np.convolve(lost, np.ones(_FADE_SAMPLES) / _FADE_SAMPLES, "same")
        return cls(ecg, np.where(lost, 0, atrial) * fade.clip(0), lost, beats_s)


def segment_spans(n_samples: int) -> list[slice]:
    """What is left at the end is a segment too, if it is long enough."""
    edges = [*range(0, n_samples, SEGMENT_S * RATE_HZ), n_samples]
    return [slice(start, stop) for start, stop in pairwise(edges) if stop - start >= _LEAST_S * RATE_HZ]


def is_af(span: slice, in_af: BoolArray, unreadable: BoolArray) -> bool:
    seconds = slice(span.start // RATE_HZ, span.stop // RATE_HZ)
    readable = ~unreadable[seconds]
    return bool(readable.any() and in_af[seconds][readable].mean() >= _LEAST_AF)


def measure(lead: Lead, span: slice, offset_s: float, wanted: bool) -> Segment:
    """A segment that is not `wanted` is skipped as not AF."""
    times = {
        "start_s": round(offset_s + span.start / RATE_HZ, 3),
        "end_s": round(offset_s + span.stop / RATE_HZ, 3),
    }
    peaks = (lead.peaks_s * RATE_HZ).astype(np.int64)
    peaks = peaks[(peaks >= span.start) & (peaks < span.stop)] - span.start
    atrial, lost, power = lead.atrial[span], lead.lost[span], spectrum.welch(lead.atrial[span])
    peak_hz = spectrum.dominant_frequency_hz(power)
    if peak_hz is None or lost.mean() > _MOST_LOST or len(peaks) < _LEAST_BEATS:
        return _skipped(times, "noise")
    if not wanted:
        return _skipped(times, "not_af")
    step = RATE_HZ // ENTROPY_HZ
    entropy = sample_entropy(spectrum.main_wave(atrial, peak_hz)[::step][~lost[::step]])
    r_peak = np.median(np.abs(around(lead.ecg[span], peaks, _R_REACH, _R_REACH)).max(axis=1))
    if entropy is None or not r_peak:
        return _skipped(times, "noise")
    values = {
        "dominant_frequency_hz": round(peak_hz, 3),
        "sample_entropy": round(entropy, 5),
        "f_wave_power": round(float(np.sqrt(np.mean(atrial[~lost] ** 2)) / r_peak), 5),
        "concentration": round(spectrum.concentration(power, peak_hz), 3),
    }
    return Segment.model_validate(times | values)


def _skipped(times: dict[str, float], reason: Skip) -> Segment:
    return Segment.model_validate(times | {"skipped": reason})


def _artefacts(atrial: FloatArray) -> BoolArray:
    """Half-seconds far larger than the usual. One jolt of an electrode outweighs 20 s of f waves."""
    rows = np.pad(np.nan_to_num(atrial), (0, -len(atrial) % _ARTEFACT_SAMPLES)).reshape(-1, _ARTEFACT_SAMPLES)
    rms = np.sqrt(np.mean(rows**2, axis=1))
    usual = np.median(rms[rms > 0]) if rms.any() else 0
    return np.repeat(rms > _ARTEFACT * usual, _ARTEFACT_SAMPLES)[: len(atrial)]
