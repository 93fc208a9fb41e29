"""An ECG signal of any length, read a piece at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from latido.arrays import FloatArray
from latido.errors import LatidoError

MIN_FS_HZ = 50.0
MAX_FS_HZ = 20_000.0
MAX_DURATION_S = 62 * 86_400


def check_fs(fs: float) -> None:
    """Refuse a sampling rate that no ECG has."""
    if not MIN_FS_HZ <= fs <= MAX_FS_HZ:
        raise LatidoError(f"the sampling rate must be {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz, not {fs:g} Hz")


@dataclass(frozen=True)
class Recording:
    """Leads that share one sampling rate. It never holds a name or a birth date."""

    fs: float
    leads: tuple[str, ...]
    n_samples: int
    fetch: Callable[[int, int, int], FloatArray] = field(repr=False)
    """Given a lead's index, a start and a stop inside the recording, returns those samples."""
    in_millivolts: bool = True
    """False where the file does not say what its numbers measure."""
    simulated: bool = False

    def __post_init__(self) -> None:
        check_fs(self.fs)
        if not self.leads:
            raise LatidoError("the recording has no leads")
        if self.duration_s > MAX_DURATION_S:
            raise LatidoError(
                f"the recording lasts {self.duration_s / 86_400:.1f} days; "
                f"the limit is {MAX_DURATION_S // 86_400}"
            )

    @classmethod
    def from_array(
        cls,
        samples: ArrayLike,
        fs: float,
        leads: Sequence[str] = ("ECG",),
        *,
        in_millivolts: bool = True,
        simulated: bool = False,
    ) -> "Recording":
        """Wrap one lead, or an array with a row for each lead."""
        rows = np.atleast_2d(np.asarray(samples))
        if rows.ndim != 2 or len(rows) != len(leads):
            raise LatidoError(f"samples need one row for each of {len(leads)} leads, not shape {rows.shape}")
        return cls(
            fs, tuple(leads), rows.shape[1], lambda lead, a, b: rows[lead, a:b], in_millivolts, simulated
        )

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs

    def read(self, lead: int, start: int = 0, stop: int | None = None) -> FloatArray:
        """Samples of one lead, with NaN where they are missing. The range is cut to the recording."""
        start, stop = max(start, 0), self.n_samples if stop is None else min(stop, self.n_samples)
        if stop <= start:
            return np.empty(0)
        return np.asarray(self.fetch(lead, start, stop), dtype=np.float64)
