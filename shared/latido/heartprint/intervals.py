"""NN, CI, VV and NIB."""

from dataclasses import dataclass

import numpy as np

from latido.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Intervals:
    """All but `nn_s` have an entry for each ventricular beat, NaN where it has no such value."""

    nn_s: FloatArray
    ci_s: FloatArray
    vv_s: FloatArray
    """Since the ventricular beat before."""
    nib: FloatArray
    only_sinus_between: BoolArray
    preceding_nn_s: FloatArray
    """The latest that is not spurious. Before any, half the span of the two sinus beats around."""

    @classmethod
    def of(cls, rr_s: FloatArray, sinus: BoolArray, ventricular: BoolArray, sound: BoolArray) -> "Intervals":
        """`rr_s` is the interval before each beat. Nothing reaches across a NaN, and the first is one."""
        linked = np.isfinite(rr_s)
        after_sinus, stretch = np.roll(sinus, 1) & linked, np.cumsum(~linked)
        is_nn, at = sinus & after_sinus, np.flatnonzero(ventricular)
        last_nn = np.maximum.accumulate(np.where((is_nn & sound) | ~linked, np.arange(len(rr_s)), 0))

        def since_last(totals: FloatArray) -> FloatArray:
            unbroken = np.diff(stretch[at], prepend=0) == 0
            return np.where(unbroken, np.diff(totals[at], prepend=0), np.nan)

        ci_s, preceding_nn_s = np.where(after_sinus[at], rr_s[at], np.nan), rr_s[last_nn[at]]
        pause_s = np.append(np.where(sinus, rr_s, np.nan), np.nan)[at + 1]
        nib, others = since_last(np.cumsum(sinus)), since_last(np.cumsum(~sinus & ~ventricular))
        return cls(
            nn_s=rr_s[is_nn],
            ci_s=ci_s,
            vv_s=since_last(np.nancumsum(rr_s)),
            nib=np.where((nib == 0) & (others > 0), np.nan, nib),  # V S V is no couplet
            only_sinus_between=others == 0,
            preceding_nn_s=np.where(np.isnan(preceding_nn_s), (ci_s + pause_s) / 2, preceding_nn_s),
        )
