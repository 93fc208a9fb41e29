"""A spline basis that exports to ONNX, which scikit-learn's own does not."""

from typing import Any, Self

import numpy as np
from skl2onnx import update_registered_converter
from skl2onnx.algebra.onnx_ops import OnnxMatMul, OnnxMax
from skl2onnx.common.data_types import FloatTensorType
from sklearn.base import BaseEstimator, TransformerMixin

from latido.arrays import FloatArray

_KNOTS = (0.2, 0.5, 0.8, 0.9)
_NO_KNOT = -1e6


class LinearSplines(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Each feature, and `max(feature, knot)` at four of its quantiles, as in a flexible discriminant."""

    def fit(self, features: FloatArray, _labels: object = None) -> Self:
        count = features.shape[1]
        self.knots_ = np.append(np.full(count, _NO_KNOT), np.quantile(features, _KNOTS, axis=0)).astype(
            np.float32
        )
        self.copies_ = np.tile(np.eye(count, dtype=np.float32), len(_KNOTS) + 1)
        return self

    def transform(self, features: FloatArray) -> FloatArray:
        return np.asarray(np.maximum(features @ self.copies_, self.knots_))


def _shape(operator: Any) -> None:
    operator.outputs[0].type = FloatTensorType([None, len(operator.raw_operator.knots_)])


def _convert(scope: Any, operator: Any, container: Any) -> None:
    splines, version = operator.raw_operator, container.target_opset
    copies = OnnxMatMul(operator.inputs[0], splines.copies_, op_version=version)
    OnnxMax(copies, splines.knots_, op_version=version, output_names=operator.outputs[:1]).add_to(
        scope, container
    )


update_registered_converter(LinearSplines, "LatidoLinearSplines", _shape, _convert)
