"""Leave-one-out and the permutation test, each around the whole of `svm.fit`."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import sklearn

from latido.arrays import BoolArray, FloatArray
from latido.evaluation.metrics import count
from latido.surgery import statistics
from latido.surgery.results import Case, HeldOut, Kind, Performance, Trial
from latido.surgery.svm import Fitted, fit

Progress = Callable[[float], None]
_ENOUGH_AS_GOOD = 10
_SHUFFLED_FOLDS = 10


def matrix(cases: Sequence[Case], variables: Sequence[str]) -> tuple[FloatArray, BoolArray]:
    rows = np.array([[case.values.get(name, np.nan) for name in variables] for case in cases])
    return rows, np.array([case.success for case in cases])


def validate(trial: Trial, cases: Sequence[Case], permutations: int, progress: Progress) -> Trial:
    """The trial with its figures. Its verdict, and the correction of its p, are left to the caller."""
    rows, success = matrix(cases, trial.variables)
    score, probability, chosen = np.empty(len(cases)), np.empty(len(cases)), np.zeros(len(trial.variables))
    with sklearn.config_context(skip_parameter_validation=True):
        for done, (out, fitted) in enumerate(_folds(rows, success, trial.kind, len(cases))):
            score[out] = fitted.score(rows[out])
            calibrated = fitted.calibrated(rows[~out], success[~out])
            probability[out] = calibrated.predict_proba(rows[out][:, fitted.columns])[:, 1]
            chosen[fitted.columns] += 1
            progress(0.2 * done / len(cases))
        p, shuffles = _permutation_test(rows, success, trial.kind, permutations, progress)
    tp, fp, fn, tn = map(int, count(success, score > 0))
    performance = Performance(
        sensitivity=statistics.proportion(tp, tp + fn),
        specificity=statistics.proportion(tn, tn + fp),
        accuracy=statistics.proportion(tp + tn, len(cases)),
        auc=statistics.auc_estimate(success, score),
        confusion=(tp, fp, fn, tn),
        brier=float(np.mean((probability - success) ** 2)),
        base_brier=float(success.var()),
        permutations=shuffles,
        p=p,
        corrected_p=p,
    )
    held_out = [
        HeldOut(code=case.code, success=case.success, score=s, probability=round(chance, 6))
        for case, s, chance in zip(cases, score.tolist(), probability.tolist(), strict=True)
    ]
    shares = dict(zip(trial.variables, (chosen / len(cases)).tolist(), strict=True))
    return trial.model_copy(update={"chosen": shares, "held_out": held_out, "performance": performance})


def _folds(
    rows: FloatArray, success: BoolArray, kind: Kind, folds: int
) -> Iterator[tuple[BoolArray, Fitted]]:
    fold = np.random.default_rng(0).permutation(len(rows)) % folds
    for out in fold == np.arange(folds)[:, None]:
        yield out, fit(rows[~out], success[~out], kind)


def _permutation_test(
    rows: FloatArray, success: BoolArray, kind: Kind, most: int, progress: Progress
) -> tuple[float, int]:
    """How often shuffled outcomes reach the true ones' AUC, both in 10 folds, which is far quicker.

    It stops early by Besag and Clifford's rule, once the answer is plainly "often".
    """

    def auc(outcomes: BoolArray, done: int) -> float:
        score = np.empty(len(rows))
        for out, fitted in _folds(rows, outcomes, kind, _SHUFFLED_FOLDS):
            score[out] = fitted.score(rows[out])
            progress(0.2 + 0.8 * done / (most + 1))
        return statistics.auc(outcomes, score)

    observed, as_good, rng = auc(success, 0), 0, np.random.default_rng(1)
    for done in range(1, most + 1):
        as_good += auc(rng.permutation(success), done) >= observed
        if as_good == _ENOUGH_AS_GOOD:
            return as_good / done, done
    return (as_good + 1) / (most + 1), most
