"""Model-labelled beats, for the sets that have real ectopic beats and no marks on them.

A beat that is plain in one lead teaches what it looks like in the other, and a clean strip what it
looks like under noise.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from latido.af.frontend import CLEAR_QRS
from latido.arrays import FloatArray
from latido.beats.rhythm import rhythm_inputs
from latido.beats.shape import beat_shapes, shape_inputs
from latido.beats.waves import WaveMap
from latido.models.onnx import OnnxModel
from latido.signal.conditioning import normalise
from latido.training.examples import Example, Rhythm

DOUBTFUL = "!"
_SURE_LOGIT = 1.5
_FEWEST_BEATS = 12
_MOST_DOUBTFUL = 0.15


def model_labelled(
    examples: Iterable[Example], waves: OnnxModel, rhythm: OnnxModel, shapes: OnnxModel
) -> list[Example]:
    """Those whose beats are clear and whose labels are mostly sure."""
    found = (_labelled(example, waves, rhythm, shapes) for example in examples)
    return [one for one in found if one and np.mean(one.label == DOUBTFUL) <= _MOST_DOUBTFUL]


def _labelled(example: Example, waves: OnnxModel, rhythm: OnnxModel, shapes: OnnxModel) -> Example | None:
    leads = [normalise(lead) for lead in example.ecg]
    maps = [WaveMap(waves, lead) for lead in leads]
    beats_s = [found.qrs_s() for found in maps]
    if len({len(time_s) for time_s in beats_s}) > 1 or len(beats_s[0]) < _FEWEST_BEATS:
        return None
    if np.ptp(beats_s, axis=0).max() > 0.15:
        return None
    views = list(zip(leads, maps, beats_s, strict=True))
    n, s, v, q = np.mean([_shape_logits(*view, shapes) for view in views], axis=0).T
    ventricular = v - np.logaddexp(n, s)
    rr_s = np.diff(np.mean(beats_s, axis=0), prepend=np.nan)
    early = rhythm(rhythm_inputs(rr_s, ventricular > 0)[None, :, None])[0, 1]
    strength = np.max([found.qrs_strength(time_s) for _, found, time_s in views], axis=0)
    narrow = ventricular < -_SURE_LOGIT
    label = np.select(
        [
            (strength < CLEAR_QRS) | (q > np.max([n, s, v], axis=0) - _SURE_LOGIT),
            ventricular > _SURE_LOGIT,
            narrow & ((early < -_SURE_LOGIT) | (example.rhythm[0] == Rhythm.AF)),
            narrow & (early > 0.5),
        ],
        [DOUBTFUL, "V", "N", "S"],
        DOUBTFUL,
    )
    return replace(example, beat_s=np.mean(beats_s, axis=0), label=label)


def _shape_logits(ecg: FloatArray, found: WaveMap, time_s: FloatArray, shapes: OnnxModel) -> FloatArray:
    """The mean of both polarities."""
    rr_s = np.diff(time_s, prepend=np.nan)
    rows, context = shape_inputs(
        beat_shapes(ecg, time_s), rr_s, found.p_strength(time_s), found.qrs_strength(time_s)
    )
    return (shapes(rows, context) + shapes(-rows, context)) / 2
