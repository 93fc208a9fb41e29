"""The four networks of the default detector.

Signals are shaped (batch, channels, 1, time), because onnxruntime's 2-D convolutions are several times
faster than its 1-D ones.
"""

import torch
from torch import Tensor, nn

from latido.beats.rhythm import RHYTHM_INPUTS
from latido.beats.shape import SHAPE_CHANNELS, SHAPE_CONTEXT, SHAPE_SAMPLES


def _layer(inputs: int, outputs: int, width: int, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    padding = (0, dilation * (width // 2))
    convolution = nn.Conv2d(inputs, outputs, (1, width), (1, stride), padding, (1, dilation), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


class _Residual(nn.Module):
    def __init__(self, channels: int, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.layer = _layer(channels, channels, width, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        return torch.add(x, self.layer(x))


class _SoftLimit(nn.Module):
    """Leaves the ECG as it is and tames artefacts many times its height."""

    def forward(self, x: Tensor) -> Tensor:
        return 3 * torch.tanh(x / 3)


class WaveNet(nn.Module):
    """For each sample, the logits of a QRS complex, a P peak, a P onset and a QRS onset."""

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            _SoftLimit(),
            _layer(1, 32, 15, stride=4),
            *(_Residual(32, 5, dilation) for dilation in (1, 1, 2, 4, 8)),
            _Residual(32, 3),
            last := nn.Conv2d(32, 16, (1, 3), padding=(0, 1)),
        )
        nn.init.constant_(last.get_parameter("bias"), -3)

    def forward(self, ecg: Tensor) -> Tensor:
        quarters: Tensor = self.body(ecg)
        return quarters.reshape(ecg.shape[0], 4, 4, -1).transpose(2, 3).flatten(2)


class Encoder(nn.Module):
    """Five times a second, the logits of AF, of noise and of ventricular tachycardia or fibrillation."""

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            _SoftLimit(),
            _layer(1, 32, 15, stride=4),
            _Residual(32, 5),
            _Residual(32, 3, 3),
            _layer(32, 48, 7, stride=5),
            *(_Residual(48, 3, dilation) for dilation in (1, 1, 2, 3, 4, 6)),
            nn.Dropout(0.1),
            nn.Conv2d(48, 3, 1),
        )

    def forward(self, ecg: Tensor) -> Tensor:
        logits: Tensor = self.body(ecg)
        return logits[:, :, 0]


class RhythmNet(nn.Module):
    """For each beat, from timing alone, the logits of AF and of a premature atrial beat."""

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            _layer(RHYTHM_INPUTS, 64, 5),
            *(_Residual(64, 3, dilation) for dilation in (1, 1, 2, 4, 8, 16, 1)),
            nn.Conv2d(64, 2, 1),
        )

    def forward(self, timing: Tensor) -> Tensor:
        logits: Tensor = self.body(timing)
        return logits[:, :, 0]


class ShapeNet(nn.Module):
    """For each beat, beside the person's own usual beat, the logits of N, S, V and Q."""

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            _SoftLimit(),
            _layer(SHAPE_CHANNELS, 16, 7, stride=2),
            _layer(16, 32, 5, stride=2),
            _layer(32, 32, 3, stride=2),
            nn.Flatten(),
            nn.Dropout(0.2),
            nn.Linear(32 * SHAPE_SAMPLES // 8, 24),
            nn.ReLU(),
        )
        self.head = nn.Sequential(
            nn.Linear(24 + SHAPE_CONTEXT, 96), nn.ReLU(), nn.Linear(96, 48), nn.ReLU(), nn.Linear(48, 4)
        )

    def forward(self, shapes: Tensor, context: Tensor) -> Tensor:
        logits: Tensor = self.head(torch.cat([self.body(shapes), context], dim=1))
        return logits


class Mean(nn.Module):
    """Several networks' logits, averaged."""

    def __init__(self, members: list[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, x: Tensor) -> Tensor:
        return torch.stack([member(x) for member in self.members]).mean(dim=0)
