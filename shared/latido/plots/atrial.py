"""The ECG, what is left of it without the ventricles, its main wave, and the spectrum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from latido.atrial.results import TRACE_HZ, Atrial
from latido.atrial.spectrum import BAND_HZ, FREQUENCIES_HZ
from latido.surgery.wording import Words

INK, ACCENT, WARM, FAINT = "#1c2733", "#0f6b6b", "#a85400", "#b9c1c8"
_SHOWN_S = 10


def atrial_figure(found: Atrial, title: str, words: Words) -> Figure:
    indices, traces = found.indices, found.traces
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    names = ("ecg", "atrial", "main_wave")
    panels = figure.subplot_mosaic([[name, "spectrum"] for name in names], width_ratios=[2.3, 1])
    heading = [title[:70], words.lead(indices)[:70], words("plot.simulated") * indices.simulated]
    figure.suptitle(" · ".join(filter(None, heading)), x=0.01, ha="left", size=11, parse_math=False)
    panels["main_wave"].sharey(panels["atrial"])
    for name, colour in zip(names, (INK, ACCENT, WARM), strict=True):
        axes, wave = panels[name], getattr(traces, name)[: _SHOWN_S * TRACE_HZ]
        axes.plot(traces.start_s + np.arange(len(wave)) / TRACE_HZ, wave, color=colour, lw=0.8)
        axes.set(
            xlim=(traces.start_s, traces.start_s + _SHOWN_S), ylabel="mV" if traces.in_millivolts else ""
        )
        style(axes, words(f"plot.{name}"), words)
        axes.tick_params(labelbottom=name == "main_wave")
        if not len(wave):
            _say_empty(axes, words)
    panels["main_wave"].set_xlabel(words("plot.time"))
    _draw_spectrum(panels["spectrum"], found, words)
    return figure


def style(axes: Axes, title: str, words: Words) -> None:
    axes.set_title(title, loc="left", size=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: words.marked(f"{round(value, 9) + 0:g}")))


def _draw_spectrum(axes: Axes, found: Atrial, words: Words) -> None:
    style(axes, words("plot.spectrum"), words)
    axes.set(xlim=(0, 15), xlabel=words("plot.frequency"), ylabel=words("plot.power"))
    axes.axvspan(*BAND_HZ, color="#eef5f3")
    if (peak_hz := found.indices.dominant_frequency_hz) is None:
        _say_empty(axes, words)
        return
    in_band = (BAND_HZ[0] <= FREQUENCIES_HZ) & (BAND_HZ[1] >= FREQUENCIES_HZ)
    spectra = found.traces.spectra / found.traces.spectra[:, in_band].max()
    axes.plot(FREQUENCIES_HZ, spectra.T, color=FAINT, lw=0.7)[0].set_label(words("plot.each"))
    axes.plot(FREQUENCIES_HZ, spectra.mean(axis=0), color=ACCENT, lw=1.8, label=words("plot.mean"))
    axes.axvline(peak_hz, color=WARM, ls="--", lw=1.2, label=f"{words.number(peak_hz)} Hz")
    axes.set_ylim(0, 1.3)
    axes.legend(fontsize=8, loc="upper right", edgecolor="none")


def _say_empty(axes: Axes, words: Words) -> None:
    axes.text(0.5, 0.5, words("plot.no_signal"), transform=axes.transAxes, ha="center", color="#596675")
    axes.set_yticks([])
