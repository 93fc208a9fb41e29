"""One row of ECG paper, at 25 mm/s."""

from typing import TYPE_CHECKING

import numpy as np

from latido.arrays import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MM_PER_S = 25
ROW_S = 10
PULSE_MM = 10
"""The room at the left of a row for the calibration pulse."""
ROW_MM = (PULSE_MM + ROW_S * MM_PER_S, 30)


def draw_paper(axes: "Axes", start_s: float, pulse_mm: float | None) -> None:
    """The axes' units become seconds and millimetres. They must be `ROW_MM` large for a true scale."""
    width, height = ROW_MM
    left_s = start_s - PULSE_MM / MM_PER_S
    right_s = left_s + width / MM_PER_S
    for step, colour, weight in ((1, "#f8dfdc", 0.3), (5, "#e9aca6", 0.5)):
        axes.vlines(
            left_s + np.arange(0, width + 1, step) / MM_PER_S,
            -height / 2,
            height / 2,
            colour,
            lw=weight,
            zorder=0,
        )
        axes.hlines(np.arange(0, height + 1, step) - height / 2, left_s, right_s, colour, lw=weight, zorder=0)
    if pulse_mm:
        x = left_s + np.array([1, 2.5, 2.5, 7.5, 7.5, 9]) / MM_PER_S
        axes.plot(x, np.array([0, 0, 1, 1, 0, 0]) * pulse_mm - 5, color="black", lw=0.7)
    axes.set(xlim=(left_s, right_s), ylim=(-height / 2, height / 2))
    axes.axis("off")


def fitting_gain(samples: FloatArray, in_millivolts: bool) -> tuple[float, float]:
    """Millimetres a unit, and the level to centre on. Millivolts get 10 unless the trace would not fit."""
    known = samples[np.isfinite(samples)]
    low, high = np.percentile(known, [0.5, 99.8]) if len(known) else (0, 0)
    span = float(high - low)
    if in_millivolts:
        gain = next((gain for gain in (10, 5, 2.5) if span * gain <= ROW_MM[1] - 4), 1)
    else:
        gain = 15 / span if span else 1
    return gain, float(low + high) / 2
