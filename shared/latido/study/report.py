"""The comparison's report: one web page with its figures, and its table as CSV."""

import csv
from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score

from latido.analysis.results import DISCLAIMER
from latido.arrays import BoolArray, FloatArray, IntArray
from latido.evaluation.metrics import quote, score
from latido.plots.comparison import plot_importance, plot_roc
from latido.study.cross_validation import Outcome, Plan
from latido.study.labelled import Strip
from latido.study.methods import METHODS

_SCORES = ("F1", "Se", "Sp", "PPV", "Accuracy")
_AUC_RESAMPLES = 1000
_MOST_MISSED_LISTED = 40
_OFTEN = 0.25
_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;max-width:78rem;margin:2rem auto;padding:0 1rem;color:#111827}"
    "table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}img{max-width:100%}"
    "td,th{padding:.25rem .6rem;border-bottom:1px solid #d1d5db;text-align:left;white-space:nowrap}"
    "small{display:block;color:#596675;font-size:11px}div{overflow-x:auto}"
)


def write_report(
    strips: Sequence[Strip], outcomes: Sequence[Outcome], plan: Plan, folder: Path
) -> list[list[str]]:
    """Write report.html, scores.csv, roc.png and importance.png. Returns the table, headings first."""
    is_af = np.array([strip.is_af for strip in strips])
    patients, patient = np.unique([strip.patient for strip in strips], return_inverse=True)
    simulated = sum(strip.simulated for strip in strips)
    table = [
        ["Method", *_SCORES, "AUC", "AF missed"],
        *(_row(outcome, is_af, patient) for outcome in outcomes),
    ]
    with (folder / "scores.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(table)
    plot_roc(is_af, {outcome.method: outcome.logit for outcome in outcomes}, folder / "roc.png")
    repeats = f"repeated {plan.repeats} times" if plan.repeats > 1 else "run once"
    split = (
        "grouped by patient"
        if plan.by_patient
        else "split at random, so <b>a patient can be on both sides</b>"
    )
    if plan.by_patient and all(strip.patient == strip.name for strip in strips):
        split = "with each strip taken for a patient, since <b>the set does not say whose they are</b>"
    parts = [
        "<!doctype html><html lang=en><meta charset=utf-8><title>Latido: classifiers</title>",
        f"<style>{_STYLE}</style><h1>AF classifiers compared</h1>",
        f"<p>{len(strips):,} strips of {len(patients):,} patients; {is_af.sum():,} "
        f"are AF. {plan.folds} folds, {repeats}, {split}. Each fold's model is scored as "
        "exported ONNX. Scores are means over the repeats, with 95% intervals "
        "from resampling the patients.</p>",
        f"<p><b>{simulated:,} strips are SIMULATED, so these are not scores on real patients.</b></p>"
        * (simulated > 0),
        _html_table(table).replace(" (", "<small>").replace(")</td>", "</small></td>"),
        "<p>Se is sensitivity, Sp specificity, PPV positive predictive value and AUC the area under the "
        "ROC curve. Flutter and noisy strips count as not AF.</p>",
        "<h2>ROC curves</h2><img src=roc.png alt='ROC curves'>",
    ]
    if importance := {
        outcome.method: outcome.importance for outcome in outcomes if outcome.importance is not None
    }:
        plot_importance(importance, folder / "importance.png")
        parts.append(
            "<h2>Feature importance</h2><p>The AUC lost when one feature is shuffled. "
            "Features that repeat each other share the credit.</p>"
            "<img src=importance.png alt='Importance of each feature to each method'>"
        )
    parts += [
        f"<h2>The AF that is missed most</h2><p>Up to {_MOST_MISSED_LISTED} strips that at least "
        f"{_OFTEN:.0%} of all runs missed. Look at them: the label may be wrong.</p>",
        _html_table(_most_missed(strips, outcomes, is_af)),
        "<h2>Methods</h2>",
        _html_table(
            [
                ["Name", "What it is", "After"],
                *([o.method, METHODS[o.method].title, METHODS[o.method].authors] for o in outcomes),
            ]
        ),
        f"<p>{DISCLAIMER}</p>",
    ]
    (folder / "report.html").write_text("\n".join(parts), encoding="utf-8")
    return table


def _row(outcome: Outcome, is_af: BoolArray, patient: IntArray) -> list[str]:
    said = (outcome.logit > 0).mean(axis=0)
    cells = (said * is_af, said * ~is_af, (1 - said) * is_af, (1 - said) * ~is_af)
    counts = np.column_stack([np.bincount(patient, cell) for cell in cells]).astype(np.float64)
    missed = f"{counts[:, 2].sum():.1f} of {is_af.sum()}"
    return [
        outcome.method,
        *(quote(*score(counts, name)) for name in _SCORES),
        _auc(outcome.logit, is_af, patient),
        missed,
    ]


def _auc(logit: FloatArray, is_af: BoolArray, patient: IntArray) -> str:
    rng, count = np.random.default_rng(0), int(patient.max()) + 1
    weights = [
        np.bincount(rng.integers(count, size=count), minlength=count)[patient] for _ in range(_AUC_RESAMPLES)
    ]
    ranks = [np.unique(values, return_inverse=True)[1] for values in logit]
    draws = [
        _weighted_auc(ranks[number % len(ranks)], is_af, weight)
        for number, weight in enumerate(weights)
        if weight[is_af].any() and weight[~is_af].any()
    ]
    return quote(
        float(np.mean([roc_auc_score(is_af, values) for values in logit])), *np.percentile(draws, [2.5, 97.5])
    )


def _weighted_auc(rank: IntArray, is_af: BoolArray, weight: IntArray) -> float:
    """As `roc_auc_score`, without sorting again for every resample."""
    af, other = np.bincount(rank, weight * is_af), np.bincount(rank, weight * ~is_af)
    return float(af @ (np.cumsum(other) - other / 2) / (af.sum() * other.sum()))


def _most_missed(strips: Sequence[Strip], outcomes: Sequence[Outcome], is_af: BoolArray) -> list[list[str]]:
    missed = np.mean([outcome.logit <= 0 for outcome in outcomes], axis=(0, 1)) * is_af
    worst = np.argsort(-missed, kind="stable")[:_MOST_MISSED_LISTED]
    return [
        ["Strip", "Missed by", "Length", "Readable", "Beats"],
        *(_missed_row(strips[i], missed[i]) for i in worst if missed[i] >= _OFTEN),
    ]


def _missed_row(strip: Strip, share: float) -> list[str]:
    found = strip.stretch
    return [
        strip.name,
        f"{share:.0%}",
        f"{found.seconds} s",
        f"{found.readable.mean():.0%}",
        str(len(found.beats)),
    ]


def _html_table(rows: list[list[str]]) -> str:
    tags = ["th", *["td"] * (len(rows) - 1)]
    lines = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for tag, row in zip(tags, rows, strict=True)
    ]
    return "<div><table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table></div>"
