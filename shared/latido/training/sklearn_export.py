"""Export a fitted scikit-learn classifier as a head."""

import warnings
from typing import Any

from skl2onnx import to_onnx
from skl2onnx.common.data_types import FloatTensorType
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

from latido.models.onnx import IR_VERSION, OPSET


def export_classifier(classifier: Pipeline, features: int) -> bytes:
    if isinstance(classifier[-1], LinearDiscriminantAnalysis):
        classifier = Pipeline([*classifier.steps[:-1], ("discriminant", _as_logistic(classifier[-1]))])
    options: dict[Any, dict[str, Any]] = {id(classifier): {"zipmap": False}}
    # Without this, the graph loops over the training rows one at a time.
    options[KNeighborsClassifier] = {"optim": "cdist"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # skl2onnx reads attributes that are on their way out
        graph = to_onnx(
            classifier,
            initial_types=[("features", FloatTensorType([None, features]))],
            options=options,
            target_opset={"": OPSET, "ai.onnx.ml": 3},
            name="head",
        )
    graph.ir_version = IR_VERSION
    return bytes(graph.SerializeToString())


def _as_logistic(discriminant: LinearDiscriminantAnalysis) -> LogisticRegression:
    """The same function. skl2onnx doubles a two-class discriminant's log odds, but not a regression's."""
    regression = LogisticRegression()
    for name in ("classes_", "coef_", "intercept_", "n_features_in_"):
        setattr(regression, name, getattr(discriminant, name))
    return regression
