"""Everything that is learnt from patients: filling gaps, scaling, selection, tuning, and the SVM itself.

It all happens in `fit`, so a patient who is kept from `fit` has no say in any of it.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.impute import SimpleImputer
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from latido.arrays import BoolArray, FloatArray, IntArray
from latido.surgery.results import Kind

_COSTS = np.array([0.5, 4.0, 32.0])
_WIDTHS = np.array([0.25, 1.0])
_CALIBRATION_FOLDS = 5
_MOST_TUNED_OF_EACH = 75


@dataclass(frozen=True, eq=False)
class Fitted:
    columns: IntArray
    fill: FloatArray
    mean: FloatArray
    scale: FloatArray
    svm: SVC

    def score(self, rows: FloatArray) -> FloatArray:
        scaled = (np.where(np.isnan(rows), self.fill, rows) - self.mean) / self.scale
        # Finer differences are the solver's noise, which would break ties between equal patients.
        return np.asarray(self.svm.decision_function(scaled[:, self.columns]).round(2))

    def calibrated(self, rows: FloatArray, success: BoolArray) -> Pipeline:
        """Given the rows it was fitted to, the same SVM on its `columns`, with Platt's probabilities."""
        folds = StratifiedKFold(_CALIBRATION_FOLDS, shuffle=True, random_state=0)
        pipeline = make_pipeline(
            SimpleImputer(strategy="median", keep_empty_features=True),
            StandardScaler(),
            CalibratedClassifierCV(self.svm, method="sigmoid", cv=folds, ensemble=False),
        )
        return pipeline.fit(rows[:, self.columns], success.astype(np.int64))


def fit(rows: FloatArray, success: BoolArray, kind: Kind) -> Fitted:
    """Cubic on clinical values alone and Gaussian otherwise, as published. NaN is a missing value."""
    missing = np.isnan(rows)
    fill = (
        np.nanmedian(np.where(missing.all(axis=0), 0, rows), axis=0)
        if missing.any()
        else np.median(rows, axis=0)
    )
    filled = np.where(missing, fill, rows)
    mean, scale = filled.mean(axis=0), np.where(np.ptp(filled, axis=0) > 0, filled.std(axis=0), 1)
    scaled = (filled - mean) / scale
    ranked = np.argsort(-np.abs(scaled[success].mean(axis=0) - scaled[~success].mean(axis=0)), kind="stable")
    some = np.concatenate([_spread(np.flatnonzero(success == side)) for side in (False, True)])
    count, gamma, cost = _tune(scaled[some][:, ranked], success[some], cubic=kind == "clinical")
    kernel = "poly" if kind == "clinical" else "rbf"
    svm = SVC(C=cost, kernel=kernel, degree=3, coef0=1, gamma=gamma, class_weight=_balance(success))
    columns = np.sort(ranked[:count])
    return Fitted(columns, fill, mean, scale, svm.fit(scaled[:, columns], success.astype(np.int64)))


def _spread(patients: IntArray) -> IntArray:
    """Tuning costs the cube of its patients, so it takes only some of a large cohort's."""
    return patients[:: -(-len(patients) // _MOST_TUNED_OF_EACH)]


def _balance(success: BoolArray) -> dict[int, float]:
    share = float(success.mean())
    return {0: 0.5 / (1 - share), 1: 0.5 / share}


def _tune(ranked: FloatArray, success: BoolArray, cubic: bool) -> tuple[int, float, float]:
    """How many variables, gamma and C, by an inner leave-one-out of the least-squares SVM.

    That has a closed form. Refitting real SVMs instead would make the permutation test take hours.
    """
    sign, weight = np.where(success, 1.0, -1.0), np.array([*_balance(success).values()])[success.astype(int)]
    ridges = np.eye(len(sign)) / weight / _COSTS[:, None, None]
    total, best = ranked.shape[1], (np.inf, 0, 0.0, 0.0)
    for count in sorted({1, round(total ** (1 / 3)), round(total ** (2 / 3)), total}):
        products, gammas = ranked[:, :count] @ ranked[:, :count].T, _WIDTHS[:, None, None] / count
        if cubic:
            kernels = (1 + gammas * products) ** 3
        else:
            kernels = np.exp(gammas * (2 * products - products.diagonal() - products.diagonal()[:, None]))
        inverse = np.linalg.inv(kernels[:, None] + 1 + ridges)
        shortfall = sign * (inverse @ sign) / inverse.diagonal(axis1=-2, axis2=-1)
        loss = shortfall.clip(0) ** 2 @ weight
        width, cost = np.unravel_index(loss.argmin(), loss.shape)
        best = min(best, (float(loss.min()), count, float(_WIDTHS[width] / count), float(_COSTS[cost])))
    return best[1:]
