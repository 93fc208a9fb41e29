"""Round a trained network to 8-bit arithmetic, which halves its cost."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import onnx
from onnxruntime.quantization import QuantType, quantize_static

from latido.arrays import FloatArray
from latido.models.onnx import OnnxModel

_FEWEST_CHANNELS = 16
_MOST_ERROR = 0.3
"""The root mean square, in logits. A window averages fifty of them."""


class _Calibration:
    def __init__(self, name: str, inputs: Sequence[FloatArray]) -> None:
        self._feeds = ({name: values.astype(np.float32)} for values in inputs)

    def get_next(self) -> dict[str, FloatArray] | None:
        return next(self._feeds, None)


def quantised(graph: bytes, inputs: Sequence[FloatArray]) -> bytes:
    """`inputs` set each layer's range, and the result is checked on them against `graph`.

    The narrow first and last layers stay as they are: they cost little, and P waves are small.
    """
    model = onnx.load_from_string(graph)
    channels = {weights.name: weights.dims[:2] for weights in model.graph.initializer}
    narrow = [
        n for n in model.graph.node if n.op_type == "Conv" and min(channels[n.input[1]]) < _FEWEST_CHANNELS
    ]
    outputs = {node.output[0] for node in narrow}
    following = [node for node in model.graph.node if outputs.intersection(node.input)]
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "float.onnx"), Path(folder, "int8.onnx")
        source.write_bytes(graph)
        quantize_static(
            source,
            target,
            _Calibration(model.graph.input[0].name, inputs),
            op_types_to_quantize=["Conv", "Relu", "Add"],
            nodes_to_exclude=[node.name for node in narrow + following],
            per_channel=True,
            reduce_range=True,  # Sums of full-range weights overflow on x86 processors without VNNI.
            activation_type=QuantType.QUInt8,
            weight_type=QuantType.QInt8,
        )
        rounded = target.read_bytes()
    before, after = OnnxModel(graph), OnnxModel(rounded)
    error = np.sqrt(np.mean([np.mean((before(values) - after(values)) ** 2) for values in inputs]))
    np.testing.assert_array_less(error, _MOST_ERROR)
    return rounded
