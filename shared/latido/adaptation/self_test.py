"""Two simulated strips that travel with a model, with what it made of them at the site."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from latido.af import Detector
from latido.analysis import Monitor
from latido.analysis.monitor import WINDOW_S
from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.messages import pack_samples, unpack_samples
from latido.messages.base import Part
from latido.models.onnx import OnnxModel, time_limit

PATIENCE_S = 20
"""A model that takes longer over one piece of work has hung. Two fit within the device's watchdog."""
_FS = 125
_SECONDS = 16
_WINDOWS = _SECONDS - WINDOW_S + 1
_TOLERANCE = 0.05
"""Processors round differently, which can move a beat or flip a tree's branch."""
_MOST_CPU_SHARE = 0.5


class Probe(Part):
    samples: bytes
    af_probability: float = Field(ge=0, le=1)


def make_probes(detector: Detector) -> list[Probe]:
    from latido.simulation import simulate

    signals = [simulate("sinus", _SECONDS, _FS), simulate("paroxysmal-af", 60, _FS)]
    strips = [signal.samples[-_SECONDS * _FS :].round(2) for signal in signals]
    return [Probe(samples=pack_samples(one), af_probability=_probability(detector, one)) for one in strips]


def self_test(detector: Detector, probes: Sequence[Probe]) -> None:
    """Raises a `LatidoError` unless the model answers here as it did at the site, and in good time."""
    began_s = time.thread_time()
    for probe in probes:
        found = _probability(detector, unpack_samples(probe.samples, _SECONDS * _FS))
        if abs(found - probe.af_probability) > _TOLERANCE:
            raise LatidoError(
                f"a test strip gets an AF probability of {found:.2f} here, "
                f"and got {probe.af_probability:.2f} at the site"
            )
    if (share := (time.thread_time() - began_s) / (_WINDOWS * len(probes))) > _MOST_CPU_SHARE:
        raise LatidoError(f"it needs {share:.0%} of a core, and the limit is {_MOST_CPU_SHARE:.0%}")


def strict(detector: Detector) -> Detector:
    """The same detector, but one that raises where its head gives anything other than probabilities."""
    return replace(detector, head=_StrictHead(detector.head))


class _StrictHead(OnnxModel):
    def __init__(self, head: OnnxModel) -> None:
        self._head, self.row_shape = head, head.row_shape

    def __call__(self, *inputs: FloatArray) -> FloatArray:
        try:
            answer = self._head(*inputs).astype(np.float32)
        except Exception as error:  # onnxruntime's errors share no base class
            raise LatidoError(f"the model's head cannot run: {error}") from error
        if answer.shape != (len(inputs[0]), 2) or not (np.abs(answer - 0.5) <= 0.501).all():
            raise LatidoError("the model's head does not give two probabilities for each window")
        return answer


def _probability(detector: Detector, samples: FloatArray) -> float:
    try:
        with time_limit(PATIENCE_S):
            ticks = Monitor(_FS, strict(detector)).push(samples)
    except LatidoError:
        raise
    except Exception as error:  # A foreign network may take or give any shape.
        raise LatidoError(f"the model cannot run: {error}") from error
    if not (found := [tick.af_probability for tick in ticks if tick.af_probability is not None]):
        raise LatidoError("the model cannot read a clean test strip")
    return float(np.mean(found))
