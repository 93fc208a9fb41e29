"""Repeated cross-validation of the published methods, scored as exported ONNX."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from latido.af.detector import head_logits
from latido.arrays import BoolArray, FloatArray, IntArray
from latido.errors import LatidoError
from latido.models.onnx import OnnxModel
from latido.study.bundles import feature_rows, train_head
from latido.study.labelled import Strip
from latido.study.methods import METHODS

log = logging.getLogger(__name__)
FEWEST_TO_TRAIN = 25
"""Strips of each class. With fewer than there are RR features, a class has no covariance."""


@dataclass(frozen=True)
class Plan:
    folds: int = 10
    repeats: int = 5
    by_patient: bool = True


@dataclass(frozen=True)
class Outcome:
    method: str
    logit: FloatArray
    """By repeat and strip, from the fold that did not train on it."""
    importance: FloatArray | None
    """For each RR feature, the AUC lost in the first repeat when it is shuffled among the test strips."""


def cross_validate(strips: Sequence[Strip], methods: Sequence[str], plan: Plan) -> list[Outcome]:
    is_af = np.array([strip.is_af for strip in strips])
    tests = list(folds(is_af, [strip.patient for strip in strips], plan))
    return [_validate(method, strips, is_af, tests, plan) for method in methods]


def folds(is_af: BoolArray, patients: Sequence[str], plan: Plan) -> Iterator[tuple[int, IntArray]]:
    """Each repeat's number with each of its folds' test strips."""
    units = np.array(patients) if plan.by_patient else np.arange(len(is_af))
    unit = "patients" if plan.by_patient else "strips"
    if (count := len(np.unique(units))) < plan.folds or min(is_af.sum(), (~is_af).sum()) < plan.folds:
        raise LatidoError(
            f"{plan.folds} folds need that many {unit}, and that many strips with AF and without; "
            f"this set has {count} {unit}, {is_af.sum()} strips with AF and {(~is_af).sum()} without. "
            "Lower --folds or label more"
        )
    for repeat in range(plan.repeats):
        grouped = count < len(is_af)
        splitter = (StratifiedGroupKFold if grouped else StratifiedKFold)(
            plan.folds, shuffle=True, random_state=repeat
        )
        for train, test in splitter.split(is_af, is_af, units if grouped else None):
            if (fewest := np.bincount(is_af[train], minlength=2).min()) < FEWEST_TO_TRAIN:
                raise LatidoError(
                    f"a fold would train on only {fewest} strips of one class, "
                    f"and {FEWEST_TO_TRAIN} are needed; label more strips, from more patients"
                )
            if len(test):
                yield repeat, test


def _validate(
    method: str, strips: Sequence[Strip], is_af: BoolArray, tests: list[tuple[int, IntArray]], plan: Plan
) -> Outcome:
    log.info("cross-validating %s", method)
    rows, owner = feature_rows(strips, METHODS[method].features)
    shuffled_features = rows.shape[1] if METHODS[method].features == "rr-1" else 0
    logit, shuffled = np.zeros((plan.repeats, len(rows))), np.zeros((shuffled_features, len(rows)))
    rng = np.random.default_rng(0)
    for repeat, test in tests:
        held = np.isin(owner, test)
        head = OnnxModel(train_head(method, rows[~held], is_af[owner[~held]]))
        logit[repeat, held] = head_logits(head, rows[held])
        for feature in range(shuffled_features if repeat == 0 else 0):
            changed = rows[held]
            changed[:, feature] = rng.permutation(changed[:, feature])
            shuffled[feature, held] = head_logits(head, changed)

    def by_strip(by_window: FloatArray) -> FloatArray:
        return np.array([np.bincount(owner, values) / np.bincount(owner) for values in by_window])

    auc = roc_auc_score(is_af, by_strip(logit)[0])
    lost = [auc - roc_auc_score(is_af, values) for values in by_strip(shuffled)]
    return Outcome(method, by_strip(logit), np.array(lost) if lost else None)
