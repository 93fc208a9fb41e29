"""The ways in which WFDB signal files store their samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from latido.arrays import IntArray
from latido.errors import LatidoError
from latido.formats._wfdb_header import Signal

_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_DIFFERENCES = 8
_FRAMES_PER_SUM = 1 << 16


class SignalFile(Protocol):
    n_frames: int
    width: int
    """Samples in a frame."""
    missing: int | None
    """The value that marks a missing sample."""

    def frames(self, start: int, stop: int) -> IntArray:
        """A row for each frame, holding every sample of the first signal, then of the second, and so on."""


def open_signal_file(path: Path, signals: Sequence[Signal]) -> SignalFile:
    formats = {signal.format for signal in signals}
    if len(formats) > 1 or not formats <= {*_PACKINGS, *_FLAC_BITS}:
        raise LatidoError(f"the WFDB header names a signal format that does not exist: {max(formats)}")
    if signals[0].format in _FLAC_BITS:
        return _FlacFile(path, signals)
    return _DifferenceFile(path, signals) if signals[0].format == _DIFFERENCES else _PackedFile(path, signals)


def _signed(values: IntArray, bits: int) -> IntArray:
    sign = 1 << (bits - 1)
    return ((values & (2 * sign - 1)) ^ sign) - sign


def _unpack_212(content: bytes) -> IntArray:
    a, b, c = np.frombuffer(content, "u1").reshape(-1, 3).astype(np.int16).T
    return _signed(np.column_stack([a | b << 8, c | b >> 4 << 8]), 12)


def _unpack_310(content: bytes) -> IntArray:
    a, b = np.frombuffer(content, "<u2").reshape(-1, 2).astype(np.int32).T
    return _signed(np.column_stack([a >> 1, b >> 1, a >> 11 | b >> 11 << 5]), 10)


def _unpack_311(content: bytes) -> IntArray:
    return _signed(np.frombuffer(content, "<i4")[:, None] >> np.array([0, 10, 20]), 10)


def unpack_24(content: bytes) -> IntArray:
    """Signed little-endian integers of three bytes each."""
    a, b, c = np.frombuffer(content, "u1").reshape(-1, 3).astype(np.int32).T
    return _signed(a | b << 8 | c << 16, 24)


@dataclass(frozen=True)
class _Packing:
    """`n_samples` samples of `bits` bits fill `n_bytes` bytes."""

    bits: int
    n_samples: int
    n_bytes: int
    unpack: Callable[[bytes], IntArray]


_PACKINGS = {
    _DIFFERENCES: _Packing(8, 1, 1, lambda content: np.frombuffer(content, "i1")),
    16: _Packing(16, 1, 2, lambda content: np.frombuffer(content, "<i2")),
    24: _Packing(24, 1, 3, unpack_24),
    32: _Packing(32, 1, 4, lambda content: np.frombuffer(content, "<i4")),
    61: _Packing(16, 1, 2, lambda content: np.frombuffer(content, ">i2")),
    80: _Packing(8, 1, 1, lambda content: np.frombuffer(content, "u1").astype(np.int16) - 128),
    160: _Packing(16, 1, 2, lambda content: np.frombuffer(content, "<u2").astype(np.int32) - 32_768),
    212: _Packing(12, 2, 3, _unpack_212),
    310: _Packing(10, 3, 4, _unpack_310),
    311: _Packing(10, 3, 4, _unpack_311),
}


class _PackedFile:
    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self._path = path
        self._packing = packing = _PACKINGS[signals[0].format]
        self._offset = signals[0].byte_offset
        self.width = sum(signal.per_frame for signal in signals)
        stored = max(path.stat().st_size - self._offset, 0) * packing.n_samples // packing.n_bytes
        self.n_frames = stored // self.width
        self.missing: int | None = -(1 << (packing.bits - 1))

    def frames(self, start: int, stop: int) -> IntArray:
        packing, count = self._packing, (stop - start) * self.width
        group, skip = divmod(start * self.width, packing.n_samples)
        with self._path.open("rb") as file:
            file.seek(self._offset + group * packing.n_bytes)
            content = file.read(-(-(skip + count) // packing.n_samples) * packing.n_bytes)
        content += bytes(-len(content) % packing.n_bytes)  # The file's last group can be partial.
        return packing.unpack(content).ravel()[skip : skip + count].reshape(stop - start, self.width)


class _DifferenceFile(_PackedFile):
    """Each byte is a step from the sample before, so levels are remembered at intervals."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        if any(signal.per_frame > 1 for signal in signals):
            raise LatidoError("WFDB format 8 is only read with one sample a frame; convert it to format 16")
        super().__init__(path, signals)
        self.missing = None
        self._levels = [np.array([signal.first_value for signal in signals])]

    def frames(self, start: int, stop: int) -> IntArray:
        block, skip = divmod(start, _FRAMES_PER_SUM)
        for known in range(len(self._levels) - 1, block):
            steps = super().frames(known * _FRAMES_PER_SUM, (known + 1) * _FRAMES_PER_SUM)
            self._levels.append(self._levels[-1] + steps.sum(axis=0))
        return np.asarray(self._levels[block] + super().frames(start - skip, stop).cumsum(axis=0))[skip:]


class _FlacFile:
    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        import soundfile

        self._open = partial(soundfile.SoundFile, path)
        self._per_frame = signals[0].per_frame
        self.width = self._per_frame * len(signals)
        self._skip = signals[0].byte_offset  # In a FLAC file it counts samples.
        self.missing: int | None = -(1 << (_FLAC_BITS[signals[0].format] - 1))
        with self._open() as file:
            if file.channels != len(signals):
                raise LatidoError(
                    f"{path.name} holds {file.channels} signals but its header lists {len(signals)}"
                )
            self._bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}[file.subtype]
            self.n_frames: int = (file.frames - self._skip) // self._per_frame
        self.n_frames = self._frames_present()

    def frames(self, start: int, stop: int) -> IntArray:
        width = 16 if self._bits <= 16 else 32
        with self._open() as file:
            file.seek(self._skip + start * self._per_frame)
            block: IntArray = file.read((stop - start) * self._per_frame, f"int{width}", always_2d=True)
        by_signal = block.reshape(stop - start, self._per_frame, block.shape[1]).transpose(0, 2, 1)
        return by_signal.reshape(stop - start, -1) >> (width - self._bits)

    def _frames_present(self) -> int:
        """A FLAC file that was cut short still states its whole length, so look for its real end."""
        present, absent = 0, self.n_frames + 1
        trial = self.n_frames
        while absent - present > 1:
            try:
                self.frames(trial - 1, trial)
                present = trial
            except (RuntimeError, ValueError):
                absent = trial
            trial = (present + absent) // 2
        return present
