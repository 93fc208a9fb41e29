"""One training loop with checkpoints, and export to ONNX."""

import logging
import math
import warnings
from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from latido.arrays import FloatArray
from latido.models.onnx import OPSET, OnnxModel

log = logging.getLogger(__name__)
_CHECKPOINT_EVERY = 250
Loss = Callable[[np.random.Generator], Tensor]


def fit(
    network: nn.Module, loss: Loss, steps: int, checkpoint: Path | None, seed: int = 0, rate: float = 6e-3
) -> None:
    """Minimise `loss`, which draws its own batch. A checkpoint is resumed, or just loaded if finished."""
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.03)
    done = 0
    if checkpoint and checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        done = saved["step"]
    network.train()
    recent = []
    for step in range(done + 1, steps + 1):
        torch.manual_seed(seed * steps + step)
        warm_up, decay = min(1, 25 * step / steps), math.cos(math.pi / 2 * step / (steps + 1)) ** 2
        optimiser.param_groups[0]["lr"] = rate * warm_up * decay
        optimiser.zero_grad()
        value = loss(np.random.default_rng([seed, step]))
        torch.autograd.backward(value)
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimiser.step()
        recent.append(value.item())
        if checkpoint and (step % _CHECKPOINT_EVERY == 0 or step == steps):
            log.info("%s: step %d of %d, loss %.4f", checkpoint.stem, step, steps, np.mean(recent))
            recent.clear()
            partial = checkpoint.with_suffix(".partial")
            torch.save(
                {"network": network.state_dict(), "optimiser": optimiser.state_dict(), "step": step}, partial
            )
            partial.replace(checkpoint)
    network.eval()


def tensor(values: FloatArray | Sequence[FloatArray]) -> Tensor:
    return torch.from_numpy(np.asarray(values, dtype=np.float32))


def weighted_cross_entropy(logits: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(logits, target, weight)


def export(network: nn.Module, example: dict[str, FloatArray], free_axis: int) -> bytes:
    """The network as ONNX, checked against the network itself. `free_axis` may have any length."""
    network.eval()
    inputs, out = tuple(tensor(values) for values in example.values()), BytesIO()
    axes = {name: {free_axis: "length"} for name in example}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the newer exporter needs more packages and adds nothing here
        torch.onnx.export(
            network,
            inputs,
            out,  # type: ignore[arg-type]
            input_names=list(example),
            output_names=["output"],
            dynamic_axes=axes,
            opset_version=OPSET,
            dynamo=False,
        )
    with torch.no_grad():
        np.testing.assert_allclose(OnnxModel(out.getvalue())(*example.values()), network(*inputs), atol=2e-3)
    return out.getvalue()
