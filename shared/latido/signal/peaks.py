"""Peak picking."""

import numpy as np

from latido.arrays import FloatArray, IntArray


def find_peaks(values: FloatArray, height: float | FloatArray, distance: int) -> IntArray:
    """Local maxima above `height`; of two closer than `distance`, the higher."""
    edged = np.concatenate([[-np.inf], values, [-np.inf]])
    peaks = np.flatnonzero((values > height) & (values > edged[:-2]) & (values >= edged[2:]))
    while len(close := np.flatnonzero(np.diff(peaks) < distance)):
        winner = np.maximum(values[peaks[close]], values[peaks[close + 1]])
        # Settle each crowd's strongest pair first, so that a loser never takes a third peak with it.
        crowd = np.diff(close) == 1
        beaten = (
            np.r_[False, crowd & (winner[:-1] >= winner[1:])]
            | np.r_[crowd & (winner[1:] > winner[:-1]), False]
        )
        close = close[~beaten]
        peaks = np.delete(peaks, close + (values[peaks[close]] >= values[peaks[close + 1]]))
    return peaks


def around(values: FloatArray, centres: IntArray, before: int, after: int) -> FloatArray:
    """A row of `values[centre - before : centre + after]` for each centre, zero beyond the ends."""
    padded = np.concatenate([np.zeros(before, values.dtype), values, np.zeros(after + 1, values.dtype)])
    return np.asarray(padded[centres[:, None] + np.arange(before + after)])


def centroids(weights: FloatArray, peaks: IntArray, reach: int) -> FloatArray:
    """Each peak's position between samples."""
    rows = around(weights, peaks, reach, reach + 1).astype(np.float64)
    return np.asarray(peaks + rows @ np.arange(-reach, reach + 1) / np.maximum(rows.sum(axis=1), 1e-12))
