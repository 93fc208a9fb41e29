"""Run one ONNX graph."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError

IR_VERSION = 8
OPSET = 17
"""What the oldest supported onnxruntime runs."""
_run_options: ContextVar[object] = ContextVar("run_options", default=None)


class OnnxModel:
    """Call it with one array for each input; it returns the graph's last output."""

    def __init__(self, graph: bytes) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        # With more threads, or spinning, it burns a device's CPU while idle.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.enable_mem_pattern = False  # it would keep a plan for every input length it has met
        options.log_severity_level = 3
        try:
            self._session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors share no base class
            raise LatidoError(f"onnxruntime cannot load the model: {error}") from error
        self._inputs = [node.name for node in self._session.get_inputs()]
        self.row_shape = tuple(self._session.get_inputs()[0].shape[1:])
        self._output = [self._session.get_outputs()[-1].name]

    def __call__(self, *inputs: FloatArray) -> FloatArray:
        feed = {
            name: np.ascontiguousarray(x, np.float32) for name, x in zip(self._inputs, inputs, strict=True)
        }
        return np.asarray(self._session.run(self._output, feed, _run_options.get())[0])


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Once the time is up, a graph that this thread runs is stopped at its next operator."""
    import onnxruntime

    options = onnxruntime.RunOptions()
    token, timer = _run_options.set(options), threading.Timer(seconds, setattr, (options, "terminate", True))
    timer.start()
    try:
        yield
    except Exception as error:
        if options.terminate:
            raise LatidoError(f"the model gave no answer within {seconds:g} s") from error
        raise
    finally:
        timer.cancel()
        _run_options.reset(token)


def sigmoid(logit: FloatArray) -> FloatArray:
    return np.asarray(0.5 + 0.5 * np.tanh(logit / 2))
