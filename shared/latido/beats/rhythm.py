"""What the rhythm network reads: the timing of each beat among its neighbours."""

import numpy as np

from latido.arrays import BoolArray, FloatArray, moved, running_median

RHYTHM_INPUTS = 8
_LONGEST_RR_S = 4.0
_NEIGHBOURS = 6


def rhythm_inputs(rr_s: FloatArray, ventricular: BoolArray) -> FloatArray:
    """One column a beat. `rr_s` is the interval before each beat, NaN where there is none."""
    known = rr_s < _LONGEST_RR_S
    inputs = np.zeros((RHYTHM_INPUTS, len(rr_s)), dtype=np.float32)
    inputs[0] = ventricular
    if not known.any():
        return inputs
    log_rr = np.log(np.maximum(rr_s[known], 0.15))
    step, second_step = log_rr - moved(log_rr, 1), log_rr - moved(log_rr, 2)
    second_step[:2] = 0
    inputs[1:, known] = [
        np.ones_like(log_rr),
        2 * (log_rr + 0.25),
        np.arcsinh(6 * (log_rr - running_median(log_rr, _NEIGHBOURS))),
        np.arcsinh(6 * step),
        np.log1p(np.abs(step) / 0.03) / 2,
        np.log1p(np.abs(second_step) / 0.03) / 2,
        np.arcsinh(6 * (moved(log_rr, -1) - log_rr)),
    ]
    return inputs
