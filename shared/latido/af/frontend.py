"""From samples to a `Stretch`: quality, beats, their labels and their P waves."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from latido.af.stretch import Morphology, Stretch
from latido.arrays import BoolArray, FloatArray, IntArray, StrArray
from latido.beats import LABELS, Beats, classic_qrs
from latido.beats.rhythm import rhythm_inputs
from latido.beats.running_maximum import running_maximum_p_waves
from latido.beats.shape import beat_shapes, p_wave_likeness, shape_inputs
from latido.beats.waves import WaveMap
from latido.models.onnx import OnnxModel
from latido.signal import quality
from latido.signal.blocking import with_blocking_as_flat
from latido.signal.conditioning import RATE_HZ, Conditioned, condition, in_whole_seconds
from latido.signal.quality import State

NETWORKS = ("waves.onnx", "shapes.onnx", "rhythm.onnx", "encoder.onnx")
LONGEST_LISTED_RR_S = 10.0
"""In a list of beats, a longer interval is taken for a flat line."""
_LIKELY_QRS, _TRUSTED_QRS, CLEAR_QRS = 0.5, 0.6, 0.7
_HOPELESS_NOISE_LOGIT = 2.0


class QrsMethod(StrEnum):
    NETWORK = "network"
    PAN_TOMPKINS = "pan-tompkins"
    WAVELET = "wavelet"


class PWaveMethod(StrEnum):
    NETWORK = "network"
    RUNNING_MAXIMUM = "running-maximum"


@dataclass(frozen=True)
class FrontEnd:
    waves: OnnxModel
    shapes: OnnxModel
    rhythm: OnnxModel
    encoder: OnnxModel
    qrs_method: QrsMethod = QrsMethod.NETWORK
    p_wave_method: PWaveMethod = PWaveMethod.NETWORK

    @classmethod
    def from_files(cls, files: Mapping[str, bytes]) -> "FrontEnd":
        waves, shapes, rhythm, encoder = (OnnxModel(files[name]) for name in NETWORKS)
        return cls(waves, shapes, rhythm, encoder)

    def read(self, samples: FloatArray, fs: float) -> Stretch:
        signal = condition(samples, fs)
        frames = self.encoder(in_whole_seconds(signal.ecg)[None, None, None])[0]
        af_logit, noise_logit, ventricular_logit = frames.reshape(3, -1, 5).mean(axis=2)
        found = WaveMap(self.waves, signal.ecg)
        time_s = self._qrs_s(signal, found)
        time_s = time_s[(time_s >= 0) & (time_s * RATE_HZ < len(signal.ecg) - 1)]
        qrs_strength = found.qrs_strength(time_s)
        clear = qrs_strength > CLEAR_QRS
        signal = with_blocking_as_flat(signal, time_s, clear)
        state = quality.states(signal, noise_logit, time_s, clear)
        kept = _believable(time_s, qrs_strength, signal, state, noise_logit)
        time_s, qrs_strength = time_s[kept], qrs_strength[kept]
        gap_after = _gaps(time_s, signal, state)
        rr_s = Beats.rr_between(time_s, gap_after)
        shapes = beat_shapes(signal.ecg, time_s)
        p_strength = found.p_strength(time_s)
        label, rhythm_logit = self._label(shapes, rr_s, p_strength, qrs_strength)
        if self.p_wave_method is PWaveMethod.NETWORK:
            p = found.p_waves(time_s)
        else:
            p = running_maximum_p_waves(signal.ecg, time_s)
        conducted = np.where((label == "V") | (state[time_s.astype(np.int64)] != State.READABLE), np.nan, 0)
        return Stretch(
            Beats(time_s, label, gap_after, p.peak_s + conducted, p.pr_ms + conducted),
            state,
            rhythm_logit,
            Morphology(
                signal,
                af_logit,
                noise_logit,
                ventricular_logit,
                p_strength,
                p_wave_likeness(shapes),
                qrs_strength,
            ),
        )

    def read_beats(self, beats: Beats, seconds: int) -> Stretch:
        """`beats` may begin before the stretch and end after it; those outside only mark what is covered."""
        gap_after = beats.gap_after | (np.diff(beats.time_s, append=np.inf) > LONGEST_LISTED_RR_S)
        previous = np.searchsorted(beats.time_s, np.arange(seconds) + 0.5)
        since_s = np.arange(seconds) + 0.5 - np.append(-np.inf, beats.time_s)[previous]
        until_s = np.append(beats.time_s, np.inf)[previous] - np.arange(seconds) - 0.5
        lost = np.append(True, gap_after)[previous] & (np.minimum(since_s, until_s) > 1)
        inside = Beats(beats.time_s, beats.label, gap_after, beats.p_s, beats.pr_ms).between(0, seconds)
        af_logit, _ = self._rhythm(inside.rr_s, inside.is_ventricular)
        # A silence that the list does not mark as a gap may be asystole or fibrillation.
        marked = np.concatenate([[True], beats.gap_after[:-1], [True]])[previous]
        state = lost * np.where(marked, State.MISSING, State.FLAT)
        return Stretch(inside, state.astype(np.uint8), af_logit, None)

    def _qrs_s(self, signal: Conditioned, found: WaveMap) -> FloatArray:
        match self.qrs_method:
            case QrsMethod.NETWORK:
                return found.qrs_s()
            case QrsMethod.PAN_TOMPKINS:
                return classic_qrs.pan_tompkins(signal)
            case QrsMethod.WAVELET:
                return classic_qrs.wavelet(signal)

    def _rhythm(self, rr_s: FloatArray, ventricular: BoolArray) -> FloatArray:
        """Two rows: the logits of AF and of a premature atrial beat."""
        if not len(rr_s):
            return np.empty((2, 0))
        return np.asarray(self.rhythm(rhythm_inputs(rr_s, ventricular)[None, :, None])[0])

    def _label(
        self, shapes: FloatArray, rr_s: FloatArray, p_strength: FloatArray, qrs_strength: FloatArray
    ) -> tuple[StrArray, FloatArray]:
        """Shape decides V and Q. Among the rest, shape and the long view of the rhythm together decide S."""
        if not len(shapes):
            return np.empty(0, dtype="U1"), np.empty(0)
        n, s, v, q = self.shapes(*shape_inputs(shapes, rr_s, p_strength, qrs_strength)).T
        kind = np.argmax([np.logaddexp(n, s), np.full_like(n, -np.inf), v, q], axis=0)
        af_logit, early_logit = self._rhythm(rr_s, kind == LABELS.index("V"))
        # The shape network sees one interval, so it has little say against a beat inside a run.
        early = early_logit + ((s - n) / 2).clip(-1, 2) > 0
        trusted = (qrs_strength > _TRUSTED_QRS) & (kind != LABELS.index("Q"))
        kind[(kind == 0) & early & trusted & np.append(False, trusted[:-1])] = LABELS.index("S")
        return np.array(LABELS)[kind], af_logit


def _believable(
    time_s: FloatArray, strength: FloatArray, signal: Conditioned, state: IntArray, noise_logit: FloatArray
) -> BoolArray:
    """No beat lies in a gap, and in noise only the likely ones are kept."""
    second = time_s.astype(np.int64)
    likely = (strength > _LIKELY_QRS) & (quality.smooth(noise_logit, 5)[second] < _HOPELESS_NOISE_LOGIT)
    in_gap = signal.void[np.round(time_s * RATE_HZ).astype(np.int64)]
    return np.asarray(~in_gap & (likely | (state[second] != State.NOISE)))


def _gaps(time_s: FloatArray, signal: Conditioned, state: IntArray) -> BoolArray:
    lost = np.cumsum(signal.void | np.repeat(state == State.NOISE, RATE_HZ)[: len(signal.ecg)])
    return np.asarray(np.diff(lost[(time_s * RATE_HZ).astype(np.int64)], append=lost[-1]) > 0)
