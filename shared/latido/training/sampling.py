"""Choose what each training step sees."""

from collections import deque
from collections.abc import Callable

import numpy as np
from torch import Tensor

from latido.arrays import FloatArray
from latido.training.examples import Example
from latido.training.fitting import tensor

_BATCH, _FRESH, _KEPT = 32, 12, 8192


class Pools:
    """Examples from several sets, in fixed proportions."""

    def __init__(self, *shares: tuple[float, list[Example]]) -> None:
        filled = [(share, examples) for share, examples in shares if examples]
        self._examples = [examples for _, examples in filled]
        self._edges = np.cumsum([share for share, _ in filled])

    def draw(self, rng: np.random.Generator) -> Example:
        examples = self._examples[int(np.searchsorted(self._edges, rng.uniform(0, self._edges[-1])))]
        return examples[rng.integers(len(examples))]


class Batches:
    """Making a clip costs more than learning from it, so each is used again with another gain and sign."""

    def __init__(self, make: Callable[[np.random.Generator], tuple[FloatArray, ...]]) -> None:
        self._make = make
        self._clips: deque[tuple[FloatArray, ...]] = deque(maxlen=_KEPT)

    def draw(self, rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Signals, targets and weights."""
        fresh = _FRESH if len(self._clips) > _KEPT // 8 else 2 * _BATCH
        self._clips.extend(tuple(x.astype(np.float32) for x in self._make(rng)) for _ in range(fresh))
        chosen = [*range(-_FRESH, 0), *rng.integers(len(self._clips), size=_BATCH - _FRESH)]
        ecg, target, weight = (
            tensor(column) for column in zip(*(self._clips[i] for i in chosen), strict=True)
        )
        gain = np.exp(rng.normal(0, 0.25, _BATCH)) * rng.choice([-1, 1], _BATCH)
        return (ecg * tensor(gain)[:, None])[:, None, None], target, weight
