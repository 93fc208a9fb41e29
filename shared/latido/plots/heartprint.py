"""The seven-panel heartprint. Each column shares its horizontal axis, and the lower row shares NN."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from latido.analysis.results import DISCLAIMER
from latido.heartprint import ColourMap, Heartprint, Period
from latido.heartprint.results import Histogram

WORDS = {
    "nn": "NN interval (s)",
    "vv": "VV interval (s)",
    "nib": "NIB (sinus beats)",
    "ci": "Coupling interval (s)",
    "count": "Count",
    "cell": "Ventricular beats",
    "outside": "{count} off scale",
    "no_pvc": "No ventricular beats",
    "pvc": "V beats",
    "day": "Day",
    "night": "Night",
    "decimal_mark": ".",
    "disclaimer": DISCLAIMER,
}
_RAMPS = {
    ColourMap.HEAT: ("YlOrRd", 0.22, 1.0),
    ColourMap.VIRIDIS: ("viridis_r", 0.06, 1.0),
    ColourMap.CIVIDIS: ("cividis_r", 0.06, 1.0),
    ColourMap.GREY: ("Greys", 0.25, 1.0),
    ColourMap.RAINBOW: ("turbo", 0.08, 1.0),
}
"""Each starts clear of white, so that one beat shows against the empty cells."""
_INK = "#27303a"
_WIDTH_IN, _ROW_IN, _HEAD_IN, _FOOT_IN = 10.0, 5.0, 0.4, 0.25


def heartprint_figure(prints: Sequence[Heartprint], title: str, words: Mapping[str, str] = WORDS) -> Figure:
    """One heartprint, or several one above another on the same scale of colour."""
    height_in = _HEAD_IN + len(prints) * _ROW_IN + _FOOT_IN
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    figure.text(0.02, 1 - 0.28 / height_in, title[:95], size=11, weight="bold", parse_math=False)
    figure.text(0.02, 0.1 / height_in, words["disclaimer"], size=6.5, color="#596675")
    cells = [
        cell for p in prints for cell in (*p.histograms.nn_vv, *p.histograms.nn_nib, *p.histograms.nn_ci)
    ]
    scale = LogNorm(1, max([10, *(count for _, _, count in cells)]))
    for row, found in enumerate(prints):
        top_in = height_in - _HEAD_IN - row * _ROW_IN
        _draw(
            figure, found, ((top_in - 0.3) / height_in, (top_in - _ROW_IN + 0.55) / height_in), scale, words
        )
    return figure


def _draw(
    figure: Figure, found: Heartprint, span: tuple[float, float], scale: LogNorm, words: Mapping[str, str]
) -> None:
    shape = {"width_ratios": [0.72, 1, 1, 1], "height_ratios": [1, 2.1], "wspace": 0.27, "hspace": 0.26}
    grid = figure.add_gridspec(2, 4, left=0.065, right=0.9, top=span[0], bottom=span[1], **shape)
    counted = found.histograms
    side = figure.add_subplot(grid[1, 0])
    _bars(side, counted.nn, "D", words, sideways=True)
    side.set_ylabel(words["nn"], size=9)
    for column, name in enumerate(("vv", "nib", "ci"), start=1):
        histogram, above = getattr(counted, name), figure.add_subplot(grid[0, column])
        _bars(above, histogram, "ABC"[column - 1], words, separate=name == "nib")
        axes = figure.add_subplot(grid[1, column], sharex=above, sharey=side)
        counts = np.zeros((len(counted.nn.counts), len(histogram.counts)))
        for nn_bin, own_bin, count in getattr(counted, f"nn_{name}"):
            counts[nn_bin, own_bin] = count
        mesh = axes.imshow(
            np.ma.masked_equal(counts, 0),
            _ramp(found.settings.colours),
            scale,
            aspect="auto",
            interpolation="none",
            origin="lower",
            extent=(histogram.edges[0], histogram.edges[-1], counted.nn.edges[0], counted.nn.edges[-1]),
        )
        _finish(axes, "EFG"[column - 1], words)
        axes.set_xlabel(words[name], size=9)
        axes.xaxis.set_major_locator(
            MaxNLocator(7 if name == "nib" else 5, steps=[1, 2, 5, 10], integer=name == "nib")
        )
        if found.pvc_count == 0:
            axes.text(
                0.5, 0.5, words["no_pvc"], transform=axes.transAxes, ha="center", size=8, style="italic"
            )
    bar = figure.colorbar(mesh, axes.inset_axes((1.07, 0, 0.06, 1)), ticks=LogLocator(), format="{x:.0f}")
    bar.set_label(words["cell"], size=8)
    bar.ax.tick_params(labelsize=7.5)
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    figure.text(0.02, span[0], _caption(found, words), va="top", size=8, linespacing=1.65)


def _bars(
    axes: Axes,
    histogram: Histogram,
    letter: str,
    words: Mapping[str, str],
    *,
    sideways: bool = False,
    separate: bool = False,
) -> None:
    edges, counts = np.array(histogram.edges), histogram.counts
    if separate:
        axes.bar(edges[:-1] + 0.5, counts, 0.78, color=_INK)
    else:
        axes.stairs(
            counts, edges, orientation="horizontal" if sideways else "vertical", fill=True, color=_INK
        )
    limits = [(edges[0], edges[-1]), (0, 1.08 * max(*counts, 1))][:: -1 if sideways else 1]
    axes.set(xlim=limits[0], ylim=limits[1])
    counting = axes.xaxis if sideways else axes.yaxis
    counting.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    if sideways or letter == "A":
        counting.set_label_text(words["count"], size=9)
    axes.spines[["top", "right"]].set_visible(False)
    if histogram.outside:
        axes.set_title(words["outside"].format(count=histogram.outside), loc="right", size=7, color="#596675")
    _finish(axes, letter, words)


def _finish(axes: Axes, letter: str, words: Mapping[str, str]) -> None:
    axes.set_title(letter, loc="left", size=10, weight="bold", pad=4)
    axes.tick_params(labelsize=7.5, length=3, width=0.7)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{value:g}".replace(".", words["decimal_mark"]))
        )


def _ramp(colours: ColourMap) -> Colormap:
    name, low, high = _RAMPS[colours]
    return ListedColormap(colormaps[name](np.linspace(low, high, 256)))


def _caption(found: Heartprint, words: Mapping[str, str]) -> str:
    def show(value: float | None, places: int = 0) -> str:
        return "–" if value is None else f"{value:.{places}f}".replace(".", words["decimal_mark"])

    def spread(mean_ms: float | None, sd_ms: float | None) -> str:
        return "–" if mean_ms is None else f"{show(mean_ms)} ± {show(sd_ms)} ms"

    period, minutes = found.settings.period, round(found.analysed_s / 60)
    length = (
        f"{minutes // 60} h {minutes % 60} min".removeprefix("0 h ").removesuffix(" 0 min")
        if minutes
        else f"{found.analysed_s:.0f} s"
    )
    lines = [
        length if period is Period.ALL else f"{words[period].upper()}: {length}",
        f"NN {spread(found.nn_mean_ms, found.nn_sd_ms)}",
        f"CI {spread(found.ci_mean_ms, found.ci_sd_ms)}",
        f"{words['pvc']} {show(found.pvc_count)}",
        f"V/h {show(found.pvc_per_hour, 1)}",
        f"NIB {show(found.nib_mode)}, SNIB {found.snib}",
    ]
    return "\n".join(lines)
