"""The figures of `latido compare`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from latido.af.rr_features import RR_FEATURES
from latido.arrays import BoolArray, FloatArray
from latido.plots.files import save


def plot_roc(is_af: BoolArray, logits: Mapping[str, FloatArray], path: Path) -> None:
    """Each method's curve, pooled over its repeats: whole, and the corner that matters."""
    figure = Figure(figsize=(12, 4.8), layout="constrained")
    whole, corner = figure.subplots(1, 2)
    for number, (method, logit) in enumerate(logits.items()):
        false_rate, true_rate, _ = roc_curve(np.tile(is_af, len(logit)), logit.ravel())
        for axes in (whole, corner):
            axes.plot(
                false_rate,
                true_rate,
                ("-", "--", ":")[number // 10 % 3],
                color=f"C{number % 10}",
                lw=1.2,
                label=method,
            )
    whole.plot([0, 1], [0, 1], color="#9ca3af", lw=0.7)
    for axes, limit in ((whole, 1), (corner, 0.25)):
        axes.set(
            xlim=(0, limit), ylim=(max(1 - 2 * limit, 0), 1), xlabel="1 − specificity", ylabel="Sensitivity"
        )
        axes.grid(color="#e5e7eb")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside right center", fontsize=8, frameon=False)
    save(figure, path)


def plot_importance(importance: Mapping[str, FloatArray], path: Path) -> None:
    """Each row is scaled to its own greatest loss, since the methods' losses differ a hundredfold."""
    lost = np.maximum(list(importance.values()), 0)
    relative = lost / np.maximum(lost.max(axis=1, keepdims=True), 1e-9)
    order = np.argsort(-relative.mean(axis=0))
    figure = Figure(figsize=(11, 2.2 + 0.3 * len(lost)), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.imshow(relative[:, order], cmap="Blues", aspect="auto"), label="Relative loss")
    axes.set_xticks(range(len(order)), np.array(RR_FEATURES)[order], rotation=45, ha="right")
    axes.set_yticks(
        range(len(lost)),
        [f"{name} (most {most:.3f})" for name, most in zip(importance, lost.max(axis=1), strict=True)],
    )
    save(figure, path)
