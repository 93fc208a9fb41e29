"""Bundles for tests: the default with a head that errs, or that breaks."""

import numpy as np
import onnx
from onnx import helper, numpy_helper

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
    model = onnx.load_model_from_string(load_bundle().files["head.onnx"])
    graph, answer = model.graph, model.graph.output[-1].name
    weights = np.zeros((16, 1), np.float32)
    weights[7] = -1  # log_rr
    constants = {"weights": weights, "limit": np.float32(0.4), "zero": np.float32(0)}
    graph.initializer.extend(numpy_helper.from_array(np.asarray(v), name) for name, v in constants.items())
    steps = [
        ("MatMul", ["features", "weights"], "a"),
        ("Add", ["a", "limit"], "b"),
        ("Sqrt", ["b"], "c"),
        ("Mul", ["c", "zero"], "d"),
        ("Add", [answer, "d"], "answer"),
    ]
    graph.node.extend(helper.make_node(kind, inputs, [output]) for kind, inputs, output in steps)
    graph.output[-1].name = "answer"
    return with_head(model.SerializeToString(), "fragile")
