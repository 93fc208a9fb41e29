"""A study's box plots, curves and confusion matrices, and a patient's place in the cohort."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latido.plots.atrial import ACCENT, FAINT, INK, WARM, style
from latido.surgery.cohort import Procedure
from latido.surgery.model import ModelCard, Prediction
from latido.surgery.results import Study, Trial
from latido.surgery.wording import Words

_LOOKS = {"ecg": (ACCENT, "-", "o"), "clinical": (WARM, "--", "s"), "combined": (INK, ":", "^")}
_SIDES = ((True, ACCENT, "o"), (False, WARM, "s"))
_PER_ROW, _PER_BIN = 4, 10


def boxes_figure(study: Study, words: Words) -> Figure:
    shown = [one for one in study.comparisons if one.test != "fisher"]
    columns = min(max(len(shown), 3), _PER_ROW)
    rows = max(math.ceil(len(shown) / columns), 1)
    figure = _figure(0.4 + 2.8 * rows, study.procedure, study.simulated, words)
    for position, comparison in enumerate(shown, 1):
        axes, name = figure.add_subplot(rows, columns, position), comparison.variable
        style(axes, f"{_wrapped(words.variable(name))}\np (Holm) {words.p(comparison.corrected_p)}", words)
        for x, (side, colour, marker) in enumerate(_SIDES):
            values = [
                case.values[name] for case in study.cases if case.success == side and name in case.values
            ]
            axes.boxplot(values, positions=[x], widths=0.55, showfliers=False, medianprops={"color": INK})
            axes.plot(x + _jitter(len(values)), values, marker, color=colour, ms=3.5, alpha=0.7)
        axes.set_xticks([0, 1], [words.outcome(study.procedure, side) for side in (True, False)])
    return figure


def curves_figure(study: Study, words: Words) -> Figure:
    trials = [trial for trial in study.trials if trial.performance]
    figure = _figure(3.8 if len(trials) < 2 else 7.2, study.procedure, study.simulated, words)
    if len(trials) < 2:
        roc, calibration, *matrices = figure.subplots(1, 3)
    else:
        upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[3, 2])[:, 0]
        (roc, calibration), matrices = upper.subplots(1, 2), list(lower.subplots(1, len(trials)))
    for axes, name in ((roc, "roc"), (calibration, "calibration")):
        style(axes, words(f"plot.{name}"), words)
        axes.plot([0, 1], [0, 1], color=FAINT, lw=1)
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    roc.set(xlabel=words("plot.false_positives"), ylabel=words("report.sensitivity"))
    calibration.set(xlabel=words("plot.probability"), ylabel=words("plot.observed"))
    for trial, axes in zip(trials, matrices, strict=False):
        _draw_curves(roc, calibration, trial, words)
        _draw_confusion(axes, trial, study.procedure, words)
    if trials:
        roc.legend(fontsize=9, loc="lower right", frameon=False)
    return figure


def position_figure(card: ModelCard, prediction: Prediction, words: Words) -> Figure:
    """The cohort's patients as dots, by outcome, with a line for this one."""
    strips = [
        (
            words("plot.probability"),
            [(h.success, h.probability) for h in card.held_out],
            prediction.probability,
        )
    ]
    for position in prediction.positions:
        name = position.variable
        dots = [(case.success, case.values[name]) for case in card.cases if name in case.values]
        if not {value for _, value in dots} <= {0, 1} and (
            position.used or position.outside or card.kind == "ecg"
        ):
            strips.append((words.variable(name), dots, position.value))
    rows = math.ceil(len(strips) / 2)
    figure = _figure(0.5 + 1.5 * rows, card.procedure, "simulated" in prediction.warnings, words)
    for number, (title, dots, value) in enumerate(strips, 1):
        axes = figure.add_subplot(rows, 2, number)
        style(axes, title, words)
        for y, (side, colour, marker) in zip((1, 0), _SIDES, strict=True):
            values = [one for success, one in dots if success == side]
            axes.plot(values, y + _jitter(len(values)), marker, color=colour, ms=4.5, alpha=0.7)
        axes.set_yticks([1, 0], [words.outcome(card.procedure, side) for side in (True, False)])
        axes.set_ylim(-0.5, 1.5)
        if value is not None:
            line = axes.axvline(value, color=INK, lw=2)
            if not figure.legends:
                figure.legend(
                    [line], [words("plot.patient")], loc="upper right", frameon=False, borderaxespad=0
                )
    return figure


def _figure(height_in: float, procedure: Procedure, simulated: bool, words: Words) -> Figure:
    figure = Figure(figsize=(11, height_in), layout="constrained")
    title = words(f"procedure.{procedure}") + f" · {words('plot.simulated')}" * simulated
    figure.suptitle(title, x=0.01, ha="left", size=11)
    return figure


def _draw_curves(roc: Axes, calibration: Axes, trial: Trial, words: Words) -> None:
    assert trial.performance
    colour, line, marker = _LOOKS[trial.kind]
    success, score, probability = np.array([(h.success, h.score, h.probability) for h in trial.held_out]).T
    above = score >= np.append(np.inf, np.unique(score)[::-1])[:, None]
    label = f"{words(f'kind.{trial.kind}')}, AUC {words.number(trial.performance.auc.value)}"
    rates = [above[:, success == side].mean(axis=1) for side in (0, 1)]
    roc.plot(*rates, color=colour, ls=line, lw=2, label=label)
    bins = np.array_split(np.argsort(probability), int(np.clip(len(score) // _PER_BIN, 3, 8)))
    means = [[values[part].mean() for part in bins] for values in (probability, success)]
    calibration.plot(*means, color=colour, ls=line, marker=marker)


def _draw_confusion(axes: Axes, trial: Trial, procedure: Procedure, words: Words) -> None:
    assert trial.performance
    tp, fp, fn, tn = trial.performance.confusion
    counts, names = np.array([[tp, fn], [fp, tn]]), [words.outcome(procedure, side) for side in (True, False)]
    style(axes, words(f"kind.{trial.kind}"), words)
    axes.imshow(counts, cmap="BuGn", vmin=0, vmax=2 * counts.max())
    for (row, column), count in np.ndenumerate(counts):
        axes.text(column, row, str(count), ha="center", va="center", size=15)
    axes.set_xticks([0, 1], names)
    axes.set_yticks([0, 1], names, rotation=90, va="center")
    axes.set(xlabel=words("plot.predicted"), ylabel=words("plot.observed"))


def _wrapped(title: str) -> str:
    return textwrap.fill(title, 30)


def _jitter(count: int) -> np.typing.NDArray[np.float64]:
    return np.random.default_rng(0).uniform(-0.2, 0.2, count)
