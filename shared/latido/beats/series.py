"""A series of heartbeats."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from latido.arrays import BoolArray, FloatArray, StrArray
from latido.errors import LatidoError

LABELS = ("N", "S", "V", "Q")
"""Conducted normally, premature supraventricular, ventricular, and unclassifiable."""


@dataclass(frozen=True, eq=False)
class Beats:
    """Parallel arrays with one entry a beat, in time order. Build one with `Beats.at`."""

    time_s: FloatArray
    label: StrArray
    gap_after: BoolArray
    """True where signal is missing or unreadable before the next beat, so that no RR spans it."""
    p_s: FloatArray
    """Time of the P wave's peak, or NaN."""
    pr_ms: FloatArray
    """From the P wave's onset to the QRS complex's onset, or NaN."""

    @classmethod
    def at(
        cls, time_s: ArrayLike, label: ArrayLike | None = None, gap_after: ArrayLike | None = None
    ) -> "Beats":
        """Beats with no P waves. Labels default to N, and there are no gaps unless given."""
        times = np.asarray(time_s, dtype=np.float64)
        n = times.size
        labels = np.full(n, "N") if label is None else np.asarray(label, dtype=np.str_)
        gaps = np.zeros(n, dtype=bool) if gap_after is None else np.asarray(gap_after, dtype=bool)
        if not times.shape == labels.shape == gaps.shape == (n,):
            raise LatidoError("beat times, labels and gaps must be flat arrays of one length")
        if not np.isfinite(times).all() or (times < 0).any() or (np.diff(times) <= 0).any():
            raise LatidoError("beat times must be finite, not negative, and increasing")
        if unknown := set(np.unique(labels).tolist()) - set(LABELS):
            raise LatidoError(f"beat labels must be among {', '.join(LABELS)}, not {sorted(unknown)[0]!r}")
        return cls(times, labels.astype("U1"), gaps, np.full(n, np.nan), np.full(n, np.nan))

    @classmethod
    def join(cls, parts: Sequence["Beats"]) -> "Beats":
        """Consecutive series as one."""
        if not parts:
            return cls.at([])
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.time_s)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Beats) and all(
            np.array_equal(getattr(self, f.name), getattr(other, f.name), equal_nan=f.name != "label")
            for f in fields(self)
        )

    def between(self, start_s: float, end_s: float) -> "Beats":
        """The beats from `start_s` up to, but not including, `end_s`."""
        first, last = np.searchsorted(self.time_s, [start_s, end_s])
        return Beats(*(getattr(self, f.name)[first:last] for f in fields(self)))

    def shifted(self, by_s: float) -> "Beats":
        return Beats(self.time_s + by_s, self.label, self.gap_after, self.p_s + by_s, self.pr_ms)

    @property
    def is_sinus(self) -> BoolArray:
        return np.asarray(self.label == "N")

    @property
    def is_ventricular(self) -> BoolArray:
        return np.asarray(self.label == "V")

    @property
    def rr_s(self) -> FloatArray:
        """For each beat, the interval since the one before; NaN for the first and after a gap."""
        return self.rr_between(self.time_s, self.gap_after)

    @staticmethod
    def rr_between(time_s: FloatArray, gap_after: BoolArray) -> FloatArray:
        rr = np.full(len(time_s), np.nan)
        np.subtract(time_s[1:], time_s[:-1], out=rr[1:], where=~gap_after[:-1])
        return rr


class UnlabelledBeats(Beats):
    """From a list that does not say what kind each beat is. All are N, so ectopy cannot be counted."""

    @classmethod
    def of(cls, beats: Beats) -> "UnlabelledBeats":
        return cls(*(getattr(beats, f.name) for f in fields(Beats)))
