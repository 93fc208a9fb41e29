"""The picture of `latido cluster`: ten seconds of each cluster's medoid."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from latido.af.stretch import Stretch
from latido.plots.files import save
from latido.plots.paper import ROW_MM, ROW_S, draw_paper
from latido.signal.conditioning import RATE_HZ

_STEP_MM = ROW_MM[1] + 8


def plot_medoids(title: str, medoids: Sequence[tuple[str, Stretch]], path: Path) -> None:
    """A list of beats is drawn as a tick for each."""
    width_mm, height_mm = ROW_MM[0] + 20, len(medoids) * _STEP_MM + 18
    figure = Figure(figsize=(width_mm / 25.4, height_mm / 25.4))
    figure.text(10 / width_mm, 1 - 8 / height_mm, f"{title}. 25 mm/s, height not calibrated.", size=11)
    for row, (caption, stretch) in enumerate(medoids):
        bottom_mm = height_mm - 10 - (row + 1) * _STEP_MM
        axes = figure.add_axes(
            (10 / width_mm, bottom_mm / height_mm, ROW_MM[0] / width_mm, ROW_MM[1] / height_mm)
        )
        start_s = max((stretch.seconds - ROW_S) // 2, 0)
        draw_paper(axes, start_s, None)
        if stretch.morphology:
            ecg = stretch.morphology.signal.ecg
            axes.plot(np.arange(len(ecg)) / RATE_HZ, 10 * ecg - 2, color="black", lw=0.7)
        else:
            axes.vlines(stretch.beats.time_s, -5, 5, "black", lw=0.7)
        axes.set_title(caption, loc="left", size=8.5, pad=3, parse_math=False)
    save(figure, path)
