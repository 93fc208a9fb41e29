"""Looks inside a bundle's graphs for what must not go to a device."""

from collections.abc import Iterator
from typing import Any

from latido.errors import LatidoError
from latido.models import Bundle

_NEIGHBOUR_SEARCH = {"CDist", "TopK"}
_IR_VERSION, _OPSET = 10, 21
"""The newest that onnxruntime 1.19 runs."""


def holds_rows(bundle: Bundle) -> bool:
    """Whether a graph is of a kind that keeps its training strips: nearest neighbours or a kernel SVM."""
    return any(
        node.op_type in _NEIGHBOUR_SEARCH
        or any(field.name == "support_vectors" and field.floats for field in node.attribute)
        for model in _models(bundle).values()
        for node in _nodes(model.graph)
    )


def check_portable(bundle: Bundle) -> None:
    """The oldest supported onnxruntime must be able to run it, from these files alone."""
    for name, model in _models(bundle).items():
        opset = max((one.version for one in model.opset_import if one.domain in ("", "ai.onnx")), default=0)
        if model.ir_version > _IR_VERSION or opset > _OPSET:
            raise LatidoError(
                f"{name} has IR version {model.ir_version} and opset {opset}; "
                f"export it with at most {_IR_VERSION} and {_OPSET}, which every device runs"
            )
        tensors = [
            *model.graph.initializer,
            *(one.t for node in _nodes(model.graph) for one in node.attribute),
        ]
        if any(tensor.external_data for tensor in tensors):
            raise LatidoError(f"{name} keeps its weights in another file; export it as one")


def _models(bundle: Bundle) -> dict[str, Any]:
    import onnx

    models = {}
    for name, content in bundle.files.items():
        try:
            models[name] = onnx.load_model_from_string(content)
        except Exception:  # protobuf's own errors
            raise LatidoError(f"{name} is not an ONNX file") from None
    return models


def _nodes(graph: Any) -> Iterator[Any]:
    for node in graph.node:
        yield node
        for field in node.attribute:
            if field.HasField("g"):
                yield from _nodes(field.g)
