"""The risk, the seven stationary probabilities and the ergodicity coefficient, over time."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from latido.analysis.results import DISCLAIMER
from latido.arrays import BoolArray, FloatArray, true_runs
from latido.forecast import ALARM_BELOW, ALERT_RISK, STATES, Course, Forecast
from latido.forecast.phrases import TRUST, risk_text
from latido.plots.files import save

_INK, _AF, _ACCENT = "#1c2733", "#b4232c", "#0f6b6b"
_MOST_POINTS = 3000


def plot_forecast(found: Forecast, course: Course, path: Path, title: str = "") -> None:
    figure = Figure(figsize=(11.7, 8.3))
    rows = figure.subplots(9, 1, sharex=True, height_ratios=[3.4, 2.4, *[1] * 7])
    figure.subplots_adjust(left=0.17, right=0.97, top=0.86, bottom=0.12, hspace=0.32)
    figure.text(0.03, 0.955, risk_text(found), size=15)
    figure.text(0.03, 0.925, f"{title[:120]} · model {found.model_version}", size=8.5, parse_math=False)
    figure.text(0.03, 0.02, f"{TRUST}\n{DISCLAIMER}", size=8, color="#596675")
    unit, unit_s = ("hours", 3600) if found.duration_s > 3 * 3600 else ("minutes", 60)

    names = ["Risk of AF within\n30 minutes", *(f"P({state})\n{what}" for state, what in STATES.items())]
    curves = [course.risk, *course.stationary.T, course.ergodicity]
    for axes, name, values in zip(rows, [*names, "Ergodicity\ncoefficient"], curves, strict=True):
        axes.plot(*_outline(values, unit_s), color=_ACCENT if axes is rows[0] else _INK, lw=0.8)
        _shade(
            axes, course.in_af, unit_s, (0, 1), "AF", facecolor="#f6dcde", hatch="///", edgecolor="#e3a9ad"
        )
        axes.set_ylabel(name, rotation=0, ha="right", va="center", size=8.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=7.5)
        axes.set_ylim(-0.03, 1.03)
        axes.yaxis.set_label_coords(-0.045, 0.5)
    top = max(np.ceil(10 * np.nanmax(course.stationary[:, 1:], initial=0.05)) / 10, 0.1)
    for axes in rows[2:-1]:
        axes.set(ylim=(-0.05 * top, top), yticks=[0, top])

    risk, normal = rows[:2]
    risk.yaxis.set_major_formatter(PercentFormatter(1))
    risk.axhline(ALERT_RISK, color=_INK, lw=0.7, ls="--", label="Alert level")
    risk.plot(np.array(found.alerts_s) / unit_s, [0.96] * len(found.alerts_s), "v", color=_AF, label="Alert")
    rule = normal.axhline(ALARM_BELOW, color=_INK, lw=0.7, ls=":", label=f"P(A) = {ALARM_BELOW}")
    _shade(normal, course.alarm, unit_s, (0, 0.06), "Published rule's alarm", facecolor="#d98a0b")
    handles = [*risk.get_legend_handles_labels()[0], rule, normal.collections[-1]]
    figure.legend(
        handles=handles, loc="lower right", bbox_to_anchor=(0.975, 0.86), ncols=5, frameon=False, fontsize=8.5
    )
    rows[-1].set(
        xlim=(0, max(found.duration_s, 1) / unit_s),
    )
    rows[-1].set_xlabel(f"Time from the start ({unit})", size=8.5)
    save(figure, path)


def _outline(values: FloatArray, unit_s: int) -> tuple[FloatArray, FloatArray]:
    """The least and greatest of each stretch, so that a long record loses no peak."""
    starts = np.arange(0, len(values), max(len(values) // _MOST_POINTS, 1))
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(starts + 1, 2) / unit_s, extremes.ravel()


def _shade(
    axes: Axes, when: BoolArray, unit_s: int, band: tuple[float, float], label: str, **look: Any
) -> None:
    spans = [(start / unit_s, (stop - start) / unit_s) for start, stop in true_runs(when).tolist()]
    axes.broken_barh(spans, band, transform=axes.get_xaxis_transform(), lw=0, label=label, **look)
