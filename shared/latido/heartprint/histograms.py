"""The four histograms and the three bivariate ones."""

import numpy as np

from latido.arrays import FloatArray, IntArray
from latido.heartprint.intervals import Intervals
from latido.heartprint.results import Histogram, Histograms
from latido.heartprint.settings import Settings


def histograms(intervals: Intervals, settings: Settings) -> Histograms:
    nn = np.linspace(settings.nn_min_s, settings.nn_max_s, settings.nn_bins + 1)
    vv = np.linspace(0, settings.vv_max_s, settings.vv_bins + 1)
    ci = np.linspace(0, settings.ci_max_s, settings.ci_bins + 1)
    nib = np.arange(settings.nib_max + 2) - 0.5
    rows = _bins(intervals.preceding_nn_s, nn)
    return Histograms(
        nn=_histogram(intervals.nn_s, nn),
        vv=_histogram(intervals.vv_s, vv),
        nib=_histogram(intervals.nib, nib),
        ci=_histogram(intervals.ci_s, ci),
        nn_vv=_cells(rows, _bins(intervals.vv_s, vv)),
        nn_nib=_cells(rows, _bins(intervals.nib, nib)),
        nn_ci=_cells(rows, _bins(intervals.ci_s, ci)),
    )


def _bins(values: FloatArray, edges: FloatArray) -> IntArray:
    """-1 outside the edges. Sampled intervals often sit on an edge, so rounding error must not place them."""
    values, edges = values.round(6), edges.round(6)
    inside = (values >= edges[0]) & (values <= edges[-1])
    return np.where(inside, np.searchsorted(edges[:-1], values, side="right") - 1, -1)


def _histogram(values: FloatArray, edges: FloatArray) -> Histogram:
    outside, *counts = np.bincount(
        _bins(values[np.isfinite(values)], edges) + 1, minlength=len(edges)
    ).tolist()
    return Histogram(edges=edges.round(6).tolist(), counts=counts, outside=outside)


def _cells(rows: IntArray, columns: IntArray) -> list[tuple[int, int, int]]:
    width = columns.max(initial=0) + 1
    cells, counts = np.unique((rows * width + columns)[(rows >= 0) & (columns >= 0)], return_counts=True)
    return list(zip((cells // width).tolist(), (cells % width).tolist(), counts.tolist(), strict=True))
