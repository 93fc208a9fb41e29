"""The two deep models of Scavino, Estragó and others (2022), behind scikit-learn's interface.

The study does not give their sizes, so these are small ones that train in a minute on a CPU.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from latido.arrays import FloatArray, IntArray
from latido.training import fitting

_BATCH = 32
_EPOCHS = 12
_LEAST_STEPS = 60


class _SpectrogramCnn(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for inputs, outputs, stride in ((1, 8, (2, 2)), (8, 16, (2, 2)), (16, 32, (3, 2)), (32, 32, (1, 2))):
            size = (3, 7) if stride[0] > 1 else (1, 7)
            padding = (int(stride[0] == 2), 3)
            layers += [
                nn.Conv2d(inputs, outputs, size, stride, padding, bias=False),
                nn.BatchNorm2d(outputs),
                nn.ReLU(),
            ]
        self.body = nn.Sequential(*layers, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(32, 2))

    def forward(self, spectrograms: Tensor) -> Tensor:
        logits: Tensor = self.body(spectrograms[:, None])
        return logits


class _MomentsLstm(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.standardise = nn.BatchNorm1d(2)
        self.lstm = nn.LSTM(2, 32, batch_first=True, bidirectional=True)
        self.out = nn.Linear(64, 2)

    def forward(self, moments: Tensor) -> Tensor:
        states, _ = self.lstm(self.standardise(moments.transpose(1, 2)).transpose(1, 2))
        logits: Tensor = self.out(states.mean(dim=1))
        return logits


class DeepClassifier:
    def __init__(self, make: Callable[[], nn.Module]) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(0)
        self._network = make()
        self._example: FloatArray = np.empty(0)

    def fit(self, features: FloatArray, labels: IntArray) -> Self:
        """AF is rare, so each batch is half AF, and the loss allows for that to keep the true odds."""
        classes = [np.flatnonzero(labels == label) for label in (0, 1)]
        drawn_odds = torch.tensor([0, np.log(len(classes[0]) / len(classes[1]))], dtype=torch.float32)

        def loss(rng: np.random.Generator) -> Tensor:
            rows = np.concatenate([rng.choice(members, _BATCH // 2) for members in classes])
            shifted = np.roll(features[rows], rng.integers(1000), axis=int(np.argmax(features.shape[1:])) + 1)
            return functional.cross_entropy(
                self._network(fitting.tensor(shifted)) + drawn_odds, torch.from_numpy(labels[rows])
            )

        fitting.fit(self._network, loss, max(_EPOCHS * len(labels) // _BATCH, _LEAST_STEPS), None, rate=1e-2)
        self._example = features[:1]
        return self

    def predict_proba(self, features: FloatArray) -> FloatArray:
        with torch.no_grad():
            return np.asarray(self._network(fitting.tensor(features)).softmax(dim=1).numpy())

    def to_onnx(self) -> bytes:
        return fitting.export(nn.Sequential(self._network, nn.Softmax(dim=1)), {"features": self._example}, 0)


def spectrogram_cnn() -> DeepClassifier:
    return DeepClassifier(_SpectrogramCnn)


def moments_lstm() -> DeepClassifier:
    return DeepClassifier(_MomentsLstm)
