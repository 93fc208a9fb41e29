"""WFDB records: one or many signal files, in one or many segments."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._channels import Channel, Read, Stretch, assemble, spliced
from latido.formats._guards import ASK_FOR_FS
from latido.formats._leads import distinct_names, millivolts_per
from latido.formats._wfdb_header import Header, Signal, read_header, sibling
from latido.formats._wfdb_samples import SignalFile, open_signal_file
from latido.recording import Recording

_ABSENT = "~"
_SAMPLES_PER_READ = 1 << 21


def read(path: Path, fs: float | None) -> Recording:
    header = read_header(path)
    frame_rate = header.fs or fs
    if frame_rate is None:
        raise LatidoError(f"the WFDB header states no sampling rate; {ASK_FOR_FS}")
    if not header.signals and not header.segments:
        raise LatidoError("this WFDB record has no signal; name its annotation file, such as the .atr")
    channels = (_joined_channels if header.segments else _channels)(path, header, frame_rate)
    return replace(assemble(channels, "WFDB record"), simulated=header.simulated)


def _beside(header_path: Path, name: str) -> Path:
    found = sibling(header_path, name)
    if found is None:
        raise LatidoError(
            f"the WFDB header needs {name}, which is not beside it; "
            "add it or, for a record with beats only, name the annotation file"
        )
    return found


def _channels(path: Path, header: Header, frame_rate: float) -> list[Channel]:
    """One channel for each of the header's signals, in its order."""
    by_file: dict[str, list[Signal]] = {}
    places = []
    for signal in header.signals:
        earlier = by_file.setdefault(signal.file, [])
        places.append((signal, sum(other.per_frame for other in earlier)))
        earlier.append(signal)
    files = {
        name: open_signal_file(_beside(path, name), signals)
        for name, signals in by_file.items()
        if name != _ABSENT and signals[0].format != 0
    }
    n_frames = header.n_frames or min((file.n_frames for file in files.values()), default=0)
    for name, file in files.items():
        if file.n_frames < n_frames:
            raise LatidoError(
                f"{name} is cut short: it holds {file.n_frames} samples a signal and the header promises "
                f"{n_frames}; copy it again"
            )
    return [
        _channel(files[signal.file], signal, column, frame_rate, n_frames)
        if signal.file in files
        else Channel.of(signal.name, signal.unit, frame_rate * signal.per_frame, np.empty(0))
        for signal, column in places
    ]


def _channel(file: SignalFile, signal: Signal, column: int, frame_rate: float, n_frames: int) -> Channel:
    per_frame = signal.per_frame

    def read(start: int, stop: int) -> FloatArray:
        first, last = start // per_frame + signal.skew, -(-stop // per_frame) + signal.skew
        samples = np.full((last - first, per_frame), np.nan)
        step = max(_SAMPLES_PER_READ // file.width, 1)
        for at in range(first, min(last, n_frames), step):
            stored = file.frames(at, min(at + step, last, n_frames))[:, column : column + per_frame]
            part = samples[at - first : at - first + len(stored)]
            part[:] = stored
            part[stored == file.missing] = np.nan
        samples -= signal.baseline
        samples /= signal.gain
        return samples.ravel()[start % per_frame :][: stop - start]

    return Channel(signal.name, signal.unit, frame_rate * per_frame, n_frames * per_frame, read)


def _joined_channels(path: Path, header: Header, frame_rate: float) -> list[Channel]:
    """Segments can differ in their signals, gains and units, so signals are matched by name."""
    starts = list(accumulate((n_frames for _, n_frames in header.segments), initial=0))
    opened: dict[tuple[str, int], Sequence[Channel]] = {}
    parts: dict[str, list[tuple[int, Channel]]] = {}
    for start, segment in zip(starts, header.segments, strict=False):
        if segment[0] == _ABSENT or not segment[1]:
            continue
        if segment not in opened:
            opened[segment] = _segment(path, *segment, frame_rate)
        channels = opened[segment]
        for name, channel in zip(distinct_names([c.name for c in channels]), channels, strict=True):
            parts.setdefault(name, []).append((start, channel))
    order = _layout(path, header)
    names = sorted(parts, key=lambda name: order.index(name) if name in order else len(order))
    return [_joined(name, parts[name], frame_rate, starts[-1]) for name in names]


def _layout(path: Path, header: Header) -> tuple[str, ...]:
    """The order of the signals, where a first segment with no samples gives one."""
    name, n_frames = header.segments[0]
    if n_frames or name == _ABSENT:
        return ()
    return distinct_names([signal.name for signal in read_header(_beside(path, f"{name}.hea")).signals])


def _segment(path: Path, name: str, n_frames: int, frame_rate: float) -> list[Channel]:
    header = read_header(_beside(path, f"{name}.hea"))
    if header.segments or header.fs not in (None, frame_rate):
        raise LatidoError(f"segment {name} must be a plain record at {frame_rate:g} Hz, like the whole")
    return _channels(path, replace(header, n_frames=n_frames), frame_rate)


def _joined(name: str, parts: Sequence[tuple[int, Channel]], frame_rate: float, n_frames: int) -> Channel:
    first = parts[0][1]
    if any(part.fs != first.fs for _, part in parts):
        raise LatidoError(f"signal {name} changes its sampling rate between segments")
    per_frame = round(first.fs / frame_rate)
    stretches = [Stretch(start * per_frame, part.n_samples, _in_millivolts(part)) for start, part in parts]
    unit = "mV" if all(millivolts_per(part.unit) for _, part in parts) else ""
    return Channel(name, unit, first.fs, n_frames * per_frame, spliced(stretches))


def _in_millivolts(channel: Channel) -> Read:
    scale = millivolts_per(channel.unit) or 1.0
    return lambda start, stop: channel.read(start, stop) * scale
