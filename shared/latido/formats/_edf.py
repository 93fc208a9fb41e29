"""EDF, EDF+ and BDF. edfio maps or loads the whole file, so days of signal are read directly instead."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._channels import Channel, Stretch, assemble, spliced
from latido.formats._guards import MEGABYTE
from latido.formats._text import decode
from latido.formats._wfdb_samples import unpack_24
from latido.recording import Recording

_BLOCK = 256
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_BYTES_PER_READ = 4 * MEGABYTE
_ONSET = re.compile(rb"[+-]\d+(?:\.\d*)?(?=\x14)")
_ROUNDING_S = 0.001


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    ranges: tuple[str, ...]
    """Least and greatest physical value, then least and greatest stored value."""
    per_record: int
    columns: slice
    """Its bytes within a data record."""

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class _File:
    path: Path
    signals: list[_Signal]
    sample_bytes: int
    n_records: int
    record_s: float
    discontinuous: bool

    def pieces(self, signal: _Signal, first: int, last: int) -> Iterator[bytes]:
        """The signal's bytes in those data records."""
        size = self.signals[-1].columns.stop
        step = max(_BYTES_PER_READ // size, 1)
        for at in range(first, last, step):
            count = min(step, last - at)
            offset = _BLOCK * (len(self.signals) + 1) + at * size
            records = np.fromfile(self.path, "u1", count * size, offset=offset).reshape(count, size)
            yield records[:, signal.columns].tobytes()


def read(path: Path, fs: float | None) -> Recording:
    file = _open(path)
    signals = [signal for signal in file.signals if signal.per_record and not signal.is_annotations]
    if not signals or not file.n_records:
        raise LatidoError("the EDF file holds no samples")
    if not 0 < file.record_s < np.inf:
        raise LatidoError("the EDF header is damaged: its data records have no duration")
    runs = _runs(file) if file.discontinuous else [(0.0, 0, file.n_records)]
    return assemble([_channel(file, signal, runs) for signal in signals], "EDF file")


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _open(path: Path) -> _File:
    with path.open("rb") as file:
        general = file.read(_BLOCK)
        n_signals = int(_field(general[252:]))
        described = file.read(_BLOCK * max(n_signals, 0))
    if len(described) != _BLOCK * n_signals:
        raise LatidoError("the EDF file is cut short within its header; copy it again")
    sample_bytes = 3 if general[0] == 0xFF else 2
    signals = list(_signals(described, n_signals, sample_bytes))
    present = (path.stat().st_size - _BLOCK - len(described)) // signals[-1].columns.stop
    stated = int(_field(general[236:244]))  # A recorder that was interrupted leaves -1 or 0.
    record_s = _number(_field(general[244:252]))
    if present < stated:
        raise LatidoError(
            f"the EDF file is cut short: it holds {present * record_s:g} s and its header promises "
            f"{stated * record_s:g} s; copy it again"
        )
    n_records = stated if stated > 0 else present
    return _File(path, signals, sample_bytes, n_records, record_s, general[193:197] == b"DF+D")


def _field(content: bytes) -> str:
    return decode(content.replace(b"\0", b" ")).strip()


def _signals(described: bytes, n_signals: int, sample_bytes: int) -> Iterator[_Signal]:
    starts = list(accumulate(_FIELD_WIDTHS, initial=0))
    column = 0
    for index in range(n_signals):
        label, _, unit, *ranges, _, per_record = (
            _field(described[start * n_signals + index * width :][:width])
            for start, width in zip(starts, _FIELD_WIDTHS, strict=False)
        )
        if not per_record.isdigit():
            raise LatidoError(f"the EDF header is damaged: signal {index} has no number of samples")
        columns = slice(column, column + int(per_record) * sample_bytes)
        yield _Signal(label, unit, tuple(ranges), int(per_record), columns)
        column = columns.stop


def _runs(file: _File) -> list[tuple[float, int, int]]:
    """The start time, first record and end of each unbroken run of an EDF+D file."""
    clock = next((signal for signal in file.signals if signal.is_annotations), None)
    if clock is None:
        raise LatidoError("the EDF+ file is marked as interrupted but does not say when its parts begin")
    size = clock.per_record * file.sample_bytes
    found = (
        _ONSET.match(piece, at)
        for piece in file.pieces(clock, 0, file.n_records)
        for at in range(0, len(piece), size)
    )
    onset_s = np.fromiter((float(onset[0]) if onset else np.nan for onset in found), float)
    pause_s = np.diff(onset_s) - file.record_s
    if not (pause_s > -_ROUNDING_S).all() or np.isnan(onset_s[0]):
        raise LatidoError("the EDF+ file is damaged: the times of its parts are missing or out of order")
    edges = [0, *(np.flatnonzero(pause_s > _ROUNDING_S) + 1).tolist(), file.n_records]
    return [(onset_s[first] - onset_s[0], first, last) for first, last in pairwise(edges)]


def _channel(file: _File, signal: _Signal, runs: list[tuple[float, int, int]]) -> Channel:
    low, high, stored_low, stored_high = map(_number, signal.ranges)
    calibrated = high != low and stored_high != stored_low
    gain = (high - low) / (stored_high - stored_low) if calibrated else 1.0
    per_record = signal.per_record
    fs = round(per_record / file.record_s, 9)

    def stretch(start_s: float, first: int, last: int) -> Stretch:
        def samples(start: int, stop: int) -> FloatArray:
            content = b"".join(
                file.pieces(signal, first + start // per_record, first - (-stop // per_record))
            )
            stored = np.frombuffer(content, "<i2") if file.sample_bytes == 2 else unpack_24(content)
            return (stored[start % per_record :][: stop - start] - stored_low) * gain + low

        return Stretch(round(start_s * fs), (last - first) * per_record, samples)

    stretches = [stretch(*run) for run in runs]
    n_samples = stretches[-1].start + stretches[-1].n_samples
    return Channel(signal.label, signal.unit if calibrated else "", fs, n_samples, spliced(stretches))
