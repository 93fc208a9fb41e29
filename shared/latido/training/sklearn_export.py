"""Export a fitted scikit-learn classifier as a head."""

from typing import Any

from skl2onnx import to_onnx
from skl2onnx.common.data_types import FloatTensorType
from sklearn.neighbors import KNeighborsClassifier

from latido.models.onnx import IR_VERSION, OPSET


def export_classifier(classifier: Any, features: int) -> bytes:
    options: dict[Any, dict[str, Any]] = {id(classifier): {"zipmap": False}}
    # Without this, the graph loops over the training rows one at a time.
    options[KNeighborsClassifier] = {"optim": "cdist"}
    graph = to_onnx(
        classifier,
        initial_types=[("features", FloatTensorType([None, features]))],
        options=options,
        target_opset={"": OPSET, "ai.onnx.ml": 3},
        name="head",
    )
    graph.ir_version = IR_VERSION
    return bytes(graph.SerializeToString())
