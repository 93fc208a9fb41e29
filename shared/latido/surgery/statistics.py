"""The published tests between the two outcomes, and intervals for a model's scores."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

from latido.arrays import BoolArray, FloatArray
from latido.surgery.results import ALPHA, Case, Comparison, Estimate, Group

_LEAST_GROUP = 3
_Z = 1.959964


def compare(cases: Sequence[Case], variables: Sequence[str]) -> list[Comparison]:
    """For each variable that varies, and that three or more patients of each outcome have."""
    found = []
    for name in variables:
        good, bad = (
            np.array([case.values[name] for case in cases if case.success == side and name in case.values])
            for side in (True, False)
        )
        if min(len(good), len(bad)) >= _LEAST_GROUP and np.ptp(np.append(good, bad)):
            with warnings.catch_warnings(action="ignore"):  # about groups that barely vary
                found.append(_comparison(name, good, bad))
    corrected = holm([one.p for one in found])
    return [one.model_copy(update={"corrected_p": p}) for one, p in zip(found, corrected, strict=True)]


def holm(p: Sequence[float]) -> list[float]:
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return [float(value) for value in corrected]


def proportion(hits: int, count: int) -> Estimate:
    """With Clopper and Pearson's exact interval."""
    low, high = stats.binomtest(hits, count).proportion_ci()
    return Estimate(value=hits / count, low=low, high=high)


def auc(success: BoolArray, score: FloatArray) -> float:
    ahead = np.sign(score[success][:, None] - score[~success])
    return float(ahead.mean() + 1) / 2


def auc_estimate(success: BoolArray, score: FloatArray) -> Estimate:
    """Newcombe's score interval, which unlike a bootstrap's does not shrink to nothing at an AUC of 1."""
    value, good, bad = auc(success, score), int(success.sum()), int((~success).sum())
    true = np.linspace(0, 1, 2001)
    shape = 1 + ((good + bad) / 2 - 1) * ((1 - true) / (2 - true) + true / (1 + true))
    plausible = true[(value - true) ** 2 <= _Z**2 * true * (1 - true) * shape / (good * bad)]
    return Estimate(value=value, low=plausible.min(initial=value), high=plausible.max(initial=value))


def _comparison(name: str, good: FloatArray, bad: FloatArray) -> Comparison:
    is_yes_no = bool(np.isin(np.append(good, bad), (0, 1)).all())
    groups = [_group(values, tested=not is_yes_no) for values in (good, bad)]
    if is_yes_no:
        test, result = "fisher", stats.fisher_exact([[(v == 1).sum(), (v == 0).sum()] for v in (good, bad)])
    elif all(min(group.shapiro_p or 0, group.kolmogorov_p or 0) > ALPHA for group in groups):
        test, result = "student", stats.ttest_ind(good, bad)
    else:
        test, result = "mann_whitney", stats.mannwhitneyu(good, bad)
    sides = dict(zip(("success", "failure"), groups, strict=True))
    return Comparison.model_validate(
        sides | {"variable": name, "test": test, "p": result.pvalue, "corrected_p": 1}
    )


def _group(values: FloatArray, tested: bool) -> Group:
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    first, median, third = np.percentile(values, [25, 50, 75])
    tested = tested and bool(np.ptp(values))
    return Group(
        count=len(values),
        mean=mean,
        sd=sd,
        quartiles=(first, median, third),
        shapiro_p=stats.shapiro(values).pvalue if tested else None,
        kolmogorov_p=stats.kstest((values - mean) / sd, "norm").pvalue if tested else None,
    )
