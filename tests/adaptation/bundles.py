"""Bundles for tests: the default with a head that errs, or that breaks."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from latido.models import Bundle, load_bundle


def with_head(head, name, *, networks=False, **changes):
    default = load_bundle()
    card = default.card.model_copy(update={"name": name, "figures": {}, **changes})
    return Bundle.of(card, {**(default.files if networks else {}), "head.onnx": head})


def shifted(by, name="shifted", **changes):
    """Its log odds of AF are the default's plus `by`."""
    model = onnx.load_model_from_string(load_bundle().files["head.onnx"])
    (intercepts,) = [one for node in model.graph.node for one in node.attribute if one.name == "intercepts"]
    intercepts.floats[0] -= by
    intercepts.floats[1] += by
    return with_head(model.SerializeToString(), name, **changes)


def fragile():
    """It gives NaN below about 40 beats a minute, which the self-test never shows it."""
    return _at_slow_rates("fragile", [helper.make_node("Sqrt", ["margin"], ["trouble"])])


def hanging():
    """It loops for ever below about 40 beats a minute."""
    kinds = {"turn": TensorProto.INT64, "on": TensorProto.BOOL, "carried": TensorProto.FLOAT}
    body = helper.make_graph(
        [helper.make_node("Identity", [name], [f"{name}_after"]) for name in ("on", "carried")],
        "body",
        [helper.make_tensor_value_info(name, kind, []) for name, kind in kinds.items()],
        [helper.make_tensor_value_info(f"{name}_after", kinds[name], []) for name in ("on", "carried")],
    )
    nodes = [
        helper.make_node("ReduceMin", ["margin"], ["least"], keepdims=0),
        helper.make_node("Less", ["least", "zero"], ["is_slow"]),
        helper.make_node("Loop", ["", "is_slow", "zero"], ["trouble"], body=body),
    ]
    return _at_slow_rates("hanging", nodes)


def _at_slow_rates(name, nodes):
    """`nodes` make `trouble` of `margin`, which is negative at those rates. Its product with 0 is added."""
    model = onnx.load_model_from_string(load_bundle().files["head.onnx"])
    graph, answer = model.graph, model.graph.output[-1].name
    weights = np.zeros((16, 1), np.float32)
    weights[7] = -1  # log_rr
    constants = {"weights": weights, "limit": np.float32(0.4), "zero": np.float32(0)}
    graph.initializer.extend(numpy_helper.from_array(np.asarray(v), key) for key, v in constants.items())
    graph.node.extend(
        [
            helper.make_node("MatMul", ["features", "weights"], ["rate"]),
            helper.make_node("Add", ["rate", "limit"], ["margin"]),
            *nodes,
            helper.make_node("Mul", ["trouble", "zero"], ["nothing"]),
            helper.make_node("Add", [answer, "nothing"], ["answer"]),
        ]
    )
    graph.output[-1].name = "answer"
    return with_head(model.SerializeToString(), name)
