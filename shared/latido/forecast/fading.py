"""Sums in which the past fades."""

import numpy as np

from latido.arrays import FloatArray


def fading_sums(values: FloatArray, kept: float, before: FloatArray | float) -> FloatArray:
    """Each row plus `kept` times the sum before it. `before` is the sum that precedes the first row.

    That is a bidiagonal system. `scipy.signal.lfilter` solves it too, but takes five times as long to import.
    """
    from scipy.linalg.lapack import dtbtrs

    rows = np.concatenate([[before], values])
    sums, _ = dtbtrs(np.full((len(rows), 2), -kept).T, rows.reshape(len(rows), -1), uplo="L", diag="U")
    return np.ascontiguousarray(sums[1:]).reshape(values.shape)
